"""Estimate a method on equal numbers of segments, and summarise the estimates.

Coherence and related measures are biased by the number of segments, and so are their
magnitudes and graphs. Everything that is compared is therefore computed on stretches
of one length first, and averaged over a recording's stretches afterwards.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import mne
import numpy as np

from ..._messages import label_messages
from ..._typing import Array, Instance
from ...analysis._analyse import check_feasible, choose_duration
from ...analysis._bands import mask_band
from ...analysis._config import AnalysisConfig
from ...analysis._prepare import resolve_config
from ...analysis._results import Analysis, Estimate, Layout, Quantity, ReferenceResult
from ...analysis._runner import AnalysisRunner
from ...analysis._signals import Signals
from ...analysis.methods._table import METHODS
from ...measures._graphs import GRAPH_MEASURES
from ...reference.schemes._scheme import Scheme
from .._subjects import OpenStudy, Subject
from ._outliers import EPOCH_TOLERANCE
from ._reading import ReadRecording


class Stretches(NamedTuple):
    """A method's values by reference, each of shape (n_stretches, n_bands, ...).

    Any regions have taken the place of the electrodes. A method for links also has the
    band ``power`` of each channel. ``analysis`` is that of the last stretch, and serves
    to describe them. A method that keeps ``axes`` has the ``samples`` of the first
    stretch, each of shape (n_bands, *axes, ...).
    """

    values: dict[str, Array]
    power: dict[str, Array]
    analysis: Analysis
    samples: dict[str, Array]
    axes: dict[str, Array]


@dataclass(frozen=True)
class PreparedRecording:
    """The usable segments of a recording, and the analysis to run on them."""

    signals: Signals
    schemes: dict[str, Scheme]
    config: AnalysisConfig

    @cached_property
    def runner(self) -> AnalysisRunner:
        """The analysis, set up for these segments."""
        return AnalysisRunner(self.signals, self.schemes, self.config, False)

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
        self, starts: Iterable[int], size: int, by_region: bool = True
    ) -> Stretches:
        """Estimate the method on the ``size`` segments from each of ``starts``."""
        values: dict[str, list[Array]] = {k: [] for k in self.signals.matrices}
        power: dict[str, list[Array]] = {}
        samples: dict[str, Array] = {}
        for start in starts:
            analysis = self.runner.run(self.select(start, start + size))[0]
            layout = analysis.layout
            for label, result in analysis.results.items():
                values[label].append(get_values(result.estimate, layout))
                if layout.has_links:
                    power.setdefault(label, []).append(_sum_power(analysis, result))
                estimate = result.estimate
                if estimate.samples is not None and label not in samples:
                    own = estimate.samples * estimate.nan_multiplier
                    samples[label] = np.abs(own) if np.iscomplexobj(own) else own
                # Workers need not send these back.
                result.estimate = Estimate({}, scalars=result.estimate.scalars)
                result.rest = None
        regions = self.config.regions if by_region else None
        regions = None if analysis.regions else regions  # The method has joined them.

        def stack(parts: Mapping[str, Any], has_links: bool) -> dict[str, Array]:
            """Stack each reference's arrays, and average any regions."""
            if regions is None or layout.is_summary:
                return {k: np.array(each) for k, each in parts.items()}
            return {
                k: regions.average(np.array(x), has_links) for k, x in parts.items()
            }

        return Stretches(
            stack(values, layout.has_links),
            stack(power, False),
            replace(analysis, regions=regions or analysis.regions),
            stack(samples, layout.has_links),
            estimate.axes,
        )


def _sum_power(analysis: Analysis, result: ReferenceResult) -> Array:
    """Return each channel's power in µV², (n_bands, n_channels), from its spectrum."""
    freqs = analysis.psd_freqs
    # These two bins have no mirror image.
    is_edge = (freqs == 0) | np.isclose(freqs, analysis.sfreq / 2)
    widths = np.where(is_edge, 0.5, 1) / analysis.duration
    weights = [widths * mask_band(freqs, band) for band in analysis.bands.values()]
    return np.where(result.is_flat, np.nan, 1e12 * (weights @ result.psd))


def fix_duration(study: OpenStudy, config: AnalysisConfig) -> AnalysisConfig:
    """Return the settings with one length of segment for all the recordings."""
    if config.window:
        raise ValueError("A contrast takes no window. Crop the recordings instead.")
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


def prepare_recordings(
    subject: Subject, read: list[ReadRecording], config: AnalysisConfig
) -> list[PreparedRecording]:
    """Return each of a subject's recordings, ready to be analysed."""
    config = resolve_config([each.signals for each in read], config)
    for recording, each in zip(subject.recordings, read, strict=True):
        with label_messages(recording.name):
            check_feasible(config, each.signals.segments)
    return [PreparedRecording(each.signals, each.schemes, config) for each in read]


def needs_equal_lengths(quantity: Quantity) -> bool:
    """Tell whether the number of segments biases a quantity or its summaries."""
    return not quantity.is_segment_mean or quantity.layout.has_links


def space_stretches(length: int, size: int) -> Array:
    """Return the starts of evenly spaced stretches that cover ``length`` segments."""
    count = int(np.ceil(length / size))
    return np.linspace(0, length - size, count).round().astype(int)


def get_values(estimate: Estimate, layout: Layout) -> Array:
    """Return an Estimate as one real array, with the bands on its first axis."""
    if layout.is_summary:
        return np.array([[*each.values()] for each in estimate.scalars.values()])
    values = np.array([*estimate.by_band.values()])
    return np.abs(values) if np.iscomplexobj(values) else values


def compute_graph_measures(analysis: Analysis, estimates: Array) -> dict[str, Array]:
    """Return each graph measure, averaged over nodes, for matrices (..., n, n).

    A method that lacks any links between electrodes has none.
    """
    if not analysis.has_graphs:
        return {}
    graphs = analysis.make_graphs(list(estimates.reshape(-1, *estimates.shape[-2:])))[1]
    return {
        name: np.reshape(
            [np.mean(measure(g)) if len(g) > 1 else np.nan for g in graphs],
            estimates.shape[:-2],
        )
        for name, measure in GRAPH_MEASURES.items()
        # Any other kind of threshold fixes the mean degree.
        if name != "degree" or "value" in analysis.threshold
    }
