"""Turn a comparison's data into the arrays that ``viz`` draws."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from .._messages import format_names
from .._typing import Array
from ..analysis import _graphs
from ..analysis._results import Layout
from ..measures import velocity
from ..reference.schemes._labels import spell_label
from ..reference.schemes._scheme import SchemeKind
from ..report._phrases import format_measure
from ..viz import _charts, _intervals, _scalp
from . import _cohort_tests
from ._cohort_tests import can_be_significant, list_testable_pairs
from ._data import ComparisonData
from ._metrics import list_node_measures
from ._statistics import ALPHA
from ._tables import get_table
from ._verdict import get_errors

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
_NODE_MEASURE = {
    Layout.LINKS: "degree",
    Layout.CHANNELS: "value",
    Layout.SUMMARY: "potential_error",
}


class FigureSpec(NamedTuple):
    """A kind of figure that reports have a caption for, and how to draw it."""

    kind: str
    draw: Callable[..., Figure]
    band: str = ""
    measure: str = ""


def plot_distortion(
    data: ComparisonData,
    by: str,
    wanted: str | list[str] | None,
    band: str | None,
    in_band: bool = False,
    **display: Any,
) -> Figure:
    """Plot measures as bars by reference, or as curves over ``by``.

    ``wanted`` names the measures. Without it, ``in_band`` chooses the potentials' error
    within the band.
    """
    analysis = data.analysis
    if by not in _SHOWN:
        raise ValueError(f"by must be one of {format_names(_SHOWN)}, not {by!r}.")
    wanted = [wanted] if isinstance(wanted, str) else wanted
    of_graphs = [name for name in wanted or () if name in _graphs.GRAPH_MEASURES]
    detailed = "recording" if by == "reference" and data.members else by
    of_graphs = [] if by in ("time", "period") else of_graphs  # A course has all.
    table = get_table(data, detailed, None, of_graphs)
    if "band" in table:
        table = table[table.band == data.get_band(band)]
    present = list(table.measure.unique())
    if wanted is None:
        usual = [
            n.replace("potential", "band_potential") if in_band else n
            for n in _SHOWN[by]
        ]
        wanted = [name for name in usual if name in present]
        if by != "frequency":
            wanted += analysis.baseline_result.estimate.scalar_names
    if not wanted or set(wanted) - set(present):
        raise ValueError(
            f"By {by}, measures must be among {format_names(present, 30)}."
        )

    charts: dict[str, Any] = {}
    for name in wanted:
        title, factor = _AXES.get(name, (format_measure(name), 1))
        title = title.format(
            "Error" if analysis.baseline_result.kind is SchemeKind.TRUTH else "Distance"
        )
        if by == "period":
            title = f"{title.partition(' (')[0]}: variance explained (%)"
            factor = 100
        rows = table[table.measure == name]
        if name in _AXES:  # The baseline's distance from itself is no news.
            rows = rows[rows.reference != analysis.baseline]
        charts[title] = {}
        for label, reference_rows in rows.groupby("reference", sort=False):
            y = factor * reference_rows.value.to_numpy()
            charts[title][label] = (
                y if by == "reference" else (reference_rows[by].to_numpy(), y)
            )
    if by == "reference":
        return _charts.draw_bars(charts, list(analysis.results), **display)
    if by == "period":
        return _charts.draw_periodograms(charts, list(analysis.results), **display)
    return _charts.draw_curves(charts, list(analysis.results), _X_LABELS[by], **display)


def plot_verdict(data: ComparisonData, **display: Any) -> Figure:
    """Plot each band's differences from the baseline beside its sampling error."""
    analysis = data.analysis
    charts = {}
    for band in analysis.bands:
        others, noise = get_errors(
            get_table(data, "reference"), band, analysis.baseline
        )
        bars = {
            row.Index: (100 * row.whole, 100 * row.systematic)
            for row in others.itertuples()
        }
        charts[f"Difference from {spell_label(analysis.baseline)}, {band} (%)"] = (
            bars,
            100 * noise,
        )
    return _intervals.draw_systematic_bars(charts, list(analysis.results), **display)


def plot_spectra(data: ComparisonData, **display: Any) -> Figure:
    """Plot the mean power spectrum of each reference that is in volts."""
    freqs = data.analysis.psd_freqs
    results = data.analysis.results
    lines = {
        label: (freqs[1:], 1e12 * result.psd[1:].mean(axis=1))
        for label, result in results.items()
        if result.kind.is_in_volts
    }
    return _charts.draw_curves(
        {"Power (µV²/Hz)": lines}, list(results), "Frequency (Hz)", log=True, **display
    )


