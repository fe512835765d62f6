"""Measure a method in each recording of a study, on equally many segments."""

from dataclasses import replace
from typing import NamedTuple

import mne
import numpy as np

from ..._messages import add_note, format_count, format_names, label_messages, warn
from ..._mne_private import get_event_rate
from ..._typing import Array
from ...analysis._bands import average_bands
from ...analysis._config import AnalysisConfig
from ...analysis._results import Analysis
from ...analysis._segments import Segments
from .._study_checks import RecordingSummary
from .._subjects import OpenStudy, StudyRecording, Subject
from ._estimates import (
    PreparedRecording,
    compute_graph_measures,
    needs_equal_lengths,
    prepare_recordings,
    space_stretches,
)
from ._evoked import compute_evoked_share
from ._memory import check_memory
from ._reading import describe_channels, read_subject, summarize_recording
from ._values import Values, list_observations
from ._variables import Estimates, MethodFeature, make_variables

_COSTLY = 2 / 3  # of the segments that the others could have


class _Extent(NamedTuple):
    """A recording's number of segments, and the mean seconds from one to the next."""

    n_segments: int
    spacing: float


class _Observation(NamedTuple):
    """One recording's arrays by reference, as Estimates has them, and its summary."""

    values: dict[str, Array]
    strengths: dict[str, Array]
    graphs: dict[str, Array]
    graph_names: list[str]
    power: dict[str, Array]
    first: dict[str, Array]
    samples: dict[str, Array]
    axes: dict[str, Array]
    summary: RecordingSummary
    analysis: Analysis


def measure_method(
    study: OpenStudy, config: AnalysisConfig, n_jobs: int | None
) -> Values:
    """Return the values of a study in which each recording gives one result.

    A mean of several estimates has another variance and skew than a single one, so the
    two cannot be permuted. If the recordings differ in length, links and channels are
    therefore tested on the first estimate of each.
    """
    # The shortest recording decides the estimates, so all are prepared first.
    given = config, len(study.recordings)
    outputs = study.map(_prepare_and_close, lambda _: given, n_jobs, "Preparing")
    prepared = study.key_by_recording(outputs)
    extents = {recording: each[1] for recording, each in prepared.items()}
    quantity = next(iter(prepared.values()))[0].config.method.quantity
    shortest = _find_shortest(extents) if needs_equal_lengths(quantity) else None
    estimated = study.map(
        _estimate_subject,
        lambda subject: ([prepared[each][0] for each in subject.recordings], shortest),
        n_jobs,
    )
    observations = list(study.key_by_recording(estimated).values())
    first = prepared[study.recordings[0]][0]
    channels = describe_channels(study, first.signals, first.schemes, config)
    analysis = replace(
        observations[0].analysis,
        bands=average_bands([each.analysis.bands for each in observations]),
        ch_names=channels.main,
        regions=config.regions,
    )
    summaries = [each.summary for each in observations]
    lengths = np.array([each.acquisition.n_used for each in summaries])
    n_ends = 2 if analysis.layout.has_links else 1
    is_single = len(channels.main) == n_ends and (n_ends == 1 or config.regions)
    is_single = is_single or len(config.links or ()) == 1
    is_uneven = np.ptp(lengths) and not (quantity.is_segment_mean or is_single)
    if is_uneven and not analysis.layout.is_summary:
        add_note(
            f"The recordings differ in length. So single {analysis.layout.value} are "
            f"tested on {format_count(analysis.n_segments, 'segment')} from the start "
            "of each, while the overall measures use all the data."
        )

    _check_axes(observations)

    def stack(name: str) -> dict[str, Array]:
        """Return one field of all the observations, by reference."""
        parts = [getattr(each, name) for each in observations]
        return {label: np.array([each[label] for each in parts]) for label in parts[0]}

    estimates = Estimates(
        stack("values"),
        stack("strengths"),
        stack("graphs"),
        observations[0].graph_names,
        stack("power"),
        stack("first") if is_uneven else None,
        stack("samples"),
        observations[0].axes,
    )
    return Values(
        MethodFeature.from_analysis(analysis, is_group=True),
        *make_variables(analysis, channels, estimates),
        channels,
        summaries,
        list_observations(summaries, lengths),
        skipped=study.skipped,
    )


