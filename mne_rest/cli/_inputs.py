"""Opening what the arguments name."""

import glob
from argparse import Namespace
from pathlib import Path
from typing import Any

import mne

from .._messages import listed
from .._typing import Instance, Montage
from ..electrodes._catalogue import builtin_positions
from ..electrodes._labels import parse_label
from ..electrodes._roles import NoCommonReferenceError, find_roles
from ..head._lead_field import read_lead_field
from ..io._recordings import open_recording
from ..reference._estimator import check_reg
from ..reference._priors import check_prior

_COMPANIONS = ((".vhdr", ".vmrk", ".eeg"), (".set", ".fdt"))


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
    names = find_roles(inst.info).scalp
    return options | {"head": read_lead_field(options["head"], names)}


def is_of_pairs(inst: Instance) -> bool:
    """Tell whether a recording is bipolar or contralateral."""
    try:
        find_roles(inst.info)
    except NoCommonReferenceError:
        return True
    return False


def montage_of(args: Namespace) -> Montage:
    """Return the montage, read from its file if it is one."""
    path = Path(args.montage)
    if path.is_file():
        fif = path.suffix == ".fif"
        return (mne.channels.read_dig_fif if fif else mne.channels.read_custom_montage)(
            path
        )
    if args.montage != "auto":
        builtin_positions(args.montage)
    return args.montage


def open_marked(path: Path, bads: list[str]) -> Instance:
    """Open a recording and mark channels as bad: "C3" finds "C3.."."""
    inst = open_recording(path)
    for wanted in (name for item in bads for name in item.split(",") if name):
        label = parse_label(wanted)
        same = [
            name
            for name in inst.ch_names
            if parse_label(name).name == label.name
            and label.reference in (None, parse_label(name).reference)
        ]
        found = [wanted] if wanted in inst.ch_names else same
        if not found:
            raise ValueError(
                f"--bads {wanted} is not among {listed(inst.ch_names, 6)}."
            )
        inst.info["bads"] = list(dict.fromkeys(inst.info["bads"] + found))
    return inst


def input_files(args: Namespace, inst: Instance | None = None) -> list[Path]:
    """Return every file that the run reads, and so must never replace."""
    files = [*args.files, Path(args.head), Path(args.montage), Path(args.trans or "")]
    for path in args.files:
        files += path.parent.glob(f"{glob.escape(path.stem)}-[0-9]*.fif")  # split parts
        for family in _COMPANIONS:
            if path.suffix.lower() in family:
                files += [path.with_suffix(suffix) for suffix in family]
    return files + [Path(name) for name in getattr(inst, "filenames", ()) if name]
