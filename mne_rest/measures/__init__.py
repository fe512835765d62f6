"""Arrays in, arrays out: coupling, graphs and distortion."""

from ._coupling import correlation, phase_coherence
from ._distortion import dissimilarity, mean_difference, relative_error, sign_flips
from ._graphs import (
    clustering,
    degree,
    global_efficiency,
    hamming_distance,
    local_efficiency,
    path_length,
    strength,
    threshold,
)

__all__ = [
    "clustering",
    "correlation",
    "degree",
    "dissimilarity",
    "global_efficiency",
    "hamming_distance",
    "local_efficiency",
    "mean_difference",
    "path_length",
    "phase_coherence",
    "relative_error",
    "sign_flips",
    "strength",
    "threshold",
]
