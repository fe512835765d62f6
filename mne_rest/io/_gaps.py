"""Find where a continuous recording was paused or joined, and mark it."""

import re
from collections.abc import Sequence

import mne
import numpy as np

from .._typing import Array

MNE_GAP_MARKS = ("BAD boundary", "EDGE boundary")
# BrainVision's, EEGLAB's and MNE's
_GAP_MARK = re.compile(r"(Comment/)?(New Segment|boundary|BAD boundary|EDGE)\b", re.I)


def is_gap_mark(description: str) -> bool:
    """Tell whether an annotation marks a break in the signal, in any format's words."""
    return bool(_GAP_MARK.match(description.replace("_", " ")))


def find_gaps(raw: mne.io.BaseRaw, in_file: Sequence[float] = ()) -> Array:
    """Return the index of the first sample after each break in a Raw.

    ``in_file`` are the times in seconds of breaks that no annotation may mark.
    """
    notes = raw.annotations
    marked = np.array([is_gap_mark(text) for text in notes.description], bool)
    times = np.concatenate([notes.onset[marked], in_file])
    # EEGLAB puts its mark half a sample before the first new one.
    samples = np.floor((times - raw.first_time) * raw.info["sfreq"] + 0.75).astype(int)
    return np.unique(samples[(samples > 0) & (samples < raw.n_times)])


def mark_gaps(raw: mne.io.BaseRaw, descriptions: tuple[str, ...]) -> None:
    """Give each break in a Raw those of these annotations that it does not have."""
    notes = raw.annotations
    step = 1 / raw.info["sfreq"]
    for onset in raw.first_time + step * find_gaps(raw):
        present = set(notes.description[np.abs(notes.onset - onset) < step])
        for description in descriptions:
            if description not in present:
                notes.append(onset, 0, description)
