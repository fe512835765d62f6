"""Measure band power and its asymmetry."""

import numpy as np

from .._typing import Array
from ._coupling import check_segments
from ._spectra import compute_fourier, make_hann_taper

_MIDLINE = 0.01  # m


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
