"""Write the report on a contrast of connectivity, power or another measure."""

import pandas as pd

from .._html import ReportContent
from .._summaries import FigureSpec, MeasureSummary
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

CONTRAST_TITLE = "Does the finding survive the reference?"
_FIGURES = {
    "forest": (
        "Effect sizes",
        "Right of the line, the first condition is higher. Bars are 95% intervals; "
        "those of the graph measures hold together. Hollow: not significant.",
    ),
    "maps": ("Maps", "The difference at each electrode."),
    "significance": ("Links", "Corrected over links, within each reference."),
}


def tabulate_measure_contrast(summary: MeasureSummary) -> tuple[str, pd.DataFrame]:
    """Return the contrast in one line, and its main numbers as a table of text."""
    design = summary.design
    estimation = summary.estimation
    counts, unit = (
        (design.counts, "recordings")
        if design.is_group
        else (summary.lengths, "segments")
    )
    heading = (
        f"{estimation.quantity.label} in "
        f"{format_band(estimation, next(iter(estimation.bands)))}, "
        f"{design.difference_name}, {counts[0]} and {counts[1]} "
        f"{'paired' if design.paired else 'unpaired'} "
        f"{unit}, {len(summary.run.used)} electrodes"
    )
    columns = {
        "difference": (
            format_measure(summary.effects.quantity.iloc[0], estimation.layout),
            "{:+.3g}",
        ),
        "effect_size": ("d", "{:+.2f}"),
        "effect_size_low": ("from", "{:+.2f}"),
        "effect_size_high": ("to", "{:+.2f}"),
        "p": ("p", "{:.2g}"),
        "significant": (f"Significant {summary.estimation.layout.value}", "{:.0f}"),
    }
    return heading, format_table(summary.table, ["reference"], columns)


def write_measure_report(
    summary: MeasureSummary, figures: list[FigureSpec]
) -> ReportContent:
    """Return the content of the report on a contrast of a measure."""
    (heading, table) = tabulate_measure_contrast(summary)
    design = summary.design
    quantities = summary.effects.quantity.unique()
    groups: dict[str, list[str]] = {}
    for name in quantities[1:]:
        title = format_measure(name).partition(" (")[0].lower()
        groups.setdefault(_describe_effect(summary, name)[1], []).append(title)
    findings = [f"This report compares {heading}."]
    findings += [
        f"{join_words(names).capitalize()}: {how}." for how, names in groups.items()
    ]
    note = (
        f"The second column is {design.difference_name}. d is Cohen's d, from and to "
        "its 95% interval, and p that of the same quantity. "
        f"{summary.estimation.layout.value.capitalize()} are counted after correcting "
        "over them."
    )
    named = [(*_FIGURES[figure.kind], figure.draw) for figure in figures]
    return ReportContent(
        CONTRAST_TITLE,
        _write_verdict(summary, quantities[0]),
        [*findings, describe_baseline(summary.run)],
        summary.run.notes,
        table,
        note,
        named,
        list_electrodes(summary.run),
        _write_methods(summary),
    )


def _describe_effect(summary: MeasureSummary, quantity: str) -> tuple[str, str]:
    """Return "all", "some" or "none", and under which references it is higher."""
    rows = summary.effects[summary.effects.quantity == quantity]
    numbers = rows.pivot(index="reference", columns="measure", values="value")
    numbers = numbers.reindex(
        list(summary.run.references), columns=["significant", "effect_size"]
    )
    found = numbers.significant == 1
    (a, b) = summary.design.names
    sides = {
        "higher": found & (numbers.effect_size > 0),
        "lower": found & (numbers.effect_size < 0),
    }
    if not found.any():
        return "none", "no significant difference under any reference"
    if word := next((word for word, chosen in sides.items() if chosen.all()), None):
        return "all", f"{word} in {a} than in {b} under every reference"
    parts = [
        f"{word} in {a} {format_under(*chosen.index[chosen])}"
        for word, chosen in sides.items()
        if chosen.any()
    ]
    if not found.all():
        parts.append(
            f"not significantly different {format_under(*found.index[~found])}"
        )
    return "some", ", but ".join(parts)


def _write_verdict(summary: MeasureSummary, quantity: str) -> str:
    """Return the verdict on whether the effect is found under every reference."""
    estimation = summary.estimation
    (extent, how) = _describe_effect(summary, quantity)
    what = format_measure(quantity).partition(" (")[0].lower()
    if not estimation.layout.is_summary:
        what = "the mean size of " if estimation.quantity.signed else "mean "
        what += estimation.quantity.title
    what += f" in {format_band(estimation, next(iter(estimation.bands)))}"
    local = (
        describe_agreement(*summary.agreement, summary.estimation.layout.value)
        if summary.agreement[0] and not estimation.layout.is_summary
        else ""
    )
    if extent != "none":
        in_part = local and summary.agreement[0] > summary.agreement[1]
        answer = "Overall, yes" if in_part else "Yes"
        if extent == "some":
            answer = "No"
        return f"{answer}: {what} is {how}. {local}".strip()
    if local:
        answer = "In part" if summary.agreement[1] else "No"
        if summary.agreement[0] == summary.agreement[1]:
            answer = "Yes"
        return f"{answer}: {local[0].lower()}{local[1:]} Overall, {what} shows {how}."
    if not summary.design.can_be_significant:
        return (
            "Too little data to say. With so few observations, no single "
            f"{summary.estimation.layout.value[:-1]} can be significant."
        )
    return (
        f"There is no finding to test: {what} shows {how}. That does not show the "
        "conditions to be equal."
    )


def _write_methods(summary: MeasureSummary) -> str:
    """Return the methods paragraph."""
    design = summary.design
    size = summary.size
    if design.is_group:
        observations = "Each recording gave one observation"
        if not summary.estimation.quantity.is_segment_mean:
            observations += (
                f", the mean of estimates from {size} segments each, so that all are "
                "biased alike"
            )
    else:
        observations = (
            "The conditions were cut into {} and {} stretches".format(*design.counts)
            + f" of {size} segments, which are biased alike and were taken as "
            "independent observations. The tests hold for this person only"
        )
    return (
        f"{describe_estimation(summary.run, summary.estimation)} {observations}. The "
        f"{summary.estimation.layout.value} were compared by "
        f"{'paired' if design.paired else 'Welch'} t tests, with p values from up to "
        f"{design.n_permutations} permutations (seed {design.seed}), corrected by the "
        "maximum statistic. Overall quantities were compared by the same t test, "
        "Bonferroni-corrected among the graph measures, with intervals for Cohen's d "
        f"from the noncentral t. {describe_software(True)}"
    )
