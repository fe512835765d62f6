"""Draw two conditions beside each other, with a column for each reference."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._typing import Array, AxesLike
from ._canvas import (
    escape_mathtext,
    format_label,
    make_chart_margins,
    make_grid,
    shade_window,
    show_figure,
    wrap_label,
)

_COLOURS = ("#D55E00", "#0072B2")
_HEIGHT = 2.2  # inches


def _make_axes(
    charts: Mapping[str, Mapping], width: float, legend: Sequence[str], axes: AxesLike
) -> Array:
    """Return a row of axes for each chart, which share their y axis."""
    labels = list(next(iter(charts.values())))
    margins = make_chart_margins(0.95, legend)._replace(gap=0.3)
    grid = make_grid(axes, len(charts), len(labels), (width, _HEIGHT), margins)
    for row, title in zip(grid, charts, strict=True):
        row[0].set_ylabel(wrap_label(title, _HEIGHT + 0.3))
        for ax, label in zip(row, labels, strict=True):
            ax.set_title(format_label(label))
            ax.spines[["top", "right"]].set_visible(False)
        for ax in row[1:]:
            ax.sharey(row[0])
            ax.tick_params(labelleft=False)
    return grid


def _iter_panels(
    grid: Array, charts: Mapping[str, Mapping]
) -> Iterator[tuple[Axes, Any]]:
    """Yield each axes with what is to be drawn in it."""
    panels = [each for chart in charts.values() for each in chart.values()]
    return zip(grid.flat, panels, strict=True)


def draw_waves(
    charts: Mapping[str, Mapping[str, Sequence[Array]]],
    names: tuple[str, str],
    times: Array,
    window: Array,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw each reference's (means, margins), both of shape (2, n_times), as bands."""
    grid = _make_axes(charts, 2.5, names, axes)
    for ax, (means, margins) in _iter_panels(grid, charts):
        lines = []
        for mean, margin, colour in zip(means, margins, _COLOURS, strict=True):
            lines += ax.plot(times, mean, color=colour, lw=1.4)
            ax.fill_between(
                times, mean - margin, mean + margin, color=colour, alpha=0.2, lw=0
            )
        shade_window(ax, window)
        ax.set_xlabel("Time (s)")
        ax.set_xmargin(0)
        ax.locator_params("x", nbins=4)
    labels = [escape_mathtext(name) for name in names]
    grid[0, -1].legend(
        lines, labels, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
    )
    return show_figure(grid, show)


def draw_values(
    charts: Mapping[str, Mapping[str, Sequence[Array]]],
    names: tuple[str, str],
    paired: bool,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw each reference's values in the two conditions as dots, with their means."""
    grid = _make_axes(charts, 1.9, (), axes)
    for ax, groups in _iter_panels(grid, charts):
        # Dots of equal value stay apart, and the two of a pair move alike.
        places = [
            i + 0.24 * (np.arange(len(x)) * 0.618 % 1 - 0.5) * (len(x) > 1)
            for i, x in enumerate(groups)
        ]
        if paired:
            ax.plot(places, groups, color="0.75", lw=0.6, zorder=1)
        for i, (x, values) in enumerate(zip(places, groups, strict=True)):
            ax.plot(x, values, "o", color=_COLOURS[i], ms=4, alpha=0.8, mew=0)
            ax.hlines(np.mean(values), i - 0.25, i + 0.25, color="k", lw=1.8, zorder=3)
        ax.set_xticks([0, 1], [wrap_label(name, 0.9) for name in names])
        ax.set_xlim(-0.5, 1.5)
    return show_figure(grid, show)


def draw_scatter(
    charts: Mapping[str, Mapping[str, Sequence[Array]]],
    scores: Array,
    name: str,
    has_line: bool,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw each reference's values against the scores, with any least-squares line."""
    grid = _make_axes(charts, 2.2, (), axes)
    ends = np.array([scores.min(), scores.max()])
    for ax, (values,) in _iter_panels(grid, charts):
        ax.plot(scores, values, "o", color=_COLOURS[1], ms=4, alpha=0.8, mew=0)
        if has_line and np.isfinite(values).all():
            line = np.polynomial.Polynomial.fit(scores, values, 1)
            ax.plot(ends, line(ends), color="k", lw=1.2)
        ax.set_xlabel(wrap_label(name, 2.2))
        ax.locator_params("x", nbins=4)
    return show_figure(grid, show)
