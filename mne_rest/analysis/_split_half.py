"""Estimate sampling error and systematic differences from split halves.

With a and b from two halves of the data and f from all, ``‖a - b‖ / 2`` estimates the
scatter of f. A difference from the baseline, less its own scatter, is the part that
more data would not remove; for a mean, its square is ``⟨d_a, d_b⟩``. Several splits
are averaged.

A magnitude such as coherence is also too large, in both halves alike. Its square has
an excess in 1/n, so that of the long run is about ``2 f² - (a² + b²) / 2``.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import hadamard

from .. import measures
from .._typing import Array
from ._results import Analysis, ReferenceResult

_MAX_HALF_VALUES = 60_000  # The halves of a larger result cost too much.
_FEWEST_NODES = 32
_NO_SIGNAL = 0.1  # of a magnitude's power; noise leaves that much, as 1/n is not exact


@dataclass(frozen=True)
class SplitHalves:
    """Each reference's results by band in two halves, and the first half's share."""

    a: dict[str, dict[str, Array]]
    b: dict[str, dict[str, Array]]
    share: float


def count_folds(n_segments: int, n_values: int) -> int:
    """Return the number of consecutive folds, at most 8, to divide segments into."""
    most = 8 if n_values <= _MAX_HALF_VALUES else 4
    return next(
        (k for k in (8, 4) if k <= most and 2 * k <= n_segments), min(2, n_segments)
    )


def make_balanced_splits(n_folds: int) -> Array:
    """Return orthogonal splits of the folds in two, as (n_splits, n_folds) booleans."""
    return hadamard(n_folds)[:0:-1] > 0


def choose_nodes(n_nodes: int, n_freqs: int) -> Array:
    """Return the indices of all nodes, or of evenly spaced ones if there are many."""
    most = int((1.5 * _MAX_HALF_VALUES / n_freqs) ** 0.5)
    return _space_indices(n_nodes, max(_FEWEST_NODES, most))


def _space_indices(n_nodes: int, most: int) -> Array:
    """Return at most ``most`` evenly spaced indices below ``n_nodes``."""
    return np.linspace(0, n_nodes - 1, min(n_nodes, most)).round().astype(int)


def estimate_split_half_error(
    analysis: Analysis, label: str, band: str, splits: list[SplitHalves]
) -> dict[str, float]:
    """Return one reference's sampling error, bias and systematic error in one band."""
    result = analysis.results[label]
    base = analysis.baseline
    a, b = _stack_halves(splits, label, band)
    whole = _select_like_half(result, band, a[0])
    defined = np.isfinite(whole + a + b).all(axis=0)
    quantity = analysis.quantity
    if not (size := quantity.compute_norm(whole[defined])):
        return {}
    weights = np.array([split.share * (1 - split.share) for split in splits])
    scatter = (weights * _sum_squares(a - b, defined)).mean()
    error = np.sqrt(scatter) / size
    bias = 0.0
    is_magnitude = not (quantity.signed or quantity.log_unit or (whole < 0).any())
    if is_magnitude and not (analysis.layout.is_summary or quantity.is_segment_mean):
        bias = _estimate_magnitude_bias(whole[defined], (a**2 + b**2)[:, defined] / 2)
        error = min(np.hypot(error, bias / size), 1)
    errors = {"sampling_error": error, "bias": bias / size}
    if analysis.has_graphs:
        errors["sampling_hamming"] = _compute_split_hamming(
            analysis, result, *np.where(np.isnan(whole), np.nan, [a, b])
        )
    if analysis.is_comparable(result) and label != base:
        base_a, base_b = _stack_halves(splits, base, band)
        baseline = _select_like_half(analysis.baseline_result, band, a[0])
        defined &= np.isfinite(baseline + base_a + base_b).all(axis=0)
        apart = (a - base_a) - (b - base_b)
        noise = (weights * _sum_squares(apart, defined)).mean()
        share = 1 - noise / (_sum_squares(whole - baseline, defined) or 1)
        both = (analysis.results[k].estimate.by_band[band] for k in (label, base))
        distance = quantity.compute_distance(*both)
        errors["systematic_error"] = np.sqrt(max(share, 0)) * distance
    return errors


