"""Solve a three-layer boundary element model with its zero at infinity.

The potential that vanishes at infinity has zero mean over the scalp when weighted by
the scalp's equilibrium charge density q, the solution of ``∫ q(y) / |x - y| dS = 1``.
"""

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.sparse.linalg import gmres
from scipy.spatial.distance import cdist

from .._global_state import silence_mne
from .._typing import Array
from ._mesh import Mesh

_LAYER_DEPTH = 0.008  # m; a BEM is inaccurate for sources closer to its surfaces
_LAYER_SIZE = 1500
_AT_ONCE = 32  # sources, whose potentials at all vertices stay in the cache
# Further triangles are far enough to count as point charges.
_EXACT_NEIGHBOURS = 40


def get_bem_surface(bem: mne.bem.ConductorModel, surface_id: int) -> Mesh:
    """Return one of a BEM's surfaces, in MRI coordinates."""
    (surface,) = (s for s in bem["surfs"] if s["id"] == surface_id)
    return Mesh(surface["rr"].astype(float), surface["tris"])


def make_source_layer(bem: mne.bem.ConductorModel) -> Array:
    """Return points just inside the inner skull, in metres in MRI coordinates."""
    skull = get_bem_surface(bem, FIFF.FIFFV_BEM_SURF_ID_BRAIN)
    outward = skull.vertices - np.average(skull.centroids, 0, skull.areas)
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    points = skull.vertices - _LAYER_DEPTH * outward
    return points[:: -(-len(points) // _LAYER_SIZE)]


def compute_bem_gain(
    bem: mne.bem.ConductorModel, points: Array, sources: Array
) -> tuple[Array, Array]:
    """Solve for the potential at infinity where some points meet the scalp.

    Returns the gain, shape (n_points, 3 * n_kept), and the sources that lie inside
    the inner skull. Everything is in MRI coordinates.
    """
    scalp = get_bem_surface(bem, FIFF.FIFFV_BEM_SURF_ID_HEAD)
    sources = sources[
        get_bem_surface(bem, FIFF.FIFFV_BEM_SURF_ID_BRAIN).contains(sources)
    ]
    if not len(sources):
        raise ValueError("All sources lie outside the brain. Check their places.")
    is_mnes = bem.get("solver", "mne") == "mne"
    if is_mnes:  # Its first rows give the potentials on the scalp.
        on_scalp = bem["solution"][: len(scalp.vertices)]
    else:
        on_scalp, sources = _solve_at_vertices(bem, scalp, sources)
    zero = compute_infinity_weights(scalp).astype(on_scalp.dtype) @ on_scalp
    rows = scalp.interpolate(on_scalp, points) - zero
    return _apply_to_dipoles(bem, rows, sources) if is_mnes else rows, sources


def _apply_to_dipoles(
    bem: mne.bem.ConductorModel, rows: Array, sources: Array
) -> Array:
    """Multiply rows of a BEM's solution by the dipoles' infinite-medium potentials."""
    vertices = np.vstack([surface["rr"] for surface in bem["surfs"]]).T.copy()
    counts = [len(surface["rr"]) for surface in bem["surfs"]]
    rows = rows * np.repeat(bem["source_mult"], counts) / (4 * np.pi)
    blocks = []
    for some in np.split(sources, range(_AT_ONCE, len(sources), _AT_ONCE)):
        offsets = vertices - some[:, :, None]
        squares = np.einsum("sxv,sxv->sv", offsets, offsets)
        offsets *= 1 / (squares * np.sqrt(squares))[:, None]
        blocks.append(rows @ offsets.reshape(3 * len(some), -1).T)
    return np.hstack(blocks)


def _solve_at_vertices(
    bem: mne.bem.ConductorModel, scalp: Mesh, sources: Array
) -> tuple[Array, Array]:
    """Return MNE's gain at every scalp vertex, which is slow, and its sources."""
    info = mne.create_info(len(scalp.vertices), 1.0, "eeg")
    for channel, vertex in zip(info["chs"], scalp.vertices, strict=True):
        channel["loc"][:6] = [*vertex, 0, 0, 0]
    normals = np.tile([0.0, 0.0, 1.0], (len(sources), 1))
    with silence_mne():
        src = mne.setup_volume_source_space(pos={"rr": sources, "nn": normals})
        identity = mne.Transform("head", "mri")
        forward = mne.make_forward_solution(info, identity, src, bem, meg=False)
    return forward["sol"]["data"].astype(float), forward["source_rr"]


def compute_infinity_weights(scalp: Mesh) -> Array:
    """Return the weights, of shape (n_vertices,), of the scalp mean that is zero."""
    influence = cdist(scalp.centroids, scalp.centroids)
    np.fill_diagonal(influence, 1.0)
    np.reciprocal(influence, out=influence)

    _, near = scalp.centroid_tree.query(scalp.centroids, k=_EXACT_NEIGHBOURS)
    corners = scalp.corners[near] - scalp.centroids[:, None, None]
    exact = _integrate_inverse_distance(corners, scalp.normals[near])
    np.put_along_axis(influence, near, exact / scalp.areas[near], axis=1)

    # Solving for densities, and not charges, evens out triangles of different sizes.
    influence *= scalp.areas
    density, failed = gmres(
        influence, np.ones(len(influence)), rtol=1e-7, restart=200, maxiter=5
    )
    if failed:
        raise ValueError("The scalp's mesh has faulty triangles. Make the BEM again.")
    charges = density * scalp.areas
    weights = np.zeros(len(scalp.vertices))
    np.add.at(weights, scalp.triangles, charges[:, None])
    return weights / weights.sum()


def _integrate_inverse_distance(corners: Array, normals: Array) -> Array:
    """Integrate 1 / |y| over triangles of shape (..., 3 corners, 3), in closed form."""
    following = np.roll(corners, -1, axis=-2)
    edges = following - corners
    lengths = np.linalg.norm(edges, axis=-1)
    radii = np.linalg.norm(corners, axis=-1)
    both_ends = radii + np.roll(radii, -1, axis=-1)
    to_edge = (np.cross(edges, normals[..., None, :]) * corners).sum(-1) / lengths
    edge_terms = to_edge * np.log((both_ends + lengths) / (both_ends - lengths))

    a, b, c = np.moveaxis(corners, -2, 0)
    dots = (corners * following).sum(-1) * np.roll(radii, -2, axis=-1)
    volume = np.abs((a * np.cross(b, c)).sum(-1))
    solid_angle = 2 * np.arctan2(volume, radii.prod(-1) + dots.sum(-1))
    return edge_terms.sum(-1) - np.abs((a * normals).sum(-1)) * solid_angle
