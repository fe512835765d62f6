"""From a comparison's data to the arrays that ``viz`` draws."""

from functools import partial
from typing import Any

import numpy as np

from .._messages import format_names
from .._typing import Array
from ..analysis import _graphs
from ..analysis._signals import TRUTH
from ..measures import velocity
from ..reference._labelling import shown
from ..report._facts import Figure
from ..report._phrases import title_of
from ..report._verdict import yardsticks
from ..viz import _charts, _intervals, _scalp
from . import _cohort_tests
from ._compared import Compared
from ._data_frames import table
from ._statistics import ALPHA

# Each measure's axis label, and its factor.
_AXES = {
    "potential_error": ("{} of potentials (%)", 100),
    "band_potential_error": ("{} of in-band potentials (%)", 100),
    "power_error": ("{} of power (%)", 100),
    "relative_error": ("{} of the result (%)", 100),
    "systematic_error": ("Systematic part (%)", 100),
    "dissimilarity": ("1 − r²", 1),
    "hamming": ("Hamming distance (%)", 100),
    "sign_flips": ("Sign flips (%)", 100),
}
_SHOWN = {
    "reference": ("potential_error", "relative_error", "dissimilarity", "hamming"),
    "frequency": ("power_error", "relative_error"),
    "threshold": ("hamming",),
    "time": ("potential_error", "relative_error", "mean_strength"),
    "period": ("mean_strength", "degree", "clustering"),
}
_X_LABELS = {"frequency": "Frequency (Hz)", "threshold": "Density", "time": "Time (s)"}
_NODE_MEASURE = {"links": "degree", "channels": "value", "summary": "potential_error"}


def distortion(
    compared: Compared,
    by: str,
    wanted: Any,
    band: str | None,
    in_band: bool = False,
    **where: Any,
) -> Any:
    """Chart measures by reference, or as curves."""
    analysis = compared.analysis
    if by not in _SHOWN:
        raise ValueError(f"by must be one of {format_names(_SHOWN)}, not {by!r}.")
    wanted = [wanted] if isinstance(wanted, str) else wanted
    of_graphs = [name for name in wanted or () if name in _graphs.GRAPH_MEASURES]
    detailed = "recording" if by == "reference" and compared.members else by
    of_graphs = [] if by in ("time", "period") else of_graphs  # A course has all.
    found = table(compared, detailed, None, of_graphs)
    if "band" in found:
        found = found[found.band == compared.band(band)]
    present = list(found.measure.unique())
    if wanted is None:
        usual = [
            n.replace("potential", "band_potential") if in_band else n
            for n in _SHOWN[by]
        ]
        wanted = [name for name in usual if name in present]
        wanted += analysis.base.estimate.items * (by != "frequency")
    if not wanted or set(wanted) - set(present):
        raise ValueError(
            f"By {by}, measures must be among {format_names(present, 30)}."
        )

    charts: dict[str, Any] = {}
    for name in wanted:
        title, factor = _AXES.get(name, (title_of(name), 1))
        title = title.format("Error" if analysis.base.kind == TRUTH else "Distance")
        if by == "period":
            title = f"{title.partition(' (')[0]}: variance explained (%)"
            factor = 100
        rows = found[found.measure == name]
        if name in _AXES:  # The baseline's distance from itself is no news.
            rows = rows[rows.reference != analysis.baseline]
        charts[title] = {}
        for label, own in rows.groupby("reference", sort=False):
            y = factor * own.value.to_numpy()
            charts[title][label] = y if by == "reference" else (own[by].to_numpy(), y)
    if by == "reference":
        return _charts.draw_bars(charts, list(analysis.views), **where)
    if by == "period":
        return _charts.draw_periodograms(charts, list(analysis.views), **where)
    return _charts.draw_curves(charts, list(analysis.views), _X_LABELS[by], **where)


def verdict(compared: Compared, **where: Any) -> Any:
    """Set each band's differences beside its sampling error."""
    analysis = compared.analysis
    charts = {}
    for band in analysis.bands:
        others, noise = yardsticks(
            table(compared, "reference"), band, analysis.baseline
        )
        bars = {
            row.Index: (100 * row.whole, 100 * row.systematic)
            for row in others.itertuples()
        }
        charts[f"Difference from {shown(analysis.baseline)}, {band} (%)"] = (
            bars,
            100 * noise,
        )
    return _intervals.draw_systematic_bars(charts, list(analysis.views), **where)


