"""Measure directed coupling with an autoregressive model."""

import mne
import numpy as np

from .._checks import is_number
from .._global_state import suppress_info_logs
from .._typing import Array
from ._containers import get_stored_values
from ._coupling import check_segments, remove_mean, sum_cross_products


def dtf(
    data: Array,
    sfreq: float,
    freqs: Array,
    order: int = 5,
    *,
    window: float | None = None,
) -> Array:
    """Return the squared directed transfer function (Olejarczyk 2017).

    One model, :func:`mne_connectivity.vector_auto_regression`, is fitted to all
    segments. A common reference leaves the data one dimension short, so the model is
    fitted within the dimensions that they span.

    Parameters
    ----------
    data : array, shape ([n_segments,] n_channels, n_times)
        The signals. Each segment's mean is removed.
    sfreq : float
        The sampling rate in Hz.
    freqs : array
        In Hz.
    order : int
        The number of lags, in samples.
    window : float | None
        For the course over time, the length in seconds of windows that overlap by
        half. Each has its own model, where Tian (2018) uses a Kalman filter.

    Returns
    -------
    dtf : array, shape ([n_windows,] n_freqs, n_channels, n_channels)
        Entry (i, j) is the share of the inflow to channel i that comes from j.
    """
    from mne_connectivity import vector_auto_regression

    data = check_segments(data)
    n_segments, n_channels, n_times = data.shape
    if window is not None:
        size = round(window * sfreq) if is_number(window) else 0
        if not 2 <= size <= n_times:
            raise ValueError(f"window must fit the segments of {n_times / sfreq:g} s.")
        starts = range(0, n_times - size + 1, size // 2)
        return np.array(
            [dtf(data[..., i : i + size], sfreq, freqs, order) for i in starts]
        )
    if not isinstance(order, int | np.integer) or order < 1:
        raise ValueError(f"order must be a whole number from 1 up, not {order!r}.")
    if n_segments * (n_times - order) <= 2 * n_channels * order:
        raise ValueError(
            f"These data are too few for {n_channels} channels at order {order}. Use "
            "more data, fewer channels or a lower order."
        )
    data = remove_mean(data)
    power, patterns = np.linalg.eigh(sum_cross_products(data))
    basis = patterns[:, power > 1e-10 * power[-1]]
    scaled = basis.T @ data / np.sqrt(power[-1])
    with suppress_info_logs():
        epochs = mne.EpochsArray(scaled, mne.create_info(basis.shape[1], sfreq, "eeg"))
    epochs.set_annotations(mne.Annotations([], [], []))  # It warns of None.
    model = vector_auto_regression(
        epochs, lags=order, model="avg-epochs", verbose=False
    )
    lags = get_stored_values(model).reshape(basis.shape[1], basis.shape[1], order)
    turns = np.exp(-2j * np.pi * np.outer(freqs, np.arange(1, order + 1)) / sfreq)
    feedback = basis @ np.einsum("ijk,fk->fij", lags, turns) @ basis.T
    flow = np.abs(np.linalg.inv(np.eye(n_channels) - feedback)) ** 2
    return flow / flow.sum(axis=2, keepdims=True)
