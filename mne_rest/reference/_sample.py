"""A bounded sample of a recording, spread over its length and free of drift."""

import warnings
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import mne
import numpy as np
from scipy.linalg import orth

from .._messages import suppress_info_logs
from .._mne_private import get_data_view, load_if_mixed_rates
from .._typing import Array, Instance
from ..io._export_spec import is_bad_or_edge
from ._covariance import recorded_names
from ._subtract import rows_of

_PIECE = 1.0  # s; without its parabola, such a piece is high-passed near 1 Hz
_SHORTEST, _KEPT = 8, 128  # samples of a piece
_MOST_PIECES, _MOST_VALUES = 300, 2**23  # read at an effort of 1
_MAINS = np.outer([50, 60], [1, 2, 3]).ravel()  # Hz
_FEWEST_PIECES = 32
_AT_ONCE = 4


class Sample(NamedTuple):
    """Covariances of the pieces' first and second halves, and the flat channels."""

    halves: Array
    flat: Array

    @property
    def covariance(self) -> Array:
        """That of the whole sample."""
        return self.halves.sum(axis=0)


def take_sample(
    data: list[Instance],
    names: list[str],
    restored: str | None,
    effort: int = 1,
    mains: bool = True,
) -> Sample:
    """Sample the channels under the average reference.

    BAD annotations and non-finite samples are left out, so it may be all zeros. The
    ``restored`` reference electrode is zero, and does not count as flat.
    ``mains=False`` removes 50 and 60 Hz too.
    """
    recorded = recorded_names(data, names, restored)
    rows = rows_of(names, recorded)
    products = np.zeros((2, len(rows), len(rows)))
    count = 0
    pieces = (
        np.array_split(
            _detrended(*piece, 0 if mains else inst.info["sfreq"]), 2, axis=1
        )
        for inst in map(load_if_mixed_rates, data)
        for piece in _pieces(inst, rows_of(inst.ch_names, recorded), effort)
    )
    while several := list(islice(pieces, _AT_ONCE)):
        for half, parts in zip(products, zip(*several, strict=True), strict=True):
            joined = np.hstack(parts)
            count += joined.shape[1]
            if np.iscomplexobj(joined):
                joined = np.hstack([joined.real, joined.imag])
            half += joined @ joined.T
    flat = np.zeros(len(names), bool)
    halves = np.zeros((2, len(names), len(names)))
    flat[rows] = ~products.any(axis=(0, 1)) & products.any()
    halves[:, rows[:, None], rows] = products / max(count, 1)
    if np.ptp(halves.sum(axis=0)) <= 1e-12 * halves.max():  # All are one signal.
        halves[:] = 0
    halves -= halves.mean(axis=1, keepdims=True)
    return Sample(halves - halves.mean(axis=2, keepdims=True), flat)


def _detrended(times: Array, piece: Array, sfreq: float) -> Array:
    """Return the finite samples less their parabola; a constant gives exact zeros."""
    if not np.isfinite(piece).all():
        finite = np.isfinite(piece).all(axis=0)
        times = times[finite]
        piece = piece[:, finite]
    if len(times) < _SHORTEST:
        return piece[:, :0]
    trends = _trends(times.tobytes(), sfreq)
    piece = piece - piece[:, :1]
    piece -= piece @ trends @ trends.T
    return piece


@lru_cache(4)
def _trends(times: bytes, sfreq: float) -> Array:
    """Return an orthonormal basis of the parabolas and, given a rate, of the mains."""
    samples = np.frombuffer(times)
    shapes = [np.vander(samples / samples[-1], 3)]
    if sfreq:
        phases = 2 * np.pi * np.outer(samples / sfreq, _MAINS)
        shapes += [np.sin(phases), np.cos(phases)]
    return orth(np.hstack(shapes), 1e-9)


@lru_cache(4)
def _kept_samples(length: int) -> Array:
    """Thin a piece unevenly, so that no rhythm, such as the mains, can hide."""
    return np.sort(np.random.default_rng(0).permutation(length)[:_KEPT])


def _pieces(inst: Instance, rows: Array, effort: int) -> Iterator[tuple[Array, Array]]:
    """Yield evenly spread pieces: their samples' numbers, and the channels' values."""
    size = max(round(_PIECE * inst.info["sfreq"]), _SHORTEST)
    affordable = max(_FEWEST_PIECES, _MOST_VALUES // (len(rows) * size))
    pieces = _tiles(inst, size)
    count = min(len(pieces), effort * min(_MOST_PIECES, affordable))
    chosen = ((np.arange(count) + 0.5) * len(pieces) / max(count, 1)).astype(int)
    loaded = -1
    samples = np.empty(0)
    for epoch, start, stop in pieces[chosen]:
        if inst.preload:
            samples = get_data_view(inst)
            piece = (samples[epoch] if samples.ndim == 3 else samples)[:, start:stop]
        elif isinstance(inst, mne.io.BaseRaw):
            piece = inst.get_data(start=start, stop=stop)
        else:
            if epoch != loaded:
                loaded = epoch
                samples = _one_epoch(inst, epoch)
            if not len(samples):  # Rejected only now.
                continue
            piece = samples[0, :, start:stop]
        kept = _kept_samples(stop - start)
        yield kept.astype(float), piece.take(kept, axis=1)[rows]


def _one_epoch(epochs: mne.BaseEpochs, index: int) -> Array:
    with warnings.catch_warnings(), suppress_info_logs():
        warnings.filterwarnings("ignore", "All epochs were dropped")
        return epochs[index].get_data()


def _tiles(inst: Instance, size: int) -> Array:
    """Cut all that is not marked as BAD into rows of epoch, start and stop."""
    if isinstance(inst, mne.io.BaseRaw):
        spans = [(0, start, stop) for start, stop in _good_spans(inst)]
    else:
        n_epochs = len(inst.events) if isinstance(inst, mne.BaseEpochs) else 1
        spans = [(epoch, 0, len(inst.times)) for epoch in range(n_epochs)]
    tiles = [np.empty((0, 3), int)]
    for epoch, start, stop in spans:
        count = max(1, round((stop - start) / size))
        edges = start + np.arange(count + 1) * (stop - start) // count
        tiles.append(np.column_stack([np.full(count, epoch), edges[:-1], edges[1:]]))
    return np.vstack(tiles)


def _good_spans(raw: mne.io.BaseRaw) -> Iterator[tuple[int, int]]:
    """Yield the spans between BAD annotations and joins, in samples."""
    notes = raw.annotations
    sfreq = raw.info["sfreq"]
    start = 0
    marked = zip(
        notes.onset - raw.first_time, notes.duration, notes.description, strict=True
    )
    for onset, duration, text in [*sorted(marked), (raw.n_times / sfreq, 0, "EDGE")]:
        if is_bad_or_edge(text):
            stop = min(round(onset * sfreq), raw.n_times)
            if stop - start >= _SHORTEST:
                yield start, stop
            start = max(start, round((onset + duration) * sfreq))
