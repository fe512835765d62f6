"""Write the report on one recording or a cohort."""

from collections.abc import Callable

import pandas as pd

from .._messages import Message, format_count, spell_label
from ..report._html import ReportContent
from ..report._phrases import (
    describe_baseline,
    describe_estimation,
    describe_software,
    format_measure,
    format_reference,
    format_table,
    format_under,
    join_words,
    list_electrodes,
)
from ._cohort_tests import can_be_significant, count_significant, list_testable_pairs
from ._data import ComparisonData
from ._metrics import list_node_measures
from ._shared_electrodes import NOT_SHARED
from ._tables import get_table
from ._verdict import write_verdict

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
    # The baseline's distance from itself is no news.
    is_news = (table.reference != analysis.baseline) | table.measure.isin(
        [*_OWN, *scalars]
    )
    return heading, format_table(table[is_news], ["band", "reference"], columns)


def write_report(
    data: ComparisonData, figures: list[tuple[str, str, Callable]]
) -> ReportContent:
    """Return the content of the report on one recording or a cohort."""
    analysis = data.analysis
    source = f" in {analysis.source}" if analysis.source else ""
    labels = list(analysis.results)[analysis.has_truth :]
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
    if not can_be_significant(data):
        findings.append(
            f"With {len(data.members)} recordings and up to {data.permutations[0]} "
            "permutations, no test can reach p < 0.05."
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
    text = (
        f"{describe_estimation(analysis)} The result was compared with that under "
        f"{format_reference(analysis.baseline_result.description)} by the relative "
        "Frobenius norm of the difference"
    )
    if not analysis.layout.is_summary:
        text += " and by 1 − r² (Chella 2016)"
    if analysis.layout.has_links:
        text += ", and graphs by Hamming distance (Huang 2017)"
    text += "."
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
    if data.members and can_be_significant(data) and list_testable_pairs(data):
        text += (
            " References were compared at each electrode by paired t tests, with p "
            "values from up to {} sign permutations (seed {}), corrected over "
            "electrodes by the maximum statistic."
        ).format(*data.permutations)
    return f"{text} {describe_software(analysis.quantity.from_spectra)}"
