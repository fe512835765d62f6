"""Make the labels, colours and legends that all figures share."""

from collections.abc import Iterable

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from .._messages import spell_label
from .._typing import Array

# The palette of Okabe and Ito, which stays distinct with colour blindness.
COLOURS = ("#000000", "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
_USUAL = ("REST", "average", "mastoids", "Cz")
_DASHES = ("-", "--", ":")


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
