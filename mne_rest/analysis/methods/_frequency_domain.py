"""Estimate band power, bicoherence and the directed transfer function."""

from collections.abc import Callable

import numpy as np

from ... import measures
from ..._typing import Array
from ...measures._bispectra import compute_pair_bicoherence, find_triplet_bins
from ...measures._coupling import find_flat
from ...measures._reference_matrix import sum_power
from .._bands import BROADBAND, Bands, mask_band, mask_bands
from .._results import Estimate, Layout
from .._signals import Signals
from ._estimators import (
    BatchEstimator,
    Estimates,
    StreamingEstimator,
    Sums,
    make_estimate,
)


def make_power_estimator(
    relative: bool, signals: Signals, bands: Bands
) -> StreamingEstimator:
    """Return the estimator of band power, in µV² or as a share of all power."""
    n_times = len(signals.segments.times)

    def finalize(sums: Sums, count: int) -> Estimates:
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
            estimates[label] = Estimate(
                Layout.CHANNELS, by_band, freqs[used], spectra[used]
            )
            if (places := signals.locate_channels(label)) is not None:
                live = np.where(find_flat(sums[label].sum(axis=0)), np.nan, 1)
                estimates[label].scalars = {
                    name: {
                        "lateralization": measures.lateralization(values * live, places)
                    }
                    for name, values in by_band.items()
                }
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

    def finalize(sums: Sums, count: int) -> Estimates:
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

    def run(kept: Signals) -> Estimates:
        """Fit one autoregressive model under each reference."""
        flows = (
            (k, measures.dtf(np.array([*kept.iter_segments(k)]), sfreq, freqs, order))
            for k in kept.matrices
        )
        return {
            k: Estimate.from_spectrum(Layout.LINKS, freqs, flow, bands)
            for k, flow in flows
        }

    return BatchEstimator(run)
