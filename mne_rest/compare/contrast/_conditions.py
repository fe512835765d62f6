"""Open two conditions as a study, and name and pair their recordings."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import mne

from ..._messages import label_messages
from ..._samples import get_source_path
from ..._typing import Instance, Montage
from ...io._loading import RecordingLike, RecordingLoader, make_loader
from ...reference.rest._settings import RecordingRef
from .._subjects import OpenStudy, SkipHandler, StudyRecording, Subject, open_study
from ._pairing import check_counts, match_keys, warn_if_mismatched

Condition: TypeAlias = (
    RecordingLike | Iterable[RecordingLike] | Mapping[Any, RecordingLike]
)


@dataclass(frozen=True)
class Conditions:
    """A study of two conditions.

    A subject has a recording in each condition or, in an unpaired group, only one.
    """

    study: OpenStudy
    is_group: bool
    paired: bool


def open_contrast(
    first: Condition,
    second: Condition,
    paired: bool | None,
    names: tuple[str, str] | None,
    montage: Montage,
    on_skip: SkipHandler,
    recording_ref: RecordingRef,
    with_positions: bool,
    for_erps: bool = False,
) -> Conditions:
    """Pair and name the recordings, and pass the other arguments to ``open_study``."""
    groups = [_list_loaders(first), _list_loaders(second)]
    if not all(groups):
        raise ValueError("A condition is empty. Give each at least one recording.")
    is_group = max(map(len, groups)) > 1
    paired = is_group if paired is None else paired
    has_keys = [isinstance(each, Mapping) for each in (first, second)]
    if paired and all(has_keys):
        groups[1] = match_keys(*groups)
    names = None if names is None else _check_names(names)
    on_skip = on_skip if is_group else None  # Nothing would be left.
    opened = [_open_all(group.values(), on_skip is not None) for group in groups]
    kind = mne.Evoked if is_group else mne.BaseEpochs
    fits = [[isinstance(inst, kind) for inst in own] for own in opened]
    # A few of another kind in a group are named later, and may be skipped.
    if for_erps and any(own and 2 * sum(own) <= len(own) for own in fits):
        raise TypeError(
            "For ERPs, both conditions must be Epochs of one subject, or both lists "
            "with an Evoked per subject. For connectivity or power, give a method, "
            "such as method='coh'."
        )
    names = names or _find_names(*opened)
    if is_group:
        check_counts([len(group) for group in groups], paired)
        subjects = _list_subjects(groups, has_keys, names, paired)
    else:
        (a,), (b,) = (group.values() for group in groups)
        subjects = [
            Subject(
                "",
                [
                    StudyRecording(names[0], a, names[0]),
                    StudyRecording(names[1], b, names[1]),
                ],
            )
        ]
    study = open_study(subjects, montage, on_skip, recording_ref, with_positions, names)
    if is_group and paired and not all(has_keys) and study.subjects:
        warn_if_mismatched(study.subjects)
    return Conditions(study, is_group, paired)


def _list_loaders(condition: Condition) -> dict[Hashable, RecordingLoader]:
    """Return a condition's loaders, by a dict's keys or else by a list's numbers."""
    if isinstance(condition, Mapping):
        return {key: make_loader(each) for key, each in condition.items()}
    listed = [condition] if isinstance(condition, RecordingLike) else condition
    loaders = enumerate(map(make_loader, listed), 1)
    return {f"{each.name or 'recording'} {number}": each for number, each in loaders}


def _open_all(loaders: Iterable[RecordingLoader], may_skip: bool) -> list[Instance]:
    """Open the recordings for good, and leave any skipping to ``open_study``."""
    opened = []
    for loader in loaders:
        catch = suppress(Exception) if may_skip else nullcontext()
        with catch, label_messages(loader.name):
            opened.append(loader.open(keep=True))
    return opened


def _list_subjects(
    groups: list[dict[Hashable, RecordingLoader]],
    has_keys: list[bool],
    names: tuple[str, str],
    paired: bool,
) -> list[Subject]:
    """Return the subjects of two groups, with a name for each recording.

    That name is the key with the condition's name. Files with distinct names need only
    those.
    """
    files = [loader.name for group in groups for loader in group.values()]
    by_file = not any(has_keys) and all(files) and len(set(files)) == len(files)
    sides: list[list[tuple[Hashable, StudyRecording]]] = [[], []]
    for side, group in enumerate(groups):
        for key, loader in group.items():
            name = loader.name if by_file else f"{key} ({names[side]})"
            own_key = key if has_keys[side] or (paired and not by_file) else name
            sides[side].append((own_key, StudyRecording(name, loader, names[side])))
    if not paired:
        return [Subject(key, [each]) for key, each in sides[0] + sides[1]]
    subjects = []
    for (key_a, a), (key_b, b) in zip(*sides, strict=True):
        key = key_b if has_keys[1] else key_a
        if not any(has_keys) and key_a != key_b:
            key = f"{key_a} / {key_b}"
        subjects.append(Subject(key, [a, b]))
    return subjects


def _check_names(names: object) -> tuple[str, str]:
    """Return the conditions' names if they are two different texts."""
    if isinstance(names, list | tuple) and len(names) == 2:
        a, b = names
        if isinstance(a, str) and isinstance(b, str) and a and b and a != b:
            return a, b
    raise ValueError(f"names must be two different texts, not {names!r}.")


def _find_names(a: list[Instance], b: list[Instance]) -> tuple[str, str]:
    """Name two conditions after their events, or else their files or folders."""
    for get_name in (
        _get_event_name,
        lambda inst: get_source_path(inst).stem,
        lambda inst: get_source_path(inst).parent.name,
    ):
        in_a = {get_name(inst) for inst in a}
        in_b = {get_name(inst) for inst in b}
        if len(in_a) == len(in_b) == 1 and in_a != in_b and "" not in in_a | in_b:
            return in_a.pop(), in_b.pop()
    return "A", "B"


def _get_event_name(inst: Instance) -> str:
    """Return the tags that all of the epochs' events have, or an Evoked's comment."""
    if isinstance(inst, mne.BaseEpochs):
        events = [key.split("/") for key in inst.event_id if not key.isdigit()]
        first = events[0] if events else []
        return "/".join(tag for tag in first if all(tag in tags for tags in events))
    text = getattr(inst, "comment", None) or ""
    return "" if text.isdigit() else text
