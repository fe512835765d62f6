"""Real dense nets, uncleaned recordings and uneven noise, by the scorer beside them."""

import runpy
import sys
import warnings

import mne
import numpy as np
import pandas as pd

from .common import format_markdown

TRUTHS = {"default": "mne_rest", "toolbox": "MATLAB toolbox"}
SIZES = (19, 32, 64)


def load_scorer(folder):
    """Return the scorer's names, and the methods that are scored."""
    sys.path.insert(0, str(folder))
    scorer = runpy.run_path(str(folder / "score_real.py"))
    rest = scorer["rest"]
    return scorer, {
        "Average": lambda raw: np.full(len(raw.ch_names), 1 / len(raw.ch_names)),
        "MATLAB toolbox": rest(head="sphere", reg="toolbox"),
        "mne_rest": rest(),
        '`prior="auto"`': rest(prior="auto"),
        '`prior="eyes"`': rest(prior="eyes"),
        '`prior="robust"`': rest(prior="robust"),
        '`prior="adaptive"`': rest(prior="adaptive"),
    }


def score_nets(folder, scorer, methods):
    """Return the errors by laboratory, truth and cap, with a column for each method."""

    def make_raw(net, rows):
        places = {f"ch{i}": net["positions"][i].astype(float) for i in rows}
        info = mne.create_info(list(places), 100.0, "eeg")
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        return scorer["raw_with"](net["covariance"][np.ix_(rows, rows)], info)

    errors = {}
    for path in sorted(folder.glob("*dense/*.npz")):
        net = dict(np.load(path))
        net["covariance"] = net["covariance"].astype(float)
        truths = {"default": net["whole_net"], "toolbox": net.get("whole_net_toolbox")}
        if truths["toolbox"] is None:
            whole = make_raw(net, range(len(net["positions"])))
            truths["toolbox"] = methods["MATLAB toolbox"](whole)
        for size in SIZES:
            rows = net[f"cap{size}"]
            weights = {k: method(make_raw(net, rows)) for k, method in methods.items()}
            for truth, whole in truths.items():
                errors[path.stem.split("-")[0], truth, size, path.stem] = {
                    k: scorer["against_whole"](w, rows, whole, net["covariance"])
                    for k, w in weights.items()
                }
    return pd.DataFrame(errors).T.groupby(level=[0, 1, 2]).mean()


def make_tables(folder):
    scorer, methods = load_scorer(folder)
    heads = sorted(folder.glob("heads/*.npz"))
    with warnings.catch_warnings(action="ignore"):
        nets = score_nets(folder, scorer, methods)
        faults = {
            label: scorer["uncleaned"](each) | scorer["simulated"](each, heads)
            for label, each in methods.items()
        }
    by_truth = nets.groupby(level=1).mean().rename(lambda k: f"The {k}'s truth")
    by_size = nets.groupby(level=2).mean().rename(lambda n: f"{n} electrodes")
    summary = pd.concat([by_size, by_truth, nets.mean().to_frame("**All**").T])
    spread = nets.quantile([0.05, 0.95]).rename(lambda q: f"{100 * q:.0f}th percentile")
    summary = pd.concat([summary, spread])
    laboratories = nets.groupby(level=0).mean().rename_axis("Laboratory")
    titles = [
        "Uncleaned, 19 against 64",
        "Simulated, even noise",
        "Simulated, one broken",
    ]
    faults = pd.DataFrame(faults).set_axis(titles).rename_axis("Test")
    return {
        "real": format_markdown(summary.rename_axis("Mean over"), "{:.1f}"),
        "laboratories": format_markdown(laboratories, "{:.1f}"),
        "faults": format_markdown(faults, "{:.1f}"),
    }
