"""The data behind a comparison's result."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._messages import format_names
from .._typing import Array
from ..analysis._common_electrodes import Shared
from ..analysis._estimates import Analysis, View
from ..analysis._graphs import GRAPH_MEASURES
from ..analysis._sampling import from_recordings
from ..electrodes._name_matching import require_name
from ._numbers import overall


@dataclass(frozen=True)
class Course:
    """The numbers of each window, as a row over (reference, band, measure)."""

    times: Array
    keys: list[tuple[str, str, str]]
    values: Array

    @classmethod
    def of(cls, windows: Iterable[tuple[float, Analysis]]) -> "Course | None":
        """Keep only the numbers of windows, if there are any."""
        columns: dict[tuple[str, str, str], int] = {}
        times = []
        rows = []
        for time, analysis in windows:
            numbers = overall(analysis, GRAPH_MEASURES)
            where = [columns.setdefault(key, len(columns)) for key in numbers]
            times.append(time)
            rows.append(np.full(len(columns), np.nan))
            rows[-1][where] = list(numbers.values())
        values = np.full((len(rows), len(columns)), np.nan)
        for whole, row in zip(values, rows, strict=True):
            whole[: len(row)] = row
        return cls(np.array(times), list(columns), values) if rows else None


@dataclass
class Compared:
    """One recording's analysis, or the mean of a cohort's ``members``."""

    analysis: Analysis
    course: Course | None = None
    members: dict[str, "Compared"] = field(default_factory=dict)
    permutations: tuple[int, int] = (0, 0)  # their number and seed
    tables: dict[tuple, Any] = field(default_factory=dict)  # those made so far

    def view(self, label: str) -> View:
        """Return a reference's view, by its label in any style."""
        return self.analysis.views[require_name(label, self.analysis.views)]

    def band(self, band: str | None) -> str:
        """Return a band's name, by default the first."""
        bands = self.analysis.bands
        if band is not None and band not in bands:
            raise ValueError(f"{band!r} is not among the bands {format_names(bands)}.")
        return band or next(iter(bands))

    def require(self, *layouts: str) -> None:
        """Raise unless the method has one of these layouts."""
        if self.analysis.layout not in layouts:
            raise ValueError(
                f"This needs a method with values for {' or '.join(layouts)}, which "
                f"{self.analysis.quantity.title} is not."
            )


def _mean_of_shortest(arrays: list[Array]) -> Array:
    """Average arrays. Trajectories differ in length, and are cut to the shortest."""
    length = min(len(each) for each in arrays)
    return np.mean([each[:length] for each in arrays], axis=0)


def mean_analysis(members: list[Analysis], shared: Shared) -> Analysis:
    """Average a cohort's results and spectra."""
    first = members[0]
    names = shared.renamed(members[0].ch_names)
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
            ch_names=view.ch_names if view.kind == "bipolar" else names,
            estimate=replace(
                view.estimate, by_band=by_band, by_freq=None, container=None
            ),
            psd=np.mean(spectra, axis=0),
        )

    limits = {b: np.mean([each.bands[b] for each in members], 0) for b in first.bands}
    mean = replace(
        first,
        views={label: mean_view(label) for label in first.views},
        bands={band: (float(low), float(high)) for band, (low, high) in limits.items()},
        psd_freqs=freqs,
        ch_names=names,
        left_out=shared.left_out_of(names),
        source="",
        notes=[],
    )
    for label, view in mean.views.items():
        view.sampling = {
            b: from_recordings(mean, members, label, b) for b in mean.bands
        }
    return mean
