"""Methods in the frequency domain, other than mne-connectivity's spectral ones."""

from collections.abc import Callable

import numpy as np

from .. import measures
from .._typing import Array
from ..measures._bispectra import compute_pair_bicoherence, find_triplet_bins
from ..measures._coupling import find_flat
from ..measures._reference_matrix import sum_power
from ._bands import BROADBAND, bins_of, bins_of_any
from ._estimates import Estimate
from ._estimators import Bands, Estimates, Summed, Sums, Whole, as_estimate
from ._signals import Signals


def power(relative: bool, signals: Signals, bands: Bands) -> Summed:
    """Estimate ``measures.band_power`` in µV² or as a share, and its lateralisation."""
    n_times = len(signals.segments.times)

    def finish(sums: Sums, count: int) -> Estimates:
        estimates = {}
        for label in signals.matrices:
            spectra = sums[label] * 1e12 / (n_times * count)
            spectra[1 : (n_times + 1) // 2] *= 2
            if relative:
                spectra /= np.where(spectra.any(axis=0), spectra.sum(axis=0), np.nan)
            freqs = signals.segments.freqs[: len(spectra)]
            by_band = {
                k: spectra[bins_of(freqs, b)].sum(axis=0) for k, b in bands.items()
            }
            used = bins_of_any(freqs, bands)
            estimates[label] = Estimate("channels", by_band, freqs[used], spectra[used])
            if (places := signals.places(label)) is not None:
                live = np.where(find_flat(sums[label].sum(axis=0)), np.nan, 1)
                estimates[label].numbers = {
                    name: {
                        "lateralization": measures.lateralization(values * live, places)
                    }
                    for name, values in by_band.items()
                }
        return estimates

    return Summed(lambda block: sum_power(signals.matrices, block.fourier), finish)


def _bispectral(
    signals: Signals,
    bands: Bands,
    f1: float,
    f2: float,
    result: Callable[[Array], Array],
) -> Summed:
    if list(bands.values()) != [BROADBAND]:
        raise ValueError("Bicoherence takes the frequencies f1 and f2, not bands.")
    bins = find_triplet_bins(
        len(signals.segments.times), signals.segments.sfreq, f1, f2
    )

    def finish(sums: Sums, count: int) -> Estimates:
        stack = np.concatenate(sums["triplets"], axis=2)
        return {
            label: as_estimate(
                dict.fromkeys(bands, result(reference_matrix(stack).swapaxes(1, 2)))
            )
            for label, reference_matrix in signals.matrices.items()
        }

    return Summed(lambda block: {"triplets": [block.fourier[bins]]}, finish)


def bicoherence(
    signals: Signals, bands: Bands, f1: float = 10.0, f2: float = 10.0
) -> Summed:
    """Estimate ``measures.bicoherence``."""
    return _bispectral(
        signals, bands, f1, f2, lambda x: np.diag(compute_pair_bicoherence(x, False))
    )


def cross_bicoherence(
    signals: Signals,
    bands: Bands,
    f1: float = 10.0,
    f2: float = 10.0,
    antisymmetric: bool = False,
) -> Summed:
    """Estimate the entries (i, i, k) of ``measures.cross_bicoherence``."""
    return _bispectral(
        signals, bands, f1, f2, lambda x: compute_pair_bicoherence(x, antisymmetric)
    )


def dtf(signals: Signals, bands: Bands, order: int = 5) -> Whole:
    """Estimate ``measures.dtf``. The fit needs one reference's data whole."""
    freqs = signals.segments.freqs
    sfreq = signals.segments.sfreq
    freqs = freqs[bins_of_any(freqs, bands)]

    def run(kept: Signals) -> Estimates:
        flows = (
            (k, measures.dtf(np.array([*kept.under(k)]), sfreq, freqs, order))
            for k in kept.matrices
        )
        return {k: Estimate.spectral("links", freqs, flow, bands) for k, flow in flows}

    return Whole(run)
