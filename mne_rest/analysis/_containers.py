"""Put whole matrices into mne-connectivity's containers, which fill one triangle."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._typing import Array
from ._bands import Band, mask_band
from ._results import Analysis, ReferenceResult

if TYPE_CHECKING:
    from mne_connectivity import SpectralConnectivity


def make_spectral_container(
    freqs: Array,
    values: Array,
    names: list[str],
    averaged: dict[str, Band] | None,
    offset: float,
    **attributes: Any,
) -> "SpectralConnectivity":
    """Return values, (n_freqs, n, n), as ``spectral_connectivity_epochs`` would.

    ``averaged`` holds the bands to average within, if any. ``offset`` is added to the
    values, and ``attributes`` holds the container's attributes.
    """
    lower = np.tril(values + offset, -1)
    return _make_container(
        freqs, lower.reshape(len(freqs), -1).T, names, averaged, **attributes
    )


def add_container_times(
    container: "SpectralConnectivity", times: Array, averaged: dict[str, Band] | None
) -> "SpectralConnectivity":
    """Return a container with the segments' own times, and average it in bands."""
    attributes = {
        key: container.attrs[key]
        for key in ("spec_method", "n_epochs_used", "n_tapers")
    }
    dense = container.get_data("dense")
    dense[np.triu_indices(len(dense))] = 0
    data = dense.reshape(-1, *dense.shape[2:])
    attributes |= {"method": container.method, "indices": "all"}
    attributes["times_used"] = times
    if data.ndim == 3:
        attributes["times"] = times
    return _make_container(
        np.array(container.freqs), data, container.names, averaged, **attributes
    )


def _make_container(
    freqs: Array,
    data: Array,
    names: list[str],
    averaged: dict[str, Band] | None,
    **attributes: Any,
) -> "SpectralConnectivity":
    """Return a container of data of shape (n_links, n_freqs[, n_times])."""
    from mne_connectivity import SpectralConnectivity, SpectroTemporalConnectivity

    used: Any = freqs
    if averaged:  # as faverage=True does
        masks = [mask_band(freqs, band) for band in averaged.values()]
        data = np.stack([data[:, mask].mean(axis=1) for mask in masks], axis=1)
        used = [[freqs[mask].min(), freqs[mask].max()] for mask in masks]
        freqs = np.array([freqs[mask].mean() for mask in masks])
    kind = SpectralConnectivity if data.ndim == 2 else SpectroTemporalConnectivity
    return kind(
        data,
        freqs=freqs.tolist(),
        n_nodes=len(names),
        names=names,
        **({"freqs_used": used} | attributes),
    )


def get_container(
    analysis: Analysis, result: ReferenceResult
) -> "SpectralConnectivity":
    """Return a result's container, with one frequency per band for our methods."""
    estimate = result.estimate
    if callable(estimate.container):
        estimate.container = estimate.container()
    container = estimate.container
    if container is None:
        limits = np.minimum(list(analysis.bands.values()), analysis.sfreq / 2)
        data = np.stack([each.ravel() for each in estimate.by_band.values()], axis=1)
        container = _make_container(
            limits.mean(axis=1),
            data,
            result.ch_names,
            None,
            freqs_used=limits.tolist(),
            method=analysis.quantity.label,
            n_epochs_used=analysis.n_segments,
        )
    container.attrs["reference"] = str(result.description)
    return container
