"""Test two lists of recordings, with each recording as one observation."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import mne
import numpy as np
import xarray as xr

from ..._messages import format_count, label_messages, warn
from ..._mne_private import get_event_rate
from ..._parallel import run_in_parallel
from ..._typing import Array
from ...analysis._config import AnalysisConfig
from ...analysis._results import Analysis, Quantity
from ...analysis._segment_checks import inspect_signals
from ...analysis._segments import Segments
from .._design import Design
from .._statistics import (
    compute_effect_size,
    describe_values,
    find_varying,
    run_corrected_test,
    run_max_t_test,
    run_t_test,
)
from .._study import Subject
from .._study_checks import warn_if_rest_differs
from ._conditions import Conditions
from ._confounds import (
    compute_evoked_share,
    warn_about_data,
    warn_if_evoked,
    warn_if_skewed,
    warn_if_too_few,
)
from ._estimates import (
    PreparedRecording,
    average_regions,
    has_one_value,
    label_estimates,
    label_quantities,
    name_values,
    needs_equal_lengths,
    prepare_subject,
    share_names,
    space_stretches,
    summarize_estimates,
)
from ._overall import (
    MeasureTests,
    add_decibels,
    name_interval,
    run_overall_tests,
)
from ._values import (
    DistinctValues,
    concat_references,
    convert_to_db,
    label_observations,
)


@dataclass(frozen=True)
class Observation:
    """One recording's value, its first estimate and its quantities, by reference."""

    values: dict[str, Array]
    first: dict[str, Array]
    quantities: dict[str, dict[str, float]]
    length: int  # in segments
    evoked_share: float
    analysis: Analysis


class _Extent(NamedTuple):
    """A recording's number of segments, and the mean seconds from one to the next."""

    n_segments: int
    spacing: float


def estimate_groups(
    conditions: Conditions, config: AnalysisConfig, n_jobs: int | None
) -> list[Observation]:
    """Return the observations of A's recordings, and then those of B's."""
    study = conditions.study
    # The shortest recording decides the estimates, so all are prepared first.
    prepared = study.map(_prepare_and_close, lambda _: (config,), n_jobs, "Preparing")
    extents = {
        recording.name: extent
        for subject, (_, own) in prepared.items()
        for recording, extent in zip(subject.recordings, own, strict=True)
    }
    first = prepared[study.subjects[0]][0][0]
    shortest = None
    if needs_equal_lengths(first.config.method.quantity):
        shortest = _find_shortest(extents)
    outputs = study.map(_estimate_subject, lambda s: (prepared[s][0], shortest), n_jobs)
    warn_if_rest_differs(
        {s.name: own[0].analysis.results for s, own in outputs.items()}
    )
    by_recording = {
        recording: observation
        for subject, own in outputs.items()
        for recording, observation in zip(subject.recordings, own, strict=True)
    }
    return [by_recording[each] for each in study.recordings]


def _prepare_and_close(
    subject: Subject, config: AnalysisConfig
) -> tuple[list[PreparedRecording], list[_Extent]]:
    """Return a subject's prepared recordings without samples, and their extents."""
    prepared = prepare_subject(subject, config)
    extents = [_measure(each.signals.segments) for each in prepared]
    return [each.read_from(None) for each in prepared], extents


def _find_shortest(extents: dict[str, _Extent]) -> _Extent:
    """Return the extent with the fewest segments, and warn if most have far more."""
    name = min(extents, key=lambda name: extents[name].n_segments)
    size = extents[name].n_segments
    if 2 * size < np.median([each.n_segments for each in extents.values()]):
        warn(
            f"{name} has only {format_count(size, 'segment')}, so every estimate rests "
            "on that many at a time, to be biased alike. Leave it out for more precise "
            "ones."
        )
    return extents[name]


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
    subject: Subject, prepared: list[PreparedRecording], shortest: _Extent | None
) -> list[Observation]:
    """Return the observation from each of a subject's recordings."""
    observations = []
    for recording, closed in zip(subject.recordings, prepared, strict=True):
        with label_messages(recording.name):
            each = closed.read_from(recording.loader.load())
            size = len(each)
            if shortest:
                each = _spread_like(each, shortest)
                size = shortest.n_segments
            observations.append(_estimate_recording(each, size))
    return observations


def _estimate_recording(recording: PreparedRecording, size: int) -> Observation:
    """Average estimates from ``size`` segments each, and the quantities of each."""
    length = len(recording)

    def estimate(
        own: PreparedRecording, size: int
    ) -> tuple[dict[str, Array], Analysis]:
        """Return the estimates on stretches that cover the recording."""
        found = own.estimate(space_stretches(length, size), size)
        return average_regions(*found, recording.config.regions)

    estimates, analysis = estimate(recording, size)
    quantities = {
        label: {k: v.mean() for k, v in summarize_estimates(analysis, each).items()}
        for label, each in estimates.items()
    }
    if analysis.quantity.is_segment_mean and size < length:
        estimates = estimate(recording, length)[0]  # Only its summaries are biased.
    if analysis.layout.has_links:
        power, of_power = estimate(recording.for_band_power(), length)
        for label, each in power.items():
            (mean,) = summarize_estimates(of_power, each)["mean_strength"]
            quantities[label]["band_power"] = mean
    analysis.checks = inspect_signals(recording.signals)
    analysis.acquisitions = [recording.signals.describe_acquisition()]
    return Observation(
        {label: each.mean(axis=0) for label, each in estimates.items()},
        {label: each[0].copy() for label, each in estimates.items()},
        quantities,
        length,
        compute_evoked_share(recording.signals, analysis),
        analysis,
    )


