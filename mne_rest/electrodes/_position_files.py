"""Read electrode positions from a table or one of MNE's montage files."""

import re
import shutil
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import mne

from .._cells import NUMBER, check_numbers, is_index, parse_numbers, read_cells
from .._messages import format_option
from .._typing import Montage

Table = dict[int, list[str]]
_DIGITISERS = {
    ".bvct": "read_dig_captrak",
    ".dat": "read_dig_dat",
    ".fif": "read_dig_fif",
    ".hpts": "read_dig_hpts",
    ".xml": "read_dig_egi",
}
_MISSING = re.compile(r"|#?n/?a|nan|none|null|-|\[\]", re.IGNORECASE)
_AXIS = re.compile(r"(?:pos\w*?|coord\w*?|loc\w*?)?\W*_?([xyz])(?:[\W_].*|[cm]?m)?")
_NAME = re.compile(r"(ch(an(nel)?)?|electrode)?[\W_]*(name|label)s?")
_OTHER_NAME = re.compile(r"ch(an(nel)?)?s?|electrodes?|sites?|sensors?")
_ANGLE = re.compile(r"theta|phi|azim|elev|radius|latit|longit")


def resolve_montage(montage: Montage) -> Montage:
    """Return a montage or its name as it is, and read it if it is a file's path."""
    if not isinstance(montage, str | Path) or montage == "auto":
        return montage
    path = Path(montage).expanduser()
    if path.is_file():
        return read_positions(path)
    if isinstance(montage, Path) or path.suffix[1:].isalpha():
        raise FileNotFoundError(f"{format_option('montage')} {path} does not exist.")
    return montage


def read_positions(path: Path) -> mne.channels.DigMontage:
    """Return a file's montage, or say what is wrong with it."""
    suffix = path.suffix.lower()
    try:
        if suffix in (".csv", ".tsv", ".txt"):
            table = read_cells(path)
            if suffix != ".txt" or not _has_angles(table):
                return _make_montage(table)
        with TemporaryDirectory() as folder:  # MNE goes by the lower-case extension.
            copy = shutil.copyfile(path, Path(folder, f"cap-dig{suffix}"))
            return _read_with_mne(copy)
    except Exception as error:  # MNE's readers raise all kinds.
        raise ValueError(f"Cannot read the positions {path.name}: {error}") from None


def _read_with_mne(path: Path) -> mne.channels.DigMontage:
    """Return the montage of a digitiser's file, or of one of MNE's own formats."""
    reader = _DIGITISERS.get(path.suffix, "read_custom_montage")
    if path.suffix in (".bvct", ".xml"):
        try:  # MNE imports the package, but not this part of it.
            import_module("defusedxml.ElementTree")
        except ImportError:
            raise ValueError("MNE needs defusedxml for it. Install that.") from None
    montage = getattr(mne.channels, reader)(path)
    if reader == "read_dig_egi":  # MNE calls the sensors EEG 001, and its readers E1.
        montage.rename_channels(
            {name: f"E{int(name[4:])}" for name in montage.ch_names}
        )
    if (
        reader not in ("read_custom_montage", "read_dig_fif")
        and montage.get_positions()["nasion"] is not None
    ):
        montage = mne.channels.transform_to_head(montage)
    return montage


def _has_angles(table: Table) -> bool:
    """Tell whether a table is in MNE's .txt format of name, theta and phi."""
    return _find_header_line(table) is None and len(table[max(table)]) == 3


def _find_axis_columns(cells: list[str]) -> dict[str, int]:
    """Return the index of the header cell for each of x, y and z that has one."""
    found = [_AXIS.fullmatch(cell.lower()) for cell in cells]
    return {match[1]: i for i, match in reversed(list(enumerate(found))) if match}


def _find_header_line(table: Table) -> int | None:
    """Return the number of the first line that names x, y and z, if any does."""
    return next(
        (line for line, cells in table.items() if len(_find_axis_columns(cells)) == 3),
        None,
    )


