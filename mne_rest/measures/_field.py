"""Measure properties of the scalp field as a whole."""

import numpy as np

from .._typing import Array
from ._coupling import (
    check_segments,
    find_flat,
    normalize_cross_products,
    sum_covariance,
)


def compute_information(covariance: Array) -> dict[str, float]:
    """Return the integration and complexity, in bits, of a Gaussian's covariance."""
    varies = ~find_flat(np.diag(covariance))
    if not varies.any():
        raise ValueError("All channels are flat.")
    if varies.sum() == 1:  # Rounding must not pass for information.
        return {"integration": 0.0, "complexity": 0.0}
    power, patterns = np.linalg.eigh(
        normalize_cross_products(covariance[np.ix_(varies, varies)])
    )
    spanned = power > 1e-10 * power[-1]
    power = power[spanned]
    share = spanned.mean()
    precision = (patterns[:, spanned] ** 2 / power).sum(axis=1)
    # With full rank, share is 1 and these are the usual formulas. Otherwise it keeps
    # both at zero for independent channels under the average reference.
    return {
        "integration": -np.log2(share * power).sum() / 2,
        "complexity": (np.log2(power).sum() + share * np.log2(precision / share).sum())
        / 2,
    }


def integration(data: Array) -> float:
    """Return the integration ``Σ H(X_i) - H(X)`` (Trujillo 2017).

    Signals are taken as Gaussian. A common reference makes the covariance singular and
    this infinite, so only its non-zero eigenvalues are used.

    Parameters
    ----------
    data : array, shape ([n_segments,] n_channels, n_times)
        The signals. Segments are pooled, and flat channels skipped.

    Returns
    -------
    integration : float
        In bits.
    """
    return compute_information(sum_covariance(data))["integration"]


def complexity(data: Array) -> float:
    """Return the interaction complexity ``H(X) - Σ H(X_i | others)`` (Trujillo 2017).

    A singular covariance is treated as in :func:`integration`.

    Parameters
    ----------
    data : array, shape ([n_segments,] n_channels, n_times)
        The signals. Segments are pooled, and flat channels skipped.

    Returns
    -------
    complexity : float
        In bits.
    """
    return compute_information(sum_covariance(data))["complexity"]


def center_of_mass(data: Array, positions: Array) -> Array:
    """Return the mean place of the positive potentials, weighted by them (Qin 2017).

    Parameters
    ----------
    data : array, shape ([n_segments,] n_channels, n_times)
        The potentials. Pass ``-data`` for the negative centre.
    positions : array, shape (n_channels, n_dimensions)
        The electrodes' places.

    Returns
    -------
    trajectory : array, shape ([n_segments,] n_times, n_dimensions)
        NaN where no electrode is positive.
    """
    segments = check_segments(data)
    if len(positions) != segments.shape[1]:
        raise ValueError(
            f"positions must have {segments.shape[1]} rows, one per channel."
        )
    # What rounding leaves of a reference electrode is no positive potential.
    floor = 1e-12 * np.abs(segments).max(axis=1, keepdims=True)
    mass = np.where(segments > floor, segments, 0).swapaxes(1, 2)
    total = mass.sum(axis=2, keepdims=True)
    trajectory = mass @ np.asarray(positions) / np.where(total > 0, total, np.nan)
    return trajectory if np.ndim(data) == 3 else trajectory[0]


def velocity(trajectory: Array, sfreq: float) -> Array:
    """Return the speed between consecutive points of a trajectory (Qin 2017).

    Parameters
    ----------
    trajectory : array, shape ([n_segments,] n_times, n_dimensions)
        As returned by :func:`center_of_mass`.
    sfreq : float
        The sampling rate in Hz.

    Returns
    -------
    speed : array, shape ([n_segments,] n_times - 1)
        In the positions' unit per second.
    """
    return np.linalg.norm(np.diff(trajectory, axis=-2), axis=-1) * sfreq
