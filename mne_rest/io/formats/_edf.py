"""Write new EDF and BDF files, since MNE's exporter rounds codes."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from ..._messages import format_names, warn
from ..._mne_private import LazyRaw
from ..._typing import Array
from .._export_spec import ExportSpec, Marker, get_markers
from .._file_types import get_suffix
from .._headers import EdfHeader
from .._units import get_stim_names

if TYPE_CHECKING:
    import edfio

_TRIGGER_BITS = 2**16 - 1  # of BioSemi's Status channel; the others report its state
_LARGEST = 9_999_999  # that the header's eight characters hold, with a sign
_LARGEST_RECORD = 61_440  # bytes, by the specification
_TIME_STAMP = 56  # bytes that an annotation's onset and duration may take
COARSE = 1e-6  # V


def keep_trigger_bits(output: ExportSpec) -> ExportSpec:
    """Return the data with only the 16 trigger bits of BioSemi's Status channel."""
    raw = output.inst
    is_bdf = output.source is not None and get_suffix(output.source) == ".bdf"
    if not (is_bdf and "Status" in get_stim_names(raw)):
        return output
    row = raw.ch_names.index("Status")
    if raw.get_data([row]).max() <= _TRIGGER_BITS:
        return output

    def convert(data: Array) -> Array:
        """Clear the upper bits in a block of shape (n_channels, n_times)."""
        data[row] = data[row].astype(int) & _TRIGGER_BITS
        return data

    warn(
        "EDF holds only the 16 trigger bits of 'Status', and not the amplifier's state "
        "in its upper bits. Write BDF to keep those."
    )
    masked = LazyRaw(raw, raw.info, raw.annotations.copy(), convert)
    return replace(output, conditions=[masked])


def state_reference(transducer: str, output: ExportSpec) -> str:
    """Return a transducer field that keeps its text, and then states the reference."""
    own = to_ascii(transducer).partition("Reference: REST")[0].rstrip("; ")[:63]
    return "; ".join(filter(None, [own, f"Reference: {output.reference}"]))[:80]


def check_finite(name: str, values: Array) -> None:
    """Raise if a channel has samples that EDF's integers cannot hold."""
    if not np.isfinite(values).all():
        raise ValueError(f"{name!r} has NaN samples")


def warn_if_coarse(names: list[str]) -> None:
    """Warn of the channels whose range leaves them a poor resolution."""
    if names:
        warn(
            f"{format_names(names)} span so much that the file's integers give steps "
            "over 1 µV. Write FIF or BrainVision for finer ones."
        )


def write_edf(output: ExportSpec, path: Path) -> None:
    """Write a Raw, each channel over its own range and whole numbers exactly."""
    import edfio

    is_bdf = path.suffix == ".bdf"
    make_signal: Any = edfio.BdfSignal if is_bdf else edfio.EdfSignal
    make_file: Any = edfio.Bdf if is_bdf else edfio.Edf
    steps = 2 ** (24 if is_bdf else 16) - 1
    raw = output.inst
    info = output.inst.info
    if long := [name for name in raw.ch_names if len(name) > 16 or not name.isascii()]:
        raise ValueError(
            f"its labels have at most 16 ASCII characters: {format_names(long)}"
        )
    data = output.get_data_in_units()

    markers = [
        marker._replace(text=re.sub(r"[\x00\x14\x15\n]", " ", marker.text) + suffix)
        for marker in get_markers(raw)
        for suffix in [f"@@{name}" for name in marker.channels] or [""]  # as MNE does
    ]
    sample_bytes = len(raw.ch_names) * (3 if is_bdf else 2)
    size, seconds = _choose_record_size(
        info["sfreq"], raw.n_times, sample_bytes, markers
    )
    rate = size / seconds
    padding = -raw.n_times % size
    notes = [
        edfio.EdfAnnotation(each.start / rate, each.length / rate, each.text)
        for each in markers
    ]
    if padding:
        notes.append(
            edfio.EdfAnnotation(raw.n_times / rate, padding / rate, "BAD_ACQ_SKIP")
        )
    filters = f"HP:{info['highpass']:g}Hz LP:{info['lowpass']:g}Hz"
    filters += f" N:{info['line_freq']:g}Hz" if info["line_freq"] else ""
    earlier = output.read_edf_signals()
    signals = []
    coarse = []
    for name, values in zip(raw.ch_names, data, strict=True):
        unit = output.units[name]
        check_finite(name, values)
        fields = earlier.get(name, {"transducer": "", "filters": filters})
        transducer = to_ascii(fields["transducer"])
        if name in output.scalp:
            transducer = state_reference(transducer, output)
            if unit.is_voltage and np.ptp(values) * unit.size > COARSE * steps:
                coarse.append(name)
        symbol = to_ascii(unit.symbol.replace("µ", "u").replace("°", "deg"))
        if unit.is_voltage and np.abs(values).max() > _LARGEST:
            values = values * unit.size
            symbol = "V"
        values = _round_if_integral(values)
        signals.append(
            make_signal(
                np.pad(values, (0, padding), "edge"),
                rate,
                label=name,
                transducer_type=transducer,
                physical_dimension=symbol[:8],
                physical_range=_choose_physical_range(values, steps),
                prefiltering=to_ascii(fields["filters"]),
            )
        )
    start = info["meas_date"]
    start = start if start and 1985 <= start.year <= 2084 else None
    device = _format_subfield((info["device_info"] or {}).get("type"), 40)
    make_file(
        signals,
        patient=_make_patient(info),
        recording=edfio.Recording(
            startdate=start and start.date(), equipment_code=device, additional=["REST"]
        ),
        starttime=start and start.time(),
        data_record_duration=seconds,
        annotations=notes,
    ).write(path)
    _round_record_onsets(path)
    warn_if_coarse(coarse)


