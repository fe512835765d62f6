"""Prepare the figures of a comparison, and choose those of its report."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._messages import format_names, spell_label
from .._typing import Array, AxesLike
from ..analysis._results import Layout
from ..measures import _graphs
from ..reference.rest._rest_reference import RestReference
from ..report._phrases import ARROWS, SEED_MAPS, format_measure, format_under
from ..viz import _charts
from ..viz._links import find_drawn_links, has_seed_maps
from ._cohort_tests import list_testable_pairs
from ._data import ComparisonData
from ._metrics import compute_node_values
from ._tables import get_table
from ._verdict import collect_findings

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
_FIGURES = {
    "verdict": (
        "Differences beside the sampling error",
        "Each bar is a distance from the result {base}, and a dashed line shows how "
        "uncertain that result is.",
    ),
    "distortion": (
        "Distances",
        "The bars show how far each result is from the one {base}. In a cohort, each "
        "dot is a recording.",
    ),
    "tests": (
        "Tests of {}",
        "The diagonal holds the group's maps. The others test the row's reference "
        "against the column's.",
    ),
    "matrices": (
        "Matrices",
        "Each cell is a pair of electrodes, and grey cells are undefined. The lower "
        "row shows the differences from the result {base}.",
    ),
    "seeds": ("Seed maps", f"{SEED_MAPS} The colours show the result."),
    "links": ("Links", f"{ARROWS} The colours show the result."),
    "heads": (
        "Head-in-head maps",
        "Each small head shows the links of the electrode marked by its dot.",
    ),
    "graphs": (
        "Graphs",
        "The strongest links under each reference are compared with those {base}.",
    ),
    "degree": (
        "Degree",
        "An electrode's degree is the number of its links in the graph.",
    ),
    "local_efficiency": (
        "Local efficiency",
        "Local efficiency says how well an electrode's neighbours are linked to each "
        "other.",
    ),
    "value": ("Maps", "The maps show the result at each electrode."),
    "trajectory": (
        "Trajectory",
        "The curves follow the centre of the positive potentials, measured from the "
        "centre of the head.",
    ),
    "threshold": (
        "By threshold",
        "The curves show the share of links that differ from the graph {base}. The "
        "density is the share of links that a graph keeps.",
    ),
    "time": ("Over time", "The analysis is repeated in sliding windows."),
    "spectra": ("Spectra", "Each spectrum is the mean over the electrodes."),
    "frequency": (
        "By frequency",
        "The curves show how far each frequency's result is from the one {base}.",
    ),
    "signals": (
        "Subtracted signal",
        "Subtracting one of these curves from the signals {base} gives the signals "
        "under that curve's reference.",
    ),
    "weights": ("REST weights", "REST subtracts this weighted sum of the electrodes."),
}


def plot_distortion(
    data: ComparisonData,
    by: str,
    wanted: str | list[str] | None,
    band: str | None,
    axes: AxesLike = None,
    show: bool = True,
    in_band: bool = False,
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
            scalars = analysis.baseline_result.estimate.scalar_names
            wanted += [name for name in scalars if name in present]
    if not wanted or set(wanted) - set(present):
        raise ValueError(
            f"By {by}, measures must be among {format_names(present, 30)}."
        )

    charts: dict[str, Any] = {}
    for name in wanted:
        title, factor = _AXES.get(name, (format_measure(name), 1))
        title = title.format("Error" if analysis.has_truth else "Distance")
        if by == "period":
            title = f"{title.partition(' (')[0]}: variance explained (%)"
            factor = 100
        rows = table[table.measure == name]
        if name in _AXES:  # The baseline's distance from itself is zero.
            rows = rows[rows.reference != analysis.baseline]
        charts[title] = {}
        for label, reference_rows in rows.groupby("reference", sort=False):
            y = factor * reference_rows.value.to_numpy()
            charts[title][label] = (
                y if by == "reference" else (reference_rows[by].to_numpy(), y)
            )
    if by == "reference":
        return _charts.draw_bars(charts, list(analysis.results), axes, show)
    if by == "period":
        return _charts.draw_periodograms(charts, list(analysis.results), axes, show)
    return _charts.draw_curves(
        charts, list(analysis.results), _X_LABELS[by], axes, show
    )


def plot_verdict(data: ComparisonData, show: bool) -> Figure:
    """Plot each band's differences from the baseline beside its sampling error."""
    analysis = data.analysis
    charts = {}
    for band, found in collect_findings(analysis, get_table(data, "reference")).items():
        # Only what the verdict calls systematic is drawn so.
        solid = found.systematic.where(found.depends, 0)
        bars = {k: (100 * found.whole[k], 100 * solid[k]) for k in found.whole.index}
        charts[band] = bars, 100 * found.noise
    label = f"Distance from {spell_label(analysis.baseline)} (%)"
    return _charts.draw_systematic_bars(charts, list(analysis.results), label, show)


def get_subtracted_signals(data: ComparisonData) -> dict[str, tuple[Array, Array]]:
    """Return the times in s and the µV that each common reference takes off more."""
    analysis = data.analysis
    times = np.arange(len(analysis.baseline_result.excerpt)) / analysis.sfreq
    return {
        label: (times, 1e6 * (analysis.baseline_result.excerpt - result.excerpt))
        for label, result in list(analysis.results.items())[1:]
        if result.kind.is_common and analysis.baseline_result.kind.is_common
    }


