"""One file's contents under REST, as the command writes them."""

from collections import Counter
from pathlib import Path
from typing import Any

import mne

from .._messages import collected_warnings, format_error, warn
from .._mne_private import load_if_mixed_rates
from .._typing import Instance, Montage
from ..electrodes._cap import Cap
from ..electrodes._roles import NoCommonReferenceError
from ..electrodes._stated_reference import parse_reference_text
from ..io._export_spec import ExportSpec
from ..io._read import has_ica
from ..io._units import read_units
from ..io._write import is_double_precision
from ..io.bids._layout import is_bids_recording, read_metadata
from ..io.bids._sidecars import read_listed_position
from ..reference._bookkeeping import stated_reference
from ..reference._derivations import rest_from_derivations
from ..reference._operator import RestReference
from ..reference._rest import cap_for, prepare_rest, under_rest
from ..reference._stream import stream_derivations, stream_rest
from ._inputs import for_pairs, for_recording


def at_infinity(
    path: Path,
    conditions: list[Instance],
    montage: Montage,
    recording_ref: str | None,
    options: dict[str, Any],
) -> tuple[ExportSpec, RestReference | None]:
    """Return a file under REST, and its weights. A Raw is computed on reading."""
    source = conditions[0]
    reference = None
    units = read_units(source, path)
    double = is_double_precision(source, path)
    options = for_recording(options, source)
    continuous = isinstance(source, mne.io.BaseRaw)
    names = list(source.ch_names)
    if (whole := load_if_mixed_rates(source)) is not source:
        warn(f"Its channels differ in rate. All now have {whole.info['sfreq']:g} Hz.")
        conditions = [source := whole]
    try:
        if recording_ref == "auto":
            cap = _with_stated_reference(path, conditions, montage)
        else:
            cap = _cap(path, conditions, montage, recording_ref)
    except NoCommonReferenceError:
        if recording_ref not in (None, "auto"):
            raise ValueError(
                "The channels are pairs, so --recording-ref does not apply."
            ) from None
        convert = stream_derivations if continuous else rest_from_derivations
        results = [
            convert(each, montage=montage, **for_pairs(options)) for each in conditions
        ]
        scalp = [name for name in results[0].ch_names if name not in units]
    else:
        scalp = cap.scalp
        reference, restored = prepare_rest(cap, conditions, **options)
        results = [
            stream_rest(cap, each, reference, restored)
            if continuous
            else under_rest(cap, each, reference, restored, False)
            for each in conditions
        ]
        for assumption in cap.assumptions:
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
    stated = stated_reference(result.info)
    return ExportSpec(results, units, scalp, stated, double, names), reference


def _cap(
    path: Path, conditions: list[Instance], montage: Montage, name: str | None
) -> Cap:
    place = read_listed_position(path, conditions[0].ch_names, name) if name else None
    return cap_for(conditions, montage, name, place)


def _with_stated_reference(
    path: Path, conditions: list[Instance], montage: Montage
) -> Cap:
    """Return the cap with the electrode that the sidecar names, or say why not."""
    text = read_metadata(path).get("EEGReference") if is_bids_recording(path) else None
    plain = cap_for(conditions, montage, None)
    if text is None:
        warn("No electrode is restored: there is no BIDS sidecar with an EEGReference.")
        return plain
    try:
        with collected_warnings() as messages:
            cap = _cap(path, conditions, montage, name := parse_reference_text(text))
            if not cap.restored:
                raise ValueError(f"{name} is already a channel")
            if name not in cap.electrodes.names:
                raise ValueError("its place is unknown")
    except ValueError as error:
        why = format_error(error).partition(". ")[0].rstrip(".")
        warn(f"No electrode is restored from the EEGReference {text!r}: {why}.")
        return plain
    for message in [f"{name} is restored, as the EEGReference is {text!r}.", *messages]:
        warn(message)
    return cap
