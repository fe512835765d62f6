"""Build the tidy tables of one recording or a cohort."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._messages import format_names
from ..analysis._config import check_threshold
from ..measures._rhythms import compute_periodogram, make_period_grid
from . import _cohort_tests, _metrics
from ._data import ComparisonData, TimeCourse

KEYS = {
    "reference": ["reference", "band"],
    "channel": ["reference", "band", "channel"],
    "frequency": ["reference", "frequency"],
    "threshold": ["reference", "band", "threshold"],
    "time": ["reference", "band", "time"],
    "period": ["reference", "band", "period"],
}
_COHORT_KEYS = KEYS | {
    "recording": ["recording", "reference", "band"],
    "test": ["reference", "versus", "band", "quantity", "channel"],
}
_DENSITIES = tuple(np.round(np.arange(0.05, 0.51, 0.05), 2))
_OF_HALVES = ("sampling_error", "systematic_error", "sampling_hamming")
_DECIMALS = {"frequency": 2, "time": 3}  # Rates differ, and with them rounding.


def make_data_frame(numbers: _metrics.TableValues, keys: list[str]) -> pd.DataFrame:
    """Return a tidy table of the values that are not NaN, with one to a row."""
    rows = [
        (*key, float(value)) for key, value in numbers.items() if not np.isnan(value)
    ]
    return pd.DataFrame(rows, columns=[*keys, "measure", "value"])


def get_table(
    data: ComparisonData, by: str, sweep: Any = None, graph_measures: Iterable[str] = ()
) -> pd.DataFrame:
    """Return a comparison's table, which is cached and so must not be changed.

    ``sweep`` holds the thresholds for ``by="threshold"``, and ``graph_measures`` names
    those to include.
    """
    keys = _COHORT_KEYS if data.members else KEYS
    if by not in keys:
        raise ValueError(f"by must be one of {format_names(keys)}, not {by!r}.")
    levels: tuple = ()
    if by == "threshold":
        data.check_has_graphs()
        sweep = {"density": _DENSITIES} if sweep is None else sweep
        if not isinstance(sweep, dict):
            raise ValueError("thresholds must be like {'density': [0.1, 0.2]}.")
        check_threshold({name: np.max(each) for name, each in sweep.items()})
        levels = next((name, tuple(np.ravel(each))) for name, each in sweep.items())
    if by == "period":
        levels = _choose_periods(list(data.members.values()) or [data])
    key = by, levels, tuple(graph_measures)
    if key not in data.tables:
        tabulate = _tabulate_cohort if data.members else _tabulate_recording
        data.tables[key] = tabulate(data, *key)
    return data.tables[key]


def _tabulate_recording(
    data: ComparisonData, by: str, levels: tuple, graph_measures: tuple
) -> pd.DataFrame:
    """Return one recording's table. ``levels`` are its thresholds or periods."""
    analysis = data.analysis
    if by == "time":
        return _tabulate_course(_require_course(data), by)
    if by == "period":
        course = _require_course(data)
        periods = np.array(levels)
        power = [
            compute_periodogram(each, course.times, periods) for each in course.values.T
        ]
        return _tabulate_course(
            TimeCourse(periods, course.keys, np.transpose(power)), by
        )
    numbers = {
        "reference": lambda: _metrics.compute_by_reference(analysis, graph_measures),
        "channel": lambda: _metrics.compute_by_channel(analysis),
        "frequency": lambda: _metrics.compute_by_frequency(analysis),
        "threshold": lambda: _metrics.compute_by_threshold(
            analysis, levels[0], levels[1], graph_measures
        ),
    }
    return make_data_frame(numbers[by](), KEYS[by])


def _require_course(data: ComparisonData) -> TimeCourse:
    """Return a recording's time course, or raise if it had no sliding windows."""
    if data.course is None:
        raise ValueError("There is no course over time. Compare with window=....")
    return data.course


def _choose_periods(recordings: list[ComparisonData]) -> tuple:
    """Return the periods in seconds that all the recordings' courses can show."""
    times = [_require_course(each).times for each in recordings]
    if min(map(len, times)) < 4:
        raise ValueError("A periodogram needs at least 4 windows. Use shorter ones.")
    step = max(np.diff(each).min() for each in times)
    return tuple(make_period_grid(min(map(np.ptp, times)), step))


def _tabulate_course(course: TimeCourse, by: str) -> pd.DataFrame:
    """Return a time course as a tidy table, with its times in the column ``by``."""
    rows, columns = np.nonzero(~np.isnan(course.values))
    keys = pd.DataFrame(course.keys, columns=["reference", "band", "measure"])
    table = keys.take(columns).reset_index(drop=True)
    table.insert(2, by, course.times[rows])
    return table.assign(value=course.values[rows, columns])


def _tabulate_cohort(
    data: ComparisonData, by: str, levels: tuple, graph_measures: tuple
) -> pd.DataFrame:
    """Return a cohort's table: each recording's rows, their means, or the tests."""
    if by == "test":
        return make_data_frame(_cohort_tests.run_all_tests(data), _COHORT_KEYS[by])
    parts = {}
    for name, member in data.members.items():
        parts[name] = _tabulate_recording(
            member, by.replace("recording", "reference"), levels, graph_measures
        )
        if by == "channel":
            shared = dict(
                zip(member.analysis.ch_names, data.analysis.ch_names, strict=True)
            )
            parts[name]["channel"] = [shared.get(n, n) for n in parts[name].channel]
    rows = pd.concat(parts, names=["recording"]).reset_index("recording")
    if by == "recording":
        return rows.reset_index(drop=True)
    means = (
        rows.round(_DECIMALS)
        .groupby([*KEYS[by], "measure"], sort=False)
        .value.mean()
        .reset_index()
    )
    if by == "reference":  # These come from the recordings as a sample, not from each.
        results = data.analysis.results.items()
        errors = {
            (k, band, name): value
            for k, v in results
            for band, metrics in v.split_half.items()
            for name, value in metrics.items()
        }
        others = means[~means.measure.isin(_OF_HALVES)]
        return pd.concat([others, make_data_frame(errors, KEYS[by])], ignore_index=True)
    if by in _DECIMALS:
        return means.sort_values(by, kind="stable", ignore_index=True)
    return means
