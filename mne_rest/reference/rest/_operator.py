"""Subtract REST's reference signal from recordings, streams and bare arrays."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import mne
import numpy as np
from numpy.typing import ArrayLike

from ..._mne_private import LazyRaw, get_data_view, make_readable
from ..._typing import Array, Instance
from ...electrodes._cap import Cap
from ...electrodes._name_matching import find_indices
from ...electrodes._placement import is_auto
from .._info import make_one_sample_raw, record_reference
from .._inplace import (
    fill_reference_gaps,
    finish_despite_interrupt,
    list_row_runs,
    sum_channels,
    warn_non_finite,
)
from ._recording_ref import check_excerpt, restore_reference_channel
from ._solution import RestSolution

# Samples of an array in which another reference is looked for.
_MIN_CHECKED = 8
_MAX_CHECKED = 32


class RestOperator:
    """REST's weights, laid out in the order of one recording's channels."""

    def __init__(self, solution: RestSolution, cap: Cap) -> None:
        self.restored: dict[str, Array] = {}  # the position of a channel to be added
        if solution.restored:
            cap, self.restored = solution.restored
            model = replace(solution.model, recording_ref=None)
            solution = replace(
                solution, model=model, weights=solution.electrode_weights
            )
        self.solution = solution
        self.cap = cap
        self.names = list(cap.info.ch_names)
        self.used = solution.model.channels
        self.rows = find_indices(self.names, self.used)
        self.scalp = find_indices(self.names, cap.scalp)
        self.weights = np.zeros(len(self.names))
        self.weights[self.rows] = solution.weights
        self._span = slice(self.rows.min(), self.rows.max() + 1)
        self._scalp_runs = [run for _, run in list_row_runs(self.scalp)]
        montage = cap.montage if isinstance(cap.montage, str) else "own"
        self.description = replace(
            solution.description,
            bads=tuple(name for name in cap.scalp if name in cap.info["bads"]),
            montage=None if is_auto(cap.montage) else montage,
        )

    def subtract(self, data: Array, has_warned: Array | None = None) -> None:
        """Re-reference data of shape (..., n_channels, n_times) in place.

        ``has_warned`` keeps track of the electrodes whose NaN have been warned of.
        """
        self._subtract_signal(data, self._compute_signal(data, has_warned))

    def _compute_signal(self, data: Array, has_warned: Array | None = None) -> Array:
        """Return the reference signal, of shape (..., n_times)."""
        # A type that differs from the data's would make NumPy convert all the data.
        weights = self.weights[self._span].astype(data.dtype, copy=False)
        with np.errstate(invalid="ignore"):
            signal = weights @ data[..., self._span, :]
        if np.count_nonzero(np.isfinite(signal)) < signal.size:
            signal = sum_channels(data, self.rows, self.solution.weights)
            has_gaps = fill_reference_gaps(signal, data, self.rows, self._solve_for) > 0
            if has_warned is not None:
                has_gaps &= ~has_warned
                has_warned |= has_gaps
            warn_non_finite(self.used, has_gaps)
        return signal

    def _subtract_signal(self, data: Array, signal: Array) -> None:
        """Subtract the reference signal from the scalp channels, in place."""
        for run in self._scalp_runs:
            data[..., run, :] -= signal[..., None, :]

    def _solve_for(self, kept: Array) -> Array:
        """Return the weights for those of the electrodes that a mask marks."""
        lost = set(compress(self.used, ~kept))
        return self.solution.model.drop_channels(lost).compute_weights()

    def apply(self, inst: Instance) -> Instance:
        """Re-reference loaded data in place, record that, and return them."""
        if self.restored:
            restore_reference_channel(inst, self.cap, self.restored)
        data = get_data_view(inst)
        signal = self._compute_signal(data)

        def change() -> None:
            self._subtract_signal(data, signal)
            record_reference(inst, self.description)

        finish_despite_interrupt(change)
        return inst

    def stream(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Return what :meth:`apply` would, as a Raw that is computed when read."""
        has_warned = np.zeros(len(self.rows), bool)

        def convert(data: Array) -> Array:
            """Re-reference one block of shape (n_channels, n_times)."""
            if self.restored:
                data = np.vstack([data, np.zeros_like(data[:1])])
            self.subtract(data, has_warned)
            return data

        info = self.apply(make_one_sample_raw(raw.info)).info
        return LazyRaw(make_readable(raw), info, raw.annotations.copy(), convert)

    def apply_array(self, data: ArrayLike, axis: int) -> Array:
        """Return a copy under REST of samples whose channels lie along an axis."""
        data = np.asarray(data)
        if data.dtype.kind not in "iufc":
            raise TypeError(f"data must hold numbers, not {data.dtype}.")
        if not -data.ndim <= axis < data.ndim or data.shape[axis] != len(self.names):
            raise ValueError(
                f"There are {len(self.names)} channel names, but data of shape "
                f"{data.shape} do not have as many along axis {axis}. Set axis to that "
                "of the channels."
            )
        result = data.astype(data.dtype if data.dtype.kind in "fc" else float)
        view = result[:, None] if data.ndim == 1 else result.swapaxes(axis, -2)
        recorded = self.solution.model.recording_ref
        if recorded is not None and view.shape[-1] >= _MIN_CHECKED and view.size:
            first = view[(0,) * (view.ndim - 2)][self.scalp, :_MAX_CHECKED]
            finite = first[:, np.isfinite(first).all(axis=0)]
            check_excerpt(finite, self.cap, recorded.electrodes)
        self.subtract(view)
        return result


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
