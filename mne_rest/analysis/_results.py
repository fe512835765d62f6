"""Hold the results of an analysis, as plain data that keep no recording."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array, Links
from ..measures import threshold
from ..reference._record import ReferenceDescription
from ..reference.rest._solution import RestSolution
from ..reference.schemes._scheme import SchemeKind
from ._bands import Band, mask_band
from ._regions import Regions

KNOWN_TRUTH = ReferenceDescription("the known truth")


class Layout(Enum):
    """The shape of a method's result. Each value is the noun for its entries."""

    LINKS = "links"  # a matrix over pairs of channels
    CHANNELS = "electrodes"  # one value per channel
    SUMMARY = "values"  # a few numbers for the whole head

    @property
    def has_links(self) -> bool:
        """Whether the result is a matrix, from which graphs can be made."""
        return self is Layout.LINKS

    @property
    def is_summary(self) -> bool:
        """Whether the result has no axis over channels, and so cannot be mapped."""
        return self is Layout.SUMMARY


@dataclass
class Estimate:
    """A method's result under one reference.

    ``by_band`` holds a matrix, a vector or a summary for each band, with NaN where it
    is undefined. ``by_freq`` has the frequencies on its first axis. ``scalars`` holds
    the method's own single numbers, by band and name.
    """

    by_band: dict[str, Array]
    freqs: Array | None = None
    by_freq: Array | None = None
    scalars: dict[str, dict[str, float]] = field(default_factory=dict)
    times: Array | None = None  # of a trajectory
    container: Any = None  # mne-connectivity's, or a function that makes it
    nan_multiplier: Array | float = 1.0  # one or NaN, for each value
    axes: dict[str, Array] = field(default_factory=dict)  # frequency and time, if kept
    samples: Array | None = None  # (n_bands, *axes, ...), of which by_band is the mean
    spans: dict[str, Band] = field(default_factory=dict)  # of a function's frequencies

    @classmethod
    def from_spectrum(
        cls, freqs: Array, values: Array, bands: dict[str, Band]
    ) -> "Estimate":
        """Return the Estimate whose bands average values of shape (n_freqs, ...)."""
        masks = {name: mask_band(freqs, band) for name, band in bands.items()}
        means = {
            k: (values if m.all() else values[m]).mean(0) for k, m in masks.items()
        }
        return cls(means, freqs, values)

    @property
    def scalar_names(self) -> list[str]:
        """The names of the method's own numbers."""
        return list(next(iter(self.scalars.values()), ()))

    def mask_undefined(self, flat: Array, layout: Layout, links: Links | None) -> None:
        """Set the diagonal, a flat channel's values and any unchosen links to NaN."""
        if layout.has_links:
            is_unwanted = np.eye(len(flat), dtype=bool)
            if links is not None:
                is_unwanted[:] = True
                is_unwanted[links] = False
            flat = flat | flat[:, None] | is_unwanted
        if not layout.is_summary:
            self.nan_multiplier = np.where(flat, np.nan, 1.0)
            self.by_band = {
                k: values * self.nan_multiplier for k, values in self.by_band.items()
            }


@dataclass(frozen=True)
class Quantity:
    """What a method estimates, and what its values mean.

    ``log_unit`` is for logarithmic values, whose zero is arbitrary. It is the amount by
    which they change when the signals' power is multiplied by e: 4.34 for decibels.
    """

    title: str
    layout: Layout
    signed: bool  # so that a link's strength is its magnitude
    unit: str = ""
    has_signal_unit: bool = False  # so that it scales with the signals
    default_band: str = "alpha"
    is_segment_mean: bool = False  # so that their number does not bias it
    from_spectra: bool = False  # mne-connectivity's, which need cycles and segments
    log_unit: float | None = None
    n_samples: int = 0  # the frequencies times the times that it keeps, if any
    is_multivariate: bool = False  # so that it has values for regions alone

    @property
    def label(self) -> str:
        """The title with its unit."""
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def has_signed_links(self) -> bool:
        """Whether a value's sign is the direction of a link, which means leave out."""
        return self.signed and self.layout.has_links

    def compute_strength(self, values: Array) -> Array:
        """Return the values as they enter a mean over links or electrodes."""
        if self.has_signed_links or np.iscomplexobj(values):
            return np.abs(values)
        return values

    def compute_norm(self, values: Array) -> float:
        """Return the size of a result, to which its errors are relative.

        For logarithmic values, a relative error is thus that of the power.
        """
        if self.log_unit:
            return self.log_unit * np.sqrt(values.size)
        return float(np.linalg.norm(values))

    def compute_distance(self, values: Array, baseline: Array) -> float:
        """Return the relative error of a result, where it and the baseline exist."""
        defined = ~np.isnan(values - baseline)
        norm = self.compute_norm(baseline[defined]) or np.nan
        return float(np.linalg.norm((values - baseline)[defined]) / norm)


