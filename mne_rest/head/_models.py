"""One interface over the heads that compute potentials from electrode positions."""

from abc import ABC, abstractmethod
from functools import lru_cache
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans

from .._messages import warn
from .._typing import Array
from ..electrodes._geometry import head_centre
from ..electrodes._selection import Electrodes
from . import _bem, _sphere, _template

# Mean distance of the electrodes from the scalp, in metres.
_SUSPECT_GAP, _IMPOSSIBLE_GAP = 0.015, 0.03
_CACHED_CAPS = 4


class HeadModel(ABC):
    """A conductor with a source layer. All places are in the head frame."""

    name: str

    @abstractmethod
    def layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        """Return the gain at infinity, and the place of the source of each column."""

    def kernel(self, electrodes: Electrodes) -> Array:
        """Return ``G Gᵀ``."""
        gain, _ = self.layer_gain(electrodes)
        return gain @ gain.T


class TemplateHead(HeadModel):
    """The shipped fsaverage BEM."""

    name = "template"

    def layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        gain = self._factor(electrodes) @ _template.source_factor()
        return gain, np.repeat(_template.template_sources(), 3, axis=0)

    def kernel(self, electrodes: Electrodes) -> Array:
        factor = self._factor(electrodes)
        return factor @ factor.T

    @staticmethod
    @lru_cache(_CACHED_CAPS)
    def _factor(electrodes: Electrodes) -> Array:
        scalp = _template.template_scalp()
        fitted = _template.fit_to_scalp(electrodes.upright, electrodes.good, scalp)
        return scalp.interpolate(_template.scalp_factor(), fitted)


class YaoSphere(HeadModel):
    """Three unit spheres with the layer of Yao (2001), as in the MATLAB toolbox."""

    name = "sphere"

    def layer_gain(self, electrodes: Electrodes) -> tuple[Array, Array]:
        return self._layer_gain(electrodes)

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

    name = "own sphere"

    def __init__(self, model: mne.bem.ConductorModel, sources: Array | None) -> None:
        if not model["layers"]:
            raise ValueError(
                "This sphere model has no shells, so it only serves MEG. Give "
                "mne.make_sphere_model a head_radius, or use head='sphere'."
            )
        self.centre, self.radius = np.asarray(model["r0"], float), model.radius
        self.shells = _sphere.Shells(
            tuple(layer["rel_rad"] for layer in model["layers"]),
            tuple(layer["sigma"] for layer in model["layers"]),
        )
        self.sources = sources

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
                    "No source lies inside the sphere. Check trans and src."
                )
            dipoles = np.repeat(places, 3, axis=0)
            moments = np.tile(np.eye(3), (len(places), 1))
        n_terms = _sphere.terms_needed(dipoles)
        gain = _sphere.sphere_gain(outward, dipoles, moments, self.shells, n_terms)
        return gain / self.radius**2, self.centre + self.radius * dipoles


class UserBem(HeadModel):
    """A three-layer BEM, over ``sources`` or a layer inside its inner skull."""

    name = "own BEM"

    def __init__(
        self, bem: mne.bem.ConductorModel, head_to_mri: Array, sources: Array | None
    ) -> None:
        self.bem, self.head_to_mri, self.sources = bem, head_to_mri, sources
        self.scalp = _bem.surface_of(bem, FIFF.FIFFV_BEM_SURF_ID_HEAD)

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


def make_head_model(head: Any, trans: Any, src: Any) -> HeadModel:
    """Turn the public ``head``, ``trans`` and ``src`` arguments into a model."""
    if isinstance(head, mne.bem.ConductorModel):
        return _user_head(head, trans, src)
    message = (
        "head must be 'template', 'sphere', an MNE sphere model or BEM solution "
        "(read a file with mne.read_bem_solution), an mne.Forward or a LeadField"
    )
    if not isinstance(head, str):
        raise TypeError(f"{message}, not a {type(head).__name__}.")
    if head not in ("template", "sphere"):
        raise ValueError(f"{message}, not {head!r}.")
    refuse_unused_anatomy(trans, src)
    return TemplateHead() if head == "template" else YaoSphere()


def refuse_unused_anatomy(trans: Any, src: Any) -> None:
    """Raise rather than ignore a transform or source space."""
    if trans is not None or src is not None:
        raise ValueError(
            "trans and src only apply to your own BEM or sphere model. Pass that as "
            "head, or leave them out."
        )


def _user_head(model: mne.bem.ConductorModel, trans: Any, src: Any) -> HeadModel:
    if model["is_sphere"]:
        head_to_mri = np.eye(4) if trans is None else _head_to_mri(trans)
        return UserSphere(model, _source_places(src, head_to_mri))
    if len(model["surfs"]) != 3:
        raise ValueError(
            "A one-layer BEM has no skull or scalp, so it cannot model EEG. Make one "
            "with mne.make_bem_model(..., conductivity=(0.3, 0.006, 0.3))."
        )
    if "solution" not in model:
        raise ValueError("This BEM is not solved. Pass it to mne.make_bem_solution.")
    if trans is None:
        raise ValueError(
            "A BEM needs trans, the head-to-MRI transform. If it is already in the "
            "head frame, pass trans=mne.Transform('head', 'mri')."
        )
    head_to_mri = _head_to_mri(trans)
    return UserBem(model, head_to_mri, _source_places(src, head_to_mri))


def _head_to_mri(trans: Any) -> Array:
    if isinstance(trans, str) and trans == "fsaverage":
        trans = Path(mne.__file__).parent / "data/fsaverage/fsaverage-trans.fif"
    if isinstance(trans, str | Path):
        trans = mne.read_trans(trans)
    if isinstance(trans, mne.Transform):
        frames = (trans["from"], trans["to"])
        if frames == (FIFF.FIFFV_COORD_HEAD, FIFF.FIFFV_COORD_MRI):
            return trans["trans"]
        if frames == (FIFF.FIFFV_COORD_MRI, FIFF.FIFFV_COORD_HEAD):
            return np.linalg.inv(trans["trans"])
    raise ValueError(
        "trans must be an mne.Transform between the head and MRI frames, its file, "
        "or 'fsaverage'."
    )


def _source_places(src: Any, head_to_mri: Array) -> Array | None:
    if src is None:
        return None
    if isinstance(src, str | Path):
        src = mne.read_source_spaces(src, verbose=False)
    if not isinstance(src, mne.SourceSpaces):
        raise TypeError("src must be an mne.SourceSpaces or its file.")
    places = np.vstack([space["rr"][space["vertno"]] for space in src])
    if src[0]["coord_frame"] == FIFF.FIFFV_COORD_HEAD:
        return places
    return apply_trans(np.linalg.inv(head_to_mri), places)


def _check_gaps(gaps: Array, fix: str) -> None:
    message = (
        f"The electrodes lie on average {1000 * gaps.mean():.0f} mm from the head "
        f"model's scalp. {fix}"
    )
    if gaps.mean() > _IMPOSSIBLE_GAP:
        raise ValueError(message)
    if gaps.mean() > _SUSPECT_GAP:
        warn(message)
