"""Open the recordings of a study, and analyse them subject by subject."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import mne

from .._messages import (
    Message,
    MessageLog,
    choose_wording,
    emit,
    format_error,
    hold_messages,
    label_messages,
    track_progress,
    warn,
)
from .._parallel import run_in_parallel
from .._samples import get_source_path
from .._typing import Array, Montage
from ..analysis._choices import Config, Electrodes, name_indices, resolve_choices
from ..electrodes._cap import Cap
from ..electrodes._position_repair import MIN_ELECTRODES
from ..io._loading import RecordingLike, RecordingLoader, make_named_loaders
from ..reference.rest._recording import assess_recording
from ..reference.rest._recording_ref import find_linked_mastoids
from ..reference.rest._settings import RecordingRef
from ..reference.schemes._table import Reference, References, choose_default_references
from ._shared_electrodes import (
    SharedElectrodes,
    find_shared_electrodes,
    identify_electrodes,
)

T = TypeVar("T")
# It is told a subject's name and the reason. Without one, a failure raises.
SkipHandler: TypeAlias = Callable[[str, str], None] | None


@dataclass(frozen=True)
class Header:
    """What a study needs to know of a recording before it reads the samples."""

    kind: type
    path: Path
    cap: Cap
    seconds: float  # of a Raw, or of one epoch
    times: Array | None  # within an epoch
    is_linked: bool  # to both mastoids or ears, as its recording reference
    messages: list[Message]


@dataclass(eq=False)
class StudyRecording:
    """A recording with its name, and that of its condition if there are any.

    ``open_study`` adds its header, and ``OpenStudy.run`` its cap of shared electrodes.
    """

    name: str
    loader: RecordingLoader
    condition: str = ""
    header: Header = field(init=False)
    cap: Cap = field(init=False)


@dataclass(eq=False)
class Subject:
    """A person's recordings, and the key by which the tables know that person."""

    key: Hashable
    recordings: list[StudyRecording]

    @property
    def name(self) -> str:
        """The name by which messages know all of these recordings."""
        return self.recordings[0].name if len(self.recordings) == 1 else str(self.key)


class TooFewError(ValueError):
    """The error for a study that has too few usable recordings for its test."""


class TooLargeError(ValueError, MemoryError):
    """The error for a study that is too large, which is no one recording's fault."""


