"""Find out whether the data contradict the electrodes' positions."""

import numpy as np

from ..._typing import Array
from ._calm_seconds import CalmSeconds
from ._neighbours import add_model_noise
from ._sampling import to_average_reference

# If less of the power is left without the mains, only their sidebands remain.
_MIN_NON_MAINS = 0.5
_PARTNERS = 2
_FEWEST = 13  # electrodes
_ONE_PATTERN = 0.62  # its share of all, beyond which there is too little else to judge
_STRUCTURED = 0.55  # the partners' mean correlation
_AGREES = 0.6  # the neighbours', over that; real caps have 0.85 or more


def detect_montage_mismatch(
    kernel: Array, calm: CalmSeconds, rows: Array
) -> tuple[float, float] | None:
    """Return two mean correlations if the data contradict the positions, else None.

    The first is between neighbours, and the second between each electrode and its best
    matches. ``rows`` are the sound electrodes, which ``kernel`` describes.
    """
    if len(rows) < _FEWEST:
        return None
    halves = calm.halves[:, rows[:, None], rows]
    if not _compare_neighbours(kernel, halves):
        return None
    # The mains can have any pattern, so it must hold without them too.
    quiet = calm.compute_halves_without_mains()[:, rows[:, None], rows]
    left, whole = (np.median(np.diag(each.sum(axis=0))) for each in (quiet, halves))
    return _compare_neighbours(kernel, quiet) if left > _MIN_NON_MAINS * whole else None


def _compare_neighbours(kernel: Array, halves: Array) -> tuple[float, float] | None:
    """Return the two correlations if they contradict, from covariances (2, n, n).

    The best matches are chosen in one half of the data and measured in the other, so
    noise without structure has none.
    """
    halves = to_average_reference(halves)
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
    if np.linalg.eigvalsh(correlations.mean(axis=0))[-1] > _ONE_PATTERN * len(kernel):
        return None
    # A few sources make distant electrodes alike, and neighbours no more so.
    model = to_average_reference(add_model_noise(kernel))
    expected = np.take_along_axis(_to_correlations(model), neighbours, axis=1).mean()
    return (near, best) if near < _AGREES * expected else None


def _to_correlations(products: Array) -> Array:
    """Return the correlations of covariances of shape (..., n, n)."""
    sizes = np.sqrt(np.diagonal(products, axis1=-2, axis2=-1))
    correlations = products / sizes[..., :, None]
    correlations /= sizes[..., None, :]
    return correlations


def _find_smallest(values: Array) -> Array:
    """Return for each row the columns of its smallest values, off the diagonal."""
    others = np.where(np.eye(values.shape[-1], dtype=bool), np.inf, values)
    # A view would keep the whole order in memory.
    return np.argpartition(others, _PARTNERS, axis=-1)[..., :_PARTNERS].copy()
