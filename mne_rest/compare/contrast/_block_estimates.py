"""Estimate a method in one subject's two conditions, and in their permutations."""

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Array
from ...analysis._bands import mask_bands
from ...analysis._results import Analysis
from ...analysis.methods._estimators import BatchEstimator
from ..features._estimates import (
    PreparedRecording,
    needs_equal_lengths,
    space_stretches,
)
from ..features._places import Places
from ._blocks import (
    BlockCrossSpectra,
    BlockMeans,
    BlockSums,
    PermutedEstimates,
    RegionMeans,
    choose_block_size,
    estimate_blocks,
    permute_blocks,
)

_MOST_CROSS_SPECTRA = 2e8  # values of all blocks together, which take 1 to 2 GB
_MOST_VALUES = 50_000  # in the estimates of one permutation, for other methods


@dataclass(frozen=True)
class BlockEstimates:
    """The permuted estimates, and the rows of the table of values.

    The rows are the blocks where the result is a mean of those, and otherwise the
    stretches of equal length. ``rows`` holds their values by reference, and ``sizes``
    their numbers of segments in A and in B.
    """

    permuted: PermutedEstimates
    rows: dict[str, Array]
    row_name: str
    sizes: tuple[list[int], list[int]]
    analysis: Analysis
    block_size: int  # in segments


def estimate_in_blocks(
    recordings: list[PreparedRecording], paired: bool, n_permutations: int, seed: int
) -> BlockEstimates:
    """Return the estimates of one band, with any regions in place of electrodes."""
    estimates = _estimate(recordings, paired, n_permutations, seed)
    regions = recordings[0].config.regions
    analysis = replace(estimates.analysis, regions=regions)
    if (
        regions is None
        or analysis.layout.is_summary
        or analysis.quantity.is_multivariate
    ):
        return replace(estimates, analysis=analysis)
    has_links = analysis.layout.has_links
    rows = {k: regions.average(x, has_links) for k, x in estimates.rows.items()}
    places = {label: find_defined(x) for label, x in estimates.rows.items()}
    permuted = estimates.permuted
    permuted = RegionMeans(permuted.permutations, permuted, places, regions)
    return replace(estimates, permuted=permuted, rows=rows, analysis=analysis)


def find_defined(rows: Array) -> Places:
    """Return the places at which all of one reference's rows have a value."""
    places = Places.from_estimates([""] * rows.shape[1], rows)
    return replace(places, mask=places.mask & np.isfinite(rows).all(axis=0))


def _estimate_stretches(
    recording: PreparedRecording, starts: Array, size: int
) -> tuple[dict[str, Array], Analysis]:
    """Return the electrodes' values in each stretch, and the last one's analysis."""
    found = recording.estimate(starts, size, by_region=False)
    return {label: x[:, 0] for label, x in found.values.items()}, found.analysis


def _estimate(
    recordings: list[PreparedRecording], paired: bool, n_permutations: int, seed: int
) -> BlockEstimates:
    """Estimate the method in the two conditions and in their permutations."""
    lengths = [len(each) for each in recordings]
    is_mean = not needs_equal_lengths(recordings[0].config.method.quantity)
    sizes = lengths if is_mean else [min(lengths)] * 2
    block_size = choose_block_size(recordings)
    permutations = permute_blocks(
        lengths, sizes, block_size, paired, n_permutations, seed
    )
    if not (is_mean or _can_sum_blocks(recordings, *permutations.members.shape[1:])):
        return _estimate_by_block(recordings, paired, n_permutations, seed)
    starts = [space_stretches(*each) for each in zip(lengths, sizes, strict=True)]
    (a, _), (b, analysis) = (
        _estimate_stretches(each, own, size)
        for each, own, size in zip(recordings, starts, sizes, strict=True)
    )
    if is_mean:
        rows = {
            # A channel is flat in the whole condition, and not in a single block.
            k: np.where(np.isnan(a[k] + b[k]), np.nan, values)
            for k, values in estimate_blocks(permutations, recordings).items()
        }
        in_a, in_b = (
            [x.stop - x.start for x in permutations.blocks if x.condition == side]
            for side in (0, 1)
        )
        means = BlockMeans(permutations, rows)
        return BlockEstimates(means, rows, "block", (in_a, in_b), analysis, block_size)
    has_all_links = getattr(recordings[0].runner.estimator, "by_link", None)
    kind = BlockCrossSpectra if has_all_links else BlockSums
    rows = {label: np.concatenate([a[label], b[label]]) for label in a}
    in_a, in_b = (sizes[:1] * len(own) for own in starts)
    permuted = kind(permutations, recordings, sizes[0])
    return BlockEstimates(permuted, rows, "stretch", (in_a, in_b), analysis, block_size)


def _can_sum_blocks(
    recordings: list[PreparedRecording], n_estimates: int, n_blocks: int
) -> bool:
    """Tell whether the blocks' sums can be added to each other, and fit in memory."""
    a, b = (each.signals for each in recordings)
    runner = recordings[0].runner
    if isinstance(runner.estimator, BatchEstimator) or not runner.estimator.is_additive:
        return False
    n = len(a.electrodes)
    if runner.config.method.quantity.from_spectra:
        bins_a, bins_b = (
            freqs[mask_bands(freqs, runner.config.bands)]
            for freqs in (a.segments.freqs, b.segments.freqs)
        )
        size = n_blocks * len(a.matrices) * len(bins_a) * n**2 / 2
        same_scale = a.segments.sfreq == b.segments.sfreq
        return (
            same_scale
            and np.array_equal(bins_a, bins_b)
            and size <= _MOST_CROSS_SPECTRA
        )
    # These sums are of the signals before re-referencing, in each recording's order.
    same_signals = np.array_equal(a.segments.freqs, b.segments.freqs) and all(
        np.array_equal(a.matrices[k].matrix, b.matrices[k].matrix) for k in a.matrices
    )
    return same_signals and n_estimates * n**2 <= _MOST_VALUES


def _estimate_by_block(
    recordings: list[PreparedRecording], paired: bool, n_permutations: int, seed: int
) -> BlockEstimates:
    """Estimate the method in each block alone, and take a condition's mean of those."""
    size = max(2, choose_block_size(recordings))
    counts = [len(each) // size for each in recordings]
    (a, _), (b, analysis) = (
        _estimate_stretches(each, size * np.arange(count), size)
        for each, count in zip(recordings, counts, strict=True)
    )
    permutations = permute_blocks(
        counts, [min(counts)] * 2, 1, paired, n_permutations, seed
    )
    values = {label: np.concatenate([a[label], b[label]]) for label in a}
    shares = permutations.shares[0]
    rows = {k: np.tensordot(shares, each, 1) for k, each in values.items()}
    n_in_a = permutations.n_in_a
    sizes = [size * min(counts)] * len(shares)
    means = BlockMeans(permutations, values)
    return BlockEstimates(
        means, rows, "stretch", (sizes[:n_in_a], sizes[n_in_a:]), analysis, size
    )
