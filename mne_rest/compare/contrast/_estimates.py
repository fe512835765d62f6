"""Estimate a method on equal numbers of segments, and summarise the estimates.

Coherence and related measures are biased by the number of segments, and so are their
magnitudes and graphs. Everything that is compared is therefore computed on stretches
of one length first, and averaged over a recording's stretches afterwards.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import mne
import numpy as np

from ..._messages import label_messages
from ..._typing import Array, Instance
from ...analysis._analyse import check_feasible, choose_duration
from ...analysis._config import AnalysisConfig
from ...analysis._prepare import resolve_peak_bands
from ...analysis._results import Analysis, Estimate
from ...analysis._runner import AnalysisRunner
from ...analysis._signals import Signals
from ...analysis.methods._table import METHODS
from ...measures._graphs import GRAPH_MEASURES
from ...reference.schemes._scheme import Scheme
from ._conditions import Conditions, Recording, read_subject

# The values of each overall quantity in A and in B, by recording or by permutation.
Quantities: TypeAlias = dict[str, tuple[Array, Array]]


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

    def estimate(self, starts: Array, size: int) -> tuple[dict[str, Array], Analysis]:
        """Estimate the method on the ``size`` segments from each of ``starts``.

        Each reference's estimates are stacked along the first axis. The analysis is
        that of the last stretch, and serves to describe them.
        """
        values: dict[str, list[Array]] = {k: [] for k in self.signals.matrices}
        for start in starts:
            analysis = self.runner.run(self.select(start, start + size))[0]
            for label, result in analysis.results.items():
                values[label].append(get_values(result.estimate))
                result.estimate.by_freq = None  # Workers need not send these back.
                result.estimate.container = None
        return {label: np.array(each) for label, each in values.items()}, analysis


def fix_duration(conditions: Conditions, config: AnalysisConfig) -> AnalysisConfig:
    """Return the settings with one length of segment for all the recordings."""
    if len(config.bands) > 1 or config.window:
        raise ValueError("A contrast takes one band, and no window. Call it for each.")
    lengths = [
        0 if isinstance(h, mne.io.BaseRaw) else len(h.times) / h.info["sfreq"]
        for h in conditions.headers
    ]
    if np.ptp(lengths) > 0.02 * max(lengths):
        raise ValueError(
            "The segments' length biases the result, so all recordings must be Raw, or "
            "all epochs of one length. Cut or crop them alike."
        )
    duration = config.duration or choose_duration(conditions.headers, config)
    return replace(config, duration=duration)


def prepare_subject(
    subject: list[Recording],
    config: AnalysisConfig,
    pairs_trials: bool = False,
    preload: bool = False,
) -> list[PreparedRecording]:
    """Return each of a subject's recordings, ready to be analysed."""
    signals, schemes = read_subject(subject, config, pairs_trials, preload=preload)
    bands = resolve_peak_bands(signals, config.bands, config.baseline)
    config = replace(config, bands=bands)
    for recording, each in zip(subject, signals, strict=True):
        with label_messages(recording.name):
            check_feasible(config, each.segments)
    return [PreparedRecording(each, schemes, config) for each in signals]


def space_stretches(length: int, size: int) -> Array:
    """Return the starts of evenly spaced stretches that cover ``length`` segments."""
    count = int(np.ceil(length / size))
    return np.linspace(0, length - size, count).round().astype(int)


def get_values(estimate: Estimate) -> Array:
    """Return an Estimate as one real array: its only band, or its own numbers."""
    if estimate.layout.is_summary:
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


@dataclass(frozen=True)
class TestedValues:
    """The links or channels to test: those that are defined, and each link once.

    ``mirror`` is 1 for symmetric matrices, -1 for antisymmetric ones, and else 0.
    """

    mask: Array
    mirror: int

    @classmethod
    def from_estimates(cls, estimates: Array, has_links: bool) -> "TestedValues":
        """Find them in estimates that are stacked along the first axis."""
        defined = np.isfinite(estimates).all(axis=0)
        for mirror in (1, -1) if has_links else ():
            mirrored = mirror * estimates.swapaxes(1, 2)
            if np.allclose(estimates, mirrored, atol=0, equal_nan=True):
                return cls(np.tril(defined), mirror)
        return cls(np.asarray(defined), 0)

    def expand(self, values: Array, signed: bool = True) -> Array:
        """Return values of shape (..., n_tested) in the estimate's own shape."""
        full = np.full((*values.shape[:-1], *self.mask.shape), np.nan)
        full[..., self.mask] = values
        if not self.mirror:
            return full
        sign = self.mirror if signed else 1
        return np.where(self.mask.T, sign * full.swapaxes(-1, -2), full)
