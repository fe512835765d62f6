"""Draw maps and graphs on the scalp, from above with the nose up."""

from itertools import combinations
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist, pdist

from .._messages import format_option, spell_label
from .._typing import Array, AxesLike
from ..electrodes._frames import TYPICAL_CENTRE
from ._canvas import (
    Margins,
    add_colour_bar,
    escape_mathtext,
    format_label,
    get_line_style,
    make_colour_scale,
    make_grid,
    make_panels,
    show_figure,
)

RADIUS = 0.095  # MNE's topomaps expect metres
_MARGINS = Margins(0.1, 0.1)
_MOST_SEEDS = 21
_PIXELS = 176  # across a head that holds small ones
_MOST_NAMES = 24
_MOST_NODES = 32  # the links of more only make a blot


def project_positions(positions: Array | None) -> Array:
    """Project positions, (n, 3), onto the unit disc by their angle from the vertex."""
    if positions is None:
        raise ValueError(
            "Maps need the electrodes' positions. Compare with "
            f"{format_option('montage')}."
        )
    x, y, z = (positions - TYPICAL_CENTRE).T
    radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
    azimuth = np.arctan2(y, x)
    xy = radius[:, None] * np.column_stack([np.cos(azimuth), np.sin(azimuth)])
    return xy / max(1.0, 1.04 * radius.max())


def draw_head(ax: Axes, title: str) -> None:
    """Draw the outline of a head of unit radius, with a nose and a title."""
    ax.add_artist(Circle((0, 0), 1, fill=False, linewidth=1))
    ax.plot([-0.12, 0, 0.12], [0.993, 1.12, 0.993], color="k", linewidth=1)
    ax.set(
        xlim=(-1.05, 1.05),
        ylim=(-1.05, 1.15),
        aspect="equal",
        title=escape_mathtext(title),
    )
    ax.set_axis_off()


def draw_topomap(
    ax: Axes,
    values: Array,
    xy: Array,
    scale: ScalarMappable,
    marks: Array | None = None,
) -> None:
    """Draw one value per electrode as a map, with crosses where ``marks`` is True."""
    known = np.isfinite(values)
    if known.sum() < 4:
        draw_head(ax, "")
        return
    mne.viz.plot_topomap(
        values[known],
        RADIUS * xy[known],
        axes=ax,
        sphere=RADIUS,
        cmap=scale.cmap,
        vlim=scale.get_clim(),
        contours=0,
        image_interp="linear" if len(values) > 100 else "cubic",
        mask=None if marks is None else marks[known],
        mask_params={"marker": "X", "markersize": 6 if len(xy) < 100 else 4},
        show=False,
    )


def draw_topomaps(
    maps: dict[str, Array],
    positions: Array | None,
    label: str,
    axes: AxesLike,
    show: bool,
    marks: dict[str, Array] | None = None,
) -> Figure:
    """Draw one map per title on one colour scale, with crosses where marked."""
    xy = project_positions(positions)
    axes = make_panels(axes, len(maps), (2.6, 2.5), _MARGINS)
    scale = make_colour_scale(maps.values())
    for ax, (title, values) in zip(axes, maps.items(), strict=True):
        draw_topomap(ax, values, xy, scale, marks[title] if marks else None)
        ax.set_title(format_label(title))
        ax.set_axis_off()
    add_colour_bar(scale, axes, label)
    return show_figure(axes, show)


def draw_region_maps(
    maps: dict[str, Array],
    members: dict[str, Array],
    positions: Array | None,
    label: str,
    axes: AxesLike,
    show: bool,
    marks: dict[str, Array],
) -> Figure:
    """Draw each region's value as the colour of its electrodes, with crosses if marked.

    ``members`` holds a mask of the positions for each region's name.
    """
    xy = project_positions(positions)
    axes = make_panels(axes, len(maps), (2.6, 2.5), _MARGINS)
    scale = make_colour_scale(maps.values())
    for ax, (title, values) in zip(axes, maps.items(), strict=True):
        draw_head(ax, spell_label(title))
        for i, (name, is_member) in enumerate(members.items()):
            x, y = xy[is_member].T
            ax.scatter(x, y, 130, [scale.to_rgba(values[i])], edgecolors="k", lw=0.5)
            if marks and marks[title][i]:
                ax.plot(x, y, "X", color="w", mec="k", markersize=7)
            look = {"textcoords": "offset points", "ha": "center", "fontsize": "small"}
            ax.annotate(escape_mathtext(name), (x.mean(), y.max()), (0, 9), **look)
    add_colour_bar(scale, axes, label)
    return show_figure(axes, show)


