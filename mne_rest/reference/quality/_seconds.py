"""Read a bounded sample of a recording second by second.

The arrays of samples have shape (n_channels, n_seconds, n_samples).
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Array, Instance
from ._sampling import SHORTEST, choose_samples, make_trend_basis, read_span

_STRETCH = 10  # seconds in a row; removing their line is a high-pass near 0.1 Hz
_SHORT_STRETCH = 5  # seconds, up to which a line would take a sway with it
_KEPT = 64  # samples of each second, unless there are many seconds
_MOST_KEPT, _MOST_SCREENED = 12_800, 1_920  # samples in all
_MOST_SECONDS, _FEWEST_SECONDS = 400, 80
_MOST_VALUES = 2**25  # that are read, unless that leaves too few seconds
_ABOVE_RHYTHMS = 30  # Hz
_SILENT = 1e-3  # of the cap's amplitude in its loudest seconds


@dataclass(frozen=True)
class Seconds:
    """Pieces of about one second, which come in stretches of consecutive ones.

    ``times`` are those of the samples within a piece, and ``onsets`` those of the
    pieces within their epoch, both in seconds. A Raw or an Evoked is epoch 0.
    """

    values: Array
    sfreq: float
    times: Array
    onsets: Array
    epochs: Array
    stretches: Array
    is_whole: bool  # whether no more could be read

    def __len__(self) -> int:
        return len(self.onsets)

    def select(self, mask: Array) -> "Seconds":
        """Return the seconds that a mask marks."""
        if mask.all():
            return self
        return replace(
            self,
            values=self.values.compress(mask, axis=1),
            onsets=self.onsets[mask],
            epochs=self.epochs[mask],
            stretches=self.stretches[mask],
        )

    def fill_gaps(self) -> "Seconds":
        """Replace samples at which a channel is NaN by earlier ones of their second.

        Seconds that are mostly such are left out.
        """
        is_finite = np.isfinite(self.values).min(axis=0)
        sources = np.where(is_finite, np.arange(len(self.times)), 0)
        sources = np.maximum.accumulate(sources, axis=1)
        sources = np.maximum(sources, is_finite.argmax(axis=1, keepdims=True))
        values = np.take_along_axis(self.values, sources[None], axis=2)
        return replace(self, values=values).select(is_finite.mean(axis=1) > 0.5)

    def detrend_each(self) -> Array:
        """Return each second without its quadratic trend, so above about 1 Hz."""
        trends = make_trend_basis(self.times.tobytes(), 0)
        values = self.values - self.values[..., :1]  # A constant becomes exactly zero.
        rows = values.reshape(-1, len(self.times))
        rows -= rows @ trends @ trends.T
        return rows.reshape(values.shape)

    def make_mains_basis(self, harmonics: int = 1) -> Array:
        """Return orthonormal columns for 50 and 60 Hz, apart from a second's trend."""
        freqs = np.outer([50, 60], np.arange(1, harmonics + 1)).ravel()
        freqs = np.unique(np.abs(freqs - self.sfreq * np.round(freqs / self.sfreq)))
        # An alias among the brain's own rhythms cannot be told from them.
        freqs = freqs[(freqs > _ABOVE_RHYTHMS) & (2 * freqs < self.sfreq)]
        if 8 * len(freqs) > len(self.times):  # They would take too much else with them.
            freqs = freqs[:0]
        phases = 2 * np.pi * np.outer(self.times, freqs)
        trends = make_trend_basis(self.times.tobytes(), 0)
        shapes = np.hstack([trends, np.sin(phases), np.cos(phases)])
        return np.linalg.qr(shapes)[0][:, trends.shape[1] :]

    def detrend_stretches(self) -> Array:
        """Return each stretch without its line, so above about 0.1 Hz."""
        _, firsts, counts = np.unique(
            self.stretches, return_index=True, return_counts=True
        )

        def average(x: Array) -> Array:
            """Return for each second the mean of its stretch, along the last axis."""
            return (np.add.reduceat(x, firsts, axis=-1) / counts).repeat(counts, -1)

        onsets = self.onsets - average(self.onsets)
        times = self.times - self.times.mean()
        means = self.values.mean(axis=2)
        products = means * onsets + self.values @ times / len(times)
        slopes = average(products) / (average(onsets**2) + times.var())
        slopes *= counts.repeat(counts) > _SHORT_STRETCH
        lines = np.stack([average(means) + slopes * onsets, slopes], axis=2)
        fitted = lines.reshape(-1, 2) @ np.vstack([np.ones_like(times), times])
        fitted = fitted.reshape(self.values.shape)
        return np.subtract(self.values, fitted, out=fitted)


