"""How every kind of comparison presents itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne

from .._typing import FileName
from ..io._staging import check_target, staged

_TITLE = "Does the result depend on the reference?"


@dataclass
class Story:
    """The content of a report, as plain text. A figure is (title, caption, draw)."""

    findings: list[str]
    table_note: str
    figures: list[tuple[str, str, Callable[..., Any]]]
    inventory: dict[str, Iterable[str]]
    methods: str


class Result(ABC):
    """A result that prints as a table, and writes its own report."""

    @abstractmethod
    def _story(self) -> Story:
        """Return the content of the report."""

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

    def add_to_report(self, report: mne.Report, *, section: str | None = None) -> None:
        """Add the summary, figures, electrodes and methods to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        section : str | None
            A title to group them under.
        """
        import matplotlib.pyplot as plt

        if not isinstance(report, mne.Report):
            raise TypeError("report must be an mne.Report. For a file, use save.")
        story, place = self._story(), {"section": section, "tags": ("reference",)}
        table = self._headline().to_html(
            index=False, border=0, classes="table w-auto", justify="left"
        )
        summary = _paragraphs(story.findings) + table + _paragraphs([story.table_note])
        report.add_html(summary, "Summary", **place)
        for title, caption, draw in story.figures:
            # mne.Report garbles some figures when it rescales them, so it gets images.
            with plt.ioff(), TemporaryDirectory() as folder:
                figure, image = draw(show=False), Path(folder) / "figure.png"
                figure.savefig(image, dpi=110)
                plt.close(figure)
                report.add_image(image, title, caption=caption, **place)
        inventory = (
            f"<p><b>{escape(heading)}:</b> {escape(', '.join(items) or 'none')}</p>"
            for heading, items in story.inventory.items()
        )
        report.add_html("".join(inventory), "Electrodes", **place)
        report.add_html(_paragraphs([story.methods]), "Methods", **place)

    def save(self, fname: FileName, *, overwrite: bool = False) -> None:
        """Write the report as one self-contained HTML page.

        Parameters
        ----------
        fname : path-like
            The file, ending in ``.html``.
        overwrite : bool
            Whether to replace an existing file.
        """
        check_report_name(fname)
        check_target(fname, overwrite)
        with mne.use_log_level("error"):
            report = mne.Report(title=_TITLE)
            self.add_to_report(report)
            with staged(fname, overwrite) as path:
                report.save(path, open_browser=False)


def check_report_name(fname: FileName) -> None:
    """Raise unless the name is that of a web page."""
    if Path(fname).suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            f"A report's name must end in .html, not {Path(fname).name!r}."
        )


def _paragraphs(texts: list[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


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
