"""One interface over the heads that compute potentials from electrode positions."""

from abc import ABC, abstractmethod
from functools import lru_cache

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans
from numpy.random import Generator
from scipy.spatial import KDTree

from .._messages import warn
from .._typing import Array
from ..electrodes._geometry import head_centre
from ..electrodes._selection import Electrodes
from . import _bem, _sphere, _template

# Mean distance of the electrodes from the scalp, in metres.
_SUSPECT_GAP = 0.015
_IMPOSSIBLE_GAP = 0.03
_FROM_CORTEX = 0.02
_CACHED_CAPS = 4


class HeadModel(ABC):
    """A conductor with a source layer. All places are in the head frame."""

    @abstractmethod
    def layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        """Return the gain at infinity, and the place of the source of each column."""

    @abstractmethod
    def gain_at(self, electrodes: Electrodes, places: Array) -> Array:
        """Return the gain of dipoles along x, y and z at each place, in V/(A·m)."""

    @abstractmethod
    def random_places(self, electrodes: Electrodes, n: int, rng: Generator) -> Array:
        """Draw places in the brain."""

    def kernel(self, electrodes: Electrodes) -> Array:
        """Return ``G Gᵀ``."""
        gain, _ = self.layer_gain(electrodes)
        return gain @ gain.T

    def artefact_kernel(self, electrodes: Electrodes) -> Array | float:
        """Return ``G Gᵀ`` of the eyes and muscle, or zero for a head without them."""
        return 0.0


class TemplateHead(HeadModel):
    """The shipped fsaverage BEM."""

    def layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        gain = self._factor(electrodes) @ _template.source_factor()
        return gain, np.repeat(_template.template_sources(), 3, axis=0)

    def gain_at(self, electrodes: Electrodes, places: Array) -> Array:
        distances, nearest = KDTree(_template.template_sources()).query(places)
        if distances.max() > _FROM_CORTEX:
            raise ValueError(
                f"The template has dipoles on its cortex only, and a position is "
                f"{1000 * distances.max():.0f} mm from it. Give metres in the head "
                "frame, or use head='sphere'."
            )
        columns = (3 * nearest[:, None] + np.arange(3)).ravel()
        return self._factor(electrodes) @ _template.source_factor()[:, columns]

    def random_places(self, electrodes: Electrodes, n: int, rng: Generator) -> Array:
        return rng.choice(_template.template_sources(), n)

    def kernel(self, electrodes: Electrodes) -> Array:
        factor = self._factor(electrodes)
        return factor @ factor.T

    def artefact_kernel(self, electrodes: Electrodes) -> Array:
        factor = _on_template(_template.artefact_factor(), electrodes)
        return factor @ factor.T

    @staticmethod
    @lru_cache(_CACHED_CAPS)
    def _factor(electrodes: Electrodes) -> Array:
        return _on_template(_template.scalp_factor(), electrodes)


def _on_template(values: Array, electrodes: Electrodes) -> Array:
    scalp = _template.template_scalp()
    fitted = _template.fit_to_scalp(electrodes.upright, electrodes.good, scalp)
    return scalp.interpolate(values, fitted)


class YaoSphere(HeadModel):
    """Three unit spheres with the layer of Yao (2001), as in the MATLAB toolbox."""

    def layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        return self._layer_gain(electrodes)

    def gain_at(self, electrodes: Electrodes, places: Array) -> Array:
        return self._life_size(electrodes).gain_at(electrodes, places)

    def random_places(self, electrodes: Electrodes, n: int, rng: Generator) -> Array:
        return self._life_size(electrodes).random_places(electrodes, n, rng)

    @staticmethod
    def _life_size(electrodes: Electrodes) -> "UserSphere":
        centre = electrodes.frame.metres(
            head_centre(electrodes.upright[electrodes.good])
        )
        radius = np.linalg.norm(electrodes.positions - centre, axis=1).mean()
        in_siemens = tuple(0.33 * each for each in _sphere.Shells().conductivities)
        return UserSphere(
            centre, radius, _sphere.Shells(conductivities=in_siemens), None
        )

    @staticmethod
    @lru_cache(_CACHED_CAPS)
    def _layer_gain(electrodes: Electrodes) -> tuple[Array, Array]:
        centre = head_centre(electrodes.upright[electrodes.good])
        outward = electrodes.upright - centre
        dipoles, moments = _sphere.yao_layer()
        dipoles = dipoles * _sphere.TOOLBOX_SCALE
        gain = _sphere.sphere_gain(outward, dipoles, moments, _sphere.Shells(), 60)
        return gain, centre + dipoles * np.linalg.norm(outward, axis=1).mean()


