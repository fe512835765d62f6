"""Find the recordings in a folder, or among the files that a pattern matches."""

import glob
import os
import re
import struct
from contextlib import suppress
from pathlib import Path

import mne

from .._messages import format_names, warn
from ._file_types import get_suffix, is_bci2000, is_nihon_kohden
from .bids._layout import is_bids_root

_FOLDER_FORMATS = (".mff", ".ds", ".mefd")
_FILE_FORMATS = (
    *(".fif", ".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set"),
    *(".cnt", ".cdt", ".lay", ".nedf", ".nxe", ".raw"),
)
_TAIL = 2**16  # bytes of a FIF file, within which it names its next part


def find_inputs(paths: list[Path]) -> list[Path]:
    """Return the recordings and BIDS datasets that a command's arguments mean.

    Wildcards are expanded, since Windows' shells leave that to the program. A plain
    folder means the recordings in it, and the parts of a split FIF file count once.
    """
    found = []
    for path in paths:
        for match in _expand_wildcards(path):
            found += _list_folder(match) if _is_plain_folder(match) else [match]
    return _drop_later_parts(found)


def _expand_wildcards(path: Path) -> list[Path]:
    """Return what a pattern matches, without companion files if it has recordings."""
    if os.path.lexists(path):
        return [path]
    matches = sorted(map(Path, glob.glob(str(path), recursive=True)))
    recordings = [each for each in matches if _is_recording(each)]
    if not recordings:
        return matches or [path]
    # Such a folder may hold earlier outputs, so it is not taken unasked.
    covered = {each.parent for each in recordings}
    folders = [each for each in matches if each not in covered and _holds_data(each)]
    if folders:
        warn(
            f"{path} matches recordings, so the folders that it also matches are left "
            f"out: {format_names(map(str, folders))}. Name them to include them."
        )
    return recordings


def _holds_data(path: Path) -> bool:
    """Tell whether a path is a BIDS dataset, or a folder with recordings in it."""
    if _is_plain_folder(path):
        with suppress(OSError):
            return any(map(_is_recording, path.iterdir()))
    return is_bids_root(path)


def _is_plain_folder(path: Path) -> bool:
    """Tell whether a path is a folder that is neither a recording nor a dataset."""
    return path.is_dir() and not _is_recording(path) and not is_bids_root(path)


def _list_folder(folder: Path) -> list[Path]:
    """Return the recordings that lie directly in a folder."""
    files = sorted(each for each in folder.iterdir() if not each.name.startswith("."))
    if recordings := [each for each in files if _is_recording(each)]:
        return recordings
    raise ValueError(
        f"The folder {folder} holds no recording. Its subfolders are not searched, so "
        f"name those, as in {folder / '*'}."
    )


def _is_recording(path: Path) -> bool:
    """Tell whether a path is one by which MNE opens a recording."""
    suffix = get_suffix(path)
    if path.is_dir():
        return suffix in _FOLDER_FORMATS
    # Several formats share these extensions with other files.
    with suppress(OSError):
        if suffix == ".fif":
            return mne.what(path) in ("raw", "epochs", "evoked", "unknown")
        if suffix == ".eeg":
            return is_nihon_kohden(path)
        if suffix == ".dat":
            return is_bci2000(path) or path.with_suffix(".dap").exists()
    if suffix == ".data":
        return path.with_suffix(".head").exists()
    return suffix in _FILE_FORMATS


def _drop_later_parts(paths: list[Path]) -> list[Path]:
    """Return the paths without FIF files that another of them continues into."""
    candidates = [path for path in paths if re.search(r"-\d+(_\w+)?\.fif$", path.name)]
    later = set()
    for path in paths if candidates else ():
        if path.suffix != ".fif" or not path.is_file():
            continue
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - _TAIL))
            tail = file.read()
        for other in candidates:
            name = other.name.encode()
            # A tag of FIF has its size and the offset of the next tag before its text.
            if (
                other.parent == path.parent
                and struct.pack(">ii", len(name), 0) + name in tail
            ):
                later.add(other)
    return [path for path in paths if path not in later]
