"""Define the head models, which compute gains from electrode positions."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans
from numpy.random import Generator
from scipy.spatial import KDTree

from .._messages import warn
from .._typing import Array
from ..electrodes._frames import fit_head_centre
from ..electrodes._placement import Electrodes
from . import _bem, _sphere, _template

# Mean distance of the electrodes from the scalp, in metres.
_SUSPECT_GAP = 0.015
_IMPOSSIBLE_GAP = 0.03
_FROM_CORTEX = 0.02
_CACHED_CAPS = 4


class HeadModel(ABC):
    """A volume conductor with a layer of sources.

    All positions are in metres in the head frame. A gain has a row per electrode.
    """

    @abstractmethod
    def compute_layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        """Return the source layer's gain at infinity, and each column's position."""

    @abstractmethod
    def compute_dipole_gain(self, electrodes: Electrodes, positions: Array) -> Array:
        """Return the gain in V/(A·m) of dipoles along x, y and z at each position."""

    @abstractmethod
    def draw_positions(self, electrodes: Electrodes, n: int, rng: Generator) -> Array:
        """Return ``n`` random positions in the brain, of shape (n, 3)."""

    def compute_kernel(
        self, electrodes: Electrodes, artefacts: tuple[str, ...]
    ) -> Array:
        """Return ``G Gᵀ`` of the source layer, and of the artefacts that it has."""
        gain, _ = self.compute_layer_gain(electrodes)
        return gain @ gain.T


class TemplateHead(HeadModel):
    """The three-layer BEM of fsaverage that is shipped with the package."""

    def compute_layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        gain = self._interpolate_factor(electrodes) @ _template.load_source_factor()
        return gain, np.repeat(_template.load_source_positions(), 3, axis=0)

    def compute_dipole_gain(self, electrodes: Electrodes, positions: Array) -> Array:
        distances, nearest = KDTree(_template.load_source_positions()).query(positions)
        if distances.max() > _FROM_CORTEX:
            raise ValueError(
                f"The template has dipoles on its cortex only, and a position is "
                f"{1000 * distances.max():.0f} mm from it. Give metres in the head "
                "frame, or use head='sphere'."
            )
        columns = (3 * nearest[:, None] + np.arange(3)).ravel()
        factor = self._interpolate_factor(electrodes)
        return factor @ _template.load_source_factor()[:, columns]

    def draw_positions(self, electrodes: Electrodes, n: int, rng: Generator) -> Array:
        return rng.choice(_template.load_source_positions(), n)

    def compute_kernel(
        self, electrodes: Electrodes, artefacts: tuple[str, ...]
    ) -> Array:
        return _template.compute_kernel(
            electrodes.normalized, electrodes.good, artefacts
        )

    @staticmethod
    def _interpolate_factor(electrodes: Electrodes) -> Array:
        """Return the factor F of the cortex, for which ``F Fᵀ = G Gᵀ``."""
        return _template.interpolate_factor(electrodes.normalized, electrodes.good)


class YaoSphere(HeadModel):
    """Three unit spheres with the layer of Yao (2001), as in the MATLAB toolbox."""

    def compute_layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        return self._compute_cached_gain(electrodes)

    def compute_dipole_gain(self, electrodes: Electrodes, positions: Array) -> Array:
        return self._scale_to_head(electrodes).compute_dipole_gain(
            electrodes, positions
        )

    def draw_positions(self, electrodes: Electrodes, n: int, rng: Generator) -> Array:
        return self._scale_to_head(electrodes).draw_positions(electrodes, n, rng)

    @staticmethod
    def _scale_to_head(electrodes: Electrodes) -> "UserSphere":
        """Return the same shells at the size of the subject's head, in SI units."""
        centre = electrodes.frame.to_metres(
            fit_head_centre(electrodes.normalized[electrodes.good])
        )
        radius = np.linalg.norm(electrodes.positions - centre, axis=1).mean()
        siemens = tuple(0.33 * each for each in _sphere.Shells().conductivities)
        return UserSphere(None, centre, radius, _sphere.Shells(conductivities=siemens))

    @staticmethod
    @lru_cache(_CACHED_CAPS)
    def _compute_cached_gain(electrodes: Electrodes) -> tuple[Array, Array]:
        """Return the gain of Yao's layer in a unit head, and each dipole's position."""
        centre = fit_head_centre(electrodes.normalized[electrodes.good])
        outward = electrodes.normalized - centre
        dipoles, moments = _sphere.make_yao_layer()
        dipoles = dipoles * _sphere.TOOLBOX_SCALE
        gain = _sphere.compute_sphere_gain(
            outward, dipoles, moments, _sphere.Shells(), 60
        )
        return gain, centre + dipoles * np.linalg.norm(outward, axis=1).mean()


