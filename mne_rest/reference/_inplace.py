"""Change many channels in place, without copying the data.

``data`` has shape (..., n_channels, n_times).
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from itertools import pairwise
from threading import current_thread, main_thread

import numpy as np

from .._messages import format_names, warn
from .._typing import Array

_BLOCK = 2048  # samples copied at a time


def finish_despite_interrupt(change: Callable[[], object]) -> None:
    """Make a change to the end, and only then let Ctrl-C through.

    Python interrupts only its main thread, so the change runs in another.
    """
    if current_thread() is not main_thread():
        change()
        return
    with ThreadPoolExecutor(1) as pool:  # Leaving the block waits for the thread.
        pool.submit(int).result()  # It must have started, to be waited for.
        pool.submit(copy_context().run, change).result()


def list_row_runs(rows: Array) -> list[tuple[slice, slice]]:
    """Return, for each run of consecutive rows, its slices of ``rows`` and the data."""
    edges = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1), len(rows)]
    return [
        (slice(start, stop), slice(rows[start], rows[stop - 1] + 1))
        for start, stop in pairwise(edges)
    ]


def sum_channels(data: Array, rows: Array, weights: Array) -> Array:
    """Return ``weights @ data[rows]``, of shape (..., n_times)."""
    order = np.argsort(rows)
    # A type that differs from the data's would make NumPy convert all the data.
    weights = weights[order].astype(data.dtype)
    signal = np.zeros(data.shape[:-2] + data.shape[-1:], data.dtype)
    with np.errstate(invalid="ignore"):
        for part, channels in list_row_runs(rows[order]):
            signal += weights[part] @ data[..., channels, :]
    return signal


def subtract_signal(data: Array, rows: Array, signal: Array) -> None:
    """Subtract a signal of shape (..., n_times) from the given rows, in place."""
    for _, channels in list_row_runs(rows):
        data[..., channels, :] -= signal[..., None, :]


def fill_reference_gaps(
    signal: Array, data: Array, rows: Array, weights_for: Callable[[Array], Array]
) -> Array:
    """Recompute non-finite samples of a reference signal from the finite channels.

    ``weights_for`` maps a mask over ``rows`` to the weights of those channels.
    Returns how many non-finite samples each row has.
    """
    counts = np.zeros(len(rows), int)
    known: dict[bytes, Array] = {}
    for index in np.argwhere(~np.isfinite(signal).all(axis=-1, keepdims=True)):
        epoch = tuple(index[:-1])
        gaps = np.flatnonzero(~np.isfinite(signal[epoch]))
        for times in np.split(gaps, range(_BLOCK, len(gaps), _BLOCK)):
            block = data[epoch][np.ix_(rows, times)]
            finite = np.isfinite(block)
            counts += (~finite).sum(axis=1)
            weights = np.zeros(block.shape)
            for sample, mask in enumerate(finite.T):
                if mask.any():
                    if (key := mask.tobytes()) not in known:
                        known[key] = weights_for(mask)
                    weights[mask, sample] = known[key]
            signal[epoch][times] = (weights * np.where(finite, block, 0)).sum(axis=0)
            if len(known) > _BLOCK:
                known.clear()
    return counts


def warn_non_finite(names: list[str], counts: Array) -> None:
    """Warn about the channels whose count of non-finite samples is above zero."""
    if counts.any():
        warn(
            f"Some samples of {format_names(np.array(names)[counts > 0])} are NaN "
            "or infinite. They stay so, and at those times the reference comes from "
            "the other channels. Mark a channel as bad to leave it out throughout."
        )


def iter_time_blocks(data: Array, rows: Array) -> Iterator[tuple[tuple, Array]]:
    """Yield small copies of ``data[rows]``, each with its index in one channel."""
    for epoch in np.ndindex(data.shape[:-2]):
        for start in range(0, data.shape[-1], _BLOCK):
            times = slice(start, start + _BLOCK)
            yield (*epoch, times), data[epoch][rows, times]


def check_finite(data: Array, rows: Array, names: list[str]) -> None:
    """Raise if channels that others depend on have non-finite samples."""
    faulty = np.zeros(len(rows), bool)
    for _, block in iter_time_blocks(data, rows):
        faulty |= ~np.isfinite(block).all(axis=1)
    if faulty.any():
        raise ValueError(
            f"{format_names(np.array(names)[faulty])} have NaN or infinite "
            "samples, which would spread. Mark them as bad, or crop those times."
        )


def transform_channels(data: Array, rows: Array, matrix: Array) -> None:
    """Replace ``data[rows]`` by ``matrix @ data[rows]``, without spreading NaN."""
    for (*epoch, times), block in iter_time_blocks(data, rows):
        finite = np.isfinite(block)
        mixed = matrix @ np.where(finite, block, 0)
        data[tuple(epoch)][rows, times] = np.where(finite, mixed, block)
