"""The centre of mass, and the user's own function, on band-passed segments."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import measures
from .._messages import warn
from .._typing import Array
from ..electrodes._geometry import TYPICAL_CENTRE
from ._bands import band_passed
from ._estimates import Estimate
from ._estimators import Bands, Estimates, Summed, Sums, filtered
from ._signals import Block, Signals


def center_of_mass(signals: Signals, bands: Bands) -> Summed:
    """Follow the centre of mass through a Raw, or through the average of epochs."""
    segments, continuous = signals.segments, signals.segments.continuous
    if signals.positions is None:
        raise ValueError(
            "The centre of mass needs the electrodes' places. Pass montage."
        )

    def path(label: str, stack: Array) -> Array:
        places = signals.places(label) - TYPICAL_CENTRE
        return measures.center_of_mass(signals.mixes[label](stack), places)

    def terms(block: Block) -> Sums:
        found: Sums = {None: [block.numbers]}
        for band, limits in bands.items():
            data = band_passed(block.data, segments.sfreq, limits)
            if continuous:
                found |= {(label, band): [path(label, data)] for label in signals.mixes}
            else:
                found[band] = data.sum(axis=0, keepdims=True)
        return found

    def finish(sums: Sums, count: int) -> Estimates:
        onsets = segments.duration * np.concatenate(sums[None]) if continuous else [0]
        times = np.add.outer(onsets, segments.times).ravel()
        estimates = {k: Estimate("summary", {}, times=times) for k in signals.mixes}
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


def custom(
    function: Callable[..., Any], signals: Signals, bands: Bands, **options: Any
) -> Summed:
    """Average the user's function over segments."""
    if "sfreq" in inspect.signature(function).parameters:
        options["sfreq"] = signals.segments.sfreq

    def term(block: Array) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):  # at a reference electrode
            values = np.array([function(data, **options) for data in block])
        n = block.shape[1]
        if values.dtype.kind not in "biufc" or values.shape[1:] not in (
            (),
            (n,),
            (n, n),
        ):
            raise ValueError(
                f"For {n} channels, method must return a number or an array of shape "
                f"({n},) or ({n}, {n}), not {values.dtype} of shape {values.shape[1:]}."
            )
        return values.sum(axis=0)

    return filtered(signals, bands, term, lambda total, count: _mirrored(total / count))


def _mirrored(values: Array) -> Array:
    """Complete a matrix of which one triangle is zero or NaN."""
    if np.ndim(values) != 2:
        return values
    filled = [np.nan_to_num(np.tril(each, -1)).any() for each in (values, values.T)]
    if filled[0] == filled[1]:
        return values
    warn(
        "The method fills one triangle of its matrix, so that is mirrored. If the "
        "measure is directed or changes sign, return the whole matrix."
    )
    lower = np.tril(values if filled[0] else values.T, -1)
    return lower + lower.conj().T