def _make_montage(table: Table) -> mne.channels.DigMontage:
    """Return the montage of a table with a name and x, y and z in each row."""
    rows, name, axes, width = _find_columns(table)
    names: dict[int, str] = {}
    numbers: Table = {}
    for line, cells in rows.items():
        if len(cells) > width:
            raise ValueError(
                f"line {line} has {len(cells)} cells, and the table {width} columns. "
                "With decimal commas, separate the cells by semicolons or tabs."
            )
        cells = cells + [""] * (width - len(cells))
        place = [cells[column] for column in axes]
        if all(map(_MISSING.fullmatch, place)):
            continue
        check_numbers(line, place)
        if not cells[name]:
            raise ValueError(f"line {line} has a position but no name. Add it.")
        if "\ufffd" in cells[name]:
            raise ValueError(f"the name on line {line} is not UTF-8. Save it so.")
        names[line] = cells[name]
        numbers[line] = place
    if not names:
        raise ValueError("it holds no row with a name and x, y and z.")
    places: dict[str, list[float]] = {}
    for (line, label), xyz in zip(
        names.items(), parse_numbers(numbers).tolist(), strict=True
    ):
        if places.setdefault(label, xyz) != xyz:
            raise ValueError(f"line {line} places {label!r} a second time. Keep one.")
    return mne.channels.make_dig_montage(places)


def _find_columns(table: Table) -> tuple[Table, int, list[int], int]:
    """Return the rows of data, the name's column, those of x, y, z, and the width."""
    line = _find_header_line(table)
    if line is None:
        return _guess_columns(table)
    header = [cell.lower() for cell in table[line]]
    rows = {number: cells for number, cells in table.items() if number > line}
    axes = [_find_axis_columns(header)[axis] for axis in "xyz"]
    others = [column for column in range(len(header)) if column not in axes]
    named = [
        i for kind in (_NAME, _OTHER_NAME) for i in others if kind.fullmatch(header[i])
    ]
    candidates = named or _find_text_columns(rows, others) or others
    if not candidates:
        raise ValueError(f"line {line} has no column of names. Add one, headed 'name'.")
    return rows, candidates[0], axes, len(header)


def _guess_columns(table: Table) -> tuple[Table, int, list[int], int]:
    """Find the data rows and the name and x, y, z columns of a headerless table."""

    def count_numbers(cells: list[str]) -> int:
        """Return how many of the cells are numbers."""
        return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)

    fix = "Begin the file with a line that heads the columns name, x, y and z."
    first = next(
        (line for line, cells in table.items() if count_numbers(cells) >= 2), None
    )
    if first is None:
        raise ValueError(f"no line from line {min(table)} on has a position. {fix}")
    above = [cells for line, cells in table.items() if line < first]
    if any(_ANGLE.search(cell.lower()) for cells in above for cell in cells):
        raise ValueError(f"it holds angles, above line {first}. Convert them. {fix}")
    rows = {line: cells for line, cells in table.items() if line >= first}
    width = len(rows[first])
    texts = _find_text_columns(rows, list(range(width)))
    numeric = [column for column in range(width) if column not in texts]
    if above and len(above[-1]) == width and texts[:1] == [0] and width > 4:
        numeric = numeric[:3]  # as MNE reads a header of other words
    if len(numeric) == 4 and is_index(cells[numeric[0]] for cells in rows.values()):
        texts.append(numeric.pop(0))
    if len(numeric) != 3 or not texts:
        raise ValueError(f"line {first} is not a name and three numbers. {fix}")
    return rows, texts[0], numeric, width


def _find_text_columns(rows: Table, columns: list[int]) -> list[int]:
    """Return those of the columns in which most rows hold text."""

    def is_text(cells: list[str]) -> bool:
        """Tell whether any of the cells is neither a number nor a missing value."""
        return any(not (NUMBER.fullmatch(c) or _MISSING.fullmatch(c)) for c in cells)

    return [
        i
        for i in columns
        if 2 * sum(is_text(cells[i : i + 1]) for cells in rows.values()) > len(rows)
    ]
