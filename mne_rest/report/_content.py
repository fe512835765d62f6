"""Hold what a report says, apart from how it is laid out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from .._messages import Message

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Table:
    """A result's numbers as text, and the columns on which its verdict rests."""

    heading: str
    cells: pd.DataFrame
    main_columns: list[str]

    @property
    def main(self) -> pd.DataFrame:
        """Those of the main columns that the table has."""
        return self.cells[[name for name in self.main_columns if name in self.cells]]


@dataclass
class ReportContent:
    """The content of a report, as plain text.

    ``table_notes`` explain the table's main columns, and then its others. A figure is
    (title, caption, draw).
    """

    title: str
    verdict: str
    advice: str
    findings: list[str]
    notes: list[Message]
    table: Table
    table_notes: tuple[str, str]
    figures: list[tuple[str, str, Callable[..., "Figure"]]]
    inventory: dict[str, list[str]]
    methods: str
