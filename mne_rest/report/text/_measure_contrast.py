"""Write the report on a contrast of connectivity, power or another measure."""

import pandas as pd

from ..._messages import format_count
from ...reference.schemes._labels import spell_label
from .._html import ReportContent
from .._summaries import FigureSpec, MeasureSummary
from ._outcome import (
    CONTRAST_TITLE,
    OPENINGS,
    TOO_LITTLE,
    describe_conditions,
    describe_interaction,
    describe_range,
    get_numbers,
    write_advice,
)
from ._phrases import (
    describe_agreement,
    describe_baseline,
    describe_estimation,
    describe_software,
    format_band,
    format_measure,
    format_table,
    format_under,
    join_words,
    list_electrodes,
)

_REMARKS = {
    "depends": ". The references differ significantly in this",
    "inconclusive": ". The references do not differ significantly in this",
}
_FIGURES = {
    "forest": (
        "Effect sizes",
        "To the right of the line, the measure is higher in {}. A hollow dot is not "
        "significant. The bars are 95% intervals, which for the graph measures are "
        "corrected for their number.",
    ),
    "maps": ("Maps", "The maps show the difference at each electrode."),
    "significance": (
        "Links",
        "Strong colours mark the links at which the conditions differ, after "
        "correcting for the number of links.",
    ),
}


def tabulate_measure_contrast(summary: MeasureSummary) -> tuple[str, pd.DataFrame]:
    """Return the contrast in one line, and its main numbers as a table of text."""
    design = summary.design
    estimation = summary.estimation
    counts, unit = _count_data(summary)
    heading = (
        f"{estimation.quantity.label} in "
        f"{format_band(estimation, next(iter(estimation.bands)))}, "
        f"{design.difference_name}, {counts[0]} and {counts[1]} "
        f"{'paired' if design.paired else 'unpaired'} "
        f"{unit}, {len(summary.run.used)} electrodes"
    )
    measure = format_measure(summary.effects.quantity.iloc[0], estimation.layout)
    columns = {
        "difference": (f"Difference in {measure[0].lower()}{measure[1:]}", "{:+.3g}"),
        "effect_size": ("Effect size d", "{:+.2f}"),
        "effect_size_low": ("Lower limit of d", "{:+.2f}"),
        "effect_size_high": ("Upper limit of d", "{:+.2f}"),
        "p": ("p of the difference", "{:.2g}"),
        "interaction_p": (
            f"p of its change from {spell_label(summary.run.baseline)}",
            "{:.2g}",
        ),
        "significant": (f"Significant {summary.estimation.layout.value}", "{:.0f}"),
    }
    return heading, format_table(summary.table, ["reference"], columns)


def _count_data(summary: MeasureSummary) -> tuple[list[int], str]:
    """Return the amount of data in each condition, and what is counted."""
    if summary.design.is_group:
        return summary.design.counts, "recordings"
    return summary.lengths, "segments"


def write_measure_report(
    summary: MeasureSummary, figures: list[FigureSpec]
) -> ReportContent:
    """Return the content of the report on a contrast of a measure."""
    design = summary.design
    estimation = summary.estimation
    quantities = summary.effects.quantity.unique()
    groups: dict[str, list[str]] = {}
    for name in quantities[1:]:
        title = format_measure(name).partition(" (")[0].lower()
        how = _describe_effect(summary, name)
        groups.setdefault(how + _REMARKS.get(summary.outcomes[name], ""), []).append(
            title
        )
    findings = [
        f"This report compares {describe_conditions(design, *_count_data(summary))}. "
        f"The measure is {estimation.quantity.label} in "
        f"{format_band(estimation, next(iter(estimation.bands)))}, at "
        f"{len(summary.run.used)} electrodes."
    ]
    for how, names in groups.items():
        verb = "is" if len(names) == 1 else "are"
        findings.append(f"{join_words(names).capitalize()} {verb} {how}.")
    note = (
        f"The difference is {design.difference_name}. The effect size d is that "
        f"difference divided by the standard deviation of {_name_unit_of_d(summary)}, "
        "and its limits are those of a 95% interval. The second p tests whether the "
        f"difference has another size than {format_under(summary.run.baseline)}. "
        f"The {estimation.layout.value} are counted after correcting for their number."
    )
    named = []
    for figure in figures:
        title, caption = _FIGURES[figure.kind]
        named.append((title, caption.format(design.names[0]), figure.draw))
    return ReportContent(
        CONTRAST_TITLE,
        _write_verdict(summary, quantities[0]),
        write_advice(summary),
        [*findings, describe_baseline(summary.run)],
        summary.run.notes,
        tabulate_measure_contrast(summary)[1],
        note,
        named,
        list_electrodes(summary.run),
        _write_methods(summary),
    )


def _name_unit_of_d(summary: MeasureSummary) -> str:
    """Name the things whose standard deviation the effect size is relative to."""
    things = "recordings" if summary.design.is_group else "single segments"
    return f"differences between paired {things}" if summary.design.paired else things


