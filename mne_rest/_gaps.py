"""Find where a continuous recording was paused or joined, and mark it."""

import re
from collections.abc import Iterable, Iterator, Sequence

import mne
import numpy as np

from ._typing import Array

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


def iter_good_spans(
    raw: mne.io.BaseRaw, prefixes: tuple[str, ...], gaps: Iterable[int] = ()
) -> Iterator[tuple[int, int]]:
    """Yield the first and end samples of a Raw's spans between gaps and annotations.

    Those annotations count that begin with one of the upper-case ``prefixes``.
    """
    notes = raw.annotations
    times = notes.onset[:, None] + np.outer(np.nan_to_num(notes.duration), [0, 1])
    samples = np.rint((times - raw.first_time) * raw.info["sfreq"]).astype(int)
    counts = [text.upper().startswith(prefixes) for text in notes.description]
    marked = samples[np.array(counts, bool)].clip(0, raw.n_times).tolist()
    good_from = 0
    for start, stop in sorted(marked + [[each, each] for each in (*gaps, raw.n_times)]):
        if start > good_from:
            yield good_from, start
        good_from = max(good_from, stop)
