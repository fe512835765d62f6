"""Turn the public ``head``, ``trans`` and ``src`` arguments into gains and kernels."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans

from .._checks import get_info
from .._docs import fill_doc
from .._messages import choose_wording
from .._typing import Array, FileName, Montage, Verbose
from ..electrodes._cap import Cap
from ..electrodes._placement import get_stored_positions, stack_positions
from ._lead_field import LeadField, match_lead_field
from ._models import HeadModel, TemplateHead, UserBem, UserSphere, YaoSphere
from ._sphere import Shells

# In quotes, since MNE is slow to import these classes.
Head: TypeAlias = "str | mne.bem.ConductorModel | mne.Forward | LeadField"
Trans: TypeAlias = "mne.Transform | FileName | None"
Sources: TypeAlias = "mne.SourceSpaces | FileName | None"
BUILTIN_HEADS: dict[str, type[HeadModel]] = {
    "template": TemplateHead,
    "sphere": YaoSphere,
}


@dataclass(frozen=True, eq=False)
class HeadSettings:
    """The user's ``head``, ``trans`` and ``src`` arguments."""

    head: Head = "template"
    trans: Trans = None
    src: Sources = None

    @property
    def is_precomputed(self) -> bool:
        """Whether the head is a ready lead field, which needs no positions."""
        return isinstance(self.head, mne.Forward | LeadField)

    @property
    def head_name(self) -> str:
        """The kind of head model, as descriptions and saved files name it."""
        if isinstance(self.head, mne.bem.ConductorModel):
            return "own sphere" if self.head["is_sphere"] else "own BEM"
        return self.head if isinstance(self.head, str) else type(self.head).__name__

    def make_head_model(self) -> HeadModel:
        """Return the model that computes gains from electrode positions."""
        head = self.head
        if isinstance(head, mne.bem.ConductorModel):
            return _make_user_head(head, self.trans, self.src)
        message = (
            "head must be 'template', 'sphere', an MNE sphere model or BEM solution "
            "(read a file with mne.read_bem_solution), an mne.Forward or a LeadField"
        )
        if not isinstance(head, str):
            raise TypeError(f"{message}, not a {type(head).__name__}.")
        if head not in BUILTIN_HEADS:
            raise ValueError(f"{message}, not {head!r}.")
        self._check_no_anatomy()
        return BUILTIN_HEADS[head]()

    def compute_lead_field(self, cap: Cap) -> LeadField:
        """Return the lead field of a cap's placed channels, bad ones included."""
        if self.is_precomputed:
            self._check_no_anatomy()
            return match_lead_field(self.head, cap)
        gain, _ = self.make_head_model().compute_layer_gain(cap.electrodes)
        return LeadField(cap.electrodes.names, gain)

    def compute_kernel(
        self, cap: Cap, artefacts: tuple[str, ...] = ()
    ) -> tuple[list[str], Array]:
        """Return a cap's placed channels, bad ones included, and their ``G Gᵀ``.

        ``artefacts`` adds the "eyes" or "muscle" of a head that has them.
        """
        if self.is_precomputed:
            lead_field = self.compute_lead_field(cap)
            return lead_field.ch_names, lead_field.gain @ lead_field.gain.T
        kernel = self.make_head_model().compute_kernel(cap.electrodes, artefacts)
        return cap.electrodes.names, kernel

    def get_position(self, cap: Cap, name: str) -> Array:
        """Return where this head has an electrode, in the recording's own frame."""
        if isinstance(self.head, mne.Forward):
            return get_stored_positions(self.head["info"])[name]
        if self.is_precomputed:
            return stack_positions(cap.label_layout.positions, [name])[0]
        electrodes = cap.electrodes
        position = electrodes.normalized[electrodes.names.index(name)]
        return electrodes.frame.denormalize(position)

    def _check_no_anatomy(self) -> None:
        """Raise if a transform or source space is given that would be ignored."""
        if self.trans is not None or self.src is not None:
            raise ValueError(
                "trans and src only apply to your own BEM or sphere model. Pass that "
                "as head, or leave them out."
            )


@mne.verbose
@fill_doc
def make_lead_field(
    info: mne.Info,
    head: Head = "template",
    *,
    trans: Trans = None,
    src: Sources = None,
    montage: Montage = "auto",
    verbose: Verbose = None,
) -> LeadField:
    """Compute the lead field, at infinity, of a recording's scalp electrodes.

    Parameters
    ----------
    info : mne.Info
        The channels.
    %(head)s
    %(montage)s
    %(verbose)s

    Returns
    -------
    lead_field : LeadField
        One row per electrode with a known position, bad ones included. The template
        and BEMs have three columns (x, y, z) per source, in V/(A·m). ``"sphere"`` has
        a unit radius and conductivity.
    """
    cap = Cap(get_info(info), montage)
    return HeadSettings(head, trans, src).compute_lead_field(cap)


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
        return UserSphere(sources, np.asarray(model["r0"], float), model.radius, shells)
    if len(model["surfs"]) != 3:
        raise ValueError(
            "A one-layer BEM has no skull or scalp, so it cannot model EEG. Make one "
            "with mne.make_bem_model(..., conductivity=(0.3, 0.006, 0.3))."
        )
    if "solution" not in model:
        raise ValueError("This BEM is not solved. Pass it to mne.make_bem_solution.")
    if trans is None:
        raise ValueError(
            "A BEM needs trans, the head-to-MRI transform. "
            + choose_wording(
                "If it is already in the head frame, pass trans=mne.Transform('head', "
                "'mri').",
                "Pass its file with --trans.",
            )
        )
    head_to_mri = _read_head_to_mri(trans)
    return UserBem(_read_source_positions(src, head_to_mri), model, head_to_mri)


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
