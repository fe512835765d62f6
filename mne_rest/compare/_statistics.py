"""Test the difference A minus B in a table of values.

Every test takes values with the dimension ``observation`` and a Design. It returns a
Dataset over their other dimensions, with ``difference``, ``t``, ``df``, ``p``, and the
limits ``low`` and ``high`` of a 95% interval that agrees with p. What is not tested is
NaN.

Pairs are permuted by flipping the signs of their differences. Groups can be permuted
only if they scatter alike, so the signs of their observations are flipped as well,
which needs each group to be symmetric instead (Winkler 2014). The larger of the two p
values holds if either assumption does.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import nctdtrinc, stdtr, stdtrit

from .._typing import Array
from ._design import ALPHA, Design

_ROUNDING = 1e-10  # relative to the largest value
_LARGEST_T = 1e5  # Beyond it, rounding decides the order.
_AT_ONCE = 2**17  # values of all permutations in a chunk, to stay in the cache
_FEWEST_AT_ONCE = 32  # permutations, for the matrix product to be efficient
_SKEWED = 0.2  # the mean squared skewness beyond that of chance
_MORE_SCATTER = 1.25  # a ratio of mean absolute deviations
_PLAIN_T = 4  # Skew cannot make a typical t this large, and scatter follows an effect.
_MOST_CHECKED = 500  # columns


def run_t_test(values: xr.DataArray, design: Design, n_tests: Any = 1) -> xr.Dataset:
    """Run a paired t test, or Welch's, corrected by Bonferroni for ``n_tests``.

    It also gives Cohen's d as ``effect_size``, with the limits of its interval.
    """
    x, template = _flatten(values)
    n_tests = (xr.zeros_like(template) + n_tests).values.ravel()
    a, b = design.split(x)
    difference = a.mean(axis=0) - b.mean(axis=0)
    error, df = _compute_standard_error(a, b, design.paired)
    rounding = 1e-12 * np.abs(x).max(axis=0)
    is_tested = _find_varying(x, design, rounding)
    # Pairs that all differ by one amount have no t, but their signs can be counted.
    is_uniform = is_tested & (error <= rounding) & (np.abs(difference) > 1e3 * rounding)
    error = np.where(is_tested & (error > rounding), error, np.nan)
    t = difference / error
    p, margin = compute_t_tail(t, df, n_tests)
    p = np.where(is_uniform, np.minimum(1, n_tests * 0.5 ** (len(a) - 1)), p)
    tail = ALPHA / n_tests / 2
    to_d = error / np.where(np.isnan(t), np.nan, _compute_sd(a, b, design.paired))
    return _label(
        template,
        difference=difference,
        t=t,
        df=np.where(np.isnan(t), np.nan, df),
        p=p,
        low=difference - margin * error,
        high=difference + margin * error,
        effect_size=t * to_d,
        effect_size_low=nctdtrinc(df, 1 - tail, t) * to_d,
        effect_size_high=nctdtrinc(df, tail, t) * to_d,
    )


def compute_t_tail(t: Any, df: Any, n_tests: Any) -> tuple[Any, Any]:
    """Return the two-sided p and the critical t, both corrected by Bonferroni."""
    p = np.minimum(1, 2 * n_tests * stdtr(df, -np.abs(t)))
    return p, stdtrit(df, 1 - ALPHA / n_tests / 2)


def run_max_t_test(
    values: xr.DataArray, design: Design, where: Any = True, shrink: bool = False
) -> xr.Dataset:
    """Test the values ``where`` a mask is true, corrected by the largest |t|.

    With ``shrink``, each variance is averaged with the mean of all of them, which gains
    power if the values are of one scale.
    """
    x, template = _flatten(values)
    a, b = design.split(x)
    difference = a.mean(axis=0) - b.mean(axis=0)
    error, df = _compute_standard_error(a, b, design.paired)
    is_tested = np.isfinite(difference) & np.broadcast_to(where, template.shape).ravel()
    spread = np.where(is_tested, np.hypot(difference, error), 0)
    is_used = spread > _ROUNDING * spread.max(initial=0)
    t = np.where(is_tested, 0.0, np.nan)
    p = t + 1
    critical = 0.0
    if is_used.any():
        with np.errstate(divide="ignore"):
            plain_t = difference[is_used] / error[is_used]
            if shrink:
                error = np.sqrt((error**2 + np.mean(error[is_used] ** 2)) / 2)
            t[is_used] = difference[is_used] / error[is_used]
        used = (a - b if design.paired else x)[:, is_used]
        nulls = _compute_largest_t(used, design, shrink)
        for null in nulls:
            null[0] = np.abs(t[is_used]).max()
        p_values = [compute_p(t[is_used], null) for null in nulls]
        limits = [np.sort(null)[-count_tail(len(null))] for null in nulls]
        if not design.paired:
            # Flips that leave a small group whole repeat the largest effect, which then
            # hides all others. Bonferroni's test with that group's df bounds their p,
            # since it holds for any variances (Hsu 1938).
            bound, limit = compute_t_tail(plain_t, min(design.counts) - 1, len(plain_t))
            p_values[-1] = np.minimum(p_values[-1], bound)
            limits[-1] = min(limits[-1], limit)
        p[is_used], critical = np.max(p_values, axis=0), max(limits)
    if not design.can_be_significant:
        critical = np.inf
    with np.errstate(invalid="ignore"):
        margin = np.where(is_tested, critical * error, np.nan)
    return _label(
        template,
        difference=difference,
        t=t,
        df=np.where(is_tested, df, np.nan),
        p=p,
        low=difference - margin,
        high=difference + margin,
    )


def run_corrected_test(values: xr.DataArray, design: Design, where: Any) -> xr.Dataset:
    """Test a few values together: by the largest |t|, or else by Bonferroni.

    One value needs no permutations, and with too few they give no interval.
    """
    where = np.asarray(where)
    n_tests = int(where.sum())
    if needs_max_t(n_tests, design):
        return run_max_t_test(values, design, where)
    tests = run_t_test(values, design, max(1, n_tests))
    tested = tests[["t", "df", "p", "low", "high"]].where(tests.p.copy(data=where))
    return tested.assign(difference=tests.difference)


def needs_max_t(n_tests: int, design: Design) -> bool:
    """Tell whether ``run_corrected_test`` permutes, for this number of values."""
    return n_tests > 1 and design.can_be_significant


def compute_p(statistic: Any, null: Array, tolerance: float = 1e-6) -> Array:
    """Return the share of a null distribution that reaches each statistic's size."""
    # Counts tie often, and rounding must not turn a tie into evidence.
    size = np.minimum(np.abs(statistic), _LARGEST_T) * (1 - tolerance) - 1e-8
    return (len(null) - np.searchsorted(np.sort(null), size)) / len(null)


