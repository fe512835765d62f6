"""Express all references of a recording as matrices on one stack of signals.

The stack holds the electrodes minus their mean, then the mean, the median and the
known truth where they are needed. Every reference, even the median, is linear in it,
so one pass over the stack serves them all. Splitting off the mean keeps a large
common signal from costing precision.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, islice

import mne
import numpy as np

from .._global_state import suppress_info_logs
from .._messages import add_note, format_names, format_option, mention_option, warn
from .._typing import Array, Links
from ..electrodes._name_matching import find_indices
from ..measures import _spectra
from ..measures._reference_matrix import ReferenceMatrix
from ..reference.schemes._scheme import Scheme
from ._bands import BROADBAND, Band, count_ringing_samples, filter_band
from ._regions import Regions
from ._results import Acquisition
from ._segments import Segments

TRUTH = "truth"
_MOST_NEIGHBOURS = 64  # segments on each side that are read to filter one


@dataclass
class Block:
    """A few segments, of shape (n_segments, n_channels, n_times), in volts."""

    recorded: Array
    truth: Array | None
    n_median: int  # the channels of which the stack holds the median, if any
    indices: Array  # of the segments in the recording
    n_bins: int  # of the whole spectrum that is wanted, or 0 if none is
    signals: "Signals"

    @cached_property
    def data(self) -> Array:
        """The stack, of shape (n_segments, n_signals, n_times)."""
        n_segments, n, n_times = self.recorded.shape
        n_true = 0 if self.truth is None else self.truth.shape[1]
        stack = np.empty((n_segments, n + 1 + bool(self.n_median) + n_true, n_times))
        mean = np.mean(self.recorded, axis=1, dtype=float, out=stack[:, n])
        np.subtract(self.recorded, mean[:, None], out=stack[:, :n])
        if self.n_median:
            stack[:, n + 1] = np.median(stack[:, : self.n_median], axis=1)
        if n_true:
            stack[:, -n_true:] = self.truth
        return stack

    @cached_property
    def fourier(self) -> Array:
        """The Hann-windowed coefficients, of shape (n_bins, n_signals, n_segments)."""
        taper = _spectra.make_hann_taper(self.data.shape[-1])
        return _spectra.compute_fourier(self.data, taper, slice(self.n_bins))[..., 0]

    def compute_fourier(self, tapers: Array, bins: Array) -> Array:
        """Return the stack's coefficients, (n_bins, n_signals, n_segments, n_tapers).

        A stack that is linear in the data is formed from their coefficients, which are
        far fewer than their samples.
        """
        if self.n_median or self.truth is not None:
            return _spectra.compute_fourier(self.data, tapers, bins)
        x = _spectra.compute_fourier(self.recorded, tapers, bins)
        mean = x.mean(axis=1, keepdims=True)
        return np.concatenate([x - mean, mean], axis=1)

    def filter(self, band: Band) -> Array:
        """Return the stack in a band, as if a Raw had been filtered before it was cut.

        No segment that is bad or rejected rings into its neighbours.
        """
        segments = self.signals.segments
        ringing = count_ringing_samples(segments.sfreq, band)
        if not (ringing and segments.is_continuous):
            return filter_band(self.data, segments.sfreq, band)
        n_times = len(segments.times)
        reach = min(-(-ringing // n_times), _MOST_NEIGHBOURS)
        near = self.indices[:, None] + np.arange(-reach, reach + 1)
        near = np.unique(near.clip(0, len(segments.starts) - 1))
        wide = self.signals.read_block(near, 0, SkippedSegments())
        is_apart = (np.diff(wide.indices) > 1) | (
            np.diff(segments.runs[wide.indices]) > 0
        )
        for run in np.split(wide.data, np.flatnonzero(is_apart) + 1):
            joined = filter_band(np.hstack(list(run)), segments.sfreq, band, ringing)
            run[:] = np.split(joined, len(run), axis=1)
        return wide.data[np.searchsorted(wide.indices, self.indices)]


@dataclass
class SkippedSegments:
    """The counts of segments that were skipped, and the channels that held NaN."""

    gaps: int = 0
    too_large: int = 0
    channels: dict[str, None] = field(default_factory=dict)

    def warn_or_raise(self, n_kept: int) -> None:
        """Warn about segments with NaN, and raise if no segment is left."""
        if not n_kept and self.too_large:
            raise ValueError(
                f"No segment is left: {self.too_large} exceed "
                f"{format_option('reject')}. Raise it, filter the data, or mark the "
                "channels that cause it as bad."
            )
        if not n_kept and self.gaps:
            raise ValueError(
                "No segment is left: all hold NaN or infinite samples, in "
                f"{format_names(self.channels)}. Mark the faulty channels as bad."
            )
        if not n_kept:
            raise ValueError(
                "No segment is left: all are dropped, or do not fit between the BAD "
                "annotations and boundaries. Use a shorter duration"
                f"{mention_option('duration')}."
            )
        if self.gaps:
            warn(
                f"{self.gaps} of {n_kept + self.gaps} segments are skipped for NaN or "
                f"infinite samples in {format_names(self.channels)}. Mark a channel as "
                "bad to keep its segments."
            )

    def note_rejections(self, n_kept: int) -> None:
        """Note the segments over the amplitude limit, which need no warning."""
        if self.too_large:
            add_note(
                f"{self.too_large} of {n_kept + self.too_large} segments exceed the "
                "amplitude limit, and are skipped."
            )


@dataclass(frozen=True)
class Signals:
    """A recording's segments, with each reference's channels and matrix by label.

    ``links`` are the chosen ones, among any ``regions`` or else among the electrodes.
    """

    segments: Segments
    electrodes: list[str]
    positions: Array | None  # on a head of typical size
    own_positions: Array | None  # in the recording's head frame
    truth: Segments | None
    n_good: int  # The stack begins with all the good electrodes, whatever the picks.
    reject: float | None  # in volts
    acquisition: Acquisition
    has_median: bool
    ch_names: dict[str, list[str]]
    matrices: dict[str, ReferenceMatrix]
    regions: Regions | None = None
    links: Links | None = None

    def describe_acquisition(self) -> Acquisition:
        """Return what the methods say of the recording, with the segments now left."""
        n_used = len(self.segments)
        n_rejected = len(self.segments.starts) - n_used
        return self.acquisition._replace(n_rejected=n_rejected, n_used=n_used)

    def locate_channels(self, label: str) -> Array | None:
        """Return the positions of a reference's channels. A pair's is its midpoint."""
        if self.positions is None or self.ch_names[label] == self.electrodes:
            return self.positions
        ends = np.abs(self.matrices[label].matrix[:, : len(self.electrodes)])
        return ends @ self.positions / 2

    def iter_blocks(
        self, n_bins: int = 0, skipped: SkippedSegments | None = None
    ) -> Iterator[Block]:
        """Yield the segments a few at a time.

        With ``skipped``, the unusable ones are counted there and left out.
        """
        for batch in self.segments.split_batches():
            block = self.read_block(batch, n_bins, skipped)
            if len(block.indices):
                yield block
            del block  # Free it before the next one is read.

    def read_block(
        self, batch: Array, n_bins: int, skipped: SkippedSegments | None
    ) -> Block:
        """Return the segments with these numbers, or with ``skipped`` the usable."""
        data = self.segments.read(batch)
        truth = self.truth.read(batch) if self.truth is not None else None
        if skipped and not (kept := self._find_usable(data, truth, skipped)).all():
            data, batch = data[kept], batch[kept]
            truth = None if truth is None else truth[kept]
        n_median = self.n_good if self.has_median else 0
        return Block(data, truth, n_median, batch, n_bins, self)

    def _find_usable(
        self, data: Array, truth: Array | None, skipped: SkippedSegments
    ) -> Array:
        """Return a mask of the segments without NaN or a range above ``reject``."""
        with np.errstate(invalid="ignore"):
            is_finite = np.isfinite(data.sum(axis=2))
            if truth is not None:
                is_finite[:, : truth.shape[1]] &= np.isfinite(truth.sum(axis=2))
            is_whole = kept = is_finite.all(axis=1)
            if self.reject:
                kept = is_whole & find_within_limit(data, self.reject)
        faulty = compress(self.segments.ch_names, ~is_finite.all(axis=0))
        skipped.channels |= dict.fromkeys(faulty)
        skipped.gaps += int((~is_whole).sum())
        skipped.too_large += int((is_whole & ~kept).sum())
        return kept

    def drop_unusable(self, n_blocks: int | None = None) -> "Signals":
        """Drop the segments with NaN or a range above ``reject``.

        With ``n_blocks``, only so many blocks are read and kept.
        """
        skipped = SkippedSegments()
        blocks = islice(self.iter_blocks(0, skipped), n_blocks)
        kept = [i for block in blocks for i in block.indices]
        skipped.warn_or_raise(len(kept))
        skipped.note_rejections(len(kept))
        return self.select(np.array(kept))

    def iter_segments(self, label: str, band: Band = BROADBAND) -> Iterator[Array]:
        """Yield each segment under one reference, of shape (n_channels, n_times)."""
        for block in self.iter_blocks():
            yield from self.matrices[label](block.filter(band))

    def restrict_to(self, window: Segments) -> "Signals":
        """Return the same signals for other segments or times of the recording."""
        truth = self.truth and replace(self.truth, span=window.span)
        return replace(self, segments=window, truth=truth)

    def select(self, chosen: Array) -> "Signals":
        """Return the same signals for the segments with the given numbers."""
        return self.restrict_to(self.segments.select(chosen))

    def to_epochs(self, label: str, band: Band = BROADBAND) -> mne.EpochsArray:
        """Return the segments under one reference as Epochs, with their events."""
        segments = self.segments
        names = self.ch_names[label]
        data = np.empty((len(segments), len(names), len(segments.times)))
        for i, segment in enumerate(self.iter_segments(label, band)):
            data[i] = segment
        info = mne.create_info(names, segments.sfreq, "eeg")
        event_id = getattr(segments.source, "event_id", None)
        # The constructor refuses events that repeat, and warns of those out of order.
        events = segments.events
        events[:, 0] = np.arange(len(events))
        with suppress_info_logs():
            epochs = mne.EpochsArray(
                data, info, events, segments.times[0], event_id, on_missing="ignore"
            )
        epochs.events = segments.events
        # mne-connectivity warns where there are no annotations at all.
        return epochs.set_annotations(mne.Annotations([], [], []))


def find_within_limit(data: Array, reject: float) -> Array:
    """Mask the segments whose ranges against the average are all within a limit."""
    with np.errstate(invalid="ignore"):
        ranges = np.ptp(data - data.mean(axis=1, keepdims=True), axis=2)
    return ranges.max(axis=1) <= reject


def stack_schemes(
    names: list[str], electrodes: list[str], schemes: dict[str, Scheme], has_truth: bool
) -> tuple[bool, dict[str, list[str]], dict[str, ReferenceMatrix]]:
    """Return whether the stack has the median, and each label's channels and matrix.

    ``names`` are the channels that are read, and begin with the ``electrodes`` to
    analyse.
    """
    n = len(names)
    with_median = any(scheme.kind.subtracts_median for scheme in schemes.values())
    width = n + 2 if with_median else n + 1
    ch_names = {}
    matrices = {}
    if has_truth:
        width += len(electrodes)
        ch_names[TRUTH] = electrodes
        matrices[TRUTH] = ReferenceMatrix(np.eye(width)[-len(electrodes) :])
    for label, scheme in schemes.items():
        inputs = [name for name in scheme.inputs if name in names]
        outputs = electrodes
        if not scheme.kind.keeps_electrodes:
            outputs = _select_pairs(scheme, electrodes)
        rows = find_indices(scheme.outputs, outputs)
        columns = find_indices(scheme.inputs, inputs)
        matrix = np.zeros((len(outputs), width))
        matrix[:, find_indices(names, inputs)] = scheme.matrix[np.ix_(rows, columns)]
        if scheme.kind.subtracts_median:
            matrix[:, n + 1] = -1
        else:
            matrix[:, n] = matrix.sum(axis=1).round(12)
        ch_names[label] = outputs
        matrices[label] = ReferenceMatrix(matrix)
    return with_median, ch_names, matrices


def _select_pairs(scheme: Scheme, electrodes: list[str]) -> list[str]:
    """Return the bipolar pairs of which both ends are among the electrodes."""
    outside = scheme.matrix[:, ~np.isin(scheme.inputs, electrodes)].any(axis=1)
    if len(pairs := np.array(scheme.outputs)[~outside].tolist()) < 2:
        raise ValueError("The picks hold fewer than two bipolar pairs. Pick more.")
    return pairs
