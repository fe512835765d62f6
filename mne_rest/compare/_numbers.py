"""From an analysis to numbers, by their keys. What does not apply is NaN or absent."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .. import measures
from .._typing import Array
from ..analysis._bands import bins_of
from ..analysis._estimates import Analysis, View
from ..analysis._graphs import GRAPH_MEASURES, NODE_MEASURES, graphs
from ..measures._coupling import find_flat

Named = dict[str, Any]
Numbers = dict[Any, Any]  # by a tuple of a table's keys and the measure


def node_values(
    analysis: Analysis, views: list[View], band: str, measure: str
) -> list[Array]:
    """Return a measure per channel for each view, on their common nodes."""
    if analysis.layout == "summary":
        return [np.array([*view.estimate.numbers[band].values()]) for view in views]
    results = [view.estimate.by_band[band] for view in views]
    if analysis.layout == "channels":
        return results
    nodes, thresholded = graphs(analysis, results)
    values = np.full((len(views), len(nodes)), np.nan)
    values[:, nodes] = [NODE_MEASURES[measure](graph) for graph in thresholded]
    return list(values)


def _differences(
    analysis: Analysis, view: View, values: Array, baseline: Array
) -> Named:
    if not analysis.is_comparable(view):
        return {}
    found = {
        "relative_error": measures.relative_error(values, baseline),
        "dissimilarity": measures.dissimilarity(values, baseline),
        "mean_difference": measures.mean_difference(values, baseline),
    }
    if analysis.quantity.signed:
        found["sign_flips"] = measures.sign_flips(values, baseline)
    return found


def _mean_strength(values: Array) -> Named:
    defined = values[~np.isnan(values)]
    return {"mean_strength": np.abs(defined).mean()} if len(defined) else {}


def _signal_errors(analysis: Analysis, view: View, band: str, where: Any) -> Named:
    base = analysis.base
    if (
        view.error_energy is None
        or view.error_psd is None
        or find_flat(base.energy)[where].all()
    ):
        return {}
    bins = bins_of(analysis.psd_freqs, analysis.bands[band])
    in_band = view.error_psd[bins][:, where].sum() / (
        base.psd[bins][:, where].sum() or np.nan
    )
    return {
        "band_potential_error": np.sqrt(in_band),
        "potential_error": np.sqrt(
            view.error_energy[where].sum() / base.energy[where].sum()
        ),
        "power_error": measures.relative_error(
            view.psd[bins][:, where], base.psd[bins][:, where]
        ),
    }


def _graph_numbers(
    analysis: Analysis, view: View, band: str, rule: Any, names: Iterable[str]
) -> Named:
    found: Named = {}
    if analysis.layout != "links":
        return found
    own = view.estimate.by_band[band]
    if view.kind != "bipolar":
        pair = graphs(analysis, [own, analysis.base.estimate.by_band[band]], rule)[1]
        changes = measures.hamming_distance(*pair)
        found = dict(
            zip(("hamming", "spurious_links", "lost_links"), changes, strict=True)
        )
    if names:
        (graph,) = graphs(analysis, [own], rule)[1]
        found |= {name: np.mean(GRAPH_MEASURES[name](graph)) for name in names}
    return found


def keyed(keys: tuple, named: Named) -> Numbers:
    """Put a table's keys before each measure."""
    return {(*keys, measure): np.real(value) for measure, value in named.items()}


def _each(analysis: Analysis) -> Iterator[tuple[str, View, str, Array, Array]]:
    for label, view in analysis.views.items():
        for band, values in view.estimate.by_band.items():
            yield label, view, band, values, analysis.base.estimate.by_band[band]


def overall(analysis: Analysis, graph_measures: Iterable[str]) -> Numbers:
    """Return each reference's numbers in each band."""
    found: Numbers = {}
    for label, view, band, values, baseline in _each(analysis):
        named = _signal_errors(analysis, view, band, slice(None))
        named |= _differences(analysis, view, values, baseline)
        if analysis.layout != "summary":
            named |= _mean_strength(values)
        named |= view.sampling.get(band, {}) | view.estimate.numbers.get(band, {})
        named |= _graph_numbers(analysis, view, band, None, graph_measures)
        found |= keyed((label, band), named)
    return found


def by_channel(analysis: Analysis) -> Numbers:
    """Return each channel's numbers, from its row of the matrix."""
    found: Numbers = {}
    names = {"links": NODE_MEASURES, "channels": ["value"], "summary": []}[
        analysis.layout
    ]
    for label, view, band, values, baseline in _each(analysis):
        nodes = {name: node_values(analysis, [view], band, name)[0] for name in names}
        for i, channel in enumerate(view.ch_names):
            named = _signal_errors(analysis, view, band, [i])
            if analysis.layout != "summary":
                named |= _differences(
                    analysis, view, values[i : i + 1], baseline[i : i + 1]
                )
            if analysis.layout == "links":
                named |= _mean_strength(values[i])
            named |= {name: each[i] for name, each in nodes.items()}
            found |= keyed((label, band, channel), named)
    return found


def by_frequency(analysis: Analysis) -> Numbers:
    """Return the power error at every frequency, and the method's where it has them."""
    found: Numbers = {}
    base = analysis.base
    for label, view in analysis.views.items():
        estimate = view.estimate
        named = {}
        if view.error_energy is not None:
            spectra = zip(analysis.psd_freqs, view.psd, base.psd, strict=True)
            named = {
                f: {"power_error": measures.relative_error(a, b)}
                for f, a, b in spectra
                if f
            }
        if estimate.by_freq is not None and base.estimate.by_freq is not None:
            for i, freq in enumerate(np.asarray(estimate.freqs)):
                values = estimate.by_freq[i] * estimate.defined
                baseline = base.estimate.by_freq[i] * base.estimate.defined
                own = _mean_strength(values) | _differences(
                    analysis, view, values, baseline
                )
                named[freq] = named.get(freq, {}) | own
        for freq in sorted(named):
            found |= keyed((label, float(freq)), named[freq])
    return found


def by_threshold(
    analysis: Analysis,
    criterion: str,
    levels: Iterable[float],
    graph_measures: Iterable[str],
) -> Numbers:
    """Return the graph numbers at each threshold of a sweep."""
    found: Numbers = {}
    for level in levels:
        for label, view, band, _, _ in _each(analysis):
            named = _graph_numbers(
                analysis, view, band, {criterion: level}, graph_measures
            )
            found |= keyed((label, band, float(level)), named)
    return found
