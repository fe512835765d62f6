"""Write the report on a contrast of connectivity, power or another measure."""

from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._messages import format_count, spell_label
from ...report._html import ReportContent
from ...report._phrases import (
    describe_baseline,
    describe_estimation,
    describe_software,
    format_band,
    format_measure,
    format_table,
    format_under,
    join_words,
)
from ._outcome import get_signs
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
    from ._measure_result import MeasureContrast

_REMARKS = {
    "depends": ". The references differ significantly in this",
    "inconclusive": ". The references do not differ significantly in this",
}
_FOREST = (
    "To the right of the line, the measure is higher in {}. A hollow dot is not "
    "significant. The bars are 95% intervals, which for the graph measures are "
    "corrected for their number."
)
_MAPS = "The maps show the difference at each electrode."
_LINKS = (
    "Strong colours mark the links at which the conditions differ, after correcting "
    "for the number of links."
)


def tabulate(contrast: "MeasureContrast") -> tuple[str, pd.DataFrame]:
    """Return the contrast in one line, and its main numbers as a table of text."""
    design = contrast._design
    analysis = contrast._analysis
    counts, unit = _count_data(contrast)
    heading = (
        f"{analysis.quantity.label} in {_format_band(contrast)}, "
        f"{design.difference_name}, {counts[0]} and {counts[1]} "
        f"{'paired' if design.paired else 'unpaired'} {unit}, "
        f"{len(contrast.ch_names)} electrodes"
    )
    measure = format_measure(next(iter(contrast._outcomes)), analysis.layout)
    columns = {
        "difference": (f"Difference in {measure[0].lower()}{measure[1:]}", "{:+.3g}"),
        "difference_db": ("In dB", "{:+.2f}"),
        "effect_size": ("Effect size d", "{:+.2f}"),
        "effect_size_low": ("Lower limit of d", "{:+.2f}"),
        "effect_size_high": ("Upper limit of d", "{:+.2f}"),
        "p": ("p of the difference", "{:.2g}"),
        "interaction_p": (
            f"p of its change from {spell_label(contrast.baseline)}",
            "{:.2g}",
        ),
        "significant": (f"Significant {analysis.layout.value}", "{:.0f}"),
    }
    return heading, format_table(contrast.to_data_frame(), ["reference"], columns)


def _count_data(contrast: "MeasureContrast") -> tuple[list[int], str]:
    """Return the amount of data in each condition, and what is counted."""
    if contrast._design.is_group:
        return contrast._design.counts, "recordings"
    return contrast._lengths, "segments"


def _format_band(contrast: "MeasureContrast") -> str:
    """Name the contrast's one band with its limits."""
    return format_band(contrast._analysis, next(iter(contrast._analysis.bands)))


def _has_too_little(contrast: "MeasureContrast") -> bool:
    """Tell whether nothing was found, and no permutation test could have found it."""
    return contrast.outcome == "none" and not contrast._design.can_be_significant


def write_report(contrast: "MeasureContrast") -> ReportContent:
    """Return the content of the report on a contrast of a measure."""
    design = contrast._design
    analysis = contrast._analysis
    verdict, left_over = write_verdict(contrast)
    findings = [
        f"This report compares {describe_conditions(design, *_count_data(contrast))}. "
        f"The measure is {analysis.quantity.label} in {_format_band(contrast)}, at "
        f"{len(contrast.ch_names)} electrodes.",
        *left_over,
    ]
    groups: dict[str, list[str]] = {}
    for name, outcome in list(contrast._outcomes.items())[1:]:
        how = _describe_effect(contrast, name) + _REMARKS.get(outcome, "")
        groups.setdefault(how, []).append(format_measure(name).partition(" (")[0])
    for how, names in groups.items():
        verb = "is" if len(names) == 1 else "are"
        findings.append(f"{join_words(names).capitalize()} {verb} {how}.")
    note = (
        f"The difference is {design.difference_name}. The effect size d is that "
        f"difference divided by the standard deviation of {_name_unit_of_d(contrast)}, "
        "and its limits are those of a 95% interval. The second p tests whether the "
        f"difference has another size than {format_under(contrast.baseline)}. "
        f"The {analysis.layout.value} are counted after correcting for their number."
    )
    figures = [("Effect sizes", _FOREST.format(design.names[0]), contrast.plot_effects)]
    if analysis.positions is not None and not analysis.layout.is_summary:
        figures.append(("Maps", _MAPS, contrast.plot_topomaps))
    if analysis.layout.has_links:
        figures.append(("Links", _LINKS, contrast.plot_significance))
    advised = None if _has_too_little(contrast) else contrast.outcome
    return ReportContent(
        CONTRAST_TITLE,
        verdict,
        write_advice(advised, contrast.baseline, contrast._notes),
        [*findings, describe_baseline(contrast.baseline)],
        contrast._notes,
        tabulate(contrast)[1],
        note,
        list(figures),
        contrast._inventory,
        write_methods(contrast),
    )


