"""Correct what MNE's reader gets wrong in an EDF or BDF file."""

import re
from collections import Counter

import mne
import numpy as np

from .._gaps import MNE_GAP_MARKS
from .._messages import format_count, warn
from .._mne_private import get_edf_signal_scales, scale_channels, set_filter_limits
from ..electrodes._labels import parse_label
from ._headers import EdfHeader, find_other_quantities, parse_voltage

_CUTOFF = r"(?i){}: *(\d+[.,]?\d*|[.,]\d+) *(khz|mhz|ms|s(?:ec)?(?![a-z])|)"
_IN_HERTZ = {"": 1.0, "khz": 1e3, "mhz": 1e-3}


def repair_edf(raw: mne.io.BaseRaw, header: EdfHeader) -> None:
    """Correct a freshly opened Raw's units, types, filters and annotations."""
    indices, sizes = zip(*get_edf_signal_scales(raw), strict=True)
    signals = [header.signals[i] for i in indices]
    # MNE takes every spelling that it does not know, such as "uv", for volts.
    factors = [
        (parse_voltage(signal["unit"]) or size) / size if kind != "stim" else 1
        for signal, size, kind in zip(
            signals, sizes, raw.get_channel_types(), strict=True
        )
    ]
    if set(factors) != {1}:
        scale_channels(raw, np.array(factors))
    others = find_other_quantities(signals)
    kinds = zip(raw.ch_names, signals, raw.get_channel_types(), strict=True)
    if retyped := [
        n for n, each, kind in kinds if kind == "eeg" and each["label"] in others
    ]:
        raw.set_channel_types(dict.fromkeys(retyped, "misc"), on_unit_change="ignore")
    _use_eeg_filters(raw, signals)
    if header.is_discontinuous:
        _close_gaps(raw, header)


def has_other_filter_units(text: str) -> bool:
    """Tell whether a prefiltering field has a unit that MNE drops or takes for Hz."""
    return any(unit for _, unit in re.findall(_CUTOFF.format("[HL]P"), text))


def _parse_cutoff(text: str, name: str) -> float | None:
    """Return the frequency in Hz of a field's "HP" or "LP", if it states one."""
    if (match := re.search(_CUTOFF.format(name), text)) is None:
        return None
    number, unit = float(match[1].replace(",", ".")), match[2].lower()
    if unit in _IN_HERTZ:
        return number * _IN_HERTZ[unit]
    time_constant = number / 1000 if unit == "ms" else number
    return 1 / (2 * np.pi * time_constant) if time_constant else None


def _use_eeg_filters(raw: mne.io.BaseRaw, signals: list[dict[str, str]]) -> None:
    """Give the Info the EEG's filters, where MNE takes the narrowest of any signal."""
    of_eeg = [each["filters"] for each in signals if parse_label(each["label"]).is_eeg]
    if not of_eeg:
        return
    text = Counter(of_eeg).most_common(1)[0][0]
    if len({x["filters"] for x in signals}) == 1 and not has_other_filter_units(text):
        return
    nyquist = raw.info["sfreq"] / 2
    highpass = _parse_cutoff(text, "HP") or 0.0
    lowpass = min(_parse_cutoff(text, "LP") or nyquist, nyquist)
    if highpass < lowpass:
        set_filter_limits(raw.info, highpass, lowpass)


def _close_gaps(raw: mne.io.BaseRaw, header: EdfHeader) -> None:
    """Move an EDF+D file's annotations to their samples, and mark its gaps.

    MNE joins the records without their gaps, but leaves the annotations' times.
    """
    onsets = header.read_onsets()
    gaps = header.find_gaps(onsets)
    if not len(gaps):
        return
    duration = header.record_duration

    def to_data_time(time: float) -> float:
        """Return the seconds of recorded data before a time on the file's clock."""
        record = max(int(np.searchsorted(onsets, time, "right")) - 1, 0)
        return record * duration + float(np.clip(time - onsets[record], 0, duration))

    notes = mne.Annotations([], [], [], raw.info["meas_date"])
    for onset, length, text in header.read_annotations():
        start = to_data_time(onset)
        notes.append(start, to_data_time(onset + length) - start, text)
    for text in MNE_GAP_MARKS:
        notes.append(gaps, np.zeros(len(gaps)), [text] * len(gaps))
    raw.set_annotations(notes, emit_warning=False)
    warn(
        f"This EDF+D file has {format_count(len(gaps), 'gap')}. The parts are joined, "
        "with a boundary annotation between them, and events move with their signals."
    )
