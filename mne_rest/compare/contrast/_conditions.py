"""Read two conditions: their recordings, pairing, names and shared electrodes."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any, TypeAlias

import mne
import numpy as np

from ..._messages import choose_wording, format_names, label_messages, warn
from ..._mne_private import make_readable
from ..._typing import Instance, Montage
from ...analysis._config import AnalysisConfig
from ...analysis._prepare import check_baseline, prepare_signals
from ...analysis._signals import Signals
from ...electrodes._cap import Cap
from ...io._loading import (
    RecordingLike,
    RecordingLoader,
    make_named_loaders,
    preload_epochs,
)
from ...io._read import get_source_path
from ...reference.schemes._scheme import Scheme
from .._shared_electrodes import (
    SharedElectrodes,
    find_shared_electrodes,
    identify_electrodes,
    warn_if_rest_differs,
)
from .._statistics import ALPHA, ContrastDesign, compute_min_p, warn_if_too_few

Condition: TypeAlias = (
    RecordingLike | Iterable[RecordingLike] | Mapping[Any, RecordingLike]
)


@dataclass(frozen=True)
class Recording:
    """One recording of the first condition (0) or of the second (1)."""

    name: str
    condition: int
    loader: RecordingLoader
    cap: Cap


@dataclass(frozen=True)
class Conditions:
    """The recordings of two conditions, grouped by subject.

    A subject has a recording in each condition or, in an unpaired group, only one.
    ``headers`` are all the recordings as they were opened, without their samples.
    """

    subjects: list[list[Recording]]
    headers: list[Instance]
    shared: SharedElectrodes
    names: tuple[str, str]
    is_group: bool
    paired: bool

    @property
    def recordings(self) -> list[Recording]:
        """The recordings of the first condition, and then those of the second."""
        every = [each for subject in self.subjects for each in subject]
        return sorted(every, key=lambda each: each.condition)

    @property
    def pairs_trials(self) -> bool:
        """Whether the trials of one subject are matched one to one."""
        return self.paired and not self.is_group


def open_contrast(
    conditions: tuple[Condition, Condition],
    paired: bool | None,
    names: tuple[str, str] | None,
    montage: Montage,
    for_erps: bool,
) -> Conditions:
    """Open every recording once, and reduce all to their shared electrodes."""
    first, second = conditions
    a, b = map(list_recordings, conditions)
    if not (a and b):
        raise ValueError("A condition is empty. Give each at least one recording.")
    is_group = len(a) > 1 or len(b) > 1
    paired = is_group if paired is None else paired
    keys = None
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        second = match_keys(first, second) if paired else second
        b = list(second.values())
        keys = [*first, *second]
    if names is not None:
        names = _check_names(names)
    named_loaders = make_named_loaders(a + b)
    headers = []
    for name, loader in named_loaders.items():
        with label_messages(name):
            headers.append(loader.open(keep=True))
    kind = mne.Evoked if is_group else mne.BaseEpochs
    if for_erps and not all(isinstance(inst, kind) for inst in headers):
        raise TypeError(
            "For ERPs, both conditions must be Epochs of one subject, or both lists "
            "with an Evoked per subject. For connectivity or power, give a method, "
            "such as method='coh'."
        )
    if is_group:
        check_counts([len(a), len(b)], paired)
    n = len(a)
    names = names or _find_names(headers[:n], headers[n:])
    loaders = list(named_loaders.values())
    labels = _label_recordings(loaders, n, keys, names) if is_group else list(names)
    caps = []
    for label, header in zip(labels, headers, strict=True):
        with label_messages(label):
            caps.append(Cap(header.info, montage))
            identify_electrodes(caps[-1])
    shared = find_shared_electrodes(caps)
    if is_group and paired and keys is None:
        warn_if_misordered(headers[:n], headers[n:])
    recordings = [
        Recording(label, 0 if i < n else 1, loaders[i], shared.caps[i])
        for i, label in enumerate(labels)
    ]
    if is_group and not paired:
        subjects = [[each] for each in recordings]
    else:
        subjects = [
            [*pair] for pair in zip(recordings[:n], recordings[n:], strict=True)
        ]
    return Conditions(subjects, headers, shared, names, is_group, paired)


def _label_recordings(
    loaders: list[RecordingLoader], n: int, keys: list | None, names: tuple[str, str]
) -> list[str]:
    """Label a group's recordings for messages. The first ``n`` are of one condition.

    A label is the dict's key or the place in the list, with the condition's name. Files
    with distinct names need only those.
    """
    files = [loader.name for loader in loaders]
    if keys is None and all(files) and len(set(files)) == len(files):
        return files
    labels = []
    for i, file in enumerate(files):
        name, number = (names[0], i + 1) if i < n else (names[1], i - n + 1)
        who = keys[i] if keys else f"{file or 'recording'} {number}"
        labels.append(f"{who} ({name})")
    return labels


def make_design(
    conditions: Conditions, counts: list[int], n_permutations: int, seed: int
) -> ContrastDesign:
    """Return the design for these numbers of observations, after checking them."""
    paired = conditions.paired
    check_counts(counts, paired)
    warn_if_too_few(counts, paired, n_permutations)
    return ContrastDesign(
        counts,
        conditions.names,
        conditions.is_group,
        paired,
        n_permutations,
        seed,
        can_be_significant=compute_min_p(counts, paired, n_permutations) < ALPHA,
    )


def check_counts(counts: list[int], paired: bool) -> None:
    """Raise unless conditions with these numbers of observations can be tested."""
    if min(counts) < 2:
        raise ValueError("Each condition needs at least two trials or subjects.")
    if paired and counts[0] != counts[1]:
        raise ValueError(
            f"Paired conditions must be equally long, not {counts[0]} and {counts[1]}. "
            "For independent groups pass "
            f"{choose_wording('paired=False', '--unpaired')}."
        )


def read_subject(
    subject: list[Recording],
    config: AnalysisConfig,
    pairs_trials: bool = False,
    allow_single_pick: bool = False,
    preload: bool = False,
) -> tuple[list[Signals], dict[str, Scheme]]:
    """Return the usable segments of a subject's recordings, and the references.

    What a reference learns from data, it learns from all of the subject's recordings.
    With ``preload``, epochs are loaded, so that the signals can be sent to a worker.
    """
    insts = []
    for recording in subject:
        with label_messages(recording.name):
            insts.append(recording.loader.load())
    signals = []
    references = {}
    readable = list(map(preload_epochs if preload else make_readable, insts))
    for recording, inst in zip(subject, readable, strict=True):
        with label_messages(recording.name):
            others = [other for other in readable if other is not inst]
            own, schemes = prepare_signals(
                inst, recording.cap, config, None, allow_single_pick, others
            )
            signals.append(own.drop_unusable())
            references[recording.name] = schemes
    check_baseline(schemes[config.baseline])
    warn_if_rest_differs(references)
    return _keep_whole_pairs(insts, signals) if pairs_trials else signals, schemes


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


def _keep_whole_pairs(insts: list[Instance], signals: list[Signals]) -> list[Signals]:
    """Skip each trial in one condition whose partner is lost in the other."""
    if not all(isinstance(inst, mne.BaseEpochs) for inst in insts):
        raise ValueError("Only epochs pair up within one person. Leave paired out.")
    check_counts([len(inst.events) for inst in insts], paired=True)
    a, b = insts
    rejected = any(set(log) - {"IGNORED"} for inst in insts for log in inst.drop_log)
    if rejected and not np.array_equal(a.selection, b.selection):
        warn(
            "Trials have been dropped before, and the rest are paired in their order. "
            "That is right only if both conditions have lost the same pairs."
        )
    # Pending rejections have now been made, which shifts the numbers of later trials.
    indices = []
    for inst, each in zip(insts, signals, strict=True):
        remaining = np.isin(inst.selection, each.segments.source.selection)
        indices.append(np.flatnonzero(remaining)[each.segments.chosen])
    return [
        each.select(each.segments.chosen[np.isin(own, other)])
        for each, own, other in zip(signals, indices, indices[::-1], strict=True)
    ]


def list_recordings(condition: Condition) -> list[RecordingLike]:
    """Return a condition as a list, also if it is a dict or a single recording."""
    if isinstance(condition, Mapping):
        return list(condition.values())
    return [condition] if isinstance(condition, RecordingLike) else list(condition)


def match_keys(a: Mapping, b: Mapping) -> dict:
    """Return the second dict of recordings in the order of the first one's keys."""
    if unmatched := [key for key in {**a, **b} if (key in a) != (key in b)]:
        raise ValueError(
            f"Only one condition has {format_names(unmatched)}, and dicts are paired "
            "by their keys. For independent groups pass paired=False."
        )
    return {key: b[key] for key in a}


