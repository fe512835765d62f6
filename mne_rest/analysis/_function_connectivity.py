"""Call any of mne-connectivity's functions on a recording under one reference."""

import inspect
from collections.abc import Callable
from typing import Any

import mne
import numpy as np

from .._typing import Array
from ..measures._containers import is_container
from ..measures._coupling import find_flat
from ._bands import BROADBAND, BandsLike, check_resolvable, parse_bands
from ._prepare import resolve_peak_bands
from ._signals import Signals
from .methods._outputs import check_autoregression


def find_flat_channels(epochs: mne.BaseEpochs) -> Array:
    """Mask the channels that the reference has made flat."""
    return find_flat(np.ptp(epochs.get_data(copy=False), axis=2).mean(axis=0) ** 2)


def convert_bands(
    options: dict[str, Any], bands: BandsLike, signals: Signals
) -> dict[str, Any]:
    """Return mne-connectivity's options with the bands as ``fmin`` and ``fmax``."""
    parsed = parse_bands(bands, options.get("fmin"), options.get("fmax"), "")
    limits = resolve_peak_bands([signals], parsed, "")
    check_resolvable(limits, signals.segments.freqs)
    lows, highs = zip(*limits.values(), strict=True)
    return options | {"fmin": lows, "fmax": highs}


def call_function(
    function: Callable[..., Any],
    signals: Signals,
    bands: BandsLike,
    options: dict[str, Any],
) -> tuple[list, Array]:
    """Return a function's containers, and a mask of the flat channels.

    One that takes no ``fmin`` and ``fmax`` is called on the filtered data of each band.
    """
    parameters = inspect.signature(function).parameters
    options = dict(options)
    filters = [BROADBAND]
    if not {"fmin", "fmax"} <= set(parameters):
        limits = options.pop("fmin", None), options.pop("fmax", None)
        parsed = parse_bands(bands, *limits, "broadband")
        filters = list(resolve_peak_bands([signals], parsed, "").values())
    elif bands is not None:
        options = convert_bands(options, bands, signals)
        if "faverage" in parameters:
            options.setdefault("faverage", True)
    if "names" in parameters:  # Not every function takes them from the Epochs.
        options.setdefault("names", signals.ch_names[""])
    takes_any = any(x.kind is x.VAR_KEYWORD for x in parameters.values())
    if "indices" in options and not (takes_any or "indices" in parameters):
        raise TypeError("This function takes no indices. Choose picks instead.")
    containers = []
    for band in filters:
        epochs = signals.to_epochs("", band)
        flat = find_flat_channels(epochs)
        with np.errstate(invalid="ignore", divide="ignore"):  # at a reference electrode
            result = function(epochs, **options)
        for each in result if isinstance(result, list) else [result]:
            if not is_container(each):
                raise TypeError(
                    "The function must return one of mne-connectivity's containers. "
                    "For any other function, use compare_references."
                )
            check_autoregression(each, epochs)
            containers.append(each)
    return containers, flat
