"""Estimate each electrode's noise for the robust prior, from one covariance.

With A the model's covariance and ``P = Hᵀ (H A Hᵀ)⁺ H``, electrode i's error when
predicted from the others is ``(P v)ᵢ / Pᵢᵢ``. Electrodes where it stands out are set
aside, the worst first, since one fault spoils its neighbours' predictions too. A focal
source stands out as well, but reaches the neighbours, so what they can predict of the
error is no noise. Arrays in, arrays out.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ..._typing import Array
from ._neighbours import add_model_noise

_STANDS_OUT = 2.0**2  # error power, over that of the median electrode
_MOST_SUSPECTS = 1 / 3
_NEIGHBOURS = 6
_FAINTEST = 0.1**2  # neighbours that see less of the error's power explain little of it
_ROUNDS = 2


@dataclass(frozen=True)
class SensorNoise:
    """The noise of each electrode, in arrays of shape (n_electrodes,).

    ``excess`` is the noise that stands out, in the unit of the kernel. ``agrees`` marks
    groups of three or more suspect neighbours that mostly hold the same signal.
    """

    excess: Array
    agrees: Array


def estimate_sensor_noise(kernel: Array, covariance: Array) -> SensorNoise:
    """Find the electrodes that disagree with the rest, and the power of their noise.

    ``kernel`` and ``covariance`` both have shape (n_electrodes, n_electrodes).
    """
    n = len(kernel)
    model = add_model_noise(kernel)
    trusted, precision, scale = _find_trusted(model, covariance)
    centred = np.eye(n) - trusted / trusted.sum()
    suspects = np.flatnonzero(~trusted)
    errors = centred[suspects] - centred[suspects] @ model @ precision
    with_channels = dict(zip(suspects, errors @ covariance, strict=True))
    total = np.zeros(n)
    total[suspects] = (errors @ covariance * errors).sum(axis=1)

    def find_nearest(i: int, among: Array) -> Array:
        """Return the electrodes of a mask that the model expects to be most like i."""
        others = np.flatnonzero(among & (np.arange(n) != i))
        distances = (np.diag(model) - 2 * model[i])[others]
        return others[np.argsort(distances)[:_NEIGHBOURS]]

    def compute_unexplained(i: int, neighbours: Array) -> float:
        """Return the power of electrode i's error that neighbours cannot predict."""
        near = centred[neighbours]
        ridge = _FAINTEST * max(total[i], scale * model[i, i] * 1e-6)
        among = near @ covariance @ near.T + ridge * np.eye(len(near))
        shared = near @ with_channels[i]
        return total[i] - shared @ np.linalg.solve(among, shared)

    power = np.zeros(n)
    predictors = trusted.copy()
    for _ in range(_ROUNDS):
        for i in suspects.tolist():
            power[i] = compute_unexplained(i, find_nearest(i, predictors))
        # A suspect that mostly sees a real source can help to predict the next one.
        predictors[suspects] = power[suspects] < total[suspects] / 2
    # Two electrodes can be bridged, but three that agree see a source.
    agrees = np.zeros(n, bool)
    for i in np.flatnonzero(~predictors).tolist():
        nearest = find_nearest(i, predictors)
        others = [j for j in find_nearest(i, np.ones(n, bool)) if not predictors[j]]
        left = np.array([compute_unexplained(i, np.append(nearest, j)) for j in others])
        partners = list(compress(others, left < compute_unexplained(i, nearest) / 2))
        if len(partners) >= 2:
            agrees[[i, *partners]] = True
    allowed = np.zeros(n)
    allowed[suspects] = _STANDS_OUT * ((errors @ model) * errors).sum(axis=1)
    excess = np.maximum(power / scale - allowed, 0)
    return SensorNoise(excess, agrees)


def _find_trusted(model: Array, covariance: Array) -> tuple[Array, Array, float]:
    """Remove outlying electrodes one by one, the worst first.

    Return a mask of those that remain, their matrix P, and the data's power over the
    model's.
    """
    precision = np.linalg.inv(model)
    sums = precision.sum(axis=0)
    precision -= np.outer(sums, sums / sums.sum())
    errors = precision @ covariance @ precision
    trusted = np.ones(len(model), bool)
    # Simulated data can be free of noise, and then rounding must not stand out.
    scale = least = 1e-12 * np.trace(covariance) / np.trace(model)
    for _ in range(int(_MOST_SUSPECTS * len(model))):
        rows = np.flatnonzero(trusted)
        residuals = np.diag(errors)[rows] / np.diag(precision)[rows]
        worst = rows[residuals.argmax()]
        others = np.delete(rows, residuals.argmax())
        share = precision[worst] / precision[worst, worst]
        spill = np.outer(share, errors[worst] - share * errors[worst, worst] / 2)
        next_errors = errors - spill - spill.T
        next_precision = precision - np.outer(share, precision[worst])
        usual = np.median(
            np.diag(next_errors)[others] / np.diag(next_precision)[others]
        )
        if residuals.max() <= _STANDS_OUT * max(usual, least):
            break
        trusted[worst] = False
        scale = max(usual, least)
        errors = next_errors
        precision = next_precision
    return trusted, precision, scale