def count_tail(n_draws: int) -> int:
    """Return the fewest draws that reach a statistic which is not significant."""
    return int(np.ceil(ALPHA * n_draws - 1e-9))


def _compute_largest_t(x: Array, design: Design, shrink: bool) -> list[Array]:
    """Return the largest |t| of each draw, for each of the design's kinds of draws.

    ``x`` holds the pairs' differences or the observations, and is overwritten.
    """
    size = max(_FEWEST_AT_ONCE, _AT_ONCE // x.shape[1])
    if design.paired and not shrink:
        return [_compute_largest_paired_t(x, design, size)]
    kinds = [_flip_signs] if design.paired else [_permute_groups, _flip_signs]
    floor = _ROUNDING**2 * np.mean(x**2, axis=0) * 1e-4
    nulls = []
    for draw in kinds:
        largest = []
        for difference, variance in draw(x, design, size):
            if shrink:
                variance = (variance + variance.mean(axis=1, keepdims=True)) / 2
            largest.append(np.max(difference**2 / np.maximum(variance, floor), axis=1))
        nulls.append(np.sqrt(np.concatenate(largest)))
    return nulls


def _compute_largest_paired_t(x: Array, design: Design, size: int) -> Array:
    """Return the largest |t| of each sign flip, from one matrix product.

    A flip keeps the sum of squares, so t rises with r = sum / sqrt(n sum of squares).
    """
    n = len(x)
    x /= np.sqrt(n * np.einsum("ij,ij->j", x, x))
    largest = []
    for signs in design.iter_signs(size):
        sums = signs @ x
        largest.append(np.maximum(sums.max(axis=1), -sums.min(axis=1)))
    r = np.concatenate(largest)
    return r * np.sqrt((n - 1) / np.maximum(1 - r**2, 1e-300))


def _permute_groups(
    x: Array, design: Design, size: int
) -> Iterator[tuple[Array, Array]]:
    """Yield A minus B and Welch's variance of it, for some permutations at a time."""
    n_a, n_b = design.counts
    x = x - x.mean(axis=0)
    squares = x**2
    total = squares.sum(axis=0)
    for orders in design.iter_orders(size):
        in_a = (orders.argsort(axis=1) < n_a).astype(float)
        sum_a = in_a @ x  # That of B is its negative.
        squares_a = in_a @ squares
        variance = _compute_variance_of_mean(sum_a, squares_a, n_a)
        variance += _compute_variance_of_mean(sum_a, total - squares_a, n_b)
        yield sum_a * (1 / n_a + 1 / n_b), variance


def _flip_signs(x: Array, design: Design, size: int) -> Iterator[tuple[Array, Array]]:
    """Yield A minus B and its variance, for some sign flips at a time."""
    groups: Any = [x]
    if not design.paired:
        a, b = design.split(x)
        centre = _pool_means(a, b)
        groups = [a - centre, centre - b]
    squares = [np.sum(group**2, axis=0) for group in groups]
    for signs in design.iter_signs(size):
        difference: Any = 0.0
        variance: Any = 0.0
        for group, own, total in zip(
            groups, design.split(signs.T), squares, strict=False
        ):
            sums = own.T @ group
            difference += sums / len(group)
            variance += _compute_variance_of_mean(sums, total, len(group))
        yield difference, variance


def _compute_variance_of_mean(sums: Array, squares: Array, n: int) -> Array:
    """Return the variance of a mean of n values, from their sum and sum of squares."""
    return (squares - sums**2 / n) / (n * (n - 1))


def _pool_means(a: Array, b: Array) -> Array:
    """Return the mean of two groups' means, weighted by their precisions.

    A small group seems precise in some columns by chance, and centring those on it
    would hide how extreme they are. So it gets no more weight than it has on average.
    """
    small, large = sorted((a, b), key=len)
    of_small, of_large = (x.var(axis=0, ddof=1) / len(x) for x in (small, large))
    ratio = (of_small + 1e-300) / (of_large + 1e-12 * of_small + 1e-300)
    if len(small) < len(large):
        ratio = np.maximum(ratio, ratio.mean())
    return (small.mean(axis=0) + ratio * large.mean(axis=0)) / (1 + ratio)


def run_global_test(values: xr.DataArray, design: Design) -> float:
    """Return the permutation p of the difference's sum of squares over all the values.

    For groups, that is divided by its expectation tr(S_a)/n_a + tr(S_b)/n_b in each
    permutation, which allows for their scatter. One matrix of the observations' inner
    products serves all the permutations.
    """
    x = _flatten(values)[0]
    a, b = design.split(x)
    x = a - b if design.paired else x - x.mean(axis=0)
    products = x @ x.T
    products /= np.trace(products) or 1
    size = max(_FEWEST_AT_ONCE, _AT_ONCE // len(x))
    if design.paired:
        sizes = [_sum_products(signs, products) for signs in design.iter_signs(size)]
    else:
        groups = (
            orders.argsort(axis=1) < len(a) for orders in design.iter_orders(size)
        )
        sizes = [_compute_global_ratio(products, in_a) for in_a in groups]
    null = np.concatenate(sizes)
    return float(compute_p(null[0], null))


def _compute_global_ratio(products: Array, in_a: Array) -> Array:
    """Return the norm of A minus B over its expectation, for each row of members."""
    means = []
    expected = 0.0
    for members in (in_a, ~in_a):
        n = members[0].sum()
        means.append(members / n)
        scatter = means[-1] @ np.diag(products) - _sum_products(means[-1], products)
        expected += scatter / (n - 1)
    squared = np.abs(_sum_products(means[0] - means[1], products))
    return np.sqrt(squared / np.maximum(expected, 1e-16))


def _sum_products(weights: Array, products: Array) -> Array:
    """Return the squared norm of each weighted sum of the observations."""
    return np.sum(weights @ products * weights, axis=1)


def describe_values(
    values: xr.DataArray, design: Design, weights: Array | None = None
) -> xr.Dataset:
    """Return each condition's mean, which may be weighted, and standard deviation."""
    x, template = _flatten(values)
    columns = {}
    shares = design.split(np.ones(len(x)) if weights is None else weights)
    for name, own, share in zip("ab", design.split(x), shares, strict=True):
        columns[f"mean_{name}"] = share @ own / share.sum()
        columns[f"sd_{name}"] = (
            own.std(axis=0, ddof=1) if len(own) > 1 else own[0] * np.nan
        )
    return _label(template, **columns)


def compute_effect_size(values: xr.DataArray, design: Design) -> xr.DataArray:
    """Return Cohen's d, which for pairs is relative to their differences' scatter."""
    x, template = _flatten(values)
    a, b = design.split(x)
    sd = _compute_sd(a, b, design.paired)
    sd[sd <= 1e-12 * np.abs(x).max(axis=0)] = np.nan
    return _label(template, d=(a.mean(axis=0) - b.mean(axis=0)) / sd).d


def find_varying(values: xr.DataArray, design: Design, rounding: float = 0) -> Array:
    """Mask the values that vary by more than rounding within a condition.

    The others are flat channels, or copies of one recording, and are no evidence.
    """
    x, template = _flatten(values)
    return _find_varying(x, design, rounding).reshape(template.shape)


def _find_varying(x: Array, design: Design, rounding: Any) -> Array:
    """Mask the columns that vary by more than rounding within a condition."""
    return np.maximum(*(np.ptp(each, axis=0) for each in design.split(x))) > rounding


def compare_skewed_scatter(values: xr.DataArray, design: Design) -> float | None:
    """Return A's scatter over B's if it differs and the values are skewed, else None.

    No test holds its level then. Both properties are tested over all values together.
    """
    x = _flatten(values)[0]
    x = x[:, :: max(1, x.shape[1] // _MOST_CHECKED) | 1]
    a, b = design.split(x)
    groups = [a - b] if design.paired else [a, b]
    least_sd = np.min([group.std(axis=0) for group in (*groups, a, b)], axis=0)
    is_used = least_sd > _ROUNDING * np.abs(x).max(axis=0)
    if not is_used.any():
        return None
    a, b = a[:, is_used], b[:, is_used]
    t = (a.mean(axis=0) - b.mean(axis=0)) / _compute_standard_error(
        a, b, design.paired
    )[0]
    if np.median(np.abs(t)) > _PLAIN_T:
        return None
    residuals = [(g - g.mean(axis=0)) * np.sqrt(len(g) / (len(g) - 1)) for g in (a, b)]
    deviations = np.abs(np.vstack(residuals))
    scatter = np.mean(deviations / deviations.mean(axis=0), axis=1)
    of_a, of_b = design.split(scatter)
    ratio = of_a.mean() / of_b.mean()
    # Levene's test, with each observation's deviation averaged over its values.
    error = _compute_sd(of_a, of_b, False) * np.sqrt(1 / len(a) + 1 / len(b))
    differs = (
        abs(of_a.mean() - of_b.mean()) > error * compute_t_tail(0, len(x) - 2, 1)[1]
    )
    if not differs or 1 / _MORE_SCATTER < ratio < _MORE_SCATTER:
        return None
    return float(ratio) if _is_skewed([g[:, is_used] for g in groups], design) else None


def _is_skewed(groups: list[Array], design: Design) -> bool:
    """Tell whether the columns are more skewed than they are with flipped signs."""
    z = np.vstack(
        [(group - group.mean(axis=0)) / group.std(axis=0) for group in groups]
    )
    signs = np.vstack([*replace(design, n_permutations=200).iter_signs(200)])
    mean = signs @ z / len(z)
    third = signs @ z**3 / len(z) - 3 * mean + 2 * mean**3
    null = np.mean(third**2 / np.maximum(1 - mean**2, 1e-6) ** 3, axis=1)
    return bool(compute_p(null[0], null) < ALPHA and null[0] - null.mean() > _SKEWED)


def _compute_standard_error(a: Array, b: Array, paired: bool) -> tuple[Array, Any]:
    """Return the standard error of A minus B, and its degrees of freedom (Welch's)."""
    if paired:
        return np.std(a - b, axis=0, ddof=1) / np.sqrt(len(a)), len(a) - 1
    of_a = a.var(axis=0, ddof=1) / len(a)
    of_b = b.var(axis=0, ddof=1) / len(b)
    spread = of_a**2 / (len(a) - 1) + of_b**2 / (len(b) - 1)
    return np.sqrt(of_a + of_b), (of_a + of_b) ** 2 / np.where(spread > 0, spread, 1)


def _compute_sd(a: Array, b: Array, paired: bool) -> Array:
    """Return the standard deviation that Cohen's d divides by."""
    if paired:
        return np.std(a - b, axis=0, ddof=1)
    squares = len(a) * a.var(axis=0) + len(b) * b.var(axis=0)
    return np.sqrt(squares / (len(a) + len(b) - 2))


def _flatten(values: xr.DataArray) -> tuple[Array, xr.DataArray]:
    """Return values as (n_observations, n_values), and one observation's labels."""
    x = np.moveaxis(values.values, values.get_axis_num("observation"), 0)
    return x.reshape(len(x), -1), values.isel(observation=0, drop=True)


def _label(template: xr.DataArray, **columns: Array) -> xr.Dataset:
    """Return flat arrays as a Dataset with the dimensions of a template."""
    variables = {
        k: (template.dims, v.reshape(template.shape)) for k, v in columns.items()
    }
    return xr.Dataset(variables, template.coords)
