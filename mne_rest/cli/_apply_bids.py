"""Run ``mne-rest apply`` on a BIDS dataset, and write a derivative of it."""

from argparse import Namespace
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from hashlib import file_digest, sha256
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne

from .._global_state import silence_mne
from .._messages import MessageLog, warn
from .._typing import Montage
from ..electrodes._cap import Cap
from ..electrodes._roles import NoCommonReferenceError
from ..io._atomic import create_folder_if_used, write_atomically
from ..io._read import (
    check_contents_present,
    list_recording_files,
    open_conditions,
    read_conditions,
)
from ..io._write import FORMATS, get_format, get_own_format, write_recording
from ..io.bids._derivative import Derivative, list_sidecar_contents
from ..io.bids._layout import (
    find_nearest_sidecar,
    find_recordings,
    find_sidecars,
    parse_entities,
    read_tsv,
)
from ..io.bids._sidecars import list_used_sidecars
from ..reference.rest._recording import assess_recording
from ..reference.rest._recording_ref import resolve_recording_ref
from ..reference.rest._settings import RestSettings
from ._batch import run_batch
from ._convert import convert_file
from ._inputs import make_rest_settings, mark_bads, read_montage

# The settings of recordings that release 0.2.0 wrote have no version.
_VERSION = 2
_OPTIONS = (
    "head",
    "trans",
    "montage",
    "reg",
    "prior",
    "bads",
    "recording_ref",
    "format",
)


def write_derivative(args: Namespace) -> int:
    """Write each recording of a dataset that an earlier run has not finished."""
    if len(args.files) > 1:
        raise ValueError("Give one dataset at a time, and no files beside it.")
    if not find_spec("mne_bids"):
        raise ImportError("A BIDS dataset needs mne-bids. Install mne-rest[bids].")
    if args.format == "fif" or (get_format(args.output) and not args.output.is_dir()):
        raise ValueError(
            "For a dataset, -o is a folder, and --format one that BIDS allows: "
            "brainvision, edf, bdf, eeglab or same."
        )
    settings = make_rest_settings(args)
    montage = read_montage(args)
    derivative = Derivative(args.files[0], args.output)
    derivative.check_root()
    paths = find_recordings(derivative.source, args.participant_label, args.task)
    counts = Counter(derivative.get_path(path, "eeg") for path in paths)
    target, count = counts.most_common(1)[0]
    if count > 1:
        raise ValueError(
            f"{count} recordings would become {target.name}. Keep one format and one "
            "desc label of each in the dataset."
        )
    if args.recording_ref == "auto" and not args.overwrite:
        _check_no_older_auto(derivative, montage)
    derivative.write_description()
    targets = [derivative.get_path(path, "") for path in paths]
    folders = {f for t in targets for f in t.parents if f.is_relative_to(args.output)}
    jobs = {path: (derivative, args, settings, montage) for path in paths}
    try:
        return run_batch(_write_recording, jobs, args.jobs, folders)
    finally:
        derivative.write_scans(find_recordings(derivative.source, [], []))


def _describe_inputs(path: Path, args: Namespace) -> dict[str, Any]:
    """Return what decides a recording's result, with no path of this computer."""
    inputs = {key: getattr(args, key) for key in _OPTIONS}
    for key in ("head", "trans", "montage"):
        if (file := Path(inputs[key] or "")).is_file():
            inputs[key] = f"{file.name} {_hash_files([file])}"
    if args.read_options:
        inputs["read_options"] = repr(sorted(args.read_options.items()))
    described = list_used_sidecars(path) + find_sidecars(path, "eeg.json")
    data_files = [file for file in list_recording_files(path) if file not in described]
    check_contents_present(data_files + described)
    return inputs | {
        "recording": _hash_files(data_files),
        "sidecars": _hash_files(described),
    }


def _hash_files(files: list[Path]) -> str:
    """Return a short hash of the contents of those of the files that exist."""
    whole = sha256()
    for name in filter(Path.is_file, dict.fromkeys(files)):
        with name.open("rb") as file:
            whole.update(file_digest(file, "sha256").digest())
    return whole.hexdigest()[:16]


