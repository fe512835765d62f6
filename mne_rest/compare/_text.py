"""Write the table, summary and methods of the report on one recording or a cohort."""

from collections.abc import Callable

from .._messages import Message, format_count, spell_label
from ..analysis._signals import TRUTH
from ..report._content import ReportContent, Table
from ..report._phrases import (
    describe_baseline,
    describe_estimation,
    describe_origin,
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
from ._verdict import collect_findings, write_verdict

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
    "mean_strength": ("Mean strength", ""),
}
_FEW_SEGMENTS = 10
_OWN = ("sampling_error", "sampling_hamming", "mean_strength")  # that need no baseline
_COHORT_COLUMNS = _COLUMNS | {"relative_error": ("Distance per recording", "{:.1%}")}
_MOST_BANDS = 6  # whose tests the summary counts
_TABLE_NOTE = (
    "A distance is the size of the difference from the result {}, relative to that "
    "result. Its systematic part is what more data would not remove, and is left out "
    "where the result is mostly noise. The sampling error is how far a reference's own "
    "result may be from what unlimited data would give."
)
_DETAILS_NOTE = (
    "The distances of signals and of power are measured within the band. 1 − r² is 0 "
    "for the same pattern and 1 for an unrelated one."
)
_GRAPH_NOTE = (
    " Links changed is the share of possible links that are in only one of this graph "
    "and the baseline's (the Hamming distance). The figure by chance is the same "
    "share between two halves of the data."
)
_COHORT_NOTE = (
    " The systematic part, the sampling error and the links changed by chance belong "
    "to the group mean, with the recordings as the sample. The other columns are "
    "means over the recordings."
)


def tabulate_comparison(data: ComparisonData) -> Table:
    """Return the analysis in one line, and its numbers as a table of text."""
    analysis = data.analysis
    heading = (
        f"{analysis.quantity.label}, {_count_nodes(data)}, "
        f"{_describe_amount(data)}, against {spell_label(analysis.baseline)}"
    )
    scalars = analysis.baseline_result.estimate.scalar_names
    columns = (_COHORT_COLUMNS if data.members else _COLUMNS) | {
        name: (format_measure(name), "") for name in scalars
    }
    if unit := analysis.quantity.unit:
        columns["mean_strength"] = (f"Mean ({unit})", "")
    table = get_table(data, "reference")
    noisy = [
        k for k, each in collect_findings(analysis, table).items() if each.is_noise
    ]
    # The baseline's distance from itself is zero, and is left out.
    is_shown = (table.reference != analysis.baseline) | table.measure.isin(
        [*_OWN, *scalars]
    )
    is_shown &= ~(table.band.isin(noisy) & (table.measure == "systematic_error"))
    distance = "relative_error_of_mean" if data.members else "relative_error"
    main = [distance, "systematic_error", "sampling_error", *scalars[:1]]
    return Table(
        heading,
        format_table(table[is_shown], ["band", "reference"], columns),
        ["Band", "Reference", *(columns[name][0] for name in main)],
        n_keys=2,
    )


def write_report(
    data: ComparisonData, figures: list[tuple[str, str, Callable]]
) -> ReportContent:
    """Return the content of the report on one recording or a cohort."""
    analysis = data.analysis
    source = f" of {analysis.source}" if analysis.source else ""
    labels = [k for k in analysis.results if not (analysis.has_truth and k == TRUTH)]
    name = f"{analysis.quantity.label}{format_in_band(analysis)}"
    origin = describe_origin(analysis.acquisitions, analysis.has_truth)
    about = (
        f"This report compares {name}{source} {format_under(*labels)}, from "
        f"{_count_nodes(data)} and {_describe_amount(data)}. {origin}"
    )
    findings = [
        *(_describe_cohort(data) if data.members else ()),
        describe_baseline(analysis.baseline, analysis.has_truth),
    ]
    lists = list_electrodes(analysis.electrodes, analysis.left_out, analysis.regions)
    notes = list(data.notes)
    details_note = _DETAILS_NOTE + (_GRAPH_NOTE if analysis.has_graphs else "")
    if data.members:
        lists["Recordings"] = list(data.members)
        lists["Skipped"] = [f"{name} ({why})" for name, why in data.skipped.items()]
        details_note += _COHORT_NOTE
    elif 1 < (count := analysis.n_segments) < _FEW_SEGMENTS:
        text = f"{count} segments are few, so even the sampling error is rough."
        notes.append(Message(text))
    return ReportContent(
        _TITLE,
        f"{name}, {analysis.source or _describe_amount(data)}",
        about.strip(),
        *write_verdict(analysis, get_table(data, "reference")),
        findings,
        notes,
        tabulate_comparison(data),
        (_TABLE_NOTE.format(format_under(analysis.baseline)), details_note),
        get_table(data, "reference"),
        figures,
        lists,
        write_methods(data),
    )


def _count_nodes(data: ComparisonData) -> str:
    """Return the number of chosen links, regions or electrodes, with its noun."""
    analysis = data.analysis
    if analysis.links is not None:
        return format_count(len(analysis.links[0]), "link")
    return f"{len(analysis.ch_names)} {'regions' if analysis.regions else 'electrodes'}"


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
    reasons = list(analysis.left_out.values())
    if NOT_SHARED in reasons:
        n_shared = len(analysis.electrodes) + reasons.count("not picked")
        findings.append(
            "The recordings' electrodes differ, so they were reduced to the "
            f"{n_shared} that all share, before re-referencing."
        )
    if not data.design.can_be_significant:
        findings.append(
            f"With {len(data.members)} recordings and up to "
            f"{data.design.n_permutations} permutations, no test can reach p < 0.05."
        )
        return findings
    what = f"electrodes whose {list_node_measures(analysis)[0]} differs"
    if not analysis.has_graphs:
        what = f"{analysis.layout.value} that differ"
    for band in list(analysis.bands)[:_MOST_BANDS]:
        if counts := count_significant(data, band):
            listed = join_words([f"{n} {format_under(k)}" for k, n in counts.items()])
            findings.append(
                f"The number of {what} significantly{format_in_band(analysis, band)} "
                f"from the result {format_under(analysis.baseline)} is {listed}."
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
    if analysis.has_graphs:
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
        is_by_link = analysis.layout.has_links and not analysis.has_graphs
        noun = "link" if is_by_link else "electrode"
        text += (
            f" References were compared at each {noun} by paired t tests, with p "
            f"values from {data.design.describe_draws()} of the signs, corrected over "
            f"{noun}s by the maximum statistic."
        )
    return f"{text} {describe_software(analysis.quantity.from_spectra)}"
