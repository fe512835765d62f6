"""Define the result of a contrast, which ERPs and measures each implement."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..._docs import fill_doc
from ..._messages import Message, format_count, format_names
from ..._typing import Array, AxesLike
from ...analysis._regions import Regions
from ...electrodes._name_matching import NameDict, require_name
from ...report._mixin import ReportMixin
from ...report._phrases import list_electrodes
from ...viz import _scalp
from .._design import Design
from ._conditions import Conditions

MOST_ROWS = 4  # of the conditions' figure, unless the user picks more
FADED = "t (faded: corrected p ≥ 0.05)"


class ContrastComparison(ReportMixin):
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
    global_p : float
        For ERPs, the p value of the difference's global field power in the window, on
        all good electrodes. It is the same under every common reference. For a method
        it is NaN.
    names : tuple of str
        The conditions' names.
    references : list of str
        The labels, the baseline first.
    baseline : str
        The label that the others are compared with.
    ch_names : list of str
        The electrodes analysed, or the regions that take their place.
    skipped : dict
        Why each other recording or pair could not be analysed.
    """

    _name = "ContrastComparison"

    def __init__(
        self,
        conditions: Conditions,
        design: Design,
        references: list[str],
        electrodes: list[str],
        regions: Regions | None,
    ) -> None:
        study = conditions.study
        self.names = conditions.names
        self.ch_names = electrodes
        self.references = references
        self.baseline = references[0]
        self.difference: dict[str, Any] = NameDict()
        self.p_values: dict[str, Array] = NameDict()
        self.global_p = np.nan
        self.skipped = study.skipped
        self._design = design
        self._is_group = conditions.is_group
        self._difference_name = conditions.difference_name
        self._notes: list[Message] = []
        self._regions = regions
        self._groups = [self.names[each.condition] for each in study.recordings]
        used = regions.electrodes if regions else electrodes
        self._inventory = list_electrodes(used, study.shared.explain_left_out(used))
        for name, members in regions.members.items() if regions else ():
            self._inventory[f"Region {name}"] = members
        for recording in study.recordings:
            if file := recording.loader.name:
                heading = f"Files of {self.names[recording.condition]}"
                self._inventory.setdefault(heading, []).append(file)
        if study.skipped:
            reasons = study.skipped.items()
            self._inventory["Skipped"] = [f"{name} ({why})" for name, why in reasons]

    @property
    @abstractmethod
    def outcome(self) -> str:
        """How the finding fares: "holds", "depends", "inconclusive" or "none".

        A finding holds if it is significant, with one sign, under every reference that
        can test it. If only some references find it, it depends on the reference where
        their difference (the interaction) is significant, and is otherwise
        inconclusive. For a method the finding is the mean over links or electrodes,
        and for ERPs it is a difference at any one electrode and time. If ERPs were
        given ``picks`` and a window, it is a difference in the mean amplitude there.
        """

    @abstractmethod
    def _list_tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        """Return the function that makes each table, by the table's name."""

    def to_data_frame(self, by: str = "reference") -> pd.DataFrame:
        """Return the numbers as a tidy table, one to a row.

        Parameters
        ----------
        by : str
            ``"reference"`` or ``"effect"``; for ERPs also ``"channel"`` or ``"time"``;
            for a method also ``"link"`` or ``"channel"``. ``"recording"`` gives the
            values that were tested: each person's, or one person's by trial or block.

        Returns
        -------
        table : pandas.DataFrame
            Columns that identify the row, then ``measure`` and ``value``. Amplitudes
            are in volts and latencies in seconds.
        """
        if by not in (known := self._list_tables()):
            raise ValueError(f"by must be one of {format_names(known)}, not {by!r}.")
        return known[by]()

    def _match_picks(self, picks: str | list[str] | None) -> list[str]:
        """Return the electrodes or regions that a figure's ``picks`` name, if any."""
        wanted = [picks] if isinstance(picks, str) else picks or []
        return [require_name(each, self.ch_names) for each in wanted]

    def _count_channels(self) -> str:
        """Return the number of electrodes or regions, with that noun."""
        return format_count(
            len(self.ch_names), "region" if self._regions else "electrode"
        )

    def _draw_maps(
        self,
        values: dict[str, Array],
        marks: dict[str, Array],
        positions: Array | None,
        title: str,
        axes: AxesLike,
        show: bool,
    ) -> Figure:
        """Draw each reference's values as a map, or as dots if few or of regions."""
        if not self._regions and len(self.ch_names) > MOST_ROWS:
            return _scalp.draw_topomaps(values, positions, title, axes, show, marks)
        regions = self._regions or Regions({name: [name] for name in self.ch_names})
        members = dict(zip(regions.names, regions.matrix > 0, strict=True))
        return _scalp.draw_region_maps(
            values, members, positions, title, axes, show, marks
        )

    @abstractmethod
    @fill_doc
    def plot_conditions(
        self,
        picks: list[str] | None = None,
        *,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Plot both conditions under each reference.

        ERPs are drawn as two waves with their 95% confidence bands, and the window is
        shaded. For a method, each person's value is a dot, and pairs are joined.

        Parameters
        ----------
        picks : list of str | None
            Electrodes or regions, each of which gets a row. By default, ERPs are drawn
            where the verdict is clearest. A method's rows are its regions, or else the
            mean that the verdict is about.
        axes : array of matplotlib.axes.Axes | None
            A column per reference drawn, and the rows. By default a new figure.
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure, without references of other channels or units.
        """

    @fill_doc
    def plot_effects(
        self,
        *,
        measures: list[str] | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw a forest plot of a method's overall effects under each reference.

        Parameters
        ----------
        measures : list of str | None
            Quantities of ``to_data_frame("effect")``, by default all of them.
        %(axes)s
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure. Hollow marks are not significant.
        """
        raise ValueError(
            "This needs a contrast with a method. For ERPs, use plot_waves."
        )

    @fill_doc
    def plot_waves(
        self,
        picks: list[str] | None = None,
        *,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Plot the difference wave under each reference.

        Parameters
        ----------
        picks : list of str | None
            Electrodes, by default those with the baseline's most positive and most
            negative effect.
        axes : list of matplotlib.axes.Axes | None
            One per electrode, by default in a new figure.
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure, without references of other channels or units.
        """
        raise ValueError("This needs ERPs. For a method, use plot_effects.")

    @abstractmethod
    @fill_doc
    def plot_topomaps(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Map the mean difference, with crosses at significant electrodes.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            One per reference drawn, by default in a new figure.
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure, without references of other channels or units.
        """

    @abstractmethod
    @fill_doc
    def plot_significance(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Show t over electrodes and time, or links, faded where it is not significant.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            One per reference, by default in a new figure.
        %(show)s

        Returns
        -------
        %(fig)s
        """
