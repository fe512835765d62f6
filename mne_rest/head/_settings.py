"""From the public ``head``, ``trans`` and ``src`` arguments to a head model."""

from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans

from .._typing import Array, Head, Sources, Trans
from ._models import HeadModel, TemplateHead, UserBem, UserSphere, YaoSphere
from ._sphere import Shells


def make_head_model(head: Head, trans: Trans, src: Sources) -> HeadModel:
    """Turn the public ``head``, ``trans`` and ``src`` arguments into a model."""
    if isinstance(head, mne.bem.ConductorModel):
        return _make_user_head(head, trans, src)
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


def refuse_unused_anatomy(trans: Trans, src: Sources) -> None:
    """Raise rather than ignore a transform or source space."""
    if trans is not None or src is not None:
        raise ValueError(
            "trans and src only apply to your own BEM or sphere model. Pass that as "
            "head, or leave them out."
        )


def _make_user_head(
    model: mne.bem.ConductorModel, trans: Trans, src: Sources
) -> HeadModel:
    """Validate the user's MNE sphere model or BEM, and wrap it as a HeadModel."""
    if model["is_sphere"]:
        if not model["layers"]:
            raise ValueError(
                "This sphere model has no shells, so it only serves MEG. Give "
                "mne.make_sphere_model a head_radius, or use head='sphere'."
            )
        shells = Shells(
            tuple(layer["rel_rad"] for layer in model["layers"]),
            tuple(layer["sigma"] for layer in model["layers"]),
        )
        sources = _read_source_positions(
            src, np.eye(4) if trans is None else _read_head_to_mri(trans)
        )
        return UserSphere(np.asarray(model["r0"], float), model.radius, shells, sources)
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
    head_to_mri = _read_head_to_mri(trans)
    return UserBem(model, head_to_mri, _read_source_positions(src, head_to_mri))


def _read_head_to_mri(trans: Trans) -> Array:
    """Return the head-to-MRI matrix, of shape (4, 4), of a transform or its file."""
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


def _read_source_positions(src: Sources, head_to_mri: Array) -> Array | None:
    """Return the positions of a source space, in metres in the head frame."""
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
