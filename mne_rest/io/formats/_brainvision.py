"""Edit BrainVision files, and write new ones, a block of samples at a time.

pybv needs all samples at once, and its markers cannot hold commas or begin with BAD.
"""

import re
from pathlib import Path

import mne
import numpy as np

from ..._samples import iter_blocks
from ..._typing import Array
from .._export_spec import (
    CannotEditError,
    ExportSpec,
    Marker,
    get_markers,
    is_bad_or_edge,
)
from .._headers import get_brainvision_field

_BLOCK_VALUES = 2**19


def write_brainvision(output: ExportSpec, path: Path) -> None:
    """Write a Raw as 32-bit floats, with a new header and markers."""
    raw = output.inst
    names = raw.ch_names
    common = ["", "[Common Infos]", "Codepage=UTF-8", f"DataFile={path.stem}.eeg"]
    header = ["Brain Vision Data Exchange Header File Version 1.0", *common]
    header += [f"MarkerFile={path.stem}.vmrk", "DataFormat=BINARY"]
    header += ["DataOrientation=MULTIPLEXED", f"NumberOfChannels={len(names)}"]
    header += [f"SamplingInterval={1e6 / raw.info['sfreq']}", ""]
    header += ["[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "", "[Channel Infos]"]
    for number, name in enumerate(names, 1):
        label = name.replace(",", r"\1")
        reference = "REST" if name in output.scalp else ""
        symbol = output.units[name].symbol.replace(",", " ") or "n/a"
        header.append(f"Ch{number}={label},{reference},1,{symbol}")
    header += ["", "[Comment]", *_describe_filters(output)]
    header.append(f"EEG reference: {output.reference}")
    path.write_text("\n".join(header) + "\n", "utf-8")
    date = raw.info["meas_date"]
    markers = ["Brain Vision Data Exchange Marker File, Version 1.0", *common, ""]
    markers.append("[Marker Infos]")
    markers.append(
        "Mk1=New Segment,,1,1,0" + (f",{date:%Y%m%d%H%M%S%f}" if date else "")
    )
    for number, marker in enumerate(get_markers(raw), 2):
        markers.append(f"Mk{number}={_format_marker(marker, names, raw.n_times)}")
    path.with_suffix(".vmrk").write_text("\n".join(markers) + "\n", "utf-8")
    _write_samples(raw, [output.units[name].size for name in names], path)


def _describe_filters(output: ExportSpec) -> list[str]:
    """Return lines for the header's comment that state the filters."""
    earlier = output.read_edf_signals()
    if lines := [
        f"Filters of {k}: {v['filters']}" for k, v in earlier.items() if v["filters"]
    ]:
        return lines
    info = output.inst.info
    return [f"Filters: HP:{info['highpass']:g}Hz LP:{info['lowpass']:g}Hz"]


def _write_samples(raw: mne.io.BaseRaw, sizes: list[float], path: Path) -> None:
    """Write the .eeg file beside a header, with each channel in steps of its size."""
    with path.with_suffix(".eeg").open("wb") as file:
        for block in iter_blocks(raw, _BLOCK_VALUES // len(sizes) + 1):
            file.write((block.T / sizes).astype("<f4").tobytes())


def edit_brainvision(output: ExportSpec, source: Path, path: Path) -> None:
    """Copy a header and its markers, beside data with new scalp channels.

    The samples become floats in the old resolution, so other channels keep theirs.
    """
    header = source.read_bytes().decode("latin-1")  # so that every byte comes back
    if get_brainvision_field(header, "DataFormat").upper() != "BINARY":
        raise CannotEditError("its samples are not binary")
    is_utf8 = get_brainvision_field(header, "Codepage").upper() == "UTF-8"
    encoding = "utf-8" if is_utf8 else "cp1252"
    try:
        stem = path.stem.encode(encoding).decode("latin-1")
    except UnicodeEncodeError:
        raise CannotEditError("its code page cannot hold the new name") from None
    if marker_name := get_brainvision_field(header, "MarkerFile"):
        named = source.parent / marker_name.encode("latin-1").decode(
            encoding, "replace"
        )
        marker_file = named if named.is_file() else source.with_suffix(".vmrk")
        if not marker_file.is_file():
            raise CannotEditError("its marker file is missing")
        markers = marker_file.read_bytes().decode("latin-1")
        markers = _set_field(markers, "DataFile", f"{stem}.eeg")
        path.with_suffix(".vmrk").write_bytes(markers.encode("latin-1"))
    raw = output.inst
    for key, value in {
        "DataFile": f"{stem}.eeg",
        "MarkerFile": f"{stem}.vmrk" if marker_name else "",
        "DataOrientation": "MULTIPLEXED",
        "BinaryFormat": "IEEE_FLOAT_32",
        "UseBigEndianOrder": "NO",
        "NumberOfChannels": str(len(raw.ch_names)),
    }.items():
        header = _set_field(header, key, value)
    newline = "\r\n" if "\r\n" in header else "\n"
    sizes = [channel["cal"] * channel["range"] for channel in raw.info["chs"]]
    for number, name in enumerate(raw.ch_names, 1):
        if name in output.added_names:
            position = raw.info["chs"][number - 1]["loc"][:3]
            header = _add_channel(header, number, name, position, newline)
            sizes[number - 1] = 1e-6
        elif name in output.scalp:
            label, _, *rest = get_brainvision_field(header, f"Ch{number}").split(",")
            header = _set_field(header, f"Ch{number}", ",".join([label, "REST", *rest]))
    if "[Comment]" not in header:
        header += f"{newline}[Comment]"
    header += f"{newline}EEG reference: {output.reference}{newline}"
    path.write_bytes(header.encode("latin-1", "replace"))
    _write_samples(raw, sizes, path)


def _set_field(text: str, key: str, value: str) -> str:
    """Return a text with a new value in its first ``key=value`` line."""
    pattern = rf"(?im)^({key} *= *)[^\r\n]*"
    return re.sub(pattern, lambda match: match[1] + value, text, count=1)


def _format_position(position: Array, is_ideal: bool) -> str:
    """Return a position in metres as radius, theta and phi, in mm and degrees.

    Idealised positions have a radius of 1. MNE takes a channel without one for no EEG.
    """
    x, y, z = np.nan_to_num(position)
    radius = 1 if is_ideal else 1000 * np.linalg.norm([x, y, z])
    theta, phi = np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])
    return f"{radius:.0f},{theta:.0f},{phi:.0f}"


