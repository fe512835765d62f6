"""Read what a recording's file and BIDS sidecars state, and MNE's reader leaves out."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from .._global_state import catch_warnings
from .._samples import get_source_path
from .._typing import Instance
from ..electrodes._header import SourceHeader
from ._curry import faces_backwards
from ._damage import find_edf_damage, is_big_endian
from ._file_types import get_suffix
from ._headers import EdfHeader, find_other_quantities, parse_brainvision_channels
from ._read import read_eeglab_field
from .bids._layout import find_sidecars, is_bids_recording, read_metadata
from .bids._sidecars import read_channel_rows

_SAYS_NOTHING = {"", "n/a", "common", "ref", "[]"}
_HEADER_SUFFIXES = {".eeg": ".vhdr", ".fdt": ".set"}  # by that of the samples' file
_LARGE_SET = 4e6  # bytes


def read_source_header(inst: Instance, read_large: bool = False) -> SourceHeader:
    """Return what a recording's file states, which is read again only if it changes.

    For data in memory, a file that is slow to read is left alone unless ``read_large``.
    A file that has gone or cannot be read states nothing.
    """
    if (path := get_source_path(inst)) == Path():
        return SourceHeader()
    header = path.with_suffix(_HEADER_SUFFIXES.get(path.suffix.lower(), path.suffix))
    files = [header]
    try:
        if is_bids_recording(path):
            files += find_sidecars(path, "eeg.json") + find_sidecars(
                path, "channels.tsv"
            )
        stats = [file.stat() for file in files if file.exists()]
    except OSError:
        return SourceHeader(file_name=path.name)
    versions = tuple((each.st_mtime_ns, each.st_size) for each in stats)
    is_slow = get_suffix(header) == ".set" and any(
        s.st_size > _LARGE_SET for s in stats
    )
    only_if_cheap = is_slow and inst.preload and not read_large
    stated = _read_files(header, tuple(inst.ch_names), only_if_cheap, versions)
    is_turned = faces_backwards(inst.info, path)
    return replace(stated, file_name=path.name, faces_backwards=is_turned)


@lru_cache(64)
def _read_files(
    path: Path, ch_names: tuple[str, ...], only_if_cheap: bool, versions: tuple
) -> SourceHeader:
    """Read a header and its sidecars. ``versions`` serves only as the cache's key."""
    own = sidecars = SourceHeader()
    suffix = get_suffix(path)
    with catch_warnings(action="ignore"):
        with suppress(Exception):  # Readers raise all kinds on a damaged file.
            if suffix == ".vhdr":
                own = _read_brainvision(path)
            elif suffix in (".edf", ".bdf"):
                own = _read_edf(path)
            elif suffix == ".set":
                words = np.ravel(read_eeglab_field(path, "ref", only_if_cheap))
                own = SourceHeader({"EEGLAB's ref": " ".join(map(str, words))})
        if is_bids_recording(path):
            sidecars = _read_sidecars(path, list(ch_names))
    return SourceHeader(
        _drop_empty(sidecars.references | own.references),
        _drop_empty(own.channel_references | sidecars.channel_references),
        own.gaps,
        own.other_units,
        damage=own.damage,
        is_big_endian=own.is_big_endian,
    )


def _drop_empty(texts: dict[str, str]) -> dict[str, str]:
    """Return those of the texts that name a reference."""
    stripped = {key: text.strip() for key, text in texts.items()}
    return {
        k: text for k, text in stripped.items() if text.lower() not in _SAYS_NOTHING
    }


def _read_sidecars(path: Path, ch_names: list[str]) -> SourceHeader:
    """Return the references in a recording's JSON sidecar and channels.tsv."""
    header = SourceHeader()
    with suppress(OSError, ValueError):
        text = str(read_metadata(path).get("EEGReference", ""))
        header.references["the EEGReference"] = text
    with suppress(OSError, ValueError):
        for name, row in read_channel_rows(path, ch_names).items():
            if row.get("reference", "n/a") != "n/a":
                header.channel_references[name] = row["reference"]
    return header


def _read_brainvision(path: Path) -> SourceHeader:
    """Return the reference that a header's comment names, and those of its channels."""
    stored = path.read_bytes()
    texts = {}
    pattern = r"(?m)^(?:EEG reference:|Reference Channel Name *=) *(.*)"
    if comments := re.findall(pattern, stored.decode("utf-8", "replace")):
        texts["the header's comment"] = comments[-1]
    channels = parse_brainvision_channels(stored).values()
    for text, count in Counter(each.reference for each in channels).most_common(1):
        if 2 * count > len(channels):
            texts["the header's reference"] = text
    return SourceHeader(
        texts,
        {each.name: each.reference for each in channels},
        is_big_endian=is_big_endian(stored.decode("latin-1")),
    )


def _read_edf(path: Path) -> SourceHeader:
    """Return the gaps, and the reference that this package writes as a transducer."""
    header = EdfHeader.read(path)
    if damage := find_edf_damage(header):
        return SourceHeader(damage=damage)
    texts: dict[str, str] = {}
    for signal in header.signals:
        if (text := signal["transducer"].partition("Reference: ")[2]).startswith(
            "REST"
        ):
            texts.setdefault("the header's transducer", text)
    gaps: Any = (
        header.find_gaps(header.read_onsets()) if header.is_discontinuous else []
    )
    return SourceHeader(
        texts, {}, list(map(float, gaps)), find_other_quantities(header.signals)
    )
