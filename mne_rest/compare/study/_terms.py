"""Read which conditions a test combines in each person, and find who has them all."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

import numpy as np

from ..._messages import format_names
from ..._typing import Array
from ..contrast._arrangement import format_difference
from ..features._values import Observations

ConditionOrWeights: TypeAlias = str | Mapping[str, float]


@dataclass(frozen=True)
class Terms:
    """Conditions with weights that are not zero, and the row of each person in each."""

    weights: dict[str, float]
    rows: dict[str, dict[Hashable, int]]
    everyone: list[Hashable]  # in the study

    @property
    def people(self) -> list[Hashable]:
        """Those who have any of the conditions."""
        return list(dict.fromkeys(key for own in self.rows.values() for key in own))

    @property
    def complete(self) -> list[Hashable]:
        """Those who have all of the conditions."""
        return [each for each in self.people if not self.explain_absence(each)]

    @property
    def is_difference(self) -> bool:
        """Whether the terms are simply one condition minus another."""
        return sorted(self.weights.values()) == [-1, 1]

    @property
    def label(self) -> str:
        """The weighted sum in the conditions' names."""
        a, b = self.name_sides()
        return format_difference(a, b) if b else a

    @property
    def subject(self) -> str:
        """The pattern that turns the name of a quantity into that of its sum."""
        label = self.label.replace("{", "{{").replace("}", "}}")
        if len(self.weights) == 1:
            return f"{{}} ({label})"
        kind = "change" if self.is_difference else "contrast"
        return f"the {kind} {label} in {{}}"

    def describe(self) -> str:
        """Name a person's value, for a methods paragraph."""
        if len(self.weights) == 1:
            return f"value in {self.label}"
        return f"{'change' if self.is_difference else 'weighted sum'} {self.label}"

    def name_sides(self) -> tuple[str, str]:
        """Name the sum of the positive terms, and that of the negative ones."""
        a, b = (
            " + ".join(
                name if abs(weight) == 1 else f"{abs(weight):.3g} × {name}"
                for name, weight in self.weights.items()
                if weight * sign > 0
            )
            for sign in (1, -1)
        )
        return a, b

    def explain_absence(self, person: Hashable) -> str:
        """Say which of the conditions a person lacks, if any."""
        lacking = [name for name, own in self.rows.items() if person not in own]
        return f"no recording in {' or '.join(lacking)}" if lacking else ""

    def list_rows(self, people: Iterable[Hashable]) -> tuple[Array, Array]:
        """Return the observations and their weights, with a row for each person."""
        rows = np.array([[own[each] for own in self.rows.values()] for each in people])
        return rows, np.tile(list(self.weights.values()), (len(rows), 1))


def make_terms(
    observations: Observations, first: ConditionOrWeights, second: str | None
) -> Terms:
    """Return the terms of one condition, of the first minus a second, or of weights."""
    known: dict[str, dict[Hashable, int]] = {}
    for i, condition in enumerate(observations.conditions):
        known.setdefault(condition, {})[observations.subjects[i]] = i
    if isinstance(first, Mapping) and second is not None:
        raise TypeError("Give either two conditions or a dict of weights, not both.")
    names = [*first] if isinstance(first, Mapping) else [first, second]
    for name in names[:1] + [each for each in names[1:] if each is not None]:
        if not isinstance(name, str) or name not in known:
            raise ValueError(
                f"The study has no condition {name!r}. Choose from "
                f"{format_names(known)}."
            )
    if isinstance(first, Mapping):
        weights = _check_weights(first)
    elif first == second:
        raise ValueError(f"Name two different conditions, not {first!r} twice.")
    else:
        weights = {first: 1.0} | ({} if second is None else {second: -1.0})
    everyone = list(dict.fromkeys(observations.subjects))
    return Terms(weights, {name: known[name] for name in weights}, everyone)


def _check_weights(weights: Mapping[str, float]) -> dict[str, float]:
    """Return the weights that are not zero, if they make a contrast."""
    for name, weight in weights.items():
        if not isinstance(weight, Real) or not np.isfinite(float(weight)):
            raise TypeError(f"The weight of {name} must be a number, not {weight!r}.")
    used = {name: float(weight) for name, weight in weights.items() if weight}
    if not used:
        raise ValueError("Give at least two conditions a weight that is not zero.")
    if abs(total := sum(used.values())) > 1e-9 * max(map(abs, used.values())):
        raise ValueError(
            f"The weights must sum to zero, but sum to {total:g}, so they would test "
            "the values' level and no difference. Subtract their mean from each."
        )
    return used
