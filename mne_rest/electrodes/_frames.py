"""Find the shape, units, axes and origin of positions, of shape (n_points, 3)."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import orthogonal_procrustes

from .._typing import Array

TYPICAL_CENTRE = np.array([0.0, 0.012, 0.042])  # m, in the head frame
TYPICAL_RADIUS = 0.095
_HEAD_RADII = (0.035, 0.15)  # m, from a preterm infant to well above any adult
_UNITS = {1.0: "", 0.01: "centimetres", 0.001: "millimetres"}
_OFF_CENTRE = 0.025
# Median distances from the labels' sites, as shares of the cap's spread. Real caps and
# catalogues stay below the first, and shuffled positions above the second.
_TURNED = 0.3
_MISMATCHED = 0.35
MAX_SITE_DISTANCE = 0.04  # m from its label's site: more than a step of the 10-10 grid
_NARROW = 0.85  # length of the mean direction to the electrodes; a hemisphere has 0.5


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


@dataclass(frozen=True)
class Frame:
    """The map ``scale * given @ rotation + shift`` onto a typical head.

    "Normalized" positions are in metres in MNE's head frame, on a head of typical size.
    All positions have shape (n_electrodes, 3).
    """

    scale: float = 1.0
    rotation: Array = field(default_factory=lambda: np.eye(3))
    shift: Array = field(default_factory=lambda: np.zeros(3))

    def normalize(self, given: Array) -> Array:
        """Map positions as they were given onto the typical head."""
        return self.scale * given @ self.rotation + self.shift

    def denormalize(self, normalized: Array) -> Array:
        """Map normalized positions back to the frame in which they were given."""
        return (normalized - self.shift) @ self.rotation.T / self.scale

    def to_metres(self, normalized: Array) -> Array:
        """Give normalized positions the subject's own head size and origin."""
        return (normalized - self.shift) / self.scale * (self._unit or self.scale)

    @property
    def _unit(self) -> float | None:
        """The given unit in metres, or None if no usual unit gives a head's size."""
        low, high = _HEAD_RADII
        radius = TYPICAL_RADIUS / self.scale
        return next((unit for unit in _UNITS if low < radius * unit < high), None)

    def describe_repairs(self) -> list[str]:
        """Return a phrase for each thing that was wrong with the positions."""
        repairs = []
        if self._unit is None:
            radius = TYPICAL_RADIUS / self.scale
            repairs.append(f"had a head radius of {radius:.2g} and were rescaled")
        elif self._unit != 1:
            repairs.append(f"were in {_UNITS[self._unit]} and were rescaled")
        if not np.allclose(self.rotation, np.eye(3)):
            how = (
                "rotated" if np.linalg.det(self.rotation) > 0 else "mirrored or swapped"
            )
            repairs.append(f"had {how} axes and were turned to match their labels")
        # EEGLAB and others put the origin at the centre of the head, by convention.
        from_convention = np.linalg.norm(self.shift - TYPICAL_CENTRE)
        if self.shift.any() and from_convention > _OFF_CENTRE:
            repairs.append("were off centre and were moved")
        return repairs


def _make_frame(scale: float, rotation: Array, shift: Array) -> Frame:
    """Return a Frame that keeps the given origin, unless that is clearly off centre."""
    if np.linalg.norm(shift) <= _OFF_CENTRE:
        shift = np.zeros(3)
    return Frame(scale, rotation, shift)


def fit_frame_to_labels(given: Array, sites: Array) -> Frame | None:
    """Fit positions to their labels' sites, or return None if they do not match."""
    kept = find_inliers(given)
    for _ in range(3):
        scale = compute_rms_radius(sites[kept]) / compute_rms_radius(given[kept])
        start = given[kept].mean(axis=0)
        goal = sites[kept].mean(axis=0)
        source = scale * (given - start)
        target = sites - goal
        rotation = orthogonal_procrustes(source[kept], target[kept])[0]
        misses = np.linalg.norm(source @ rotation - target, axis=1)
        kept = misses <= max(MAX_SITE_DISTANCE, np.quantile(misses, 0.75))
    unturned = np.median(np.linalg.norm(source - target, axis=1))
    if unturned < _TURNED * compute_rms_radius(sites):
        rotation = np.eye(3)
    elif np.median(misses) > _MISMATCHED * compute_rms_radius(sites):
        return None
    return _make_frame(scale, rotation, goal - scale * start @ rotation)


def fit_frame_to_shape(given: Array) -> Frame:
    """Find the frame from the cap's shape alone, or raise naming what is wrong."""
    given = given[find_inliers(given)]
    centre, radius = fit_sphere(given)
    distances = np.linalg.norm(given - centre, axis=1)
    if np.median(np.abs(distances / radius - 1)) > 0.15:
        raise ValueError("do not lie on anything like a head")
    direction = ((given - centre) / distances[:, None]).mean(axis=0)
    length = np.linalg.norm(direction)
    if length > _NARROW:  # A patch shows neither the head's centre nor its size.
        for unit in _UNITS:
            if find_points_on_head(given * unit).all():
                return Frame(unit)
        raise ValueError(
            "are not at a head's size and place, and cover too little to be rescaled "
            "(they may come from a two-dimensional layout)"
        )
    if 0.1 < length < 0.7 and direction[2] < 0.4 * length:
        raise ValueError(
            "seem to have rotated axes: the cap does not point up, along z"
        )
    scale = TYPICAL_RADIUS / radius
    return _make_frame(scale, np.eye(3), TYPICAL_CENTRE - scale * centre)


def find_points_on_head(normalized: Array) -> Array:
    """Return a mask of the normalized points that could lie on a head or neck."""
    distances = np.linalg.norm(normalized - TYPICAL_CENTRE, axis=1) / TYPICAL_RADIUS
    return (distances > 0.55) & (distances < 1.6)