def _check_axes(observations: list[_Observation]) -> None:
    """Raise unless all recordings have the same frequencies and times, if any."""
    first, *others = observations
    for each in others:
        for name, own in each.axes.items():
            usual = first.axes[name]
            if own.shape != usual.shape or not np.allclose(own, usual, atol=1e-6):
                raise ValueError(
                    f"{each.summary.name} has another {name} axis than "
                    f"{first.summary.name}. Resample and crop the recordings alike."
                )


def _prepare_and_close(
    subject: Subject, config: AnalysisConfig, n_recordings: int
) -> list[tuple[PreparedRecording, _Extent]]:
    """Return a subject's prepared recordings without samples, and their extents."""
    prepared = prepare_recordings(subject, read_subject(subject, config), config)
    check_memory(prepared[0], n_recordings)
    return [
        (each.read_from(None), _measure(each.signals.segments)) for each in prepared
    ]


def _find_shortest(extents: dict[StudyRecording, _Extent]) -> _Extent:
    """Return the extent with the fewest segments, and name any few that cost much."""
    ranked = sorted(extents, key=lambda each: extents[each].n_segments)
    names = [each.name for each in ranked]
    sizes = [extents[each].n_segments for each in ranked]
    conditions = [each.condition for each in ranked]
    for count in range(1, len(names) // 2 + (len(names) % 2 or len(names) == 2)):
        if set(conditions[count:]) != set(conditions):
            break  # A whole condition is that short, and cannot be left out.
        if sizes[0] <= _COSTLY * sizes[count]:
            has, it = ("has only", "it") if count == 1 else ("have as few as", "them")
            warn(
                f"{format_names(names[:count], 6) if count > 1 else names[0]} {has} "
                f"{format_count(sizes[0], 'segment')}, and all others at least "
                f"{sizes[count]}. Every estimate rests on that few, to be biased "
                "alike, and single links or electrodes are tested on just the start of "
                f"each recording. Leave {it} out to use more of the others.",
                serious=True,
            )
            break
    return extents[ranked[0]]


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
) -> list[_Observation]:
    """Return the observation from each of a subject's recordings."""
    observations = []
    for recording, closed in zip(subject.recordings, prepared, strict=True):
        with label_messages(recording.name):
            each = closed.read_from(recording.loader.load())
            size = len(each)
            if shortest:
                each = _spread_like(each, shortest)
                size = shortest.n_segments
            observations.append(_estimate_recording(subject, recording, each, size))
    return observations


def _estimate_recording(
    subject: Subject, recording: StudyRecording, prepared: PreparedRecording, size: int
) -> _Observation:
    """Average estimates from ``size`` segments each, and the summaries of each."""
    length = len(prepared)
    found = prepared.estimate(space_stretches(length, size), size)
    analysis = found.analysis
    quantity = analysis.quantity
    strengths = {
        k: quantity.compute_strength(x).mean(0) for k, x in found.values.items()
    }
    graphs = {k: compute_graph_measures(analysis, x) for k, x in found.values.items()}
    values, power = found.values, found.power
    if size < length and quantity.is_segment_mean:  # Only its summaries are biased.
        values = prepared.estimate([0], length).values
    if length % size and power:  # Stretches that overlap would count some data twice.
        power = prepared.for_band_power().estimate([0], length).values
    summary = summarize_recording(
        subject, recording, prepared.signals, prepared.schemes
    )
    return _Observation(
        {k: x.mean(axis=0) for k, x in values.items()},
        strengths,
        {k: np.mean([*x.values()], axis=1).T for k, x in graphs.items() if x},
        list(graphs[analysis.baseline]),
        {k: x.mean(axis=0) for k, x in power.items()},
        {k: x[0].copy() for k, x in values.items()},
        found.samples,
        found.axes,
        summary._replace(evoked_share=compute_evoked_share(prepared.signals, analysis)),
        analysis,
    )
