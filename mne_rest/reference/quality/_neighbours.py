"""Predict each electrode from its neighbours. Arrays in, arrays out."""

import numpy as np

from ..._typing import Array
from .._estimator import DEFAULT_REG, compute_noise_power

_FAINTEST = 0.1  # neighbours that see less of a signal explain little of it
LEFT_OF_SOURCE = 0.25  # of a close source's power, which the neighbours cannot predict


def add_model_noise(kernel: Array) -> Array:
    """Return the covariance that the model expects of sound electrodes."""
    return kernel + compute_noise_power(kernel, DEFAULT_REG) * np.eye(len(kernel))


def compute_difference_power(products: Array) -> Array:
    """Return the power of each pair's difference, from their covariance."""
    power = np.diag(products)
    return power + power[:, None] - 2 * products


def fit_neighbours(covariance: Array, neighbours: Array) -> tuple[Array, Array]:
    """Return the mix of its neighbours that best predicts each electrode.

    It has the shape of ``neighbours``, (n, k), and sums to one. Also return the power
    that is left. ``covariance`` has shape (n, n), or is a stack of such.
    """
    rows = np.arange(len(neighbours))[:, None]
    shared = covariance[..., rows, neighbours]
    differences = (
        covariance[..., neighbours[:, :, None], neighbours[:, None]]
        + (covariance[..., rows, rows] - shared)[..., None]
        - shared[..., None, :]
    )
    sizes = np.diagonal(differences, axis1=-2, axis2=-1)
    # Simulated data can be free of noise, and then rounding must not stand out.
    rounding = 1e-10 * sizes.max(axis=-1, keepdims=True) + 1e-100
    ridge = _FAINTEST**2 * sizes.min(axis=-1, keepdims=True).clip(0) + rounding
    differences += ridge[..., None] * np.eye(neighbours.shape[1])
    mix = np.linalg.solve(differences, np.ones((*sizes.shape, 1)))[..., 0]
    power = 1 / mix.sum(axis=-1)
    return mix * power[..., None], power
