"""Compute the numbers of a comparison's tables. Those that do not apply are NaN."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .. import measures
from .._typing import Array
from ..analysis._bands import mask_band
from ..analysis._results import Analysis, Layout, ReferenceResult
from ..measures._coupling import find_flat
from ..measures._graphs import GRAPH_MEASURES, NODE_MEASURES

Metrics = dict[str, Any]
TableValues = dict[Any, Any]  # by a tuple of a table's keys and the measure


def compute_node_values(
    analysis: Analysis, results: list[ReferenceResult], band: str, measure: str
) -> list[Array]:
    """Return a measure per channel for each result, on their common nodes.

    Links that form no graph stay as they are.
    """
    if analysis.layout.is_summary:
        return [
            np.array([*result.estimate.scalars[band].values()]) for result in results
        ]
    arrays = [result.estimate.by_band[band] for result in results]
    if not analysis.has_graphs:
        return arrays
    nodes, thresholded = analysis.make_graphs(arrays)
    values = np.full((len(results), len(nodes)), np.nan)
    values[:, nodes] = [NODE_MEASURES[measure](graph) for graph in thresholded]
    return list(values)


def _compute_distances(
    analysis: Analysis, result: ReferenceResult, values: Array, baseline: Array
) -> Metrics:
    """Return the distances of a reference's values from the baseline's."""
    if not analysis.is_comparable(result):
        return {}
    distances = {
        "relative_error": analysis.quantity.compute_distance(values, baseline),
        "dissimilarity": measures.dissimilarity(values, baseline),
        "mean_difference": measures.mean_difference(values, baseline),
    }
    if analysis.quantity.signed:
        distances["sign_flips"] = measures.sign_flips(values, baseline)
    return distances


def _compute_mean_strength(analysis: Analysis, values: Array) -> Metrics:
    """Return the mean strength of the values that are defined, if any are."""
    defined = analysis.quantity.compute_strength(values[~np.isnan(values)])
    return {"mean_strength": defined.mean()} if len(defined) else {}


def _compute_signal_errors(
    analysis: Analysis, result: ReferenceResult, band: str, where: slice | list[int]
) -> Metrics:
    """Return the relative errors of the potentials and power at some channels."""
    base = analysis.baseline_result
    if (
        result.error_energy is None
        or result.error_psd is None
        or find_flat(base.energy)[where].all()
    ):
        return {}
    bins = mask_band(analysis.psd_freqs, analysis.bands[band])
    in_band = result.error_psd[bins][:, where].sum() / (
        base.psd[bins][:, where].sum() or np.nan
    )
    return {
        "band_potential_error": np.sqrt(in_band),
        "potential_error": np.sqrt(
            result.error_energy[where].sum() / base.energy[where].sum()
        ),
        "power_error": measures.relative_error(
            result.psd[bins][:, where], base.psd[bins][:, where]
        ),
    }


def _compute_graph_metrics(
    analysis: Analysis,
    result: ReferenceResult,
    band: str,
    rule: dict[str, float] | None,
    names: Iterable[str],
) -> Metrics:
    """Return a graph's named measures, and its distance from the baseline's graph."""
    metrics: Metrics = {}
    if not analysis.has_graphs:
        return metrics
    matrix = result.estimate.by_band[band]
    if result.kind.keeps_electrodes:
        base = analysis.baseline_result.estimate.by_band[band]
        _, pair = analysis.make_graphs([matrix, base], rule)
        changes = measures.hamming_distance(*pair)
        metrics = dict(
            zip(("hamming", "spurious_links", "lost_links"), changes, strict=True)
        )
    if names:
        (graph,) = analysis.make_graphs([matrix], rule)[1]
        metrics |= {name: np.mean(GRAPH_MEASURES[name](graph)) for name in names}
    return metrics


def add_keys(keys: tuple, metrics: Metrics) -> TableValues:
    """Return metrics with a table row's keys put before each metric's name."""
    return {(*keys, measure): np.real(value) for measure, value in metrics.items()}


def _iter_results(
    analysis: Analysis,
) -> Iterator[tuple[str, ReferenceResult, str, Array, Array]]:
    """Yield each reference's label, result, band, values and the baseline's values."""
    base = analysis.baseline_result.estimate.by_band
    for label, result in analysis.results.items():
        for band, values in result.estimate.by_band.items():
            yield label, result, band, values, base[band]


def compute_by_reference(
    analysis: Analysis, graph_measures: Iterable[str]
) -> TableValues:
    """Return each reference's numbers in each band."""
    table: TableValues = {}
    for label, result, band, values, baseline in _iter_results(analysis):
        metrics = _compute_signal_errors(analysis, result, band, slice(None))
        metrics |= _compute_distances(analysis, result, values, baseline)
        if not analysis.layout.is_summary:
            metrics |= _compute_mean_strength(analysis, values)
        metrics |= result.split_half.get(band, {})
        metrics |= result.estimate.scalars.get(band, {})
        metrics |= _compute_graph_metrics(analysis, result, band, None, graph_measures)
        table |= add_keys((label, band), metrics)
    return table


