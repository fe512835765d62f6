"""Tapered Fourier coefficients, as mne-connectivity defines them."""

from functools import lru_cache

import numpy as np
from mne.time_frequency import dpss_windows
from scipy.fft import rfft

from .._typing import Array
from ._coupling import centred

_IN_CACHE = 2**16  # values


@lru_cache(4)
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


def by_bin(data: Array, tapers: Array, bins: Array | slice) -> Array:
    """Return coefficients of shape (n_bins, n_channels, n_segments, n_tapers)."""
    n_segments, n_channels, n_times = data.shape
    n_bins = len(np.arange(n_times // 2 + 1)[bins])
    found = np.empty((n_bins, n_channels, n_segments, len(tapers)), complex)
    step = max(1, _IN_CACHE // max(1, n_segments * len(tapers) * n_times))
    for first in range(0, n_channels, step):
        some = slice(first, first + step)
        tapered = centred(data[:, some])[:, :, None] * tapers
        found[:, some] = rfft(tapered)[..., bins].transpose(3, 1, 0, 2)
    return found
