"""Count the false findings of contrasts between real people, in random groups."""

import warnings
from functools import cache

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from mne_rest import compare_contrast

from .common import format_markdown
from helpers import get_shared_path


@cache
def read_n400():
    """Return each condition's list of 26 Evoked."""
    study = dict(np.load(get_shared_path("recordings/studies/n400.npz")))
    info = mne.create_info(study["names"].tolist(), float(study["sfreq"]), "eeg")
    return [
        [mne.EvokedArray(x * study["volts"], info, float(study["tmin"])) for x in each]
        for each in study["data"]
    ]


@cache
def read_eegmat(condition):
    """Return a Raw for each of 36 people, at "rest" or in the "task"."""
    with np.load(get_shared_path("recordings/studies/eegmat.npz")) as study:
        info = mne.create_info(study["names"].tolist(), float(study["sfreq"]), "eeg")
        data = [study[f"{condition}{i}"] * study["volts"] for i in range(36)]
    return [mne.io.RawArray(each, info) for each in data]


@cache
def read_resting_epochs():
    every = [mne.make_fixed_length_epochs(x, 1.0, True) for x in read_eegmat("rest")]
    return [epochs for epochs in every if len(epochs) >= 75]


def draw_epochs(people, counts, rng):
    """Return two groups, or one group's two conditions, of epochs drawn at random."""
    everyone = read_resting_epochs()
    order = rng.permutation(len(everyone))
    groups = [order[: people[0]], order[: people[0]]]
    if len(people) == 2:
        groups[1] = order[people[0] : sum(people)]
    drawn = {i: rng.permutation(len(everyone[i])) for i in order}
    parts = [slice(counts[0]), slice(-counts[1], None)]
    return [
        [everyone[i][np.sort(drawn[i][part])] for i in group]
        for group, part in zip(groups, parts, strict=True)
    ]


def draw_erps(people, rng):
    """Return two groups in one condition, or two conditions swapped at random."""
    control, violation = read_n400()[:2]
    order = rng.permutation(26)
    if len(people) == 2:
        return [[violation[i] for i in x] for x in np.split(order, [people[0]])]
    pairs = [[control[i], violation[i]][:: rng.choice([1, -1])] for i in order]
    return list(zip(*pairs[: people[0]], strict=True))


def run_once(method, people, counts, seed):
    """Return whether REST's overall test, and any single one, is significant."""
    rng = np.random.default_rng(seed)
    options = {"paired": len(people) == 1, "seed": seed, "n_permutations": 400}
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        if method is None:
            a, b = draw_erps(people, rng)
            contrast = compare_contrast(a, b, ["rest"], tmin=0.4, tmax=0.6, **options)
            single = contrast.to_data_frame("channel").query("measure == 'amplitude_p'")
            return contrast.global_p < 0.05, single.value.min() < 0.05
        a, b = draw_epochs(people, counts, rng)
        contrast = compare_contrast(
            a, b, ["rest"], method=method, bands=(20, 25), **options
        )
    return contrast.outcome == "holds", np.nanmin(contrast.p_values["rest"]) < 0.05


CASES = [
    ("wpli", (12, 12), (15, 15)),
    ("wpli", (12, 12), (60, 15)),
    ("wpli", (18, 6), (60, 15)),
    ("wpli", (6, 18), (60, 15)),
    ("wpli", (12,), (60, 15)),
    ("coh", (18, 6), (60, 15)),
    ("power", (12,), (60, 15)),
    (None, (16,), None),
    (None, (18, 8), None),
]


def make_tables(repeats=300):
    rows = {}
    for method, people, counts in CASES:
        name = " and ".join(map(str, people)) + (" paired" if len(people) == 1 else "")
        name = f"{method or 'ERPs'}, {name}" + (
            ", {} and {}".format(*counts) if counts else ""
        )
        runs = Parallel(2)(
            delayed(run_once)(method, people, counts, seed) for seed in range(repeats)
        )
        rows[name] = 100 * np.mean(runs, axis=0)
        print(name, rows[name].round(1), flush=True)
    table = pd.DataFrame(rows, ["Overall test", "Any link or electrode"]).T
    return {
        "studies": format_markdown(
            table.rename_axis("Method, people, epochs"), "{:.1f}"
        )
    }
