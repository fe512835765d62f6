"""A recording as equal segments, read a few at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import mne
import numpy as np

from .._checks import is_number
from .._messages import listed, warn, without_progress_notes
from .._typing import Array, Instance
from ..reference._subtract import rows_of

DEFAULT_DURATION = 2.0  # s
_BLOCK_VALUES = 1_000_000  # samples in memory at once


@dataclass(frozen=True)
class Segments:
    """Some of the epochs, times and channels of an Epochs that is never changed."""

    epochs: mne.BaseEpochs
    ch_names: list[str]
    chosen: Array
    span: slice
    first_sample: int | None  # of the Raw that was cut, if one was

    def __len__(self) -> int:
        return len(self.chosen)

    @property
    def sfreq(self) -> float:
        """The sampling rate."""
        return self.epochs.info["sfreq"]

    @property
    def times(self) -> Array:
        """The times within one segment."""
        return self.epochs.times[self.span]

    @property
    def freqs(self) -> Array:
        """The Fourier frequencies of one segment."""
        return np.fft.rfftfreq(len(self.times), 1 / self.sfreq)

    @property
    def duration(self) -> float:
        """The length of one segment, in seconds."""
        return len(self.times) / self.sfreq

    def batches(self) -> list[Array]:
        """Split the chosen epochs into groups that are read together."""
        size = max(1, _BLOCK_VALUES // (len(self.ch_names) * len(self.epochs.times)))
        return np.split(self.chosen, range(size, len(self), size))

    def read(self, batch: Array) -> Array:
        """Return shape (n_segments, n_channels, n_times)."""
        picks = rows_of(self.epochs.ch_names, self.ch_names)
        with without_progress_notes():
            data = self.epochs.get_data(picks, batch)[..., self.span]
        if np.iscomplexobj(data):
            raise ValueError("The data are complex. Pass them before apply_hilbert.")
        return data.astype(float, copy=False)

    def cropped(
        self, tmin: float | None, tmax: float | None, least: int = 2
    ) -> "Segments":
        """Keep the times from tmin to tmax, both included."""
        half = 0.5 / self.sfreq
        low, high = -np.inf if tmin is None else tmin, np.inf if tmax is None else tmax
        times = self.epochs.times
        kept = np.flatnonzero((times >= low - half) & (times < high + half))
        if len(kept) < least:
            raise ValueError(
                f"tmin and tmax must enclose {least} or more of the samples from "
                f"{times[0]:g} to {times[-1]:g} s."
            )
        return replace(self, span=slice(kept[0], kept[-1] + 1))

    def windows(self, length: float, step: float) -> Iterator[tuple[float, "Segments"]]:
        """Slide along a Raw, or along the time within epochs. Yields the centres."""
        size, hop = round(length * self.sfreq), max(1, round(step * self.sfreq))
        n_times = len(self.times)
        if self.first_sample is not None:
            onsets = self.epochs.events[self.chosen, 0] - self.first_sample
            shortest, total = n_times, onsets[-1] + n_times
            # Coupling is biased by the number of segments, so all windows hold as many.
            size, hop = size - size % n_times, max(n_times, hop - hop % n_times)
        else:
            shortest, total = 4, n_times
        if not shortest <= size <= total:
            raise ValueError(
                f"window must be from {shortest / self.sfreq:g} to "
                f"{total / self.sfreq:g} s here, not {length:g}."
            )
        for start in range(0, total - size + 1, hop):
            if self.first_sample is None:
                first = self.span.start + start
                window = replace(self, span=slice(first, first + size))
                yield float(window.times.mean()), window
            elif (
                inside := (onsets >= start) & (onsets + n_times <= start + size)
            ).any():
                centre = (start + size / 2) / self.sfreq
                yield centre, replace(self, chosen=self.chosen[inside])


def check_seconds(name: str, value: float | None) -> None:
    """Raise unless a length of time is positive or left out."""
    if value is not None and not (is_number(value) and value > 0):
        raise ValueError(f"{name} must be a positive number of seconds, not {value!r}.")


def cut(inst: Instance, ch_names: list[str], duration: float | None) -> Segments:
    """Cut Raw outside its BAD annotations, or wrap epochs. Skips segments with gaps."""
    check_seconds("duration", duration)
    if isinstance(inst, mne.io.BaseRaw):
        with mne.use_log_level("error"):
            epochs, first = (
                _fixed_length(inst, duration or DEFAULT_DURATION),
                inst.first_samp,
            )
    elif duration is None:
        epochs, first = as_epochs(inst), None
    else:
        raise ValueError("duration cuts Raw only. For epochs, use tmin and tmax.")
    everything = slice(0, len(epochs.times))
    return without_gaps(
        Segments(epochs, ch_names, np.arange(len(epochs)), everything, first)
    )


def as_epochs(inst: mne.BaseEpochs | mne.Evoked) -> mne.BaseEpochs:
    """Return epochs whose number is known, without changing the instance."""
    with mne.use_log_level("error"):
        if isinstance(inst, mne.Evoked):
            return mne.EpochsArray(
                inst.data[None], inst.info, tmin=inst.tmin, proj=False
            )
        return inst if inst.preload else inst.copy().drop_bad()


def _fixed_length(raw: mne.io.BaseRaw, duration: float) -> mne.Epochs:
    size = round(duration * raw.info["sfreq"])
    if not 4 <= size <= raw.n_times:
        raise ValueError(
            f"Segments of {duration:g} s do not fit this recording of "
            f"{raw.n_times / raw.info['sfreq']:g} s. Choose another duration."
        )
    onsets = raw.first_samp + size * np.arange(raw.n_times // size)
    events = np.column_stack([onsets, np.zeros_like(onsets), np.ones_like(onsets)])
    tmax = (size - 1) / raw.info["sfreq"]
    epochs = mne.Epochs(raw, events, tmin=0, tmax=tmax, baseline=None, proj=False)
    return epochs.drop_bad()


def without_gaps(segments: Segments) -> Segments:
    """Skip the segments with NaN or infinite samples, and refuse if none is left."""
    kept, faulty = [], np.zeros(len(segments.ch_names), bool)
    for batch in segments.batches() if len(segments) else ():
        with np.errstate(invalid="ignore"):
            gaps = ~np.isfinite(segments.read(batch).sum(axis=-1))
        kept.append(batch[gaps.sum(axis=1) == 0])
        faulty |= gaps.any(axis=0)
    chosen = np.concatenate([segments.chosen[:0], *kept])
    if not len(chosen):
        raise ValueError(
            "No segment is left: all are dropped, overlap BAD annotations or hold NaN. "
            "Use a shorter duration, or mark the faulty channels as bad."
        )
    if faulty.any():
        names = listed(np.array(segments.ch_names)[faulty])
        warn(
            f"{len(segments) - len(chosen)} of {len(segments)} segments are skipped "
            f"for NaN or infinite samples in {names}. Mark a channel as bad to keep "
            "its segments."
        )
    return replace(segments, chosen=chosen)
