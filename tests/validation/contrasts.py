"""Count the outcomes of contrasts between random parts of one person's recording."""

import warnings
from functools import cache

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from mne_rest import compare_contrast
from mne_rest.compare.contrast._outcome import choose_outcome
from mne_rest.measures._graphs import GRAPH_MEASURES

from .common import format_markdown
from helpers import get_shared_path

TRIAL_CHANNELS = "FPz F3 Fz F4 FC5 FC6 T7 C3 C4 Cz T8 P7 P3 Pz P4 P8 O1 O2 Oz"
REFERENCES = ["average", "Cz"]
OUTCOMES = ["holds", "depends", "inconclusive"]


@cache
def read_epochs(name):
    """Return 2 s epochs of a resting recording, or the trials of EEGLAB's sample."""
    if name == "trials":
        path = get_shared_path("recordings/eeglab_data_epochs_ica.set")
        return mne.read_epochs_eeglab(path).pick(TRIAL_CHANNELS.split()).crop(-1, 0.99)
    raw = mne.io.read_raw(get_shared_path(f"recordings/{name}.edf"), preload=True)
    raw.pick(raw.ch_names[:19]).resample(125)
    return mne.make_fixed_length_epochs(raw, 2.0, preload=True)


def split_at_random(epochs, counts, rng):
    order = rng.permutation(len(epochs))
    a, b = order[: counts[0]], order[counts[0] : sum(counts)]
    return epochs[np.sort(a)], epochs[np.sort(b)]


def split_in_time(epochs, counts, rng):
    """Return two consecutive stretches, between which the EEG may really change."""
    first = rng.integers(len(epochs) - sum(counts) + 1)
    middle = first + counts[0]
    return epochs[first:middle], epochs[middle : middle + counts[1]]


def add_lagged_source(epochs, rng, amplitude=2.2e-6):
    """Add alpha activity that reaches the electrodes with different phases."""
    sine, cosine = np.random.default_rng(0).normal(size=(2, len(epochs.ch_names), 1))
    data = epochs.get_data(copy=False)
    for frequency in (9, 10.5, 12):
        start = rng.uniform(0, 2 * np.pi, (len(epochs), 1, 1))
        phase = 2 * np.pi * frequency * epochs.times + start
        data += amplitude * (sine * np.sin(phase) + cosine * np.cos(phase))


def run_once(method, counts, design, seed):
    """Return what one contrast finds, overall, among graph measures and locally."""
    rng = np.random.default_rng(seed)
    sources = ["trials"] if method is None else ["rest-19ch", "rest-30ch", "trials"]
    if design in ("planted", "consecutive"):
        sources = sources[: 1 if design == "planted" else 2]
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        epochs = read_epochs(sources[seed % len(sources)])
        split = split_in_time if design == "consecutive" else split_at_random
        a, b = split(epochs, counts, rng)
        if design == "planted":
            add_lagged_source(a, rng)
        contrast = compare_contrast(a, b, REFERENCES, method=method, seed=seed)
    found = {name.capitalize(): contrast.outcome == name for name in OUTCOMES}
    table = contrast.to_data_frame("effect")
    rows = table.pivot(index=["quantity", "reference"], columns="measure").value
    graphs = {
        choose_outcome(
            (own.significant * np.sign(own.difference)).values, own.interaction_p
        )
        for name, own in rows.groupby("quantity")
        if name in GRAPH_MEASURES
    }
    for name in OUTCOMES[:2]:
        found[f"A graph measure {name}"] = name in graphs if graphs else np.nan
    found["Any link or electrode"] = np.nanmin(contrast.p_values["rest"]) < 0.05
    return found


def count_outcomes(method, counts, design, repeats, n_jobs=1):
    """Return the percentage of runs with each finding."""
    runs = Parallel(n_jobs)(
        delayed(run_once)(method, counts, design, seed) for seed in range(repeats)
    )
    return 100 * pd.DataFrame(runs).astype(float).mean()


CASES = [
    ("coh", (30, 30), "random"),
    ("wpli", (60, 15), "random"),
    ("imcoh", (60, 15), "random"),
    ("power", (60, 15), "random"),
    (None, (60, 15), "random"),
    ("wpli", (30, 30), "consecutive"),
    ("wpli", (30, 30), "planted"),
]


def make_tables(repeats=100):
    rows = {}
    for method, counts, design in CASES:
        name = f"{design.capitalize()}: {method or 'ERPs'}, {counts[0]} and {counts[1]}"
        rows[name] = count_outcomes(method, counts, design, repeats, n_jobs=2)
        print(name, rows[name].round().tolist(), flush=True)
    table = pd.DataFrame(rows).T.rename_axis("Design, method and epochs")
    return {"contrasts": format_markdown(table, "{:.0f}")}
