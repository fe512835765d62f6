"""Validation's charts, drawn from its tables so that they cannot disagree."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

DOCS = Path(__file__).parent
COLOURS = {
    "mne_rest": "#000000",
    '`prior="auto"`': "#CC79A7",
    '`prior="eyes"`': "#009E73",
    "MATLAB toolbox": "#56B4E9",
    "Average": "#0072B2",
    "MNE's tutorial": "#D55E00",
}
LIMIT = 50  # percent


def table(name):
    """Return a table's numbers by row and column."""
    page = (DOCS / "validation.md").read_text("utf-8")
    lines = page.split(f"<!-- {name} -->")[1].split("<!-- end -->")[0].strip()
    header, _, *rows = (line.strip("| ").split(" | ") for line in lines.splitlines())
    return {
        label: dict(zip(header[1:], map(float, cells), strict=True))
        for label, *cells in rows
    }


def bars(ax, title, groups):
    for row, values in enumerate(groups.values()):
        tools = [tool for tool in COLOURS if tool in values]
        for y, tool in zip(
            row + np.linspace(-0.3, 0.3, len(tools)), tools, strict=True
        ):
            label = tool.strip("`") if row == 0 else None
            ax.barh(y, values[tool], 0.14, color=COLOURS[tool], label=label)
            if values[tool] > LIMIT:
                ax.text(LIMIT, y, f" {values[tool]:.0f}", va="center", size=8)
    ax.set_yticks(range(len(groups)), groups)
    ax.set(xlim=(0, LIMIT), xlabel="Relative error (%)", title=title)
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=2, frameon=False)


def draw(target):
    figure = Figure(figsize=(9.5, 7), layout="constrained")
    left, right = figure.subplots(1, 2)
    noisy = {k.split(",")[0]: v for k, v in table("accuracy").items() if "SNR" in k}
    bars(left, "Simulated, with sensor noise", noisy)
    bars(right, "Real nets, against the whole net", table("laboratories"))
    target.parent.mkdir(exist_ok=True)
    figure.savefig(target, dpi=130)
