"""Measure coupling between signals in the time domain."""

import numpy as np
from scipy.signal import hilbert

from .._checks import is_number
from .._typing import Array


def check_segments(data: Array) -> Array:
    """Return real data as an array of shape (n_segments, n_channels, n_times)."""
    data = np.asarray(data)
    if data.ndim not in (2, 3) or np.iscomplexobj(data):
        raise ValueError(
            "data must be real, of shape (n_channels, n_times) or (n_segments, "
            f"n_channels, n_times), not {data.dtype} of shape {data.shape}."
        )
    return data.reshape(-1, *data.shape[-2:]).astype(float, copy=False)


def find_flat(power: Array) -> Array:
    """Return a mask of the channels whose power is only rounding error."""
    return power <= 1e-12 * power.mean()


def remove_mean(data: Array) -> Array:
    """Return the data minus their mean over the last axis, which is time."""
    return data - data.mean(axis=-1, keepdims=True)


def sum_cross_products(data: Array) -> Array:
    """Sum ``x_i conj(x_j)`` of real or analytic signals over segments and times.

    ``data`` has shape (n_segments, n_channels, n_times), and the result is square.
    """
    total = np.zeros((data.shape[1],) * 2, data.dtype)
    for segment in data:
        total += segment @ (segment.conj() if np.iscomplexobj(data) else segment).T
    return total


def sum_covariance(data: Array) -> Array:
    """Sum the cross-products of segments without their means, to a square matrix."""
    return sum_cross_products(remove_mean(check_segments(data)))


def normalize_cross_products(cross: Array) -> Array:
    """Divide cross-products, (..., n, n), by their two channels' amplitudes."""
    amplitude = np.sqrt(np.abs(np.einsum("...ii->...i", cross)))
    amplitude[amplitude == 0] = np.nan
    with np.errstate(invalid="ignore"):
        return cross / (amplitude[..., :, None] * amplitude[..., None, :])


def compute_phasors(data: Array) -> Array:
    """Return the analytic signals at unit magnitude, without a tenth at each end."""
    edge = data.shape[-1] // 10
    analytic = hilbert(remove_mean(data))[..., edge : data.shape[-1] - edge]
    size = np.abs(analytic)
    return np.divide(analytic, size, out=np.zeros_like(analytic), where=size > 0)


def correlation(data: Array) -> Array:
    """Return Pearson's correlation at zero lag, pooled over segments.

    Parameters
    ----------
    data : array, shape ([n_segments,] n_channels, n_times)
        The signals. Each segment's mean is removed.

    Returns
    -------
    correlation : array, shape (n_channels, n_channels)
        NaN for flat channels.
    """
    return normalize_cross_products(sum_covariance(data))


def phase_coherence(data: Array) -> Array:
    """Return the mean phase coherence ``|⟨exp(i (φ_j - φ_k))⟩|`` (Mormann 2000).

    Parameters
    ----------
    data : array, shape ([n_segments,] n_channels, n_times)
        Narrow-band signals. Phases come from the Hilbert transform of each segment,
        without the tenth at each end, and are pooled over segments.

    Returns
    -------
    coherence : array, shape (n_channels, n_channels)
        From 0 to 1; NaN for flat channels.
    """
    phasors = compute_phasors(check_segments(data))
    return np.abs(normalize_cross_products(sum_cross_products(phasors)))


def sum_lagged_products(data: Array, sfreq: float, max_lag: float) -> Array:
    """Sum over segments the mean of ``x_i(t) x_j(t + lag)``.

    The result has shape (n_lags, n_channels, n_channels), for lags from 0 to
    ``max_lag`` seconds.
    """
    n_times = data.shape[-1]
    if not (is_number(max_lag) and 1 <= round(max_lag * sfreq) <= n_times // 2):
        raise ValueError(
            f"max_lag must be from one sample to half a segment ({1 / sfreq:g} to "
            f"{n_times / sfreq / 2:g} s), not {max_lag!r}."
        )
    data = remove_mean(data)
    return np.array(
        [
            (data[..., : n_times - lag] @ data[..., lag:].swapaxes(1, 2)).sum(axis=0)
            / (n_times - lag)
            for lag in range(round(max_lag * sfreq) + 1)
        ]
    )


def compute_peak_correlation(lagged: Array, corrected: bool) -> Array:
    """Reduce lagged products to their largest correlation, over lags of both signs."""
    amplitude = np.sqrt(np.abs(np.diag(lagged[0])))
    amplitude[amplitude == 0] = np.nan
    peak = np.abs(lagged - lagged.swapaxes(1, 2) if corrected else lagged).max(axis=0)
    return np.maximum(peak, peak.T) / np.outer(amplitude, amplitude)


def cross_correlation(
    data: Array, sfreq: float, max_lag: float = 0.1, *, corrected: bool = False
) -> Array:
    """Return the largest magnitude of the correlation over lags (Anastasiadou 2019).

    Parameters
    ----------
    data : array, shape ([n_segments,] n_channels, n_times)
        The signals. Each segment's mean is removed, and segments are pooled.
    sfreq : float
        The sampling rate in Hz.
    max_lag : float
        In seconds, in either direction.
    corrected : bool
        Whether to use ``C(lag) - C(-lag)``, from which instantaneous mixing drops out.

    Returns
    -------
    correlation : array, shape (n_channels, n_channels)
        From 0 to about 1, or to about 2 if corrected; NaN for flat channels.
    """
    return compute_peak_correlation(
        sum_lagged_products(check_segments(data), sfreq, max_lag), corrected
    )
