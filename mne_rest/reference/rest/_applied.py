"""Find the REST that a recording has been given, and check it against the samples."""

from collections.abc import Sequence
from dataclasses import replace

from ..._messages import format_count, format_names, inform, warn
from ..._mne_private import was_flagged_by_mne
from ..._typing import Instance
from ...electrodes._cap import Cap
from ...electrodes._labels import identify_electrode, is_same_electrodes
from ...io._source import read_source_header
from .._estimator import DEFAULT_REG
from .._info import has_average_projector
from .._record import ReferenceDescription, parse_description, read_record
from ..quality._reference_in_data import (
    admits_weights,
    is_referenced_to_electrodes,
)
from ..quality._sampling import read_excerpt

_REPLACED = "another reference has been set since"
REFUTED = "the samples no longer fit it"
IN_DOUBT = "MNE may have set another reference since"
DEFAULT_REST = ReferenceDescription("REST", head="template", reg=DEFAULT_REG)
_SETTINGS = {
    "head": "head model",
    "reg": "reg",
    "prior": "prior",
    "recording_ref": "recording reference",
    "montage": "montage",
}


def find_applied_rest(inst: Instance) -> ReferenceDescription | None:
    """Return the REST that a recording's Info, or else its file, states."""
    if record := read_record(inst.info):
        return record if record.is_rest else None
    for text in read_source_header(inst).references.values():
        if (stated := parse_description(text)).is_rest:
            return replace(stated, bads=tuple(inst.info["bads"]))
    return None


def is_same_recording_ref(applied: ReferenceDescription, wanted: Sequence[str]) -> bool:
    """Tell whether a ``recording_ref`` is "auto", or the one that REST has used."""
    names = [wanted] if isinstance(wanted, str) else wanted
    used = (applied.recording_ref or "").split("+")
    return names == ["auto"] or is_same_electrodes(names, used)


def find_change(applied: ReferenceDescription, cap: Cap, inst: Instance) -> str:
    """Return a phrase for what has outdated the applied REST, or "" if nothing has.

    The samples decide if all of REST's electrodes are still there. Otherwise they can
    only show another reference, and MNE's flag leaves the matter ``IN_DOUBT``.
    """
    excerpt = read_excerpt(inst, cap.drop_bads(cap.scalp))
    if has_average_projector(inst.info) or is_referenced_to_electrodes(excerpt):
        return _REPLACED
    present = _list_remaining(applied, cap)
    good = cap.drop_bads(present)
    if applied.n_electrodes and not _count_missing(applied, good):
        holds = applied.norm is None or admits_weights(excerpt, applied.norm)
        return "" if holds else REFUTED
    if marked := [name for name in present if name not in good]:
        return f"{format_names(marked)} has been marked as bad since"
    return IN_DOUBT if was_flagged_by_mne(inst.info) else ""


def _list_remaining(applied: ReferenceDescription, cap: Cap) -> list[str]:
    """Return a cap's electrodes, without those that were bad when REST was applied."""
    were_bad = set(map(identify_electrode, applied.bads))
    return [name for name in cap.identified if identify_electrode(name) not in were_bad]


def _count_missing(applied: ReferenceDescription, channels: list[str]) -> int:
    """Return how many of REST's electrodes there are beyond these channels."""
    linked = applied.recording_ref.split("+") if applied.recording_ref else []
    known = set(map(identify_electrode, channels))
    n_unrecorded = sum(identify_electrode(name) not in known for name in linked)
    return max(0, (applied.n_electrodes or 0) - n_unrecorded - len(channels))


def list_losses(
    applied: ReferenceDescription, new: ReferenceDescription, cap: Cap
) -> list[str]:
    """Name what the applied REST had, and a new one for this cap does not have."""
    if applied.head is None:
        return ["its settings, which are unknown"]
    if applied.prior == "adaptive":  # Its reg was learnt, and not chosen.
        applied = replace(applied, reg=new.reg)
    losses = [
        f"its {title} ({getattr(applied, key)})"
        for key, title in _SETTINGS.items()
        if getattr(applied, key) != getattr(new, key) == getattr(DEFAULT_REST, key)
    ]
    if count := _count_missing(applied, _list_remaining(applied, cap)):
        losses.append(f"the {format_count(count, 'electrode')} dropped since")
    return losses


def warn_if_rest_is_replaced(
    applied: ReferenceDescription, new: ReferenceDescription, cap: Cap, inst: Instance
) -> None:
    """Say what a new REST would lose of the one that a recording still has."""
    if find_change(applied, cap, inst) == _REPLACED:
        return
    text = f"The data already have {applied}, which this replaces."
    if losses := list_losses(applied, new, cap):
        warn(
            f"{text} That loses {' and '.join(losses)}. To keep the first REST, "
            "start from the original data and apply it only once."
        )
    else:
        inform(text)
