"""From a story to an HTML page."""

from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne

from .._typing import FileName
from ..io._atomic import check_target, write_atomically


@dataclass
class Story:
    """The content of a report, as plain text. A figure is (title, caption, draw)."""

    title: str
    verdict: str
    findings: list[str]
    notes: list[str]
    table: Any
    table_note: str
    figures: list[tuple[str, str, Callable[..., Any]]]
    inventory: dict[str, list[str]]
    methods: str


def add_story(story: Story, report: mne.Report, section: str | None) -> None:
    """Add the verdict and its figure, then the numbers, other figures and methods."""
    place = {"section": section, "tags": ("reference",)}
    verdict = f'<p class="fs-4">{escape(story.verdict)}</p>'
    if notes := list(dict.fromkeys(story.notes)):
        items = "".join(f"<li>{escape(note)}</li>" for note in notes)
        warnings = (
            '<div class="alert alert-warning"><b>Warnings and assumptions</b>'
            f'<ul class="mb-0">{items}</ul></div>'
        )
    first, *others = story.figures
    with _drawn(first[2]) as image:
        source = f"data:image/png;base64,{b64encode(image.read_bytes()).decode()}"
    verdict += (
        f'<figure><img class="img-fluid" alt="{escape(first[0])}" src="{source}">'
        f'<figcaption class="figure-caption">{escape(first[1])}</figcaption></figure>'
    )
    report.add_html(verdict + (warnings if notes else ""), "Verdict", **place)
    table = story.table.to_html(
        index=False, border=0, classes="table table-sm small w-auto", justify="left"
    )
    table = f'<div class="table-responsive">{table}</div>'
    summary = _paragraphs(story.findings) + table + _paragraphs([story.table_note])
    report.add_html(summary, "Summary", **place)
    for title, caption, draw in others:
        with _drawn(draw) as image:
            report.add_image(image, title, caption=caption, **place)
    inventory = (
        f"<p><b>{escape(heading)}:</b> {escape(', '.join(items) or 'none')}</p>"
        for heading, items in story.inventory.items()
    )
    report.add_html("".join(inventory), "Electrodes", **place)
    report.add_html(_paragraphs([story.methods]), "Methods", **place)


@contextmanager
def _drawn(draw: Callable[..., Any]) -> Iterator[Path]:
    """Yield a figure as an image, since mne.Report garbles some when it rescales."""
    import matplotlib.pyplot as plt

    with plt.ioff(), TemporaryDirectory() as folder:
        figure = draw(show=False)
        image = Path(folder) / "figure.png"
        figure.savefig(image, dpi=110, bbox_inches="tight")
        plt.close(figure)
        yield image


def save_story(tell: Callable[[], Story], fname: FileName, overwrite: bool) -> None:
    """Write one self-contained page."""
    check_report_name(fname)
    check_target(fname, overwrite)
    with mne.use_log_level("error"):
        story = tell()
        report = mne.Report(title=story.title)
        add_story(story, report, None)
        with write_atomically(fname, overwrite) as path:
            report.save(path, open_browser=False)


def check_report_name(fname: FileName) -> None:
    """Raise unless the name is that of a web page."""
    if Path(fname).suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            f"A report's name must end in .html, not {Path(fname).name!r}."
        )


def _paragraphs(texts: list[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts)
