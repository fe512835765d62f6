"""Call MNE's reader of each format, and mend what it gets wrong."""

import re
import shutil
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np

from .._global_state import catch_warnings, silence_mne
from .._messages import format_names, warn
from .._typing import Instance
from ..electrodes._labels import look_up_site, parse_label
from ._curry import faces_backwards, turn_forwards
from ._damage import (
    DamagedError,
    check_brainvision_layout,
    find_edf_damage,
    is_big_endian,
)
from ._edf_repair import has_other_filter_units, repair_edf
from ._file_types import (
    get_matlab_codec,
    get_suffix,
    is_bci2000,
    is_nihon_kohden,
    read_magic,
)
from ._headers import (
    EdfHeader,
    get_brainvision_field,
    parse_brainvision_channels,
    parse_voltage,
)


def _read_fif(path: Path, **options: Any) -> Instance | list[Instance]:
    """Open a FIF file of continuous data, epochs or evoked responses."""
    kind = mne.what(path)
    if kind == "epochs":
        epochs = mne.read_epochs(path, **{"proj": False, "preload": False} | options)
        with silence_mne():  # A file that is cut short fails only at its end.
            epochs.get_data(item=slice(-1, None))
        return epochs
    if kind == "evoked":
        return mne.read_evokeds(path, **{"proj": False} | options)
    if kind not in ("raw", "unknown"):
        raise ValueError(f"it holds no recording, but: {kind}")
    # MaxShield concerns MEG alone.
    raw = mne.io.read_raw_fif(path, **{"allow_maxshield": True} | options)
    raw.get_data(start=raw.n_times - 1)
    return raw


def _read_eeglab(path: Path, **options: Any) -> Instance:
    """Open an EEGLAB file of continuous data or epochs."""
    options = {"uint16_codec": get_matlab_codec(path)} | options
    try:
        with catch_warnings():  # Older versions of MNE warn of each one-file recording.
            warnings.filterwarnings("ignore", "Data will be preloaded")
            return mne.io.read_raw_eeglab(path, **options)
    except TypeError as error:
        if "trials" not in str(error):
            raise
    return mne.read_epochs_eeglab(path, **options)


def _read_edf(path: Path, **options: Any) -> Instance:
    """Open an EDF or BDF file, whose annotations may be in Latin-1."""

    def read(encoding: str) -> Instance:
        """Open the file with MNE, which knows an EDF only by its extension."""
        chosen = {"encoding": encoding} | options
        if path.suffix.lower() == (suffix := get_suffix(path)):
            return mne.io.read_raw(path, **chosen)
        with TemporaryDirectory() as folder:
            copy = shutil.copyfile(path, Path(folder, f"{path.stem}{suffix}"))
            raw = mne.io.read_raw(copy, **chosen | {"preload": True})
        raw.filenames = [path]
        return raw

    try:
        header = EdfHeader.read(path)
        damage = find_edf_damage(header)
    except ValueError:
        damage = "its header does not have numbers where they belong"
    if damage:
        raise DamagedError(damage)
    with catch_warnings():
        # These are put right below.
        if any(has_other_filter_units(each["filters"]) for each in header.signals):
            warnings.filterwarnings("ignore", "Highpass cutoff frequency")
        warnings.filterwarnings("ignore", "Channels contain different .* filters")
        if header.is_discontinuous:
            warnings.filterwarnings("ignore", "(Omitted|Limited) .* annotation")
        try:
            raw = read("utf8")
        except Exception as error:
            if not isinstance(error.__cause__, UnicodeDecodeError):
                raise
            warn(
                f"The annotations of {path.name} are not UTF-8, and are read as "
                "Latin-1."
            )
            raw = read("latin1")
    repair_edf(raw, header)
    return raw


def _read_cnt(path: Path, **options: Any) -> Instance:
    """Open an ANT or Neuroscan file. ANT's reader crashes on Neuroscan's files."""
    if read_magic(path).startswith((b"RIFF", b"RF64")):
        return mne.io.read_raw_ant(path, **options)
    try:
        return mne.io.read_raw_cnt(path, **options)
    except RuntimeError as error:
        # MNE wraps the cause in a traceback, and suggests ANT.
        raise (error.__context__ or error) from None