class OpenStudy:
    """The usable subjects of a study, and the order of its conditions.

    A subject of which one recording fails is skipped, unless the study
    ``keeps_incomplete`` subjects without that recording.
    """

    shared: SharedElectrodes  # within and after ``run``

    def __init__(
        self,
        subjects: list[Subject],
        on_skip: SkipHandler,
        conditions: Sequence[str] = ("",),
        keeps_incomplete: bool = False,
    ) -> None:
        self.conditions = list(conditions)
        self.keeps_incomplete = keeps_incomplete
        self.subjects = list(subjects)
        self.on_skip = on_skip
        self.skipped: dict[str, str] = {}  # why, by name
        self._n_reported = 0
        self._least = min(2, len(subjects))

    @property
    def recordings(self) -> list[StudyRecording]:
        """The recordings of the first condition, and then those of each other."""
        every = [each for subject in self.subjects for each in subject.recordings]
        return sorted(every, key=lambda each: self.conditions.index(each.condition))

    def choose_references(self, references: References | None) -> References:
        """Return the user's references, or else the default ones."""
        return self.list_default_references() if references is None else references

    def list_default_references(self) -> list[str]:
        """Return the usual references that every recording allows."""
        linked = [each.header.is_linked for each in self.recordings]
        with MessageLog(hold=True):  # The analysis warns of what is not shared.
            caps = self._list_caps()
            caps = find_shared_electrodes(caps).caps if len(caps) > 1 else caps
            return choose_default_references(caps, linked)

    def run(self, analyse: Callable[[], T]) -> T:
        """Reduce the recordings to their shared electrodes, and analyse them.

        A subject that is skipped must not cost the others any electrodes. If it did,
        the analysis is repeated without it.
        """
        while True:
            self._check_enough()
            try:
                with hold_messages() as log:
                    self._share_electrodes()
                    result = analyse()
            finally:
                self.report_skipped()
            keys = [set(identify_electrodes(cap)) for cap in self._list_caps()]
            if len(set.intersection(*keys)) == len(self.shared.names):
                break
        of_headers = [m for each in self.recordings for m in each.header.messages]
        for message in of_headers + log.messages:
            emit(message)
        return result

    def map(
        self,
        function: Callable[..., T],
        arguments: Callable[[Subject], tuple],
        n_jobs: int | None,
        title: str = "Recordings",
    ) -> dict[Subject, T]:
        """Return ``function(subject, *arguments(subject))`` for each usable subject."""
        catch = self.on_skip is not None
        results = {}
        # A subject that has lost a recording is tried again with the others.
        while pending := [each for each in self.subjects if each not in results]:
            jobs = [(catch, function, each, *arguments(each)) for each in pending]
            outputs = run_in_parallel(_try_subject, jobs, n_jobs, title)
            for subject, output in zip(pending, outputs, strict=True):
                if isinstance(output, Exception):
                    self.skip(subject, output)
                else:
                    results[subject] = output
        self._check_enough()
        return {subject: results[subject] for subject in self.subjects}

    def key_by_recording(
        self, outputs: dict[Subject, list[T]]
    ) -> dict[StudyRecording, T]:
        """Return the subjects' lists by recording, in the order of ``recordings``."""
        found = {
            recording: each
            for subject, own in outputs.items()
            for recording, each in zip(subject.recordings, own, strict=True)
        }
        return {recording: found[recording] for recording in self.recordings}

    def name_picks(self, picks: Any) -> Any:
        """Return picks with names for any indices, which mean the recordings' own rows.

        The shared electrodes are numbered otherwise.
        """
        return name_indices(self._list_caps(), picks, "picks")

    def resolve_choices(self, config: Config) -> Config:
        """Return the settings with their regions and links of shared electrodes."""
        cap = self.recordings[0].cap
        shared = dict(zip(cap.scalp, self.shared.names, strict=False))
        return resolve_choices(config, Electrodes(self._list_caps(), cap, shared))

    def exclude_outliers(self, find_fault: Callable[[Header], str]) -> None:
        """Skip the subjects with a header that does not fit the others', or raise.

        A fault that half of the subjects have is nobody's own, and is left to the
        analysis.
        """
        errors = [
            (subject, ValueError(f"{each.name}: {fault}"))
            for subject in self.subjects
            for each in subject.recordings
            if (fault := find_fault(each.header))
        ]
        if 2 * len(dict(errors)) >= len(self.subjects):
            return
        for subject, error in errors:
            if self.on_skip is None:
                raise error
            if subject in self.subjects:
                self.skip(subject, error)
        self.report_skipped()

    def skip(self, subject: Subject, error: Exception) -> None:
        """Remove a subject that failed, or just its recording, and keep the reason."""
        reason = format_error(error)
        name = subject.name
        named = [x for x in subject.recordings if reason.startswith(f"{x.name}: ")]
        if named and self.keeps_incomplete and len(subject.recordings) > 1:
            subject.recordings.remove(named[0])
            name = named[0].name
        else:
            self.subjects.remove(subject)
        self.skipped[name] = reason.removeprefix(f"{name}: ")

    def report_skipped(self) -> None:
        """Tell the handler of the subjects that were skipped since it was last told."""
        for name, reason in list(self.skipped.items())[self._n_reported :]:
            assert self.on_skip is not None
            self.on_skip(name, reason)
        self._n_reported = len(self.skipped)

    def _list_caps(self) -> list[Cap]:
        """Return each recording's whole cap."""
        return [each.header.cap for each in self.recordings]

    def _share_electrodes(self) -> None:
        """Give each recording a cap of the electrodes that are good in all."""
        self.shared = find_shared_electrodes(self._list_caps())
        for recording, cap in zip(self.recordings, self.shared.caps, strict=True):
            recording.cap = cap

    def _check_enough(self) -> None:
        """Raise a TooFewError if skipping has left a condition too few recordings."""
        conditions = [each.condition for each in self.recordings]
        count = min(map(conditions.count, self.conditions))
        if count < self._least and self.skipped:
            name, reason = next(iter(self.skipped.items()))
            what = "Each condition" if len(self.conditions) > 1 else "A cohort"
            # The command has printed the reasons.
            example = choose_wording(
                f" The first to be skipped was {name}: {reason}", ""
            )
            raise TooFewError(
                f"{what} needs at least two usable recordings, and only {count} could "
                f"be used.{example}"
            )


