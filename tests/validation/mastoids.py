"""Measure what a known mastoid reference adds, on real nets and on simulated heads."""

import runpy
import sys
import warnings
from functools import partial

import mne
import numpy as np
import pandas as pd

import mne_rest

from .common import format_markdown
from .extensions import iter_simulations
from helpers import compute_error

MASTOIDS = ["M1", "M2"]
# The sensors of a 129-channel HydroCel net that lie nearest to the 10-20 sites.
SENSORS = {
    **{"Fp1": 22, "Fp2": 9, "F7": 33, "F3": 24, "Fz": 11, "F4": 124, "F8": 122},
    **{"T7": 45, "C3": 36, "Cz": 129, "C4": 104, "T8": 108},
    **{"P7": 58, "P3": 52, "Pz": 62, "P4": 92, "P8": 96, "O1": 70, "O2": 83},
    **{"M1": 57, "M2": 100},
}


def score_simulated(repeats=50):
    """Return the errors of a 19-channel cap in heads other than the template."""
    info = mne.create_info(list(SENSORS)[:19], 100.0, "eeg")
    sensors = np.array(list(SENSORS.values())) - 1
    rest = mne_rest.set_rest_reference
    rows = {"No noise": [], "SNR 10": []}
    for seed, net in enumerate(iter_simulations("hydrocel-129", 6, repeats)):
        positions = [net.info["chs"][index]["loc"][:3] for index in sensors]
        montage = mne.channels.make_dig_montage(
            dict(zip(SENSORS, positions, strict=True)), coord_frame="head"
        )
        methods = {
            "Linked mastoids, as recorded": lambda raw: raw,
            "Average": partial(mne_rest.set_reference, reference="average"),
            "REST, cap alone, labels only": rest,
            "REST, `recording_ref`, labels only": partial(rest, recording_ref=MASTOIDS),
            "REST, cap alone, true positions": partial(rest, montage=montage),
            "REST, `recording_ref`, true positions": partial(
                rest, recording_ref=MASTOIDS, montage=montage
            ),
        }
        truth = net.get_data()[sensors]
        noise = np.random.default_rng(seed).normal(size=truth.shape)
        noisy = truth + noise * truth.std() / np.sqrt(10)
        for label, data in zip(rows, [truth, noisy], strict=True):
            raw = mne.io.RawArray(data[:19] - data[19:].mean(axis=0), info)
            rows[label].append(
                {
                    name: 100 * compute_error(method(raw).get_data(), data[:19])
                    for name, method in methods.items()
                }
            )
    table = {label: pd.DataFrame(errors).mean() for label, errors in rows.items()}
    return pd.DataFrame(table).rename_axis("19 electrodes")


def score_real_nets(folder):
    """Return the errors of caps that are cut from real nets, against the whole net."""
    sys.path.insert(0, str(folder))
    scorer = runpy.run_path(str(folder / "score_mastoids.py"))
    score = partial(scorer["score"], paths=sorted(folder.glob("dense/*.npz")))

    def use(**options):
        return lambda raw, recording_ref: mne_rest.set_rest_reference(
            raw, recording_ref=recording_ref, **options
        )

    linked = "against linked mastoids"
    rows = {
        "Average": score("the cap alone", method=lambda x, _: x.set_eeg_reference()),
        "REST, cap alone": score("the cap alone"),
        'REST, `recording_ref="M1"`': score("against the left mastoid"),
        'REST, `recording_ref=["M1", "M2"]`': score(linked),
        'The same, `prior="auto"`': score(linked, method=use(prior="auto")),
        'The same, `prior="eyes"`': score(linked, method=use(prior="eyes")),
        'The same, `prior="robust"`': score(linked, method=use(prior="robust")),
        "REST, both mastoids as channels": score("both mastoids as channels"),
        "Error under the model, cap alone": [
            100 * mne_rest.make_rest_reference(info).expected_error
            for names in scorer["CAPS"].values()
            for info in [mne.create_info(names, 100.0, "eeg")]
        ],
    }
    columns = [f"{size} electrodes" for size in scorer["CAPS"]]
    return pd.DataFrame(rows, columns).T.rename_axis("Reference")


def make_tables(folder):
    with warnings.catch_warnings(action="ignore"):
        return {
            "mastoids": format_markdown(score_real_nets(folder), "{:.1f}"),
            "mastoids-simulated": format_markdown(score_simulated(), "{:.1f}"),
        }