@dataclass(frozen=True, eq=False)
class _UserHead(HeadModel):
    """A head of the user's, over ``sources`` or else over its own layer."""

    sources: Array | None

    def compute_dipole_gain(self, electrodes: Electrodes, positions: Array) -> Array:
        gain, _ = replace(self, sources=positions).compute_layer_gain(electrodes)
        if outside := len(positions) - gain.shape[1] // 3:
            raise ValueError(
                f"{outside} of the dipoles lie outside the brain. Give their positions "
                "in metres, in the head frame."
            )
        return gain


@dataclass(frozen=True, eq=False)
class UserSphere(_UserHead):
    """The shells of :func:`mne.make_sphere_model`, whose layer is Yao's."""

    centre: Array
    radius: float
    shells: _sphere.Shells

    def draw_positions(self, electrodes: Electrodes, n: int, rng: Generator) -> Array:
        directions = rng.normal(size=(n, 3))
        directions[:, 2] = np.abs(directions[:, 2])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        reach = 0.98 * self.shells.radii[0] * self.radius
        return self.centre + reach * np.cbrt(rng.random((n, 1))) * directions

    def compute_layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        outward = electrodes.positions - self.centre
        gaps = np.linalg.norm(outward[electrodes.good], axis=1) - self.radius
        _check_scalp_distances(np.abs(gaps), "Check the sphere's r0 and head_radius.")
        brain = self.shells.radii[0]
        if self.sources is None:
            dipoles, moments = _sphere.make_yao_layer()
            dipoles = dipoles * brain / _sphere.Shells().radii[0]
        else:
            positions = (self.sources - self.centre) / self.radius
            positions = positions[np.linalg.norm(positions, axis=1) < brain]
            if not len(positions):
                raise ValueError(
                    "All sources lie outside the brain. Check their places."
                )
            dipoles = np.repeat(positions, 3, axis=0)
            moments = np.tile(np.eye(3), (len(positions), 1))
        n_terms = _sphere.count_series_terms(dipoles)
        gain = _sphere.compute_sphere_gain(
            outward, dipoles, moments, self.shells, n_terms
        )
        return gain / self.radius**2, self.centre + self.radius * dipoles


@dataclass(frozen=True, eq=False)
class UserBem(_UserHead):
    """A three-layer BEM, whose layer lies inside its inner skull."""

    bem: mne.bem.ConductorModel
    head_to_mri: Array

    def draw_positions(self, electrodes: Electrodes, n: int, rng: Generator) -> Array:
        layer = _bem.make_source_layer(self.bem)
        centre = layer.mean(axis=0)
        positions = centre + np.cbrt(rng.random((n, 1))) * rng.choice(layer - centre, n)
        return apply_trans(np.linalg.inv(self.head_to_mri), positions)

    def compute_layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        points = apply_trans(self.head_to_mri, electrodes.positions)
        scalp = _bem.get_bem_surface(self.bem, FIFF.FIFFV_BEM_SURF_ID_HEAD)
        gaps = np.linalg.norm(scalp.find_nearest(points) - points, axis=1)
        _check_scalp_distances(
            gaps[electrodes.good], "Check trans and the electrode positions."
        )
        if self.sources is None:
            sources = _bem.make_source_layer(self.bem)
        else:
            sources = apply_trans(self.head_to_mri, self.sources)
        gain, kept = _bem.compute_bem_gain(self.bem, points, sources)
        mri_to_head = np.linalg.inv(self.head_to_mri)
        # Turn each source's three orientations to the head's axes.
        gain = (gain.reshape(-1, 3) @ self.head_to_mri[:3, :3]).reshape(gain.shape)
        return gain, np.repeat(apply_trans(mri_to_head, kept), 3, axis=0)


def _check_scalp_distances(gaps: Array, fix: str) -> None:
    """Warn or raise if the electrodes' distances from the scalp, in m, are large."""
    message = (
        f"The electrodes lie on average {1000 * gaps.mean():.0f} mm from the head "
        f"model's scalp. {fix}"
    )
    if gaps.mean() > _IMPOSSIBLE_GAP:
        raise ValueError(message)
    if gaps.mean() > _SUSPECT_GAP:
        warn(message)
