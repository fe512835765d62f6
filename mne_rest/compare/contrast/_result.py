"""Present a contrast as arrays, tables, figures and a report."""

from functools import partial
from types import ModuleType
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..._docs import fill_doc
from ..._typing import Array, AxesLike
from ...electrodes._name_matching import NameDict
from ...report._html import ReportContent
from ...report._summaries import (
    ContrastDesign,
    ErpSummary,
    FigureSpec,
    MeasureSummary,
    MethodSummary,
    RunSummary,
)
from ...report.text._erp_contrast import tabulate_erp_contrast, write_erp_report
from ...report.text._measure_contrast import (
    tabulate_measure_contrast,
    write_measure_report,
)
from .._report_mixin import ReportMixin
from ._erps import (
    ErpEffect,
    find_extreme_electrodes,
    find_peak,
    get_erp_outcome,
    list_significant_electrodes,
    tabulate_erps,
)
from ._measures import MeasureContrast, tabulate_measure


def _import_plots() -> ModuleType:
    """Import the plotting module, and with it Matplotlib, on first use."""
    from . import _plots

    return _plots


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
        data: dict[str, ErpEffect] | MeasureContrast,
        run: RunSummary,
        design: ContrastDesign,
        positions: Array | None,
    ) -> None:
        self._data = data
        self._run = run
        self._design = design
        self._positions = positions
        self.names = design.names
        self.ch_names = run.used
        self.references = list(run.references)
        self.baseline = run.baseline
        self.difference: dict[str, Any] = NameDict()
        self.p_values: dict[str, Array] = NameDict()
        for label, each in (
            data.by_label if isinstance(data, MeasureContrast) else data
        ).items():
            self.difference[label] = each.difference
            self.p_values[label] = each.p
            if isinstance(each, ErpEffect):
                self.p_values[label] = np.full(each.difference.data.shape, np.nan)
                self.p_values[label][:, each.window] = each.p

    @property
    def outcome(self) -> str:
        """How the finding fares: "holds", "depends", "inconclusive" or "none".

        A finding holds if it is significant, with one sign, under every reference. If
        only some references find it, it depends on the reference where their
        difference (the interaction) is significant, and is otherwise inconclusive.
        For a method the finding is the mean over links or electrodes, and for ERPs it
        is a difference at any one electrode.
        """
        if isinstance(self._data, MeasureContrast):
            return next(iter(self._data.outcomes.values()))
        return get_erp_outcome(self._data)

    def to_data_frame(self, by: str = "reference") -> pd.DataFrame:
        """Return the numbers as a tidy table, one to a row.

        Parameters
        ----------
        by : str
            ``"reference"`` or ``"effect"``; for ERPs also ``"channel"`` or ``"time"``;
            for a method also ``"link"`` or ``"channel"``.

        Returns
        -------
        table : pandas.DataFrame
            Columns that identify the row, then ``measure`` and ``value``. Amplitudes
            are in volts and latencies in seconds.
        """
        if isinstance(self._data, MeasureContrast):
            return tabulate_measure(self._data, by)
        return tabulate_erps(self._data, by)

    @fill_doc
    def plot_effects(self, *, axes: AxesLike = None, show: bool = True) -> "Figure":
        """Draw a forest plot of a method's overall effects under each reference.

        Parameters
        ----------
        %(axes)s
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure. Hollow marks are not significant.
        """
        if not isinstance(self._data, MeasureContrast):
            raise ValueError(
                "This needs a contrast with a method. For ERPs, use plot_waves."
            )
        return _import_plots().plot_forest(
            self._data, self._design.difference_name, axes=axes, show=show
        )

    @fill_doc
    def plot_waves(
        self,
        picks: list[str] | None = None,
        *,
        axes: AxesLike = None,
        show: bool = True,
    ) -> "Figure":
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
        if isinstance(self._data, MeasureContrast):
            raise ValueError("This needs ERPs. For a method, use plot_effects.")
        return _import_plots().plot_difference_waves(
            self._data, picks, self._design.difference_name, axes=axes, show=show
        )

    @fill_doc
    def plot_topomaps(self, *, axes: AxesLike = None, show: bool = True) -> "Figure":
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
        return _import_plots().plot_difference_maps(
            self._data,
            self._positions,
            self._design.difference_name,
            axes=axes,
            show=show,
        )

    @fill_doc
    def plot_significance(
        self, *, axes: AxesLike = None, show: bool = True
    ) -> "Figure":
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
        return _import_plots().plot_t_values(self._data, axes=axes, show=show)

    def _summarize(self) -> ErpSummary | MeasureSummary:
        """Return the summary from which the report is written."""
        data = self._data
        tables = (self.to_data_frame(), self.to_data_frame("effect"))
        common = (self._run, self._design, *tables, self.outcome)
        if not isinstance(data, MeasureContrast):
            base = data[self.baseline]
            times = base.difference.times[base.window]
            electrode, sample = find_peak(data)
            found, agreeing = list_significant_electrodes(data)
            return ErpSummary(
                *common,
                (len(found), len(agreeing)),
                (times[0], times[-1]),
                self.to_data_frame("channel"),
                (self.ch_names[electrode], times[sample]),
                [k for k, wave in data.items() if wave.kind.is_in_volts],
                agreeing,
            )
        tested = np.any(
            [data.by_label[k].tested for k in data.electrode_labels], axis=0
        )
        anywhere, everywhere = (int(each[tested].sum()) for each in data.agreement)
        return MeasureSummary(
            *common,
            (anywhere, everywhere),
            MethodSummary.from_analysis(data.analysis),
            data.analysis.n_segments,
            data.lengths,
            data.block_size,
            data.outcomes,
            {self.names[side]: share for side, share in data.evoked.items()},
        )

    def _tabulate(self) -> tuple[str, pd.DataFrame]:
        summary = self._summarize()
        if isinstance(summary, ErpSummary):
            return tabulate_erp_contrast(summary)
        return tabulate_measure_contrast(summary)

    def _make_report_content(self) -> ReportContent:
        summary = self._summarize()
        can_map = self._positions is not None and len(self.ch_names) > 1
        maps = [FigureSpec("maps", self.plot_topomaps)] if can_map else []
        t_values = FigureSpec("significance", self.plot_significance)
        if isinstance(summary, ErpSummary):
            # The verdict quotes the peak's electrode, so the figure shows it too.
            extremes = find_extreme_electrodes(cast(dict, self._data))
            picks = list(dict.fromkeys([summary.peak[0], *extremes]))
            waves = FigureSpec("waves", partial(self.plot_waves, picks))
            return write_erp_report(summary, [waves, *maps, t_values])
        figures = [FigureSpec("forest", self.plot_effects)]
        if not summary.estimation.layout.is_summary:
            figures += maps
        if summary.estimation.layout.has_links:
            figures.append(t_values)
        return write_measure_report(summary, figures)
