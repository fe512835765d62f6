"""Compare ``recording_ref`` with what a recording's labels and files state."""

import re
from collections.abc import Sequence

from ..._messages import (
    format_error,
    format_option,
    inform,
    is_for_command,
    suppress_info_logs,
    warn,
)
from ..._typing import Instance
from ...electrodes._cap import Cap
from ...electrodes._labels import is_same_electrodes
from ...electrodes._stated_reference import get_label_reference, parse_reference_text
from ...io._source import SourceHeader, read_source_header
from .._record import read_record
from ._recording_ref import RecordingRef, add_reference_electrodes

_NO_SITE = re.compile(r"(?i)\b(av(era)?g|averef|car\b|rest\b)")
_OFF_THE_CAP = re.compile(r"(?i)\b(cms|drl|nose)\b")


def resolve_recording_ref(
    cap: Cap, inst: Instance | None, recording_ref: RecordingRef
) -> RecordingRef:
    """Return the argument, with "auto" replaced by what the recording states, or None.

    Hint at a stated reference that goes unused, and warn if it is contradicted.
    """
    header = read_source_header(inst, at_any_cost=recording_ref == "auto")
    if recording_ref not in (None, "auto"):
        _warn_if_contradicted(cap, header, recording_ref)
        return recording_ref
    try:
        electrodes, place = find_usable_reference(cap, inst, header)
    except ValueError as error:
        if recording_ref:
            warn(
                f"No reference electrode is used: {error}. If you know what the data "
                f"are against, give it as {format_option('recording_ref')}."
            )
        return None
    listed = " and ".join(electrodes)
    are_channels = all(map(cap.find, electrodes))
    if recording_ref is None:
        if not are_channels:
            inform(
                f"By {place}, the data are against {listed}. With "
                f"{format_option('recording_ref', 'auto')}, REST uses that as a "
                "further measurement."
            )
        return None
    # The command logs nothing, and its user must still learn of the outcome.
    tell = warn if is_for_command() else inform
    if are_channels:
        tell(f"The reference is {listed} by {place}, and is already a channel.")
    elif len(electrodes) == 1:
        tell(f"{listed} is restored, as it is the reference by {place}.")
    else:
        tell(f"The data are taken as against {listed}, by {place}.")
    return electrodes[0] if len(electrodes) == 1 else electrodes


def _is_rereferenced(cap: Cap) -> bool:
    """Tell whether MNE or this package has set a reference since the file was made."""
    return bool(read_record(cap.info) or cap.info["custom_ref_applied"])


def _warn_if_contradicted(cap: Cap, header: SourceHeader, given: Sequence[str]) -> None:
    """Warn if the sidecar, or else the file, states another reference than this."""
    if _is_rereferenced(cap) or not header.references:
        return
    names = [given] if isinstance(given, str) else given
    place, text = next(iter(header.references.items()))
    try:
        agrees = is_same_electrodes(parse_reference_text(text), names)
    except ValueError:
        agrees = not (_NO_SITE.search(text) or _OFF_THE_CAP.search(text))
    if not agrees:
        warn(
            f"{format_option('recording_ref')} is {'+'.join(names)}, but {place} is "
            f"{text!r}. If the file is right, the result is wrong: correct the option, "
            "or leave it out."
        )


def find_usable_reference(
    cap: Cap, inst: Instance | None, header: SourceHeader
) -> tuple[list[str], str]:
    """Return the electrodes that a recording states as its reference, and where.

    Raise a ValueError with a phrase that says why there are none that could be used.
    """
    if _is_rereferenced(cap):
        raise ValueError("the data have been re-referenced since they were recorded")
    electrodes, place = _find_stated_reference(cap, header)
    try:
        with suppress_info_logs():
            extended, reference = add_reference_electrodes(cap, inst, electrodes)
            if reference and not set(reference.electrodes) <= set(extended.identified):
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
            if _NO_SITE.search(text) or not from_labels:
                raise ValueError(f"{place} is {text!r}, and {error}") from error
    if not from_labels:
        raise ValueError(
            "the labels name none, and there is no BIDS sidecar or header that does "
            "(epochs no longer know the file that they were cut from)"
        )
    return from_labels, f"labels such as {cap.scalp[0]!r}"
