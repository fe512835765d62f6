"""Find files whose samples MNE would read as noise, and say what is wrong with them."""

import codecs
import re

from ._headers import EdfHeader, get_brainvision_field

_SAMPLE = 2**23  # bytes
_SHARE_OF_LINE_ENDS = 1 / 2000  # Far more than the CR LF pairs in binary samples.


class DamagedError(ValueError):
    """The error for a file whose structure contradicts its header."""


def find_edf_damage(header: EdfHeader) -> str:
    """Say how the records of an EDF or BDF file have shifted, if they have.

    A file that is merely cut short, or has something appended, is sound.
    """
    stored = header.path.stat().st_size - header.size
    excess = stored - header.n_records * header.record_size
    if not excess:
        return ""
    with header.path.open("rb") as file:
        file.seek(header.size)
        data = file.read(_SAMPLE)
    n_pairs = data.count(b"\r\n")
    is_just_short = 0 < -excess <= 16 + _SHARE_OF_LINE_ENDS * stored
    if 0 < n_pairs == data.count(b"\n") or (is_just_short and not n_pairs):
        return "its line ends were converted, as if it were text"
    if _is_utf8(data):
        return "it was saved as UTF-8, as if it were text"
    lists = header.read_annotation_lists() if stored >= header.record_size else []
    if not all(re.match(rb"[+-][\d.]|\0*$", each) for each in lists):
        return "its records are not where its header puts them"
    return ""


def _is_utf8(data: bytes) -> bool:
    """Tell whether bytes are UTF-8 beyond ASCII, as binary samples never are."""
    try:
        return not codecs.getincrementaldecoder("utf-8")().decode(data).isascii()
    except UnicodeDecodeError:
        return False


def check_brainvision_layout(header: str) -> None:
    """Raise for the settings of a ``.vhdr`` file that MNE ignores."""
    for key in ("DataOffset", "TrailerSize", "SegmentHeaderSize"):
        if get_brainvision_field(header, key).strip("0"):
            raise ValueError(f"its {key} is not 0, so export it again without that")
    if get_brainvision_field(header, "DataType").upper().startswith("FREQUENCY"):
        raise ValueError("it holds spectra, and no signals")


def is_big_endian(header: str) -> bool:
    """Tell whether a ``.vhdr`` file says that the most significant byte is first."""
    return get_brainvision_field(header, "UseBigEndianOrder").upper() == "YES"
