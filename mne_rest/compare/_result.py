"""How every kind of comparison presents itself."""

from abc import ABC, abstractmethod
from html import escape
from typing import Any


class Result(ABC):
    """A result that prints as a table, in a terminal and in Jupyter."""

    @abstractmethod
    def _heading(self) -> str:
        """Describe the analysis in one line."""

    @abstractmethod
    def _headline(self) -> Any:
        """Return the main numbers as a DataFrame of text."""

    def __repr__(self) -> str:
        table = self._headline().to_string(index=False)
        return f"<{type(self).__name__} | {self._heading()}>\n{table}"

    def _repr_html_(self) -> str:
        table = self._headline().to_html(index=False, border=0)
        return f"<p><b>{type(self).__name__}</b>: {escape(self._heading())}</p>{table}"


def frame(rows: list[dict], keys: list[str]) -> Any:
    """Return rows as a tidy DataFrame."""
    import pandas as pd

    return pd.DataFrame(rows, columns=[*keys, "measure", "value"])


def formatted(table: Any, keys: list[str], columns: dict[str, tuple[str, str]]) -> Any:
    """Spread a tidy table into columns of text, given each one's title and format."""
    import pandas as pd

    present = {
        name: look for name, look in columns.items() if name in set(table.measure)
    }
    rows = []
    for identity, group in table.groupby(keys, sort=False):
        values = dict(zip(group.measure, group.value, strict=True))
        row = {
            key.capitalize(): value for key, value in zip(keys, identity, strict=True)
        }
        for name, (title, pattern) in present.items():
            row[title] = pattern.format(values[name]) if name in values else "–"
        rows.append(row)
    first = list(dict.fromkeys(table[keys[0]]))
    rows.sort(key=lambda row: first.index(row[keys[0].capitalize()]))
    return pd.DataFrame(rows)
