"""Read a written file back, and compare it with what was meant."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from .._global_state import silence_mne
from .._messages import format_names
from .._mne_private import make_readable
from .._samples import iter_blocks
from .._typing import Array, Instance
from ..electrodes._position_repair import find_known_positions
from ._export_spec import ExportSpec, Marker, get_markers, is_bad_or_edge
from ._file_types import get_suffix
from ._read import read_conditions
from ._units import Unit, get_stim_names, read_units

_BLOCK_VALUES = 2**19


class Tolerance(NamedTuple):
    """The error that a format may make, relative to a channel's range and size.

    ``flat_rtol`` is a further share of the magnitude for a constant channel.
    """

    range_rtol: float
    magnitude_rtol: float
    flat_rtol: float = 0.0


@dataclass(frozen=True)
class Changes:
    """The differences between a written file and what was meant.

    ``fatal`` says why the file is unusable, if it is. ``voltage_units`` are those
    in which the file stores its voltages.
    """

    fatal: str
    changed_channels: list[str] = field(default_factory=list)
    other_differences: list[str] = field(default_factory=list)
    voltage_units: dict[str, Unit] = field(default_factory=dict)


def find_changes(
    path: Path, output: ExportSpec, tolerance: Tolerance, edited: bool = False
) -> Changes:
    """Read a file back block by block, and return how it differs from ``output``.

    In an ``edited`` copy of the source, only the scalp channels' samples are new.
    """
    # The input's warnings have been given.
    with silence_mne():
        options = {"exclude": list(output.unread)} if output.unread else {}
        conditions = [make_readable(each) for each in read_conditions(path, **options)]
    meant = output.inst
    read = conditions[0]
    if read.ch_names != meant.ch_names:
        lost = [name for name in meant.ch_names if name not in read.ch_names]
        return Changes(f"the labels {format_names(lost or meant.ch_names)} change")
    is_short = _count_samples(read) < _count_samples(meant)
    if is_short or len(conditions) != len(output.conditions):
        return Changes("the file comes out too short")

    # Where both state one unit, its numbers count, however MNE scales them.
    stated = read_units(read, path)
    pairs = [(output.units[name], stated[name]) for name in meant.ch_names]
    factors = np.array(
        [a.size / b.size if a.symbol == b.symbol else 1 for a, b in pairs]
    )
    changed = _find_changed_channels(output.conditions, conditions, factors, tolerance)
    if edited:
        changed = [name for name in changed if name in output.scalp]
    fatal = ""
    other_differences = []
    if eeg := [name for name in changed if name in output.scalp]:
        fatal = f"the EEG of {format_names(eeg, 4)} changes"
    elif codes := [name for name in changed if name in get_stim_names(meant)]:
        fatal = f"the trigger codes of {format_names(codes)} change"
    elif changed:
        other_differences.append(
            f"the values of {format_names(changed)} are rounded coarsely"
        )
    lost_units = [
        f"{name} ({a.symbol})"
        for name, (a, b) in zip(meant.ch_names, pairs, strict=True)
        if a.symbol not in ("", b.symbol) and not (a.is_voltage and b.is_voltage)
    ]
    if lost_units and not edited:
        other_differences.append(
            f"the units of {format_names(lost_units, 6)} are not kept"
        )
    other_differences += _describe_timing_changes(meant, read)
    if "events" not in output.in_sidecars:
        other_differences += _describe_annotation_changes(
            get_markers(meant), get_markers(read)
        )
    if lost := list(_list_lost_metadata(output, read, get_suffix(path) == ".fif")):
        other_differences.append(f"these are not kept: {', '.join(lost)}")
    volts = {
        k: v for k, v in stated.items() if v.is_voltage and output.units[k].is_voltage
    }
    return Changes(fatal, changed, other_differences, volts)


def _count_samples(inst: Instance) -> int:
    """Return the number of samples per channel, over all epochs."""
    if isinstance(inst, mne.io.BaseRaw):
        return inst.n_times
    return len(inst.times) * len(getattr(inst, "events", [0]))


def _find_changed_channels(
    meant: list[Instance], read: list[Instance], factors: Array, tolerance: Tolerance
) -> list[str]:
    """Return the channels whose read values, times ``factors``, are not as meant."""
    names = meant[0].ch_names
    error = np.zeros(len(names))
    low = np.inf
    high = -np.inf
    are_codes = np.isin(names, get_stim_names(meant[0]))
    for pair in zip(meant, read, strict=True):
        blocks = (iter_blocks(each, _BLOCK_VALUES // len(names) + 1) for each in pair)
        for a, padded in zip(*blocks, strict=False):
            b = padded[:, : a.shape[1]]
            finite = np.isfinite(a)
            with np.errstate(invalid="ignore"):
                misses = np.where(
                    finite, np.abs(a - b * factors[:, None]), np.isfinite(b)
                )
            error = np.maximum(error, np.nan_to_num(misses, nan=np.inf).max(axis=1))
            low = np.minimum(low, a.real.min(axis=1, where=finite, initial=np.inf))
            high = np.maximum(high, a.real.max(axis=1, where=finite, initial=-np.inf))
            codes = a.real[are_codes]  # An analogue trigger line has none.
            is_whole = np.isclose(codes, np.rint(codes), 0, 1e-3)
            are_codes[are_codes] = is_whole.all(axis=1)
            bent = np.trunc(b.real[are_codes]) != np.trunc(a.real[are_codes])
            error[np.flatnonzero(are_codes)[bent.any(axis=1)]] = np.inf
    span = np.maximum(high - low, 0)
    size = np.maximum(np.abs(low), np.abs(high))
    size[~np.isfinite(size)] = 0
    allowed = tolerance.range_rtol * span + tolerance.magnitude_rtol * size
    allowed[span == 0] += tolerance.flat_rtol * size[span == 0]
    return list(compress(names, error > allowed))


def _describe_timing_changes(meant: Instance, read: Instance) -> Iterator[str]:
    """Yield a phrase for each change of the rate, the length or the epochs."""
    rates = meant.info["sfreq"], read.info["sfreq"]
    drift = abs(rates[1] / rates[0] - 1) * _count_samples(meant)  # samples, by the end
    if drift > 0.01:
        yield "the rate is {1:.10g} Hz, not {0:.10g}".format(*rates)
    if added := _count_samples(read) - _count_samples(meant):
        yield f"{added} samples, marked BAD_ACQ_SKIP, fill the last record"
    if isinstance(meant, mne.BaseEpochs):
        if _get_condition_names(meant) != _get_condition_names(read):
            yield "the epochs' conditions have other names"
        if not np.array_equal(meant.events, read.events):
            yield "the epochs' events have other numbers and times"
        if abs(meant.tmin - read.tmin) * rates[0] > 0.01:
            yield f"the epochs start at {read.tmin:g} s, not {meant.tmin:g}"


def _get_condition_names(epochs: mne.BaseEpochs) -> list[str | None]:
    """Return the name of each epoch's condition."""
    names = {code: name for name, code in epochs.event_id.items()}
    return [names.get(code) for code in epochs.events[:, 2]]


