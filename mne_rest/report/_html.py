"""Lay out a report's content as an HTML page."""

from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import mne
import pandas as pd

from .._typing import FileName
from ..io._atomic import check_target, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class ReportContent:
    """The content of a report, as plain text. A figure is (title, caption, draw)."""

    title: str
    verdict: str
    findings: list[str]
    notes: list[str]
    table: pd.DataFrame
    table_note: str
    figures: list[tuple[str, str, Callable[..., "Figure"]]]
    inventory: dict[str, list[str]]
    methods: str


def add_content(
    content: ReportContent, report: mne.Report, section: str | None
) -> None:
    """Add the verdict and its figure, then the numbers, other figures and methods."""
    place = {"section": section, "tags": ("reference",)}
    verdict = f'<p class="fs-4">{escape(content.verdict)}</p>'
    if notes := list(dict.fromkeys(content.notes)):
        items = "".join(f"<li>{escape(note)}</li>" for note in notes)
        warnings = (
            '<div class="alert alert-warning"><b>Warnings and assumptions</b>'
            f'<ul class="mb-0">{items}</ul></div>'
        )
    first, *others = content.figures
    with _render_figure(first[2]) as image:
        source = f"data:image/png;base64,{b64encode(image.read_bytes()).decode()}"
    verdict += (
        f'<figure><img class="img-fluid" alt="{escape(first[0])}" src="{source}">'
        f'<figcaption class="figure-caption">{escape(first[1])}</figcaption></figure>'
    )
    report.add_html(verdict + (warnings if notes else ""), "Verdict", **place)
    table = content.table.to_html(
        index=False, border=0, classes="table table-sm small w-auto", justify="left"
    )
    table = f'<div class="table-responsive">{table}</div>'
    description = (
        _format_paragraphs(content.findings)
        + table
        + _format_paragraphs([content.table_note])
    )
    report.add_html(description, "Summary", **place)
    for title, caption, draw in others:
        with _render_figure(draw) as image:
            report.add_image(image, title, caption=caption, **place)
    inventory = (
        f"<p><b>{escape(heading)}:</b> {escape(', '.join(items) or 'none')}</p>"
        for heading, items in content.inventory.items()
    )
    report.add_html("".join(inventory), "Electrodes", **place)
    report.add_html(_format_paragraphs([content.methods]), "Methods", **place)


@contextmanager
def _render_figure(draw: Callable[..., "Figure"]) -> Iterator[Path]:
    """Yield a figure as an image, since mne.Report garbles some when it rescales."""
    import matplotlib.pyplot as plt

    with plt.ioff(), TemporaryDirectory() as folder:
        figure = draw(show=False)
        image = Path(folder) / "figure.png"
        figure.savefig(image, dpi=110, bbox_inches="tight")
        plt.close(figure)
        yield image


def save_report(
    make_content: Callable[[], ReportContent], fname: FileName, overwrite: bool
) -> None:
    """Write one self-contained page."""
    check_report_name(fname)
    check_target(fname, overwrite)
    with mne.use_log_level("error"):
        content = make_content()
        report = mne.Report(title=content.title)
        add_content(content, report, None)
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
