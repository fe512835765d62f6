"""The result of comparing references on one recording."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._messages import listed
from .._typing import Array
from . import _tables
from ._analysis import Analysis, View
from ._result import Result, formatted, frame

_KEYS = {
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


class Comparison(Result):
    """What a comparison of one recording and one of a cohort share."""

    _keys = _KEYS

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.references = list(analysis.views)
        self.baseline = analysis.baseline
        self.ch_names = analysis.ch_names
        self.bands = analysis.bands

    @abstractmethod
    def _rows(self, by: str, sweep: Any, graph_measures: Iterable[str]) -> list[dict]:
        """Return the rows of a table, with the graph measures asked for."""

    def _table(
        self, by: str, sweep: Any = None, graph_measures: Iterable[str] = ()
    ) -> Any:
        if by not in self._keys:
            raise ValueError(f"by must be one of {listed(self._keys)}, not {by!r}.")
        if by == "threshold":
            self._require("links")
            sweep = {"density": _tables.DENSITIES} if sweep is None else sweep
            if not isinstance(sweep, dict):
                raise ValueError("thresholds must be like {'density': [0.1, 0.2]}.")
            sweep = {name: np.ravel(levels) for name, levels in sweep.items()}
            _tables.check_threshold({name: each.max() for name, each in sweep.items()})
        return frame(self._rows(by, sweep, graph_measures), self._keys[by])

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
        return self._table(by, thresholds, _tables.GRAPH_MEASURES)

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
        if label not in self.references:
            raise ValueError(f"{label!r} is not among {listed(self.references)}.")
        return self._analysis.views[label]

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
        analysis = self._analysis
        return f"{analysis.n_segments} × {analysis.duration:.3g} s"

    def _headline(self) -> Any:
        items = self._view(self.baseline).estimate.items
        own = {item: (item.replace("_", " ").capitalize(), "{:.3g}") for item in items}
        return formatted(
            self._table("reference"), ["band", "reference"], _HEADLINE | own
        )


class ReferenceComparison(Comparison):
    """One analysis of one recording under several references.

    Get one from :func:`compare_references`. The constructor is not part of the public
    interface. Printing it shows the relative error of the potentials, their power
    spectra and the method's result, against the baseline.

    Attributes
    ----------
    references : list of str
        The labels, the baseline first.
    baseline : str
        The label that the others are measured against.
    ch_names : list of str
        The electrodes analysed.
    bands : dict
        Each band's limits in Hz.
    """

    def __init__(self, analysis: Analysis, course: list[dict]) -> None:
        super().__init__(analysis)
        self._course = course

    @property
    def connectivity(self) -> dict[str, Any]:
        """mne-connectivity's container for each label, for methods that give links."""
        self._require("links")
        return {
            label: _container(self._analysis, self._view(label))
            for label in self.references
        }

    def _rows(self, by: str, sweep: Any, graph_measures: Iterable[str]) -> list[dict]:
        analysis = self._analysis
        if by == "time":
            if not self._course:
                raise ValueError(
                    "There is no course over time. Compare with window=...."
                )
            return self._course
        if by == "threshold":
            return list(_tables.by_threshold(analysis, sweep, graph_measures))
        if by == "reference":
            return list(_tables.by_reference(analysis, graph_measures))
        return list(
            {"channel": _tables.by_channel, "frequency": _tables.by_frequency}[by](
                analysis
            )
        )


def _container(analysis: Analysis, view: View) -> Any:
    """Return mne-connectivity's own result, or wrap ours: one frequency per band."""
    from mne_connectivity import SpectralConnectivity

    if view.estimate.container is not None:
        return view.estimate.container
    nyquist = analysis.sfreq / 2
    return SpectralConnectivity(
        np.stack([each.ravel() for each in view.estimate.by_band.values()], axis=1),
        freqs=[(low + min(high, nyquist)) / 2 for low, high in analysis.bands.values()],
        n_nodes=len(view.ch_names),
        names=view.ch_names,
        method=analysis.title,
        n_epochs_used=analysis.n_segments,
    )
