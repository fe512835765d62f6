"""The shape of a set of electrode positions."""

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


def head_centre(positions: Array) -> Array:
    """Return the fitted centre, or the usual one where a ring or patch hides it."""
    centre, _ = fit_sphere(positions)
    return centre if np.linalg.norm(centre - TYPICAL_CENTRE) < 0.05 else TYPICAL_CENTRE


def spread(points: Array) -> float:
    """Return the root-mean-square distance of points from their mean."""
    return float(np.sqrt(points.var(axis=0).sum()))


def thickness(points: Array) -> float:
    """Return the least extent of points over their greatest: 0 in a plane."""
    points = points[in_the_crowd(points)]
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return float(extents[-1] / extents[0]) if extents[0] else 0.0


def in_the_crowd(points: Array) -> Array:
    """Mark all but the points so far from the rest that they would dominate a fit."""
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
