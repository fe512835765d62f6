"""Test one subject's two conditions, by permuting blocks of their segments."""

from dataclasses import dataclass, replace

import numpy as np

from ..._parallel import run_in_parallel
from ..._typing import Array
from ...analysis._bands import mask_bands
from ...analysis._config import AnalysisConfig
from ...analysis._results import Analysis
from ...analysis.methods._estimators import BatchEstimator
from ._blocks import (
    BlockCrossSpectra,
    BlockMeans,
    BlockSums,
    PermutedEstimates,
    choose_block_size,
    estimate_blocks,
    permute_blocks,
)
from ._conditions import Conditions, make_design
from ._confounds import inspect_recording, warn_about_confounds
from ._estimates import (
    PreparedRecording,
    Quantities,
    TestedValues,
    compute_graph_measures,
    prepare_subject,
    space_stretches,
)
from ._measure_result import MeasureContrast, MeasureEffect
from ._overall import BlockTest, run_overall_tests

_MOST_CROSS_SPECTRA = 2e8  # values of all blocks together, which take 1 to 2 GB
_MOST_VALUES = 50_000  # in the estimates of one permutation, for other methods
_MOST_GRAPHS = 200  # per reference
_MOST_GRAPH_WORK = 4e7  # graphs times nodes cubed
_FEWEST_GRAPH_PERMUTATIONS = 10


@dataclass(frozen=True)
class _Estimates:
    """The permuted estimates, and by reference the observed ones in full precision."""

    permuted: PermutedEstimates
    observed: dict[str, Array]
    analysis: Analysis
    block_size: int  # in segments


def contrast_one_subject(
    conditions: Conditions,
    config: AnalysisConfig,
    n_permutations: int,
    seed: int,
    n_jobs: int | None,
) -> MeasureContrast:
    """Estimate and test the difference between one subject's two conditions."""
    paired = conditions.paired
    recordings = prepare_subject(conditions.subjects[0], config, paired, preload=True)
    lengths = [len(each) for each in recordings]
    least = 2 if config.method.quantity.is_segment_mean else 4
    if min(lengths) < least:
        raise ValueError(
            f"Each condition needs at least {least} segments, and one has "
            f"{min(lengths)}. Use shorter segments, or lists of recordings."
        )
    estimates = _estimate(recordings, paired, n_permutations, seed)
    analysis = estimates.analysis
    counts = estimates.permuted.permutations.counts
    # The observed order counts as one more permutation.
    design = make_design(conditions, counts, n_permutations + 1, seed)
    design = replace(design, n_permutations=n_permutations)
    effects = _run_tests(estimates, lengths, paired, n_jobs)
    if analysis.layout.has_links:
        for_power = [each.for_band_power() for each in recordings]
        power = _estimate(for_power, paired, n_permutations, seed)
        for label, each in _run_tests(power, lengths, paired, 1).items():
            effects[label].overall["band_power"] = each.overall["mean_strength"]
    checks = [inspect_recording(each, analysis) for each in recordings]
    evoked = warn_about_confounds(conditions, checks)
    analysis.acquisitions = [each.signals.acquisition for each in recordings]
    return MeasureContrast(
        conditions, design, effects, analysis, lengths, evoked, estimates.block_size
    )


