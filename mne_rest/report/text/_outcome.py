"""Write the sentences on a contrast's outcome, which ERPs and measures share."""

import pandas as pd

from .._summaries import ContrastSummary
from ._phrases import format_under

CONTRAST_TITLE = "Does the finding survive the reference?"
OPENINGS = {
    "holds": "The finding holds",
    "depends": "The finding depends on the reference",
    "inconclusive": "The result is inconclusive",
    "none": "There is no finding",
}
TOO_LITTLE = (
    "Too little data to say. With so few observations or permutations, no permutation "
    "test can be significant."
)
_ALPHA = 0.05
_COLUMNS = ["significant", "difference", "difference_db", "interaction_p"]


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
    differing = list(numbers.index[numbers.interaction_p < _ALPHA])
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
