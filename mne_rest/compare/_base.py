"""Provide the tables, arrays and figures that recordings and cohorts share."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._docs import fill_doc
from .._typing import Array, AxesLike
from ..measures import velocity
from ..measures._graphs import GRAPH_MEASURES
from ..report._content import ReportContent, Table
from ..report._mixin import ReportMixin
from ..viz import _charts, _links, _scalp
from . import _cohort_tests, _plots, _text, _verdict
from ._data import ComparisonData
from ._tables import get_table


class BaseComparison(ReportMixin):
    """The base class of the results for one recording and for a cohort."""

    def __init__(self, data: ComparisonData) -> None:
        self._data = data
        analysis = data.analysis
        self.references = list(analysis.results)
        self.baseline = analysis.baseline
        self.ch_names = analysis.ch_names
        self.bands = {name: (low, high) for name, (low, high) in analysis.bands.items()}

    def to_data_frame(
        self, by: str = "reference", *, thresholds: dict[str, ArrayLike] | None = None
    ) -> pd.DataFrame:
        """Return the numbers as a tidy table, one to a row.

        Parameters
        ----------
        by : str
            ``"reference"``, or in more detail ``"channel"``, ``"frequency"``,
            ``"threshold"``, ``"time"``, or ``"period"`` for the periodogram of the
            course over time. A cohort gives the mean over its recordings, and
            also has ``"recording"`` and ``"test"``.
        thresholds : dict | None
            The sweep for ``by="threshold"``, such as ``{"degree": [2, 4, 6]}``. By
            default, densities from 5% to 50%.

        Returns
        -------
        table : pandas.DataFrame
            Columns that identify the row, then ``measure`` and ``value``. A measure
            that does not apply has no row.
        """
        if by == "test":
            _cohort_tests.warn_if_cohort_too_small(self._data)
        return get_table(self._data, by, thresholds, GRAPH_MEASURES).copy()

    @fill_doc
    def get_data(self, reference: str, band: str | None = None) -> Array:
        """Return the method's result under one reference.

        Parameters
        ----------
        reference : str
            One of ``references``.
        %(band)s

        Returns
        -------
        data : array
            A full matrix over ``ch_names`` (over the pairs, if bipolar), a value per
            channel, or the method's summary. The diagonal and whatever is undefined
            are NaN. With ``indices``, a seed's links are in its row, and all others are
            NaN. Granger causality is from the row to the column. The directed phase lag
            index is given minus 0.5.
        """
        by_band = self._data.get_result(reference).estimate.by_band
        return by_band[self._data.get_band(band)].copy()

    @fill_doc
    def plot_distortion(
        self,
        by: str = "reference",
        *,
        measures: list[str] | None = None,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Chart how far each reference is from the baseline.

        Parameters
        ----------
        by : str
            ``"reference"``, ``"frequency"``, ``"threshold"``, ``"time"`` or
            ``"period"``.
        measures : list of str | None
            Measures of :meth:`to_data_frame`, one chart each.
        %(band)s
        axes : list of matplotlib.axes.Axes | None
            One per measure, by default in a new figure.
        %(show)s

        Returns
        -------
        %(fig)s
        """
        return _plots.plot_distortion(self._data, by, measures, band, axes, show)

    @fill_doc
    def plot_spectra(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Plot the power spectrum, averaged over electrodes, under each reference.

        Parameters
        ----------
        %(axes)s
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure. The Laplacian, having another unit, is left out.
        """
        freqs = self._data.analysis.psd_freqs
        results = self._data.analysis.results
        lines = {
            label: (freqs[1:], 1e12 * result.psd[1:].mean(axis=1))
            for label, result in results.items()
            if result.kind.is_in_volts
        }
        charts = {"Power (µV²/Hz)": lines}
        return _charts.draw_curves(
            charts, self.references, "Frequency (Hz)", axes, show, log=True
        )

    @fill_doc
    def plot_connectivity(
        self, *, band: str | None = None, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Show each reference's matrix, and its difference from the baseline's.

        Parameters
        ----------
        %(band)s
        axes : array of matplotlib.axes.Axes | None
            Two rows, and a column per reference. By default a new figure.
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure. Undefined links are grey.
        """
        real = _plots.get_real_matrices(self._data, band)
        results = self._data.analysis.results
        values = {
            label: (result.ch_names, real[label]) for label, result in results.items()
        }
        baseline, *others = _plots.list_electrode_references(self._data)
        differences = {label: real[label] - real[baseline] for label in others}
        return _charts.draw_matrices(
            values, differences, _plots.label_quantity(self._data, band), axes, show
        )

    @fill_doc
    def plot_head_in_head(
        self, *, band: str | None = None, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Draw, at up to 21 electrodes, a small head with that electrode's links.

        These are the maps of Marzetti (2007). Bipolar pairs are left out.

        Parameters
        ----------
        %(band)s
        axes : list of matplotlib.axes.Axes | None
            One per reference, by default in a new figure.
        %(show)s

        Returns
        -------
        %(fig)s
        """
        data = self._data
        data.check_has_graphs()
        real = _plots.get_real_matrices(data, band)
        values = {k: real[k] for k in _plots.list_electrode_references(data)}
        label = _plots.label_quantity(data, band)
        return _scalp.draw_head_in_head(
            values, data.analysis.positions, label, axes, show
        )

    @fill_doc
    def plot_graphs(
        self, *, band: str | None = None, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Draw each reference's graph on the scalp, against the baseline's.

        Parameters
        ----------
        %(band)s
        axes : list of matplotlib.axes.Axes | None
            One per reference, except bipolar. By default in a new figure.
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure. Of over 32 electrodes, the links among 21 are drawn.
        """
        self._data.check_has_graphs()
        analysis = self._data.analysis
        pairs = {}
        for label in _plots.list_electrode_references(self._data):
            both = [self.get_data(k, band) for k in (label, self.baseline)]
            nodes, (graph, base) = analysis.make_graphs(both)
            pairs[label] = (nodes, graph, base)
        return _scalp.draw_graphs(
            pairs, analysis.positions, self.references, analysis.has_truth, axes, show
        )

    @fill_doc
    def plot_topomaps(
        self,
        measure: str | None = None,
        *,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Map a measure of each electrode under each reference.

        Chosen links are drawn as a map for each seed that has many targets, and else as
        arrows, as are the links between regions.

        Parameters
        ----------
        measure : str | None
            Any measure of ``to_data_frame("channel")``, such as ``"degree"`` (the
            default for links), ``"local_efficiency"`` or ``"value"`` (the default
            for methods with a value per channel).
        %(band)s
        axes : list of matplotlib.axes.Axes | None
            One per reference that has the measure. By default in a new figure.
        %(show)s

        Returns
        -------
        %(fig)s
        """
        analysis = self._data.analysis
        if measure is None and analysis.layout.has_links and not analysis.has_graphs:
            return _links.draw_chosen_links(
                _plots.get_real_matrices(self._data, band),
                analysis.ch_names,
                analysis.positions,
                _plots.label_quantity(self._data, band),
                axes,
                show,
            )
        maps, label = _plots.get_channel_values(self._data, measure, band)
        return _scalp.draw_topomaps(
            maps, self._data.analysis.positions, label, axes, show
        )

    @fill_doc
    def plot_trajectory(
        self, *, band: str | None = None, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Plot the centre of mass and its speed over the first two seconds.

        Parameters
        ----------
        %(band)s
        axes : list of matplotlib.axes.Axes | None
            Three, by default in a new figure.
        %(show)s

        Returns
        -------
        %(fig)s
        """
        analysis = self._data.analysis
        if (times := analysis.baseline_result.estimate.times) is None:
            raise ValueError("This needs method='center_of_mass'.")
        titles = ("Left to right (cm)", "Back to front (cm)", "Speed (m/s)")
        charts: dict[str, Any] = {title: {} for title in titles}
        for label in self.references:
            path = self.get_data(label, band)[: round(2 * analysis.sfreq)]
            courses = (*100 * path.T[:2], velocity(path, analysis.sfreq))
            for title, course in zip(titles, courses, strict=True):
                charts[title][label] = (times[: len(course)], course)
        return _charts.draw_curves(charts, self.references, "Time (s)", axes, show)

    def _tabulate(self) -> Table:
        return _text.tabulate_comparison(self._data)

    def _write_verdict(self) -> tuple[str, str]:
        table = get_table(self._data, "reference")
        return _verdict.write_verdict(self._data.analysis, table)

    def _write_methods(self) -> str:
        return _text.write_methods(self._data)

    def _make_report_content(self) -> ReportContent:
        figures = list(_plots.choose_figures(self))
        return _text.write_report(self._data, figures)
