"""The methods that a comparison can run, by name."""

import inspect
from functools import partial
from typing import Any

from .._messages import listed
from . import _frequency_domain, _time_domain
from ._estimates import Method
from ._spectral import SIGNED, SPECTRAL_TITLES, spectral

METHODS = {
    **{
        name: Method(title, partial(spectral, name), name in SIGNED, needs_cycles=True)
        for name, title in SPECTRAL_TITLES.items()
    },
    "correlation": Method("correlation", _time_domain.correlation, True, "broadband"),
    "phase_coherence": Method("mean phase coherence", _time_domain.phase_coherence),
    "power": Method("band power (µV²)", _frequency_domain.power, has_unit=True),
    "relative_power": Method("relative band power", _frequency_domain.relative_power),
    "dtf": Method("directed transfer function", _frequency_domain.dtf),
    **{
        name: Method(title, run, default_band="broadband")
        for name, (title, run) in {
            "bicoherence": ("bicoherence", _frequency_domain.bicoherence),
            "cross_bicoherence": (
                "cross-bicoherence",
                _frequency_domain.cross_bicoherence,
            ),
            "cross_correlation": (
                "peak cross-correlation",
                _time_domain.cross_correlation,
            ),
            "center_of_mass": ("the centre of mass", _time_domain.center_of_mass),
        }.items()
    },
    **{
        name: Method(f"{name} (bits)", partial(_time_domain.information, name))
        for name in ("integration", "complexity")
    },
}


def find_method(method: Any, options: dict[str, Any]) -> Method:
    """Return a named method or wrap a function, checking its options."""
    if callable(method):
        title = getattr(method, "__name__", "function")
        return Method(title, partial(_time_domain.custom, method), True, "broadband")
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(
            f"Unknown method {method!r}. Give a function or {listed(METHODS, 40)}."
        )
    function, skipped = METHODS[method].run, 2
    if method in SPECTRAL_TITLES:
        from mne_connectivity import spectral_connectivity_epochs

        function, skipped = spectral_connectivity_epochs, 1
    accepted = list(inspect.signature(function).parameters)[skipped:]
    if unknown := [name for name in options if name not in accepted]:
        raise TypeError(
            f"The method {method!r} has no option {listed(unknown)}. Options of a "
            "reference go with it, as in baseline={'scheme': 'rest', 'head': 'sphere'}."
        )
    return METHODS[method]
