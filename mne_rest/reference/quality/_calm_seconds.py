"""Measure a recording above 1 Hz and above 0.1 Hz, in its calm seconds only.

One covariance of a whole recording cannot tell a faulty electrode from a passing
artefact. The arrays of samples have shape (n_electrodes, n_seconds, n_samples).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import Array
from ._own_noise import Covariances, Noise, Trouble
from ._seconds import Seconds, compute_rms

_ARTEFACT = 2.5  # times an electrode's usual amplitude


@dataclass(frozen=True)
class CalmSeconds:
    """The calm seconds in two bands, against the median electrode.

    ``median`` is that electrode's signal in the ``fast`` band, as it was recorded.
    """

    seconds: Seconds
    fast: Array
    wide: Array
    median: Array

    @cached_property
    def halves(self) -> Array:
        """The sums of products above 1 Hz of the earlier and the later samples."""
        return _sum_halves(self.fast)

    def compute_covariances(self) -> Covariances:
        """Return the covariances of the bands, and the power of the mains."""
        basis = self.seconds.make_mains_basis()
        count = self.median.size
        total = self.halves.sum(axis=0) / count
        mains = _sum_products(_project(self.fast, basis)) / count
        wide = _sum_products(self.wide) - _sum_products(_project(self.wide, basis))
        shared = self.fast.reshape(len(total), -1) @ self.median.ravel() / count
        recorded = total + shared + shared[:, None] + np.mean(self.median**2)
        # Uneven samples spread all other power evenly, so some of it looks like mains.
        chance = basis.shape[1] / (len(basis) - 3)
        return Covariances(
            np.array([total - mains, wide / count, total]),
            recorded,
            (np.diag(mains) - chance * np.diag(total)).clip(0) / (1 - chance),
            len(self.seconds),
        )

    def compute_halves_without_mains(self) -> Array:
        """Return ``halves`` without 50 and 60 Hz, and their harmonics."""
        basis = self.seconds.make_mains_basis(harmonics=3)
        return _sum_halves(self.fast - _project(self.fast, basis) @ basis.T)

    def find_affected(self, noise: Noise) -> Array:
        """Mask the seconds in which an electrode's fault shows."""
        values = self.wide if noise.trouble is Trouble.DRIFT else self.fast
        signal = values[noise.row] - np.tensordot(noise.mix, values[noise.others], 1)
        if noise.trouble is Trouble.MAINS:
            signal = signal @ self.seconds.make_mains_basis()
        power = (signal**2).sum(axis=1)
        return power >= power.mean() / 2


def select_calm_seconds(seconds: Seconds, fast: Array, judges: Array) -> CalmSeconds:
    """Return the seconds in which the electrodes that ``judges`` marks are calm.

    ``fast`` holds all the seconds above 1 Hz, and is changed.
    """
    median = _subtract_median(fast)
    is_calm = _find_calm(compute_rms(fast)[judges])
    wide = seconds.select(is_calm).detrend_stretches()
    _subtract_median(wide)
    is_still_calm = _find_calm(compute_rms(wide)[judges])
    is_calm[is_calm] = is_still_calm
    if not is_calm.all():
        fast = fast.compress(is_calm, axis=1)
        wide = wide.compress(is_still_calm, axis=1)
    return CalmSeconds(seconds.select(is_calm), fast, wide, median[is_calm])


def _subtract_median(values: Array) -> Array:
    """Refer each sample to the median electrode in place, and return that signal."""
    # Sorting short rows of single precision is many times as fast as np.median.
    ordered = np.ascontiguousarray(values.transpose(1, 2, 0), np.float32)
    ordered.sort()
    n = len(values)
    median = (ordered[..., n // 2] + ordered[..., (n - 1) // 2]).astype(float) / 2
    values -= median
    return median


def _find_calm(rms: Array) -> Array:
    """Mask the seconds in which no group of electrodes is far above its usual size.

    A blink, a clenched jaw or a tug reaches several electrodes. A fault of one does
    not make a second any less calm.
    """
    usual = np.median(rms, axis=1, keepdims=True)
    ratios = np.divide(rms, usual, out=np.zeros_like(rms), where=usual > 0)
    rank = min(2 + len(rms) // 24, len(rms))
    sizes = np.sort(ratios, axis=0)[-rank]
    return sizes <= max(_ARTEFACT, np.median(sizes))


def _project(values: Array, basis: Array) -> Array:
    """Return each second's coefficients of some orthonormal columns."""
    coefficients = values.reshape(-1, len(basis)) @ basis
    return coefficients.reshape(*values.shape[:2], basis.shape[1])


def _sum_products(values: Array) -> Array:
    """Return the sums of the products of all pairs of electrodes."""
    rows = values.reshape(len(values), values[0].size)
    return rows @ rows.T


def _sum_halves(values: Array) -> Array:
    """Return the sums of products of the earlier and of the later samples."""
    halves = np.array_split(values.reshape(len(values), -1), 2, axis=1)
    return np.array([_sum_products(each) for each in halves])
