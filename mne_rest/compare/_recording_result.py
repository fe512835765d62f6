"""The result of comparing references on one recording."""

from typing import Any

from ..analysis._containers import container_of
from ..electrodes._name_matching import NameDict
from ._comparison import Comparison, figures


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

    @property
    def connectivity(self) -> dict[str, Any]:
        """mne-connectivity's container for each label, for methods that give links."""
        self._compared.require("links")
        analysis = self._compared.analysis
        return NameDict(
            {k: container_of(analysis, v) for k, v in analysis.views.items()}
        )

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
        return figures().signals(self._compared, axes=axes, show=show)
