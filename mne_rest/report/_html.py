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
import numpy as np
import pandas as pd

from .._typing import Array, FileName
from ..io._atomic import check_target, write_atomically
from ._citations import list_cited

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MANY_COLUMNS = 10  # These fill the page without more room between them.


@dataclass
class ReportContent:
    """The content of a report, as plain text. A figure is (title, caption, draw)."""

    title: str
    verdict: str
    advice: str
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
    verdict += f"<p><b>What to do.</b> {escape(content.advice)}</p>"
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
    if len(content.table.columns) < _MANY_COLUMNS:
        table = table.replace("<th>", '<th class="pe-4">')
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
    methods = [content.methods, *list_cited(content.methods)]
    report.add_html(_format_paragraphs(methods), "Methods", **place)


@contextmanager
def _render_figure(draw: Callable[..., "Figure"]) -> Iterator[Path]:
    """Yield a figure as an image, since mne.Report garbles some when it rescales."""
    import matplotlib.pyplot as plt
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from ..viz._layout import use_fixed_margins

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
