"""Decide how a finding fares under the references, and put that into words.

A test has three states, which are held as signs: ±1 where it is significant, 0 where it
is not, and NaN where nothing was tested, as at an electrode that is the reference.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np
import pandas as pd
import xarray as xr

from ..._messages import Message
from ..._typing import Array
from ...analysis._regions import Regions
from ...report._content import Table
from ...report._phrases import format_under, join_words
from .._design import ALPHA, Design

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
    "local": (  # for a difference in some place or measure, but not in the main one
        "Report that the main test found no difference, with its interval. Report the "
        "other differences too, under each reference, and call them exploratory unless "
        "you planned to test them."
    ),
    "untested": (
        "There is no result to report. Choose electrodes that are not flat under the "
        "references, and check that the two conditions are different recordings."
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


def compute_signs(effect: xr.DataArray, p: xr.DataArray) -> xr.DataArray:
    """Return the state of each test, from the direction of its effect and its p."""
    return ((p < ALPHA) * np.sign(effect)).where(p.notnull())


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
        is_alone = len(signs) > 1 and np.isfinite(signs).sum() == 1
        return "inconclusive" if is_alone else "holds"
    return "depends" if any(p < ALPHA for p in interaction_p) else "inconclusive"


def write_advice(outcome: str | None, tested: list[str], notes: list[Message]) -> str:
    """Say what to report and to check, given the references that could be tested.

    Without an outcome, the data were too few.
    """
    if not tested:
        return ADVICE["untested"]
    if outcome is None:
        return "Report the difference with its interval, and say that the data are few."
    advice = ADVICE[outcome].format(base=format_under(tested[0]))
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


def describe_conditions(
    names: tuple[str, str], counts: Sequence[int], unit: str, paired: bool
) -> str:
    """Name the two conditions with their amounts of data, such as "80 trials"."""
    a, b = (f"{name} ({n} {unit})" for name, n in zip(names, counts, strict=True))
    return f"{a} with {b}, in {'a paired' if paired else 'an unpaired'} design"


def describe_max_t(design: Design) -> str:
    """Say how ``run_max_t_test`` corrects its tests, and with which draws."""
    draws = f"{design.describe_draws()} of the pairs' signs"
    if not design.paired:
        draws = (
            f"{design.describe_draws()} and from {design.n_flips} sign flips, of which "
            "the larger was taken to allow for unequal variances (Winkler 2014). The "
            "latter was capped by Bonferroni's test with the smaller group's degrees "
            "of freedom"
        )
    return f"corrected by the maximum statistic, with p values from {draws}"


def format_few(names: Sequence[str], most: int = 3) -> str:
    """List names as a sentence does, with the later ones only counted."""
    more = [f"{len(names) - most} more"] if len(names) > most else []
    # Some files pad their labels with dots, which would read as full stops.
    shown = [re.sub(r"\.+(?=$|–)", "", name) for name in names[:most]]
    return join_words([*shown, *more])


def describe_untested(labels: list[str]) -> str:
    """Name the references under which nothing could be tested, if there are any."""
    if not labels:
        return ""
    under = format_under_few(labels)
    return f"It cannot be tested {under}, where it is flat or undefined."


def describe_signs(signs: Array, labels: Sequence[str], names: tuple[str, str]) -> str:
    """Say under which references a value is higher or lower in the first condition."""
    a, b = names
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
        f"{phrase} {format_under_few(own)}"
        for sign, phrase in phrases.items()
        if (own := list(compress(labels, signs == sign)))
    )


def format_numbers(pattern: str, *values: float) -> str:
    """Format numbers, without an exponent if they are in the hundreds or thousands."""
    text = pattern.format(*values)
    return re.sub(r"[\d.]+e\+0[2-5]", lambda x: f"{float(x[0]):.0f}", text)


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


def format_place(
    names: Sequence[str], regions: Regions | None, capital: bool = False, most: int = 3
) -> str:
    """Return a phrase such as "at Pz and Cz" or "in the region parietal"."""
    phrase = f"at {format_few(names, most)}"
    if regions:
        phrase = f"in the region{'s' * (len(names) > 1)} {format_few(names, most)}"
    return phrase[0].upper() + phrase[1:] if capital else phrase


def format_test(
    numbers: xr.Dataset, names: tuple[str, str], factor: float = 1.0
) -> dict[str, str]:
    """Return one test's cells as a paper prints them, with sizes times ``factor``."""

    def fill(pattern: str, *keys: str, scale: float = 1.0) -> str:
        """Format some numbers, or return a dash if one is missing."""
        found = [scale * float(numbers.get(key, np.nan)) for key in keys]
        return "–" if np.isnan(found).any() else format_numbers(pattern, *found)

    cells = {}
    for name, side in zip(names, "ab", strict=True):
        cells[f"Mean, {name}"] = fill("{:.3g}", f"mean_{side}", scale=factor)
        cells[f"SD, {name}"] = fill("{:.2g}", f"sd_{side}", scale=factor)
    return cells | {
        "Difference": fill("{:+.3g}", "difference", scale=factor),
        "95% interval": fill("{:+.3g} to {:+.3g}", "low", "high", scale=factor),
        "t": fill("{:.2f}", "t"),
        "df": fill("{:.3g}", "df"),
        "p": fill("{:.2g}", "p"),
        "d": fill("{:+.2f}", "effect_size"),
        "Interaction p": fill("{:.2g}", "interaction_p"),
    }


def make_test_table(heading: str, rows: list[dict[str, str]], keys: list[str]) -> Table:
    """Return the rows of ``format_test`` without empty columns, led by ``keys``."""
    cells = pd.DataFrame(rows)
    is_kept = (cells != "–").any() | (cells.columns == "p")
    main = [*keys, "Difference", "95% interval", "t", "p", "Interaction p"]
    return Table(heading, cells.loc[:, is_kept], main)
