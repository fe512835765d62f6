"""Let every result print itself, and lay out its report as an HTML page."""

import re
from abc import ABC, abstractmethod
from base64 import b64encode
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd

from .._docs import fill_doc
from .._global_state import silence_mne
from .._messages import Message
from .._typing import Array, FileName
from ..io._atomic import check_target, write_atomically
from ._phrases import list_cited

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TAGS = ("reference",)
_BOXES = {True: ("Warnings", "warning"), False: ("Notes and assumptions", "secondary")}


@dataclass
class ReportContent:
    """The content of a report, as plain text. A figure is (title, caption, draw)."""

    title: str
    verdict: str
    advice: str
    findings: list[str]
    notes: list[Message]
    table: pd.DataFrame
    table_note: str
    figures: list[tuple[str, str, Callable[..., "Figure"]]]
    inventory: dict[str, list[str]]
    methods: str


def add_content(
    content: ReportContent, report: mne.Report, prefix: str = "", **place: Any
) -> None:
    """Add the verdict and its figure, then the numbers, other figures and methods.

    Each title begins with ``prefix``, and ``place`` holds the options of ``add_html``.
    """
    first, *others = content.figures
    with _render_figure(first[2]) as image:
        source = f"data:image/png;base64,{b64encode(image.read_bytes()).decode()}"
    answer, *details = re.split(r"(?<=\.) (?=[A-Z])", content.verdict, maxsplit=1)
    verdict = (
        f'<p class="fs-4">{escape(answer)}</p>{_format_paragraphs(details)}'
        f"<p><b>What to do.</b> {escape(content.advice)}</p>"
        f'<figure><img class="img-fluid" alt="{escape(first[0])}" src="{source}">'
        f'<figcaption class="figure-caption">{escape(first[1])}</figcaption></figure>'
    )
    for is_warning, (heading, style) in _BOXES.items():
        texts = [each.text for each in content.notes if each.is_warning == is_warning]
        if items := "".join(f"<li>{escape(t)}</li>" for t in dict.fromkeys(texts)):
            verdict += (
                f'<div class="alert alert-{style}"><b>{heading}</b>'
                f'<ul class="mb-0">{items}</ul></div>'
            )
    report.add_html(verdict, f"{prefix}Verdict", **place)
    table = content.table.to_html(
        index=False, border=0, classes="table table-sm small w-auto", justify="left"
    )
    table = re.sub("<(t[hd])>", r'<\1 class="pe-3">', table)
    summary = (
        _format_paragraphs(content.findings)
        + f'<div class="table-responsive">{table}</div>'
        + _format_paragraphs([content.table_note])
    )
    report.add_html(summary, f"{prefix}Summary", **place)
    for title, caption, draw in others:
        with _render_figure(draw) as image:
            report.add_image(image, prefix + title, caption=caption, **place)
    inventory = (
        f"<p><b>{escape(heading)}:</b> {escape(', '.join(items) or 'none')}</p>"
        for heading, items in content.inventory.items()
    )
    report.add_html("".join(inventory), f"{prefix}Electrodes and files", **place)
    methods = [content.methods, *list_cited(content.methods)]
    report.add_html(_format_paragraphs(methods), f"{prefix}Methods", **place)


@contextmanager
def _render_figure(draw: Callable[..., "Figure"]) -> Iterator[Path]:
    """Yield a figure as an image, since mne.Report garbles some when it rescales."""
    import matplotlib.pyplot as plt
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from ..viz._canvas import use_fixed_margins

    with plt.ioff(), use_fixed_margins(), TemporaryDirectory() as folder:
        figure = draw(show=False)
        image = Path(folder) / "figure.png"
        # savefig would lay the figure out and draw it twice, to find its margins.
        plt.close(figure)
        figure.set_dpi(110)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = _trim_margins(np.asarray(canvas.buffer_rgba()))
        plt.imsave(image, pixels, pil_kwargs={"compress_level": 3})
        yield image


def _trim_margins(pixels: Array, margin: int = 8) -> Array:
    """Return an RGBA image without the empty border beyond ``margin`` pixels."""
    colours = pixels.view(np.uint32)[..., 0]
    is_drawn = colours != colours[0, 0]
    rows = np.flatnonzero(is_drawn.any(axis=1))
    columns = np.flatnonzero(is_drawn.any(axis=0))
    top = max(rows[0] - margin, 0)
    left = max(columns[0] - margin, 0)
    return pixels[top : rows[-1] + margin, left : columns[-1] + margin].copy()


def save_report(
    make_content: Callable[[], ReportContent], fname: FileName, overwrite: bool
) -> None:
    """Write one self-contained page."""
    check_report_name(fname)
    check_target(fname, overwrite)
    with silence_mne():
        content = make_content()
        report = mne.Report(title=content.title)
        add_content(content, report, tags=TAGS)
        with write_atomically(fname, overwrite) as path:
            report.save(path, open_browser=False)


def check_report_name(fname: FileName) -> None:
    """Raise unless the name is that of a web page."""
    if Path(fname).suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            f"A report's name must end in .html, not {Path(fname).name!r}."
        )


def _format_paragraphs(texts: list[str]) -> str:
    """Return texts as HTML paragraphs, with their special characters escaped."""
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


class ReportMixin(ABC):
    """The printing and saving that all results share."""

    _name: str  # of the public class, under which the result prints

    @abstractmethod
    def _tabulate(self) -> tuple[str, pd.DataFrame]:
        """Return a heading, and the main numbers as a DataFrame of text."""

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