class UserSphere(HeadModel):
    """The shells of :func:`mne.make_sphere_model`, over Yao's layer or ``sources``."""

    def __init__(
        self,
        centre: Array,
        radius: float,
        shells: _sphere.Shells,
        sources: Array | None,
    ) -> None:
        self.centre = centre
        self.radius = radius
        self.shells = shells
        self.sources = sources

    def gain_at(self, electrodes: Electrodes, places: Array) -> Array:
        own = UserSphere(self.centre, self.radius, self.shells, places)
        return _all_inside(own.layer_gain(electrodes)[0], places)

    def random_places(self, electrodes: Electrodes, n: int, rng: Generator) -> Array:
        directions = rng.normal(size=(n, 3))
        directions[:, 2] = np.abs(directions[:, 2])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        reach = 0.98 * self.shells.radii[0] * self.radius
        return self.centre + reach * np.cbrt(rng.random((n, 1))) * directions

    def layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        outward = electrodes.positions - self.centre
        gaps = np.linalg.norm(outward[electrodes.good], axis=1) - self.radius
        _check_gaps(np.abs(gaps), "Check the sphere's r0 and head_radius.")
        brain = self.shells.radii[0]
        if self.sources is None:
            dipoles, moments = _sphere.yao_layer()
            dipoles = dipoles * brain / _sphere.Shells().radii[0]
        else:
            places = (self.sources - self.centre) / self.radius
            places = places[np.linalg.norm(places, axis=1) < brain]
            if not len(places):
                raise ValueError(
                    "All sources lie outside the brain. Check their places."
                )
            dipoles = np.repeat(places, 3, axis=0)
            moments = np.tile(np.eye(3), (len(places), 1))
        n_terms = _sphere.terms_needed(dipoles)
        gain = _sphere.sphere_gain(outward, dipoles, moments, self.shells, n_terms)
        return gain / self.radius**2, self.centre + self.radius * dipoles


class UserBem(HeadModel):
    """A three-layer BEM, over ``sources`` or a layer inside its inner skull."""

    def __init__(
        self, bem: mne.bem.ConductorModel, head_to_mri: Array, sources: Array | None
    ) -> None:
        self.bem = bem
        self.head_to_mri = head_to_mri
        self.sources = sources
        self.scalp = _bem.surface_of(bem, FIFF.FIFFV_BEM_SURF_ID_HEAD)

    def gain_at(self, electrodes: Electrodes, places: Array) -> Array:
        own = UserBem(self.bem, self.head_to_mri, places)
        return _all_inside(own.layer_gain(electrodes)[0], places)

    def random_places(self, electrodes: Electrodes, n: int, rng: Generator) -> Array:
        layer = _bem.source_layer(self.bem)
        centre = layer.mean(axis=0)
        places = centre + np.cbrt(rng.random((n, 1))) * rng.choice(layer - centre, n)
        return apply_trans(np.linalg.inv(self.head_to_mri), places)

    def layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        points = apply_trans(self.head_to_mri, electrodes.positions)
        gaps = np.linalg.norm(self.scalp.nearest(points) - points, axis=1)
        _check_gaps(gaps[electrodes.good], "Check trans and the electrode positions.")
        if self.sources is None:
            sources = _bem.source_layer(self.bem)
        else:
            sources = apply_trans(self.head_to_mri, self.sources)
        gain, kept = _bem.scalp_gain(self.bem, sources)
        mri_to_head = np.linalg.inv(self.head_to_mri)
        gain = self.scalp.interpolate(gain, points)
        # Turn each source's three orientations to the head's axes.
        gain = (gain.reshape(-1, 3) @ self.head_to_mri[:3, :3]).reshape(gain.shape)
        return gain, np.repeat(apply_trans(mri_to_head, kept), 3, axis=0)


def _all_inside(gain: Array, places: Array) -> Array:
    if outside := len(places) - gain.shape[1] // 3:
        raise ValueError(
            f"{outside} of the dipoles lie outside the brain. Give their positions in "
            "metres, in the head frame."
        )
    return gain


def _check_gaps(gaps: Array, fix: str) -> None:
    message = (
        f"The electrodes lie on average {1000 * gaps.mean():.0f} mm from the head "
        f"model's scalp. {fix}"
    )
    if gaps.mean() > _IMPOSSIBLE_GAP:
        raise ValueError(message)
    if gaps.mean() > _SUSPECT_GAP:
        warn(message)
