"""Write a BIDS derivative's description and its recordings' sidecars."""

import json
import os
import shutil
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne

from ..._messages import warn
from ..._version import __version__
from .._atomic import write_atomically
from .._export_spec import ExportSpec
from ._layout import (
    DESCRIPTION,
    Rows,
    find_nearest_sidecar,
    find_position_files,
    parse_entities,
    read_json,
    read_metadata,
    read_tsv,
    write_tsv,
)
from ._sidecars import read_channel_rows

SETTINGS = "RESTSettings"  # our own field of a recording's sidecar
_NAME = "mne_rest"
_DATA_ENDINGS = ("vhdr", "edf", "bdf", "set")
_TYPES = {"stim": "TRIG"} | {
    kind: kind.upper() for kind in ("eeg", "eog", "ecg", "emg", "resp", "gsr")
}


def _write_json(path: Path, content: dict[str, Any]) -> None:
    """Write a JSON file atomically, replacing any earlier one."""
    with write_atomically(path, True) as scratch:
        scratch.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def _write_tsv(path: Path, rows: Rows) -> None:
    """Write a table atomically, replacing any earlier one."""
    with write_atomically(path, True) as scratch:
        write_tsv(scratch, rows)


def _copy_file(source: Path, target: Path) -> None:
    """Copy a file atomically, replacing any earlier one."""
    with write_atomically(target, True) as scratch:
        shutil.copyfile(source, scratch)


