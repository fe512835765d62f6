"""Make the panels, labels, colours and legends that all figures share."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike

from .._messages import spell_label
from .._typing import Array, AxesLike
from ._stacking import COLOUR_BARS

# The palette of Okabe and Ito, which stays distinct with colour blindness.
COLOURS = ("#000000", "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
_USUAL = ("REST", "average", "mastoids", "Cz")
_DASHES = ("-", "--", ":")
_MOST_COLUMNS = 5
_MOST_INTERVALS = 5  # between an axis's ticks
_IS_FIXED = ContextVar("fixed_margins", default=False)
_COLOUR_BAR_LABELS = 1.2  # inches


def escape_mathtext(label: object) -> str:
    """Return a label in which Matplotlib will not read dollars as mathematics."""
    return str(label).replace("$", r"\$")


def format_label(label: str) -> str:
    """Return a reference's label as it is shown in a figure."""
    return escape_mathtext(spell_label(label))


def get_line_style(label: str, order: list[str]) -> dict[str, str]:
    """Return a reference's colour and dashes. The usual references keep theirs."""
    if label == "truth":
        return {"color": "0.55", "linestyle": "-"}
    plain = {name: spell_label(name.removesuffix(" (best case)")) for name in order}
    taken = {name: _USUAL.index(plain[name]) for name in order if plain[name] in _USUAL}
    preferred = [4, 5, 6, *range(4), *range(7, 99 + len(order))]
    free = (i for i in preferred if i not in taken.values())
    others = (name for name in order if name not in taken and name != "truth")
    numbers = taken | dict(zip(others, free, strict=False))
    turn, colour = divmod(numbers[label], len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)]}


def add_legend(ax: Axes, labels: list[str], order: list[str]) -> None:
    """Add a legend of the references' lines beside the axes."""
    lines = [Line2D([], [], **get_line_style(label, order)) for label in labels]
    ax.legend(
        lines,
        map(format_label, labels),
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
    )


def shade_window(ax: Axes, window: Array) -> None:
    """Shade a span of time behind the waves, and draw their zero line."""
    ax.axvspan(*window, color="0.92", linewidth=0, zorder=0)
    ax.axhline(0, color="0.5", linewidth=0.8, zorder=1)


def make_colour_scale(
    arrays: Iterable[ArrayLike], signed: bool | None = None
) -> ScalarMappable:
    """Return one colour scale for all arrays, centred on zero if they are signed."""
    values = np.concatenate([np.ravel(each) for each in arrays])
    values = values[np.isfinite(values)]
    top = np.abs(values).max(initial=0) or 1.0
    if signed or (signed is None and (values < 0).any()):
        colours = plt.get_cmap("RdBu_r")
        norm = Normalize(-top, top)
    else:
        colours = plt.get_cmap("viridis")
        norm = Normalize(0, top)
    return ScalarMappable(norm, colours.with_extremes(bad="0.75"))


def show_figure(axes: Array, show: bool) -> Figure:
    """Return the figure of these axes, and show it if asked and possible."""
    if show and plt.get_backend().lower() != "agg":
        plt.show()
    return axes.flat[0].figure


class Margins(NamedTuple):
    """The inches around the panels. Columns are ``gap`` apart, or else ``left``."""

    left: float
    bottom: float
    right: float = _COLOUR_BAR_LABELS
    top: float = 0.35
    gap: float | None = None


def measure_text(labels: Iterable[str], size: float | None = None) -> float:
    """Return the width in inches of the longest line, in a font of ``size`` points."""
    font = FontProperties(size=size)
    lines = sorted((line for each in labels for line in each.split("\n")), key=len)
    widths = [
        text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]
        for line in lines[-10:]
    ]
    return max(widths, default=0) / 72


def wrap_label(label: str, inches: float) -> str:
    """Return a label for Matplotlib, in several lines if it is longer than this."""
    n_lines = math.ceil(measure_text([label]) / inches)
    if n_lines > 1:
        label = textwrap.fill(label, int(1.2 * len(label) / n_lines))
    return escape_mathtext(label)