def _name_unit_of_d(contrast: "MeasureContrast") -> str:
    """Name the things whose standard deviation the effect size is relative to."""
    design = contrast._design
    things = "recordings" if design.is_group else "single segments"
    if design.is_group and contrast._analysis.quantity.has_signal_unit:
        things += " (in decibels)"
    return f"differences between paired {things}" if design.paired else things


def _describe_effect(contrast: "MeasureContrast", quantity: str) -> str:
    """Say under which references a quantity is higher or lower."""
    signs = get_signs(contrast._get_rows(quantity))
    a, b = contrast.names
    if np.isnan(signs).all():
        return "not tested, being constant or undefined"
    if (signs == 0).all():
        return "not significantly different under any reference"
    if (signs == signs[0]).all():
        word = "higher" if signs[0] > 0 else "lower"
        return f"{word} in {a} than in {b} under every reference"
    phrases = {
        1: f"higher in {a}",
        -1: f"lower in {a}",
        0: "not significantly different",
    }
    return ", but ".join(
        f"{phrase} {format_under_few(labels)}"
        for sign, phrase in phrases.items()
        if (labels := list(compress(contrast.references, signs == sign)))
    )


def write_verdict(contrast: "MeasureContrast") -> tuple[str, list[str]]:
    """Return the verdict, and the sentences for which it has no room."""
    if _has_too_little(contrast):
        return TOO_LITTLE, []
    analysis = contrast._analysis
    quantity, outcome = next(iter(contrast._outcomes.items()))
    rows = dict(zip(contrast.references, contrast._get_rows(quantity), strict=True))
    what = format_measure(quantity).partition(" (")[0].lower()
    local = ""
    if not analysis.layout.is_summary:
        what = "the mean size of " if analysis.quantity.signed else "mean "
        what += analysis.quantity.title
        local = _describe_agreement(contrast)
    opening = OPENINGS[outcome]
    differing = [name for name, each in contrast._outcomes.items() if each != "none"]
    if outcome == "none" and (local or differing):
        opening = "There is no overall finding"
    untested = [label for label, row in rows.items() if np.isnan(row["p"])]
    interactions = {k: row.get("interaction_p", np.nan) for k, row in rows.items()}
    caveats = ["That does not show the conditions to be equal."]
    if outcome != "none" or local:
        caveats = _describe_confounds(contrast)
    elif differing:
        titles = [format_measure(name).partition(" (")[0].lower() for name in differing]
        caveats.append(
            f"Some reference does find a difference in {join_words(titles)}."
        )
    return fit_verdict(
        [
            f"{opening}: {what} in {_format_band(contrast)} is "
            f"{_describe_effect(contrast, quantity)}.",
            describe_untested(untested) if len(untested) < len(rows) else "",
            _describe_size(rows) if outcome == "holds" else "",
            *caveats,
            describe_interaction(interactions, outcome),
            local,
        ]
    )


