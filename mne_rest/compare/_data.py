"""Hold the data behind the comparison of one recording or a cohort."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from .._messages import Message
from .._typing import Array
from ..analysis._bands import average_bands, require_band
from ..analysis._results import Analysis, ReferenceResult
from ..analysis._split_half import estimate_cohort_error
from ..electrodes._name_matching import require_name
from ..measures._graphs import GRAPH_MEASURES
from ._metrics import compute_by_reference
from ._shared_electrodes import SharedElectrodes
from .stats._design import Design, Pairs

_NO_DESIGN = Pairs((1, 1), 1, 0)  # One recording has nothing to permute.


@dataclass(frozen=True)
class TimeCourse:
    """The numbers of sliding windows, whose centres are ``times`` in seconds.

    ``values`` has a row per window, and a column for each (reference, band, measure) in
    ``keys``.
    """

    times: Array
    keys: list[tuple[str, str, str]]
    values: Array

    @classmethod
    def from_windows(
        cls, windows: Iterable[tuple[float, Analysis]]
    ) -> "TimeCourse | None":
        """Return the numbers of the windows' analyses, or None if there are none."""
        columns: dict[tuple[str, str, str], int] = {}
        times = []
        rows = []
        for time, analysis in windows:
            numbers = compute_by_reference(analysis, GRAPH_MEASURES)
            for label in analysis.results:
                for band in analysis.bands:
                    numbers[label, band, "n_segments"] = analysis.n_segments
            where = [columns.setdefault(key, len(columns)) for key in numbers]
            times.append(time)
            rows.append(np.full(len(columns), np.nan))
            rows[-1][where] = list(numbers.values())
        values = np.full((len(rows), len(columns)), np.nan)
        for whole, row in zip(values, rows, strict=True):
            whole[: len(row)] = row
        return cls(np.array(times), list(columns), values) if rows else None


@dataclass
class ComparisonData:
    """One recording's analysis, or the mean analysis of a cohort's ``members``."""

    analysis: Analysis
    course: TimeCourse | None = None
    members: dict[str, "ComparisonData"] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)  # why, by name
    design: Design = _NO_DESIGN  # of the paired tests between references
    notes: list[Message] = field(default_factory=list)
    tables: dict[tuple, pd.DataFrame] = field(default_factory=dict)  # those made so far
    tests: dict[tuple, xr.Dataset] = field(default_factory=dict)  # likewise

    def get_result(self, label: str) -> ReferenceResult:
        """Return a reference's result, by its label in any style."""
        return self.analysis.results[require_name(label, self.analysis.results)]

    def get_band(self, band: str | None) -> str:
        """Return a band's name, by default the first."""
        bands = self.analysis.bands
        return next(iter(bands)) if band is None else require_band(band, bands)

    def check_has_links(self) -> None:
        """Raise unless the method gives a matrix of links."""
        if not self.analysis.layout.has_links:
            raise ValueError(
                "This needs a method with values for links, which "
                f"{self.analysis.quantity.title} is not."
            )

    def check_has_graphs(self) -> None:
        """Raise unless the method gives all links between electrodes."""
        self.check_has_links()
        if not self.analysis.has_graphs:
            raise ValueError(
                "This needs all links between electrodes. For chosen links or regions, "
                "use plot_topomaps."
            )


def _average_truncated(arrays: list[Array]) -> Array:
    """Average arrays after cutting them to the shortest, as trajectories need."""
    length = min(len(each) for each in arrays)
    return np.mean([each[:length] for each in arrays], axis=0)


def average_analyses(members: list[Analysis], shared: SharedElectrodes) -> Analysis:
    """Average a cohort's results and spectra."""
    first = members[0]
    names = first.ch_names if first.regions else shared.rename(first.ch_names)
    freqs = min((each.psd_freqs for each in members), key=max)

    def average_results(label: str) -> ReferenceResult:
        """Return the mean of the recordings' results under one reference."""
        results = [each.results[label] for each in members]
        result = results[0]
        if len({each.psd.shape[1] for each in results}) > 1:
            raise ValueError(f"Under {label!r} the recordings have different channels.")
        spectra = [
            [np.interp(freqs, member.psd_freqs, psd) for psd in own.psd.T]
            for member, own in zip(members, results, strict=True)
        ]
        by_band = {
            band: _average_truncated([each.estimate.by_band[band] for each in results])
            for band in first.bands
        }
        return replace(
            result,
            ch_names=names if result.kind.keeps_electrodes else result.ch_names,
            estimate=replace(
                result.estimate, by_band=by_band, by_freq=None, container=None
            ),
            psd=np.mean(spectra, axis=0).T,
        )

    mean = replace(
        first,
        results={label: average_results(label) for label in first.results},
        bands=average_bands([each.bands for each in members]),
        psd_freqs=freqs,
        ch_names=names,
        left_out=shared.explain_left_out(shared.rename(first.electrodes)),
        source="",
        acquisitions=[each.acquisitions[0] for each in members],
    )
    for label, result in mean.results.items():
        result.split_half = {
            b: estimate_cohort_error(mean, members, label, b) for b in mean.bands
        }
    return mean
