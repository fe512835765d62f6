"""From a method's matrices to graphs, and the measures that are taken of them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import measures
from .._typing import Array
from ._estimates import Analysis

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


def graphs(
    analysis: Analysis, matrices: list[Array], rule: dict[str, float] | None = None
) -> tuple[Array, list[Array]]:
    """Threshold matrices on the nodes that all of them define."""
    signed = analysis.quantity.signed  # An unbiased estimate below zero is no link.
    weights = [np.abs(each) if signed else np.maximum(each, 0) for each in matrices]
    nodes: Any = ~np.isnan(weights).all(axis=2).any(axis=0)
    rule = rule or analysis.threshold
    return nodes, [measures.threshold(w[nodes][:, nodes], **rule) for w in weights]
