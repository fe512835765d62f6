"""Write a recording in any format, and verify the written file."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np

from .._gaps import MNE_GAP_MARKS, mark_gaps
from .._global_state import catch_warnings
from .._messages import format_error, format_names, warn
from .._samples import get_first_samples
from .._typing import Instance
from ._export_spec import CannotEditError, ExportSpec
from ._file_types import get_suffix
from ._units import Unit
from ._verify import Changes, Tolerance, find_changes
from .formats._brainvision import edit_brainvision, write_brainvision
from .formats._edf import keep_trigger_bits, write_edf
from .formats._edf_editing import edit_edf
from .formats._eeglab import edit_eeglab, write_eeglab


def write_fif(output: ExportSpec, path: Path) -> None:
    """Write continuous data, epochs or evoked responses as FIF."""
    with catch_warnings():
        warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
        # It writes the samples that are there, which are no zeros.
        warnings.filterwarnings("ignore", "Acquisition skips detected but did not fit")
        if isinstance(output.inst, mne.Evoked):
            mne.write_evokeds(path, output.conditions)
        else:
            output.inst.save(path, fmt="double" if output.double else "single")


@dataclass(frozen=True)
class FileFormat:
    """A file format that can be written, and the kinds of data that it holds.

    ``gap_marks`` are its annotations for a break in the signal. ``edit`` copies a file
    of this format with new EEG, and ``prepare`` adapts the data for ``write``.
    """

    title: str
    suffix: str
    write: Callable[[ExportSpec, Path], None]
    holds: tuple[type, ...]
    tolerance: Tolerance
    gap_marks: tuple[str, ...] = MNE_GAP_MARKS
    edit: Callable[[ExportSpec, Path, Path], None] | None = None
    prepare: Callable[[ExportSpec], ExportSpec] | None = None

    @property
    def is_fif(self) -> bool:
        """Whether this is MNE's own format, which holds nearly everything."""
        return self.suffix == ".fif"


_RAW = (mne.io.BaseRaw,)
_SINGLE = Tolerance(range_rtol=0, magnitude_rtol=3e-7)
_INTEGERS = Tolerance(2**-15, 1e-6, 1e-4)
FORMATS = {
    "fif": FileFormat("FIF", ".fif", write_fif, (object,), Tolerance(1e-4, 0, 3e-7)),
    "edf": FileFormat(
        "EDF",
        ".edf",
        write_edf,
        _RAW,
        _INTEGERS,
        edit=edit_edf,
        prepare=keep_trigger_bits,
    ),
    "bdf": FileFormat("BDF", ".bdf", write_edf, _RAW, _INTEGERS, edit=edit_edf),
    "brainvision": FileFormat(
        "BrainVision",
        ".vhdr",
        write_brainvision,
        _RAW,
        _SINGLE,
        ("New Segment/",),
        edit_brainvision,
    ),
    "eeglab": FileFormat(
        "EEGLAB",
        ".set",
        write_eeglab,
        (*_RAW, mne.BaseEpochs),
        _SINGLE,
        ("boundary",),
        edit_eeglab,
    ),
}


def get_own_format(source: Path) -> FileFormat:
    """Return the format of a file that was read, or raise if it cannot be written."""
    for form in FORMATS.values():
        if form.suffix == get_suffix(source):
            return form
    raise ValueError(
        f"{source.suffix} files cannot be written. Choose another --format for it."
    )


def get_format(path: Path) -> FileFormat | None:
    """Return the format that a file's name asks for. MNE needs it in lower case."""
    suffix = ".fif" if path.name.endswith(".fif.gz") else path.suffix
    return next((each for each in FORMATS.values() if each.suffix == suffix), None)


