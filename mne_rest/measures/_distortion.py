"""Measure how far an estimate is from a baseline, skipping NaN."""

import numpy as np

from .._typing import Array


def _drop_nan_pairs(estimate: Array, baseline: Array) -> tuple[Array, Array]:
    """Return both arrays flattened, without the entries that are NaN in either."""
    estimate = np.asarray(estimate)
    baseline = np.asarray(baseline)
    if estimate.shape != baseline.shape:
        raise ValueError(
            f"The estimate has shape {estimate.shape} and the baseline "
            f"{baseline.shape}. Compare the same channels."
        )
    defined = ~(np.isnan(estimate) | np.isnan(baseline))
    return estimate[defined], baseline[defined]


def _to_real_pairs(estimate: Array, baseline: Array) -> tuple[Array, Array]:
    """Return the entries defined in both arrays, each complex one as two reals."""
    a, b = _drop_nan_pairs(estimate, baseline)
    if np.iscomplexobj(a) or np.iscomplexobj(b):
        return np.r_[a.real, a.imag], np.r_[b.real, b.imag]
    return a, b


def relative_error(estimate: Array, baseline: Array) -> float:
    """Return ``‖estimate - baseline‖ / ‖baseline‖``.

    Parameters
    ----------
    estimate, baseline : array
        Of one shape. NaN entries are skipped: set a matrix's diagonal to NaN.

    Returns
    -------
    error : float
        NaN if the baseline is zero.
    """
    a, b = _drop_nan_pairs(estimate, baseline)
    size = np.linalg.norm(b)
    return float(np.linalg.norm(a - b) / size) if size else np.nan


def dissimilarity(estimate: Array, baseline: Array) -> float:
    """Return ``1 - r²``, with r Pearson's correlation (Chella 2016).

    Parameters
    ----------
    estimate, baseline : array
        Of one shape. NaN entries are skipped. Pass both triangles of an antisymmetric
        matrix, or the result depends on the order of the channels.

    Returns
    -------
    dissimilarity : float
        From 0 to 1; NaN for constant input or fewer than three entries.
    """
    a, b = _to_real_pairs(estimate, baseline)
    if len(a) < 3 or not (np.ptp(a) and np.ptp(b)):
        return np.nan
    return 0.0 if np.array_equal(a, b) else float(1 - np.corrcoef(a, b)[0, 1] ** 2)


def mean_difference(estimate: Array, baseline: Array) -> float:
    """Return the mean of ``|estimate - baseline|`` (Ríos-Herrera 2019).

    Parameters
    ----------
    estimate, baseline : array
        Of one shape. NaN entries are skipped.

    Returns
    -------
    difference : float
        In the unit of the input.
    """
    a, b = _drop_nan_pairs(estimate, baseline)
    return float(np.abs(a - b).mean()) if len(a) else np.nan


def sign_flips(estimate: Array, baseline: Array) -> float:
    """Return the share of entries that have opposite signs.

    Parameters
    ----------
    estimate, baseline : array
        Of one shape. NaN entries are skipped. The real and imaginary parts of a
        complex number count as two entries.

    Returns
    -------
    share : float
        From 0 to 1.
    """
    a, b = _to_real_pairs(estimate, baseline)
    if not len(a):
        return np.nan
    # Rounding gives a sign to what is zero, such as the lag between linked mastoids.
    signs = [np.where(abs(x) > 1e-12 * abs(x).max(), np.sign(x), 0) for x in (a, b)]
    return float(np.mean(signs[0] * signs[1] < 0))
