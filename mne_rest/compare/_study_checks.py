"""Warn of recordings that do not belong in one study as they are."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._messages import format_count, format_names, warn
from ..analysis._results import Acquisition, SignalChecks
from ..electrodes._labels import identify_electrode
from ..reference._record import ReferenceDescription

_OTHER_UNIT = 200  # times the usual amplitude. Millivolts taken for volts give 1000.


class RecordingSummary(NamedTuple):
    """What the warnings and the methods need to know of one recording."""

    name: str
    subject: Hashable
    condition: str
    path: Path
    acquisition: Acquisition
    checks: SignalChecks
    descriptions: dict[str, ReferenceDescription]  # by reference
    evoked_share: float = 0.0


def warn_about_recordings(recordings: list[RecordingSummary]) -> None:
    """Warn of flat, mis-scaled or repeated data, and of a REST that differs."""
    _warn_if_rest_differs(recordings)
    named = {each.name: each.checks for each in recordings}
    if constant := [name for name, each in named.items() if each.is_constant]:
        warn(
            f"The data of {format_names(constant, 6)} are constant, so they hold no "
            "EEG. Leave them out.",
            serious=True,
        )
    named = {name: each for name, each in named.items() if not each.is_constant}
    if named:
        _warn_if_flat_in_some({name: each.flat for name, each in named.items()})
        _warn_if_other_unit({name: each.amplitude for name, each in named.items()})
    people = [
        (each.condition, person)
        for each in recordings
        if (person := find_bids_subject(each.path))
    ]
    if len(set(people)) < len(people):
        warn(
            "Some participants have several recordings, which the statistics take "
            "as independent. To avoid that, name one file of each.",
            serious=True,
        )


def warn_if_repeated(recordings: list[RecordingSummary]) -> None:
    """Warn of recordings that are given twice, in one condition or in two."""
    alike: dict[int, list[str]] = defaultdict(list)
    for each in recordings:
        if each.checks.amplitude:
            alike[each.checks.checksum].append(each.name)
    if repeated := [names for names in alike.values() if len(names) > 1]:
        more = f", as do {format_count(len(repeated) - 1, 'other set')}" * (
            len(repeated) > 1
        )
        warn(
            f"{format_names(repeated[0], 4)} hold the same data{more}. They are taken "
            "as separate recordings, which makes p values wrong. Give each once.",
            serious=True,
        )


def warn_if_prepared_differently(groups: dict[str, list[RecordingSummary]]) -> None:
    """Warn if conditions or groups differ in their rate, pass band or baseline."""
    for describe in (
        lambda x: f"sampled at {x.sfreq}",
        lambda x: x.filters,
        lambda x: x.baseline or "not baseline-corrected",
    ):
        counts = {
            name: Counter(describe(each.acquisition) for each in own)
            for name, own in groups.items()
        }
        shares = [
            {k: n / own.total() for k, n in own.items()} for own in counts.values()
        ]
        if any(each != shares[0] for each in shares):
            listed = "; ".join(
                f"in {name}, " + " and ".join(f"{n} {k}" for k, n in own.items())
                for name, own in counts.items()
            )
            warn(
                f"The recordings were not prepared alike ({listed}). That alone can "
                "make a difference between them, under every reference. Resample, "
                "filter and baseline-correct them alike.",
                serious=True,
            )


def find_bids_subject(path: Path) -> str:
    """Return the BIDS subject in a file's path, or an empty string."""
    return ["", *re.findall(r"(?<![^\W_])sub-[^\W_]+", path.as_posix())][-1]


def _warn_if_other_unit(amplitudes: dict[str, float]) -> None:
    """Warn of recordings that are far larger or smaller than the others."""
    sizes = np.array([each for each in amplitudes.values() if each > 0])
    if not len(sizes):
        return
    # Of two middle ones, the one nearer to the size of EEG is the likelier standard.
    middle = [np.quantile(sizes, 0.5, method=each) for each in ("lower", "higher")]
    usual = min(middle, key=lambda size: abs(np.log(size / 1e-5)))
    for word, power in (("larger", 1), ("smaller", -1)):
        ratios = {k: (size / usual) ** power for k, size in amplitudes.items() if size}
        if odd := {k: ratio for k, ratio in ratios.items() if ratio > _OTHER_UNIT}:
            factor = 10 ** round(np.log10(min(odd.values())))
            warn(
                f"The data of {format_names(odd, 6)} are about {factor:,} times {word} "
                "than the others, which distorts every mean and test. They may be in "
                "another unit. Scale them to volts, or leave them out.",
                serious=True,
            )


def _warn_if_rest_differs(recordings: list[RecordingSummary]) -> None:
    """Warn if one label stands for different kinds of REST in different recordings."""
    for label in recordings[0].descriptions:
        kinds: dict[str, list[str]] = defaultdict(list)
        sizes: dict[int, list[str]] = defaultdict(list)
        unused: dict[str, list[str]] = defaultdict(list)
        for recording in recordings:
            if not (each := recording.descriptions[label]).is_rest:
                continue
            if each.prior == "adaptive":  # It learns a reg from each recording.
                each = replace(each, reg=None)
            kinds[each.settings].append(recording.name)
            # The analysis has named what it left out itself, for a whole person.
            is_applied = recording.acquisition.n_rest_electrodes is not None
            if size := each.n_electrodes:
                size += 0 if is_applied else len(each.excluded)
                sizes[size].append(recording.name)
            if is_applied:
                without = ", ".join(
                    sorted(map(str, map(identify_electrode, each.unused)))
                )
                unused[f"without {without or 'none'}"].append(recording.name)
        if len(kinds) > 1:
            warn(
                f"REST differs between the recordings ({_list_kinds(kinds)}), which "
                "can look like a difference between them. Give them all the same REST.",
                serious=True,
            )
        elif len(sizes) > 1 or len(unused) > 1:
            what = "different numbers of" if len(sizes) > 1 else "different"
            fix = "Give them all the same electrodes and recording reference."
            if unused:
                fix = (
                    "Pick the same electrodes from all and interpolate bad channels "
                    "before REST, or pass the data without REST."
                )
            warn(
                f"REST was computed from {what} electrodes "
                f"({_list_kinds(sizes if len(sizes) > 1 else unused)}), which can look "
                f"like a difference between the recordings. {fix}",
                serious=True,
            )


def _list_kinds(kinds: dict) -> str:
    """List the recordings that have each of some values."""
    return "; ".join(f"{format_names(names, 3)}: {k}" for k, names in kinds.items())


def _warn_if_flat_in_some(flat: dict[str, list[str]]) -> None:
    """Warn of electrodes that are flat in only some of the named recordings."""
    sets = [set(names) for names in flat.values()]
    partly = sorted(set.union(*sets) - set.intersection(*sets))
    if not partly:
        return
    affected = [name for name, own in flat.items() if set(own) & set(partly)]
    warn(
        f"{format_names(partly)} is flat in {format_names(affected, 6)}, but not in "
        "the other recordings. Unless it is the reference electrode there, it is dead "
        "and makes the recordings differ. Mark it as bad to leave it out of all.",
        serious=True,
    )
