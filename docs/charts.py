"""Validation's charts, drawn from its tables so that they cannot disagree."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

DOCS = Path(__file__).parent
COLOURS = {
    "mne_rest": "#000000",
    '`prior="robust"`': "#CC79A7",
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
            ax.barh(y, values[tool], 0.19, color=COLOURS[tool], label=label)
            if values[tool] > LIMIT:
                ax.text(LIMIT, y, f" {values[tool]:.0f}", va="center", size=8)
    ax.set_yticks(range(len(groups)), groups)
    ax.set(xlim=(0, LIMIT), xlabel="Relative error (%)", title=title)
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, frameon=False)


def draw(target):
    figure = Figure(figsize=(9.5, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    noisy = {k.split(",")[0]: v for k, v in table("accuracy").items() if "SNR" in k}
    bars(left, "Simulated, with sensor noise", noisy)
    real = table("real")
    columns = {
        "Real nets,\nagainst the whole net": "Dense, mean",
        "Real, uncleaned:\n19 against 64": "19 against 64",
        "Simulated,\none broken electrode": "One broken",
    }
    groups = {k: {tool: real[tool][c] for tool in real} for k, c in columns.items()}
    bars(right, "Real recordings, and a fault", groups)
    target.parent.mkdir(exist_ok=True)
    figure.savefig(target, dpi=130)
