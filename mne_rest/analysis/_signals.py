"""All references of a recording as matrices on one stack of signals.

The stack holds the electrodes minus their mean, then the mean, the median and the
known truth where they are needed. Every reference, even the median, is linear in it,
so one pass over the stack serves them all. Splitting off the mean keeps a large
common signal from costing precision.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._messages import format_names, warn
from .._typing import Array
from ..measures import _spectra
from ..measures._reference_matrix import ReferenceMatrix
from ..reference._schemes import Scheme
from ..reference._subtract import rows_of
from ._segments import Segments

TRUTH = "truth"


@dataclass
class Block:
    """A few segments of the stack, of shape (n_segments, n_signals, n_times)."""

    data: Array
    numbers: Array  # of the segments
    n_bins: int  # up to the highest frequency that is wanted

    @cached_property
    def fourier(self) -> Array:
        """The Hann-windowed coefficients, of shape (n_bins, n_signals, n_segments)."""
        taper = _spectra.make_hann_taper(self.data.shape[-1])
        return _spectra.compute_fourier(self.data, taper, slice(self.n_bins))[..., 0]


@dataclass
class Skipped:
    """What a pass has left out."""

    gaps: int = 0
    too_large: int = 0
    channels: dict[str, None] = field(default_factory=dict)

    def settle(self, n_kept: int) -> None:
        """Warn of it, and refuse if no segment is left."""
        if not n_kept and self.too_large:
            raise ValueError(
                f"No segment is left: {self.too_large} exceed reject. Raise it, filter "
                "the data, or mark the channels that cause it as bad."
            )
        if not n_kept:
            raise ValueError(
                "No segment is left: all are dropped, overlap BAD annotations or hold "
                "NaN. Use a shorter duration, or mark the faulty channels as bad."
            )
        if self.gaps:
            warn(
                f"{self.gaps} of {n_kept + self.gaps} segments are skipped for NaN or "
                f"infinite samples in {format_names(self.channels)}. Mark a channel as "
                "bad to keep its segments."
            )

    def notes(self, n_kept: int) -> list[str]:
        """Say what was asked for, and so needs no warning."""
        count = f"{self.too_large} of {n_kept + self.too_large} segments"
        text = f"{count} exceed the amplitude limit, and are skipped."
        return [text] * bool(self.too_large)


@dataclass(frozen=True)
class Signals:
    """Segments, and for each reference's label its channels and its mix."""

    segments: Segments
    electrodes: list[str]
    positions: Array | None
    truth: Segments | None
    n_median: int  # the channels that it is over, or none
    reject: float | None
    ch_names: dict[str, list[str]]
    matrices: dict[str, ReferenceMatrix]

    def places(self, label: str) -> Array | None:
        """Return where a reference's channels are; a bipolar pair is half way."""
        if self.positions is None or self.ch_names[label] == self.electrodes:
            return self.positions
        ends = np.abs(self.matrices[label].matrix[:, : len(self.electrodes)])
        return ends @ self.positions / 2

    def block(
        self, batch: Array, n_bins: int = 0, skipped: Skipped | None = None
    ) -> Block:
        """Read segments, and note in ``skipped`` those that cannot be used."""
        data = self.segments.read(batch)
        n = len(self.segments.ch_names)
        stack = np.empty(
            (
                len(data),
                next(iter(self.matrices.values())).matrix.shape[1],
                data.shape[2],
            )
        )
        with np.errstate(invalid="ignore"):
            mean = np.mean(data, axis=1, dtype=float, out=stack[:, n])
            np.subtract(data, mean[:, None], out=stack[:, :n])
            if self.n_median:
                stack[:, n + 1] = np.median(stack[:, : self.n_median], axis=1)
            if self.truth is not None:
                stack[:, n + 1 + bool(self.n_median) :] = self.truth.read(batch)
            whole = np.isfinite(stack[:, n:].sum(axis=(1, 2)))
            kept = whole.copy()
            if self.reject:
                kept &= np.ptp(stack[:, :n], axis=2).max(axis=1) <= self.reject
        if kept.all():
            return Block(stack, batch, n_bins)
        if skipped is not None:
            skipped.too_large += int((whole & ~kept).sum())
        if skipped is not None and not whole.all():
            skipped.gaps += int((~whole).sum())
            for each in filter(None, (self.segments, self.truth)):
                faulty = ~np.isfinite(each.read(batch[~whole])).all(axis=(0, 2))
                skipped.channels |= dict.fromkeys(np.array(each.ch_names)[faulty])
        return Block(stack[kept], batch[kept], n_bins)

    def usable(self, notes: list[str] | None = None) -> "Signals":
        """Read all segments, to keep those that can be analysed."""
        skipped = Skipped()
        kept = [
            self.block(batch, 0, skipped).numbers for batch in self.segments.batches()
        ]
        skipped.settle(sum(map(len, kept)))
        if notes is not None:
            notes += skipped.notes(sum(map(len, kept)))
        return self.only(np.concatenate(kept))

    def under(self, label: str) -> Iterator[Array]:
        """Yield each segment under one reference."""
        for batch in self.segments.batches():
            yield from self.matrices[label](self.block(batch).data)

    def within(self, window: Segments) -> "Signals":
        """Restrict to some segments or times."""
        truth = self.truth and replace(self.truth, span=window.span)
        return replace(self, segments=window, truth=truth)

    def only(self, chosen: Array) -> "Signals":
        """Restrict to some segments, by their numbers."""
        return self.within(self.segments.only(chosen))


def stack(
    segments: Segments,
    electrodes: list[str],
    positions: Array | None,
    schemes: dict[str, Scheme],
    truth: Segments | None,
    n_good: int,
    reject: float | None,
) -> Signals:
    """Express the truth and each scheme on the stack, at the electrodes analysed.

    Those are the first of the segments' channels, and ``n_good`` are all electrodes.
    """
    names = segments.ch_names
    n = len(segments.ch_names)
    with_median = any(scheme.kind == "median" for scheme in schemes.values())
    width = n + 1 + with_median + (len(electrodes) if truth is not None else 0)
    ch_names = {}
    matrices = {}
    if truth is not None:
        ch_names[TRUTH] = electrodes
        matrices[TRUTH] = ReferenceMatrix(np.eye(width)[-len(electrodes) :])
    for label, scheme in schemes.items():
        inputs = [name for name in scheme.inputs if name in names]
        outputs = (
            _pairs_among(scheme, electrodes) if scheme.kind == "bipolar" else electrodes
        )
        rows = rows_of(scheme.outputs, outputs)
        columns = rows_of(scheme.inputs, inputs)
        matrix = np.zeros((len(outputs), width))
        matrix[:, rows_of(names, inputs)] = scheme.matrix[np.ix_(rows, columns)]
        if scheme.kind == "median":
            matrix[:, n + 1] = -1
        else:
            matrix[:, n] = matrix.sum(axis=1).round(12)
        ch_names[label] = outputs
        matrices[label] = ReferenceMatrix(matrix)
    return Signals(
        segments,
        electrodes,
        positions,
        truth,
        n_good * with_median,
        reject,
        ch_names,
        matrices,
    )


def _pairs_among(scheme: Scheme, electrodes: list[str]) -> list[str]:
    outside = scheme.matrix[:, ~np.isin(scheme.inputs, electrodes)].any(axis=1)
    if len(pairs := np.array(scheme.outputs)[~outside].tolist()) < 2:
        raise ValueError("The picks hold fewer than two bipolar pairs. Pick more.")
    return pairs
