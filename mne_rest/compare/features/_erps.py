"""Measure ERPs: each observation's samples in a window, and their mean."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._messages import label_messages
from ..._typing import Array
from ...analysis._bands import BROADBAND
from ...analysis._config import SignalConfig
from ...analysis._prepare import names_electrodes
from ...analysis._regions import Regions
from ...analysis._segment_checks import warn_if_overlapping
from ...analysis._signals import Signals
from ...report._phrases import (
    describe_electrodes,
    describe_references,
    describe_rejection,
)
from .._study_checks import RecordingSummary
from .._subjects import OpenStudy, Subject
from ._places import Places, join_references, list_channels
from ._reading import (
    ReadRecording,
    describe_channels,
    read_subject,
    summarize_recording,
)
from ._values import (
    Channels,
    Correction,
    Feature,
    Observations,
    Role,
    Unit,
    Values,
    Variable,
    Waves,
    label_values,
    list_observations,
)

_BANDS = {"broadband": BROADBAND}


@dataclass(frozen=True)
class ErpFeature(Feature):
    """The ERPs in a window of time, with the amplitude limit in volts."""

    channels: Channels
    reject: float | None

    def describe(self, recordings: list[RecordingSummary]) -> str:
        """Name the electrodes, the window, the rejected trials and the references."""
        channels = self.channels
        acquisitions = [each.acquisition for each in recordings]
        groups = [each.condition for each in recordings]
        where = describe_electrodes(channels.main, channels.is_picked, channels.regions)
        sentences = [
            f"ERPs were analysed at {where} from {self.window}.",
            describe_rejection(acquisitions, self.reject, groups, "trials"),
            describe_references(
                [each.descriptions for each in recordings], acquisitions
            ),
        ]
        if channels.regions:
            sentences.append(
                "A region's signal was the mean of its electrodes after re-referencing."
            )
        return " ".join(filter(None, sentences))


class _Erp(NamedTuple):
    """One recording's waves, (n_references, n_channels, n_times), and its fields.

    ``trials`` holds each trial's window on a second axis, if the trials are kept.
    """

    mean: Array
    sd: Array | None
    trials: Array | None
    fields: Array
    window: slice


def measure_erps(study: OpenStudy, config: SignalConfig, n_jobs: int | None) -> Values:
    """Return the values of a study in which each recording gives one ERP."""
    _check_times(study)
    outputs = study.map(_measure_subject, lambda _: (config,), n_jobs)
    erps, summaries, read = map(
        list, zip(*study.key_by_recording(outputs).values(), strict=True)
    )
    return _make_values(
        study, config, read[0], erps, summaries, list_observations(summaries)
    )


def _measure_subject(
    subject: Subject, config: SignalConfig
) -> list[tuple[_Erp, RecordingSummary, ReadRecording]]:
    """Return each recording's ERP and summary, and its signals without the samples."""
    outputs = []
    read = read_subject(subject, replace(config, time_range=(None, None)))
    for recording, (_, signals, schemes) in zip(subject.recordings, read, strict=True):
        with label_messages(recording.name):
            window = _find_window(signals, config)
            erp = _extract(signals, window, config.regions, keep_trials=False)
            summary = summarize_recording(subject, recording, signals, schemes)
        closed = signals.restrict_to(signals.segments.read_from(None))
        outputs.append((erp, summary, ReadRecording(None, closed, schemes)))
    return outputs


def measure_trials(
    study: OpenStudy, config: SignalConfig, read: list[ReadRecording], paired: bool
) -> Values:
    """Return the values of one subject's whole epochs, with a row for each trial."""
    _check_times(study)
    (subject,) = study.subjects
    erps, summaries, trials, conditions = [], [], [], []
    for recording, (_, signals, schemes) in zip(subject.recordings, read, strict=True):
        segments = signals.segments
        window = _find_window(signals, config)
        warn_if_overlapping(replace(segments, span=window))
        erps.append(_extract(signals, window, config.regions, keep_trials=True))
        summaries.append(summarize_recording(subject, recording, signals, schemes))
        trials.append(
            [f"trial {i}" for i in segments.source.selection[segments.chosen]]
        )
        conditions += [recording.condition] * len(segments)
    subjects = trials[0] + trials[0 if paired else 1]
    observations = Observations("trial", list(subjects), conditions)
    return _make_values(study, config, read[0], erps, summaries, observations)


