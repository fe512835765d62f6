"""Estimate a method in both conditions, as observations that can be compared.

Coherence and its kin are biased by the number of segments. So every estimate that is
compared rests on as many as every other, however long its recording is.
"""

from dataclasses import dataclass, replace

import mne
import numpy as np

from ..._messages import MessageLog, label_messages, warn
from ..._parallel import run_in_parallel
from ..._typing import Array
from ...analysis._analyse import check_feasible, choose_duration
from ...analysis._config import AnalysisConfig
from ...analysis._prepare import resolve_peak_bands
from ...analysis._results import Analysis, Estimate
from ...analysis._runner import AnalysisRunner
from ...analysis._signals import Signals
from .._shared_electrodes import warn_if_rest_differs
from ._conditions import Conditions, Recording, read_subject

_STRETCHES = 10  # of the shorter condition
_MOST_STRETCHES = 50


@dataclass(frozen=True)
class Observations:
    """Each condition's observations and its reported estimate, by reference."""

    observations: list[dict[str, Array]]
    means: list[dict[str, Array]]
    analysis: Analysis  # of one observation, for what they have in common
    lengths: list[int]  # of the conditions, in segments


def estimate_observations(
    conditions: Conditions, config: AnalysisConfig, n_jobs: int | None
) -> Observations:
    """Estimate the method on stretches of one subject, or on each of a group."""
    if len(config.bands) > 1 or config.window:
        raise ValueError("A contrast takes one band, and no window. Call it for each.")
    lengths = [
        0 if isinstance(h, mne.io.BaseRaw) else len(h.times) / h.info["sfreq"]
        for h in conditions.headers
    ]
    if np.ptp(lengths) > 0.02 * max(lengths):
        raise ValueError(
            "The segments' length biases the result, so all recordings must be Raw, or "
            "all epochs of one length. Cut or crop them alike."
        )
    duration = config.duration or choose_duration(conditions.headers, config)
    config = replace(config, duration=duration)
    if conditions.is_group:
        return _estimate_group(conditions, config, n_jobs)
    return _estimate_one_subject(conditions, config)


def _estimate_group(
    conditions: Conditions, config: AnalysisConfig, n_jobs: int | None
) -> Observations:
    """Estimate the method on each recording of a group, as one observation."""
    size = None
    if not config.method.quantity.is_segment_mean:
        size = _find_shortest(conditions, config, n_jobs)
    jobs = [(subject, config, size) for subject in conditions.subjects]
    outputs = run_in_parallel(_estimate_subject, jobs, n_jobs, "Recordings")
    warn_if_rest_differs(
        {
            subject[0].name: analysis.descriptions
            for subject, (_, analysis) in zip(conditions.subjects, outputs, strict=True)
        }
    )
    values: list[list[dict[str, Array]]] = [[], []]
    lengths = [0, 0]
    for subject, (estimates, _) in zip(conditions.subjects, outputs, strict=True):
        for recording, (own, length) in zip(subject, estimates, strict=True):
            values[recording.condition].append(own)
            lengths[recording.condition] += length
    observations = [_stack_by_reference(each) for each in values]
    means = [{k: v.mean(axis=0) for k, v in each.items()} for each in observations]
    low, high = np.mean([[*each.bands.values()] for _, each in outputs], axis=(0, 1))
    first = outputs[0][1]
    analysis = replace(first, bands=dict.fromkeys(first.bands, (low, high)))
    return Observations(observations, means, analysis, lengths)


def _find_shortest(
    conditions: Conditions, config: AnalysisConfig, n_jobs: int | None
) -> int:
    """Return the least number of usable segments, and warn if it is far below most."""
    jobs = [(subject, config) for subject in conditions.subjects]
    with MessageLog(hold=True):  # The messages come again with the estimates.
        counts = np.hstack(run_in_parallel(_count_segments, jobs, n_jobs, "Lengths"))
    size = int(counts.min())
    if 2 * size < np.median(counts):
        names = [each.name for subject in conditions.subjects for each in subject]
        warn(
            f"{names[counts.argmin()]} has only {size} segments, so every estimate "
            "rests on that many at a time, to be biased alike. Leave it out for more "
            "precise ones."
        )
    return size


