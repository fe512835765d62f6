"""Find out what the data were recorded against, check it, and use its electrodes."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import compress
from typing import TypeAlias

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._global_state import silence_mne, suppress_info_logs
from ..._messages import (
    choose_wording,
    format_error,
    format_names,
    format_option,
    inform,
    is_for_command,
    warn,
)
from ..._mne_private import add_dig_points, append_zero_channels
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
from ...electrodes._stated_reference import MASTOID_PAIRS, parse_reference_text
from ..quality._reference_in_data import find_reference_channels, has_zero_sum
from ..quality._sampling import read_excerpt
from ._model import ReferenceElectrodes
from ._recording import Recording
from ._settings import RecordingRef, check_recording_ref
from ._state import NO_SITE, Status

_OFF_THE_CAP = re.compile(r"(?i)\b(cms|drl|nose)\b")
PositionFinder: TypeAlias = Callable[[str], Array | None]


def resolve_recording_ref(
    recording: Recording, recording_ref: RecordingRef
) -> RecordingRef:
    """Return the argument, with "auto" replaced by what the recording states, or None.

    Hint at a stated reference that goes unused, and warn if it is contradicted.
    """
    if recording_ref not in (None, "auto"):
        _warn_if_contradicted(recording, recording_ref)
        return recording_ref
    if problem := _explain_unusable(recording):
        if recording_ref:
            warn(
                f"No reference electrode is used: {problem}. If you know what the data "
                f"are against, give it as {format_option('recording_ref')}."
            )
        return None
    electrodes, place, _ = recording.state.stated
    listed = " and ".join(electrodes)
    are_channels = all(map(recording.cap.find, electrodes))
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


def _warn_if_contradicted(recording: Recording, given: Sequence[str]) -> None:
    """Warn if the sidecar, or else the file, states another reference than this."""
    header = recording.header
    if recording.state.status is not Status.AS_RECORDED or not header.references:
        return
    names = [given] if isinstance(given, str) else given
    place, text = next(iter(header.references.items()))
    try:
        agrees = is_same_electrodes(parse_reference_text(text), names)
    except ValueError:
        agrees = not (NO_SITE.search(text) or _OFF_THE_CAP.search(text))
    if not agrees:
        warn(
            f"{format_option('recording_ref')} is {'+'.join(names)}, but {place} is "
            f"{text!r}. If the file is right, the result is wrong: correct the option, "
            "or leave it out."
        )


def _explain_unusable(recording: Recording) -> str:
    """Say why REST cannot use the reference that a recording states, if it cannot."""
    if recording.state.status is not Status.AS_RECORDED:
        return "the data have been re-referenced since they were recorded"
    electrodes, place, problem = recording.state.stated
    if problem:
        return problem
    try:
        with suppress_info_logs():
            extended, reference = add_reference_electrodes(recording, electrodes)
    except ValueError as error:
        why = format_error(error).partition(". ")[0].rstrip(".")
        return f"despite {place}, {why[0].lower()}{why[1:]}"
    if reference and not set(reference.electrodes) <= set(extended.identified):
        return f"despite {place}, its place is unknown"
    return ""


def find_linked_mastoids(
    recording: Recording, recording_ref: RecordingRef
) -> list[str]:
    """Return the mastoids or ears, if ``recording_ref`` holds and is such a pair."""
    names = check_recording_ref(recording_ref)
    if names == "auto" and not _explain_unusable(recording):
        names = recording.state.stated.electrodes
    if isinstance(names, list) and any(
        is_same_electrodes(names, x) for x in MASTOID_PAIRS
    ):
        with suppress(ValueError):
            check_recorded_against(recording, names)
            return names
    return []


def add_reference_electrodes(
    recording: Recording,
    recording_ref: RecordingRef,
    find_position: PositionFinder | None = None,
) -> tuple[Cap, ReferenceElectrodes | None]:
    """Return the cap with its unrecorded reference electrodes, and their description.

    If all of them are channels, the cap is returned as it is, with None. Raise if the
    recording shows another reference. ``find_position`` may give an electrode's
    position in metres.
    """
    cap = recording.cap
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
    check_recorded_against(recording, electrodes)
    unrecorded = [n for n in electrodes if n in absent or n in cap.info["bads"]]
    reference = ReferenceElectrodes(tuple(electrodes), tuple(unrecorded))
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
    with silence_mne():
        scratch = mne.EvokedArray(np.zeros((cap.info["nchan"], 1)), cap.info)
    append_zero_channels(scratch, positions, cap.scalp[0])
    return Cap(scratch.info, cap.montage, absent, cap.rereferences_unplaced), reference


def check_recorded_against(recording: Recording, electrodes: Sequence[str]) -> None:
    """Raise if the labels, history, file or data show a reference but this one."""
    cap, state = recording.cap, recording.state
    name = "+".join(electrodes)
    sites = set(map(identify_electrode, electrodes))
    allowed = sites if len(sites) == 1 else {"LINKED"}
    if cap.roles.reference not in {None, "REF", *allowed}:
        raise ValueError(
            f"Labels such as {format_names(cap.scalp[:1])} show another reference than "
            f"{name}. Correct {format_option('recording_ref')} or leave it out."
        )
    is_other = state.applied and not is_same_electrodes(
        state.applied.name.split(" and "), electrodes
    )
    if is_other or state.status is Status.REPLACED:
        raise _make_rereferenced_error(name, state.applied_rest is not None)
    if recording.inst is not None:
        check_excerpt(read_excerpt(recording.inst, cap.scalp), cap, electrodes)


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
    cap: Cap, reference: ReferenceElectrodes
) -> ReferenceElectrodes:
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
            return ReferenceElectrodes(electrodes, electrodes, channel)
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
