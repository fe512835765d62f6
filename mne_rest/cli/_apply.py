"""Run ``mne-rest apply`` on files, and write each under REST."""

import os
import warnings
from argparse import Namespace
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import mne

from .._global_state import catch_warnings, silence_mne
from .._messages import MessageLog, warn
from .._typing import Instance
from ..electrodes._cap import Cap
from ..io._atomic import create_folder_if_used, write_atomically
from ..io._file_types import get_suffix
from ..io._find import find_inputs
from ..io._read import open_conditions
from ..io._write import FORMATS, FileFormat, get_format, get_own_format, write_recording
from ..reference.rest._recording import assess_recording
from ..reference.rest._settings import RestSettings
from ._apply_bids import write_derivative
from ._batch import run_batch
from ._convert import convert_file
from ._inputs import (
    drop_repeated_paths,
    find_bids_roots,
    list_input_files,
    make_rest_settings,
    mark_bads,
    open_at_eeg_rate,
    read_montage,
)

# A file that keeps its format is copied and edited, so it loses none of this.
_LOST_ONLY_IN_MNE = "At least one epoch has multiple events|Not setting positions? of"


def run_apply(args: Namespace) -> int:
    """Re-reference each file, going on after one that fails."""
    args.files = find_inputs(args.files)
    if find_bids_roots(args):
        return write_derivative(args)
    settings = make_rest_settings(args)
    montage = read_montage(args)
    chosen, to_folder = _parse_destination(args)
    inputs = list_input_files(args)
    written = set()

    def write_one(path: Path, stem: str) -> str:
        """Re-reference and write one file, and return the line to print for it."""
        with catch_warnings():
            if chosen is None or chosen.suffix == get_suffix(path) != ".fif":
                warnings.filterwarnings("ignore", _LOST_ONLY_IN_MNE)
            opened = open_conditions(path, **args.read_options)
        conditions = [mark_bads(each, args.bads) for each in opened]
        form = chosen or get_own_format(path)
        target = args.output
        if to_folder:
            target = target / f"{stem}_rest{_choose_ending(conditions[0], form)}"
        if target in written:
            raise ValueError(f"An earlier file has already become {target}.")
        if to_folder and not args.overwrite and _is_done(path, target, settings, args):
            if form.suffix == ".set":
                warn(
                    f"{target.name} is under REST already, but does not state with "
                    "which settings. Pass --overwrite if they have changed."
                )
            written.add(target)
            return f"Kept {target}"
        unread: list[str] = []
        if get_suffix(path) == form.suffix and not args.read_options:
            conditions[0], unread = open_at_eeg_rate(conditions[0], path)
        with write_atomically(target, args.overwrite, inputs) as scratch:
            output, _ = convert_file(
                path, conditions, montage, settings, "scale" in args.read_options
            )
            write_recording(replace(output, unread=tuple(unread)), scratch, form)
        written.add(target)
        return f"Wrote {target}"

    stems = _choose_stems(drop_repeated_paths(args.files), chosen)
    # Files that might get one name must take turns, to know of each other.
    distinct = len({stem.casefold() for stem in stems.values()}) == len(stems)
    with create_folder_if_used(args.output, create=to_folder):
        folder = args.output if to_folder else args.output.parent
        jobs = {path: (stem,) for path, stem in stems.items()}
        return run_batch(write_one, jobs, args.jobs if distinct else 1, [folder])


def _is_done(path: Path, target: Path, settings: RestSettings, args: Namespace) -> bool:
    """Tell whether a file has been written since it last changed, with this REST."""
    if not target.is_file() or target.stat().st_mtime < path.stat().st_mtime:
        return False
    with suppress(ValueError, OSError), silence_mne(), MessageLog(hold=True):
        inst = open_conditions(target)[0]
        applied = assess_recording([inst], Cap(inst.info)).state.applied_rest
        if applied is None:
            return False
        if get_suffix(target) == ".set":  # It states no settings.
            return True
        # Only FIF keeps the bad channels and the montage, to compare them.
        if get_suffix(target) == ".fif":
            marked = mark_bads(inst.copy(), args.bads).info["bads"]
            is_marked = set(marked) == set(inst.info["bads"])
            if not is_marked or bool(applied.montage) == (args.montage == "auto"):
                return False
        wanted = replace(applied, prior=settings.prior)
        if not isinstance(settings.head, Path):  # That is read for each recording.
            wanted = replace(wanted, head=settings.head_name)
        if settings.prior != "adaptive":
            wanted = replace(wanted, reg=settings.reg)
        same_ref = applied.recording_ref is None
        if settings.recording_ref:
            same_ref = applied.has_recording_ref(settings.recording_ref)
        return same_ref and wanted.settings == applied.settings
    return False


def _parse_destination(args: Namespace) -> tuple[FileFormat | None, bool]:
    """Return the format, or None for each input's own, and whether -o is a folder."""
    named_format = None if args.output.is_dir() else get_format(args.output)
    if named_format and len(args.files) > 1:
        raise ValueError("With several files, -o must be a folder.")
    asked = FORMATS.get(args.format)
    if named_format and args.format == "same":
        asked = get_own_format(args.files[0])
    if named_format and asked and asked != named_format:
        raise ValueError(f"--format {args.format} contradicts {args.output.name}.")
    if not named_format and args.output.suffix and not args.output.is_dir():
        raise ValueError(
            f"-o must end in {', '.join(each.suffix for each in FORMATS.values())}, or "
            f"be a folder, not {args.output.name}. A folder with a dot in its name "
            "must exist already."
        )
    return named_format or FORMATS.get(args.format or "fif"), not named_format


def _choose_stems(paths: list[Path], form: FileFormat | None) -> dict[Path, str]:
    """Return each output's stem. Equal names get their folders or extensions added."""
    groups: dict[tuple[str, str], list[Path]] = defaultdict(list)
    counts = Counter(_strip_endings(path).casefold() for path in paths)
    for path in paths:
        name = _strip_endings(path).casefold()
        ending = ""
        if counts[name] > 1:  # Raw and epochs of one name can still end differently.
            with (
                suppress(ValueError, OSError),
                silence_mne(),
            ):
                own = form or get_own_format(path)
                ending = _choose_ending(open_conditions(path)[0], own)
        groups[name, ending].append(path)
    stems = {}
    for alike in groups.values():
        folders = [Path(os.path.abspath(path)).parent.parts for path in alike]
        levels = zip(*folders, strict=False)
        shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
        for path, parts in zip(alike, folders, strict=True):
            name = (
                path.name.replace(".", "_")
                if folders.count(parts) > 1
                else _strip_endings(path)
            )
            stems[path] = "_".join([*parts[max(shared, 1) :], name])
    return {path: stems[path] for path in paths}


def _strip_endings(path: Path) -> str:
    """Return a file's name without its extension and MNE's endings, such as _raw."""
    stem = Path(path.name.removesuffix(".gz")).stem
    for ending in ("_raw", "-raw", "_epo", "-epo", "_ave", "-ave"):
        stem = stem.removesuffix(ending)
    return stem


def _choose_ending(inst: Instance, form: FileFormat) -> str:
    """Return the end of an output's name, by MNE's convention for FIF."""
    if not form.is_fif:
        return form.suffix
    if isinstance(inst, mne.io.BaseRaw):
        return "_raw.fif"
    return "-ave.fif" if isinstance(inst, mne.Evoked) else "-epo.fif"
