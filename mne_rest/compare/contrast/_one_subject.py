"""Test one subject's two conditions, by permuting blocks of their segments."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ..._messages import mention_option
from ..._parallel import run_in_parallel
from ..._typing import Array
from ...analysis._bands import mask_bands
from ...analysis._config import AnalysisConfig
from ...analysis._regions import Regions
from ...analysis._results import Analysis
from ...analysis._segment_checks import inspect_signals
from ...analysis.methods._estimators import BatchEstimator
from .._design import Design
from .._statistics import describe_values
from ._block_tests import BlockMaxTest, BlockTest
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
from ._conditions import Conditions
from ._confounds import (
    compute_evoked_share,
    warn_about_data,
    warn_if_evoked,
    warn_if_skewed,
    warn_if_too_few,
)
from ._estimates import (
    PreparedRecording,
    average_regions,
    label_estimates,
    label_quantities,
    name_values,
    needs_equal_lengths,
    prepare_subject,
    share_names,
    space_stretches,
    summarize_estimates,
)
from ._overall import MeasureTests, run_overall_tests
from ._pairing import check_counts
from ._values import DistinctValues, concat_references, label_observations

_MOST_CROSS_SPECTRA = 2e8  # values of all blocks together, which take 1 to 2 GB
_MOST_VALUES = 50_000  # in the estimates of one permutation, for other methods
_MOST_GRAPHS = 200  # per reference
_MOST_GRAPH_WORK = 4e7  # graphs times nodes cubed
_FEWEST_GRAPH_PERMUTATIONS = 10
_MOST_OVERLAP = 1.2  # the rows' segments together, over the recording's


@dataclass(frozen=True)
class _BlockEstimates:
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


def prepare_conditions(
    conditions: Conditions, config: AnalysisConfig
) -> list[PreparedRecording]:
    """Return one subject's two conditions, if they have enough segments."""
    (subject,) = conditions.study.subjects
    recordings = prepare_subject(subject, config, conditions.paired, preload=True)
    least = 4 if needs_equal_lengths(recordings[0].config.method.quantity) else 2
    if (shorter := min(map(len, recordings))) < least:
        raise ValueError(
            f"Each condition needs at least {least} segments, and one has {shorter}. "
            "Use shorter segments"
            f"{mention_option('duration')}, or lists of recordings."
        )
    return recordings


def run_subject_tests(
    conditions: Conditions,
    recordings: list[PreparedRecording],
    n_permutations: int,
    seed: int,
    n_jobs: int | None,
) -> MeasureTests:
    """Estimate and test the difference between one subject's two conditions."""
    lengths = [len(each) for each in recordings]
    regions = recordings[0].config.regions
    estimates = _estimate(recordings, conditions.paired, n_permutations, seed)
    estimates = _average_regions(estimates, regions)
    tests, influence = _run_tests(conditions, estimates, lengths, n_jobs)
    analysis = tests.analysis
    warn_if_too_few(tests.design, name_values(analysis))
    warn_if_skewed(conditions, tests.design, influence)
    if analysis.layout.has_links:
        for_power = [each.for_band_power() for each in recordings]
        estimates = _estimate(for_power, conditions.paired, n_permutations, seed)
        power = _run_tests(
            conditions, _average_regions(estimates, regions), lengths, 1
        )[0]
        name = {"quantity": ["band_power"]}
        overall = [tests.overall, power.overall.assign_coords(name)]
        names = [*tests.overall["quantity"].values, "band_power"]
        tests = replace(
            tests,
            values=[*tests.values, power.values[1].assign_coords(name)],
            overall=xr.merge(overall, join="outer", compat="no_conflicts").sel(
                quantity=names
            ),
        )
    warn_about_data(conditions, [inspect_signals(each.signals) for each in recordings])
    shares = [compute_evoked_share(each.signals, analysis) for each in recordings]
    analysis.acquisitions = [each.signals.describe_acquisition() for each in recordings]
    return replace(tests, evoked=warn_if_evoked(conditions, shares))


def _estimate(
    recordings: list[PreparedRecording], paired: bool, n_permutations: int, seed: int
) -> _BlockEstimates:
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
        each.estimate(own, size)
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
        return _BlockEstimates(means, rows, "block", (in_a, in_b), analysis, block_size)
    kind = BlockCrossSpectra if analysis.quantity.from_spectra else BlockSums
    rows = {label: np.concatenate([a[label], b[label]]) for label in a}
    in_a, in_b = (sizes[:1] * len(own) for own in starts)
    permuted = kind(permutations, recordings, sizes[0])
    return _BlockEstimates(
        permuted, rows, "stretch", (in_a, in_b), analysis, block_size
    )


def _average_regions(
    estimates: _BlockEstimates, regions: Regions | None
) -> _BlockEstimates:
    """Return estimates with any regions in place of the electrodes."""
    rows, analysis = average_regions(estimates.rows, estimates.analysis, regions)
    permuted = estimates.permuted
    if regions and not analysis.layout.is_summary:
        distinct = {
            label: DistinctValues.from_estimates(each, analysis.layout.has_links)
            for label, each in estimates.rows.items()
        }
        permuted = RegionMeans(permuted.permutations, permuted, distinct, regions)
    return replace(estimates, permuted=permuted, rows=rows, analysis=analysis)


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
) -> _BlockEstimates:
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
    rows = {k: np.tensordot(shares, each, 1) for k, each in values.items()}
    n_in_a = permutations.n_in_a
    sizes = [size * min(counts)] * len(shares)
    means = BlockMeans(permutations, values)
    return _BlockEstimates(
        means, rows, "stretch", (sizes[:n_in_a], sizes[n_in_a:]), analysis, size
    )


