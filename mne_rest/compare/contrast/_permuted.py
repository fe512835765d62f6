"""Compute a method's estimates for every permutation of one subject's blocks."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import compress

import numpy as np

from ..._typing import Array
from ...analysis._runner import AnalysisRunner
from ...analysis.methods._estimators import StreamingEstimator, Sums, merge_sums
from ._blocks import BlockPermutations
from ._estimates import PreparedRecording, get_values

_AT_ONCE = 2**17  # values, so that they stay in the processor's cache


class PermutedEstimates(ABC):
    """The estimates of all permutations, which are handed out a few links at a time."""

    permutations: BlockPermutations

    @abstractmethod
    def iter_chunks(self, label: str, tested: Array) -> Iterator[Array]:
        """Yield arrays of shape (n_permutations, n_estimates, n_values).

        Together they hold one reference's values where the mask ``tested`` is true, in
        the mask's order.
        """


class BlockMeans(PermutedEstimates):
    """Estimates that are means of the blocks' own values, given by reference."""

    def __init__(
        self, permutations: BlockPermutations, values: dict[str, Array]
    ) -> None:
        self.permutations = permutations
        self.values = values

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
        sums = list(_iter_block_sums(permutations, recordings))
        self.values: dict[str, list[Array]] = {}
        for members in permutations.members.reshape(-1, len(sums)):
            total = merge_sums(list(compress(sums, members)))
            for label, estimate in estimator.finalize(total, size).items():
                values = get_values(estimate).astype(np.float32)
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
        assert links is not None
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
        yield recording.runner.sum_terms(recording.select(block.start, block.stop))


def estimate_blocks(
    permutations: BlockPermutations, recordings: list[PreparedRecording]
) -> dict[str, Array]:
    """Return a streaming method's estimate in each block, by reference."""
    values: dict[str, list[Array]] = {}
    sums = _iter_block_sums(permutations, recordings)
    for block, own in zip(permutations.blocks, sums, strict=True):
        estimator = _get_estimator(recordings[block.condition].runner)
        estimates = estimator.finalize(own, block.stop - block.start)
        for label, estimate in estimates.items():
            values.setdefault(label, []).append(get_values(estimate))
    return {label: np.array(each) for label, each in values.items()}
