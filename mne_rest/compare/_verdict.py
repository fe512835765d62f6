"""Decide whether a result depends on the reference, and put that into words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..analysis._results import Analysis
from ..report._phrases import format_in_band, format_under, join_words

MIN_SYSTEMATIC = 0.1  # a systematic difference, relative to the result
MAX_SAMPLING_ERROR = 0.7  # a sampling error that is half of the result's power
_MOST_BANDS = 6  # that a verdict names
_IN_OTHER_BANDS = {
    "depends": "It also depends on the reference",
    "hardly": "It hardly depends on the reference",
    "unclear": "There are too few data to say",
    "noise": "The result is mostly noise",
}
_FEW = "Too little data to say."
_ADVICE = {
    "depends": (
        "Report the result under the reference that you chose beforehand, and name it. "
        "Do not compare values {} directly with values {}. If your question is a "
        "difference between conditions, check with compare_contrast whether that "
        "difference holds."
    ),
    "truth": (
        "Prefer the reference with the smallest error, but remember that it is the "
        "error for these sources and this head only."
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


@dataclass(frozen=True)
class BandFindings:
    """Each reference's distance from the baseline, and the baseline's sampling error.

    The verdict, its figure and the table all follow this, so that they agree.
    """

    whole: pd.Series
    systematic: pd.Series
    noise: float

    @classmethod
    def from_table(
        cls, table: pd.DataFrame, band: str, baseline: str
    ) -> "BandFindings":
        """Read one band from the tidy table by reference."""
        numbers = table[table.band == band].pivot(
            index="reference", columns="measure", values="value"
        )
        is_cohort = "relative_error_of_mean" in numbers
        whole = "relative_error_of_mean" if is_cohort else "relative_error"
        numbers = numbers.reindex(
            table.reference.unique(),
            columns=[whole, "systematic_error", "sampling_error"],
        )
        others = numbers.drop(baseline).dropna(subset=whole)
        noise = numbers.sampling_error[baseline]
        return cls(others[whole], others.systematic_error, noise)

    @property
    def is_noise(self) -> bool:
        """Whether the result is mostly noise, so that nothing can be said of it."""
        return bool(self.noise >= MAX_SAMPLING_ERROR)

    @property
    def depends(self) -> pd.Series:
        """Whether each reference's result differs systematically."""
        return (self.systematic >= MIN_SYSTEMATIC) & (not self.is_noise)

    @property
    def hardly(self) -> pd.Series:
        """Whether each reference's result is close to the baseline's."""
        return (self.whole < MIN_SYSTEMATIC) & ~self.depends & (not self.is_noise)

    @property
    def outcome(self) -> str:
        """The band's conclusion: "noise", "depends", "hardly" or "unclear"."""
        if self.is_noise:
            return "noise"
        if self.depends.any():
            return "depends"
        return "hardly" if self.hardly.all() else "unclear"


def collect_findings(
    analysis: Analysis, table: pd.DataFrame
) -> dict[str, BandFindings]:
    """Return each band's findings, given the tidy table by reference."""
    return {
        band: BandFindings.from_table(table, band, analysis.baseline)
        for band in analysis.bands
    }


def write_verdict(analysis: Analysis, table: pd.DataFrame) -> tuple[str, str]:
    """Return the verdict and advice, led by the band that is most affected."""
    bands = collect_findings(analysis, table)
    band = max(
        bands,
        key=lambda b: (not bands[b].is_noise, np.nan_to_num(bands[b].systematic.max())),
    )
    found = bands.pop(band)
    verdict, advice = _describe_band(analysis, band, found)
    if found.whole.empty:
        return verdict, advice
    # The advice names every reference that the table does not show to be close.
    every = [found, *bands.values()]
    apart = [k for each in every for k in each.whole.index[~each.hardly]]
    differing = format_under(*(k for k in analysis.results if k in apart))
    advice = advice.format(format_under(analysis.baseline), differing)
    groups: dict[str, list[str]] = {}
    for name, each in bands.items():
        groups.setdefault(each.outcome, []).append(name)
    for outcome, names in groups.items():
        where = f" in {len(names)} other bands"
        if len(names) <= _MOST_BANDS:
            where = format_in_band(analysis, *names)
        verdict += f" {_IN_OTHER_BANDS[outcome]}{where}."
    return verdict, advice


def _describe_band(
    analysis: Analysis, band: str, found: BandFindings
) -> tuple[str, str]:
    """Return the verdict and the advice for one band."""
    what = f"{analysis.quantity.title}{format_in_band(analysis, band)}"
    under = format_under(analysis.baseline)
    other = "the truth" if analysis.has_truth else f"that {under}"
    few = _ADVICE["evoked" if analysis.acquisitions[0].is_evoked else "few"]
    if found.whole.empty:
        return (
            f"Nothing is compared, since no other reference gives {what} with the same "
            f"electrodes and unit as {other}.",
            _ADVICE["alone"],
        )
    if found.is_noise:
        return (
            f"{_FEW} Even {under}, {what} is mostly noise here: its sampling error is "
            f"{found.noise:.0%} of its size.",
            few,
        )
    details = f"{what} {_describe_distances(found, other)}."
    if found.outcome == "hardly":
        return f"The reference hardly matters: {details}", _ADVICE["hardly"]
    if found.outcome == "unclear":
        return f"{_FEW} Here {details}", few
    opening = "It depends on the reference"
    if not found.depends.all():
        opening = "It depends on which reference you choose"
    whose = "the group's" if len(analysis.acquisitions) > 1 else "this recording's"
    return (
        f"{opening}: {details} More data will not remove a systematic difference, "
        f"unlike {whose} sampling error of {found.noise:.0%}.",
        _ADVICE["truth" if analysis.has_truth else "depends"],
    )


def _describe_distances(found: BandFindings, other: str) -> str:
    """Say by how much each reference's result differs from ``other``."""
    clauses = []
    if found.depends.any():
        sizes = _list_sizes(found.systematic[found.depends])
        clauses.append(f"differs systematically from {other}, by {sizes}")
    if found.hardly.any():
        sizes = _list_sizes(found.whole[found.hardly])
        clauses.append(f"differs from {other} by only {sizes}")
    if (unclear := ~found.depends & ~found.hardly).any():
        why = "little of that"
        if np.isnan(found.noise):
            why = "one segment cannot show whether that"
        sizes = _list_sizes(found.whole[unclear])
        clauses.append(
            f"differs from {other} by {sizes}, but {why} repeats in other data"
        )
    return ". It ".join(clauses)


def _list_sizes(sizes: pd.Series) -> str:
    """List each reference's relative difference, the smallest first."""
    ordered = sizes.sort_values().items()
    return join_words([f"{size:.0%} {format_under(str(k))}" for k, size in ordered])
