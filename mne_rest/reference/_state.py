"""What a recording carries besides its samples: projectors and its description."""

import re

import mne
import numpy as np
from mne.io.constants import FIFF

from .._messages import listed
from .._mne_private import mark_rereferenced
from .._typing import Array, Instance
from .._version import __version__
from ..electrodes._roles import eeg_channels

_OUR_LINE = re.compile(r"\n?^EEG reference: .* \(mne_rest [^)]+\)$", re.MULTILINE)


def check_rereferenceable(inst: Instance) -> None:
    """Refuse data that are not linear in the potentials."""
    if isinstance(inst, mne.Evoked) and inst.kind == "standard_error":
        raise ValueError(
            "A standard error cannot be re-referenced. Re-reference the epochs and "
            "compute it again."
        )


def _is_average(proj: mne.Projection) -> bool:
    by_name = re.fullmatch(r"Average .* reference", proj["desc"])
    return proj["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF or bool(by_name)


def _vectors(proj: mne.Projection, names: list[str]) -> Array:
    """Return a projector's vectors over the given channels, one per row."""
    columns = dict(zip(proj["data"]["col_names"], proj["data"]["data"].T, strict=True))
    absent = np.zeros(proj["data"]["nrow"])
    return np.array([columns.get(name, absent) for name in names], dtype=float).T


def average_projectors(info: mne.Info) -> list[int]:
    """Return the indices of the EEG average-reference projectors."""
    eeg = eeg_channels(info)
    return [
        index
        for index, proj in enumerate(info["projs"])
        if _is_average(proj) and _vectors(proj, eeg).any()
    ]


def check_projectors(info: mne.Info, names: list[str]) -> Array:
    """Refuse projectors that would spoil a new reference of these channels.

    Returns the vectors already projected out, apart from the average.
    """
    good = [name for name in names if name not in info["bads"]]
    other_types = list(set(info.ch_names) - set(eeg_channels(info)))
    applied = [np.empty((0, len(good)))]
    for proj in info["projs"]:
        vectors, title = _vectors(proj, good), listed([proj["desc"]])
        if not vectors.any():
            continue
        if _is_average(proj):
            if not proj["active"] and _vectors(proj, other_types).any():
                raise ValueError(
                    f"The projector {title} joins EEG with other channel types. "
                    "Remove it with del_proj first."
                )
            continue
        if not proj["active"]:
            raise ValueError(
                f"The EEG projector {title} was made for the old reference and is not "
                "applied. Remove it with del_proj, re-reference, and compute it again."
            )
        # MNE applies active projectors again when epoching. One whose vectors sum to
        # zero then does nothing; any other would change the new reference.
        means = np.abs(vectors.mean(axis=1))
        if (means > 1e-4 * vectors.std(axis=1)).any():
            raise ValueError(
                f"The applied EEG projector {title} has mixed the old reference into "
                "the channels unevenly. Re-reference before applying it, or compute "
                "it on average-referenced data."
            )
        applied.append(vectors)
    return np.vstack(applied)


def was_rereferenced(info: mne.Info) -> bool:
    """Tell whether the Info shows that the recording reference has been replaced."""
    averaged = any(info["projs"][i]["active"] for i in average_projectors(info))
    return averaged or bool(_OUR_LINE.search(info["description"] or ""))


def record_reference(inst: Instance, summary: str) -> None:
    """Note a new reference, and drop the average projector that would undo it."""
    obsolete = average_projectors(inst.info)
    if obsolete:
        mne.utils.logger.info("Removing the average EEG reference projector.")
    mark_rereferenced(inst, obsolete)
    own_text = _OUR_LINE.sub("", inst.info["description"] or "")
    line = f"EEG reference: {summary} (mne_rest {__version__})"
    inst.info["description"] = f"{own_text}\n{line}" if own_text else line


def loaded(inst: Instance, copy: bool) -> Instance:
    """Return the instance or a copy, with its samples in memory."""
    inst = inst.copy() if copy else inst
    return inst if inst.preload else inst.load_data()