def make_chart_margins(left: float, legend: Iterable[str] = ()) -> Margins:
    """Return the margins of charts with an x label, and a legend on their right."""
    em = plt.rcParams["font.size"] / 72
    width = measure_text(legend)
    return Margins(left, 4 * em, width + 5 * em if width else 2 * em, 2 * em)


@contextmanager
def use_fixed_margins() -> Iterator[None]:
    """Give new figures fixed margins, for images that nobody will resize or add to.

    Constrained layout takes as long as drawing the figure.
    """
    token = _IS_FIXED.set(True)
    try:
        yield
    finally:
        _IS_FIXED.reset(token)


def make_grid(
    axes: AxesLike,
    rows: int,
    columns: int,
    size: tuple[float, float],
    margins: Margins | None = None,
) -> Array:
    """Return the user's axes, or those of a new figure, in shape (rows, columns).

    ``size`` is a panel's in inches, without its ``margins`` if those are given.
    """
    if axes is None:
        if margins is None:
            inches = (size[0] * columns + 1, size[1] * rows + 0.4)
            layout = {"figsize": inches, "layout": "constrained"}
        else:
            layout = _compute_fixed_layout(rows, columns, size, margins)
            if not _IS_FIXED.get():
                layout = {"figsize": layout["figsize"], "layout": "constrained"}
        made = plt.subplots(rows, columns, squeeze=False, **layout)[1]
        for ax in made.flat:
            # A fixed place saves Matplotlib from measuring every tick label for it.
            ax.set_title("", y=1.0)
            ax.locator_params(nbins=_MOST_INTERVALS)
        return made
    given = np.array(axes, dtype=object).ravel()
    if len(given) != rows * columns or not all(isinstance(a, plt.Axes) for a in given):
        raise ValueError(
            f"axes must hold {rows * columns} Matplotlib axes ({rows} × {columns})."
        )
    return given.reshape(rows, columns)


def _compute_fixed_layout(
    rows: int, columns: int, size: tuple[float, float], margins: Margins
) -> dict[str, Any]:
    """Return the options of ``plt.subplots`` for panels with these margins."""
    gap = margins.left if margins.gap is None else margins.gap
    width = margins.left + columns * size[0] + (columns - 1) * gap + margins.right
    height = rows * (margins.bottom + size[1] + margins.top)
    spacing = {
        "left": margins.left / width,
        "right": 1 - margins.right / width,
        "bottom": margins.bottom / height,
        "top": 1 - margins.top / height,
        "wspace": gap / size[0],
        "hspace": (margins.bottom + margins.top) / size[1],
    }
    return {"figsize": (width, height), "layout": "none", "gridspec_kw": spacing}


def make_panels(
    axes: AxesLike,
    count: int,
    size: tuple[float, float],
    margins: Margins | None = None,
) -> Array:
    """Return the user's axes, or those of a new figure, as a flat array."""
    if axes is not None:
        return make_grid(axes, 1, count, size)[0]
    rows = -(-count // _MOST_COLUMNS)
    made = make_grid(None, rows, -(-count // rows), size, margins).ravel()
    for unused in made[count:]:
        unused.remove()
    return made[:count]


def add_colour_bar(
    scale: ScalarMappable, axes: Array, label: str, **options: Any
) -> None:
    """Add one colour bar beside several axes."""
    flat = list(np.ravel(axes))
    figure = flat[0].figure
    ticks = MaxNLocator(_MOST_INTERVALS - 1, steps=[1, 2, 5, 10])
    options = {"shrink": 0.8, "ticks": ticks} | options
    width = figure.bbox.width / figure.dpi
    panels = Bbox.union([ax.get_position(original=True) for ax in flat])
    margin = width * (1 - panels.x1)
    if figure.get_layout_engine() is None and margin > 0.99 * _COLOUR_BAR_LABELS:
        # The labels fit into the margin, so only the bar needs room from the panels.
        options |= {"fraction": 0.2 / width, "pad": 0.15 / width}
    length = panels.height * figure.bbox.height / figure.dpi
    if options.get("location") == "bottom":
        length = width
    bar = figure.colorbar(
        scale, ax=flat, label=wrap_label(label, length + 0.2), **options
    )
    COLOUR_BARS[bar.ax] = id(next((x for x in flat if x.has_data()), flat[0]))