@dataclass(frozen=True)
class Derivative:
    """A derivative dataset at ``root``, made from the dataset at ``source``."""

    source: Path
    root: Path

    def check_root(self) -> None:
        """Raise if the root is part of the source, or holds another dataset."""
        source = self.source.resolve()
        root = self.root.resolve()
        inside = root.is_relative_to(source)
        if inside and source / "derivatives" not in root.parents:
            raise ValueError(
                f"{self.root} is part of the dataset. Write to a folder of its own, "
                f"such as {self.source / 'derivatives' / 'rest'}."
            )
        if self.root.is_file():
            raise ValueError(f"For a dataset, -o must be a folder, not {self.root}.")
        if (self.root / DESCRIPTION).exists():
            fields = read_json(self.root / DESCRIPTION)
            ours = _NAME in [
                each.get("Name") for each in fields.get("GeneratedBy", [])[:1]
            ]
            linked = fields.get("DatasetLinks", {}).get("source")
            foreign = not ours or linked != self._source_link
        else:
            foreign = any(self.root.glob("sub-*"))
        if foreign:
            raise ValueError(f"{self.root} holds another dataset. Choose a new folder.")

    @property
    def _source_link(self) -> str:
        """The source's path relative to the derivative, or its URI on another drive."""
        source = self.source.resolve()
        root = self.root.resolve()
        if source.anchor != root.anchor:
            return source.as_uri()
        return Path(os.path.relpath(source, root)).as_posix()

    def write_description(self) -> None:
        """Write the dataset's description, and copy its list of participants."""
        file = self.source / DESCRIPTION
        fields = read_json(file) if file.exists() else {}
        self.root.mkdir(parents=True, exist_ok=True)
        if not (self.root / DESCRIPTION).exists():  # The user may have added to it.
            made_by = {"Name": _NAME, "Version": __version__}
            description = {
                "Name": f"{fields.get('Name', 'EEG')}, referenced to infinity",
                "BIDSVersion": "1.10.0",
                "DatasetType": "derivative",
                "GeneratedBy": [made_by],
                "SourceDatasets": [{"URL": self._source_link}],
                "DatasetLinks": {"source": self._source_link},
            }
            kept = {k: fields[k] for k in ("License", "HEDVersion") if k in fields}
            _write_json(self.root / DESCRIPTION, description | kept)
        if not (ignored := self.root / ".bidsignore").exists():
            ignored.write_text("*_weights.json\n")  # BIDS has no such kind of file.
        for name in ("participants.tsv", "participants.json"):
            if (self.source / name).exists():
                _copy_file(self.source / name, self.root / name)

    def get_path(self, recording: Path, ending: str) -> Path:
        """Return the derivative's path for a source recording and a file ending."""
        labels = {k: v for k, v in parse_entities(recording).items() if k != "desc"}
        stem = "_".join(f"{key}-{label}" for key, label in labels.items())
        folder = self.root / recording.parent.relative_to(self.source)
        return folder / f"{stem}_desc-rest_{ending}"

    def read_settings(self, recording: Path) -> dict[str, Any] | None:
        """Return the settings that a recording was written with, if it was written."""
        sidecar = self.get_path(recording, "eeg.json")
        return read_json(sidecar).get(SETTINGS, {}) if sidecar.exists() else None

    def find_data_file(self, recording: Path) -> Path | None:
        """Return the file that a recording was written to, if it is there."""
        paths = (self.get_path(recording, f"eeg.{e}") for e in _DATA_ENDINGS)
        return next(filter(Path.exists, paths), None)

    def write_scans(self, recordings: list[Path]) -> None:
        """Write each scans.tsv, with the rows of the recordings that are written."""
        tables: dict[Path, Rows] = {}
        for recording in recordings:
            folder = recording.parent.parent
            done = self.find_data_file(recording)
            for table in folder.glob("[!.]*_scans.tsv") if done else ():
                try:
                    rows = read_tsv(table, "filename")
                except ValueError as error:
                    warn(f"{error} It is not copied.")
                    continue
                tables.setdefault(table, []).extend(
                    row | {"filename": f"eeg/{done and done.name}"}
                    for row in rows
                    if row["filename"] == f"eeg/{recording.name}"
                )
        for table, rows in tables.items():
            target = self.root / table.relative_to(self.source)
            if not rows or (target.exists() and read_tsv(target) == rows):
                continue
            _write_tsv(target, rows)
            if (described := table.with_suffix(".json")).exists():
                _copy_file(described, target.with_suffix(".json"))

    def _write_events(self, recording: Path, events: Path, output: ExportSpec) -> None:
        """Copy events.tsv with its stimuli, and recount its samples at a new rate."""
        target = self.get_path(recording, "events.tsv")
        rows = read_tsv(events, "onset")
        sfreq = output.inst.info["sfreq"]
        if not all(_is_counted_at(row, sfreq) for row in rows):
            for row in rows:
                if "n/a" not in (row["onset"], row["sample"]):
                    row["sample"] = str(round(float(row["onset"]) * sfreq))
            _write_tsv(target, rows)
        else:
            _copy_file(events, target)
        for name in {Path(row.get("stim_file", "n/a")) for row in rows}:
            stimulus = self.source / "stimuli" / name
            is_inside = not name.anchor and ".." not in name.parts
            copy = self.root / "stimuli" / name
            if is_inside and stimulus.is_file() and not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                _copy_file(stimulus, copy)

    def remove_recording(self, recording: Path) -> None:
        """Remove a recording's files, starting with the one that marks it complete."""
        endings = [f"eeg.{e}" for e in ("json", *_DATA_ENDINGS, "vmrk", "eeg", "fdt")]
        for ending in (*endings, "weights.json", "events.tsv", "events.json"):
            self.get_path(recording, ending).unlink(missing_ok=True)

    def write_sidecars(
        self, recording: Path, output: ExportSpec, settings: dict[str, Any]
    ) -> None:
        """Write a recording's sidecars, ending with the one that marks it complete."""
        inst = output.inst
        done = self.find_data_file(recording)
        keeps_rates = done is not None and done.suffix == recording.suffix.lower()
        rows = _update_channel_rows(recording, output, keeps_rates)
        _write_tsv(self.get_path(recording, "channels.tsv"), rows)
        if events := find_nearest_sidecar(recording, "events.tsv"):
            self._write_events(recording, events, output)
        for kind in ("events", "channels"):
            if fields := read_metadata(recording, f"{kind}.json"):
                _write_json(self.get_path(recording, f"{kind}.json"), fields)
        table, system = find_position_files(recording)
        if table and system:
            labels = parse_entities(table) | parse_entities(recording)
            keys = ["sub", "ses", *parse_entities(table)]
            stem = "_".join(
                f"{k}-{labels[k]}" for k in dict.fromkeys(keys) if k in labels
            )
            folder = self.get_path(recording, "").parent
            _copy_file(table, folder / f"{stem}_electrodes.tsv")
            fields = {"SpatialReference": "orig"}  # which a derivative must state
            _write_json(
                folder / f"{stem}_electrodes.json",
                fields | read_metadata(recording, "electrodes.json"),
            )
            _copy_file(system, folder / f"{stem}_coordsystem.json")
        fields = {
            "TaskName": parse_entities(recording).get("task", "n/a"),
            "PowerLineFrequency": inst.info["line_freq"] or "n/a",
            "SoftwareFilters": "n/a",
        } | read_metadata(recording)
        counts = Counter(
            row["type"].removeprefix("H").removeprefix("V") for row in rows
        )
        counts["Trigger"] = counts["TRIG"]
        counts["Misc"] = counts["MISC"]
        for key in fields:
            if key.endswith("ChannelCount"):
                fields[key] = counts[key.removesuffix("ChannelCount")]
        source = recording.relative_to(self.source).as_posix()
        fields |= {
            "SamplingFrequency": inst.info["sfreq"],
            "RecordingType": "epoched"
            if isinstance(inst, mne.BaseEpochs)
            else fields.get("RecordingType", "continuous"),
            "EEGReference": output.reference,
            "Description": "Referenced to a point at infinity (REST, Yao 2001). The "
            f"reference was: {fields.get('EEGReference', 'n/a')}.",
            "Sources": [f"bids:source:{source}"],
            SETTINGS: settings,
        }
        _write_json(self.get_path(recording, "eeg.json"), fields)


