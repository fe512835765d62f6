"""Ask for the header of a recording's file, and warn of that file's faults."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from .._messages import choose_wording, format_names, warn
from .._samples import get_first_samples, get_source_path
from .._typing import Array, Instance
from ..electrodes._cap import Cap
from ..electrodes._header import SourceHeader
from ..electrodes._placement import is_auto

_LARGEST_EEG = 1.0  # V, which is far above any electrode's offset and artefacts
_SMALLEST_EEG = 1e-9  # V, which is far below the noise of any average
_SWAPPED_SPAN = 2**14  # steps of an integer, which swapped bytes easily exceed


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
    if header.damage:
        warn(
            f"{header.file_name} is damaged: {header.damage}. Its samples are likely "
            "to be noise. Copy or download it again from its source, as a binary file.",
            serious=True,
        )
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
        _warn_about_amplitude(inst, header, float(size), rows)
    if header.find_unmarked_gaps(inst):
        warn(
            f"{header.file_name} has gaps (EDF+D), after which MNE's reader puts "
            "annotations too late. The command mne-rest moves them to their signals."
        )


def _warn_about_amplitude(
    inst: Instance, header: SourceHeader, span: float, rows: Array
) -> None:
    """Warn if the typical span of the electrodes, in volts, shows a misread file."""
    steps = np.array([each["cal"] * each["range"] for each in inst.info["chs"]])
    if header.is_big_endian and span > _SWAPPED_SPAN * np.median(steps[rows]):
        warn(
            f"{header.file_name} is big-endian, which MNE's reader ignores, so its "
            "samples are noise. Convert it with the command mne-rest apply, or pass "
            "its path to an analysis.",
            serious=True,
        )
    elif span > _LARGEST_EEG or 0 < span < _SMALLEST_EEG:
        scale = f"1e{3 * round(np.log10(50e-6 / span) / 3)}"
        warn(
            f"The EEG spans {span:.3g} volts, so the unit in {header.file_name} is "
            "missing or wrong. Re-referencing is not affected, but amplitudes, power "
            "and amplitude limits are. Check the factor, and then correct the unit "
            + choose_wording(
                f"of the loaded data with apply_function(lambda x: {scale} * x).",
                f"with --read-option scale={scale}.",
            )
        )
