"""Find the inputs that record no EEG: unplugged, railed or bridged ones.

Dead inputs hold the same signal as each other, under any reference and after any
filter. A single one looks like the reference electrode, and must be told from that.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist

from ..._typing import Array
from ._neighbours import (
    LEFT_OF_SOURCE,
    add_model_noise,
    compute_difference_power,
    fit_neighbours,
)

# A pair's difference over what the model expects, relative to that of most pairs
_ALIKE_IF_FAR, _ALIKE = 0.06, 0.03
_FAR = 0.06  # m
_LEAST_EEG = 3e-6  # V, between two electrodes
_FEW_PATTERNS = 4
_MOST_OVER_REMAINDER = 10  # about what real EEG has, beyond its first few patterns
_SILENT = 0.05  # of the usual amplitude
_DROPOUT = 5  # seconds in a row
_RAILED = 10  # times the median channel's amplitude, as an offset
_NEIGHBOURS = 3
_CONTRADICTED = 2.3  # times the usual difference from them
_LOOSE = 3  # noise, over a channel's amplitude, that a missing signal cannot explain


class Inputs(NamedTuple):
    """Each electrode's RMS and offset as recorded, or NaN if it is no channel."""

    amplitudes: Array
    offsets: Array


def find_dropouts(rms: Array) -> Array:
    """Mask the seconds in which a channel that has a signal at other times is flat.

    ``rms`` is each channel's amplitude as recorded, of shape (n_channels, n_seconds).
    """
    if rms.shape[1] <= _DROPOUT:
        return np.zeros(rms.shape, bool)
    of_cap = np.percentile(rms, 75, axis=0)
    # Beside a large artefact in the other channels, a sound one is small too.
    of_cap = np.minimum(of_cap, np.median(of_cap))
    own = np.percentile(rms, 98, axis=1, keepdims=True)
    is_flat = rms < _SILENT * np.minimum(of_cap, own)
    runs = sliding_window_view(is_flat, _DROPOUT, axis=1).sum(axis=2)
    return is_flat & (runs.max(axis=1, keepdims=True) == _DROPOUT)


def find_dead_inputs(
    kernel: Array, covariance: Array, inputs: Inputs, positions: Array
) -> Array:
    """Return a mask of the recorded channels that are dead, railed or bridged.

    ``covariance`` is in V², under the average reference. ``positions`` have shape
    (n_electrodes, 3), and are NaN where they are unknown.
    """
    is_recorded = ~np.isnan(inputs.amplitudes)
    is_alike = _find_alike_pairs(kernel, covariance, positions)
    dead = is_alike.any(axis=0) & is_recorded
    flat = inputs.amplitudes == 0
    if flat.sum() > 1:
        dead |= flat
    amplitude = np.nanpercentile(inputs.amplitudes, 75 if dead.mean() > 0.4 else 50)
    silent = flat | (inputs.amplitudes < _SILENT * amplitude)
    offsets = inputs.offsets
    offsets = np.minimum(np.abs(offsets), np.abs(offsets - np.nanmedian(offsets)))
    railed = silent & (offsets > _RAILED * amplitude)
    dead |= railed
    # The reference electrode is the one flat channel, or else the one silent one.
    lone = (flat if (flat & ~railed).any() else silent) & ~railed
    if lone.sum() == 1 and not is_alike[np.ix_(lone, ~is_recorded)].any():
        dead[lone] = _is_contradicted(kernel, covariance, lone, ~dead | lone)
    return dead


def _find_alike_pairs(kernel: Array, covariance: Array, positions: Array) -> Array:
    """Return a square mask of the pairs that differ far less than they should."""
    n = len(kernel)
    is_pair = ~np.eye(n, dtype=bool)
    expected = compute_difference_power(kernel)
    expected = np.maximum(expected, 1e-6 * expected.mean())
    ratios = compute_difference_power(covariance) / expected
    # Noisy electrodes raise the upper pairs, and dead ones lower the others.
    low, high = np.percentile(ratios[is_pair], [35, 75])
    usual = np.clip(_LEAST_EEG**2 / expected.mean(), low, high)
    limits = np.where(cdist(positions, positions) > _FAR, _ALIKE_IF_FAR, _ALIKE) ** 2
    if not (is_alike := is_pair & (ratios < usual * limits)).any():
        return is_alike
    # In the field of a few sources, distant electrodes can be alike by chance.
    remainder = np.linalg.eigvalsh(covariance)[:-_FEW_PATTERNS].sum()
    if remainder <= 1e-10 * np.trace(covariance):
        return np.zeros((n, n), bool)
    usual = _MOST_OVER_REMAINDER * 2 * remainder / n / expected.mean()
    return is_alike & (ratios < usual * limits)


def _is_contradicted(kernel: Array, covariance: Array, own: Array, live: Array) -> bool:
    """Tell whether a silent channel is unlike a reference electrode among live ones.

    The channels near a real one are small, since they share most of its signal.
    """
    if live.sum() <= 2 * _NEIGHBOURS:
        return False
    among = np.ix_(live, live)
    model, covariance = add_model_noise(kernel[among]), covariance[among]
    row = own[live].argmax()
    expected = compute_difference_power(model)
    np.fill_diagonal(expected, np.inf)
    order = expected.argsort(axis=1)[:, :-1]
    ratios = compute_difference_power(covariance) / expected
    ratios = np.take_along_axis(ratios, order, axis=1)
    near, far = (np.median(x, axis=1) for x in np.split(ratios, [_NEIGHBOURS], axis=1))
    if not far.all() or near[row] / far[row] <= _CONTRADICTED * np.median(near / far):
        return False
    # A focal source enlarges those channels too, but they can predict it.
    noise = fit_neighbours(covariance, order[:, : 2 * _NEIGHBOURS])[1][row]
    power = np.diag(covariance)
    return bool(LEFT_OF_SOURCE * power[row] < noise < _LOOSE**2 * np.median(power))
