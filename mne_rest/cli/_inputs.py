"""Opening what the arguments name."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import mne

from .._messages import format_names
from .._typing import Instance, Montage
from ..electrodes._cap import Cap
from ..electrodes._catalogue import get_builtin_positions
from ..electrodes._name_matching import match_names
from ..electrodes._roles import NoCommonReferenceError, find_channel_roles
from ..head._lead_field import read_lead_field
from ..io._read import list_recording_files
from ..io.bids._layout import find_recordings, is_bids_root
from ..io.tables._positions import read_positions
from ..reference._estimator import check_reg
from ..reference._priors import check_prior


def rest_options(args: Namespace) -> dict[str, Any]:
    """Return the head model's options, checked once for all files."""
    head: Any = args.head
    if head not in ("template", "sphere"):
        if not Path(head).is_file():
            raise ValueError(
                f"--head must be template, sphere or a file, not {head!r}."
            )
        head = _read_head(Path(head))
    reg = check_reg(args.reg, head)
    check_prior(args.prior, reg)
    return {"head": head, "trans": args.trans, "reg": reg, "prior": args.prior}


def for_pairs(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that apply to a recording of pairs."""
    if options["prior"] != "uniform":
        raise ValueError("The channels are pairs, so --prior does not apply.")
    return {name: value for name, value in options.items() if name != "prior"}


def _read_head(path: Path) -> Any:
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


def for_recording(options: dict[str, Any], inst: Instance) -> dict[str, Any]:
    """Read a text lead field, whose channels are the recording's scalp channels."""
    if not isinstance(options["head"], Path):
        return options
    names = find_channel_roles(inst.info).scalp
    return options | {"head": read_lead_field(options["head"], names)}


def is_of_pairs(inst: Instance) -> bool:
    """Tell whether a recording is bipolar or contralateral."""
    try:
        find_channel_roles(inst.info)
    except NoCommonReferenceError:
        return True
    return False


def montage_of(args: Namespace) -> Montage:
    """Return the montage, read from its file if it is one."""
    path = Path(args.montage)
    if path.is_file():
        return read_positions(path)
    if path.suffix[1:].isalpha():
        raise FileNotFoundError(f"--montage {path} does not exist.")
    if args.montage != "auto":
        get_builtin_positions(args.montage)
    return args.montage


def mark_bads(inst: Instance, bads: list[str]) -> Instance:
    """Mark channels as bad: "C3" finds "C3.."."""
    for wanted in (name for item in bads for name in item.split(",") if name):
        found = match_names(wanted, inst.ch_names) or _at_the_vertex(wanted, inst)
        if not found:
            raise ValueError(
                f"--bads {wanted} is not among {format_names(inst.ch_names, 6)}."
            )
        inst.info["bads"] = list(dict.fromkeys(inst.info["bads"] + found))
    return inst


def _at_the_vertex(wanted: str, inst: Instance) -> list[str]:
    """Find Cz in an EGI net, whose label for it does not tell."""
    cap = Cap(inst.info) if not is_of_pairs(inst) else None
    return match_names(wanted, cap.scalp, cap.sites) if cap else []


def datasets_among(args: Namespace) -> list[Path]:
    """Return the arguments that are BIDS datasets."""
    roots = [
        path for path in args.files + getattr(args, "versus", []) if is_bids_root(path)
    ]
    if not roots and (args.participant_label or args.task):
        raise ValueError(
            "--participant-label and --task go with a BIDS dataset's root."
        )
    return roots


def with_datasets_opened(paths: list[Path], args: Namespace) -> list[Path]:
    """Return the paths with each dataset's chosen recordings in place of its root."""
    roots = datasets_among(args)
    chosen = (args.participant_label, args.task)
    return [
        file
        for path in paths
        for file in (find_recordings(path, *chosen) if path in roots else [path])
    ]


def distinct_files(paths: list[Path]) -> list[Path]:
    """Return the paths without those that repeat an earlier one."""
    found: dict[str, Path] = {}
    for path in paths:
        found.setdefault(os.path.abspath(path), path)
    return list(found.values())


def input_files(args: Namespace) -> list[Path]:
    """Return every file that the run reads, and so must never replace."""
    files = [Path(args.head), Path(args.montage), Path(args.trans or "")]
    return files + [
        file
        for path in args.files + getattr(args, "versus", [])
        for file in list_recording_files(path)
    ]
