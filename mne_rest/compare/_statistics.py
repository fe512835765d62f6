"""Test differences by permutation, corrected over all columns by the largest |t|."""

import inspect
from math import comb
from typing import Any

import mne
import numpy as np
from scipy.special import nctdtrinc, stdtr

from .._messages import warn
from .._typing import Array
from ..report._summaries import ALPHA, ContrastDesign

_AT_ONCE = 100  # permutations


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


def run_unpaired_test(
    a: Array, b: Array, n_permutations: int, seed: int
) -> tuple[Array, Array]:
    """Return Welch's t and corrected p for each column of two groups' observations."""
    t, null = _shuffle_groups(a, b, n_permutations, seed)
    return t, _compute_p(t, null)


def _shuffle_groups(
    a: Array, b: Array, n_permutations: int, seed: int
) -> tuple[Array, Array]:
    """Return each column's Welch t, and the permutations' largest |t|, sorted."""
    pooled = np.vstack([a, b])
    spread = pooled.std(axis=0)
    varies = spread > 1e-10 * spread.max()
    pooled = (pooled - pooled.mean(axis=0)) * varies / np.where(varies, spread, 1)
    squares = pooled**2

    def compute_t(in_a: Array) -> Array:
        """Return Welch's t for each row of memberships of the first group."""
        means = []
        errors = []
        for group, n in ((in_a, len(a)), (1 - in_a, len(b))):
            means.append(group @ pooled / n)
            errors.append((group @ squares / n - means[-1] ** 2) / (n - 1))
        return (means[0] - means[1]) / np.sqrt(np.maximum(sum(errors), 1e-24))

    membership = (np.arange(len(pooled)) < len(a)).astype(float)
    rng = np.random.default_rng(seed)
    shuffled = rng.permuted(np.tile(membership, (n_permutations - 1, 1)), axis=1)
    chunks = np.split(shuffled, range(_AT_ONCE, len(shuffled), _AT_ONCE))
    largest = [np.abs(compute_t(chunk)).max(axis=1) for chunk in chunks]
    # The observed data count as a permutation that reaches every t.
    return compute_t(membership), np.sort(np.concatenate([*largest, [np.inf]]))


def run_permutation_test(
    a: Array, b: Array, design: ContrastDesign
) -> tuple[Array, Array]:
    """Return t and p for each value of observations that lie along the first axis."""
    flat_a = a.reshape(len(a), -1)
    flat_b = b.reshape(len(b), -1)
    if design.paired:
        t, p = run_paired_test(flat_a - flat_b, design.n_permutations, design.seed)
    else:
        t, p = run_unpaired_test(flat_a, flat_b, design.n_permutations, design.seed)
    return t.reshape(a.shape[1:]), p.reshape(a.shape[1:])


def compute_simultaneous_intervals(
    a: Array, b: Array, design: ContrastDesign
) -> tuple[Array, Array, Array]:
    """Return t, p and the 95% interval's half-width for each column's A minus B.

    The intervals hold for all columns together, and agree with the p values.
    """
    if design.paired:
        t, null = _flip_signs(a - b, design.n_permutations, design.seed)
    else:
        t, null = _shuffle_groups(a, b, design.n_permutations, design.seed)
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


def compute_effect_size(
    a: Array, b: Array, paired: bool, n_tests: int
) -> dict[str, float]:
    """Return Cohen's d, its interval and p by a t test, corrected for ``n_tests``."""
    spread = compute_pooled_sd(a, b, paired)
    error, freedom = compute_standard_error(a, b, paired)
    keys = ("effect_size", "effect_size_low", "effect_size_high", "p")
    if not error > 1e-12 * np.abs([*a, *b]).max():  # Constant, or undefined.
        return dict.fromkeys(keys, np.nan)
    t = (a.mean() - b.mean()) / error
    tail = ALPHA / n_tests / 2
    limits = nctdtrinc(freedom, [1 - tail, tail], t)
    p = min(1, 2 * n_tests * stdtr(freedom, -abs(t)))
    return dict(zip(keys, [*np.r_[t, limits] * error / spread, p], strict=True))
