"""compare_references against calling mne-connectivity for each reference.

python tests/benchmarks/connectivity_speed.py
"""

import json

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from rest_speed import extra_bytes, seconds

import mne_rest

REFERENCES = ["rest", "average", ["B10", "D32"], "A1"]


def make_epochs(n_epochs):
    names = mne.channels.make_standard_montage("biosemi128").ch_names
    info = mne.create_info(names, 250.0, "eeg").set_montage("biosemi128")
    return mne.EpochsArray(
        np.random.default_rng(0).normal(size=(n_epochs, 128, 500)), info
    )


def compare(epochs, mode):
    options = {"fmin": 3, "fmax": 40, "mode": mode}
    return repr(mne_rest.compare_references(epochs, REFERENCES, **options))


def loop(epochs, mode):
    for reference in REFERENCES:
        if reference == "rest":
            data = mne_rest.set_rest_reference(epochs)
        else:
            data = epochs.copy().set_eeg_reference(reference)
        with np.errstate(invalid="ignore"):
            spectral_connectivity_epochs(
                data, method="imcoh", fmin=3, fmax=40, mode=mode
            )


def measure():
    """Return the results, as text by description."""
    epochs, results = make_epochs(300), {}
    for mode in ("fourier", "multitaper"):
        ours = seconds(lambda mode=mode: compare(epochs, mode), 3)
        theirs = seconds(lambda mode=mode: loop(epochs, mode), 1)
        results[f"Four references, 128 channels, 300 epochs, 3–40 Hz, {mode}"] = (
            f"{ours:.2f} s against {theirs:.1f} s for the loop ({theirs / ours:.1f}×)"
        )
    peaks = [
        extra_bytes(lambda each=each: compare(each, "fourier")) / 1e6
        for each in (epochs, make_epochs(1200))
    ]
    results["Its extra memory at 300 and 1200 epochs"] = "{:.0f} and {:.0f} MB".format(
        *peaks
    )
    return results


if __name__ == "__main__":
    mne.set_log_level("error")
    print(json.dumps(measure(), indent=2, ensure_ascii=False))
