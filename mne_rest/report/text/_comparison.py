"""Write the report on one recording or a cohort."""

from collections.abc import Callable

import pandas as pd

from ..._messages import format_count
from ...reference.schemes._labels import spell_label
from .._html import ReportContent
from .._summaries import CohortSummary, ComparisonSummary, FigureSpec
from ._phrases import (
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
_FIGURES = {
    "verdict": (
        "Differences beside the sampling error",
        "The solid part of a bar should repeat in other data. The dashed line shows "
        "how uncertain "
        "the result {base} is.",
    ),
    "distortion": (
        "Distances",
        "The bars show how far each result is from the one {base}.",
    ),
    "tests": (
        "Tests of {}",
        "The diagonal holds the group's maps. The others test the row's reference "
        "against the column's.",
    ),
    "matrices": (
        "Matrices",
        "Each cell is a pair of electrodes, and grey cells are undefined. The lower "
        "row shows the differences from the result {base}.",
    ),
    "heads": (
        "Head-in-head maps",
        "Each small head shows the links of the electrode marked by its dot.",
    ),
    "graphs": (
        "Graphs",
        "The strongest links under each reference are compared with those {base}.",
    ),
    "degree": (
        "Degree",
        "An electrode's degree is the number of its links in the graph.",
    ),
    "local_efficiency": (
        "Local efficiency",
        "Local efficiency says how well an electrode's neighbours are linked to each "
        "other.",
    ),
    "value": ("Maps", "The maps show the result at each electrode."),
    "trajectory": (
        "Trajectory",
        "The curves follow the centre of the positive potentials, measured from the "
        "centre of the head.",
    ),
    "threshold": (
        "By threshold",
        "The curves show the share of links that differ from the graph {base}. The "
        "density is the share of links that a graph keeps.",
    ),
    "time": ("Over time", "The analysis is repeated in sliding windows."),
    "spectra": ("Spectra", "Each spectrum is the mean over the electrodes."),
    "frequency": (
        "By frequency",
        "The curves show how far each frequency's result is from the one {base}.",
    ),
    "signals": (
        "Subtracted signal",
        "Subtracting one of these curves from the signals {base} gives the signals "
        "under that curve's reference.",
    ),
    "weights": ("REST weights", "REST subtracts this weighted sum of the electrodes."),
}


def tabulate_comparison(summary: ComparisonSummary) -> tuple[str, pd.DataFrame]:
    """Return the analysis in one line, and its main numbers as a table of text."""
    heading = (
        f"{summary.estimation.quantity.label}, {len(summary.run.used)} electrodes, "
        f"{_describe_amount(summary)}, against {spell_label(summary.run.baseline)}"
    )
    scalar_columns = {item: (format_measure(item), "{:.3g}") for item in summary.items}
    table = summary.table  # The baseline's distance from itself is no news.
    table = table[
        (table.reference != summary.run.baseline)
        | table.measure.isin([*_OWN, *scalar_columns])
    ]
    return heading, format_table(
        table, ["band", "reference"], _COLUMNS | scalar_columns
    )


def write_comparison_report(
    summary: ComparisonSummary, figures: list[FigureSpec]
) -> ReportContent:
    """Return the content of the report on one recording or a cohort."""
    run = summary.run
    estimation = summary.estimation
    cohort = summary.cohort
    source = f" in {summary.source}" if summary.source else ""
    findings = [
        f"This report compares {estimation.quantity.label}"
        f"{source} {format_under(*run.labels)}, "
        f"from {len(run.used)} electrodes and {_describe_amount(summary)}.",
        *(_describe_cohort(summary, cohort) if cohort else ()),
        describe_baseline(run),
    ]
    lists = list_electrodes(run)
    notes = list(run.notes)
    if cohort:
        lists["Recordings"] = cohort.recordings
        lists["Skipped"] = [f"{name} ({why})" for name, why in cohort.skipped.items()]
    elif 1 < summary.n_segments < _FEW_SEGMENTS:
        notes.append(
            f"{summary.n_segments} segments are few, so even the sampling error is "
            "rough."
        )
    several_bands = len(estimation.bands) > 1
    named = [_caption_figure(each, several_bands, run.baseline) for each in figures]
    note = _TABLE_NOTE
    if estimation.layout.has_links:
        note += _GRAPH_NOTE
    if cohort:
        note += _COHORT_NOTE
    return ReportContent(
        _TITLE,
        *write_verdict(summary),
        findings,
        notes,
        tabulate_comparison(summary)[1],
        note,
        named,
        lists,
        _write_methods(summary),
    )


def _caption_figure(
    figure: FigureSpec, several_bands: bool, baseline: str
) -> tuple[str, str, Callable]:
    """Return a figure's title and caption, and the function that draws it."""
    title, caption = _FIGURES[figure.kind]
    caption = caption.format(base=format_under(baseline))
    title = title.format(figure.measure.replace("_", " "))
    with_band = figure.band and (several_bands or figure.measure)
    return f"{title}, {figure.band}" if with_band else title, caption, figure.draw


def _describe_amount(summary: ComparisonSummary) -> str:
    """Return the amount of data as a phrase, such as "30 segments of 2 s"."""
    if summary.cohort:
        return f"{len(summary.cohort.recordings)} recordings"
    count = summary.n_segments
    return f"{format_count(count, 'segment')} of {summary.estimation.duration:.3g} s"


def _describe_cohort(summary: ComparisonSummary, cohort: CohortSummary) -> list[str]:
    """Return the sentences on a cohort's shared electrodes and its tests."""
    findings = []
    if cohort.reduced:
        findings.append(
            "The recordings' electrodes differ, so they were reduced to the "
            f"{len(summary.run.used)} that all share, before re-referencing."
        )
    if (counts := cohort.significant()) is None:
        findings.append(
            f"With {len(cohort.recordings)} recordings and up to "
            f"{cohort.n_permutations} permutations, no test can reach p < 0.05."
        )
    elif counts:
        what = f"electrodes whose {cohort.tested} differs"
        what = "values that differ" if summary.estimation.layout.is_summary else what
        band = next(iter(summary.estimation.bands))
        findings.append(
            f"In {band}, the number of {what} significantly from the result "
            f"{format_under(summary.run.baseline)} is "
            f"{join_words([f'{n} {format_under(k)}' for k, n in counts.items()])}."
        )
    return findings


def _write_methods(summary: ComparisonSummary) -> str:
    """Return the methods paragraph."""
    run = summary.run
    layout = summary.estimation.layout
    text = (
        f"{describe_estimation(run, summary.estimation)} The result was compared with "
        f"that under {format_reference(run.references[run.baseline])} by the relative "
        "Frobenius norm of the difference"
    )
    if not layout.is_summary:
        text += " and by 1 − r² (Chella 2016)"
    if layout.has_links:
        text += ", and graphs by Hamming distance (Huang 2017)"
    text += "."
    sample = "recordings" if summary.cohort else "segments"
    text += (
        " The sampling error and the systematic part of each difference were estimated "
        f"by a split-half analysis of the {sample}."
    )
    if cohort := summary.cohort:
        text = (
            f"The {len(cohort.recordings)} recordings were reduced to their shared "
            f"good electrodes before re-referencing. {text}"
        )
    if cohort and cohort.significant():
        text += (
            " References were compared at "
            "each electrode by paired t tests, with p values from up to "
            f"{cohort.n_permutations} sign permutations (seed {cohort.seed}), "
            "corrected over electrodes by the maximum statistic."
        )
    return f"{text} {describe_software(connectivity=True)}"