def _choose_record_size(
    sfreq: float, n_times: int, sample_bytes: int, markers: list[Marker]
) -> tuple[int, float]:
    """Return the samples and seconds of a data record that is not too large.

    A size that gives the exact rate is preferred, and then one that needs no padding.
    ``sample_bytes`` are those of one sample of all channels.
    """
    starts = np.array([each.start for each in markers])
    lengths = [len(each.text.encode()) + _TIME_STAMP for each in markers]

    def fits(size: int) -> bool:
        """Tell whether a record with the most annotations is within the limit."""
        room = _LARGEST_RECORD - size * sample_bytes - 3 * _TIME_STAMP
        if room < 0:
            return False
        records = np.unique((starts + 1e-3) // size, return_inverse=True)[1]
        return bool(np.bincount(records, lengths).max(initial=0) <= room)

    def round_duration(size: int) -> float:
        """Return a record's duration as the header's eight characters hold it."""
        return round(size / sfreq, 7 - len(str(int(size / sfreq))))

    def rank_size(size: int) -> tuple[float, bool, bool, float]:
        """Return a sort key: the rate's error, shortness, padding and oddness."""
        miss = abs(size / round_duration(size) / sfreq - 1)
        return (
            round(miss, 10),
            size <= sfreq / 10,
            n_times % size > 0,
            abs(np.log(size / sfreq)),
        )

    sizes = sorted(range(1, int(2 * sfreq) + 11), key=rank_size)
    size = next(filter(fits, sizes), sizes[0])
    return size, round_duration(size)


def _round_record_onsets(path: Path) -> None:
    """Rewrite onsets such as 1.7999999999999998 s, which strict readers refuse."""
    header = EdfHeader.read(path)
    size = header.sample_size * int(header.signals[-1]["n_samples"])
    with path.open("r+b") as file:
        for index, stored in enumerate(header.read_annotation_lists(), 1):
            onset, mark, others = stored.partition(b"\x14")
            rounded = f"{float(onset):+.7f}".rstrip("0").rstrip(".").encode()
            if len(rounded) < len(onset):  # The annotations end each record.
                file.seek(header.size + index * header.record_size - size)
                file.write((rounded + mark + others).ljust(size, b"\0"))


def _round_if_integral(values: Array) -> Array:
    """Return the values rounded to integers if only rounding errors say otherwise."""
    whole = np.rint(values)
    return whole if np.allclose(values, whole, rtol=1e-12, atol=0) else values


def _choose_physical_range(values: Array, steps: int) -> tuple[float, float]:
    """Return a signal's physical range, with a gain of one for integer values."""
    low = float(values.min())
    high = float(values.max())
    if high - low <= steps and np.array_equal(values, np.rint(values)):
        low = min(max(high - steps, -(steps + 1) / 2), low)  # A gain of one.
        return low, low + steps
    return low, high if high > low else low + max(abs(low), 1e-3)


def to_ascii(text: str) -> str:
    """Return a text without its accents and unprintable characters."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return "".join(filter(str.isprintable, plain))


def _format_subfield(text: str | None, max_length: int) -> str:
    """Return a text as a subfield of the header, which cannot hold spaces."""
    return "_".join(to_ascii(text or "").split())[:max_length] or "X"


def _make_patient(info: mne.Info) -> "edfio.Patient":
    """Return the EDF+ patient field for an Info's ``subject_info``."""
    import edfio

    subject = info["subject_info"] or {}
    parts = (subject.get(f"{part}_name") for part in ("first", "middle", "last"))
    code = _format_subfield(subject.get("his_id"), 32)
    name = _format_subfield(" ".join(filter(None, parts)), 32)
    body = [
        f"{k}={subject[k]:g}" for k in ("height", "weight", "hand") if subject.get(k)
    ]
    return edfio.Patient(
        code=code,
        sex={1: "M", 2: "F"}.get(subject.get("sex", 0), "X"),  # type: ignore[arg-type]
        birthdate=subject.get("birthday"),
        name=name,
        additional=body if len(" ".join([code, name, *body])) <= 66 else [],
    )
