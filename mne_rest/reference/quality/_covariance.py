"""Compute the covariance of whole recordings, for estimates that adapt to them."""

from collections.abc import Iterator, Sequence

import mne
import numpy as np

from ..._messages import suppress_info_logs
from ..._mne_private import make_readable
from ..._typing import Array, Instance
from ._electrode_map import ElectrodeMap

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
        for block in _iter_blocks(make_readable(inst), electrodes.channels):
            block = electrodes.apply(block[:, np.isfinite(block).all(axis=0)])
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
        for i in range(len(inst)):
            with suppress_info_logs():
                block = inst.get_data(names, i)[0]
            yield block
    else:
        size = round(_BLOCK * inst.info["sfreq"])
        for start in range(0, inst.n_times, size):
            stop = min(start + size, inst.n_times)
            with suppress_info_logs():
                block = inst.get_data(names, start, stop, "NaN")
            yield block
