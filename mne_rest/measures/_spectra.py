"""Tapered Fourier coefficients and cross-spectra, as mne-connectivity defines them."""

import numpy as np
from mne.time_frequency import dpss_windows
from scipy.fft import rfft

from .._typing import Array
from ._coupling import centred


def hann(n_times: int) -> Array:
    """Return one Hann taper of unit energy."""
    window = np.hanning(n_times)
    return window[None] / np.linalg.norm(window)


def slepians(
    n_times: int, sfreq: float, bandwidth: float | None, low_bias: bool
) -> Array:
    """Return DPSS tapers, each scaled by the root of its concentration."""
    half_width = 4.0 if bandwidth is None else bandwidth * n_times / (2 * sfreq)
    if half_width < 0.5:
        raise ValueError(
            f"mt_bandwidth must be at least {sfreq / n_times:g} Hz for these segments."
        )
    tapers, concentration = dpss_windows(
        n_times, half_width, int(2 * half_width), sym=False, low_bias=low_bias
    )
    return tapers * np.sqrt(concentration / concentration.sum())[:, None]


def fourier(data: Array, tapers: Array, bins: Array | slice) -> Array:
    """Return coefficients of shape (n_tapers * n_segments, n_channels, n_bins)."""
    data = centred(data)
    parts = [rfft(data * taper)[..., bins] for taper in tapers]
    return np.concatenate(parts) if len(parts) > 1 else parts[0]


def cross_spectra(coefficients: Array) -> Array:
    """Sum ``X_i conj(X_j)`` over estimates, to shape (n_bins, n, n)."""
    by_bin = np.ascontiguousarray(coefficients.T)
    return by_bin @ by_bin.conj().swapaxes(1, 2)


def mixed(matrix: Array, values: Array) -> Array:
    """Return ``matrix @ values`` for a real matrix, in real arithmetic."""
    return (matrix @ np.ascontiguousarray(values).view(float)).view(values.dtype)


def powers(matrices: dict[str, Array], coefficients: Array) -> dict[str, Array]:
    """Sum ``|T X|²`` over estimates for each matrix T, to shape (n_bins, n)."""
    by_channel = coefficients.transpose(1, 2, 0)
    joined = np.ascontiguousarray(by_channel).reshape(len(by_channel), -1)
    found = {}
    for label, matrix in matrices.items():
        parts = mixed(matrix, joined).view(float)
        parts = parts.reshape(len(matrix), by_channel.shape[1], -1)
        found[label] = np.einsum("cfs,cfs->fc", parts, parts)
    return found


def rereferenced(matrix: Array, cross: Array) -> Array:
    """Return ``T S Tᵀ``: the (..., n, n) cross-products after a linear reference."""
    return mixed(matrix, mixed(matrix, cross).swapaxes(-1, -2)).swapaxes(-1, -2)