def estimate_cohort_error(
    mean: Analysis, members: list[Analysis], label: str, band: str
) -> dict[str, float]:
    """Return the sampling error and systematic error of a cohort's mean result.

    The recordings, ``members``, are the sample.
    """
    result = mean.results[label]
    n = len(members)
    whole = result.estimate.by_band[band]
    baseline = mean.baseline_result.estimate.by_band[band]
    # Trajectories differ in length, and their mean is as long as the shortest.
    values = np.array(
        [m.results[label].estimate.by_band[band][: len(whole)] for m in members]
    )
    base = np.array(
        [m.baseline_result.estimate.by_band[band][: len(baseline)] for m in members]
    )
    defined = np.isfinite(whole)
    if not (size := mean.quantity.compute_norm(whole[defined])):
        return {}
    scatter = _sum_squares(values - whole, defined).sum() / (n * (n - 1))
    error = np.sqrt(scatter) / size
    # Averaging removes the recordings' scatter, but not the bias that they share.
    shares = [member.results[label].bias.get(band, 0.0) for member in members]
    if any(shares):
        bias = np.mean(shares * np.linalg.norm(values[:, defined], axis=1))
        error = min(np.hypot(error, bias / size), 1)
    errors = {"sampling_error": error}
    if mean.has_graphs:
        orders = np.random.default_rng(0).permuted(np.tile(range(n), (7, 1)), axis=1)
        halves = (
            np.array([values[rows].mean(axis=0) for rows in part])
            for part in np.array_split(orders, 2, axis=1)
        )
        errors["sampling_hamming"] = _compute_split_hamming(mean, result, *halves)
    if mean.is_comparable(result) and label != mean.baseline:
        defined &= np.isfinite(baseline)
        of_sum = _sum_squares(n * (whole - baseline), defined)
        power = (of_sum - _sum_squares(values - base, defined).sum()) / (n * (n - 1))
        errors["relative_error_of_mean"] = mean.quantity.compute_distance(
            whole, baseline
        )
        of_baseline = mean.quantity.compute_norm(baseline[defined]) or np.nan
        errors["systematic_error"] = np.sqrt(max(power, 0)) / of_baseline
    return errors


def _stack_halves(
    splits: list[SplitHalves], label: str, band: str
) -> tuple[Array, Array]:
    """Return the results of the first halves and of the second, splits first."""
    halves = np.array([[s.a[label][band], s.b[label][band]] for s in splits])
    return halves[:, 0], halves[:, 1]


def _select_like_half(result: ReferenceResult, band: str, half: Array) -> Array:
    """Return the whole result on the nodes that the halves have."""
    whole = result.estimate.by_band[band]
    nodes = _space_indices(len(whole), len(half))
    return whole if whole.shape == half.shape else whole[np.ix_(nodes, nodes)]


def _sum_squares(values: Array, defined: Array) -> Array:
    """Return the squared norm of an array, or of each of a stack, where defined."""
    return (np.abs(values[..., defined]) ** 2).sum(axis=-1)


def _estimate_magnitude_bias(whole: Array, of_halves: Array) -> float:
    """Return the norm of a magnitude's upward bias, from its halves' mean squares."""
    squares = 2 * whole**2 - of_halves.mean(axis=0)
    uncertainty = 2 * of_halves.sum(axis=1).std()  # Splits scatter as the whole does.
    if squares.sum() < uncertainty + _NO_SIGNAL * (whole**2).sum():
        return float(np.linalg.norm(whole))
    # Each value's own root is too large where it is noise; that of their sum is not.
    each = np.linalg.norm(whole - np.sqrt(np.maximum(squares, 0)))
    return float(max(each, np.linalg.norm(whole) - np.sqrt(squares.sum())))


def _compute_split_hamming(
    analysis: Analysis, result: ReferenceResult, a: Array, b: Array
) -> float:
    """Return the mean Hamming distance between the graphs of halves a and b."""
    rule = analysis.threshold
    if "degree" in rule:  # on fewer nodes, the same share of links
        rule = {
            "degree": rule["degree"] * (a.shape[1] - 1) / (len(result.ch_names) - 1)
        }
    pairs = (analysis.make_graphs([*pair], rule)[1] for pair in zip(a, b, strict=True))
    return float(np.mean([measures.hamming_distance(*pair)[0] for pair in pairs]))
