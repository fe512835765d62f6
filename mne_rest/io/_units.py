"""Find the unit that a file states for each channel.

MNE forgets those that are not SI, and calls every channel of an EDF a voltage.
"""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF

from .._checks import is_number
from .._mne_private import get_edf_signal_scales, scale_channels
from .._typing import Instance
from ._file_types import get_suffix
from ._headers import EdfHeader, parse_brainvision_channels, parse_voltage
from .bids._layout import is_bids_recording
from .bids._sidecars import read_channel_rows


class Unit(NamedTuple):
    """A unit's symbol, and the size of one such unit in the data that MNE returns."""

    symbol: str
    size: float = 1.0

    @property
    def is_voltage(self) -> bool:
        """Whether MNE returns the channel in volts."""
        return _VOLTS.get(self.symbol) == self.size


MICROVOLTS = Unit("µV", 1e-6)
_OF_ELECTRODES = ("eeg", "eog", "ecg", "emg")
_VOLTS = {"V": 1.0, "mV": 1e-3, "µV": 1e-6, "nV": 1e-9}
_SYMBOLS = {size: symbol for symbol, size in _VOLTS.items() if symbol != "V"}
_IN_BRAINVISION = _VOLTS | {"µS": 1e-6}
_OF_MNE = {
    FIFF.FIFF_UNIT_V: MICROVOLTS,
    FIFF.FIFF_UNIT_T: Unit("fT", 1e-15),
    FIFF.FIFF_UNIT_T_M: Unit("fT/cm", 1e-13),
    FIFF.FIFF_UNIT_V_M2: Unit("mV/m2", 1e-3),
    FIFF.FIFF_UNIT_MOL: Unit("µM", 1e-6),
    FIFF.FIFF_UNIT_S: Unit("µS", 1e-6),
    FIFF.FIFF_UNIT_CEL: Unit("°C"),
    FIFF.FIFF_UNIT_M: Unit("m"),
    FIFF.FIFF_UNIT_SEC: Unit("s"),
    FIFF.FIFF_UNIT_RAD: Unit("rad"),
    FIFF.FIFF_UNIT_PX: Unit("px"),
}


def read_units(inst: Instance, path: Path) -> dict[str, Unit]:
    """Return each channel's unit, for a recording as it was opened from a file."""
    units = {
        ch["ch_name"]: _OF_MNE.get(ch["unit"], Unit("")) for ch in inst.info["chs"]
    }
    suffix = get_suffix(path)
    if suffix in (".edf", ".bdf"):
        signals = EdfHeader.read(path).signals
        stated = [
            Unit(_spell_unit(signals[i]["unit"]) or _SYMBOLS.get(size, ""), size)
            for i, size in get_edf_signal_scales(inst)
        ]
        units |= dict(zip(inst.ch_names, stated, strict=True))
    elif suffix == ".gdf":  # MNE tells only whether it knew the unit as a voltage.
        sizes = zip(inst.ch_names, get_edf_signal_scales(inst), strict=True)
        units |= {name: Unit("") for name, (_, size) in sizes if size == 1}
    elif suffix == ".vhdr":
        for number, channel in parse_brainvision_channels(path.read_bytes()).items():
            text = channel.unit or "µV"
            # MNE does not scale the spellings that it does not know.
            symbol = _spell_unit(text) if text[0] in "uμd" and text[-1] != "v" else text
            if number <= len(inst.ch_names):
                size = _IN_BRAINVISION.get(symbol, 1.0)
                units[inst.ch_names[number - 1]] = Unit(symbol.replace("n/a", ""), size)
    if is_bids_recording(path):
        for name, row in read_channel_rows(path, inst.ch_names).items():
            symbol = _spell_unit(row.get("units", "n/a"))
            unstated = suffix == ".set" or not units[name].symbol
            if unstated and symbol != "n/a" and not parse_voltage(symbol):
                units[name] = Unit(symbol)
    return units | dict.fromkeys(get_stim_names(inst), Unit(""))


def list_channels_in_eeg_unit(inst: Instance, path: Path) -> list[str]:
    """Return the EEG, and the other voltages to which the file gives the same unit."""
    units = read_units(inst, path)
    kinds = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    usual = Counter(units[name] for name, kind in kinds.items() if kind == "eeg")
    return [
        name
        for name, kind in kinds.items()
        if kind in _OF_ELECTRODES and units[name] in dict(usual.most_common(1))
    ]


def rescale_eeg(inst: Instance, path: Path, scale: float) -> None:
    """Multiply the channels in the EEG's unit, where a file states a wrong one."""
    if not (is_number(scale) and 0 < scale < np.inf):
        raise ValueError(f"scale must be a factor such as 1e-6, not {scale!r}.")
    is_chosen = np.isin(inst.ch_names, list_channels_in_eeg_unit(inst, path))
    if isinstance(inst, mne.BaseEpochs):
        inst.load_data()
    scale_channels(inst, np.where(is_chosen, scale, 1.0))


def _spell_unit(text: str) -> str:
    """Return the usual symbol of a unit as a file states it, with µ for micro."""
    if size := parse_voltage(text):
        return _SYMBOLS.get(size, "V")
    return "°C" if text == "degC" else re.sub(r"^[uμ](?=[SM]$)", "µ", text)


def get_stim_names(inst: Instance) -> list[str]:
    """Return the names of the stimulus channels, which hold trigger codes."""
    is_stim = np.array(inst.get_channel_types()) == "stim"
    return np.array(inst.ch_names)[is_stim].tolist()
