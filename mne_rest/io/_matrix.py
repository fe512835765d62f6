"""Reading a matrix of numbers from text, as people and spreadsheets save it."""

import codecs
import re
from pathlib import Path

import numpy as np

from .._typing import Array

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?")
_COMMENT = re.compile(
    r"\s*(%|#(?!N/?[AV]\b|[A-Z/0]+[!?]|#+\s*[-\d,;\t]))"
)  # not #DIV/0!
_AS_PYTHON = str.maketrans(",dD", ".ee")


def read_matrix(path: Path, ch_names: list[str]) -> Array:
    """Return the matrix with a row per channel, or say what is wrong with the file."""
    try:
        header, labels, matrix = _parse(_lines(path.read_bytes()))
        return _oriented(matrix, header, labels, ch_names)
    except ValueError as error:
        raise ValueError(f"Cannot read the lead field {path.name}: {error}") from None


def _lines(stored: bytes) -> dict[int, str]:
    """Return the lines that hold something, by their number."""
    encoding = next((e for mark, e in _MARKS.items() if stored.startswith(mark)), None)
    text = stored.decode(encoding or "utf-8-sig", errors="replace")
    if "\0" in text:
        raise ValueError("it is not plain text. In MATLAB, use save(..., '-ascii').")
    text = text.replace("−", "-").replace("\xa0", " ").rstrip("\x1a")
    return {
        number: line.strip(" ")
        for number, line in enumerate(text.splitlines(), 1)
        if re.search(r"\w", line) and not _COMMENT.match(line)
    }


def _splitter(lines: list[str]) -> re.Pattern[str]:
    """Judge the separator by the last lines, which are no titles."""
    sample = "\n".join(line.strip().rstrip(";") for line in lines[-20:])
    for separator in ";\t|":
        if separator in sample:
            return re.compile(re.escape(separator))
    if re.search(r'"[^"]*\d,\d[^"]*",', sample):  # "1,5","2,5"
        return re.compile(r',(?=(?:[^"]*"[^"]*")*[^"]*$)')
    spaced = all(_NUMBER.fullmatch(cell) for cell in lines[-1].split()[1:] or [""])
    return re.compile(
        " +" if (spaced and ", " not in lines[-1]) or "," not in sample else ","
    )


def _parse(lines: dict[int, str]) -> tuple[list[str], list[str], Array]:
    """Return the last line above the numbers, the text before each row, and them."""
    if not lines:
        raise ValueError("it is empty.")
    splitter = _splitter(list(lines.values()))
    header: list[str] = []
    labels: list[str] = []
    rows: list[list[str]] = []
    table = {
        number: [cell.strip(" \"'") for cell in splitter.split(line.rstrip(";,\t |"))]
        for number, line in lines.items()
    }
    has_labels = 2 * sum(_is_word(cells[0]) for cells in table.values()) > len(table)
    for number, cells in table.items():
        rest = cells[has_labels:]
        if not rows and (2 * sum(map(_is_word, rest)) >= len(rest) or _counts(cells)):
            header = cells
            continue
        if has_labels:
            labels.append(cells.pop(0))
        if wrong := [cell for cell in cells if not _NUMBER.fullmatch(cell)]:
            raise ValueError(
                f"line {number} has {wrong[0]!r}, which is not a number. Save plain "
                "numbers, without gaps or thousands separators."
            )
        if rows and len(cells) != len(rows[0]):
            raise ValueError(
                f"line {number} has {len(cells)} numbers, and those before it "
                f"{len(rows[0])}. The file may be cut off or mix separators."
            )
        rows.append(cells)
    if not rows:
        raise ValueError("it holds no rows of numbers.")
    joined = " ".join(cell for row in rows for cell in row)
    if "," in joined and "." in joined:
        raise ValueError(
            "its numbers have both points and commas. Save it with one decimal mark "
            "and without thousands separators."
        )
    matrix = np.array(joined.translate(_AS_PYTHON).split(), float).reshape(
        len(rows), -1
    )
    return (
        header,
        labels,
        matrix[:, 1:] if _counts([row[0] for row in rows]) else matrix,
    )


def _is_word(cell: str) -> bool:
    """Tell titles and names from numbers, broken numbers and gaps."""
    return not re.fullmatch(r"[-+\d.,eE ]*|[-+]?(nan?|inf)", cell, re.IGNORECASE) or (
        re.fullmatch(r"[eE]\d+", cell) is not None
    )


def _counts(cells: list[str]) -> bool:
    """Recognise a row or column that only counts, as pandas and R write them."""
    cells = cells[not cells[0] :]
    counters = ([str(i + first) for i in range(len(cells))] for first in (0, 1))
    return len(cells) > 2 and cells in counters


def _oriented(
    matrix: Array, header: list[str], labels: list[str], ch_names: list[str]
) -> Array:
    n = len(ch_names)
    for names, by_channel in ((header[-n:], matrix.T), (labels, matrix)):
        if len(by_channel) == len(names) == n:
            keys = [name.strip().lower() for name in names]
            wanted = [name.strip().lower() for name in ch_names]
            if sorted(keys) == sorted(wanted):
                return by_channel[[keys.index(name) for name in wanted]]
            if set(keys) & set(wanted):
                raise ValueError(
                    "it names other channels than ch_names, such as "
                    f"{min(set(keys) ^ set(wanted))!r}. Make the names agree."
                )
    if matrix.shape == (n, n):
        raise ValueError(
            "it is square, so its channels could be the rows or the columns. Add a "
            "first line with the channel names."
        )
    if n not in matrix.shape:
        raise ValueError(
            "it has {} rows and {} columns, and neither matches the {} channel names. "
            "Name exactly the file's channels.".format(*matrix.shape, n)
        )
    return matrix if len(matrix) == n else matrix.T
