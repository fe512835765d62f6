"""The result of comparing references on one recording."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._typing import Array
from ..analysis._one_pass import Analysis, View
from ..analysis._signals import TRUTH
from ..electrodes._finding import ByName
from ..report._comparison_story import comparison_story
from ..report._page import Story
from . import _numbers
from ._plotted import Plotted


class ReferenceComparison(Plotted):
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
        return ByName(
            {
                label: _container(self._analysis, self._view(label))
                for label in self.references
            }
        )

    def _story(self) -> Story:
        story = comparison_story(self, bool(self._course))
        if self._subtracted():
            caption = (
                "What each reference takes from every electrode, beyond the baseline."
            )
            story.figures.append(("Subtracted signal", caption, self.plot_signals))
        rests = [view.rest for view in self._analysis.views.values() if view.rest]
        if rests and self._analysis.positions is not None:
            caption = "REST subtracts this weighted sum of the electrodes."
            story.figures.append(("REST weights", caption, rests[0].plot))
        return story

    def plot_signals(self, *, axes: Any = None, show: bool = True) -> Any:
        """Plot what each common reference subtracts from the baseline's signals.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw, by default in a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure, for the start of the first segment.
        """
        from ..viz._charts import curves

        if not (lines := self._subtracted()):
            raise ValueError(
                "This needs two references that are common to all channels."
            )
        charts = {f"Signal beyond {self.baseline} (µV)": lines}
        return curves(charts, self.references, "Time (s)", axes, show)

    def _subtracted(self) -> dict[str, tuple[Array, Array]]:
        base, common = self._view(self.baseline), ("recorded", "unipolar", "median")
        times = np.arange(len(base.excerpt)) / self._analysis.sfreq
        return {
            label: (times, 1e6 * (base.excerpt - view.excerpt))
            for label, view in self._analysis.views.items()
            if view is not base
            and view.kind in common
            and base.kind in (*common, TRUTH)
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
            return list(_numbers.by_threshold(analysis, sweep, graph_measures))
        if by == "reference":
            return list(_numbers.by_reference(analysis, graph_measures))
        return list(
            {"channel": _numbers.by_channel, "frequency": _numbers.by_frequency}[by](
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
