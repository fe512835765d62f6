"""Define the designs that relate values to a score, whose null permutes the scores.

With scores s of mean 0 and variance 1, the slope of values x is b = mean(s x), and
t = b / sqrt((var(x) - b²) / (n - 2)). If x is standardized too, b is Pearson's r.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations
from math import factorial
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtr
from scipy.stats import rankdata

from ..._typing import Array
from . import _draws
from ._design import Design, Draws, Statistic, compute_inner_products, sum_products

_LEAST_RESIDUAL = 1e-12  # of the variance, so that a perfect correlation has a t


@dataclass(frozen=True)
class Slopes(Design):
    """The regression of one set of values on standardized ``scores``."""

    scores: Array = field(compare=False)
    test_name = "t test"

    @property
    def n_possible(self) -> int:
        """The number of orders of the scores."""
        return factorial(len(self.scores))

    def iter_scores(self, size: int) -> Iterator[Array]:
        """Yield ``size`` rows at a time, each the scores in one order."""
        n = len(self.scores)
        if self.is_exact:
            chunks = _draws.iter_chunks(map(list, permutations(range(n))), size)
        else:
            chunks = _draws.iter_orders(n, self.n_permutations, self.seed, size)
        return (self.scores[orders] for orders in chunks)

    def compute_statistic(self, x: Array) -> Statistic:
        """Return the slope of each value."""
        x = self.standardize(x)
        slope = np.tensordot(self.scores, x - x.mean(axis=0), 1) / len(x)
        variance = _compute_variance(slope, x.var(axis=0), len(x))
        return Statistic(slope, np.sqrt(variance), len(x) - 2)

    def compute_sd(self, x: Array) -> Array:
        """Return NaN, since there is no Cohen's d."""
        return np.full(x.shape[1:], np.nan)

    def list_draws(self, x: Array, size: int) -> list[Draws]:
        """Return the permutations of the scores."""
        return [self._permute(self.standardize(x), size)]

    def _permute(self, x: Array, size: int) -> Draws:
        """Yield the slopes and their variances, for some orders at a time."""
        x = x - x.mean(axis=0)
        total = x.var(axis=0)
        for scores in self.iter_scores(size):
            slopes = scores @ x / len(x)
            yield slopes, _compute_variance(slopes, total, len(x))

    def compute_norms(self, x: Array, size: int) -> Array:
        """Return the squared norm of the covariances with the scores, in each order."""
        products = compute_inner_products(x - x.mean(axis=0))
        return np.concatenate(
            [sum_products(each, products) for each in self.iter_scores(size)]
        )

    def describe_null(self) -> str:
        """Name the permutations."""
        return f"{self.describe_draws()} of the scores"


@dataclass(frozen=True)
class Correlations(Slopes):
    """Pearson's correlation with the scores, or Spearman's if ``by_ranks``."""

    by_ranks: bool
    has_unit = False
    interaction_values = "the slope of the standardized values"
    norm_scaling = ", with the covariance with the scores as the effect"

    def standardize(self, x: Array) -> Array:
        """Return the values or their ranks with mean 0 and variance 1."""
        return _standardize(x, self.by_ranks)

    def scale_rounding(self, rounding: Any) -> float:
        """Return what counts as rounding in a correlation."""
        return 1e-9

    def for_interaction(self) -> Slopes:
        """Return the regression, in which a difference's slope is that of two r."""
        return Slopes(self.counts, self.n_permutations, self.seed, self.scores)

    def compute_interval(self, found: Statistic, critical: Any) -> tuple[Array, Array]:
        """Return Fisher's interval, at the level that a critical t stands for."""
        margin = -ndtri(stdtr(found.df, -critical)) / np.sqrt(len(self.scores) - 3)
        z = np.arctanh(np.clip(found.estimate, -1 + 1e-15, 1 - 1e-15))
        z = np.where(np.isnan(found.error), np.nan, z)
        return np.tanh(z - margin), np.tanh(z + margin)


def make_correlations(
    scores: Array, by_ranks: bool, n_permutations: int, seed: int
) -> Correlations:
    """Return the design that correlates values with these scores."""
    standard = _standardize(scores, by_ranks)
    return Correlations((len(scores),), n_permutations, seed, standard, by_ranks)


def _standardize(x: Array, by_ranks: bool) -> Array:
    """Scale each column, or its ranks, to variance 1. A constant one becomes zero."""
    is_constant = np.ptp(x, axis=0) <= 1e-12 * np.abs(x).max(axis=0)
    x = rankdata(x, axis=0) if by_ranks else x
    return (x - x.mean(axis=0)) / np.where(is_constant, np.inf, x.std(axis=0))


def _compute_variance(slope: Array, total: Array, n: int) -> Array:
    """Return the variance of slopes, given that of the values."""
    return np.maximum(total - slope**2, _LEAST_RESIDUAL * total + 1e-300) / (n - 2)
