"""The accuracy against other tools, from the scorer beside the realistic heads."""

import runpy

import pandas as pd

from mne_rest import set_rest_reference

from .common import format_markdown

TITLES = {
    "default": "mne_rest",
    "eyes": '`prior="eyes"`',
    "sphere": "mne_rest, sphere",
    "toolbox": "MATLAB toolbox",
    "average": "Average",
    "mne-tutorial": "MNE's tutorial",
}


def make_tables(folder):
    scorer = runpy.run_path(str(folder / "score.py"))
    methods = {
        "default": set_rest_reference,
        "eyes": lambda raw: set_rest_reference(raw, prior="eyes"),
        "sphere": lambda raw: set_rest_reference(raw, "sphere"),
        "mne-tutorial": scorer["mne_tutorial"],
    }
    errors = pd.Series(scorer["score"](sorted(folder.glob("heads/*.npz")), methods))
    cells = errors.unstack(0, sort=False)[list(TITLES)].rename(columns=TITLES)
    table = cells.groupby(level=[2, 1], sort=False).mean()
    table = table.rename(index={"snr10": "SNR 10"}).rename_axis(["Cap", "noise"])
    table.loc[("**All caps**", "**both**"), :] = cells.mean()
    return {"accuracy": format_markdown(table, "{:.1f}")}
