"""Between whole matrices and mne-connectivity's containers, which fill one triangle."""

from typing import Any

import numpy as np

from .._typing import Array
from ._bands import Band, bins_of
from ._estimates import Analysis, View

# The directed phase lag index is so about one half.
_ANTISYMMETRIC = ("imcoh", "dpli", "phase-slope-index")


def both_triangles(method: str, values: Array) -> Array:
    """Complete the lower triangles of (n_freqs, n_channels, n_channels)."""
    lower = np.tril(values - 0.5 if method == "dpli" else values, -1)
    upper = lower.swapaxes(1, 2).conj()
    return lower - upper if method in _ANTISYMMETRIC else lower + upper


def matrix_of(container: Any) -> Array:
    """Return all links, averaged over a container's epochs, frequencies and times."""
    if container.indices is not None and not isinstance(container.indices, str):
        raise ValueError("The method must return all links. Leave out its indices.")
    values = container.get_data("dense")
    if container.is_epoched:
        values = values.mean(axis=0)
    values = values.reshape(*values.shape[:2], -1).mean(axis=2)
    if np.nan_to_num(np.triu(values, 1)).any():
        return values
    return both_triangles(str(container.method), values[None])[0]


def spectral_container(
    freqs: Array,
    values: Array,
    names: list[str],
    averaged: dict[str, Band] | None,
    **about: Any,
) -> Any:
    """Return whole matrices as ``spectral_connectivity_epochs`` would."""
    lower = np.tril(values + 0.5 if about["method"] == "dpli" else values, -1)
    return _container(freqs, lower.reshape(len(freqs), -1).T, names, averaged, **about)


def with_times(container: Any, times: Array, averaged: dict[str, Band] | None) -> Any:
    """Give a container that was made from bare arrays their times, and average it."""
    about = {
        key: container.attrs[key]
        for key in ("spec_method", "n_epochs_used", "n_tapers")
    }
    data = container.get_data("raveled")
    about |= {"method": container.method, "indices": "all" if averaged else None}
    about |= dict.fromkeys(["times_used", *["times"] * (data.ndim == 3)], times)
    return _container(
        np.array(container.freqs), data, container.names, averaged, **about
    )


def _container(
    freqs: Array,
    data: Array,
    names: list[str],
    averaged: dict[str, Band] | None,
    **about: Any,
) -> Any:
    from mne_connectivity import SpectralConnectivity, SpectroTemporalConnectivity

    used: Any = freqs
    if averaged:  # as faverage=True does
        masks = [bins_of(freqs, band) for band in averaged.values()]
        data = np.stack([data[:, mask].mean(axis=1) for mask in masks], axis=1)
        used = [[freqs[mask].min(), freqs[mask].max()] for mask in masks]
        freqs = np.array([freqs[mask].mean() for mask in masks])
    kind = SpectralConnectivity if data.ndim == 2 else SpectroTemporalConnectivity
    return kind(
        data,
        freqs=freqs.tolist(),
        n_nodes=len(names),
        names=names,
        **({"freqs_used": used} | about),
    )


def container_of(analysis: Analysis, view: View) -> Any:
    """Return a view's container. A method of ours gets one frequency per band."""
    estimate = view.estimate
    if callable(estimate.container):
        estimate.container = estimate.container()
    elif estimate.container is None:
        limits = np.minimum(list(analysis.bands.values()), analysis.sfreq / 2)
        data = np.stack([each.ravel() for each in estimate.by_band.values()], axis=1)
        about = {
            "method": analysis.quantity.label,
            "n_epochs_used": analysis.n_segments,
        }
        return _container(
            limits.mean(axis=1),
            data,
            view.ch_names,
            None,
            freqs_used=limits.tolist(),
            **about,
        )
    return estimate.container
