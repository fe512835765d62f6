"""Write the sentences on a contrast's outcome, which ERPs and measures share."""

import pandas as pd

from .._summaries import ALPHA, ContrastDesign, ContrastSummary
from ._phrases import format_under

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
        "other references. Name the reference wherever you give its size. Check first "
        "that no warning on this page explains the difference."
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
_COLUMNS = ["significant", "difference", "difference_db", "interaction_p"]


def write_advice(summary: ContrastSummary) -> str:
    """Say what to report and to check, given the outcome."""
    return ADVICE[summary.outcome].format(base=format_under(summary.run.baseline))


def describe_conditions(design: ContrastDesign, counts: list[int], unit: str) -> str:
    """Name the two conditions with their amounts of data, such as "80 trials"."""
    named = [
        f"{name} ({n} {unit})" for name, n in zip(design.names, counts, strict=True)
    ]
    kind = "a paired" if design.paired else "an unpaired"
    return f"{named[0]} with {named[1]}, in {kind} design"


def get_numbers(summary: ContrastSummary, quantity: str) -> pd.DataFrame:
    """Return a quantity's tests, with a row for each reference."""
    rows = summary.effects[summary.effects.quantity == quantity]
    numbers = rows.pivot(index="reference", columns="measure", values="value")
    return numbers.reindex(list(summary.run.references), columns=_COLUMNS)


def describe_range(sizes: pd.Series, pattern: str) -> str:
    """Name the smallest and the largest of the references' differences."""
    by_size = sizes.dropna().abs().sort_values().index
    if by_size.empty:
        return ""
    least, most = (pattern.format(sizes[k]) for k in by_size[[0, -1]])
    if least == most:
        return f"is {least}"
    return (
        f"ranges from {least} {format_under(by_size[0])} to {most} "
        f"{format_under(by_size[-1])}"
    )


def describe_interaction(numbers: pd.DataFrame, outcome: str) -> str:
    """Say under which references the difference is not the baseline's."""
    if outcome == "none" or numbers.interaction_p.isna().all():
        return ""
    differing = list(numbers.index[numbers.interaction_p < ALPHA])
    if differing:
        return (
            f"The size of the difference {format_under(*differing)} differs "
            f"significantly from that {format_under(numbers.index[0])}."
        )
    sentence = (
        "The references do not differ significantly in the size of the difference"
    )
    if outcome == "holds":
        return f"{sentence}."
    return f"{sentence}, so these data do not show that the reference matters."


def list_untested(numbers: pd.DataFrame) -> str:
    """Name the references whose interaction with the baseline has no test."""
    labels = numbers.index[1:][numbers.interaction_p.isna()[1:]]
    if labels.empty:
        return ""

    return f"The size {format_under(*labels)} cannot be compared with the others."
