"""Estimate a method on equal numbers of segments, and summarise the estimates.

Coherence and related measures are biased by the number of segments, and so are their
magnitudes and graphs. Everything that is compared is therefore computed on stretches
of one length first, and averaged over a recording's stretches afterwards.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import mne
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..._messages import choose_wording, label_messages
from ..._typing import Array, Instance
from ...analysis._analyse import check_feasible, choose_duration
from ...analysis._config import AnalysisConfig
from ...analysis._prepare import resolve_config
from ...analysis._regions import Regions
from ...analysis._results import Analysis, Estimate, Layout, Quantity
from ...analysis._runner import AnalysisRunner
from ...analysis._signals import Signals
from ...analysis.methods._table import METHODS
from ...measures._graphs import GRAPH_MEASURES
from ...reference.schemes._scheme import Scheme
from .._shared_electrodes import SharedElectrodes
from .._study import Study, Subject
from ._conditions import read_subject
from ._outliers import EPOCH_TOLERANCE


@dataclass(frozen=True)
class PreparedRecording:
    """The usable segments of a recording, and the analysis to run on them."""

    signals: Signals
    schemes: dict[str, Scheme]
    config: AnalysisConfig

    @cached_property
    def runner(self) -> AnalysisRunner:
        """The analysis, set up for these segments."""
        return AnalysisRunner(self.signals, self.schemes, self.config)

    def read_from(self, inst: Instance | None) -> "PreparedRecording":
        """Return what was prepared, with the reopened recording or with no samples."""
        segments = self.signals.segments.read_from(inst)
        return replace(self, signals=self.signals.restrict_to(segments))

    def __len__(self) -> int:
        return len(self.signals.segments)

    def select(self, start: int, stop: int) -> Signals:
        """Return the signals of a range of the usable segments."""
        return self.signals.select(self.signals.segments.chosen[start:stop])

    def for_band_power(self) -> "PreparedRecording":
        """Return the same segments, set up to estimate the power in the band."""
        config = replace(self.config, method=METHODS["power"], options={})
        return replace(self, config=config)

    def estimate(
        self, starts: Iterable[int], size: int
    ) -> tuple[dict[str, Array], Analysis]:
        """Estimate the method on the ``size`` segments from each of ``starts``.

        Each reference's estimates are stacked along the first axis. The analysis is
        that of the last stretch, and serves to describe them.
        """
        values: dict[str, list[Array]] = {k: [] for k in self.signals.matrices}
        for start in starts:
            analysis = self.runner.run(self.select(start, start + size))[0]
            for label, result in analysis.results.items():
                values[label].append(get_values(result.estimate, analysis.layout))
                result.estimate.by_freq = None  # Workers need not send these back.
                result.estimate.container = None
        return {label: np.array(each) for label, each in values.items()}, analysis


def fix_duration(study: Study, config: AnalysisConfig) -> AnalysisConfig:
    """Return the settings with one length of segment for all the recordings."""
    if len(config.bands) > 1 or config.window:
        raise ValueError(
            "A contrast takes one band, and no window. "
            + choose_wording("Call it for each.", "Give --bands one at a time.")
        )
    headers = [each.header for each in study.recordings]
    is_raw = [issubclass(each.kind, mne.io.BaseRaw) for each in headers]
    seconds = [each.seconds for each in headers]
    if all(is_raw):
        return choose_duration(config, min(seconds))
    if any(is_raw) or np.ptp(seconds) > EPOCH_TOLERANCE * max(seconds):
        raise ValueError(
            "The segments' length biases the result, so all recordings must be Raw, or "
            "all epochs of one length. Cut or crop them alike."
        )
    return config


def prepare_subject(
    subject: Subject,
    config: AnalysisConfig,
    pairs_trials: bool = False,
    preload: bool = False,
) -> list[PreparedRecording]:
    """Return each of a subject's recordings, ready to be analysed."""
    signals, schemes = read_subject(subject, config, pairs_trials, preload)
    config = resolve_config(signals, config)
    for recording, each in zip(subject.recordings, signals, strict=True):
        with label_messages(recording.name):
            check_feasible(config, each.segments)
    return [PreparedRecording(each, schemes, config) for each in signals]


def needs_equal_lengths(quantity: Quantity) -> bool:
    """Tell whether the number of segments biases a quantity or its summaries."""
    return not quantity.is_segment_mean or quantity.layout.has_links


