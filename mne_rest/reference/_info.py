"""Keep a recording's Info true to its reference: projectors and description."""

import json
import re
from contextlib import suppress
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF

from .._checks import check_instance
from .._messages import format_names
from .._mne_private import mark_rereferenced
from .._typing import Array, Instance
from .._version import __version__
from ..electrodes._roles import get_eeg_names

_CHANNEL_SPECIFIC = "contralateral|Hjorth|channel-specific"
_OUR_LINE = re.compile(r"\n?^EEG reference: .* \(mne_rest .+\)$", re.MULTILINE)


class ReferenceDescription(NamedTuple):
    """The name and settings of a reference.

    ``head`` is set for any kind of REST, and ``n_electrodes`` is the number that REST
    was computed from, where that is known.
    """

    name: str
    settings: str = ""
    head: str | None = None
    n_electrodes: int | None = None

    def __str__(self) -> str:
        return f"{self.name}, {self.settings}" if self.settings else self.name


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


def check_projectors(info: mne.Info, names: list[str]) -> Array:
    """Refuse projectors that would spoil a new reference of these channels.

    Returns the vectors that the good channels are free of, apart from the average.
    """
    good = [name for name in names if name not in info["bads"]]
    other_types = list(set(info.ch_names) - set(get_eeg_names(info)))
    applied = [np.empty((0, len(good)))]
    for proj in info["projs"]:
        vectors = _get_projector_vectors(proj, good)
        title = format_names([proj["desc"]])
        if not vectors.any():
            continue
        if _is_average_projector(proj):
            if not proj["active"] and _get_projector_vectors(proj, other_types).any():
                raise ValueError(
                    f"The projector {title} joins EEG with other channel types. "
                    "Remove it first, with MNE's del_proj."
                )
        elif not proj["active"]:
            raise ValueError(
                f"The EEG projector {title} was made for the old reference and is not "
                "applied. Remove it with MNE's del_proj, re-reference, and compute it "
                "again."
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
    """Raise if this package has given the data a reference that differs by channel."""
    if local := re.search(_CHANNEL_SPECIFIC, get_stated_reference(info)):
        raise ValueError(
            f"By info['description'] these data have the {local[0]} reference, which "
            "differs from channel to channel. Start from the data before that step."
        )


def get_stated_reference(info: mne.Info) -> str:
    """Return the reference that this package last recorded in the Info, if any."""
    line = _OUR_LINE.search(info["description"] or "")
    if not line:
        return ""
    return re.sub(r"; \{.*\}\)$", ")", line[0].strip().removeprefix("EEG reference: "))


def get_stated_details(info: mne.Info) -> dict[str, Any]:
    """Return the details that were recorded with the reference, such as its bads."""
    line = _OUR_LINE.search(info["description"] or "")
    details = re.search(r"\(mne_rest [^;]+; (\{.*\})\)$", line[0]) if line else None
    with suppress(ValueError):  # The user may have edited the description.
        return json.loads(details[1]) if details else {}
    return {}


def has_average_projector(info: mne.Info) -> bool:
    """Tell whether an average-reference projector has been applied to the EEG."""
    return any(
        proj["active"]
        and _is_average_projector(proj)
        and _get_projector_vectors(proj, get_eeg_names(info)).any()
        for proj in info["projs"]
    )


def record_reference(
    inst: Instance,
    description: ReferenceDescription,
    common: bool = True,
    channel_specific: bool = False,
    details: dict[str, Any] | None = None,
) -> None:
    """Note a new reference, and drop the projectors that would change it.

    MNE applies projectors again when epoching. That is harmless only after a
    ``common`` reference, and for vectors that sum to zero over the good channels. A
    ``channel_specific`` reference is marked, so that no later call takes it for common.
    ``details`` follow the version as JSON, for :func:`get_stated_details`.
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
    own_text = _OUR_LINE.sub("", inst.info["description"] or "")
    text = str(description)
    if channel_specific and not re.search(_CHANNEL_SPECIFIC, text):
        text += ", channel-specific"
    suffix = f"; {json.dumps(details)}" if details else ""
    line = f"EEG reference: {text} (mne_rest {__version__}{suffix})"
    inst.info["description"] = f"{own_text}\n{line}" if own_text else line


def make_one_sample_raw(info: mne.Info) -> mne.io.RawArray:
    """Return a Raw of one zero sample, on which to work out changes to an Info."""
    return mne.io.RawArray(np.zeros((info["nchan"], 1)), info.copy(), verbose="error")