@dataclass
class ReferenceResult:
    """The estimate and the signal statistics of a recording under one reference."""

    description: ReferenceDescription
    kind: SchemeKind
    ch_names: list[str]
    estimate: Estimate
    psd: Array  # (n_freqs, n_channels), per Hz
    is_flat: Array  # a mask of the channels
    energy: Array  # each channel's sum of squares
    error_energy: Array | None  # that of its difference from the baseline, in volts
    error_psd: Array | None  # and the spectrum of that difference
    excerpt: Array  # the start of the first segment, averaged over channels
    rest: RestSolution | None
    split_half: dict[str, dict[str, float]] = field(default_factory=dict)  # by band
    bias: dict[str, float] = field(default_factory=dict)  # relative, by band


class Acquisition(NamedTuple):
    """What a report's methods say about one recording, mostly as phrases."""

    sfreq: str
    filters: str
    positions: str  # empty if they are unknown
    n_rest_electrodes: int | None  # behind a REST that the recording already has
    is_evoked: bool
    n_dropped: int = 0  # epochs, before the analysis
    bad_seconds: float = 0.0  # of a Raw, by its annotations
    n_rejected: int = 0  # segments, by the analysis
    n_used: int = 0
    baseline: str = ""  # the correction of epochs
    is_simulated: bool = False  # by this package


class SignalChecks(NamedTuple):
    """What shows whether a recording belongs with the others of a study."""

    flat: list[str]  # the electrodes, as recorded
    is_constant: bool
    amplitude: float  # a typical electrode's standard deviation, in volts
    checksum: int  # of the first segment, and of the events


@dataclass
class Analysis:
    """A recording's results under all references, with the settings behind them."""

    results: dict[str, ReferenceResult]
    baseline: str
    quantity: Quantity
    bands: dict[str, Band]
    threshold: dict[str, float]
    options: dict[str, Any]
    psd_freqs: Array
    sfreq: float
    n_segments: int
    duration: float
    ch_names: list[str]
    positions: Array | None
    crop: tuple[float, float] | None = None  # the first and last time within epochs
    left_out: dict[str, str] = field(default_factory=dict)
    checks: SignalChecks | None = None
    source: str = ""
    acquisitions: list[Acquisition] = field(default_factory=list)  # one per recording
    reject: float | None = None
    is_picked: bool = False  # so that some good electrodes are not analysed
    regions: Regions | None = None  # which then take the place of the electrodes
    links: Links | None = None  # the chosen ones, in ch_names

    @property
    def electrodes(self) -> list[str]:
        """The analysed electrodes, also where regions take their place."""
        return self.regions.electrodes if self.regions else self.ch_names

    @property
    def has_graphs(self) -> bool:
        """Whether the result holds all links between electrodes, as a graph needs."""
        return self.layout.has_links and not self.regions and self.links is None

    @property
    def baseline_result(self) -> ReferenceResult:
        """The result under the baseline reference."""
        return self.results[self.baseline]

    @property
    def layout(self) -> Layout:
        """The shape of the method's result."""
        return self.quantity.layout

    @property
    def has_truth(self) -> bool:
        """Whether the baseline is the known truth, and not a reference."""
        return self.baseline_result.kind is SchemeKind.TRUTH

    def is_comparable(self, result: ReferenceResult) -> bool:
        """Tell whether a result has the baseline's channels and unit."""
        is_alike = result.kind.has_signals_like(self.baseline_result.kind)
        other_unit = self.quantity.has_signal_unit and not is_alike
        return result.kind.keeps_electrodes and not other_unit

    def make_graphs(
        self, matrices: list[Array], rule: dict[str, float] | None = None
    ) -> tuple[Array, list[Array]]:
        """Return a mask of the nodes that all matrices define, and the graphs on them.

        ``rule`` is a threshold, by default that of the analysis.
        """
        rule = rule or self.threshold
        weights = [self.quantity.compute_strength(each) for each in matrices]
        if unit := self.quantity.log_unit:
            weights = [np.exp(each / unit) for each in weights]
            rule = {"value": np.exp(rule["value"] / unit)} if "value" in rule else rule
        # An unbiased estimate below zero is no link.
        weights = [np.maximum(each, 0) for each in weights]
        nodes: Any = ~np.isnan(weights).all(axis=2).any(axis=0)
        return nodes, [threshold(w[nodes][:, nodes], **rule) for w in weights]
