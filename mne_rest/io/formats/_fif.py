"""Write FIF files."""

import warnings
from pathlib import Path

import mne

from .._export_spec import ExportSpec


def write_fif(output: ExportSpec, path: Path) -> None:
    """Write continuous data, epochs or evoked responses as FIF."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
        if isinstance(output.inst, mne.Evoked):
            mne.write_evokeds(path, output.conditions)
        else:
            output.inst.save(path, fmt="double" if output.double else "single")
