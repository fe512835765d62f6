"""Read the covariance of recordings, from a bounded sample or from all of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import mne
import numpy as np
from scipy.linalg import orth

from ..._gaps import iter_good_spans
from ..._global_state import suppress_info_logs
from ..._messages import format_names
from ..._mne_private import get_data_view, make_readable
from ..._samples import iter_blocks
from ..._typing import Array, Instance
from ...electrodes._name_matching import find_indices

_PIECE = 1.0  # s; detrending such a piece is a high-pass near 1 Hz
SHORTEST, _KEPT = 8, 128  # samples of a piece
_MOST_PIECES, _MOST_VALUES = 2400, 2**23  # the latter for every eighth piece
_MAINS = np.outer([50, 60], [1, 2, 3]).ravel()  # Hz
_FEWEST_PIECES = 256
_EXCERPT_PIECES = 8
_AT_ONCE = 4
_BLOCK = 10.0  # s


@dataclass(frozen=True)
class ElectrodeMap:
    """The electrodes whose data are checked, as ``matrix @ channels``.

    A reference electrode is known without being a channel: against itself it is zero,
    and one of a linked pair is minus the other. ``matrix`` has shape (n_names,
    n_channels). Without it, every electrode is the channel of its name.
    """

    names: list[str]
    inputs: list[str] | None = None
    matrix: Array | None = None

    @property
    def channels(self) -> list[str]:
        """The channels to read."""
        return self.names if self.inputs is None else self.inputs

    def apply(self, values: Array) -> Array:
        """Map an array of shape (..., n_channels, k) to (..., n_names, k)."""
        return values if self.matrix is None else self.matrix @ values

    def locate(self, positions: dict[str, Array]) -> Array:
        """Return the electrodes' positions, which are NaN where they are unknown."""
        return np.array([positions.get(name, [np.nan] * 3) for name in self.names])

    def check_present(self, data: Sequence[Instance]) -> None:
        """Raise unless every recording has all the channels."""
        for inst in data:
            present = set(inst.ch_names)
            if missing := [name for name in self.channels if name not in present]:
                raise ValueError(
                    f"One of the recordings has no channel {format_names(missing)}."
                )


def sample_covariance(
    data: list[Instance], electrodes: ElectrodeMap, mains: bool = True
) -> Array:
    """Return the covariance of short pieces that are spread over the recordings.

    It is in V², under the average reference. BAD annotations and non-finite samples are
    left out, so it may be all zeros. ``mains=False`` also removes 50 and 60 Hz.
    """
    electrodes.check_present(data)
    channels = electrodes.channels
    products = np.zeros((len(channels), len(channels)))
    count = 0

    def iter_detrended() -> Iterator[Array]:
        """Yield each piece without its trend."""
        for inst in map(make_readable, data):
            rows = find_indices(inst.ch_names, channels)
            for times, piece in _iter_pieces(inst, rows, _MOST_PIECES):
                yield _detrend(times, piece, 0 if mains else inst.info["sfreq"])

    pieces = iter_detrended()
    while several := list(islice(pieces, _AT_ONCE)):
        joined = np.hstack(several)
        count += joined.shape[1]
        products += (joined @ joined.conj().T).real
    return to_average_reference(
        electrodes.apply(electrodes.apply(products).T) / max(count, 1)
    )


def to_average_reference(products: Array) -> Array:
    """Return covariances, of shape (..., n, n), under the average reference."""
    if np.ptp(products) <= 1e-12 * products.max():  # All channels are one signal.
        return np.zeros_like(products)
    products = products - products.mean(axis=-1, keepdims=True)
    return products - products.mean(axis=-2, keepdims=True)


def read_excerpt(inst: Instance, names: list[str]) -> Array:
    """Return finite samples from all over a recording, as (n_names, n_times)."""
    rows = find_indices(inst.ch_names, names)
    pieces = _iter_pieces(make_readable(inst), rows, _EXCERPT_PIECES)
    excerpt = np.hstack([np.empty((len(names), 0)), *(piece for _, piece in pieces)])
    return excerpt.compress(np.isfinite(excerpt).all(axis=0), axis=1)


def _detrend(times: Array, piece: Array, sfreq: float) -> Array:
    """Return a piece's finite samples without their quadratic trend.

    A constant channel becomes exactly zero. Given ``sfreq``, the mains go too.
    """
    if not np.isfinite(piece.sum()):
        finite = np.isfinite(piece).all(axis=0)
        times = times[finite]
        piece = piece[:, finite]
    if len(times) < SHORTEST:
        return piece[:, :0]
    trends = make_trend_basis(times.tobytes(), sfreq)
    piece = piece - piece[:, :1]
    return piece - piece @ trends @ trends.T


