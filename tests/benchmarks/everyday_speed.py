"""The calls that people wait for, against MNE, mne-connectivity and release 0.2.0.

python tests/benchmarks/everyday_speed.py      (in a clone; Linux or macOS)
"""

import json
import os
import resource
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from rest_speed import make_tutorial_forward, measure_extra_bytes, time_job

import mne_rest

RELEASE = "f2a9f22"
ROOT = Path(__file__).absolute().parents[2]
JOBS = {
    "one": "Saving the report of one band",
    "four": "Saving the report of four bands",
    "contrast": "A contrast of wPLI, 257 channels, two minutes each",
    "connectivity": "`spectral_connectivity`, wpli, multitaper, against the release",
    "rest": "`set_rest_reference`, against the release",
}


def make_raw(montage="biosemi64", seconds=300, sfreq=500.0, seed=0):
    names = mne.channels.make_standard_montage(montage).ch_names
    info = mne.create_info(names, sfreq, "eeg").set_montage(montage)
    noise = np.random.default_rng(seed).normal(
        0, 1e-5, (len(names), round(seconds * sfreq))
    )
    return mne.io.RawArray(noise, info)


def time_named_job(name):
    """Time a job with whichever release is imported, and add the peak memory."""
    if name == "contrast":
        a, b = (make_raw("GSN-HydroCel-257", 120, 250.0, seed) for seed in (0, 1))
        seconds = time_job(lambda: mne_rest.compare_contrast(a, b, method="wpli"), 1)
    elif name == "connectivity":
        job = partial(mne_rest.spectral_connectivity, make_raw(), method="wpli")
        seconds = time_job(partial(job, fmin=8, fmax=13))
    elif name == "rest":
        seconds = time_job(make_raw().set_rest_reference, 10)
    else:
        bands = ["alpha"] if name == "one" else ["delta", "theta", "alpha", "beta"]
        comparison = mne_rest.compare_references(make_raw(), bands=bands)
        save = partial(comparison.save, "report.html", overwrite=True)
        seconds = time_job(save, 3 if name == "one" else 2)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def compare_with_release():
    results = {}
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        for name, title in JOBS.items():
            ours, theirs = (
                json.loads(
                    subprocess.check_output(
                        [sys.executable, Path(__file__).absolute(), name],
                        cwd=folder,
                        env=os.environ | {"PYTHONPATH": str(path), "MPLBACKEND": "Agg"},
                    )
                )
                for path in (ROOT, folder)
            )
            results[title] = (
                f"{ours[0]:.3g} s against {theirs[0]:.3g} s for release 0.2.0 "
                f"({theirs[0] / ours[0]:.1f}×), {ours[1] / theirs[1]:.0%} of its memory"
            )
    return results


def compare_with_mne():
    raw = make_raw()
    epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=True)
    results = {}
    for mode in ("multitaper", "fourier"):
        for method in ("imcoh", "wpli"):
            options = {"method": method, "mode": mode, "fmin": 8, "fmax": 13}
            jobs = (
                partial(mne_rest.spectral_connectivity, epochs, **options),
                partial(spectral_connectivity_epochs, epochs, **options),
            )
            ours, theirs = time_job(jobs[0]), time_job(jobs[1], 2)
            results[f"`spectral_connectivity`, {method}, {mode}"] = (
                f"{ours:.3f} s against {theirs:.2f} s for mne-connectivity "
                f"({theirs / ours:.1f}×), "
                f"{measure_extra_bytes(jobs[0]) / 1e6:.0f} MB of extra memory"
            )
    forward = make_tutorial_forward(raw)
    ours = time_job(raw.set_rest_reference, 10)
    theirs = time_job(lambda: raw.set_eeg_reference("REST", forward=forward))
    results["`set_rest_reference`"] = (
        f"{ours:.3f} s against {theirs:.2f} s for MNE's REST ({theirs / ours:.1f}×)"
    )
    return results


if __name__ == "__main__":
    mne.set_log_level("error")
    if sys.argv[1:]:
        print(json.dumps(time_named_job(sys.argv[1])))
    else:
        # A new process counts its parent's memory, so those go first.
        results = compare_with_release() | compare_with_mne()
        print(json.dumps(results, indent=2, ensure_ascii=False))