def _describe_size(rows: dict[str, dict[str, float]]) -> str:
    """Name the smallest and the largest of the references' differences."""
    table = pd.DataFrame(rows).T
    sizes, pattern = table.difference, "{:+.2g}"
    if "difference_db" in table:
        sizes, pattern = table.difference_db, "{:+.1f} dB"
    labels = sizes.dropna().abs().sort_values().index[[0, -1]]
    least, most = (pattern.format(sizes[label]) for label in labels)
    if least == most:
        return f"The difference is {least}."
    return (
        f"The difference ranges from {least} {format_under(labels[0])} to {most} "
        f"{format_under(labels[1])}."
    )


def _describe_agreement(contrast: "MeasureContrast") -> str:
    """Say how many links or electrodes differ, or nothing if none does."""
    effects = [contrast._effects[label] for label in contrast._electrode_labels]
    tested = np.any([effect.tested for effect in effects], axis=0)
    anywhere, everywhere = (int(each[tested].sum()) for each in contrast._agreement)
    if not anywhere:
        return ""
    return (
        f"Of the single {contrast._analysis.layout.value}, {anywhere} "
        f"{'differs' if anywhere == 1 else 'differ'} under some reference, and "
        f"{everywhere or 'none'} alike under all that test them."
    )


def _describe_confounds(contrast: "MeasureContrast") -> list[str]:
    """Name what else could have made a difference that looks like coupling."""
    sentences = []
    if contrast._outcomes.get("band_power", "none") != "none":
        sentences.append(
            "Band power differs too, which can look like a change in coupling."
        )
    if contrast._evoked:
        sentences.append(
            f"An evoked response is up to {max(contrast._evoked.values()):.0%} of the "
            "power, so test again after subtract_evoked."
        )
    return sentences


def write_methods(contrast: "MeasureContrast") -> str:
    """Return the methods paragraph."""
    design = contrast._design
    analysis = contrast._analysis
    things = analysis.layout.value
    permutations = f"{design.n_permutations} permutations (seed {design.seed})"
    overall = "the means over links and the graph measures"
    if not analysis.layout.has_links:
        overall = "the measures of the whole head"
    sentences = [
        f"We compared {describe_conditions(design, *_count_data(contrast))}.",
        describe_estimation(analysis),
    ]
    if not analysis.quantity.is_segment_mean:
        sentences.append(
            f"To keep their bias equal, all estimates rested on {analysis.n_segments} "
            "segments, and the estimates of a longer recording were averaged."
        )
    if design.is_group:
        sentences.append(
            f"Each recording gave one observation. The {things} were compared by "
            f"{'paired' if design.paired else 'Welch'} t tests, with p values from up "
            f"to {permutations}, corrected by the maximum statistic. A parametric t "
            f"test compared {overall}."
        )
        if analysis.layout.has_links or analysis.quantity.has_signal_unit:
            sentences.append("Power was tested in decibels.")
    else:
        blocks = format_count(contrast._block_size, "consecutive segment")
        sentences.append(
            f"The difference was tested by {permutations} of blocks of {blocks} "
            f"between the conditions, corrected over {things} by the maximum "
            f"statistic. For {overall}, a t distribution was fitted to the "
            "permutations where a Bonferroni correction applied or there were fewer "
            "than 500 permutations. The tests hold for this person only."
        )
    if contrast._is_uneven:
        sentences.append(
            f"The tests of single {things} took one estimate from each recording."
        )
    if contrast._is_uneven and analysis.quantity.from_spectra:
        sentences.append(
            "In them, each link's variance was averaged with the mean variance of all "
            "links."
        )
    if analysis.layout.has_links:
        sentences.append(
            "Band power was tested beside the coupling, and the graph measures were "
            "Bonferroni-corrected among themselves."
        )
    if len(contrast.references) > 1:
        sentences.append(
            "The interaction of reference and condition was tested as the difference "
            f"under each reference minus that {format_under(contrast.baseline)}, in "
            "decibels for power, with Bonferroni correction over references."
        )
    sentences.append(
        "Effect sizes are relative to the standard deviation of "
        f"{_name_unit_of_d(contrast)}."
    )
    return " ".join([*sentences, describe_software(analysis.quantity.from_spectra)])
