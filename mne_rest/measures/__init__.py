"""Compute power, coupling, graph and distortion measures from arrays."""

from ._bispectra import bicoherence, cross_bicoherence
from ._coupling import correlation, cross_correlation, phase_coherence
from ._directed import dtf
from ._distortion import dissimilarity, mean_difference, relative_error, sign_flips
from ._field import center_of_mass, complexity, integration, velocity
from ._graphs import (
    clustering,
    degree,
    global_efficiency,
    hamming_distance,
    local_efficiency,
    path_length,
    small_worldness,
    strength,
    threshold,
    weighted_clustering,
)
from ._rhythms import event_phases
from ._spectra import band_power, lateralization

__all__ = [
    "band_power",
    "bicoherence",
    "center_of_mass",
    "clustering",
    "complexity",
    "correlation",
    "cross_bicoherence",
    "cross_correlation",
    "degree",
    "dissimilarity",
    "dtf",
    "event_phases",
    "global_efficiency",
    "hamming_distance",
    "integration",
    "lateralization",
    "local_efficiency",
    "mean_difference",
    "path_length",
    "phase_coherence",
    "relative_error",
    "sign_flips",
    "small_worldness",
    "strength",
    "threshold",
    "velocity",
    "weighted_clustering",
]
