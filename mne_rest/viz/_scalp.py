"""Maps and graphs on the scalp, seen from above with the nose up."""

from itertools import combinations
from typing import Any

import mne
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist, pdist

from .._typing import Array
from ..electrodes._geometry import TYPICAL_CENTRE
from ..reference._labelling import shown
from ._canvas import colour_bar, colour_scale, finish, grid, named, panels, style, text

_RADIUS = 0.095  # MNE's topomaps expect metres
_MOST_SEEDS = 21
_MOST_NAMES = 24
_MOST_NODES = 32  # the links of more only make a blot


def flatten(positions: Array | None) -> Array:
    """Project so that distance from the centre is the angle from the vertex."""
    if positions is None:
        raise ValueError("Maps need the electrodes' places. Compare with montage=....")
    x, y, z = (positions - TYPICAL_CENTRE).T
    radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
    azimuth = np.arctan2(y, x)
    xy = radius[:, None] * np.column_stack([np.cos(azimuth), np.sin(azimuth)])
    return xy / max(1.0, 1.04 * radius.max())


def _outline(ax: Any, title: str) -> None:
    ax.add_patch(Circle((0, 0), 1, fill=False, linewidth=1))
    ax.plot([-0.12, 0, 0.12], [0.993, 1.12, 0.993], color="k", linewidth=1)
    ax.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.15), aspect="equal", title=text(title))
    ax.set_axis_off()


def _topomap(ax: Any, values: Array, xy: Array, scale: Any, marks: Any = None) -> None:
    known = np.isfinite(values)
    if known.sum() < 4:
        _outline(ax, "")
        return
    mne.viz.plot_topomap(
        values[known],
        _RADIUS * xy[known],
        axes=ax,
        sphere=_RADIUS,
        cmap=scale.cmap,
        vlim=scale.get_clim(),
        contours=0,
        image_interp="linear" if len(values) > 100 else "cubic",
        mask=None if marks is None else marks[known],
        mask_params={"marker": "X", "markersize": 6 if len(xy) < 100 else 4},
        show=False,
    )


def topomaps(
    maps: dict[str, Array],
    positions: Array | None,
    label: str,
    axes: Any,
    show: bool,
    marks: dict[str, Array] | None = None,
) -> Any:
    """Draw one map per title on one colour scale, with crosses where marked."""
    axes = panels(axes, len(maps), (2.6, 2.6))
    scale = colour_scale(maps.values())
    for ax, (title, values) in zip(axes, maps.items(), strict=True):
        _topomap(ax, values, flatten(positions), scale, marks and marks[title])
        ax.set_title(named(title))
    colour_bar(scale, axes, label)
    return finish(axes, show)


def weight_map(
    title: str,
    weights: Array,
    positions: Array | None,
    discounted: dict[int, str],
    axes: Any,
    show: bool,
) -> Any:
    """Draw a reference's weights, with a cross and a name at discounted electrodes."""
    axes = panels(axes, 1, (3.6, 3.6))
    scale = colour_scale([weights])
    ax = axes[0]
    xy = flatten(positions)
    _topomap(ax, weights, xy, scale, np.isin(range(len(xy)), list(discounted)))
    ax.set_title(text(title), fontsize="medium")
    if discounted:
        ax.set_xlabel("Crosses: discounted for their own noise")
    for row, name in discounted.items() if len(discounted) <= _MOST_NAMES else ():
        look = {"textcoords": "offset points", "ha": "center", "fontsize": "small"}
        ax.annotate(text(name), _RADIUS * xy[row], (0, 5), **look)
    colour_bar(scale, axes, "Weight in the reference signal")
    return finish(axes, show)


def contrast_grid(
    maps: dict[str, Array],
    tests: dict[tuple[str, str], tuple[Array, Array]],
    positions: Array | None,
    label: str,
    axes: Any,
    show: bool,
) -> Any:
    """Draw maps on the diagonal, and beside it t values of row minus column."""
    titles = list(maps)
    xy = flatten(positions)
    axes = grid(axes, len(maps), len(maps), (2.0, 2.0))
    own = colour_scale(maps.values())
    t_values = np.abs(np.concatenate([t for t, _ in tests.values()]))
    top = np.percentile(np.r_[1, t_values[np.isfinite(t_values)]], 95)
    t_scale = colour_scale([top], signed=True)
    for i, title in enumerate(titles):
        _topomap(axes[i, i], maps[title], xy, own)
        axes[0, i].set_title(named(title))
        axes[i, 0].set_ylabel(named(title), fontsize="large")
    for i, j in combinations(range(len(titles)), 2):
        t, significant = tests[titles[i], titles[j]]
        t = np.clip(t, -1.5 * top, 1.5 * top)  # It can be infinite.
        _topomap(axes[i, j], t, xy, t_scale, significant)
        _topomap(axes[j, i], -t, xy, t_scale, significant)
    colour_bar(own, axes, f"{label} (diagonal)", shrink=0.5)
    legend = "t, row − column (crosses: corrected p < 0.05)"
    colour_bar(t_scale, axes, legend, location="bottom", shrink=0.5, extend="both")
    return finish(axes, show)


