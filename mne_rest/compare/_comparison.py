"""What the results of one recording and of a cohort both offer."""

from types import ModuleType
from typing import Any

from .._typing import Array
from ..analysis._common_electrodes import NOT_SHARED
from ..analysis._graphs import GRAPH_MEASURES
from ..analysis._signals import TRUTH
from ..report import _comparison as words
from ..report._facts import CohortFacts, ComparisonFacts, Measured, Setting
from ..report._page import Story
from . import _cohort_tests
from ._compared import Compared
from ._data_frames import table
from ._presented import Presented


def figures() -> ModuleType:
    """Load Matplotlib only when something is drawn."""
    from . import _figures

    return _figures


def facts_of(compared: Compared, skipped: dict[str, str]) -> ComparisonFacts:
    """Return what a report is told."""
    a = compared.analysis
    cohort = None
    if compared.members:
        cohort = CohortFacts(
            list(compared.members),
            skipped,
            NOT_SHARED in a.left_out.values(),
            *compared.permutations,
            tested=_cohort_tests.quantities(compared)[0],
            significant=lambda: _cohort_tests.against_baseline(compared),
        )
    summaries = {label: view.summary for label, view in a.views.items()}
    return ComparisonFacts(
        Setting(summaries, a.base.kind == TRUTH, a.ch_names, a.left_out, a.notes),
        Measured.of(a),
        a.source,
        a.n_segments,
        a.base.estimate.items,
        table(compared, "reference"),
        cohort,
    )


class Comparison(Presented):
    """Tables, arrays and figures by reference."""

    def __init__(self, compared: Compared) -> None:
        self._compared = compared
        analysis = compared.analysis
        self.references = list(analysis.views)
        self.baseline = analysis.baseline
        self.ch_names = analysis.ch_names
        self.bands = analysis.bands

    @property
    def _notes(self) -> list[str]:
        return self._compared.analysis.notes

    def _facts(self) -> ComparisonFacts:
        return facts_of(self._compared, getattr(self, "skipped", {}))

    def _summary(self) -> tuple[str, Any]:
        return words.summary(self._facts())

    def _story(self) -> Story:
        return words.story(self._facts(), figures().for_report(self._compared))

    def to_data_frame(self, by: str = "reference", *, thresholds: Any = None) -> Any:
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
            _cohort_tests.warn_if_futile(self._compared)
        return table(self._compared, by, thresholds, GRAPH_MEASURES).copy()

    def get_data(self, reference: str, band: str | None = None) -> Array:
        """Return the method's result under one reference.

        Parameters
        ----------
        reference : str
            One of ``references``.
        band : str | None
            One of ``bands``, by default the first.

        Returns
        -------
        data : array
            A full matrix over ``ch_names`` (over the pairs, if bipolar), a value per
            channel, or the method's summary. The diagonal and whatever is undefined
            are NaN. The directed phase lag index is given minus 0.5.
        """
        by_band = self._compared.view(reference).estimate.by_band
        return by_band[self._compared.band(band)].copy()

    def plot_distortion(
        self,
        by: str = "reference",
        *,
        measures: list[str] | None = None,
        band: str | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Chart how far each reference is from the baseline.

        Parameters
        ----------
        by : str
            ``"reference"``, ``"frequency"``, ``"threshold"``, ``"time"`` or
            ``"period"``.
        measures : list of str | None
            Measures of :meth:`to_data_frame`, one chart each.
        band : str | None
            One of ``bands``, by default the first.
        axes : list of matplotlib.axes.Axes | None
            One per measure, by default in a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return figures().distortion(
            self._compared, by, measures, band, axes=axes, show=show
        )

    def plot_spectra(self, *, axes: Any = None, show: bool = True) -> Any:
        """Plot the power spectrum, averaged over electrodes, under each reference.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw, by default in a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure. The Laplacian, having another unit, is left out.
        """
        return figures().spectra(self._compared, axes=axes, show=show)

    def plot_connectivity(
        self, *, band: str | None = None, axes: Any = None, show: bool = True
    ) -> Any:
        """Show each reference's matrix, and its difference from the baseline's.

        Parameters
        ----------
        band : str | None
            One of ``bands``, by default the first.
        axes : array of matplotlib.axes.Axes | None
            Two rows, and a column per reference. By default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure. Undefined links are grey.
        """
        return figures().matrices(self._compared, band, axes=axes, show=show)

    def plot_head_in_head(
        self, *, band: str | None = None, axes: Any = None, show: bool = True
    ) -> Any:
        """Draw, at up to 21 electrodes, a small head with that electrode's links.

        These are the maps of Marzetti (2007). Bipolar pairs are left out.

        Parameters
        ----------
        band : str | None
            One of ``bands``, by default the first.
        axes : list of matplotlib.axes.Axes | None
            One per reference, by default in a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return figures().heads(self._compared, band, axes=axes, show=show)

    def plot_graphs(
        self, *, band: str | None = None, axes: Any = None, show: bool = True
    ) -> Any:
        """Draw each reference's graph on the scalp, against the baseline's.

        Parameters
        ----------
        band : str | None
            One of ``bands``, by default the first.
        axes : list of matplotlib.axes.Axes | None
            One per reference, except bipolar. By default in a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure. Of over 32 electrodes, the links among 21 are drawn.
        """
        return figures().graphs(self._compared, band, axes=axes, show=show)

    def plot_topomaps(
        self,
        measure: str | None = None,
        *,
        band: str | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Map a measure of each electrode under each reference.

        Parameters
        ----------
        measure : str | None
            Any measure of ``to_data_frame("channel")``, such as ``"degree"`` (the
            default for links), ``"local_efficiency"`` or ``"value"`` (the default
            for methods with a value per channel).
        band : str | None
            One of ``bands``, by default the first.
        axes : list of matplotlib.axes.Axes | None
            One per reference that has the measure. By default in a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return figures().topomaps(self._compared, measure, band, axes=axes, show=show)

    def plot_trajectory(
        self, *, band: str | None = None, axes: Any = None, show: bool = True
    ) -> Any:
        """Plot the centre of mass and its speed over the first two seconds.

        Parameters
        ----------
        band : str | None
            One of ``bands``, by default the first.
        axes : list of matplotlib.axes.Axes | None
            Three, by default in a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return figures().trajectory(self._compared, band, axes=axes, show=show)
