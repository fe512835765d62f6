"""The precomputed fsaverage head, and fitting a cap to it."""

from functools import cache
from pathlib import Path

import numpy as np

from .._typing import Array
from ._mesh import Mesh

TEMPLATE_FILE = Path(__file__).parent / "data" / "fsaverage.npz"
ARTEFACT_FILE = TEMPLATE_FILE.with_name("fsaverage-artefacts.npz")
_CENTRE = np.array([0.0, 0.015, 0.045])
_RADIUS = 0.09
# Cost of a shift or stretch against the same distance from the scalp. Of the values
# from 0.002 to 100, this brings named caps closest to fsaverage's own 10-05 sites.
_PENALTY = 0.1
_FIT_STEPS = 8


def _read(*names: str) -> list[Array]:
    with np.load(TEMPLATE_FILE) as file:
        return [file[name] for name in names]


@cache
def template_scalp() -> Mesh:
    """Return fsaverage's scalp, in the head frame."""
    vertices, triangles = _read("scalp_vertices", "scalp_triangles")
    return Mesh(vertices.astype(float), triangles.astype(int))


@cache
def template_sources() -> Array:
    """Return the places of the cortical dipoles, in the head frame."""
    return _read("source_positions")[0].astype(float)


@cache
def scalp_factor() -> Array:
    """Return F, shape (n_vertices, rank), of ``gain = F @ source_factor()``."""
    levels, steps = _read("scalp_factor", "scalp_steps")
    return levels * steps


@cache
def source_factor() -> Array:
    """Return orthonormal rows, shape (rank, 3 * n_sources): F alone gives G Gᵀ."""
    rows = _read("source_factor")[0].astype(float)
    # Undoes the stored scale and what rounding did to the orthogonality.
    return np.linalg.solve(np.linalg.cholesky(rows @ rows.T), rows)


@cache
def artefact_factor() -> Array:
    """Return F of the eyes and muscle, on the scale of the cortex: F Fᵀ is G Gᵀ."""
    with np.load(ARTEFACT_FILE) as file:
        return np.hstack([file["eyes"], file["muscle"].T * file["muscle_step"]])


def fit_to_scalp(positions: Array, anchors: Array, scalp: Mesh) -> Array:
    """Shift and stretch all positions so that ``positions[anchors]`` meet a scalp."""
    offsets = (positions - _CENTRE)[:, :, None] / _RADIUS
    shifts = np.tile(np.eye(3), (len(positions), 1, 1))
    moves = np.concatenate([shifts, offsets * np.eye(3), offsets], axis=2)
    penalty = _PENALTY * np.diag([1, 1, 1, 1, 1, 1, 0.01])  # size is nearly free
    amounts = np.zeros(moves.shape[2])
    surface = np.hstack([scalp.vertices, scalp.vertex_normals])
    start = positions[anchors]
    anchor_moves = moves[anchors]
    for _ in range(_FIT_STEPS):
        found = scalp.interpolate(surface, start + anchor_moves @ amounts)
        nearest = found[:, :3]
        normals = found[:, 3:]
        effects = np.einsum("px,pxm->pm", normals, anchor_moves)
        gaps = ((nearest - start) * normals).sum(axis=1)
        amounts = np.linalg.solve(
            effects.T @ effects + len(start) * penalty, effects.T @ gaps
        )
    return positions + moves @ amounts
