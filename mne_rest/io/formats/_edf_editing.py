"""Copy an EDF or BDF file a few records at a time, with new samples in its EEG."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import resample

from ..._typing import Array
from .._export_spec import CannotEditError, ExportSpec
from .._headers import ANNOTATION_LABELS, EdfHeader
from ._edf import COARSE, check_finite, state_reference, to_ascii, warn_if_coarse

_AT_ONCE = 2**20  # samples of all signals


def edit_edf(output: ExportSpec, source: Path, path: Path) -> None:
    """Write the scalp channels anew, and copy the bytes of all other signals."""
    header = EdfHeader.read(source)
    rows = _match_signals(output, header)
    counts = [int(each["n_samples"]) for each in header.signals]
    size = max(counts[row] for row in rows.values())  # the Raw's samples in a record
    changes: list[dict[str, str]] = [{} for _ in header.signals]
    model = header.signals[next(rows[name] for name in output.scalp if name in rows)]
    top = 2 ** (8 * header.sample_size - 1)
    for name in output.added_names:
        rows[name] = len(changes)
        limits = {"digital_min": str(-top), "digital_max": str(top - 1)}
        kept = {key: to_ascii(model[key]) for key in ("filters", "n_samples")}
        changes.append({"label": to_ascii(name), "transducer": "", **limits, **kept})
        counts.append(int(model["n_samples"]))
    step = max(1, _AT_ONCE // sum(counts))
    reader = _ScalpReader(
        output, {k: counts[rows[k]] for k in output.scalp}, size, step
    )

    fields = [
        old | new
        for old, new in zip(
            [*header.signals, *[{}] * len(output.added_names)], changes, strict=True
        )
    ]
    for own, new in zip(fields, changes, strict=True):
        for key in ("digital_min", "digital_max"):  # Strict readers need whole numbers.
            new[key] = str(round(float(own[key].replace(",", "."))))
    coarse = []
    for name, (low, high) in reader.find_ranges().items():
        new, unit = changes[rows[name]], output.units[name]
        digital = [
            np.clip(int(new[f"digital_{k}"]), -top, top - 1) for k in ("min", "max")
        ]
        if digital[0] >= digital[1]:
            digital = [-top, top - 1]
        new["digital_min"], new["digital_max"] = map(str, digital)
        new["physical_min"] = _format_limit(low, np.floor)
        new["physical_max"] = _format_limit(
            high if high > low else low + max(abs(low), 1e-3), np.ceil
        )
        new["transducer"] = state_reference(fields[rows[name]]["transducer"], output)
        if unit.is_voltage:
            new["unit"] = unit.symbol.replace("µ", "u")
            if (high - low) * unit.size > COARSE * np.ptp(digital):
                coarse.append(name)

    edges = header.sample_size * np.cumsum([0, *counts])
    old_width = edges[len(header.signals)]
    with source.open("rb") as old, path.open("wb") as file:
        file.write(header.encode(changes, reader.n_records))
        old.seek(header.size)
        for n_records, samples in reader.iter_blocks():
            records = np.zeros((n_records, edges[-1]), np.uint8)
            stored = np.frombuffer(old.read(n_records * old_width), np.uint8)
            records[:, :old_width] = stored.reshape(n_records, old_width)
            for name, values in samples.items():
                row = rows[name]
                encoded = _encode(values, changes[row], header.sample_size)
                records[:, edges[row] : edges[row + 1]] = encoded.reshape(n_records, -1)
            file.write(records.tobytes())
    warn_if_coarse(coarse)


def _match_signals(output: ExportSpec, header: EdfHeader) -> dict[str, int]:
    """Return the index in the header of each channel that was read."""
    skipped = (*ANNOTATION_LABELS, *output.unread)
    rows = [i for i, each in enumerate(header.signals) if each["label"] not in skipped]
    names = output.source_names or []
    if len(rows) != len(names):
        raise CannotEditError("not all of its signals were read")
    return dict(zip(names, rows, strict=True))


class _ScalpReader:
    """The scalp channels' new samples, in the file's units and at its rates.

    ``counts`` are each channel's samples in a record, and ``size`` those of the Raw.
    """

    def __init__(
        self, output: ExportSpec, counts: dict[str, int], size: int, step: int
    ) -> None:
        self.output, self.counts, self.size, self.step = output, counts, size, step
        self.n_records = output.inst.n_times // size
        # MNE has raised these to the highest rate, which can be undone only at once.
        slow = [name for name, count in counts.items() if count != size]
        whole = output.inst.get_data(slow) if slow else []
        self.slow = {
            name: resample(values, counts[name] * self.n_records)
            for name, values in zip(slow, whole, strict=True)
        }

    def iter_blocks(self) -> Iterator[tuple[int, dict[str, Array]]]:
        """Yield a number of records, and each channel's samples in those."""
        names = list(self.counts)
        for first in range(0, self.n_records, self.step):
            stop = min(first + self.step, self.n_records)
            data = self.output.inst.get_data(names, first * self.size, stop * self.size)
            samples = dict(zip(names, data, strict=True))
            for name, values in self.slow.items():
                count = self.counts[name]
                samples[name] = values[first * count : stop * count]
            units = self.output.units
            yield stop - first, {k: x / units[k].size for k, x in samples.items()}

    def find_ranges(self) -> dict[str, tuple[float, float]]:
        """Return each channel's least and greatest value."""
        ranges = dict.fromkeys(self.counts, (np.inf, -np.inf))
        for _, samples in self.iter_blocks():
            for name, values in samples.items():
                check_finite(name, values)
                low, high = ranges[name]
                ranges[name] = min(low, values.min()), max(high, values.max())
        return ranges


def _format_limit(value: float, outwards: np.ufunc) -> str:
    """Return a physical limit in the header's eight characters, rounded outwards."""
    for decimals in range(6, -1, -1):
        text = f"{outwards(value * 10**decimals) / 10**decimals:.{decimals}f}"
        if len(text) <= 8:
            return text
    raise ValueError(f"the value {value:.3g} is too large for its header")


def _encode(values: Array, fields: dict[str, str], sample_size: int) -> Array:
    """Return the bytes of a signal's samples, in shape (n_samples, sample_size)."""
    physical, digital = (
        [float(fields[f"{kind}_{end}"]) for end in ("min", "max")]
        for kind in ("physical", "digital")
    )
    whole = np.rint(np.interp(values, physical, digital)).astype("<i4")
    return whole.view(np.uint8).reshape(-1, 4)[:, :sample_size]
