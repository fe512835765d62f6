"""Estimate a bivariate spectral measure under every reference.

A linear reference T turns the summed cross-spectrum S into T S Tᵀ, so coherency needs
one sum for all references. The phase measures need each segment's cross-spectrum, from
the same Fourier coefficients.
"""

from functools import partial
from typing import Any

import numpy as np

from ..._typing import Array
from ...measures._containers import (
    list_attributes,
    make_spectral_container,
    read_matrices,
)
from ...measures._spectra import make_tapers
from ...measures._spectral_measures import SPECTRAL_MEASURES
from .._bands import Bands, mask_band, mask_bands
from .._results import Estimate
from .._signals import Block, Signals
from .._split_half import choose_nodes
from ._estimators import BatchEstimator, StreamingEstimator, Sums

_OWN_OPTIONS = {
    *("method", "mode", "fmin", "fmax", "faverage"),
    *("mt_bandwidth", "mt_low_bias", "n_jobs", "block_size"),
}
_LINKS_AT_ONCE = 64


def can_stream(options: dict[str, Any]) -> bool:
    """Tell whether ``CrossSpectra`` has all of these options of mne-connectivity."""
    given = {k for k, value in options.items() if k != "mt_adaptive" or value}
    mode = options.get("mode", "multitaper")
    return given <= _OWN_OPTIONS and mode in ("fourier", "multitaper")


def make_spectral_estimator(
    name: str, signals: Signals, bands: Bands, **options: Any
) -> StreamingEstimator | BatchEstimator:
    """Return the estimator of a named measure, given mne-connectivity's options.

    Options that the streaming estimator lacks are left to mne-connectivity.
    """
    SPECTRAL_MEASURES[name].check_symmetry()
    averaged = bands if options.pop("faverage", signals.links is not None) else None
    if not can_stream(options):
        return BatchEstimator(
            partial(_run_mne_connectivity, name, bands, averaged, options)
        )
    if signals.links is not None:
        chosen = ChosenCrossSpectra(name, signals, bands, averaged, options)
        return StreamingEstimator(chosen.accumulate, chosen.finalize)
    spectra = CrossSpectra(name, signals, bands, averaged, options)
    return StreamingEstimator(
        spectra.accumulate, spectra.finalize, spectra.subsample, spectra
    )


class CrossSpectra:
    """The steps that sum cross-spectra and turn them into a measure.

    The sums have the keys ``(label, 0)`` for a reference's cross-spectra, and
    ``(label, 1)`` and so on for the measure's own sums. Until they are subsampled, the
    cross-spectra of all references are one, of the stack, under the key ``None``.
    """

    def __init__(
        self,
        name: str,
        signals: Signals,
        bands: Bands,
        averaged: Bands | None,
        options: dict[str, Any],
    ) -> None:
        segments = signals.segments
        self.measure = SPECTRAL_MEASURES[name]
        self.signals = signals
        self.bands = bands
        self.averaged = averaged
        self.mode = options.get("mode", "multitaper")
        self.tapers = make_tapers(len(segments.times), segments.sfreq, options)
        self.bins = np.flatnonzero(mask_bands(segments.freqs, bands))
        # Released results have mne-connectivity's layout for the phase measures only.
        has_indices = self.measure.sum_segments is None or averaged
        self.attributes = {
            "method": name,
            "spec_method": self.mode,
            "times_used": segments.times,
            "n_tapers": None if self.mode == "fourier" else len(self.tapers),
            "indices": "all" if has_indices else None,
        }

    def accumulate(self, block: Block) -> Sums:
        """Return a block's sums, each of shape (n_bins, n_channels, n_channels)."""
        if self.mode == "fourier" and block.n_bins:  # The spectrum is there anyway.
            return self.sum_coefficients(block.fourier[self.bins, ..., None])
        return self.sum_coefficients(block.compute_fourier(self.tapers, self.bins))

    def sum_coefficients(self, x: Array) -> Sums:
        """Return the same sums from the stack's Fourier coefficients."""
        joined = x.reshape(*x.shape[:2], -1)
        sums: Sums = {None: joined @ joined.conj().swapaxes(1, 2)}
        if self.measure.sum_segments is not None:
            for label, matrix in self.signals.matrices.items():
                referenced = matrix(joined).reshape(len(x), len(matrix), *x.shape[2:])
                for i, each in enumerate(self.measure.sum_segments(referenced), 1):
                    sums[label, i] = each
        return sums

    def finalize(self, sums: Sums, count: int) -> dict[str, Estimate]:
        """Return each reference's Estimate from the sums of ``count`` segments."""
        freqs = self.signals.segments.freqs[self.bins]
        estimates = {}
        for label in self.signals.matrices:
            values = self.compute_matrices(sums, label, count)
            estimate = Estimate.from_spectrum(freqs, values, self.bands)
            estimate.container = partial(
                make_spectral_container,
                freqs,
                values,
                self.signals.ch_names[label],
                self.signals.links,
                _mask_each(freqs, self.averaged),
                self.measure.offset,
                n_epochs_used=count,
                **self.attributes,
            )
            estimates[label] = estimate
        return estimates

    def compute_matrices(self, sums: Sums, label: str, count: int) -> Array:
        """Return the measure under one reference, (n_bins, n_channels, n_channels)."""
        cross, *others = self.get_sums(sums, label)
        return self.measure.compute(count, cross, others)

    def subsample(self, sums: Sums) -> Sums:
        """Return each reference's sums, among only some channels if there are many."""
        smaller: Sums = {}
        for label, matrix in self.signals.matrices.items():
            nodes = choose_nodes(len(matrix), len(self.bins))
            smaller[label, 0] = matrix.transform_products(sums[None], nodes)
            for key in sums:
                if key is not None and key[0] == label:
                    smaller[key] = sums[key][:, nodes[:, None], nodes]
        return smaller

    def get_sums(self, sums: Sums, label: str) -> list[Array]:
        """Return one reference's cross-spectra, followed by the measure's own sums."""
        arrays = [sums[key] for key in sums if key is not None and key[0] == label]
        if None in sums:
            arrays.insert(
                0, self.signals.matrices[label].transform_products(sums[None])
            )
        return arrays


