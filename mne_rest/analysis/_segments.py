"""Cut a recording into equal segments, and read a few of them at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import mne
import numpy as np

from .._gaps import find_gaps, iter_good_spans
from .._global_state import suppress_info_logs
from .._messages import choose_wording, mention_option
from .._mne_private import get_data_view, make_readable
from .._typing import Array, Instance
from ..electrodes._name_matching import find_indices
from ..reference._source import read_header

DEFAULT_DURATION = 2.0  # s
_BLOCK_VALUES, _BLOCK_SEGMENTS = 2_500_000, 64  # in memory at once
_AHEAD = 2**18  # values


def _slice_if_consecutive(indices: Array) -> Array | slice:
    """Return consecutive indices as a slice, which selects without a copy."""
    if len(indices) and (np.diff(indices) == 1).all():
        return slice(indices[0], indices[-1] + 1)
    return indices


class _SegmentReader:
    """A reader of some channels' segments, which reads ahead in a Raw's file."""

    def __init__(
        self, inst: Instance, ch_names: list[str], starts: Array, size: int
    ) -> None:
        self.inst = inst
        self.starts = starts
        self.size = size
        self.rows = find_indices(inst.ch_names, ch_names)
        self.row_index = _slice_if_consecutive(self.rows)
        self.held = range(0)
        self.data = np.empty(0)

    def __call__(self, batch: Array) -> Array:
        inst = self.inst
        if isinstance(inst, mne.io.BaseRaw):
            starts = self.starts[batch]
            runs = np.split(starts, np.flatnonzero(np.diff(starts) != self.size) + 1)
            parts = [self._read_samples(run[0], run[-1] + self.size) for run in runs]
            data = np.hstack(parts) if len(parts) > 1 else parts[0]
            return data.reshape(len(data), -1, self.size).swapaxes(0, 1)
        if isinstance(inst, mne.Evoked):
            return inst.data[None, self.rows]
        if inst.preload:
            epochs = _slice_if_consecutive(batch)
            if isinstance(epochs, slice):
                return get_data_view(inst)[epochs, self.row_index]
            return get_data_view(inst)[batch[:, None], self.rows]
        with suppress_info_logs():
            return inst.get_data(self.rows, batch)

    def _read_samples(self, start: int, stop: int) -> Array:
        """Return a Raw's samples from start to stop, as (n_channels, n_times)."""
        if self.inst.preload:
            return get_data_view(self.inst)[self.row_index, start:stop]
        if start < self.held.start or stop > self.held.stop:
            ahead = min(start + _AHEAD // len(self.rows), self.inst.n_times)
            self.held = range(start, max(stop, ahead))
            self.data = self.inst.get_data(self.rows, start, self.held.stop)
        return self.data[:, start - self.held.start : stop - self.held.start]


@dataclass(frozen=True)
class Segments:
    """A choice of epochs, or of a Raw's pieces, and of their times.

    ``starts`` holds the sample at which each segment starts, which is 0 for epochs.
    ``chosen`` holds the numbers of the segments, and ``span`` selects from their
    ``whole_times``, in seconds. Segments with one number in ``runs`` follow each other
    without a gap or a boundary.
    """

    source: Instance
    ch_names: list[str]
    starts: Array
    chosen: Array
    whole_times: Array
    span: slice
    reader: _SegmentReader
    runs: Array

    def __len__(self) -> int:
        return len(self.chosen)

    @property
    def is_continuous(self) -> bool:
        """Whether the segments were cut from a Raw."""
        return isinstance(self.source, mne.io.BaseRaw)

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return self.source.info["sfreq"]

    @property
    def times(self) -> Array:
        """The times within one segment, in seconds."""
        return self.whole_times[self.span]

    @property
    def freqs(self) -> Array:
        """The Fourier frequencies of one segment, in Hz."""
        return np.fft.rfftfreq(len(self.times), 1 / self.sfreq)

    @property
    def duration(self) -> float:
        """The length of one segment, in seconds."""
        return len(self.times) / self.sfreq

    @property
    def events(self) -> Array:
        """The segments' events, of shape (n_segments, 3), as Epochs have them."""
        if isinstance(self.source, mne.BaseEpochs):
            return self.source.events[self.chosen]
        onsets = getattr(self.source, "first_samp", 0) + self.starts[self.chosen]
        return np.column_stack([onsets, np.zeros_like(onsets), np.ones_like(onsets)])

    def select(self, chosen: Array) -> "Segments":
        """Return the segments with the given numbers."""
        return replace(self, chosen=chosen)

    def list_spans(self) -> Array:
        """Return rows of an epoch, a start and a stop, with adjacent ones joined."""
        starts = self.starts[self.chosen] + self.span.start
        stops = starts + len(self.times)
        if not self.is_continuous:
            return np.column_stack([self.chosen, starts, stops])
        is_apart = starts[1:] != stops[:-1]
        starts, stops = starts[np.r_[True, is_apart]], stops[np.r_[is_apart, True]]
        return np.column_stack([0 * starts, starts, stops])

    def read_from(self, inst: Instance | None) -> "Segments":
        """Return the same segments of a recording that was opened again, or of none."""
        if inst is None:
            return replace(self, source=None, reader=cast(_SegmentReader, None))
        inst = make_readable(inst)
        reader = _SegmentReader(inst, self.ch_names, self.starts, len(self.whole_times))
        return replace(self, source=inst, reader=reader)

    def split_batches(self) -> list[Array]:
        """Split the chosen segments into groups that are read together."""
        values = len(self.ch_names) * len(self.whole_times)
        size = min(max(1, _BLOCK_VALUES // values), _BLOCK_SEGMENTS)
        return [self.chosen[i : i + size] for i in range(0, len(self), size)]

    def read(self, batch: Array) -> Array:
        """Return a batch as (n_segments, n_channels, n_times). Do not change it."""
        data = self.reader(batch)[..., self.span]
        if np.iscomplexobj(data):
            raise ValueError("The data are complex. Pass them before apply_hilbert.")
        return data

    def crop(
        self, tmin: float | None, tmax: float | None, least: int = 2
    ) -> "Segments":
        """Keep the times from tmin to tmax, rounded to samples as MNE does."""
        low = -np.inf if tmin is None else np.round(tmin * self.sfreq) - 0.5
        high = np.inf if tmax is None else np.round(tmax * self.sfreq) + 0.5
        times = self.whole_times
        is_inside = (times >= low / self.sfreq) & (times <= high / self.sfreq)
        kept = np.flatnonzero(is_inside)
        if len(kept) < least:
            raise ValueError(
                f"tmin and tmax must enclose {least} or more of the samples from "
                f"{times[0]:g} to {times[-1]:g} s."
            )
        return replace(self, span=slice(kept[0], kept[-1] + 1))

    def iter_windows(
        self, length: float, step: float
    ) -> Iterator[tuple[float, "Segments"]]:
        """Yield the centre in seconds and the segments of each sliding window.

        Windows slide along a Raw, and along the time within epochs.
        """
        n_times = len(self.times)
        # Coupling is biased by the number of segments, so all windows hold as many.
        unit = n_times if self.is_continuous else 1
        size = round(length * self.sfreq) // unit
        hop = max(1, round(step * self.sfreq) // unit)
        # A segment belongs to the windows that hold its centre.
        places = (self.starts[self.chosen] + unit // 2) // unit
        shortest, total = (1, places[-1] + 1) if self.is_continuous else (4, n_times)
        if not shortest <= size <= total:
            raise ValueError(
                f"window must be from {shortest * unit / self.sfreq:g} to "
                f"{total * unit / self.sfreq:g} s here, not {length:g}."
            )
        for start in range(0, total - size + 1, hop):
            if not self.is_continuous:
                first = self.span.start + start
                window = replace(self, span=slice(first, first + size))
                yield float(window.times.mean()), window
                continue
            first, stop = places.searchsorted([start, start + size])
            if first < stop:
                centre = (start + size / 2) * unit / self.sfreq
                yield centre, self.select(self.chosen[first:stop])


def make_segments(
    inst: Instance, ch_names: list[str], duration: float | None
) -> Segments:
    """Cut each good span of a Raw from its start, or wrap epochs as they are."""
    inst, sfreq = make_readable(inst), inst.info["sfreq"]
    if isinstance(inst, mne.io.BaseRaw):
        size = round((duration := duration or DEFAULT_DURATION) * sfreq)
        if not 4 <= size <= inst.n_times:
            raise ValueError(
                f"Segments of {duration:g} s do not fit this recording of "
                f"{inst.n_times / sfreq:g} s. Choose another duration"
                f"{mention_option('duration')}."
            )
        times = np.arange(size) / sfreq
        gaps = find_gaps(inst, read_header(inst).find_unmarked_gaps(inst))
        spans = iter_good_spans(inst, ("BAD",), gaps)
        cuts = [range(a, b - size + 1, size) for a, b in spans]
        starts = np.array([i for each in cuts for i in each], int)
        runs = np.repeat(np.arange(len(cuts)), np.array([*map(len, cuts)], int))
    elif duration is not None:
        raise ValueError(
            "duration cuts Raw only. "
            + choose_wording(
                "For epochs, use tmin and tmax.", "For epochs, leave --duration out."
            )
        )
    else:
        times = inst.times
        starts = np.zeros(len(getattr(inst, "events", [0])), int)
        runs = np.arange(len(starts))
    reader = _SegmentReader(inst, ch_names, starts, len(times))
    chosen = np.arange(len(starts))
    span = slice(0, len(times))
    return Segments(inst, ch_names, starts, chosen, times, span, reader, runs)