def plot_matrices(data: ComparisonData, band: str | None, **display: Any) -> Figure:
    """Show the matrices, and their differences from the baseline's."""
    real = _get_real_matrices(data, band)
    results = data.analysis.results
    values = {
        label: (result.ch_names, real[label]) for label, result in results.items()
    }
    baseline, *others = _list_electrode_references(data)
    differences = {label: real[label] - real[baseline] for label in others}
    return _charts.draw_matrices(
        values, differences, _label_quantity(data, band), **display
    )


def plot_head_in_head(data: ComparisonData, band: str | None, **display: Any) -> Figure:
    """Draw small heads with each electrode's links."""
    real = _get_real_matrices(data, band)
    values = {label: real[label] for label in _list_electrode_references(data)}
    return _scalp.draw_head_in_head(
        values, data.analysis.positions, _label_quantity(data, band), **display
    )


def plot_graphs(data: ComparisonData, band: str | None, **display: Any) -> Figure:
    """Draw each graph against the baseline's."""
    data.check_has_links()
    analysis = data.analysis
    pairs = {}
    for label in _list_electrode_references(data):
        both = [
            v.estimate.by_band[data.get_band(band)]
            for v in (analysis.results[label], analysis.baseline_result)
        ]
        nodes, (graph, base) = _graphs.make_graphs(analysis, both)
        pairs[label] = (nodes, graph, base)
    return _scalp.draw_graphs(
        pairs,
        analysis.positions,
        list(analysis.results),
        analysis.baseline_result.kind is SchemeKind.TRUTH,
        **display,
    )


def plot_topomaps(
    data: ComparisonData, measure: str | None, band: str | None, **display: Any
) -> Figure:
    """Map a measure of each electrode."""
    maps, label = _get_channel_values(data, measure, band)
    return _scalp.draw_topomaps(maps, data.analysis.positions, label, **display)


def plot_tests(
    data: ComparisonData, measure: str | None, band: str | None, **display: Any
) -> Figure:
    """Draw a cohort's maps and its paired tests."""
    if data.analysis.layout.is_summary:
        raise ValueError("This needs a method with values for links or channels.")
    known = list_node_measures(data.analysis.layout)
    pairs = _cohort_tests.list_testable_pairs(data)
    if (measure := measure or known[0]) not in known or not pairs:
        raise ValueError(
            f"Tests need two comparable references, and one of {format_names(known)}."
        )
    tests = {}
    for pair in pairs:
        _, t, p = _cohort_tests.run_pair_test(data, pair, data.get_band(band), measure)
        tests[pair] = (t, p < ALPHA)
    maps, label = _get_channel_values(data, measure, band)
    return _scalp.draw_test_grid(maps, tests, data.analysis.positions, label, **display)


def plot_trajectory(data: ComparisonData, band: str | None, **display: Any) -> Figure:
    """Plot the start of the centre of mass's path, and its speed."""
    analysis = data.analysis
    if (times := analysis.baseline_result.estimate.times) is None:
        raise ValueError("This needs method='center_of_mass'.")
    titles = ("Left to right (cm)", "Back to front (cm)", "Speed (m/s)")
    charts: dict[str, Any] = {title: {} for title in titles}
    for label, result in analysis.results.items():
        path = result.estimate.by_band[data.get_band(band)][: round(2 * analysis.sfreq)]
        courses = (100 * path[:, 0], 100 * path[:, 1], velocity(path, analysis.sfreq))
        for title, course in zip(titles, courses, strict=True):
            charts[title][label] = (times[: len(course)], course)
    return _charts.draw_curves(charts, list(analysis.results), "Time (s)", **display)


def plot_signals(data: ComparisonData, **display: Any) -> Figure:
    """Plot what each common reference subtracts beyond the baseline."""
    if not (lines := _get_subtracted_signals(data)):
        raise ValueError("This needs two references that are common to all channels.")
    charts = {f"Signal beyond {spell_label(data.analysis.baseline)} (µV)": lines}
    return _charts.draw_curves(
        charts, list(data.analysis.results), "Time (s)", **display
    )


