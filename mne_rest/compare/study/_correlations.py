"""Arrange a study for the correlation of its values with a score."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import skew

from ..._messages import format_names
from ..._typing import Array, AxesLike
from ...viz._conditions import draw_scatter
from ..contrast._arrangement import Arrangement
from ..contrast._testing import InferenceSettings
from ..features._values import Unit
from ..stats._scores import make_correlations
from ._contrasts import Arranged, check_count
from ._terms import Terms

ScoresLike: TypeAlias = Mapping[Hashable, float] | pd.Series
_METHODS = {"pearson": "Pearson's", "spearman": "Spearman's rank"}
_FEWEST = 4  # people, for Fisher's interval
_FEWEST_RANKS = 8  # Fewer have too few orders for the t distribution.
_SKEWED = 1.5


@dataclass(frozen=True, kw_only=True)
class Correlation(Arrangement):
    """Each person's value beside a score, whose name is the second of the ``names``."""

    scores: Array = field(compare=False)
    method: str
    estimate_name = "r"
    has_conditions = False
    effect_size = (("estimate", "low", "high"), "r")
    rows_caption = (
        "Each dot is a participant. Pearson's correlation has its least-squares line."
    )

    @property
    def label(self) -> str:
        """The effect, such as "correlation with age"."""
        return self.qualify(f"correlation with {self.names[1]}")

    def describe_sign(self, sign: float, is_first: bool = True) -> str:
        """Say what a state means, to follow "is", and briefly unless it comes first."""
        how = f"{self.name_sign(sign)}ly" if sign else "not significantly"
        return f"{how} correlated" + f" with {self.names[1]}" * is_first

    def name_sign(self, sign: float) -> str:
        """Name a significant state in a word."""
        return "positive" if sign > 0 else "negative"

    def explain_estimate(self) -> str:
        """Say what the table's estimate means."""
        return f"r is {_METHODS[self.method]} correlation with {self.names[1]}"

    def draw_rows(self, charts: dict, axes: AxesLike, show: bool) -> Figure:
        """Draw each chart's rows against the scores, under each reference."""
        name = self.names[1].removeprefix("the ")
        has_line = self.method == "pearson"
        return draw_scatter(charts, self.scores, name, has_line, axes, show)

    def convert_units(self, units: dict[str, Unit]) -> dict[str, Unit]:
        """Return no unit under any reference."""
        return dict.fromkeys(units, Unit())

    def describe_skew(self, rows: Array) -> str:
        """Return a warning if the scores are such that t does not keep its level."""
        if self.method == "spearman":
            if len(self.scores) >= _FEWEST_RANKS:
                return ""
            return (
                f"With only {len(self.scores)} participants, the p of a rank "
                "correlation can be too small. Trust only very small p values."
            )
        if abs(skewness := skew(self.scores)) < _SKEWED:
            return ""
        return (
            f"The scores are skewed (skewness {skewness:+.1f}), so a few participants "
            "decide Pearson's r, and false findings can be more frequent than p says. "
            "Look at the scatter plot, and use method='spearman'."
        )


def arrange_correlation(
    terms: Terms,
    scores: ScoresLike,
    method: str,
    has_others: bool,
    settings: InferenceSettings,
) -> Arranged:
    """Match scores to people by name. ``has_others`` says if conditions need names."""
    if method not in _METHODS:
        raise ValueError(f"method must be 'pearson' or 'spearman', not {method!r}.")
    known = _check_scores(scores)
    people = [each for each in terms.complete if each in known]
    if known and not set(known) & set(terms.people):
        raise ValueError(
            f"The scores are of {[*known][:3]}, but the study knows its people as "
            f"{terms.people[:3]}. Give the scores the same keys, or the same index."
        )
    who = f"who have a score and {format_names(terms.weights)}"
    check_count(len(people), _FEWEST, who)
    numbers = np.array([known[each] for each in people])
    if np.ptp(numbers) <= 1e-12 * np.abs(numbers).max():
        raise ValueError(
            f"The scores are constant ({numbers[0]:g} for all {len(people)} people), "
            "so nothing can correlate with them. Give scores that differ."
        )
    given = getattr(scores, "name", None)
    name = given if isinstance(given, str) and given else "the score"
    arrangement = Correlation(
        make_correlations(numbers, method == "spearman", *settings.draws),
        *terms.list_rows(people),
        (terms.label, name),
        f"{len(people)} participants",
        f"We related each participant's {terms.describe()} to {name} by "
        f"{_METHODS[method]} correlation, over {len(people)} participants, with "
        "intervals from Fisher's z transformation.",
        terms.subject if has_others else "{}",
        terms.label if has_others else "",
        scores=numbers,
        method=method,
    )
    expected = [x for x in terms.everyone if x in known or x in terms.people]
    others = [each for each in expected if each not in people]
    return arrangement, {x: terms.explain_absence(x) or "no score" for x in others}


def _check_scores(scores: ScoresLike) -> dict[Hashable, float]:
    """Return the scores that are not missing, by person."""
    if not isinstance(scores, Mapping | pd.Series):
        raise TypeError(
            "scores must be a dict or a pandas Series that says whose each score is, "
            f"such as {{'s01': 24, 's02': 31}}, not {type(scores).__name__}."
        )
    if isinstance(scores, pd.Series) and scores.index.has_duplicates:
        twice = scores.index[scores.index.duplicated()].unique()
        raise ValueError(
            f"There are several scores of {format_names(twice, 6)}. Give each person "
            "one."
        )
    known = {}
    for person, score in scores.items():
        if pd.isna(score) is True or score is np.ma.masked:
            continue
        if not isinstance(score, Real | np.bool_) or np.isinf(float(score)):
            raise ValueError(
                f"The score of {person} must be a finite number, not {score!r}. Write "
                "a missing one as None or NaN."
            )
        known[person] = float(score)
    return known
