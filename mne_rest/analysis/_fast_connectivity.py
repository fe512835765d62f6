"""Compute what ``spectral_connectivity_epochs`` would, from a band's bins alone."""

from typing import Any

import mne
import numpy as np

from .._messages import suppress_info_logs
from .._typing import Array
from ..measures._coupling import find_flat
from ..measures._spectral_measures import SPECTRAL_MEASURES
from ._containers import make_spectral_container
from ._segments import Segments
from ._signals import Signals, SkippedSegments
from .methods._estimators import Sums, add_terms
from .methods._spectral import CrossSpectra

_OPTIONS = {
    *("method", "mode", "fmin", "fmax", "faverage"),
    *("mt_bandwidth", "mt_low_bias", "n_jobs", "block_size"),
}
_FROM_TEMPLATE = ("method", "spec_method", "freqs_used", "times_used", "n_tapers")


def can_compute(options: dict[str, Any]) -> bool:
    """Tell whether these options of mne-connectivity can be computed here."""
    methods = _list_methods(options)
    return (
        set(options) <= _OPTIONS
        and options.get("fmin") is not None
        and options.get("mode", "multitaper") in ("multitaper", "fourier")
        and all(isinstance(each, str) and each in SPECTRAL_MEASURES for each in methods)
    )


def _list_methods(options: dict[str, Any]) -> list:
    """Return the methods that mne-connectivity's options ask for."""
    method = options.get("method", "coh")
    return list(method) if isinstance(method, list | tuple) else [method]


def compute_containers(
    signals: Signals, label: str, options: dict[str, Any]
) -> tuple[list, Segments, Array]:
    """Return a container per method, the segments used, and a mask of flat channels."""
    templates = _make_templates(signals.segments, options)
    limits = (np.ravel(options["fmin"]), np.ravel(options.get("fmax", np.inf)))
    bands = {str(i): band for i, band in enumerate(zip(*limits, strict=True))}
    estimators = [
        CrossSpectra(name, signals, bands, None, options)
        for name in _list_methods(options)
    ]
    all_sums, segments = _sum_spectra(signals, estimators)
    containers = []
    for spectra, sums, template in zip(estimators, all_sums, templates, strict=True):
        cross, *own = spectra.get_sums(sums, label)
        container = make_spectral_container(
            segments.freqs[spectra.bins],
            spectra.measure.compute(len(segments), cross, own),
            signals.ch_names[label],
            bands if options.get("faverage") else None,
            spectra.measure.offset,
            indices=None,
            n_epochs_used=len(segments),
            events=segments.events,
            event_id=getattr(segments.source, "event_id", {"1": 1}),
            **{key: template.attrs[key] for key in _FROM_TEMPLATE},
        )
        for key, value in template.attrs.items():
            container.attrs.setdefault(key, value)
        containers.append(container)
    return containers, segments, find_flat(np.einsum("fii->i", cross).real)


def _make_templates(segments: Segments, options: dict[str, Any]) -> list:
    """Run mne-connectivity on two channels of noise, for its checks and attributes."""
    from mne_connectivity import spectral_connectivity_epochs

    noise = np.random.default_rng(0).normal(size=(2, 2, len(segments.times)))
    info = mne.create_info(2, segments.sfreq, "eeg")
    with suppress_info_logs(), np.errstate(invalid="ignore", divide="ignore"):
        epochs = mne.EpochsArray(noise, info, tmin=segments.times[0])
        epochs.set_annotations(mne.Annotations([], [], []))
        result = spectral_connectivity_epochs(epochs, **options | {"n_jobs": 1})
    return result if isinstance(result, list) else [result]


def _sum_spectra(
    signals: Signals, estimators: list[CrossSpectra]
) -> tuple[list[Sums], Segments]:
    """Return each method's sums from one transform of the data, and the segments."""
    tapers, bins = estimators[0].tapers, estimators[0].bins
    all_sums: list[Sums] = [{} for _ in estimators]
    kept = [np.empty(0, int)]
    skipped = SkippedSegments()
    for batch in signals.segments.split_batches():
        coefficients, indices = signals.read_fourier(batch, tapers, bins, skipped)
        if not len(indices):
            continue
        kept.append(indices)
        for sums, spectra in zip(all_sums, estimators, strict=True):
            add_terms(sums, spectra.sum_coefficients(coefficients))
    used = signals.segments.select(np.concatenate(kept))
    skipped.warn_or_raise(len(used))
    return all_sums, used
