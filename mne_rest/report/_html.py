"""Lay out a report as a page of its own, or within an mne.Report."""

import datetime
import re
from base64 import b64encode
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import jinja2
import mne
import pandas as pd

from .._global_state import silence_mne
from .._typing import FileName
from .._version import __version__
from ..io._atomic import check_target, write_atomically
from ._content import ReportContent
from ._images import render_pixels, render_vectors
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
    environment.filters["to_csv_url"] = _to_csv_url
    environment.filters["to_file_name"] = _to_file_name
    return environment.get_template(f"{name}.html.jinja")


def _split_first_sentence(text: str) -> list[str]:
    """Return a text's first sentence, and the remainder if there is any."""
    return re.split(r"(?<=\.) (?=[A-Z])", text, maxsplit=1)


def _to_csv_url(table: pd.DataFrame) -> str:
    """Return a table as a data URL, with no name that a spreadsheet would run."""

    def keep_text(cell: object) -> object:
        is_formula = isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@"))
        return f"'{cell}" if is_formula else cell

    text = table.map(keep_text).to_csv(index=False)
    # Without the byte order mark, Excel misreads µV.
    data = text.encode("utf-8-sig", "backslashreplace")
    return f"data:text/csv;base64,{b64encode(data).decode()}"


def _to_file_name(title: str) -> str:
    """Return a title as the stem of a file's name."""
    return "-".join(re.findall(r"\w+", title.lower()))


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

    first, *others = render_pixels(content.figures)
    add_part("Verdict", "verdict", first)
    add_part("Summary", "summary")
    with TemporaryDirectory() as folder:  # add_figure garbles some when it rescales.
        path = Path(folder, "figure.png")
        for image in others:
            path.write_bytes(image.data)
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
        images = render_vectors(content.figures)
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
