"""Split a text file into cells, whatever its encoding and separator."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ._typing import Array

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A line that begins with a spreadsheet's error, such as #DIV/0!, is no comment.
_COMMENT = re.compile(r"\s*(%|#(?!N/?[AV]\b|[A-Z/0]+[!?]|#*\s*[,;\t]|#+\s*[-\d]))")
_AS_PYTHON = str.maketrans(",dD", ".ee")


def read_cells(path: Path) -> dict[int, list[str]]:
    """Return the cells of each line that holds something, by the line's number."""
    text = _decode_text(path.read_bytes())
    text = text.replace("−", "-").replace("\xa0", " ").rstrip("\x1a")
    lines = {
        number: line.strip(" ")
        for number, line in enumerate(text.splitlines(), 1)
        if re.search(r"\w", line) and not _COMMENT.match(line)
    }
    if not lines:
        raise ValueError("it is empty.")
    splitter = _detect_separator(list(lines.values()))
    return {
        number: [cell.strip(" \"'") for cell in splitter.split(line.rstrip(";,\t |"))]
        for number, line in lines.items()
    }


def check_numbers(line: int, cells: list[str]) -> None:
    """Raise unless all these cells of a line are numbers."""
    if wrong := [cell for cell in cells if not NUMBER.fullmatch(cell)]:
        raise ValueError(
            f"line {line} has {wrong[0]!r}, which is not a number. Save plain "
            "numbers, without gaps or thousands separators."
        )


def parse_numbers(rows: dict[int, list[str]]) -> Array:
    """Convert rows of numeric cells to a matrix, with either decimal mark."""
    texts = {line: " ".join(row) for line, row in rows.items()}
    marks = [[line for line, text in texts.items() if mark in text] for mark in ",."]
    if all(marks):
        raise ValueError(
            f"its numbers have both points and commas (line {min(marks, key=len)[0]}). "
            "Save it with one decimal mark and without thousands separators."
        )
    joined = " ".join(texts.values()).translate(_AS_PYTHON)
    return np.array(joined.split(), float).reshape(len(rows), -1)


def is_index(cells: Iterable[str]) -> bool:
    """Tell whether cells only count up from 0 or 1, as pandas and R write an index."""
    cells = list(cells)
    if not cells[0]:  # the empty corner of a table with an index
        cells = cells[1:]
    counters = ([str(i + first) for i in range(len(cells))] for first in (0, 1))
    return len(cells) > 2 and cells in counters


def _decode_text(stored: bytes) -> str:
    """Decode a file's bytes as UTF-8, 16 or 32, and raise if they are not text."""
    encoding = next((e for mark, e in _MARKS.items() if stored.startswith(mark)), None)
    if encoding is None and b"\0" in stored[:2]:  # UTF-16 without its mark
        encoding = "utf-16-le" if stored[0] else "utf-16-be"
    text = stored.decode(encoding or "utf-8-sig", errors="replace")
    if "\0" in text:
        raise ValueError(
            "it is not plain text. Save it as CSV; in MATLAB, save(..., '-ascii')."
        )
    return text


def _detect_separator(lines: list[str]) -> re.Pattern[str]:
    """Return the pattern that separates cells, judged from the last lines."""
    last = [line.strip().rstrip(";") for line in lines[-20:]]
    sample = "\n".join(last)
    for separator in ";\t|":
        if 2 * sum(separator in line for line in last) >= len(last):
            return re.compile(re.escape(separator))
    if re.search(r'(^|,)"[^"]*,[^"]*"(,|$)', sample, re.MULTILINE):  # "1,5","2,5"
        return re.compile(r',(?=(?:[^"]*"[^"]*")*[^"]*$)')
    spaced = any(
        ", " not in line and sum(map(bool, map(NUMBER.fullmatch, line.split()))) > 1
        for line in last[len(last) // 2 :]
    )
    return re.compile(" +" if spaced or "," not in sample else ",")
