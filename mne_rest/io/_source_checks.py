"""Warn of what a recording's file shows, and MNE's reader has missed."""

from contextlib import suppress
from pathlib import Path

import mne
import numpy as np

from .._messages import format_names, warn
from .._typing import Instance
from ._gaps import read_unmarked_gaps
from ._read import get_first_samples, get_source_path
from ._stated_reference import read_differing_references

_LARGEST_EEG = 1.0  # V, which is far above any electrode's offset and artefacts


def warn_about_source(inst: Instance, scalp: list[str]) -> None:
    """Warn of the scalp channels' references and units, and of unmarked gaps."""
    path = get_source_path(inst)
    if path == Path():
        return
    if references := read_differing_references(path, scalp):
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
    if isinstance(inst, mne.io.BaseRaw) and len(read_unmarked_gaps(inst)):
        warn(
            f"{path.name} has gaps (EDF+D), after which MNE's reader puts annotations "
            "too late. The command mne-rest moves them to their signals."
        )
