"""Write the verdict and the report on one recording or a cohort."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .._messages import Message, format_count, spell_label
from ..analysis._results import Analysis
from ..analysis._signals import TRUTH
from ..report._html import ReportContent
from ..report._phrases import (
    describe_baseline,
    describe_estimation,
    describe_software,
    format_in_band,
    format_measure,
    format_reference,
    format_table,
    format_under,
    join_words,
    list_electrodes,
)
from ._cohort_tests import count_significant, list_testable_pairs
from ._data import ComparisonData
from ._metrics import list_node_measures
from ._shared_electrodes import NOT_SHARED
from ._tables import get_table

_TITLE = "Does the result depend on the reference?"
_COLUMNS = {
    "band_potential_error": ("Distance of signals", "{:.1%}"),
    "power_error": ("Distance of power", "{:.1%}"),
    "relative_error": ("Distance of result", "{:.1%}"),
    "relative_error_of_mean": ("Distance of group mean", "{:.1%}"),
    "systematic_error": ("Systematic part", "{:.1%}"),
    "sampling_error": ("Sampling error", "{:.1%}"),
    "dissimilarity": ("1 − r²", "{:.2f}"),
    "sign_flips": ("Sign flips", "{:.1%}"),
    "hamming": ("Links changed", "{:.1%}"),
    "sampling_hamming": ("Links changed by chance", "{:.1%}"),
    "mean_strength": ("Mean strength", "{:.3g}"),
}
_FEW_SEGMENTS = 10
_OWN = ("sampling_error", "sampling_hamming", "mean_strength")  # that need no baseline
_TABLE_NOTE = (
    "Distances are relative to the first row, within the band. The systematic part is "
    "what more data would not remove from the distance of the result. "
    "Sampling error is how far a reference's own result may be from what unlimited "
    "data would give. 1 − r² is 0 for the same pattern and 1 for an unrelated one."
)
_GRAPH_NOTE = (
    " Links changed is the share of possible links that are in only one of this graph "
    "and the first row's (the Hamming distance). The figure by chance is the same "
    "share between two halves of the data."
)
_COHORT_NOTE = (
    " The systematic part, the sampling error and the links changed by chance belong "
    "to the group mean, with the recordings as the sample. The other columns are "
    "means over the recordings."
)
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


def tabulate_comparison(data: ComparisonData) -> tuple[str, pd.DataFrame]:
    """Return the analysis in one line, and its main numbers as a table of text."""
    analysis = data.analysis
    heading = (
        f"{analysis.quantity.label}, {len(analysis.ch_names)} electrodes, "
        f"{_describe_amount(data)}, against {spell_label(analysis.baseline)}"
    )
    scalars = analysis.baseline_result.estimate.scalar_names
    columns = _COLUMNS | {name: (format_measure(name), "{:.3g}") for name in scalars}
    table = get_table(data, "reference")
    # The baseline's distance from itself is zero, and is left out.
    is_shown = (table.reference != analysis.baseline) | table.measure.isin(
        [*_OWN, *scalars]
    )
    return heading, format_table(table[is_shown], ["band", "reference"], columns)


def write_report(
    data: ComparisonData, figures: list[tuple[str, str, Callable]]
) -> ReportContent:
    """Return the content of the report on one recording or a cohort."""
    analysis = data.analysis
    source = f" in {analysis.source}" if analysis.source else ""
    labels = [k for k in analysis.results if not (analysis.has_truth and k == TRUTH)]
    findings = [
        f"This report compares {analysis.quantity.label}{source} "
        f"{format_under(*labels)}, from {len(analysis.ch_names)} electrodes and "
        f"{_describe_amount(data)}.",
        *(_describe_cohort(data) if data.members else ()),
        describe_baseline(analysis.baseline, analysis.has_truth),
    ]
    lists = list_electrodes(analysis.ch_names, analysis.left_out)
    notes = list(data.notes)
    table_note = _TABLE_NOTE + (_GRAPH_NOTE if analysis.layout.has_links else "")
    if data.members:
        lists["Recordings"] = list(data.members)
        lists["Skipped"] = [f"{name} ({why})" for name, why in data.skipped.items()]
        table_note += _COHORT_NOTE
    elif 1 < (count := analysis.n_segments) < _FEW_SEGMENTS:
        text = f"{count} segments are few, so even the sampling error is rough."
        notes.append(Message(text))
    return ReportContent(
        _TITLE,
        *write_verdict(analysis, get_table(data, "reference")),
        findings,
        notes,
        tabulate_comparison(data)[1],
        table_note,
        figures,
        lists,
        write_methods(data),
    )


def _describe_amount(data: ComparisonData) -> str:
    """Return the amount of data as a phrase, such as "30 segments of 2 s"."""
    if data.members:
        return f"{len(data.members)} recordings"
    count = format_count(data.analysis.n_segments, "segment")
    return f"{count} of {data.analysis.duration:.3g} s"


def _describe_cohort(data: ComparisonData) -> list[str]:
    """Return the sentences on a cohort's shared electrodes and its tests."""
    analysis = data.analysis
    findings = []
    if NOT_SHARED in analysis.left_out.values():
        findings.append(
            "The recordings' electrodes differ, so they were reduced to the "
            f"{len(analysis.ch_names)} that all share, before re-referencing."
        )
    if not data.design.can_be_significant:
        findings.append(
            f"With {len(data.members)} recordings and up to "
            f"{data.design.n_permutations} permutations, no test can reach p < 0.05."
        )
    elif counts := count_significant(data):
        what = f"electrodes whose {list_node_measures(analysis.layout)[0]} differs"
        what = "values that differ" if analysis.layout.is_summary else what
        findings.append(
            f"In {data.get_band(None)}, the number of {what} significantly from the "
            f"result {format_under(analysis.baseline)} is "
            f"{join_words([f'{n} {format_under(k)}' for k, n in counts.items()])}."
        )
    return findings


def write_methods(data: ComparisonData) -> str:
    """Return the methods paragraph."""
    analysis = data.analysis
    distance = "the relative Frobenius norm of the difference"
    if analysis.quantity.log_unit:
        distance = (
            "the root mean square of the difference in these logarithmic values, "
            "expressed as a relative change in power,"
        )
    text = (
        f"{describe_estimation(analysis)} The result was compared with that under "
        f"{format_reference(analysis.baseline_result.description)} by {distance}"
    )
    if not analysis.layout.is_summary:
        text += " and by 1 − r² (Chella 2016)"
    if analysis.layout.has_links:
        text += ", and graphs by Hamming distance (Huang 2017)"
    text = text.removesuffix(",") + "."
    if any(analysis.baseline_result.split_half.values()):
        text += (
            " The sampling error and the systematic part of each difference were "
            "estimated by a split-half analysis of the "
            f"{'recordings' if data.members else 'segments'}."
        )
    if data.members:
        text = (
            f"The {len(data.members)} recordings were reduced to their shared good "
            f"electrodes before re-referencing. {text}"
        )
    if data.members and data.design.can_be_significant and list_testable_pairs(data):
        text += (
            " References were compared at each electrode by paired t tests, with p "
            f"values from {data.design.describe_draws()} of the signs, corrected over "
            "electrodes by the maximum statistic."
        )
    return f"{text} {describe_software(analysis.quantity.from_spectra)}"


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
    what = f"{analysis.quantity.title}{format_in_band(analysis, band)}"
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
