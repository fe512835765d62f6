"""From an analysis to rows of numbers. A measure that does not apply has no row."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from .. import measures
from .._typing import Array
from ..analysis._bands import bins_of
from ..analysis._one_pass import Analysis, View
from ..measures._coupling import is_flat

Row = dict[str, Any]
NODE_MEASURES: dict[str, Callable[[Array], Any]] = {
    "degree": measures.degree,
    "strength": measures.strength,
    "clustering": measures.clustering,
    "weighted_clustering": measures.weighted_clustering,
    "local_efficiency": measures.local_efficiency,
}
GRAPH_MEASURES = NODE_MEASURES | {
    "global_efficiency": measures.global_efficiency,
    "path_length": measures.path_length,
    "small_worldness": measures.small_worldness,
}
DENSITIES = tuple(np.round(np.arange(0.05, 0.51, 0.05), 2))


def check_threshold(rule: Any) -> None:
    """Raise unless given one criterion with a valid level."""
    criteria = ({"density"}, {"degree"}, {"value"})
    if not isinstance(rule, dict) or set(rule) not in criteria:
        raise ValueError(
            "A threshold is a dict with one of the keys 'density', 'degree' and "
            f"'value', such as {{'density': 0.25}}, not {rule!r}."
        )
    measures.threshold(np.ones((2, 2)), **rule)


def link_weights(analysis: Analysis, view: View, band: str) -> Array:
    """Return link strengths. An unbiased estimate below zero is no link."""
    values = view.estimate.by_band[band]
    return np.abs(values) if analysis.signed else np.maximum(values, 0)


def graphs(
    analysis: Analysis,
    views: list[View],
    band: str,
    rule: dict[str, float] | None = None,
) -> tuple[Array, list[Array]]:
    """Threshold each view on the nodes that all of them define."""
    weights = [link_weights(analysis, view, band) for view in views]
    nodes = np.all([~np.isnan(each).all(axis=1) for each in weights], axis=0)
    rule = rule or analysis.threshold
    return nodes, [measures.threshold(w[np.ix_(nodes, nodes)], **rule) for w in weights]


def node_values(
    analysis: Analysis, views: list[View], band: str, measure: str
) -> list[Array]:
    """Return a measure per channel for each view, on their common nodes."""
    if views[0].estimate.layout == "summary":
        return [np.array([*view.estimate.numbers[band].values()]) for view in views]
    if views[0].estimate.layout == "channels":
        return [view.estimate.by_band[band] for view in views]
    nodes, thresholded = graphs(analysis, views, band)
    values = np.full((len(views), len(nodes)), np.nan)
    values[:, nodes] = [NODE_MEASURES[measure](graph) for graph in thresholded]
    return list(values)


def is_comparable(analysis: Analysis, view: View) -> bool:
    """Rule out bipolar pairs, and results in another unit than the baseline's."""
    return view.kind != "bipolar" and not (
        analysis.has_unit and view.error_energy is None
    )


def _differences(analysis: Analysis, values: Array, baseline: Array) -> Row:
    found = {
        "relative_error": measures.relative_error(values, baseline),
        "dissimilarity": measures.dissimilarity(values, baseline),
        "mean_difference": measures.mean_difference(values, baseline),
    }
    if analysis.signed:
        found["sign_flips"] = measures.sign_flips(values, baseline)
    return found


def _mean_strength(values: Array) -> Row:
    defined = values[~np.isnan(values)]
    return {"mean_strength": np.abs(defined).mean()} if len(defined) else {}


def _signal_errors(analysis: Analysis, view: View, band: str, where: Any) -> Row:
    if view.error_energy is None:
        return {}
    base = analysis.views[analysis.baseline]
    bins = bins_of(analysis.psd_freqs, analysis.bands[band])
    power = [each.psd[bins][:, where] for each in (view, base)]
    total = base.energy[where].sum()
    if is_flat(base.energy)[where].all():
        return {}
    return {
        "potential_error": np.sqrt(view.error_energy[where].sum() / total),
        "power_error": measures.relative_error(*power),
    }


