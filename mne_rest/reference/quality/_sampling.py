"""Read the covariance of recordings, from a bounded sample or from all of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, islice
from typing import NamedTuple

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
_SHORTEST, _KEPT = 8, 128  # samples of a piece
_MOST_PIECES, _MOST_VALUES = 300, 2**23  # read at an effort of 1
_MAINS = np.outer([50, 60], [1, 2, 3]).ravel()  # Hz
_FEWEST_PIECES = 32
_EXCERPT_PIECES = 8  # read at an effort of 0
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


class DataSample(NamedTuple):
    """The covariances of a sample's two halves, (2, n, n), and its flat channels.

    ``amplitudes`` and ``levels`` are each channel's RMS and offset as recorded. They
    are NaN for an electrode that is no channel.
    """

    halves: Array
    flat: Array
    amplitudes: Array
    levels: Array

    def select_halves(self, rows: Array) -> Array:
        """Return the halves' covariances of some electrodes."""
        return self.halves[:, rows][:, :, rows]

    @property
    def is_recorded(self) -> Array:
        """A mask of the electrodes that are channels."""
        return ~np.isnan(self.amplitudes)

    @property
    def covariance(self) -> Array:
        """The covariance of the whole sample under the average reference, in V²."""
        return self.halves.sum(axis=0)


def sample_data(
    data: list[Instance], electrodes: ElectrodeMap, effort: int = 1, mains: bool = True
) -> DataSample:
    """Return the covariance of short pieces that are spread over the recordings.

    BAD annotations and non-finite samples are left out, so it may be all zeros. Only
    recorded channels count as flat. ``effort`` multiplies the number of pieces, and
    ``mains=False`` also removes 50 and 60 Hz.
    """
    electrodes.check_present(data)
    channels = electrodes.channels
    products = np.zeros((2, len(channels), len(channels)))
    count = 0
    levels = np.zeros(len(channels))

    def iter_halves() -> Iterator[tuple[Array, Array]]:
        """Yield each detrended piece in two halves, and note the last one's level."""
        for inst in map(make_readable, data):
            rows = find_indices(inst.ch_names, channels)
            for times, piece in _iter_pieces(inst, rows, effort):
                if np.isfinite(piece[:, 0]).all():
                    levels[:] = piece[:, 0].real
                sfreq = 0 if mains else inst.info["sfreq"]
                yield _split_in_two(_detrend(times, piece, sfreq))

    pieces = iter_halves()
    while several := list(islice(pieces, _AT_ONCE)):
        for half, parts in zip(products, zip(*several, strict=True), strict=True):
            joined = np.hstack(parts)
            count += joined.shape[1]
            if np.iscomplexobj(joined):
                joined = np.hstack([joined.real, joined.imag])
            half += joined @ joined.T
    is_flat = ~products.any(axis=(0, 1)) & products.any()
    flat = np.isin(electrodes.names, np.array(channels)[is_flat])
    halves = electrodes.apply(electrodes.apply(products).swapaxes(1, 2)) / max(count, 1)
    if np.ptp(halves.sum(axis=0)) <= 1e-12 * halves.max():  # All are one signal.
        halves[:] = 0
    halves -= halves.mean(axis=1, keepdims=True)
    rows = {name: row for row, name in enumerate(channels)}
    order = [rows.get(name, -1) for name in electrodes.names]
    amplitudes = np.sqrt(np.diag(products.sum(axis=0)) / max(count, 1))
    own = (np.append(each, np.nan)[order] for each in (amplitudes, levels))
    return DataSample(halves - halves.mean(axis=2, keepdims=True), flat, *own)


def find_mains(
    data: list[Instance], electrodes: ElectrodeMap, sample: DataSample, effort: int = 1
) -> Array:
    """Return a mask of the electrodes at which a sample's power is mostly the mains."""
    quiet = sample_data(data, electrodes, effort, mains=False)
    return np.diag(quiet.covariance) < np.diag(sample.covariance) / 2


def find_empty_channels(inst: Instance, names: list[str]) -> list[str]:
    """Return the channels that hold no number anywhere in an excerpt, if others do."""
    ElectrodeMap(names).check_present([inst])
    rows = find_indices(inst.ch_names, names)
    has_numbers = np.zeros(len(names), bool)
    for _, piece in _iter_pieces(make_readable(inst), rows, effort=0):
        has_numbers |= np.isfinite(piece).any(axis=1)
        if has_numbers.all():
            break
    return list(compress(names, ~has_numbers)) if has_numbers.any() else []


