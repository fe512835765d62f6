"""Test overall quantities under each reference, and their interaction with it.

The interaction is the difference between the conditions under one reference, minus
that under the baseline reference.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import nctdtrinc

from ..._typing import Array
from ...analysis._results import Analysis
from ...measures._graphs import GRAPH_MEASURES
from .._statistics import ALPHA, compute_pooled_sd, compute_standard_error, run_t_test
from ._estimates import Quantities

_ENOUGH_PERMUTATIONS = 500
_EFFECT = ("effect_size", "effect_size_low", "effect_size_high", "p")
INTERACTION = ("interaction", "interaction_low", "interaction_high", "interaction_p")


class Difference(NamedTuple):
    """A difference, its 95% interval and its p, corrected for the same tests."""

    value: float
    low: float
    high: float
    p: float


def _run_t_test(value: float, error: float, freedom: float, n_tests: int) -> Difference:
    """Return a t test of a value with its standard error, corrected by Bonferroni."""
    if not error > 0:
        return Difference(value, np.nan, np.nan, np.nan)
    p, margin = run_t_test(value, error, freedom, n_tests)
    return Difference(value, value - margin, value + margin, p)


@dataclass(frozen=True)
class GroupTest:
    """The t test of two groups' values, with one value for each recording."""

    paired: bool

    def compute_difference(self, a: Array, b: Array) -> float:
        """Return A minus B."""
        return a.mean() - b.mean()

    def test_difference(self, a: Array, b: Array, n_tests: int) -> Difference:
        """Test A minus B, as one of ``n_tests``."""
        error, freedom = compute_standard_error(a, b, self.paired)
        return _run_t_test(self.compute_difference(a, b), error, freedom, n_tests)

    def test_effect(self, a: Array, b: Array, n_tests: int) -> dict[str, float]:
        """Return Cohen's d over recordings, its interval and its p."""
        error, freedom = compute_standard_error(a, b, self.paired)
        if not error > 1e-12 * np.abs([*a, *b]).max():  # Constant, or undefined.
            return dict.fromkeys(_EFFECT, np.nan)
        t = self.compute_difference(a, b) / error
        tail = ALPHA / n_tests / 2
        limits = nctdtrinc(freedom, [1 - tail, tail], t)
        sizes = np.r_[t, limits] * error / compute_pooled_sd(a, b, self.paired)
        p, _ = run_t_test(t, 1.0, freedom, n_tests)
        return dict(zip(_EFFECT, [*sizes, p], strict=True))


@dataclass(frozen=True)
class BlockTest:
    """The test of one subject's values by permutation, with the observed ones first.

    ``retained`` is the share of a true difference that each permutation leaves, and
    ``n_effective`` the ratio of one segment's variance to that of the difference.
    """

    retained: Array
    freedom: int
    n_effective: float

    def compute_difference(self, a: Array, b: Array) -> float:
        """Return the observed A minus B."""
        return float(a[0] - b[0])

    def test_difference(self, a: Array, b: Array, n_tests: int) -> Difference:
        """Test A minus B, as one of ``n_tests``.

        Few permutations give the tail of the null distribution only roughly, and a
        corrected test needs the far tail. In both cases the permutations' spread serves
        as a standard error, and the tail comes from the t distribution.
        """
        differences = (a - b).astype(float)
        if not np.isfinite(differences).all():
            return Difference(differences[0], np.nan, np.nan, np.nan)
        if n_tests == 1 and len(differences) > _ENOUGH_PERMUTATIONS:
            return self._run_permutation_test(differences)
        freedom = 1 / (1 / self.freedom + 1 / (len(differences) - 1))
        error = self._estimate_error(differences)
        return _run_t_test(differences[0], error, freedom, n_tests)

    def test_effect(self, a: Array, b: Array, n_tests: int) -> dict[str, float]:
        """Return d, relative to the spread of single segments, its interval and p."""
        spread = self._estimate_error(a - b) * np.sqrt(self.n_effective)
        if not spread > 1e-6 * np.abs([a[0], b[0]]).max():  # Constant, or undefined.
            return dict.fromkeys(_EFFECT, np.nan)
        *sizes, p = self.test_difference(a, b, n_tests)
        return dict(zip(_EFFECT, [*np.divide(sizes, spread), p], strict=True))

    def _estimate_error(self, differences: Array) -> float:
        """Return the permutations' spread, without the part that the effect causes."""
        residuals = differences - differences[0] * self.retained[: len(differences)]
        return np.sqrt(np.mean(residuals[1:] ** 2) * (1 + 1 / self.freedom))

    def _run_permutation_test(self, differences: Array) -> Difference:
        """Return the permutation p, and the shifts that the test would not reject."""
        value = differences[0]
        p = np.mean(np.abs(differences) >= abs(value) * (1 - 1e-4))
        # Between these two shifts, a permutation is as extreme as the observed data.
        retained = self.retained[: len(differences)]
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = np.sort(
                [
                    (value - differences) / (1 - retained),
                    (value + differences) / (1 + retained),
                ],
                axis=0,
            )
        ends[:, np.abs(retained) > 1 - 1e-9] = [[-np.inf], [np.inf]]
        rank = int(np.ceil(ALPHA * len(differences) - 1e-9))
        return Difference(value, np.sort(ends[0])[rank - 1], np.sort(ends[1])[-rank], p)


