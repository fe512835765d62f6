"""Giving a recording what its BIDS sidecars say: bad channels, types, places, events.

mne-bids interprets them, but in a scratch copy around a stand-in. It would write lock
files into the dataset, and it reads fewer kinds of file than the package does.
"""

import json
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from .._messages import cause_of, collected_warnings, listed, warn
from .._typing import Array, Instance
from ..electrodes._finding import find_all
from ._bids_layout import (
    Rows,
    is_bids,
    nearest,
    position_files,
    read_json,
    read_tsv,
    write_tsv,
)

_STAND_IN = "sub-x/eeg/sub-x_task-rest"


def sidecars_of(path: Path) -> list[Path]:
    """Return the sidecars that a recording is read with."""
    if not is_bids(path):
        return []
    tables = nearest(path, "channels.tsv"), nearest(path, "events.tsv")
    return [file for file in (*tables, *position_files(path)) if file]


def attach_sidecars(inst: Instance, path: Path) -> None:
    """Change a recording's Info and annotations to what its sidecars say."""
    if not (files := sidecars_of(path)):
        return
    if not find_spec("mne_bids"):
        warn(
            f"The BIDS sidecars ({listed(file.name for file in files)}) were not read, "
            "so their bad channels, types and positions are ignored. Install "
            "mne-rest[bids]."
        )
        return
    channels = channel_rows(path, inst.ch_names)
    places, system = _position_rows(path, inst.ch_names)
    told = _interpreted(inst.ch_names, channels, places, system)
    kinds = dict(zip(inst.ch_names, told.get_channel_types(), strict=True))
    own = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    changed = {
        name: kinds[name]
        for name, row in channels.items()
        # Without a type, the labels decide. MEG's types are the file's own affair.
        if not row.get("type", "n/a").upper().startswith(("N/A", "MEG", "HLU"))
        and kinds[name] != own[name]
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
    _set_positions(inst, told)
    if isinstance(inst, mne.io.BaseRaw) and (events := nearest(path, "events.tsv")):
        _add_events(inst, events)


def listed_position(path: Path, ch_names: list[str], name: str) -> Array | None:
    """Return the place in electrodes.tsv of an electrode that was not recorded."""
    if name in ch_names or not (sidecars_of(path) and find_spec("mne_bids")):
        return None
    with collected_warnings():  # They were given on reading.
        places, system = _position_rows(path, names := [*ch_names, name])
    if name not in places:
        return None
    return _interpreted(names, {}, places, system).info["chs"][-1]["loc"][:3]


def _matched(rows: Rows, ch_names: list[str], file: Path) -> dict[str, dict[str, str]]:
    """Return each channel's row, found by name in any label style."""
    matched: dict[str, dict[str, str]] = {}
    exact = {row["name"] for row in rows}
    others = [name for name in ch_names if name not in exact]
    for row in rows:
        name = row["name"]
        found = [name] if name in ch_names else find_all(name, others)
        if len(found) == 1 and matched.setdefault(found[0], row) != row:
            raise ValueError(f"{file.name} lists {name!r} twice. Remove one line.")
    return matched


def channel_rows(path: Path, ch_names: list[str]) -> dict[str, dict[str, str]]:
    """Return each channel's row of channels.tsv, after warning of what does not fit."""
    if (file := nearest(path, "channels.tsv")) is None:
        return {}
    rows = read_tsv(file, "name")
    matched = _matched(rows, ch_names, file)
    unknown = [row for row in rows if row not in matched.values()]
    unlisted = [name for name in ch_names if name not in matched]
    bad = [row["name"] for row in unknown if row.get("status", "").lower() == "bad"]
    if bad and unlisted:
        raise ValueError(
            f"{file.name} marks {listed(bad)} as bad, which the recording does not "
            f"have, and does not list {listed(unlisted, 6)}. Make the names agree."
        )
    if unlisted:
        warn(f"{file.name} does not list {listed(unlisted, 6)}, so the labels decide.")
    odd = {row.get("status", "n/a").lower() for row in rows} - {"good", "bad", "n/a"}
    if odd:
        raise ValueError(
            f"{file.name} has the status {listed(sorted(odd))}. Write good, bad or n/a."
        )
    return matched


def _position_rows(path: Path, ch_names: list[str]) -> tuple[dict, dict]:
    table, system = position_files(path)
    if table is None:
        return {}, {}
    if system is None:
        warn(f"{table.name} has no coordsystem.json, so its positions are not used.")
        return {}, {}
    rows = read_tsv(table, "name", *"xyz")
    return _matched(rows, ch_names, table), read_json(system)


def _interpreted(
    ch_names: list[str], channels: dict, places: dict, system: dict
) -> mne.io.BaseRaw:
    """Return a stand-in, with numbers as names, as mne-bids reads it."""
    from mne_bids import BIDSPath, read_raw_bids

    numbered = {name: f"ch{i}" for i, name in enumerate(ch_names)}
    types = {name: row.get("type", "n/a").upper() for name, row in channels.items()}
    types = {n: "EEG" if kind in ("N/A", "REF") else kind for n, kind in types.items()}
    with TemporaryDirectory() as root, mne.use_log_level("error"):
        stem = Path(root, _STAND_IN)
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
                f"mne-bids cannot read the sidecars ({cause_of(error)}). Check "
                "electrodes.tsv and coordsystem.json with the BIDS validator."
            ) from error


def _set_positions(inst: Instance, told: mne.io.BaseRaw) -> None:
    channels = zip(
        inst.ch_names, inst.get_channel_types(), told.info["chs"], strict=True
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
    own = told.get_montage()
    landmarks = {k: own.get_positions()[k] for k in ("nasion", "lpa", "rpa") if own}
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
                f"mne-bids cannot read {file.name} ({cause_of(error)}). Correct it."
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
