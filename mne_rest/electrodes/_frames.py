"""Finding the units, axes and origin that electrode positions are really in."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import orthogonal_procrustes

from .._typing import Array
from ._geometry import TYPICAL_CENTRE, TYPICAL_RADIUS, fit_sphere, in_the_crowd, spread

_HEAD_RADII = (0.035, 0.15)  # m, from a preterm infant to well above any adult
_UNITS = {1.0: "", 0.01: "centimetres", 0.001: "millimetres"}
_OFF_CENTRE = 0.025
# Median distances from the labels' sites, as shares of the cap's spread. Real caps and
# catalogues stay below the first, and shuffled positions above the second.
_TURNED = 0.3
_MISMATCHED = 0.35
STRAY = 0.04  # m from its label's site: more than a step of the 10-10 grid
_NARROW = 0.85  # length of the mean direction to the electrodes; a hemisphere has 0.5


@dataclass(frozen=True)
class Frame:
    """The map ``scale * given @ turn + shift`` onto a typical upright head."""

    scale: float = 1.0
    turn: Array = field(default_factory=lambda: np.eye(3))
    shift: Array = field(default_factory=lambda: np.zeros(3))

    def upright(self, given: Array) -> Array:
        """Apply the map."""
        return self.scale * given @ self.turn + self.shift

    def given(self, upright: Array) -> Array:
        """Undo the map."""
        return (upright - self.shift) @ self.turn.T / self.scale

    def metres(self, upright: Array) -> Array:
        """Restore the subject's own size and origin, which their head model shares."""
        return (upright - self.shift) / self.scale * (self._unit or self.scale)

    @property
    def _unit(self) -> float | None:
        low, high = _HEAD_RADII
        radius = TYPICAL_RADIUS / self.scale
        return next((unit for unit in _UNITS if low < radius * unit < high), None)

    def repairs(self) -> list[str]:
        """Describe what was wrong with the positions."""
        found = []
        if self._unit is None:
            radius = TYPICAL_RADIUS / self.scale
            found.append(f"had a head radius of {radius:.2g} and were rescaled")
        elif self._unit != 1:
            found.append(f"were in {_UNITS[self._unit]} and were rescaled")
        if not np.allclose(self.turn, np.eye(3)):
            how = "rotated" if np.linalg.det(self.turn) > 0 else "mirrored or swapped"
            found.append(f"had {how} axes and were turned to match their labels")
        # EEGLAB and others put the origin at the centre of the head, by convention.
        from_convention = np.linalg.norm(self.shift - TYPICAL_CENTRE)
        if self.shift.any() and from_convention > _OFF_CENTRE:
            found.append("were off centre and were moved")
        return found


def _frame(scale: float, turn: Array, shift: Array) -> Frame:
    """Trust the fiducials' origin unless it is clearly off."""
    return Frame(scale, turn, shift * (np.linalg.norm(shift) > _OFF_CENTRE))


def frame_from_labels(given: Array, sites: Array) -> Frame | None:
    """Match positions to their labels' sites; None if they do not match."""
    kept = in_the_crowd(given)
    for _ in range(3):
        scale = spread(sites[kept]) / spread(given[kept])
        start = given[kept].mean(axis=0)
        goal = sites[kept].mean(axis=0)
        source = scale * (given - start)
        target = sites - goal
        turn = orthogonal_procrustes(source[kept], target[kept])[0]
        misses = np.linalg.norm(source @ turn - target, axis=1)
        kept = misses <= max(STRAY, np.quantile(misses, 0.75))
    unturned = np.median(np.linalg.norm(source - target, axis=1))
    if unturned < _TURNED * spread(sites):
        turn = np.eye(3)
    elif np.median(misses) > _MISMATCHED * spread(sites):
        return None
    return _frame(scale, turn, goal - scale * start @ turn)


def frame_from_shape(given: Array) -> Frame:
    """Find the frame from the cap's shape alone, or raise naming what is wrong."""
    given = given[in_the_crowd(given)]
    centre, radius = fit_sphere(given)
    distances = np.linalg.norm(given - centre, axis=1)
    if np.median(np.abs(distances / radius - 1)) > 0.15:
        raise ValueError("do not lie on anything like a head")
    direction = ((given - centre) / distances[:, None]).mean(axis=0)
    length = np.linalg.norm(direction)
    if length > _NARROW:  # A patch shows neither the head's centre nor its size.
        for unit in _UNITS:
            if on_a_head(given * unit).all():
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
    return _frame(scale, np.eye(3), TYPICAL_CENTRE - scale * centre)


def on_a_head(upright: Array) -> Array:
    """Tell which points could be on a typical head, face and neck included."""
    distances = np.linalg.norm(upright - TYPICAL_CENTRE, axis=1) / TYPICAL_RADIUS
    return (distances > 0.55) & (distances < 1.6)
