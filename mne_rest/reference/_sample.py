"""A bounded sample of a recording, spread over its length and free of drift."""

import warnings
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

import mne
import numpy as np

from .._messages import without_progress_notes
from .._mne_private import data_of, readable_in_parts
from .._typing import Array, Instance
from ._covariance import recorded_names
from ._subtract import rows_of

_PIECE = 1.0  # s; without its parabola, such a piece is high-passed near 1 Hz
_SHORTEST, _KEPT = 8, 128  # samples of a piece
_MOST_PIECES, _MOST_VALUES = 300, 2**23  # read at an effort of 1
_FEWEST_PIECES, _AT_ONCE = 32, 4


def sampled_covariance(
    data: list[Instance], names: list[str], restored: str | None, effort: int = 1
) -> tuple[Array, Array]:
    """Return the covariance under the average reference, and which channels are flat.

    BAD annotations and non-finite samples are left out, so it may be all zeros. The
    ``restored`` reference electrode is zero, and does not count as flat.
    """
    recorded = recorded_names(data, names, restored)
    rows = rows_of(names, recorded)
    products, count = np.zeros((len(recorded),) * 2), 0
    pieces = (
        _detrended(*piece)
        for inst in map(readable_in_parts, data)
        for piece in _pieces(inst, rows_of(inst.ch_names, recorded), effort)
    )
    while several := list(islice(pieces, _AT_ONCE)):
        joined = np.hstack(several)
        count += joined.shape[1]
        parts = (
            np.hstack([joined.real, joined.imag]) if np.iscomplexobj(joined) else joined
        )
        products += parts @ parts.T
    flat, total = np.zeros(len(names), bool), np.zeros((len(names),) * 2)
    flat[rows] = ~products.any(axis=0) & products.any()
    total[np.ix_(rows, rows)] = products / max(count, 1)
    if np.ptp(total) <= 1e-12 * total.max():  # All channels are one signal.
        total[:] = 0
    means = total.mean(axis=0)
    return total - means - means[:, None] + means.mean(), flat


def _detrended(times: Array, piece: Array) -> Array:
    """Return the finite samples less their parabola; a constant gives exact zeros."""
    if not np.isfinite(piece).all():
        finite = np.isfinite(piece).all(axis=0)
        times, piece = times[finite], piece[:, finite]
    if len(times) < _SHORTEST:
        return piece[:, :0]
    trends, piece = _trends(times.tobytes()), piece - piece[:, :1]
    piece -= piece @ trends @ trends.T
    return piece


@lru_cache(4)
def _trends(times: bytes) -> Array:
    """Return an orthonormal basis of the parabolas."""
    return np.linalg.qr(np.vander(np.frombuffer(times), 3))[0]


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
    loaded, samples = -1, np.empty(0)
    for epoch, start, stop in pieces[chosen]:
        if inst.preload:
            samples = data_of(inst)
            piece = (samples[epoch] if samples.ndim == 3 else samples)[:, start:stop]
        elif isinstance(inst, mne.io.BaseRaw):
            piece = inst.get_data(start=start, stop=stop)
        else:
            if epoch != loaded:
                loaded, samples = epoch, _one_epoch(inst, epoch)
            if not len(samples):  # Rejected only now.
                continue
            piece = samples[0, :, start:stop]
        kept = _kept_samples(stop - start)
        yield kept.astype(float), piece.take(kept, axis=1)[rows]


def _one_epoch(epochs: mne.BaseEpochs, index: int) -> Array:
    with warnings.catch_warnings(), without_progress_notes():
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
    notes, sfreq, start = raw.annotations, raw.info["sfreq"], 0
    marked = zip(
        notes.onset - raw.first_time, notes.duration, notes.description, strict=True
    )
    for onset, duration, text in [*sorted(marked), (raw.n_times / sfreq, 0, "EDGE")]:
        if text.upper().startswith(("BAD", "EDGE")):
            stop = min(round(onset * sfreq), raw.n_times)
            if stop - start >= _SHORTEST:
                yield start, stop
            start = max(start, round((onset + duration) * sfreq))
