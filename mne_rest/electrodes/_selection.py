"""Which channels are scalp electrodes, and where they are."""

from dataclasses import dataclass

import mne
import numpy as np

from .._messages import listed
from .._typing import Array, Montage
from ._catalogue import builtin_positions, positions_in, standard_sites


@dataclass(frozen=True, eq=False)
class Electrodes:
    """EEG channels with a known place."""

    names: list[str]
    positions: Array
    upright: Array
    good: Array

    def _key(self) -> tuple[bytes, ...]:
        return self.positions.tobytes(), self.upright.tobytes(), self.good.tobytes()

    def __hash__(self) -> int:
        return hash(self._key())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Electrodes) and self._key() == other._key()


def eeg_channels(info: mne.Info) -> list[str]:
    """Return the channels typed EEG."""
    return [info.ch_names[i] for i in mne.pick_types(info, eeg=True, exclude=[])]


def find_electrodes(info: mne.Info, montage: Montage = "auto") -> Electrodes:
    """Take positions from the montage, the recording, or else 10-05 labels."""
    names = eeg_channels(info)
    places = {ch["ch_name"]: ch["loc"][:3] for ch in info["chs"]}
    if not isinstance(montage, str):
        places = positions_in(montage)
    elif montage != "auto":
        places = builtin_positions(montage)
    elif not all(np.linalg.norm(places[name]) > 0 for name in names):
        sites = {name.lower(): place for name, place in standard_sites().items()}
        keys = {name: name.lower().strip(". ") for name in names}
        places = {name: sites[key] for name, key in keys.items() if key in sites}
    if missing := [name for name in names if name not in places]:
        raise ValueError(f"No position for {listed(missing)}. Pass a montage.")
    good = np.array([name not in info["bads"] for name in names])
    positions = np.array([places[name] for name in names])
    return Electrodes(names, positions, positions, good)
