"""What each reference does to the correlations of real EEG, by the scorer beside it."""

import runpy
import sys
import warnings

import pandas as pd

from .common import format_markdown


def make_tables(folder):
    sys.path.insert(0, str(folder))
    scorer = runpy.run_path(str(folder / "score_links.py"))
    rest = scorer["rest"]
    methods = {
        "MATLAB toolbox": rest(head="sphere", reg="toolbox"),
        "mne_rest": rest(),
        '`prior="auto"`': rest(prior="auto"),
    }
    with warnings.catch_warnings(action="ignore"):
        scores = scorer["score_links"](sorted(folder.glob("*dense/*.npz")), methods)
    columns = ["Laboratories", "Error of r", "Off by over 0.2 (%)", "Wrong sign (%)"]
    rows = {
        name[0].upper() + name[1:] if name.isalpha() else name: [
            pattern.format(value)
            for pattern, value in zip(
                ("{}", "{:.2f}", "{:.0f}", "{:.0f}"), row, strict=True
            )
        ]
        for name, row in scores.items()
    }
    table = pd.DataFrame(rows, columns).T.rename_axis("Reference")
    return {"links": format_markdown(table, "{}")}
