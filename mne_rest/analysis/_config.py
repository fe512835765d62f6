"""Check the arguments of a comparison, before any data are read."""

from collections.abc import Callable, Iterable, Mapping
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
from .methods._user_defined import takes_indices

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
    picks: Any  # as the user gave them, until the regions and links are matched
    reject: float | None
    rest_options: dict[str, Any]
    regions: Regions | None
    links: list[tuple[str, str]] | None  # by the names of the seed and the target


@dataclass(frozen=True)
class AnalysisConfig(SignalConfig):
    """What to estimate from the signals. ``window`` is a length and step in seconds.

    ``indices`` holds the user's seeds and targets, of which None stands for all.
    """

    method: Method
    bands: dict[str, Band]
    threshold: dict[str, float]
    options: dict[str, Any]
    window: tuple[float, float] | None
    indices: tuple[list, list | None] | None


def make_signal_config(
    references: References,
    baseline: Reference | Instance,
    *,
    duration: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Any = None,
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
        picks=check_regions(picks),
        reject=_check_reject(reject),
        rest_options=make_rest_options(prior, recording_ref),
        regions=None,
        links=None,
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
    indices = None if takes_indices(method) else options.pop("indices", None)
    resolved_method = find_method(method, options)
    _check_nodes(resolved_method, of_signals.get("picks"), indices is not None)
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
        indices=None if indices is None else parse_indices(indices),
    )


def _check_nodes(method: Method, picks: Any, has_indices: bool) -> None:
    """Raise unless the links of a method can join what the picks name."""
    has_regions = isinstance(picks, Mapping)
    if method.quantity.is_multivariate and not has_regions:
        raise ValueError(
            f"{method.quantity.title.capitalize()} joins regions. Name them, as in "
            'picks={"front": ["F3", "F4"], "back": ["P3", "P4"]}.'
        )
    if has_regions and has_indices and not method.quantity.is_multivariate:
        raise ValueError(
            "A link of two regions is the mean of all links between them. Give either "
            "regions or indices."
        )


def parse_indices(indices: Any) -> tuple[list, list | None]:
    """Return lists of the seeds and of the targets, with None for all targets."""
    example = '(["Fz", "F3"], ["Pz", "P3"])'
    if isinstance(indices, str) or not hasattr(indices, "__len__") or len(indices) != 2:
        raise TypeError(f"indices must be seeds and targets, as in {example}.")
    seeds, targets = (_make_list(side) for side in indices)
    if not all(
        isinstance(end, str | int | np.integer) and not isinstance(end, bool)
        for end in seeds + targets
    ):
        raise TypeError(
            f"indices must hold names or numbers, as in {example}. For groups of "
            "electrodes, give picks a dict of regions."
        )
    counts = len(seeds), len(targets)
    if not min(counts) or (min(counts) > 1 and counts[0] != counts[1]):
        raise ValueError(
            "indices must have a target for each seed, or a single seed or target, and "
            "has {} seeds and {} targets.".format(*counts)
        )
    return seeds, None if targets == ["all"] else targets


def _make_list(given: Any) -> list:
    """Return the items of a sequence, or else the one item that was given."""
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    return list(given) if is_many else [given]


def check_regions(picks: Any) -> Any:
    """Return a dict of regions as lists of names, and any other picks as they are."""
    if not isinstance(picks, Mapping):
        return picks
    example = '{"parietal": ["P3", "Pz", "P4"]}'
    if not picks:
        raise ValueError(f"picks is empty. Name a region, as in {example}.")
    regions = {}
    for name, given in picks.items():
        regions[name] = _make_list(given)
        if not (name and all(isinstance(each, str) for each in (name, *regions[name]))):
            raise TypeError(
                "A region has a name and a list of electrodes' names, as in "
                f"{example}, and not {name!r}: {given!r}."
            )
        if not regions[name]:
            raise ValueError(f"The region {name!r} is empty. Name its electrodes.")
    return regions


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
