"""Read what a recording's file and its BIDS sidecars say about its reference."""

import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np

from .._messages import MessageLog
from ..electrodes._labels import identify_electrode, look_up_site, parse_label
from ._brainvision_header import read_brainvision_channels
from ._edf_header import EdfHeader
from ._read import get_suffix, read_eeglab_fields
from .bids._layout import is_bids_recording, read_metadata
from .bids._sidecars import read_channel_rows

_SAYS_NOTHING = {"", "n/a", "common", "ref", "[]"}


def read_reference_texts(path: Path) -> dict[str, str]:
    """Return each statement of a file's reference, by a name for where it stands.

    A BIDS sidecar comes before the file's own header. A file that has gone or cannot
    be read states nothing.
    """
    texts = {}
    with suppress(OSError, ValueError):
        if is_bids_recording(path):
            texts["the EEGReference"] = str(read_metadata(path).get("EEGReference", ""))
        suffix = get_suffix(path)
        if suffix in (".vhdr", ".eeg"):
            texts |= _read_brainvision(path.with_suffix(".vhdr"))
        elif suffix in (".set", ".fdt"):
            fields = read_eeglab_fields(path.with_suffix(".set"), ["ref"])
            texts["EEGLAB's ref"] = " ".join(map(str, np.ravel(fields.get("ref", ""))))
        elif suffix in (".edf", ".bdf"):
            texts |= _read_edf(path)
    return {
        place: text.strip()
        for place, text in texts.items()
        if text.strip().lower() not in _SAYS_NOTHING
    }


def _read_brainvision(path: Path) -> dict[str, str]:
    """Return the reference that a header's comment names, and that of its channels."""
    header = path.read_bytes().decode("utf-8", "replace")
    texts = {}
    pattern = r"(?m)^(?:EEG reference:|Reference Channel Name *=) *(.*)"
    if comments := re.findall(pattern, header):
        texts["the header's comment"] = comments[-1]
    references = [each.reference for each in read_brainvision_channels(path).values()]
    if references:
        text, count = Counter(references).most_common(1)[0]
        if 2 * count > len(references):
            texts["the header's reference"] = text
    return texts


def _read_edf(path: Path) -> dict[str, str]:
    """Return the reference that this package writes as an EDF signal's transducer."""
    for signal in EdfHeader.read(path).signals:
        if "Reference: REST" in (text := signal["transducer"]):
            return {"the header's transducer": text.partition("Reference: ")[2]}
    return {}


def read_differing_references(path: Path, ch_names: list[str]) -> dict[str, str]:
    """Return the reference of each channel at a site, if they have several.

    They come from channels.tsv, or else from a BrainVision header. A label that shows
    its own reference is left out.
    """
    stated: dict[str, str] = {}
    with suppress(OSError, ValueError), MessageLog(hold=True):
        if get_suffix(path) in (".vhdr", ".eeg"):
            channels = read_brainvision_channels(path.with_suffix(".vhdr"))
            stated |= {each.name: each.reference for each in channels.values()}
        if is_bids_recording(path):
            for name, row in read_channel_rows(path, ch_names).items():
                if row.get("reference", "n/a") != "n/a":
                    stated[name] = row["reference"]
    references = {}
    for name in ch_names:
        label = parse_label(name)
        text = stated.get(name, "").strip()
        is_site = label.is_eeg and look_up_site(label.name) and not label.reference
        if is_site and text.lower() not in _SAYS_NOTHING:
            references[name] = text
    distinct = {identify_electrode(text) for text in references.values()}
    return references if len(distinct) > 1 else {}
