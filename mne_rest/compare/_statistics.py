"""Test differences by permutation, corrected over all columns by the largest |t|."""

import inspect
from dataclasses import dataclass
from itertools import product
from math import comb
from typing import Any

import mne
import numpy as np
from scipy.special import stdtr, stdtrit

from .._messages import warn
from .._typing import Array

ALPHA = 0.05  # the level below which a p value is significant
_AT_ONCE = 100  # permutations


@dataclass(frozen=True)
class ContrastDesign:
    """The way in which two conditions are tested against each other."""

    counts: list[int]  # of observations
    names: tuple[str, str]
    is_group: bool
    paired: bool
    n_permutations: int
    seed: int
    can_be_significant: bool = True

    @property
    def difference_name(self) -> str:
        """The difference in the conditions' names, such as "closed − open"."""
        return " − ".join(self.names)


def check_permutations(n_permutations: Any, seed: Any) -> None:
    """Raise unless both are whole numbers that make a test possible."""
    whole = all(isinstance(n, int | np.integer) for n in (n_permutations, seed))
    if not whole or n_permutations < 20 or seed < 0:
        raise ValueError(
            "n_permutations must be a whole number from 20 up, and seed one from 0 up."
        )


def compute_min_p(counts: list[int], paired: bool, n_permutations: int) -> float:
    """Return the least p that so many observations and permutations can give."""
    if paired:
        ways = 2 ** (counts[0] - 1)
    else:
        ways = comb(sum(counts), counts[0])
        if counts[0] == counts[1]:  # Swapping the groups gives the same |t|.
            ways //= 2
    return 1 / min(ways, n_permutations)


def warn_if_too_few(counts: list[int], paired: bool, n_permutations: int) -> None:
    """Warn if there are too few observations or permutations for any p below 0.05."""
    if (least := compute_min_p(counts, paired, n_permutations)) >= ALPHA:
        few = compute_min_p(counts, paired, 10**6) >= ALPHA
        warn(
            f"No test can reach p < {ALPHA}, since the least possible p is "
            f"{least:.2g}. "
            f"That takes more {'recordings or trials' if few else 'permutations'}."
        )


def run_paired_test(
    differences: Array, n_permutations: int, seed: int
) -> tuple[Array, Array]:
    """Return t and p for each column of (observations, tests); NaN where any is NaN."""
    t, null = _flip_signs(differences, n_permutations, seed)
    return t, _compute_p(t, null)


def _compute_p(t: Array, null: Array) -> Array:
    """Return the share of a sorted null distribution that reaches each |t|."""
    # Counts tie often, and rounding must not turn a tie into evidence.
    below = np.searchsorted(null, np.abs(t) * (1 - 1e-9) - 1e-8)
    return np.where(np.isnan(t), np.nan, 1 - below / len(null))


def _flip_signs(
    differences: Array, n_permutations: int, seed: int
) -> tuple[Array, Array]:
    """Return each column's paired t, and the permutations' largest |t|, sorted."""
    size = np.abs(differences).max(axis=0)
    tested = size > 1e-10 * np.nanmax(size, initial=0)
    t = np.where(np.isnan(size), np.nan, 0.0)
    null = np.zeros(1)
    if tested.any():
        # Where all differ by one size, as counts can, that makes them exactly ±1: no
        # variance then gives an infinite t, where rounding could give NaN.
        chosen = np.round(differences[:, tested] / size[tested], 12)
        test = mne.stats.permutation_t_test
        name = "rng" if "rng" in inspect.signature(test).parameters else "seed"
        with np.errstate(divide="ignore"):
            t[tested], _, null = test(
                chosen, n_permutations, verbose="error", **{name: seed}
            )
    return t, np.sort(null)


def _draw_signs(n: int, n_permutations: int, seed: int) -> Array:
    """Return rows of signs that begin with the observed ones: all, if there are few."""
    if 2 ** (n - 1) <= n_permutations:
        return np.array(list(product([1.0], *[[1.0, -1.0]] * (n - 1))))
    drawn = np.random.default_rng(seed).choice([1.0, -1.0], (n_permutations - 1, n))
    return np.vstack([np.ones(n), drawn])


def _draw_groups(n_a: int, n_b: int, n_permutations: int, seed: int) -> Array:
    """Return rows that mark the first group's members, beginning with the observed."""
    observed = (np.arange(n_a + n_b) < n_a).astype(float)
    rng = np.random.default_rng(seed)
    drawn = rng.permuted(np.tile(observed, (n_permutations - 1, 1)), axis=1)
    return np.vstack([observed, drawn])


