"""Apply weights to bare arrays, whose rows are known by their labels alone."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import mne
import numpy as np
from numpy.typing import ArrayLike

from ..._checks import check_names
from ..._typing import Array
from ...electrodes._cap import Cap
from ...electrodes._name_matching import find_indices
from .._inplace import subtract_signal, warn_non_finite
from ._recording_ref import check_excerpt

if TYPE_CHECKING:
    from ._rest_reference import RestReference


# Samples of an array in which another reference is looked for.
_MIN_CHECKED = 8
_MAX_CHECKED = 32


def make_cache_key(channels: Sequence[str] | mne.Info) -> tuple:
    """Return a value that changes whenever the channels' roles could."""
    if not isinstance(channels, mne.Info):
        if isinstance(channels, str) or not hasattr(channels, "__len__"):
            raise TypeError("ch_names must be a list of names, or an mne.Info.")
        return tuple(channels)
    kinds = [channel["kind"] for channel in channels["chs"]]
    projs = [(proj["desc"], proj["active"]) for proj in channels["projs"]]
    bads = tuple(channels["bads"])
    return tuple(channels["ch_names"]), kinds, bads, projs, channels["description"]


class ArrayOperator:
    """A reference laid out for one order of channels, so that each call is fast."""

    def __init__(
        self, reference: "RestReference", channels: Sequence[str] | mne.Info
    ) -> None:
        self.key = make_cache_key(channels)
        info = channels
        if not isinstance(info, mne.Info):
            names = check_names(channels)
            others = set(reference._other_channels)
            types = ["misc" if name in others else "eeg" for name in names]
            info = mne.create_info(names, 1.0, types)
        cap = Cap(info)
        self.reference = reference._adapt_to(cap)
        self.reference._check_recording_ref(cap, None)
        self.cap = cap
        self.names = list(info.ch_names)
        self.scalp = find_indices(self.names, cap.scalp)
        self.others = np.setdiff1d(range(len(self.names)), self.scalp)
        self.weights = np.zeros(len(self.names))
        self.weights[find_indices(self.names, self.reference.ch_names)] = (
            self.reference.weights
        )

    def apply(self, data: ArrayLike, axis: int) -> Array:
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
        recorded = self.reference._model.recording_ref
        if recorded is not None and data.shape[-1] >= _MIN_CHECKED and data.size:
            first = data[(0,) * (data.ndim - 2)]
            check_excerpt(
                first[self.scalp, :_MAX_CHECKED], self.cap, recorded.electrodes
            )
        with np.errstate(invalid="ignore"):
            signal = self.weights @ data
        if np.count_nonzero(np.isfinite(signal)) == signal.size:
            result = data - signal.astype(data.dtype, copy=False)[..., None, :]
            if len(self.others):
                result[..., self.others, :] = data[..., self.others, :]
        else:
            signal, gaps = self.reference._compute_signal(data, self.names)
            warn_non_finite(self.reference.ch_names, gaps)
            result = data.copy()
            subtract_signal(result, self.scalp, signal)
        return result.swapaxes(axis, -2)

    def make_matrix(self) -> Array:
        """Return the operator as a square matrix over the channels."""
        matrix = np.eye(len(self.names))
        matrix[self.scalp] -= self.weights
        return matrix
