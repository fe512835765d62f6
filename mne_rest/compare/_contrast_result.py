"""The result of comparing an ERP effect under several references."""

from typing import Any

import numpy as np

from .._messages import listed
from .._typing import Array
from ..analysis._estimates import matches_baseline
from ..electrodes._finding import ByName, require
from ..report import _waves as words
from ..report._facts import Design, Figure, Setting, WaveFacts
from ..report._page import Story
from ._data_frames import frame
from ._presented import Presented
from ._statistics import ALPHA
from ._waves import Wave, numbers_of


class ContrastComparison(Presented):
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
        waves: dict[str, Wave],
        setting: Setting,
        design: Design,
        positions: Array | None,
    ) -> None:
        self._waves, self._setting, self._design = waves, setting, design
        self._positions = positions
        self.references, self.baseline = list(waves), setting.baseline
        self.ch_names = setting.used
        self.difference = ByName({k: wave.difference for k, wave in waves.items()})
        self.p_values: dict[str, Array] = ByName()
        for label, wave in waves.items():
            self.p_values[label] = np.full(wave.difference.data.shape, np.nan)
            self.p_values[label][:, wave.window] = wave.p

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
        if by not in (known := ("reference", "channel", "time")):
            raise ValueError(f"by must be one of {listed(known)}, not {by!r}.")
        return frame(
            numbers_of(self._waves, by), list(dict.fromkeys(["reference", by]))
        )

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

        base, (waves, unit, factor) = self._waves[self.baseline], self._in_one_unit()
        extremes = [self.ch_names[f(base.a - base.b)] for f in (np.argmax, np.argmin)]
        picks = [picks] if isinstance(picks, str) else picks or extremes
        charts = {
            f"A − B at {name} ({unit})": {
                label: (
                    wave.difference.times,
                    factor * wave.difference.get_data(name)[0],
                )
                for label, wave in waves.items()
            }
            for name in (require(each, self.ch_names) for each in picks)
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

        waves, unit, factor = self._in_one_unit()
        maps = {label: factor * (wave.a - wave.b) for label, wave in waves.items()}
        marks = {label: wave.p.min(axis=1) < ALPHA for label, wave in waves.items()}
        return topomaps(maps, self._positions, f"A − B ({unit})", axes, show, marks)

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
            k: (w.difference.ch_names, w.t, w.p < ALPHA) for k, w in self._waves.items()
        }
        return rasters(
            images, self._window(), "t (faded: corrected p ≥ 0.05)", axes, show
        )

    def _window(self) -> Array:
        base = self._waves[self.baseline]
        return base.difference.times[base.window]

    def _in_one_unit(self) -> tuple[dict[str, Wave], str, float]:
        """Return the waves with the baseline's electrodes and unit, and that unit."""
        kind = self._waves[self.baseline].kind
        waves = {k: w for k, w in self._waves.items() if matches_baseline(w.kind, kind)}
        return (waves, "mV/m²", 1e3) if kind == "laplacian" else (waves, "µV", 1e6)

    def _facts(self) -> WaveFacts:
        tables = self.to_data_frame(), self.to_data_frame("channel")
        return WaveFacts(
            self._setting, self._design, tuple(self._window()[[0, -1]]), *tables
        )

    def _summary(self) -> tuple[str, Any]:
        return words.summary(self._facts())

    def _story(self) -> Story:
        figures = [
            Figure("waves", self.plot_waves),
            Figure("significance", self.plot_significance),
        ]
        if self._positions is not None:
            figures.insert(1, Figure("maps", self.plot_topomaps))
        return words.story(self._facts(), figures)
