"""Writing a recording in any format, and reading it back to be sure of it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import mne
import numpy as np

from .._messages import cause_of, warn
from .._typing import Array, Instance
from ._brainvision import write_brainvision
from ._edf import write_edf
from ._eeglab import write_eeglab
from ._output import Output
from ._read_back import Changes, Precision, changes_in
from ._recordings import suffix_of


def _write_fif(output: Output, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
        if isinstance(output.inst, mne.Evoked):
            mne.write_evokeds(path, output.conditions)
        else:
            output.inst.save(path, fmt="double" if output.double else "single")


@dataclass(frozen=True)
class Format:
    """A format that can be written."""

    title: str
    suffix: str
    write: Callable[[Output, Path], None]
    holds: tuple[type, ...]
    precision: Precision


_RAW = (mne.io.BaseRaw,)
_SINGLE = Precision(of_span=0, of_size=3e-7)
FORMATS = {
    "fif": Format("FIF", ".fif", _write_fif, (object,), Precision(1e-4, 0, 3e-7)),
    "edf": Format("EDF", ".edf", write_edf, _RAW, Precision(2**-15, 1e-6, 1e-4)),
    "brainvision": Format("BrainVision", ".vhdr", write_brainvision, _RAW, _SINGLE),
    "eeglab": Format("EEGLAB", ".set", write_eeglab, (*_RAW, mne.BaseEpochs), _SINGLE),
}


def format_of(path: Path) -> Format | None:
    """Return the format that a file's name asks for. MNE needs it in lower case."""
    suffix = ".fif" if path.name.endswith(".fif.gz") else path.suffix
    return next((each for each in FORMATS.values() if each.suffix == suffix), None)


def write(output: Output, path: Path, form: Format) -> None:
    """Write into an empty folder. Warn of changes; refuse those to EEG or codes."""
    is_fif = form is FORMATS["fif"]
    attempt = partial(_attempt, path=path, form=form)
    try:
        if not isinstance(output.inst, form.holds):
            kind = "epochs" if isinstance(output.inst, mne.BaseEpochs) else "averages"
            raise ValueError(f"it has no place for {kind}")
        if not is_fif and np.iscomplexobj(first_samples(output.inst)):
            raise ValueError("they are complex")
        changes = attempt(output)
        if is_fif and changes.values and not isinstance(output.inst, mne.Evoked):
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
            f"{form.title} cannot hold these data: {cause_of(error).rstrip('.')}.{fix}"
        ) from error
    if changes.named:
        warn(f"In the {form.title} file, {'; '.join(changes.named)}.")


def _attempt(output: Output, path: Path, form: Format) -> Changes:
    form.write(output, path)
    return changes_in(path, output, form.precision)


def first_samples(inst: Instance) -> Array:
    """Return a little of the data, of shape (n_channels, n_times)."""
    if isinstance(inst, mne.io.BaseRaw):
        return inst.get_data(stop=min(inst.n_times, 100))
    return inst.data if isinstance(inst, mne.Evoked) else inst[0].get_data()[0]


def is_double(inst: Instance, path: Path) -> bool:
    """Tell whether a recording was opened from a FIF file of double precision."""
    if suffix_of(path) != ".fif" or isinstance(inst, mne.Evoked):
        return False
    if isinstance(inst, mne.io.BaseRaw):
        return inst.orig_format == "double"
    scales = [[ch["cal"] * ch.get("scale", 1.0)] for ch in inst.info["chs"]]
    stored = first_samples(inst).real / scales
    return not np.allclose(stored, stored.astype("f4"), 1e-12, 0, equal_nan=True)