def get_channel_values(
    data: ComparisonData, measure: str | None, band: str | None
) -> tuple[dict[str, Array], str]:
    """Return each reference's values of a measure by electrode, and their label."""
    analysis = data.analysis
    band = data.get_band(band)
    measure = measure or _NODE_MEASURE[analysis.layout]
    shown = {k: v for k, v in analysis.results.items() if analysis.is_comparable(v)}
    if analysis.has_graphs and measure in _graphs.NODE_MEASURES and not data.members:
        # The table of all measures takes longer than the figure.
        maps = {
            label: compute_node_values(analysis, [result], band, measure)[0]
            for label, result in shown.items()
        }
        return maps, f"{format_measure(measure)}, {band}"
    table = get_table(data, "channel")
    if measure not in set(table.measure):
        raise ValueError(
            f"measure must be one of {format_names(table.measure.unique(), 30)}."
        )
    table = table[(table.measure == measure) & (table.band == band)]
    maps = {
        label: rows.set_index("channel").value.reindex(analysis.ch_names).to_numpy()
        for label, rows in table.groupby("reference", sort=False)
        if label in shown
    }
    if measure == "value":
        return maps, label_quantity(data, band)
    return maps, f"{format_measure(measure)}, {band}"


def list_electrode_references(data: ComparisonData) -> list[str]:
    """Return the labels of the references whose channels are electrodes."""
    return [
        k for k, result in data.analysis.results.items() if result.kind.keeps_electrodes
    ]


def get_real_matrices(data: ComparisonData, band: str | None) -> dict[str, Array]:
    """Return each reference's matrix in a band, as magnitudes if it is complex."""
    data.check_has_links()
    results = data.analysis.results.items()
    band = data.get_band(band)
    values = {label: result.estimate.by_band[band] for label, result in results}
    return {
        k: np.abs(each) if np.iscomplexobj(each) else each for k, each in values.items()
    }


def label_quantity(data: ComparisonData, band: str | None) -> str:
    """Return the colour bar's label for the method's result in a band."""
    title = data.analysis.quantity.label
    band = data.get_band(band)
    if np.iscomplexobj(data.analysis.baseline_result.estimate.by_band[band]):
        title = f"|{title}|"
    return f"{title[0].upper()}{title[1:]}, {band}"


def choose_figures(comparison: Any) -> Iterator[tuple[str, str, Callable]]:
    """Yield the title, caption and drawing function of each figure, in their order."""
    data = comparison._data
    analysis = data.analysis
    _, *others = analysis.results.values()

    def add_caption(
        kind: str, draw: Callable, band: str = "", measure: str = ""
    ) -> tuple:
        title, caption = _FIGURES[kind]
        title = title.format(measure.replace("_", " "))
        if band and (len(analysis.bands) > 1 or measure):
            title += f", {band}"
        return title, caption.format(base=format_under(analysis.baseline)), draw

    if any(map(analysis.is_comparable, others)):
        title, caption, draw = add_caption("verdict", partial(plot_verdict, data))
        findings = collect_findings(analysis, get_table(data, "reference"))
        if any(each.depends.any() for each in findings.values()):
            caption += " The solid part of a bar should repeat in other data."
        yield title, caption, draw
    for band in analysis.bands:
        for kind, plot, *measure in _choose_band_plots(comparison):
            yield add_caption(kind, partial(plot, band=band), band, *measure)
    yield add_caption("spectra", comparison.plot_spectra)
    if any(result.error_energy is not None for result in others):
        yield add_caption("frequency", partial(comparison.plot_distortion, "frequency"))
    if data.members:
        return
    if get_subtracted_signals(data):
        yield add_caption("signals", comparison.plot_signals)
    rests = [result.rest for result in analysis.results.values() if result.rest]
    if rests and analysis.positions is not None:
        yield add_caption("weights", RestReference(rests[0]).plot)


def _choose_band_plots(comparison: Any) -> Iterator[tuple]:
    """Yield the kind and function of each band's figures, and a test's measure."""
    data = comparison._data
    analysis = data.analysis
    has_graphs = analysis.has_graphs
    has_few_links = analysis.layout.has_links and not has_graphs
    has_positions = analysis.positions is not None
    has_others = len(list_electrode_references(data)) > 1
    mapped = []
    if has_positions and not (analysis.layout.is_summary or has_few_links):
        mapped = ["degree", "local_efficiency"] if has_graphs else ["value"]
    plot_in_band = partial(plot_distortion, data, wanted=None, in_band=True)
    # For one recording, the verdict's figure and the table already show the distances.
    if has_others and (data.members or analysis.layout.is_summary):
        yield "distortion", partial(plot_in_band, "reference")
    if data.members and list_testable_pairs(data) and data.design.can_be_significant:
        for measure in mapped:
            yield "tests", partial(comparison.plot_tests, measure), measure
    if has_few_links and has_positions:
        is_chosen = find_drawn_links(get_real_matrices(data, None))
        yield "seeds" if has_seed_maps(is_chosen) else "links", comparison.plot_topomaps
    elif analysis.layout.has_links:
        yield "matrices", comparison.plot_connectivity
    if has_graphs and has_positions:
        yield "heads", comparison.plot_head_in_head
        yield "graphs", comparison.plot_graphs
    for measure in mapped:
        yield measure, partial(comparison.plot_topomaps, measure)
    if analysis.baseline_result.estimate.times is not None:
        yield "trajectory", comparison.plot_trajectory
    if has_graphs and has_others:
        yield "threshold", partial(comparison.plot_distortion, "threshold")
    if next(iter(data.members.values()), data).course:
        yield "time", partial(plot_in_band, "time")
