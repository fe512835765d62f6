"""Real dense nets, uncleaned recordings and uneven noise, by the scorer beside them."""

import runpy
import sys
import warnings

import numpy as np
import pandas as pd

from .common import format_markdown

COLUMNS = [
    "Dense 19",
    "Dense 32",
    "Dense 64",
    "19 against 64",
    "Even noise",
    "One broken",
]


def make_tables(folder):
    sys.path.insert(0, str(folder))
    scorer = runpy.run_path(str(folder / "score_real.py"))
    rest = scorer["rest"]
    methods = {
        "Average": lambda raw: np.full(len(raw.ch_names), 1 / len(raw.ch_names)),
        "MATLAB toolbox": rest(head="sphere", reg="toolbox"),
        "mne_rest": rest(),
        '`prior="adaptive"`': rest(prior="adaptive"),
        '`prior="robust"`': rest(prior="robust"),
    }
    files = [sorted(folder.glob(f"{kind}/*.npz")) for kind in ("dense", "heads")]
    with warnings.catch_warnings(action="ignore"):
        rows = {label: scorer["score"](each, *files) for label, each in methods.items()}
    table = pd.DataFrame(rows).T.set_axis(COLUMNS, axis=1).rename_axis("Reference")
    table.insert(3, "Dense, mean", table.iloc[:, :3].mean(axis=1))
    return {"real": format_markdown(table, "{:.1f}")}
