"""Recognise a reference from the data: its weighted sum of channels is zero.

An ``excerpt`` holds finite samples, in shape (n_channels, n_times).
"""

import numpy as np

from ..._typing import Array

# Amplitudes, relative to the channels', that rounding in a file can account for
_ZERO = 1e-3
_EXACTLY_ZERO = 3e-4


def has_zero_sum(excerpt: Array, weights: Array | None = None) -> bool:
    """Tell whether a weighted sum of the channels, by default their mean, is zero."""
    signal = excerpt.mean(axis=0) if weights is None else weights @ excerpt
    size = np.linalg.norm(signal) * np.sqrt(len(excerpt))
    return bool(size < _ZERO * np.linalg.norm(excerpt))


def find_reference_channels(excerpt: Array) -> Array:
    """Return a mask of the channels that are flat, or that mirror another one.

    A reference electrode is flat, and two linked ones are each other's negative.
    """
    products = (excerpt @ excerpt.conj().T).real
    power = np.diag(products)
    return (power + power[:, None] + 2 * products < 1e-10 * power.mean()).any(axis=0)


def _compute_scaled_covariance(excerpt: Array) -> Array:
    """Return the covariance over the median channel's power, or zeros without one."""
    centred = excerpt - excerpt.sum(axis=1, keepdims=True) / max(excerpt.shape[1], 1)
    products = (centred @ centred.conj().T).real.astype(float)
    return products / (np.median(np.diag(products)) or np.inf)


def is_referenced_to_electrodes(excerpt: Array) -> bool:
    """Tell whether the plain mean of one, several or all channels is zero."""
    if has_zero_sum(excerpt) or find_reference_channels(excerpt).any():
        return True
    covariance = _compute_scaled_covariance(excerpt)
    floor = _EXACTLY_ZERO**2
    # This projects on the patterns that the data have, and such a mean is not one.
    span = np.linalg.solve(covariance + floor * np.eye(len(excerpt)), covariance)
    if not 3.5 < np.trace(span) < len(excerpt) - 0.5:  # With few, chance gives zeros.
        return False
    members = np.ones(len(excerpt))
    for count in range(len(excerpt), 2, -1):
        if members @ covariance @ members < floor * count**2:
            return True
        gains = 2 * span @ members - np.diag(span)
        members[np.where(members, gains, -np.inf).argmax()] = 0
    return False


def admits_weights(excerpt: Array, norm: float) -> bool:
    """Tell whether weights that sum to one, of at most this norm, give a zero sum.

    That tests for REST without its weights, in whatever order or under whatever names
    the channels now are.
    """
    return bool(1 / _find_null_space(excerpt).sum() < 1.05 * norm**2)


def admits_other_weights(excerpt: Array, norm: float) -> bool:
    """Tell whether a zero sum with weights of this norm could be another reference's.

    Data that lack k dimensions admit weights of squared norm 1/k by chance. And weights
    that are far more even than REST's are those of an average, unless a projector or
    two have removed a pattern that is much the same everywhere.
    """
    projector = _find_null_space(excerpt)
    n_lacking, of_rest = np.trace(projector), 1 / norm**2
    is_even = projector.sum() > 1.05 * (of_rest + len(excerpt)) / 2
    is_projected = 1.5 < n_lacking < 3.5
    return bool(n_lacking > max(of_rest / 2, 1.5) or (is_even and not is_projected))


def _find_null_space(excerpt: Array) -> Array:
    """Return the projector on the patterns that the data lack.

    One over its sum is the least ‖w‖² of weights that sum to one and give zero.
    """
    noise = 10 * _ZERO**2
    return np.linalg.inv(
        _compute_scaled_covariance(excerpt) / noise + np.eye(len(excerpt))
    )
