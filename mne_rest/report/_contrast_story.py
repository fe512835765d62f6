"""The words of a contrast's report, computed from its results."""

from itertools import compress
from typing import TYPE_CHECKING

from .._messages import listed
from ._comparison_story import caveat, inventory, joined, references_sentence, software
from ._page import Story

if TYPE_CHECKING:
    from ..compare._contrast_result import ContrastComparison

_TABLE_NOTE = (
    "Difference wave is the relative error against the baseline. The last columns "
    "count electrodes. A change of polarity counts where either reference finds the "
    "effect."
)


def contrast_story(contrast: "ContrastComparison") -> Story:
    """Tell where the effect is, and where the reference changes it."""
    numbers = {label: contrast._per_channel(label) for label in contrast.references}
    counts = [f"{each['significant'].sum()} under {k}" for k, each in numbers.items()]
    findings = [
        f"This report compares two conditions, A and B: {contrast._heading()}.",
        f"Electrodes at which they differ significantly: {joined(counts)}.",
    ]
    for label, each in numbers.items():
        for change in ("significance", "polarity"):
            if names := list(
                compress(contrast.ch_names, each.get(f"{change}_changed", []))
            ):
                findings.append(
                    f"Under {label}, {change} differs from that under "
                    f"{contrast.baseline} at {listed(names, 8)}."
                )
    figures: list = [
        (
            "Difference waves",
            "Where the baseline's effect is largest.",
            contrast.plot_waves,
        ),
        (
            "Significance",
            "Corrected over electrodes and times.",
            contrast.plot_significance,
        ),
    ]
    if contrast._positions is not None:
        caption = "The mean in the window. Crosses mark significant electrodes."
        figures.insert(1, ("Maps", caption, contrast.plot_topomaps))
    design = contrast._design
    test = "paired" if design.paired else "Welch"
    methods = (
        f"Two conditions were compared: {contrast._heading()}. "
        f"{references_sentence(contrast._summaries)} Under each reference, they were "
        f"compared at every electrode and time by {test} "
        f"t tests, with p values from up to {design.n_permutations} permutations "
        f"(seed {design.seed}), corrected by the maximum statistic. Effect sizes "
        f"are Cohen's d of the window's mean amplitude. {software(False)}"
    )
    return Story(
        [*findings, *contrast._assumptions, caveat(contrast.baseline)],
        _TABLE_NOTE,
        figures,
        inventory(contrast.ch_names, contrast._left_out),
        methods,
    )
