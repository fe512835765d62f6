"""Warning of what in the data would spoil a reference."""

from itertools import compress

import numpy as np

from .._messages import format_names, warn
from .._typing import Array, Instance
from ._agreement import contradiction
from ._estimator import DEFAULT_REG, rest_weights
from ._own_noise import OwnNoise, own_noise
from ._sample import take_sample

_HARMFUL = 0.3  # of the median channel's amplitude
_DROWNED = (
    0.5  # with less power left without the mains, their sidebands are what remains
)


def harm(kernel: Array, weights: Array, covariance: Array, noise: OwnNoise) -> Array:
    """Return what each electrode's own noise adds to all, over the median channel."""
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
    remedy: str,
    restored: str | None = None,
) -> None:
    """Look at a sample of the data, and name noisy, flat and misplaced electrodes."""
    sample = take_sample(data, names, restored)
    covariance = sample.covariance
    flat = sample.flat
    if not covariance.any():
        return
    if flat.sum() > 1:
        warn(
            f"{format_names(compress(names, flat), 40)} are flat, and only one can be "
            "the reference electrode. Mark the others as bad."
        )
    noise = own_noise(kernel, covariance)
    found = contradiction(kernel, sample.halves, noise.trusted)
    if found:  # The mains can have any pattern, so it must hold without them too.
        quiet = take_sample(data, names, restored, mains=False)
        left = np.median(np.diag(quiet.covariance)) / np.median(np.diag(covariance))
        found = (
            contradiction(kernel, quiet.halves, noise.trusted)
            if left > _DROWNED
            else None
        )
    if found:
        warn(
            "The data contradict the electrodes' positions: neighbours correlate by "
            "{:.2f}, and each electrode's closest matches by {:.2f}. Unless the data "
            "are not EEG, the cap is another or its labels are out of order, which can "
            "cost all that REST gains. Correct the labels, or pass the cap's own "
            "positions with montage=....".format(*found)
        )
        return  # Sound electrodes would look faulty.
    shares = harm(kernel, weights, covariance, noise)
    faulty = [
        f"{names[i]!r} ({shares[i]:.0%})"
        for i in np.argsort(-shares)
        if shares[i] > _HARMFUL
    ]
    if faulty:
        warn(
            "Under REST, one electrode's own noise enters all other channels, and "
            f"changes them by about this much: {', '.join(faulty)}. Mark "
            f"{'them' if len(faulty) > 1 else 'it'} as bad, or {remedy}."
        )
