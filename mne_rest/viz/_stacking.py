"""Rearrange a finished figure for a narrow screen, with its panels below each other."""

from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

WIDTH = 4.4  # inches, at which text of 10 points stays legible on a phone
_GAP = 0.12
_LEAST_WIDTH = 1.6  # of a panel
# The id of the first panel that each colour bar belongs to
COLOUR_BARS: WeakKeyDictionary[Axes, int] = WeakKeyDictionary()


def stack_panels(figure: Figure, limit: float = WIDTH) -> None:
    """Flow a figure's panels into rows of ``limit`` inches, each with its labels."""
    inches = figure.get_size_inches()
    bars = [ax for ax in figure.axes if ax in COLOUR_BARS]
    panels = [ax for ax in figure.axes if ax not in bars and ax.has_data()]
    for ax in set(figure.axes) - {*bars, *panels}:
        ax.set_visible(False)
    figure.set_layout_engine("none")
    sizes = {ax: ax.get_position().size * inches for ax in panels + bars}
    for ax in panels:
        _label_alone(ax)
    # A colour bar follows the first of its panels.
    items = []
    for ax in panels:
        items += [ax, *(bar for bar in bars if COLOUR_BARS[bar] == id(ax))]
    for bar in bars:
        sizes[bar] = np.minimum(sizes[bar], [3.0, 2.2])
        bar.set_axes_locator(None)
        bar.set_box_aspect(None)
        bar.set_aspect("auto")
    margins = {ax: _fit(ax, sizes[ax], inches, limit) for ax in items}

    corners = {}
    x = top = row_height = 0.0
    for ax in items:
        left, bottom, right, above = margins[ax]
        width, height = sizes[ax] + [left + right, bottom + above]
        if x and x + width > limit:
            x, top, row_height = 0.0, top + row_height + _GAP, 0.0
        corners[ax] = x + left, top + above + sizes[ax][1]
        x, row_height = x + width + _GAP, max(row_height, height)
    right = max(corners[ax][0] + sizes[ax][0] + margins[ax][2] for ax in items)
    new = np.array([max(WIDTH, right), top + row_height]) + _GAP
    figure.set_size_inches(new)
    for ax, (x, depth) in corners.items():
        corner = np.array([x + _GAP / 2, new[1] - depth - _GAP / 2])
        ax.set_position(Bbox([corner / new, (corner + sizes[ax]) / new]))


def _label_alone(ax: Axes) -> None:
    """Give a panel the labels that it took from its row, and its legend above it."""
    if ax.get_label():
        ax.set(title=ax.get_label(), ylabel="")
    if ax.axison and len(ax.get_yticks()):
        ax.tick_params(labelleft=True)
        labels = [each.get_ylabel() for each in ax.get_shared_y_axes().get_siblings(ax)]
        ax.set_ylabel(max(labels, key=len))
    if (legend := ax.get_legend()) and legend.get_bbox_to_anchor().x0 >= ax.bbox.x1 - 1:
        legend.set_loc("upper left")
        legend.set_bbox_to_anchor((0, -0.55 * ax.figure.dpi / ax.bbox.height))


def _fit(ax: Axes, size: np.ndarray, inches: np.ndarray, limit: float) -> np.ndarray:
    """Narrow a panel's size in place until it fits, and return its four margins."""
    for _ in range(2):
        ax.set_position([0, 0, *size / inches])
        outer = ax.get_tightbbox().extents / ax.figure.dpi
        margins = np.maximum([-outer[0], -outer[1], *outer[2:] - size], 0)
        room = max(limit - margins[0] - margins[2], _LEAST_WIDTH)
        if size[0] <= room:
            break
        size[0] = room
    return margins