def _check_times(study: OpenStudy) -> None:
    """Raise unless all recordings have the same times."""
    times, *others = (np.asarray(each.header.times) for each in study.recordings)
    for own in others:
        if len(own) != len(times) or not np.allclose(own, times, atol=1e-6):
            raise ValueError(
                "The conditions' times differ. Resample and crop them alike."
            )


def _find_window(signals: Signals, config: SignalConfig) -> slice:
    """Return the samples that are tested, which by default start at 0 s."""
    tmin, tmax = config.time_range
    if tmin is None and signals.segments.times[-1] > 0 and (tmax is None or tmax > 0):
        tmin = 0.0
    return signals.segments.crop(tmin, tmax, least=1).span


def _extract(
    signals: Signals, window: slice, regions: Regions | None, keep_trials: bool
) -> _Erp:
    """Return the mean of a recording's segments, and perhaps each of them."""
    names = {k: regions.names if regions else v for k, v in signals.ch_names.items()}
    sums = squares = np.zeros(1)
    trials, fields = [], []
    for block in signals.iter_blocks():
        by_label = {k: matrix(block.data) for k, matrix in signals.matrices.items()}
        if regions:
            by_label = {k: regions.matrix @ x for k, x in by_label.items()}
        data = join_references(by_label, names, [1])
        sums = sums + data.sum(axis=1)
        field = block.recorded[:, : signals.n_good, window].astype(float)
        fields.append(field - field.mean(axis=1, keepdims=True))
        if keep_trials:
            squares = squares + np.einsum("rijk,rijk->rjk", data, data)
            trials.append(data[..., window].copy())
    n = len(signals.segments)
    every = np.concatenate(fields)
    if not keep_trials:
        return _Erp(sums / n, None, None, every.mean(axis=0, keepdims=True), window)
    sd = np.sqrt(np.maximum(squares - sums**2 / n, 0) / max(n - 1, 1))
    return _Erp(sums / n, sd, np.concatenate(trials, axis=1), every, window)


def _make_values(
    study: OpenStudy,
    config: SignalConfig,
    first: ReadRecording,
    erps: list[_Erp],
    summaries: list[RecordingSummary],
    observations: Observations,
) -> Values:
    """Label the recordings' ERPs, and make the variables of their window."""
    channels = describe_channels(study, first.signals, first.schemes, config)
    names = list_channels(channels.names.values())
    times = first.signals.segments.times
    window = erps[0].window

    def label(values: Array, span: slice = slice(None)) -> xr.DataArray:
        """Label values of shape (n_references, n_observations, n_places, n_times)."""
        return label_values(
            values[:, :, None], channels.names, _BANDS, names, time=times[span]
        )

    means = label(np.stack([each.mean for each in erps], axis=1))
    samples, sds = means.isel(time=window), None
    if observations.kind == "trial":
        samples = label(np.concatenate([each.trials for each in erps], axis=1), window)
        sds = label(np.stack([np.asarray(each.sd) for each in erps], axis=1))
    fields = np.concatenate([each.fields for each in erps])
    kinds = channels.kinds
    base = kinds[config.baseline]
    of_samples = Variable(
        "the amplitude",
        "region" if config.regions else "electrode",
        samples,
        {
            k: Unit("µV", 1e6) if kind.is_in_volts else Unit("mV/m²", 1e3)
            for k, kind in kinds.items()
        },
        Correction.MAX_T,
        Places(names, np.ones(len(names), bool)),
        comparable=[k for k, kind in kinds.items() if kind.has_signals_like(base)],
        rounding=1e-10 * max(fields.max(), -fields.min()),
    )
    of_means = replace(
        of_samples,
        title="the mean amplitude",
        values=samples.mean("time", skipna=False),
        correction=Correction.PLANNED,
    )
    is_planned = names_electrodes(config.picks) and config.time_range != (None, None)
    span = "{:.3g} to {:.3g} s".format(*times[window][[0, -1]])
    return Values(
        ErpFeature("ERPs", _BANDS, span, channels, config.reject),
        {Role.LOCAL: of_means, Role.SAMPLES: of_samples},
        Role.LOCAL if is_planned else Role.SAMPLES,
        channels,
        list(summaries),
        observations,
        waves=Waves(means, sds, fields, study.recordings[0].header.cap.info["sfreq"]),
        skipped=study.skipped,
    )
