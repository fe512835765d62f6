"""Spheres through electrode positions."""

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
