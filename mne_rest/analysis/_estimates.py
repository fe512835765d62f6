"""What an analysis keeps of a recording: data, and nothing that reads or computes."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from .._typing import Array
from ..reference._bookkeeping import Summary
from ..reference._operator import RestReference
from ._bands import Band, bins_of

Layout = Literal["links", "channels", "summary"]


@dataclass
class Estimate:
    """One reference's result. Links are full matrices, and channels vectors.

    ``by_band`` is NaN wherever it is undefined. ``by_freq`` has the frequencies first,
    and ``numbers`` holds the method's own single numbers, by band and name.
    """

    layout: Layout
    by_band: dict[str, Array]
    freqs: Array | None = None
    by_freq: Array | None = None
    numbers: dict[str, dict[str, float]] = field(default_factory=dict)
    times: Array | None = None  # of a trajectory
    container: Any = None  # mne-connectivity's, or a function that makes it
    defined: Array | float = 1.0  # one or NaN, for each value

    @classmethod
    def single(cls, name: str, by_band: dict[str, Any]) -> "Estimate":
        """Wrap one number per band."""
        return cls(
            "summary",
            {band: np.atleast_1d(value) for band, value in by_band.items()},
            numbers={band: {name: value} for band, value in by_band.items()},
        )

    @classmethod
    def spectral(
        cls, layout: Layout, freqs: Array, values: Array, bands: dict[str, Band]
    ) -> "Estimate":
        """Average values per frequency within each band."""
        masks = {name: bins_of(freqs, band) for name, band in bands.items()}
        means = {
            k: (values if m.all() else values[m]).mean(0) for k, m in masks.items()
        }
        return cls(layout, means, freqs, values)

    @property
    def items(self) -> list[str]:
        """The names of the method's own numbers."""
        return list(next(iter(self.numbers.values()), ()))

    def undefine(self, flat: Array) -> None:
        """Blank the diagonal, and everything that involves a flat channel."""
        if self.layout == "links":
            flat = flat | flat[:, None] | np.eye(len(flat), dtype=bool)
        if self.layout != "summary":
            self.defined = np.where(flat, np.nan, 1.0)
            self.by_band = {
                k: values * self.defined for k, values in self.by_band.items()
            }


@dataclass(frozen=True)
class Quantity:
    """What a method estimates."""

    title: str
    signed: bool = False
    unit: str = ""
    scales: bool = False  # with the unit of the signals
    default_band: str = "alpha"
    is_mean: bool = False  # of the segments' values, so not biased by their number
    from_spectra: bool = False  # mne-connectivity's, which need cycles and segments

    @property
    def label(self) -> str:
        """The title with its unit."""
        return f"{self.title} ({self.unit})" if self.unit else self.title


@dataclass
class View:
    """A recording under one reference."""

    summary: Summary
    kind: str
    ch_names: list[str]
    estimate: Estimate
    psd: Array  # (n_freqs, n_channels), per Hz
    energy: Array  # each channel's sum of squares
    error_energy: Array | None  # that of its difference from the baseline, in volts
    error_psd: Array | None  # and the spectrum of that difference
    excerpt: Array  # the start of the first segment, averaged over channels
    rest: RestReference | None
    sampling: dict[str, dict[str, float]] = field(default_factory=dict)  # by band


@dataclass
class Analysis:
    """Everything that tables, plots and reports need, and none of the recording."""

    views: dict[str, View]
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
    source: str = ""
    notes: list[str] = field(default_factory=list)  # the warnings and assumptions
    reject: float | None = None

    @property
    def base(self) -> View:
        """The baseline's view."""
        return self.views[self.baseline]

    @property
    def layout(self) -> Layout:
        """Whether the method gives links, a value per channel, or a summary."""
        return self.base.estimate.layout

    def is_comparable(self, view: View) -> bool:
        """Rule out bipolar pairs, and results in another unit than the baseline's."""
        other_unit = self.quantity.scales and view.error_energy is None
        return view.kind != "bipolar" and not other_unit


def matches_baseline(kind: str, baseline_kind: str) -> bool:
    """Tell whether a kind of reference has the baseline's electrodes and unit."""
    same_unit = (kind == "laplacian") == (baseline_kind == "laplacian")
    return same_unit and kind != "bipolar"
