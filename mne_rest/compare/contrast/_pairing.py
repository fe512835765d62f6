"""Match the recordings or trials of two conditions, and check that they belong."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import reduce
from operator import and_

import mne
import numpy as np

from ..._messages import choose_wording, format_names, warn
from .._study_checks import find_bids_subject
from .._subjects import StudyRecording, Subject
from ..features._reading import ReadRecording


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


def match_keys(a: Mapping, b: Mapping) -> dict:
    """Return the second dict of recordings in the order of the first one's keys."""
    if unmatched := [key for key in {**a, **b} if (key in a) != (key in b)]:
        raise ValueError(
            f"Only one condition has {format_names(unmatched)}, and dicts are paired "
            "by their keys. For independent groups pass paired=False."
        )
    return {key: b[key] for key in a}


def keep_whole_pairs(read: list[ReadRecording]) -> list[ReadRecording]:
    """Skip each trial in one condition whose partner is lost in the other."""
    insts = [each.inst for each in read]
    signals = [each.signals for each in read]
    if not all(isinstance(inst, mne.BaseEpochs) for inst in insts):
        raise ValueError("Only epochs pair up within one person. Leave paired out.")
    check_counts([len(inst.events) for inst in insts], paired=True)
    a, b = insts
    rejected = any(set(log) - {"IGNORED"} for inst in insts for log in inst.drop_log)
    if rejected and not np.array_equal(a.selection, b.selection):
        warn(
            "Trials have been dropped before, and the rest are paired in their order. "
            "That is right only if both conditions have lost the same pairs.",
            serious=True,
        )
    # Pending rejections have now been made, which shifts the numbers of later trials.
    indices = []
    for inst, each in zip(insts, signals, strict=True):
        remaining = np.isin(inst.selection, each.segments.source.selection)
        indices.append(np.flatnonzero(remaining)[each.segments.chosen])
    return [
        x._replace(
            signals=x.signals.select(x.signals.segments.chosen[np.isin(own, other)])
        )
        for x, own, other in zip(read, indices, indices[::-1], strict=True)
    ]


def warn_if_mismatched(subjects: list[Subject]) -> None:
    """Warn if recordings that were paired by their order seem to be of two people."""
    pairs = [each.recordings for each in subjects]
    for compare in (_compare_bids_subjects, _compare_subject_ids, _compare_paths):
        if (agrees := compare(pairs)) is not None:
            break
    if agrees is None or all(agrees):
        return
    a, b = pairs[agrees.index(False)]
    remedy = choose_wording(
        "pass paired=False. Otherwise sort the lists alike, or pass dicts, which are "
        "paired by their keys",
        "pass --unpaired. Otherwise name the same people in the same order",
    )
    warn(
        f"The lists are paired in their order, but in {agrees.count(False)} of the "
        f"{len(pairs)} pairs the file names or subject identifiers disagree, as for "
        f"{a.name!r} and {b.name!r}. If the groups are different people, {remedy}.",
        serious=True,
    )


def _compare_bids_subjects(pairs: list[list[StudyRecording]]) -> list[bool] | None:
    """Tell for each pair whether its paths name one BIDS subject, if all name one."""
    found = [[find_bids_subject(each.header.path) for each in pair] for pair in pairs]
    return [a == b for a, b in found] if all(map(all, found)) else None


def _compare_subject_ids(pairs: list[list[StudyRecording]]) -> list[bool] | None:
    """Tell for each pair whether its headers name one subject, if they name any."""
    infos = [[x.header.cap.info["subject_info"] or {} for x in pair] for pair in pairs]
    for key in ("his_id", "id", "last_name"):
        in_a, in_b = ([pair[side].get(key) for pair in infos] for side in (0, 1))
        # Anonymised files all have the same placeholder.
        if all(len(set(each) - {None, ""}) > 1 for each in (in_a, in_b)):
            known = zip(in_a, in_b, strict=True)
            return [a == b or a in (None, "") or b in (None, "") for a, b in known]
    return None


def _compare_paths(pairs: list[list[StudyRecording]]) -> list[bool] | None:
    """Tell for each pair whether its paths share words that no other file has.

    Paths may differ in other words, such as a date. Without a file of its own for each
    recording, the result is None.
    """
    sides = []
    for recordings in zip(*pairs, strict=True):
        words = [_count_words(each.header.path.as_posix()) for each in recordings]
        if not all(words) or len({x.header.path for x in recordings}) < len(words):
            return None
        common = reduce(and_, words)
        sides.append([each - common for each in words])
    return [
        a == b or all(sum(a & b <= other for other in side) == 1 for side in sides)
        for a, b in zip(*sides, strict=True)
    ]


def _count_words(text: str) -> Counter[str]:
    """Count a text's words and numbers, whatever their case and leading zeros."""
    words = re.findall(r"\d+|[^\W\d_]+", text.casefold())
    return Counter(word.lstrip("0") or "0" for word in words)
