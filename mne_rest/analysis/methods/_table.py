"""List the methods that a comparison can run, and look one up by name."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..._messages import format_names
from ...measures._spectral_measures import SPECTRAL_MEASURES
from .._bands import FrequencySpan
from .._results import Layout, Quantity
from . import _builtin
from ._estimators import BatchEstimator, StreamingEstimator
from ._multivariate import MULTIVARIATE_MEASURES, make_multivariate_estimator
from ._probe import probe_function
from ._spectral import make_spectral_estimator
from ._user_defined import find_frequency_span, is_pairwise, make_user_estimator


@dataclass(frozen=True)
class Method:
    """A quantity, and the way to estimate it.

    ``make_estimator`` takes the signals, the bands and the method's options.
    ``needs_all_bins`` says that it needs the spectrum above its bands too, and
    ``needs_several_segments`` that one segment gives a result without meaning. A user's
    function states nothing about its values, so its quantity is provisional until
    ``probe`` has found it from the same arguments. A link that ``is_pairwise`` depends
    on its two ends alone. ``frequency_span`` is what a function's own options ask for.
    """

    quantity: Quantity
    make_estimator: Callable[..., StreamingEstimator | BatchEstimator]
    needs_all_bins: bool = False
    needs_several_segments: bool = False
    probe: Callable[..., Quantity] | None = None
    is_pairwise: bool = True
    frequency_span: FrequencySpan | None = None


# mne-connectivity's bivariate measures have their own table, SPECTRAL_MEASURES.
METHODS = {
    "correlation": Method(
        Quantity("correlation", Layout.LINKS, signed=True, default_band="broadband"),
        _builtin.make_correlation_estimator,
    ),
    "cross_correlation": Method(
        Quantity(
            "peak cross-correlation",
            Layout.LINKS,
            signed=False,
            default_band="broadband",
        ),
        _builtin.make_cross_correlation_estimator,
    ),
    "phase_coherence": Method(
        Quantity("mean phase coherence", Layout.LINKS, signed=False),
        _builtin.make_phase_coherence_estimator,
    ),
    "power": Method(
        Quantity(
            "band power",
            Layout.CHANNELS,
            signed=False,
            unit="µV²",
            has_signal_unit=True,
            is_segment_mean=True,
        ),
        partial(_builtin.make_power_estimator, False),
    ),
    "relative_power": Method(
        Quantity("relative band power", Layout.CHANNELS, signed=False),
        partial(_builtin.make_power_estimator, True),
        needs_all_bins=True,
    ),
    "dtf": Method(
        Quantity("directed transfer function", Layout.LINKS, signed=False),
        _builtin.make_dtf_estimator,
        is_pairwise=False,
    ),
    "bicoherence": Method(
        Quantity(
            "bicoherence", Layout.CHANNELS, signed=False, default_band="broadband"
        ),
        _builtin.make_bicoherence_estimator,
        needs_several_segments=True,
    ),
    "cross_bicoherence": Method(
        Quantity(
            "cross-bicoherence", Layout.LINKS, signed=False, default_band="broadband"
        ),
        _builtin.make_cross_bicoherence_estimator,
        needs_several_segments=True,
    ),
    "center_of_mass": Method(
        Quantity(
            "the centre of mass", Layout.SUMMARY, signed=False, default_band="broadband"
        ),
        _builtin.make_center_of_mass_estimator,
    ),
    "integration": Method(
        Quantity("integration", Layout.SUMMARY, signed=False, unit="bits"),
        partial(_builtin.make_information_estimator, "integration"),
    ),
    "complexity": Method(
        Quantity("complexity", Layout.SUMMARY, signed=False, unit="bits"),
        partial(_builtin.make_information_estimator, "complexity"),
    ),
}


def list_method_names() -> list[str]:
    """Return the names of the methods for electrodes, the spectral measures first."""
    return [*SPECTRAL_MEASURES, *METHODS]


def find_method(method: str | Callable, options: dict[str, Any]) -> Method:
    """Return the Method for a name or a user's function, and check its options."""
    if callable(method):
        title = getattr(getattr(method, "func", method), "__name__", "<lambda>")
        title = (
            "custom measure" if title == "<lambda>" else title.replace("_", " ").strip()
        )
        quantity = Quantity(
            title, Layout.SUMMARY, signed=True, default_band="broadband"
        )
        return Method(
            quantity,
            partial(make_user_estimator, method),
            probe=partial(probe_function, method, quantity),
            is_pairwise=is_pairwise(method),
            frequency_span=find_frequency_span(method, options),
        )
    if not options.get("keep_axes"):
        options.pop("keep_axes", None)
    if isinstance(method, list | tuple):
        raise ValueError(
            f"A comparison takes one method at a time, and not {method!r}. Make one "
            "for each."
        )
    known = [*list_method_names(), *MULTIVARIATE_MEASURES]
    if not isinstance(method, str) or method.lower() not in known:
        raise ValueError(
            f"Unknown method {method!r}. Give a function or {format_names(known, 40)}."
        )
    method = method.lower()  # Papers write wPLI.
    if method in METHODS:
        entry = METHODS[method]
        accepted = list(inspect.signature(entry.make_estimator).parameters)[2:]
    else:
        entry, accepted = _find_spectral_method(method, "keep_axes" in options)
    if unknown := [name for name in options if name not in accepted]:
        raise TypeError(
            f"The method {method!r} has no option {format_names(unknown)}. Options "
            "of a reference go with it, as in "
            "baseline={'scheme': 'rest', 'head': 'sphere'}."
        )
    return entry


def _find_spectral_method(name: str, keep_axes: bool) -> tuple[Method, list[str]]:
    """Return one of mne-connectivity's spectral methods, and the options it takes."""
    from mne_connectivity import spectral_connectivity_epochs

    parameters = list(inspect.signature(spectral_connectivity_epochs).parameters)[1:]
    accepted = [each for each in parameters if each not in ("names", "sfreq")]
    if name in MULTIVARIATE_MEASURES:
        title = MULTIVARIATE_MEASURES[name].title
        quantity = Quantity(
            title, Layout.LINKS, signed=False, from_spectra=True, is_multivariate=True
        )
        estimator = partial(make_multivariate_estimator, name)
        return Method(quantity, estimator, needs_several_segments=True), accepted
    measure = SPECTRAL_MEASURES[name]
    quantity = Quantity(measure.title, Layout.LINKS, measure.signed, from_spectra=True)
    method = Method(
        quantity, partial(make_spectral_estimator, name), needs_several_segments=True
    )
    if keep_axes:  # Our own estimator averages over time.
        function = partial(spectral_connectivity_epochs, method=name)
        method = replace(
            method,
            make_estimator=partial(make_user_estimator, function),
            probe=partial(probe_function, function, quantity),
        )
    return method, [*accepted, "keep_axes"]
