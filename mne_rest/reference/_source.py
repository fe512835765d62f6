"""Ask for the header of a recording's file, and warn of that file's faults."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from .._messages import choose_wording, format_names, warn
from .._samples import get_first_samples, get_source_path
from .._typing import Instance
from ..electrodes._cap import Cap
from ..electrodes._header import SourceHeader
from ..electrodes._placement import is_auto

_LARGEST_EEG = 1.0  # V, which is far above any electrode's offset and artefacts


def read_header(inst: Instance | None, read_large: bool = False) -> SourceHeader:
    """Return what a recording's file states. Without a file, no reader is imported."""
    if inst is None or get_source_path(inst) == Path():
        return SourceHeader()
    from ..io._source import read_source_header

    return read_source_header(inst, read_large)


def warn_about_source(inst: Instance, header: SourceHeader, cap: Cap) -> None:
    """Warn of the scalp channels' references, units and axes, and of unmarked gaps."""
    if not header.file_name:
        return
    scalp = cap.scalp
    if others := [f"{k!r} ({x})" for k, x in header.other_units.items() if k in scalp]:
        warn(
            f"By {header.file_name}, the unit of {', '.join(others)} is no voltage, "
            "but it has the type EEG and is shifted. Set its type to misc with "
            "set_channel_types."
        )
    if header.faces_backwards and is_auto(cap.montage):
        warn(
            f"MNE has read the cap of {header.file_name} back to front, which makes "
            "REST 10 to 15% less accurate. Negate x and y of each position, or open "
            "the file with the command mne-rest, which turns it."
        )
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
                "channels.tsv, or pass "
                + choose_wording(
                    "units='uV' to MNE's reader.", "--read-option units=uV."
                )
            )
    if header.find_unmarked_gaps(inst):
        warn(
            f"{header.file_name} has gaps (EDF+D), after which MNE's reader puts "
            "annotations too late. The command mne-rest moves them to their signals."
        )
