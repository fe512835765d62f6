"""Applying weights to a bare array, whose rows are known by their labels alone."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._checks import check_names
from .._typing import Array
from ..electrodes._cap import Cap
from ._subtract import rows_of, subtract, warn_of_gaps

if TYPE_CHECKING:
    from ._operator import RestReference


def key_of(channels: Any) -> Any:
    """Return a value that changes whenever the channels' roles could."""
    if not isinstance(channels, mne.Info):
        if isinstance(channels, str) or not hasattr(channels, "__len__"):
            raise TypeError("ch_names must be a list of names, or an mne.Info.")
        return tuple(channels)
    kinds = [channel["kind"] for channel in channels["chs"]]
    projs = [(proj["desc"], proj["active"]) for proj in channels["projs"]]
    bads = tuple(channels["bads"])
    return tuple(channels["ch_names"]), kinds, bads, projs, channels["description"]


class Rows:
    """A reference laid out for one order of channels, so that a chunk costs little."""

    def __init__(self, reference: "RestReference", channels: Any) -> None:
        self.key = key_of(channels)
        info = channels
        if not isinstance(info, mne.Info):
            names = check_names(channels)
            others = set(reference._others)
            types = ["misc" if name in others else "eeg" for name in names]
            info = mne.create_info(names, 1.0, types)
        cap = Cap(info)
        self.reference = reference._prepared_for(cap)
        self.names = list(info.ch_names)
        self.scalp = rows_of(self.names, cap.scalp)
        self.others = np.setdiff1d(range(len(self.names)), self.scalp)
        self.weights = np.zeros(len(self.names))
        self.weights[rows_of(self.names, self.reference.ch_names)] = (
            self.reference.weights
        )

    def apply(self, data: Any, axis: int) -> Array:
        """Return the data under the reference, as a new array."""
        data = np.asarray(data)
        if data.dtype.kind not in "fc":
            if data.dtype.kind not in "iu":
                raise TypeError(f"data must hold numbers, not {data.dtype}.")
            data = data.astype(float)
        if not -data.ndim <= axis < data.ndim or data.shape[axis] != len(self.names):
            raise ValueError(
                f"There are {len(self.names)} channel names, but data of shape "
                f"{data.shape} do not have as many along axis {axis}. Set axis to that "
                "of the channels."
            )
        if data.ndim == 1:
            return self.apply(data[:, None], 0)[:, 0]
        axis %= data.ndim
        data = data.swapaxes(axis, -2)
        with np.errstate(invalid="ignore"):
            signal = self.weights @ data
        if np.count_nonzero(np.isfinite(signal)) == signal.size:
            result = data - signal.astype(data.dtype, copy=False)[..., None, :]
            if len(self.others):
                result[..., self.others, :] = data[..., self.others, :]
        else:
            signal, gaps = self.reference._signal(data, self.names)
            warn_of_gaps(self.reference.ch_names, gaps)
            subtract(result := data.copy(), self.scalp, signal)
        return result.swapaxes(axis, -2)
