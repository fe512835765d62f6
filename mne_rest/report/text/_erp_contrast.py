"""Write the report on a contrast of ERPs."""

import pandas as pd

from ..._messages import format_count, format_names
from .._html import ReportContent
from .._summaries import ErpSummary, FigureSpec
from ._outcome import (
    CONTRAST_TITLE,
    OPENINGS,
    TOO_LITTLE,
    describe_conditions,
    describe_interaction,
    describe_range,
    get_numbers,
    list_untested,
    write_advice,
)
from ._phrases import (
    describe_agreement,
    describe_baseline,
    describe_references,
    describe_software,
    format_table,
    format_under,
    join_words,
    list_electrodes,
)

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
_FIGURES = {
    "waves": (
        "Difference waves",
        "These electrodes have the clearest and the largest effects. The tested window "
        "is shaded.",
    ),
    "maps": (
        "Maps",
        "The maps show the mean difference in the window. Crosses mark the significant "
        "electrodes.",
    ),
    "significance": (
        "Significance",
        "Strong colours mark the electrodes and times at which the conditions differ, "
        "after correcting for the number of tests.",
    ),
}


def tabulate_erp_contrast(summary: ErpSummary) -> tuple[str, pd.DataFrame]:
    """Return the contrast in one line, and its main numbers as a table of text."""
    design = summary.design
    heading = (
        f"{design.difference_name}, {design.counts[0]} and {design.counts[1]} "
        f"{'paired' if design.paired else 'unpaired'} "
        f"{'subjects' if design.is_group else 'trials'}, "
        f"{format_count(len(summary.run.used), 'electrode')}, "
        f"{summary.window[0]:.3g} to {summary.window[1]:.3g} s"
    )
    is_base = summary.table.reference == summary.run.baseline
    table = summary.table[~is_base | (summary.table.measure != "relative_error")]
    return heading, format_table(table, ["reference"], _COLUMNS)


def write_erp_report(summary: ErpSummary, figures: list[FigureSpec]) -> ReportContent:
    """Return the content of the report on a contrast of ERPs."""
    run = summary.run
    design = summary.design
    unit = "participants" if design.is_group else "trials"
    conditions = describe_conditions(design, design.counts, unit)
    electrodes = f"{len(run.used)} electrodes" if len(run.used) > 1 else run.used[0]
    where = "{} from {:.3g} to {:.3g} s".format(electrodes, *summary.window)
    counts = summary.table.query("measure == 'significant'")
    found = [
        f"{row.value:.0f} {format_under(row.reference)}" for row in counts.itertuples()
    ]
    findings = [
        f"This report compares {conditions}, at {where}.",
        f"The number of electrodes that differ significantly is {join_words(found)}.",
    ]
    changed = summary.by_channel.query("value == 1")
    for (label, measure), rows in changed.groupby(["reference", "measure"], sort=False):
        if what := {
            "significance_changed": "significance",
            "polarity_changed": "polarity",
        }.get(measure):
            findings.append(
                f"The {what} {format_under(label)} differs from that "
                f"{format_under(run.baseline)} at "
                f"{format_names(rows.channel, 8)}."
            )
    methods = (
        f"We compared {conditions}, at {where}. {describe_references(run)} Under "
        "each reference, the conditions were compared at every electrode and time by "
        f"{'paired' if design.paired else 'Welch'} t tests, with p values from up to "
        f"{design.n_permutations} permutations (seed {design.seed}), corrected by the "
        "maximum statistic. Effect sizes are Cohen's d of the window's mean amplitude. "
        "The interaction of reference and condition was tested in the same way, on "
        f"the signals under each reference minus those {format_under(run.baseline)}, "
        "corrected over references too. "
        f"{describe_software(False)}"
    )
    named = [(*_FIGURES[figure.kind], figure.draw) for figure in figures]
    findings.append(describe_baseline(run))
    lists = list_electrodes(run)
    return ReportContent(
        CONTRAST_TITLE,
        _write_verdict(summary),
        write_advice(summary),
        findings,
        run.notes,
        tabulate_erp_contrast(summary)[1],
        _TABLE_NOTE,
        named,
        lists,
        methods,
    )


def _write_verdict(summary: ErpSummary) -> str:
    """Return the verdict on whether the effect is found under every reference."""
    if not summary.design.can_be_significant:
        return TOO_LITTLE
    outcome = summary.outcome
    opening = f"{OPENINGS[outcome]}: {join_words(list(summary.design.names))}"
    if outcome == "none":
        return (
            f"{opening} do not differ significantly under any reference. That does not "
            "show them to be equal."
        )
    numbers = get_numbers(summary, "amplitude")
    found = numbers.significant == 1
    if outcome == "holds":
        sizes = describe_range(1e6 * numbers.difference[summary.in_volts], "{:+.1f} µV")
        electrode, time = summary.peak
        sentences = [f"{opening} differ under every reference."]
        if sizes:
            sentences.append(
                f"At {electrode} and {time:.3g} s, the difference {sizes}."
            )
    elif found.all():
        sentences = [
            f"{opening} differ under every reference, but no electrode's clearest "
            "effect is found under all, with the same sign."
        ]
    else:
        sentences = [
            f"{opening} differ {format_under(*found.index[found])}, but not "
            f"significantly {format_under(*found.index[~found])}."
        ]
    sentences += [describe_interaction(numbers, outcome), list_untested(numbers)]
    if summary.agreement[0] and len(summary.run.used) > 1:
        sentences.append(describe_agreement(*summary.agreement, "electrodes"))
    if outcome == "holds" and len(summary.run.used) > 1:
        sentences.append(_name_agreeing_electrodes(summary))
    return " ".join(filter(None, sentences))


def _name_agreeing_electrodes(summary: ErpSummary) -> str:
    """Name the electrodes at which the finding holds."""
    text = f"The finding therefore holds at {format_names(summary.agreeing, 20)}."
    # A flat electrode has no effect size, and so has no row under that reference.
    counts = summary.by_channel.query("measure == 'effect_size'").channel.value_counts()
    if flat := [n for n in summary.agreeing if counts.get(n, 0) < counts.max()]:
        text += f" {format_names(flat)} cannot be tested where it is the reference."
    return text
