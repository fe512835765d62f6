"""Define mne-connectivity's bivariate spectral measures, with one entry for each.

Coefficients have shape (n_bins, n_channels, n_segments, n_tapers), and their sums
(n_bins, n_channels, n_channels). Only the sums' lower triangles are filled.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum

import numpy as np

from .._typing import Array

_IN_CACHE = 2**16  # values
_ROWS = 32  # of a matrix at a time, so that little of the upper triangle is computed
_NO_LAG = 1e-11  # of coherency; less is rounding, as between linked mastoids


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


class Symmetry(Enum):
    """How the link from j to i follows from the link from i to j."""

    SYMMETRIC = 1  # equal, or the complex conjugate
    ANTISYMMETRIC = -1

    def mirror_lower(self, values: Array) -> Array:
        """Return whole matrices, (..., n, n), from their lower triangles."""
        lower = np.tril(values, -1)
        upper = lower.swapaxes(-1, -2).conj()
        return lower + upper if self is Symmetry.SYMMETRIC else lower - upper


@dataclass(frozen=True)
class SpectralMeasure:
    """A measure of two channels that is computed from their Fourier coefficients.

    Parameters
    ----------
    title : str
        The name in reports and figures.
    symmetry : Symmetry
        How the upper triangle follows from the lower one.
    signed : bool
        Whether the sign or phase has a meaning, so that a link's strength is its
        magnitude.
    formula : callable
        Without ``sum_segments``, it maps coherency to the measure. With it, it takes
        the number of segments, the sum of ``Im(x yᴴ)``, and those sums.
    sum_segments : callable | None
        For a measure of each segment's phase. It takes Fourier coefficients, (n_bins,
        n_channels, n_segments, n_tapers), and returns a list of sums over segments.
    offset : float
        The value of no coupling. It is subtracted, except in containers.
    """

    title: str
    symmetry: Symmetry
    signed: bool
    formula: Callable[..., Array]
    sum_segments: Callable[[Array], list[Array]] | None = None
    offset: float = 0.0

    def compute(self, count: int, cross: Array, sums: list[Array]) -> Array:
        """Return the measure, (n_bins, ..., n, n), from sums of ``count`` segments."""
        if self.sum_segments is None:
            return np.ascontiguousarray(self.formula(_compute_coherency(cross)))
        with np.errstate(invalid="ignore", divide="ignore"):
            values = self.formula(count, *_remove_rounding(cross, sums))
        return self.fill_triangles(values)

    def list_link_terms(self, sums: list[Array]) -> list[Array]:
        """Return sums by link, in single precision, from cross-spectra and own sums.

        The first term is each channel's power, (n, n_bins). The others have shape
        (n_links, n_bins), for the lower triangle, and go to ``compute_links``.
        """
        cross, *own = sums
        terms = [cross] if self.sum_segments is None else _remove_rounding(cross, own)
        seeds, targets = np.tril_indices(cross.shape[1], -1)
        by_link = [np.einsum("fii->if", cross).real]
        by_link += [term[:, seeds, targets].T for term in terms]
        return [
            each.astype(np.complex64 if np.iscomplexobj(each) else np.float32)
            for each in by_link
        ]

    def compute_links(self, count: int, terms: list[Array]) -> Array:
        """Return the measure of single links, from coherency or from summed terms."""
        if self.sum_segments is None:
            return self.formula(*terms)
        with np.errstate(invalid="ignore", divide="ignore"):
            values = self.formula(count, *terms)
        return values - self.offset if self.offset else values

    def fill_triangles(self, values: Array) -> Array:
        """Return whole matrices without the offset, from their lower triangles."""
        return self.symmetry.mirror_lower(
            values - self.offset if self.offset else values
        )

    def check_symmetry(self) -> None:
        """Raise if swapping two channels contradicts ``symmetry`` or ``signed``."""
        x = np.random.default_rng(0).normal(size=(1, 2, 7, 2)).view(complex)
        links = []
        for each in (x, x[:, ::-1]):
            cross = each[..., 0] @ each[..., 0].conj().swapaxes(1, 2)
            sums = self.sum_segments(each) if self.sum_segments else []
            links.append(self.compute(7, cross, sums)[0, 1, 0])
        if not np.isclose(links[1], self.symmetry.value * np.conj(links[0])):
            raise ValueError(f"{self.title} is not {self.symmetry.name.lower()}.")
        if self.symmetry is Symmetry.ANTISYMMETRIC and not self.signed:
            raise ValueError(f"{self.title} is antisymmetric, so it must be signed.")


def _invert_amplitudes(cross: Array) -> Array:
    """Return one over each channel's amplitude, (..., n), and NaN if it is flat."""
    power = np.einsum("...ii->...i", cross).real
    flat = power <= 1e-14 * power.mean(axis=-1, keepdims=True)  # only rounding
    return np.where(flat, np.nan, 1) / np.sqrt(np.where(flat, 1, power))


