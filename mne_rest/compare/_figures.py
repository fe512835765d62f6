"""Choose and caption the figures of the report on one recording or a cohort."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ..report._phrases import format_under
from . import _plots
from ._cohort_tests import can_be_significant, list_testable_pairs

_FIGURES = {
    "verdict": (
        "Differences beside the sampling error",
        "The solid part of a bar should repeat in other data. The dashed line shows "
        "how uncertain "
        "the result {base} is.",
    ),
    "distortion": (
        "Distances",
        "The bars show how far each result is from the one {base}.",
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
        yield add_caption("verdict", partial(_plots.plot_verdict, data))
    for band in analysis.bands:
        for kind, plot, *measure in _choose_band_plots(comparison):
            yield add_caption(kind, partial(plot, band=band), band, *measure)
    yield add_caption("spectra", comparison.plot_spectra)
    if any(result.error_energy is not None for result in others):
        yield add_caption("frequency", partial(comparison.plot_distortion, "frequency"))
    if data.members:
        return
    if _plots.get_subtracted_signals(data):
        yield add_caption("signals", comparison.plot_signals)
    rests = [result.rest for result in analysis.results.values() if result.rest]
    if rests and analysis.positions is not None:
        yield add_caption("weights", rests[0].plot)


def _choose_band_plots(comparison: Any) -> Iterator[tuple]:
    """Yield the kind and function of each band's figures, and a test's measure."""
    data = comparison._data
    analysis = data.analysis
    has_links = analysis.layout.has_links
    has_positions = analysis.positions is not None
    has_others = len(_plots.list_electrode_references(data)) > 1
    mapped = []
    if has_positions and not analysis.layout.is_summary:
        mapped = ["degree", "local_efficiency"] if has_links else ["value"]
    plot_in_band = partial(_plots.plot_distortion, data, wanted=None, in_band=True)
    if has_others:
        yield "distortion", partial(plot_in_band, "reference")
    if data.members and list_testable_pairs(data) and can_be_significant(data):
        for measure in mapped:
            yield "tests", partial(comparison.plot_tests, measure), measure
    if has_links:
        yield "matrices", comparison.plot_connectivity
    if has_links and has_positions:
        yield "heads", comparison.plot_head_in_head
        yield "graphs", comparison.plot_graphs
    for measure in mapped:
        yield measure, partial(comparison.plot_topomaps, measure)
    if analysis.baseline_result.estimate.times is not None:
        yield "trajectory", comparison.plot_trajectory
    if has_links and has_others:
        yield "threshold", partial(comparison.plot_distortion, "threshold")
    if next(iter(data.members.values()), data).course:
        yield "time", partial(plot_in_band, "time")
