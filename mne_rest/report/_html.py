"""Lay out a report as a page of its own, or within an mne.Report."""

import datetime
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import jinja2
import mne

from .._global_state import silence_mne
from .._typing import FileName
from .._version import __version__
from ..io._atomic import check_target, write_atomically
from ._content import ReportContent
from ._images import render_figures
from ._phrases import list_cited


@cache
def _get_template(name: str) -> jinja2.Template:
    """Return a template that escapes all the text that it is given."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["list_cited"] = list_cited
    environment.filters["split_first_sentence"] = _split_first_sentence
    return environment.get_template(f"{name}.html.jinja")


def _split_first_sentence(text: str) -> list[str]:
    """Return a text's first sentence, and the remainder if there is any."""
    return re.split(r"(?<=\.) (?=[A-Z])", text, maxsplit=1)


def render_part(name: str, *args: Any) -> str:
    """Return the HTML of one macro of ``parts.html.jinja``."""
    return str(getattr(_get_template("parts").module, name)(*args))


def add_content(
    content: ReportContent, report: mne.Report, prefix: str = "", **place: Any
) -> None:
    """Add the verdict and its figure, then the numbers, other figures and methods.

    Each title begins with ``prefix``, and ``place`` holds the options of ``add_html``.
    """

    def add_part(title: str, name: str, *args: Any) -> None:
        """Add one part under its title."""
        report.add_html(render_part(name, content, *args), prefix + title, **place)

    first, *others = render_figures(content.figures)
    add_part("Verdict", "verdict", first)
    add_part("Summary", "summary")
    with TemporaryDirectory() as folder:  # add_figure garbles some when it rescales.
        path = Path(folder, "figure.png")
        for image in others:
            path.write_bytes(image.png)
            report.add_image(path, prefix + image.title, caption=image.caption, **place)
    add_part("Electrodes and files", "inventory")
    add_part("Methods", "methods")


def save_report(
    make_content: Callable[[], ReportContent], fname: FileName, overwrite: bool
) -> None:
    """Write one self-contained page."""
    check_report_name(fname)
    check_target(fname, overwrite)
    with silence_mne():
        content = make_content()
        images = render_figures(content.figures)
    page = _get_template("page").render(
        content=content, images=images, date=datetime.date.today(), version=__version__
    )
    with write_atomically(fname, overwrite) as path:
        # A file's name can hold bytes that are no text.
        path.write_text(page, "utf-8", "backslashreplace")


def check_report_name(fname: FileName) -> None:
    """Raise unless the name is that of a web page."""
    if Path(fname).suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            f"A report's name must end in .html, not {Path(fname).name!r}."
        )
