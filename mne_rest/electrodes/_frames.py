"""Find the units, axes and origin in which positions were given."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import orthogonal_procrustes

from .._typing import Array
from ._geometry import (
    TYPICAL_CENTRE,
    TYPICAL_RADIUS,
    compute_rms_radius,
    find_inliers,
    fit_sphere,
)

_HEAD_RADII = (0.035, 0.15)  # m, from a preterm infant to well above any adult
_UNITS = {1.0: "", 0.01: "centimetres", 0.001: "millimetres"}
_OFF_CENTRE = 0.025
# Median distances from the labels' sites, as shares of the cap's spread. Real caps and
# catalogues stay below the first, and shuffled positions above the second.
_TURNED = 0.3
_MISMATCHED = 0.35
MAX_SITE_DISTANCE = 0.04  # m from its label's site: more than a step of the 10-10 grid
_NARROW = 0.85  # length of the mean direction to the electrodes; a hemisphere has 0.5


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
