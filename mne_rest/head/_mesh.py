"""Provide the geometry of closed triangle meshes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from .._typing import Array

_CANDIDATE_TRIANGLES = 16


@dataclass(frozen=True, eq=False)
class Mesh:
    """A closed surface whose triangles run anticlockwise, seen from outside."""

    vertices: Array
    triangles: Array

    @cached_property
    def corners(self) -> Array:
        """The triangles' corners, of shape (n_triangles, 3 corners, 3)."""
        return self.vertices[self.triangles]

    @cached_property
    def centroids(self) -> Array:
        """The triangles' centres, of shape (n_triangles, 3)."""
        return self.corners.mean(axis=1)

    @cached_property
    def _area_vectors(self) -> Array:
        """The triangles' outward normals, each as long as its triangle's area."""
        a, b, c = self.corners.transpose(1, 0, 2)
        return np.cross(b - a, c - a) / 2

    @cached_property
    def areas(self) -> Array:
        """The triangles' areas, of shape (n_triangles,)."""
        return np.linalg.norm(self._area_vectors, axis=1)

    @cached_property
    def normals(self) -> Array:
        """The triangles' outward unit normals, of shape (n_triangles, 3)."""
        return self._area_vectors / self.areas[:, None]

    @cached_property
    def vertex_normals(self) -> Array:
        """The outward unit normals at the vertices, of shape (n_vertices, 3)."""
        normals = np.zeros_like(self.vertices)
        np.add.at(normals, self.triangles, self._area_vectors[:, None])
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    @cached_property
    def centroid_tree(self) -> KDTree:
        """A search tree over the triangles' centres."""
        return KDTree(self.centroids)

    def project(self, points: Array) -> tuple[Array, Array]:
        """Return each point's nearest triangle and its barycentric weights there."""
        _, candidates = self.centroid_tree.query(points, k=_CANDIDATE_TRIANGLES)
        corners = self.corners[candidates] - points[:, None, None]
        weights = _project_origin(corners)
        gaps = np.linalg.norm(np.einsum("pkc,pkcx->pkx", weights, corners), axis=-1)
        rows = np.arange(len(points))
        best = gaps.argmin(axis=1)
        return candidates[rows, best], weights[rows, best]

    def interpolate(self, values: Array, points: Array) -> Array:
        """Interpolate vertex values, (n_vertices, k), at the points' projections."""
        triangles, weights = self.project(points)
        return np.einsum("pc,pck->pk", weights, values[self.triangles[triangles]])

    def find_nearest(self, points: Array) -> Array:
        """Return the point of the surface that is nearest to each given point."""
        return self.interpolate(self.vertices, points)

    def contains(self, points: Array) -> Array:
        """Return a mask of the points that lie inside the surface."""
        found = self.interpolate(
            np.hstack([self.vertices, self.vertex_normals]), points
        )
        return np.sum((points - found[:, :3]) * found[:, 3:], axis=1) < 0


def _project_origin(corners: Array) -> Array:
    """Return the barycentric weights of each triangle's point nearest the origin."""
    following = np.roll(corners, -1, axis=-2)
    edges = following - corners
    normal = np.cross(edges[..., :1, :], edges[..., 1:2, :])
    in_plane = np.roll((np.cross(corners, following) * normal).sum(-1), -1, axis=-1)
    in_plane /= in_plane.sum(-1, keepdims=True)

    along = np.clip(-(corners * edges).sum(-1) / (edges**2).sum(-1), 0, 1)
    edge = ((corners + along[..., None] * edges) ** 2).sum(-1).argmin(-1)[..., None]
    along = np.take_along_axis(along, edge, axis=-1)
    corner = np.arange(3)
    on_edge = np.select([corner == edge, corner == (edge + 1) % 3], [1 - along, along])
    return np.where((in_plane >= 0).all(-1, keepdims=True), in_plane, on_edge)
