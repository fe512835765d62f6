"""Read from the tests what was found, and how that fares under the references.

The verdict, the tables and the figures are all written from these values.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Array
from ..features._values import Role
from ._family import Family

COLUMNS = [
    *("reference", "band", "place", "estimate", "low", "high", "unit"),
    *("t", "df", "p", "interaction_p"),
]
_NUMBERS = [
    *("estimate", "low", "high", "t", "df", "p", "interaction_p", "is_interaction"),
    *("state", "mean_a", "sd_a", "mean_b", "sd_b", "effect_size"),
]


class GlobalTest(NamedTuple):
    """The test of the whole field, which is the same under every common reference."""

    p: float = np.nan
    is_significant: bool = False
    method: str = ""


class Finding(NamedTuple):
    """One question's rows, of which each reference has one, and their outcome."""

    band: str
    place: str
    rows: pd.DataFrame
    outcome: str


@dataclass(frozen=True)
class Findings:
    """The families of tests, of which the one in the ``role`` decides the outcome."""

    role: Role
    families: dict[Role, Family]
    whole_field: GlobalTest
    has_clusters: ClassVar[bool] = False

    @property
    def primary(self) -> Family:
        """The tests on which the outcome, the verdict and the first table rest."""
        return self.families[self.role]

    @property
    def others(self) -> dict[Role, Family]:
        """The further tests."""
        return {k: each for k, each in self.families.items() if k is not self.role}

    @cached_property
    def peak(self) -> tuple[int, ...]:
        """The band, place and any sample on which most references agree."""
        return find_peak(self.primary.states, self.primary.tests.t.values)

    @cached_property
    def outcome(self) -> str:
        """How the clearest finding fares under the references."""
        states = self.primary.states
        at_peak = np.moveaxis(states, 0, -1)[self.peak]
        sign = next((x for x in at_peak if abs(x) == 1), np.nan)
        flat = states.reshape(len(states), -1)
        # Bipolar pairs are no electrodes, so any of them will do.
        found = np.where(
            self._has_own_places, (np.abs(flat) == 1).any(axis=1), at_peak == sign
        )
        tests = self.primary.tests
        differs = "is_interaction" in tests and bool(tests.is_interaction.values.any())
        return choose_outcome(
            np.where(np.isnan(flat).all(axis=1), np.nan, found), differs
        )

    @cached_property
    def _has_own_places(self) -> Array:
        """A mask of the references that have values, but at none of the baseline's."""
        return find_own_places(self.primary.tests.estimate.values)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """A row for each test that the outcome rests on, with the peak's rows first.

        The column ``finding`` numbers the questions.
        """
        family = self.primary
        if not family.axes:
            has_values = np.isfinite(family.tests.estimate.values)
            # An electrode that is the reference keeps its row, which has no test.
            shown = has_values | (has_values[0] & ~self._has_own_places[:, None, None])
            indices = np.argwhere(
                (shown if shown.any() else ~shown).transpose(1, 2, 0)
            )[:, [2, 0, 1]]
            questions = indices[:, 1] * has_values.shape[2] + indices[:, 2]
            return tabulate_tests(family, indices).assign(finding=questions)
        indices = np.array(
            [i for band in range(family.states.shape[1]) for i in self._quote(band)]
        )
        rows = tabulate_tests(family, indices).assign(finding=indices[:, 1])
        if "interaction_p" in family.tests:  # Its test is of all samples together.
            p = family.tests.interaction_p.values
            least = np.fmin.reduce(p.reshape(*p.shape[:2], -1), axis=2)
            differs = family.tests.is_interaction.values.reshape(*p.shape[:2], -1).any(
                axis=2
            )
            where = tuple(indices.T[:2])
            rows = rows.assign(
                interaction_p=least[where], is_interaction=differs[where]
            )
        return rows

    def _quote(self, band: int) -> list[tuple[int, ...]]:
        """Return the sample that stands for a band, under each reference."""
        states, t = (
            x[:, [band]] for x in (self.primary.states, self.primary.tests.t.values)
        )
        peak = find_peak(states, t)[1:]
        return [
            (i, band, *(find_peak(states[[i]], t[[i]])[1:] if is_own else peak))
            for i, is_own in enumerate(self._has_own_places)
        ]

    @cached_property
    def findings(self) -> list[Finding]:
        """Each question, beginning with the one that has the contrast's outcome."""
        tests = self.primary.tests
        lead = tests.band.values[self.peak[0]], tests.place.values[self.peak[1]]
        found = []
        for _, rows in self.rows.groupby("finding", sort=False):
            where = rows.band.iloc[0], rows.place.iloc[0]
            outcome = choose_outcome(rows.state.to_numpy(), rows.is_interaction.any())
            found.append(
                Finding(*where, rows, self.outcome if where == lead else outcome)
            )
        return sorted(found, key=lambda each: (each.band, each.place) != lead)

    def list_places(self) -> list[str]:
        """Return the places at which the findings are best seen, the first's first."""
        return list(dict.fromkeys(each.place for each in self.findings))

    def to_data_frame(self) -> pd.DataFrame:
        """Return the public columns of the rows."""
        return self.rows[[*COLUMNS, *self.primary.axes]].copy()


