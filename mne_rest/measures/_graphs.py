"""Measure undirected graphs, given as matrices with 0 for no link."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._checks import is_number
from .._docs import fill_doc
from .._typing import Array
from ._containers import is_container, read_dense

_MANY_NODES = 100


def _to_matrix(matrix: Any) -> Array:
    """Return the matrix of an array, or of mne-connectivity's result in one band."""
    dense = read_dense(matrix) if is_container(matrix) else np.asarray(matrix)
    if dense.ndim == 3 and dense.shape[0] == dense.shape[1]:
        if dense.shape[2] > 1:
            raise ValueError(
                f"A graph is a square matrix, and this holds {dense.shape[2]} "
                "frequencies or bands. Choose one with con.get_data('dense')[..., 0]."
            )
        return dense[..., 0]
    return dense


def _to_weights(matrix: Array) -> Array:
    """Return a matrix as symmetric link weights from 0 up, with a zero diagonal."""
    weights = np.nan_to_num(np.abs(_to_matrix(matrix)).astype(float))
    if weights.ndim != 2 or weights.shape[0] != weights.shape[1]:
        raise ValueError(f"A graph is a square matrix, not of shape {weights.shape}.")
    np.fill_diagonal(weights, 0)
    return np.maximum(weights, weights.T)


def _to_adjacency(graph: Array) -> Array:
    """Return a graph's adjacency matrix, with 1 for a link and 0 for none."""
    return (_to_weights(graph) > 0).astype(float)


def threshold(
    matrix: Array,
    *,
    density: float | None = None,
    degree: float | None = None,
    value: float | None = None,
) -> Array:
    """Keep the strongest links of a connectivity matrix.

    Give one criterion. With none, the density is 25% (Chella 2016). Links that tie
    with the weakest one kept are kept too, so that the nodes' order does not matter.

    Parameters
    ----------
    matrix : array, shape (n_nodes, n_nodes) | mne_connectivity.SpectralConnectivity
        A full matrix or one triangle, of any sign, or the connectivity in one band.
        A link's weight is the larger magnitude of its two directions. Nodes whose
        links are all NaN do not count.
    density : float | None
        The share of possible links to keep.
    degree : float | None
        The mean number of links per node.
    value : float | None
        The least magnitude to keep.

    Returns
    -------
    graph : array, shape (n_nodes, n_nodes)
        Symmetric weights, zero where there is no link.
    """
    given = [number for number in (density, degree, value) if number is not None]
    if len(given) > 1 or not all(is_number(n) and n >= 0 for n in given):
        raise ValueError(
            "Give one of density, degree and value, as a number from 0 up."
        )
    if density is not None and density > 1:
        raise ValueError(f"density is a share from 0 to 1, not {density}.")
    matrix = _to_matrix(matrix)
    weights = _to_weights(matrix)
    if value is not None:
        return np.where(weights >= value, weights, 0)
    known = ~np.isnan(matrix) & ~np.eye(len(weights), dtype=bool)
    n_nodes = (known.any(axis=0) | known.any(axis=1)).sum()
    if degree is None:
        degree = (0.25 if density is None else density) * (n_nodes - 1)
    ranked = np.sort(weights[np.tril_indices(len(weights), -1)])[::-1]
    least = ranked[: int(degree * n_nodes / 2 + 0.5)].min(initial=np.inf)
    return np.where(weights >= least * (1 - 1e-12), weights, 0)


@fill_doc
def degree(graph: Array) -> Array:
    """Count each node's links.

    Parameters
    ----------
    %(graph)s

    Returns
    -------
    degree : array, shape (n_nodes,)
        The counts.
    """
    return _to_adjacency(graph).sum(axis=1)


@fill_doc
def strength(graph: Array) -> Array:
    """Sum the weights of each node's links.

    Parameters
    ----------
    %(graph)s

    Returns
    -------
    strength : array, shape (n_nodes,)
        The sums.
    """
    return _to_weights(graph).sum(axis=1)


def _compute_clustering(weights: Array) -> Array:
    """Return each node's ``Σ w_ij w_ik w_jk / Σ w_ij w_ik``, or 0 without triangles."""
    closed = ((weights @ weights) * weights).sum(axis=1)
    triplets = weights.sum(axis=1) ** 2 - (weights**2).sum(axis=1)
    return np.divide(closed, triplets, out=np.zeros_like(closed), where=closed > 0)


def clustering(graph: Array) -> Array:
    """Return the share of each node's pairs of neighbours that are linked.

    Parameters
    ----------
    graph : array, shape (n_nodes, n_nodes)
        As returned by :func:`threshold`. Weights are ignored.

    Returns
    -------
    clustering : array, shape (n_nodes,)
        0 for nodes with fewer than two links.
    """
    return _compute_clustering(_to_adjacency(graph))


def weighted_clustering(graph: Array) -> Array:
    """Return ``Σ w_ij w_ik w_jk / Σ w_ij w_ik`` for each node i (Zheng 2018).

    This is not the cube-root form that networkx uses.

    Parameters
    ----------
    graph : array, shape (n_nodes, n_nodes)
        As returned by :func:`threshold`, with weights up to 1.

    Returns
    -------
    clustering : array, shape (n_nodes,)
        0 for nodes with fewer than two links.
    """
    return _compute_clustering(_to_weights(graph))


