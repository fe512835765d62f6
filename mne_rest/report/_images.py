"""Render a report's figures as PNG images."""

from base64 import b64encode
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from io import BytesIO

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .._global_state import freeze_old_objects
from .._typing import Array
from ..viz._canvas import use_fixed_margins

_DPI = 110
_MARGIN = 8  # pixels


@dataclass(frozen=True)
class Image:
    """A rendered figure, with its size in pixels."""

    title: str
    caption: str
    png: bytes
    width: int
    height: int

    @property
    def url(self) -> str:
        """The image as a data URL."""
        return f"data:image/png;base64,{b64encode(self.png).decode()}"


def render_figures(
    figures: list[tuple[str, str, Callable[..., Figure]]],
) -> list[Image]:
    """Render each (title, caption, draw), and compress it while the next is drawn."""
    with (
        plt.ioff(),
        use_fixed_margins(),
        freeze_old_objects(),
        ThreadPoolExecutor(1) as pool,
    ):
        jobs = [
            pool.submit(_encode, title, caption, _rasterise(draw(show=False)))
            for title, caption, draw in figures
        ]
    return [job.result() for job in jobs]


def _rasterise(figure: Figure) -> Array:
    """Return a figure's RGBA pixels, without the second drawing of savefig."""
    plt.close(figure)
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())


def _encode(title: str, caption: str, pixels: Array) -> Image:
    """Return RGBA pixels as an image, without most of their empty border."""
    colours = pixels.view(np.uint32)[..., 0]
    is_drawn = colours != colours[0, 0]
    rows = np.flatnonzero(is_drawn.any(axis=1))
    columns = np.flatnonzero(is_drawn.any(axis=0))
    top = max(rows[0] - _MARGIN, 0)
    left = max(columns[0] - _MARGIN, 0)
    trimmed = pixels[top : rows[-1] + _MARGIN, left : columns[-1] + _MARGIN].copy()
    png = BytesIO()
    plt.imsave(png, trimmed, format="png", pil_kwargs={"compress_level": 3})
    return Image(title, caption, png.getvalue(), trimmed.shape[1], trimmed.shape[0])
