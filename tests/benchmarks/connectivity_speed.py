"""compare_references against calling mne-connectivity for each reference.

python tests/benchmarks/connectivity_speed.py
"""

import json

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from rest_speed import measure_extra_bytes, time_job

import mne_rest

REFERENCES = ["rest", "average", ["B10", "D32"], "A1"]
JOBS = [
    ("cohy", "fourier"),
    ("plv", "fourier"),
    ("wpli", "fourier"),
    ("imcoh", "multitaper"),
    ("wpli", "multitaper"),
]


def make_epochs(n_epochs):
    names = mne.channels.make_standard_montage("biosemi128").ch_names
    info = mne.create_info(names, 250.0, "eeg").set_montage("biosemi128")
    return mne.EpochsArray(
        np.random.default_rng(0).normal(size=(n_epochs, 128, 500)), info
    )


def compare(epochs, method, mode):
    options = {"method": method, "fmin": 3, "fmax": 40, "mode": mode}
    return repr(mne_rest.compare_references(epochs, REFERENCES, **options))


def loop_over_references(epochs, method, mode):
    for reference in REFERENCES:
        if reference == "rest":
            data = mne_rest.set_rest_reference(epochs)
        else:
            data = epochs.copy().set_eeg_reference(reference)
        with np.errstate(invalid="ignore"):
            spectral_connectivity_epochs(
                data, method=method, fmin=3, fmax=40, mode=mode
            )


def time_windows():
    """Time an hour's 600 windows, against mne-connectivity in one."""
    names = mne.channels.make_standard_montage("biosemi32").ch_names[:19]
    data = np.random.default_rng(0).normal(size=(19, 3600 * 250))
    raw = mne.io.RawArray(data, mne.create_info(names, 250.0, "eeg"))
    references = ["rest", "average", "C3+O1", "Pz"]
    ours = (
        time_job(
            lambda: mne_rest.compare_references(raw, references, window=6, step=6), 3
        )
        / 600
    )
    window = mne.make_fixed_length_epochs(raw.crop(0, 6), 2.0, preload=True)
    options = {"method": "imcoh", "fmin": 8, "fmax": 13}
    theirs = 4 * time_job(lambda: spectral_connectivity_epochs(window, **options))
    times = f"{1e3 * ours:.1f} ms against {1e3 * theirs:.0f} ms"
    return f"{times} for the loop ({theirs / ours:.1f}×)"


def measure():
    """Return the results, as text by description."""
    epochs, results = make_epochs(150), {}
    for job in JOBS:
        ours = time_job(lambda job=job: compare(epochs, *job), 3)
        theirs = time_job(lambda job=job: loop_over_references(epochs, *job), 1)
        results[
            "Four references, 128 channels, 150 epochs, 3–40 Hz: {}, {}".format(*job)
        ] = f"{ours:.2f} s against {theirs:.1f} s for the loop ({theirs / ours:.1f}×)"
    peaks = [
        measure_extra_bytes(lambda n=n: compare(n, "wpli", "fourier")) / 1e6
        for n in (make_epochs(300), make_epochs(1200))
    ]
    results["Extra memory of wpli at 300 and 1200 epochs"] = (
        "{:.0f} and {:.0f} MB".format(*peaks)
    )
    results["One sliding window of 6 s, four references, 19 channels"] = time_windows()
    return results


if __name__ == "__main__":
    mne.set_log_level("error")
    print(json.dumps(measure(), indent=2, ensure_ascii=False))
