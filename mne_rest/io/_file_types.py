"""Tell a file's format from its name and its first bytes."""

from contextlib import suppress
from pathlib import Path


def get_suffix(path: Path) -> str:
    """Return the usual extension of a file's format, in lower case.

    EDF and BDF are told apart by their first byte, since they are often misnamed.
    """
    if path.name.lower().endswith(".fif.gz"):
        return ".fif"
    suffix = path.suffix.lower()
    if suffix in (".edf", ".bdf", ".rec") and path.is_file():
        with suppress(OSError):
            return ".bdf" if read_magic(path, 1) == b"\xff" else ".edf"
    return ".edf" if suffix == ".rec" else suffix


def is_nihon_kohden(path: Path) -> bool:
    """Tell whether a file begins as Nihon Kohden's do."""
    return read_magic(path).startswith((b"EEG-", b"QI-", b"DAE-"))


def is_bci2000(path: Path) -> bool:
    """Tell whether a file begins as BCI2000's do."""
    return read_magic(path).startswith((b"BCI2000", b"HeaderLen"))


def read_magic(path: Path, size: int = 16) -> bytes:
    """Return a file's first bytes, by which its format is recognised."""
    with path.open("rb") as file:
        return file.read(size)


def get_matlab_codec(path: Path) -> str:
    """Return the codec of the text that a MATLAB file stores in 16 bits."""
    return "utf-16-be" if read_magic(path, 128).endswith(b"MI") else "utf-16-le"
