"""The words for an ERP contrast."""

from typing import Any

from .._messages import listed
from ._facts import Figure, WaveFacts
from ._page import Story
from ._phrases import (
    caveat,
    formatted,
    inventory,
    joined,
    references_sentence,
    software,
)

_COLUMNS = {
    "relative_error": ("Difference wave", "{:.1%}"),
    "effect_size": ("Largest |d|", "{:.2f}"),
    "significant": ("Significant", "{:.0f}"),
    "significance_changed": ("Significance changed", "{:.0f}"),
    "polarity_changed": ("Polarity changed", "{:.0f}"),
}
_TABLE_NOTE = (
    "Difference wave is the relative error against the baseline. The last columns "
    "count electrodes. A change of polarity counts where either reference finds the "
    "effect."
)
_FIGURES = {
    "waves": ("Difference waves", "Where the baseline's effect is largest."),
    "maps": ("Maps", "The mean in the window. Crosses mark significant electrodes."),
    "significance": ("Significance", "Corrected over electrodes and times."),
}


def summary(facts: WaveFacts) -> tuple[str, Any]:
    """Return the contrast in one line, and its main numbers as a table of text."""
    design = facts.design
    heading = (
        f"{design.counts[0]} and {design.counts[1]} {'un' * (not design.paired)}paired "
        f"{'subjects' if design.of_subjects else 'trials'}, {len(facts.setting.used)} "
        "electrodes, {:.3g} to {:.3g} s".format(*facts.window)
    )
    return heading, formatted(facts.table, ["reference"], _COLUMNS)


def story(facts: WaveFacts, figures: list[Figure]) -> Story:
    """Tell where the effect is, and where the reference changes it."""
    setting, design, (heading, table) = facts.setting, facts.design, summary(facts)
    counts = facts.table.query("measure == 'significant'")
    found = [f"{row.value:.0f} under {row.reference}" for row in counts.itertuples()]
    findings = [
        f"This report compares two conditions, A and B: {heading}.",
        f"Electrodes at which they differ significantly: {joined(found)}.",
    ]
    changed = facts.by_channel.query("value == 1")
    for (label, measure), rows in changed.groupby(["reference", "measure"], sort=False):
        if what := {
            "significance_changed": "significance",
            "polarity_changed": "polarity",
        }.get(measure):
            findings.append(
                f"Under {label}, {what} differs from that under {setting.baseline} at "
                f"{listed(rows.channel, 8)}."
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
    findings += [*setting.assumptions, caveat(setting)]
    return Story(findings, table, _TABLE_NOTE, named, inventory(setting), methods)