def _try_subject(catch: bool, function: Callable[..., T], *job: Any) -> T | Exception:
    """Call a function in a worker. With ``catch``, its error is returned instead."""
    try:
        return function(*job)
    except Exception as error:
        if not catch or isinstance(error, TooLargeError):
            raise
        return error


def choose_skip_handler(on_error: str) -> SkipHandler:
    """Return the handler of skipped subjects that a user's ``on_error`` asks for."""
    if on_error not in ("raise", "warn"):
        raise ValueError(f"on_error must be 'raise' or 'warn', not {on_error!r}.")
    return _warn_skipped if on_error == "warn" else None


def _warn_skipped(name: str, reason: str) -> None:
    """Warn that a subject is skipped."""
    warn(f"{name} is skipped: {reason}")


def needs_positions(references: References | None, baseline: Reference) -> bool:
    """Tell whether these references certainly include a REST that needs positions."""
    is_own = isinstance(references, Mapping) and "rest" in references
    return references is None or (baseline == "rest" and not is_own)


def list_subjects(
    recordings: Iterable[RecordingLike] | Mapping[str, RecordingLike],
) -> list[Subject]:
    """Return a subject for each of a cohort's recordings."""
    loaders = make_named_loaders(recordings)
    return [
        Subject(name, [StudyRecording(name, each)]) for name, each in loaders.items()
    ]


def open_study(
    subjects: list[Subject],
    montage: Montage,
    on_skip: SkipHandler,
    recording_ref: RecordingRef,
    with_positions: bool,
    conditions: Sequence[str] = ("",),
    keeps_incomplete: bool = False,
) -> OpenStudy:
    """Read the header of each recording, once.

    ``with_positions`` says that the analysis needs the electrodes' positions. A
    recording without them then fails here, and its labels cannot fail all the others.
    """
    study = OpenStudy(subjects, on_skip, conditions, keeps_incomplete)
    for subject in track_progress(subjects, "Headers"):
        for each in list(subject.recordings):
            try:
                if subject in study.subjects:
                    each.header = _read_header(
                        each, montage, recording_ref, with_positions
                    )
            except Exception as error:
                if on_skip is None:
                    raise
                study.skip(subject, error)
                study.report_skipped()
    _exclude_other_caps(study)
    return study


def _exclude_other_caps(study: OpenStudy) -> None:
    """Exclude the recordings that have hardly any of the electrodes that most have."""
    caps = [each.header.cap for each in study.recordings]
    counts = Counter(key for cap in caps for key in identify_electrodes(cap))
    usual = {key for key, count in counts.items() if 2 * count > len(caps)}

    def find_fault(header: Header) -> str:
        """Say if a recording would leave the others too few electrodes."""
        count = len(usual.intersection(identify_electrodes(header.cap)))
        if count >= MIN_ELECTRODES:
            return ""
        return (
            f"It shares only {count} good electrodes with most recordings. Give "
            "matching electrodes the same labels, or leave it out."
        )

    study.exclude_outliers(find_fault)


def _read_header(
    recording: StudyRecording,
    montage: Montage,
    recording_ref: RecordingRef,
    with_positions: bool,
) -> Header:
    """Open a recording, and return its header with the messages that this gave."""
    with MessageLog(hold=True) as log, label_messages(recording.name):
        inst = recording.loader.open()
        cap = Cap(inst.info, montage)
        assessed = assess_recording([inst], cap, recording_ref)
        is_linked = bool(find_linked_mastoids(assessed, recording_ref))
        identify_electrodes(cap)
        if with_positions and not assessed.state.applied_rest:
            _ = cap.electrodes
    is_raw = isinstance(inst, mne.io.BaseRaw)
    return Header(
        type(inst),
        get_source_path(inst),
        cap,
        (inst.n_times if is_raw else len(inst.times)) / inst.info["sfreq"],
        None if is_raw else inst.times,
        is_linked,
        log.messages,
    )
