"""The words for a contrast of connectivity or power."""

from typing import Any

from ._facts import EffectFacts, Figure
from ._page import Story
from ._phrases import (
    band_words,
    caveat,
    estimation_sentences,
    formatted,
    inventory,
    joined,
    software,
    survival,
    title_of,
    under,
)

TITLE = "Does the finding survive the reference?"
_FIGURES = {
    "forest": (
        "Effect sizes",
        "Right of the line, the first condition is higher. Bars are 95% intervals; "
        "those of the graph measures hold together. Hollow: not significant.",
    ),
    "maps": ("Maps", "The difference at each electrode."),
    "significance": ("Links", "Corrected over links, within each reference."),
}


def _things(facts: EffectFacts) -> str:
    return {"links": "links", "channels": "electrodes", "summary": "values"}[
        facts.measured.layout
    ]


def summary(facts: EffectFacts) -> tuple[str, Any]:
    """Return the contrast in one line, and its main numbers as a table of text."""
    design = facts.design
    measured = facts.measured
    counts, unit = (
        (design.counts, "recordings")
        if design.of_subjects
        else (facts.lengths, "segments")
    )
    heading = (
        f"{measured.quantity.label} in "
        f"{band_words(measured, next(iter(measured.bands)))}, "
        f"{design.minus}, {counts[0]} and {counts[1]} "
        f"{'un' * (not design.paired)}paired "
        f"{unit}, {len(facts.setting.used)} electrodes"
    )
    columns = {
        "difference": (
            title_of(facts.effects.quantity.iloc[0], measured.layout),
            "{:+.3g}",
        ),
        "effect_size": ("d", "{:+.2f}"),
        "effect_size_low": ("from", "{:+.2f}"),
        "effect_size_high": ("to", "{:+.2f}"),
        "p": ("p", "{:.2g}"),
        "significant": (f"Significant {_things(facts)}", "{:.0f}"),
    }
    return heading, formatted(facts.table, ["reference"], columns)


def story(facts: EffectFacts, figures: list[Figure]) -> Story:
    """Tell what keeps its sign and significance under all references."""
    (heading, table) = summary(facts)
    design = facts.design
    quantities = facts.effects.quantity.unique()
    groups: dict[str, list[str]] = {}
    for name in quantities[1:]:
        title = title_of(name).partition(" (")[0].lower()
        groups.setdefault(_outcome(facts, name)[1], []).append(title)
    findings = [f"This report compares {heading}."]
    findings += [
        f"{joined(names).capitalize()}: {how}." for how, names in groups.items()
    ]
    note = (
        f"The second column is {design.minus}. d is Cohen's d, from and to its 95% "
        f"interval, and p that of the same quantity. {_things(facts).capitalize()} are "
        "counted after correcting over them."
    )
    named = [(*_FIGURES[figure.kind], figure.draw) for figure in figures]
    return Story(
        TITLE,
        _verdict(facts, quantities[0]),
        [*findings, caveat(facts.setting)],
        facts.setting.notes,
        table,
        note,
        named,
        inventory(facts.setting),
        _methods(facts),
    )


def _outcome(facts: EffectFacts, quantity: str) -> tuple[str, str]:
    """Return "all", "some" or "none", and under which references it is higher."""
    rows = facts.effects[facts.effects.quantity == quantity]
    numbers = rows.pivot(index="reference", columns="measure", values="value")
    numbers = numbers.reindex(
        list(facts.setting.references), columns=["significant", "effect_size"]
    )
    found = numbers.significant == 1
    (a, b) = facts.design.names
    sides = {
        "higher": found & (numbers.effect_size > 0),
        "lower": found & (numbers.effect_size < 0),
    }
    if not found.any():
        return "none", "no significant difference under any reference"
    if word := next((word for word, chosen in sides.items() if chosen.all()), None):
        return "all", f"{word} in {a} than in {b} under every reference"
    parts = [
        f"{word} in {a} {under(*chosen.index[chosen])}"
        for word, chosen in sides.items()
        if chosen.any()
    ]
    parts += [f"not significantly different {under(*found.index[~found])}"] * (
        not found.all()
    )
    return "some", ", but ".join(parts)


def _verdict(facts: EffectFacts, quantity: str) -> str:
    measured = facts.measured
    (extent, how) = _outcome(facts, quantity)
    what = title_of(quantity).partition(" (")[0].lower()
    if measured.layout != "summary":
        what = "the mean size of " if measured.quantity.signed else "mean "
        what += measured.quantity.title
    what += f" in {band_words(measured, next(iter(measured.bands)))}"
    local = (
        survival(*facts.agreement, _things(facts))
        if facts.agreement[0] and measured.layout != "summary"
        else ""
    )
    if extent != "none":
        in_part = local and facts.agreement[0] > facts.agreement[1]
        answer = "No" if extent == "some" else "Overall, yes" if in_part else "Yes"
        return f"{answer}: {what} is {how}. {local}".strip()
    if local:
        answer = (
            "Yes"
            if facts.agreement[0] == facts.agreement[1]
            else "In part"
            if facts.agreement[1]
            else "No"
        )
        return f"{answer}: {local[0].lower()}{local[1:]} Overall, {what} shows {how}."
    if not facts.design.can_be_significant:
        return (
            "Too little data to say. With so few observations, no single "
            f"{_things(facts)[:-1]} can be significant."
        )
    return (
        f"There is no finding to test: {what} shows {how}. That does not show the "
        "conditions to be equal."
    )


def _methods(facts: EffectFacts) -> str:
    design = facts.design
    size = facts.size
    if design.of_subjects:
        observations = "Each recording gave one observation"
        if not facts.measured.quantity.is_mean:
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
        f"{estimation_sentences(facts.setting, facts.measured)} {observations}. The "
        f"{_things(facts)} were compared by {'paired' if design.paired else 'Welch'} t "
        f"tests, with p values from up to {design.n_permutations} permutations (seed "
        f"{design.seed}), corrected by the maximum statistic. Overall quantities were "
        "compared by the same t test, Bonferroni-corrected among the graph measures, "
        f"with intervals for Cohen's d from the noncentral t. {software(True)}"
    )