def choose_report_figures(data: ComparisonData) -> list[FigureSpec]:
    """Return the figures that these data can fill, in the order of the report."""
    analysis = data.analysis
    _, *others = analysis.results.values()
    figures = []
    if any(map(analysis.is_comparable, others)):
        figures.append(FigureSpec("verdict", partial(plot_verdict, data, axes=None)))
    for band in analysis.bands:
        figures += _choose_band_figures(data, band)
    figures.append(FigureSpec("spectra", partial(plot_spectra, data, axes=None)))
    if any(result.error_energy is not None for result in others):
        draw = partial(plot_distortion, data, "frequency", None, None, axes=None)
        figures.append(FigureSpec("frequency", draw))
    if data.members:
        return figures
    if _get_subtracted_signals(data):
        figures.append(FigureSpec("signals", partial(plot_signals, data, axes=None)))
    rests = [result.rest for result in analysis.results.values() if result.rest]
    if rests and analysis.positions is not None:
        figures.append(FigureSpec("weights", rests[0].plot))
    return figures


def _choose_band_figures(data: ComparisonData, band: str) -> list[FigureSpec]:
    """Return the report's figures for one band."""
    analysis = data.analysis
    has_links = analysis.layout.has_links
    has_positions = analysis.positions is not None
    has_others = len(_list_electrode_references(data)) > 1
    mapped = []
    if has_positions and not analysis.layout.is_summary:
        mapped = ["degree", "local_efficiency"] if has_links else ["value"]
    figures = []

    def add(kind: str, plot: Callable, *args: str | None, measure: str = "") -> None:
        """Add the figure that ``plot`` draws with these arguments before the band."""
        draw = partial(plot, data, *args, band, axes=None)
        figures.append(FigureSpec(kind, draw, band, measure))

    plot_in_band = partial(plot_distortion, in_band=True)
    if has_others:
        add("distortion", plot_in_band, "reference", None)
    if data.members and list_testable_pairs(data) and can_be_significant(data):
        for measure in mapped:
            add("tests", plot_tests, measure, measure=measure)
    if has_links:
        add("matrices", plot_matrices)
    if has_links and has_positions:
        add("heads", plot_head_in_head)
        add("graphs", plot_graphs)
    for measure in mapped:
        add(measure, plot_topomaps, measure)
    if analysis.baseline_result.estimate.times is not None:
        add("trajectory", plot_trajectory)
    if has_links and has_others:
        add("threshold", plot_distortion, "threshold", None)
    if next(iter(data.members.values()), data).course:
        add("time", plot_in_band, "time", None)
    return figures


def _get_subtracted_signals(data: ComparisonData) -> dict[str, tuple[Array, Array]]:
    """Return the times in s and the µV that each common reference takes off more."""
    analysis = data.analysis
    times = np.arange(len(analysis.baseline_result.excerpt)) / analysis.sfreq
    return {
        label: (times, 1e6 * (analysis.baseline_result.excerpt - result.excerpt))
        for label, result in list(analysis.results.items())[1:]
        if result.kind.is_common and analysis.baseline_result.kind.is_common
    }


def _get_channel_values(
    data: ComparisonData, measure: str | None, band: str | None
) -> tuple[dict[str, Array], str]:
    """Return each reference's values of a measure by electrode, and their label."""
    analysis = data.analysis
    table = get_table(data, "channel")
    band = data.get_band(band)
    if (measure := measure or _NODE_MEASURE[analysis.layout]) not in set(table.measure):
        raise ValueError(
            f"measure must be one of {format_names(table.measure.unique(), 30)}."
        )
    table = table[(table.measure == measure) & (table.band == band)]
    maps = {
        label: rows.set_index("channel").value.reindex(analysis.ch_names).to_numpy()
        for label, rows in table.groupby("reference", sort=False)
        if analysis.is_comparable(analysis.results[label])
    }
    return maps, _label_quantity(
        data, band
    ) if measure == "value" else f"{format_measure(measure)}, {band}"


def _list_electrode_references(data: ComparisonData) -> list[str]:
    """Return the labels of the references whose channels are electrodes."""
    return [
        k for k, result in data.analysis.results.items() if result.kind.keeps_electrodes
    ]


def _get_real_matrices(data: ComparisonData, band: str | None) -> dict[str, Array]:
    """Return each reference's matrix in a band, as magnitudes if it is complex."""
    data.check_has_links()
    results = data.analysis.results.items()
    band = data.get_band(band)
    values = {label: result.estimate.by_band[band] for label, result in results}
    return {
        k: np.abs(each) if np.iscomplexobj(each) else each for k, each in values.items()
    }


def _label_quantity(data: ComparisonData, band: str | None) -> str:
    """Return the colour bar's label for the method's result in a band."""
    title = data.analysis.quantity.label
    band = data.get_band(band)
    if np.iscomplexobj(data.analysis.baseline_result.estimate.by_band[band]):
        title = f"|{title}|"
    return f"{title[0].upper()}{title[1:]}, {band}"
