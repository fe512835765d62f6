"""Splitting text into cells, as people and spreadsheets save it."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .._typing import Array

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
    text = _decoded(path.read_bytes())
    text = text.replace("−", "-").replace("\xa0", " ").rstrip("\x1a")
    lines = {
        number: line.strip(" ")
        for number, line in enumerate(text.splitlines(), 1)
        if re.search(r"\w", line) and not _COMMENT.match(line)
    }
    if not lines:
        raise ValueError("it is empty.")
    splitter = _splitter(list(lines.values()))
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


def as_numbers(rows: dict[int, list[str]]) -> Array:
    """Convert checked rows of one length, with either decimal mark but not both."""
    texts = {line: " ".join(row) for line, row in rows.items()}
    marks = [[line for line, text in texts.items() if mark in text] for mark in ",."]
    if all(marks):
        raise ValueError(
            f"its numbers have both points and commas (line {min(marks, key=len)[0]}). "
            "Save it with one decimal mark and without thousands separators."
        )
    joined = " ".join(texts.values()).translate(_AS_PYTHON)
    return np.array(joined.split(), float).reshape(len(rows), -1)


def only_counts(cells: Iterable[str]) -> bool:
    """Recognise a row or column that only counts, as pandas and R write them."""
    cells = list(cells)
    cells = cells[not cells[0] :]
    counters = ([str(i + first) for i in range(len(cells))] for first in (0, 1))
    return len(cells) > 2 and cells in counters


def _decoded(stored: bytes) -> str:
    encoding = next((e for mark, e in _MARKS.items() if stored.startswith(mark)), None)
    if encoding is None and b"\0" in stored[:2]:  # UTF-16 without its mark
        encoding = "utf-16-le" if stored[0] else "utf-16-be"
    text = stored.decode(encoding or "utf-8-sig", errors="replace")
    if "\0" in text:
        raise ValueError(
            "it is not plain text. Save it as CSV; in MATLAB, save(..., '-ascii')."
        )
    return text


def _splitter(lines: list[str]) -> re.Pattern[str]:
    """Judge the separator by the last lines, which are no titles."""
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