def head_in_head(
    matrices: dict[str, Array],
    positions: Array | None,
    label: str,
    axes: Any,
    show: bool,
) -> Any:
    """Draw at each of some electrodes a small head with its links (Nolte 2004)."""
    xy = flatten(positions)
    seeds = _spread_out(xy, _MOST_SEEDS)
    radius = 0.16
    centres = _pushed_apart(0.83 * xy[seeds] / np.hypot(*xy[seeds].T).max(), radius)
    pixels = np.stack(np.meshgrid(*[np.linspace(-1, 1, 28)] * 2), axis=-1)
    axes = panels(axes, len(matrices), (3.3, 3.3))
    scale = colour_scale([matrix[seeds] for matrix in matrices.values()])
    look = {"cmap": scale.cmap, "norm": scale.norm, "origin": "lower"}
    for ax, (title, matrix) in zip(axes, matrices.items(), strict=True):
        for seed, (x, y) in zip(seeds, centres, strict=True):
            image = np.full(pixels.shape[:2], np.nan)
            known = np.isfinite(matrix[seed])
            if known.any():
                surface = RBFInterpolator(
                    xy[known], matrix[seed, known], kernel="linear", smoothing=1e-6
                )
                image = surface(pixels.reshape(-1, 2)).reshape(image.shape)
            rim = ax.add_patch(Circle((x, y), radius, fill=False, linewidth=0.5))
            extent = (x - radius, x + radius, y - radius, y + radius)
            ax.imshow(image, extent=extent, **look).set_clip_path(rim)
        ax.plot(*(centres + radius * xy[seeds]).T, "k.", markersize=3)
        _outline(ax, shown(title))
    colour_bar(scale, axes, label)
    return finish(axes, show)


def _spread_out(xy: Array, count: int) -> list[int]:
    """Choose the vertex, then always the electrode furthest from those chosen."""
    chosen = [int(np.hypot(*xy.T).argmin())]
    while len(chosen) < min(count, len(xy)):
        chosen.append(int(cdist(xy, xy[chosen]).min(axis=1).argmax()))
    return chosen


def _pushed_apart(centres: Array, radius: float) -> Array:
    """Move small heads until they neither overlap nor leave the large one."""
    for _ in range(200):
        if pdist(centres).min() >= 2 * radius:
            break
        offsets = centres[:, None] - centres
        distances = np.linalg.norm(offsets, axis=-1, keepdims=True) + 1e-9
        overlaps = np.maximum(2.05 * radius - distances, 0)
        centres = centres + 0.3 * (overlaps * offsets / distances).sum(axis=1)
        centres /= np.maximum(1, np.hypot(*centres.T) / (1 - radius))[:, None]
    return centres


def graphs(
    pairs: dict[str, tuple[Array, Array, Array]],
    positions: Array | None,
    order: list[str],
    against_truth: bool,
    axes: Any,
    show: bool,
) -> Any:
    """Draw each (nodes, graph, baseline graph), marking how their links differ."""
    axes = panels(axes, len(pairs), (3.2, 4.4))
    every = flatten(positions)
    chosen = _spread_out(every, _MOST_SEEDS if len(every) > _MOST_NODES else len(every))
    words = ["In both", "Only here", f"Only under {named(order[0])}"]
    words[1:] = ["Spurious", "Lost"] if against_truth else words[1:]
    for ax, (label, (nodes, graph, base)) in zip(axes, pairs.items(), strict=True):
        xy = every[nodes]
        is_base = label == order[0]
        kinds = np.tril([graph * (base > 0), graph * (base == 0), base * (graph == 0)])
        # The same evenly spread electrodes in every panel stand for a dense cap.
        drawn = np.isin(np.flatnonzero(nodes), chosen)
        looks: list[dict[str, Any]] = [
            style(label, order) if is_base else {"color": "0.78"},
            {**style(label, order), "linestyle": "-"},
            {**style(order[0], order), "linestyle": ":", "alpha": 0.6},
        ]
        for look, each in zip(looks, kinds, strict=True):
            ends = np.argwhere(each * drawn * drawn[:, None])
            ax.add_collection(LineCollection(xy[ends], linewidth=1.1, **look))
        ax.scatter(*xy.T, s=np.where(drawn, 12, 1), color="0.3", zorder=3)
        _outline(ax, shown(label))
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
    return finish(axes, show)
