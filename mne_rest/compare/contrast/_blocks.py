"""Permute blocks of one subject's segments, and estimate a method in each permutation.

Neighbouring segments of EEG resemble each other, so they change condition together.
Only blocks of one size change places. Every permuted estimate then rests on as many
segments as the observed one, and has the same bias.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress, pairwise
from typing import NamedTuple

import mne
import numpy as np

from ..._typing import Array
from ...analysis._regions import Regions
from ...analysis._runner import AnalysisRunner
from ...analysis._segments import Segments
from ...analysis.methods._estimators import (
    StreamingEstimator,
    Sums,
    merge_sums,
    sum_blocks,
)
from ..features._estimates import PreparedRecording, get_values, space_stretches
from ..features._places import Places
from ..stats._design import Groups, Pairs, make_design

_BLOCKS_IN_SHORTER = 10
_MOST_BLOCKS = 64
_MIXED = 0.7  # of the changes of condition that a random order has
_AT_ONCE = 2**17  # values, so that they stay in the processor's cache


class SegmentRange(NamedTuple):
    """A range of the usable segments of the first condition (0) or the second (1)."""

    condition: int
    start: int
    stop: int


@dataclass(frozen=True)
class BlockPermutations:
    """The blocks that enter each estimate in each permutation.

    ``members`` has shape (n_draws, n_estimates, n_blocks), and begins with the observed
    order. The first ``n_in_a`` estimates are averaged to give A, and the others to give
    B. The blocks with the indices ``movable`` can change places, and are the
    observations of the ``design``.
    """

    blocks: list[SegmentRange]
    members: Array
    n_in_a: int
    movable: Array
    design: Pairs | Groups
    _inverses: dict[int, Array] = field(default_factory=dict)  # by the number of draws

    @cached_property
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

    def compute_influence(self, differences: Array) -> Array:
        """Return a value for each movable block, from the draws' A minus B.

        ``differences`` has shape (n_draws, n_values), and may end early. The values are
        those whose means explain the differences best, so if the method is a mean they
        are the blocks' own, up to a constant. Their A minus B is the observed one.
        """
        n_draws = len(differences)
        if n_draws not in self._inverses:
            in_a, in_b = self.average_by_condition(self.shares[:n_draws])
            weights = (in_a - in_b)[:, self.movable]
            # Enumerated draws leave out their mirror images, which this puts back.
            is_half = self.design.is_exact and len(set(self.design.counts)) == 1
            centre = 0 if is_half else weights.mean(axis=0)
            self._inverses[n_draws] = np.linalg.pinv(weights - centre, 1e-6)
        values = self._inverses[n_draws] @ differences
        a, b = self.design.split(values)
        a += differences[0] - (a.mean(axis=0) - b.mean(axis=0))
        return values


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
        stretches += [SegmentRange(condition, start, start + size) for start in starts]
        for first, last in pairwise(np.union1d(starts, starts + size)):
            blocks += [
                SegmentRange(condition, start, min(start + block_size, last))
                for start in range(first, last, block_size)
            ]
    observed = np.array([[_contains(s, block) for block in blocks] for s in stretches])
    # Pairs have the same blocks, so their short ones can be swapped too.
    movable = np.flatnonzero([paired or b.stop - b.start == block_size for b in blocks])
    n_a = sum(blocks[i].condition == 0 for i in movable)
    design = make_design((n_a, len(movable) - n_a), paired, n_permutations, seed)
    places = np.tile(np.arange(len(blocks)), (design.n_draws, 1))
    if isinstance(design, Pairs):
        swapped = np.tile(np.vstack([*design.iter_signs(1000)]) < 0, 2)
        places = (places + n_a * swapped) % len(blocks)
    else:
        orders = np.vstack([*design.iter_orders(1000)])
        places[:, movable] = movable[orders.argsort(axis=1)]
    n_in_a = sum(stretch.condition == 0 for stretch in stretches)
    members = np.ascontiguousarray(observed[:, places].swapaxes(0, 1))
    return BlockPermutations(blocks, members, n_in_a, movable, design)


def _contains(stretch: SegmentRange, block: SegmentRange) -> bool:
    """Tell whether a block lies within a stretch of its own condition."""
    inside = stretch.start <= block.start and block.stop <= stretch.stop
    return inside and stretch.condition == block.condition


class PermutedEstimates(ABC):
    """The estimates of all permutations, which are handed out a few links at a time."""

    permutations: BlockPermutations

    @abstractmethod
    def iter_chunks(self, label: str, tested: Array) -> Iterator[Array]:
        """Yield arrays of shape (n_permutations, n_estimates, n_values).

        Together they hold one reference's values where the mask ``tested`` is true, in
        the mask's order.
        """


@dataclass
class BlockMeans(PermutedEstimates):
    """Estimates that are means of the blocks' own values, given by reference."""

    permutations: BlockPermutations
    values: dict[str, Array]

    def iter_chunks(self, label: str, tested: Array) -> Iterator[Array]:
        """Yield weighted means of the blocks' values."""
        shares = self.permutations.shares
        rows = shares.reshape(-1, shares.shape[2])
        values = self.values[label][:, tested]
        step = max(1, _AT_ONCE // len(rows))
        for first in range(0, values.shape[1], step):
            means = rows @ values[:, first : first + step]
            yield means.reshape(*shares.shape[:2], -1)


class BlockSums(PermutedEstimates):
    """Estimates of any streaming method, each finalised from its blocks' sums."""

    def __init__(
        self,
        permutations: BlockPermutations,
        recordings: list[PreparedRecording],
        size: int,
    ) -> None:
        self.permutations = permutations
        estimator = _get_estimator(recordings[0].runner)
        layout = recordings[0].config.method.quantity.layout
        sums = list(_iter_block_sums(permutations, recordings))
        self.values: dict[str, list[Array]] = {}
        for members in permutations.members.reshape(-1, len(sums)):
            total = merge_sums(list(compress(sums, members)))
            for label, estimate in estimator.finalize(total, size).items():
                values = get_values(estimate, layout)[0].astype(np.float32)
                self.values.setdefault(label, []).append(values)

    def iter_chunks(self, label: str, tested: Array) -> Iterator[Array]:
        """Yield all of the values at once."""
        values = np.array([each[tested] for each in self.values[label]])
        yield values.reshape(*self.permutations.members.shape[:2], -1)


class BlockCrossSpectra(PermutedEstimates):
    """Estimates of a spectral measure, for all permutations in one matrix product.

    Single precision halves the time and memory, and is ample for a null distribution.
    """

    def __init__(
        self,
        permutations: BlockPermutations,
        recordings: list[PreparedRecording],
        size: int,
    ) -> None:
        self.permutations = permutations
        self.size = size
        links = _get_estimator(recordings[0].runner).by_link
        self.measure = links.measure
        self.terms: dict[str, list[Array]] = {}  # the blocks are on the first axis
        n_blocks = len(permutations.blocks)
        for i, sums in enumerate(_iter_block_sums(permutations, recordings)):
            for label in recordings[0].signals.matrices:
                terms = self.measure.list_link_terms(links.get_sums(sums, label))
                if i == 0:
                    self.terms[label] = [
                        np.empty((n_blocks, *each.shape), each.dtype) for each in terms
                    ]
                for stored, term in zip(self.terms[label], terms, strict=True):
                    stored[i] = term

    def iter_chunks(self, label: str, tested: Array) -> Iterator[Array]:
        """Yield the band's mean of the measure, for a few links at a time."""
        members = self.permutations.members
        columns = members.reshape(-1, members.shape[2]).T.astype(np.float32, order="C")
        power, *terms = self.terms[label]
        with np.errstate(divide="ignore"):
            scale = _sum_blocks(columns, power) ** np.float32(-0.5)
        seeds, targets = np.tril_indices(len(tested), -1)
        links = np.flatnonzero(tested[seeds, targets])
        n_bins = power.shape[2]
        bin_weights = np.full(n_bins, 1 / n_bins, np.float32)
        typed = [columns.astype(term.dtype) for term in terms]

        def estimate(some: Array) -> Array:
            """Return some links' estimates, of shape (n_links, n_columns)."""
            sums = [
                _sum_blocks(each, term[:, some])
                for each, term in zip(typed, terms, strict=True)
            ]
            if self.measure.sum_segments is None:
                sums[0] *= scale[seeds[some]] * scale[targets[some]]
            values = bin_weights @ self.measure.compute_links(self.size, sums)
            return np.abs(values) if np.iscomplexobj(values) else values

        # The mean over the bins leaves room in the cache for several steps' links.
        step = max(1, _AT_ONCE // (columns.shape[1] * n_bins))
        for first in range(0, len(links), step * n_bins):
            chunk = links[first : first + step * n_bins]
            parts = np.split(chunk, range(step, len(chunk), step))
            values = np.concatenate([estimate(some) for some in parts])
            yield values.T.reshape(*members.shape[:2], -1)


@dataclass
class RegionMeans(PermutedEstimates):
    """The means over regions of other estimates, given their distinct values."""

    permutations: BlockPermutations
    of_electrodes: PermutedEstimates
    distinct: dict[str, Places]  # by reference
    regions: Regions

    def iter_chunks(self, label: str, tested: Array) -> Iterator[Array]:
        """Yield all of the regions' values at once."""
        distinct = self.distinct[label]
        if not tested.any():
            return
        values = np.concatenate(
            [*self.of_electrodes.iter_chunks(label, distinct.mask)], 2
        )
        parts = np.split(values, range(50, len(values), 50))
        means = [
            self.regions.average(expand_places(distinct, x), tested.ndim == 2)
            for x in parts
        ]
        yield np.concatenate(means)[..., tested]


def expand_places(places: Places, values: Array) -> Array:
    """Return values of shape (..., n_places) with whole vectors or matrices last."""
    n = places.mask.ndim
    return np.moveaxis(
        places.expand(np.moveaxis(values, -1, 0)), range(n), range(-n, 0)
    )


def _sum_blocks(columns: Array, terms: Array) -> Array:
    """Return each column's sum of the terms, of shape (n, n_bins, n_columns).

    ``columns`` has shape (n_blocks, n_columns), and ``terms`` (n_blocks, n, n_bins).
    """
    flat = terms.reshape(len(terms), -1).T
    return (flat @ columns).reshape(*terms.shape[1:], -1)


def _get_estimator(runner: AnalysisRunner) -> StreamingEstimator:
    """Return a runner's estimator, which the caller knows to be a streaming one."""
    assert isinstance(runner.estimator, StreamingEstimator)
    return runner.estimator


def _iter_block_sums(
    permutations: BlockPermutations, recordings: list[PreparedRecording]
) -> Iterator[Sums]:
    """Yield the method's sums over the segments of each block."""
    for block in permutations.blocks:
        recording = recordings[block.condition]
        estimator = _get_estimator(recording.runner)
        n_bins = 0 if estimator.by_link else recording.runner.n_bins  # 0: the band's
        signals = recording.select(block.start, block.stop)
        yield sum_blocks(signals.iter_blocks(n_bins), estimator.accumulate)[0]


def estimate_blocks(
    permutations: BlockPermutations, recordings: list[PreparedRecording]
) -> dict[str, Array]:
    """Return a streaming method's estimate in each block, by reference."""
    values: dict[str, list[Array]] = {}
    layout = recordings[0].config.method.quantity.layout
    sums = _iter_block_sums(permutations, recordings)
    for block, own in zip(permutations.blocks, sums, strict=True):
        estimator = _get_estimator(recordings[block.condition].runner)
        estimates = estimator.finalize(own, block.stop - block.start)
        for label, estimate in estimates.items():
            values.setdefault(label, []).append(get_values(estimate, layout)[0])
    return {label: np.array(each) for label, each in values.items()}
