"""mne-connectivity's bivariate spectral methods under every reference.

A linear reference T turns the summed cross-spectrum S into T S Tᵀ, so coherency needs
one sum for all references. The phase measures need each segment's cross-spectrum, from
the same Fourier coefficients.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._messages import format_names
from .._typing import Array
from ..measures import _spectra
from ..measures._phase_sums import sum_imaginary_parts, sum_phasors
from ._bands import bins_of_any
from ._containers import both_triangles, spectral_container, with_times
from ._estimates import Estimate
from ._estimators import Bands, Estimates, Summed, Sums, Whole
from ._sampling import some_nodes
from ._signals import Block, Signals

_OURS = {"mode", "mt_bandwidth", "mt_low_bias", "n_jobs", "block_size"}
_NO_LAG = 1e-11  # of coherency; less is rounding, as between linked mastoids


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.zeros_like(above), where=below != 0)


def _ciplv(n: int, lag: Array, phasors: Array) -> Array:
    real = np.clip(phasors.real / n, -1, 1)
    return np.abs(phasors.imag / n) / np.sqrt(
        1 - np.where(np.abs(real) == 1, 0, real) ** 2
    )


def _phasors(of_zero: float) -> Callable[[Array], list[Array]]:
    return lambda x: [sum_phasors(x, of_zero)]


def _lags(*steps: Any) -> Callable[[Array], list[Array]]:
    return lambda x: sum_imaginary_parts(x, *steps)


_OF_COHERENCY: dict[str, Any] = {"coh": np.abs, "cohy": np.asarray, "imcoh": np.imag}
# Each one's sums, and its value from the number of segments, Σ Im(x yᴴ) and those sums.
_OF_PHASES: dict[str, tuple[Callable[[Array], list[Array]], Callable[..., Array]]] = {
    "plv": (_phasors(np.nan), lambda n, lag, phasors: np.abs(phasors) / n),
    "ciplv": (_phasors(np.nan), _ciplv),
    "ppc": (
        _phasors(0),
        lambda n, lag, phasors: (np.abs(phasors) ** 2 - n) / (n * n - n),
    ),
    "pli": (_lags(np.sign), lambda n, lag, signs: np.abs(signs) / n),
    "pli2_unbiased": (
        _lags(np.sign),
        lambda n, lag, signs: (signs**2 / n - 1) / (n - 1),
    ),
    "dpli": (_lags(np.sign), lambda n, lag, signs: (1 + signs / n) / 2),
    "wpli": (_lags(np.abs), lambda n, lag, sizes: _ratio(np.abs(lag), sizes)),
    "wpli2_debiased": (
        _lags(np.abs, np.square),
        lambda n, lag, sizes, squares: _ratio(lag**2 - squares, sizes**2 - squares),
    ),
}
NAMES = (*_OF_COHERENCY, *_OF_PHASES)


def spectral(
    method: str, signals: Signals, bands: Bands, **options: Any
) -> Summed | Whole:
    """Estimate a method in the one pass or, with other options, by mne-connectivity."""
    if fixed := set(options) & {"indices", "names", "sfreq"}:
        raise ValueError(
            "A comparison covers all pairs of electrodes and sets "
            f"{format_names(fixed)} itself. Use spectral_connectivity for chosen pairs."
        )
    averaged = bands if options.pop("faverage", False) else None
    if not options.get("mt_adaptive"):
        options.pop("mt_adaptive", None)
    segments = signals.segments
    mode = options.get("mode", "multitaper")
    if set(options) - _OURS or mode not in ("fourier", "multitaper"):
        return Whole(partial(_one_by_one, method, bands, averaged, options))

    bins = np.flatnonzero(bins_of_any(segments.freqs, bands))
    tapers = None
    if mode == "multitaper":
        shape = options.get("mt_bandwidth"), options.get("mt_low_bias", True)
        tapers = _spectra.make_dpss_tapers(len(segments.times), segments.sfreq, *shape)
    about = {"method": method, "spec_method": mode, "times_used": segments.times}
    about["n_tapers"] = None if tapers is None else len(tapers)
    # Released results have mne-connectivity's layout for the phase measures only.
    about["indices"] = "all" if method in _OF_COHERENCY or averaged else None

    def terms(block: Block) -> Sums:
        x = (
            block.fourier[bins, ..., None]
            if tapers is None
            else _spectra.compute_fourier(block.data, tapers, bins)
        )
        joined = x.reshape(*x.shape[:2], -1)
        found: Sums = {None: joined @ joined.conj().swapaxes(1, 2)}
        for label, reference_matrix in (
            signals.matrices.items() if method in _OF_PHASES else ()
        ):
            own = reference_matrix(joined).reshape(
                len(bins), len(reference_matrix), *x.shape[2:]
            )
            found |= {(label, i): s for i, s in enumerate(_OF_PHASES[method][0](own))}
        return found

    def finish(sums: Sums, count: int) -> Estimates:
        estimates = {}
        for label, reference_matrix in signals.matrices.items():
            own = [sums[key] for key in ((label, 0), (label, 1)) if key in sums]
            cross = (
                reference_matrix.transform_products(sums[None])
                if None in sums
                else sums[label]
            )
            values = _values(method, count, cross, own)
            estimate = Estimate.spectral("links", segments.freqs[bins], values, bands)
            names = signals.ch_names[label]
            estimate.container = partial(
                spectral_container,
                segments.freqs[bins],
                values,
                names,
                averaged,
                n_epochs_used=count,
                **about,
            )
            estimates[label] = estimate
        return estimates

    def narrow(sums: Sums) -> Sums:
        found: Sums = {}
        for label, reference_matrix in signals.matrices.items():
            nodes = some_nodes(len(reference_matrix), len(bins))
            found[label] = reference_matrix.transform_products(sums[None], nodes)
            for key in {(label, 0), (label, 1)} & set(sums):
                found[key] = sums[key][:, nodes[:, None], nodes]
        return found

    return Summed(terms, finish, narrow)


def _values(method: str, count: int, cross: Array, sums: list[Array]) -> Array:
    """Return whole matrices, of shape (n_bins, n_channels, n_channels)."""
    power = np.einsum("fii->fi", cross).real
    flat = power <= 1e-14 * power.mean(axis=1, keepdims=True)  # only rounding is left
    scale = np.where(flat, np.nan, 1) / np.sqrt(np.where(flat, 1, power))
    if method in _OF_COHERENCY:
        values = _OF_COHERENCY[method](cross) * scale[:, :, None]
        values *= scale[:, None]
        return values
    lag = cross.imag
    lagged = (np.abs(lag) * scale[:, :, None] * scale[:, None] > _NO_LAG).any(axis=0)
    sums = [np.where(lagged, each, each.real * np.iscomplexobj(each)) for each in sums]
    with np.errstate(invalid="ignore", divide="ignore"):
        return both_triangles(method, _OF_PHASES[method][1](count, lag * lagged, *sums))


def _one_by_one(
    method: str,
    bands: Bands,
    averaged: Bands | None,
    options: dict[str, Any],
    signals: Signals,
) -> Estimates:
    from mne_connectivity import spectral_connectivity_epochs

    (fmin, fmax) = zip(*bands.values(), strict=True)
    estimates = {}
    for label, names in signals.ch_names.items():
        with np.errstate(
            invalid="ignore", divide="ignore"
        ):  # 0/0 at a reference electrode
            found = spectral_connectivity_epochs(
                signals.under(label),
                names=names,
                method=method,
                sfreq=signals.segments.sfreq,
                fmin=fmin,
                fmax=fmax,
                verbose="error",
                **options,
            )
        dense = np.moveaxis(found.get_data("dense"), 2, 0)
        values = both_triangles(
            method, dense.mean(axis=3) if dense.ndim == 4 else dense
        )
        estimates[label] = Estimate.spectral(
            "links", np.array(found.freqs), values, bands
        )
        estimates[label].container = with_times(found, signals.segments.times, averaged)
    return estimates
