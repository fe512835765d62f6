"""Define the public result of a contrast, whose parts are views of its findings."""

from functools import cached_property
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..._docs import fill_doc
from ..._messages import format_names
from ..._typing import Array, AxesLike
from ...electrodes._name_matching import NameDict
from ...report._content import ReportContent, Table
from ...report._mixin import ReportMixin
from . import _figures, _report
from ._cluster_findings import ClusterFindings
from ._contrast import Contrast
from ._released import list_tables, shape_result, shape_values
from ._verdict import write_verdict


class ContrastComparison(ReportMixin):
    """The difference between two conditions under several references.

    Get one from :func:`compare_contrast` or from a :class:`Study`. The constructor is
    not part of the public interface. After :meth:`Study.correlate`, the correlation r
    takes the place of the difference, in the arrays, the tables and the figures.

    Attributes
    ----------
    difference : dict
        A minus B by label: for ERPs an :class:`mne.Evoked`, and for a method a whole
        matrix, a value per channel, or its own numbers. With several bands, those
        come first, on an axis of their own. Any frequencies and times come last.
    p_values : dict
        Corrected p values of the same shape, NaN where nothing is tested. In a cluster
        test, each value has its cluster's p, or else 1.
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

    def __init__(self, contrast: Contrast) -> None:
        self._contrast = contrast
        self.names = contrast.arrangement.names
        self.ch_names = contrast.values.channels.main
        self.references = contrast.values.references
        self.baseline = self.references[0]
        self.global_p = contrast.findings.whole_field.p
        self.skipped = contrast.values.skipped
        self.difference: dict[str, Any] = NameDict()
        self.p_values: dict[str, Array] = NameDict()
        for label in self.references:
            self.difference[label], self.p_values[label] = shape_result(contrast, label)

    @property
    def outcome(self) -> str:
        """How the finding fares: "holds", "depends", "inconclusive" or "none".

        A finding holds if it is significant, with one sign, under every reference that
        can test it. If only some references find it, it depends on the reference where
        their difference (the interaction) is significant, and is otherwise
        inconclusive. The tests are those of :attr:`findings`. Among several regions,
        electrodes or bands, the outcome is that of the one on which most references
        agree, and the verdict gives the others.
        """
        return self._contrast.findings.outcome

    @property
    def findings(self) -> pd.DataFrame:
        """A table with a row for each test that the outcome rests on.

        Each reference and band has a row for each region, or for each picked electrode
        of ERPs with a window. Any other method has one for the mean, and other ERPs
        have one for the electrode and ``time`` that the verdict quotes.

        The columns are ``reference``, ``band``, ``place``, the ``estimate`` with the
        limits ``low`` and ``high`` of its 95% interval, their ``unit``, ``t``, ``df``,
        the corrected ``p``, and the ``interaction_p`` against the baseline.

        A cluster test has a row for each cluster, with its ``mass`` and ``size``, and
        any ``tmin``, ``tmax``, ``fmin`` and ``fmax``. Its ``estimate`` is the mean over
        the members, which were chosen for being large, so it has no interval. Its ``t``
        is the largest among them.
        """
        return self._contrast.findings.to_data_frame()

    @cached_property
    def clusters(self) -> dict[str, list[Array]]:
        """A mask for each cluster by label, in the shape of that label's p values.

        They have the order of the rows of :attr:`findings`, so they include those that
        are not significant. The lists are empty without ``correction="cluster"``.
        """
        findings = self._contrast.findings
        masks: dict[str, list[Array]] = NameDict()
        masks.update({label: [] for label in self.references})
        if isinstance(findings, ClusterFindings):
            labels = findings.primary.tests.cluster
            for _, row in findings.clusters.iterrows():
                own = labels.sel(reference=row.reference)
                mask = (own == row.cluster) & (own.band == row.band)
                shaped = shape_values(self._contrast, row.reference, mask, False)
                masks[row.reference].append(shaped == 1)
        return masks

    def to_data_frame(self, by: str = "reference") -> pd.DataFrame:
        """Return the numbers as a tidy table, one to a row.

        Parameters
        ----------
        by : str
            ``"reference"`` or ``"effect"``; for ERPs also ``"channel"`` or ``"time"``;
            for a method also ``"link"`` or ``"channel"``, and ``"sample"`` if it keeps
            frequencies or times. ``"recording"`` gives the values that were tested:
            each person's, or one person's by trial or block.

        Returns
        -------
        table : pandas.DataFrame
            Columns that identify the row, then ``measure`` and ``value``. Amplitudes
            are in volts and latencies in seconds. Several bands add a column ``band``.
        """
        if by not in (known := list_tables(self._contrast)):
            raise ValueError(f"by must be one of {format_names(known)}, not {by!r}.")
        return known[by]()

    @fill_doc
    def plot_findings(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Draw each row of :attr:`findings` with its interval, for all bands at once.

        Parameters
        ----------
        %(axes)s
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure, without references of other units. Hollow marks are not
            significant.
        """
        return _figures.plot_findings(self._contrast, axes, show)

    @fill_doc
    def plot_conditions(
        self,
        picks: list[str] | None = None,
        *,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Plot both conditions under each reference.

        ERPs are drawn as two waves with their 95% confidence bands, and the window is
        shaded. For a method, each person's value is a dot, and pairs are joined. For a
        correlation, the values are drawn against the scores.

        Parameters
        ----------
        picks : list of str | None
            Electrodes or regions, each of which gets a row. By default, ERPs are drawn
            where the verdict is clearest. A method's rows are its regions, or else the
            mean that the verdict is about.
        band : str | None
            One of several bands, by default that of the verdict's first sentence.
        axes : array of matplotlib.axes.Axes | None
            A column per reference drawn, and the rows. By default a new figure.
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure, without references of other channels or units.
        """
        return _figures.plot_conditions(self._contrast, picks, band, axes, show)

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
        return _figures.plot_effects(self._contrast, measures, axes, show)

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
            negative effect. After a cluster test, the default is the mean over the
            first cluster's electrodes, with its span shaded.
        axes : list of matplotlib.axes.Axes | None
            One per electrode, or for a cluster one per reference drawn. By default
            they are in a new figure.
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure, without references of other channels or units.
        """
        return _figures.plot_waves(self._contrast, picks, axes, show)

    @fill_doc
    def plot_topomaps(
        self, *, band: str | None = None, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Map the mean difference, with crosses at significant electrodes.

        After a cluster test, it draws the first cluster's electrodes or links.

        Parameters
        ----------
        band : str | None
            One of several bands, by default that of the verdict's first sentence.
        axes : list of matplotlib.axes.Axes | None
            One per reference drawn, by default in a new figure.
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure, without references of other channels or units.
        """
        return _figures.plot_topomaps(self._contrast, band, axes, show)

    @fill_doc
    def plot_significance(
        self, *, band: str | None = None, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Show t over electrodes and time, or links, faded where it is not significant.

        For a method that keeps frequencies or times, it draws the first finding along
        those, and outlines what is significant.

        Parameters
        ----------
        band : str | None
            One of several bands, by default that of the verdict's first sentence.
        axes : list of matplotlib.axes.Axes | None
            One per reference, by default in a new figure.
        %(show)s

        Returns
        -------
        %(fig)s
        """
        return _figures.plot_significance(self._contrast, band, axes, show)

    def _tabulate(self) -> Table:
        return _report.tabulate(self._contrast)

    def _write_verdict(self) -> tuple[str, list[str]]:
        return write_verdict(self._contrast)

    def _write_methods(self) -> str:
        return _report.write_methods(self._contrast)

    def _make_report_content(self) -> ReportContent:
        return _report.write_report(self._contrast)
