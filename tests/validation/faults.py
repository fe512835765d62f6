"""Faults and passing artefacts in real recordings, by the scorer beside them."""

import runpy
import warnings
from contextlib import suppress

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pyprep import NoisyChannels

from mne_rest import make_rest_reference

from .common import format_markdown


def scale(run, gain):
    run.x[run.spoil()] *= gain


def unplug(run):
    run.x[run.spoil()] = run.noise(run.draw(0.003, 0.03), 0, 60)


FURTHER_ROWS = {
    "Inverted": (lambda run: scale(run, -1), "raw"),
    "Inverted, Evoked": (lambda run: scale(run, -1), "evoked"),
    "Three times the gain": (lambda run: scale(run, 3), "raw"),
    "One unplugged": (unplug, "raw"),
}
# Other people and files, without the electrodes that are faulty in them
UNSEEN = (
    {"S003R01": ["C4", "CP6"], "S004R01": ["FT8", "AF8", "P7"]},
    list(range(1, 36, 2)),
    [15, 17, 19],
    ["rest-30ch.edf"],
)


def to_raw(inst):
    """The peers take only a Raw, so epochs are joined and an average is repeated."""
    data = np.hstack(inst.get_data().reshape(-1, *inst.get_data().shape[-2:]))
    data = np.tile(data, int(np.ceil(10 * inst.info["sfreq"] / data.shape[1])))
    raw = mne.io.RawArray(
        data, mne.create_info(inst.ch_names, inst.info["sfreq"], "eeg")
    )
    return raw.set_montage(make_rest_reference(inst.info).get_montage())


def find_by_prep(inst):
    finder = NoisyChannels(to_raw(inst), random_state=0)
    # RANSAC fails if few good channels are left, and the other tests then stand.
    with suppress(OSError, IndexError):
        finder.find_all_bads()
    return finder.get_bads()


def find_by_lof(inst):
    # With the whole of a small cap as its neighbours, no channel is an outlier.
    n_neighbors = min(20, len(inst.ch_names) // 2)
    return mne.preprocessing.find_bad_channels_lof(to_raw(inst), n_neighbors)


def score_row(folder, name, has_peers, people=None):
    """Return each method's mean error, in which a refusal counts as 100%."""
    scorer = runpy.run_path(str(folder / "score_faults.py"))
    auto = scorer["auto"]
    trouble, kind, *_ = (scorer["ROWS"] | FURTHER_ROWS)[name]
    methods = {'`prior="auto"`': auto}
    if has_peers:
        methods = {
            "No check": lambda inst: auto(inst.info),
            "pyprep": lambda inst: auto(inst.info, list(find_by_prep(inst))),
            "MNE's LOF": lambda inst: auto(inst.info, list(find_by_lof(inst))),
        } | methods
    backgrounds = scorer["load"](*people or scorer["SHARED"])[kind]
    backgrounds = backgrounds[: len(backgrounds) // 2]  # The peers are slow.
    errors = {label: np.full(len(backgrounds), 100.0) for label in methods}
    for index, inst in enumerate(backgrounds):
        run = scorer["Run"](inst, np.random.default_rng([2, index, *name.encode()]))
        trouble(run)
        for label, method in methods.items():
            with suppress(ValueError):
                errors[label][index] = run.error(method(run.make()))
    return {label: each.mean() for label, each in errors.items()}


def make_tables(folder):
    with warnings.catch_warnings():  # The scorer silences them for good.
        names = [*runpy.run_path(str(folder / "score_faults.py"))["ROWS"]]
    sound = [name for name in names if name.startswith("Sound")]
    names = [*(name for name in names if name not in sound), *FURTHER_ROWS, *sound]
    seen, unseen = (
        pd.DataFrame(
            Parallel(-1)(delayed(score_row)(folder, n, *options) for n in names), names
        )
        for options in ([True], [False, UNSEEN])
    )
    seen["The same, other people"] = unseen
    return {"diagnosis": format_markdown(seen.rename_axis("Trouble"), "{:.1f}")}
