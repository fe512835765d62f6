"""The centre of mass of band-passed segments."""

import numpy as np

from .. import measures
from .._typing import Array
from ..electrodes._geometry import TYPICAL_CENTRE
from ._bands import band_passed
from ._estimates import Estimate
from ._estimators import Bands, Estimates, Summed, Sums
from ._signals import Block, Signals


def center_of_mass(signals: Signals, bands: Bands) -> Summed:
    """Follow the centre of mass through a Raw, or through the average of epochs."""
    segments = signals.segments
    continuous = signals.segments.continuous
    if signals.positions is None:
        raise ValueError(
            "The centre of mass needs the electrodes' places. Pass montage."
        )

    def path(label: str, stack: Array) -> Array:
        places = signals.places(label) - TYPICAL_CENTRE
        return measures.center_of_mass(signals.matrices[label](stack), places)

    def terms(block: Block) -> Sums:
        found: Sums = {None: [block.numbers]}
        for band, limits in bands.items():
            data = band_passed(block.data, segments.sfreq, limits)
            if continuous:
                found |= {
                    (label, band): [path(label, data)] for label in signals.matrices
                }
            else:
                found[band] = data.sum(axis=0, keepdims=True)
        return found

    def finish(sums: Sums, count: int) -> Estimates:
        onsets = segments.duration * np.concatenate(sums[None]) if continuous else [0]
        times = np.add.outer(onsets, segments.times).ravel()
        estimates = {k: Estimate("summary", {}, times=times) for k in signals.matrices}
        for label, estimate in estimates.items():
            for band in bands:
                whole = (
                    np.concatenate(sums[label, band])
                    if continuous
                    else path(label, sums[band])
                )
                x, y, _ = np.nanmean(whole, axis=(0, 1))
                speed = np.nanmean(measures.velocity(whole, segments.sfreq))
                estimate.by_band[band] = whole.reshape(-1, 3)
                estimate.numbers[band] = {"x": x, "y": y, "velocity": float(speed)}
        return estimates

    return Summed(terms, finish)
