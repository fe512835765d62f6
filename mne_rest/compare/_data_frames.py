"""The tidy tables of a recording or a cohort."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._messages import format_names
from ..analysis._plan import check_threshold
from ..measures._rhythms import compute_periodogram, make_period_grid
from . import _cohort_tests, _numbers
from ._compared import Compared, Course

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


def frame(numbers: _numbers.Numbers, keys: list[str]) -> pd.DataFrame:
    """Return the numbers that are defined, one to a row."""
    rows = [
        (*key, float(value)) for key, value in numbers.items() if not np.isnan(value)
    ]
    return pd.DataFrame(rows, columns=[*keys, "measure", "value"])


def table(
    compared: Compared, by: str, sweep: Any = None, graph_measures: Iterable[str] = ()
) -> pd.DataFrame:
    """Return a table with the graph measures asked for. It must not be changed."""
    keys = _COHORT_KEYS if compared.members else KEYS
    if by not in keys:
        raise ValueError(f"by must be one of {format_names(keys)}, not {by!r}.")
    levels: tuple = ()
    if by == "threshold":
        compared.require("links")
        sweep = {"density": _DENSITIES} if sweep is None else sweep
        if not isinstance(sweep, dict):
            raise ValueError("thresholds must be like {'density': [0.1, 0.2]}.")
        check_threshold({name: np.max(each) for name, each in sweep.items()})
        levels = next((name, tuple(np.ravel(each))) for name, each in sweep.items())
    if by == "period":
        levels = _periods(list(compared.members.values()) or [compared])
    key = by, levels, tuple(graph_measures)
    if key not in compared.tables:
        compared.tables[key] = (_of_cohort if compared.members else _of_recording)(
            compared, *key
        )
    return compared.tables[key]


def _of_recording(
    compared: Compared, by: str, levels: tuple, graph_measures: tuple
) -> pd.DataFrame:
    analysis = compared.analysis
    if by == "time":
        return _of_course(_course(compared), by)
    if by == "period":
        course = _course(compared)
        periods = np.array(levels)
        power = [
            compute_periodogram(each, course.times, periods) for each in course.values.T
        ]
        return _of_course(Course(periods, course.keys, np.transpose(power)), by)
    numbers = {
        "reference": lambda: _numbers.overall(analysis, graph_measures),
        "channel": lambda: _numbers.by_channel(analysis),
        "frequency": lambda: _numbers.by_frequency(analysis),
        "threshold": lambda: _numbers.by_threshold(
            analysis, levels[0], levels[1], graph_measures
        ),
    }
    return frame(numbers[by](), KEYS[by])


def _course(compared: Compared) -> Course:
    if compared.course is None:
        raise ValueError("There is no course over time. Compare with window=....")
    return compared.course


def _periods(recordings: list[Compared]) -> tuple:
    """Return the periods that all of the recordings can show."""
    times = [_course(each).times for each in recordings]
    if min(map(len, times)) < 4:
        raise ValueError("A periodogram needs at least 4 windows. Use shorter ones.")
    step = max(np.diff(each).min() for each in times)
    return tuple(make_period_grid(min(map(np.ptp, times)), step))


def _of_course(course: Course, by: str) -> pd.DataFrame:
    rows, columns = np.nonzero(~np.isnan(course.values))
    keys = pd.DataFrame(course.keys, columns=["reference", "band", "measure"])
    found = keys.take(columns).reset_index(drop=True)
    found.insert(2, by, course.times[rows])
    return found.assign(value=course.values[rows, columns])


def _of_cohort(
    compared: Compared, by: str, levels: tuple, graph_measures: tuple
) -> pd.DataFrame:
    if by == "test":
        return frame(_cohort_tests.numbers(compared), _COHORT_KEYS[by])
    parts = {}
    for name, member in compared.members.items():
        parts[name] = _of_recording(
            member, by.replace("recording", "reference"), levels, graph_measures
        )
        if by == "channel":
            shared = dict(
                zip(member.analysis.ch_names, compared.analysis.ch_names, strict=True)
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
        views = compared.analysis.views.items()
        own = {
            (k, band, name): value
            for k, v in views
            for band, named in v.sampling.items()
            for name, value in named.items()
        }
        others = means[~means.measure.isin(_OF_HALVES)]
        return pd.concat([others, frame(own, KEYS[by])], ignore_index=True)
    return (
        means.sort_values(by, kind="stable", ignore_index=True)
        if by in _DECIMALS
        else means
    )
