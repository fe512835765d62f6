"""Compute what ``spectral_connectivity_epochs`` would, from a band's bins alone."""

from typing import Any

import mne
import numpy as np

from .._messages import suppress_info_logs
from .._typing import Array
from ..measures._coupling import find_flat
from ..measures._spectra import compute_fourier, make_dpss_tapers, make_hann_taper
from ..measures._spectral_measures import SPECTRAL_MEASURES
from ._bands import mask_band
from ._segments import Segments
from ._signals import Signals, SkippedSegments
from .methods._estimators import Sums, add_terms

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
    freqs = signals.segments.freqs
    limits = (np.ravel(options["fmin"]), np.ravel(options.get("fmax", np.inf)))
    masks = [mask_band(freqs, band) for band in zip(*limits, strict=True)]
    bins = np.flatnonzero(np.any(masks, axis=0))
    sums, segments = _sum_spectra(signals, label, bins, options)
    names = signals.ch_names[label]
    events = segments.events
    event_id = getattr(segments.source, "event_id", {"1": 1})
    containers = []
    for name, template in zip(_list_methods(options), templates, strict=True):
        measure = SPECTRAL_MEASURES[name]
        own = [sums[key] for key in sums if key[0] == name]
        values = measure.compute(len(segments), sums["cross", 0], own) + measure.offset
        if options.get("faverage"):
            values = np.array([values[mask[bins]].mean(axis=0) for mask in masks])
        container = type(template)(
            np.tril(values, -1).reshape(len(values), -1).T.copy(),
            freqs=template.freqs,
            n_nodes=len(names),
            names=names,
            indices=None,
            n_epochs_used=len(segments),
            events=events,
            event_id=event_id,
            **{key: template.attrs[key] for key in _FROM_TEMPLATE},
        )
        for key, value in template.attrs.items():
            container.attrs.setdefault(key, value)
        containers.append(container)
    return containers, segments, find_flat(np.einsum("fii->i", sums["cross", 0]).real)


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
    signals: Signals, label: str, bins: Array, options: dict[str, Any]
) -> tuple[Sums, Segments]:
    """Return the sums of cross-spectra and of each method, and the segments used."""
    segments = signals.segments
    n_times = len(segments.times)
    if options.get("mode") == "fourier":
        tapers = make_hann_taper(n_times)
    else:
        bandwidth = options.get("mt_bandwidth")
        low_bias = options.get("mt_low_bias", True)
        tapers = make_dpss_tapers(n_times, segments.sfreq, bandwidth, low_bias)
    sums: Sums = {}
    kept = [np.empty(0, int)]
    skipped = SkippedSegments()
    for batch in segments.split_batches():
        block = signals.read_block(batch, 0, skipped)
        if not len(block.indices):
            continue
        kept.append(block.indices)
        x = compute_fourier(block.data, tapers, bins)
        joined = signals.matrices[label](x.reshape(*x.shape[:2], -1))
        terms: Sums = {("cross", 0): joined @ joined.conj().swapaxes(1, 2)}
        for name in _list_methods(options):
            if sum_segments := SPECTRAL_MEASURES[name].sum_segments:
                own = sum_segments(joined.reshape(len(x), -1, *x.shape[2:]))
                terms |= {(name, i): each for i, each in enumerate(own)}
        add_terms(sums, terms)
    used = segments.select(np.concatenate(kept))
    skipped.warn_or_raise(len(used))
    return sums, used
