"""Warning of electrodes that would spoil a reference."""

from itertools import compress

import numpy as np

from .._messages import listed, warn
from .._typing import Array, Instance
from ._estimator import DEFAULT_REG, rest_weights
from ._own_noise import own_noise
from ._sample import sampled_covariance

_HARMFUL = 0.3  # of the median channel's amplitude


def harm(kernel: Array, weights: Array, covariance: Array) -> Array:
    """Return what each electrode's own noise adds to all, over the median channel."""
    noise = own_noise(kernel, covariance)
    if np.all(kept := noise.trusted):
        return np.zeros(len(weights))
    sound = covariance[np.ix_(kept, kept)]
    clean = rest_weights(kernel[np.ix_(kept, kept)], DEFAULT_REG)
    usual = np.median(np.diag(sound) - 2 * sound @ clean + clean @ sound @ clean)
    if usual <= 1e-14 * np.trace(covariance):
        return np.zeros(len(weights))  # Most channels are flat, which is said instead.
    return np.abs(weights) * np.sqrt(noise.power / usual)


def warn_of_faults(
    data: list[Instance],
    names: list[str],
    kernel: Array,
    weights: Array,
    robust: bool,
    restored: str | None = None,
) -> None:
    """Look at a sample of the data, and name the noisy and the flat electrodes."""
    covariance, flat = sampled_covariance(data, names, restored)
    if not covariance.any():
        return
    if flat.sum() > 1:
        warn(
            f"{listed(compress(names, flat), 40)} are flat, and only one can be the "
            "reference electrode. Mark the others as bad."
        )
    shares = harm(kernel, weights, covariance)
    faulty = [
        f"{names[i]!r} ({shares[i]:.0%})"
        for i in np.argsort(-shares)
        if shares[i] > _HARMFUL
    ]
    if faulty:
        remedy = "learn the weights from this recording too, with" if robust else "use"
        warn(
            "Under REST, one electrode's own noise enters all other channels, and "
            f"changes them by about this much: {', '.join(faulty)}. Mark "
            f"{'them' if len(faulty) > 1 else 'it'} as bad, or {remedy} "
            'prior="robust".'
        )
