"""Write the report on a contrast of ERPs."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._messages import format_count, format_names
from ...report._html import ReportContent
from ...report._phrases import (
    describe_baseline,
    describe_references,
    describe_rejection,
    describe_software,
    format_table,
    format_under,
    join_words,
)
from .._statistics import ALPHA
from ._text import (
    CONTRAST_TITLE,
    OPENINGS,
    TOO_LITTLE,
    describe_conditions,
    describe_interaction,
    describe_untested,
    fit_verdict,
    format_under_few,
    write_advice,
)

if TYPE_CHECKING:
    from ._erp_result import ErpContrast

_COLUMNS = {
    "relative_error": ("Distance of difference wave", "{:.1%}"),
    "effect_size": ("Largest effect size d", "{:.2f}"),
    "significant": ("Significant electrodes", "{:.0f}"),
    "significance_changed": ("Significance changed", "{:.0f}"),
    "polarity_changed": ("Polarity changed", "{:.0f}"),
}
_TABLE_NOTE = (
    "Distances and changes are measured from the first row's reference. The distance "
    "is the root mean square of the change in the difference wave, relative to that of "
    "the wave itself. The effect size d is Cohen's, at the electrode where it is "
    "largest. The last three columns count electrodes. A change of polarity counts "
    "where either reference finds the effect."
)
_WAVES = (
    "These electrodes have the clearest and the largest effects. The tested window is "
    "shaded."
)
_MAPS = (
    "The maps show the mean difference in the window. Crosses mark the significant "
    "electrodes."
)
_SIGNIFICANCE = (
    "Strong colours mark the electrodes and times at which the conditions differ, "
    "after correcting for the number of tests."
)
# How a verdict goes on when the global test has shown that the conditions differ.
_PROVISOS = {
    "depends": "Only the effect's place, size and sign depend on it.",
    "inconclusive": "",
    "none": "No tested electrode shows that by itself.",
}
_GLOBAL_ADVICE = "Report the test of the global field power, which needs no reference. "
_NAMED = 3  # electrodes in a verdict, beside those that are references


def tabulate(contrast: "ErpContrast") -> tuple[str, pd.DataFrame]:
    """Return the contrast in one line, and its main numbers as a table of text."""
    design = contrast._design
    heading = (
        f"{design.difference_name}, {design.counts[0]} and {design.counts[1]} "
        f"{'paired' if design.paired else 'unpaired'} "
        f"{'subjects' if design.is_group else 'trials'}, "
        f"{format_count(len(contrast.ch_names), 'electrode')}, "
        f"{contrast._times[0]:.3g} to {contrast._times[-1]:.3g} s, "
        f"global p = {contrast.global_p:.2g}"
    )
    table = contrast.to_data_frame()
    is_news = (table.reference != contrast.baseline) | (
        table.measure != "relative_error"
    )
    return heading, format_table(table[is_news], ["reference"], _COLUMNS)


def _describe_comparison(contrast: "ErpContrast") -> str:
    """Name the conditions, the electrodes and the window."""
    design = contrast._design
    names = contrast.ch_names
    unit = "participants" if design.is_group else "trials"
    electrodes = join_words(names) if len(names) <= 5 else f"{len(names)} electrodes"
    return (
        f"{describe_conditions(design, design.counts, unit)}, at {electrodes} from "
        f"{contrast._times[0]:.3g} to {contrast._times[-1]:.3g} s"
    )


def write_report(contrast: "ErpContrast") -> ReportContent:
    """Return the content of the report on a contrast of ERPs."""
    verdict, left_over = write_verdict(contrast)
    peak = contrast.ch_names[contrast._finding.peak[0]]
    findings = [
        f"This report compares {_describe_comparison(contrast)}. The test of the "
        f"difference's global field power gives p = {contrast.global_p:.2g}.",
        *left_over,
        _describe_amplitude(contrast),
    ]
    changed = contrast.to_data_frame("channel").query("value == 1")
    for (label, measure), rows in changed.groupby(["reference", "measure"], sort=False):
        if measure.endswith("_changed"):
            findings.append(
                f"The {measure.removesuffix('_changed')} {format_under(label)} differs "
                f"from that {format_under(contrast.baseline)} at "
                f"{format_names(rows.channel, 8)}."
            )
    picks = list(dict.fromkeys([peak, *contrast._find_extreme_electrodes()]))
    figures: list = [("Difference waves", _WAVES, partial(contrast.plot_waves, picks))]
    if contrast._positions is not None and len(contrast.ch_names) > 1:
        figures.append(("Maps", _MAPS, contrast.plot_topomaps))
    figures.append(("Significance", _SIGNIFICANCE, contrast.plot_significance))
    outcome = contrast.outcome if contrast._design.can_be_significant else None
    if differs := outcome and contrast.global_p < ALPHA:
        outcome = "holds" if outcome == "holds" else "global"
    advice = write_advice(outcome, contrast.baseline, contrast._notes)
    return ReportContent(
        CONTRAST_TITLE,
        verdict,
        _GLOBAL_ADVICE + advice if differs else advice,
        [*filter(None, findings), describe_baseline(contrast.baseline)],
        contrast._notes,
        tabulate(contrast)[1],
        _TABLE_NOTE,
        figures,
        contrast._inventory,
        write_methods(contrast),
    )


def _describe_amplitude(contrast: "ErpContrast") -> str:
    """Give the baseline's mean amplitude at the peak's electrode, with its test."""
    electrode = contrast._finding.peak[0]
    numbers = {k: each[electrode] for k, each in contrast._base.amplitudes.items()}
    if np.isnan(numbers["amplitude_p"]):
        return ""
    unit, factor = contrast._base.unit
    value, low, high = (
        factor * numbers[f"amplitude{x}"] for x in ("", "_low", "_high")
    )
    return (
        f"At {contrast.ch_names[electrode]}, the mean difference in the window is "
        f"{value:+.2f} {unit} {format_under(contrast.baseline)} (95% interval "
        f"{low:+.2f} to {high:+.2f}, p = {numbers['amplitude_p']:.2g}, both corrected "
        "over the tested electrodes)."
    )


def write_verdict(contrast: "ErpContrast") -> tuple[str, list[str]]:
    """Return the verdict, and the sentences for which it has no room."""
    if not contrast._design.can_be_significant:
        return TOO_LITTLE, []
    outcome = contrast.outcome
    names = join_words(list(contrast.names))
    states = contrast._states
    found = [label for label in states if states[label] == 1]
    untested = [label for label in states if np.isnan(states[label])]
    test = f"(global field power, p = {contrast.global_p:.2g})"
    differs = contrast.global_p < ALPHA
    if outcome == "holds":
        under = format_under_few(found) if untested else "under every reference"
        sentences = [f"{OPENINGS[outcome]}: {names} differ {under}."]
        if differs:
            sentences.append(f"The whole map differs whatever the reference {test}.")
    elif differs:
        opening = f"The conditions {names} differ whatever the reference {test}."
        sentences = [opening, _PROVISOS[outcome]]
    elif outcome == "none":
        sentences = [
            f"{OPENINGS[outcome]}: {names} do not differ significantly under any "
            f"reference{' that tests them' if untested else ''}.",
            "That does not show them to be equal.",
        ]
    else:
        whole = f"The whole map does not differ significantly {test}."
        sentences = [f"{OPENINGS[outcome]}.", whole]
    if outcome != "none":
        sentences += _describe_finding(contrast, found)
    return fit_verdict(
        [
            *sentences,
            describe_untested(untested),
            describe_interaction(contrast._interaction_p, outcome),
        ]
    )


def _describe_finding(contrast: "ErpContrast", found: list[str]) -> list[str]:
    """Give the difference at the peak, and say which references find it, and where."""
    (electrode, sample), agreeing, electrodes = contrast._finding
    others = [label for label, state in contrast._states.items() if state == 0]
    but = f", but not {format_under_few(others)}" if others else ""
    if not agreeing:
        return [f"Some pairs differ {format_under_few(found)}{but}."]
    name = contrast.ch_names[electrode]
    effect = contrast._effects[agreeing[0]]
    unit, factor = effect.unit
    size = factor * effect.in_window[electrode, sample]
    sentences = [
        f"At {name} and {contrast._times[sample]:.3g} s, the difference is "
        f"{size:+.1f} {unit} {format_under(agreeing[0])}."
    ]
    listed = electrodes[:_NAMED]
    if len(electrodes) > _NAMED:
        listed.append(f"{len(electrodes) - _NAMED} more")
    if contrast.outcome != "holds":
        under = format_under_few(agreeing)
        sentences.append(f"It is found at {join_words(listed)} {under}{but}.")
    elif len(electrodes) > 1:
        sentences.append(f"It is found at {join_words(listed)}.")
    signs = {
        label: contrast._effects[label].signs[electrode]
        for label in others
        if contrast._effects[label].kind.keeps_electrodes
    }
    if opposite := [k for k, each in signs.items() if -np.sign(size) in each]:
        sentences.append(f"At {name} the sign reverses {format_under_few(opposite)}.")
    if flat := [label for label, each in signs.items() if np.isnan(each).all()]:
        sentences.append(f"{name} cannot be tested {format_under_few(flat)}.")
    return sentences


def write_methods(contrast: "ErpContrast") -> str:
    """Return the methods paragraph."""
    design = contrast._design
    descriptions = {k: each.description for k, each in contrast._effects.items()}
    test = "paired" if design.paired else "Welch"
    sentences = [
        f"We compared {_describe_comparison(contrast)}"
        f"{describe_rejection(contrast._reject, 'observations')}.",
        describe_references(descriptions, contrast._acquisitions),
        "Whether the conditions differ at all was tested by permuting the squared "
        f"global field power of their difference on all {contrast._n_good} good "
        "electrodes, averaged over the window (Koenig 2011).",
        "Under each reference, the conditions were compared at each time and analysed "
        f"electrode by {test} t tests, with p values from up to "
        f"{design.n_permutations} permutations (seed {design.seed}), corrected by the "
        "maximum statistic.",
    ]
    how = f"by a {test} t test"
    if len(contrast.ch_names) > 1:
        how = "in the same way" if design.can_be_significant else f"{how} (Bonferroni)"
    sentences.append(
        f"The window's mean amplitude was tested {how}, and effect sizes are its "
        "Cohen's d."
    )
    if any(each.interaction for each in contrast._effects.values()):
        sentences.append(
            "The interaction of reference and condition was tested by the same "
            "permutations, on the signals under each reference minus those "
            f"{format_under(contrast.baseline)}, corrected over references too."
        )
    return " ".join([*sentences, describe_software(False)])
