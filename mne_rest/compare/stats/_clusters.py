"""Test clusters of neighbouring values by their mass (Maris and Oostenveld 2007).

Values whose t is beyond a threshold with one sign join their neighbours. A cluster's
mass is the sum of its t, and the null is each draw's largest absolute mass. Links are
neighbours if they share an electrode (Zalesky 2010).
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._typing import Array
from ._design import Design
from ._draws import compute_p
from ._tests import Inference, Tests, choose_chunk_size, compute_t_tail, find_testable


class Neighbours(NamedTuple):
    """Which values can join, with a row for each value.

    ``later`` holds the indices of its neighbours that follow it, and is padded with its
    own. ``nodes`` numbers a link's two ends, and has no columns for other values. Links
    join through those, since they have too many neighbours to list.
    """

    later: Array
    nodes: Array

    @classmethod
    def from_adjacency(cls, is_adjacent: Array) -> "Neighbours":
        """Return those of a symmetric mask of shape (n_places, n_places)."""
        upper = np.triu(is_adjacent, 1)
        own = np.arange(len(upper))[:, None]
        first = np.argsort(~upper, axis=1, kind="stable")[:, : upper.sum(1).max()]
        later = np.where(np.take_along_axis(upper, first, 1), first, own)
        return cls(later, own[:, :0])

    @classmethod
    def from_links(cls, ends: Array) -> "Neighbours":
        """Return those of links, given their ends of shape (n_links, 2)."""
        return cls(ends[:, :0], ends)

    def add_axis(self, length: int) -> "Neighbours":
        """Give each value a last axis, along which consecutive ones are neighbours."""
        steps = np.arange(length)
        later, nodes = (x[:, None] * length + steps[:, None] for x in self)
        own = np.arange(len(later) * length).reshape(-1, length, 1)
        later = np.concatenate([later, own + (steps[:, None] < length - 1)], axis=2)
        return Neighbours(*(x.reshape(own.size, x.shape[2]) for x in (later, nodes)))

    def repeat(self, counts: list[int]) -> "Neighbours":
        """Return those of separate sets of places, which are all of these or one."""
        later: list[Array] = []
        nodes: list[Array] = []
        start = 0
        for count in counts:
            is_whole = count == len(self.later)
            later.append(start + (self.later if is_whole else 0 * self.later[:1]))
            ends = self.nodes if is_whole else self.nodes[:1]
            nodes.append(ends + len(nodes) * (self.nodes.max(initial=0) + 1))
            start += count
        return Neighbours(np.vstack(later), np.vstack(nodes))


@dataclass(frozen=True, kw_only=True)
class ClusterTest(Inference):
    """The permutation test of clusters over places, and over axes of a ``shape``.

    Each value gets its cluster's p, or else 1. ``neighbourhood`` says in words which
    places are neighbours, and the ``threshold`` is by default the 5% critical t.
    """

    places: Neighbours = field(compare=False)
    shape: tuple[int, ...]
    neighbourhood: str
    threshold: float | None = None

    def repeat(self, counts: list[int]) -> "ClusterTest":
        """Return the test of separate sets of places, which no cluster connects."""
        return replace(self, places=self.places.repeat(counts))

    def _get_threshold(self, design: Design) -> float:
        """Return the |t| beyond which a value belongs to a cluster."""
        return self.threshold or float(compute_t_tail(0, design.df, 1)[1])

    def _run_columns(self, x: Array, design: Design, is_tested: Array) -> Tests:
        neighbours = self.places
        for length in self.shape:
            neighbours = neighbours.add_axis(length)
        threshold = self._get_threshold(design)
        estimate, error, df = design.compute_statistic(x)
        is_used = find_testable(estimate, error, is_tested)
        with np.errstate(invalid="ignore", divide="ignore"):
            t = estimate / np.maximum(error, 1e-12 * np.abs(estimate))
        t = np.where(is_used, t, 0)
        members, labels, masses = find_clusters(t[None], threshold, neighbours)
        p, cluster = np.ones(len(t)), np.zeros(len(t))
        if len(members):
            nulls = _draw_nulls(np.where(is_used, x, 0), design, threshold, neighbours)
            for null in nulls:
                null[0] = np.abs(masses).max()
            p_values = [compute_p(masses, null, largest=np.inf) for null in nulls]
            p[members] = np.max(p_values, axis=0)[labels]
            cluster[members] = 1 + np.argsort(np.argsort(-np.abs(masses)))[labels]
        untested = np.where(is_tested, 0, np.nan)
        return Tests(
            estimate,
            t + untested,
            df + untested,
            np.minimum(1, self.n_bands * p) + untested,
            cluster=cluster,
        )

    def describe(self, design: Design, n_values: int, things: str) -> str:
        """Name the test with its threshold, its neighbours and its draws."""
        name = "a cluster-based permutation test (Maris 2007)"
        if self.places.nodes.size:
            name = f"the network-based statistic (Zalesky 2010), {name}"
        return (
            f"by {name}. Neighbouring {things} formed a cluster if their "
            f"{design.test_name}s gave |t| > {self._get_threshold(design):.2f} with "
            f"one sign. {self.neighbourhood} A cluster's mass was the sum of its t, "
            f"and was compared with the largest mass, with p values from "
            f"{design.describe_null()}. Such a test does not establish an effect's "
            "extent (Sassenhagen 2019)"
        )


def find_clusters(
    t: Array, threshold: float, neighbours: Neighbours
) -> tuple[Array, Array, Array]:
    """Find the clusters of several draws at once, in t of shape (n_draws, n_values).

    Return the flat indices of their members, each member's label, and their masses.
    """
    signs = ((t > threshold).view(np.int8) - (t < -threshold).view(np.int8)).ravel()
    members = np.flatnonzero(signs)
    draws, values = np.divmod(members, t.shape[1])
    numbers = np.empty(len(signs), np.int32)
    numbers[members] = own = np.arange(len(members), dtype=np.int32)
    beside = neighbours.later[values] + (members - values)[:, None]
    is_joined = signs[beside] == signs[members, None]
    # Each draw and sign has its own copy of the links' ends.
    n_nodes = neighbours.nodes.max(initial=-1) + 1
    first_node = len(members) + n_nodes * (2 * draws + (signs[members] < 0))
    nodes = neighbours.nodes[values] + first_node[:, None]
    rows = np.r_[np.nonzero(is_joined)[0], own.repeat(nodes.shape[1])]
    columns = np.r_[numbers[beside[is_joined]], nodes.ravel()]
    size = len(members) + 2 * len(t) * n_nodes
    if not len(members):
        return members, members, np.empty(0)
    graph = sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), (size, size))
    # The members come first, so their labels count up from zero without a gap.
    labels = connected_components(graph, directed=False)[1][: len(members)]
    return members, labels, np.bincount(labels, t.ravel()[members])


def _draw_nulls(
    x: Array, design: Design, threshold: float, neighbours: Neighbours
) -> list[Array]:
    """Return the largest absolute mass of each draw, for each kind of draws."""
    nulls = []
    for draws in design.list_draws(x, choose_chunk_size(x.shape[1], fewest=8)):
        largest = []
        for estimate, variance in draws:
            t = estimate / np.sqrt(variance)
            members, labels, masses = find_clusters(t, threshold, neighbours)
            largest.append(np.zeros(len(t)))
            np.maximum.at(largest[-1], members // x.shape[1], np.abs(masses)[labels])
        nulls.append(np.concatenate(largest))
    return nulls
