"""Find the weighted scalp average that equals the potential at infinity.

The potential that vanishes at infinity has zero mean over the scalp when weighted by
the scalp's equilibrium charge density q, the solution of ``∫ q(y) / |x - y| dS = 1``.
"""

import numpy as np
from scipy.sparse.linalg import gmres
from scipy.spatial.distance import cdist

from .._typing import Array
from ._mesh import Mesh

# Further triangles are far enough to count as point charges.
_EXACT_NEIGHBOURS = 40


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
