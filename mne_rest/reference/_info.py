"""Keep a recording's Info true to its reference: projectors and description."""

import re
from collections.abc import Iterable

import mne
import numpy as np
from mne.io.constants import FIFF

from .._checks import check_instance
from .._global_state import silence_mne
from .._messages import choose_wording, format_names
from .._mne_private import mark_rereferenced
from .._typing import Array, Instance
from ..electrodes._roles import get_eeg_names
from ._record import ReferenceDescription, read_record, write_record


def check_rereferenceable(inst: Instance) -> None:
    """Raise unless given Raw, Epochs or Evoked that are linear in the potentials."""
    check_instance(inst)
    if isinstance(inst, mne.Evoked) and inst.kind == "standard_error":
        raise ValueError(
            "A standard error cannot be re-referenced. Re-reference the epochs and "
            "compute it again."
        )


def _is_average_projector(proj: mne.Projection) -> bool:
    """Tell whether a projector applies the average reference."""
    by_name = re.fullmatch(r"Average .* reference", proj["desc"])
    return proj["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF or bool(by_name)


def _get_projector_vectors(proj: mne.Projection, names: list[str]) -> Array:
    """Return a projector's vectors over the given channels, one per row."""
    columns = dict(zip(proj["data"]["col_names"], proj["data"]["data"].T, strict=True))
    absent = np.zeros(proj["data"]["nrow"])
    return np.array([columns.get(name, absent) for name in names], dtype=float).T


def _sums_to_zero(vectors: Array) -> bool:
    """Tell whether each row sums to zero, so that no common reference affects it."""
    return bool(
        (np.abs(vectors.sum(axis=1)) <= 1e-4 * np.abs(vectors).sum(axis=1)).all()
    )


def list_ssp(info: mne.Info, names: list[str]) -> list[mne.Projection]:
    """Return the projectors on these channels, apart from the average reference."""
    return [
        proj
        for proj in info["projs"]
        if _get_projector_vectors(proj, names).any() and not _is_average_projector(proj)
    ]


def find_projected_vectors(info: mne.Info, names: list[str]) -> Array:
    """Return the vectors that channels are free of under every common reference."""
    applied = [
        _get_projector_vectors(proj, names)
        for proj in list_ssp(info, names)
        if proj["active"] and _sums_to_zero(proj["data"]["data"])
    ]
    return np.vstack([np.empty((0, len(names))), *filter(_sums_to_zero, applied)])


def check_projectors(info: mne.Info, names: list[str]) -> None:
    """Refuse projectors that would spoil a new reference of these channels."""
    record = read_record(info)
    has_rest = record and record.is_rest  # A projector has then mixed in no reference.
    for proj in list_ssp(info, [name for name in names if name not in info["bads"]]):
        title = format_names([proj["desc"]])
        if not proj["active"]:
            raise ValueError(
                f"The EEG projector {title} was made for the old reference and is not "
                "applied. "
                + choose_wording(
                    "Remove it with MNE's del_proj, re-reference, and compute it "
                    "again.",
                    "The command cannot remove it. Do so with MNE's del_proj, and save "
                    "the file.",
                )
            )
        if not (has_rest or _sums_to_zero(proj["data"]["data"])):
            raise ValueError(
                f"The applied EEG projector {title} has mixed the old reference into "
                "the channels unevenly. Re-reference before applying it, or compute "
                "it on average-referenced data."
            )
    other_types = list(set(info.ch_names) - set(get_eeg_names(info)))
    for proj in filter(_is_average_projector, info["projs"]):
        sides = (_get_projector_vectors(proj, each) for each in (names, other_types))
        if not proj["active"] and all(side.any() for side in sides):
            raise ValueError(
                f"The projector {format_names([proj['desc']])} joins EEG with other "
                "channel types. Remove it first, with MNE's del_proj."
            )


def check_common_reference(info: mne.Info) -> None:
    """Raise if this package has given the data a reference that differs by channel."""
    if (record := read_record(info)) and record.is_channel_specific:
        raise ValueError(
            f"By info['description'] these data have the {record.name} reference, "
            "which differs from channel to channel. Start from the data before that "
            "step."
        )


def has_average_projector(info: mne.Info) -> bool:
    """Tell whether an average-reference projector has been applied to the EEG."""
    return any(
        proj["active"]
        and _is_average_projector(proj)
        and _get_projector_vectors(proj, get_eeg_names(info)).any()
        for proj in info["projs"]
    )


def record_reference(
    inst: Instance, description: ReferenceDescription, common: bool = True
) -> None:
    """Note a new reference, and drop the projectors that would change it.

    MNE applies projectors again when epoching. That is harmless only after a
    ``common`` reference, and for vectors that sum to zero over the good channels.
    """
    info = inst.info
    obsolete = []
    good = [name for name in get_eeg_names(info) if name not in info["bads"]]
    for index, proj in enumerate(info["projs"]):
        vectors = _get_projector_vectors(proj, good)
        if vectors.any() and not (common and _sums_to_zero(vectors)):
            mne.utils.logger.info(f"Removing the projector {proj['desc']!r}.")
            obsolete.append(index)
    mark_rereferenced(inst, obsolete)
    write_record(inst.info, description)


def copy_with_bads(info: mne.Info, names: Iterable[str]) -> mne.Info:
    """Return a copy in which those of the names that it has are marked as bad too."""
    bads = {*info["bads"], *names}
    info = info.copy()
    info["bads"] = [name for name in info.ch_names if name in bads]
    return info


def make_one_sample_raw(info: mne.Info) -> mne.io.RawArray:
    """Return a Raw of one zero sample, on which to work out changes to an Info."""
    with silence_mne():
        return mne.io.RawArray(np.zeros((info["nchan"], 1)), info.copy())