def read_seconds(
    inst: Instance, rows: Array, spans: Array, screen: bool = False
) -> Seconds:
    """Read evenly spread seconds of some channels, from the first to the last.

    ``spans`` are rows of an epoch, a start and a stop, in samples. Nothing else is
    read. To ``screen`` a recording, fewer seconds are read and fewer samples kept.
    """
    sfreq = inst.info["sfreq"]
    longest = (spans[:, 2] - spans[:, 1]).max(initial=0)
    size = round(sfreq)
    if longest < _STRETCH * size:  # An epoch is cut into equal pieces.
        size = longest // max(1, round(longest / sfreq))
    size = max(size, SHORTEST)
    affordable = 0 if screen else _MOST_VALUES // (len(rows) * size)
    wanted = np.clip(affordable, _FEWEST_SECONDS, _MOST_SECONDS)
    every = _list_stretches(spans, size)
    count = min(len(every), wanted * len(every) // max(1, every[:, 2].sum()))
    # The last is among them, since a fault that begins late usually stays.
    chosen = np.linspace(0, len(every) - 1, count).round().astype(int)
    epochs, starts, counts = every[chosen].T
    n_kept = (_MOST_SCREENED if screen else _MOST_KEPT) // max(1, counts.sum())
    kept = choose_samples(size, min(_KEPT, n_kept))
    values = np.empty((len(rows), counts.sum(), len(kept)))
    firsts = np.cumsum(counts) - counts
    for epoch, start, count, first in zip(epochs, starts, counts, firsts, strict=True):
        data = read_span(inst, epoch, start, start + count * size)
        data = data.reshape(len(data), count, size)[..., kept][rows]
        if np.iscomplexobj(data):  # This only turns an analytic signal's phase.
            data = data.real + data.imag
        values[:, first : first + count] = data
    within = np.arange(counts.sum()) - firsts.repeat(counts)
    return Seconds(
        values,
        sfreq,
        kept / sfreq,
        (starts.repeat(counts) + size * within) / sfreq,
        epochs.repeat(counts),
        np.arange(len(counts)).repeat(counts),
        len(chosen) == len(every) and n_kept >= _KEPT,
    )


def _list_stretches(spans: Array, size: int) -> Array:
    """Return rows of an epoch, a start and a number of pieces of ``size`` samples."""
    stretches = []
    for epoch, start, stop in spans.tolist():
        n_pieces = (stop - start) // size
        count = -(-n_pieces // _STRETCH)
        for i in range(count):
            first, end = i * n_pieces // count, (i + 1) * n_pieces // count
            stretches.append((epoch, start + first * size, end - first))
    return np.array(stretches, int).reshape(-1, 3)


def compute_rms(values: Array) -> Array:
    """Return each channel's amplitude in each second, as (n_channels, n_seconds)."""
    return np.sqrt(np.einsum("ijk,ijk->ij", values, values) / values.shape[2])


def find_silent_seconds(rms: Array) -> Array:
    """Mask the seconds in which the whole cap records nothing, as in a padding."""
    level = np.percentile(rms, 75, axis=0)
    return level < _SILENT * np.percentile(level, 98)
