"""Opening recordings by file name."""

import warnings
from pathlib import Path

import mne

from .._typing import FileName, Instance


def open_recording(fname: FileName) -> Instance:
    """Open whatever :func:`mne.io.read_raw` reads, or epochs, without loading it."""
    path = Path(fname).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    name = path.name.lower()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
            return _open(path, name)
    except Exception as error:  # Readers raise all kinds on a damaged file.
        cause = " ".join(str(error).split()) or type(error).__name__
        raise ValueError(
            f"MNE cannot read {path.name} as continuous EEG or epochs ({cause}). If it "
            "needs reader options, read it in Python and save it as FIF."
        ) from error


def _open(path: Path, name: str) -> Instance:
    if name.endswith(".raw"):
        return mne.io.read_raw_egi(path)
    try:
        raw = mne.io.read_raw(path)
    except (TypeError, ValueError):
        if name.endswith(".set"):
            return mne.read_epochs_eeglab(path)
        if name.endswith((".fif", ".fif.gz")):
            return mne.read_epochs(path, proj=False, preload=False)
        raise
    with warnings.catch_warnings():
        # An EDF whose channels differ in rate is only right when it is read whole.
        warnings.filterwarnings("error", ".*mixed sampling frequencies")
        try:
            raw.get_data(stop=1, verbose="warning")
        except RuntimeWarning:
            raw.load_data()
    return raw


def source_name(inst: Instance) -> str:
    """Return the name of the file that a recording came from, if it is known."""
    files = getattr(inst, "filenames", None) or [getattr(inst, "filename", None)]
    return Path(files[0]).name if files[0] else ""