def _compute_coherency(cross: Array) -> Array:
    """Return the coherency of cross-spectra of shape (n_bins, ..., n, n)."""
    scale = _invert_amplitudes(cross)
    coherency = cross * scale[..., None]
    coherency *= scale[..., None, :]
    return coherency


def _remove_rounding(cross: Array, sums: list[Array]) -> list[Array]:
    """Return ``Im(cross)`` and the sums, without the lags of links that have none.

    Without a lag, the imaginary parts are rounding errors with random signs.
    """
    scale = _invert_amplitudes(cross)
    lag = np.abs(cross.imag) * scale[..., None] * scale[..., None, :]
    has_lag = (lag > _NO_LAG).any(axis=0)
    return [
        np.where(has_lag, each, each.real if np.iscomplexobj(each) else 0)
        for each in (cross.imag, *sums)
    ]


def _divide_or_zero(above: Array, below: Array) -> Array:
    """Return ``above / below``, and zero where ``below`` is zero."""
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = above / below
    if not below.min(initial=1) > 0:  # This is seldom so, and quick to rule out.
        ratio[below == 0] = 0
    return ratio


def _compute_ciplv(n: int, imag_sum: Array, phasors: Array) -> Array:
    """Return the corrected imaginary phase-locking value from summed phasors."""
    real = np.clip(phasors.real / n, -1, 1)
    real = np.where(np.abs(real) == 1, 0, real)
    return np.abs(phasors.imag / n) / np.sqrt(1 - real**2)


SPECTRAL_MEASURES = {
    "coh": SpectralMeasure(
        "coherence", Symmetry.SYMMETRIC, signed=False, formula=np.abs
    ),
    "cohy": SpectralMeasure(
        "coherency", Symmetry.SYMMETRIC, signed=True, formula=np.asarray
    ),
    "imcoh": SpectralMeasure(
        "imaginary coherency", Symmetry.ANTISYMMETRIC, signed=True, formula=np.imag
    ),
    "plv": SpectralMeasure(
        "phase-locking value",
        Symmetry.SYMMETRIC,
        signed=False,
        formula=lambda n, imag_sum, phasors: np.abs(phasors) / n,
        sum_segments=lambda x: [sum_phasors(x, of_zero=np.nan)],
    ),
    "ciplv": SpectralMeasure(
        "corrected imaginary phase-locking value",
        Symmetry.SYMMETRIC,
        signed=False,
        formula=_compute_ciplv,
        sum_segments=lambda x: [sum_phasors(x, of_zero=np.nan)],
    ),
    "ppc": SpectralMeasure(
        "pairwise phase consistency",
        Symmetry.SYMMETRIC,
        signed=False,
        formula=lambda n, imag_sum, phasors: (np.abs(phasors) ** 2 - n) / (n * n - n),
        sum_segments=lambda x: [sum_phasors(x, of_zero=0)],
    ),
    "pli": SpectralMeasure(
        "phase lag index",
        Symmetry.SYMMETRIC,
        signed=False,
        formula=lambda n, imag_sum, sign_sum: np.abs(sign_sum) / n,
        sum_segments=lambda x: sum_imaginary_parts(x, np.sign),
    ),
    "pli2_unbiased": SpectralMeasure(
        "unbiased squared phase lag index",
        Symmetry.SYMMETRIC,
        signed=False,
        formula=lambda n, imag_sum, sign_sum: (sign_sum**2 / n - 1) / (n - 1),
        sum_segments=lambda x: sum_imaginary_parts(x, np.sign),
    ),
    "dpli": SpectralMeasure(
        "directed phase lag index",
        Symmetry.ANTISYMMETRIC,
        signed=True,
        formula=lambda n, imag_sum, sign_sum: (1 + sign_sum / n) / 2,
        sum_segments=lambda x: sum_imaginary_parts(x, np.sign),
        offset=0.5,
    ),
    "wpli": SpectralMeasure(
        "weighted phase lag index",
        Symmetry.SYMMETRIC,
        signed=False,
        formula=lambda n, imag_sum, abs_imag_sum: _divide_or_zero(
            np.abs(imag_sum), abs_imag_sum
        ),
        sum_segments=lambda x: sum_imaginary_parts(x, np.abs),
    ),
    "wpli2_debiased": SpectralMeasure(
        "debiased squared weighted phase lag index",
        Symmetry.SYMMETRIC,
        signed=False,
        formula=lambda n, imag_sum, abs_imag_sum, square_sum: _divide_or_zero(
            imag_sum**2 - square_sum, abs_imag_sum**2 - square_sum
        ),
        sum_segments=lambda x: sum_imaginary_parts(x, np.abs, np.square),
    ),
}
