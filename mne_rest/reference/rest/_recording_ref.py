"""Find out what the data were recorded against, check it, and use its electrodes."""

import re
from collections.abc import Callable, Sequence
from itertools import compress
from typing import TypeAlias

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._messages import (
    choose_wording,
    format_error,
    format_names,
    format_option,
    inform,
    is_for_command,
    suppress_info_logs,
    warn,
)
from ..._mne_private import add_dig_points, append_zero_channels, was_flagged_by_mne
from ..._typing import Array, Instance
from ...electrodes._cap import Cap
from ...electrodes._labels import (
    identify_electrode,
    is_same_electrodes,
    look_up_site,
    parse_label,
)
from ...electrodes._name_matching import find_indices, match_names
from ...electrodes._placement import (
    check_electrode_count,
    get_stored_positions,
    stack_positions,
)
from ...electrodes._position_repair import find_known_positions
from ...electrodes._stated_reference import get_label_reference, parse_reference_text
from ...io._source import SourceHeader, read_source_header
from .._info import has_average_projector
from .._record import read_record
from ..quality._reference_in_data import find_reference_channels, has_zero_sum
from ..quality._sampling import read_excerpt
from ._applied import find_applied_rest
from ._model import RecordingReference

_NO_SITE = re.compile(r"(?i)\b(av(era)?g|averef|car\b|rest\b)")
_OFF_THE_CAP = re.compile(r"(?i)\b(cms|drl|nose)\b")
RecordingRef: TypeAlias = str | Sequence[str] | None
PositionFinder: TypeAlias = Callable[[str], Array | None]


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


def check_recording_ref(recording_ref: object) -> str | list[str] | None:
    """Return the argument as None, one label, or a list of distinct labels."""
    if recording_ref is None:
        return None
    if isinstance(recording_ref, str):
        if "+" not in recording_ref:
            return recording_ref
        recording_ref = [name.strip() for name in recording_ref.split("+")]
    is_list = isinstance(recording_ref, list | tuple | np.ndarray)
    names = list(np.ravel(np.array(recording_ref, object))) if is_list else []
    if not (names and all(isinstance(name, str) and name for name in names)):
        raise TypeError(
            "recording_ref must be one electrode, like 'FCz', a list of electrodes, "
            f"like ['M1', 'M2'], or 'auto', not {recording_ref!r}."
        )
    if len(set(map(identify_electrode, names))) < len(names):
        raise ValueError(
            f"{format_option('recording_ref')} names an electrode twice: "
            f"{format_names(names)}."
        )
    return [str(name) for name in names]


def add_reference_electrodes(
    cap: Cap,
    inst: Instance | None,
    recording_ref: RecordingRef,
    find_position: PositionFinder | None = None,
) -> tuple[Cap, RecordingReference | None]:
    """Return the cap with its unrecorded reference electrodes, and their description.

    If all of them are channels, the cap is returned as it is, with None. Raise if the
    recording shows another reference. ``find_position`` may give an electrode's
    position in metres.
    """
    if recording_ref is None:
        return cap, None
    names = [recording_ref] if isinstance(recording_ref, str) else list(recording_ref)
    channels = [_find_channel(cap, name) for name in names]
    if all(channels) and (len(names) == 1 or cap.drop_bads(channels) == channels):
        mne.utils.logger.info(f"The reference {'+'.join(names)} is already a channel.")
        return cap, None
    electrodes = [
        channel or name for name, channel in zip(names, channels, strict=True)
    ]
    absent = [name for name in electrodes if name not in cap.scalp]
    check_electrode_count(len(cap.drop_bads(cap.scalp)) + len(absent))
    check_recorded_against(cap, inst, electrodes)
    warn_if_rereferenced(cap.info, electrodes)
    unrecorded = [n for n in electrodes if n in absent or n in cap.info["bads"]]
    reference = RecordingReference(tuple(electrodes), tuple(unrecorded))
    if len(electrodes) == len(absent) == 2:
        reference = _add_difference_channel(cap, reference)
    if not absent:
        return cap, reference
    positions = {}
    for name in absent:
        position = find_position(name) if find_position else None
        if position is None and len(electrodes) == 1:
            position = _get_digitised_reference(cap.info)
        positions[name] = np.full(3, np.nan) if position is None else position
    scratch = mne.EvokedArray(
        np.zeros((cap.info["nchan"], 1)), cap.info, verbose="error"
    )
    append_zero_channels(scratch, positions, cap.scalp[0])
    return Cap(scratch.info, cap.montage, absent, cap.rereferences_unplaced), reference