def compute_by_channel(analysis: Analysis) -> TableValues:
    """Return each channel's numbers, from its row of the matrix."""
    table: TableValues = {}
    has_values = analysis.has_graphs or analysis.layout is Layout.CHANNELS
    names = list_node_measures(analysis) if has_values else []
    for label, result, band, values, baseline in _iter_results(analysis):
        nodes = {
            name: compute_node_values(analysis, [result], band, name)[0]
            for name in names
        }
        for i, channel in enumerate(result.ch_names):
            metrics = _compute_signal_errors(analysis, result, band, [i])
            if not analysis.layout.is_summary:
                metrics |= _compute_distances(
                    analysis, result, values[i : i + 1], baseline[i : i + 1]
                )
            if analysis.layout.has_links:
                metrics |= _compute_mean_strength(analysis, values[i])
            metrics |= {name: each[i] for name, each in nodes.items()}
            table |= add_keys((label, band, channel), metrics)
    return table


def compute_by_frequency(analysis: Analysis) -> TableValues:
    """Return the power error at every frequency, and the method's where it has them."""
    table: TableValues = {}
    base = analysis.baseline_result
    for label, result in analysis.results.items():
        estimate = result.estimate
        metrics = {}
        if result.error_energy is not None:
            spectra = zip(analysis.psd_freqs, result.psd, base.psd, strict=True)
            metrics = {
                f: {"power_error": measures.relative_error(a, b)}
                for f, a, b in spectra
                if f
            }
        if estimate.by_freq is not None and base.estimate.by_freq is not None:
            for i, freq in enumerate(np.asarray(estimate.freqs)):
                values = estimate.by_freq[i] * estimate.nan_multiplier
                baseline = base.estimate.by_freq[i] * base.estimate.nan_multiplier
                own = metrics.setdefault(freq, {})
                own |= _compute_mean_strength(analysis, values)
                own |= _compute_distances(analysis, result, values, baseline)
        for freq in sorted(metrics):
            table |= add_keys((label, float(freq)), metrics[freq])
    return table


def compute_by_threshold(
    analysis: Analysis,
    criterion: str,
    levels: Iterable[float],
    graph_measures: Iterable[str],
) -> TableValues:
    """Return the graph numbers at each threshold of a sweep."""
    table: TableValues = {}
    for level in levels:
        for label, result, band, _, _ in _iter_results(analysis):
            metrics = _compute_graph_metrics(
                analysis, result, band, {criterion: level}, graph_measures
            )
            table |= add_keys((label, band, float(level)), metrics)
    return table


def list_node_measures(analysis: Analysis) -> list[str]:
    """Return the names of the measures that are mapped and tested."""
    return list(NODE_MEASURES) if analysis.has_graphs else ["value"]
