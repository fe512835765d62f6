"""Let every result print itself and write its report."""

from abc import ABC, abstractmethod
from html import escape

import mne
import pandas as pd

from .._docs import fill_doc
from .._typing import FileName
from ..report._html import ReportContent, add_content, save_report


class ReportMixin(ABC):
    """The printing and saving that all results share."""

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

    def __repr__(self) -> str:
        heading, table = self._tabulate()
        return f"<{type(self).__name__} | {heading}>\n{table.to_string(index=False)}"

    def _repr_html_(self) -> str:
        """Return the main numbers as HTML, for notebooks."""
        heading, table = self._tabulate()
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
        add_content(self._make_report_content(), report, section)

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
