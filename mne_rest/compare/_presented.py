"""How every result prints itself, and writes its report."""

from abc import ABC, abstractmethod
from html import escape
from typing import Any

import mne

from .._typing import FileName
from ..report._page import Story, add_story, save_story


class Presented(ABC):
    """A result that hands its facts to ``report``."""

    @abstractmethod
    def _summary(self) -> tuple[str, Any]:
        """Return a heading, and the main numbers as a DataFrame of text."""

    @abstractmethod
    def _story(self) -> Story:
        """Return the content of the report."""

    def __repr__(self) -> str:
        heading, table = self._summary()
        return f"<{type(self).__name__} | {heading}>\n{table.to_string(index=False)}"

    def _repr_html_(self) -> str:
        heading, table = self._summary()
        title = f"<p><b>{type(self).__name__}</b>: {escape(heading)}</p>"
        return title + table.to_html(index=False, border=0)

    def add_to_report(self, report: mne.Report, *, section: str | None = None) -> None:
        """Add the summary, figures, electrodes and methods to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        section : str | None
            A title to group them under.
        """
        if not isinstance(report, mne.Report):
            raise TypeError("report must be an mne.Report. For a file, use save.")
        add_story(self._story(), report, section)

    def save(self, fname: FileName, *, overwrite: bool = False) -> None:
        """Write the report as one self-contained HTML page.

        Parameters
        ----------
        fname : path-like
            The file, ending in ``.html``.
        overwrite : bool
            Whether to replace an existing file.
        """
        save_story(self._story, fname, overwrite)