class ChosenCrossSpectra(CrossSpectra):
    """The same steps for chosen links alone.

    Each link is a recording of two channels, its target and its seed. So the sums have
    shape (n_bins, n_links, 2, 2).
    """

    def sum_coefficients(self, x: Array) -> Sums:
        """Return each reference's sums from the stack's Fourier coefficients."""
        assert self.signals.links is not None
        ends = np.transpose(self.signals.links[::-1])
        chunks = np.split(ends, range(_LINKS_AT_ONCE, len(ends), _LINKS_AT_ONCE))
        sums: Sums = {}
        for label, matrix in self.signals.matrices.items():
            referenced = matrix(x.reshape(*x.shape[:2], -1))
            parts = []
            for some in chunks:
                pairs = referenced[:, some].reshape(-1, 2, referenced.shape[2])
                terms = [pairs @ pairs.conj().swapaxes(1, 2)]
                if self.measure.sum_segments is not None:
                    terms += self.measure.sum_segments(
                        pairs.reshape(-1, 2, *x.shape[2:])
                    )
                parts.append([each.reshape(len(x), -1, 2, 2) for each in terms])
            for i, each in enumerate(zip(*parts, strict=True)):
                sums[label, i] = np.concatenate(each, axis=1)
        return sums

    def compute_matrices(self, sums: Sums, label: str, count: int) -> Array:
        """Return the measure with a row for each seed, and NaN for other links."""
        assert self.signals.links is not None
        by_link = super().compute_matrices(sums, label, count)[..., 1, 0]
        n = len(self.signals.electrodes)
        matrices = np.full((len(by_link), n, n), np.nan, by_link.dtype)
        matrices[:, *self.signals.links] = by_link
        return matrices


def _mask_each(freqs: Array, bands: Bands | None) -> list[Array]:
    """Return a mask of the frequencies in each band, if there are bands."""
    return [mask_band(freqs, band) for band in (bands or {}).values()]


def _run_mne_connectivity(
    name: str,
    bands: Bands,
    averaged: Bands | None,
    options: dict[str, Any],
    signals: Signals,
) -> dict[str, Estimate]:
    """Call ``spectral_connectivity_epochs`` once under each reference."""
    from mne_connectivity import spectral_connectivity_epochs

    fmin, fmax = zip(*bands.values(), strict=True)
    if signals.links is not None:
        options = options | {"indices": signals.links}
    estimates = {}
    for label, names in signals.ch_names.items():
        # A reference electrode is flat, which gives 0/0.
        with np.errstate(invalid="ignore", divide="ignore"):
            container = spectral_connectivity_epochs(
                signals.to_epochs(label),
                method=name,
                fmin=fmin,
                fmax=fmax,
                verbose="error",
                **options,
            )
        values, axes, _ = read_matrices(container)
        freqs, times = axes["frequency"], signals.segments.times
        attributes = list_attributes(container) | {
            "indices": "all",
            "times_used": times,
        }
        attributes.pop("freqs_used", None)
        by_freq = values
        if "time" in axes:  # Wavelets give it too.
            by_freq, attributes["times"] = values.mean(axis=1), times
        estimate = Estimate.from_spectrum(freqs, by_freq, bands)
        estimate.container = make_spectral_container(
            freqs,
            values,
            names,
            signals.links,
            _mask_each(freqs, averaged),
            SPECTRAL_MEASURES[name].offset,
            n_epochs_used=len(signals.segments),
            **attributes,
        )
        estimates[label] = estimate
    return estimates
