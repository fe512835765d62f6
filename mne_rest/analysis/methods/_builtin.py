"""Make the estimators of the methods that mne-connectivity does not have."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ... import measures
from ..._messages import choose_wording
from ..._typing import Array
from ...electrodes._frames import TYPICAL_CENTRE
from ...measures._bispectra import compute_pair_bicoherence, find_triplet_bins
from ...measures._coupling import (
    compute_peak_correlation,
    compute_phasors,
    find_flat,
    normalize_cross_products,
    sum_covariance,
    sum_cross_products,
    sum_lagged_products,
)
from ...measures._field import compute_information
from ...measures._reference_matrix import sum_power
from .._bands import BROADBAND, Bands, mask_band, mask_bands
from .._results import Estimate
from .._signals import Block, Signals
from ._estimators import (
    BatchEstimator,
    StreamingEstimator,
    Sums,
    make_estimate,
    make_filtered_estimator,
)


def make_power_estimator(
    relative: bool, signals: Signals, bands: Bands
) -> StreamingEstimator:
    """Return the estimator of band power, in µV² or as a share of all power."""
    n_times = len(signals.segments.times)

    def finalize(sums: Sums, count: int) -> dict[str, Estimate]:
        """Return each reference's band power and lateralisation."""
        estimates = {}
        for label in signals.matrices:
            spectra = sums[label] * 1e12 / (n_times * count)
            spectra[1 : (n_times + 1) // 2] *= 2
            if relative:
                spectra /= np.where(spectra.any(axis=0), spectra.sum(axis=0), np.nan)
            freqs = signals.segments.freqs[: len(spectra)]
            by_band = {
                k: spectra[mask_band(freqs, b)].sum(axis=0) for k, b in bands.items()
            }
            used = mask_bands(freqs, bands)
            estimates[label] = Estimate(by_band, freqs[used], spectra[used])
            if (places := signals.locate_channels(label)) is not None:
                live = np.where(find_flat(sums[label].sum(axis=0)), np.nan, 1)
                for band, values in by_band.items():
                    index = measures.lateralization(values * live, places)
                    estimates[label].scalars[band] = {"lateralization": index}
        return estimates

    return StreamingEstimator(
        lambda block: sum_power(signals.matrices, block.fourier), finalize
    )


def _make_bispectral_estimator(
    signals: Signals,
    bands: Bands,
    f1: float,
    f2: float,
    result: Callable[[Array], Array],
) -> StreamingEstimator:
    """Return an estimator that applies ``result`` to the Fourier triplets."""
    if list(bands.values()) != [BROADBAND]:
        raise ValueError("Bicoherence takes the frequencies f1 and f2, not bands.")
    bins = find_triplet_bins(
        len(signals.segments.times), signals.segments.sfreq, f1, f2
    )

    def finalize(sums: Sums, count: int) -> dict[str, Estimate]:
        """Join the blocks' Fourier triplets, and return each reference's Estimate."""
        stack = np.concatenate(sums["triplets"], axis=2)
        return {
            label: make_estimate(
                dict.fromkeys(bands, result(reference_matrix(stack).swapaxes(1, 2)))
            )
            for label, reference_matrix in signals.matrices.items()
        }

    return StreamingEstimator(
        lambda block: {"triplets": [block.fourier[bins]]}, finalize
    )


def make_bicoherence_estimator(
    signals: Signals, bands: Bands, f1: float = 10.0, f2: float = 10.0
) -> StreamingEstimator:
    """Return the estimator of each channel's bicoherence at f1 and f2, in Hz."""
    return _make_bispectral_estimator(
        signals, bands, f1, f2, lambda x: np.diag(compute_pair_bicoherence(x, False))
    )


def make_cross_bicoherence_estimator(
    signals: Signals,
    bands: Bands,
    f1: float = 10.0,
    f2: float = 10.0,
    antisymmetric: bool = False,
) -> StreamingEstimator:
    """Return the estimator of the cross-bicoherence's entries (i, i, k)."""
    return _make_bispectral_estimator(
        signals, bands, f1, f2, lambda x: compute_pair_bicoherence(x, antisymmetric)
    )


def make_dtf_estimator(
    signals: Signals, bands: Bands, order: int = 5
) -> BatchEstimator:
    """Return the estimator of the directed transfer function, fitted to all data."""
    freqs = signals.segments.freqs
    sfreq = signals.segments.sfreq
    freqs = freqs[mask_bands(freqs, bands)]

    def run(kept: Signals) -> dict[str, Estimate]:
        """Fit one autoregressive model under each reference."""
        estimates = {}
        for label in kept.matrices:
            data = np.array([*kept.iter_segments(label)])
            flow = measures.dtf(data, sfreq, freqs, order)
            if kept.links is not None:  # The flow is from a column to a row.
                flow = flow.swapaxes(1, 2)
            estimates[label] = Estimate.from_spectrum(freqs, flow, bands)
        return estimates

    return BatchEstimator(run)


def make_center_of_mass_estimator(signals: Signals, bands: Bands) -> StreamingEstimator:
    """Return the estimator of the centre of mass, in a Raw or the epochs' average."""
    segments = signals.segments
    continuous = signals.segments.is_continuous
    if signals.positions is None:
        raise ValueError(
            "The centre of mass needs the electrodes' places. "
            + choose_wording("Pass montage.", "Pass --montage.")
        )

    def trace_centre(label: str, stack: Array) -> Array:
        """Return the centre's path in metres, of shape (n_segments, n_times, 3)."""
        places = signals.locate_channels(label) - TYPICAL_CENTRE
        return measures.center_of_mass(signals.matrices[label](stack), places)

    def accumulate(block: Block) -> Sums:
        """Return a block's paths if it is of a Raw, and else its sum over epochs."""
        terms: Sums = {None: [block.indices]}
        for band, limits in bands.items():
            data = block.filter(limits)
            if continuous:
                for label in signals.matrices:
                    terms[label, band] = [trace_centre(label, data)]
            else:
                terms[band] = data.sum(axis=0, keepdims=True)
        return terms

    def finalize(sums: Sums, count: int) -> dict[str, Estimate]:
        """Return each reference's path, with its mean position and speed."""
        onsets = segments.starts[np.concatenate(sums[None]) if continuous else [0]]
        times = np.add.outer(onsets / segments.sfreq, segments.times).ravel()
        estimates = {k: Estimate({}, times=times) for k in signals.matrices}
        for label, estimate in estimates.items():
            for band in bands:
                if continuous:
                    whole = np.concatenate(sums[label, band])
                else:
                    whole = trace_centre(label, sums[band])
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
        sum_covariance,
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
        sum_covariance,
        lambda sums, count: compute_information(sums)[name],
        bilinear=True,
        name=name,
    )
