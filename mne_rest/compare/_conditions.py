"""Two conditions' recordings: their names, their common electrodes, their signals."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._messages import collected_warnings, warn
from .._typing import Instance, Montage, Reference
from ..analysis._common_electrodes import Shared, electrode_keys, share_electrodes
from ..analysis._prepare_signals import check_baseline, filter_notes, signals_of
from ..analysis._signals import Signals
from ..electrodes._cap import Cap
from ..io._read import get_source_name, get_source_path
from ..reference._schemes import Scheme, resolve
from ._sources import about, by_name, opened


@dataclass(frozen=True)
class Member:
    """One recording, which may still be a file, in the condition 0 or 1."""

    name: str
    side: int
    source: Any
    cap: Cap


@dataclass(frozen=True)
class Conditions:
    """Recordings in units that share learnt weights: one person's two, or one alone."""

    units: list[list[Member]]
    headers: list[Instance]
    shared: Shared
    names: tuple[str, str]
    of_subjects: bool
    paired: bool


def gather(
    conditions: tuple[Any, Any],
    paired: bool | None,
    names: Any,
    montage: Montage,
    messages: dict[str, list[str]],
) -> Conditions:
    """Open the headers, and reduce all recordings to their common electrodes."""
    lists = [
        [each] if isinstance(each, str | PathLike | Instance) else list(each)
        for each in conditions
    ]
    if not all(lists):
        raise ValueError("A condition is empty. Give each at least one recording.")
    of_subjects = len(lists[0]) > 1 or len(lists[1]) > 1
    paired = of_subjects if paired is None else paired
    if of_subjects:
        check_counts([len(each) for each in lists], paired)
    sources = by_name(lists[0] + lists[1])
    headers = []
    caps = []
    for name, source in sources.items():
        with about(name), collected_warnings() as messages[name]:
            headers.append(opened(source, header_only=True))
            caps.append(Cap(headers[-1].info, montage))
            electrode_keys(caps[-1])
    shared = share_electrodes(caps)
    n = len(lists[0])
    members = [
        Member(name, int(i >= n), source, cap)
        for i, ((name, source), cap) in enumerate(
            zip(sources.items(), shared.caps, strict=True)
        )
    ]
    together = paired or not of_subjects
    units = (
        [[*pair] for pair in zip(members[:n], members[n:], strict=True)]
        if together
        else [[m] for m in members]
    )
    return Conditions(
        units,
        headers,
        shared,
        _names(names, headers[:n], headers[n:]),
        of_subjects,
        paired,
    )


def check_counts(counts: list[int], paired: bool) -> None:
    """Raise unless conditions of so many observations can be tested."""
    if min(counts) < 2:
        raise ValueError("Each condition needs at least two trials or subjects.")
    if paired and counts[0] != counts[1]:
        raise ValueError(
            f"Paired conditions must be equally long, not {counts[0]} and {counts[1]}. "
            "For independent groups pass paired=False."
        )


def _names(given: Any, *groups: list[Instance]) -> tuple[str, str]:
    """Take the names from what the recordings of each condition have in common."""
    if given is not None:
        is_pair = isinstance(given, list | tuple) and len(given) == 2
        if not (
            is_pair
            and all(isinstance(n, str) and n for n in given)
            and given[0] != given[1]
        ):
            raise ValueError(f"names must be two different texts, not {given!r}.")
        return given[0], given[1]

    def events(inst: Instance) -> str:
        if isinstance(inst, mne.BaseEpochs):
            keys = [key for key in inst.event_id if not key.isdigit()]
            common = [
                tag
                for tag in "".join(keys[:1]).split("/")
                if all(tag in k.split("/") for k in keys)
            ]
            return "/".join(common)
        text = getattr(inst, "comment", None) or ""
        return "" if text.isdigit() else text

    for name_of in (
        events,
        lambda inst: Path(get_source_name(inst)).stem,
        lambda inst: get_source_path(inst).parent.name,
    ):
        a, b = ({name_of(inst) for inst in group} for group in groups)
        if len(a) == len(b) == 1 and a != b and "" not in a | b:
            return a.pop(), b.pop()
    return "A", "B"


def signals_of_unit(
    unit: list[Member],
    references: dict[str, Reference],
    pair_trials: bool,
    notes: list[str],
    **options: Any,
) -> tuple[list[Signals], dict[str, Scheme]]:
    """Return the usable segments of a unit's recordings, under the same references."""
    insts = []
    for member in unit:
        with about(member.name):
            insts.append(opened(member.source))
    references = dict(references)
    for label, each in references.items():
        if isinstance(each, Mapping) and each.get("prior", "uniform") != "uniform":
            references[label] = resolve(each, unit[0].cap, insts).rest or each
    signals = []
    for member, inst in zip(unit, insts, strict=True):
        with about(member.name):
            own, schemes = signals_of(
                inst, member.cap, references, learn_from=insts, **options
            )
            signals.append(own.usable(notes))
        notes += [*member.cap.assumptions, *filter_notes(inst)]
    check_baseline(next(iter(schemes.values())))
    return _same_trials(insts, signals) if pair_trials else signals, schemes


def _same_trials(insts: list[Instance], signals: list[Signals]) -> list[Signals]:
    """Keep pairs whole: a trial lost in one condition is skipped in the other."""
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
    places = [
        np.flatnonzero(np.isin(inst.selection, each.segments.source.selection))[
            each.segments.chosen
        ]
        for inst, each in zip(insts, signals, strict=True)
    ]
    return [
        each.only(each.segments.chosen[np.isin(own, other)])
        for each, own, other in zip(signals, places, places[::-1], strict=True)
    ]
