"""Find the electrodes whose own noise would leak into the reference.

An electrode's own noise is what no mix of its neighbours predicts. With G the
covariance of its differences from them, that has the power::

    own = 1 / (1ᵀ G⁻¹ 1)

The same formula on the model's covariance gives what a sound electrode has in that
place. With REST's weights w, the leak is ``w² (own − margin² expected)``. Arrays in,
arrays out.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from .._estimator import compute_signal_power
from ._inversion import find_inverted
from ._neighbours import (
    LEFT_OF_SOURCE,
    add_model_noise,
    compute_difference_power,
    fit_neighbours,
)

_NEIGHBOURS = 6
_MOST_LEAKAGE = 0.03  # of the median channel's amplitude, from all electrodes together
_FAST_MARGIN, _WIDE_MARGIN = 3.25, 4  # times the expected amplitude
_MOST_REGIONAL = 3  # times the cap's power, which a noisy region can excuse
_DRIFT_MARGIN, _MOST_DRIFT = 2, 0.2
_OWN_WEIGHTS = 1 / 3
_MOSTLY_SLOW = 4  # times the power above 1 Hz


class Trouble(Enum):
    """What is wrong with a live electrode. The first three number the bands."""

    NOISE = 0
    DRIFT = 1
    MAINS = 2
    INVERSION = 3


class Covariances(NamedTuple):
    """What is measured in a recording's calm seconds, in V².

    ``bands`` has shape (3, n, n), against the median electrode: above 1 Hz and above
    0.1 Hz without the mains, and then above 1 Hz with them. ``recorded`` is the last in
    the recording's own reference. ``mains`` is each electrode's power at 50 and 60 Hz.
    """

    bands: Array
    recorded: Array
    mains: Array
    n_seconds: int

    def select(self, rows: Array) -> "Covariances":
        """Return what is measured at some electrodes."""
        return self._replace(
            bands=self.bands[:, rows[:, None], rows],
            recorded=self.recorded[rows[:, None], rows],
            mains=self.mains[rows],
        )


class Noise(NamedTuple):
    """One electrode's fault, ``v[row] − mix @ v[others]``, and its power in V²."""

    row: int
    trouble: Trouble
    power: float
    others: Array
    mix: Array
    is_doubtful: bool = False


def solve_weights(kernel: Array) -> Array:
    """Return REST's weights at the default noise level, where K needs no cut-off."""
    weights = np.linalg.solve(add_model_noise(kernel), np.ones(len(kernel)))
    return weights / weights.sum()


def find_noisy(
    kernel: Array, rest_kernel: Array, measured: Covariances, live: Array
) -> list[Noise]:
    """Return the live electrodes that leak too much, and then any doubtful ones.

    ``kernel`` says what to expect, and gives the weights. So all priors find the same,
    except at electrodes that their own ``rest_kernel`` weighs far more. A fault spoils
    its neighbours' predictions, so the worst is set aside before the next.
    """
    rows = np.flatnonzero(live)
    found: list[Noise] = []
    while len(rows) > 2:
        among = np.ix_(rows, rows)
        weights = np.maximum(
            np.abs(solve_weights(kernel[among])),
            _OWN_WEIGHTS * np.abs(solve_weights(rest_kernel[among])),
        )
        worst = _find_worst(kernel[among], weights, measured.select(rows))
        found += [x._replace(row=rows[x.row], others=rows[x.others]) for x in worst]
        if not worst or worst[0].is_doubtful:
            break
        rows = np.delete(rows, worst[0].row)
    return found


def _find_worst(kernel: Array, weights: Array, measured: Covariances) -> list[Noise]:
    """Return the electrode that leaks most, or if none leaks, those that drift."""
    total = np.diagonal(measured.bands, axis1=1, axis2=2)
    signal = np.median(total, axis=1, keepdims=True)
    if not (signal > 0).all():
        return []
    model = add_model_noise(kernel)
    distances = compute_difference_power(model)
    np.fill_diagonal(distances, np.inf)
    count = min(_NEIGHBOURS, len(model) - 1)
    neighbours = np.argpartition(distances, count - 1, axis=1)[:, :count]
    model_mix, share = fit_neighbours(model / compute_signal_power(model), neighbours)

    errors = find_inverted(measured.recorded, distances, neighbours, model_mix, share)
    leaks = weights**2 * errors / signal[-1]
    if leaks.max() > _MOST_LEAKAGE**2:
        i = int(leaks.argmax())
        return [Noise(i, Trouble.INVERSION, errors[i], neighbours[i], model_mix[i])]

    mix, own = fit_neighbours(measured.bands[:2], neighbours)
    # Neighbours can share a bad contact's hum, and would then vouch for each other.
    own = np.vstack([own, measured.mains]) / signal
    ratios = own / share
    of_cap = np.maximum(1, np.median(ratios, axis=1, keepdims=True))
    # Eyes and tense muscles raise the own noise of a whole region.
    of_region = np.median(ratios[:, neighbours], axis=2)
    expected = share * of_region.clip(of_cap, _MOST_REGIONAL * of_cap)
    # A few seconds may hold nothing but an artefact.
    expected *= 1 + 1 / measured.n_seconds
    margins = np.c_[[_FAST_MARGIN, _WIDE_MARGIN, _FAST_MARGIN]]
    # The neighbours miss a part of a strong source that is close, such as a blink.
    allowed = np.maximum(margins**2 * expected, LEFT_OF_SOURCE * (total / signal - own))
    leaks = (weights**2 * (own - allowed)).clip(0)
    power = own * signal

    def describe(i: int, band: int, is_doubtful: bool = False) -> Noise:
        """Return an electrode's noise, which is drift only if it is mostly slow."""
        if band == Trouble.MAINS.value:
            return Noise(i, Trouble.MAINS, power[band, i], neighbours[i], 0 * mix[0, i])
        band = int(is_doubtful or power[1, i] > _MOSTLY_SLOW * power[0, i])
        return Noise(
            i, Trouble(band), power[band, i], neighbours[i], mix[band, i], is_doubtful
        )

    if leaks.max(axis=0).sum() > _MOST_LEAKAGE**2:
        band, worst = np.unravel_index(leaks.argmax(), leaks.shape)
        return [describe(int(worst), int(band))]
    drift = weights**2 * (own[1] - own[0] - _DRIFT_MARGIN**2 * expected[1])
    return [
        describe(i, 1, True) for i in np.flatnonzero(drift > _MOST_DRIFT**2).tolist()
    ]
