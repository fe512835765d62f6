"""Estimate the user's own function, on each segment or on all of them as Epochs."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ..._global_state import suppress_info_logs
from ..._messages import MessageLog, warn
from ..._typing import Array
from .._bands import Band, Bands, filter_band
from .._results import Estimate, Layout, Quantity
from .._signals import Signals
from ._estimators import (
    BatchEstimator,
    StreamingEstimator,
    make_estimate,
    make_filtered_estimator,
)
from ._outputs import Output, read_output

_LAYOUTS = (Layout.SUMMARY, Layout.CHANNELS, Layout.LINKS)  # by the number of axes


class _UserFunction:
    """A user's function with its options, and the data that it takes."""

    def __init__(
        self, function: Callable[..., Any], sfreq: float, options: dict[str, Any]
    ) -> None:
        parameters = inspect.signature(function).parameters
        module = str(getattr(getattr(function, "func", function), "__module__", ""))
        self.function = function
        self.sfreq = sfreq
        self.options = dict(options)
        self.is_mne_connectivity = module.startswith("mne_connectivity.")
        self.per_segment = "per_segment" in parameters or self.options.pop(
            "per_segment", not self.is_mne_connectivity
        )
        self.keeps_axes = "keep_axes" not in parameters and self.options.pop(
            "keep_axes", False
        )
        self.takes_band = {"fmin", "fmax"} <= set(parameters)
        if "sfreq" in parameters:
            self.options["sfreq"] = sfreq

    def call(self, data: Array | mne.BaseEpochs, **limits: float) -> Output:
        """Return the function's result as an array, with any axes that it keeps."""
        with np.errstate(invalid="ignore", divide="ignore"):  # at a reference electrode
            result = self.function(data, **self.options | limits)
        return read_output(result, data, self.keeps_axes)

    def call_on_epochs(self, epochs: mne.BaseEpochs, band: Band) -> Output:
        """Pass the band as ``fmin`` and ``fmax``, or else filter the epochs to it."""
        limits = {}
        if self.takes_band:
            limits = {"fmin": band[0], "fmax": min(band[1], self.sfreq / 2)}
        else:
            for segment in epochs.get_data(copy=False):
                segment[:] = filter_band(segment, self.sfreq, band)
        with suppress_info_logs():
            return self.call(epochs, **limits)


def make_user_estimator(
    function: Callable[..., Any], signals: Signals, bands: Bands, **options: Any
) -> StreamingEstimator | BatchEstimator:
    """Return an estimator that calls a function on each segment, or on Epochs."""
    user = _UserFunction(function, signals.segments.sfreq, options)
    if not user.per_segment:
        return BatchEstimator(partial(_run_on_epochs, user, bands))

    def sum_results(block: Array) -> Array:
        """Sum the function's results over the segments of a block."""
        return np.sum(
            [_check_result(user.call(x).average(), len(x)) for x in block], axis=0
        )

    return make_filtered_estimator(
        signals,
        bands,
        sum_results,
        lambda total, count: _mirror_triangle(total / count),
    )


def _make_epochs(signals: Signals, label: str) -> mne.BaseEpochs:
    """Return the segments under one reference, with their positions and metadata."""
    epochs = signals.to_epochs(label)
    source = signals.segments.source
    for key in ("subject_info", "line_freq"):
        epochs.info[key] = source.info[key]
    with suppress_info_logs():
        if (metadata := getattr(source, "metadata", None)) is not None:
            epochs.metadata = metadata.iloc[signals.segments.chosen]
        if signals.own_positions is not None and epochs.ch_names == signals.electrodes:
            places = dict(zip(epochs.ch_names, signals.own_positions, strict=True))
            epochs.set_montage(
                mne.channels.make_dig_montage(places, coord_frame="head")
            )
    return epochs


def _run_on_epochs(
    user: _UserFunction, bands: Bands, signals: Signals
) -> dict[str, Estimate]:
    """Call a function on each reference's Epochs, once for each band."""
    estimates = {}
    for label, names in signals.ch_names.items():
        by_band, samples = {}, []
        for name, band in bands.items():
            output = user.call_on_epochs(_make_epochs(signals, label), band)
            values = output.values
            if output.axes:
                values = np.where(np.isinf(values), np.nan, values)
                samples.append(values)
            mean = _check_result(output.average(values), len(names))
            by_band[name] = _mirror_triangle(mean)
        estimates[label] = make_estimate(by_band)
        if samples:
            estimates[label].axes = output.axes
            estimates[label].samples = np.array(samples)
    return estimates


