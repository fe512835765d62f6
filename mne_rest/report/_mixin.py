"""Let every result print itself, and save its report."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import mne

from .._docs import fill_doc
from .._typing import FileName
from ._content import ReportContent, Table
from ._html import add_content, render_part, save_report

TAGS = ("reference",)


class ReportMixin(ABC):
    """The printing and saving that all results share."""

    _name: str  # of the public class, under which the result prints

    @abstractmethod
    def _tabulate(self) -> Table:
        """Return the result's numbers as text."""

    @abstractmethod
    def _write_verdict(self) -> tuple[str, Any]:
        """Return the verdict, and the further text that the report needs with it."""

    @abstractmethod
    def _write_methods(self) -> str:
        """Return the methods paragraph."""

    @abstractmethod
    def _make_report_content(self) -> ReportContent:
        """Return the content of the report."""

    @property
    def verdict(self) -> str:
        """The conclusion in words, as it stands at the top of the report."""
        return self._write_verdict()[0]

    @property
    def methods(self) -> str:
        """A paragraph for the methods of a paper, as plain text."""
        return self._write_methods()

    def __repr__(self) -> str:
        table = self._tabulate()
        return f"<{self._name} | {table.heading}>\n{table.main.to_string(index=False)}"

    def _repr_html_(self) -> str:
        """Return the verdict and the numbers as HTML, for notebooks."""
        return render_part("result", self._name, self.verdict, self._tabulate())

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
