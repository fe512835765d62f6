"""Describe what is to be written to a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from .._typing import Array, Instance
from ._file_types import get_suffix
from ._headers import EdfHeader
from ._units import Unit


class CannotEditError(Exception):
    """The error for a file that must be written anew, since it cannot be edited."""


class Marker(NamedTuple):
    """An annotation, with its start and length in samples from the first sample."""

    start: float
    length: float
    text: str
    channels: tuple[str, ...]


@dataclass(frozen=True)
class ExportSpec:
    """Re-referenced data to write. Only evoked responses have several conditions."""

    conditions: list[Instance]
    units: dict[str, Unit]
    scalp: list[str]  # the channels that were re-referenced
    reference: str  # in words
    double: bool = False  # whether the source was stored in double precision
    source_names: list[str] | None = None  # the channels before
    in_sidecars: tuple[str, ...] = ()  # "channels", "positions" or "events"
    source: Path | None = None  # the file that was read
    unread: tuple[str, ...] = ()  # signals of an EDF that are only to be copied

    @property
    def inst(self) -> Instance:
        """The first condition."""
        return self.conditions[0]

    @property
    def added_names(self) -> list[str]:
        """The channels that the source did not have, such as a restored reference."""
        before = self.source_names or self.inst.ch_names
        return [name for name in self.inst.ch_names if name not in before]

    def get_data_in_units(self) -> Array:
        """Return a Raw's samples, (n_channels, n_times), in each channel's own unit."""
        data = self.inst.get_data()
        data /= [[self.units[name].size] for name in self.inst.ch_names]
        return data

    def read_edf_signals(self) -> dict[str, dict[str, str]]:
        """Return each channel's header fields, if the source is an EDF or BDF file."""
        if self.source is None or get_suffix(self.source) not in (".edf", ".bdf"):
            return {}
        return {each["label"]: each for each in EdfHeader.read(self.source).signals}


def get_markers(inst: Instance) -> list[Marker]:
    """Return the annotations as markers. Those of epochs count from acquisition."""
    notes = getattr(inst, "annotations", None)
    sfreq = inst.info["sfreq"]
    if not notes:
        return []
    first = inst.first_time if isinstance(inst, mne.io.BaseRaw) else 0
    columns = (
        ((notes.onset - first) * sfreq).tolist(),
        (np.nan_to_num(notes.duration) * sfreq).tolist(),
        map(str, notes.description),
        map(tuple, notes.ch_names),
    )
    return [Marker(*each) for each in zip(*columns, strict=True)]


def is_bad_or_edge(text: str) -> bool:
    """Tell whether MNE avoids epoching or filtering across such an annotation."""
    return text.upper().startswith(("BAD", "EDGE"))
