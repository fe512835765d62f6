"""Read a lead field from a text table."""

import re
from pathlib import Path

from .._cells import check_numbers, is_index, parse_numbers, read_cells
from .._typing import Array


def read_gain_table(path: Path, ch_names: list[str]) -> Array:
    """Return a file's gain, of shape (n_channels, n_sources), or raise saying why."""
    try:
        header, labels, matrix = _split_table(read_cells(path))
        return _orient_by_channel(matrix, header, labels, ch_names)
    except ValueError as error:
        raise ValueError(f"Cannot read the lead field {path.name}: {error}") from None


def _split_table(table: dict[int, list[str]]) -> tuple[list[str], list[str], Array]:
    """Return a table's header, its row labels, and its numbers as a matrix."""
    header: list[str] = []
    labels: list[str] = []
    rows: dict[int, list[str]] = {}
    has_labels = 2 * sum(_is_word(cells[0]) for cells in table.values()) > len(table)
    for number, cells in table.items():
        rest = cells[1:] if has_labels else cells
        if not rows and (2 * sum(map(_is_word, rest)) >= len(rest) or is_index(cells)):
            header = cells
            continue
        if has_labels:
            labels.append(cells.pop(0))
        check_numbers(number, cells)
        if len(cells) != (width := len(next(iter(rows.values()), cells))):
            raise ValueError(
                f"line {number} has {len(cells)} numbers, and those before it "
                f"{width}. The file may be cut off or mix separators."
            )
        rows[number] = cells
    if not rows:
        raise ValueError("it holds no rows of numbers.")
    matrix = parse_numbers(rows)
    if is_index(row[0] for row in rows.values()):
        matrix = matrix[:, 1:]
    return header, labels, matrix


def _is_word(cell: str) -> bool:
    """Tell whether a cell is a title or name, rather than a number or a gap."""
    return not re.fullmatch(r"[-+\d.,eE ]*|[-+]?(nan?|inf)", cell, re.IGNORECASE) or (
        re.fullmatch(r"[eE]\d+", cell) is not None
    )


def _orient_by_channel(
    matrix: Array, header: list[str], labels: list[str], ch_names: list[str]
) -> Array:
    """Return the matrix with one row for each of ``ch_names``, in that order."""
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
