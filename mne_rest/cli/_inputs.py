"""Turn the command's arguments into settings, montages and lists of files."""

import os
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne

from .._global_state import silence_mne
from .._messages import MessageLog, format_names, warn
from .._mne_private import get_edf_signal_scales
from .._typing import Instance, Montage
from ..electrodes._cap import Cap
from ..electrodes._catalogue import get_builtin_positions
from ..electrodes._labels import look_up_site, parse_label
from ..electrodes._name_matching import match_names
from ..electrodes._position_files import resolve_montage
from ..electrodes._roles import (
    NoCommonReferenceError,
    find_channel_roles,
    get_eeg_names,
)
from ..head._lead_field import read_lead_field
from ..io._file_types import get_suffix
from ..io._headers import EdfHeader
from ..io._read import list_recording_files, open_conditions
from ..io._source import read_source_header
from ..io.bids._layout import find_recordings, is_bids_root
from ..reference._info import make_one_sample_raw
from ..reference.rest._settings import RestSettings


def make_rest_settings(args: Namespace) -> RestSettings:
    """Return the settings of REST, checked once for all files."""
    head: Any = args.head
    if head not in ("template", "sphere"):
        if not Path(head).is_file():
            raise ValueError(
                f"--head must be template, sphere or a file, not {head!r}."
            )
        head = _read_head(Path(head))
    return RestSettings(
        head,
        args.trans,
        reg=args.reg,
        prior=args.prior,
        recording_ref=args.recording_ref,
    )


def _read_head(path: Path) -> Any:
    """Read a BEM or forward solution. A text lead field stays a path, for now."""
    if ".fif" not in path.suffixes:
        return path  # A text matrix has no names, so it is read for each recording.
    kind = mne.what(path)
    if kind == "forward":
        return mne.read_forward_solution(path)
    if kind == "bem solution":
        return mne.read_bem_solution(path)
    if kind == "bem surfaces":
        return mne.make_bem_solution(path)
    raise ValueError(f"--head {path} is neither a BEM nor a forward solution.")


def read_text_lead_field(settings: RestSettings, info: mne.Info) -> RestSettings:
    """Return the settings with a text lead field read for a recording's channels."""
    if not isinstance(settings.head, Path):
        return settings
    names = find_channel_roles(info).scalp
    return replace(settings, head=read_lead_field(settings.head, names))


def has_pairs(inst: Instance) -> bool:
    """Tell whether a recording is bipolar or contralateral."""
    try:
        find_channel_roles(inst.info)
    except NoCommonReferenceError:
        return True
    return False


def label_pairs(inst: Instance) -> dict[str, str]:
    """Label channels as pairs if the file gives them different reference electrodes.

    Return the new labels by the old ones.
    """
    header = read_source_header(inst)
    references = header.find_differing_references(get_eeg_names(inst.info))
    if not all(look_up_site(text.upper()) for text in references.values()):
        return {}
    labels = {name: f"{name}-{text}" for name, text in references.items()}
    if not labels or not has_pairs(
        make_one_sample_raw(inst.info).rename_channels(labels)
    ):
        return {}
    inst.rename_channels(labels)
    warn(
        "The channels have different references "
        f"({format_names(dict.fromkeys(references.values()))}), and are read as pairs."
    )
    return labels


def open_at_eeg_rate(inst: Instance, path: Path) -> tuple[Instance, list[str]]:
    """Reopen an EDF or BDF without the signals of other rates, and name those.

    MNE would load the whole file, and raise every signal to the highest rate.
    """
    if get_suffix(path) not in (".edf", ".bdf") or has_pairs(inst):
        return inst, []
    signals = EdfHeader.read(path).signals
    rows = dict(zip(inst.ch_names, get_edf_signal_scales(inst), strict=True))
    scalp = find_channel_roles(inst.info).scalp
    of_scalp = [signals[rows[name][0]] for name in scalp]
    rate = max(int(each["n_samples"]) for each in of_scalp)
    # A pair such as A2-A1 can be part of the recording reference.
    needed = [each["label"] for each in of_scalp] + [
        name
        for name in rows
        if parse_label(name).is_eeg and parse_label(name).reference
    ]
    unread = [
        label
        for row, _ in rows.values()
        if int(signals[row]["n_samples"]) != rate
        and (label := signals[row]["label"]) not in needed
    ]
    if not unread:
        return inst, []
    with suppress(ValueError), silence_mne(), MessageLog(hold=True):  # as said before
        (narrow,) = open_conditions(path, exclude=unread)
        n_left = sum(signals[row]["label"] not in unread for row, _ in rows.values())
        is_alike = find_channel_roles(narrow.info).scalp == scalp
        if is_alike and len(narrow.ch_names) == n_left:
            narrow.info["bads"] = [n for n in inst.info["bads"] if n in narrow.ch_names]
            return narrow, unread
    return inst, []


def read_montage(args: Namespace) -> Montage:
    """Return the montage, read from its file if it is one."""
    montage = resolve_montage(args.montage)
    if isinstance(montage, str) and montage != "auto":
        get_builtin_positions(montage)  # to refuse an unknown name once for all files
    return montage


def mark_bads(inst: Instance, bads: list[str]) -> Instance:
    """Mark the named channels as bad, in any label style, and return the recording."""
    for wanted in (name for item in bads for name in item.split(",") if name):
        matches = match_names(wanted, inst.ch_names) or _match_by_site(wanted, inst)
        if not matches:
            raise ValueError(
                f"--bads {wanted} is not among {format_names(inst.ch_names, 6)}."
            )
        inst.info["bads"] = list(dict.fromkeys(inst.info["bads"] + matches))
    return inst


def _match_by_site(wanted: str, inst: Instance) -> list[str]:
    """Return the channels at a site, as for Cz in an EGI net, whose label is E129."""
    cap = Cap(inst.info) if not has_pairs(inst) else None
    return match_names(wanted, cap.scalp, cap.sites) if cap else []


def find_bids_roots(args: Namespace) -> list[Path]:
    """Return the arguments that are BIDS datasets."""
    roots = [
        path for path in args.files + getattr(args, "versus", []) if is_bids_root(path)
    ]
    if not roots and (args.participant_label or args.task):
        raise ValueError(
            "--participant-label and --task go with a BIDS dataset's root."
        )
    return roots


def expand_bids_roots(paths: list[Path], args: Namespace) -> list[Path]:
    """Return the paths with each dataset's chosen recordings in place of its root."""
    roots = find_bids_roots(args)
    chosen = (args.participant_label, args.task)
    return [
        file
        for path in paths
        for file in (find_recordings(path, *chosen) if path in roots else [path])
    ]


def drop_repeated_paths(paths: list[Path]) -> list[Path]:
    """Return the paths without those that repeat an earlier one."""
    distinct: dict[str, Path] = {}
    for path in paths:
        distinct.setdefault(os.path.abspath(path), path)
    return list(distinct.values())


def list_input_files(args: Namespace) -> list[Path]:
    """Return every file that the run reads, and so must never replace."""
    files = [Path(args.head), Path(args.montage), Path(args.trans or "")]
    return files + [
        file
        for path in args.files + getattr(args, "versus", [])
        for file in list_recording_files(path)
    ]