def _write_recording(
    path: Path,
    derivative: Derivative,
    args: Namespace,
    settings: RestSettings,
    montage: Montage,
) -> str:
    """Write one recording with its sidecars, and return the line to print for it."""
    inputs = _describe_inputs(path, args)
    earlier = derivative.read_settings(path)
    if earlier is not None and not args.overwrite:
        keys = dict.fromkeys([*inputs, "read_options"])
        if changed := [key for key in keys if earlier.get(key) != inputs.get(key)]:
            raise ValueError(
                f"It was written before, and this has changed since: "
                f"{', '.join(changed)}. Pass --overwrite, or choose a new folder."
            )
        done = derivative.find_data_file(path)
        fault = _find_fault(path, done, "version" in earlier, args.read_options)
        if not fault:
            return f"Kept {done}"
        warn(f"It is written again, since {fault}.")
    if "task" not in parse_entities(path):
        warn("Its name has no task, which BIDS requires.")
    opened = open_conditions(path, **args.read_options)
    conditions = [mark_bads(each, args.bads) for each in opened]
    continuous = isinstance(conditions[0], mne.io.BaseRaw)
    form = FORMATS.get(args.format or "brainvision") or get_own_format(path)
    if form.is_fif:  # BIDS does not allow it for EEG.
        form = FORMATS["brainvision"]
    if not continuous:
        form = FORMATS["eeglab"]
    output, reference = convert_file(
        path, conditions, montage, settings, "scale" in args.read_options
    )
    target = derivative.get_path(path, f"eeg{form.suffix}")
    with create_folder_if_used(target.parent):
        with write_atomically(target, True) as scratch:
            units = write_recording(
                replace(output, in_sidecars=list_sidecar_contents(path)), scratch, form
            )
            derivative.remove_recording(path)
        if reference is None:
            warn("Electrodes that are recovered from pairs have no weights to save.")
        else:
            reference.save(derivative.get_path(path, "weights.json"))
        written = replace(output, units=units)
        derivative.write_sidecars(path, written, inputs | {"version": _VERSION})
    return f"Wrote {target}"


def _find_fault(
    source: Path, done: Path | None, has_version: bool, options: dict[str, Any]
) -> str:
    """Say why an earlier run's file cannot be kept, or return an empty string."""
    damaged = "its earlier files are missing or damaged"
    if done is None or not find_nearest_sidecar(done, "channels.tsv"):
        return damaged
    if done.suffix == ".vhdr" and not done.with_suffix(".vmrk").exists():
        return damaged
    with silence_mne():
        original = read_conditions(source, **options)[0]
        try:
            kept = read_conditions(done)[0]
            if isinstance(kept, mne.io.BaseRaw):
                kept.get_data(start=kept.n_times - 1)
        except Exception:  # Readers raise all kinds on a damaged file.
            return damaged
        if len(kept) < len(original):
            return damaged
        if has_version or not isinstance(kept, mne.io.BaseRaw):
            return ""
        # Release 0.2.0 added the events of events.tsv to the file's own.
        counts = [len(x.annotations) for x in (original, open_conditions(source)[0])]
    n_events = sum(text != "BAD_ACQ_SKIP" for text in kept.annotations.description)
    return "an earlier release doubled its events" if n_events > max(counts) else ""


def _check_no_older_auto(derivative: Derivative, montage: Montage) -> None:
    """Raise if release 0.2.0 wrote recordings for which ``auto`` now finds more.

    It restored only an electrode that the sidecar named, and ignored linked pairs.
    """
    for path in find_recordings(derivative.source, [], []):
        earlier = derivative.read_settings(path) or {}
        if "version" in earlier or earlier.get("recording_ref") != "auto":
            continue
        with MessageLog(hold=True), suppress(NoCommonReferenceError):
            inst = open_conditions(path)[0]
            recording = assess_recording([inst], Cap(inst.info, montage), "auto")
            found = resolve_recording_ref(recording, "auto")
            rows = read_tsv(derivative.get_path(path, "channels.tsv"), "name")
            if found is not None and found not in [row["name"] for row in rows]:
                raise ValueError(
                    f"{path.name} was written when --recording-ref auto ignored its "
                    "reference, which is now used and changes the result. So as not "
                    "to mix the two, pass --overwrite or choose a new folder."
                )