def _read_dat(path: Path, **options: Any) -> Instance:
    """Open a Curry file, or load a BCI2000 file, which MNE cannot read lazily."""
    if not is_bci2000(path):
        return _read_curry(path, **options)
    if not hasattr(mne.io, "read_raw_bci2k"):
        raise ValueError("BCI2000 files need a newer MNE")
    return mne.io.read_raw_bci2k(path, **options | {"preload": True})


def _read_eeg(path: Path, **options: Any) -> Instance:
    """Open a Nihon Kohden file, or BrainVision data through their header."""
    header = path.with_suffix(".vhdr")
    if is_nihon_kohden(path) or not header.exists():
        return mne.io.read_raw_nihon(path, **options)
    return _read_brainvision(header, **options)


def _read_brainvision(path: Path, **options: Any) -> Instance:
    """Open a BrainVision file, whose EEG may have 0,0,0 for an unknown position."""
    stored = path.read_bytes()
    check_brainvision_layout(header := stored.decode("latin-1"))
    with catch_warnings():
        # MNE makes those channels misc, which is undone or said below.
        warnings.filterwarnings("ignore", "No coordinate information found")
        warnings.filterwarnings("ignore", "Not setting positions? of")
        raw = mne.io.read_raw(path, **options)
    if is_big_endian(header):
        _swap_bytes(raw, get_brainvision_field(header, "BinaryFormat").upper())
    section = stored.partition(b"[Coordinates]")[2].split(b"\n[")[0]
    channels = parse_brainvision_channels(stored)
    unplaced = [
        raw.ch_names[number - 1]
        for number in map(int, re.findall(rb"(?m)^Ch(\d+)=\s*-?0[.0]*\s*,", section))
        if number in channels and parse_voltage(channels[number].unit or "µV")
    ]
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    has_eeg = "eeg" in kinds.values()
    restored = [
        name
        for name in unplaced
        if kinds[name] == "misc"
        and "misc" not in options
        and (
            look_up_site(parse_label(name).name)
            or (not has_eeg and parse_label(name).is_eeg)
        )
    ]
    if others := [n for n in unplaced if kinds[n] == "misc" and n not in restored]:
        warn(
            f"{format_names(others)} have no position in {path.name}, and are not "
            "taken for EEG."
        )
    if restored:
        raw.set_channel_types(dict.fromkeys(restored, "eeg"), on_unit_change="ignore")
    return raw


def _swap_bytes(raw: mne.io.BaseRaw, binary_format: str) -> None:
    """Load BrainVision's big-endian integers, which MNE reads as little-endian."""
    if kind := {"INT_16": np.int16, "INT_32": np.int32}.get(binary_format):
        raw.load_data()
        for row, channel in enumerate(raw.info["chs"]):
            step = channel["cal"] * channel["range"]
            raw[row] = step * np.rint(raw[row][0] / step).astype(kind).byteswap()
        return
    # The setting is meant for integers alone, so floats are usually as ever.
    with np.errstate(invalid="ignore"):
        if not np.abs(raw.get_data(stop=min(raw.n_times, 1000))).max() < 1e9:
            raise ValueError("its floats are big-endian, so export it as integers")


def _read_curry(path: Path, **options: Any) -> Instance:
    """Open a Curry file, with its cap facing forwards."""
    raw = mne.io.read_raw_curry(path, **options)
    if faces_backwards(raw.info, path):
        turn_forwards(raw)
    return raw


READERS: dict[str, Callable[..., Instance | list[Instance]]] = {
    ".fif": _read_fif,
    ".set": _read_eeglab,
    ".edf": _read_edf,
    ".bdf": _read_edf,
    ".vhdr": _read_brainvision,
    ".cdt": _read_curry,
    ".cnt": _read_cnt,
    ".dat": _read_dat,
    ".eeg": _read_eeg,
    ".raw": lambda path, **options: mne.io.read_raw_egi(path, **options),
    ".data": lambda path, **options: mne.io.read_raw_nicolet(
        path, **{"ch_type": "eeg"} | options
    ),
}
