"""Write BrainVision files.

It writes the markers itself, since pybv's cannot hold commas or begin with BAD.
"""

import warnings
from pathlib import Path

from .._export_spec import ExportSpec, Marker, get_markers, is_bad_or_edge

_NO_NAME = "\0"  # pybv wants every reference named, or none


def write_brainvision(output: ExportSpec, path: Path) -> None:
    """Write a Raw as 32-bit floats, with its header and markers."""
    import pybv

    raw = output.inst
    names = output.inst.ch_names
    units = [output.units[name] for name in names]
    symbols = [unit.symbol.replace(",", " ") or "n/a" for unit in units]
    data = output.get_data_in_units()
    # pybv takes voltages in volts.
    data *= [[unit.size if unit.is_voltage else 1] for unit in units]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported .*voltage units")
        pybv.write_brainvision(
            data=data,
            sfreq=float(raw.info["sfreq"]),
            ch_names=names,
            ref_ch_names=[
                "REST" if name in output.scalp else _NO_NAME for name in names
            ],
            fname_base=path.stem,
            folder_out=path.parent,
            resolution=1.0,
            unit=symbols,
            meas_date=raw.info["meas_date"],
        )
    header = path.read_text("utf-8").replace(_NO_NAME, "")
    path.write_text(f"{header}EEG reference: {output.reference}\n", "utf-8")
    with path.with_suffix(".vmrk").open("a", encoding="utf-8") as file:
        if raw.info["meas_date"] is None:  # Otherwise pybv has written this one.
            file.write("Mk1=New Segment,,1,1,0\n")
        for number, marker in enumerate(get_markers(raw), 2):
            file.write(f"Mk{number}={_format_marker(marker, names, raw.n_times)}\n")


def _format_marker(marker: Marker, names: list[str], n_times: int) -> str:
    """Return the comma-separated fields of a marker's line in the .vmrk file.

    MNE reads a marker as type/description, so BAD must begin the type.
    """
    text = " ".join(marker.text.splitlines()).replace(",", r"\1")
    kind, slash, description = text.partition("/")
    if not slash and not is_bad_or_edge(text):
        kind = "Comment"
        description = text
    start = min(round(marker.start), n_times)
    length = round(marker.start + marker.length) - start
    channel = names.index(marker.channels[0]) + 1 if len(marker.channels) == 1 else 0
    return f"{kind},{description},{start + 1},{length},{channel}"
