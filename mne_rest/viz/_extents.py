"""Draw an effect along time or frequency, with a panel for each reference."""

import numpy as np
from matplotlib.figure import Figure

from .._typing import Array, AxesLike
from ._canvas import (
    add_colour_bar,
    format_label,
    make_colour_scale,
    make_panels,
    show_figure,
    wrap_label,
)

_SIZE = (2.9, 2.6)  # inches


def _find_edges(centres: Array) -> Array:
    """Return the limits of cells around some values, which need not be even."""
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def _make_axes(titles: list[str], x_label: str, y_label: str, axes: AxesLike) -> Array:
    """Return a titled panel for each reference, all with one y axis."""
    panels = make_panels(axes, len(titles), _SIZE)
    for ax, title in zip(panels, titles, strict=True):
        ax.set(title=format_label(title), xlabel=x_label, xmargin=0)
    for ax in panels[1:]:
        ax.sharey(panels[0])
    panels[0].set_ylabel(wrap_label(y_label, _SIZE[1]))
    return panels


def draw_spans(
    curves: dict[str, tuple[Array, Array]],
    coords: dict[str, Array],
    label: str,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw each reference's (values, marks) as a curve, shaded where it is marked."""
    ((name, x),) = coords.items()
    edges = _find_edges(x)
    panels = _make_axes(list(curves), name, label, axes)
    for ax, (values, marks) in zip(panels, curves.values(), strict=True):
        ax.axhline(0, color="0.5", linewidth=0.8)
        ax.plot(x, values, color="k", linewidth=1.4)
        changes = np.flatnonzero(np.diff(np.r_[0, marks, 0]))
        for start, stop in edges[changes].reshape(-1, 2):
            ax.axvspan(start, stop, color="#E69F00", alpha=0.3, linewidth=0)
        ax.spines[["top", "right"]].set_visible(False)
    return show_figure(panels, show)


def draw_planes(
    planes: dict[str, tuple[Array, Array]],
    coords: dict[str, Array],
    label: str,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw each reference's (values, marks) as an image, with the marks outlined."""
    y_name, x_name = coords
    y, x = map(_find_edges, coords.values())
    panels = _make_axes(list(planes), x_name, y_name, axes)
    scale = make_colour_scale([values for values, _ in planes.values()], signed=True)
    look = {"colors": "k", "linewidth": 1.2, "capstyle": "projecting"}
    for ax, (values, marks) in zip(panels, planes.values(), strict=True):
        ax.pcolormesh(x, y, values, cmap=scale.cmap, norm=scale.norm, rasterized=True)
        padded = np.pad(marks, 1)
        rows, columns = np.nonzero(np.diff(padded[:, 1:-1], axis=0))
        ax.hlines(y[rows], x[columns], x[columns + 1], **look)
        rows, columns = np.nonzero(np.diff(padded[1:-1], axis=1))
        ax.vlines(x[columns], y[rows], y[rows + 1], **look)
    add_colour_bar(scale, panels, label)
    return show_figure(panels, show)