def space_stretches(length: int, size: int) -> Array:
    """Return the starts of evenly spaced stretches that cover ``length`` segments."""
    count = int(np.ceil(length / size))
    return np.linspace(0, length - size, count).round().astype(int)


def get_values(estimate: Estimate, layout: Layout) -> Array:
    """Return an Estimate as one real array: its only band, or its own numbers."""
    if layout.is_summary:
        return np.array(
            [v for each in estimate.scalars.values() for v in each.values()]
        )
    (values,) = estimate.by_band.values()
    return np.abs(values) if np.iscomplexobj(values) else values


def compute_graph_measures(analysis: Analysis, matrices: Array) -> dict[str, Array]:
    """Return each graph measure, averaged over nodes, for a stack of matrices."""
    graphs = analysis.make_graphs(list(matrices))[1]
    return {
        name: np.array([np.mean(measure(g)) if len(g) > 1 else np.nan for g in graphs])
        for name, measure in GRAPH_MEASURES.items()
        # Any other kind of threshold fixes the mean degree.
        if name != "degree" or "value" in analysis.threshold
    }


def summarize_estimates(analysis: Analysis, estimates: Array) -> dict[str, Array]:
    """Return the overall quantities of each of a stack of estimates."""
    if analysis.layout.is_summary:
        names = analysis.baseline_result.estimate.scalar_names
        return dict(zip(names, estimates.T, strict=True))
    flat = estimates.reshape(len(estimates), -1)
    defined = analysis.quantity.compute_strength(flat[:, np.isfinite(flat).all(axis=0)])
    strength = defined.mean(axis=1) if defined.size else np.full(len(flat), np.nan)
    quantities = {"mean_strength": strength}
    if analysis.layout.has_links and not analysis.regions:
        quantities |= compute_graph_measures(analysis, estimates)
    return quantities


def label_estimates(analysis: Analysis, label: str, estimates: Array) -> xr.DataArray:
    """Label one reference's estimates, which are stacked along the first axis."""
    result = analysis.results[label]
    coords = {
        Layout.LINKS: {"channel": result.ch_names, "other": result.ch_names},
        Layout.CHANNELS: {"channel": result.ch_names},
        Layout.SUMMARY: {"quantity": result.estimate.scalar_names},
    }[analysis.layout]
    return xr.DataArray(estimates, coords, ("observation", *coords))


def label_quantities(quantities: Mapping[str, ArrayLike]) -> xr.DataArray:
    """Label overall quantities, each of which has a value for each observation."""
    values = np.transpose(list(quantities.values()))
    return xr.DataArray(
        values, {"quantity": list(quantities)}, ("observation", "quantity")
    )


def _name_channels(
    analysis: Analysis, names: Callable[[list[str]], list[str]]
) -> Analysis:
    """Return an analysis whose channels' names are a function of what they were."""
    results = {
        label: replace(result, ch_names=names(result.ch_names))
        for label, result in analysis.results.items()
    }
    return replace(analysis, results=results, ch_names=names(analysis.ch_names))


def share_names(analysis: Analysis, shared: SharedElectrodes) -> Analysis:
    """Return one recording's analysis with the study's names for the electrodes."""
    return analysis if analysis.regions else _name_channels(analysis, shared.rename)


def average_regions(
    estimates: dict[str, Array], analysis: Analysis, regions: Regions | None
) -> tuple[dict[str, Array], Analysis]:
    """Return estimates and their analysis, with any regions in place of electrodes."""
    if regions is None:
        return estimates, analysis
    if not analysis.layout.is_summary:
        has_links = analysis.layout.has_links
        estimates = {
            k: regions.average(each, has_links) for k, each in estimates.items()
        }
    named = _name_channels(analysis, lambda _: regions.names)
    return estimates, replace(named, regions=regions)


def has_one_value(analysis: Analysis) -> bool:
    """Tell whether a method is tested at one electrode, region or link of regions."""
    if analysis.layout.has_links:
        return bool(analysis.regions) and len(analysis.ch_names) == 2
    return not analysis.layout.is_summary and len(analysis.ch_names) == 1


def name_values(analysis: Analysis) -> str:
    """Return the plural noun for what a method has values of, such as "links"."""
    is_regions = analysis.regions and analysis.layout is Layout.CHANNELS
    return "regions" if is_regions else analysis.layout.value