def read_excerpt(inst: Instance, names: list[str]) -> Array:
    """Return finite samples from all over a recording, as (n_names, n_times)."""
    rows = find_indices(inst.ch_names, names)
    pieces = _iter_pieces(make_readable(inst), rows, effort=0)
    excerpt = np.hstack([np.empty((len(names), 0)), *(piece for _, piece in pieces)])
    return excerpt.compress(np.isfinite(excerpt).all(axis=0), axis=1)


def _split_in_two(piece: Array) -> tuple[Array, Array]:
    """Return the earlier and the later half of a piece's samples."""
    middle = (piece.shape[1] + 1) // 2
    return piece[:, :middle], piece[:, middle:]


def _detrend(times: Array, piece: Array, sfreq: float) -> Array:
    """Return a piece's finite samples without their quadratic trend.

    A constant channel becomes exactly zero. Given ``sfreq``, the mains go too.
    """
    if not np.isfinite(piece.sum()):
        finite = np.isfinite(piece).all(axis=0)
        times = times[finite]
        piece = piece[:, finite]
    if len(times) < _SHORTEST:
        return piece[:, :0]
    trends = _make_trend_basis(times.tobytes(), sfreq)
    piece = piece - piece[:, :1]
    return piece - piece @ trends @ trends.T


@lru_cache(4)
def _make_trend_basis(times: bytes, sfreq: float) -> Array:
    """Return an orthonormal basis of quadratics and, given a rate, of the mains."""
    samples = np.frombuffer(times)
    shapes = [np.vander(samples / samples[-1], 3)]
    if sfreq:
        phases = 2 * np.pi * np.outer(samples / sfreq, _MAINS)
        shapes += [np.sin(phases), np.cos(phases)]
    return orth(np.hstack(shapes), 1e-9)


@lru_cache(4)
def _choose_samples(length: int) -> Array:
    """Return uneven indices that thin out a piece without aliasing any rhythm."""
    return np.sort(np.random.default_rng(0).permutation(length)[:_KEPT])


def _iter_pieces(
    inst: Instance, rows: Array, effort: int
) -> Iterator[tuple[Array, Array]]:
    """Yield evenly spread pieces: their samples' numbers, and the channels' values."""
    size = max(round(_PIECE * inst.info["sfreq"]), _SHORTEST)
    affordable = max(_FEWEST_PIECES, _MOST_VALUES // (len(rows) * size))
    wanted = effort * min(_MOST_PIECES, affordable) or _EXCERPT_PIECES
    pieces = _list_pieces(inst, size)
    count = min(len(pieces), wanted)
    chosen = ((np.arange(count) + 0.5) * len(pieces) / max(count, 1)).astype(int)
    loaded = -1
    samples = np.empty(0)
    for epoch, start, stop in pieces[chosen].tolist():
        if inst.preload:
            samples = get_data_view(inst)
            piece = (samples[epoch] if samples.ndim == 3 else samples)[:, start:stop]
        elif isinstance(inst, mne.io.BaseRaw):
            piece = inst.get_data(start=start, stop=stop)
        else:
            if epoch != loaded:
                loaded = epoch
                with suppress_info_logs():
                    samples = inst.get_data(item=epoch)
            piece = samples[0, :, start:stop]
        kept = _choose_samples(stop - start)
        yield kept.astype(float), piece[:, kept][rows]


def _list_pieces(inst: Instance, size: int) -> Array:
    """Cut the good data into pieces, and return rows of epoch, start and stop."""
    if isinstance(inst, mne.io.BaseRaw):
        good = iter_good_spans(inst, ("BAD", "EDGE"))
        spans = [(0, start, stop) for start, stop in good if stop - start >= _SHORTEST]
    else:
        n_epochs = len(inst.events) if isinstance(inst, mne.BaseEpochs) else 1
        spans = [(epoch, 0, len(inst.times)) for epoch in range(n_epochs)]
    tiles = [np.empty((0, 3), int)]
    for epoch, start, stop in spans:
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


def check_has_numbers(data: Sequence[Instance], names: list[str]) -> None:
    """Raise if a channel is NaN throughout, which leaves no sample to learn from."""
    for inst in data:
        if empty := find_empty_channels(inst, names):
            raise ValueError(
                f"There is nothing to learn from, since {format_names(empty)} is NaN "
                "throughout. Mark channels without data as bad."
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
