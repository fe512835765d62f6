"""Define the designs of a test: each is a statistic, and the draws of its null.

The values ``x`` have shape (n_observations, n_values), with those of A first.

Pairs are permuted by flipping the signs of their differences. Groups can be permuted
only if they scatter alike, so the signs of their observations are flipped as well,
which needs each group to be symmetric instead (Winkler 2014). The larger of the two p
values holds if either assumption does.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice
from math import comb
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from ..._typing import Array
from . import _draws
from ._draws import ALPHA

# Some draws at a time: their estimates and variances, each (n_draws, n_values)
Draws: TypeAlias = Iterator[tuple[Array, Array]]
_MOST_EXACT_FLIPS = 2**13  # beside permutations that are enumerated


class Statistic(NamedTuple):
    """An estimate, its standard error and the degrees of freedom of their ratio."""

    estimate: Array
    error: Array
    df: Any


@dataclass(frozen=True)
class Design(ABC):
    """The numbers of observations, and the way to test and to permute them.

    If ``n_permutations`` allows, the draws hold every possible order once, where an
    order and its mirror image count as one.
    """

    counts: tuple[int, ...]
    n_permutations: int
    seed: int
    paired: ClassVar[bool] = False
    has_unit: ClassVar[bool] = True  # whether the estimate has that of the values
    # The words of a methods paragraph
    test_name: ClassVar[str]
    interaction_values: ClassVar[str] = "the values"
    norm_scaling: ClassVar[str] = ""

    @property
    @abstractmethod
    def n_possible(self) -> int:
        """The number of distinct orders."""

    @property
    def is_exact(self) -> bool:
        """Whether every possible order is used."""
        return self.n_possible <= self.n_permutations

    @property
    def n_draws(self) -> int:
        """The number of orders that are used, with the observed one."""
        return min(self.n_possible, self.n_permutations)

    @property
    def can_be_significant(self) -> bool:
        """Whether a permutation test's least possible p is below the level."""
        return self.can_be_significant_in(1)

    def can_be_significant_in(self, n_bands: int) -> bool:
        """Tell whether it still is after the correction for so many bands."""
        return n_bands / self.n_draws < ALPHA

    @property
    def df(self) -> int:
        """The degrees of freedom of t, if all observations scatter alike."""
        return self.counts[0] - 1 if self.paired else sum(self.counts) - 2

    @property
    def least_df(self) -> int | None:
        """The df of a t test that bounds the p of the last kind of draws, if any."""
        return None

    def split(self, x: Array) -> list[Array]:
        """Return the observations of each condition, which lie along the first axis."""
        return np.split(x, np.cumsum(self.counts)[:-1])

    @abstractmethod
    def compute_statistic(self, x: Array) -> Statistic:
        """Return the estimate of each value, with its standard error."""

    @abstractmethod
    def compute_sd(self, x: Array) -> Array:
        """Return the standard deviation that Cohen's d divides by."""

    def scale_rounding(self, rounding: Any) -> Any:
        """Return what counts as rounding in an estimate, given that in the values."""
        return rounding

    def standardize(self, x: Array) -> Array:
        """Return values on a scale on which two references' effects can be compared."""
        return x

    def for_interaction(self) -> "Design":
        """Return the design that tests a difference of standardized values."""
        return self

    def compute_interval(self, found: Statistic, critical: Any) -> tuple[Array, Array]:
        """Return the limits within which |t| stays below a critical value."""
        with np.errstate(invalid="ignore"):
            margin = critical * found.error
        return found.estimate - margin, found.estimate + margin

    @abstractmethod
    def list_draws(self, x: Array, size: int) -> list[Draws]:
        """Return each kind of draws, which come ``size`` at a time."""

    def compute_largest_t(self, x: Array, size: int, shrink: bool) -> list[Array]:
        """Return the largest |t| of each draw, for each kind of draws."""
        nulls = []
        for draws in self.list_draws(x, size):
            largest = []
            for estimate, variance in draws:
                if shrink:
                    variance = (variance + variance.mean(axis=1, keepdims=True)) / 2
                largest.append(np.max(estimate**2 / variance, axis=1))
            nulls.append(np.sqrt(np.concatenate(largest)))
        return nulls

    @abstractmethod
    def compute_norms(self, x: Array, size: int) -> Array:
        """Return for each draw the size of the effect over all values together.

        One matrix of the observations' inner products serves all the draws.
        """

    def describe_limit(self, n_bands: int = 1) -> str:
        """Give the least possible p, and say what would lower it."""
        needed = (
            "permutations"
            if n_bands / self.n_possible < ALPHA
            else "recordings or trials"
        )
        least = min(1, n_bands / self.n_draws)
        return f"the least possible p is {least:.2g}. That takes more {needed}."

    def describe_draws(self) -> str:
        """Name the permutations that are used, for a methods paragraph."""
        if self.is_exact:
            return f"all {self.n_draws} distinct permutations"
        return f"{self.n_draws} random permutations (seed {self.seed})"

    @abstractmethod
    def describe_null(self) -> str:
        """Name every kind of draws, to follow "with p values from"."""


