"""Find where a continuous recording was paused or joined, and mark it."""

import re
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np

from .._typing import Array
from ._edf_header import EdfHeader

MNE_GAP_MARKS = ("BAD boundary", "EDGE boundary")
# BrainVision's, EEGLAB's and MNE's
_GAP_MARK = re.compile(r"(Comment/)?(New Segment|boundary|BAD boundary|EDGE)\b", re.I)


def is_gap_mark(description: str) -> bool:
    """Tell whether an annotation marks a break in the signal, in any format's words."""
    return bool(_GAP_MARK.match(description.replace("_", " ")))


def find_gaps(raw: mne.io.BaseRaw) -> Array:
    """Return the index of the first sample after each break in a Raw."""
    notes = raw.annotations
    marked = np.array([is_gap_mark(text) for text in notes.description], bool)
    times = np.concatenate([notes.onset[marked], read_unmarked_gaps(raw)])
    # EEGLAB puts its mark half a sample before the first new one.
    samples = np.floor((times - raw.first_time) * raw.info["sfreq"] + 0.75).astype(int)
    return np.unique(samples[(samples > 0) & (samples < raw.n_times)])


def read_unmarked_gaps(raw: mne.io.BaseRaw) -> Array:
    """Return the times of the gaps of an EDF+D file that MNE's own reader opened."""
    path = Path(raw.filenames[0] or "")
    is_edf = len(raw.filenames) == 1 and path.suffix.lower() in (".edf", ".bdf")
    if is_edf and MNE_GAP_MARKS[1] not in raw.annotations.description:
        with suppress(OSError, ValueError):  # The file may have gone since.
            if (header := EdfHeader.read(path)).is_discontinuous:
                return header.find_gaps(header.read_annotations()[0])
    return np.empty(0)


def mark_gaps(raw: mne.io.BaseRaw, descriptions: tuple[str, ...]) -> None:
    """Give each break in a Raw those of these annotations that it does not have."""
    notes = raw.annotations
    step = 1 / raw.info["sfreq"]
    for onset in raw.first_time + step * find_gaps(raw):
        present = set(notes.description[np.abs(notes.onset - onset) < step])
        for description in descriptions:
            if description not in present:
                notes.append(onset, 0, description)
