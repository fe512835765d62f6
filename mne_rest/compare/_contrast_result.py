"""The result of testing a difference under several references."""

from types import ModuleType
from typing import Any

import numpy as np

from .._messages import format_names
from .._typing import Array
from ..electrodes._name_matching import NameDict
from ..report import _effects as effect_words
from ..report import _waves as wave_words
from ..report._facts import Design, EffectFacts, Figure, Measured, Setting, WaveFacts
from ..report._page import Story
from . import _effects, _waves
from ._data_frames import frame
from ._effects import Effects
from ._presented import Presented
from ._waves import Wave


def _figures() -> ModuleType:
    """Load Matplotlib only when something is drawn."""
    from . import _contrast_figures

    return _contrast_figures


class ContrastComparison(Presented):
    """The difference between two conditions under several references.

    Get one from :func:`compare_contrast`. The constructor is not part of the public
    interface.

    Attributes
    ----------
    difference : dict
        A minus B by label: for ERPs an :class:`mne.Evoked`, and for a method a whole
        matrix, a value per channel, or its own numbers.
    p_values : dict
        Corrected p values of the same shape, NaN where nothing is tested.
    names : tuple of str
        The conditions' names.
    references : list of str
        The labels, the baseline first.
    baseline : str
        The label that the others are compared with.
    ch_names : list of str
        The electrodes analysed.
    """

    def __init__(
        self,
        data: dict[str, Wave] | Effects,
        setting: Setting,
        design: Design,
        positions: Array | None,
    ) -> None:
        self._data = data
        self._setting = setting
        self._design = design
        self._positions = positions
        self.names = design.names
        self.ch_names = setting.used
        self.references = list(setting.references)
        self.baseline = setting.baseline
        self.difference: dict[str, Any] = NameDict()
        self.p_values: dict[str, Array] = NameDict()
        for label, each in (
            data.by_label if isinstance(data, Effects) else data
        ).items():
            self.difference[label] = each.difference
            self.p_values[label] = each.p
            if isinstance(each, Wave):
                self.p_values[label] = np.full(each.difference.data.shape, np.nan)
                self.p_values[label][:, each.window] = each.p

    def to_data_frame(self, by: str = "reference") -> Any:
        """Return the numbers as a tidy table, one to a row.

        Parameters
        ----------
        by : str
            ``"reference"``; for ERPs also ``"channel"`` or ``"time"``; for a method
            also ``"effect"``, and ``"link"`` or ``"channel"``.

        Returns
        -------
        table : pandas.DataFrame
            Columns that identify the row, then ``measure`` and ``value``. Amplitudes
            are in volts and latencies in seconds.
        """
        if isinstance(self._data, Effects):
            return frame(*_effects.numbers_of(self._data, by))
        if by not in (known := ("reference", "channel", "time")):
            raise ValueError(f"by must be one of {format_names(known)}, not {by!r}.")
        return frame(
            _waves.numbers_of(self._data, by), list(dict.fromkeys(["reference", by]))
        )

    def plot_effects(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw a forest plot of a method's overall effects under each reference.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw, by default in a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure. Hollow marks are not significant.
        """
        if not isinstance(self._data, Effects):
            raise ValueError(
                "This needs a contrast with a method. For ERPs, use plot_waves."
            )
        return _figures().forest(self._data, self._design.minus, axes=axes, show=show)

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
        if isinstance(self._data, Effects):
            raise ValueError("This needs ERPs. For a method, use plot_effects.")
        return _figures().difference_waves(
            self._data, picks, self._design.minus, axes=axes, show=show
        )

    def plot_topomaps(self, *, axes: Any = None, show: bool = True) -> Any:
        """Map the mean difference, with crosses at significant electrodes.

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
        return _figures().maps(
            self._data, self._positions, self._design.minus, axes=axes, show=show
        )

    def plot_significance(self, *, axes: Any = None, show: bool = True) -> Any:
        """Show t over electrodes and time, or links, faded where it is not significant.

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
        return _figures().significance(self._data, axes=axes, show=show)

    @property
    def _notes(self) -> list[str]:
        return self._setting.notes

    def _facts(self) -> tuple[ModuleType, WaveFacts | EffectFacts]:
        data = self._data
        common = (self._setting, self._design, self.to_data_frame())
        if not isinstance(data, Effects):
            base = data[self.baseline]
            window = tuple(base.difference.times[base.window][[0, -1]])
            return wave_words, WaveFacts(
                *common, _waves.agreement(data), window, self.to_data_frame("channel")
            )
        tested = np.any([data.by_label[k].tested for k in data.alike], axis=0)
        anywhere, everywhere = (int(each[tested].sum()) for each in data.agreement)
        measured = Measured.of(data.analysis)
        size = data.analysis.n_segments
        return effect_words, EffectFacts(
            *common,
            (anywhere, everywhere),
            measured,
            size,
            data.lengths,
            self.to_data_frame("effect"),
        )

    def _summary(self) -> tuple[str, Any]:
        words, facts = self._facts()
        return words.summary(facts)

    def _story(self) -> Story:
        layout = self._data.analysis.layout if isinstance(self._data, Effects) else None
        candidates = [
            (layout, Figure("forest", self.plot_effects)),
            (not layout, Figure("waves", self.plot_waves)),
            (
                self._positions is not None and layout != "summary",
                Figure("maps", self.plot_topomaps),
            ),
            (layout in (None, "links"), Figure("significance", self.plot_significance)),
        ]
        words, facts = self._facts()
        return words.story(facts, [figure for applies, figure in candidates if applies])
