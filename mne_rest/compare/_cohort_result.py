"""The result of comparing references over a study."""

from typing import Any

from ._cohort_tests import warn_if_futile
from ._compared import Compared
from ._comparison import Comparison, figures
from ._recording_result import ReferenceComparison


class CohortComparison(Comparison):
    """One analysis of many recordings under several references.

    Get one from :func:`compare_cohort`. The constructor is not part of the public
    interface. Tables and maps are means of the recordings' numbers; matrices and
    graphs are those of the mean matrix.

    Attributes
    ----------
    comparisons : dict
        Each recording's :class:`ReferenceComparison`, by name.
    skipped : dict
        Why each other recording could not be analysed.
    references : list of str
        The labels, the baseline first.
    baseline : str
        The label that the others are measured against.
    ch_names : list of str
        The shared electrodes.
    bands : dict
        Each band's limits in Hz; the mean limits, for an individual alpha peak.
    """

    def __init__(self, compared: Compared, skipped: dict[str, str]) -> None:
        super().__init__(compared)
        members = compared.members.items()
        self.comparisons = {name: ReferenceComparison(each) for name, each in members}
        self.skipped = skipped

    def plot_tests(
        self,
        measure: str | None = None,
        *,
        band: str | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Draw the reference × reference grid of Chella (2016), figures 6 and 7.

        The diagonal has the group's maps, and the rest paired t values, with crosses
        where p < 0.05 after correcting over electrodes.

        Parameters
        ----------
        measure : str | None
            ``"degree"`` (the default), ``"local_efficiency"`` or another measure of a
            graph's nodes; ``"value"`` for methods with a value per channel.
        band : str | None
            One of ``bands``, by default the first.
        axes : array of matplotlib.axes.Axes | None
            A row and a column per reference, except bipolar. By default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        warn_if_futile(self._compared)
        return figures().tests(self._compared, measure, band, axes=axes, show=show)
