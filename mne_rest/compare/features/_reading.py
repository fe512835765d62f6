"""Read a subject's recordings under each reference, and summarise them."""

from collections.abc import Mapping
from typing import NamedTuple

from ..._messages import MessageLog, label_messages
from ..._mne_private import make_readable
from ..._typing import Instance
from ...analysis._config import SignalConfig
from ...analysis._prepare import (
    check_baseline,
    get_analysed_electrodes,
    make_fault_check,
    prepare_signals,
)
from ...analysis._segment_checks import inspect_signals
from ...analysis._signals import Signals
from ...io._loading import preload_epochs
from ...reference.schemes._scheme import Scheme
from .._study_checks import RecordingSummary
from .._subjects import OpenStudy, StudyRecording, Subject
from ._values import Channels

_FEW = 4  # electrodes that make a reference


class ReadRecording(NamedTuple):
    """A recording as it was loaded, its usable segments, and its references."""

    inst: Instance
    signals: Signals
    schemes: dict[str, Scheme]


def read_subject(
    subject: Subject, config: SignalConfig, preload: bool = False
) -> list[ReadRecording]:
    """Return the usable segments of each of a subject's recordings.

    What a reference learns from data, it learns from all of them. With ``preload``,
    epochs are loaded, so that they can be read many times.
    """
    insts = []
    checks = []
    for recording in subject.recordings:
        with label_messages(recording.name):
            insts.append(recording.loader.load())
            inst = (preload_epochs if preload else make_readable)(insts[-1])
            checks.append(make_fault_check(inst, recording.cap, config))
    read = []
    for recording, inst, check in zip(subject.recordings, insts, checks, strict=True):
        with label_messages(recording.name):
            every = [check, *(other for other in checks if other is not check)]
            signals, schemes = prepare_signals(
                check.inst, recording.cap, config, None, every
            )
            read.append(ReadRecording(inst, signals.drop_unusable(), schemes))
    check_baseline(schemes[config.baseline])
    return read


def summarize_recording(
    subject: Subject,
    recording: StudyRecording,
    signals: Signals,
    schemes: Mapping[str, Scheme],
) -> RecordingSummary:
    """Return what is to be known of a recording once it is closed."""
    return RecordingSummary(
        recording.name,
        subject.key,
        recording.condition,
        recording.header.path,
        signals.describe_acquisition(),
        inspect_signals(signals),
        {label: scheme.description for label, scheme in schemes.items()},
    )


def describe_channels(
    study: OpenStudy,
    signals: Signals,
    schemes: Mapping[str, Scheme],
    config: SignalConfig,
) -> Channels:
    """Return a study's channels under their shared names, from any one recording."""
    rename = study.shared.rename
    regions = config.regions
    cap = study.recordings[0].cap
    with MessageLog(hold=True):  # The analysis has warned of the positions.
        good, positions = get_analysed_electrodes(cap)
    located = {}
    if positions is not None:
        in_metres = cap.electrodes.frame.to_metres(positions)
        located = dict(zip(rename(good), in_metres, strict=True))
    return Channels(
        {
            label: regions.names if regions else rename(names)
            for label, names in signals.ch_names.items()
        },
        {label: scheme.kind for label, scheme in schemes.items()},
        {
            label: rename(scheme.used)
            for label, scheme in schemes.items()
            if scheme.kind.changes_data and len(scheme.used) <= _FEW
        },
        signals.positions,
        regions,
        len(signals.electrodes) < signals.n_good,
        study.shared.explain_left_out(rename(signals.electrodes)),
        located,
        config.links is not None,
    )
