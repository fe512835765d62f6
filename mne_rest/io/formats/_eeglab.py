"""Write EEGLAB files, since MNE's exporter drops triggers and types."""

from pathlib import Path

import mne
import numpy as np

from .._export_spec import ExportSpec, get_markers
from .._units import get_stim_names


def write_eeglab(output: ExportSpec, path: Path) -> None:
    """Write a Raw or Epochs into one .set file."""
    import eeglabio.epochs
    import eeglabio.raw

    inst = output.inst
    sfreq = output.inst.info["sfreq"]
    x, y, z = np.transpose([channel["loc"][:3] for channel in inst.info["chs"]])
    places = np.column_stack([y, -x, z])  # EEGLAB's x points at the nose.
    data = inst.get_data()
    # All is stored times a million, in single precision. MNE truncates codes, so those
    # that this rounds must be rounded up.
    are_codes = np.isin(inst.ch_names, get_stim_names(inst))
    codes = 1e6 * data[..., are_codes, :]
    stored = codes.astype("f4")
    stored = np.where(stored < codes, np.nextafter(stored, np.float32("inf")), stored)
    data[..., are_codes, :] = stored.astype(float) / 1e6
    common = {
        "data": data,
        "sfreq": sfreq,
        "ch_names": inst.ch_names,
        "ch_locs": places if np.nan_to_num(places).any() else None,
        "ref_channels": "REST",
    }
    if isinstance(inst, mne.BaseEpochs):
        timing = {"events": inst.events, "tmin": inst.tmin, "tmax": inst.tmax}
        eeglabio.epochs.export_set(
            str(path), event_id=inst.event_id, **timing, **common
        )
        return
    notes = None
    if markers := get_markers(inst):
        starts, lengths, texts, _ = zip(*markers, strict=True)
        notes = [list(texts), np.array(starts) / sfreq, np.array(lengths) / sfreq]
    types = [kind.upper() for kind in inst.get_channel_types()]
    eeglabio.raw.export_set(str(path), annotations=notes, ch_types=types, **common)
