"""Write EDF+, since MNE's exporter rounds trigger codes."""

import re
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING

import mne
import numpy as np

from ..._messages import format_names, warn
from ..._typing import Array
from .._export_spec import ExportSpec, get_markers

if TYPE_CHECKING:
    import edfio

_STEPS = 2**16 - 1
_LARGEST = 9_999_999  # that the header's eight characters hold, with a sign
_COARSE = 1e-6  # V


def write_edf(output: ExportSpec, path: Path) -> None:
    """Write a Raw, each channel over its own range and whole numbers exactly."""
    import edfio

    raw = output.inst
    info = output.inst.info
    if long := [name for name in raw.ch_names if len(name) > 16 or not name.isascii()]:
        raise ValueError(
            f"its labels have at most 16 ASCII characters: {format_names(long)}"
        )
    data = output.get_data_in_units()
    if len(gaps := np.flatnonzero(~np.isfinite(data).all(axis=1))):
        raise ValueError(
            f"{format_names(raw.ch_names[i] for i in gaps)} has NaN samples"
        )
    size, seconds = _choose_record_size(info["sfreq"], raw.n_times)
    rate = size / seconds
    padding = -raw.n_times % size
    notes = [
        edfio.EdfAnnotation(
            marker.start / rate,
            marker.length / rate,
            re.sub(r"[\x00\x14\x15\n]", " ", marker.text) + suffix,
        )
        for marker in get_markers(raw)
        for suffix in [f"@@{name}" for name in marker.channels] or [""]  # as MNE does
    ]
    if padding:
        notes.append(
            edfio.EdfAnnotation(raw.n_times / rate, padding / rate, "BAD_ACQ_SKIP")
        )
    filters = f"HP:{info['highpass']:g}Hz LP:{info['lowpass']:g}Hz"
    filters += f" N:{info['line_freq']:g}Hz" if info["line_freq"] else ""
    transducer = f"Reference: {output.reference}"[:80]
    signals = []
    coarse = []
    for name, values in zip(raw.ch_names, data, strict=True):
        unit = output.units[name]
        is_scalp = name in output.scalp
        if (
            is_scalp
            and unit.is_voltage
            and np.ptp(values) * unit.size > _COARSE * _STEPS
        ):
            coarse.append(name)
        symbol = unit.symbol
        if unit.is_voltage and np.abs(values).max() > _LARGEST:
            values = values * unit.size
            symbol = "V"
        signals.append(
            edfio.EdfSignal(
                np.pad(_round_if_integral(values), (0, padding), "edge"),
                rate,
                label=name,
                transducer_type=transducer if is_scalp else "",
                physical_dimension=_to_ascii(
                    symbol.replace("µ", "u").replace("°", "deg")
                )[:8],
                physical_range=_choose_physical_range(_round_if_integral(values)),
                prefiltering=filters,
            )
        )
    start = info["meas_date"]
    start = start if start and 1985 <= start.year <= 2084 else None
    device = _format_subfield((info["device_info"] or {}).get("type"), 40)
    edfio.Edf(
        signals,
        patient=_make_patient(info),
        recording=edfio.Recording(
            startdate=start and start.date(), equipment_code=device, additional=["REST"]
        ),
        starttime=start and start.time(),
        data_record_duration=seconds,
        annotations=notes,
    ).write(path)
    if coarse:
        warn(
            f"{format_names(coarse)} span so much that EDF's 16 bits give steps over 1 "
            "µV. Write FIF or BrainVision for finer ones."
        )


def _choose_record_size(sfreq: float, n_times: int) -> tuple[int, float]:
    """Return the samples and seconds of a data record.

    A size that gives the exact rate is preferred, and then one that needs no padding.
    """

    def round_duration(size: int) -> float:
        """Return a record's duration as the header's eight characters hold it."""
        return round(size / sfreq, 7 - len(str(int(size / sfreq))))

    def rank_size(size: int) -> tuple[float, bool, float]:
        """Return a sort key: the error of the rate, the need to pad, the oddness."""
        miss = abs(size / round_duration(size) / sfreq - 1)
        return round(miss, 10), n_times % size > 0, abs(np.log(size / sfreq))

    size = min(range(int(sfreq / 10) + 1, int(2 * sfreq) + 11), key=rank_size)
    return size, round_duration(size)


def _round_if_integral(values: Array) -> Array:
    """Return the values rounded to integers if only rounding errors say otherwise."""
    whole = np.rint(values)
    return whole if np.allclose(values, whole, rtol=1e-12, atol=0) else values


def _choose_physical_range(values: Array) -> tuple[float, float]:
    """Return a signal's physical range, with a gain of one for integer values."""
    low = float(values.min())
    high = float(values.max())
    if high - low <= _STEPS and np.array_equal(values, np.rint(values)):
        low = min(max(high - _STEPS, -(2.0**15)), low)  # A gain of one.
        return low, low + _STEPS
    return low, high if high > low else low + max(abs(low), 1e-3)


def _to_ascii(text: str) -> str:
    """Return a text without its accents and unprintable characters."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return "".join(filter(str.isprintable, plain))


def _format_subfield(text: str | None, max_length: int) -> str:
    """Return a text as a subfield of the header, which cannot hold spaces."""
    return "_".join(_to_ascii(text or "").split())[:max_length] or "X"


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
