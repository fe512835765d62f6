"""What each reference does to the correlations of real EEG, by the scorer beside it."""

import runpy
import sys
import warnings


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
    header = "Laboratories | Error of r | Off by over 0.2 (%) | Wrong sign (%)"
    lines = [f"| Reference | {header} |", "| --- | ---: | ---: | ---: | ---: |"]
    for name, row in scores.items():
        label = name.capitalize() if name.isalpha() else name
        lines.append("| {} | {} | {:.2f} | {:.0f} | {:.0f} |".format(label, *row))
    return {"links": "\n".join(lines)}
