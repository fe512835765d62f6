"""Test two lists of recordings, with each recording as one observation."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import mne
import numpy as np

from ..._messages import format_count, label_messages, warn
from ..._mne_private import get_event_rate
from ..._parallel import run_in_parallel
from ..._typing import Array
from ...analysis._config import AnalysisConfig
from ...analysis._results import Acquisition, Analysis
from ...analysis._segments import Segments
from .._shared_electrodes import warn_if_rest_differs
from .._statistics import ContrastDesign, run_permutation_test
from ._conditions import Conditions, Recording, make_design
from ._confounds import RecordingChecks, inspect_recording, warn_about_confounds
from ._estimates import (
    PreparedRecording,
    Quantities,
    TestedValues,
    compute_graph_measures,
    prepare_subject,
    space_stretches,
)
from ._measure_result import MeasureContrast, MeasureEffect
from ._overall import GroupTest, convert_to_db, run_overall_tests


@dataclass(frozen=True)
class _Observation:
    """One recording's mean and first estimate, and its quantities, by reference."""

    values: dict[str, Array]
    first: dict[str, Array]
    quantities: dict[str, dict[str, float]]
    length: int  # in segments
    checks: RecordingChecks
    acquisition: Acquisition


class _Extent(NamedTuple):
    """A recording's number of segments, and the mean seconds from one to the next."""

    n_segments: int
    spacing: float


def contrast_groups(
    conditions: Conditions,
    config: AnalysisConfig,
    n_permutations: int,
    seed: int,
    n_jobs: int | None,
) -> MeasureContrast:
    """Estimate and test the difference between two lists of recordings."""
    jobs: list[tuple] = [(subject, config) for subject in conditions.subjects]
    shortest = None
    if not config.method.quantity.is_segment_mean:
        # The shortest recording decides the estimates, so all are prepared first.
        prepared = run_in_parallel(_prepare_and_close, jobs, n_jobs, "Preparing")
        shortest = _find_shortest(conditions, [x for _, own in prepared for x in own])
        jobs = [
            (*job, own, shortest) for job, (own, _) in zip(jobs, prepared, strict=True)
        ]
    outputs = run_in_parallel(_estimate_subject, jobs, n_jobs, "Recordings")
    groups: list[list[_Observation]] = [[], []]
    references = {}
    for subject, (observations, own) in zip(conditions.subjects, outputs, strict=True):
        references[subject[0].name] = own.results
        for recording, observation in zip(subject, observations, strict=True):
            groups[recording.condition].append(observation)
    warn_if_rest_differs(references)
    everyone = groups[0] + groups[1]
    evoked = warn_about_confounds(conditions, [each.checks for each in everyone])
    low, high = np.mean([[*each.bands.values()] for _, each in outputs], axis=(0, 1))
    first = outputs[0][1]
    analysis = replace(
        first,
        bands=dict.fromkeys(first.bands, (low, high)),
        acquisitions=[each.acquisition for each in everyone],
    )
    design = make_design(conditions, [len(g) for g in groups], n_permutations, seed)
    is_uneven = shortest is not None and len({each.length for each in everyone}) > 1
    effects = _run_tests(groups, analysis, design, is_uneven, n_jobs)
    lengths = [sum(each.length for each in group) for group in groups]
    return MeasureContrast(
        conditions, design, effects, analysis, lengths, evoked, is_uneven=is_uneven
    )


def _prepare_and_close(
    subject: list[Recording], config: AnalysisConfig
) -> tuple[list[PreparedRecording], list[_Extent]]:
    """Return a subject's prepared recordings without samples, and their extents."""
    prepared = prepare_subject(subject, config)
    extents = [_measure(each.signals.segments) for each in prepared]
    return [each.read_from(None) for each in prepared], extents


def _find_shortest(conditions: Conditions, extents: list[_Extent]) -> _Extent:
    """Return the extent with the fewest segments, and warn if most have far more."""
    counts = np.array([extent.n_segments for extent in extents])
    size = int(counts.min())
    names = [each.name for subject in conditions.subjects for each in subject]
    if 2 * size < np.median(counts):
        warn(
            f"{names[counts.argmin()]} has only {format_count(size, 'segment')}, so "
            "every estimate rests on that many at a time, to be biased alike. Leave it "
            "out for more precise ones."
        )
    return extents[counts.argmin()]


def _measure(segments: Segments) -> _Extent:
    """Return the extent of some segments. Those of a Raw count as adjacent."""
    spacing = segments.duration
    if isinstance(segments.source, mne.BaseEpochs) and len(segments) > 1:
        seconds = np.ptp(segments.events[:, 0]) / get_event_rate(segments.source)
        spacing = max(spacing, seconds / (len(segments) - 1))
    return _Extent(len(segments), spacing)