def _describe_annotation_changes(
    meant: list[Marker], read: list[Marker]
) -> Iterator[str]:
    """Yield a phrase for each way in which annotations were lost or changed."""

    def strip_type(text: str) -> str:
        """Return a description without the marker type that BrainVision adds."""
        return text.removeprefix("Comment/").removesuffix("/")

    by_text: dict[str, list[Marker]] = {}
    for marker in read:
        by_text.setdefault(strip_type(marker.text), []).append(marker)
    taken: Counter[str] = Counter()
    faults: dict[str, dict[str, None]] = {}
    for marker in meant:
        key = strip_type(marker.text)
        twin = next(iter(by_text.get(key, [])[taken[key] : taken[key] + 1]), None)
        taken[key] += 1
        for fault in _compare_markers(marker, twin):
            faults.setdefault(fault, {})[marker.text] = None
    for fault, texts in faults.items():
        yield f"the annotations {format_names(texts, 4)} {fault}"


def _compare_markers(meant: Marker, read: Marker | None) -> Iterator[str]:
    """Yield a phrase for each difference between a marker and its read copy."""
    if read is None or is_bad_or_edge(meant.text) != is_bad_or_edge(read.text):
        yield "are lost or reworded"
        return
    if read.text != meant.text:
        yield "gain a marker type ('Comment/' before them, or '/' after BAD)"
    if round(read.start) != round(meant.start) and abs(read.start - meant.start) > 0.01:
        yield "move to another sample"
    if abs(read.length - meant.length) > 1.01:
        yield "have another duration"
    if set(read.channels) != set(meant.channels):
        yield "are not tied to their channels, as MNE reads them"


def _list_lost_metadata(
    output: ExportSpec, read: Instance, is_fif: bool
) -> Iterator[str]:
    """Yield a name for each other thing that MNE no longer finds in the file."""
    meant = output.inst
    a = meant.info
    b = read.info
    types = zip(a.ch_names, a.get_channel_types(), b.get_channel_types(), strict=True)
    retyped = [name for name, old, new in types if old != new]
    if retyped and "channels" not in output.in_sidecars:
        yield f"the types of {format_names(retyped, 4)}"
    if set(a["bads"]) != set(b["bads"]) and "channels" not in output.in_sidecars:
        yield f"the marks on the bad channels {format_names(a['bads'])}"
    dates: list[Any] = [a["meas_date"], b["meas_date"]]
    if dates[0] and not (dates[1] and abs(dates[0] - dates[1]).total_seconds() < 1):
        yield "the date"
    if is_fif:
        return
    placed = [
        find_known_positions(np.array([ch["loc"][:3] for ch in i["chs"]]))
        for i in (a, b)
    ]
    recorded = np.isin(a.ch_names, output.source_names or a.ch_names)
    lost = placed[0] & ~placed[1] & recorded
    if lost.any() and "positions" not in output.in_sidecars:
        yield "the positions"
    if a["projs"]:
        yield "the projectors"
    if getattr(meant, "first_samp", 0):
        yield f"the time before the first sample ({meant.first_time:g} s)"
    if getattr(meant, "metadata", None) is not None:
        yield "the epochs' metadata"
    if any(getattr(getattr(meant, "annotations", None), "extras", ())):
        yield "the annotations' extra fields"