def _count_segments(subject: list[Recording], config: AnalysisConfig) -> list[int]:
    """Return the number of usable segments in each of a subject's recordings."""
    return [len(each.segments) for each in read_subject(subject, config)[0]]


def _prepare_runners(
    subject: list[Recording], config: AnalysisConfig, pairs_trials: bool = False
) -> tuple[list[Signals], list[AnalysisRunner]]:
    """Return the signals of each of a subject's recordings, and its runner."""
    signals, schemes = read_subject(subject, config, pairs_trials)
    bands = resolve_peak_bands(signals, config.bands, config.baseline)
    config = replace(config, bands=bands)
    for each in signals:
        check_feasible(config, each.segments)
    return signals, [AnalysisRunner(each, schemes, config) for each in signals]


def _estimate_subject(
    subject: list[Recording], config: AnalysisConfig, size: int | None
) -> tuple[list[tuple[dict[str, Array], int]], Analysis]:
    """Return each recording's estimates and number of segments, and one analysis."""
    outputs = []
    signals, runners = _prepare_runners(subject, config)
    for recording, own, runner in zip(subject, signals, runners, strict=True):
        with label_messages(recording.name):
            values, analysis = _average_estimates(own, runner, size)
        outputs.append((values, len(own.segments)))
    return outputs, analysis


def _estimate_one_subject(
    conditions: Conditions, config: AnalysisConfig
) -> Observations:
    """Estimate the method on equal stretches of one subject's two conditions."""
    signals, runners = _prepare_runners(
        conditions.subjects[0], config, conditions.paired
    )
    lengths = [len(each.segments) for each in signals]
    is_segment_mean = config.method.quantity.is_segment_mean
    size = max(1 if is_segment_mean else 2, min(lengths) // _STRETCHES)
    if min(lengths) < 2 * size:
        raise ValueError(
            f"Each condition needs at least {2 * size} segments, and one has "
            f"{min(lengths)}. Use shorter segments, or lists of recordings."
        )
    observations = []
    means = []
    for condition_signals, runner in zip(signals, runners, strict=True):
        count = len(condition_signals.segments) // size
        starts = size * np.linspace(
            0, count - 1, min(count, _MOST_STRETCHES)
        ).round().astype(int)
        values, analysis = _estimate_stretches(condition_signals, runner, starts, size)
        observations.append(values)
        means.append(
            _average_estimates(
                condition_signals, runner, None if is_segment_mean else min(lengths)
            )[0]
        )
    return Observations(observations, means, analysis, lengths)


def _average_estimates(
    signals: Signals, runner: AnalysisRunner, size: int | None
) -> tuple[dict[str, Array], Analysis]:
    """Average estimates from ``size`` segments each, which together cover all."""
    size = size or len(signals.segments)
    starts = (
        np.linspace(0, len(signals.segments) - size, -(-len(signals.segments) // size))
        .round()
        .astype(int)
    )
    values, analysis = _estimate_stretches(signals, runner, starts, size)
    return {label: own.mean(axis=0) for label, own in values.items()}, analysis


def _estimate_stretches(
    signals: Signals, runner: AnalysisRunner, starts: Array, size: int
) -> tuple[dict[str, Array], Analysis]:
    """Estimate the method on the ``size`` segments that follow each of ``starts``."""
    results = []
    for start in starts:
        analysis = runner.run(
            signals.select(signals.segments.chosen[start : start + size])
        )[0]
        results.append(
            {
                label: _get_values(result.estimate)
                for label, result in analysis.results.items()
            }
        )
    for (
        result
    ) in analysis.results.values():  # Only its description is needed, and sent.
        result.estimate.by_freq = result.estimate.container = None
    return _stack_by_reference(results), analysis


def _get_values(estimate: Estimate) -> Array:
    """Return an Estimate as one real array: its only band, or its own numbers."""
    if estimate.layout.is_summary:
        return np.array(
            [v for each in estimate.scalars.values() for v in each.values()]
        )
    (values,) = estimate.by_band.values()
    return np.abs(values) if np.iscomplexobj(values) else values


def _stack_by_reference(results: list[dict[str, Array]]) -> dict[str, Array]:
    """Stack several results into one array per reference, observations first."""
    return {label: np.array([each[label] for each in results]) for label in results[0]}
