"""The words for an ERP contrast."""

from typing import Any

from .._messages import format_names
from ._effects import TITLE
from ._facts import Figure, WaveFacts
from ._page import Story
from ._phrases import (
    caveat,
    formatted,
    inventory,
    joined,
    references_sentence,
    software,
    survival,
    under,
)

_COLUMNS = {
    "relative_error": ("Difference wave", "{:.1%}"),
    "effect_size": ("Largest |d|", "{:.2f}"),
    "significant": ("Significant", "{:.0f}"),
    "significance_changed": ("Significance changed", "{:.0f}"),
    "polarity_changed": ("Polarity changed", "{:.0f}"),
}
_TABLE_NOTE = (
    "Difference wave is its relative distance from the baseline's. The last columns "
    "count electrodes. A change of polarity counts where either reference finds the "
    "effect."
)
_FIGURES = {
    "waves": (
        "Difference waves",
        "Where the baseline's effect is largest. The tested window is shaded.",
    ),
    "maps": ("Maps", "The mean in the window. Crosses mark significant electrodes."),
    "significance": ("Significance", "Corrected over electrodes and times."),
}


def summary(facts: WaveFacts) -> tuple[str, Any]:
    """Return the contrast in one line, and its main numbers as a table of text."""
    design = facts.design
    heading = (
        f"{design.minus}, {design.counts[0]} and {design.counts[1]} "
        f"{'un' * (not design.paired)}paired "
        f"{'subjects' if design.of_subjects else 'trials'}, {len(facts.setting.used)} "
        "electrodes, {:.3g} to {:.3g} s".format(*facts.window)
    )
    is_base = facts.table.reference == facts.setting.baseline
    table = facts.table[~is_base | (facts.table.measure != "relative_error")]
    return heading, formatted(table, ["reference"], _COLUMNS)


def story(facts: WaveFacts, figures: list[Figure]) -> Story:
    """Tell where the effect is, and where the reference changes it."""
    setting = facts.setting
    design = facts.design
    (heading, table) = summary(facts)
    counts = facts.table.query("measure == 'significant'")
    found = [f"{row.value:.0f} {under(row.reference)}" for row in counts.itertuples()]
    findings = [
        f"This report compares {heading}.",
        f"Electrodes at which they differ significantly: {joined(found)}.",
    ]
    changed = facts.by_channel.query("value == 1")
    for (label, measure), rows in changed.groupby(["reference", "measure"], sort=False):
        if what := {
            "significance_changed": "significance",
            "polarity_changed": "polarity",
        }.get(measure):
            findings.append(
                f"The {what} {under(label)} differs from that "
                f"{under(setting.baseline)} at "
                f"{format_names(rows.channel, 8)}."
            )
    methods = (
        f"Two conditions were compared: {heading}. {references_sentence(setting)} "
        "Under each reference, they were compared at every electrode and time by "
        f"{'paired' if design.paired else 'Welch'} t tests, with p values from up to "
        f"{design.n_permutations} permutations (seed {design.seed}), corrected by the "
        "maximum statistic. Effect sizes are Cohen's d of the window's mean amplitude. "
        f"{software(False)}"
    )
    named = [(*_FIGURES[figure.kind], figure.draw) for figure in figures]
    findings.append(caveat(setting))
    lists = inventory(setting)
    return Story(
        TITLE,
        _verdict(facts),
        findings,
        setting.notes,
        table,
        _TABLE_NOTE,
        named,
        lists,
        methods,
    )


def _verdict(facts: WaveFacts) -> str:
    anywhere, everywhere = facts.agreement
    if not facts.design.can_be_significant:
        return (
            "Too little data to say. With so few observations, no electrode can be "
            "significant."
        )
    if not anywhere:
        return (
            f"There is no finding to test: {joined(list(facts.design.names))} do not "
            "differ "
            "significantly under any reference. That does not show them to be equal."
        )
    sentence = survival(anywhere, everywhere, "electrodes")
    if (facts.table.query("measure == 'significant'").value == 0).any():
        return (
            f"No: under some references no electrode differs significantly. {sentence}"
        )
    place = "" if everywhere == anywhere else ", but not in the same place"
    return (
        f"Yes: {joined(list(facts.design.names))} differ under every reference{place}. "
        f"{sentence}"
    )
