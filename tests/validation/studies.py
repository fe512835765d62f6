"""Read the two shared studies of many people."""

from functools import cache

import mne
import numpy as np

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
