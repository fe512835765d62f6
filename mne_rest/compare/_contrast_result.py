"""The result of comparing an ERP effect under several references."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .. import measures
from .._messages import listed
from .._typing import Array
from ..analysis._common_electrodes import Shared
from ..analysis._prepare_signals import matches_baseline
from ..electrodes._finding import ByName, require
from ..reference._schemes import Scheme
from ..report._contrast_story import contrast_story
from ..report._page import Result, Story, formatted, frame
from ._numbers import Row, rows_from
from ._plotted import require_positions
from ._statistics import ALPHA

_HEADLINE = {
    "relative_error": ("Difference wave", "{:.1%}"),
    "effect_size": ("Largest |d|", "{:.2f}"),
    "significant": ("Significant", "{:.0f}"),
    "significance_changed": ("Significance changed", "{:.0f}"),
    "polarity_changed": ("Polarity changed", "{:.0f}"),
}


@dataclass(frozen=True)
class Design:
    """What was tested, and how."""

    times: Array
    window: slice
    counts: list[int]
    of_subjects: bool
    paired: bool
    n_permutations: int
    seed: int


@dataclass(frozen=True)
class Effect:
    """One reference's mean waves, Cohen's d, and t and p within the window."""

    a: Array
    b: Array
    size: Array
    t: Array
    p: Array


class ContrastComparison(Result):
    """The difference between two conditions under several references.

    Get one from :func:`compare_contrast`. The constructor is not part of the public
    interface.

    Attributes
    ----------
    difference : dict
        A minus B as an :class:`mne.Evoked`, by label.
    p_values : dict
        Corrected p values of shape (n_channels, n_times), NaN outside the window.
    references : list of str
        The labels, the baseline first.
    baseline : str
        The label that the others are compared with.
    ch_names : list of str
        The electrodes analysed.
    """

    def __init__(
        self,
        effects: dict[str, Effect],
        schemes: dict[str, Scheme],
        design: Design,
        shared: Shared,
        positions: Array | None,
    ) -> None:
        self._effects, self._design, self._positions = effects, design, positions
        self._kinds = {label: scheme.kind for label, scheme in schemes.items()}
        self._summaries = {label: scheme.summary for label, scheme in schemes.items()}
        self._left_out = shared.left_out
        self.references, self.baseline = list(effects), next(iter(effects))
        self.ch_names = shared.names
        self._assumptions = shared.caps[0].assumptions
        self.difference: dict[str, mne.Evoked] = ByName()
        self.p_values: dict[str, Array] = ByName()
        for label, effect in effects.items():
            self.difference[label] = self._evoked(label, schemes[label])
            self.p_values[label] = np.full(effect.a.shape, np.nan)
            self.p_values[label][:, design.window] = effect.p

    def _evoked(self, label: str, scheme: Scheme) -> mne.Evoked:
        times, effect = self._design.times, self._effects[label]
        names = scheme.outputs if scheme.kind == "bipolar" else self.ch_names
        kind = "csd" if scheme.kind == "laplacian" else "eeg"
        info = mne.create_info(names, 1 / np.diff(times).mean(), kind)
        if self._positions is not None and scheme.kind != "bipolar":
            for channel, position in zip(info["chs"], self._positions, strict=True):
                channel["loc"][:6] = [*position, 0, 0, 0]
        return mne.EvokedArray(effect.a - effect.b, info, times[0], f"A − B, {label}")

    def to_data_frame(self, by: str = "reference") -> Any:
        """Return the numbers as a tidy table, one to a row.

        Parameters
        ----------
        by : str
            ``"reference"``, ``"channel"`` or ``"time"``.

        Returns
        -------
        table : pandas.DataFrame
            Columns that identify the row, then ``measure`` and ``value``. Amplitudes
            are in volts and latencies in seconds.
        """
        makers = {
            "reference": self._overall,
            "channel": self._channels,
            "time": self._course,
        }
        if by not in makers:
            raise ValueError(f"by must be one of {listed(makers)}, not {by!r}.")
        rows = [row for label in self.references for row in makers[by](label)]
        return frame(rows, list(dict.fromkeys(["reference", by])))

    def _per_channel(self, label: str) -> dict[str, Array]:
        effect, window = self._effects[label], self._design.window
        wave = (effect.a - effect.b)[:, window]
        defined = np.where(np.isnan(effect.size), np.nan, 1)
        numbers = {
            "amplitude_a": effect.a[:, window].mean(axis=1),
            "amplitude_b": effect.b[:, window].mean(axis=1),
            "amplitude": wave.mean(axis=1),
            "peak_latency": defined
            * self._design.times[window][np.abs(wave).argmax(1)],
            "effect_size": effect.size,
            "p": effect.p.min(axis=1),
            "significant": effect.p.min(axis=1) < ALPHA,
        }
        if label != self.baseline and self._kinds[label] != "bipolar":
            base = self._per_channel(self.baseline)
            numbers["significance_changed"] = (
                numbers["significant"] != base["significant"]
            )
            # The sign of what is noise under both references is no finding.
            numbers["polarity_changed"] = (
                numbers["effect_size"] * base["effect_size"] < 0
            ) & (numbers["significant"] | base["significant"])
        return numbers

    def _channels(self, label: str) -> Iterator[Row]:
        numbers = self._per_channel(label)
        for i, channel in enumerate(self.difference[label].ch_names):
            own = {name: values[i] for name, values in numbers.items()}
            yield from rows_from({"reference": label, "channel": channel}, own)

    def _overall(self, label: str) -> Iterator[Row]:
        each = self._per_channel(label)
        numbers = {name: v.sum() for name, v in each.items() if v.dtype == bool}
        numbers["effect_size"] = np.nanmax(np.abs(each["effect_size"]), initial=0)
        if label in self._same_unit():
            waves = (
                self.difference[k].data[:, self._design.window]
                for k in (label, self.baseline)
            )
            numbers["relative_error"] = measures.relative_error(*waves)
        return rows_from({"reference": label}, numbers)

    def _course(self, label: str) -> Iterator[Row]:
        wave, p = self.difference[label].data, self.p_values[label]
        for i, time in enumerate(self._design.times):
            count = np.nan if np.isnan(p[0, i]) else np.sum(p[:, i] < ALPHA)
            numbers = {"rms": np.sqrt(np.mean(wave[:, i] ** 2)), "significant": count}
            yield from rows_from({"reference": label, "time": time}, numbers)

    def _same_unit(self) -> list[str]:
        """Return the labels with the baseline's electrodes and unit."""
        return [
            label
            for label, kind in self._kinds.items()
            if matches_baseline(kind, self._kinds[self.baseline])
        ]

    @property
    def _unit(self) -> tuple[str, float]:
        is_laplacian = self._kinds[self.baseline] == "laplacian"
        return ("mV/m²", 1e3) if is_laplacian else ("µV", 1e6)

    def plot_waves(
        self, picks: list[str] | None = None, *, axes: Any = None, show: bool = True
    ) -> Any:
        """Plot the difference wave under each reference.

        Parameters
        ----------
        picks : list of str | None
            Electrodes, by default those with the baseline's most positive and most
            negative effect.
        axes : list of matplotlib.axes.Axes | None
            One per electrode, by default in a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure, without references of other channels or units.
        """
        from ..viz._charts import curves

        amplitude = self._per_channel(self.baseline)["amplitude"]
        extremes = [self.ch_names[i] for i in (amplitude.argmax(), amplitude.argmin())]
        picks = [picks] if isinstance(picks, str) else picks or extremes
        picks = [require(name, self.ch_names) for name in picks]
        unit, factor = self._unit
        charts = {
            f"A − B at {name} ({unit})": {
                label: (
                    self._design.times,
                    factor * self.difference[label].data[self.ch_names.index(name)],
                )
                for label in self._same_unit()
            }
            for name in picks
        }
        return curves(charts, self.references, "Time (s)", axes, show)

    def plot_topomaps(self, *, axes: Any = None, show: bool = True) -> Any:
        """Map the window's mean difference, with crosses at significant electrodes.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            One per reference drawn, by default in a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure, without references of other channels or units.
        """
        from ..viz._scalp import topomaps

        positions, (unit, factor) = require_positions(self._positions), self._unit
        numbers = {label: self._per_channel(label) for label in self._same_unit()}
        maps = {label: factor * each["amplitude"] for label, each in numbers.items()}
        marks = {label: each["significant"] for label, each in numbers.items()}
        return topomaps(maps, positions, f"A − B ({unit})", axes, show, marks)

    def plot_significance(self, *, axes: Any = None, show: bool = True) -> Any:
        """Show t over electrodes and time, faded where it is not significant.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            One per reference, by default in a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        from ..viz._charts import rasters

        images = {
            label: (self.difference[label].ch_names, effect.t, effect.p < ALPHA)
            for label, effect in self._effects.items()
        }
        times = self._design.times[self._design.window]
        return rasters(images, times, "t (faded: corrected p ≥ 0.05)", axes, show)

    def _heading(self) -> str:
        design = self._design
        start, stop = design.times[design.window][[0, -1]]
        units = "subjects" if design.of_subjects else "trials"
        kind = "paired" if design.paired else "unpaired"
        return (
            f"{design.counts[0]} and {design.counts[1]} {kind} {units}, "
            f"{len(self.ch_names)} electrodes, {start:.3g} to {stop:.3g} s"
        )

    def _headline(self) -> Any:
        return formatted(self.to_data_frame(), ["reference"], _HEADLINE)

    def _story(self) -> Story:
        return contrast_story(self)
