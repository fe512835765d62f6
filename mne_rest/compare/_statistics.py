"""Permutation tests, corrected over all columns by the largest |t|."""

import inspect
from math import comb
from typing import Any

import mne
import numpy as np
from scipy.special import nctdtrinc, stdtr

from .._messages import warn
from .._typing import Array
from ..report._facts import Design

ALPHA = 0.05
_AT_ONCE = 100  # permutations


def check_permutations(n_permutations: Any, seed: Any) -> None:
    """Raise unless both are whole numbers that make a test possible."""
    whole = all(isinstance(n, int | np.integer) for n in (n_permutations, seed))
    if not whole or n_permutations < 20 or seed < 0:
        raise ValueError(
            "n_permutations must be a whole number from 20 up, and seed one from 0 up."
        )


def least_p(counts: list[int], paired: bool, n_permutations: int) -> float:
    """Return the least p that so many observations and permutations can give."""
    if paired:
        ways = 2 ** (counts[0] - 1)
    else:
        ways = comb(sum(counts), counts[0]) // (1 + (counts[0] == counts[1]))
    return 1 / min(ways, n_permutations)


def warn_of_least_p(counts: list[int], paired: bool, n_permutations: int) -> None:
    """Warn where nothing can be significant."""
    if (least := least_p(counts, paired, n_permutations)) >= ALPHA:
        few = least_p(counts, paired, 10**6) >= ALPHA
        warn(
            f"No test can reach p < {ALPHA}, since the least possible p is "
            f"{least:.2g}. "
            f"That takes more {'recordings or trials' if few else 'permutations'}."
        )


def paired_test(
    differences: Array, n_permutations: int, seed: int
) -> tuple[Array, Array]:
    """Return t and p for each column of (observations, tests); NaN where any is NaN."""
    size = np.abs(differences).max(axis=0)
    tested = size > 1e-10 * np.nanmax(size, initial=0)
    t = 0 * size
    p = 0 * size + 1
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
        # Counts tie often, and rounding must not turn a tie into evidence.
        below = np.searchsorted(np.sort(null), np.abs(t[tested]) - 1e-8)
        p[tested] = 1 - below / len(null)
    return t, p


def unpaired_test(
    a: Array, b: Array, n_permutations: int, seed: int
) -> tuple[Array, Array]:
    """Return Welch's t and p. MNE has this test for clusters only."""
    pooled = np.vstack([a, b])
    spread = pooled.std(axis=0)
    varies = spread > 1e-10 * spread.max()
    pooled = (pooled - pooled.mean(axis=0)) * varies / np.where(varies, spread, 1)
    squares = pooled**2

    def t_values(in_a: Array) -> Array:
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
    largest = np.sort(np.concatenate([np.abs(t_values(c)).max(axis=1) for c in chunks]))
    t = t_values(membership)
    below = np.searchsorted(largest, np.abs(t) * (1 - 1e-9))
    return t, 1 - below / n_permutations


def permutation_test(a: Array, b: Array, design: Design) -> tuple[Array, Array]:
    """Return t and p for each value of observations that lie along the first axis."""
    flat_a = a.reshape(len(a), -1)
    flat_b = b.reshape(len(b), -1)
    if design.paired:
        t, p = paired_test(flat_a - flat_b, design.n_permutations, design.seed)
    else:
        t, p = unpaired_test(flat_a, flat_b, design.n_permutations, design.seed)
    return t.reshape(a.shape[1:]), p.reshape(a.shape[1:])


def cohens_spread(a: Array, b: Array, paired: bool) -> Array:
    """Return what Cohen's d divides by, for observations along the first axis."""
    if paired:
        return np.std(a - b, axis=0, ddof=1)
    squares = len(a) * a.var(axis=0) + len(b) * b.var(axis=0)
    return np.sqrt(squares / (len(a) + len(b) - 2))


def effect_size(a: Array, b: Array, paired: bool, n_tests: int) -> dict[str, float]:
    """Return Cohen's d, its interval and p by a t test, corrected for ``n_tests``."""
    spread = cohens_spread(a, b, paired)
    if paired:
        error = spread / np.sqrt(len(a))
        freedom = len(a) - 1
    else:
        parts = np.array([x.var(ddof=1) / len(x) for x in (a, b)])
        error = np.sqrt(parts.sum())
        freedom = error**4 / (parts**2 @ [1 / (len(a) - 1), 1 / (len(b) - 1)] or 1)
    keys = ("effect_size", "effect_size_low", "effect_size_high", "p")
    if not error > 1e-12 * np.abs([*a, *b]).max():  # Constant, or undefined.
        return dict.fromkeys(keys, np.nan)
    t = (a.mean() - b.mean()) / error
    tail = ALPHA / n_tests / 2
    limits = nctdtrinc(freedom, [1 - tail, tail], t)
    p = min(1, 2 * n_tests * stdtr(freedom, -abs(t)))
    return dict(zip(keys, [*np.r_[t, limits] * error / spread, p], strict=True))