def _add_channel(
    header: str, number: int, name: str, position: Array, newline: str
) -> str:
    """Return a header with one more channel in each of its lists of channels."""

    def add_entry(match: re.Match) -> str:
        """Follow the last channel's entry in a section with the new channel's."""
        section = re.findall(r"(?m)^\[(.*)\]", header[: match.start()])[-1]
        entry = {
            "Channel Infos": f"{name},REST,1,",
            "Coordinates": _format_position(position, is_ideal="=1," in match[0]),
        }.get(section)
        return match[0] + (f"{newline}Ch{number}={entry}" if entry else "")

    header = re.sub(rf"(?m)^Ch{number - 1}=[^\r\n]*", add_entry, header)
    settings, title, comment = header.partition("[Comment]")
    # MNE wants a row in each table of filters. Only the amplifier's rows have names.
    amplifier, heading, software = comment.partition("S o f t w a r e")
    for_amplifier = rf"(?m)^{number - 1} +\S+(?: \S+)* {{2,}}([^\r\n]*)"
    amplifier = re.sub(
        for_amplifier,
        lambda m: f"{m[0]}{newline}{number:<6}{name:<12}{m[1]}",
        amplifier,
    )
    for_software = rf"(?m)^{number - 1}([ \t][^\r\n]*)"
    software = re.sub(for_software, rf"\g<0>{newline}{number}\1", software, count=1)
    return settings + title + amplifier + heading + software


def _format_marker(marker: Marker, names: list[str], n_times: int) -> str:
    """Return the comma-separated fields of a marker's line in the .vmrk file.

    MNE reads a marker as type/description, so BAD must begin the type.
    """
    text = " ".join(marker.text.splitlines()).replace(",", r"\1")
    kind, slash, description = text.partition("/")
    if not slash and not is_bad_or_edge(text):
        kind = "Comment"
        description = text
    start, stop = round(marker.start), round(marker.start + marker.length)
    length = min(stop, n_times) - min(start, n_times)
    start = min(start, n_times - 1)  # The last half of a sample rounds beyond the end.
    channel = names.index(marker.channels[0]) + 1 if len(marker.channels) == 1 else 0
    return f"{kind},{description},{start + 1},{length},{channel}"
