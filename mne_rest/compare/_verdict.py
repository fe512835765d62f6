"""Write the verdict on one recording or a cohort, by the rule in the manual."""

import numpy as np
import pandas as pd

from ..analysis._results import Analysis
from ..report._phrases import format_band, format_under, join_words

MIN_SYSTEMATIC = 0.1  # a systematic difference, relative to the result
MAX_SAMPLING_ERROR = 0.7  # a sampling error that is half of the result's power
_FEW = "Too little data to say."
_ADVICE = {
    "depends": (
        "Report the result under the reference that you chose beforehand, and name it. "
        "Do not compare values {} directly with values {}. If your question is a "
        "difference between conditions, check with compare_contrast whether that "
        "difference holds."
    ),
    "hardly": (
        "Report the result under any of these references, and name it. This check is "
        "for this measure and band only, so repeat it for the others that you use."
    ),
    "few": (
        "Do not interpret the pattern of this result yet. Check that artefacts were "
        "removed, and that the band holds a rhythm. A longer recording, or more "
        "participants, would settle it."
    ),
    "evoked": (
        "An average has no segments by which to judge its sampling error. Pass its "
        "epochs instead, or test the ERPs of two conditions with compare_contrast."
    ),
    "alone": (
        "Report this result with its reference and its sampling error. To see whether "
        "it depends on the reference, compare it with another, such as the average."
    ),
}


def get_errors(
    table: pd.DataFrame, band: str, baseline: str
) -> tuple[pd.DataFrame, float]:
    """Return each reference's distance from the baseline, and the sampling error.

    The distances are a table with the columns ``whole`` and ``systematic``.
    """
    numbers = table[table.band == band].pivot(
        index="reference", columns="measure", values="value"
    )
    whole = (
        "relative_error_of_mean"
        if "relative_error_of_mean" in numbers
        else "relative_error"
    )
    numbers = numbers.reindex(
        table.reference.unique(), columns=[whole, "systematic_error", "sampling_error"]
    )
    numbers.columns = ["whole", "systematic", "noise"]
    return numbers.drop(baseline).dropna(subset="whole"), numbers.noise[baseline]


def write_verdict(analysis: Analysis, table: pd.DataFrame) -> tuple[str, str]:
    """Return the verdict and advice for the band where the reference matters most."""
    baseline = analysis.baseline
    bands = {b: get_errors(table, b, baseline) for b in analysis.bands}
    band = max(
        bands,
        key=lambda b: (
            bands[b][1] < MAX_SAMPLING_ERROR,
            np.nan_to_num(bands[b][0].systematic.max()),
        ),
    )
    others, noise = bands[band]
    what = f"{analysis.quantity.title} in {format_band(analysis, band)}"
    under = format_under(baseline)
    other = "the truth" if analysis.has_truth else f"that {under}"
    few = _ADVICE["evoked" if analysis.acquisitions[0].is_evoked else "few"]
    if others.empty:
        return (
            f"Nothing is compared, since no other reference gives {what} with the same "
            f"electrodes and unit as {other}.",
            _ADVICE["alone"],
        )
    if noise >= MAX_SAMPLING_ERROR:
        return (
            f"{_FEW} Even {under}, {what} is mostly noise here: its sampling error is "
            f"{noise:.0%} of its size.",
            few,
        )
    depends = others.systematic >= MIN_SYSTEMATIC
    hardly = ~depends & (others.whole < MIN_SYSTEMATIC)
    unclear = ~depends & ~hardly
    why = (
        "one segment cannot show whether that" if np.isnan(noise) else "little of that"
    )
    clauses = []
    if depends.any():
        sizes = _list_sizes(others.systematic[depends])
        clauses.append(f"differs systematically from {other}, by {sizes}")
    if hardly.any():
        clauses.append(
            f"differs from {other} by only {_list_sizes(others.whole[hardly])}"
        )
    if unclear.any():
        sizes = _list_sizes(others.whole[unclear])
        clauses.append(
            f"differs from {other} by {sizes}, but {why} repeats in other data"
        )
    details = f"{what} {'. It '.join(clauses)}."
    if depends.any():
        opening = "It depends on the reference"
        if not depends.all():
            opening = "It depends on which reference you choose"
        scale = "the group's" if len(analysis.acquisitions) > 1 else "this recording's"
        return (
            f"{opening}: {details} More data will not remove a systematic difference, "
            f"unlike {scale} sampling error of {noise:.0%}.",
            _ADVICE["depends"].format(under, format_under(*others.index[depends])),
        )
    if hardly.all():
        return f"Hardly: {details}", _ADVICE["hardly"]
    return f"{_FEW} Here {details}", few


def _list_sizes(sizes: pd.Series) -> str:
    """List each reference's relative difference, the smallest first."""
    ordered = sizes.sort_values().items()
    return join_words([f"{size:.0%} {format_under(str(k))}" for k, size in ordered])
