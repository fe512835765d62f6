"""Build and read mne-connectivity's containers. No other module looks inside them.

Up to its version 0.9, a container of all pairs holds a flattened square matrix, of
which the lower triangle is filled. Later versions hold that triangle alone, under
``indices="lower"``, and have fewer attributes.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._typing import Array, Links
from ._spectral_measures import SPECTRAL_MEASURES, Symmetry

if TYPE_CHECKING:
    import pandas as pd
    from mne_connectivity import SpectralConnectivity

_OF_ESTIMATOR = ("method", "spec_method", "freqs_used", "times_used", "n_tapers")


class Matrices(NamedTuple):
    """A container's values as whole matrices, of shape (*axes, n_nodes, n_nodes).

    The ``axes`` are "frequency", "time" or "lag", the last in samples. Links that the
    container lacks are NaN. ``freqs_used`` are the frequencies behind the values.
    """

    values: Array
    axes: dict[str, Array]
    freqs_used: Array


def is_container(result: Any) -> bool:
    """Tell whether a result is one of mne-connectivity's containers."""
    return hasattr(result, "n_nodes")


def get_method(container: Any) -> str:
    """Return the name of a container's method, which 0.7 can keep in a list."""
    return str(np.ravel(container.method)[0])


def is_autoregression(container: Any) -> bool:
    """Tell whether a container holds the coefficients of a vector autoregression."""
    return "VAR" in get_method(container)


def has_chosen_links(container: Any) -> bool:
    """Tell whether a container holds some seeds and targets, and not all pairs."""
    return container.indices is not None and not isinstance(container.indices, str)


def is_multivariate(container: Any) -> bool:
    """Tell whether a container's links join groups of channels."""
    return has_chosen_links(container) and np.ndim(container.indices[0][0]) > 0


def get_stored_values(container: Any) -> Array:
    """Return a view of a container's values, with the links on the first axis."""
    values = container.xarray.values
    n_links = container.n_nodes**2
    if is_autoregression(container) and values.ndim == 1 and len(values) > n_links:
        return values.reshape(n_links, -1)  # 0.7 flattens the lags too.
    return values.swapaxes(0, 1) if container.is_epoched else values


def read_dense(container: Any) -> Array:
    """Return a container's own dense array, in which one triangle may be zero."""
    return np.asarray(container.get_data("dense"))


def _list_stored_links(container: Any) -> Links:
    """Return the row and column of each value that a container stores."""
    n = container.n_nodes
    if has_chosen_links(container):
        return np.array(container.indices[0]), np.array(container.indices[1])
    triangles = {
        "lower": np.tril_indices(n, -1),
        "upper": np.triu_indices(n, 1),
        "symmetric": np.triu_indices(n),
    }
    rows, columns = triangles.get(container.indices, np.indices((n, n)).reshape(2, -1))
    return rows, columns


def _find_filled(container: Any) -> Array:
    """Mask the stored values that are no padding of a triangle to a square."""
    rows, columns = _list_stored_links(container)
    is_square = not has_chosen_links(container) and len(rows) == container.n_nodes**2
    above = np.nan_to_num(get_stored_values(container)[rows < columns])
    if is_square and not above.any() and not is_autoregression(container):
        return rows > columns
    return np.ones(len(rows), bool)


def read_matrices(container: Any) -> Matrices:
    """Return a bivariate container's matrices, averaged over any epochs.

    A measure's value of no coupling is subtracted, and one triangle gives the other.
    """
    values = get_stored_values(container)
    values = values.mean(axis=1) if container.is_epoched else values
    if is_autoregression(container):  # 0.9 numbers its lags from 0, as "times".
        axes = {"lag": np.arange(values.shape[1]) + 1.0} if values.ndim > 1 else {}
    else:
        axes = _read_axes(container)
    method = get_method(container)
    symmetry, offset = Symmetry.SYMMETRIC, 0.0
    if measure := SPECTRAL_MEASURES.get(method):
        symmetry, offset = measure.symmetry, measure.offset
    elif method.replace("_", "-").startswith("phase-slope-index"):
        symmetry = Symmetry.ANTISYMMETRIC
    is_filled = _find_filled(container)
    rows, columns = (each[is_filled] for each in _list_stored_links(container))
    values = np.moveaxis(values[is_filled], 0, -1) - offset
    shape = (*values.shape[:-1], container.n_nodes, container.n_nodes)
    matrices = np.full(shape, np.nan, values.dtype)
    if not has_chosen_links(container):
        matrices[..., columns, rows] = symmetry.value * values.conj()
    matrices[..., rows, columns] = values
    used = axes.get("frequency", np.empty(0))
    for name in ("freqs_used", "freqs_computed"):  # of values that stand for bands
        if len(own := container.attrs.get(name) or []):
            used = np.hstack(own)
    return Matrices(matrices, axes, used)


