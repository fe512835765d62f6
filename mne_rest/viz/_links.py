"""Draw chosen links on the head: as a map for each seed, or as arrows."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from .._messages import spell_label
from .._typing import Array, AxesLike
from ._canvas import (
    Margins,
    add_colour_bar,
    escape_mathtext,
    format_label,
    make_colour_scale,
    make_grid,
    make_panels,
    show_figure,
)
from ._scalp import RADIUS, draw_head, draw_topomap, project_positions

_MARGINS = Margins(0.1, 0.1)
_FEWEST_TARGETS = 8  # from which a map can be interpolated
_MOST_SEEDS = 4
_MOST_NAMES = 24


def find_drawn_links(matrices: dict[str, Array]) -> Array:
    """Mask the links that any of some matrices has a value for."""
    return np.asarray(np.isfinite([*matrices.values()]).any(axis=0))


def has_seed_maps(is_chosen: Array) -> bool:
    """Tell whether a mask of links holds a few seeds, each with many targets."""
    counts = is_chosen.sum(axis=1)
    counts = counts[counts > 0]
    return 0 < len(counts) <= _MOST_SEEDS and counts.min() >= _FEWEST_TARGETS


def draw_chosen_links(
    matrices: dict[str, Array],
    names: list[str],
    positions: Array | None,
    label: str,
    axes: AxesLike,
    show: bool,
    marks: dict[str, Array] | None = None,
) -> Figure:
    """Draw the links that are not NaN, from row to column, on one colour scale."""
    xy = project_positions(positions)
    is_chosen = find_drawn_links(matrices)
    scale = make_colour_scale(matrices.values())
    if has_seed_maps(is_chosen):
        seeds = np.flatnonzero(is_chosen.any(axis=1))
        axes = make_grid(axes, len(seeds), len(matrices), (2.6, 2.5), _MARGINS)
        for row, seed in zip(axes, seeds, strict=True):
            for ax, (title, matrix) in zip(row, matrices.items(), strict=True):
                crosses = marks[title][seed] if marks else None
                draw_topomap(ax, matrix[seed], xy, scale, crosses)
                if np.isfinite(matrix[seed]).sum() >= 4:
                    ax.plot(*RADIUS * xy[seed], "o", color="w", mec="k", markersize=9)
                ax.set_title(
                    f"{format_label(title)}, seed {escape_mathtext(names[seed])}"
                )
                ax.set_axis_off()
    else:
        axes = make_panels(axes, len(matrices), (2.6, 2.5), _MARGINS)
        ends = np.flatnonzero((is_chosen | is_chosen.T).any(axis=0))
        for ax, (title, matrix) in zip(axes, matrices.items(), strict=True):
            _draw_arrows(ax, matrix, xy, scale, marks[title] if marks else None)
            ax.scatter(*xy[ends].T, s=14, color="0.3", zorder=3)
            look = {"textcoords": "offset points", "ha": "center", "fontsize": "small"}
            for end in ends if len(ends) <= _MOST_NAMES else ():
                shift = (0, 5 if xy[end, 1] >= xy[ends, 1].mean() else -12)
                ax.annotate(escape_mathtext(names[end]), xy[end], shift, **look)
            draw_head(ax, spell_label(title))
    add_colour_bar(scale, axes, label)
    return show_figure(axes, show)


def _draw_arrows(
    ax: Axes, matrix: Array, xy: Array, scale: ScalarMappable, marks: Array | None
) -> None:
    """Draw each link as an arrow, or as a line if it is the same in both directions."""
    for seed, target in np.argwhere(np.isfinite(matrix)):
        value, back = matrix[seed, target], matrix[target, seed]
        if value == back and seed < target:
            continue
        shift = np.zeros(2)
        if np.isfinite(back) and value != back:  # The two directions lie side by side.
            along = xy[target] - xy[seed]
            shift = 0.07 * along[::-1] * [1, -1] / (np.hypot(*along) or 1)
        ends = xy[[seed, target]] + shift
        head = 0.001 if value == back else 7
        style = f"simple,head_length={head},head_width={max(head, 3)},tail_width=3"
        colours = {"facecolor": scale.to_rgba(value), "edgecolor": "0.3", "lw": 0.4}
        ax.add_artist(FancyArrowPatch(*ends, arrowstyle=style, **colours))
        if marks is not None and marks[seed, target]:
            ax.plot(*ends.mean(axis=0), "X", color="w", mec="k", markersize=8)
