"""rREST, derivations, the adaptive prior and interpolation, on heads and recordings."""

import numpy as np
import pandas as pd

import mne_rest
from mne_rest import LeadField, simulation

from .common import format_markdown
from helpers import EEGBCI, STANDARD, compute_error, read_shared, read_shared_cap

HEADS = ("colin27", "icbm152", "wakeman-henson")
ADAPTIVE_CASES = {
    "3 sources": (3, np.inf),
    "50 sources": (50, np.inf),
    "3 sources, SNR 10": (3, 10),
}
RECORDINGS = [
    EEGBCI,
    "rest-19ch.edf",
    "rest-30ch.edf",
    "eeglab_data.set",
    "captrak_raw.fif",
]


def iter_simulations(cap, n_sources, repeats):
    """White sources at random in each realistic head."""
    for head in HEADS:
        info, gain = read_shared_cap(head, cap)
        for seed in range(repeats):
            waves = np.random.default_rng(seed).normal(size=(n_sources, 1000))
            field = LeadField(info.ch_names, gain)
            yield simulation.simulate_dipoles(info, waves, field, seed=seed)


def compute_percent_error(estimate, truth):
    return 100 * compute_error(estimate.get_data(truth.ch_names), truth.get_data())


def score_denoising(repeats=50):
    schemes = {"REST": {"scheme": "rest"}, "Average": {"scheme": "average"}}
    schemes |= {
        f"rREST, {c.upper()}": {"scheme": "rrest", "reg": c}
        for c in ("gcv", "aic", "bic")
    }
    rows = []
    for seed, truth in enumerate(iter_simulations("1010-32", 6, repeats)):
        noisy = simulation.add_noise(truth, 10**0.2, seed=seed)
        rows.append(
            {
                k: compute_percent_error(mne_rest.set_reference(noisy, s), truth)
                for k, s in schemes.items()
            }
        )
    return pd.DataFrame(rows).mean().to_frame("32 channels, 2 dB").T.rename_axis("Data")


def score_derivations(repeats=50):
    rows = []
    for truth in iter_simulations("1020-19", 6, repeats):
        pairs = mne_rest.set_reference(truth, "bipolar")
        estimates = {
            "REST from the 18 pairs": mne_rest.rest_from_derivations(
                pairs, verbose="error"
            ),
            "REST from the 19 electrodes": mne_rest.set_rest_reference(truth),
            "Average of the 19 electrodes": mne_rest.set_reference(truth, "average"),
        }
        rows.append(
            {
                label: compute_percent_error(each, truth)
                for label, each in estimates.items()
            }
        )
    return pd.DataFrame(rows).mean().to_frame("No noise").T.rename_axis("Data")


def score_adaptive(repeats=50):
    found = {}
    for case, (n_sources, snr) in ADAPTIVE_CASES.items():
        rows = []
        for seed, clean in enumerate(iter_simulations("1010-32", n_sources, repeats)):
            truth = simulation.add_noise(clean, snr, seed=seed)
            priors = ("uniform", "adaptive")
            rows.append(
                {
                    p.capitalize(): compute_percent_error(
                        mne_rest.set_rest_reference(truth, prior=p), truth
                    )
                    for p in priors
                }
            )
        found[case] = pd.DataFrame(rows).mean()
    table = pd.DataFrame(found).T.rename_axis("32 channels")
    return table.assign(Ratio=table.Adaptive / table.Uniform)


def score_interpolation(recordings=RECORDINGS):
    """Leave out each electrode in turn, and compare its estimate with its record."""
    found = {}
    for name in recordings:
        raw = read_shared(name, preload=True)
        raw.pick(mne_rest.make_rest_reference(raw.info, verbose="error").ch_names)
        raw.crop(0, min(30, raw.times[-1])).filter(
            1, 40, method="iir"
        ).set_eeg_reference()
        if raw.get_montage() is None:  # MNE needs the positions set.
            raw.rename_channels(lambda label: label.removeprefix("EEG ").rstrip("."))
            raw.set_montage(STANDARD, match_case=False)
        estimates = {"Head model": [], "MNE's splines": []}
        for channel in raw.ch_names:
            raw.info["bads"] = [channel]
            repaired = (
                mne_rest.interpolate_bads(raw),
                raw.copy().interpolate_bads(origin="auto"),
            )
            for rows, each in zip(estimates.values(), repaired, strict=True):
                rows.append(each.get_data(channel)[0])
        title = f"{name.split('/')[-1]}, {len(raw.ch_names)} electrodes"
        found[title] = {
            k: 100 * compute_error(rows, raw.get_data())
            for k, rows in estimates.items()
        }
    return pd.DataFrame(found).T.rename_axis("Recording")


def make_tables():
    return {
        "denoising": format_markdown(score_denoising(), "{:.1f}"),
        "derivations": format_markdown(score_derivations(), "{:.1f}"),
        "adaptive": format_markdown(score_adaptive()),
        "interpolation": format_markdown(score_interpolation(), "{:.1f}"),
    }