def _read_axes(container: Any) -> dict[str, Array]:
    """Return the coordinates of the dimensions that follow a container's links."""
    names = {"freqs": "frequency", "times": "time"}
    axes = {}
    for dim in container.dims[1 + container.is_epoched :]:
        if dim not in names:
            raise ValueError(
                f"The method's result has {dim}, whose mean has no meaning. Choose one "
                "of them in a function of your own, and return its matrix."
            )
        axes[names[dim]] = np.array(container.coords[dim], float)
    return axes


def mask_channels(container: Any, is_flat: Array) -> None:
    """Set the links of some channels to NaN, in a bivariate container."""
    if is_flat.any() and not is_multivariate(container):
        rows, columns = _list_stored_links(container)
        undefined = (is_flat[rows] | is_flat[columns]) & _find_filled(container)
        get_stored_values(container)[undefined] *= np.nan


def label_container(
    container: Any, reference: str, metadata: "pd.DataFrame | None" = None
) -> None:
    """Name the reference in a container, and give it the segments' metadata."""
    container.attrs["reference"] = reference
    if metadata is not None:
        container.metadata = metadata


def _stores_triangles() -> bool:
    """Tell whether the installed mne-connectivity stores a triangle without padding."""
    from mne_connectivity import SpectralConnectivity

    try:
        SpectralConnectivity(np.zeros((1, 1)), freqs=[1.0], n_nodes=2, indices="lower")
    except ValueError:
        return False
    return True


def make_spectral_container(
    freqs: Array,
    values: Array,
    names: list[str],
    links: Links | None,
    averaged: Sequence[Array],
    offset: float,
    **attributes: Any,
) -> "SpectralConnectivity":
    """Return values, (n_freqs, [n_times,] n, n), as ``spectral_connectivity_epochs``.

    It holds the ``links``, or else the lower triangle. ``averaged`` masks the
    frequencies of each band to average, if any. ``offset`` is added to the values.
    """
    values = values + offset
    if links is not None:
        stored, attributes["indices"] = values[..., *links], links
    elif _stores_triangles():
        stored = values[..., *np.tril_indices(len(names), -1)]
        attributes["indices"] = "lower"
    else:
        stored = np.tril(values, -1).reshape(*values.shape[:-2], -1)
    used: Any = freqs
    if len(averaged):  # as faverage=True does
        stored = np.stack([stored[mask].mean(axis=0) for mask in averaged])
        used = [[freqs[mask].min(), freqs[mask].max()] for mask in averaged]
        freqs = np.array([freqs[mask].mean() for mask in averaged])
    return _make_container(freqs, stored, names, **{"freqs_used": used} | attributes)


def make_band_container(
    limits: Array,
    values: Array,
    names: list[str],
    links: Links | None,
    **attributes: Any,
) -> "SpectralConnectivity":
    """Return whole matrices, (n_bands, n, n), given each band's limits in Hz."""
    return _make_container(
        limits.mean(axis=1),
        values.reshape(len(values), -1) if links is None else values[:, *links],
        names,
        freqs_used=limits.tolist(),
        indices="all" if links is None else links,
        **attributes,
    )


def _make_container(
    freqs: Array, stored: Array, names: list[str], **attributes: Any
) -> "SpectralConnectivity":
    """Return a container of values of shape (n_freqs, [n_times,] n_links)."""
    from mne_connectivity import SpectralConnectivity, SpectroTemporalConnectivity

    kind = SpectralConnectivity if stored.ndim == 2 else SpectroTemporalConnectivity
    if isinstance(attributes["indices"], tuple):
        attributes["indices"] = tuple(x.tolist() for x in attributes["indices"])
    return kind(
        np.moveaxis(stored, -1, 0),
        freqs=freqs.tolist(),
        n_nodes=len(names),
        names=names,
        **attributes,
    )


def list_attributes(container: Any) -> dict[str, Any]:
    """Return what a container says of its estimator, to build another like it."""
    found = {k: container.attrs[k] for k in _OF_ESTIMATOR if k in container.attrs}
    return found | {"indices": None if container.indices is None else "all"}


def copy_missing_attributes(source: Any, container: Any) -> None:
    """Give a container the attributes of another that it lacks."""
    for key, value in source.attrs.items():
        container.attrs.setdefault(key, value)
