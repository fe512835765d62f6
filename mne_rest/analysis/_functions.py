"""The user's own function as a method: on each segment, or on all as Epochs."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._messages import suppress_info_logs, warn
from .._typing import Array
from ._bands import Band, band_passed
from ._containers import matrix_of
from ._estimators import Bands, Estimates, Summed, Whole, as_estimate, filtered
from ._signals import Signals
from ._spectral_connectivity import as_epochs


def custom(
    function: Callable[..., Any], signals: Signals, bands: Bands, **options: Any
) -> Summed | Whole:
    """Average the function over segments, unless it is to have them all at once."""
    parameters = inspect.signature(function).parameters
    module = str(getattr(getattr(function, "func", function), "__module__", ""))
    usual = not module.startswith("mne_connectivity.")  # Its functions take epochs.
    per_segment = "per_segment" in parameters or options.pop("per_segment", usual)
    if "sfreq" in parameters:
        options["sfreq"] = signals.segments.sfreq
    if not per_segment:
        takes_band = {"fmin", "fmax"} <= set(parameters)
        return Whole(
            lambda each: _of_epochs(function, each, bands, takes_band, options)
        )

    def term(block: Array) -> Array:
        n = block.shape[1]
        return np.sum([_result(function, data, n, options) for data in block], axis=0)

    return filtered(signals, bands, term, lambda total, count: _mirrored(total / count))


def _of_epochs(
    function: Callable[..., Any],
    signals: Signals,
    bands: Bands,
    takes_band: bool,
    options: dict[str, Any],
) -> Estimates:
    sfreq = signals.segments.sfreq

    def estimate(label: str, band: Band) -> Array:
        epochs = as_epochs(signals, label)
        limits = {}
        if takes_band:
            limits = {"fmin": band[0], "fmax": min(band[1], sfreq / 2)}
        else:
            for segment in epochs.get_data(copy=False):
                segment[:] = band_passed(segment, sfreq, band)
        with suppress_info_logs():
            n = len(epochs.ch_names)
            return _mirrored(_result(function, epochs, n, options | limits))

    return {
        label: as_estimate(
            {name: estimate(label, band) for name, band in bands.items()}
        )
        for label in signals.matrices
    }


def _result(
    function: Callable[..., Any], data: Any, n: int, options: dict[str, Any]
) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):  # at a reference electrode
        result = function(data, **options)
    values = matrix_of(result) if hasattr(result, "n_nodes") else np.asarray(result)
    if values.dtype.kind not in "biufc" or values.shape not in ((), (n,), (n, n)):
        raise ValueError(
            f"For {n} channels, method must return a number, an array of shape "
            f"({n},) or ({n}, {n}), or one of mne-connectivity's containers, not "
            f"{values.dtype} of shape {values.shape}."
        )
    return values * 1.0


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
