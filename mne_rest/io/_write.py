"""Write a recording in any format, and verify the written file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import mne
import numpy as np

from .._messages import format_error, warn
from .._typing import Array, Instance
from ._export_spec import ExportSpec
from ._read import get_suffix
from ._verify import Changes, Tolerance, find_changes
from .formats._brainvision import write_brainvision
from .formats._edf import write_edf
from .formats._eeglab import write_eeglab
from .formats._fif import write_fif


@dataclass(frozen=True)
class FileFormat:
    """A file format that can be written, and the kinds of data that it holds."""

    title: str
    suffix: str
    write: Callable[[ExportSpec, Path], None]
    holds: tuple[type, ...]
    tolerance: Tolerance


_RAW = (mne.io.BaseRaw,)
_SINGLE = Tolerance(range_rtol=0, magnitude_rtol=3e-7)
FORMATS = {
    "fif": FileFormat("FIF", ".fif", write_fif, (object,), Tolerance(1e-4, 0, 3e-7)),
    "edf": FileFormat("EDF", ".edf", write_edf, _RAW, Tolerance(2**-15, 1e-6, 1e-4)),
    "brainvision": FileFormat("BrainVision", ".vhdr", write_brainvision, _RAW, _SINGLE),
    "eeglab": FileFormat(
        "EEGLAB", ".set", write_eeglab, (*_RAW, mne.BaseEpochs), _SINGLE
    ),
}


def get_format(path: Path) -> FileFormat | None:
    """Return the format that a file's name asks for. MNE needs it in lower case."""
    suffix = ".fif" if path.name.endswith(".fif.gz") else path.suffix
    return next((each for each in FORMATS.values() if each.suffix == suffix), None)


def write_recording(output: ExportSpec, path: Path, form: FileFormat) -> None:
    """Write a recording into an empty folder, and read it back.

    Raise if the EEG or a trigger code has changed, and warn about any other change.
    """
    is_fif = form is FORMATS["fif"]
    attempt = partial(_write_and_verify, path=path, form=form)
    try:
        if not isinstance(output.inst, form.holds):
            kind = "epochs" if isinstance(output.inst, mne.BaseEpochs) else "averages"
            raise ValueError(f"it has no place for {kind}")
        if not is_fif and np.iscomplexobj(get_first_samples(output.inst)):
            raise ValueError("they are complex")
        changes = attempt(output)
        if (
            is_fif
            and changes.changed_channels
            and not isinstance(output.inst, mne.Evoked)
        ):
            for file in path.parent.iterdir():
                file.unlink()
            changes = attempt(replace(output, double=True))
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


def _write_and_verify(output: ExportSpec, path: Path, form: FileFormat) -> Changes:
    """Write a recording, and return how the file differs from what was meant."""
    form.write(output, path)
    return find_changes(path, output, form.tolerance)


def get_first_samples(inst: Instance) -> Array:
    """Return a little of the data, of shape (n_channels, n_times)."""
    if isinstance(inst, mne.io.BaseRaw):
        return inst.get_data(stop=min(inst.n_times, 100))
    return inst.data if isinstance(inst, mne.Evoked) else inst[0].get_data()[0]


def is_double_precision(inst: Instance, path: Path) -> bool:
    """Tell whether a recording was opened from a FIF file of double precision."""
    if get_suffix(path) != ".fif" or isinstance(inst, mne.Evoked):
        return False
    if isinstance(inst, mne.io.BaseRaw):
        return inst.orig_format == "double"
    scales = [[ch["cal"] * ch.get("scale", 1.0)] for ch in inst.info["chs"]]
    stored = get_first_samples(inst).real / scales
    return not np.allclose(stored, stored.astype("f4"), 1e-12, 0, equal_nan=True)
