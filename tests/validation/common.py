"""Caps, heads and tables that the reproductions share."""

import mne
import numpy as np

from helpers import STANDARD, TEN_TWENTY, get_cap_names

CLASSIC = {"scheme": "rest", "head": "sphere", "reg": 0}
TOOLBOX = {"scheme": "rest", "head": "sphere", "reg": "toolbox"}


def get_nested_cap(size):
    """21, 34, 74 or 128 sites of the 10-05 system, each within the next."""
    names = [
        *TEN_TWENTY,
        "TP9",
        "TP10",
        *get_cap_names("biosemi32"),
        *get_cap_names("easycap-M1"),
    ]
    names = [name for name in dict.fromkeys(names) if name in get_cap_names(STANDARD)]
    finer = [
        name for name in get_cap_names("brainproducts-RNP-BA-128") if name not in names
    ]
    finer = [name for name in finer if name in get_cap_names(STANDARD)]
    spaced = np.linspace(0, len(finer) - 1, 128 - len(names)).round().astype(int)
    return (names + [finer[i] for i in spaced])[:size]


def make_info(names, sfreq, montage=STANDARD):
    return mne.create_info(list(names), sfreq, "eeg").set_montage(montage)


def fit_sphere_model(info):
    """Yao's three shells, fitted to a cap."""
    return mne.make_sphere_model("auto", "auto", info, (0.87, 0.92, 1), (1, 0.0125, 1))


def get_measure(comparison, name):
    """One measure of a comparison with the truth, by reference."""
    table = comparison.to_data_frame()
    rows = table[(table.measure == name) & (table.reference != "truth")]
    return dict(zip(rows.reference, rows.value, strict=True))


def format_markdown(table, pattern="{:.2f}", printed=None):
    """A DataFrame as Markdown, with the printed figures in brackets."""
    lines = [[", ".join(filter(None, table.index.names)), *map(str, table.columns)]]
    lines.append(["---", *["---:"] * table.shape[1]])
    for label, row in table.iterrows():
        cells = [", ".join(map(str, label)) if isinstance(label, tuple) else str(label)]
        for column, value in row.items():
            theirs = (printed or {}).get((label, column))
            ours = "–" if np.isnan(value) else pattern.format(value)
            cells.append(f"{ours} ({theirs})" if theirs else ours)
        lines.append(cells)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
