"""Analyse slow rhythms in a time course that may have gaps."""

import numpy as np
from scipy.signal import lombscargle

from .._checks import is_number
from .._typing import Array

_MOST_TIMES = 2000  # beyond these, neighbours are averaged
_MOST_CYCLES = 200
_REACH = 6  # periods to either side of an event, beyond which the Gaussian is nil
_MOST_NULL_TIMES = 1000
_AT_ONCE = 100  # frequencies, since SciPy holds them against all times


def make_period_grid(span: float, step: float) -> Array:
    """Return periods from two steps up to the span, densest where cycles are few."""
    cycles = np.r_[np.arange(10, 400) / 10, np.arange(160, 4 * _MOST_CYCLES + 1) / 4]
    return span / cycles[cycles < span / (2 * step)][::-1]


def _can_have_rhythm(values: Array) -> bool:
    """Tell whether there are at least four values, and they are not constant."""
    return len(values) >= 4 and bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def compute_periodogram(values: Array, times: Array, periods: Array) -> Array:
    """Return the share of the variance that a sinusoid of each period explains."""
    values = values[known := np.isfinite(values)]
    times = times[known]
    if not _can_have_rhythm(values):
        return np.full(len(periods), np.nan)
    if len(times) > _MOST_TIMES:
        bins = ((times - times[0]) / np.ptp(times) * _MOST_TIMES).astype(int)
        counts = np.bincount(bins)
        values = np.bincount(bins, values)[counts > 0] / counts[counts > 0]
        times = np.bincount(bins, times)[counts > 0] / counts[counts > 0]
    parts = np.split(2 * np.pi / periods, range(_AT_ONCE, len(periods), _AT_ONCE))
    centred = values - values.mean()
    return np.hstack([lombscargle(times, centred, w, normalize=True) for w in parts])


def event_phases(
    values: Array, times: Array, events: Array, period: float
) -> tuple[Array, float, float]:
    """Find where in a rhythm events fall, and test that (Anastasiadou 2019).

    Around each event, a line and a sinusoid are fitted under a Gaussian whose
    standard deviation is one period. Unlike a filter, that needs no even spacing.
    An event may itself change the course, so the period after it is left out of its
    fit, and the values after that get a constant of their own.

    Parameters
    ----------
    values : array, shape (n_times,)
        A course, such as a graph measure over days. NaN marks a gap.
    times : array, shape (n_times,)
        Its times.
    events : array, shape (n_events,)
        The times of events such as seizures, in the same unit.
    period : float
        The rhythm's period, in the same unit.

    Returns
    -------
    phases : array, shape (n_events,)
        In radians: 0 at a peak, negative while rising, and ±π at a trough. NaN for an
        event that is over half a period from any value; the test leaves it out.
    resultant : float
        The length of the mean phase vector, which is 1 if all phases agree.
    p : float
        From Rayleigh's test (Zar 1999) against the phases at all the recorded times,
        which gaps can make uneven. Events within gaps are left out of it. It takes the
        events as independent, so count a cluster of them once.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_rest.measures import event_phases
    >>> hours = np.arange(0, 48, 0.1)
    >>> course = np.cos(2 * np.pi * hours / 5)
    >>> phases, resultant, p = event_phases(course, hours, [6, 16, 21, 31, 41], 5)
    >>> np.degrees(phases).round().tolist(), p < 0.01
    ([72.0, 72.0, 72.0, 72.0, 72.0], True)
    """
    values, times, events = (np.asarray(x, float) for x in (values, times, events))
    if values.ndim != 1 or values.shape != times.shape or events.ndim != 1:
        raise ValueError("values and times must be equally long lists, and events one.")
    values = values[known := np.isfinite(values + times)]
    times = times[known]
    if not _can_have_rhythm(values):
        raise ValueError("values must vary over at least four times to have a rhythm.")
    values = values[np.argsort(times)]
    times = np.sort(times)
    step = np.median(np.diff(times))
    shortest = 2 * step
    span = np.ptp(times)
    if not (is_number(period) and shortest < period <= span):
        raise ValueError(
            f"period must be over {shortest:g} and at most {span:g}, in the unit of "
            f"times, not {period!r}."
        )

    def fit_phases(moments: Array) -> Array:
        """Return the rhythm's phase at each of some times."""
        return np.array(
            [_fit_phase(values, (times - t) / period, step / period) for t in moments]
        )

    phases = fit_phases(events)
    if (n := np.isfinite(phases).sum()) == 0:
        raise ValueError("No event lies within the course. Give them in its unit.")
    resultant = abs(np.nansum(np.exp(1j * phases))) / n
    is_recorded = np.array([np.abs(times - event).min() <= step for event in events])
    # An even spacing could fall in step with the rhythm.
    some = np.random.default_rng(0).permutation(times)[:_MOST_NULL_TIMES]
    p = _run_rayleigh_test(phases[is_recorded], fit_phases(some))
    return phases, float(resultant), p


def _run_rayleigh_test(phases: Array, null: Array) -> float:
    """Return the p of phases' mean vector, if they were drawn from those in ``null``.

    The vectors are centred and whitened as the null's are. For a uniform null that
    changes nothing, and leaves Rayleigh's test.
    """
    vectors, chance = (
        np.column_stack([np.cos(each), np.sin(each)])[np.isfinite(each)]
        for each in (phases, null)
    )
    if (n := len(vectors)) == 0 or len(chance) < 3:
        return 1.0
    offset = vectors.mean(axis=0) - chance.mean(axis=0)
    squared = offset @ np.linalg.pinv(2 * np.cov(chance.T, bias=True)) @ offset
    root = np.sqrt(1 + 4 * n + 4 * n**2 * max(1 - squared, 0))
    return float(np.exp(root - (1 + 2 * n)))


def _fit_phase(values: Array, cycles: Array, step: float) -> float:
    """Fit a sinusoid around time 0, and return its phase. Times are in cycles."""
    if not np.abs(cycles).min() <= 0.5:
        return np.nan
    # A value stands for a window, which can hold an event that follows its centre.
    used = (np.abs(cycles) < _REACH) & ((cycles < -step) | (cycles > 1))
    if used.sum() < 5:
        return np.nan
    cycles = cycles[used]
    angles = 2 * np.pi * cycles
    root = np.exp(-(cycles**2) / 4)
    # The slope keeps slower rhythms from leaking in across the values left out.
    trend = [cycles < 0, cycles > 0, cycles]
    basis = np.column_stack([np.cos(angles), -np.sin(angles), *trend])
    fit = np.linalg.lstsq(basis * root[:, None], values[used] * root, rcond=None)[0]
    return float(np.arctan2(fit[1], fit[0]))
