"""mne-connectivity's bivariate spectral methods under every reference."""

from typing import Any

import numpy as np

from .._messages import listed
from .._typing import Array
from ..measures import _spectra
from ..measures._coupling import normalised
from ._bands import Band, bins_of, bins_of_any
from ._estimates import Estimate
from ._signals import Signals

SPECTRAL_TITLES = {
    "coh": "coherence",
    "cohy": "coherency",
    "imcoh": "imaginary coherency",
    "plv": "phase-locking value",
    "ciplv": "corrected imaginary phase-locking value",
    "ppc": "pairwise phase consistency",
    "pli": "phase lag index",
    "pli2_unbiased": "unbiased squared phase lag index",
    "dpli": "directed phase lag index",
    "wpli": "weighted phase lag index",
    "wpli2_debiased": "debiased squared weighted phase lag index",
}
SIGNED = ("cohy", "imcoh", "dpli")
_FROM_COHERENCY: dict[str, Any] = {"coh": np.abs, "cohy": np.asarray, "imcoh": np.imag}
_ONE_PASS_OPTIONS = {"mode", "mt_bandwidth", "mt_low_bias", "n_jobs", "block_size"}


def spectral(
    method: str, signals: Signals, bands: dict[str, Band], **options: Any
) -> dict[str, Estimate]:
    """Estimate one method, and keep mne-connectivity's container of each result."""
    if fixed := set(options) & {"indices", "names", "sfreq"}:
        raise ValueError(
            f"A comparison covers all pairs of electrodes and sets {listed(fixed)} "
            "itself. Use spectral_connectivity for chosen pairs."
        )
    faverage = options.pop("faverage", False)
    if not options.get("mt_adaptive"):
        options.pop("mt_adaptive", None)
    if (
        method in _FROM_COHERENCY
        and set(options) <= _ONE_PASS_OPTIONS
        and options.get("mode", "multitaper") in ("fourier", "multitaper")
    ):
        containers = _in_one_pass(method, signals, bands, options)
    else:
        containers = _one_by_one(method, signals, bands, options)

    estimates = {}
    for label, container in containers.items():
        freqs = np.array(container.freqs)
        values = _both_triangles(method, container.get_data("dense"))
        estimates[label] = Estimate.spectral("links", freqs, values, bands)
        estimates[label].container = (
            _averaged(container, bands) if faverage else container
        )
    return estimates


def _in_one_pass(
    method: str, signals: Signals, bands: dict[str, Band], options: dict[str, Any]
) -> dict[str, Any]:
    """Use that a linear reference T turns the cross-spectrum S into T S Tᵀ."""
    from mne_connectivity import SpectralConnectivity

    segments, mode = signals.segments, options.get("mode", "multitaper")
    n_times = len(segments.times)
    if mode == "fourier":
        tapers = _spectra.hann(n_times)
    else:
        bandwidth, low_bias = (
            options.get("mt_bandwidth"),
            options.get("mt_low_bias", True),
        )
        tapers = _spectra.slepians(n_times, segments.sfreq, bandwidth, low_bias)
    bins = np.flatnonzero(bins_of_any(segments.freqs, bands))
    cross: Any = 0
    for block in signals.blocks("Cross-spectra"):
        cross += _spectra.cross_spectra(_spectra.fourier(block, tapers, bins))

    containers = {}
    for label, matrix in signals.matrices.items():
        coherency = normalised(_spectra.rereferenced(matrix, cross))
        lower = np.tril(_FROM_COHERENCY[method](coherency), -1)
        containers[label] = SpectralConnectivity(
            lower.reshape(len(bins), -1).T,
            freqs=segments.freqs[bins].tolist(),
            n_nodes=len(matrix),
            names=signals.ch_names[label],
            method=method,
            spec_method=mode,
            n_epochs_used=len(segments),
        )
    return containers


def _one_by_one(
    method: str, signals: Signals, bands: dict[str, Band], options: dict[str, Any]
) -> dict[str, Any]:
    from mne_connectivity import spectral_connectivity_epochs

    fmin, fmax = zip(*bands.values(), strict=True)
    with np.errstate(invalid="ignore", divide="ignore"):  # 0/0 at a reference electrode
        return {
            label: spectral_connectivity_epochs(
                signals.under(label),
                names=names,
                method=method,
                sfreq=signals.segments.sfreq,
                fmin=fmin,
                fmax=fmax,
                verbose="error",
                **options,
            )
            for label, names in signals.ch_names.items()
        }


def _both_triangles(method: str, dense: Array) -> Array:
    """Complete a lower triangle, to shape (n_freqs, n_channels, n_channels)."""
    values = np.moveaxis(dense.mean(axis=3) if dense.ndim == 4 else dense, 2, 0)
    lower = np.tril(values - 0.5 if method == "dpli" else values, -1)
    upper = lower.swapaxes(1, 2).conj()
    return lower - upper if method in ("imcoh", "dpli") else lower + upper


def _averaged(container: Any, bands: dict[str, Band]) -> Any:
    """Return what mne-connectivity's ``faverage=True`` would."""
    freqs, data = np.array(container.freqs), container.get_data("raveled")
    masks = [bins_of(freqs, band) for band in bands.values()]
    times = {"times": container.times} if data.ndim == 3 else {}
    return type(container)(
        np.stack([data[:, mask].mean(axis=1) for mask in masks], axis=1),
        freqs=[float(freqs[mask].mean()) for mask in masks],
        n_nodes=container.n_nodes,
        names=container.names,
        method=container.method,
        spec_method=container.attrs["spec_method"],
        n_epochs_used=container.n_epochs_used,
        **times,
    )