def write_recording(
    output: ExportSpec, path: Path, form: FileFormat
) -> dict[str, Unit]:
    """Write a recording into an empty folder, read it back, and return its units.

    A source in the same format is copied, with only its EEG changed. Raise if the EEG
    or a trigger code comes out wrong, and warn about any other change.
    """
    is_fif = form.is_fif
    date = output.inst.info["meas_date"]
    if is_fif and date and abs(date.timestamp()) >= 2**31:
        raise ValueError(
            f"FIF holds only dates from 1902 to 2037, and this one is {date:%Y-%m-%d}. "
            "Write EDF or BrainVision, with -o or --format, or correct the date in the "
            "file."
        )
    try:
        if not isinstance(output.inst, form.holds):
            kind = "epochs" if isinstance(output.inst, mne.BaseEpochs) else "averages"
            raise ValueError(f"it has no place for {kind}")
        if not is_fif and np.iscomplexobj(get_first_samples(output.inst)):
            raise ValueError("they are complex")
        changes = _edit_and_verify(output, path, form)
        if changes is None:
            output = _prepare_conversion(output, form)
            form.write(output, path)
            changes = find_changes(path, output, form.tolerance)
        is_evoked = isinstance(output.inst, mne.Evoked)
        if is_fif and changes.changed_channels and not is_evoked:
            for file in path.parent.iterdir():
                file.unlink()
            form.write(replace(output, double=True), path)
            changes = find_changes(path, output, form.tolerance)
        if changes.fatal:
            raise ValueError(changes.fatal)
    except ImportError as error:
        raise ImportError(
            f"Writing {form.title} needs {error.name}. Install mne-rest[export]."
        ) from error
    except ValueError as error:
        fix = "" if is_fif else " Write FIF."
        raise ValueError(
            f"{form.title} cannot hold these data: "
            f"{format_error(error).rstrip('.')}.{fix}"
        ) from error
    if changes.other_differences:
        warn(f"In the {form.title} file, {'; '.join(changes.other_differences)}.")
    return output.units | changes.voltage_units


def _edit_and_verify(
    output: ExportSpec, path: Path, form: FileFormat
) -> Changes | None:
    """Write an edited copy of the source, or return None if it must be converted."""
    source = output.source
    if form.edit is None or source is None or get_suffix(source) != form.suffix:
        return None
    names = output.source_names or []
    try:
        if output.inst.ch_names[: len(names)] != names:
            raise CannotEditError("its pairs become electrodes")
        form.edit(output, source, path)
    except CannotEditError as error:
        for file in path.parent.iterdir():
            file.unlink()
        warn(
            f"The file cannot be copied and edited ({error}). It is written anew, "
            "without what MNE does not read."
        )
        return None
    tolerance = form.tolerance
    if signals := replace(output, source=path).read_edf_signals():
        steps = [  # They keep their own digital ranges.
            abs(float(each["digital_max"]) - float(each["digital_min"]))
            for name, each in signals.items()
            if name in output.scalp
        ]
        coarsest = 2 / min(steps, default=2**16)
        tolerance = tolerance._replace(range_rtol=max(tolerance.range_rtol, coarsest))
    return find_changes(path, output, tolerance, edited=True)


def _prepare_conversion(output: ExportSpec, form: FileFormat) -> ExportSpec:
    """Adapt the data to a format, and warn of what the source loses on the way."""
    if isinstance(output.inst, mne.io.BaseRaw):
        mark_gaps(output.inst, form.gap_marks)
    signals = {k: v for k, v in output.read_edf_signals().items() if k in output.units}
    most = max((int(each["n_samples"]) for each in signals.values()), default=0)
    if slow := [k for k, each in signals.items() if int(each["n_samples"]) < most]:
        warn(
            f"The channels differ in rate. {format_names(slow)} are resampled to "
            f"{output.inst.info['sfreq']:g} Hz, which changes their values, and makes "
            "steps overshoot. Write the input's own format to keep them as they are."
        )
    filters = {each["filters"] for each in signals.values()} - {""}
    if len(filters) > 1 and form.suffix in (".fif", ".set"):
        warn(f"The channels differ in their filters, which {form.title} cannot state.")
    return form.prepare(output) if form.prepare else output


def is_double_precision(inst: Instance, path: Path) -> bool:
    """Tell whether a recording was opened from a FIF file of double precision."""
    if get_suffix(path) != ".fif" or isinstance(inst, mne.Evoked):
        return False
    if isinstance(inst, mne.io.BaseRaw):
        return inst.orig_format == "double"
    scales = [[ch["cal"] * ch.get("scale", 1.0)] for ch in inst.info["chs"]]
    stored = get_first_samples(inst).real / scales
    return not np.allclose(stored, stored.astype("f4"), 1e-12, 0, equal_nan=True)
