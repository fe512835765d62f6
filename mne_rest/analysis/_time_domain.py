"""Methods that work on band-passed signals."""

import inspect
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .. import measures
from .._typing import Array
from ..electrodes._geometry import TYPICAL_CENTRE
from ..measures._coupling import (
    centred,
    lagged_products,
    normalised,
    peak_correlation,
    phasors,
    products,
)
from ..measures._field import gaussian_information
from ..measures._spectra import rereferenced
from ._bands import Band, band_passed
from ._estimates import Estimate
from ._signals import Signals

ByLabelAndBand = dict[str, dict[str, Any]]


def filtered(signals: Signals, bands: dict[str, Band]) -> Iterator[tuple[str, Array]]:
    """Yield each block of the stack in each band."""
    for block in signals.blocks("Filtering"):
        for name, band in bands.items():
            yield name, band_passed(block, signals.segments.sfreq, band)


def summed(
    signals: Signals, bands: dict[str, Band], term: Callable[[Array], Array]
) -> ByLabelAndBand:
    """Sum a function of re-referenced, filtered blocks."""
    sums: ByLabelAndBand = {
        label: dict.fromkeys(bands, 0) for label in signals.matrices
    }
    for name, block in filtered(signals, bands):
        for label, matrix in signals.matrices.items():
            sums[label][name] += term(matrix @ block)
    return sums


def bilinear(
    signals: Signals, bands: dict[str, Band], term: Callable[[Array], Array]
) -> ByLabelAndBand:
    """Sum products of pairs of signals once, on the stack, and then re-reference."""
    sums: dict[str, Any] = dict.fromkeys(bands, 0)
    for name, block in filtered(signals, bands):
        sums[name] += term(block)
    return {
        label: {name: rereferenced(matrix, total) for name, total in sums.items()}
        for label, matrix in signals.matrices.items()
    }


def covariances(signals: Signals, bands: dict[str, Band]) -> ByLabelAndBand:
    """Return the covariance, up to a factor."""
    return bilinear(signals, bands, lambda block: products(centred(block)))


def finished(
    layout: Any, sums: ByLabelAndBand, finish: Callable[[Array], Array]
) -> dict[str, Estimate]:
    """Turn sums into estimates."""
    return {
        label: Estimate(layout, {name: finish(total) for name, total in totals.items()})
        for label, totals in sums.items()
    }


def correlation(signals: Signals, bands: dict[str, Band]) -> dict[str, Estimate]:
    """Estimate ``measures.correlation``."""
    return finished("links", covariances(signals, bands), normalised)


def phase_coherence(signals: Signals, bands: dict[str, Band]) -> dict[str, Estimate]:
    """Estimate ``measures.phase_coherence``."""
    sums = summed(signals, bands, lambda data: products(phasors(data)))
    return finished("links", sums, lambda total: np.abs(normalised(total)))


def cross_correlation(
    signals: Signals,
    bands: dict[str, Band],
    max_lag: float = 0.1,
    corrected: bool = False,
) -> dict[str, Estimate]:
    """Estimate ``measures.cross_correlation``."""
    term = partial(lagged_products, sfreq=signals.segments.sfreq, max_lag=max_lag)
    finish = partial(peak_correlation, corrected=corrected)
    return finished("links", bilinear(signals, bands, term), finish)


def information(
    name: str, signals: Signals, bands: dict[str, Band]
) -> dict[str, Estimate]:
    """Estimate ``measures.integration`` or ``measures.complexity``."""
    return {
        label: Estimate.single(
            name, {b: gaussian_information(c)[name] for b, c in each.items()}
        )
        for label, each in covariances(signals, bands).items()
    }


def center_of_mass(signals: Signals, bands: dict[str, Band]) -> dict[str, Estimate]:
    """Follow the centre of mass through a Raw, or through the average of epochs."""
    segments, continuous = signals.segments, signals.segments.first_sample is not None
    places = {label: signals.places(label) for label in signals.matrices}
    if any(each is None for each in places.values()):
        raise ValueError(
            "The centre of mass needs the electrodes' places. Pass montage."
        )

    def path(label: str, stack: Array) -> Array:
        centred_places = places[label] - TYPICAL_CENTRE
        return measures.center_of_mass(signals.matrices[label] @ stack, centred_places)

    paths: ByLabelAndBand = {label: {band: [] for band in bands} for label in places}
    mean: dict[str, Any] = dict.fromkeys(bands, 0)
    for band, block in filtered(signals, bands):
        mean[band] += block.sum(axis=0, keepdims=True)
        for label in places if continuous else ():
            paths[label][band].append(path(label, block))

    estimates = {}
    for label, pieces in paths.items():
        estimate = estimates[label] = Estimate("summary", {})
        for band in bands:
            whole = (
                np.concatenate(pieces[band]) if continuous else path(label, mean[band])
            )
            x, y, _ = np.nanmean(whole, axis=(0, 1))
            speed = np.nanmean(measures.velocity(whole, segments.sfreq))
            estimate.by_band[band] = whole.reshape(-1, 3)
            estimate.numbers[band] = {"x": x, "y": y, "velocity": float(speed)}
        count = len(segments.times) * (len(segments) if continuous else 1)
        estimate.times = segments.times[0] + np.arange(count) / segments.sfreq
    return estimates


def custom(
    function: Callable[..., Any],
    signals: Signals,
    bands: dict[str, Band],
    **options: Any,
) -> dict[str, Estimate]:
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
        return values.sum(axis=0) / len(signals.segments)

    sums = summed(signals, bands, term)
    n_axes = np.ndim(next(iter(next(iter(sums.values())).values())))
    if n_axes == 0:
        return {label: Estimate.single("value", each) for label, each in sums.items()}
    return finished("links" if n_axes == 2 else "channels", sums, np.asarray)