def spectra(compared: Compared, **where: Any) -> Any:
    """Plot the mean power spectrum of each reference in volts."""
    freqs = compared.analysis.psd_freqs
    views = compared.analysis.views
    lines = {
        label: (freqs[1:], 1e12 * view.psd[1:].mean(axis=1))
        for label, view in views.items()
        if view.kind != "laplacian"
    }
    return _charts.draw_curves(
        {"Power (µV²/Hz)": lines}, list(views), "Frequency (Hz)", log=True, **where
    )


def matrices(compared: Compared, band: str | None, **where: Any) -> Any:
    """Show the matrices, and their differences from the baseline's."""
    real = _real_links(compared, band)
    views = compared.analysis.views
    values = {label: (view.ch_names, real[label]) for label, view in views.items()}
    baseline, *others = _at_electrodes(compared)
    differences = {label: real[label] - real[baseline] for label in others}
    return _charts.draw_matrices(
        values, differences, _quantity(compared, band), **where
    )


def heads(compared: Compared, band: str | None, **where: Any) -> Any:
    """Draw small heads with each electrode's links."""
    real = _real_links(compared, band)
    values = {label: real[label] for label in _at_electrodes(compared)}
    return _scalp.draw_head_in_head(
        values, compared.analysis.positions, _quantity(compared, band), **where
    )


def graphs(compared: Compared, band: str | None, **where: Any) -> Any:
    """Draw each graph against the baseline's."""
    compared.require("links")
    analysis = compared.analysis
    pairs = {}
    for label in _at_electrodes(compared):
        both = [
            v.estimate.by_band[compared.band(band)]
            for v in (analysis.views[label], analysis.base)
        ]
        nodes, (graph, base) = _graphs.graphs(analysis, both)
        pairs[label] = (nodes, graph, base)
    return _scalp.draw_graphs(
        pairs,
        analysis.positions,
        list(analysis.views),
        analysis.base.kind == TRUTH,
        **where,
    )


def topomaps(
    compared: Compared, measure: str | None, band: str | None, **where: Any
) -> Any:
    """Map a measure of each electrode."""
    maps, label = _maps(compared, measure, band)
    return _scalp.draw_topomaps(maps, compared.analysis.positions, label, **where)


def tests(
    compared: Compared, measure: str | None, band: str | None, **where: Any
) -> Any:
    """Draw a cohort's maps and its paired tests."""
    compared.require("links", "channels")
    known = _cohort_tests.quantities(compared)
    pairs = _cohort_tests.pairs(compared)
    if (measure := measure or known[0]) not in known or not pairs:
        raise ValueError(
            f"Tests need two comparable references, and one of {format_names(known)}."
        )
    found = {}
    for pair in pairs:
        _, t, p = _cohort_tests.test(compared, pair, compared.band(band), measure)
        found[pair] = (t, p < ALPHA)
    maps, label = _maps(compared, measure, band)
    return _scalp.draw_test_grid(
        maps, found, compared.analysis.positions, label, **where
    )


def trajectory(compared: Compared, band: str | None, **where: Any) -> Any:
    """Plot the start of the centre of mass's path, and its speed."""
    analysis = compared.analysis
    if (times := analysis.base.estimate.times) is None:
        raise ValueError("This needs method='center_of_mass'.")
    titles = ("Left to right (cm)", "Back to front (cm)", "Speed (m/s)")
    charts: dict[str, Any] = {title: {} for title in titles}
    for label, view in analysis.views.items():
        path = view.estimate.by_band[compared.band(band)][: round(2 * analysis.sfreq)]
        courses = (100 * path[:, 0], 100 * path[:, 1], velocity(path, analysis.sfreq))
        for title, course in zip(titles, courses, strict=True):
            charts[title][label] = (times[: len(course)], course)
    return _charts.draw_curves(charts, list(analysis.views), "Time (s)", **where)


def signals(compared: Compared, **where: Any) -> Any:
    """Plot what each common reference subtracts beyond the baseline."""
    if not (lines := _subtracted(compared)):
        raise ValueError("This needs two references that are common to all channels.")
    charts = {f"Signal beyond {shown(compared.analysis.baseline)} (µV)": lines}
    return _charts.draw_curves(
        charts, list(compared.analysis.views), "Time (s)", **where
    )