def run_overall_tests(
    quantities: dict[str, Quantities], test: GroupTest | BlockTest, analysis: Analysis
) -> dict[str, dict[str, dict[str, float]]]:
    """Return the numbers of the table by effect, by reference and quantity."""
    base = quantities[analysis.baseline]
    if analysis.layout.is_summary:
        family = list(base)
    else:
        family = [name for name in base if name in GRAPH_MEASURES]
    overall: dict[str, dict[str, dict[str, float]]] = {k: {} for k in quantities}
    for label, named in quantities.items():
        for name, (a, b) in named.items():
            n_tests = len(family) if name in family else 1
            numbers = {"difference": test.compute_difference(a, b)}
            own, of_base = (a, b), base[name]
            if name == "band_power" or analysis.quantity.has_signal_unit:
                own, of_base = convert_to_db(a, b), convert_to_db(*base[name])
                numbers["difference_db"] = test.compute_difference(*own)
            # Across people, power is close to log-normal.
            tested = own if isinstance(test, GroupTest) else (a, b)
            numbers |= test.test_effect(*tested, n_tests)
            if np.isnan(numbers["p"]) and abs(numbers.get("difference_db", 0)) > 1e-6:
                numbers["p"] = 0.0  # Everyone has exactly the same gain.
            if label != analysis.baseline:
                n_tests *= len(quantities) - 1
                numbers |= _test_interaction(own, of_base, test, n_tests)
            overall[label][name] = numbers
    return overall


def convert_to_db(a: Array, b: Array) -> tuple[Array, Array]:
    """Return powers in decibels, in which a gain is the same under every reference."""
    a, b = (10 * np.log10(np.where(each > 0, each, np.nan)) for each in (a, b))
    return a, b


def _test_interaction(
    own: tuple[Array, Array],
    base: tuple[Array, Array],
    test: GroupTest | BlockTest,
    n_tests: int,
) -> dict[str, float]:
    """Test whether A minus B differs between a reference and the baseline."""
    n = min(len(own[0]), len(base[0])) if isinstance(test, BlockTest) else None
    a, b = (x[:n] - y[:n] for x, y in zip(own, base, strict=True))
    result = test.test_difference(a, b, n_tests)
    if abs(result.value) <= 1e-7 * np.abs(np.concatenate(base)).max():
        # Such a difference is rounding, however consistent it is.
        result = Difference(0.0, np.fmin(result.low, 0), np.fmax(result.high, 0), 1.0)
    return dict(zip(INTERACTION, result, strict=True))
