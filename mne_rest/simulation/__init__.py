"""Simulate recordings whose potentials at infinity are known."""

from ._dipoles import simulate_coupling, simulate_dipoles
from ._evaluate import CapEvaluation, evaluate_cap
from ._imperfections import add_noise, perturb_bem
from ._waveforms import gaussian_cosine, simulate_tori

__all__ = [
    "CapEvaluation",
    "add_noise",
    "evaluate_cap",
    "gaussian_cosine",
    "perturb_bem",
    "simulate_coupling",
    "simulate_dipoles",
    "simulate_tori",
]