def warn_if_misordered(a: list[Instance], b: list[Instance]) -> None:
    """Warn if two paired lists seem to hold the same subjects in another order."""
    for find_labels in (_find_bids_subjects, _find_subject_ids, _find_varying_words):
        in_a = find_labels(a)
        in_b = find_labels(b)
        if not all(all(each) and len(set(each)) == len(each) for each in (in_a, in_b)):
            continue
        for own, partner in zip(in_a, in_b, strict=True):
            if own != partner and own in in_b:
                warn(
                    f"The lists are paired in their order, so {own!r} is paired with "
                    f"{partner!r}, although both lists have {own!r}. Sort them alike, "
                    "or pass dicts, which are paired by their keys."
                )
                break
        return


def _find_bids_subjects(insts: list[Instance]) -> list[str]:
    """Return the BIDS subject in each file's path, or an empty string."""
    paths = [get_source_path(inst).as_posix() for inst in insts]
    return [["", *re.findall(r"sub-[^\W_]+", path)][-1] for path in paths]


def _find_subject_ids(insts: list[Instance]) -> list[str]:
    """Return the subject's identifier in each header, or an empty string."""
    return [(inst.info["subject_info"] or {}).get("his_id") or "" for inst in insts]


def _find_varying_words(insts: list[Instance]) -> list[str]:
    """Return the words and numbers of each file's path that not all of them have."""
    pattern = r"\d+|[^\W\d_]+"
    words = [re.findall(pattern, get_source_path(inst).as_posix()) for inst in insts]
    if len({len(each) for each in words}) == 1:
        varies = [len(set(column)) > 1 for column in zip(*words, strict=True)]
        own = [list(compress(each, varies)) for each in words]
    else:
        common = set.intersection(*map(set, words))
        own = [[word for word in each if word not in common] for each in words]
    return [" ".join(dict.fromkeys(each)) for each in own]
