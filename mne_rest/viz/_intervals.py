"""Draw values beside their uncertainty."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._typing import Array, AxesLike
from ._canvas import (
    add_legend,
    escape_mathtext,
    format_label,
    get_line_style,
    show_figure,
)
from ._layout import make_chart_margins, make_panels, measure_text


def draw_forest_plot(
    rows: dict[str, dict[str, Array]],
    order: list[str],
    label: str,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw each row's (value, low, high) for every reference, hollow if it spans 0."""
    axes = make_panels(axes, 1, (6.5, 0.9 + len(rows) * (0.15 + 0.13 * len(order))))
    ax = axes[0]
    for row, values in enumerate(rows.values()):
        ax.axhspan(row - 0.5, row + 0.5, color="0.95" if row % 2 else "none", lw=0)
        for name, (value, low, high) in values.items():
            y = row + 0.8 * ((order.index(name) + 0.5) / len(order) - 0.5)
            colour = get_line_style(name, order)["color"]
            ax.plot([low, high], [y, y], color=colour)
            ax.plot(
                value, y, "o", color=colour, mfc=colour if low * high > 0 else "w", ms=5
            )
    ax.axvline(0, color="0.4", linewidth=1, zorder=1)
    ax.set_yticks(range(len(rows)), [escape_mathtext(title) for title in rows])
    ax.set(xlabel=escape_mathtext(label), ylim=(len(rows) - 0.5, -0.5))
    if len(rows) > 3:  # On a screen, the foot of a tall figure is out of sight.
        ax.xaxis.set(ticks_position="top", label_position="top")
    ax.spines[["bottom" if len(rows) > 3 else "top", "right"]].set_visible(False)
    add_legend(ax, order, order)
    return show_figure(axes, show)


def draw_systematic_bars(
    charts: dict[str, tuple[dict[str, tuple[float, float]], float]],
    order: list[str],
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw each reference's (whole, systematic) difference, and the sampling error."""
    count = max(len(bars) for bars, _ in charts.values())
    keys = {
        "Systematic": Patch(color="0.3"),
        "Whole difference": Patch(color="0.3", alpha=0.3),
        f"Sampling error\nunder {format_label(order[0])}": Line2D(
            [], [], color="k", linestyle="--"
        ),
    }
    margins = make_chart_margins(0.3 + measure_text(map(format_label, order)), keys)
    width = max(5.2 if len(charts) == 1 else 2.6, measure_text(charts))
    axes = make_panels(axes, len(charts), (width, 0.8 + 0.4 * count), margins)
    for ax, (label, (bars, noise)) in zip(axes, charts.items(), strict=True):
        for row, (name, (whole, systematic)) in enumerate(bars.items()):
            colour = get_line_style(name, order)["color"]
            ax.barh(row, whole, 0.65, color=colour, alpha=0.3)
            ax.barh(row, np.nan_to_num(systematic), 0.65, color=colour)
        ax.axvline(noise, color="k", linestyle="--")
        ax.set_yticks(range(len(bars)), [format_label(name) for name in bars])
        ax.set(xlabel=escape_mathtext(label), ylim=(len(bars) - 0.4, -0.6), xlim=0)
        ax.spines[["top", "right"]].set_visible(False)
    axes[-1].legend(
        keys.values(), keys, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
    )
    return show_figure(axes, show)