def _permute(
    a: Array, b: Array, design: ContrastDesign, shrink: bool = False
) -> tuple[Array, Array]:
    """Return each column's t, and the permutations' largest |t|, sorted.

    With ``shrink``, each column's variance is averaged with the mean of all of them.
    """
    if design.paired and not shrink:
        return _flip_signs(a - b, design.n_permutations, design.seed)
    values = a - b if design.paired else np.vstack([a, b])
    if design.paired:
        rows = _draw_signs(len(a), design.n_permutations, design.seed)
    else:
        rows = _draw_groups(len(a), len(b), design.n_permutations, design.seed)
        values = values - values.mean(axis=0)
    spread = np.sqrt(np.mean(values**2, axis=0))
    values = values * (spread > 1e-10 * spread.max())
    squares = values**2

    def compute_t(chunk: Array) -> Array:
        """Return t for each of some rows of signs or memberships."""
        groups = [chunk] if design.paired else [chunk, chunk - 1]
        difference = variance = np.zeros(())
        for group, n in zip(groups, (len(a), len(b)), strict=False):
            mean = group @ values / n
            difference = difference + mean
            variance = variance + (np.abs(group) @ squares / n - mean**2) / (n - 1)
        if shrink:
            variance = (variance + variance.mean(axis=1, keepdims=True)) / 2
        return difference / np.sqrt(np.maximum(variance, 1e-24 * spread**2 + 1e-300))

    chunks = np.split(rows[1:], range(_AT_ONCE, len(rows) - 1, _AT_ONCE))
    largest = [np.abs(compute_t(chunk)).max(axis=1) for chunk in chunks]
    # The observed data count as a permutation that reaches every t.
    return compute_t(rows[:1])[0], np.sort(np.concatenate([*largest, [np.inf]]))


def run_permutation_test(
    a: Array, b: Array, design: ContrastDesign, shrink: bool = False
) -> tuple[Array, Array]:
    """Return t and p for each value of observations that lie along the first axis.

    ``shrink`` gains power where all the values are of one scale.
    """
    t, null = _permute(a.reshape(len(a), -1), b.reshape(len(b), -1), design, shrink)
    return t.reshape(a.shape[1:]), _compute_p(t, null).reshape(a.shape[1:])


def run_global_test(a: Array, b: Array, design: ContrastDesign) -> float:
    """Return the permutation p of the difference's sum of squares over all columns."""
    if design.paired:
        values = a - b
        weights = _draw_signs(len(a), design.n_permutations, design.seed)
    else:
        values = np.vstack([a, b])
        values -= values.mean(axis=0)
        members = _draw_groups(len(a), len(b), design.n_permutations, design.seed)
        weights = members / len(a) - (1 - members) / len(b)
    sizes = np.sum(weights @ (values @ values.T) * weights, axis=1)
    return float(np.mean(sizes >= sizes[0] - 1e-9 * sizes.max()))


def run_t_test(value: Any, error: Any, freedom: Any, n_tests: int) -> tuple[Any, Any]:
    """Return p and the 95% interval's half-width, both corrected by Bonferroni."""
    p = np.minimum(1, 2 * n_tests * stdtr(freedom, -np.abs(value / error)))
    return p, error * stdtrit(freedom, 1 - ALPHA / n_tests / 2)


def compute_simultaneous_intervals(
    a: Array, b: Array, design: ContrastDesign
) -> tuple[Array, Array, Array]:
    """Return t, p and the 95% interval's half-width for each column's A minus B.

    The intervals hold for all columns together, and agree with the p values.
    """
    t, null = _permute(a, b, design)
    critical = null[-int(np.ceil(ALPHA * len(null) - 1e-9))]
    error = compute_standard_error(a, b, design.paired)[0]
    with np.errstate(invalid="ignore"):
        return t, _compute_p(t, null), critical * error


def compute_standard_error(a: Array, b: Array, paired: bool) -> tuple[Any, Any]:
    """Return the standard error of A minus B, and its degrees of freedom.

    The observations lie along the first axis. Unpaired groups get Welch's formulas.
    """
    if paired:
        return np.std(a - b, axis=0, ddof=1) / np.sqrt(len(a)), len(a) - 1
    of_a = a.var(axis=0, ddof=1) / len(a)
    of_b = b.var(axis=0, ddof=1) / len(b)
    spread = of_a**2 / (len(a) - 1) + of_b**2 / (len(b) - 1)
    return np.sqrt(of_a + of_b), (of_a + of_b) ** 2 / np.where(spread > 0, spread, 1)


def compute_pooled_sd(a: Array, b: Array, paired: bool) -> Array:
    """Return the standard deviation that Cohen's d divides by, over the first axis."""
    if paired:
        return np.std(a - b, axis=0, ddof=1)
    squares = len(a) * a.var(axis=0) + len(b) * b.var(axis=0)
    return np.sqrt(squares / (len(a) + len(b) - 2))
