"""Warn of recordings that do not belong in one study as they are."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._messages import format_names, warn
from ..analysis._results import SignalChecks
from ._study import Study

_OTHER_UNIT = 200  # times the usual amplitude. Millivolts taken for volts give 1000.


def warn_about_recordings(study: Study, checks: list[SignalChecks]) -> None:
    """Warn of flat, mis-scaled or repeated data, given each recording's checks."""
    recordings = study.recordings
    named = {r.name: each for r, each in zip(recordings, checks, strict=True)}
    if constant := [name for name, each in named.items() if each.is_constant]:
        warn(
            f"The data of {format_names(constant, 6)} are constant, so they hold no "
            "EEG. Leave them out."
        )
    named = {name: each for name, each in named.items() if not each.is_constant}
    if named:
        _warn_if_flat_in_some({name: each.flat for name, each in named.items()})
        _warn_if_other_unit({name: each.amplitude for name, each in named.items()})
    people = [
        (each.condition, person)
        for each in recordings
        if (person := find_bids_subject(each.header.path))
    ]
    if len(set(people)) < len(people):
        warn(
            "Some participants have several recordings, which the statistics take "
            "as independent. To avoid that, name one file of each."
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
                "another unit. Scale them to volts, or leave them out."
            )


def warn_if_rest_differs(references: Mapping[str, Mapping[str, Any]]) -> None:
    """Warn if one label stands for different kinds of REST in different recordings.

    ``references`` holds each recording's schemes or results, by its name and by label.
    """
    for label in next(iter(references.values())):
        kinds: dict[str, list[str]] = defaultdict(list)
        sizes: dict[int, list[str]] = defaultdict(list)
        for name, by_label in references.items():
            if (each := by_label[label].description).is_rest:
                if each.prior == "adaptive":  # It learns a reg from each recording.
                    each = replace(each, reg=None)
                kinds[each.settings].append(name)
                if each.n_electrodes:
                    sizes[each.n_electrodes].append(name)
        if len(kinds) > 1:
            listed = (f"{format_names(names, 3)}: {k}" for k, names in kinds.items())
            warn(
                f"REST differs between the recordings ({'; '.join(listed)}), which can "
                "look like a difference between them. Give them all the same REST."
            )
        elif len(sizes) > 1:
            listed = (f"{format_names(names, 3)}: {n}" for n, names in sizes.items())
            warn(
                "REST was computed from different numbers of electrodes "
                f"({'; '.join(listed)}), which can look like a difference between the "
                "recordings. Pick the same electrodes from all and interpolate bad "
                "channels before REST, or pass the data without REST."
            )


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
        "and makes the recordings differ. Mark it as bad to leave it out of all."
    )