def _graph_numbers(
    analysis: Analysis, view: View, band: str, rule: Any, names: Iterable[str]
) -> Row:
    found: Row = {}
    if view.estimate.layout != "links":
        return found
    if view.kind != "bipolar":
        base = analysis.views[analysis.baseline]
        changes = measures.hamming_distance(
            *graphs(analysis, [view, base], band, rule)[1]
        )
        found = dict(
            zip(("hamming", "spurious_links", "lost_links"), changes, strict=True)
        )
    (graph,) = graphs(analysis, [view], band, rule)[1]
    return found | {name: np.mean(GRAPH_MEASURES[name](graph)) for name in names}


def rows_from(keys: Row, numbers: Row) -> Iterator[Row]:
    """Yield a row for each number that is defined."""
    for measure, value in numbers.items():
        if not np.isnan(value):
            yield {**keys, "measure": measure, "value": float(np.real(value))}


def _each(analysis: Analysis) -> Iterator[tuple[Row, View, str, Array, Array]]:
    base = analysis.views[analysis.baseline].estimate
    for label, view in analysis.views.items():
        for band, values in view.estimate.by_band.items():
            yield (
                {"reference": label, "band": band},
                view,
                band,
                values,
                base.by_band[band],
            )


def by_reference(
    analysis: Analysis, graph_measures: Iterable[str] = GRAPH_MEASURES, **extra: Any
) -> Iterator[Row]:
    """Yield each reference's overall numbers."""
    for keys, view, band, values, baseline in _each(analysis):
        numbers = _signal_errors(analysis, view, band, slice(None))
        if is_comparable(analysis, view):
            numbers |= _differences(analysis, values, baseline)
        if view.estimate.layout != "summary":
            numbers |= _mean_strength(values)
        numbers |= view.estimate.numbers.get(band, {})
        numbers |= _graph_numbers(analysis, view, band, None, graph_measures)
        yield from rows_from(keys | extra, numbers)


def by_channel(analysis: Analysis) -> Iterator[Row]:
    """Yield each channel's numbers, from its row of the matrix."""
    for keys, view, band, values, baseline in _each(analysis):
        layout, nodes = view.estimate.layout, {}
        if layout == "links":
            nodes = {
                m: node_values(analysis, [view], band, m)[0] for m in NODE_MEASURES
            }
        elif layout == "channels":
            nodes = {"value": values}
        for i, channel in enumerate(view.ch_names):
            numbers = _signal_errors(analysis, view, band, [i])
            if layout != "summary" and is_comparable(analysis, view):
                numbers |= _differences(analysis, values[[i]], baseline[[i]])
            if layout == "links":
                numbers |= _mean_strength(values[i])
            numbers |= {name: each[i] for name, each in nodes.items()}
            yield from rows_from(keys | {"channel": channel}, numbers)


def by_frequency(analysis: Analysis) -> Iterator[Row]:
    """Yield the power error at every frequency, and the method's where it has them."""
    base = analysis.views[analysis.baseline]
    for label, view in analysis.views.items():
        estimate, numbers = view.estimate, {}
        if view.error_energy is not None:
            spectra = zip(analysis.psd_freqs, view.psd, base.psd, strict=True)
            numbers = {
                f: {"power_error": measures.relative_error(a, b)}
                for f, a, b in spectra
                if f
            }
        if estimate.by_freq is not None and base.estimate.by_freq is not None:
            for i, freq in enumerate(np.asarray(estimate.freqs)):
                found = _mean_strength(estimate.by_freq[i])
                if is_comparable(analysis, view):
                    found |= _differences(
                        analysis, estimate.by_freq[i], base.estimate.by_freq[i]
                    )
                numbers[freq] = numbers.get(freq, {}) | found
        for freq in sorted(numbers):
            yield from rows_from(
                {"reference": label, "frequency": float(freq)}, numbers[freq]
            )


def by_threshold(
    analysis: Analysis,
    sweep: dict[str, Iterable[float]],
    graph_measures: Iterable[str] = GRAPH_MEASURES,
) -> Iterator[Row]:
    """Yield the graph numbers at each threshold of a sweep."""
    ((criterion, levels),) = sweep.items()
    for level in levels:
        for keys, view, band, _, _ in _each(analysis):
            rule = {criterion: level}
            numbers = _graph_numbers(analysis, view, band, rule, graph_measures)
            yield from rows_from(keys | {"threshold": float(level)}, numbers)
