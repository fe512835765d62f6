"""Describe the shape of electrode positions, of shape (n_points, 3)."""

import numpy as np

from .._typing import Array

TYPICAL_CENTRE = np.array([0.0, 0.012, 0.042])  # m, in the head frame
TYPICAL_RADIUS = 0.095


def fit_sphere(points: Array) -> tuple[Array, float]:
    """Return the centre and radius of the algebraic least-squares sphere."""
    middle = points.mean(axis=0)
    offsets = points - middle
    squares = (offsets**2).sum(axis=1)
    centre = np.linalg.lstsq(2 * offsets, squares - squares.mean(), rcond=None)[0]
    return middle + centre, float(np.sqrt(squares.mean() + centre @ centre))


def fit_head_centre(positions: Array) -> Array:
    """Return the centre of a fitted sphere, or the typical one if the fit is poor."""
    centre, _ = fit_sphere(positions)
    return centre if np.linalg.norm(centre - TYPICAL_CENTRE) < 0.05 else TYPICAL_CENTRE


def compute_rms_radius(points: Array) -> float:
    """Return the root-mean-square distance of points from their mean."""
    return float(np.sqrt(points.var(axis=0).sum()))


def compute_thickness(points: Array) -> float:
    """Return the points' least extent over their greatest, which is 0 in a plane."""
    points = points[find_inliers(points)]
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return float(extents[-1] / extents[0]) if extents[0] else 0.0


def find_inliers(points: Array) -> Array:
    """Return a mask of all points but those far enough away to dominate a fit."""
    reach = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    return reach <= 5 * np.median(reach)


def is_sideways(points: Array) -> bool:
    """Tell whether a cap is clearly wider than long. Heads are longer than wide."""
    if len(points) < 16:
        return False
    offsets = points - points.mean(axis=0)
    width, length, _ = np.ptp(offsets, axis=0)
    # A band across the head is wide too, but curves as the head does.
    terms = np.hstack([offsets**2, offsets])
    across, along, *_ = np.linalg.lstsq(terms, np.ones(len(terms)), rcond=None)[0]
    return bool(width > 1.05 * length and along > 1.08**2 * across > 0)
