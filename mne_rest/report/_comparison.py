"""The words for one recording or a cohort."""

from typing import Any

from ..reference._labelling import shown
from ._facts import CohortFacts, ComparisonFacts, Figure
from ._page import Story
from ._phrases import (
    caveat,
    estimation_sentences,
    formatted,
    in_words,
    inventory,
    joined,
    software,
    title_of,
    under,
)
from ._verdict import verdict

_TITLE = "Does the result depend on the reference?"
_COLUMNS = {
    "band_potential_error": ("Potentials", "{:.1%}"),
    "power_error": ("Power", "{:.1%}"),
    "relative_error": ("Result", "{:.1%}"),
    "relative_error_of_mean": ("Group's result", "{:.1%}"),
    "systematic_error": ("Systematic", "{:.1%}"),
    "sampling_error": ("Sampling error", "{:.1%}"),
    "dissimilarity": ("1 − r²", "{:.2f}"),
    "sign_flips": ("Sign flips", "{:.1%}"),
    "hamming": ("Hamming", "{:.1%}"),
    "sampling_hamming": ("Halves", "{:.1%}"),
    "mean_strength": ("Mean strength", "{:.3g}"),
}
_FEW_SEGMENTS = 10
_OWN = ("sampling_error", "sampling_hamming", "mean_strength")  # that need no baseline
_TABLE_NOTE = (
    "Potentials, Power and Result are relative distances from the baseline, within the "
    "band. Systematic is the part of the result's that more data would not remove. "
    "Sampling error is how far a reference's own result may be from what unlimited "
    "data would give. 1 − r² is 0 for the same pattern and 1 for an unrelated one."
)
_GRAPH_NOTE = (
    " Hamming is the share of possible links that are in only one of the graph and the "
    "baseline's, and Halves the same between two halves of the data."
)
_COHORT_NOTE = (
    " Group's result, Systematic, Sampling error and Halves are of the mean result, "
    "with the recordings as the sample. The other columns are means over the "
    "recordings."
)
_FIGURES = {
    "verdict": (
        "Differences beside the sampling error",
        "The solid part should repeat in other data. The dashed line is how uncertain "
        "the baseline's own result is.",
    ),
    "distortion": ("Distances", "How far each reference is from the baseline."),
    "tests": (
        "Tests of {}",
        "The group's maps on the diagonal, and paired tests beside it.",
    ),
    "matrices": (
        "Matrices",
        "Every pair of electrodes, and the difference. Grey is undefined.",
    ),
    "heads": (
        "Head-in-head maps",
        "Each small head shows the links of the electrode marked by its dot.",
    ),
    "graphs": (
        "Graphs",
        "Each reference's graph against the baseline's.",
    ),
    "degree": ("Degree", "The number of links of each electrode."),
    "local_efficiency": (
        "Local efficiency",
        "How well each electrode's neighbours are linked among themselves.",
    ),
    "value": ("Maps", "The result at each electrode."),
    "trajectory": (
        "Trajectory",
        "The centre of the positive potentials, from the centre of the head.",
    ),
    "threshold": (
        "By threshold",
        "How the difference between graphs depends on the share of links kept.",
    ),
    "time": ("Over time", "In sliding windows."),
    "spectra": ("Spectra", "Mean over electrodes."),
    "frequency": ("By frequency", "The distance from the baseline at each frequency."),
    "signals": (
        "Subtracted signal",
        "What each reference takes from every electrode, beyond the baseline.",
    ),
    "weights": ("REST weights", "REST subtracts this weighted sum of the electrodes."),
}


def summary(facts: ComparisonFacts) -> tuple[str, Any]:
    """Return the analysis in one line, and its main numbers as a table of text."""
    heading = (
        f"{facts.measured.quantity.label}, {len(facts.setting.used)} electrodes, "
        f"{_extent(facts)}, against {shown(facts.setting.baseline)}"
    )
    own = {item: (title_of(item), "{:.3g}") for item in facts.items}
    table = facts.table  # The baseline's distance from itself is no news.
    table = table[
        (table.reference != facts.setting.baseline) | table.measure.isin([*_OWN, *own])
    ]
    return heading, formatted(table, ["band", "reference"], _COLUMNS | own)


