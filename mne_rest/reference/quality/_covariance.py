"""Compute the covariance of whole recordings, for estimates that adapt to them."""

from collections.abc import Iterator, Sequence

import mne
import numpy as np

from ..._messages import format_names, suppress_info_logs
from ..._mne_private import load_if_mixed_rates
from ..._typing import Array, Instance

_BLOCK = 10.0  # s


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


def get_recorded_names(
    data: Sequence[Instance], names: list[str], restored: str | None
) -> list[str]:
    """Return the names without the restored one, and check that all data have them."""
    recorded = [name for name in names if name != restored]
    for inst in data:
        present = set(inst.ch_names)
        if missing := [name for name in recorded if name not in present]:
            raise ValueError(
                f"One of the recordings has no channel {format_names(missing)}."
            )
    return recorded


def compute_covariance(
    data: Sequence[Instance], names: list[str], restored: str | None = None
) -> tuple[Array, int]:
    """Return the covariance under the average reference, and the samples it is from.

    Offsets, BAD annotations and non-finite samples are left out. The ``restored``
    reference electrode is zero.
    """
    recorded = get_recorded_names(data, names, restored)
    total = np.zeros((len(names),) * 2)
    count = 0
    for inst in data:
        for block in _iter_blocks(load_if_mixed_rates(inst), recorded):
            block = block[:, np.isfinite(block).all(axis=0)]
            if restored in names:
                block = np.insert(block, names.index(restored), 0, axis=0)
            if block.size:
                block = block - block.mean(axis=1, keepdims=True)
                block -= block.mean(axis=0)
                total += (block @ block.conj().T).real
                count += block.shape[1]
    check_varies(total)
    return total / count, count


def _iter_blocks(inst: Instance, names: list[str]) -> Iterator[Array]:
    """Yield a recording in blocks, (n_names, n_times), with NaN where it is BAD."""
    if isinstance(inst, mne.Evoked):
        yield inst.get_data(names)
    elif isinstance(inst, mne.BaseEpochs):
        epochs = inst
        if not inst.preload:
            (epochs := inst.copy()).drop_bad(verbose="error")
        for i in range(len(epochs)):
            with suppress_info_logs():
                block = epochs.get_data(names, i)[0]
            yield block
    else:
        size = round(_BLOCK * inst.info["sfreq"])
        for start in range(0, inst.n_times, size):
            stop = min(start + size, inst.n_times)
            with suppress_info_logs():
                block = inst.get_data(names, start, stop, "NaN")
            yield block
