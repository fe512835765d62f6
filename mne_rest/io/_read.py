"""Open recordings by file name."""

import glob
import gzip
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.io import loadmat

from .._global_state import catch_warnings, silence_mne
from .._messages import choose_wording, format_error, format_names
from .._typing import FileName, Instance
from ._damage import DamagedError
from ._file_types import (
    get_suffix,
    read_magic,
)
from ._readers import READERS
from ._units import rescale_eeg
from .bids._layout import is_bids_root
from .bids._sidecars import apply_sidecars, list_used_sidecars

_POINTERS = (b"/annex/objects/", b"version https://git-lfs")


def open_recording(fname: FileName, **options: Any) -> Instance:
    """Open a file that holds one recording, without loading it."""
    first, *others = open_conditions(fname, **options)
    if others:
        names = format_names(each.comment for each in (first, *others))
        fix = choose_wording("mne.read_evokeds, and pass that", "--condition")
        raise ValueError(
            f"{Path(fname).name} holds {1 + len(others)} evoked responses ({names}). "
            f"Choose one with {fix}."
        )
    return first


def open_conditions(fname: FileName, **options: Any) -> list[Instance]:
    """Open each recording in a file, and apply the file's BIDS sidecars to it.

    The option ``scale`` multiplies the EEG, and all others go to MNE's reader.
    """
    path = Path(fname).expanduser()
    scale = options.pop("scale", None)
    conditions = read_conditions(path, **options)
    check_contents_present(list_used_sidecars(path))
    for each in conditions:
        apply_sidecars(each, path)
        if scale is not None:
            rescale_eeg(each, path, scale)
    return conditions


def read_conditions(path: Path, /, **options: Any) -> list[Instance]:
    """Open continuous data or epochs without loading them, or every evoked response.

    The ``options`` go to MNE's reader for the format.
    """
    check_contents_present(_list_companions(path))
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    if is_bids_root(path):
        raise ValueError(f"{path} is a BIDS dataset. Pass a list of its recordings.")
    try:
        with catch_warnings():
            warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
            opened = READERS.get(get_suffix(path), mne.io.read_raw)(path, **options)
    except Exception as error:  # Readers raise all kinds on a damaged file.
        raise ValueError(_explain_failure(path, error)) from error
    return opened if isinstance(opened, list) else [opened]


def check_contents_present(files: list[Path]) -> None:
    """Raise if git-annex or Git LFS has left a link or a pointer in place of a file."""
    for file in files:
        is_pointer = file.is_file() and read_magic(file, 32).startswith(_POINTERS)
        if is_pointer or (file.is_symlink() and not file.exists()):
            raise FileNotFoundError(
                f"{file.name} is only a link, whose content is absent. Fetch it, as "
                "with datalad get, git annex get or git lfs pull."
            )


def _explain_failure(path: Path, error: Exception) -> str:
    """Say why MNE could not read a file, and what to do about it."""
    failed = f"MNE cannot read {path.name}"
    if path.is_file() and path.suffix.lower() not in (".vhdr", ".ahdr", ".lay"):
        start = read_magic(path, 512)
        if b"\n" in start and not re.search(rb"[\0-\x08]", start):
            return f"{failed}, which is a text file. Pass the recording's own file."
    if isinstance(error, DamagedError):
        return (
            f"{path.name} is damaged: {error}. Copy or download it again from its "
            "source, as a binary file."
        )
    # Some readers only assert what they expect.
    cause = format_error(error) if str(error) else "it is not as its format requires"
    if get_suffix(path) == ".fif" and _is_cut_short(path):
        return (
            f"{path.name} is cut short or damaged ({cause}). Copy or download it "
            "again, or save it anew from the original recording."
        )
    return f"{failed} ({cause}). {_suggest_options(error)}"


def _is_cut_short(path: Path) -> bool:
    """Tell whether a file begins as FIF does, but lacks the tag that ends one."""
    if not path.is_file():
        return False
    opener: Any = gzip.open if path.suffix.lower() == ".gz" else open
    try:
        with opener(path, "rb") as file:
            if file.read(4) != FIFF.FIFF_FILE_ID.to_bytes(4):
                return False
            file.seek(file.seek(0, os.SEEK_END) - 16)
            return FIFF.FIFF_NOP.to_bytes(4) != file.read(4)
    except (OSError, EOFError):
        return True


def _suggest_options(error: Exception) -> str:
    """Say how to give MNE's reader the option that it may lack."""
    if "data_format" in str(error):
        return choose_wording(
            "Read it with mne.io.read_raw_cnt and data_format='int16' or 'int32'.",
            "Pass --read-option data_format=int16, or int32 for 32-bit files.",
        )
    fix = choose_wording(
        "read it yourself and pass that", "use --read-option KEY=VALUE"
    )
    return f"If it needs reader options, {fix}."


def list_recording_files(path: Path) -> list[Path]:
    """Return a recording's file, its companions and sidecars, and its later parts."""
    files = _list_companions(path)
    if get_suffix(path) == ".fif":  # Its warnings and errors come when it is used.
        with suppress(ValueError, OSError), silence_mne():
            files += map(Path, getattr(open_recording(path), "filenames", ()))
    return files + list_used_sidecars(path)


def _list_companions(path: Path) -> list[Path]:
    """Return a recording's file, its usual companions, and all that it points to."""
    files = [path, *path.parent.glob(f"{glob.escape(path.stem)}-[0-9]*.fif")]
    for family in ((".vhdr", ".vmrk", ".eeg"), (".set", ".fdt")):
        if path.suffix.lower() in family:
            files += [path.with_suffix(suffix) for suffix in family]
    for header in [f for f in files if f.suffix.lower() in (".vhdr", ".ahdr")]:
        with suppress(OSError):
            named = re.findall(
                rb"(?im)^(?:Data|Marker)File *= *(.*?)\s*$", header.read_bytes()
            )
            files += [
                path.parent / name.decode(encoding, "replace")
                for name in named
                for encoding in ("utf-8", "cp1252")
            ]
    return files


def read_eeglab_field(path: Path, name: str, only_if_cheap: bool = False) -> Any:
    """Return a field of an EEGLAB file that MNE's reader does not keep, or [].

    Older files hold one structure, which SciPy can only read whole. With
    ``only_if_cheap``, that is left unread.
    """
    names = [name] if only_if_cheap else [name, "EEG"]
    try:  # Latin-1 decodes any text, where SciPy's default fails on some.
        variables = loadmat(
            path, variable_names=names, squeeze_me=True, uint16_codec="latin1"
        )
    except NotImplementedError:  # MATLAB 7.3, which MNE needs h5py to read
        import h5py

        with h5py.File(path) as file:
            stored = file.get("EEG", file).get(name)
            if stored is None or stored.attrs.get("MATLAB_empty"):
                return []
            is_text = stored.attrs["MATLAB_class"] == b"char"
            return "".join(map(chr, stored[()].ravel())) if is_text else stored[()]
    if "EEG" not in variables:
        return variables.get(name, [])
    structure = variables["EEG"]
    return structure[name].item() if name in structure.dtype.names else []


def has_ica(path: Path) -> bool:
    """Tell whether a file is EEGLAB's and holds an ICA decomposition."""
    is_eeglab = get_suffix(path) == ".set"
    return is_eeglab and bool(np.size(read_eeglab_field(path, "icaweights")))
