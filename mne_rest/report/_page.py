"""From a story to an HTML page."""

from collections.abc import Callable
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
    table: Any
    table_note: str
    figures: list[tuple[str, str, Callable[..., Any]]]
    inventory: dict[str, list[str]]
    methods: str


def add_story(story: Story, report: mne.Report, section: str | None) -> None:
    """Add the summary, figures, electrodes and methods to a report."""
    import matplotlib.pyplot as plt

    place = {"section": section, "tags": ("reference",)}
    table = story.table.to_html(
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


def save_story(tell: Callable[[], Story], fname: FileName, overwrite: bool) -> None:
    """Write one self-contained page."""
    check_report_name(fname)
    check_target(fname, overwrite)
    with mne.use_log_level("error"):
        report = mne.Report(title=_TITLE)
        add_story(tell(), report, None)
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
