"""Draw the sign flips and the orders of a permutation test, from a seed.

Every series of draws begins with the observed order, and is the same each time.
"""

from collections.abc import Iterator
from itertools import islice, product
from typing import Any

import numpy as np

from ..._typing import Array

ALPHA = 0.05  # the level below which a p value is significant
MAX_PERMUTATIONS = 1_000_000
_LARGEST = 1e5  # Beyond it, rounding decides the order.


def check_permutations(n_permutations: Any, seed: Any) -> None:
    """Raise unless both are whole numbers that make a test possible."""
    whole = all(isinstance(n, int | np.integer) for n in (n_permutations, seed))
    if not whole or not 20 <= n_permutations <= MAX_PERMUTATIONS or seed < 0:
        raise ValueError(
            f"n_permutations must be a whole number from 20 to {MAX_PERMUTATIONS:,}, "
            f"and seed one from 0 up, not {n_permutations!r} and {seed!r}."
        )


def iter_signs(n: int, count: int, seed: int, size: int) -> Iterator[Array]:
    """Yield ``count`` rows of ``n`` signs, ``size`` at a time, and all if it can."""
    if count == 2 ** (n - 1):
        yield from iter_chunks(product([1.0], *[[1.0, -1.0]] * (n - 1)), size)
        return
    for uniform in _iter_uniform(n, count, [seed, 0], size):
        yield np.where(uniform < 0.5, 1.0, -1.0)


def iter_orders(n: int, count: int, seed: int, size: int) -> Iterator[Array]:
    """Yield ``count`` random orders of ``n`` things, ``size`` at a time."""
    for uniform in _iter_uniform(n, count, [seed, 1], size):
        yield uniform.argsort(axis=1, kind="stable")


def iter_chunks(rows: Iterator, size: int) -> Iterator[Array]:
    """Yield rows as arrays of at most ``size`` rows."""
    while chunk := list(islice(rows, size)):
        yield np.array(chunk)


def _iter_uniform(n: int, count: int, seed: list[int], size: int) -> Iterator[Array]:
    """Yield rows of ``n`` uniform numbers. The first is 0, to change nothing."""
    rng = np.random.default_rng(seed)
    for first in range(0, count, size):
        uniform = rng.random((min(size, count - first), n))
        if first == 0:
            uniform[0] = 0
        yield uniform


def compute_p(
    statistic: Any, null: Array, tolerance: float = 1e-6, largest: float = _LARGEST
) -> Array:
    """Return the share of a null distribution that reaches each statistic's size."""
    # Counts tie often, and rounding must not turn a tie into evidence.
    size = np.minimum(np.abs(statistic), largest) * (1 - tolerance) - 1e-8
    return (len(null) - np.searchsorted(np.sort(null), size)) / len(null)


def count_tail(n_draws: int, level: float = ALPHA) -> int:
    """Return the fewest draws that reach a statistic which is not significant."""
    return int(np.ceil(level * n_draws - 1e-9))
