"""Finding a recording's own bands."""

import numpy as np

from ..measures._reference_matrix import sum_power
from ._bands import Band, PeakSearch, alpha_peak
from ._signals import Signals


def with_peaks(
    recordings: list[Signals], bands: dict[str, Band], label: str
) -> dict[str, Band]:
    """Return the bands. An alpha peak must be found first, by a pass of its own."""
    if not any(isinstance(band, PeakSearch) for band in bands.values()):
        return bands
    freqs = recordings[0].segments.freqs
    spectrum = np.zeros(len(freqs))
    for signals in recordings:
        baseline = {"": signals.matrices[label]}
        for batch in signals.segments.batches():
            block = signals.block(batch, len(freqs))
            spectrum += sum_power(baseline, block.fourier)[""].mean(axis=1)
    peak = alpha_peak(freqs, spectrum)
    return {k: peak if isinstance(b, PeakSearch) else b for k, b in bands.items()}
