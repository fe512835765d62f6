"""Render a report's figures: as vector graphics for a page, or else as PNG."""

from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from io import BytesIO

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .._global_state import LOCK, freeze_old_objects
from ..viz._canvas import use_fixed_margins
from ..viz._stacking import WIDTH, stack_panels
from ._content import ReportFigure

_DPI = 110
_WIDEST = 14.0  # inches, at which text stays legible on a laptop
_MARGIN = 8  # pixels
# Text stays text, so that it can be edited in a drawing program.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "mne_rest"}


@dataclass(frozen=True)
class Image:
    """A rendered figure, with its size in pixels."""

    title: str
    caption: str
    data: bytes
    kind: str  # "png" or "svg+xml"
    width: int
    height: int
    narrow: "Image | None" = None  # the same for a phone, if this is too wide

    @property
    def url(self) -> str:
        """The image as a data URL."""
        return f"data:image/{self.kind};base64,{b64encode(self.data).decode()}"


@contextmanager
def _draw_unseen() -> Iterator[None]:
    """Draw figures quickly, for images that open no window."""
    with plt.ioff(), use_fixed_margins(), freeze_old_objects():
        yield


def render_vectors(figures: list[ReportFigure]) -> list[Image]:
    """Render each figure as SVG, and a wide one again with its panels stacked."""
    images = []
    with _draw_unseen():
        for title, caption, draw in figures:
            plt.close(figure := draw(show=False))
            FigureCanvasAgg(figure)
            if figure.get_figwidth() > _WIDEST:
                stack_panels(figure, _WIDEST)
            image = _write_svg(title, caption, figure)
            if figure.get_figwidth() > WIDTH:
                stack_panels(figure)
                image = replace(image, narrow=_write_svg(title, caption, figure))
            images.append(image)
    return images


def _write_svg(title: str, caption: str, figure: Figure) -> Image:
    """Return a figure as it now stands."""
    file = BytesIO()
    with LOCK, plt.rc_context(_SVG):
        figure.savefig(
            file, format="svg", dpi=_DPI, metadata={"Date": None, "Title": title}
        )
    width, height = np.round(96 * figure.get_size_inches()).astype(int).tolist()
    return Image(title, caption, file.getvalue(), "svg+xml", width, height)


def render_pixels(figures: list[ReportFigure]) -> list[Image]:
    """Render each figure as PNG, which is what an mne.Report takes."""
    with _draw_unseen():
        return [
            _write_png(title, caption, draw(show=False))
            for title, caption, draw in figures
        ]


def _write_png(title: str, caption: str, figure: Figure) -> Image:
    """Return a figure's pixels, without most of their empty border."""
    plt.close(figure)
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    colours = pixels.view(np.uint32)[..., 0]
    is_drawn = colours != colours[0, 0]
    rows = np.flatnonzero(is_drawn.any(axis=1))
    columns = np.flatnonzero(is_drawn.any(axis=0))
    top = max(rows[0] - _MARGIN, 0)
    left = max(columns[0] - _MARGIN, 0)
    trimmed = pixels[top : rows[-1] + _MARGIN, left : columns[-1] + _MARGIN].copy()
    png = BytesIO()
    plt.imsave(png, trimmed, format="png", pil_kwargs={"compress_level": 3})
    return Image(title, caption, png.getvalue(), "png", *trimmed.shape[1::-1])
