"""A recording as equal segments, read a few at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import mne
import numpy as np

from .._checks import is_number
from .._messages import suppress_info_logs
from .._mne_private import get_data_view, load_if_mixed_rates
from .._typing import Array, Instance
from ..reference._subtract import rows_of

DEFAULT_DURATION = 2.0  # s
_BLOCK_VALUES, _BLOCK_SEGMENTS = 2_500_000, 64  # in memory at once
_AHEAD = 2**18  # values


class _Reader:
    """Some channels of a recording. A Raw's file is read ahead, for sliding windows."""

    def __init__(self, inst: Instance, ch_names: list[str], size: int) -> None:
        self.inst = inst
        self.size = size
        self.rows = rows_of(inst.ch_names, ch_names)
        self.held = range(0)
        self.data = np.empty(0)

    def __call__(self, batch: Array) -> Array:
        inst = self.inst
        if isinstance(inst, mne.io.BaseRaw):
            runs = np.split(batch, np.flatnonzero(np.diff(batch) != 1) + 1)
            parts = [self._run(run[0], run[-1] + 1) for run in runs]
            data = np.hstack(parts) if len(parts) > 1 else parts[0]
            return data.reshape(len(data), -1, self.size).swapaxes(0, 1)
        if isinstance(inst, mne.Evoked):
            return inst.data[None, self.rows]
        if inst.preload:
            return get_data_view(inst)[batch[:, None], self.rows]
        with suppress_info_logs():
            return inst.get_data(self.rows, batch)

    def _run(self, first: int, stop: int) -> Array:
        if self.inst.preload:
            return get_data_view(self.inst)[
                self.rows, first * self.size : stop * self.size
            ]
        if first not in self.held or stop > self.held.stop:
            ahead = first + _AHEAD // (len(self.rows) * self.size)
            self.held = range(
                first, max(stop, min(ahead, self.inst.n_times // self.size))
            )
            self.data = self.inst.get_data(
                self.rows, first * self.size, self.held.stop * self.size
            )
        start = (first - self.held.start) * self.size
        return self.data[:, start : start + (stop - first) * self.size]


@dataclass(frozen=True)
class Segments:
    """Some of the epochs, or of a Raw's consecutive pieces, and some of their times."""

    source: Instance
    ch_names: list[str]
    chosen: Array
    whole_times: Array
    span: slice
    reader: _Reader

    def __len__(self) -> int:
        return len(self.chosen)

    @property
    def continuous(self) -> bool:
        """Whether a Raw was cut."""
        return isinstance(self.source, mne.io.BaseRaw)

    @property
    def sfreq(self) -> float:
        """The sampling rate."""
        return self.source.info["sfreq"]

    @property
    def times(self) -> Array:
        """The times within one segment."""
        return self.whole_times[self.span]

    @property
    def freqs(self) -> Array:
        """The Fourier frequencies of one segment."""
        return np.fft.rfftfreq(len(self.times), 1 / self.sfreq)

    @property
    def duration(self) -> float:
        """The length of one segment, in seconds."""
        return len(self.times) / self.sfreq

    def only(self, chosen: Array) -> "Segments":
        """Return some of the segments, by their numbers."""
        return replace(self, chosen=chosen)

    def batches(self) -> list[Array]:
        """Split the chosen segments into groups that are read together."""
        values = len(self.ch_names) * len(self.whole_times)
        size = min(max(1, _BLOCK_VALUES // values), _BLOCK_SEGMENTS)
        return [self.chosen[i : i + size] for i in range(0, len(self), size)]

    def read(self, batch: Array) -> Array:
        """Return shape (n_segments, n_channels, n_times), which must not be changed."""
        data = self.reader(batch)[..., self.span]
        if np.iscomplexobj(data):
            raise ValueError("The data are complex. Pass them before apply_hilbert.")
        return data

    def cropped(
        self, tmin: float | None, tmax: float | None, least: int = 2
    ) -> "Segments":
        """Keep the times from tmin to tmax, rounded to samples as MNE does."""
        low, high = (
            (np.round(time * self.sfreq) + side / 2) / self.sfreq
            if time is not None
            else side * np.inf
            for time, side in ((tmin, -1), (tmax, 1))
        )
        times = self.whole_times
        kept = np.flatnonzero((times >= low) & (times <= high))
        if len(kept) < least:
            raise ValueError(
                f"tmin and tmax must enclose {least} or more of the samples from "
                f"{times[0]:g} to {times[-1]:g} s."
            )
        return replace(self, span=slice(kept[0], kept[-1] + 1))

    def windows(self, length: float, step: float) -> Iterator[tuple[float, "Segments"]]:
        """Slide along a Raw, or along the time within epochs. Yields the centres."""
        n_times = len(self.times)
        # Coupling is biased by the number of segments, so all windows hold as many.
        unit = n_times if self.continuous else 1
        size = round(length * self.sfreq) // unit
        hop = max(1, round(step * self.sfreq) // unit)
        shortest, total = (1, self.chosen[-1] + 1) if self.continuous else (4, n_times)
        if not shortest <= size <= total:
            raise ValueError(
                f"window must be from {shortest * unit / self.sfreq:g} to "
                f"{total * unit / self.sfreq:g} s here, not {length:g}."
            )
        for start in range(0, total - size + 1, hop):
            if not self.continuous:
                first = self.span.start + start
                window = replace(self, span=slice(first, first + size))
                yield float(window.times.mean()), window
            elif len(
                inside := self.chosen[
                    slice(*self.chosen.searchsorted([start, start + size]))
                ]
            ):
                yield (start + size / 2) * unit / self.sfreq, self.only(inside)


def check_seconds(name: str, value: float | None) -> None:
    """Raise unless a length of time is positive or left out."""
    if value is not None and not (is_number(value) and value > 0):
        raise ValueError(f"{name} must be a positive number of seconds, not {value!r}.")


def cut(inst: Instance, ch_names: list[str], duration: float | None) -> Segments:
    """Cut Raw outside its BAD annotations, or wrap epochs without changing them."""
    check_seconds("duration", duration)
    inst, sfreq = load_if_mixed_rates(inst), inst.info["sfreq"]
    if isinstance(inst, mne.io.BaseRaw):
        size = round((duration := duration or DEFAULT_DURATION) * sfreq)
        if not 4 <= size <= inst.n_times:
            raise ValueError(
                f"Segments of {duration:g} s do not fit this recording of "
                f"{inst.n_times / sfreq:g} s. Choose another duration."
            )
        times = np.arange(size) / sfreq
        chosen = _outside_bad_spans(inst, size)
    elif duration is not None:
        raise ValueError("duration cuts Raw only. For epochs, use tmin and tmax.")
    else:
        if not inst.preload:  # Its rejections may be pending.
            with suppress_info_logs():
                (inst := inst.copy()).drop_bad()  # MNE 1.10 may return None.
        times = inst.times
        chosen = np.arange(len(getattr(inst, "events", [0])))
    reader = _Reader(inst, ch_names, len(times))
    return Segments(inst, ch_names, chosen, times, slice(0, len(times)), reader)


def _outside_bad_spans(raw: mne.io.BaseRaw, size: int) -> Array:
    """Return the pieces that :class:`mne.Epochs` would keep."""
    edges = size * np.arange(raw.n_times // size + 1) / raw.info["sfreq"]
    good = np.ones(len(edges) - 1, bool)
    notes = raw.annotations
    for onset, length, text in zip(
        notes.onset - raw.first_time, notes.duration, notes.description, strict=True
    ):
        if text.lower().startswith("bad"):
            first = edges[1:].searchsorted(onset, "right")
            good[first : edges.searchsorted(onset + np.nan_to_num(length))] = False
    return np.flatnonzero(good)
