"""Methods in the frequency domain, other than mne-connectivity's spectral ones."""

from typing import Any

import numpy as np

from .. import measures
from .._typing import Array
from ..measures._bispectra import seeded_bicoherence, triplet
from ..measures._coupling import is_flat
from ..measures._power import density
from ._bands import BROADBAND, Band, bins_of, bins_of_any
from ._estimates import Estimate
from ._signals import Signals


def _powers(
    signals: Signals, bands: dict[str, Band], relative: bool
) -> dict[str, Estimate]:
    segments = signals.segments
    sums: dict[str, Any] = dict.fromkeys(signals.matrices, 0)
    for block in signals.blocks("Power"):
        for label, matrix in signals.matrices.items():
            sums[label] += density(matrix @ block, segments.sfreq)
    masks = {name: bins_of(segments.freqs, band) for name, band in bands.items()}
    used = bins_of_any(segments.freqs, bands)
    estimates = {}
    for label, spectra in sums.items():
        total = spectra.sum(axis=0)
        total[is_flat(total)] = np.nan
        shares = spectra / total
        in_microvolts = 1e12 * total * segments.freqs[1] / len(segments)
        spectra = shares if relative else shares * in_microvolts
        by_band = {name: spectra[mask].sum(axis=0) for name, mask in masks.items()}
        estimates[label] = Estimate(
            "channels", by_band, segments.freqs[used], spectra[used]
        )
        if (places := signals.places(label)) is not None:
            estimates[label].numbers = {
                name: {"lateralization": measures.lateralization(values, places)}
                for name, values in by_band.items()
            }
    return estimates


def power(signals: Signals, bands: dict[str, Band]) -> dict[str, Estimate]:
    """Estimate ``measures.band_power`` in µV², and its lateralisation."""
    return _powers(signals, bands, relative=False)


def relative_power(signals: Signals, bands: dict[str, Band]) -> dict[str, Estimate]:
    """Estimate ``measures.band_power`` as a share, and its lateralisation."""
    return _powers(signals, bands, relative=True)


def _bicoherences(
    signals: Signals, bands: dict[str, Band], f1: float, f2: float, antisymmetric: bool
) -> dict[str, Array]:
    if list(bands.values()) != [BROADBAND]:
        raise ValueError("Bicoherence takes the frequencies f1 and f2, not bands.")
    sfreq = signals.segments.sfreq
    stack = np.hstack([triplet(b, sfreq, f1, f2) for b in signals.blocks("Bispectra")])
    return {
        label: seeded_bicoherence(stack @ matrix.T, antisymmetric)
        for label, matrix in signals.matrices.items()
    }


def bicoherence(
    signals: Signals, bands: dict[str, Band], f1: float = 10.0, f2: float = 10.0
) -> dict[str, Estimate]:
    """Estimate ``measures.bicoherence``."""
    return {
        label: Estimate("channels", dict.fromkeys(bands, np.diag(matrix)))
        for label, matrix in _bicoherences(signals, bands, f1, f2, False).items()
    }


def cross_bicoherence(
    signals: Signals,
    bands: dict[str, Band],
    f1: float = 10.0,
    f2: float = 10.0,
    antisymmetric: bool = False,
) -> dict[str, Estimate]:
    """Estimate the entries (i, i, k) of ``measures.cross_bicoherence``."""
    return {
        label: Estimate("links", dict.fromkeys(bands, matrix))
        for label, matrix in _bicoherences(
            signals, bands, f1, f2, antisymmetric
        ).items()
    }


def dtf(
    signals: Signals, bands: dict[str, Band], order: int = 5
) -> dict[str, Estimate]:
    """Estimate ``measures.dtf``. The fit needs one reference's data whole."""
    freqs = signals.segments.freqs
    freqs = freqs[bins_of_any(freqs, bands)]
    estimates = {}
    for label in signals.matrices:
        data = np.array(list(signals.under(label)))
        flow = measures.dtf(data, signals.segments.sfreq, freqs, order)
        estimates[label] = Estimate.spectral("links", freqs, flow, bands)
    return estimates
