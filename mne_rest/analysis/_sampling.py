"""How much of a result, and of a difference, would come back with other data.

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
from ._estimates import Analysis, View
from ._graphs import graphs

_SMALL = 60_000  # values of a result; the halves of a larger one cost too much
_FEWEST_NODES = 32
_NO_SIGNAL = 0.1  # of a magnitude's power; noise leaves that much, as 1/n is not exact


@dataclass(frozen=True)
class Split:
    """Each reference's result, by band, in two halves; and the share of the first."""

    a: dict[str, dict[str, Array]]
    b: dict[str, dict[str, Array]]
    share: float


def count_folds(n_segments: int, n_values: int) -> int:
    """Return into how many consecutive parts the segments are summed."""
    most = 8 if n_values <= _SMALL else 4
    return next(
        (k for k in (8, 4) if k <= most and 2 * k <= n_segments), min(2, n_segments)
    )


def halvings(n_folds: int) -> Array:
    """Return splits of the folds that share nothing: one row of booleans each."""
    return hadamard(n_folds)[:0:-1] > 0


def some_nodes(n_nodes: int, n_freqs: int) -> Array:
    """Return the nodes whose links stand for all: every one, unless they are many."""
    return _spread(n_nodes, max(_FEWEST_NODES, int((1.5 * _SMALL / n_freqs) ** 0.5)))


def _spread(n_nodes: int, most: int) -> Array:
    return np.linspace(0, n_nodes - 1, min(n_nodes, most)).round().astype(int)


def from_halves(
    analysis: Analysis, label: str, band: str, splits: list[Split]
) -> dict[str, float]:
    """Return one recording's sampling error, and what repeats of its difference."""
    view = analysis.views[label]
    base = analysis.baseline
    a, b = _stacked(splits, label, band)
    whole = _like(view, band, a[0])
    defined = np.isfinite(whole + a + b).all(axis=0)
    if not (size := np.linalg.norm(whole[defined])):
        return {}
    weights = np.array([split.share * (1 - split.share) for split in splits])
    scatter = (weights * _inner(a - b, a - b, defined)).mean()
    error = np.sqrt(scatter) / size
    is_magnitude = not analysis.quantity.signed and (whole[defined] >= 0).all()
    if is_magnitude and analysis.layout != "summary" and not analysis.quantity.is_mean:
        bias = _bias(whole[defined], (a**2 + b**2)[:, defined] / 2)
        error = min(np.hypot(error, bias / size), 1)
    found = {"sampling_error": error}
    if analysis.layout == "links":
        found["sampling_hamming"] = _hamming(
            analysis, view, a + 0 * whole, b + 0 * whole
        )
    if analysis.is_comparable(view) and label != base:
        base_a, base_b = _stacked(splits, base, band)
        baseline = _like(analysis.base, band, a[0])
        defined &= np.isfinite(baseline + base_a + base_b).all(axis=0)
        apart = (a - base_a) - (b - base_b)
        total = (whole - baseline)[None]
        noise = (weights * _inner(apart, apart, defined)).mean()
        share = 1 - noise / (_inner(total, total, defined)[0] or 1)
        both = (each.estimate.by_band[band] for each in (view, analysis.base))
        found["systematic_error"] = np.sqrt(max(share, 0)) * measures.relative_error(
            *both
        )
    return found


def from_recordings(
    mean: Analysis, members: list[Analysis], label: str, band: str
) -> dict[str, float]:
    """Return the same for a cohort's mean result, over all splits of its recordings."""
    view = mean.views[label]
    n = len(members)
    whole, baseline = (each.estimate.by_band[band] for each in (view, mean.base))
    own, base = (
        np.array([m.views[k].estimate.by_band[band][: len(like)] for m in members])
        for k, like in ((label, whole), (mean.baseline, baseline))
    )
    defined = np.isfinite(whole)
    if not (size := np.linalg.norm(whole[defined])):
        return {}
    scatter = _inner(own - whole, own - whole, defined).sum() / (n * (n - 1))
    found = {"sampling_error": np.sqrt(scatter) / size}
    if mean.layout == "links":
        orders = np.random.default_rng(0).permuted(np.tile(range(n), (7, 1)), axis=1)
        halves = (
            np.array([own[rows].mean(axis=0) for rows in part])
            for part in np.array_split(orders, 2, axis=1)
        )
        found["sampling_hamming"] = _hamming(mean, view, *halves)
    if mean.is_comparable(view) and label != mean.baseline:
        defined &= np.isfinite(baseline)
        each = own - base
        total = n * (whole - baseline)[None]
        repeats = (
            _inner(total, total, defined)[0] - _inner(each, each, defined).sum()
        ) / (n * (n - 1))
        found["relative_error_of_mean"] = measures.relative_error(whole, baseline)
        found["systematic_error"] = np.sqrt(max(repeats, 0)) / (
            np.linalg.norm(baseline[defined]) or np.nan
        )
    return found


def _stacked(splits: list[Split], label: str, band: str) -> tuple[Array, Array]:
    halves = np.array([[s.a[label][band], s.b[label][band]] for s in splits])
    return halves[:, 0], halves[:, 1]


def _like(view: View, band: str, half: Array) -> Array:
    """Return the whole result on the nodes that the halves have."""
    whole = view.estimate.by_band[band]
    nodes = _spread(len(whole), len(half))
    return whole if whole.shape == half.shape else whole[np.ix_(nodes, nodes)]


def _inner(x: Array, y: Array, defined: Array) -> Array:
    return (x[:, defined] * y[:, defined].conj()).real.sum(axis=1)


def _bias(whole: Array, of_halves: Array) -> float:
    """Return the size of a magnitude's excess over the long run."""
    squares = 2 * whole**2 - of_halves.mean(axis=0)
    doubt = 2 * of_halves.sum(axis=1).std()  # The splits scatter as the whole does.
    if squares.sum() < doubt + _NO_SIGNAL * (whole**2).sum():
        return float(np.linalg.norm(whole))
    # Each value's own root is too large where it is noise; that of their sum is not.
    each = np.linalg.norm(whole - np.sqrt(np.maximum(squares, 0)))
    return float(max(each, np.linalg.norm(whole) - np.sqrt(squares.sum())))


def _hamming(analysis: Analysis, view: View, a: Array, b: Array) -> float:
    rule = analysis.threshold
    if "degree" in rule:  # on fewer nodes, the same share of links
        rule = {"degree": rule["degree"] * (a.shape[1] - 1) / (len(view.ch_names) - 1)}
    pairs = (graphs(analysis, [*pair], rule)[1] for pair in zip(a, b, strict=True))
    return float(np.mean([measures.hamming_distance(*pair)[0] for pair in pairs]))
