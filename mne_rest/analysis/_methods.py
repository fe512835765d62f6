"""The methods that a comparison can run: one entry of ``METHODS`` each.

An entry's function takes the signals, the bands and the method's options, and returns
how to estimate it. :func:`._estimators.filtered` makes one from two array functions.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._messages import format_names
from ..measures import _coupling
from ..measures._field import compute_information
from . import _frequency_domain, _functions, _spectral, _time_domain
from ._estimates import Quantity
from ._estimators import Bands, Summed, Whole, filtered
from ._signals import Signals


@dataclass(frozen=True)
class Method:
    """What is estimated, and how."""

    quantity: Quantity
    estimator: Callable[..., Summed | Whole]
    all_bins: bool = False  # whether it needs the spectrum beyond its bands


def _covariance(data: Any) -> Any:
    return _coupling.sum_cross_products(_coupling.remove_mean(data))


def _correlation(signals: Signals, bands: Bands) -> Summed:
    return filtered(
        signals,
        bands,
        _covariance,
        lambda s, _: _coupling.normalize_cross_products(s),
        True,
    )


def _phase_coherence(signals: Signals, bands: Bands) -> Summed:
    return filtered(
        signals,
        bands,
        lambda data: _coupling.sum_cross_products(_coupling.compute_phasors(data)),
        lambda sums, _: np.abs(_coupling.normalize_cross_products(sums)),
    )


def _cross_correlation(
    signals: Signals, bands: Bands, max_lag: float = 0.1, corrected: bool = False
) -> Summed:
    term = partial(
        _coupling.sum_lagged_products, sfreq=signals.segments.sfreq, max_lag=max_lag
    )
    return filtered(
        signals,
        bands,
        term,
        lambda s, _: _coupling.compute_peak_correlation(s, corrected),
        True,
    )


def _information(name: str, signals: Signals, bands: Bands) -> Summed:
    return filtered(
        signals,
        bands,
        _covariance,
        lambda s, _: compute_information(s)[name],
        True,
        name,
    )


def _of_spectra(name: str, title: str, signed: bool = False) -> Method:
    return Method(
        Quantity(title, signed, from_spectra=True), partial(_spectral.spectral, name)
    )


def _broadband(
    title: str, estimator: Callable[..., Summed | Whole], signed: bool = False
) -> Method:
    return Method(Quantity(title, signed, default_band="broadband"), estimator)


METHODS = {
    "coh": _of_spectra("coh", "coherence"),
    "cohy": _of_spectra("cohy", "coherency", True),
    "imcoh": _of_spectra("imcoh", "imaginary coherency", True),
    "plv": _of_spectra("plv", "phase-locking value"),
    "ciplv": _of_spectra("ciplv", "corrected imaginary phase-locking value"),
    "ppc": _of_spectra("ppc", "pairwise phase consistency"),
    "pli": _of_spectra("pli", "phase lag index"),
    "pli2_unbiased": _of_spectra("pli2_unbiased", "unbiased squared phase lag index"),
    "dpli": _of_spectra("dpli", "directed phase lag index", True),
    "wpli": _of_spectra("wpli", "weighted phase lag index"),
    "wpli2_debiased": _of_spectra(
        "wpli2_debiased", "debiased squared weighted phase lag index"
    ),
    "correlation": _broadband("correlation", _correlation, True),
    "cross_correlation": _broadband("peak cross-correlation", _cross_correlation),
    "phase_coherence": Method(Quantity("mean phase coherence"), _phase_coherence),
    "power": Method(
        Quantity("band power", unit="µV²", scales=True, is_mean=True),
        partial(_frequency_domain.power, False),
    ),
    "relative_power": Method(
        Quantity("relative band power"),
        partial(_frequency_domain.power, True),
        all_bins=True,
    ),
    "dtf": Method(Quantity("directed transfer function"), _frequency_domain.dtf),
    "bicoherence": _broadband("bicoherence", _frequency_domain.bicoherence),
    "cross_bicoherence": _broadband(
        "cross-bicoherence", _frequency_domain.cross_bicoherence
    ),
    "center_of_mass": _broadband("the centre of mass", _time_domain.center_of_mass),
    "integration": Method(
        Quantity("integration", unit="bits"), partial(_information, "integration")
    ),
    "complexity": Method(
        Quantity("complexity", unit="bits"), partial(_information, "complexity")
    ),
}


def find_method(method: Any, options: dict[str, Any]) -> Method:
    """Return a named method or wrap a function, checking its options."""
    if callable(method):
        title = getattr(method, "__name__", "function")
        return _broadband(title, partial(_functions.custom, method), True)
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(
            f"Unknown method {method!r}. Give a function or "
            f"{format_names(METHODS, 40)}."
        )
    function = METHODS[method].estimator
    skipped = 2
    if METHODS[method].quantity.from_spectra:
        from mne_connectivity import spectral_connectivity_epochs

        function = spectral_connectivity_epochs
        skipped = 1
    accepted = list(inspect.signature(function).parameters)[skipped:]
    if unknown := [name for name in options if name not in accepted]:
        raise TypeError(
            f"The method {method!r} has no option {format_names(unknown)}. Options of a "
            "reference go with it, as in "
            "baseline={'scheme': 'rest', 'head': 'sphere'}."
        )
    return METHODS[method]
