"""The figures of a comparison, of one recording or of a cohort."""

from typing import Any

import numpy as np

from .._messages import listed
from .._typing import Array
from ..analysis._one_pass import View
from ..measures import velocity
from . import _numbers
from ._tabled import Tabled, title_of

# Each measure's axis label, and its factor.
_AXES = {
    "potential_error": ("Error of potentials (%)", 100),
    "power_error": ("Error of power (%)", 100),
    "relative_error": ("Error of the result (%)", 100),
    "dissimilarity": ("1 − r²", 1),
    "hamming": ("Hamming distance (%)", 100),
    "sign_flips": ("Sign flips (%)", 100),
}
_SHOWN = {
    "reference": ("potential_error", "relative_error", "dissimilarity", "hamming"),
    "frequency": ("power_error", "relative_error"),
    "threshold": ("hamming",),
    "time": ("potential_error", "relative_error", "mean_strength"),
}
_X_LABELS = {"frequency": "Frequency (Hz)", "threshold": "Density", "time": "Time (s)"}


def require_positions(positions: Array | None) -> Array:
    """Return the positions for a map, or say how to get them."""
    if positions is None:
        raise ValueError("Maps need the electrodes' places. Compare with montage=....")
    return positions


class Plotted(Tabled):
    """Figures by reference."""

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
            ``"reference"``, ``"frequency"``, ``"threshold"`` or ``"time"``.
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
        from ..viz import _charts

        if by not in _SHOWN:
            raise ValueError(f"by must be one of {listed(_SHOWN)}, not {by!r}.")
        wanted = [measures] if isinstance(measures, str) else measures
        of_graphs = [name for name in wanted or () if name in _numbers.GRAPH_MEASURES]
        detailed = (
            "recording" if by == "reference" and "recording" in self._keys else by
        )
        table = self._table(detailed, None, of_graphs)
        if "band" in table:
            table = table[table.band == self._band(band)]
        present = list(dict.fromkeys(table.measure))
        if wanted is None:
            wanted = [name for name in _SHOWN[by] if name in present]
            wanted += self._view(self.baseline).estimate.items * (by != "frequency")
        if not wanted or set(wanted) - set(present):
            raise ValueError(f"By {by}, measures must be among {listed(present, 30)}.")

        charts: dict[str, Any] = {}
        for name in wanted:
            title, factor = _AXES.get(name, (title_of(name), 1))
            rows = table[table.measure == name]
            if name in _AXES:  # The baseline's distance from itself is no news.
                rows = rows[rows.reference != self.baseline]
            charts[title] = {}
            for label, own in rows.groupby("reference", sort=False):
                y = factor * own.value.to_numpy()
                charts[title][label] = (
                    y if by == "reference" else (own[by].to_numpy(), y)
                )
        if by == "reference":
            return _charts.bars(charts, self.references, axes, show)
        return _charts.curves(charts, self.references, _X_LABELS[by], axes, show)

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
        from ..viz._charts import curves

        freqs = self._analysis.psd_freqs
        lines = {
            label: (freqs[1:], 1e12 * view.psd[1:].mean(axis=1))
            for label, view in self._analysis.views.items()
            if view.kind != "laplacian"
        }
        charts = {"Power (µV²/Hz)": lines}
        return curves(charts, self.references, "Frequency (Hz)", axes, show, log=True)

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
        from ..viz._charts import matrices

        self._require("links")
        values = {
            label: (view.ch_names, self._real(label, band))
            for label, view in self._analysis.views.items()
        }
        differences = {
            label: values[label][1] - values[self.baseline][1]
            for label in list(self._at_electrodes())[1:]
        }
        return matrices(values, differences, self._quantity(band), axes, show)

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
        from ..viz._scalp import head_in_head

        self._require("links")
        values = {label: self._real(label, band) for label in self._at_electrodes()}
        return head_in_head(values, self._positions, self._quantity(band), axes, show)

    def plot_graphs(
        self, *, band: str | None = None, axes: Any = None, show: bool = True
    ) -> Any:
        """Draw each reference's graph on the scalp, with spurious and lost links.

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
            The figure. Of a large graph, the same share of each kind of link is drawn.
        """
        from ..viz._scalp import graphs

        self._require("links")
        pairs, base = {}, self._view(self.baseline)
        for label, view in self._at_electrodes().items():
            nodes, both = _numbers.graphs(
                self._analysis, [view, base], self._band(band)
            )
            pairs[label] = (nodes, both[0], both[1])
        return graphs(pairs, self._positions, axes, show)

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
        from ..viz._scalp import topomaps

        measure = measure or self._node_measure
        maps = self._maps(measure, band)
        return topomaps(
            maps, self._positions, self._map_label(measure, band), axes, show
        )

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
        from ..viz._charts import curves

        times, sfreq = self._view(self.baseline).estimate.times, self._analysis.sfreq
        if times is None:
            raise ValueError("This needs method='center_of_mass'.")
        titles = ("Left to right (cm)", "Back to front (cm)", "Speed (m/s)")
        charts: dict[str, Any] = {title: {} for title in titles}
        for label in self.references:
            path = self.get_data(label, band)[: round(2 * sfreq)]
            courses = (100 * path[:, 0], 100 * path[:, 1], velocity(path, sfreq))
            for title, course in zip(titles, courses, strict=True):
                charts[title][label] = (times[: len(course)], course)
        return curves(charts, self.references, "Time (s)", axes, show)

    @property
    def _node_measure(self) -> str:
        return {"links": "degree", "channels": "value"}.get(
            self._layout, "potential_error"
        )

    @property
    def _positions(self) -> Array:
        return require_positions(self._analysis.positions)

    def _maps(self, measure: str, band: str | None) -> dict[str, Array]:
        table = self._table("channel")
        present = list(dict.fromkeys(table.measure))
        if measure not in present:
            raise ValueError(f"measure must be one of {listed(present, 30)}.")
        table = table[(table.measure == measure) & (table.band == self._band(band))]
        return {
            label: rows.set_index("channel").value.reindex(self.ch_names).to_numpy()
            for label, rows in table.groupby("reference", sort=False)
            if _numbers.is_comparable(self._analysis, self._view(label))
        }

    def _map_label(self, measure: str, band: str | None) -> str:
        if measure == "value":
            return self._quantity(band)
        return f"{title_of(measure)}, {self._band(band)}"

    def _at_electrodes(self) -> dict[str, View]:
        views = self._analysis.views.items()
        return {label: view for label, view in views if view.kind != "bipolar"}

    def _real(self, label: str, band: str | None) -> Array:
        values = self.get_data(label, band)
        return np.abs(values) if np.iscomplexobj(values) else values

    def _quantity(self, band: str | None) -> str:
        title = self._analysis.title
        if np.iscomplexobj(self.get_data(self.baseline)):
            title = f"|{title}|"
        return f"{title[0].upper()}{title[1:]}, {self._band(band)}"
