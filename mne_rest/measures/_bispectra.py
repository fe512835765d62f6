"""Measure quadratic phase coupling (Chella 2017).

With ``X`` the Fourier coefficients, the bispectrum is ``B_ijk = ⟨X_i(f1) X_j(f2)
X_k(f1 + f2)*⟩``. It is divided by ``N_ijk``, the product of the three factors' 3-norms.
"""

import numpy as np

from .._checks import is_number
from .._typing import Array
from ._coupling import check_segments
from ._spectra import compute_fourier, make_hann_taper


def find_triplet_bins(n_times: int, sfreq: float, f1: float, f2: float) -> Array:
    """Return the Fourier bins of f1, f2 and their sum."""
    bins = [round(f * n_times / sfreq) if is_number(f) else 0 for f in (f1, f2)]
    if min(bins) < 1 or 2 * sum(bins) >= n_times:
        raise ValueError(
            f"f1 and f2 must be at least {sfreq / n_times:g} Hz, and sum to less than "
            f"{sfreq / 2:g} Hz, not {f1!r} and {f2!r}."
        )
    return np.array([*bins, sum(bins)])


def _compute_triplet(data: Array, sfreq: float, f1: float, f2: float) -> Array:
    """Return the Fourier coefficients at f1, f2 and f1 + f2.

    The result has shape (3, n_segments, n_channels).
    """
    n_times = (data := check_segments(data)).shape[-1]
    bins = find_triplet_bins(n_times, sfreq, f1, f2)
    return compute_fourier(data, make_hann_taper(n_times), bins)[..., 0].swapaxes(1, 2)


def _compute_3_norms(coefficients: Array) -> Array:
    """Return the 3-norm over segments of a triplet, of shape (3, n_channels)."""
    if coefficients.shape[1] < 2:
        raise ValueError("Bicoherence needs several segments. Cut the data shorter.")
    norms = np.cbrt((np.abs(coefficients) ** 3).mean(axis=1))
    return np.where(norms > 0, norms, np.nan)


def compute_pair_bicoherence(coefficients: Array, antisymmetric: bool) -> Array:
    """Return the entries (i, i, k) of the cross-bicoherence, as a square matrix.

    ``coefficients`` are at f1, f2 and f1 + f2, of shape (3, n_segments, n_channels).
    """
    first, second, total = coefficients
    q1, q2, q3 = _compute_3_norms(coefficients)
    bispectrum = (first * second).T @ total.conj()
    norm = np.outer(q1 * q2, q3)
    if antisymmetric:
        bispectrum -= (second * total.conj()).T @ first
        norm += np.outer(q2 * q3, q1)
    return np.abs(bispectrum) / len(first) / norm


def bicoherence(data: Array, sfreq: float, f1: float, f2: float) -> Array:
    """Return how well each channel's phase at f1 + f2 follows those at f1 and f2.

    Parameters
    ----------
    data : array, shape (n_segments, n_channels, n_times)
        The signals. Each segment is Hann-windowed.
    sfreq : float
        The sampling rate in Hz.
    f1, f2 : float
        In Hz. The nearest Fourier frequencies are used.

    Returns
    -------
    bicoherence : array, shape (n_channels,)
        From 0 to 1, normalised by 3-norms (Chella 2017).
    """
    triplet = _compute_triplet(data, sfreq, f1, f2)
    return np.diag(compute_pair_bicoherence(triplet, antisymmetric=False))


def cross_bicoherence(
    data: Array, sfreq: float, f1: float, f2: float, *, antisymmetric: bool = False
) -> Array:
    """Return the coupling of channel i at f1 and j at f2 with k at f1 + f2.

    Parameters
    ----------
    data : array, shape (n_segments, n_channels, n_times)
        The signals. Each segment is Hann-windowed.
    sfreq : float
        The sampling rate in Hz.
    f1, f2 : float
        In Hz. The nearest Fourier frequencies are used.
    antisymmetric : bool
        Whether to return ``|B_ijk - B_kji| / (N_ijk + N_kji)``, which a mixture of
        independent sources cannot produce (Chella 2017).

    Returns
    -------
    bicoherence : array, shape (n_channels, n_channels, n_channels)
        From 0 to 1, indexed by i, j and k.
    """
    first, second, total = coefficients = _compute_triplet(data, sfreq, f1, f2)
    norm = np.einsum("i,j,k->ijk", *_compute_3_norms(coefficients))
    bispectrum = np.array([(seed * second.T) @ total.conj() for seed in first.T])
    if antisymmetric:
        bispectrum = bispectrum - bispectrum.T
        norm = norm + norm.T
    return np.abs(bispectrum) / len(first) / norm
