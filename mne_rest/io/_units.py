"""The units that a file states for its channels.

MNE forgets those that are not SI, and calls every channel of an EDF a voltage.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from mne.io.constants import FIFF

from .._mne_private import edf_signals
from .._typing import Instance
from ._recordings import suffix_of


class Unit(NamedTuple):
    """A unit's symbol, and what one of it is in the data that MNE returns."""

    symbol: str
    size: float = 1.0

    @property
    def is_voltage(self) -> bool:
        """Whether MNE returns the channel in volts."""
        return _VOLTS.get(self.symbol) == self.size


_VOLTS = {"V": 1.0, "mV": 1e-3, "µV": 1e-6, "nV": 1e-9}
_IN_BRAINVISION = _VOLTS | {"µS": 1e-6}
_OF_MNE = {
    FIFF.FIFF_UNIT_V: Unit("µV", 1e-6),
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


def units_of(inst: Instance, path: Path) -> dict[str, Unit]:
    """Return each channel's unit, for a recording as it was opened from a file."""
    units = {
        ch["ch_name"]: _OF_MNE.get(ch["unit"], Unit("")) for ch in inst.info["chs"]
    }
    suffix = suffix_of(path)
    if suffix in (".edf", ".bdf"):
        with path.open("rb") as file:
            count = int(file.read(256)[252:].strip(b" \0"))
            file.seek(256 + 96 * count)
            symbols = [_symbol(file.read(8)) for _ in range(count)]
        stated = [Unit(symbols[i], size) for i, size in edf_signals(inst)]
        units |= dict(zip(inst.ch_names, stated, strict=True))
    elif suffix == ".gdf":  # MNE tells only whether it knew the unit as a voltage.
        sizes = zip(inst.ch_names, edf_signals(inst), strict=True)
        units |= {name: Unit("") for name, (_, size) in sizes if size == 1}
    elif suffix == ".vhdr":
        section = path.read_bytes().partition(b"[Channel Infos]")[2].split(b"\n[")[0]
        for number, line in re.findall(rb"(?m)^Ch(\d+)=(.*)", section):
            symbol = _symbol([*line.split(b","), b""][3]) or "µV"
            if int(number) <= len(inst.ch_names):
                size = _IN_BRAINVISION.get(symbol, 1.0)
                units[inst.ch_names[int(number) - 1]] = Unit(
                    symbol.replace("n/a", ""), size
                )
    return units | dict.fromkeys(trigger_channels(inst), Unit(""))


def _symbol(stored: bytes) -> str:
    try:
        text = stored.decode()
    except UnicodeDecodeError:
        text = stored.decode("latin-1")
    text = re.sub(r"^(u|μ|\x83\xca)(?=[VSM]$)", "µ", text.strip(" \0\r"))
    return "°C" if text == "degC" else text


def trigger_channels(inst: Instance) -> list[str]:
    """Return the channels that hold codes."""
    is_stim = np.array(inst.get_channel_types()) == "stim"
    return np.array(inst.ch_names)[is_stim].tolist()
