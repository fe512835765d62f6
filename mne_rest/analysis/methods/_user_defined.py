"""Estimate the user's own function, on each segment or on all of them as Epochs."""

import inspect
from collections.abc import Callable
from typing import Any

import mne
import numpy as np

from ..._messages import suppress_info_logs, warn
from ..._typing import Array
from ...measures._spectral_measures import SPECTRAL_MEASURES, Symmetry
from .._bands import Band, Bands, filter_band
from .._signals import Signals
from ._estimators import (
    BatchEstimator,
    Estimates,
    StreamingEstimator,
    make_estimate,
    make_filtered_estimator,
)


def make_user_estimator(
    function: Callable[..., Any], signals: Signals, bands: Bands, **options: Any
) -> StreamingEstimator | BatchEstimator:
    """Return an estimator that calls a function on each segment, or on Epochs."""
    parameters = inspect.signature(function).parameters
    module = str(getattr(getattr(function, "func", function), "__module__", ""))
    usual = not module.startswith("mne_connectivity.")  # Its functions take epochs.
    per_segment = "per_segment" in parameters or options.pop("per_segment", usual)
    if "sfreq" in parameters:
        options["sfreq"] = signals.segments.sfreq
    if not per_segment:
        takes_band = {"fmin", "fmax"} <= set(parameters)
        return BatchEstimator(
            lambda each: _run_on_epochs(function, each, bands, takes_band, options)
        )

    def sum_results(block: Array) -> Array:
        """Sum the function's results over the segments of a block."""
        n = block.shape[1]
        return np.sum(
            [_call_function(function, data, n, options) for data in block], axis=0
        )

    return make_filtered_estimator(
        signals,
        bands,
        sum_results,
        lambda total, count: _mirror_triangle(total / count),
    )


def _run_on_epochs(
    function: Callable[..., Any],
    signals: Signals,
    bands: Bands,
    takes_band: bool,
    options: dict[str, Any],
) -> Estimates:
    """Call a function on each reference's Epochs, once for each band.

    If it ``takes_band``, it gets ``fmin`` and ``fmax``, and otherwise filtered data.
    """
    sfreq = signals.segments.sfreq

    def estimate(label: str, band: Band) -> Array:
        """Return the function's result under one reference and in one band."""
        epochs = signals.to_epochs(label)
        limits = {}
        if takes_band:
            limits = {"fmin": band[0], "fmax": min(band[1], sfreq / 2)}
        else:
            for segment in epochs.get_data(copy=False):
                segment[:] = filter_band(segment, sfreq, band)
        with suppress_info_logs():
            n = len(epochs.ch_names)
            return _mirror_triangle(
                _call_function(function, epochs, n, options | limits)
            )

    return {
        label: make_estimate(
            {name: estimate(label, band) for name, band in bands.items()}
        )
        for label in signals.matrices
    }


def _call_function(
    function: Callable[..., Any],
    data: Array | mne.BaseEpochs,
    n: int,
    options: dict[str, Any],
) -> Array:
    """Call the user's function on data of ``n`` channels, and check its result."""
    with np.errstate(invalid="ignore", divide="ignore"):  # at a reference electrode
        result = function(data, **options)
    values = (
        _average_container(result) if hasattr(result, "n_nodes") else np.asarray(result)
    )
    if values.dtype.kind not in "biufc" or values.shape not in ((), (n,), (n, n)):
        raise ValueError(
            f"For {n} channels, method must return a number, an array of shape "
            f"({n},) or ({n}, {n}), or one of mne-connectivity's containers, not "
            f"{values.dtype} of shape {values.shape}."
        )
    return values * 1.0


def _mirror_triangle(values: Array) -> Array:
    """Return a result, with a warning and mirrored if only one triangle is filled."""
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


def _average_container(container: Any) -> Array:
    """Return a container's whole matrix, averaged over epochs, frequencies, times."""
    if container.indices is not None and not isinstance(container.indices, str):
        raise ValueError("The method must return all links. Leave out its indices.")
    values = container.get_data("dense")
    if container.is_epoched:
        values = values.mean(axis=0)
    values = values.reshape(*values.shape[:2], -1).mean(axis=2)
    if np.nan_to_num(np.triu(values, 1)).any():
        return values
    if container.method in SPECTRAL_MEASURES:
        return SPECTRAL_MEASURES[container.method].fill_triangles(values)
    if container.method == "phase-slope-index":
        return Symmetry.ANTISYMMETRIC.mirror_lower(values)
    return Symmetry.SYMMETRIC.mirror_lower(values)
