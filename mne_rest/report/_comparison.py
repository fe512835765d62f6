"""The words for one recording or a cohort."""

from typing import Any

from ._facts import CohortFacts, ComparisonFacts, Figure
from ._page import Story
from ._phrases import (
    band_words,
    caveat,
    estimation_sentences,
    formatted,
    in_words,
    inventory,
    joined,
    software,
    title_of,
)

_COLUMNS = {
    "potential_error": ("Potentials", "{:.1%}"),
    "power_error": ("Power", "{:.1%}"),
    "relative_error": ("Result", "{:.1%}"),
    "dissimilarity": ("1 − r²", "{:.2f}"),
    "sign_flips": ("Sign flips", "{:.1%}"),
    "hamming": ("Hamming", "{:.1%}"),
    "mean_strength": ("Mean strength", "{:.3g}"),
}
_TABLE_NOTE = (
    "Potentials, Power and Result are relative errors against the baseline. 1 − r² is "
    "0 for the same pattern and 1 for an unrelated one. Hamming is the share of "
    "possible links that are in one graph only. A dash marks what does not apply."
)
_FIGURES = {
    "distortion": ("Distortion", "How far each reference is from the baseline."),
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
        "Spurious links are not in the baseline's graph; lost ones only there.",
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
    "frequency": ("By frequency", "The distortion at each frequency."),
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
        f"{_extent(facts)}, against {facts.setting.baseline}"
    )
    own = {item: (title_of(item), "{:.3g}") for item in facts.items}
    return heading, formatted(facts.table, ["band", "reference"], _COLUMNS | own)


def story(facts: ComparisonFacts, figures: list[Figure]) -> Story:
    """Tell a comparison."""
    setting, measured, cohort = facts.setting, facts.measured, facts.cohort
    labels = list(setting.references)[setting.against_truth :]
    findings = [
        f"This report compares {measured.quantity.label}"
        f"{f' in {facts.source}' * bool(facts.source)} under {joined(labels)}, "
        f"from {len(setting.used)} electrodes and {_extent(facts)}.",
        *filter(None, (_finding(facts, band) for band in measured.bands)),
        *(_cohort_findings(facts, cohort) if cohort else ()),
        *setting.assumptions,
        caveat(setting),
    ]
    lists = inventory(setting)
    if cohort:
        lists["Recordings"] = cohort.recordings
        lists["Skipped"] = [f"{name} ({why})" for name, why in cohort.skipped.items()]
    named = [_named(figure, len(measured.bands) > 1) for figure in figures]
    note = "Means over the recordings. " * bool(cohort) + _TABLE_NOTE
    return Story(findings, summary(facts)[1], note, named, lists, _methods(facts))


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


def _finding(facts: ComparisonFacts, band: str) -> str:
    table, baseline = facts.table, facts.setting.baseline
    rows = table[(table.band == band) & (table.reference != baseline)]
    numbers = rows.pivot(index="reference", columns="measure", values="value")
    if "relative_error" not in numbers:
        return ""
    errors = numbers.relative_error.dropna().sort_values()
    extremes = [f"{errors[k]:.0%} under {k}" for k in errors.index[[0, -1]].unique()]
    sentence = (
        f"For {band_words(facts.measured, band)}, the result differs from that under "
        f"{baseline} by {'between ' * (len(extremes) > 1)}{joined(extremes)}."
    )
    worst = numbers.loc[errors.index[-1]].dropna()
    if "spurious_links" in worst:
        sentence += (
            f" Under {worst.name} the graph gains {worst.spurious_links:.0f} links "
            f"and loses {worst.lost_links:.0f}, {worst.hamming:.0%} of all pairs."
        )
    return sentence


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
            f"{', '.join(f'{n} under {label}' for label, n in counts.items())}."
        )
    return findings


def _methods(facts: ComparisonFacts) -> str:
    setting, layout = facts.setting, facts.measured.layout
    text = (
        f"{estimation_sentences(setting, facts.measured)} The result was compared with "
        f"that under {in_words(setting.references[setting.baseline])} by the relative "
        "Frobenius norm of the difference"
        f"{' and by 1 − r² (Chella 2016)' * (layout != 'summary')}"
        f"{', and graphs by Hamming distance (Huang 2017)' * (layout == 'links')}."
    )
    if cohort := facts.cohort:
        text = (
            f"{len(cohort.recordings)} recordings were reduced to their shared good "
            f"electrodes before re-referencing. {text} References were compared at "
            "each electrode by paired t tests, with p values from up to "
            f"{cohort.n_permutations} sign permutations (seed {cohort.seed}), "
            "corrected over electrodes by the maximum statistic."
        )
    return f"{text} {software(connectivity=True)}"
