"""Apply BIDS sidecars to a recording: types, bads, positions, events.

mne-bids interprets the sidecars, but in a temporary dataset around a dummy recording.
It would write lock files into the user's dataset, and it reads fewer formats than this
package does.
"""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np

from ..._gaps import is_gap_mark
from ..._global_state import silence_mne, use_log_level
from ..._messages import (
    MessageLog,
    format_error,
    format_names,
    relay_library_warnings,
    warn,
)
from ..._mne_private import get_edf_signal_scales, scale_channels
from ..._typing import Array, Instance
from ...electrodes._name_matching import match_names
from .._headers import EdfHeader, parse_voltage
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
# mne-bids' warnings that concern only the dummy dataset.
_OF_DUMMY = re.compile(
    r"Did not find any|participants.tsv|The unit for channel|Not setting position"
)
_INFINITE = re.compile(r"[+-]?(inf(inity)?|[\d.]+e\+?\d{3,})", re.IGNORECASE)
_MILLION = 1e6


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
    channels = _check_channel_rows(path, inst.ch_names)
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
    if places and not np.isfinite([ch["loc"][:3] for ch in dummy.info["chs"]]).any():
        warn(
            "The positions in electrodes.tsv are not used, since mne-bids cannot read "
            "them with the system and unit in coordsystem.json."
        )
    _apply_units(inst, path, channels)
    if isinstance(inst, mne.io.BaseRaw) and (
        events := find_nearest_sidecar(path, "events.tsv")
    ):
        _replace_events(inst, events)


def _apply_units(inst: Instance, path: Path, rows: dict[str, dict[str, str]]) -> None:
    """Rescale the channels whose unit only channels.tsv states."""
    factors = np.ones(len(inst.ch_names))
    kinds = inst.get_channel_types()
    units = [rows.get(name, {}).get("units", "n/a") for name in inst.ch_names]
    if path.suffix.lower() in (".edf", ".bdf"):
        signals = EdfHeader.read(path).signals
        for i, (index, size) in enumerate(get_edf_signal_scales(inst)):
            if not signals[index]["unit"] and size == 1 and kinds[i] != "stim":
                factors[i] = parse_voltage(units[i]) or 1
    elif path.suffix.lower() == ".set":
        # MNE takes all for microvolts. Its own export makes up for that beforehand.
        for i, unit in enumerate(units):
            has_other_unit = not (unit == "n/a" or parse_voltage(unit))
            is_other = kinds[i] == "stim" or (has_other_unit and kinds[i] != "eeg")
            if is_other and np.abs(inst.get_data([i])).max() < 0.1:
                factors[i] = _MILLION
    if (factors != 1).any():
        scale_channels(inst, factors)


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
    """Return each channel's row of channels.tsv."""
    file = find_nearest_sidecar(path, "channels.tsv")
    return _match_rows(read_tsv(file, "name"), ch_names, file) if file else {}


def _check_channel_rows(path: Path, ch_names: list[str]) -> dict[str, dict[str, str]]:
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
    if "EEGCoordinateSystem" not in read_json(system):
        warn(f"{system.name} has no EEGCoordinateSystem, so {table.name} is not used.")
        return {}, {}
    if not (rows := _match_rows(read_tsv(table, "name", *"xyz"), ch_names, table)):
        warn(f"{table.name} has no row for any of the channels, so it is not used.")
    return rows, read_json(system)


def _read_with_mne_bids(
    ch_names: list[str], channels: dict, places: dict, system: dict
) -> mne.io.BaseRaw:
    """Return a dummy Raw to which mne-bids has given these types and positions."""
    from mne_bids import BIDSPath, read_raw_bids

    numbered = {name: f"ch{i}" for i, name in enumerate(ch_names)}
    types = {name: row.get("type", "n/a").upper() for name, row in channels.items()}
    types = {n: "EEG" if kind in ("N/A", "REF") else kind for n, kind in types.items()}
    with TemporaryDirectory() as root:
        stem = Path(root, _DUMMY_STEM)
        stem.parent.mkdir(parents=True)
        info = mne.create_info(list(numbered.values()), 100.0, "eeg")
        with silence_mne():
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
        with _relay_warnings(ch_names):
            try:
                return read_raw_bids(file)
            except Exception as error:
                raise ValueError(
                    f"mne-bids cannot read the sidecars ({format_error(error)}). Check "
                    "electrodes.tsv and coordsystem.json with the BIDS validator."
                ) from error


@contextmanager
def _relay_warnings(ch_names: list[str]) -> Iterator[None]:
    """Pass on mne-bids' warnings, with the channels' own names for the dummy's."""

    def hide_record(record: logging.LogRecord) -> bool:
        """Keep the dummy dataset out of a log file, where MNE repeats its warnings."""
        return False

    mne.utils.logger.addFilter(hide_record)
    try:
        with (
            MessageLog(hold=True) as log,
            use_log_level("warning"),
            relay_library_warnings(),
        ):
            yield
    finally:
        mne.utils.logger.removeFilter(hide_record)
    texts = [m.text for m in log.merge_repeats() if not _OF_DUMMY.search(m.text)]
    for text in texts:
        if ch_names:
            text = re.sub(r"\bch(\d+)\b", lambda match: ch_names[int(match[1])], text)
        warn(f"mne-bids: {text}")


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
    with silence_mne():
        inst.set_montage(montage, on_missing="ignore")


def _replace_events(raw: mne.io.BaseRaw, file: Path) -> None:
    """Give a Raw the table's events in place of its own, as ``read_raw_bids`` does.

    Marks of gaps stay unless the table has them too, since they describe the samples.
    """
    from mne_bids import events_file_to_annotation_kwargs

    rows = [row for row in read_tsv(file, "onset") if row["onset"] != "n/a"]
    for row, column in product(rows, ("onset", "duration")):
        if _INFINITE.fullmatch(row.get(column, "")):
            raise ValueError(
                f"{file.name} has the {column} {row[column]!r}. Write a number of "
                "seconds, or n/a."
            )
    events: dict[str, Any] = {"onset": [], "duration": [], "description": []}
    with TemporaryDirectory() as folder, _relay_warnings([]):
        copy = Path(folder, file.name)
        write_tsv(
            copy, [{"onset": row["onset"], "duration": "0"} | row for row in rows]
        )
        try:
            events = events_file_to_annotation_kwargs(copy) if rows else events
        except Exception as error:
            raise ValueError(
                f"mne-bids cannot read {file.name} ({format_error(error)}). Correct it."
            ) from error
    own = raw.annotations
    fields = (events[key] for key in ("onset", "duration", "description"))
    raw.set_annotations(mne.Annotations(*fields))
    new = raw.annotations
    lost: dict[str, None] = {}
    for onset, duration, text in zip(
        own.onset, own.duration, own.description, strict=True
    ):
        near = new.description[np.abs(new.onset - onset) <= 1 / raw.info["sfreq"]]
        if text in near:
            continue
        if text == "BAD_ACQ_SKIP" or is_gap_mark(text):
            new.append(onset, duration, text)
        elif text.upper().startswith("BAD") and not any(
            each.upper().startswith("BAD") for each in near
        ):
            lost[text] = None
    if lost:
        warn(
            f"{file.name} replaces the file's own events, and lacks its "
            f"{format_names(lost, 4)}. Add those rows to have such spans skipped."
        )
