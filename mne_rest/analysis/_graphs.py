"""Threshold a method's matrices into graphs, and list the measures of graphs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import measures
from .._typing import Array
from ._results import Analysis

NODE_MEASURES: dict[str, Callable[[Array], Any]] = {
    "degree": measures.degree,
    "strength": measures.strength,
    "clustering": measures.clustering,
    "weighted_clustering": measures.weighted_clustering,
    "local_efficiency": measures.local_efficiency,
}
GRAPH_MEASURES = NODE_MEASURES | {
    "global_efficiency": measures.global_efficiency,
    "path_length": measures.path_length,
    "small_worldness": measures.small_worldness,
}


def make_graphs(
    analysis: Analysis, matrices: list[Array], rule: dict[str, float] | None = None
) -> tuple[Array, list[Array]]:
    """Return a mask of the nodes that all matrices define, and the graphs on them.

    ``rule`` is a threshold, by default that of the analysis.
    """
    signed = analysis.quantity.signed  # An unbiased estimate below zero is no link.
    weights = [np.abs(each) if signed else np.maximum(each, 0) for each in matrices]
    nodes: Any = ~np.isnan(weights).all(axis=2).any(axis=0)
    rule = rule or analysis.threshold
    return nodes, [measures.threshold(w[nodes][:, nodes], **rule) for w in weights]