def _is_counted_at(event: dict[str, str], sfreq: float) -> bool:
    """Tell whether an event's sample fits its onset, which may be rounded to 10 ms."""
    try:
        miss = float(event.get("sample", "n/a")) - float(event["onset"]) * sfreq
    except ValueError:
        return True
    return not abs(miss) > 1 + 0.01 * sfreq


def list_sidecar_contents(recording: Path) -> tuple[str, ...]:
    """Name what the derivative's sidecars will hold, so that its data file need not."""
    held = {
        "channels": True,
        "positions": all(find_position_files(recording)),
        "events": find_nearest_sidecar(recording, "events.tsv"),
    }
    return tuple(name for name in held if held[name])


def _update_channel_rows(
    recording: Path, output: ExportSpec, keeps_rates: bool
) -> Rows:
    """Return the source's channels.tsv rows, updated to describe the written data."""
    inst = output.inst
    rows = []
    earlier = read_channel_rows(recording, output.source_names or inst.ch_names)
    for name, kind in zip(inst.ch_names, inst.get_channel_types(), strict=True):
        row = {"name": name, "type": "n/a", "units": "n/a"} | earlier.get(name, {})
        stated = row["type"].upper()
        if name in output.scalp:
            row |= {"type": "EEG", "reference": "REST"}
        elif stated == "N/A" or (stated == "EEG") != (kind == "eeg"):
            row["type"] = "MISC" if kind == "eeg" else _TYPES.get(kind, "MISC")
        else:
            row["type"] = stated
        row |= {"name": name, "units": output.units[name].symbol or "n/a"}
        row["status"] = "bad" if name in inst.info["bads"] else "good"
        if "sampling_frequency" in row and not keeps_rates:
            row["sampling_frequency"] = f"{inst.info['sfreq']:.10g}"
        rows.append(row)
    return rows
