"""Sum functions of each segment's cross-spectrum, for phase measures.

Coefficients have shape (n_bins, n_channels, n_segments, n_tapers), and sums
(n_bins, n_channels, n_channels). Only their lower triangles are filled.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .._typing import Array

_IN_CACHE = 2**16  # values
_ROWS = 32  # of a matrix at a time, so that little of the upper triangle is computed


def _iter_cross_spectra(
    coefficients: Array, real: bool
) -> Iterator[tuple[tuple, list[Array]]]:
    """Yield the segments' cross-spectra in tiles that fit the processor's cache.

    Each item is the tile's index into the sums, and a list that holds ``Im(x yᴴ)`` and,
    if ``real``, also ``Re(x yᴴ)``.
    """
    n_bins, n, n_segments, _ = coefficients.shape
    n_at_once = max(1, _IN_CACHE // (n * min(n, _ROWS) * n_segments))
    for first in range(0, n_bins, n_at_once):
        bins = slice(first, first + n_at_once)
        x = np.ascontiguousarray(coefficients[bins].swapaxes(1, 2))
        lefts = [(-1j * x).view(float)]
        if real:
            lefts.append(x.view(float))
        right = np.ascontiguousarray(x.view(float).swapaxes(2, 3))
        for top in range(0, n, _ROWS):
            rows = slice(top, top + _ROWS)
            columns = slice(top + _ROWS)
            count = max(1, _IN_CACHE // (_ROWS * min(top + _ROWS, n)))
            for start in range(0, n_segments, count):
                some = slice(start, start + count)
                products = [
                    a[:, some, rows] @ right[:, some, :, columns] for a in lefts
                ]
                yield (bins, rows, columns), products


def _sum_over_segments(values: Array) -> Array:
    """Sum an array of shape (n_bins, n_segments, ...) over its second axis."""
    n_bins, n_segments, *shape = values.shape
    flat = np.ones(n_segments) @ values.reshape(n_bins, n_segments, -1)
    return flat.reshape(n_bins, *shape)


def sum_imaginary_parts(
    coefficients: Array, *steps: Callable[..., Array]
) -> list[Array]:
    """Sum ``Im(x yᴴ)`` over segments after each of the in-place ``steps`` in turn."""
    n_bins, n = coefficients.shape[:2]
    sums = [np.zeros((n_bins, n, n)) for _ in steps]
    for where, (lags,) in _iter_cross_spectra(coefficients, real=False):
        for total, step in zip(sums, steps, strict=True):
            total[where] += _sum_over_segments(step(lags, out=lags))
    return sums


def sum_phasors(coefficients: Array, of_zero: float) -> Array:
    """Sum the cross-spectra at unit magnitude. A zero one counts as ``of_zero``."""
    n_bins, n, _, n_tapers = coefficients.shape
    with np.errstate(invalid="ignore", divide="ignore"):
        if n_tapers == 1:  # The phasor of a product is the product of the phasors.
            x = coefficients[..., 0]
            units = x * _invert_magnitude(x.real, x.imag, of_zero)
            return units @ units.conj().swapaxes(1, 2)
        total = np.zeros((n_bins, n, n), complex)
        for where, (imag, real) in _iter_cross_spectra(coefficients, real=True):
            scale = _invert_magnitude(real, imag, of_zero)
            total.real[where] += _sum_over_segments(np.multiply(real, scale, out=real))
            total.imag[where] += _sum_over_segments(np.multiply(imag, scale, out=imag))
    return total


def _invert_magnitude(real: Array, imag: Array, of_zero: float) -> Array:
    """Return ``1 / |real + i imag|``, or ``of_zero`` where the magnitude is zero."""
    size = real * real
    size += imag * imag
    zero = size == 0
    np.reciprocal(np.sqrt(size, out=size), out=size)
    size[zero] = of_zero
    return size