def probe_function(
    function: Callable[..., Any],
    provisional: Quantity,
    signals: Signals,
    bands: Bands,
    **options: Any,
) -> Quantity:
    """Find out what a function's values mean, by calling it on changed data.

    Data of a channel less show which axes of its result are channels, and louder data
    show whether its values are logarithmic.
    """
    user = _UserFunction(function, signals.segments.sfreq, options)
    if user.is_mne_connectivity and not user.keeps_axes:
        return replace(provisional, layout=Layout.LINKS)
    with MessageLog(hold=True):  # The analysis itself reports what is skipped.
        signals = signals.drop_unusable(1 if user.per_segment else None)
    label, names = next(iter(signals.ch_names.items()))
    band = next(iter(bands.values()))

    def run(gain: float = 1.0, n_channels: int = len(names)) -> Output:
        """Return the result for the first channels, multiplied by a gain."""
        if user.per_segment:
            data = max(signals.iter_segments(label), key=np.ptp)[:n_channels]
            return user.call(filter_band(gain * data, user.sfreq, band))
        epochs = _make_epochs(signals, label).pick(names[:n_channels])
        epochs.get_data(copy=False)[:] *= gain
        return user.call_on_epochs(epochs, band)

    def call(gain: float = 1.0, n_channels: int = len(names)) -> Array:
        """Return that result without any axes."""
        return run(gain, n_channels).average()

    # Two channels show the axes of connectivity, which may be too large for all.
    output = run(1.0, 2 if user.is_mne_connectivity else len(names))
    if output.axes or user.keeps_axes:
        return _describe_axes(provisional, output, run, user.per_segment, len(bands))
    values = _check_result(output.values, len(names))
    other_axes = [len(signals.segments.times), len(signals.segments.freqs)]
    other_axes += [] if user.per_segment else [len(signals.segments)]
    if _could_be_other_axis(values, other_axes):
        _check_channel_axes(partial(call, 1.0, len(names) - 1), values.shape)
    log_unit = _find_log_unit(values, call)
    return replace(
        provisional,
        layout=_LAYOUTS[values.ndim],
        signed=log_unit is None,
        # Complex values are tested by their magnitude, which is no mean.
        is_segment_mean=bool(user.per_segment) and not np.iscomplexobj(values),
        log_unit=log_unit,
    )


def _describe_axes(
    quantity: Quantity,
    output: Output,
    run: Callable[[float], Output],
    per_segment: bool,
    n_bands: int,
) -> Quantity:
    """Return the quantity of a function that keeps axes, by what louder data do."""
    if per_segment or not output.axes:
        raise ValueError(
            "To keep its axes, a function must take Epochs (per_segment=False), and "
            "return MNE's spectrum or time-frequency power, or one of "
            "mne-connectivity's containers with frequencies or times."
        )
    if n_bands > 1 and "frequency" in output.axes:
        raise ValueError("The result keeps its frequencies, so give one band or none.")
    values = output.values
    quantity = replace(
        quantity,
        layout=_LAYOUTS[values.ndim - len(output.axes)],
        n_samples=math.prod(map(len, output.axes.values())),
    )
    if quantity.layout.has_links:
        return quantity
    if np.allclose(run(2.0).values, 4 * values, 1e-4, 0, equal_nan=True):
        unit = "V²" if "time" in output.axes else "V²/Hz"
        return replace(
            quantity,
            signed=False,
            unit=unit,
            has_signal_unit=True,
            is_segment_mean=True,
        )
    log_unit = _find_log_unit(values, lambda gain: run(gain).values)
    return replace(quantity, signed=log_unit is None, log_unit=log_unit)


def _could_be_other_axis(values: Array, lengths: list[int]) -> bool:
    """Tell whether an axis may hold times or epochs, and match the channels by chance.

    ``lengths`` are those of the data's other axes.
    """
    if values.ndim == 0 or len(values) == 1:
        return False
    if values.ndim == 1:
        return len(values) in lengths
    sizes = np.nan_to_num(np.abs(values), posinf=0)
    is_triangle = not (np.tril(sizes, -1).any() and np.triu(sizes, 1).any())
    return not (is_triangle or np.allclose(sizes, sizes.T, atol=0))


def _check_channel_axes(call: Callable[[], Array], shape: tuple[int, ...]) -> None:
    """Raise unless each axis of a result shrinks in a call with a channel less."""
    n = shape[0]
    try:
        smaller = call().shape
    except Exception:  # A function may well be written for one cap.
        smaller = shape
    if smaller == shape:
        meaning = "links between channels" if len(shape) == 2 else "one per channel"
        warn(
            f"The method returns an array of shape {shape} for {n} channels, and its "
            f"values are taken as {meaning}. If an axis holds frequencies, times or "
            "epochs instead, average over it in the function."
        )
    elif smaller != (n - 1,) * len(shape):
        raise ValueError(
            f"The method returns an array of shape {shape} for {n} channels, but "
            f"{smaller} for {n - 1}, so it is no matrix of links. Average over its "
            "frequencies, times or epochs in the function, to return one value per "
            "channel."
        )


def _find_log_unit(values: Array, call: Callable[[float], Array]) -> float | None:
    """Return a function's ``log_unit``, if doubling the data adds a constant."""
    steps = np.empty(0)
    for gain in (2.0, 4.0):
        try:
            louder = call(gain)
            with np.errstate(invalid="ignore"):
                steps = np.append(steps, louder - values)
        except Exception:  # It may refuse data that loud.
            return None
        values = louder
        steps = steps[np.isfinite(steps)]
        step = np.median(steps) if len(steps) else 0.0
        is_change = abs(step) > 1e-6 * np.abs(values[np.isfinite(values)]).max(
            initial=0
        )
        # A floor under the logarithm, or a zero diagonal, keeps some values in place.
        if not is_change or np.mean(np.abs(steps - step) < 0.01 * abs(step)) < 0.6:
            return None
    return float(abs(step) / np.log(4))


def _check_result(values: Array, n: int) -> Array:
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