def _describe_effect(summary: MeasureSummary, quantity: str) -> str:
    """Say under which references a quantity is higher or lower."""
    numbers = get_numbers(summary, quantity)
    found = numbers.significant == 1
    a, b = summary.design.names
    sides = {
        "higher": found & (numbers.difference > 0),
        "lower": found & (numbers.difference < 0),
    }
    if not found.any():
        return "not significantly different under any reference"
    if word := next((word for word, chosen in sides.items() if chosen.all()), None):
        return f"{word} in {a} than in {b} under every reference"
    parts = [
        f"{word} in {a} {format_under(*chosen.index[chosen])}"
        for word, chosen in sides.items()
        if chosen.any()
    ]
    if not found.all():
        parts.append(
            f"not significantly different {format_under(*found.index[~found])}"
        )
    return ", but ".join(parts)


def _write_verdict(summary: MeasureSummary, quantity: str) -> str:
    """Return the verdict on whether the effect is found under every reference."""
    estimation = summary.estimation
    outcome = summary.outcome
    if outcome == "none" and not summary.design.can_be_significant:
        return TOO_LITTLE
    what = format_measure(quantity).partition(" (")[0].lower()
    if not estimation.layout.is_summary:
        what = "the mean size of " if estimation.quantity.signed else "mean "
        what += estimation.quantity.title
    what += f" in {format_band(estimation, next(iter(estimation.bands)))}"
    has_local = summary.agreement[0] > 0 and not estimation.layout.is_summary
    opening = OPENINGS[outcome]
    if outcome == "none" and (has_local or set(summary.outcomes.values()) != {"none"}):
        opening = "There is no overall finding"
    sentences = [f"{opening}: {what} is {_describe_effect(summary, quantity)}."]
    numbers = get_numbers(summary, quantity)
    if outcome == "holds" and estimation.quantity.has_signal_unit:
        sizes = describe_range(numbers.difference_db, "{:+.1f} dB")
        sentences.append(f"The difference {sizes}.")
    elif outcome == "holds":
        sizes = describe_range(numbers.difference, "{:+.2g}")
        sentences.append(f"The difference {sizes}.")
    sentences.append(describe_interaction(numbers, outcome))
    if has_local:
        sentences.append(
            describe_agreement(*summary.agreement, estimation.layout.value)
        )
    if outcome != "none" or has_local:
        sentences += _describe_confounds(summary)
    else:
        sentences.append("That does not show the conditions to be equal.")
    return " ".join(filter(None, sentences))


def _describe_confounds(summary: MeasureSummary) -> list[str]:
    """Name what else could have made a difference that looks like coupling."""
    sentences = []
    if summary.outcomes.get("band_power", "none") != "none":
        sentences.append(
            f"Band power is {_describe_effect(summary, 'band_power')}. A stronger "
            f"source or more noise can change {summary.estimation.quantity.title} "
            "without any change in coupling."
        )
    if summary.evoked:
        shares = [f"{share:.0%} in {name}" for name, share in summary.evoked.items()]
        sentences.append(
            f"Part of the band's power is an evoked response ({join_words(shares)}), "
            "which looks like coupling. Test again after subtract_evoked."
        )
    return sentences


def _write_methods(summary: MeasureSummary) -> str:
    """Return the methods paragraph."""
    design = summary.design
    estimation = summary.estimation
    permutations = f"{design.n_permutations} permutations (seed {design.seed})"
    overall = "the means over links and the graph measures"
    if not estimation.layout.has_links:
        overall = "the measures of the whole head"
    sentences = [
        f"We compared {describe_conditions(design, *_count_data(summary))}.",
        describe_estimation(summary.run, estimation),
    ]
    if not estimation.quantity.is_segment_mean:
        sentences.append(
            f"To keep their bias equal, all estimates rested on {summary.size} "
            "segments, and the estimates of a longer recording were averaged."
        )
    if design.is_group:
        sentences.append(
            f"Each recording gave one observation. The {estimation.layout.value} were "
            f"compared by {'paired' if design.paired else 'Welch'} t tests, with p "
            f"values from up to {permutations}, corrected by the maximum statistic. "
            f"The same t test compared {overall}."
        )
    else:
        blocks = format_count(summary.block_size or 1, "consecutive segment")
        sentences.append(
            f"The difference was tested by {permutations} of blocks of {blocks} "
            f"between the conditions, corrected over {estimation.layout.value} by the "
            f"maximum statistic. For {overall}, a t distribution was fitted to the "
            "permutations where a Bonferroni correction applied or there were fewer "
            "than 500 permutations. The tests hold for this person only."
        )
    if estimation.layout.has_links:
        sentences.append(
            "Band power was tested in the same way, and the graph measures were "
            "Bonferroni-corrected among themselves."
        )
    sentences.append(
        "The interaction of reference and condition was tested as the difference "
        f"under each reference minus that {format_under(summary.run.baseline)}, in "
        "decibels for power, with Bonferroni correction over references. Effect sizes "
        f"are relative to the standard deviation of {_name_unit_of_d(summary)}."
    )
    return " ".join([*sentences, describe_software(True)])
