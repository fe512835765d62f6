"""Load the precomputed fsaverage head, and fit caps to its scalp."""

from functools import cache, lru_cache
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
_CACHED_CAPS = 8


def _read_arrays(*names: str) -> list[Array]:
    """Return the named arrays of the template's file."""
    with np.load(TEMPLATE_FILE) as file:
        return [file[name] for name in names]


@cache
def load_scalp() -> Mesh:
    """Return fsaverage's scalp, in the head frame."""
    vertices, triangles = _read_arrays("scalp_vertices", "scalp_triangles")
    return Mesh(vertices.astype(float), triangles.astype(int))


@cache
def load_source_positions() -> Array:
    """Return the cortical dipoles' positions in metres, of shape (n_sources, 3)."""
    return _read_arrays("source_positions")[0].astype(float)


@cache
def load_scalp_factor(artefacts: tuple[str, ...] = ()) -> Array:
    """Return F, of shape (n_vertices, rank), in ``gain = F @ source_factor``.

    The columns of the ``artefacts`` follow those of the cortex. They are "eyes",
    "muscle", or "weak muscle" with 0.3 of that power.
    """
    levels, steps = _read_arrays("scalp_factor", "scalp_steps")
    with np.load(ARTEFACT_FILE) as file:
        others = {
            "eyes": file["eyes"],
            "muscle": file["muscle"].T * file["muscle_step"],
        }
    others["weak muscle"] = np.sqrt(0.3) * others["muscle"]
    return np.hstack([levels * steps, *(others[name] for name in artefacts)])


@cache
def load_source_factor() -> Array:
    """Return the gain's orthonormal right factor, of shape (rank, 3 * n_sources)."""
    rows = _read_arrays("source_factor")[0].astype(float)
    # Undoes the stored scale and what rounding did to the orthogonality.
    return np.linalg.solve(np.linalg.cholesky(rows @ rows.T), rows)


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


def compute_kernel(
    positions: Array, anchors: Array, artefacts: tuple[str, ...] = ()
) -> Array:
    """Return ``G Gᵀ`` of a cap that is fitted to the scalp by its ``anchors``."""
    factor = interpolate_factor(positions, anchors, artefacts)
    return factor @ factor.T


def interpolate_factor(
    positions: Array, anchors: Array, artefacts: tuple[str, ...] = ()
) -> Array:
    """Fit a cap to the scalp, and return the factor F for which ``F Fᵀ = G Gᵀ``."""
    cap = np.asarray(positions, float).tobytes(), np.asarray(anchors, bool).tobytes()
    return _interpolate_cached(*cap, artefacts)


@lru_cache(_CACHED_CAPS)
def _interpolate_cached(
    positions: bytes, anchors: bytes, artefacts: tuple[str, ...]
) -> Array:
    """Return the factor of a cap whose arrays are given as bytes."""
    fitted = _fit_cached(positions, anchors)
    return load_scalp().interpolate(load_scalp_factor(artefacts), fitted)


@lru_cache(_CACHED_CAPS)
def _fit_cached(positions: bytes, anchors: bytes) -> Array:
    """Return the fitted positions of a cap whose arrays are given as bytes."""
    places = np.frombuffer(positions).reshape(-1, 3)
    return fit_to_scalp(places, np.frombuffer(anchors, bool), load_scalp())
