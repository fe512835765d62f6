"""Methods that work on band-passed signals."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._typing import Array
from ..measures._coupling import centred, normalised, phasors, products
from ..measures._spectra import rereferenced
from ._bands import Band, band_passed
from ._estimate import Estimate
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


def covariances(signals: Signals, bands: dict[str, Band]) -> ByLabelAndBand:
    """Return the covariance, up to a factor, from one pass for all references."""
    sums: dict[str, Any] = dict.fromkeys(bands, 0)
    for name, block in filtered(signals, bands):
        sums[name] += products(centred(block))
    return {
        label: {name: rereferenced(matrix, total) for name, total in sums.items()}
        for label, matrix in signals.matrices.items()
    }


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
    estimates = finished(("summary", "channels", "links")[n_axes], sums, np.atleast_1d)
    for estimate in estimates.values():
        estimate.items = [] if n_axes else ["value"]
    return estimates
