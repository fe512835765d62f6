"""Find the recording reference in labels and files, for ``recording_ref="auto"``."""

import re
from contextlib import suppress

from ..._messages import (
    MessageLog,
    format_error,
    format_option,
    inform,
    is_for_command,
    suppress_info_logs,
    warn,
)
from ..._typing import Instance
from ...electrodes._cap import Cap
from ...electrodes._stated_reference import get_label_reference, parse_reference_text
from ...io._source import SourceHeader, read_source_header
from .._info import get_stated_reference
from ._recording_ref import RecordingRef, add_reference_electrodes


def resolve_recording_ref(
    cap: Cap, inst: Instance | None, recording_ref: RecordingRef
) -> RecordingRef:
    """Return the argument, with "auto" replaced by what the recording states.

    A stated reference that cannot be used gives None. The outcome is logged.
    """
    if not (isinstance(recording_ref, str) and recording_ref == "auto"):
        return recording_ref
    # The command logs nothing, and its user must still learn of the outcome.
    tell = warn if is_for_command() else inform
    header = read_source_header(inst, at_any_cost=True)
    try:
        electrodes, place = _find_usable_reference(cap, inst, header)
    except ValueError as error:
        tell(f"No reference electrode is used: {error}.")
        return None
    if len(electrodes) == 1:
        tell(f"{electrodes[0]} is restored, as it is the reference by {place}.")
        return electrodes[0]
    tell(f"The data are taken as against {' and '.join(electrodes)}, by {place}.")
    return electrodes


def hint_recording_ref(cap: Cap, inst: Instance | None) -> None:
    """Log that ``recording_ref`` would help, if the recording states its reference."""
    with suppress(ValueError):
        electrodes, place = _find_usable_reference(cap, inst, read_source_header(inst))
        inform(
            f"By {place}, the data are against {' and '.join(electrodes)}. With "
            f"{format_option('recording_ref', 'auto')}, REST uses that as a further "
            "measurement."
        )


def _find_usable_reference(
    cap: Cap, inst: Instance | None, header: SourceHeader
) -> tuple[list[str], str]:
    """Return the electrodes that a recording states as its reference, and where.

    Raise a ValueError with a phrase that says why there are none that could be used.
    """
    if get_stated_reference(cap.info) or cap.info["custom_ref_applied"]:
        raise ValueError("the data have been re-referenced since they were recorded")
    electrodes, place = _find_stated_reference(cap, header)
    try:
        with MessageLog(hold=True), suppress_info_logs():
            extended, reference = add_reference_electrodes(cap, inst, electrodes)
            if reference is None:
                raise ValueError(f"{'+'.join(electrodes)} is already a channel")
            if not set(reference.electrodes) <= set(extended.identified):
                raise ValueError("its place is unknown")
    except ValueError as error:
        why = format_error(error).partition(". ")[0].rstrip(".")
        raise ValueError(f"despite {place}, {why[0].lower()}{why[1:]}") from error
    return electrodes, place


def _find_stated_reference(cap: Cap, header: SourceHeader) -> tuple[list[str], str]:
    """Return the electrodes that the file or the labels name, and where they do.

    The most recent statement decides, since labels often outlive a re-referencing.
    """
    from_labels = get_label_reference(cap.roles)
    for place, text in header.references.items():
        try:
            return parse_reference_text(text), f"{place} {text!r}"
        except ValueError as error:
            says_other = re.search(r"(?i)\b(av(era)?g|averef|car\b|rest\b)", text)
            if says_other or not from_labels:
                raise ValueError(f"{place} is {text!r}, and {error}") from error
    if not from_labels:
        raise ValueError(
            "the labels name none, and there is no BIDS sidecar or header that does"
        )
    return from_labels, f"labels such as {cap.scalp[0]!r}"