class Pairs(Design):
    """Two conditions whose observations match one to one."""

    paired = True
    test_name = "paired t test"

    @property
    def n_possible(self) -> int:
        """The number of ways to flip signs, without mirror images."""
        return 2 ** (self.counts[0] - 1)

    def iter_signs(self, size: int) -> Iterator[Array]:
        """Yield ``size`` rows at a time, with a sign for each pair."""
        return _draws.iter_signs(self.counts[0], self.n_draws, self.seed, size)

    def compute_statistic(self, x: Array) -> Statistic:
        """Return the mean of A minus B."""
        a, b = self.split(x)
        error = self.compute_sd(x) / np.sqrt(len(a))
        return Statistic(a.mean(axis=0) - b.mean(axis=0), error, len(a) - 1)

    def compute_sd(self, x: Array) -> Array:
        """Return the standard deviation of the differences."""
        return np.std(np.subtract(*self.split(x)), axis=0, ddof=1)

    def list_draws(self, x: Array, size: int) -> list[Draws]:
        """Return the sign flips of the differences."""
        return [_flip_signs([np.subtract(*self.split(x))], self.iter_signs(size))]

    def compute_largest_t(self, x: Array, size: int, shrink: bool) -> list[Array]:
        """Return the largest |t| of each flip, from one matrix product if it can.

        A flip keeps the sum of squares, so t rises with r = sum / sqrt(n squares).
        """
        if shrink:
            return super().compute_largest_t(x, size, shrink)
        x = np.subtract(*self.split(x))
        x /= np.sqrt(len(x) * np.einsum("ij,ij->j", x, x))
        largest = []
        for signs in self.iter_signs(size):
            sums = signs @ x
            largest.append(np.maximum(sums.max(axis=1), -sums.min(axis=1)))
        r = np.concatenate(largest)
        return [r * np.sqrt((len(x) - 1) / np.maximum(1 - r**2, 1e-300))]

    def compute_norms(self, x: Array, size: int) -> Array:
        """Return the squared norm of the summed differences, for each flip."""
        products = compute_inner_products(np.subtract(*self.split(x)))
        return np.concatenate(
            [sum_products(s, products) for s in self.iter_signs(size)]
        )

    def describe_null(self) -> str:
        """Name the sign flips."""
        return f"{self.describe_draws()} of the signs of the differences"


