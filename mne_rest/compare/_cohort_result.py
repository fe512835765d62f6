"""The result of comparing references over a study."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from .._messages import listed
from .._typing import Array
from ..analysis._common_electrodes import Shared
from ..analysis._one_pass import Analysis, View
from ..report._comparison_story import comparison_story
from ..report._page import Story, frame
from . import _numbers
from ._plotted import Plotted
from ._recording_result import ReferenceComparison
from ._statistics import ALPHA, paired_test
from ._tabled import KEYS

_FEWEST_FOR_SIGNIFICANCE = 6  # 2 / 2**6 is the first exact p below 0.05


class CohortComparison(Plotted):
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

    _keys = KEYS | {
        "recording": ["recording", "reference", "band"],
        "test": ["reference", "versus", "band", "quantity", "channel"],
    }

    def __init__(
        self,
        comparisons: dict[str, ReferenceComparison],
        shared: Shared,
        skipped: dict[str, str],
        n_permutations: int,
        seed: int,
    ) -> None:
        self._members = [each._analysis for each in comparisons.values()]
        super().__init__(_mean_analysis(self._members, shared))
        self.comparisons, self.skipped = comparisons, skipped
        self._permutations = (n_permutations, seed)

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
        from ..viz._scalp import contrast_grid

        self._require("links", "channels")
        measure, band = measure or self._node_measure, self._band(band)
        if measure not in self._quantities() or not self._pairs():
            raise ValueError(
                f"Tests need two comparable references, and a measure among "
                f"{listed(self._quantities())}."
            )
        tests = {}
        for pair in self._pairs():
            _, t, p = self._test(pair, band, measure)
            tests[pair] = (t, p < ALPHA)
        tested = {label for pair in tests for label in pair}
        maps = {k: v for k, v in self._maps(measure, band).items() if k in tested}
        label = self._map_label(measure, band)
        return contrast_grid(maps, tests, self._positions, label, axes, show)

    def _quantities(self) -> list[str]:
        return list(_numbers.NODE_MEASURES) if self._layout == "links" else ["value"]

    def _pairs(self) -> list[tuple[str, str]]:
        views = self._analysis.views.items()
        labels = [
            k for k, view in views if _numbers.is_comparable(self._analysis, view)
        ]
        return list(combinations(labels, 2))

    def _test(
        self, pair: tuple[str, str], band: str, quantity: str
    ) -> tuple[Array, ...]:
        """Return the mean difference, t and p at each electrode."""
        values = [
            _numbers.node_values(
                each, [each.views[label] for label in pair], band, quantity
            )
            for each in self._members
        ]
        differences = np.real([first - second for first, second in values])
        return differences.mean(axis=0), *paired_test(differences, *self._permutations)

    def _test_rows(self, quantities: Iterable[str]) -> list[dict]:
        base = self._view(self.baseline).estimate
        channels = base.items if self._layout == "summary" else self.ch_names
        rows: list[dict] = []
        for pair in self._pairs():
            for band in self.bands:
                for quantity in quantities:
                    keys = dict(
                        zip(self._keys["test"], (*pair, band, quantity), strict=False)
                    )
                    results = np.transpose(self._test(pair, band, quantity))
                    for channel, numbers in zip(channels, results, strict=True):
                        named = dict(
                            zip(("difference", "t", "p"), numbers, strict=True)
                        )
                        rows += _numbers.rows_from(keys | {"channel": channel}, named)
        return rows

    def _rows(self, by: str, sweep: Any, graph_measures: Iterable[str]) -> list[dict]:
        if by == "test":
            return self._test_rows(self._quantities())
        rows = []
        for name, each in self.comparisons.items():
            shared_name = dict(zip(each.ch_names, self.ch_names, strict=True))
            for row in each._rows(
                by.replace("recording", "reference"), sweep, graph_measures
            ):
                row = row | {"recording": name}
                if by == "channel":
                    row["channel"] = shared_name.get(row["channel"], row["channel"])
                elif by in (
                    "frequency",
                    "time",
                ):  # Rates differ, and with them rounding.
                    row[by] = round(row[by], 2 if by == "frequency" else 3)
                rows.append(row)
        if by == "recording":
            return rows
        keys = [*self._keys[by], "measure"]
        means = frame(rows, self._keys[by]).groupby(keys, sort=False).value.mean()
        table = means.reset_index()
        if by in ("frequency", "time"):
            table = table.sort_values(by, kind="stable")
        return table.to_dict("records")

    def _extent(self) -> str:
        return f"{len(self.comparisons)} recordings"

    def _story(self) -> Story:
        first = next(iter(self.comparisons.values()))
        story = comparison_story(self, bool(first._course))
        story.findings[-1:-1] = self._test_findings()
        story.table_note = f"Means over the recordings. {story.table_note}"
        if (
            self._pairs()
            and self._layout != "summary"
            and self._analysis.positions is not None
        ):
            caption = "The group's maps on the diagonal, and paired tests beside it."
            shown = (
                ["degree", "local_efficiency"] if self._layout == "links" else ["value"]
            )
            story.figures[1:1] = [
                (
                    f"Tests of {measure.replace('_', ' ')}, {band}",
                    caption,
                    partial(self.plot_tests, measure, band=band),
                )
                for band in self.bands
                for measure in shown
            ]
        story.inventory["Recordings"] = list(self.comparisons)
        story.inventory["Skipped"] = [f"{k} ({why})" for k, why in self.skipped.items()]
        count, seed = self._permutations
        story.methods = (
            f"{len(self.comparisons)} recordings were reduced to their shared good "
            f"electrodes before re-referencing. {story.methods} References were "
            "compared at each electrode by paired t tests, with p values from up to "
            f"{count} sign permutations (seed {seed}), "
            "corrected over electrodes by the maximum statistic."
        )
        return story

    def _test_findings(self) -> list[str]:
        findings = []
        if "not good in every recording" in self._analysis.left_out.values():
            findings.append(
                "The recordings' electrodes differ, so they were reduced to the "
                f"{len(self.ch_names)} that all share, before re-referencing."
            )
        if len(self.comparisons) < _FEWEST_FOR_SIGNIFICANCE:
            return [
                *findings,
                f"With fewer than {_FEWEST_FOR_SIGNIFICANCE} recordings, no "
                "permutation test can reach p < 0.05.",
            ]
        quantity, band = self._quantities()[0], self._band(None)
        counts = [
            f"{np.sum(self._test(pair, band, quantity)[2] < ALPHA)} under {pair[1]}"
            for pair in self._pairs()
            if pair[0] == self.baseline
        ]
        if counts:
            what = (
                "Values"
                if self._layout == "summary"
                else f"Electrodes whose {quantity}"
            )
            verb = "that differ" if self._layout == "summary" else "differs"
            findings.append(
                f"{what} {verb} significantly from the baseline's ({band}): "
                f"{', '.join(counts)}."
            )
        return findings


def _mean_of_shortest(arrays: list[Array]) -> Array:
    """Average arrays. Trajectories differ in length, and are cut to the shortest."""
    length = min(len(each) for each in arrays)
    return np.mean([each[:length] for each in arrays], axis=0)


def _mean_analysis(members: list[Analysis], shared: Shared) -> Analysis:
    first = members[0]
    freqs = min((each.psd_freqs for each in members), key=max)

    def mean_view(label: str) -> View:
        views = [each.views[label] for each in members]
        view = views[0]
        if len({each.psd.shape[1] for each in views}) > 1:
            raise ValueError(f"Under {label!r} the recordings have different channels.")
        spectra = [
            np.transpose([np.interp(freqs, each.psd_freqs, psd) for psd in own.psd.T])
            for each, own in zip(members, views, strict=True)
        ]
        by_band = {
            band: _mean_of_shortest([each.estimate.by_band[band] for each in views])
            for band in first.bands
        }
        return replace(
            view,
            ch_names=view.ch_names if view.kind == "bipolar" else shared.names,
            estimate=replace(
                view.estimate, by_band=by_band, by_freq=None, container=None
            ),
            psd=np.mean(spectra, axis=0),
        )

    limits = {b: np.mean([each.bands[b] for each in members], 0) for b in first.bands}
    return replace(
        first,
        views={label: mean_view(label) for label in first.views},
        bands={band: (float(low), float(high)) for band, (low, high) in limits.items()},
        psd_freqs=freqs,
        ch_names=shared.names,
        left_out=shared.left_out,
        source="",
    )
