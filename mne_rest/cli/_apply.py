"""``mne-rest apply``: files in, files under REST out."""

import os
from argparse import Namespace
from collections import Counter, defaultdict
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

import mne

from .._messages import cause_of, warn
from .._mne_private import readable_in_parts
from .._typing import Instance, Montage
from ..electrodes._roles import NoCommonReferenceError
from ..io._output import Output
from ..io._recordings import has_ica, open_conditions
from ..io._staging import folder_if_used, staged
from ..io._units import units_of
from ..io._writing import FORMATS, Format, format_of, is_double, write
from ..reference._bookkeeping import stated_reference
from ..reference._derivations import rest_from_derivations
from ..reference._rest import cap_for, rest_of_conditions
from ..reference._stream import stream_derivations, stream_rest
from ._console import complain, warnings_as_lines
from ._inputs import (
    distinct_files,
    for_pairs,
    for_recording,
    input_files,
    mark_bads,
    montage_of,
    rest_options,
)


def apply(args: Namespace) -> int:
    """Re-reference each file, going on after one that fails."""
    options, montage = rest_options(args), montage_of(args)
    form, to_folder = _destination(args)
    inputs, files, written = input_files(args), distinct_files(args.files), []
    for path, stem in _stems(files, form).items():
        with warnings_as_lines(f"{path}: "):
            try:
                conditions = [
                    mark_bads(each, args.bads) for each in open_conditions(path)
                ]
                target = args.output
                if to_folder:
                    target = target / f"{stem}_rest{_ending(conditions[0], form)}"
                if target in written:
                    raise ValueError(f"An earlier file has already become {target}.")
                with (
                    folder_if_used(target.parent, create=to_folder),
                    staged(target, args.overwrite, inputs) as scratch,
                ):
                    output = at_infinity(
                        path, conditions, montage, args.recording_ref, options
                    )
                    write(output, scratch, form)
            except Exception as error:
                complain("error", f"{path}: {cause_of(error)}")
            else:
                written.append(target)
                print(f"Wrote {target}")
    return int(len(written) < len(files))


def _destination(args: Namespace) -> tuple[Format, bool]:
    """Return the format, and whether -o is a folder."""
    named = None if args.output.is_dir() else format_of(args.output)
    if named and len(args.files) > 1:
        raise ValueError("With several files, -o must be a folder.")
    if named and args.format and FORMATS[args.format] is not named:
        raise ValueError(f"--format {args.format} contradicts {args.output.name}.")
    if not named and args.output.suffix and not args.output.is_dir():
        raise ValueError(
            f"-o must end in {', '.join(each.suffix for each in FORMATS.values())}, or "
            f"be an existing folder, not {args.output.name}."
        )
    return named or FORMATS[args.format or "fif"], not named


def _stems(paths: list[Path], form: Format) -> dict[Path, str]:
    """Name each output. Alike names get the folders that differ, or their extension."""
    groups: dict[tuple[str, str], list[Path]] = defaultdict(list)
    counts = Counter(_bare(path).casefold() for path in paths)
    for path in paths:
        name, ending = _bare(path).casefold(), ""
        if counts[name] > 1:  # Raw and epochs of one name can still end differently.
            with suppress(ValueError, OSError), mne.use_log_level("error"):
                ending = _ending(open_conditions(path)[0], form)
        groups[name, ending].append(path)
    stems = {}
    for alike in groups.values():
        folders = [Path(os.path.abspath(path)).parent.parts for path in alike]
        levels = zip(*folders, strict=False)
        shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
        for path, own in zip(alike, folders, strict=True):
            name = (
                path.name.replace(".", "_") if folders.count(own) > 1 else _bare(path)
            )
            stems[path] = "_".join([*own[max(shared, 1) :], name])
    return {path: stems[path] for path in paths}


def _bare(path: Path) -> str:
    stem = Path(path.name.removesuffix(".gz")).stem
    for ending in ("_raw", "-raw", "_epo", "-epo", "_ave", "-ave"):
        stem = stem.removesuffix(ending)
    return stem


def _ending(inst: Instance, form: Format) -> str:
    if form is not FORMATS["fif"]:
        return form.suffix
    if isinstance(inst, mne.io.BaseRaw):
        return "_raw.fif"
    return "-ave.fif" if isinstance(inst, mne.Evoked) else "-epo.fif"


def at_infinity(
    path: Path,
    conditions: list[Instance],
    montage: Montage,
    recording_ref: str | None,
    options: dict[str, Any],
) -> Output:
    """Return a file's contents under REST; continuous data are computed on reading."""
    source = conditions[0]
    units, double = units_of(source, path), is_double(source, path)
    options, continuous = (
        for_recording(options, source),
        isinstance(source, mne.io.BaseRaw),
    )
    if (whole := readable_in_parts(source)) is not source:
        warn(f"Its channels differ in rate. All now have {whole.info['sfreq']:g} Hz.")
        conditions = [source := whole]
    try:
        cap = cap_for(conditions, montage, recording_ref)
    except NoCommonReferenceError:
        if recording_ref:
            raise ValueError(
                "The channels are pairs, so --recording-ref does not apply."
            ) from None
        convert = stream_derivations if continuous else rest_from_derivations
        results = [
            convert(each, montage=montage, **for_pairs(options)) for each in conditions
        ]
        scalp = [name for name in results[0].ch_names if name not in units]
    else:
        scalp = cap.scalp
        if continuous:
            results = [stream_rest(cap, source, **options)]
        else:
            results = rest_of_conditions(cap, conditions, False, **options)
        for assumption in cap.assumptions:
            warn(assumption)
    if has_ica(path):
        warn("Its ICA belongs to the old reference, and is not written. Fit one again.")
    result = results[0]
    types = zip(result.ch_names, result.get_channel_types(), strict=True)
    eeg = [name for name, kind in types if kind == "eeg"]
    usual = Counter(
        units[name] for name in units if name in eeg or name not in result.ch_names
    )
    added = [name for name in result.ch_names if name not in units]
    units |= dict.fromkeys(added, usual.most_common(1)[0][0])
    return Output(results, units, scalp, stated_reference(result.info), double)
