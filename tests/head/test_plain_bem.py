"""The template builder's solver for dipoles outside the brain."""

import runpy

import numpy as np
from scipy.special import eval_legendre

from helpers import ROOT, compute_error, make_ellipsoid

RADII, SIGMAS, PLACE = (1.0, 0.6, 0.45), (1.0, 0.05, 1.0), 0.75


def compute_scalp_dipole_potential(cosines):
    """By reciprocity: the slope, at the dipole, of a surface current's potential."""
    potential = 0
    for n in range(1, 120):
        growing, decaying = 1.0, 0.0
        for layer in (2, 1):  # Potential and current are continuous.
            r, ratio = RADII[layer], SIGMAS[layer] / SIGMAS[layer - 1]
            up, down = growing * r**n, decaying * r ** -(n + 1)
            slope = ratio * (n * up - (n + 1) * down)
            growing = ((n + 1) * (up + down) + slope) / (2 * n + 1) / r**n
            decaying = (n * (up + down) - slope) / (2 * n + 1) * r ** (n + 1)
        inner = n * growing * PLACE ** (n - 1) - (n + 1) * decaying * PLACE ** -(n + 2)
        outer = SIGMAS[0] * (n * growing - (n + 1) * decaying)
        potential += (
            (2 * n + 1) / (4 * np.pi) * inner / outer * eval_legendre(n, cosines)
        )
    return potential


def test_dipole_in_the_scalp_matches_the_series():
    plain_gain = runpy.run_path(str(ROOT / "tools/plain_bem.py"))["compute_plain_gain"]
    meshes = [make_ellipsoid(0.1 * radius, 400) for radius in RADII]
    gain = plain_gain(meshes, SIGMAS, np.array([[0, 0, 0.1 * PLACE]]))
    exact = compute_scalp_dipole_potential(meshes[0].vertices[:, 2] / 0.1) / 0.1**2
    assert compute_error(gain[:, 2], exact) < 0.05
