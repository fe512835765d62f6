"""Divide one subject's two conditions into blocks of segments, and permute those.

Neighbouring segments of EEG resemble each other, so they change condition together.
Only blocks of one size change places. Every permuted estimate then rests on as many
segments as the observed one, and has the same bias.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np

from ..._typing import Array
from ...analysis._segments import Segments
from ._estimates import PreparedRecording, space_stretches

_BLOCKS_IN_SHORTER = 10
_MOST_BLOCKS = 64
_MIXED = 0.7  # of the changes of condition that a random order has


class Block(NamedTuple):
    """A range of the usable segments of the first condition (0) or the second (1)."""

    condition: int
    start: int
    stop: int


@dataclass(frozen=True)
class BlockPermutations:
    """The blocks that enter each estimate in each permutation.

    ``members`` has shape (1 + n_permutations, n_estimates, n_blocks), and begins with
    the observed order. The first ``n_in_a`` estimates are averaged to give A, and the
    others to give B. ``counts`` are the numbers of blocks that
    can change places in each condition, which hold ``block_size`` segments each.
    """

    blocks: list[Block]
    members: Array
    n_in_a: int
    counts: list[int]
    block_size: int

    @property
    def shares(self) -> Array:
        """Each block's share of each estimate's segments, shaped like ``members``."""
        sizes = self.members * np.array([b.stop - b.start for b in self.blocks])
        return sizes / sizes.sum(axis=2, keepdims=True)

    def average_by_condition(self, values: Array) -> tuple[Array, Array]:
        """Average values of shape (n_permutations, n_estimates, ...) in A and in B."""
        n = self.n_in_a
        if values.shape[1] == 2:  # The usual case, in which the mean costs a copy.
            return values[:, 0], values[:, 1]
        return values[:, :n].mean(axis=1), values[:, n:].mean(axis=1)

    def compute_retained_share(self) -> Array:
        """Return the share of a true difference that each permutation leaves."""
        from_a = np.array([block.condition == 0 for block in self.blocks])
        in_a, in_b = self.average_by_condition(self.shares @ from_a)
        return in_a - in_b


def choose_block_size(recordings: list[PreparedRecording]) -> int:
    """Return the number of segments in a block, for these two conditions."""
    lengths = [len(each) for each in recordings]
    size = int(np.ceil(sum(lengths) / _MOST_BLOCKS))
    if not _are_interleaved(*(each.signals.segments for each in recordings)):
        size = max(size, min(lengths) // _BLOCKS_IN_SHORTER)
    return max(1, min(size, min(lengths) // 2))


def _are_interleaved(a: Segments, b: Segments) -> bool:
    """Tell whether the conditions are trials of one recording in a mixed order.

    Slow changes then affect both alike, and long blocks would only cost power.
    """
    if not all(isinstance(each.source, mne.BaseEpochs) for each in (a, b)):
        return False
    trials = np.concatenate([each.source.selection[each.chosen] for each in (a, b)])
    order = np.argsort(trials)
    onsets = np.concatenate([a.events[:, 0], b.events[:, 0]])[order]
    if (np.diff(trials[order]) == 0).any() or (np.diff(onsets) <= 0).any():
        return False
    n_changes = np.count_nonzero(np.diff(order < len(a)))
    by_chance = 2 * len(a) * len(b) / len(order)
    return bool(n_changes >= _MIXED * by_chance)


def permute_blocks(
    lengths: list[int],
    sizes: list[int],
    block_size: int,
    paired: bool,
    n_permutations: int,
    seed: int,
) -> BlockPermutations:
    """Cut conditions of ``lengths`` segments into blocks, and draw permutations.

    A condition's estimates each rest on its entry of ``sizes`` segments. No block
    crosses the edge of an estimate, so a few are shorter than ``block_size``.
    """
    blocks = []
    stretches = []
    for condition, (length, size) in enumerate(zip(lengths, sizes, strict=True)):
        starts = space_stretches(length, size)
        stretches += [Block(condition, start, start + size) for start in starts]
        for first, last in pairwise(np.union1d(starts, starts + size)):
            blocks += [
                Block(condition, start, min(start + block_size, last))
                for start in range(first, last, block_size)
            ]
    observed = np.array([[_contains(s, block) for block in blocks] for s in stretches])
    rng = np.random.default_rng(seed)
    places = np.tile(np.arange(len(blocks)), (1 + n_permutations, 1))
    if paired:
        half = len(blocks) // 2
        counts = [half, half]
        swapped = np.tile(rng.random((n_permutations, half)) < 0.5, 2)
        places[1:] = (places[1:] + half * swapped) % len(blocks)
    else:
        whole = [i for i, b in enumerate(blocks) if b.stop - b.start == block_size]
        counts = [sum(blocks[i].condition == side for i in whole) for side in (0, 1)]
        places[1:, whole] = rng.permuted(places[1:, whole], axis=1)
    n_in_a = sum(stretch.condition == 0 for stretch in stretches)
    members = np.ascontiguousarray(observed[:, places].swapaxes(0, 1))
    return BlockPermutations(blocks, members, n_in_a, counts, block_size)


def _contains(stretch: Block, block: Block) -> bool:
    """Tell whether a block lies within a stretch of its own condition."""
    inside = stretch.start <= block.start and block.stop <= stretch.stop
    return inside and stretch.condition == block.condition
