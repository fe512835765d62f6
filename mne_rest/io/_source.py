"""Read what a recording's file and BIDS sidecars state, and MNE's reader leaves out."""

import re
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import mne
import numpy as np

from .._messages import format_names, warn
from .._typing import Instance
from ..electrodes._labels import identify_electrode, look_up_site, parse_label
from ._gaps import MNE_GAP_MARKS
from ._headers import EdfHeader, parse_brainvision_channels
from ._read import get_first_samples, get_source_path, get_suffix, read_eeglab_field
from .bids._layout import find_sidecars, is_bids_recording, read_metadata
from .bids._sidecars import read_channel_rows

_SAYS_NOTHING = {"", "n/a", "common", "ref", "[]"}
_HEADER_SUFFIXES = {".eeg": ".vhdr", ".fdt": ".set"}  # by that of the samples' file
_LARGE_SET = 4e6  # bytes
_LARGEST_EEG = 1.0  # V, which is far above any electrode's offset and artefacts


@dataclass(frozen=True)
class SourceHeader:
    """The statements of a recording's file and sidecars.

    ``references`` are about the whole recording, by a name for where they stand, and
    with the sidecar's first. ``channel_references`` are by channel name. ``gaps`` are
    the times in seconds of the breaks in an EDF+D file.
    """

    references: dict[str, str] = field(default_factory=dict)
    channel_references: dict[str, str] = field(default_factory=dict)
    gaps: list[float] = field(default_factory=list)

    def find_differing_references(self, ch_names: list[str]) -> dict[str, str]:
        """Return the reference of each channel at a site, if they have several.

        A label that shows its own reference is left out.
        """
        references = {}
        for name in filter(self.channel_references.get, ch_names):
            label = parse_label(name)
            if label.is_eeg and look_up_site(label.name) and not label.reference:
                references[name] = self.channel_references[name]
        distinct = {identify_electrode(text) for text in references.values()}
        return references if len(distinct) > 1 else {}


def read_source_header(
    inst: Instance | None, at_any_cost: bool = False
) -> SourceHeader:
    """Return what a recording's file states, which is read again only if it changes.

    For data in memory, a file that is slow to read is left alone unless
    ``at_any_cost``. A file that has gone or cannot be read states nothing.
    """
    if inst is None or (path := get_source_path(inst)) == Path():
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
        return SourceHeader()
    versions = tuple((each.st_mtime_ns, each.st_size) for each in stats)
    is_slow = get_suffix(header) == ".set" and any(
        s.st_size > _LARGE_SET for s in stats
    )
    only_if_cheap = is_slow and inst.preload and not at_any_cost
    return _read_files(header, tuple(inst.ch_names), only_if_cheap, versions)


@lru_cache(64)
def _read_files(
    path: Path, ch_names: tuple[str, ...], only_if_cheap: bool, versions: tuple
) -> SourceHeader:
    """Read a header and its sidecars. ``versions`` serves only as the cache's key."""
    own = sidecars = SourceHeader()
    suffix = get_suffix(path)
    with warnings.catch_warnings(action="ignore"):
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
    return SourceHeader(texts, {each.name: each.reference for each in channels})


def _read_edf(path: Path) -> SourceHeader:
    """Return the gaps, and the reference that this package writes as a transducer."""
    header = EdfHeader.read(path)
    texts: dict[str, str] = {}
    for signal in header.signals:
        if (text := signal["transducer"].partition("Reference: ")[2]).startswith(
            "REST"
        ):
            texts.setdefault("the header's transducer", text)
    if not header.is_discontinuous:
        return SourceHeader(texts)
    return SourceHeader(texts, {}, header.find_gaps(header.read_onsets()).tolist())


def find_unmarked_gaps(inst: Instance) -> list[float]:
    """Return the times of the gaps of an EDF+D file that MNE's own reader opened."""
    is_one_file = isinstance(inst, mne.io.BaseRaw) and len(inst.filenames) == 1
    if not is_one_file or MNE_GAP_MARKS[1] in inst.annotations.description:
        return []
    return read_source_header(inst).gaps


def warn_about_source(inst: Instance, scalp: list[str]) -> None:
    """Warn of the scalp channels' references and units, and of unmarked gaps."""
    path = get_source_path(inst)
    if path == Path():
        return
    if references := read_source_header(inst).find_differing_references(scalp):
        name, reference = next(iter(references.items()))
        warn(
            f"By {path.name} or its channels.tsv, the channels have different "
            f"references ({format_names(dict.fromkeys(references.values()))}), so no "
            "common reference comes out right. Rename them as pairs, such as "
            f"'{name}-{reference}', and use mne_rest.rest_from_derivations."
        )
    with suppress(IndexError):  # All epochs may have been dropped.
        rows = np.isin(inst.ch_names, scalp)
        size = np.median(np.ptp(np.real(get_first_samples(inst)[rows]), axis=1))
        if size > _LARGEST_EEG:
            warn(
                f"The EEG spans {size:.3g} volts, so the unit in {path.name} is "
                "missing or wrong. Re-referencing is not affected, but amplitudes, "
                "power and amplitude limits are. Correct the unit in the file or its "
                "channels.tsv, or pass units='uV' to MNE's reader."
            )
    if find_unmarked_gaps(inst):
        warn(
            f"{path.name} has gaps (EDF+D), after which MNE's reader puts annotations "
            "too late. The command mne-rest moves them to their signals."
        )