def for_report(compared: Compared) -> list[Figure]:
    """Choose the figures that these data can fill."""
    analysis = compared.analysis
    layout = compared.analysis.layout
    placed = analysis.positions is not None
    links = layout == "links"
    mapped = {"links": ["degree", "local_efficiency"], "channels": ["value"]}.get(
        layout, []
    ) * placed
    tested = (
        compared.members
        and _cohort_tests.pairs(compared)
        and _cohort_tests.can_be_significant(compared)
    )
    first = next(iter(compared.members.values()), compared)
    in_band = partial(distortion, in_band=True)
    candidates: list[tuple[Any, str, Any, tuple]] = [
        (len(_at_electrodes(compared)) > 1, "distortion", in_band, ("reference", None)),
        *((tested, "tests", tests, (measure,)) for measure in mapped),
        (links, "matrices", matrices, ()),
        (links and placed, "heads", heads, ()),
        (links and placed, "graphs", graphs, ()),
        *((True, measure, topomaps, (measure,)) for measure in mapped),
        (analysis.base.estimate.times is not None, "trajectory", trajectory, ()),
        (
            links and _at_electrodes(compared)[1:],
            "threshold",
            distortion,
            ("threshold", None),
        ),
        (first.course, "time", in_band, ("time", None)),
    ]
    figures = [
        Figure(
            kind,
            partial(draw, compared, *args, band, axes=None),
            band,
            args[0] if draw is tests else "",
        )
        for band in analysis.bands
        for applies, kind, draw, args in candidates
        if applies
    ]
    if any(map(analysis.is_comparable, list(analysis.views.values())[1:])):
        figures.insert(0, Figure("verdict", partial(verdict, compared, axes=None)))
    figures.append(Figure("spectra", partial(spectra, compared, axes=None)))
    if any(view.error_energy is not None for view in list(analysis.views.values())[1:]):
        figures.append(
            Figure(
                "frequency",
                partial(distortion, compared, "frequency", None, None, axes=None),
            )
        )
    if not compared.members and _subtracted(compared):
        figures.append(Figure("signals", partial(signals, compared, axes=None)))
    rests = [view.rest for view in analysis.views.values() if view.rest]
    if not compared.members and rests and placed:
        figures.append(Figure("weights", rests[0].plot))
    return figures


def _subtracted(compared: Compared) -> dict[str, tuple[Array, Array]]:
    analysis = compared.analysis
    common = ("recorded", "unipolar", "median")
    times = np.arange(len(analysis.base.excerpt)) / analysis.sfreq
    return {
        label: (times, 1e6 * (analysis.base.excerpt - view.excerpt))
        for label, view in list(analysis.views.items())[1:]
        if view.kind in common and analysis.base.kind in (*common, TRUTH)
    }


def _maps(
    compared: Compared, measure: str | None, band: str | None
) -> tuple[dict[str, Array], str]:
    analysis = compared.analysis
    found = table(compared, "channel")
    band = compared.band(band)
    if (measure := measure or _NODE_MEASURE[analysis.layout]) not in set(found.measure):
        raise ValueError(
            f"measure must be one of {format_names(found.measure.unique(), 30)}."
        )
    found = found[(found.measure == measure) & (found.band == band)]
    maps = {
        label: rows.set_index("channel").value.reindex(analysis.ch_names).to_numpy()
        for label, rows in found.groupby("reference", sort=False)
        if analysis.is_comparable(analysis.views[label])
    }
    return maps, _quantity(
        compared, band
    ) if measure == "value" else f"{title_of(measure)}, {band}"


def _at_electrodes(compared: Compared) -> list[str]:
    return [k for k, view in compared.analysis.views.items() if view.kind != "bipolar"]


def _real_links(compared: Compared, band: str | None) -> dict[str, Array]:
    compared.require("links")
    views = compared.analysis.views.items()
    band = compared.band(band)
    values = {label: view.estimate.by_band[band] for label, view in views}
    return {
        k: np.abs(each) if np.iscomplexobj(each) else each for k, each in values.items()
    }


def _quantity(compared: Compared, band: str | None) -> str:
    title = compared.analysis.quantity.label
    band = compared.band(band)
    if np.iscomplexobj(compared.analysis.base.estimate.by_band[band]):
        title = f"|{title}|"
    return f"{title[0].upper()}{title[1:]}, {band}"
