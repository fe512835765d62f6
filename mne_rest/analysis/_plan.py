"""A comparison's arguments, checked before any data are read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import measures
from .._checks import is_number
from .._messages import warn
from .._typing import Instance, Reference, References
from ..electrodes._name_matching import match_name
from ..reference._labelling import by_label, label_of
from ._bands import Band, parse_bands
from ._methods import Method, find_method
from ._segments import check_seconds
from ._signals import TRUTH


@dataclass(frozen=True)
class Plan:
    """What to analyse under which references. The baseline is the first."""

    references: dict[str, Reference]
    baseline: str
    method: Method
    bands: dict[str, Band]
    threshold: dict[str, float]
    options: dict[str, Any]
    duration: float | None
    limits: tuple[float | None, float | None]
    window: tuple[float, float] | None
    picks: list[str] | None
    reject: float | None


def make_plan(
    references: References, baseline: Reference | Instance, method: Any, **options: Any
) -> Plan:
    """Check the arguments of :func:`mne_rest.compare_references`."""
    bands = options.pop("bands", None)
    fmin = options.pop("fmin", None)
    fmax = options.pop("fmax", None)
    threshold = options.pop("threshold", None)
    duration = options.pop("duration", None)
    window = options.pop("window", None)
    step = options.pop("step", None)
    limits = options.pop("tmin", None), options.pop("tmax", None)
    picks = options.pop("picks", None)
    reject = check_reject(options.pop("reject", None))
    found = find_method(method, options)
    for name, value in {"duration": duration, "window": window, "step": step}.items():
        check_seconds(name, value)
    if step is not None and window is None:
        raise ValueError("step moves the sliding window. Give window too.")
    threshold = {"density": 0.25} if threshold is None else threshold
    check_threshold(threshold)
    return Plan(
        *label_references(references, baseline),
        method=found,
        bands=parse_bands(bands, fmin, fmax, found.quantity.default_band),
        threshold=dict(threshold),
        options=options,
        duration=duration,
        limits=limits,
        window=None if window is None else (window, step or window / 2),
        picks=picks,
        reject=reject,
    )


def check_reject(reject: Any) -> float | None:
    """Return an amplitude limit in volts."""
    limit = (
        reject["eeg"] if isinstance(reject, dict) and set(reject) == {"eeg"} else reject
    )
    if limit is not None and not (is_number(limit) and limit > 0):
        raise ValueError(
            f"reject must be a positive span in volts, such as 200e-6, not {reject!r}."
        )
    if limit is not None and limit >= 1:
        warn(f"reject is in volts, so {limit:g} rejects no EEG. 200 µV is 200e-6.")
    return limit


def check_threshold(rule: Any) -> None:
    """Raise unless given one criterion with a valid level."""
    criteria = ({"density"}, {"degree"}, {"value"})
    if not isinstance(rule, dict) or set(rule) not in criteria:
        raise ValueError(
            "A threshold is a dict with one of the keys 'density', 'degree' and "
            f"'value', such as {{'density': 0.25}}, not {rule!r}."
        )
    measures.threshold(np.ones((2, 2)), **rule)


def label_references(
    references: References, baseline: Reference | Instance
) -> tuple[dict[str, Reference], str]:
    """Return references by label, the baseline first, and the baseline's label."""
    labelled = by_label(references)
    if isinstance(baseline, Instance):
        if TRUTH in labelled or not labelled:
            raise ValueError(
                f"Give at least one reference, and none labelled {TRUTH!r}."
            )
        return labelled, TRUTH
    label = label_of(baseline)
    if isinstance(baseline, str) and label not in labelled:
        named = {v: k for k, v in reversed(labelled.items()) if isinstance(v, str)}
        found = match_name(label, named)
        label = named[found] if found else match_name(label, labelled) or label
    elif not isinstance(baseline, str):
        same = (k for k, v in labelled.items() if v is baseline or v == baseline)
        label = next(same, "baseline" if label in labelled else label)
    labelled = {label: baseline} | labelled
    if len(labelled) < 2:
        raise ValueError("Give at least one reference besides the baseline.")
    return labelled, label