class Groups(Design):
    """Two conditions of other observations, which may differ in number and scatter."""

    test_name = "Welch t test"
    norm_scaling = " and divided by its expectation from the scatter"

    @property
    def n_possible(self) -> int:
        """The number of ways to form the groups, without mirror images."""
        n_a, n_b = self.counts
        return comb(n_a + n_b, n_a) // (2 if n_a == n_b else 1)

    @property
    def n_flips(self) -> int:
        """The number of sign flips that are used, with the observed signs."""
        n_possible = 2 ** (sum(self.counts) - 1)
        if self.is_exact and n_possible <= _MOST_EXACT_FLIPS:
            return n_possible
        return min(n_possible, self.n_permutations)

    @property
    def least_df(self) -> int:
        """The smaller group's df, with which t holds for any variances (Hsu 1938)."""
        return min(self.counts) - 1

    def iter_signs(self, size: int) -> Iterator[Array]:
        """Yield ``size`` rows at a time, with a sign for each observation."""
        return _draws.iter_signs(sum(self.counts), self.n_flips, self.seed, size)

    def iter_orders(self, size: int) -> Iterator[Array]:
        """Yield ``size`` rows at a time, each an order of the observations."""
        n = sum(self.counts)
        if not self.is_exact:
            return _draws.iter_orders(n, self.n_permutations, self.seed, size)
        # With equal counts, the second half are the mirror images of the first.
        firsts = islice(combinations(range(n), self.counts[0]), self.n_possible)
        orders = ([*a, *(i for i in range(n) if i not in a)] for a in firsts)
        return _draws.iter_chunks(orders, size)

    def compute_statistic(self, x: Array) -> Statistic:
        """Return the mean of A minus that of B, with Welch's error and df."""
        a, b = self.split(x)
        of_a, of_b = (each.var(axis=0, ddof=1) / len(each) for each in (a, b))
        spread = of_a**2 / (len(a) - 1) + of_b**2 / (len(b) - 1)
        df = (of_a + of_b) ** 2 / np.where(spread > 0, spread, 1)
        return Statistic(a.mean(axis=0) - b.mean(axis=0), np.sqrt(of_a + of_b), df)

    def compute_sd(self, x: Array) -> Array:
        """Return the pooled standard deviation."""
        squares = sum(len(each) * each.var(axis=0) for each in self.split(x))
        return np.sqrt(squares / (len(x) - 2))

    def list_draws(self, x: Array, size: int) -> list[Draws]:
        """Return the permutations, and the sign flips around the common mean."""
        return [self._permute(x, size), self._flip(x, size)]

    def _permute(self, x: Array, size: int) -> Draws:
        """Yield A minus B and Welch's variance of it, for some orders at a time."""
        n_a, n_b = self.counts
        floor = _compute_floor(x)
        x = x - x.mean(axis=0)
        squares = x**2
        total = squares.sum(axis=0)
        for orders in self.iter_orders(size):
            in_a = (orders.argsort(axis=1) < n_a).astype(float)
            sum_a = in_a @ x  # That of B is its negative.
            squares_a = in_a @ squares
            variance = _compute_variance_of_mean(sum_a, squares_a, n_a)
            variance += _compute_variance_of_mean(sum_a, total - squares_a, n_b)
            yield sum_a * (1 / n_a + 1 / n_b), np.maximum(variance, floor)

    def _flip(self, x: Array, size: int) -> Draws:
        """Yield the same for some sign flips at a time."""
        a, b = self.split(x)
        centre = _pool_means(a, b)
        yield from _flip_signs([a - centre, centre - b], self.iter_signs(size))

    def compute_norms(self, x: Array, size: int) -> Array:
        """Return the norm of A minus B over its expectation, for each permutation.

        That is tr(S_a)/n_a + tr(S_b)/n_b, which allows for the groups' scatter.
        """
        products = compute_inner_products(x - x.mean(axis=0))
        ratios = []
        for orders in self.iter_orders(size):
            in_a = orders.argsort(axis=1) < self.counts[0]
            means = [in_a / self.counts[0], ~in_a / self.counts[1]]
            expected = sum(
                (mean @ np.diag(products) - sum_products(mean, products)) / (n - 1)
                for mean, n in zip(means, self.counts, strict=True)
            )
            squared = np.abs(sum_products(means[0] - means[1], products))
            ratios.append(np.sqrt(squared / np.maximum(expected, 1e-16)))
        return np.concatenate(ratios)

    def describe_null(self) -> str:
        """Name the permutations and the sign flips."""
        return (
            f"{self.describe_draws()} and from {self.n_flips} sign flips (Winkler "
            "2014). To allow for unequal variances, the larger of the two was taken"
        )


def make_design(
    counts: tuple[int, ...], paired: bool, n_permutations: int, seed: int
) -> Pairs | Groups:
    """Return the design of two conditions with these numbers of observations."""
    return (Pairs if paired else Groups)(counts, n_permutations, seed)


def compute_inner_products(x: Array) -> Array:
    """Return the observations' inner products, scaled to a trace of one."""
    products = x @ x.T
    return products / (np.trace(products) or 1)


def sum_products(weights: Array, products: Array) -> Array:
    """Return the squared norm of each weighted sum of the observations."""
    return np.sum(weights @ products * weights, axis=1)


def _flip_signs(groups: list[Array], chunks: Iterator[Array]) -> Draws:
    """Yield the sum of the groups' means and its variance, for each chunk of signs."""
    squares = [np.sum(group**2, axis=0) for group in groups]
    floor = _compute_floor(np.vstack(groups))
    for signs in chunks:
        estimate: Any = 0.0
        variance: Any = 0.0
        parts = np.split(signs, [len(groups[0])], axis=1)
        for group, own, total in zip(groups, parts, squares, strict=False):
            sums = own @ group
            estimate += sums / len(group)
            variance += _compute_variance_of_mean(sums, total, len(group))
        yield estimate, np.maximum(variance, floor)


def _compute_floor(x: Array) -> Array:
    """Return the variance of each column below which there is only rounding."""
    return 1e-24 * np.mean(x**2, axis=0) + 1e-300


def _compute_variance_of_mean(sums: Array, squares: Array, n: int) -> Array:
    """Return the variance of a mean of n values, from their sum and sum of squares."""
    return (squares - sums**2 / n) / (n * (n - 1))


def _pool_means(a: Array, b: Array) -> Array:
    """Return the mean of two groups' means, weighted by their precisions.

    A small group seems precise in some columns by chance, and centring those on it
    would hide how extreme they are. So it gets no more weight than it has on average.
    """
    small, large = sorted((a, b), key=len)
    of_small, of_large = (x.var(axis=0, ddof=1) / len(x) for x in (small, large))
    ratio = (of_small + 1e-300) / (of_large + 1e-12 * of_small + 1e-300)
    if len(small) < len(large):
        ratio = np.maximum(ratio, ratio.mean())
    return (small.mean(axis=0) + ratio * large.mean(axis=0)) / (1 + ratio)
