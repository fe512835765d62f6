"""Solve concentric spheres, and make the source layer of Yao (2001)."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array

_CAP_RINGS = (
    *(1, 10, 20, 31, 40, 50, 60, 69, 78, 86, 95, 103, 110),
    *(117, 123, 129, 134, 139, 144, 146, 150, 151, 153, 154, 154, 153),
)
_DISC_RINGS = (1, 7, 14, 22, 29, 37, 43, 51, 58, 66, 72)
TOOLBOX_SCALE = 0.99733592


@dataclass(frozen=True)
class Shells:
    """The radii (the scalp's is 1) and conductivities of spheres, innermost first."""

    radii: tuple[float, ...] = (0.87, 0.92, 1.0)
    conductivities: tuple[float, ...] = (1.0, 0.0125, 1.0)

    def compute_transfer(self, orders: Array) -> Array:
        """Return the scalp potential per unit of a source's ``r ** -(n + 1)`` term."""
        n = orders.astype(float)
        # Growing and decaying parts of the potential: 1 at the scalp, with no current.
        growing = (n + 1) / (2 * n + 1)
        decaying = n / (2 * n + 1)
        for inner in reversed(range(len(self.radii) - 1)):
            step = self.radii[inner] / self.radii[inner + 1]
            # Both are kept multiplied by radius ** (n + 1), which avoids overflow.
            growing = growing * step ** (2 * n + 1)
            potential = growing + decaying
            ratio = self.conductivities[inner + 1] / self.conductivities[inner]
            slope = ratio * (n * growing - (n + 1) * decaying)
            decaying = (n * potential - slope) / (2 * n + 1)
            growing = potential - decaying
        return 1 / decaying


def compute_sphere_gain(
    electrodes: Array, dipoles: Array, moments: Array, shells: Shells, n_terms: int
) -> Array:
    """Sum the Legendre series for dipoles in the innermost shell of a unit head.

    With ``b`` a dipole's distance from the centre, ``d`` its direction, ``m`` its
    moment and ``x = e·d``, the potential in direction ``e`` is::

        Σ c_n b^(n-1) [n (m·d) P_n(x) + (m·e - x m·d) P_n'(x)] / (4π σ)

    It has no term of order 0, so it is referenced to infinity.
    Returns shape (n_electrodes, n_dipoles).
    """
    electrodes = electrodes / np.linalg.norm(electrodes, axis=1, keepdims=True)
    depth = np.linalg.norm(dipoles, axis=1)
    directions = np.tile([0.0, 0.0, 1.0], (len(dipoles), 1))
    np.divide(dipoles, depth[:, None], out=directions, where=depth[:, None] > 0)
    x = electrodes @ directions.T
    orders = np.arange(1, n_terms + 1)

    previous = np.ones_like(x)
    legendre = x
    slope = np.ones_like(x)
    radial_sum = np.zeros_like(x)
    tangential_sum = np.zeros_like(x)
    for n, transfer in zip(orders, shells.compute_transfer(orders), strict=True):
        factor = transfer * depth ** (n - 1)
        radial_sum += n * factor * legendre
        tangential_sum += factor * slope
        slope = x * slope + (n + 1) * legendre
        following = ((2 * n + 1) * x * legendre - n * previous) / (n + 1)
        previous = legendre
        legendre = following

    radial = (moments * directions).sum(axis=1)
    tangential = electrodes @ moments.T - x * radial
    potential = radial * radial_sum + tangential * tangential_sum
    return potential / (4 * np.pi * shells.conductivities[0])


def count_series_terms(dipoles: Array) -> int:
    """Return how many terms bring the series within about 1e-6 of its limit."""
    eccentricity = np.clip(np.linalg.norm(dipoles, axis=1).max(), 0.5, 0.99)
    return int(np.log(1e-8) / np.log(eccentricity))


def make_yao_layer() -> tuple[Array, Array]:
    """Return the positions and moments of Yao's dipoles, each of shape (3000, 3).

    In a unit head, 2600 radial dipoles lie on a spherical cap and 400 on its floor.
    """
    ring, around = _make_rings(_CAP_RINGS)
    polar = np.deg2rad(3.8) * ring
    cap = np.column_stack([np.sin(polar)[:, None] * around, np.cos(polar)])
    ring, around = _make_rings(_DISC_RINGS)
    floor = np.column_stack([0.0868 * ring[:, None] * around, np.full(400, -0.076)])
    upward = np.tile([0.0, 0.0, 1.0], (len(floor), 1))
    return np.vstack([0.869 * cap, floor]), np.vstack([cap, upward])


def _make_rings(counts: tuple[int, ...]) -> tuple[Array, Array]:
    """Spread points evenly around rings, and return their ring and unit vector."""
    azimuth = np.concatenate([2 * np.pi * np.arange(n) / n for n in counts])
    ring = np.repeat(np.arange(len(counts)), counts)
    return ring, np.column_stack([np.cos(azimuth), np.sin(azimuth)])
