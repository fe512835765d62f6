"""Re-reference the contents of one file, ready to be written."""

from collections import Counter
from functools import partial
from pathlib import Path

import mne

from .._messages import warn
from .._mne_private import load_or_copy, make_readable
from .._typing import Instance, Montage
from ..electrodes._cap import Cap
from ..io._export_spec import ExportSpec
from ..io._file_types import get_suffix
from ..io._read import has_ica
from ..io._units import MICROVOLTS, list_channels_in_eeg_unit, read_units
from ..io._write import is_double_precision
from ..io.bids._sidecars import read_listed_position
from ..reference._record import format_description, read_record
from ..reference.rest._apply import fit_rest, prepare_rest
from ..reference.rest._derivations import fit_derivations
from ..reference.rest._recording import assess_recording
from ..reference.rest._rest_reference import RestReference
from ..reference.rest._settings import RestSettings
from ._inputs import has_pairs, label_pairs, read_text_lead_field


def convert_file(
    path: Path,
    conditions: list[Instance],
    montage: Montage,
    settings: RestSettings,
    is_rescaled: bool,
) -> tuple[ExportSpec, RestReference | None]:
    """Return a file's contents under REST, and the weights unless it holds pairs.

    Continuous data are re-referenced only when they are read.
    """
    source = conditions[0]
    reference = None
    units = read_units(source, path)
    if is_rescaled:  # The unit that the file states is wrong.
        units |= dict.fromkeys(list_channels_in_eeg_unit(source, path), MICROVOLTS)
    double = is_double_precision(source, path)
    settings = read_text_lead_field(settings, source.info)
    continuous = isinstance(source, mne.io.BaseRaw)
    names = list(source.ch_names)
    if (whole := make_readable(source)) is not source:
        if get_suffix(path) == ".gdf":  # The writer names those of an EDF or BDF.
            warn(f"Its slower channels are resampled to {whole.info['sfreq']:g} Hz.")
        conditions = [source := whole]
    for each in conditions:
        renamed = label_pairs(each)
    units |= {new: units[old] for old, new in renamed.items()}
    if has_pairs(source):
        results = [convert_pairs(each, montage, settings) for each in conditions]
        scalp = [
            name for name in results[0].ch_names if name not in units or name in renamed
        ]
    else:
        cap = Cap(source.info, montage, rereferences_unplaced=True)
        recording = assess_recording(conditions, cap, settings.recording_ref)
        find_position = partial(read_listed_position, path, names)
        rest = prepare_rest(recording, fit_rest(recording, settings, find_position))
        scalp = rest.cap.scalp
        reference = RestReference(rest.solution)
        results = [
            rest.stream(each) if continuous else rest.apply(load_or_copy(each, False))
            for each in conditions
        ]
        for assumption in rest.cap.assumptions:
            warn(assumption)
    if has_ica(path):
        warn("Its ICA belongs to the old reference, and is not written. Fit one again.")
    result = results[0]
    types = zip(result.ch_names, result.get_channel_types(), strict=True)
    eeg = [name for name, kind in types if kind == "eeg"]
    usual = Counter(
        units[name] for name in units if name in eeg or name not in result.ch_names
    )
    added = [name for name in result.ch_names if name not in units]
    units |= dict.fromkeys(added, usual.most_common(1)[0][0])
    record = read_record(result.info)
    assert record is not None
    stated = format_description(record)
    output = ExportSpec(results, units, scalp, stated, double, names, source=path)
    return output, reference


def convert_pairs(inst: Instance, montage: Montage, settings: RestSettings) -> Instance:
    """Return the electrodes of a recording of pairs. A Raw is computed when read."""
    if settings.recording_ref not in (None, "auto"):
        raise ValueError("The channels are pairs, so --recording-ref does not apply.")
    transform = fit_derivations(inst, "auto", montage, settings)
    if isinstance(inst, mne.io.BaseRaw):
        return transform.stream(inst)
    return transform.apply(load_or_copy(inst, copy=True))
