"""Apply BIDS sidecars to a recording: types, bads, positions, events.

mne-bids interprets the sidecars, but in a temporary dataset around a dummy recording.
It would write lock files into the user's dataset, and it reads fewer formats than this
package does.
"""

import json
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from ..._messages import MessageLog, format_error, format_names, warn
from ..._typing import Array, Instance
from ...electrodes._name_matching import match_names
from ._layout import (
    Rows,
    find_nearest_sidecar,
    find_position_files,
    is_bids_recording,
    read_json,
    read_tsv,
    write_tsv,
)

_DUMMY_STEM = "sub-x/eeg/sub-x_task-rest"


def list_used_sidecars(path: Path) -> list[Path]:
    """Return the sidecars that a recording is read with."""
    if not is_bids_recording(path):
        return []
    tables = (
        find_nearest_sidecar(path, "channels.tsv"),
        find_nearest_sidecar(path, "events.tsv"),
    )
    return [file for file in (*tables, *find_position_files(path)) if file]


def apply_sidecars(inst: Instance, path: Path) -> None:
    """Change a recording's Info and annotations to what its sidecars say."""
    if not (files := list_used_sidecars(path)):
        return
    if not find_spec("mne_bids"):
        warn(
            f"The BIDS sidecars ({format_names(file.name for file in files)}) were not "
            "read, so their bad channels, types and positions are ignored. Install "
            "mne-rest[bids]."
        )
        return
    channels = read_channel_rows(path, inst.ch_names)
    places, system = _read_position_rows(path, inst.ch_names)
    dummy = _read_with_mne_bids(inst.ch_names, channels, places, system)
    kinds = dict(zip(inst.ch_names, dummy.get_channel_types(), strict=True))
    file_kinds = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    changed = {
        name: kinds[name]
        for name, row in channels.items()
        # Without a type, the labels decide. MEG's types are the file's own affair.
        if not row.get("type", "n/a").upper().startswith(("N/A", "MEG", "HLU"))
        and kinds[name] != file_kinds[name]
    }
    if changed:
        inst.set_channel_types(changed, on_unit_change="ignore")
    statuses = {name: row.get("status", "").lower() for name, row in channels.items()}
    inst.info["bads"] = [
        name
        for name in inst.ch_names
        if statuses.get(name) == "bad"
        or (name in inst.info["bads"] and statuses.get(name) != "good")
    ]
    _set_positions(inst, dummy)
    if isinstance(inst, mne.io.BaseRaw) and (
        events := find_nearest_sidecar(path, "events.tsv")
    ):
        _add_events(inst, events)


def read_listed_position(path: Path, ch_names: list[str], name: str) -> Array | None:
    """Return the position in electrodes.tsv of an electrode that was not recorded."""
    if name in ch_names or not (list_used_sidecars(path) and find_spec("mne_bids")):
        return None
    with MessageLog(hold=True):  # They were given on reading.
        places, system = _read_position_rows(path, names := [*ch_names, name])
    if name not in places:
        return None
    return _read_with_mne_bids(names, {}, places, system).info["chs"][-1]["loc"][:3]


def _match_rows(
    rows: Rows, ch_names: list[str], file: Path
) -> dict[str, dict[str, str]]:
    """Return each channel's row, found by name in any label style."""
    matched: dict[str, dict[str, str]] = {}
    exact = {row["name"] for row in rows}
    others = [name for name in ch_names if name not in exact]
    for row in rows:
        name = row["name"]
        found = [name] if name in ch_names else match_names(name, others)
        if len(found) == 1 and matched.setdefault(found[0], row) != row:
            raise ValueError(f"{file.name} lists {name!r} twice. Remove one line.")
    return matched


def read_channel_rows(path: Path, ch_names: list[str]) -> dict[str, dict[str, str]]:
    """Return each channel's row of channels.tsv, after warning of what does not fit."""
    if (file := find_nearest_sidecar(path, "channels.tsv")) is None:
        return {}
    rows = read_tsv(file, "name")
    matched = _match_rows(rows, ch_names, file)
    unknown = [row for row in rows if row not in matched.values()]
    unlisted = [name for name in ch_names if name not in matched]
    bad = [row["name"] for row in unknown if row.get("status", "").lower() == "bad"]
    if bad and unlisted:
        raise ValueError(
            f"{file.name} marks {format_names(bad)} as bad, which the recording does "
            f"not have, and does not list {format_names(unlisted, 6)}. Make the names "
            "agree."
        )
    if unlisted:
        warn(
            f"{file.name} does not list {format_names(unlisted, 6)}, so the labels "
            "decide."
        )
    odd = {row.get("status", "n/a").lower() for row in rows} - {"good", "bad", "n/a"}
    if odd:
        raise ValueError(
            f"{file.name} has the status {format_names(sorted(odd))}. Write good, bad "
            "or n/a."
        )
    return matched