def _spread_like(recording: PreparedRecording, shortest: _Extent) -> PreparedRecording:
    """Reorder the segments, so that a run of them is as spread out as the shortest's.

    EEG changes slowly, so frequent trials that follow each other are more alike than
    rare ones from a whole session, and would seem more strongly coupled.
    """
    signals = recording.signals
    step = round(shortest.spacing / _measure(signals.segments).spacing)
    step = max(1, min(step, round(len(recording) / shortest.n_segments)))
    chosen = [signals.segments.chosen[first::step] for first in range(step)]
    return replace(recording, signals=signals.select(np.concatenate(chosen)))


def _estimate_subject(
    subject: list[Recording],
    config: AnalysisConfig,
    prepared: list[PreparedRecording] | None = None,
    shortest: _Extent | None = None,
) -> tuple[list[_Observation], Analysis]:
    """Return the observation from each of a subject's recordings, and one analysis."""
    observations = []
    prepared = prepared or prepare_subject(subject, config)
    for recording, each in zip(subject, prepared, strict=True):
        with label_messages(recording.name):
            size = len(each)
            if shortest:
                each = _spread_like(each.read_from(recording.loader.load()), shortest)
                size = shortest.n_segments
            observation, analysis = _estimate_recording(each, size)
        observations.append(observation)
    return observations, analysis


def _estimate_recording(
    recording: PreparedRecording, size: int
) -> tuple[_Observation, Analysis]:
    """Average estimates from ``size`` segments each, and the quantities of each."""
    length = len(recording)
    estimates, analysis = recording.estimate(space_stretches(length, size), size)
    quantities = {k: _summarize(analysis, each) for k, each in estimates.items()}
    if analysis.layout.has_links:
        power, of_power = recording.for_band_power().estimate(np.array([0]), length)
        for label, each in power.items():
            summary = _summarize(of_power, each)
            quantities[label]["band_power"] = summary["mean_strength"]
    values = {label: each.mean(axis=0) for label, each in estimates.items()}
    checks = inspect_recording(recording, analysis)
    first = {label: each[0].copy() for label, each in estimates.items()}
    acquisition = recording.signals.acquisition
    observation = _Observation(values, first, quantities, length, checks, acquisition)
    return observation, analysis


def _summarize(analysis: Analysis, estimates: Array) -> dict[str, float]:
    """Return the overall quantities of each of a stack of estimates, averaged."""
    if analysis.layout.is_summary:
        names = analysis.baseline_result.estimate.scalar_names
        return dict(zip(names, estimates.mean(axis=0), strict=True))
    defined = estimates[np.isfinite(estimates)]
    sizes = np.abs(defined) if analysis.quantity.signed else defined
    quantities = {"mean_strength": sizes.mean() if sizes.size else np.nan}
    if analysis.layout.has_links:
        for name, each in compute_graph_measures(analysis, estimates).items():
            quantities[name] = each.mean()
    return quantities


def _run_tests(
    groups: list[list[_Observation]],
    analysis: Analysis,
    design: ContrastDesign,
    is_uneven: bool,
    n_jobs: int | None,
) -> dict[str, MeasureEffect]:
    """Test every link or channel, and the overall quantities, under each reference.

    A mean of several estimates has another variance and skew than a single one, so the
    two cannot be permuted. Links and channels are therefore tested on one estimate of
    each recording, and shrinking their variances wins back the power that this costs.
    """
    shrink = is_uneven and analysis.quantity.from_spectra
    quantities: dict[str, Quantities] = {}
    jobs = []
    for label, named in groups[0][0].quantities.items():
        quantities[label] = {}
        for name in named:
            a, b = (np.array([x.quantities[label][name] for x in g]) for g in groups)
            quantities[label][name] = (a, b)
        a, b = (np.mean([x.values[label] for x in group], axis=0) for group in groups)
        difference = a - b
        a, b = (np.array([x.first[label] for x in group]) for group in groups)
        if analysis.quantity.has_signal_unit:
            a, b = convert_to_db(a, b)
        jobs.append((difference, a, b, analysis.layout.has_links, design, shrink))
    effects = run_in_parallel(_test_values, jobs, n_jobs, "References")
    overall = run_overall_tests(quantities, GroupTest(design.paired), analysis)
    return {
        label: replace(effect, overall=overall[label])
        for label, effect in zip(quantities, effects, strict=True)
    }


def _test_values(
    difference: Array,
    a: Array,
    b: Array,
    has_links: bool,
    design: ContrastDesign,
    shrink: bool,
) -> MeasureEffect:
    """Test each link or channel of observations that lie along the first axis."""
    tested = TestedValues.from_estimates(np.concatenate([a, b]), has_links)
    t = p = np.empty(0)
    if tested.mask.any():
        t, p = run_permutation_test(
            a[:, tested.mask], b[:, tested.mask], design, shrink
        )
    return MeasureEffect(
        difference, tested.expand(t), tested.expand(p, False), tested.mask, {}
    )