def draw_links(
    matrices: dict[str, Array],
    positions: Array | None,
    label: str,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw the links that are not NaN on one head per title, coloured by value."""
    xy = project_positions(positions)
    axes = make_panels(axes, len(matrices), (2.6, 2.5), _MARGINS)
    scale = make_colour_scale(matrices.values(), signed=True)
    for ax, (title, matrix) in zip(axes, matrices.items(), strict=True):
        is_drawn = np.isfinite(matrix)
        is_drawn &= ~np.triu(is_drawn.T)  # Each link is drawn once.
        ends, values = np.argwhere(is_drawn), matrix[is_drawn]
        order = np.abs(values).argsort()
        colours = scale.to_rgba(values[order])
        ax.add_collection(LineCollection(xy[ends[order]], colors=colours, lw=1.3))
        ax.scatter(*xy.T, s=10, color="0.3", zorder=3)
        draw_head(ax, spell_label(title))
    add_colour_bar(scale, axes, label)
    return show_figure(axes, show)


def draw_weight_map(
    title: str,
    weights: Array,
    positions: Array | None,
    discounted: dict[int, str],
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw a reference's weights, with a cross and a name at discounted electrodes."""
    axes = make_panels(axes, 1, (3.9, 3.6), Margins(0.3, 0.4))
    scale = make_colour_scale([weights])
    ax = axes[0]
    xy = project_positions(positions)
    draw_topomap(ax, weights, xy, scale, np.isin(range(len(xy)), list(discounted)))
    ax.set_title(escape_mathtext(title), fontsize="medium")
    if discounted:
        ax.set_xlabel("Crosses: bad or faulty, with little or no weight")
    for row, name in discounted.items() if len(discounted) <= _MOST_NAMES else ():
        look = {"textcoords": "offset points", "ha": "center", "fontsize": "small"}
        ax.annotate(escape_mathtext(name), RADIUS * xy[row], (0, 5), **look)
    add_colour_bar(scale, axes, "Weight in the reference signal")
    return show_figure(axes, show)


def draw_test_grid(
    maps: dict[str, Array],
    tests: dict[tuple[str, str], tuple[Array, Array]],
    positions: Array | None,
    label: str,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw maps on the diagonal, and beside it t values of row minus column."""
    titles = list(maps)
    xy = project_positions(positions)
    axes = make_grid(axes, len(maps), len(maps), (2.0, 2.0))
    map_scale = make_colour_scale(maps.values())
    t_values = np.abs(np.concatenate([t for t, _ in tests.values()]))
    top = np.percentile(np.r_[1, t_values[np.isfinite(t_values)]], 95)
    t_scale = make_colour_scale([top], signed=True)
    for i, title in enumerate(titles):
        draw_topomap(axes[i, i], maps[title], xy, map_scale)
        axes[i, i].set_label(format_label(title))  # its title, if it stands alone
        axes[0, i].set_title(format_label(title))
        axes[i, 0].set_ylabel(format_label(title), fontsize="large")
    for i, j in combinations(range(len(titles)), 2):
        t, significant = tests[titles[i], titles[j]]
        for row, column in ((i, j), (j, i)):
            pair = map(format_label, (titles[row], titles[column]))
            axes[row, column].set_label(" − ".join(pair))
        t = np.clip(t, -1.5 * top, 1.5 * top)  # It can be infinite.
        draw_topomap(axes[i, j], t, xy, t_scale, significant)
        draw_topomap(axes[j, i], -t, xy, t_scale, significant)
    add_colour_bar(map_scale, axes, f"{label} (diagonal)", shrink=0.5)
    legend = "t, row − column (crosses: corrected p < 0.05)"
    add_colour_bar(t_scale, axes, legend, location="bottom", shrink=0.5, extend="both")
    return show_figure(axes, show)


def draw_head_in_head(
    matrices: dict[str, Array],
    positions: Array | None,
    label: str,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw at each of some electrodes a small head with its links (Nolte 2004)."""
    xy = project_positions(positions)
    seeds = _pick_spread_electrodes(xy, _MOST_SEEDS)
    radius = 0.16
    centres = _separate_circles(0.83 * xy[seeds] / np.hypot(*xy[seeds].T).max(), radius)
    # All small heads share one image, in which a pixel belongs to the nearest.
    steps = (np.arange(_PIXELS) + 0.5) * 2 / _PIXELS - 1
    pixels = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    distances = cdist(pixels, centres)
    owners = np.where(
        distances.min(axis=1) < 1.2 * radius, distances.argmin(axis=1), -1
    )
    rims = Path.make_compound_path(*(Path.circle(each, radius) for each in centres))
    axes = make_panels(axes, len(matrices), (3.3, 3.3), _MARGINS)
    scale = make_colour_scale([matrix[seeds] for matrix in matrices.values()])
    look = {"cmap": scale.cmap, "norm": scale.norm, "origin": "lower"}
    for ax, (title, matrix) in zip(axes, matrices.items(), strict=True):
        image = np.full(len(pixels), np.nan)
        for i, (seed, centre) in enumerate(zip(seeds, centres, strict=True)):
            known = np.isfinite(matrix[seed])
            if known.any():
                surface = RBFInterpolator(
                    xy[known], matrix[seed, known], kernel="linear", smoothing=1e-6
                )
                image[owners == i] = surface((pixels[owners == i] - centre) / radius)
        outline = ax.add_artist(PathPatch(rims, fill=False, linewidth=0.5))
        drawn = ax.imshow(image.reshape(_PIXELS, -1), extent=(-1, 1, -1, 1), **look)
        drawn.set_clip_path(outline)
        ax.plot(*(centres + radius * xy[seeds]).T, "k.", markersize=3)
        draw_head(ax, spell_label(title))
    add_colour_bar(scale, axes, label)
    return show_figure(axes, show)


def _pick_spread_electrodes(xy: Array, count: int) -> list[int]:
    """Return the indices of ``count`` electrodes that are spread evenly."""
    chosen = [int(np.hypot(*xy.T).argmin())]
    while len(chosen) < min(count, len(xy)):
        chosen.append(int(cdist(xy, xy[chosen]).min(axis=1).argmax()))
    return chosen


def _separate_circles(centres: Array, radius: float) -> Array:
    """Move circles until they neither overlap nor leave the unit circle."""
    for _ in range(200):
        if pdist(centres).min() >= 2 * radius:
            break
        offsets = centres[:, None] - centres
        distances = np.linalg.norm(offsets, axis=-1, keepdims=True) + 1e-9
        overlaps = np.maximum(2.05 * radius - distances, 0)
        centres = centres + 0.3 * (overlaps * offsets / distances).sum(axis=1)
        centres /= np.maximum(1, np.hypot(*centres.T) / (1 - radius))[:, None]
    return centres


def draw_graphs(
    pairs: dict[str, tuple[Array, Array, Array]],
    positions: Array | None,
    order: list[str],
    against_truth: bool,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw each (nodes, graph, baseline graph), marking how their links differ."""
    axes = make_panels(axes, len(pairs), (3.3, 3.45), Margins(0.1, 1.0, 0.1))
    every = project_positions(positions)
    chosen = _pick_spread_electrodes(
        every, _MOST_SEEDS if len(every) > _MOST_NODES else len(every)
    )
    words = ["In both", "Only here", f"Only under {format_label(order[0])}"]
    if against_truth:
        words = ["In both", "Spurious", "Lost"]
    for ax, (label, (nodes, graph, base)) in zip(axes, pairs.items(), strict=True):
        xy = every[nodes]
        is_base = label == order[0]
        here, there = graph > 0, base > 0
        kinds = np.tril([here & there, here & ~there, there & ~here])
        # The same evenly spread electrodes in every panel stand for a dense cap.
        drawn = np.isin(np.flatnonzero(nodes), chosen)
        looks: list[dict[str, Any]] = [
            get_line_style(label, order) if is_base else {"color": "0.78"},
            {**get_line_style(label, order), "linestyle": "-"},
            {**get_line_style(order[0], order), "linestyle": ":", "alpha": 0.6},
        ]
        for look, each in zip(looks, kinds, strict=True):
            ends = np.argwhere(each & drawn & drawn[:, None])
            ax.add_collection(LineCollection(xy[ends], linewidth=1.1, **look))
        ax.scatter(*xy.T, s=np.where(drawn, 12, 1), color="0.3", zorder=3)
        draw_head(ax, spell_label(label))
        among = (
            None if drawn.all() else f"Among {len(chosen)} of {len(nodes)} electrodes"
        )
        below = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "frameon": False,
            "fontsize": "small",
            "title_fontsize": "small",
        }
        ax.legend(
            ax.collections[: 1 if is_base else 3],
            ["Links"] if is_base else words,
            title=among,
            **below,
        )
    return show_figure(axes, show)
