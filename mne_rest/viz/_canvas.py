"""Make the axes, colours and legends that all figures share."""

from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from .._typing import Array, AxesLike
from ..reference.schemes._labels import spell_label

# The palette of Okabe and Ito, which stays distinct with colour blindness.
COLOURS = ("#000000", "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
_USUAL = ("REST", "average", "mastoids", "Cz")
_DASHES = ("-", "--", ":")
_MOST_COLUMNS = 5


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
    free = (
        i
        for i in [4, 5, 6, *range(4), *range(7, 99 + len(order))]
        if i not in taken.values()
    )
    others = (name for name in order if name not in taken and name != "truth")
    turn, colour = divmod(
        (taken | dict(zip(others, free, strict=False)))[label], len(COLOURS)
    )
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


def make_grid(
    axes: AxesLike, rows: int, columns: int, size: tuple[float, float]
) -> Array:
    """Return the user's axes, or those of a new figure, in shape (rows, columns)."""
    if axes is None:
        inches = (size[0] * columns + 1, size[1] * rows + 0.4)
        made = plt.subplots(
            rows, columns, figsize=inches, layout="constrained", squeeze=False
        )[1]
        for ax in made.flat:
            # A fixed place saves Matplotlib from measuring every tick label for it.
            ax.set_title("", y=1.0)
        return made
    given = np.array(axes, dtype=object).ravel()
    if len(given) != rows * columns or not all(isinstance(a, plt.Axes) for a in given):
        raise ValueError(
            f"axes must hold {rows * columns} Matplotlib axes ({rows} × {columns})."
        )
    return given.reshape(rows, columns)


def make_panels(axes: AxesLike, count: int, size: tuple[float, float]) -> Array:
    """Return the user's axes, or those of a new figure, as a flat array."""
    if axes is not None:
        return make_grid(axes, 1, count, size)[0]
    rows = -(-count // _MOST_COLUMNS)
    made = make_grid(None, rows, -(-count // rows), size).ravel()
    for unused in made[count:]:
        unused.remove()
    return made[:count]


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


def add_colour_bar(
    scale: ScalarMappable, axes: Array, label: str, **options: Any
) -> None:
    """Add one colour bar beside several axes."""
    flat = list(np.ravel(axes))
    options = {"shrink": 0.8} | options
    flat[0].figure.colorbar(scale, ax=flat, label=escape_mathtext(label), **options)


def show_figure(axes: Array, show: bool) -> Figure:
    """Return the figure of these axes, and show it if asked and possible."""
    if show and plt.get_backend().lower() != "agg":
        plt.show()
    return axes.flat[0].figure
