"""Compute tapered Fourier coefficients as mne-connectivity does, and band power."""

from functools import lru_cache
from typing import Any

import numpy as np
from mne.time_frequency import dpss_windows
from scipy.fft import rfft

from .._typing import Array
from ._coupling import check_segments, remove_mean

_IN_CACHE = 2**16  # values
_FEW_BINS = 48  # For more, the FFT is faster than a matrix product.
_HALF_WIDTH = 4.0  # MNE's default for DPSS tapers, in frequency bins
_MIDLINE = 0.01  # m


@lru_cache(4)
def make_hann_taper(n_times: int) -> Array:
    """Return a Hann taper of unit energy, of shape (1, n_times)."""
    window = np.hanning(n_times)
    return window[None] / np.linalg.norm(window)


def get_half_bandwidth(duration: float, options: dict[str, Any]) -> float | None:
    """Return the multitaper smoothing to either side in Hz, or None in other modes.

    ``duration`` is a segment's length in seconds, and ``options`` are
    mne-connectivity's.
    """
    if options.get("mode", "multitaper") != "multitaper":
        return None
    bandwidth = options.get("mt_bandwidth")
    return _HALF_WIDTH / duration if bandwidth is None else bandwidth / 2


def make_tapers(n_times: int, sfreq: float, options: dict[str, Any]) -> Array:
    """Return the tapers, (n_tapers, n_times), of mne-connectivity's options."""
    if options.get("mode", "multitaper") != "multitaper":
        return make_hann_taper(n_times)
    low_bias = options.get("mt_low_bias", True)
    return _make_dpss_tapers(n_times, sfreq, options.get("mt_bandwidth"), low_bias)


@lru_cache(4)
def _make_dpss_tapers(
    n_times: int, sfreq: float, bandwidth: float | None, low_bias: bool
) -> Array:
    """Return DPSS tapers, (n_tapers, n_times), weighted by their concentration."""
    half_width = _HALF_WIDTH if bandwidth is None else bandwidth * n_times / (2 * sfreq)
    if half_width < 0.5:
        raise ValueError(
            f"mt_bandwidth must be at least {sfreq / n_times:g} Hz for these segments."
        )
    tapers, concentration = dpss_windows(
        n_times, half_width, int(2 * half_width), sym=False, low_bias=low_bias
    )
    return tapers * np.sqrt(concentration / concentration.sum())[:, None]


def compute_fourier(data: Array, tapers: Array, bins: Array | slice) -> Array:
    """Return the tapered Fourier coefficients of segments at the chosen bins.

    ``data`` has shape (n_segments, n_channels, n_times), and each segment's mean is
    removed. The result has shape (n_bins, n_channels, n_segments, n_tapers).
    """
    n_segments, n_channels, n_times = data.shape
    if isinstance(bins, np.ndarray) and len(bins) <= _FEW_BINS:
        return _project_on_bins(data, tapers, bins)
    n_bins = len(np.arange(n_times // 2 + 1)[bins])
    coefficients = np.empty((n_bins, n_channels, n_segments, len(tapers)), complex)
    step = max(1, _IN_CACHE // max(1, n_segments * len(tapers) * n_times))
    for first in range(0, n_channels, step):
        some = slice(first, first + step)
        tapered = remove_mean(data[:, some])[:, :, None] * tapers
        coefficients[:, some] = rfft(tapered)[..., bins].transpose(3, 1, 0, 2)
    return coefficients


def _project_on_bins(data: Array, tapers: Array, bins: Array) -> Array:
    """Return what ``compute_fourier`` does, from one real matrix product."""
    n_segments, n_channels, n_times = data.shape
    circle = np.exp(-2j * np.pi * np.arange(n_times) / n_times)
    if n_times % 2 == 0:  # The Nyquist frequency is real, and rounding is no phase lag.
        circle[n_times // 2] = -1
    waves = circle[np.outer(bins, np.arange(n_times)) % n_times]
    basis = (waves[:, None] * tapers).reshape(-1, n_times)
    # Removing the mean of the basis equals removing that of each segment.
    basis -= basis.mean(axis=1, keepdims=True)
    products = np.vstack([basis.real, basis.imag]) @ data.reshape(-1, n_times).T
    parts = products.reshape(2, len(bins), len(tapers), n_segments, n_channels)
    return np.ascontiguousarray(parts.transpose(1, 4, 3, 2, 0)).view(complex)[..., 0]


def band_power(
    data: Array, sfreq: float, fmin: float, fmax: float, *, relative: bool = False
) -> Array:
    """Return each channel's power in a band, from Hann-windowed segments.

    Parameters
    ----------
    data : array, shape ([n_segments,] n_channels, n_times)
        The signals. Each segment's mean is removed.
    sfreq : float
        The sampling rate in Hz.
    fmin, fmax : float
        The band in Hz, both limits included.
    relative : bool
        Whether to divide by the power at all frequencies.

    Returns
    -------
    power : array, shape (n_channels,)
        In the data's unit squared, or a share.
    """
    data = check_segments(data)
    freqs = np.fft.rfftfreq(data.shape[-1], 1 / sfreq)
    inside = (freqs >= fmin) & (freqs <= fmax)
    if not inside.any():
        raise ValueError(f"No frequency lies from {fmin} to {fmax} Hz. Widen the band.")
    n_times = data.shape[-1]
    power = (
        np.abs(compute_fourier(data, make_hann_taper(n_times), slice(None))) ** 2
    ).mean(axis=(2, 3)) / n_times
    power[1 : (n_times + 1) // 2] *= 2
    total = power.sum(axis=0) if relative else np.ones(data.shape[1])
    return power[inside].sum(axis=0) / np.where(total > 0, total, np.nan)


def lateralization(power: Array, positions: Array) -> float:
    """Return ``(left - right) / (left + right)`` of the mean power (Zheng 2018).

    Parameters
    ----------
    power : array, shape (n_channels,)
        For example from :func:`band_power`. NaN entries are skipped.
    positions : array, shape (n_channels, 3)
        In metres, in the head frame. Electrodes within 1 cm of the midline are skipped.

    Returns
    -------
    index : float
        From -1 (all on the right) to 1; NaN if a side has no electrode.
    """
    power = np.asarray(power)
    x = np.asarray(positions)[:, 0]
    sides = [power[(side * x > _MIDLINE) & ~np.isnan(power)] for side in (-1, 1)]
    if not all(len(side) for side in sides):
        return np.nan
    left, right = (side.mean() for side in sides)
    return float((left - right) / (left + right))
