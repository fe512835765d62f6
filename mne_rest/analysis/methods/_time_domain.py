"""Estimate correlations, phase coherence, information and the centre of mass."""

from functools import partial

import numpy as np

from ... import measures
from ..._typing import Array
from ...electrodes._geometry import TYPICAL_CENTRE
from ...measures._coupling import (
    compute_peak_correlation,
    compute_phasors,
    normalize_cross_products,
    remove_mean,
    sum_cross_products,
    sum_lagged_products,
)
from ...measures._field import compute_information
from .._bands import Bands, filter_band
from .._results import Estimate, Layout
from .._signals import Block, Signals
from ._estimators import Estimates, StreamingEstimator, Sums, make_filtered_estimator


def make_center_of_mass_estimator(signals: Signals, bands: Bands) -> StreamingEstimator:
    """Return the estimator of the centre of mass, in a Raw or the epochs' average."""
    segments = signals.segments
    continuous = signals.segments.is_continuous
    if signals.positions is None:
        raise ValueError(
            "The centre of mass needs the electrodes' places. Pass montage."
        )

    def trace_centre(label: str, stack: Array) -> Array:
        """Return the centre's path in metres, of shape (n_segments, n_times, 3)."""
        places = signals.locate_channels(label) - TYPICAL_CENTRE
        return measures.center_of_mass(signals.matrices[label](stack), places)

    def accumulate(block: Block) -> Sums:
        """Return a block's paths if it is of a Raw, and else its sum over epochs."""
        terms: Sums = {None: [block.indices]}
        for band, limits in bands.items():
            data = filter_band(block.data, segments.sfreq, limits)
            if continuous:
                terms |= {
                    (label, band): [trace_centre(label, data)]
                    for label in signals.matrices
                }
            else:
                terms[band] = data.sum(axis=0, keepdims=True)
        return terms

    def finalize(sums: Sums, count: int) -> Estimates:
        """Return each reference's path, with its mean position and speed."""
        onsets = segments.starts[np.concatenate(sums[None]) if continuous else [0]]
        times = np.add.outer(onsets / segments.sfreq, segments.times).ravel()
        estimates = {
            k: Estimate(Layout.SUMMARY, {}, times=times) for k in signals.matrices
        }
        for label, estimate in estimates.items():
            for band in bands:
                whole = (
                    np.concatenate(sums[label, band])
                    if continuous
                    else trace_centre(label, sums[band])
                )
                x, y, _ = np.nanmean(whole, axis=(0, 1))
                speed = np.nanmean(measures.velocity(whole, segments.sfreq))
                estimate.by_band[band] = whole.reshape(-1, 3)
                estimate.scalars[band] = {"x": x, "y": y, "velocity": float(speed)}
        return estimates

    return StreamingEstimator(accumulate, finalize, is_additive=not continuous)


def make_correlation_estimator(signals: Signals, bands: Bands) -> StreamingEstimator:
    """Return the estimator of Pearson's correlation between band-passed channels."""
    return make_filtered_estimator(
        signals,
        bands,
        _sum_covariance,
        lambda sums, count: normalize_cross_products(sums),
        bilinear=True,
    )


def make_phase_coherence_estimator(
    signals: Signals, bands: Bands
) -> StreamingEstimator:
    """Return the estimator of the mean phase coherence of band-passed channels."""
    return make_filtered_estimator(
        signals,
        bands,
        lambda data: sum_cross_products(compute_phasors(data)),
        lambda sums, count: np.abs(normalize_cross_products(sums)),
    )


def make_cross_correlation_estimator(
    signals: Signals, bands: Bands, max_lag: float = 0.1, corrected: bool = False
) -> StreamingEstimator:
    """Return the estimator of the peak correlation within ``max_lag`` seconds."""
    return make_filtered_estimator(
        signals,
        bands,
        partial(sum_lagged_products, sfreq=signals.segments.sfreq, max_lag=max_lag),
        lambda sums, count: compute_peak_correlation(sums, corrected),
        bilinear=True,
    )


def make_information_estimator(
    name: str, signals: Signals, bands: Bands
) -> StreamingEstimator:
    """Return the estimator of "integration" or "complexity", in bits."""
    return make_filtered_estimator(
        signals,
        bands,
        _sum_covariance,
        lambda sums, count: compute_information(sums)[name],
        bilinear=True,
        name=name,
    )


def _sum_covariance(data: Array) -> Array:
    """Sum the cross-products of segments without their means, to a square matrix."""
    return sum_cross_products(remove_mean(data))
