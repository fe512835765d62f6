"""Find and read the recordings and sidecars of a BIDS dataset.

mne-bids finds only the nearest sidecar, where BIDS merges the JSON of all levels.
"""

import csv
import json
import os
import re
from pathlib import Path
from typing import Any

from ..._messages import format_error, format_names

DESCRIPTION = "dataset_description.json"
Rows = list[dict[str, str]]
_RECORDING = re.compile(r"sub-[^_]+(_[^_-]+-[^_]+)*_(eeg|meg|ieeg)\.\w+")
_COLUMNS = (
    "type",
    "status",
    "units",
    "reference",
    "duration",
    "trial_type",
    "value",
    "sample",
    "stim_file",
)
_SUFFIXES = (".vhdr", ".edf", ".bdf", ".set", ".fif")


def is_bids_recording(path: Path) -> bool:
    """Tell whether a file is named as a recording is in BIDS."""
    return bool(_RECORDING.fullmatch(path.name))


def is_bids_root(path: Path) -> bool:
    """Tell whether a path is a dataset's top folder."""
    return (path / DESCRIPTION).is_file() or any(path.glob("sub-*/**/eeg"))


def parse_entities(path: Path) -> dict[str, str]:
    """Return the labels in a file's name, such as ``{"sub": "01"}``."""
    return dict(re.findall(r"([^_-]+)-([^_]+)_", path.name))


def _list_parent_folders(path: Path) -> list[Path]:
    """Return the folders from the dataset's root to the recording's own."""
    # Links are not followed: DataLad keeps what they point to elsewhere.
    folders = list(Path(os.path.abspath(path)).parents[:4])
    names = [folder.name for folder in folders[:-1]]
    subject = f"sub-{parse_entities(path)['sub']}"
    return folders[: names.index(subject) + 2 if subject in names else 1][::-1]


def find_sidecars(path: Path, ending: str) -> list[Path]:
    """Return the files with an ending that apply to a recording, the nearest last."""
    entities = parse_entities(path).items()
    applying_files = []
    for folder in _list_parent_folders(path):
        files = [*folder.glob(ending), *folder.glob(f"[!.]*_{ending}")]
        for file in sorted(files, key=lambda f: (len(parse_entities(f)), f.name)):
            own = parse_entities(file).items()
            if all(each in entities or each[0] == "space" for each in own):
                applying_files.append(file)
    return applying_files


def find_nearest_sidecar(path: Path, ending: str) -> Path | None:
    """Return the one table of its kind that applies to a recording."""
    return next(reversed(find_sidecars(path, ending)), None)


def find_position_files(path: Path) -> tuple[Path | None, Path | None]:
    """Return a recording's electrodes.tsv and coordsystem.json, CapTrak's if any."""
    tables = find_sidecars(path, "electrodes.tsv")
    if not tables:
        return None, None
    beside = [table for table in tables if table.parent == tables[-1].parent]
    table = max(beside[::-1], key=lambda t: parse_entities(t).get("space") == "CapTrak")
    systems = [
        file
        for file in find_sidecars(path, "coordsystem.json")
        if parse_entities(file).get("space")
        in (None, parse_entities(table).get("space"))
    ]
    return table, next(reversed(systems), None)


def read_metadata(path: Path, ending: str | None = None) -> dict[str, Any]:
    """Return a recording's JSON sidecar, with what it inherits."""
    ending = ending or f"{path.stem.rpartition('_')[2]}.json"
    return {k: v for f in find_sidecars(path, ending) for k, v in read_json(f).items()}


def _read_text(path: Path) -> str:
    """Return the text of a file that is in UTF-8, UTF-16 or Latin-1."""
    stored = path.read_bytes()
    try:
        return stored.decode("utf-16" if stored[:2] == b"\xff\xfe" else "utf-8-sig")
    except UnicodeDecodeError:
        return stored.decode("latin-1")


def read_json(path: Path) -> dict[str, Any]:
    """Return the fields of a JSON file, or raise naming the file."""
    try:
        return dict(json.loads(_read_text(path)))
    except (ValueError, TypeError, RecursionError) as error:
        raise ValueError(
            f"{path.name} is not valid JSON ({format_error(error)}). Correct it."
        ) from error


def _split_cells(line: str) -> list[str]:
    """Split a line of a table. A quotation mark that encloses no cell is text."""
    try:
        return next(csv.reader([line], delimiter="\t", strict=True), [])
    except csv.Error:
        return line.split("\t")


def read_tsv(path: Path, *required: str) -> Rows:
    """Return a table's rows as dicts, and raise if a column or cell is missing."""
    lines = enumerate(map(_split_cells, _read_text(path).splitlines()), 1)
    cells = {n: [c.strip() for c in line] for n, line in lines if "".join(line).strip()}
    header = cells.pop(min(cells)) if cells else []
    known = (*required, *_COLUMNS)
    header = [name.lower() if name.lower() in known else name for name in header]
    while header and not header[-1]:
        header.pop()
    if missing := [name for name in required if name not in header]:
        raise ValueError(
            f"{path.name} has no column {format_names(missing)}. Its first line must "
            "name the columns, with tabs between them."
        )
    for number, row in cells.items():
        if len(row) < len(header) or any(row[len(header) :]):
            raise ValueError(
                f"Line {number} of {path.name} has {len(row)} cells, and its header "
                f"{len(header)}. Correct it; write n/a for a missing value."
            )
    return [
        {name: cell or "n/a" for name, cell in zip(header, row, strict=False)}
        for row in cells.values()
    ]


def write_tsv(path: Path, rows: Rows) -> None:
    """Write rows of dicts as a table, with n/a where a row lacks a column."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    table = [columns, *([row.get(name, "n/a") for name in columns] for row in rows)]
    # mne-bids reads no quotation marks, so a cell cannot keep a tab.
    lines = ["\t".join(cell.replace("\t", " ") for cell in cells) for cells in table]
    path.write_text("\n".join(lines) + "\n", "utf-8", newline="")


def find_recordings(root: Path, subjects: list[str], tasks: list[str]) -> list[Path]:
    """Return a dataset's EEG files, of the given participants and tasks if any."""
    found = sorted(
        file
        for pattern in ("sub-*/eeg/*_eeg.*", "sub-*/ses-*/eeg/*_eeg.*")
        for file in root.glob(pattern)
        if is_bids_recording(file) and file.suffix.lower() in _SUFFIXES
    )
    if not found:
        raise ValueError(f"{root} has no EEG recordings in sub-*/eeg or its sessions.")
    for key, word, labels in (
        ("sub", "participant", subjects),
        ("task", "task", tasks),
    ):
        wanted = {label.removeprefix(f"{key}-") for label in labels}
        present = {parse_entities(file).get(key, "") for file in found}
        if absent := sorted(wanted - present):
            raise ValueError(
                f"{root} has no EEG of the {word} {format_names(absent)}. Choose among "
                f"{format_names(sorted(present))}."
            )
        found = [f for f in found if not wanted or parse_entities(f).get(key) in wanted]
    return found