def _estimate(
    recordings: list[PreparedRecording], paired: bool, n_permutations: int, seed: int
) -> _Estimates:
    """Estimate the method in the two conditions and in their permutations."""
    lengths = [len(each) for each in recordings]
    is_mean = recordings[0].runner.config.method.quantity.is_segment_mean
    sizes = lengths if is_mean else [min(lengths)] * 2
    block_size = choose_block_size(recordings)
    permutations = permute_blocks(
        lengths, sizes, block_size, paired, n_permutations, seed
    )
    if not (is_mean or _can_sum_blocks(recordings, *permutations.members.shape[1:])):
        return _estimate_by_block(recordings, paired, n_permutations, seed)
    (a, _), (b, analysis) = (
        each.estimate(space_stretches(len(each), size), size)
        for each, size in zip(recordings, sizes, strict=True)
    )
    permuted: PermutedEstimates
    if is_mean:
        permuted = BlockMeans(permutations, estimate_blocks(permutations, recordings))
    elif analysis.quantity.from_spectra:
        permuted = BlockCrossSpectra(permutations, recordings, sizes[0])
    else:
        permuted = BlockSums(permutations, recordings, sizes[0])
    observed = {label: np.concatenate([a[label], b[label]]) for label in a}
    return _Estimates(permuted, observed, analysis, block_size)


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
) -> _Estimates:
    """Estimate the method in each block alone, and take a condition's mean of those."""
    size = max(2, choose_block_size(recordings))
    counts = [len(each) // size for each in recordings]
    (a, _), (b, analysis) = (
        each.estimate(size * np.arange(count), size)
        for each, count in zip(recordings, counts, strict=True)
    )
    permutations = permute_blocks(
        counts, [min(counts)] * 2, 1, paired, n_permutations, seed
    )
    values = {label: np.concatenate([a[label], b[label]]) for label in a}
    shares = permutations.shares[0]
    observed = {k: np.tensordot(shares, each, 1) for k, each in values.items()}
    return _Estimates(BlockMeans(permutations, values), observed, analysis, size)


def _run_tests(
    estimates: _Estimates, lengths: list[int], paired: bool, n_jobs: int | None
) -> dict[str, MeasureEffect]:
    """Test every link or channel, and the overall quantities, under each reference."""
    labels = list(estimates.observed)
    jobs = [(estimates, label) for label in labels]
    outputs = run_in_parallel(_test_reference, jobs, n_jobs, "References")
    permutations = estimates.permuted.permutations
    counts = permutations.counts
    test = BlockTest(
        permutations.compute_retained_share(),
        freedom=counts[0] - 1 if paired else sum(counts) - 2,
        n_effective=lengths[0] if paired else 1 / (1 / lengths[0] + 1 / lengths[1]),
    )
    quantities = {k: output[1] for k, output in zip(labels, outputs, strict=True)}
    overall = run_overall_tests(quantities, test, estimates.analysis)
    return {
        label: replace(effect, overall=overall[label])
        for label, (effect, _) in zip(labels, outputs, strict=True)
    }


def _test_reference(
    estimates: _Estimates, label: str
) -> tuple[MeasureEffect, Quantities]:
    """Test each link or channel, and return the overall quantities by permutation."""
    analysis = estimates.analysis
    permutations = estimates.permuted.permutations
    observed = estimates.observed[label]
    tested = TestedValues.from_estimates(observed, analysis.layout.has_links)
    n_permutations, n_estimates, _ = permutations.members.shape
    n_kept = n_permutations if analysis.layout.is_summary else 0
    if analysis.layout.has_links:
        n_kept = _count_graph_permutations(n_estimates, len(tested.mask))
    largest = np.zeros(n_permutations)
    strength = np.zeros((n_permutations, n_estimates))
    statistics = [np.empty(0)]
    kept = [strength[:n_kept, :, None][..., :0]]
    for values in estimates.permuted.iter_chunks(label, tested.mask):
        a, b = permutations.average_by_condition(values)
        standardized = _standardize(a - b, np.abs(values[0]).max(axis=0))
        statistics.append(standardized[0].copy())
        np.maximum(largest, np.abs(standardized).max(axis=1), out=largest)
        strength += (np.abs(values) if analysis.quantity.signed else values).sum(axis=2)
        kept.append(values[:n_kept].copy())
    t = np.concatenate(statistics)
    # Single precision must not turn a tie into evidence.
    p = 1 - np.searchsorted(np.sort(largest), np.abs(t) * (1 - 1e-4)) / n_permutations
    average = permutations.average_by_condition
    some = np.concatenate(kept, axis=2)
    quantities: Quantities = {}
    if analysis.layout.is_summary:
        names = analysis.baseline_result.estimate.scalar_names
        for i, name in enumerate(names):
            quantities[name] = average(tested.expand(some)[..., i])
    else:
        with np.errstate(invalid="ignore"):
            quantities["mean_strength"] = average(strength / tested.mask.sum())
    if analysis.layout.has_links:
        matrices = tested.expand(np.concatenate(some))
        for name, each in compute_graph_measures(analysis, matrices).items():
            quantities[name] = average(each.reshape(-1, n_estimates))
    (mean_a,), (mean_b,) = average(observed[None])
    effect = MeasureEffect(
        mean_a - mean_b, tested.expand(t), tested.expand(p, False), tested.mask, {}
    )
    return effect, quantities


def _standardize(differences: Array, size: Array) -> Array:
    """Divide each column by its root mean square, or zero it if that is rounding."""
    spread = np.sqrt(np.mean(differences**2, axis=0))
    return differences / np.where(spread > 1e-5 * size, spread, np.inf)


def _count_graph_permutations(n_estimates: int, n_nodes: int) -> int:
    """Return the number of permutations for which graphs are made, as they are slow."""
    n_graphs = min(_MOST_GRAPHS, _MOST_GRAPH_WORK / n_nodes**3)
    return max(_FEWEST_GRAPH_PERMUTATIONS, int(n_graphs / n_estimates))
