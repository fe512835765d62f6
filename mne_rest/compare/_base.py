"""Provide the tables, arrays and figures that recordings and cohorts share."""

from types import ModuleType
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from .._docs import fill_doc
from .._typing import Array, AxesLike
from ..analysis._graphs import GRAPH_MEASURES
from ..report._html import ReportContent
from . import _cohort_tests, _text
from ._data import ComparisonData
from ._report_mixin import ReportMixin
from ._tables import get_table
from ._verdict import write_verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def import_plots() -> ModuleType:
    """Import the plotting module, and with it Matplotlib, on first use."""
    from . import _plots

    return _plots


class BaseComparison(ReportMixin):
    """The base class of the results for one recording and for a cohort."""

    def __init__(self, data: ComparisonData) -> None:
        self._data = data
        analysis = data.analysis
        self.references = list(analysis.results)
        self.baseline = analysis.baseline
        self.ch_names = analysis.ch_names
        self.bands = analysis.bands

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
            are NaN. The directed phase lag index is given minus 0.5.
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
    ) -> "Figure":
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
        return import_plots().plot_distortion(
            self._data, by, measures, band, axes=axes, show=show
        )

    @fill_doc
    def plot_spectra(self, *, axes: AxesLike = None, show: bool = True) -> "Figure":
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
        return import_plots().plot_spectra(self._data, axes=axes, show=show)

    @fill_doc
    def plot_connectivity(
        self, *, band: str | None = None, axes: AxesLike = None, show: bool = True
    ) -> "Figure":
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
        return import_plots().plot_matrices(self._data, band, axes=axes, show=show)

    @fill_doc
    def plot_head_in_head(
        self, *, band: str | None = None, axes: AxesLike = None, show: bool = True
    ) -> "Figure":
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
        return import_plots().plot_head_in_head(self._data, band, axes=axes, show=show)

    @fill_doc
    def plot_graphs(
        self, *, band: str | None = None, axes: AxesLike = None, show: bool = True
    ) -> "Figure":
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
        return import_plots().plot_graphs(self._data, band, axes=axes, show=show)

    @fill_doc
    def plot_topomaps(
        self,
        measure: str | None = None,
        *,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> "Figure":
        """Map a measure of each electrode under each reference.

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
        return import_plots().plot_topomaps(
            self._data, measure, band, axes=axes, show=show
        )

    @fill_doc
    def plot_trajectory(
        self, *, band: str | None = None, axes: AxesLike = None, show: bool = True
    ) -> "Figure":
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
        return import_plots().plot_trajectory(self._data, band, axes=axes, show=show)

    def _tabulate(self) -> tuple[str, pd.DataFrame]:
        return _text.tabulate_comparison(self._data)

    def _write_verdict(self) -> str:
        return write_verdict(self._data.analysis, get_table(self._data, "reference"))[0]

    def _write_methods(self) -> str:
        return _text.write_methods(self._data)

    def _make_report_content(self) -> ReportContent:
        figures = import_plots().choose_report_figures(self._data)
        return _text.write_report(self._data, figures, getattr(self, "skipped", {}))
