"""Detect wrong positions from the data, in which neighbours should correlate most.

Each electrode's best partners are chosen in one half of the data and measured in the
other, so noise without structure has none. Arrays in, numbers out.
"""

import numpy as np

from ..._typing import Array
from .._estimator import DEFAULT_REG, compute_noise_power

_PARTNERS = 2
_FEWEST = 13  # electrodes
_ONE_PATTERN = 0.62  # its share of all, beyond which there is too little else to judge
_STRUCTURED = 0.55  # the partners' mean correlation
_AGREES = 0.6  # the neighbours', over that; real caps have 0.85 or more


def detect_montage_mismatch(
    kernel: Array, halves: Array, trusted: Array
) -> tuple[float, float] | None:
    """Return two mean correlations if the data contradict the positions, else None.

    The first is between neighbours, and the second between each electrode and its best
    matches. ``halves`` are covariances, (2, n, n), and ``trusted`` marks the electrodes
    to use.
    """
    if (n := trusted.sum()) < _FEWEST:
        return None
    kernel = kernel.compress(trusted, 0).compress(trusted, 1)
    halves = _to_average_reference(halves.compress(trusted, 1).compress(trusted, 2))
    power = np.diagonal(halves, axis1=1, axis2=2)
    if power.min() <= 1e-12 * power.mean():
        return None
    correlations = _to_correlations(halves)
    neighbours = _find_smallest(np.diag(kernel) - 2 * kernel)
    near = np.take_along_axis(correlations.mean(axis=0), neighbours, axis=1).mean()
    best = np.take_along_axis(
        correlations[::-1], _find_smallest(-correlations), axis=2
    ).mean()
    if best < _STRUCTURED or near > _AGREES * best:
        return None
    if np.linalg.eigvalsh(correlations.mean(axis=0))[-1] > _ONE_PATTERN * n:
        return None
    # A few sources make distant electrodes alike, and neighbours no more so.
    model = _to_average_reference(
        kernel + compute_noise_power(kernel, DEFAULT_REG) * np.eye(n)
    )
    expected = np.take_along_axis(_to_correlations(model), neighbours, axis=1).mean()
    return (near, best) if near < _AGREES * expected else None


def _to_average_reference(products: Array) -> Array:
    """Return covariances, of shape (..., n, n), under the average reference."""
    products = products - products.mean(axis=-1, keepdims=True)
    return products - products.mean(axis=-2, keepdims=True)


def _to_correlations(products: Array) -> Array:
    """Return the correlations of covariances of shape (..., n, n)."""
    sizes = np.sqrt(np.diagonal(products, axis1=-2, axis2=-1))
    return products / sizes[..., :, None] / sizes[..., None, :]


def _find_smallest(values: Array) -> Array:
    """Return for each row the columns of its smallest values, off the diagonal."""
    others = np.where(np.eye(values.shape[-1], dtype=bool), np.inf, values)
    return np.argpartition(others, _PARTNERS, axis=-1)[..., :_PARTNERS]