@lru_cache(4)
def make_trend_basis(times: bytes, sfreq: float) -> Array:
    """Return an orthonormal basis of quadratics and, given a rate, of the mains."""
    samples = np.frombuffer(times)
    shapes = [np.vander(samples / samples[-1], 3)]
    if sfreq:
        phases = 2 * np.pi * np.outer(samples / sfreq, _MAINS)
        shapes += [np.sin(phases), np.cos(phases)]
    return orth(np.hstack(shapes), 1e-9)


@lru_cache(8)
def choose_samples(length: int, count: int) -> Array:
    """Return uneven indices that thin out a piece without aliasing any rhythm."""
    return np.sort(np.random.default_rng(0).permutation(length)[:count])


def list_good_spans(inst: Instance) -> Array:
    """Return rows of epoch, start and stop, outside a Raw's BAD annotations."""
    if isinstance(inst, mne.io.BaseRaw):
        spans = [(0, *each) for each in iter_good_spans(inst, ("BAD", "EDGE"))]
    else:
        n_epochs = len(inst.events) if isinstance(inst, mne.BaseEpochs) else 1
        spans = [(epoch, 0, len(inst.times)) for epoch in range(n_epochs)]
    return np.array(spans, int).reshape(-1, 3)


def read_span(inst: Instance, epoch: int, start: int, stop: int) -> Array:
    """Return some samples of all channels. They must not be changed."""
    if inst.preload:
        samples = get_data_view(inst)
        return (samples[epoch] if samples.ndim == 3 else samples)[:, start:stop]
    if isinstance(inst, mne.io.BaseRaw):
        return inst.get_data(start=int(start), stop=int(stop))
    with suppress_info_logs():
        return inst.get_data(item=int(epoch))[0, :, start:stop]


def _iter_pieces(
    inst: Instance, rows: Array, most: int
) -> Iterator[tuple[Array, Array]]:
    """Yield evenly spread pieces: their samples' numbers, and the channels' values."""
    size = max(round(_PIECE * inst.info["sfreq"]), SHORTEST)
    affordable = max(_FEWEST_PIECES, 8 * (_MOST_VALUES // (len(rows) * size)))
    pieces = _list_pieces(inst, size)
    count = min(len(pieces), most, affordable)
    chosen = ((np.arange(count) + 0.5) * len(pieces) / max(count, 1)).astype(int)
    for epoch, start, stop in pieces[chosen].tolist():
        kept = choose_samples(stop - start, _KEPT)
        yield kept.astype(float), read_span(inst, epoch, start, stop)[:, kept][rows]


def _list_pieces(inst: Instance, size: int) -> Array:
    """Cut the good data into pieces, and return rows of epoch, start and stop."""
    tiles = [np.empty((0, 3), int)]
    for epoch, start, stop in list_good_spans(inst).tolist():
        if isinstance(inst, mne.io.BaseRaw) and stop - start < SHORTEST:
            continue
        count = max(1, round((stop - start) / size))
        edges = start + np.arange(count + 1) * (stop - start) // count
        tiles.append(np.column_stack([np.full(count, epoch), edges[:-1], edges[1:]]))
    return np.vstack(tiles)


def check_has_data(data: Sequence[Instance], what: str, fix: str) -> None:
    """Raise unless there are recordings for the option ``what`` to learn from."""
    if not (data and all(isinstance(each, Instance) for each in data)):
        raise ValueError(
            f"{what} learns from a recording, and an Info is not enough: {fix}."
        )


def check_varies(covariance: Array) -> None:
    """Raise if a covariance is zero, so that nothing can be learnt from it."""
    if not covariance.any():
        raise ValueError(
            "There is nothing to learn from: the data are flat, too short, or all BAD "
            "or NaN. Mark channels without data as bad."
        )


def compute_covariance(
    data: Sequence[Instance], electrodes: ElectrodeMap
) -> tuple[Array, int]:
    """Return the covariance under the average reference, and its number of samples.

    Offsets, BAD annotations and non-finite samples are left out.
    """
    electrodes.check_present(data)
    total = np.zeros((len(electrodes.names),) * 2)
    count = 0
    for inst in data:
        size = round(_BLOCK * inst.info["sfreq"])
        for block in iter_blocks(make_readable(inst), size, electrodes.channels, "NaN"):
            block = electrodes.apply(block[:, np.isfinite(block).all(axis=0)])
            if block.size:
                block = block - block.mean(axis=1, keepdims=True)
                block -= block.mean(axis=0)
                total += (block @ block.conj().T).real
                count += block.shape[1]
    check_varies(total)
    return total / count, count
