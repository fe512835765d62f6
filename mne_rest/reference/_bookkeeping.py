"""What a recording carries besides its samples: projectors and its description."""

import re
from typing import NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF

from .._checks import check_instance
from .._messages import format_names
from .._mne_private import copy_state, load_if_mixed_rates, mark_rereferenced
from .._typing import Array, Instance
from .._version import __version__
from ..electrodes._roles import get_eeg_names

_OUR_LINE = re.compile(r"\n?^EEG reference: .* \(mne_rest [^)]+\)$", re.MULTILINE)


class Summary(NamedTuple):
    """What a reference is. ``head`` is the model of any kind of REST."""

    name: str
    settings: str = ""
    head: str | None = None

    def __str__(self) -> str:
        return f"{self.name}, {self.settings}" if self.settings else self.name


def check_rereferenceable(inst: Instance) -> None:
    """Refuse all but Raw, Epochs and Evoked that are linear in the potentials."""
    check_instance(inst)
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


def _sums_to_zero(vectors: Array) -> bool:
    return bool(
        (np.abs(vectors.sum(axis=1)) <= 1e-4 * np.abs(vectors).sum(axis=1)).all()
    )


def check_projectors(info: mne.Info, names: list[str]) -> Array:
    """Refuse projectors that would spoil a new reference of these channels.

    Returns the vectors that the good channels are free of, apart from the average.
    """
    good = [name for name in names if name not in info["bads"]]
    other_types = list(set(info.ch_names) - set(get_eeg_names(info)))
    applied = [np.empty((0, len(good)))]
    for proj in info["projs"]:
        vectors = _vectors(proj, good)
        title = format_names([proj["desc"]])
        if not vectors.any():
            continue
        if _is_average(proj):
            if not proj["active"] and _vectors(proj, other_types).any():
                raise ValueError(
                    f"The projector {title} joins EEG with other channel types. "
                    "Remove it with del_proj first."
                )
        elif not proj["active"]:
            raise ValueError(
                f"The EEG projector {title} was made for the old reference and is not "
                "applied. Remove it with del_proj, re-reference, and compute it again."
            )
        elif not _sums_to_zero(proj["data"]["data"]):
            raise ValueError(
                f"The applied EEG projector {title} has mixed the old reference into "
                "the channels unevenly. Re-reference before applying it, or compute "
                "it on average-referenced data."
            )
        elif _sums_to_zero(vectors):
            applied.append(vectors)
    return np.vstack(applied)


def check_common_reference(info: mne.Info) -> None:
    """Refuse data that this package has given a different reference per channel."""
    if local := re.search("contralateral|Hjorth", stated_reference(info)):
        raise ValueError(
            f"By info['description'] these data have the {local[0]} reference, which "
            "differs from channel to channel. Start from the data before that step."
        )


def stated_reference(info: mne.Info) -> str:
    """Return what this package has last written of the reference, if anything."""
    line = _OUR_LINE.search(info["description"] or "")
    return line[0].strip().removeprefix("EEG reference: ") if line else ""


def was_rereferenced(info: mne.Info) -> bool:
    """Tell whether the Info shows that the recording reference has been replaced."""
    averaged = any(
        proj["active"]
        and _is_average(proj)
        and _vectors(proj, get_eeg_names(info)).any()
        for proj in info["projs"]
    )
    return averaged or bool(stated_reference(info))


def record_reference(inst: Instance, summary: Summary, common: bool = True) -> None:
    """Note a new reference, and drop the projectors that would change it.

    MNE applies projectors again when epoching. That is harmless only after a
    ``common`` reference, and for vectors that sum to zero over the good channels.
    """
    info = inst.info
    obsolete = []
    good = [name for name in get_eeg_names(info) if name not in info["bads"]]
    for index, proj in enumerate(info["projs"]):
        vectors = _vectors(proj, good)
        if vectors.any() and not (common and _sums_to_zero(vectors)):
            mne.utils.logger.info(f"Removing the projector {proj['desc']!r}.")
            obsolete.append(index)
    mark_rereferenced(inst, obsolete)
    own_text = _OUR_LINE.sub("", inst.info["description"] or "")
    line = f"EEG reference: {summary} (mne_rest {__version__})"
    inst.info["description"] = f"{own_text}\n{line}" if own_text else line


def loaded(inst: Instance, copy: bool) -> Instance:
    """Return data to work on: a copy if asked for, or if they must first be loaded."""
    if inst.preload:
        return inst.copy() if copy else inst
    readable = load_if_mixed_rates(inst)
    return (inst.copy() if readable is inst else readable).load_data()


def delivered(inst: Instance, result: Instance, copy: bool) -> Instance:
    """Return the finished copy, or the instance with its state."""
    return result if copy or result is inst else copy_state(inst, result)
