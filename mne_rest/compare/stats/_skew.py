"""Find values that are skewed and also scatter differently, which no test allows."""

from dataclasses import replace

import numpy as np

from ..._typing import Array
from ._design import Groups, Pairs
from ._draws import ALPHA, compute_p
from ._tests import compute_t_tail

_SKEWED = 0.2  # the mean squared skewness beyond that of chance
_MORE_SCATTER = 1.25  # a ratio of mean absolute deviations
_PLAIN_T = 4  # Skew cannot make a typical t this large, and scatter follows an effect.
_MOST_CHECKED = 500  # columns


def compare_skewed_scatter(values: Array, design: Pairs | Groups) -> float | None:
    """Return A's scatter over B's if it differs and the values are skewed, else None.

    No test holds its level then. Both properties are tested over all values together.
    """
    x = values.reshape(len(values), -1)
    x = x[:, :: max(1, x.shape[1] // _MOST_CHECKED) | 1]
    a, b = design.split(x)
    groups = [a - b] if design.paired else [a, b]
    least_sd = np.min([group.std(axis=0) for group in (*groups, a, b)], axis=0)
    is_used = least_sd > 1e-10 * np.abs(x).max(axis=0)
    if not is_used.any():
        return None
    a, b = a[:, is_used], b[:, is_used]
    estimate, error, _ = design.compute_statistic(x[:, is_used])
    if np.median(np.abs(estimate / error)) > _PLAIN_T:
        return None
    residuals = [(g - g.mean(axis=0)) * np.sqrt(len(g) / (len(g) - 1)) for g in (a, b)]
    deviations = np.abs(np.vstack(residuals))
    scatter = np.mean(deviations / deviations.mean(axis=0), axis=1)
    of_a, of_b = design.split(scatter)
    ratio = of_a.mean() / of_b.mean()
    # Levene's test, with each observation's deviation averaged over its values.
    pooled = Groups(design.counts, 1, 0).compute_sd(scatter)
    error = pooled * np.sqrt(1 / len(a) + 1 / len(b))
    differs = (
        abs(of_a.mean() - of_b.mean()) > error * compute_t_tail(0, len(x) - 2, 1)[1]
    )
    if not differs or 1 / _MORE_SCATTER < ratio < _MORE_SCATTER:
        return None
    return float(ratio) if _is_skewed([g[:, is_used] for g in groups], design) else None


def _is_skewed(groups: list[Array], design: Pairs | Groups) -> bool:
    """Tell whether the columns are more skewed than they are with flipped signs."""
    z = np.vstack(
        [(group - group.mean(axis=0)) / group.std(axis=0) for group in groups]
    )
    signs = np.vstack([*replace(design, n_permutations=200).iter_signs(200)])
    mean = signs @ z / len(z)
    third = signs @ z**3 / len(z) - 3 * mean + 2 * mean**3
    null = np.mean(third**2 / np.maximum(1 - mean**2, 1e-6) ** 3, axis=1)
    return bool(compute_p(null[0], null) < ALPHA and null[0] - null.mean() > _SKEWED)
