"""Hold what a report says, apart from how it is laid out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from .._messages import Message

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A title, a caption, and a function that takes ``show``
ReportFigure: TypeAlias = tuple[str, str, Callable[..., "Figure"]]
_MOST_COLUMNS = 6  # of numbers beside each other


@dataclass
class Table:
    """A result's numbers as text, and the columns on which its verdict rests.

    The first ``n_keys`` columns say what a row is about.
    """

    heading: str
    cells: pd.DataFrame
    main_columns: list[str]
    n_keys: int

    @property
    def main(self) -> pd.DataFrame:
        """Those of the main columns that the table has."""
        return self.cells[[name for name in self.main_columns if name in self.cells]]

    def split_others(self) -> list[pd.DataFrame]:
        """Return the other columns as tables that fit a page, each with the keys."""
        keys = list(self.cells.columns[: self.n_keys])
        others = [name for name in self.cells if name not in self.main_columns]
        return [
            self.cells[keys + others[first : first + _MOST_COLUMNS]]
            for first in range(0, len(others), _MOST_COLUMNS)
        ]


@dataclass
class ReportContent:
    """The content of a report, as plain text.

    ``name`` tells this analysis from others, and ``data`` says what was analysed.
    ``table_notes`` explain the table's main columns, and then its others. ``numbers``
    are those of the table, unrounded.
    """

    title: str
    name: str
    data: str
    verdict: str
    advice: str
    findings: list[str]
    notes: list[Message]
    table: Table
    table_notes: tuple[str, str]
    numbers: pd.DataFrame
    figures: list[ReportFigure]
    inventory: dict[str, list[str]]
    methods: str
