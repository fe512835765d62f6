"""Edit EEGLAB files, and write new ones, since MNE's exporter drops triggers."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.io import loadmat, savemat
from scipy.io.matlab import MatWriteError

from ..._typing import Array
from ...electrodes._position_repair import MIN_ELECTRODES, find_known_positions
from .._export_spec import CannotEditError, ExportSpec, get_markers
from .._file_types import get_matlab_codec
from .._units import get_stim_names

_ICA_FIELDS = ("icaweights", "icasphere", "icawinv", "icaact", "icachansind")


def edit_eeglab(output: ExportSpec, source: Path, path: Path) -> None:
    """Copy an EEGLAB file, with new samples in its scalp channels and no ICA."""
    try:
        codec = get_matlab_codec(source)
        stored = loadmat(source, mat_dtype=True, appendmat=False, uint16_codec=codec)
    except NotImplementedError:
        raise CannotEditError("it is in MATLAB's format 7.3") from None
    except (TypeError, UnicodeError) as error:
        raise CannotEditError(f"SciPy cannot read its text: {error}") from error
    variables = {k: v for k, v in stored.items() if not k.startswith("__")}
    fields = variables
    if "EEG" in variables:  # Older files hold one structure, and newer ones its fields.
        structure = variables["EEG"][0, 0]
        fields = {name: structure[name] for name in structure.dtype.names}
        variables["EEG"] = fields
    data = _replace_samples(output, source, fields["data"])
    if fields["data"].dtype.kind == "U":
        data.astype("<f4").T.tofile(path.with_suffix(".fdt"))
        fields["data"] = fields["datfile"] = f"{path.stem}.fdt"
    else:
        fields["data"] = data
    fields |= {name: np.empty((0, 0)) for name in _ICA_FIELDS if name in fields}
    fields |= {"filename": path.name, "ref": "REST", "nbchan": float(len(data))}
    if "chanlocs" in fields and fields["chanlocs"].dtype.names:
        fields["chanlocs"] = _update_chanlocs(output, fields["chanlocs"])
    try:
        savemat(path, variables, appendmat=False, long_field_names=True)
    except (TypeError, MatWriteError) as error:
        raise CannotEditError(f"SciPy cannot write all its fields: {error}") from error


def _replace_samples(output: ExportSpec, source: Path, stored: Array) -> Array:
    """Return the file's samples, (n_channels, n_times[, n_epochs]), with new EEG."""
    new = output.inst.get_data()
    if new.ndim == 3:
        new = new.transpose(1, 2, 0)
    n_stored = len(new) - len(output.added_names)
    if stored.dtype.kind == "U":
        named = source.parent / stored.item()
        stored = np.fromfile(
            named if named.is_file() else source.with_suffix(".fdt"), "<f4"
        )
    if stored.size != n_stored * new[0].size:
        raise CannotEditError("not all of its samples were read")
    data = np.empty(new.shape, np.result_type(stored, np.float32))
    data[:n_stored] = stored.reshape(n_stored, *new.shape[1:], order="F")
    for row, name in enumerate(output.inst.ch_names):
        if name in output.scalp:
            data[row] = 1e6 * new[row]
    return data


def _update_chanlocs(output: ExportSpec, chanlocs: Array) -> Array:
    """Return the channels' structures with the new reference, and any new channel."""
    known = chanlocs.dtype.names or ()
    n_added = len(output.added_names)
    channels = np.concatenate([chanlocs.ravel(), np.empty(n_added, chanlocs.dtype)])
    for channel, info in zip(channels, output.inst.info["chs"], strict=True):
        name = info["ch_name"]
        values: dict[str, Any] = {"ref": "REST"} if name in output.scalp else {}
        if name in output.added_names:
            values = dict.fromkeys(known, np.empty((0, 0))) | values | {"labels": name}
            values |= _locate_channel(
                output.inst.info, chanlocs.ravel(), info["loc"][:3]
            )
        for key in values.keys() & known:
            channel[key] = values[key]
    return channels.reshape(1, -1) if n_added else channels.reshape(chanlocs.shape)


def _locate_channel(
    info: mne.Info, chanlocs: Array, position: Array
) -> dict[str, float]:
    """Return a position's fields, in the frame and unit of the file's own channels."""
    ours = np.array([[*channel["loc"][:3], 1] for channel in info["chs"]])
    rows = np.flatnonzero(find_known_positions(ours[: len(chanlocs), :3]))
    has_axes = set("XYZ") <= set(chanlocs.dtype.names or ())
    rows = rows[[has_axes and chanlocs[row]["X"].size == 1 for row in rows]]
    if len(rows) < MIN_ELECTRODES or not find_known_positions(position[None])[0]:
        return {}
    theirs = [[chanlocs[row][axis].item() for axis in "XYZ"] for row in rows]
    x, y, z = [*position, 1] @ np.linalg.lstsq(ours[rows], theirs, rcond=None)[0]
    azimuth, elevation = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return {
        "X": x,
        "Y": y,
        "Z": z,
        "sph_theta": azimuth,
        "sph_phi": elevation,
        "sph_radius": np.sqrt(x**2 + y**2 + z**2),
        "theta": -azimuth,
        "radius": 0.5 - elevation / 180,
    }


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
        if len(inst) == 1:
            raise ValueError("it takes a single epoch for continuous data")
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
