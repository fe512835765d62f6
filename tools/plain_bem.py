"""A three-layer BEM for dipoles outside the brain.

MNE's forward solver drops such sources, and its isolated-skull correction does not
hold for them. The plain collocation system does: with ``Ω`` the solid angles between
the surfaces and ``Γ`` the ratios of their conductivities,
``(I + 11ᵀ/n - Γ ∘ Ω) v = 2 v₀ / (σ_inside + σ_outside)``, where ``v₀`` is the dipole's
potential in an infinite medium of unit conductivity.
"""

import mne
import numpy as np
from mne.io.constants import FIFF

from mne_rest._typing import Array
from mne_rest.head._bem import compute_infinity_weights
from mne_rest.head._mesh import Mesh

Meshes = tuple[Mesh, Mesh, Mesh]  # the scalp, the outer skull and the inner skull
LAYERS = (
    FIFF.FIFFV_BEM_SURF_ID_HEAD,
    FIFF.FIFFV_BEM_SURF_ID_SKULL,
    FIFF.FIFFV_BEM_SURF_ID_BRAIN,
)
UNCORRECTED = (1.0, 0.5, 1.0)  # a contrast too mild for MNE to apply its correction


def solve_bem(meshes: Meshes, sigmas: tuple[float, ...]) -> mne.bem.ConductorModel:
    """Solve the three layers with MNE, given their conductivities in S/m."""
    surfaces = [
        {
            "id": surface_id,
            "sigma": sigma,
            "rr": mesh.vertices,
            "tris": mesh.triangles,
            "np": len(mesh.vertices),
            "ntri": len(mesh.triangles),
            "coord_frame": FIFF.FIFFV_COORD_MRI,
        }
        for surface_id, sigma, mesh in zip(LAYERS, sigmas, meshes, strict=True)
    ]
    return mne.make_bem_solution(surfaces)


def compute_plain_gain(
    meshes: Meshes, sigmas: tuple[float, ...], sources: Array
) -> Array:
    """Return the potential at infinity on the scalp: (n_vertices, 3 * n_sources)."""
    sizes = [len(mesh.vertices) for mesh in meshes]

    def jumps_and_sums(layers: tuple[float, ...]) -> tuple[Array, Array]:
        inside, outside = np.repeat(layers, sizes), np.repeat((0, *layers[:-1]), sizes)
        return inside - outside, inside + outside

    # MNE's solution for other conductivities holds the same solid angles.
    system = np.linalg.inv(solve_bem(meshes, UNCORRECTED)["solution"])
    fixed = np.eye(len(system)) + 1 / len(system)
    mild_jumps, mild_sums = jumps_and_sums(UNCORRECTED)
    jumps, sums = jumps_and_sums(sigmas)
    system -= fixed
    system *= np.outer(mild_sums / sums, jumps / mild_jumps)
    system += fixed

    offsets = np.vstack([mesh.vertices for mesh in meshes])[:, None] - sources
    free = offsets / (4 * np.pi * np.linalg.norm(offsets, axis=2, keepdims=True) ** 3)
    gain = np.linalg.solve(system, 2 * free.reshape(len(sums), -1) / sums[:, None])
    gain = gain[: sizes[0]]
    return gain - compute_infinity_weights(meshes[0]) @ gain
