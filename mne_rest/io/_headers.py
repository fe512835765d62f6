"""Read the parts of EDF, BDF and BrainVision headers that MNE does not keep."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..electrodes._labels import is_electrode, parse_label

_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "n_samples": 8,
}
ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_TAL = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]*))?\x14([^\x00]*)\x00?")
_SPELLINGS = {
    1.0: "",
    1e-3: "m|milli",
    1e-6: "u|µ|μ|\x83\xca|micro|mc",
    1e-9: "n|nano",
}


def decode_text(stored: bytes) -> str:
    """Decode text from a file's header, which may be in UTF-8 or Latin-1."""
    try:
        return stored.decode().strip(" \0\r")
    except UnicodeDecodeError:
        return stored.decode("latin-1").strip(" \0\r")


@dataclass(frozen=True)
class EdfHeader:
    """The header of an EDF or BDF file. ``signals`` holds each signal's fields."""

    path: Path
    signals: list[dict[str, str]]
    record_duration: float
    sample_size: int  # in bytes
    is_discontinuous: bool
    n_records: int  # as stated, which is -1 while a recording goes on

    @property
    def size(self) -> int:
        """The header's own length in bytes."""
        return 256 * (1 + len(self.signals))

    @property
    def record_size(self) -> int:
        """The length of a data record in bytes."""
        return self.sample_size * sum(int(each["n_samples"]) for each in self.signals)

    @classmethod
    def read(cls, path: Path) -> "EdfHeader":
        """Read a file's header."""
        with path.open("rb") as file:
            start = file.read(256)
            signals: list[dict[str, str]] = [
                {} for _ in range(int(decode_text(start[252:])))
            ]
            for name, size in _SIGNAL_FIELDS.items():
                for signal in signals:
                    signal[name] = decode_text(file.read(size))
        duration = float(decode_text(start[244:252]))
        sample_size = 3 if start[0] == 255 else 2
        n_records = int(decode_text(start[236:244]).partition("\0")[0])
        is_discontinuous = start[195:197] == b"+D"
        return cls(path, signals, duration, sample_size, is_discontinuous, n_records)

    def encode(self, changes: list[dict[str, str]], n_records: int) -> bytes:
        """Return the header with some fields of each signal changed.

        There may be further signals. All else keeps its bytes.
        """
        n, count = len(self.signals), len(changes)
        with self.path.open("rb") as file:
            start = bytearray(file.read(256))
            numbers = {(184, 192): 256 * (1 + count), (236, 244): n_records}
            for (first, stop), number in (numbers | {(252, 256): count}).items():
                if not re.fullmatch(rb" *0*%d *" % number, start[first:stop]):
                    start[first:stop] = str(number).ljust(stop - first).encode()
            parts = [bytes(start)]
            for name, size in (_SIGNAL_FIELDS | {"reserved": 32}).items():
                for index, new in enumerate(changes):
                    stored = file.read(size) if index < n else b""
                    stored = new[name].encode() if name in new else stored
                    parts.append(stored.ljust(size)[:size])
        return b"".join(parts)

    def read_annotation_lists(self) -> list[bytes]:
        """Return the contents of each record's annotation signals."""
        sizes = [self.sample_size * int(each["n_samples"]) for each in self.signals]
        shape = ((self.path.stat().st_size - self.size) // sum(sizes), sum(sizes))
        records = np.memmap(self.path, np.uint8, "r", self.size, shape)
        is_annotation = [each["label"] in ANNOTATION_LABELS for each in self.signals]
        columns = np.flatnonzero(np.repeat(is_annotation, sizes))
        return list(map(bytes, np.asarray(records)[:, columns]))

    def read_onsets(self) -> Array:
        """Return each record's onset in seconds, on a clock that runs through gaps."""
        firsts = [_TAL.search(each) for each in self.read_annotation_lists()]
        if None in firsts:
            raise ValueError("a data record of this EDF+D file has no onset")
        return np.array([float(first[1]) for first in firsts if first])

    def read_annotations(self) -> list[tuple[float, float, str]]:
        """Return each annotation's onset and duration in seconds, and its text."""
        lists = _TAL.findall(b"\0".join(self.read_annotation_lists()))
        return [
            (float(onset), float(duration or 0), decode_text(text))
            for onset, duration, texts in lists
            for text in texts.split(b"\x14")
            if text
        ]

    def find_gaps(self, onsets: Array) -> Array:
        """Return the seconds of recorded data before each gap between the records."""
        most = max(int(signal["n_samples"]) for signal in self.signals)
        late = np.diff(onsets) - self.record_duration > self.record_duration / most / 2
        return (1 + np.flatnonzero(late)) * self.record_duration


class BrainVisionChannel(NamedTuple):
    """A channel's fields as the header states them. A missing field is empty."""

    name: str
    reference: str
    resolution: str
    unit: str


def parse_brainvision_channels(header: bytes) -> dict[int, BrainVisionChannel]:
    """Return the channels of a ``.vhdr`` file by their numbers, which start at 1."""
    section = header.partition(b"[Channel Infos]")[2].split(b"\n[")[0]
    channels = {}
    for number, line in re.findall(rb"(?m)^Ch(\d+)=(.*)", section):
        fields = [decode_text(each).replace(r"\1", ",") for each in line.split(b",")]
        channels[int(number)] = BrainVisionChannel(*[*fields, "", "", ""][:4])
    return channels


def get_brainvision_field(text: str, key: str) -> str:
    """Return the value of the first ``key=value`` line, or an empty string."""
    match = re.search(rf"(?im)^{key} *= *([^\r\n]*)", text)
    return match[1].strip(" ") if match else ""


def find_other_quantities(signals: list[dict[str, str]]) -> dict[str, str]:
    """Return the units of an EDF's signals that by unit and label are no EEG.

    The unit of the EEG itself does not count, however it is spelt.
    """
    labels = {each["label"]: parse_label(each["label"]) for each in signals}
    candidates = [each for each in signals if labels[each["label"]].is_eeg]
    usual = Counter(each["unit"] for each in candidates).most_common(1)
    return {
        each["label"]: each["unit"]
        for each in candidates
        if each["unit"] not in ("", usual[0][0])
        and not re.fullmatch(r"(?i).{0,5} ?v(olts?)?", each["unit"])
        and not is_electrode(labels[each["label"]].name)
    }


def parse_voltage(unit: str) -> float | None:
    """Return a unit's size in volts, or None if it is not a voltage."""
    for size, prefix in _SPELLINGS.items():
        if re.fullmatch(rf"({prefix}) ?v(olts?)?", unit.strip(), re.IGNORECASE):
            return size
    return None