def _run_tests(
    conditions: Conditions,
    estimates: _BlockEstimates,
    lengths: list[int],
    n_jobs: int | None,
) -> tuple[MeasureTests, xr.DataArray]:
    """Test every link or channel, and the overall quantities, under each reference.

    Also return the blocks' influence on the baseline's links or channels.
    """
    analysis = share_names(estimates.analysis, conditions.study.shared)
    estimates = replace(estimates, analysis=analysis)
    permutations = estimates.permuted.permutations
    check_counts(list(permutations.design.counts), conditions.paired)
    labels = list(estimates.rows)
    jobs = [(estimates, label) for label in labels]
    outputs = run_in_parallel(_test_reference, jobs, n_jobs, "References")
    local, permuted, influence = zip(*outputs, strict=True)
    tests = concat_references(dict(zip(labels, local, strict=True)))
    quantities = concat_references(dict(zip(labels, permuted, strict=True)))
    test = BlockTest(permutations, lengths)
    overall = run_overall_tests(quantities, analysis.quantity, test.run, False)
    tables = _make_tables(conditions, estimates)
    of_values, of_overall = (
        _describe_rows(each, estimates.sizes, lengths) for each in tables
    )
    result = MeasureTests(
        permutations.design,
        analysis,
        tables,
        tests.assign(of_values),
        overall.assign(of_overall),
        lengths,
        evoked={},
        block_size=estimates.block_size,
        n_graph_permutations=_count_graph_permutations(estimates),
    )
    return result, influence[0]


def _make_tables(
    conditions: Conditions, estimates: _BlockEstimates
) -> list[xr.DataArray]:
    """Return the rows' values, and their overall quantities."""
    analysis = estimates.analysis
    subjects = [
        [f"{estimates.row_name} {i}" for i in range(1, len(each) + 1)]
        for each in estimates.sizes
    ]
    coords = label_observations(subjects, conditions.names)
    coords["n_segments"] = ("observation", np.concatenate(estimates.sizes))
    rows = estimates.rows.items()
    values = {k: label_estimates(analysis, k, each) for k, each in rows}
    overall = {
        k: label_quantities(summarize_estimates(analysis, each)) for k, each in rows
    }
    return [concat_references(each).assign_coords(coords) for each in (values, overall)]


def _describe_rows(
    values: xr.DataArray, sizes: tuple[list[int], list[int]], lengths: list[int]
) -> xr.Dataset:
    """Describe the conditions and their difference. A row counts by its segments."""
    rows = Design((len(sizes[0]), len(sizes[1])), False, 1, 0)
    numbers = describe_values(values, rows, np.concatenate(sizes))
    for side, own, length in zip("ab", sizes, lengths, strict=True):
        if sum(own) > _MOST_OVERLAP * length:  # The rows would hardly scatter.
            numbers[f"sd_{side}"] = numbers[f"sd_{side}"] * np.nan
    return numbers.assign(difference=numbers.mean_a - numbers.mean_b)


def _test_reference(
    estimates: _BlockEstimates, label: str
) -> tuple[xr.Dataset, xr.DataArray, xr.DataArray]:
    """Return the tests of each link or channel, the draws' quantities, and influence.

    Graph measures are NaN in the later draws.
    """
    analysis = estimates.analysis
    permutations = estimates.permuted.permutations
    rows = estimates.rows[label]
    distinct = DistinctValues.from_estimates(rows, analysis.layout.has_links)
    n_draws, n_estimates, _ = permutations.members.shape
    n_kept = (
        _count_graph_permutations(estimates) if analysis.layout.has_links else n_draws
    )
    test = BlockMaxTest(permutations)
    strength = np.zeros((n_draws, n_estimates))
    kept = [np.empty((n_kept, n_estimates, 0))]
    for values in estimates.permuted.iter_chunks(label, distinct.mask):
        test.add(values)
        strength += analysis.quantity.compute_strength(values).sum(axis=2)
        kept.append(values[:n_kept].copy())
    some = distinct.expand(np.concatenate(np.concatenate(kept, axis=2)))
    quantities = {}
    for name, each in summarize_estimates(analysis, some).items():
        quantities[name] = np.full((n_draws, n_estimates), np.nan)
        quantities[name][:n_kept] = each.reshape(n_kept, n_estimates)
    if "mean_strength" in quantities and distinct.mask.any():
        quantities["mean_strength"] = strength / distinct.mask.sum()
    by_condition = permutations.average_by_condition(
        np.stack([*quantities.values()], -1)
    )
    permuted = xr.DataArray(
        np.array(by_condition),
        {"quantity": list(quantities)},
        ("condition", "permutation", "quantity"),
    )
    tests, influence = test.finish()
    template = label_estimates(analysis, label, rows)[0]
    return distinct.label_tests(tests, template), permuted, influence


def _count_graph_permutations(estimates: _BlockEstimates) -> int:
    """Return the number of draws for which graphs are made, as they are slow."""
    n_draws, n_estimates, _ = estimates.permuted.permutations.members.shape
    n_graphs = min(
        _MOST_GRAPHS, _MOST_GRAPH_WORK / len(estimates.analysis.ch_names) ** 3
    )
    return min(n_draws, max(_FEWEST_GRAPH_PERMUTATIONS, int(n_graphs / n_estimates)))
