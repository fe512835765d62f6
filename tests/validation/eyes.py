"""Measure what the eyes prior does to blinks, cleaned data and frontal sources."""

import runpy
import warnings

import mne
import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from mne_rest import make_rest_reference

from .common import format_markdown
from helpers import EEGBCI, TEN_TWENTY, compute_error, read_shared

COLUMNS = ["Average", "mne_rest", '`prior="eyes"`']


def make_weights(info):
    """Return the weights of the three references, by column."""
    average = np.full(info["nchan"], 1 / info["nchan"])
    rests = [make_rest_reference(info, prior=p).weights for p in ("uniform", "eyes")]
    return dict(zip(COLUMNS, [average, *rests], strict=True))


def read_eyes_open(subject):
    raw = read_shared(EEGBCI.replace("R02", "R01").replace("S001", f"S{subject:03}"))
    mne.datasets.eegbci.standardize(raw.load_data().crop(0, 60))
    return raw.set_eeg_reference().filter(1, 40)


def average_blinks(raw):
    """Return the mean of the samples at which the forehead peaks above 100 µV."""
    forehead = raw.get_data(["Fp1", "Fp2"]).mean(axis=0)
    peaks = find_peaks(forehead, 1e-4, distance=raw.info["sfreq"] / 2)[0]
    return raw.get_data()[:, peaks].mean(axis=1)


def measure_blink(raw):
    """Return the blink at O1 and O2, in percent of that at Fp1 and Fp2."""
    blink = pd.Series(average_blinks(raw), raw.ch_names)
    shifted = {k: blink - w @ blink for k, w in make_weights(raw.info).items()}
    return {
        k: 100 * x[["O1", "O2"]].mean() / x[["Fp1", "Fp2"]].mean()
        for k, x in shifted.items()
    }


def remove_blinks(raw):
    """Remove the independent component that is most like the forehead's signal."""
    ica = mne.preprocessing.ICA(20, random_state=0).fit(raw)
    scores = ica.score_sources(raw, "Fpz")
    return ica.apply(raw.copy(), exclude=[np.abs(scores).argmax()])


def compare_caps(raw, prior="uniform"):
    """Return each reference's distance on 19 electrodes from REST on all 64."""
    few = raw.copy().pick(TEN_TWENTY)
    truth = raw.copy().set_rest_reference(prior=prior).get_data(TEN_TWENTY)
    data = few.get_data()
    return {
        k: 100 * compute_error(data - w @ data, truth)
        for k, w in make_weights(few.info).items()
    }


def score_single_dipoles(folder):
    """Return the errors of single dipoles at the forehead, and of all the others."""
    make_info = runpy.run_path(str(folder / "score.py"))["make_info"]
    rows = {"forehead": [], "elsewhere": []}
    for head in map(np.load, sorted(folder.glob("heads/*.npz"))):
        names = head["1010-64/ch_names"]
        peaks = names[np.abs(head["1010-64/gain"]).argmax(axis=0)]
        is_frontal = np.array([name.startswith(("Fp", "AF")) for name in peaks])
        for cap in ("1020-19", "1010-32", "1010-64"):
            gain = head[f"{cap}/gain"].astype(float)
            size = np.sqrt(np.mean(gain**2, axis=0))
            weights = make_weights(make_info(head, cap, "standard"))
            errors = pd.DataFrame({k: abs(w @ gain) / size for k, w in weights.items()})
            rows["forehead"].append(100 * errors[is_frontal])
            rows["elsewhere"].append(100 * errors[~is_frontal])
    return {place: pd.concat(each).mean() for place, each in rows.items()}


def make_tables(folder):
    with warnings.catch_warnings(action="ignore"):
        raws = [read_eyes_open(subject) for subject in (1, 2, 3, 4)]
        cleaned = list(map(remove_blinks, raws))
        dipoles = score_single_dipoles(folder)
        each = {
            "Blink at the back, 64 electrodes": map(measure_blink, raws),
            "Blink at the back, 19 electrodes": (
                measure_blink(raw.copy().pick(TEN_TWENTY)) for raw in raws
            ),
            "Before ICA, 19 against the default's 64": map(compare_caps, raws),
            "After ICA, 19 against the default's 64": map(compare_caps, cleaned),
            "After ICA, 19 against this prior's 64": (
                compare_caps(raw, "eyes") for raw in cleaned
            ),
        }
        rows = {title: pd.DataFrame(values).mean() for title, values in each.items()}
    rows["Error of a simulated source at the forehead"] = dipoles["forehead"]
    rows["Error of a simulated source elsewhere"] = dipoles["elsewhere"]
    return {
        "eyes": format_markdown(pd.DataFrame(rows).T.rename_axis("Percent"), "{:.1f}")
    }
