"""Draw matrices, curves, bars and intervals."""

from typing import Any, TypeAlias

import numpy as np
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullLocator

from .._messages import spell_label
from .._typing import Array, AxesLike
from ._canvas import (
    Margins,
    add_colour_bar,
    add_legend,
    escape_mathtext,
    format_label,
    get_line_style,
    make_chart_margins,
    make_colour_scale,
    make_grid,
    make_panels,
    measure_text,
    shade_window,
    show_figure,
    wrap_label,
)

Curves: TypeAlias = dict[str, tuple[Array, Array]]
_MOST_TICKS = 22
_MOST_ROWS = 34  # of an image over time, whose panel is higher
_ROW_HEIGHT = 0.1  # inches, which a channel's name needs
_TICK_SIZE = 6  # points, for channels' names


def _set_channel_ticks(
    axis: Axis, names: list[str], ticks: Array | None = None, **options: Any
) -> None:
    """Name some channels on an axis, by default as many as stay legible."""
    if ticks is None:
        ticks = np.arange(0, len(names), -(-len(names) // _MOST_TICKS))
    labels = [escape_mathtext(names[i]) for i in ticks]
    axis.set_ticks(ticks, labels, fontsize=_TICK_SIZE, **options)


def _set_plain_log_ticks(axis: Axis, multiples: tuple[int, ...]) -> None:
    """Mark these multiples of each power of ten, as plain numbers."""
    axis.set_major_locator(LogLocator(subs=multiples))
    axis.set(major_formatter="{x:g}", minor_locator=NullLocator())


def _choose_named_rows(is_marked: Array) -> Array:
    """Return all the marked rows, and evenly spaced others where there is room."""
    step = -(-len(is_marked) // _MOST_ROWS)
    marked = np.flatnonzero(is_marked)
    even = np.arange(0, len(is_marked), step)
    has_room = (np.abs(even[:, None] - marked) >= step).all(axis=1)
    return np.union1d(marked, even[has_room])


def draw_matrices(
    values: dict[str, tuple[list[str], Array]],
    differences: dict[str, Array],
    label: str,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw each reference's matrix, and below it its difference from the first.

    ``values`` holds the channel names and the square matrix for each reference's label.
    """
    every_name = (name for names, _ in values.values() for name in names)
    margin = 0.2 + measure_text(every_name, _TICK_SIZE)
    axes = make_grid(axes, 2, len(values), (2.5, 2.4), Margins(margin, margin))
    scales = [
        make_colour_scale(matrix for _, matrix in values.values()),
        make_colour_scale([0, *differences.values()], signed=True),
    ]
    baseline = next(iter(values))
    # Tick labels are slow to draw, so panels with the same channels share them.
    named: list[str] = []
    for column, (title, (names, matrix)) in zip(axes.T, values.items(), strict=True):
        minus = f"{spell_label(title)} − {spell_label(baseline)}"
        images = {spell_label(title): matrix, minus: differences.get(title)}
        for row, (heading, image) in enumerate(images.items()):
            ax = column[row]
            scale = scales[row]
            if image is None:
                ax.set_axis_off()
                continue
            ax.imshow(image, cmap=scale.cmap, norm=scale.norm, interpolation="nearest")
            ax.set_title(escape_mathtext(heading))
            ax.set(xticks=[], yticks=[])
            if names != named:
                _set_channel_ticks(ax.xaxis, names, rotation=90)
                _set_channel_ticks(ax.yaxis, names)
            named = names
    add_colour_bar(scales[0], axes[0], label)
    add_colour_bar(scales[1], axes[1], "Difference")
    return show_figure(axes, show)


def _make_curve_panels(axes: AxesLike, count: int, order: list[str]) -> Array:
    """Return axes for curves, with room for a y label and the references' legend."""
    left = measure_text(["−0.00025"]) + 0.5
    margins = make_chart_margins(left, map(format_label, order))
    return make_panels(axes, count, (6.2, 3.0) if count == 1 else (3.1, 2.9), margins)


def draw_curves(
    charts: dict[str, Curves],
    order: list[str],
    x_label: str,
    axes: AxesLike,
    show: bool,
    log: bool = False,
    window: Array | None = None,
) -> Figure:
    """Draw one chart per y-axis label, with a curve (x, y) for each reference.

    ``order`` lists all references, and decides their colours. ``window`` gives the
    limits of a shaded span, and adds a line at zero.
    """
    axes = _make_curve_panels(axes, len(charts), order)
    for ax, (y_label, lines) in zip(axes, charts.items(), strict=True):
        for label, (x, y) in lines.items():
            marker = "o" if len(x) < 15 else ""
            style = get_line_style(label, order)
            ax.plot(x, y, marker=marker, markersize=3, lw=1.3, **style)
        if window is not None:
            shade_window(ax, window)
        ax.set(xlabel=x_label, ylabel=wrap_label(y_label, 3.3))
        if log:
            ax.set_yscale("log")
            low, high = ax.get_ylim()
            _set_plain_log_ticks(ax.yaxis, (1, 2, 5) if high < 100 * low else (1,))
        ax.spines[["top", "right"]].set_visible(False)
    drawn = [label for label in order if any(label in c for c in charts.values())]
    add_legend(axes[-1], drawn, order)
    return show_figure(axes, show)


def draw_periodograms(
    charts: dict[str, Curves], order: list[str], axes: AxesLike, show: bool
) -> Figure:
    """Draw curves over periods in seconds, on a logarithmic axis in a fitting unit."""
    longest = max(x.max() for lines in charts.values() for x, _ in lines.values())
    unit, size = ("h", 3600) if longest > 4 * 3600 else ("s", 1)
    charts = {
        title: {label: (x / size, y) for label, (x, y) in lines.items()}
        for title, lines in charts.items()
    }
    axes = _make_curve_panels(axes, len(charts), order)
    for ax in axes:
        ax.set_xscale("log")
        _set_plain_log_ticks(ax.xaxis, (1, 2, 5))
    return draw_curves(charts, order, f"Period ({unit})", axes, show)


def draw_region_errors(
    errors: dict[str, Array],
    sensitivity: dict[str, float],
    label: str,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw a row per region: each reference's error, and the cap's sensitivity."""
    axes = make_panels(axes, 2, (4.2, 1.0 + 0.28 * len(sensitivity)))
    rows = range(len(sensitivity))
    for name, values in errors.items():
        colour = get_line_style(name, list(errors))["color"]
        axes[0].plot(values, rows, "o", color=colour, alpha=0.8)
    axes[1].barh(rows, list(sensitivity.values()), 0.6, color="0.6")
    for ax, x_label in zip(axes, (label, "Sensitivity (V per A·m)"), strict=True):
        ax.set_yticks(rows, [escape_mathtext(name) for name in sensitivity])
        ax.tick_params(labelleft=ax is axes[0])
        ax.set(xlabel=x_label, xlim=0, ylim=(len(rows) - 0.4, -0.6))
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].grid(axis="y", color="0.92")
    add_legend(axes[1], list(errors), list(errors))
    return show_figure(axes, show)


def draw_bars(
    charts: dict[str, dict[str, Array]], order: list[str], axes: AxesLike, show: bool
) -> Figure:
    """Draw one chart per measure, with a bar per reference and a dot per recording."""
    drawn = [label for label in order if any(label in c for c in charts.values())]
    margins = make_chart_margins(0.3 + measure_text(map(format_label, drawn)))
    if len(charts) <= 5:  # They are in one row, and share the first one's labels.
        margins = margins._replace(gap=0.25)
    width = max(2.3, measure_text(charts))
    axes = make_panels(axes, len(charts), (width, 0.6 + 0.35 * len(drawn)), margins)
    for ax, (x_label, values) in zip(axes, charts.items(), strict=True):
        for label, each in values.items():
            row = drawn.index(label)
            colour = get_line_style(label, order)["color"]
            ax.barh(row, each.mean(), color=colour, height=0.7)
            if len(each) > 1:
                ax.plot(each, np.full(len(each), row), "o", ms=4, mfc="w", mec="k")
        ax.set_yticks(range(len(drawn)), [format_label(label) for label in drawn])
        ax.set(xlabel=escape_mathtext(x_label), ylim=(len(drawn) - 0.4, -0.6))
        ax.tick_params(labelleft=ax is axes[0] or len(charts) > 5)
        ax.spines[["top", "right"]].set_visible(False)
    return show_figure(axes, show)


def draw_masked_images(
    images: dict[str, tuple[list[str], Array, Array]],
    times: Array | None,
    label: str,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw each reference's (names, values, mask), faded where the mask is False.

    Rows are channels. Columns are ``times`` in seconds, or channels if that is None.
    """
    height = 3.4
    named: dict[str, Array] = {}
    for title, (names, _, mask) in images.items() if times is not None else ():
        named[title] = _choose_named_rows(np.asarray(mask.any(axis=1)))
        closest = np.diff(named[title]).min(initial=len(names))
        height = max(height, 0.6 + _ROW_HEIGHT * len(names) / closest)
    axes = make_panels(axes, len(images), (3.0, height))
    scale = make_colour_scale([values for _, values, _ in images.values()], signed=True)
    for ax, (title, (names, values, mask)) in zip(axes, images.items(), strict=True):
        look: dict[str, Any] = {"interpolation": "nearest"}
        if times is None:
            _set_channel_ticks(ax.xaxis, names, rotation=90)
            _set_channel_ticks(ax.yaxis, names)
        else:
            _set_channel_ticks(ax.yaxis, names, named[title])
            half = np.diff(times).mean() / 2 if len(times) > 1 else 0.001
            extent = (times[0] - half, times[-1] + half, len(names) - 0.5, -0.5)
            look |= {"aspect": "auto", "extent": extent}
            ax.set_xlabel("Time (s)")
        ax.imshow(values, cmap=scale.cmap, norm=scale.norm, **look)
        veil = ListedColormap([(1, 1, 1, 0.75), (1, 1, 1, 0)])
        ax.imshow(mask, cmap=veil, vmin=0, vmax=1, **look)
        ax.set_title(format_label(title))
    add_colour_bar(scale, axes, label)
    return show_figure(axes, show)


def draw_source_maps(
    maps: dict[str, Array], positions: Array, label: str, axes: AxesLike, show: bool
) -> Figure:
    """Draw values at sources, seen from above and from the left."""
    axes = make_grid(axes, 2, len(maps), (2.3, 2.3))
    scale = make_colour_scale([np.percentile(list(maps.values()), 98)])
    x, y, z = positions.T
    views = {"From above": (x, y, z), "From the left": (-y, z, -x)}
    for row, (view, (across, up, nearness)) in zip(axes, views.items(), strict=True):
        order = np.argsort(nearness)
        for ax, values in zip(row, maps.values(), strict=True):
            ax.scatter(across[order], up[order], 22, scale.to_rgba(values[order]), lw=0)
            ax.set(aspect="equal", xticks=[], yticks=[], frame_on=False)
        row[0].set_ylabel(view)
    for ax, title in zip(axes[0], maps, strict=True):
        ax.set_title(format_label(title))
    add_colour_bar(scale, axes, label, extend="max")
    return show_figure(axes, show)


def draw_forest_plot(
    rows: dict[str, dict[str, Array]],
    order: list[str],
    label: str,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw each row's (value, low, high, is significant) for every reference."""
    axes = make_panels(axes, 1, (6.5, 0.9 + len(rows) * (0.15 + 0.13 * len(order))))
    ax = axes[0]
    for row, values in enumerate(rows.values()):
        ax.axhspan(row - 0.5, row + 0.5, color="0.95" if row % 2 else "none", lw=0)
        for name, (value, low, high, is_significant) in values.items():
            y = row + 0.8 * ((order.index(name) + 0.5) / len(order) - 0.5)
            colour = get_line_style(name, order)["color"]
            if np.isfinite(high - low):
                ax.plot([low, high], [y, y], color=colour)
            ax.plot(
                value, y, "o", color=colour, mfc=colour if is_significant else "w", ms=5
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
    groups: dict[str, tuple[dict[str, tuple[float, float]], float]],
    order: list[str],
    label: str,
    show: bool,
) -> Figure:
    """Draw each band's (whole, systematic) distances, and its sampling error.

    The bands lie below each other, so that the figure can be read on a phone.
    """
    rows = [(band, name) for band, (bars, _) in groups.items() for name in bars]
    whole, systematic = np.transpose([groups[band][0][name] for band, name in rows])
    names = [wrap_label(f"{band}: {spell_label(name)}", 2.0) for band, name in rows]
    y = np.arange(len(rows)) + 0.5 * np.array([list(groups).index(b) for b, _ in rows])
    margins = make_chart_margins(0.3 + measure_text(names))._replace(top=0.8)
    axes = make_panels(None, 1, (3.0, 0.6 + 0.32 * y[-1]), margins)
    ax = axes[0]
    colours = [get_line_style(name, order)["color"] for _, name in rows]
    ax.barh(y, whole, 0.7, color=colours, alpha=0.3)
    ax.barh(y, systematic, 0.7, color=colours)
    for band, (bars, noise) in groups.items():
        if bars:
            own = y[[each == band for each, _ in rows]]
            ax.plot([noise, noise], [own[0] - 0.5, own[-1] + 0.5], "k--")
    ax.set_yticks(y, names)
    ax.set(xlabel=escape_mathtext(label), ylim=(y[-1] + 0.6, -0.6), xlim=0)
    ax.spines[["top", "right"]].set_visible(False)
    keys = {"Whole distance": Patch(color="0.3", alpha=0.3)}
    if systematic.any():
        keys["Systematic part"] = Patch(color="0.3")
    if np.isfinite([noise for _, noise in groups.values()]).any():
        keys["Sampling error"] = Line2D([], [], color="k", linestyle="--")
    ax.legend(
        keys.values(), keys, loc="lower left", bbox_to_anchor=(0, 1), frameon=False
    )
    return show_figure(axes, show)
