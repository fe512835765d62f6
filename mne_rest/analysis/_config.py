"""Check the arguments of a comparison, before any data are read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import measures
from .._checks import is_number
from .._messages import format_names, warn
from .._typing import Instance
from ..electrodes._name_matching import match_name
from ..reference.rest._settings import RecordingRef, RestSettings
from ..reference.schemes._table import (
    Reference,
    References,
    make_label,
    make_reference_dict,
)
from ._bands import Band, BandsLike, parse_bands
from ._regions import Regions
from ._signals import TRUTH
from .methods._table import Method, find_method

_SIGNAL_OPTIONS = (
    "duration",
    "tmin",
    "tmax",
    "picks",
    "reject",
    "prior",
    "recording_ref",
)


@dataclass(frozen=True)
class SignalConfig:
    """Which signals to analyse under which references. The baseline is the first.

    ``duration`` and ``time_range`` are in seconds, and ``reject`` is in volts.
    """

    references: dict[str, Reference]
    baseline: str
    duration: float | None
    time_range: tuple[float | None, float | None]
    picks: Any  # as the user gave them, until a contrast has resolved its regions
    reject: float | None
    rest_options: dict[str, Any]
    regions: Regions | None


@dataclass(frozen=True)
class AnalysisConfig(SignalConfig):
    """What to estimate from the signals. ``window`` is a length and step in seconds."""

    method: Method
    bands: dict[str, Band]
    threshold: dict[str, float]
    options: dict[str, Any]
    window: tuple[float, float] | None


def make_signal_config(
    references: References,
    baseline: Reference | Instance,
    *,
    duration: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: list[str] | None = None,
    reject: float | dict[str, float] | None = None,
    prior: str | None = None,
    recording_ref: RecordingRef = None,
) -> SignalConfig:
    """Check the arguments that choose an analysis's signals, and gather them."""
    _check_seconds(duration=duration)
    return SignalConfig(
        *_label_references(references, baseline),
        duration=duration,
        time_range=(tmin, tmax),
        picks=picks,
        reject=_check_reject(reject),
        rest_options=make_rest_options(prior, recording_ref),
        regions=None,
    )


def make_config(
    references: References,
    baseline: Reference | Instance,
    method: str | Callable,
    *,
    bands: BandsLike = None,
    fmin: ArrayLike | None = None,
    fmax: ArrayLike | None = None,
    threshold: dict[str, float] | None = None,
    window: float | None = None,
    step: float | None = None,
    **options: Any,
) -> AnalysisConfig:
    """Check the arguments of :func:`mne_rest.compare_references`, and gather them."""
    of_signals = {k: options.pop(k) for k in _SIGNAL_OPTIONS if k in options}
    resolved_method = find_method(method, options)
    keeps_wavelets = options.get("keep_axes") and "cwt_freqs" in options
    if keeps_wavelets and not callable(method) and bands is fmin is fmax is None:
        bands = float(np.min(options["cwt_freqs"])), float(np.max(options["cwt_freqs"]))
    _check_seconds(window=window, step=step)
    if step is not None and window is None:
        raise ValueError("step moves the sliding window. Give window too.")
    threshold = {"density": 0.25} if threshold is None else threshold
    check_threshold(threshold)
    return AnalysisConfig(
        **vars(make_signal_config(references, baseline, **of_signals)),
        method=resolved_method,
        bands=parse_bands(bands, fmin, fmax, resolved_method.quantity.default_band),
        threshold=dict(threshold),
        options=options,
        window=None if window is None else (window, step or window / 2),
    )


def _check_seconds(**lengths: Any) -> None:
    """Raise unless each named length is None or a positive number."""
    for name, value in lengths.items():
        if value is not None and not (is_number(value) and value > 0):
            raise ValueError(
                f"{name} must be a positive number of seconds, not {value!r}."
            )


def _check_reject(reject: Any) -> float | None:
    """Return the amplitude limit in volts, given as a number or as MNE's dict."""
    if isinstance(reject, dict) and (others := [k for k in reject if k != "eeg"]):
        raise ValueError(
            f"reject takes a limit only for 'eeg', and not for {format_names(others)}. "
            "To use those too, make Epochs with this reject, and pass them."
        )
    limit = reject.get("eeg") if isinstance(reject, dict) else reject
    if limit is not None and not (is_number(limit) and limit > 0):
        raise ValueError(
            f"reject must be a positive span in volts, such as 200e-6, not {reject!r}."
        )
    if limit is not None and limit >= 1:
        warn(f"reject is in volts, so {limit:g} rejects no EEG. 200 µV is 200e-6.")
    return limit


def check_threshold(rule: Any) -> None:
    """Raise unless a threshold is a dict of one criterion and a valid level."""
    criteria = ({"density"}, {"degree"}, {"value"})
    if not isinstance(rule, dict) or set(rule) not in criteria:
        raise ValueError(
            "A threshold is a dict with one of the keys 'density', 'degree' and "
            f"'value', such as {{'density': 0.25}}, not {rule!r}."
        )
    measures.threshold(np.ones((2, 2)), **rule)


def _label_references(
    references: References, baseline: Reference | Instance
) -> tuple[dict[str, Reference], str]:
    """Return references by label, the baseline first, and the baseline's label."""
    labelled = make_reference_dict(references)
    if isinstance(baseline, Instance):
        if TRUTH in labelled or not labelled:
            raise ValueError(
                f"Give at least one reference, and none labelled {TRUTH!r}."
            )
        return labelled, TRUTH
    label = make_label(baseline)
    if isinstance(baseline, str) and label not in labelled:
        label_of_name = {
            v: k for k, v in reversed(labelled.items()) if isinstance(v, str)
        }
        match = match_name(label, label_of_name)
        label = label_of_name[match] if match else match_name(label, labelled) or label
    elif not isinstance(baseline, str):
        same = (k for k, v in labelled.items() if v is baseline or v == baseline)
        label = next(same, "baseline" if label in labelled else label)
    if not labelled:
        raise ValueError("Give at least one reference, such as ['rest', 'average'].")
    return {label: baseline} | labelled, label


def make_rest_options(prior: str | None, recording_ref: RecordingRef) -> dict[str, Any]:
    """Check an analysis's options for REST, and return those that were given."""
    options: dict[str, Any] = {"prior": prior, "recording_ref": recording_ref}
    options = {name: value for name, value in options.items() if value is not None}
    RestSettings(**options)
    return options
