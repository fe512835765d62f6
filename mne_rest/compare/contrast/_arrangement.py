"""Arrange a study's observations as a design takes them, and name what is compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from matplotlib.figure import Figure

from ..._typing import Array, AxesLike
from ...viz._conditions import draw_values
from ..features._values import Unit, Values
from ..stats._design import Design, Groups, Pairs
from ..stats._skew import compare_skewed_scatter


@dataclass(frozen=True)
class Arrangement:
    """A design whose rows are weighted sums of observations, and the words for it.

    ``rows`` and ``weights`` have shape (n_rows, n_terms), with the rows of A first.
    ``names`` are those of A and B. ``amount`` says how much data there is, and
    ``description`` is the methods' sentence on the design. ``subject`` is a pattern
    that turns the name of a quantity into that of what is tested. ``within`` names
    what each row is of, such as "post − pre", unless the ``names`` say that.
    """

    design: Design
    rows: Array
    weights: Array
    names: tuple[str, str]
    amount: str
    description: str
    subject: str = "{}"
    within: str = ""
    estimate_name: ClassVar[str] = "difference"
    has_conditions: ClassVar[bool] = True
    # The fields of Tests that hold an effect size and its interval, and its name
    effect_size: ClassVar[tuple[tuple[str, ...], str]] = (
        ("effect_size", "effect_size_low", "effect_size_high"),
        "Cohen's d",
    )
    rows_caption: ClassVar[str] = (
        "Each dot is a participant, and each bar is a mean. Lines join any pairs."
    )

    @property
    def label(self) -> str:
        """The effect in the conditions' names, such as "closed − open"."""
        return self.qualify(format_difference(*self.names))

    def qualify(self, text: str) -> str:
        """Add to a title what each row is of."""
        return f"{text}, in {self.within}" if self.within else text

    @property
    def observations(self) -> Array:
        """The indices of the observations that are used."""
        return np.unique(self.rows)

    def take(self, values: Array) -> Array:
        """Return the design's rows, of values that have the observations on axis 1."""
        if self.rows.shape[1] > 1 or (self.weights != 1).any():
            weights = self.weights.T.reshape(
                *self.rows.T.shape, *[1] * (values.ndim - 2)
            )
            terms = zip(self.rows.T, weights, strict=True)
            return np.sum([values[:, rows] * weight for rows, weight in terms], axis=0)
        if np.array_equal(self.rows[:, 0], np.arange(values.shape[1])):
            return values
        return values[:, self.rows[:, 0]]

    def describe_sign(self, sign: float, is_first: bool = True) -> str:
        """Say what a state means, to follow "is", and briefly unless it comes first."""
        a, b = self.names
        if sign == 0:
            between = f" between {a} and {b}" if is_first else ""
            return f"not significantly different{between}"
        word = "higher" if sign > 0 else "lower"
        return f"{word} in {a} than in {b}" if is_first else f"{word} in {a}"

    def name_sign(self, sign: float) -> str:
        """Name a significant state in a word."""
        return "higher" if sign > 0 else "lower"

    def explain_estimate(self) -> str:
        """Say what the table's estimate and its result mean."""
        a, b = self.names
        meaning = f"“higher” means higher in {a} than in {b}"
        return f"the difference is {self.label}, so {meaning}"

    def draw_rows(self, charts: dict, axes: AxesLike, show: bool) -> Figure:
        """Draw each chart's rows under each reference, which are split by condition."""
        return draw_values(charts, self.names, self.design.paired, axes, show)

    def convert_units(self, units: dict[str, Unit]) -> dict[str, Unit]:
        """Return the estimate's unit under each reference, given the values'."""
        return units

    def describe_skew(self, rows: Array) -> str:
        """Return a warning if the rows are such that no test keeps its level."""
        assert isinstance(self.design, Pairs | Groups)
        if not (ratio := compare_skewed_scatter(rows, self.design)):
            return ""
        wider, other = self.names[:: 1 if ratio > 1 else -1]
        return (
            f"The values are skewed, and scatter {max(ratio, 1 / ratio):.1f} times as "
            f"much in {wider} as in {other}. No test keeps its level then, and false "
            "findings are several times as frequent as p says. Trust only very small p "
            "values, or test values that are less skewed, such as logarithms."
        )


def format_difference(a: str, b: str) -> str:
    """Return "a − b", with brackets around any sum."""
    return " − ".join(f"({x})" if " + " in x else x for x in (a, b))


def arrange_conditions(
    values: Values,
    design: Design,
    names: tuple[str, str],
    rows: Sequence[int] | None = None,
) -> Arrangement:
    """Return the plain contrast of the observations ``rows``, by default of all."""
    indices = (
        np.arange(len(values.observations.subjects)) if rows is None else np.array(rows)
    )
    counts: Sequence[int] = design.counts
    things = "participants" if values.is_group else "trials"
    if values.observations.kind in ("block", "stretch"):
        counts = [each.acquisition.n_used for each in values.recordings]
        things = "segments"
    amount = f"{counts[0]} and {counts[1]} {'' if design.paired else 'un'}paired "
    amount += "recordings" if values.is_group else things
    a, b = (f"{name} ({n} {things})" for name, n in zip(names, counts, strict=True))
    kind = "a paired" if design.paired else "an unpaired"
    if values.is_group:
        kind += " (within-subject)" if design.paired else " (between-subjects)"
    whose = "" if values.is_group else " of one participant"
    return Arrangement(
        design,
        indices[:, None],
        np.ones((len(indices), 1)),
        names,
        amount + whose,
        f"We compared {a} with {b}{whose}, in {kind} design.",
    )
