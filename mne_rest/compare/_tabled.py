"""The numbers of a comparison, of one recording or of a cohort."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._messages import listed
from .._typing import Array
from ..analysis._one_pass import Analysis, View
from ..electrodes._finding import require
from ..report._page import Result, formatted, frame
from . import _numbers

KEYS = {
    "reference": ["reference", "band"],
    "channel": ["reference", "band", "channel"],
    "frequency": ["reference", "frequency"],
    "threshold": ["reference", "band", "threshold"],
    "time": ["reference", "band", "time"],
}
_HEADLINE = {
    "potential_error": ("Potentials", "{:.1%}"),
    "power_error": ("Power", "{:.1%}"),
    "relative_error": ("Result", "{:.1%}"),
    "dissimilarity": ("1 − r²", "{:.2f}"),
    "sign_flips": ("Sign flips", "{:.1%}"),
    "hamming": ("Hamming", "{:.1%}"),
    "mean_strength": ("Mean strength", "{:.3g}"),
}


def title_of(measure: str) -> str:
    """Return a measure's name for a heading, with its unit if it has one."""
    unit = {"x": " (m)", "y": " (m)", "velocity": " (m/s)", "degree": " (links)"}
    return measure.replace("_", " ").capitalize() + unit.get(measure, "")


class Tabled(Result):
    """Tables and arrays by reference."""

    _keys = KEYS

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.references = list(analysis.views)
        self.baseline = analysis.baseline
        self.ch_names = analysis.ch_names
        self.bands = analysis.bands
        self._cached: dict[tuple, list[dict]] = {}

    @abstractmethod
    def _rows(self, by: str, sweep: Any, graph_measures: Iterable[str]) -> list[dict]:
        """Return the rows of a table, with the graph measures asked for."""

    def _table(
        self, by: str, sweep: Any = None, graph_measures: Iterable[str] = ()
    ) -> Any:
        if by not in self._keys:
            raise ValueError(f"by must be one of {listed(self._keys)}, not {by!r}.")
        if by != "threshold":
            sweep = None
        else:
            self._require("links")
            sweep = {"density": _numbers.DENSITIES} if sweep is None else sweep
            if not isinstance(sweep, dict):
                raise ValueError("thresholds must be like {'density': [0.1, 0.2]}.")
            sweep = {name: np.ravel(levels) for name, levels in sweep.items()}
            _numbers.check_threshold({name: each.max() for name, each in sweep.items()})
        key = (
            by,
            sweep and tuple((k, *v) for k, v in sweep.items()),
            tuple(graph_measures),
        )
        if key not in self._cached:
            self._cached[key] = self._rows(by, sweep, graph_measures)
        return frame(self._cached[key], self._keys[by])

    def to_data_frame(self, by: str = "reference", *, thresholds: Any = None) -> Any:
        """Return the numbers as a tidy table, one to a row.

        Parameters
        ----------
        by : str
            ``"reference"``, or in more detail ``"channel"``, ``"frequency"``,
            ``"threshold"`` or ``"time"``. A cohort gives the mean over its recordings,
            and also has ``"recording"`` and ``"test"``.
        thresholds : dict | None
            The sweep for ``by="threshold"``, such as ``{"degree": [2, 4, 6]}``. By
            default, densities from 5% to 50%.

        Returns
        -------
        table : pandas.DataFrame
            Columns that identify the row, then ``measure`` and ``value``. A measure
            that does not apply has no row.
        """
        return self._table(by, thresholds, _numbers.GRAPH_MEASURES)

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
        return self._view(reference).estimate.by_band[self._band(band)].copy()

    def _view(self, label: str) -> View:
        return self._analysis.views[require(label, self.references)]

    def _band(self, band: str | None) -> str:
        if band is not None and band not in self.bands:
            raise ValueError(f"{band!r} is not among the bands {listed(self.bands)}.")
        return band or next(iter(self.bands))

    @property
    def _layout(self) -> str:
        return self._view(self.baseline).estimate.layout

    def _require(self, *layouts: str) -> None:
        if self._layout not in layouts:
            raise ValueError(
                f"This needs a method with values for {' or '.join(layouts)}, which "
                f"{self._analysis.title} is not."
            )

    def _heading(self) -> str:
        analysis = self._analysis
        return (
            f"{analysis.title}, {len(self.ch_names)} electrodes, {self._extent()}, "
            f"against {self.baseline}"
        )

    def _extent(self) -> str:
        analysis, count = self._analysis, self._analysis.n_segments
        return f"{count} segment{'s' * (count > 1)} of {analysis.duration:.3g} s"

    def _headline(self) -> Any:
        items = self._view(self.baseline).estimate.items
        own = {item: (title_of(item), "{:.3g}") for item in items}
        return formatted(
            self._table("reference"), ["band", "reference"], _HEADLINE | own
        )
