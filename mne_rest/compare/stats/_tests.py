"""Test values under a design: one by one, or together by the largest t.

Every test takes values of shape (n_observations, ...), a Design, and a mask of the
values to test. It returns Tests in the shape of one observation, with NaN where nothing
is tested. Each 95% interval agrees with its p.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import nctdtrinc, stdtr, stdtrit

from ..._typing import Array
from ._design import Design
from ._draws import ALPHA, compute_p, count_tail

_ROUNDING = 1e-10  # relative to the largest value
_AT_ONCE = 2**17  # values of all draws in a chunk, to stay in the cache
_FEWEST_AT_ONCE = 32  # draws, for the matrix product to be efficient


class Tests(NamedTuple):
    """The numbers of some tests. The effect size is Cohen's d.

    ``cluster`` numbers any clusters from 1 by their mass, and is 0 outside them.
    """

    estimate: Any
    t: Any = np.nan
    df: Any = np.nan
    p: Any = np.nan
    low: Any = np.nan
    high: Any = np.nan
    effect_size: Any = np.nan
    effect_size_low: Any = np.nan
    effect_size_high: Any = np.nan
    cluster: Any = np.nan


@dataclass(frozen=True)
class Inference(ABC):
    """A way to test a family of values, which is repeated in ``n_bands`` bands.

    The p values and intervals are corrected for that number by Bonferroni.
    """

    n_bands: int = 1

    def run(self, values: Array, design: Design, where: Any = True) -> Tests:
        """Test the finite values ``where`` a mask is true."""
        shape = values.shape[1:]
        x = values.reshape(len(values), -1)
        is_tested = np.broadcast_to(where, shape).ravel() & np.isfinite(x).all(axis=0)
        tests = self._run_columns(x, design, is_tested)
        return Tests(*(np.broadcast_to(k, x.shape[1:]).reshape(shape) for k in tests))

    @abstractmethod
    def _run_columns(self, x: Array, design: Design, is_tested: Array) -> Tests:
        """Test the marked columns of values of shape (n_observations, n_values)."""

    @abstractmethod
    def describe(self, design: Design, n_values: int, things: str) -> str:
        """Say how so many things are tested, to follow "tested"."""

    def repeat(self, counts: list[int]) -> "Inference":
        """Return the test of several sets of so many places, one after the other."""
        return self

    def describe_briefly(self, design: Design, n_values: int) -> str:
        """Name just the correction, for tests over the references too."""
        if self.permutes(design, n_values):
            return "with the same correction, over the references too"
        if n_values == 1:
            return "by the same test"
        return "by t tests with Bonferroni correction over the references too"

    def permutes(self, design: Design, n_values: int) -> bool:
        """Tell whether the p of so many values rests on permutations."""
        return True


@dataclass(frozen=True)
class TTest(Inference):
    """The design's t test, corrected by Bonferroni for ``n_tests``.

    By default that is the number of values that are tested.
    """

    n_tests: int | None = None

    def _run_columns(self, x: Array, design: Design, is_tested: Array) -> Tests:
        n_tests = self.n_bands * (self.n_tests or max(1, is_tested.sum()))
        found = design.compute_statistic(x)
        estimate, error, df = found
        rounding = 1e-12 * np.abs(x).max(axis=0)
        is_tested = is_tested & find_varying(x, design, rounding)
        has_error = error > design.scale_rounding(rounding)
        error = np.where(is_tested & has_error, error, np.nan)
        t = estimate / error
        p, critical = compute_t_tail(t, df, n_tests)
        # Pairs that all differ by one amount have no t, but their signs can be counted.
        is_uniform = is_tested & ~has_error & (np.abs(estimate) > 1e3 * rounding)
        p = np.where(is_uniform, min(1, n_tests * 0.5 ** (design.counts[0] - 1)), p)
        to_d = error / np.where(np.isnan(t), np.nan, design.compute_sd(x))
        return Tests(
            estimate,
            t,
            np.where(np.isnan(t), np.nan, df),
            p,
            *design.compute_interval(found._replace(error=error), critical),
            t * to_d,
            *(limit * to_d for limit in compute_noncentral_limits(t, df, n_tests)),
        )

    def describe(self, design: Design, n_values: int, things: str) -> str:
        """Name the t test, and any correction."""
        if (n_tests := self.n_tests or n_values) == 1:
            return f"by a two-sided {design.test_name}"
        return (
            f"by two-sided {design.test_name}s, with Bonferroni correction for "
            f"{n_tests} {things}"
        )

    def permutes(self, design: Design, n_values: int) -> bool:
        """Return False, since the p comes from the t distribution."""
        return False


@dataclass(frozen=True)
class MaxT(Inference):
    """The permutation test that corrects for all values by their largest |t|.

    With ``shrink``, each variance is averaged with the mean of all of them, which gains
    power if the values are of one scale.
    """

    shrink: bool = False

    def _run_columns(self, x: Array, design: Design, is_tested: Array) -> Tests:
        found = design.compute_statistic(x)
        estimate, error, df = found
        is_used = find_testable(estimate, error, is_tested)
        t = np.where(is_tested, 0.0, np.nan)
        p = t + 1
        critical = 0.0
        if is_used.any():
            with np.errstate(divide="ignore"):
                plain_t = estimate[is_used] / error[is_used]
                if self.shrink:
                    error = np.sqrt((error**2 + np.mean(error[is_used] ** 2)) / 2)
                t[is_used] = estimate[is_used] / error[is_used]
            used = x if is_used.all() else x[:, is_used]
            p[is_used], critical = self._permute(used, design, t[is_used], plain_t)
        if not design.can_be_significant_in(self.n_bands):
            critical = np.inf
        found = found._replace(error=np.where(is_tested, error, np.nan))
        return Tests(
            estimate,
            t,
            np.where(is_tested, df, np.nan),
            np.minimum(1, self.n_bands * p),
            *design.compute_interval(found, critical),
        )

    def _permute(
        self, x: Array, design: Design, t: Array, plain_t: Array
    ) -> tuple[Array, float]:
        """Return the p of each t within its band, and the critical t."""
        nulls = design.compute_largest_t(x, choose_chunk_size(len(t)), self.shrink)
        for null in nulls:
            null[0] = np.abs(t).max()
        level = ALPHA / self.n_bands
        p_values = [compute_p(t, null) for null in nulls]
        limits = [np.sort(null)[-count_tail(len(null), level)] for null in nulls]
        if df := design.least_df:
            # Flips that leave a small group whole repeat the largest effect, which then
            # hides all others. Bonferroni's test bounds their p.
            bound = compute_t_tail(plain_t, df, len(t))[0]
            limit = compute_t_tail(0, df, len(t) * self.n_bands)[1]
            p_values[-1] = np.minimum(p_values[-1], bound)
            limits[-1] = min(limits[-1], limit)
        return np.max(p_values, axis=0), max(limits)

    def describe(self, design: Design, n_values: int, things: str) -> str:
        """Name the correction and its draws."""
        text = (
            f"by {design.test_name}s that were corrected over the {things} by the "
            f"maximum statistic, with p values from {design.describe_null()}"
        )
        if design.least_df:
            text += (
                ", after that of the sign flips had been capped by Bonferroni's test "
                "with the smaller group's degrees of freedom"
            )
        if self.shrink:
            text += ". In these tests, each variance was averaged with the mean of all"
        return text


@dataclass(frozen=True)
class PlannedTest(Inference):
    """The test of a few planned values: by the largest |t|, or else by Bonferroni.

    One value needs no permutations, and too few of them could find nothing.
    """

    shrink: bool = False

    def permutes(self, design: Design, n_values: int) -> bool:
        """Tell whether so many values are corrected by their largest |t|."""
        return n_values > 1 and design.can_be_significant_in(self.n_bands)

    def _choose(self, design: Design, n_values: int) -> Inference:
        """Return the test for this number of values."""
        if self.permutes(design, n_values):
            return MaxT(self.n_bands, self.shrink)
        return TTest(self.n_bands)

    def _run_columns(self, x: Array, design: Design, is_tested: Array) -> Tests:
        tests = self._choose(design, is_tested.sum()).run(x, design, is_tested)
        return tests._replace(effect_size_low=np.nan, effect_size_high=np.nan)

    def describe(self, design: Design, n_values: int, things: str) -> str:
        """Name the test that so many values get."""
        return self._choose(design, n_values).describe(design, n_values, things)


def choose_chunk_size(n_values: int, fewest: int = _FEWEST_AT_ONCE) -> int:
    """Return how many draws of so many values are made at a time."""
    return max(fewest, _AT_ONCE // n_values)


def find_testable(estimate: Array, error: Array, is_tested: Array) -> Array:
    """Mask the tested values whose estimate or error is more than rounding."""
    spread = np.where(is_tested, np.hypot(estimate, error), 0)
    return spread > _ROUNDING * spread.max(initial=0)


def compute_t_tail(t: Any, df: Any, n_tests: Any) -> tuple[Any, Any]:
    """Return the two-sided p and the critical t, both corrected by Bonferroni."""
    p = np.minimum(1, 2 * n_tests * stdtr(df, -np.abs(t)))
    return p, stdtrit(df, 1 - ALPHA / n_tests / 2)


def compute_noncentral_limits(t: Any, df: Any, n_tests: Any) -> tuple[Any, Any]:
    """Return the 95% interval of the noncentrality behind a t, corrected likewise."""
    tail = ALPHA / n_tests / 2
    return nctdtrinc(df, 1 - tail, t), nctdtrinc(df, tail, t)


def run_global_test(values: Array, design: Design) -> float:
    """Return the permutation p of the effect's sum of squares over all the values."""
    x = values.reshape(len(values), -1)
    null = design.compute_norms(x, choose_chunk_size(len(x)))
    return float(compute_p(null[0], null))


def compute_effect_size(values: Array, design: Design, estimate: Array) -> Array:
    """Return Cohen's d, which for pairs is relative to their differences' scatter."""
    sd = design.compute_sd(values)
    return estimate / np.where(sd > 1e-12 * np.abs(values).max(axis=0), sd, np.nan)


def find_varying(values: Array, design: Design, rounding: Any = 0) -> Array:
    """Mask the values that vary by more than rounding within a condition.

    The others are flat channels, or copies of one recording, and are no evidence.
    """
    return np.max([np.ptp(x, axis=0) for x in design.split(values)], axis=0) > rounding
