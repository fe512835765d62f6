"""Ask for the header of a recording's file, and warn of that file's faults."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from .._messages import format_names, warn
from .._samples import get_first_samples, get_source_path
from .._typing import Instance
from ..electrodes._header import SourceHeader

_LARGEST_EEG = 1.0  # V, which is far above any electrode's offset and artefacts


def read_header(inst: Instance | None, read_large: bool = False) -> SourceHeader:
    """Return what a recording's file states. Without a file, no reader is imported."""
    if inst is None or get_source_path(inst) == Path():
        return SourceHeader()
    from ..io._source import read_source_header

    return read_source_header(inst, read_large)


def warn_about_source(inst: Instance, header: SourceHeader, scalp: list[str]) -> None:
    """Warn of the scalp channels' references and units, and of unmarked gaps."""
    if not header.file_name:
        return
    if references := header.find_differing_references(scalp):
        name, reference = next(iter(references.items()))
        warn(
            f"By {header.file_name} or its channels.tsv, the channels have different "
            f"references ({format_names(dict.fromkeys(references.values()))}), so no "
            "common reference comes out right. Rename them as pairs, such as "
            f"'{name}-{reference}', and use mne_rest.rest_from_derivations."
        )
    with suppress(IndexError):  # All epochs may have been dropped.
        rows = np.isin(inst.ch_names, scalp)
        size = np.median(np.ptp(np.real(get_first_samples(inst)[rows]), axis=1))
        if size > _LARGEST_EEG:
            warn(
                f"The EEG spans {size:.3g} volts, so the unit in {header.file_name} is "
                "missing or wrong. Re-referencing is not affected, but amplitudes, "
                "power and amplitude limits are. Correct the unit in the file or its "
                "channels.tsv, or pass units='uV' to MNE's reader."
            )
    if header.find_unmarked_gaps(inst):
        warn(
            f"{header.file_name} has gaps (EDF+D), after which MNE's reader puts "
            "annotations too late. The command mne-rest moves them to their signals."
        )
