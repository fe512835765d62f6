"""Let every result print itself and write its report."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape

import mne
import pandas as pd

from .._docs import fill_doc
from .._typing import FileName
from ._html import TAGS, ReportContent, add_content, save_report


class ReportMixin(ABC):
    """The printing and saving that all results share."""

    _name: str  # of the public class, under which the result prints

    @abstractmethod
    def _tabulate(self) -> tuple[str, pd.DataFrame]:
        """Return a heading, and the main numbers as a DataFrame of text."""

    @abstractmethod
    def _make_report_content(self) -> ReportContent:
        """Return the content of the report."""

    @property
    def verdict(self) -> str:
        """The conclusion in words, as it stands at the top of the report."""
        return self._make_report_content().verdict

    @property
    def methods(self) -> str:
        """A paragraph for the methods of a paper, as plain text."""
        return self._make_report_content().methods

    def __repr__(self) -> str:
        heading, table = self._tabulate()
        return f"<{self._name} | {heading}>\n{table.to_string(index=False)}"

    def _repr_html_(self) -> str:
        """Return the main numbers as HTML, for notebooks."""
        heading, table = self._tabulate()
        title = f"<p><b>{self._name}</b>: {escape(heading)}</p>"
        return title + table.to_html(index=False, border=0)

    def add_to_report(
        self,
        report: mne.Report,
        title: str | None = None,
        *,
        section: str | None = None,
        tags: str | Sequence[str] = TAGS,
        replace: bool = False,
    ) -> None:
        """Add the summary, figures, electrodes and methods to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        title : str | None
            The title under which they are grouped.
        section : str | None
            A section that several results can share. Within it, ``title`` then leads
            each of this result's titles.
        tags : str | list of str
            The tags by which the report can be filtered.
        replace : bool
            Whether to replace what was added before with this title and section.
        """
        if not isinstance(report, mne.Report):
            raise TypeError("report must be an mne.Report. For a file, use save.")
        add_content(
            self._make_report_content(),
            report,
            f"{title}: " if title and section else "",
            section=section or title,
            tags=tags,
            replace=replace,
        )

    @fill_doc
    def save(self, fname: FileName, *, overwrite: bool = False) -> None:
        """Write the report as one self-contained HTML page.

        Parameters
        ----------
        fname : path-like
            The file, ending in ``.html``.
        %(overwrite)s
        """
        save_report(self._make_report_content, fname, overwrite)
