"""Find the inputs that record no EEG: unplugged, railed or bridged ones.

Dead inputs hold the same signal as each other, under any reference and after any
filter. A single one looks like the reference electrode, and must be told from that.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ..._typing import Array
from .._estimator import DEFAULT_REG, compute_noise_power
from ._sampling import DataSample
from ._sensor_noise import compute_noise_sizes, estimate_sensor_noise

# A pair's difference over what the model expects, relative to that of most pairs
_ALIKE_IF_FAR, _ALIKE = 0.1, 0.03
_FAR = 0.06  # m
_FEW_PATTERNS = 4
_MOST_OVER_REMAINDER = 10  # about what real EEG has, beyond its first few patterns
_SILENT = 0.05  # of the median channel's amplitude
_RAILED = 10  # times that amplitude, as an offset
_NEIGHBOURS = 3
_CONTRADICTED = 2.3  # times the usual difference from them; about 2% of sound ones
_LOOSE = 3  # noise, over a channel's amplitude, that a missing signal cannot explain


def find_dead_inputs(kernel: Array, sample: DataSample, positions: Array) -> Array:
    """Return a mask of the recorded channels that are dead, railed or bridged.

    ``positions`` have shape (n_electrodes, 3), and are NaN where they are unknown.
    """
    if not sample.covariance.any():
        return np.zeros(len(kernel), bool)
    is_alike = _find_alike_pairs(kernel, sample.covariance, positions)
    dead = is_alike.any(axis=0) & sample.is_recorded
    if sample.flat.sum() > 1:
        dead |= sample.flat
    amplitude = np.nanpercentile(sample.amplitudes, 75 if dead.mean() > 0.4 else 50)
    silent = sample.flat | (sample.amplitudes < _SILENT * amplitude)
    offsets = np.abs(sample.levels)
    offsets = np.minimum(offsets, np.abs(sample.levels - np.nanmedian(sample.levels)))
    railed = silent & (offsets > _RAILED * amplitude)
    dead |= railed
    # The reference electrode is the one flat channel, or else the one silent one.
    lone = (sample.flat if (sample.flat & ~railed).any() else silent) & ~railed
    if lone.sum() == 1 and not is_alike[np.ix_(lone, ~sample.is_recorded)].any():
        dead[lone] = _is_contradicted(kernel, sample.covariance, lone, ~dead | lone)
    return dead


def _find_alike_pairs(kernel: Array, covariance: Array, positions: Array) -> Array:
    """Return a square mask of the pairs that differ far less than they should."""
    n = len(kernel)
    is_pair = ~np.eye(n, dtype=bool)
    expected = _compute_difference_power(kernel)
    expected = np.maximum(expected, 1e-6 * expected.mean())
    ratios = _compute_difference_power(covariance) / expected
    # In the field of a few sources, distant electrodes can be alike by chance.
    remainder = np.linalg.eigvalsh(covariance)[:-_FEW_PATTERNS].sum()
    if remainder <= 1e-10 * np.trace(covariance):
        return np.zeros((n, n), bool)
    usual = min(
        np.percentile(ratios[is_pair], 75),
        _MOST_OVER_REMAINDER * 2 * remainder / n / expected.mean(),
    )
    is_far = cdist(positions, positions) > _FAR
    return is_pair & (ratios < usual * np.where(is_far, _ALIKE_IF_FAR, _ALIKE) ** 2)


def _compute_difference_power(products: Array) -> Array:
    """Return the power of each pair's difference, from their covariance."""
    power = np.diag(products)
    return power + power[:, None] - 2 * products


def _is_contradicted(kernel: Array, covariance: Array, own: Array, live: Array) -> bool:
    """Tell whether a silent channel is unlike a reference electrode among live ones.

    The channels near a real one are small, since they share most of its signal.
    """
    if live.sum() <= 2 * _NEIGHBOURS:
        return False
    among = np.ix_(live, live)
    kernel, covariance, row = kernel[among], covariance[among], own[live].argmax()
    expected = _compute_difference_power(kernel)
    expected += 2 * compute_noise_power(kernel, DEFAULT_REG)
    np.fill_diagonal(expected, np.inf)
    ratios = _compute_difference_power(covariance) / expected
    ratios = np.take_along_axis(ratios, expected.argsort(axis=1)[:, :-1], axis=1)
    near, far = (np.median(x, axis=1) for x in np.split(ratios, [_NEIGHBOURS], axis=1))
    if not far.all() or near[row] / far[row] <= _CONTRADICTED * np.median(near / far):
        return False
    noise = estimate_sensor_noise(kernel, covariance)
    return bool(compute_noise_sizes(kernel, covariance, noise)[row] < _LOOSE)
