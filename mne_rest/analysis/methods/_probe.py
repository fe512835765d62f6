"""Find out what the values of a user's function mean, by calling it on changed data."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._messages import MessageLog, format_names, warn
from ..._typing import Array
from .._bands import Bands, filter_band
from .._results import Layout, Quantity
from .._signals import Signals
from ._outputs import Output
from ._user_defined import UserFunction, check_result

_LAYOUTS = (Layout.SUMMARY, Layout.CHANNELS, Layout.LINKS)  # by the number of axes


def probe_function(
    function: Callable[..., Any],
    provisional: Quantity,
    signals: Signals,
    bands: Bands,
    **options: Any,
) -> Quantity:
    """Return the quantity that a function estimates.

    Data of a channel less show which axes of its result are channels, and louder data
    show whether its values are logarithmic.
    """
    user = UserFunction(function, signals, options)
    if user.is_mne_connectivity and not user.keeps_axes:
        return replace(provisional, layout=Layout.LINKS)
    with MessageLog(hold=True):  # The analysis itself reports what is skipped.
        signals = signals.drop_unusable(1 if user.per_segment else None)
    label, names = next(iter(signals.ch_names.items()))
    band = next(iter(bands.values()))

    every = np.arange(len(names))

    def run(gain: float = 1.0, rows: Array = every) -> Output:
        """Return the result for some channels, multiplied by a gain."""
        if user.per_segment:
            data = max(signals.iter_segments(label), key=np.ptp)[rows]
            return user.call(filter_band(gain * data, user.sfreq, band))
        epochs = user.make_epochs(signals, label, band).pick([names[i] for i in rows])
        epochs.get_data(copy=False)[:] *= gain
        return user.call_on_epochs(epochs, band)

    def call(gain: float = 1.0, rows: Array = every) -> Array:
        """Return that result without any axes."""
        return run(gain, rows).average()

    # Two channels show the axes of connectivity, which may be too large for all.
    is_large = user.is_mne_connectivity and signals.links is None
    output = run(1.0, every[:2] if is_large else every)
    if output.axes or user.keeps_axes:
        return _describe_axes(provisional, output, run, user.per_segment, len(bands))
    values = check_result(output.values, len(names))
    other_axes = [len(signals.segments.times), len(signals.segments.freqs)]
    other_axes += [] if user.per_segment else [len(signals.segments)]
    if _could_be_other_axis(values, other_axes):
        _check_channel_axes(partial(call, 1.0, every[:-1]), values.shape)
    if names == signals.electrodes:
        _warn_if_renumbered(signals, values, partial(call, 1.0))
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


def _warn_if_renumbered(
    signals: Signals, values: Array, call: Callable[[Array], Array]
) -> None:
    """Warn if a function depends on the channels' order, and that is not the user's."""
    given, names = signals.segments.source.ch_names, signals.electrodes
    if names == given[: len(names)] or len(names) < signals.n_good:
        return
    order = np.roll(np.arange(len(names)), 1)
    try:
        rolled = call(order)
    except Exception:  # It may check the channels' names itself.
        return
    expected = values[np.ix_(*[order] * values.ndim)] if values.ndim else values
    if values.ndim == 2:  # It may fill one triangle.
        rolled, expected = (np.fmax(abs(x), abs(x).T) for x in (rolled, expected))
    rounding = 1e-4 * np.abs(expected[np.isfinite(expected)]).max(initial=0)
    if not np.allclose(rolled, expected, 1e-3, rounding, equal_nan=True):
        last = max(map(given.index, names))
        missing = [name for name in given[:last] if name not in names]
        change = f"without {format_names(missing)}" if missing else "in another order"
        warn(
            f"The method depends on the order of the channels, and gets them {change}. "
            "So indices from the recording's ch_names mean other electrodes there. Use "
            "the comparison's own indices or picks, or the names of the function's "
            "Epochs (per_segment=False).",
            serious=True,
        )