def run_group_tests(
    conditions: Conditions,
    observations: list[Observation],
    design: Design,
    n_jobs: int | None,
) -> MeasureTests:
    """Test every link or channel, and the overall quantities, under each reference.

    A mean of several estimates has another variance and skew than a single one, so the
    two cannot be permuted. Links and channels are therefore tested on one estimate of
    each recording, and shrinking their variances wins back the power that this costs.
    """
    analysis = _merge_analyses(conditions, [each.analysis for each in observations])
    quantity = analysis.quantity
    evoked = warn_if_evoked(conditions, [each.evoked_share for each in observations])
    is_single = has_one_value(analysis)
    warn_if_too_few(design, "" if is_single else name_values(analysis))
    lengths = np.array([each.length for each in observations])
    is_uneven = bool(np.ptp(lengths)) and not (quantity.is_segment_mean or is_single)
    coords = label_observations(conditions.list_keys(), conditions.names)
    coords["n_segments"] = ("observation", lengths)
    values = _stack(analysis, [each.values for each in observations])
    first = (
        _stack(analysis, [each.first for each in observations]) if is_uneven else values
    )
    overall = _stack_quantities([each.quantities for each in observations])
    jobs = [
        (
            values.sel(reference=k, drop=True),
            first.sel(reference=k, drop=True),
            quantity,
            design,
            is_uneven,
            is_single,
        )
        for k in analysis.results
    ]
    local = run_in_parallel(_test_reference, jobs, n_jobs, "References")
    main = [first[0], overall[0, :, :1]]
    if quantity.has_signal_unit:
        main = [convert_to_db(each) for each in main]
    warn_if_skewed(conditions, design, *main)
    return MeasureTests(
        design,
        analysis,
        [each.assign_coords(coords) for each in (values, overall)],
        concat_references(dict(zip(analysis.results, local, strict=True))),
        run_overall_tests(overall, quantity, partial(_test_means, design), True),
        [int(each.sum()) for each in design.split(lengths)],
        evoked,
        is_uneven,
    )


def _merge_analyses(conditions: Conditions, analyses: list[Analysis]) -> Analysis:
    """Return an analysis that describes all recordings, and warn of faulty ones."""
    warn_about_data(conditions, [each.checks for each in analyses if each.checks])
    low, high = np.mean([[*each.bands.values()] for each in analyses], axis=(0, 1))
    return replace(
        share_names(analyses[0], conditions.study.shared),
        bands=dict.fromkeys(analyses[0].bands, (low, high)),
        acquisitions=[each.acquisitions[0] for each in analyses],
    )


def _stack(analysis: Analysis, estimates: list[dict[str, Array]]) -> xr.DataArray:
    """Return the table of each recording's estimate under each reference."""
    return concat_references(
        {
            k: label_estimates(analysis, k, np.array([each[k] for each in estimates]))
            for k in analysis.results
        }
    )


def _stack_quantities(quantities: list[dict[str, dict[str, float]]]) -> xr.DataArray:
    """Return the table of each recording's overall quantities under each reference."""
    return concat_references(
        {
            k: label_quantities({n: [each[k][n] for each in quantities] for n in named})
            for k, named in quantities[0].items()
        }
    )


def _test_means(
    design: Design, values: xr.DataArray, n_tests: xr.DataArray
) -> xr.Dataset:
    """Describe the conditions, and compare them by a t test."""
    return describe_values(values, design).assign(run_t_test(values, design, n_tests))


def _test_reference(
    values: xr.DataArray,
    first: xr.DataArray,
    quantity: Quantity,
    design: Design,
    is_uneven: bool,
    is_single: bool,
) -> xr.Dataset:
    """Describe one reference's values, and test the first estimates of them."""
    tested = convert_to_db(first) if quantity.has_signal_unit else first
    distinct = DistinctValues.from_estimates(tested.values, quantity.layout.has_links)
    columns = xr.DataArray(
        tested.values[:, distinct.mask], dims=("observation", "value")
    )
    varies = find_varying(columns, design)
    shrink = is_uneven and quantity.from_spectra
    if is_single:
        tests = name_interval(run_corrected_test(columns, design, varies))
    else:
        tests = name_interval(run_max_t_test(columns, design, varies, shrink))
    tests["effect_size"] = compute_effect_size(columns, design)
    if is_uneven:  # These would belong to another difference than the reported one.
        tests = tests[["t", "df", "p"]]
    tests = distinct.label_tests(tests, values[0])
    linear = _describe_difference(values, design)
    if quantity.has_signal_unit:
        of_db = tests.assign(_describe_difference(tested, design))
        return add_decibels(linear, of_db, xr.DataArray(True))
    return tests.assign(linear)


def _describe_difference(values: xr.DataArray, design: Design) -> xr.Dataset:
    """Describe the conditions, with the difference of their means."""
    numbers = describe_values(values, design)
    return numbers.assign(difference=numbers.mean_a - numbers.mean_b)