def story(facts: ComparisonFacts, figures: list[Figure]) -> Story:
    """Tell a comparison."""
    setting = facts.setting
    measured = facts.measured
    cohort = facts.cohort
    labels = list(setting.references)[setting.against_truth :]
    findings = [
        f"This report compares {measured.quantity.label}"
        f"{f' in {facts.source}' * bool(facts.source)} {under(*labels)}, "
        f"from {len(setting.used)} electrodes and {_extent(facts)}.",
        *(_cohort_findings(facts, cohort) if cohort else ()),
        caveat(setting),
    ]
    lists = inventory(setting)
    notes = list(setting.notes)
    if cohort:
        lists["Recordings"] = cohort.recordings
        lists["Skipped"] = [f"{name} ({why})" for name, why in cohort.skipped.items()]
    elif 1 < facts.n_segments < _FEW_SEGMENTS:
        notes.append(
            f"{facts.n_segments} segments are few, so even the sampling error is rough."
        )
    named = [_named(figure, len(measured.bands) > 1) for figure in figures]
    note = (
        _TABLE_NOTE
        + _GRAPH_NOTE * (measured.layout == "links")
        + _COHORT_NOTE * bool(cohort)
    )
    return Story(
        _TITLE,
        verdict(facts),
        findings,
        notes,
        summary(facts)[1],
        note,
        named,
        lists,
        _methods(facts),
    )


def _named(figure: Figure, several_bands: bool) -> tuple[str, str, Any]:
    title, caption = _FIGURES[figure.kind]
    title = title.format(figure.measure.replace("_", " "))
    with_band = figure.band and (several_bands or figure.measure)
    return f"{title}, {figure.band}" if with_band else title, caption, figure.draw


def _extent(facts: ComparisonFacts) -> str:
    if facts.cohort:
        return f"{len(facts.cohort.recordings)} recordings"
    count = facts.n_segments
    return f"{count} segment{'s' * (count > 1)} of {facts.measured.duration:.3g} s"


def _cohort_findings(facts: ComparisonFacts, cohort: CohortFacts) -> list[str]:
    findings = [
        "The recordings' electrodes differ, so they were reduced to the "
        f"{len(facts.setting.used)} that all share, before re-referencing."
    ] * cohort.reduced
    if (counts := cohort.significant()) is None:
        findings.append(
            f"With {len(cohort.recordings)} recordings and up to "
            f"{cohort.n_permutations} permutations, no test can reach p < 0.05."
        )
    elif counts:
        what = f"Electrodes whose {cohort.tested} differs"
        what = "Values that differ" if facts.measured.layout == "summary" else what
        band = next(iter(facts.measured.bands))
        findings.append(
            f"{what} significantly from the baseline's ({band}): "
            f"{joined([f'{n} {under(k)}' for k, n in counts.items()])}."
        )
    return findings


def _methods(facts: ComparisonFacts) -> str:
    setting = facts.setting
    layout = facts.measured.layout
    text = (
        f"{estimation_sentences(setting, facts.measured)} The result was compared with "
        f"that under {in_words(setting.references[setting.baseline])} by the relative "
        "Frobenius norm of the difference"
        f"{' and by 1 − r² (Chella 2016)' * (layout != 'summary')}"
        f"{', and graphs by Hamming distance (Huang 2017)' * (layout == 'links')}."
    )
    sample = "recordings" if facts.cohort else "segments"
    text += f" Sampling error and the systematic part came from halves of the {sample}."
    if cohort := facts.cohort:
        text = (
            f"{len(cohort.recordings)} recordings were reduced to their shared good "
            f"electrodes before re-referencing. {text} References were compared at "
            "each electrode by paired t tests, with p values from up to "
            f"{cohort.n_permutations} sign permutations (seed {cohort.seed}), "
            "corrected over electrodes by the maximum statistic."
        )
    return f"{text} {software(connectivity=True)}"
