"""Estimate the user's own function, on each segment or on all of them as Epochs."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import mne
import numpy as np

from ..._global_state import suppress_info_logs
from ..._messages import warn
from ..._typing import Array
from .._bands import BROADBAND, Band, Bands, FrequencySpan
from .._results import Estimate
from .._signals import Signals
from ._estimators import (
    BatchEstimator,
    StreamingEstimator,
    make_estimate,
    make_filtered_estimator,
)
from ._outputs import Expected, Output, read_output


def is_of_mne_connectivity(function: Any) -> bool:
    """Tell whether a function, or that of a partial, is one of mne-connectivity's."""
    module = getattr(getattr(function, "func", function), "__module__", "")
    return str(module).startswith("mne_connectivity.")


def takes_indices(method: Any) -> bool:
    """Tell whether a method is a user's function that has its own use for indices."""
    if not callable(method) or is_of_mne_connectivity(method):
        return False
    parameters = inspect.signature(method).parameters.values()
    return any(x.name == "indices" or x.kind is x.VAR_KEYWORD for x in parameters)


def is_pairwise(function: Any) -> bool:
    """Tell whether a function's links are known to depend on their two ends alone."""
    return is_of_mne_connectivity(function) and (
        "lags" not in inspect.signature(function).parameters
    )


def find_frequency_span(function: Any, options: dict[str, Any]) -> FrequencySpan | None:
    """Return the limits of the frequencies that one of mne-connectivity's is given."""
    given = getattr(function, "keywords", {}) | options
    freqs = given.get("freqs", given.get("cwt_freqs"))
    if freqs is None or not is_of_mne_connectivity(function):
        return None
    return FrequencySpan(float(np.min(freqs)), float(np.max(freqs)))


class UserFunction:
    """A user's function with its options, and the data that it takes."""

    def __init__(
        self, function: Callable[..., Any], signals: Signals, options: dict[str, Any]
    ) -> None:
        parameters = inspect.signature(function).parameters
        self.function = function
        self.sfreq = signals.segments.sfreq
        self.options = dict(options)
        self.is_mne_connectivity = is_of_mne_connectivity(function)
        self.per_segment = "per_segment" in parameters or self.options.pop(
            "per_segment", not self.is_mne_connectivity
        )
        self.keeps_axes = "keep_axes" not in parameters and self.options.pop(
            "keep_axes", False
        )
        self.takes_band = {"fmin", "fmax"} <= set(parameters)
        self.expected = Expected(self.sfreq, self.keeps_axes, signals.links is not None)
        if "sfreq" in parameters:
            self.options["sfreq"] = self.sfreq
        self.takes_links = "indices" in parameters and signals.links is not None
        if self.takes_links:
            self.options["indices"] = signals.links

    def call(
        self, data: Array | mne.BaseEpochs, band: Band = BROADBAND, **limits: float
    ) -> Output:
        """Return the function's result as an array, with any axes that it keeps."""
        with np.errstate(invalid="ignore", divide="ignore"):  # at a reference electrode
            result = self.function(data, **self.options | limits)
        return read_output(result, data, self.expected._replace(band=band))

    def make_epochs(self, signals: Signals, label: str, band: Band) -> mne.BaseEpochs:
        """Return a reference's Epochs, filtered unless the function takes a band."""
        is_whole = self.takes_band or isinstance(band, FrequencySpan)
        epochs = signals.to_epochs(label, BROADBAND if is_whole else band)
        source = signals.segments.source
        for key in ("subject_info", "line_freq"):
            epochs.info[key] = source.info[key]
        positions = signals.own_positions
        with suppress_info_logs():
            if (metadata := getattr(source, "metadata", None)) is not None:
                epochs.metadata = metadata.iloc[signals.segments.chosen]
            if positions is not None and epochs.ch_names == signals.electrodes:
                places = dict(zip(epochs.ch_names, positions, strict=True))
                epochs.set_montage(
                    mne.channels.make_dig_montage(places, coord_frame="head")
                )
        return epochs

    def call_on_epochs(self, epochs: mne.BaseEpochs, band: Band) -> Output:
        """Call the function, with the band's limits if it takes them."""
        band = BROADBAND if isinstance(band, FrequencySpan) else band
        limits = {}
        if self.takes_band:
            limits = {"fmin": band[0], "fmax": min(band[1], self.sfreq / 2)}
        with suppress_info_logs():
            return self.call(epochs, band, **limits)


def make_user_estimator(
    function: Callable[..., Any], signals: Signals, bands: Bands, **options: Any
) -> StreamingEstimator | BatchEstimator:
    """Return an estimator that calls a function on each segment, or on Epochs."""
    user = UserFunction(function, signals, options)
    if not user.per_segment:
        return BatchEstimator(partial(_run_on_epochs, user, bands))

    def sum_results(block: Array) -> Array:
        """Sum the function's results over the segments of a block."""
        return np.sum(
            [check_result(user.call(x).average(), len(x)) for x in block], axis=0
        )

    return make_filtered_estimator(
        signals,
        bands,
        sum_results,
        lambda total, count: _mirror_triangle(total / count),
    )


def _run_on_epochs(
    user: UserFunction, bands: Bands, signals: Signals
) -> dict[str, Estimate]:
    """Call a function on each reference's Epochs, once for each band."""
    estimates = {}
    for label, names in signals.ch_names.items():
        by_band, spans, samples = {}, {}, []
        for name, band in bands.items():
            output = user.call_on_epochs(user.make_epochs(signals, label, band), band)
            if output.span:
                spans[name] = output.span
            values = output.values
            if output.axes:
                values = np.where(np.isinf(values), np.nan, values)
                samples.append(values)
            mean = check_result(output.average(values), len(names))
            by_band[name] = mean if user.takes_links else _mirror_triangle(mean)
        estimates[label] = make_estimate(by_band)
        estimates[label].spans = spans
        if samples:
            estimates[label].axes = output.axes
            estimates[label].samples = np.array(samples)
    return estimates


def check_result(values: Array, n: int) -> Array:
    """Return a function's result for ``n`` channels as floats, if it has a layout."""
    if values.dtype.kind not in "biufc" or values.shape not in ((), (n,), (n, n)):
        raise ValueError(
            f"For {n} channels, method must return a number, an array of shape "
            f"({n},) or ({n}, {n}), or one of mne-connectivity's containers, not "
            f"{values.dtype} of shape {values.shape}."
        )
    return np.where(np.isinf(values), np.nan, values * 1.0)  # as the logarithm of 0 is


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
