"""Measure the evoked response in epochs, which looks like coupling."""

import mne
import numpy as np

from ..._typing import Array
from ...analysis._bands import mask_band, mask_bands
from ...analysis._results import Analysis
from ...analysis._segments import Segments
from ...analysis._signals import Signals
from ...measures._spectra import compute_fourier, make_tapers

_ABOVE_CHANCE = 3  # times the 1/n that the mean of n unrelated epochs keeps


def compute_evoked_share(signals: Signals, analysis: Analysis) -> float:
    """Return the largest share of a band's power that is phase-locked to the events.

    It is taken under the baseline reference. It is 0 where chance can explain it, and
    unless coupling is estimated from epochs.
    """
    n = len(signals.segments)
    is_epochs = isinstance(signals.segments.source, mne.BaseEpochs)
    if not (is_epochs and analysis.layout.has_links and n > 1):
        return 0.0
    bins = np.flatnonzero(mask_bands(signals.segments.freqs, analysis.bands))
    matrix = signals.matrices[analysis.baseline]
    tapers = _make_tapers(analysis, signals.segments)
    total = np.zeros(len(bins))
    summed = np.zeros((len(bins), len(matrix), len(tapers)), complex)
    for block in signals.iter_blocks():
        coefficients = compute_fourier(matrix(block.data), tapers, bins)
        total += np.sum(np.abs(coefficients) ** 2, axis=(1, 2, 3))
        summed += coefficients.sum(axis=2)
    locked = np.sum(np.abs(summed) ** 2, axis=(1, 2))
    freqs = signals.segments.freqs[bins]
    masks = [mask_band(freqs, band) for band in analysis.bands.values()]
    times_chance = max(locked[mask].sum() / total[mask].sum() for mask in masks)
    if times_chance < _ABOVE_CHANCE:
        return 0.0
    return (times_chance - 1) / (n - 1)


def _make_tapers(analysis: Analysis, segments: Segments) -> Array:
    """Return tapers that weigh an epoch's times and frequencies as the method does."""
    n_times = len(segments.times)
    if not analysis.quantity.from_spectra:
        return np.ones((1, n_times))
    return make_tapers(n_times, segments.sfreq, analysis.options)
