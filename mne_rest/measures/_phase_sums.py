"""Sums over segments of a function of each segment's own cross-spectrum.

Coefficients have shape (n_bins, n_channels, n_segments, n_tapers), and sums
(n_bins, n_channels, n_channels). Only their lower triangles are filled.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .._typing import Array

_IN_CACHE = 2**16  # values
_ROWS = 32  # of a matrix at a time, so that little of the upper triangle is computed


def _in_parts(coefficients: Array, real: bool) -> Iterator[tuple[tuple, list[Array]]]:
    """Yield a part of the sums' index, and its segments' Im(x yᴴ), and Re if asked."""
    n_bins, n, n_segments, _ = coefficients.shape
    n_at_once = max(1, _IN_CACHE // (n * min(n, _ROWS) * n_segments))
    for first in range(0, n_bins, n_at_once):
        bins = slice(first, first + n_at_once)
        x = np.ascontiguousarray(coefficients[bins].swapaxes(1, 2))
        lefts = [(-1j * x).view(float), *[x.view(float)] * real]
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


def _summed(values: Array) -> Array:
    n_bins, n_segments, *shape = values.shape
    flat = np.ones(n_segments) @ values.reshape(n_bins, n_segments, -1)
    return flat.reshape(n_bins, *shape)


def lag_sums(coefficients: Array, *steps: Callable[..., Array]) -> list[Array]:
    """Sum the imaginary parts after each of the steps, which work in place."""
    n_bins, n = coefficients.shape[:2]
    sums = [np.zeros((n_bins, n, n)) for _ in steps]
    for where, (lags,) in _in_parts(coefficients, real=False):
        for total, step in zip(sums, steps, strict=True):
            total[where] += _summed(step(lags, out=lags))
    return sums


def phase_sums(coefficients: Array, of_zero: float) -> Array:
    """Sum the cross-spectra as unit phasors. One that is zero counts as ``of_zero``."""
    n_bins, n, _, n_tapers = coefficients.shape
    with np.errstate(invalid="ignore", divide="ignore"):
        if n_tapers == 1:  # The phasor of a product is the product of the phasors.
            x = coefficients[..., 0]
            units = x * _inverse_size(x.real, x.imag, of_zero)
            return units @ units.conj().swapaxes(1, 2)
        total = np.zeros((n_bins, n, n), complex)
        for where, (imag, real) in _in_parts(coefficients, real=True):
            scale = _inverse_size(real, imag, of_zero)
            total.real[where] += _summed(np.multiply(real, scale, out=real))
            total.imag[where] += _summed(np.multiply(imag, scale, out=imag))
    return total


def _inverse_size(real: Array, imag: Array, of_zero: float) -> Array:
    size = real * real
    size += imag * imag
    zero = size == 0
    np.reciprocal(np.sqrt(size, out=size), out=size)
    size[zero] = of_zero
    return size