def small_worldness(graph: Array) -> float:
    """Return the mean weighted clustering over the path length (Zheng 2018).

    A link's length is the inverse of its weight, and the path length is the harmonic
    mean over all pairs. It is not compared with random graphs.

    Parameters
    ----------
    graph : array, shape (n_nodes, n_nodes)
        As returned by :func:`threshold`, with weights up to 1.

    Returns
    -------
    small_worldness : float
        From 0 to 1.
    """
    weights = _to_weights(graph)
    if (n := len(weights)) < 2:
        return 0.0
    paths = np.divide(1, weights, out=np.full_like(weights, np.inf), where=weights > 0)
    for via in range(n):  # Floyd and Warshall's; SciPy's checks cost more than this.
        np.minimum(paths, paths[:, via, None] + paths[via], out=paths)
    efficiency = np.mean(1 / paths[~np.eye(n, dtype=bool)])
    return float(_compute_clustering(weights).mean() * efficiency)


def _count_pairs_by_distance(links: Array) -> Iterator[Any]:
    """Yield how many ordered pairs of (..., n, n) graphs are 1, 2, … steps apart."""
    links = links.astype(np.float32)
    newest = links > 0
    reached = newest | np.eye(links.shape[-1], dtype=bool)
    while newest.any():
        # Counting is much faster without axes.
        yield newest.sum(axis=(-2, -1)) if links.ndim > 2 else np.count_nonzero(newest)
        if reached.all():
            return
        newest = (newest.astype(np.float32) @ links > 0) & ~reached
        reached |= newest


def _compute_efficiency(links: Array, n_nodes: Array | int) -> Array:
    """Return the mean inverse distance in adjacency matrices of shape (..., n, n)."""
    total = sum(
        pairs / steps for steps, pairs in enumerate(_count_pairs_by_distance(links), 1)
    )
    return total / np.maximum(n_nodes * (n_nodes - 1), 1)


def global_efficiency(graph: Array) -> float:
    """Return the mean inverse number of steps between nodes (Latora 2001).

    Parameters
    ----------
    graph : array, shape (n_nodes, n_nodes)
        As returned by :func:`threshold`. Weights are ignored.

    Returns
    -------
    efficiency : float
        From 0 to 1.
    """
    links = _to_adjacency(graph)
    return float(_compute_efficiency(links, len(links)))


def local_efficiency(graph: Array) -> Array:
    """Return the global efficiency among each node's neighbours (Latora 2001).

    Parameters
    ----------
    graph : array, shape (n_nodes, n_nodes)
        As returned by :func:`threshold`. Weights are ignored.

    Returns
    -------
    efficiency : array, shape (n_nodes,)
        From 0 to 1.
    """
    links = _to_adjacency(graph)
    # Padding many neighbourhoods to one size would cost more than a loop.
    if len(links) > _MANY_NODES:
        small = links.astype(np.float32)
        parts = (small[row].take(row, 1) for row in map(np.flatnonzero, links))
        return np.array([_compute_efficiency(each, len(each)) for each in parts])
    counts = links.sum(axis=1).astype(int)
    most = counts.max(initial=0)
    # Each node's neighbours come first, and the rest of its row stays unlinked.
    order = np.argsort(-links, axis=1, kind="stable")[:, :most]
    real = np.arange(most) < counts[:, None]
    among = links[order[:, :, None], order[:, None]] * (
        real[:, :, None] & real[:, None]
    )
    return _compute_efficiency(among, counts)


def path_length(graph: Array) -> float:
    """Return the mean number of steps between nodes that are connected.

    Parameters
    ----------
    graph : array, shape (n_nodes, n_nodes)
        As returned by :func:`threshold`. Weights are ignored.

    Returns
    -------
    length : float
        NaN if there are no links.
    """
    pairs = np.array(list(_count_pairs_by_distance(_to_adjacency(graph))))
    steps = np.arange(1, len(pairs) + 1)
    return float(pairs @ steps / pairs.sum()) if len(pairs) else np.nan


def hamming_distance(graph: Array, baseline: Array) -> tuple[float, int, int]:
    """Compare the links of two graphs (Huang 2017).

    Parameters
    ----------
    graph, baseline : array, shape (n_nodes, n_nodes)
        As returned by :func:`threshold`.

    Returns
    -------
    distance : float
        The share of the ``n (n - 1) / 2`` possible links that differ.
    spurious : int
        Links in ``graph`` only.
    lost : int
        Links in ``baseline`` only.
    """
    if np.shape(graph) != np.shape(baseline):
        raise ValueError("The two graphs must have the same nodes.")
    lower = np.tril_indices(len(graph), -1)
    change = (_to_adjacency(graph) - _to_adjacency(baseline))[lower]
    spurious, lost = int((change > 0).sum()), int((change < 0).sum())
    return float(np.abs(change).mean()), spurious, lost


NODE_MEASURES: dict[str, Callable[[Array], Any]] = {
    "degree": degree,
    "strength": strength,
    "clustering": clustering,
    "weighted_clustering": weighted_clustering,
    "local_efficiency": local_efficiency,
}
GRAPH_MEASURES = NODE_MEASURES | {
    "global_efficiency": global_efficiency,
    "path_length": path_length,
    "small_worldness": small_worldness,
}
