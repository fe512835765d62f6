"""Decide how a finding fares under the references, and put that into words.

A test has three states, which are held as signs: ±1 where it is significant, 0 where it
is not, and NaN where nothing was tested, as at an electrode that is the reference.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ..._messages import Message
from ..._typing import Array
from ...report._phrases import format_under
from .._statistics import ALPHA, ContrastDesign

CONTRAST_TITLE = "Does the finding survive the reference?"
OPENINGS = {
    "holds": "The finding holds",
    "depends": "The finding depends on the reference",
    "inconclusive": "The result is inconclusive",
    "none": "There is no finding",
}
ADVICE = {
    "holds": (
        "Report the result {base}, and add that it was also significant under the "
        "other references. Name the reference wherever you give its size."
    ),
    "depends": (
        "Report the result under each reference, and not only one that finds it. Check "
        "whether the conditions differ at the reference electrodes themselves, for "
        "example in noise. A difference there appears at every other electrode."
    ),
    "inconclusive": (
        "Report the result under the reference that you planned to use, and say that "
        "it was not significant under all. More trials or participants would show "
        "whether the references really disagree."
    ),
    "global": (  # for ERPs that differ as a whole, but not alike at any one electrode
        "Then give the mean amplitude with its interval, at the electrodes and under "
        "the reference that you planned, and name that reference. An effect that "
        "reaches the reference's electrodes appears reversed at the others."
    ),
    "none": (
        "Report that you found no difference, with its interval, and do not try "
        "further references in search of one. If the interval includes a difference "
        "that would matter, more trials or participants would settle it."
    ),
}
TOO_LITTLE = (
    "Too little data to say. With so few observations or permutations, no permutation "
    "test can be significant."
)
_MOST_WORDS = 80
_MOST_REFERENCES = 4  # that a verdict names in one list


def compute_signs(effect: Array | float, p: Array | float) -> Array:
    """Return the state of each test, from the direction of its effect and its p."""
    return np.where(
        np.isnan(p), np.nan, np.where(np.less(p, ALPHA), np.sign(effect), 0)
    )


def find_agreement(signs: Array) -> tuple[Array, Array]:
    """Mask what is significant under any reference, and alike under all that test it.

    The references lie along the first axis.
    """
    anywhere = np.asarray((np.abs(signs) == 1).any(axis=0))
    total = np.abs(np.nansum(signs, axis=0))
    return anywhere, anywhere & (total == np.isfinite(signs).sum(axis=0))


def choose_outcome(signs: Array, interaction_p: Iterable[float]) -> str:
    """Return "holds", "depends", "inconclusive" or "none" for each reference's sign.

    That a difference is significant under one reference and not under another does not
    show that the references differ. Only the interaction can show that.
    """
    anywhere, everywhere = find_agreement(signs)
    if not anywhere:
        return "none"
    if everywhere:
        is_alone = np.isfinite(signs).sum() == 1 < len(signs)
        return "inconclusive" if is_alone else "holds"
    return "depends" if any(p < ALPHA for p in interaction_p) else "inconclusive"


def get_signs(rows: list[dict[str, float]]) -> Array:
    """Return a quantity's state under each reference, from its table's numbers."""
    effects = [row.get("difference_db", row["difference"]) for row in rows]
    return compute_signs(np.array(effects), np.array([row["p"] for row in rows]))


def get_outcome(rows: list[dict[str, float]]) -> str:
    """Return the outcome of a quantity, from its numbers under each reference."""
    interaction_p = [row.get("interaction_p", np.nan) for row in rows]
    return choose_outcome(get_signs(rows), interaction_p)


def write_advice(outcome: str | None, baseline: str, notes: list[Message]) -> str:
    """Say what to report and to check. Without an outcome, the data were too few."""
    if outcome is None:
        return "Report the difference with its interval, and say that the data are few."
    advice = ADVICE[outcome].format(base=format_under(baseline))
    if outcome != "none" and any(each.is_warning for each in notes):
        advice += " Check first that no warning on this page explains the difference."
    return advice


def fit_verdict(sentences: list[str]) -> tuple[str, list[str]]:
    """Join the sentences that fit in a verdict, in order, and return the others too."""
    verdict, *remaining = filter(None, sentences)
    left_over = []
    for sentence in remaining:
        if len(f"{verdict} {sentence}".split()) <= _MOST_WORDS:
            verdict += f" {sentence}"
        else:
            left_over.append(sentence)
    return verdict, left_over


def format_under_few(labels: Sequence[str]) -> str:
    """Return a phrase such as "under REST and Cz", in which many are only counted."""
    if len(labels) <= _MOST_REFERENCES:
        return format_under(*labels)
    return format_under(*labels[:2], f"{len(labels) - 2} others")


def describe_conditions(design: ContrastDesign, counts: list[int], unit: str) -> str:
    """Name the two conditions with their amounts of data, such as "80 trials"."""
    named = [
        f"{name} ({n} {unit})" for name, n in zip(design.names, counts, strict=True)
    ]
    kind = "a paired" if design.paired else "an unpaired"
    return f"{named[0]} with {named[1]}, in {kind} design"


def describe_untested(labels: list[str]) -> str:
    """Name the references under which nothing could be tested, if there are any."""
    if not labels:
        return ""
    return f"It cannot be tested {format_under_few(labels)}, where a channel is flat."


def describe_interaction(interaction_p: dict[str, float], outcome: str) -> str:
    """Say under which references the difference is not that of the first one."""
    baseline, *others = interaction_p
    tested = [label for label in others if not np.isnan(interaction_p[label])]
    if outcome == "none" or not tested:
        return ""
    if differing := [label for label in tested if interaction_p[label] < ALPHA]:
        return (
            f"The effect's size {format_under_few(differing)} differs significantly "
            f"from that {format_under(baseline)}."
        )
    sentence = "The references do not differ significantly in the effect's size"
    if outcome == "holds":
        return f"{sentence}."
    return f"{sentence}, so these data do not show that the reference matters."