def tabulate_tests(family: Family, indices: Array) -> pd.DataFrame:
    """Return a row for each of a family's tests with these indices."""
    tests = family.tests
    where = tuple(indices.T)
    columns = {
        dim: tests[dim].values[i]
        for dim, i in zip(tests.state.dims, where, strict=True)
    }
    columns["unit"] = np.array(
        [family.units[k].name for k in columns["reference"]], object
    )
    for name in _NUMBERS:
        missing = False if name == "is_interaction" else np.nan
        columns[name] = (
            tests[name].values[where]
            if name in tests
            else np.full(len(indices), missing)
        )
    return pd.DataFrame(columns)


def find_own_places(estimates: Array) -> Array:
    """Mask the references that have values, but at none of the baseline's places."""
    has_values = np.isfinite(estimates).reshape(len(estimates), -1)
    shares = (has_values & has_values[0]).any(axis=1)
    return has_values.any(axis=1) & ~shares & has_values[0].any()


def find_peak(states: Array, t: Array) -> tuple[int, ...]:
    """Return the index of the clearest effect of the first reference that has one.

    The references lie along the first axis. An effect on which more of them agree comes
    first, and an electrode that one makes flat has the last place among equals.
    """
    flat = states.reshape(len(states), -1)
    is_shared = ~find_own_places(states)
    first = ((np.abs(flat) == 1).any(axis=1) & is_shared).argmax()
    size = np.nan_to_num(np.abs(t[first]).ravel(), nan=-1)
    n_tested = np.isfinite(flat[is_shared]).sum(axis=0)
    n_agreeing = (flat * flat[first] == 1).sum(axis=0)
    best = np.lexsort([size, n_tested, n_agreeing])[-1]
    return tuple(int(i) for i in np.unravel_index(best, states.shape[1:]))


def find_agreement(states: Array) -> tuple[Array, Array]:
    """Mask what is significant under any reference, and alike under all that test it.

    The references lie along the first axis.
    """
    anywhere = np.asarray((np.abs(states) == 1).any(axis=0))
    total = np.abs(np.nansum(states, axis=0))
    return anywhere, anywhere & (total == np.isfinite(states).sum(axis=0))


def choose_outcome(states: Array, has_interaction: bool) -> str:
    """Return "holds", "depends", "inconclusive" or "none" for each reference's state.

    That a difference is significant under one reference and not under another does not
    show that the references differ. Only the interaction can show that.
    """
    anywhere, everywhere = find_agreement(states)
    if not anywhere:
        return "none"
    if everywhere:
        is_alone = len(states) > 1 and np.isfinite(states).sum() == 1
        return "inconclusive" if is_alone else "holds"
    return "depends" if has_interaction else "inconclusive"


def list_outcomes(family: Family) -> Array:
    """Return the outcome at each band and place of a family that has interactions."""
    differs = family.tests.is_interaction.values.any(axis=0)
    outcomes = np.empty(differs.shape, object)
    for index in np.ndindex(differs.shape):
        outcomes[index] = choose_outcome(family.states[:, *index], differs[index])
    return outcomes
