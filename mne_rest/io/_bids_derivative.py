"""Writing a BIDS derivative: its description, and each recording's sidecars."""

import json
import os
import shutil
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne

from .._messages import collected_warnings
from .._version import __version__
from ._bids_layout import (
    DESCRIPTION,
    Rows,
    entities,
    metadata,
    nearest,
    position_files,
    read_json,
    write_tsv,
)
from ._bids_reading import channel_rows
from ._output import Output
from ._staging import staged

SETTINGS = "RESTSettings"  # our own field of a recording's sidecar
_NAME = "mne_rest"
_TYPES = {"stim": "TRIG"} | {
    kind: kind.upper() for kind in ("eeg", "eog", "ecg", "emg", "resp", "gsr")
}


def _write_json(path: Path, content: dict[str, Any]) -> None:
    with staged(path, True) as scratch:
        scratch.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def _copy(source: Path, target: Path) -> None:
    with staged(target, True) as scratch:
        shutil.copyfile(source, scratch)


@dataclass(frozen=True)
class Derivative:
    """A dataset's root, and the folder of what is made from it."""

    source: Path
    root: Path

    def check(self) -> None:
        """Refuse a folder that is part of the source, or another dataset."""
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
            about = read_json(self.root / DESCRIPTION)
            ours = _NAME in [
                each.get("Name") for each in about.get("GeneratedBy", [])[:1]
            ]
            linked = about.get("DatasetLinks", {}).get("source")
            foreign = not ours or linked != self._link
        else:
            foreign = any(self.root.glob("sub-*"))
        if foreign:
            raise ValueError(f"{self.root} holds another dataset. Choose a new folder.")

    @property
    def _link(self) -> str:
        source = self.source.resolve()
        root = self.root.resolve()
        if source.anchor != root.anchor:
            return source.as_uri()
        return Path(os.path.relpath(source, root)).as_posix()

    def describe(self) -> None:
        """Write the files at the top."""
        file = self.source / DESCRIPTION
        about = read_json(file) if file.exists() else {}
        self.root.mkdir(parents=True, exist_ok=True)
        if not (self.root / DESCRIPTION).exists():  # The user may have added to it.
            made_by = {"Name": _NAME, "Version": __version__}
            _write_json(
                self.root / DESCRIPTION,
                {
                    "Name": f"{about.get('Name', 'EEG')}, referenced to infinity",
                    "BIDSVersion": "1.10.0",
                    "DatasetType": "derivative",
                    "GeneratedBy": [made_by],
                    "SourceDatasets": [{"URL": self._link}],
                    "DatasetLinks": {"source": self._link},
                }
                | {
                    key: about[key] for key in ("License", "HEDVersion") if key in about
                },
            )
        if not (ignored := self.root / ".bidsignore").exists():
            ignored.write_text("*_weights.json\n")  # BIDS has no such kind of file.
        for name in ("participants.tsv", "participants.json"):
            if (self.source / name).exists():
                _copy(self.source / name, self.root / name)

    def file(self, recording: Path, ending: str) -> Path:
        """Return where a file that belongs to a recording goes."""
        labels = {k: v for k, v in entities(recording).items() if k != "desc"}
        stem = "_".join(f"{key}-{label}" for key, label in labels.items())
        folder = self.root / recording.parent.relative_to(self.source)
        return folder / f"{stem}_desc-rest_{ending}"

    def settings_of(self, recording: Path) -> dict[str, Any] | None:
        """Return what a recording was finished with, if it was."""
        sidecar = self.file(recording, "eeg.json")
        return read_json(sidecar).get(SETTINGS, {}) if sidecar.exists() else None

    def clear(self, recording: Path) -> None:
        """Remove a recording's files, first the one that says they are whole."""
        endings = [f"eeg.{e}" for e in ("json", "vhdr", "vmrk", "eeg", "edf", "set")]
        for ending in (*endings, "weights.json", "events.tsv", "events.json"):
            self.file(recording, ending).unlink(missing_ok=True)

    def finish(self, recording: Path, output: Output, settings: dict[str, Any]) -> None:
        """Write the sidecars, last the one that says that the recording is whole."""
        inst = output.inst
        rows = _channels(recording, output)
        with staged(self.file(recording, "channels.tsv"), True) as scratch:
            write_tsv(scratch, rows)
        if events := nearest(recording, "events.tsv"):
            _copy(events, self.file(recording, "events.tsv"))
        for kind in ("events", "channels"):
            if about := metadata(recording, f"{kind}.json"):
                _write_json(self.file(recording, f"{kind}.json"), about)
        table, system = position_files(recording)
        if table and system:
            labels = entities(table) | entities(recording)
            keys = ["sub", "ses", *entities(table)]
            stem = "_".join(
                f"{k}-{labels[k]}" for k in dict.fromkeys(keys) if k in labels
            )
            folder = self.file(recording, "").parent
            _copy(table, folder / f"{stem}_electrodes.tsv")
            about = {"SpatialReference": "orig"}  # which a derivative must state
            _write_json(
                folder / f"{stem}_electrodes.json",
                about | metadata(recording, "electrodes.json"),
            )
            _copy(system, folder / f"{stem}_coordsystem.json")
        about = {
            "TaskName": entities(recording).get("task", "n/a"),
            "PowerLineFrequency": inst.info["line_freq"] or "n/a",
            "SoftwareFilters": "n/a",
        } | metadata(recording)
        counts = Counter(
            row["type"].removeprefix("H").removeprefix("V") for row in rows
        )
        counts["Trigger"] = counts["TRIG"]
        counts["Misc"] = counts["MISC"]
        for key in about:
            if key.endswith("ChannelCount"):
                about[key] = counts[key.removesuffix("ChannelCount")]
        source = recording.relative_to(self.source).as_posix()
        about |= {
            "SamplingFrequency": inst.info["sfreq"],
            "RecordingType": "epoched"
            if isinstance(inst, mne.BaseEpochs)
            else about.get("RecordingType", "continuous"),
            "EEGReference": output.reference,
            "Description": "Referenced to a point at infinity (REST, Yao 2001). The "
            f"reference was: {about.get('EEGReference', 'n/a')}.",
            "Sources": [f"bids:source:{source}"],
            SETTINGS: settings,
        }
        _write_json(self.file(recording, "eeg.json"), about)


def in_sidecars(recording: Path) -> tuple[str, ...]:
    """Name what the derivative's sidecars will hold, so that its file need not."""
    held = {
        "channels": True,
        "positions": all(position_files(recording)),
        "events": nearest(recording, "events.tsv"),
    }
    return tuple(name for name in held if held[name])


def _channels(recording: Path, output: Output) -> Rows:
    """Return the source's rows, brought up to date with what was written."""
    inst = output.inst
    rows = []
    with collected_warnings():  # They were given on reading.
        earlier = channel_rows(recording, output.source_names or inst.ch_names)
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
        if "sampling_frequency" in row:
            row["sampling_frequency"] = f"{inst.info['sfreq']:.10g}"
        rows.append(row)
    return rows
