"""Run ``mne-rest apply`` on files, and write each under REST."""

import os
from argparse import Namespace
from collections import Counter, defaultdict
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

import mne

from .._global_state import silence_mne
from .._typing import Instance
from ..io._atomic import create_folder_if_used, write_atomically
from ..io._find import find_inputs
from ..io._read import open_conditions
from ..io._write import FORMATS, FileFormat, get_format, get_own_format, write_recording
from ._apply_bids import write_derivative
from ._batch import run_batch
from ._convert import convert_file
from ._inputs import (
    drop_repeated_paths,
    find_bids_roots,
    list_input_files,
    make_rest_settings,
    mark_bads,
    read_montage,
)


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
        opened = open_conditions(path, **args.read_options)
        conditions = [mark_bads(each, args.bads) for each in opened]
        form = chosen or get_own_format(path)
        target = args.output
        if to_folder:
            target = target / f"{stem}_rest{_choose_ending(conditions[0], form)}"
        if target in written:
            raise ValueError(f"An earlier file has already become {target}.")
        with write_atomically(target, args.overwrite, inputs) as scratch:
            output, _ = convert_file(path, conditions, montage, settings)
            write_recording(output, scratch, form)
        written.add(target)
        return f"Wrote {target}"

    stems = _choose_stems(drop_repeated_paths(args.files), chosen)
    # Files that might get one name must take turns, to know of each other.
    distinct = len({stem.casefold() for stem in stems.values()}) == len(stems)
    with create_folder_if_used(args.output, create=to_folder):
        folder = args.output if to_folder else args.output.parent
        jobs = {path: (stem,) for path, stem in stems.items()}
        return run_batch(write_one, jobs, args.jobs if distinct else 1, [folder])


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
