"""Describe the observations of a test, and draw their permutations."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice, product
from math import comb
from typing import Any

import numpy as np

from .._typing import Array

ALPHA = 0.05  # the level below which a p value is significant
MAX_PERMUTATIONS = 1_000_000
_MOST_EXACT_FLIPS = 2**13  # beside permutations that are enumerated


def check_permutations(n_permutations: Any, seed: Any) -> None:
    """Raise unless both are whole numbers that make a test possible."""
    whole = all(isinstance(n, int | np.integer) for n in (n_permutations, seed))
    if not whole or not 20 <= n_permutations <= MAX_PERMUTATIONS or seed < 0:
        raise ValueError(
            f"n_permutations must be a whole number from 20 to {MAX_PERMUTATIONS:,}, "
            f"and seed one from 0 up, not {n_permutations!r} and {seed!r}."
        )


@dataclass(frozen=True)
class Design:
    """The numbers of observations in A and in B, and the way to permute them.

    The observations of A come first. Every series of draws begins with the observed
    order, and is the same each time. If ``n_permutations`` allows, it holds every
    possible order once, where an order and its mirror image count as one.
    """

    counts: tuple[int, int]
    paired: bool
    n_permutations: int
    seed: int

    @property
    def n_possible(self) -> int:
        """The number of orders that differ in more than which condition is first."""
        n_a, n_b = self.counts
        if self.paired:
            return 2 ** (n_a - 1)
        return comb(n_a + n_b, n_a) // (2 if n_a == n_b else 1)

    @property
    def is_exact(self) -> bool:
        """Whether every possible order is used."""
        return self.n_possible <= self.n_permutations

    @property
    def n_draws(self) -> int:
        """The number of orders that are used, with the observed one."""
        return min(self.n_possible, self.n_permutations)

    @property
    def n_flips(self) -> int:
        """The number of sign flips that are used, with the observed signs."""
        if self.paired:
            return self.n_draws
        n_possible = 2 ** (sum(self.counts) - 1)
        if self.is_exact and n_possible <= _MOST_EXACT_FLIPS:
            return n_possible
        return min(n_possible, self.n_permutations)

    @property
    def can_be_significant(self) -> bool:
        """Whether a permutation test's least possible p is below the level."""
        return 1 / self.n_draws < ALPHA

    def split(self, values: Array) -> tuple[Array, Array]:
        """Return the observations of A and of B, which lie along the first axis."""
        return values[: self.counts[0]], values[self.counts[0] :]

    def iter_signs(self, size: int) -> Iterator[Array]:
        """Yield ``size`` rows at a time, with a sign for each pair or observation."""
        n = self.counts[0] if self.paired else sum(self.counts)
        if self.n_flips == 2 ** (n - 1):
            yield from _iter_chunks(product([1.0], *[[1.0, -1.0]] * (n - 1)), size)
            return
        for uniform in self._iter_uniform(n, size, stream=0):
            yield np.where(uniform < 0.5, 1.0, -1.0)

    def iter_orders(self, size: int) -> Iterator[Array]:
        """Yield ``size`` rows at a time, each an order of the unpaired observations."""
        n = sum(self.counts)
        if self.is_exact:
            # With equal counts, the second half are the mirror images of the first.
            firsts = islice(combinations(range(n), self.counts[0]), self.n_possible)
            orders = ([*a, *(i for i in range(n) if i not in a)] for a in firsts)
            yield from _iter_chunks(orders, size)
            return
        for uniform in self._iter_uniform(n, size, stream=1):
            yield uniform.argsort(axis=1, kind="stable")

    def _iter_uniform(self, n: int, size: int, stream: int) -> Iterator[Array]:
        """Yield rows of ``n`` uniform numbers. The first is 0, to change nothing."""
        rng = np.random.default_rng([self.seed, stream])
        for first in range(0, self.n_permutations, size):
            uniform = rng.random((min(size, self.n_permutations - first), n))
            if first == 0:
                uniform[0] = 0
            yield uniform

    def describe_limit(self) -> str:
        """Give the least possible p, and say what would lower it."""
        needed = (
            "permutations" if 1 / self.n_possible < ALPHA else "recordings or trials"
        )
        return (
            f"the least possible p is {1 / self.n_draws:.2g}. That takes more {needed}."
        )

    def describe_draws(self) -> str:
        """Name the permutations that are used, for a methods paragraph."""
        if self.is_exact:
            return f"all {self.n_draws} distinct permutations"
        return f"{self.n_draws} random permutations (seed {self.seed})"


def _iter_chunks(rows: Iterator, size: int) -> Iterator[Array]:
    """Yield rows as arrays of at most ``size`` rows."""
    while chunk := list(islice(rows, size)):
        yield np.array(chunk)