def _read_position_rows(path: Path, ch_names: list[str]) -> tuple[dict, dict]:
    """Return each channel's row of electrodes.tsv, and the coordinate system."""
    table, system = find_position_files(path)
    if table is None:
        return {}, {}
    if system is None:
        warn(f"{table.name} has no coordsystem.json, so its positions are not used.")
        return {}, {}
    rows = read_tsv(table, "name", *"xyz")
    return _match_rows(rows, ch_names, table), read_json(system)


def _read_with_mne_bids(
    ch_names: list[str], channels: dict, places: dict, system: dict
) -> mne.io.BaseRaw:
    """Return a dummy Raw to which mne-bids has given these types and positions."""
    from mne_bids import BIDSPath, read_raw_bids

    numbered = {name: f"ch{i}" for i, name in enumerate(ch_names)}
    types = {name: row.get("type", "n/a").upper() for name, row in channels.items()}
    types = {n: "EEG" if kind in ("N/A", "REF") else kind for n, kind in types.items()}
    with TemporaryDirectory() as root, mne.use_log_level("error"):
        stem = Path(root, _DUMMY_STEM)
        stem.parent.mkdir(parents=True)
        info = mne.create_info(list(numbered.values()), 100.0, "eeg")
        mne.io.RawArray(np.zeros((len(ch_names), 1)), info).save(f"{stem}_eeg.fif")
        write_tsv(
            Path(f"{stem}_channels.tsv"),
            [{"name": numbered[n], "type": types.get(n, "EEG")} for n in ch_names],
        )
        if places:
            rows = [row | {"name": numbered[name]} for name, row in places.items()]
            write_tsv(Path(f"{stem}_electrodes.tsv"), rows)
            Path(f"{stem}_coordsystem.json").write_text(json.dumps(system))
        file = BIDSPath(
            "x", task="rest", root=root, datatype="eeg", suffix="eeg", extension=".fif"
        )
        try:
            return read_raw_bids(file)
        except Exception as error:
            raise ValueError(
                f"mne-bids cannot read the sidecars ({format_error(error)}). Check "
                "electrodes.tsv and coordsystem.json with the BIDS validator."
            ) from error


def _set_positions(inst: Instance, dummy: mne.io.BaseRaw) -> None:
    """Copy the positions of the dummy Raw to the EEG channels of a recording."""
    channels = zip(
        inst.ch_names, inst.get_channel_types(), dummy.info["chs"], strict=True
    )
    places = {
        name: channel["loc"][:3]
        for name, kind, channel in channels
        if kind == "eeg" and np.isfinite(channel["loc"][:3]).all()
    }
    # Setting the same places again would only cost a FIF file its head shape.
    stored = {channel["ch_name"]: channel["loc"][:3] for channel in inst.info["chs"]}
    if all(np.allclose(xyz, stored[name], 0, 1e-5) for name, xyz in places.items()):
        return
    sidecar_montage = dummy.get_montage()
    landmarks = {
        k: sidecar_montage.get_positions()[k]
        for k in ("nasion", "lpa", "rpa")
        if sidecar_montage
    }
    montage = mne.channels.make_dig_montage(places, coord_frame="head", **landmarks)
    inst.set_montage(montage, on_missing="ignore", verbose="error")


def _add_events(raw: mne.io.BaseRaw, file: Path) -> None:
    """Add the events that the recording does not hold itself."""
    from mne_bids import events_file_to_annotation_kwargs

    rows = [row for row in read_tsv(file, "onset") if row["onset"] != "n/a"]
    if not rows:
        return
    with TemporaryDirectory() as folder, mne.use_log_level("error"):
        write_tsv(
            copy := Path(folder, file.name), [{"duration": "0"} | r for r in rows]
        )
        try:
            events = events_file_to_annotation_kwargs(copy)
        except Exception as error:
            raise ValueError(
                f"mne-bids cannot read {file.name} ({format_error(error)}). Correct it."
            ) from error
    notes = raw.annotations
    step = 1 / raw.info["sfreq"]
    onsets = np.asarray(events["onset"]) + raw.first_time
    texts = np.array([text.strip("/").rpartition("/")[2] for text in notes.description])
    new = [
        not (texts[abs(notes.onset - onset) <= step] == text.rpartition("/")[2]).any()
        for onset, text in zip(onsets, events["description"], strict=True)
    ]
    lengths, texts = (np.asarray(events[k])[new] for k in ("duration", "description"))
    notes.append(onsets[new], lengths, texts)
