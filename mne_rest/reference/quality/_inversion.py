"""Find the electrodes that were recorded upside down.

A mix of the neighbours with free weights can hide that, so this takes the mix that the
head model prescribes. Arrays in, arrays out.
"""

import numpy as np

from ..._typing import Array
from ._neighbours import compute_difference_power, fit_neighbours

_INVERTED = -0.4  # the gain with which an electrode follows its neighbours
_BETTER_INVERTED = 3  # times less power in the error
_STANDS_OUT = 1.5  # times the usual error
_UNPREDICTED = 0.06  # of the error's power, even with free weights
_SMOOTH = 0.65  # near differences over far ones in power; real caps of 19 have 0.35


def find_inverted(
    recorded: Array, distances: Array, neighbours: Array, mix: Array, expected: Array
) -> Array:
    """Return the power of the error at each inverted electrode, and 0 at the others.

    ``recorded`` is the covariance in the recording's own reference, and ``distances``
    order the other electrodes from near to far. ``mix`` predicts each electrode from
    its ``neighbours``, with an error whose power is proportional to ``expected``.
    """
    power = np.diag(recorded)
    shared = np.take_along_axis(recorded, neighbours, axis=1)
    among = recorded[neighbours[:, :, None], neighbours[:, None]]
    predicted = np.einsum("ij,ijk,ik->i", mix, among, mix)
    product = (mix * shared).sum(axis=1)
    errors = power + predicted - 2 * product
    is_inverted = product < _INVERTED * predicted
    is_inverted &= _BETTER_INVERTED * (errors + 4 * product) < errors
    if not is_inverted.any():
        return 0 * errors
    is_inverted &= errors > _STANDS_OUT**2 * expected * np.median(errors / expected)
    # In the field of a few sources, some mix of the neighbours fits a sound one.
    is_inverted &= fit_neighbours(recorded, neighbours)[1] > _UNPREDICTED * errors
    # Linked reference electrodes are each other's negative.
    sums = power + power[:, None] + 2 * recorded
    is_inverted &= sums.min(axis=0) > 1e-3 * np.median(power)
    for i in np.flatnonzero(is_inverted):
        # A source between electrodes inverts its own signal, but not what all of them
        # have in common. The sum of a regression's weights is the gain of that.
        ridge = 1e-3 * np.diag(among[i]).mean() * np.eye(len(among[i]))
        gain = np.linalg.solve(among[i] + ridge, shared[i]).sum()
        others = np.ix_(*[np.arange(len(power)) != i] * 2)
        is_inverted[i] = gain < _INVERTED and _is_smooth(
            compute_difference_power(recorded[others]), distances[others]
        )
    return np.where(is_inverted, errors, 0)


def _is_smooth(differences: Array, distances: Array) -> bool:
    """Tell whether neighbours are alike, given the power of all pairs' differences."""
    ordered = np.take_along_axis(differences, distances.argsort(axis=1)[:, :-1], axis=1)
    near, far = ordered[:, :2], ordered[:, len(ordered) // 2 :]
    return far.size > 0 and np.mean(near.mean(1) < _SMOOTH * far.mean(1)) > 0.5
