"""Restoring the reference electrode, which amplifiers do not record."""

from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .._messages import listed
from .._mne_private import append_zero_channels, readable_in_parts
from .._typing import Array, Instance
from ..electrodes._cap import Cap
from ..electrodes._labels import parse_label, site_named
from ..electrodes._roles import find_roles
from ..electrodes._selection import as_rows, label_positions, stored_positions
from ..head._lead_field import is_given
from ._state import was_rereferenced


def info_with_reference(info: mne.Info, name: str) -> mne.Info | None:
    """Return a copy of the Info with the reference electrode; None if it has it."""
    if not isinstance(name, str):
        raise TypeError("recording_ref must be the label of one electrode, like 'FCz'.")
    cap = Cap(info)
    roles, site = cap.roles, site_named(parse_label(name).name)
    if cap.find(name):
        mne.utils.logger.info(f"The reference electrode {name} is already a channel.")
        return None
    if name in info.ch_names:
        raise ValueError(
            f"{name!r} is a channel, but not a scalp electrode. Set its type to EEG."
        )
    if roles.reference not in (None, "REF", site):
        raise ValueError(
            f"Labels such as {listed(roles.scalp[:1])} show another reference than "
            f"recording_ref={name!r}. Correct it or leave it out."
        )
    if was_rereferenced(info):
        raise _too_late(name)

    scratch = mne.EvokedArray(np.zeros((info["nchan"], 1)), info, verbose="error")
    append_zero_channels(scratch, {name: _digitised_reference(info)})
    return scratch.info


def refuse_rereferenced(inst: Instance, name: str) -> None:
    """Refuse to restore a zero channel beside data with another reference."""
    inst = readable_in_parts(inst)
    picks = [n for n in find_roles(inst.info).scalp if n not in inst.info["bads"]]
    if isinstance(inst, mne.io.BaseRaw):
        sample = inst.get_data(picks, stop=min(inst.n_times, 1000))
    elif isinstance(inst, mne.BaseEpochs):
        sample = np.hstack([np.empty((len(picks), 0)), *inst[:2].get_data(picks)])
    else:
        sample = inst.get_data(picks)
    sample = sample[:, np.isfinite(sample).all(axis=0)]
    mean_size = np.linalg.norm(sample.mean(axis=0)) * np.sqrt(len(picks))
    if mean_size < 1e-3 * np.linalg.norm(sample):
        raise _too_late(name)
    # Another electrode as reference is flat, and two of them mirror each other.
    products = (sample @ sample.conj().T).real
    sums = np.diag(products) + np.diag(products)[:, None] + 2 * products
    cancelling = (sums < 1e-10 * np.diag(products).mean()).any(axis=0)
    if cancelling.any():
        raise ValueError(
            f"The data seem to be referenced to {listed(np.array(picks)[cancelling])}, "
            f"so {name} cannot be restored. Leave recording_ref out, or mark a dead "
            "channel as bad."
        )


def position_of(cap: Cap, head: Any, name: str) -> Array:
    """Return where the estimate placed an electrode, in the recording's own frame."""
    if isinstance(head, mne.Forward):
        return stored_positions(head["info"])[name]
    if is_given(head):
        return as_rows(label_positions(cap.scalp)[0], [name])[0]
    electrodes = cap.electrodes
    return electrodes.frame.given(electrodes.upright[electrodes.names.index(name)])


def _digitised_reference(info: mne.Info) -> Array:
    for point in info["dig"] or []:
        if point["kind"] == FIFF.FIFFV_POINT_EEG and point["ident"] == 0:
            return point["r"]
    return np.full(3, np.nan)


def _too_late(name: str) -> ValueError:
    return ValueError(
        f"The data have been re-referenced since {name} was their reference, so it "
        "cannot be restored. Leave recording_ref out, or start from the original file."
    )