def check_recorded_against(
    cap: Cap, inst: Instance | None, electrodes: Sequence[str]
) -> None:
    """Raise if the labels, history, file or data show a reference but this one."""
    name = "+".join(electrodes)
    sites = set(map(identify_electrode, electrodes))
    allowed = sites if len(sites) == 1 else {"LINKED"}
    if cap.roles.reference not in {None, "REF", *allowed}:
        raise ValueError(
            f"Labels such as {format_names(cap.scalp[:1])} show another reference than "
            f"{name}. Correct {format_option('recording_ref')} or leave it out."
        )
    record = read_record(cap.info)
    is_stated = record and is_same_electrodes(record.name.split(" and "), electrodes)
    if inst is not None and (applied := find_applied_rest(inst)):
        record = applied
    if (record and not is_stated) or has_average_projector(cap.info):
        raise _make_rereferenced_error(name, bool(record and record.is_rest))
    if inst is not None:
        check_excerpt(read_excerpt(inst, cap.scalp), cap, electrodes)


def warn_if_rereferenced(info: mne.Info, electrodes: Sequence[str]) -> None:
    """Warn if MNE has set a reference, which may not be these electrodes."""
    if was_flagged_by_mne(info) or (
        info["custom_ref_applied"] and not read_record(info)
    ):
        warn(
            "MNE has re-referenced these data before. The result is right only if "
            f"their reference is now {'+'.join(electrodes)}. If it is not, leave "
            f"{format_option('recording_ref')} out, or start from the original file."
        )


def check_excerpt(excerpt: Array, cap: Cap, electrodes: Sequence[str]) -> None:
    """Raise if samples of the scalp channels show a reference but these electrodes."""
    name = "+".join(electrodes)
    good = cap.drop_bads(cap.scalp)
    of_good = excerpt[find_indices(cap.scalp, good)]
    # Channels may have been marked as bad before an average, or since.
    if has_zero_sum(excerpt) or has_zero_sum(of_good):
        raise _make_rereferenced_error(name)
    shown = list(compress(good, find_reference_channels(of_good)))
    if shown and not is_same_electrodes(shown, electrodes):
        raise ValueError(
            f"The data seem to be referenced to {format_names(shown)}, so {name} "
            f"cannot be restored. Leave {format_option('recording_ref')} out, or mark "
            "a dead channel as bad."
        )


def restore_reference_channel(
    inst: Instance, cap: Cap, channels: dict[str, Array]
) -> None:
    """Add the reference electrode to loaded data, as a whole channel of zeros."""
    like = cap.drop_bads(cap.scalp)[0]
    stored = get_stored_positions(inst.info)
    others = [name for name in cap.scalp if name not in channels]
    if not find_known_positions(stack_positions(stored, others)).any():
        # MNE's plots take one position as a sign that all channels have theirs.
        channels = dict.fromkeys(channels, stored[like])
    append_zero_channels(inst, channels, like)
    add_dig_points(inst.info, list(channels))


def _find_channel(cap: Cap, name: str) -> str:
    """Return the scalp channel of a reference electrode, or "" if it has none."""
    if parse_label(name).reference not in (None, "REF") and name not in cap.scalp:
        example = choose_wording('recording_ref=["A1", "A2"]', "--recording-ref A1 A2")
        raise ValueError(
            f"The reference {name!r} is not one electrode. For linked electrodes, "
            f"name each of them, as in {example}."
        )
    if channel := cap.find(name):
        return channel
    others = [
        each
        for each in cap.info.ch_names
        if each not in cap.scalp and not look_up_site(parse_label(each).reference or "")
    ]
    if other := match_names(name, others):
        raise ValueError(
            f"{other[0]!r} is a channel, but not a scalp electrode. Set its type to "
            "EEG if it is one, or else rename it."
        )
    return ""


def _add_difference_channel(
    cap: Cap, reference: RecordingReference
) -> RecordingReference:
    """Return a linked pair with the good channel that holds its difference, if any."""
    by_site = {identify_electrode(name): name for name in reference.electrodes}
    for channel in cap.drop_bads(list(cap.roles.other)):
        label = parse_label(channel)
        ends = [
            identify_electrode(label.name),
            identify_electrode(label.reference or ""),
        ]
        if set(ends) == set(by_site):
            electrodes = tuple(by_site[site] for site in ends)
            return RecordingReference(electrodes, electrodes, channel)
    return reference


def _get_digitised_reference(info: mne.Info) -> Array | None:
    """Return the digitised position of the reference electrode, if there is one."""
    for point in info["dig"] or []:
        if point["kind"] == FIFF.FIFFV_POINT_EEG and point["ident"] == 0:
            return point["r"]
    return None


def _make_rereferenced_error(name: str, has_rest: bool = False) -> ValueError:
    """Return the error for data whose recording reference has been replaced."""
    fix = f"Leave {format_option('recording_ref')} out, or start"
    if has_rest:
        fix = "They have been given REST. To give them another, start"
    return ValueError(
        f"The data have been re-referenced since {name} was their reference, so it "
        f"cannot be restored. {fix} from the original file."
    )
