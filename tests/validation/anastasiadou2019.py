"""Two days with known rhythms. The truth is a sphere, and REST uses the template."""

import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pandas as pd

import mne_rest
from mne_rest import measures, simulation

from .common import format_markdown, make_info
from helpers import TEN_TWENTY

HOUR = 3600
GAP = (20 * HOUR, 3 * HOUR)
REFERENCES = {"REST": "rest", "Cz": "Cz", "Bipolar": "bipolar", "Average": "average"}


def compute_drive(times):
    """The strength of a widespread rhythm, as of sleep."""
    turns = 2 * np.pi * times / HOUR
    return 1 + 0.6 * np.cos(turns / 24) + 0.3 * np.cos(turns / 5)


def write(folder, sfreq):
    """Write 40 independent dipoles, and 40 radial ones that share a travelling wave."""
    info, rng = make_info(TEN_TWENTY, sfreq), np.random.default_rng(0)
    outward = rng.normal(size=(40, 3))
    outward[:, 2] = abs(outward[:, 2])
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    places = {"positions": [0, 0.01, 0.04] + 0.06 * outward, "orientations": outward}
    apart = simulation.simulate_dipoles(
        info, 1e-08 * np.eye(40), "sphere", seed=0, **{}
    )
    together = simulation.simulate_dipoles(
        info, 1e-08 * np.eye(40), "sphere", seed=0, **places
    )
    lags, n, hours = np.digitize(outward[:, 1], [-0.3, 0.3]), int(HOUR * sfreq), []
    for hour in range(48):
        wave = rng.normal(size=n) * compute_drive(hour * HOUR + np.arange(n) / sfreq)
        data = apart.get_data() @ rng.normal(size=(40, n))
        data += together.get_data() @ [np.roll(wave, lag) for lag in lags]
        mne.io.RawArray(data, info).save(
            folder / f"{hour}_raw.fif", buffer_size_sec=150
        )
        hours.append(mne.io.read_raw(folder / f"{hour}_raw.fif"))
    whole = mne.concatenate_raws(hours).set_annotations(mne.Annotations(*GAP, "BAD"))
    whole.save(folder / "days_raw.fif", buffer_size_sec=150)
    return mne.io.read_raw(folder / "days_raw.fif")


def compare(raw, corrected=False):
    """The threshold is the median link of the first hour under REST."""
    options = {"method": "cross_correlation", "duration": 150, "corrected": corrected}
    options |= {"max_lag": 3 / raw.info["sfreq"], "baseline": "REST"}
    first = mne_rest.compare_references(raw.copy().crop(0, HOUR), REFERENCES, **options)
    rule = {"value": np.nanmedian(first.get_data("REST"))}
    return mne_rest.compare_references(
        raw, REFERENCES, window=900, step=900, threshold=rule, **options
    )


def summarize_findings(comparison):
    """The mean degree's rhythms, and their hold on events near the 5 h peaks."""
    events = HOUR * (5 * np.arange(1, 10) + np.random.default_rng(0).normal(0, 0.3, 9))
    courses = (
        comparison.to_data_frame("time")
        .query("measure == 'degree'")
        .groupby("reference")
    )
    spectra = (
        comparison.to_data_frame("period")
        .query("measure == 'degree'")
        .groupby("reference")
    )
    rows = {}
    for label in REFERENCES:
        course, spectrum = courses.get_group(label), spectra.get_group(label)
        power = spectrum.set_index(spectrum.period / HOUR).value
        rows[label] = {
            "Peak over 10 h": power[power.index > 10].idxmax(),
            "Peak under 10 h": power[power.index < 10].idxmax(),
            "r with the drive": np.corrcoef(course.value, compute_drive(course.time))[
                0, 1
            ],
        }
        for hours in (5, 24):
            found = measures.event_phases(
                course.value, course.time, events, hours * HOUR
            )
            rows[label][f"p at {hours} h"] = found[2]
    return pd.DataFrame(rows).T


def measure_megabytes(raw):
    tracemalloc.start()
    compare(raw)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def make_tables():
    with TemporaryDirectory() as folder:
        raw = write(Path(folder), 32.0)
        found = {
            name: summarize_findings(compare(raw, name == "Corrected"))
            for name in ("Plain", "Corrected")
        }
        half_day, whole = (
            measure_megabytes(raw.copy().crop(0, 12 * HOUR)),
            measure_megabytes(raw),
        )
        size = Path(raw.filenames[0]).stat().st_size / 1e6
    table = pd.concat(found, names=["Cross-correlation", "reference"])
    memory = (
        f"The file has {size:.0f} MB. Analysing its first 12 hours allocates at most "
        f"{half_day:.0f} MB, and all 48 hours {whole:.0f} MB."
    )
    return {"anastasiadou": f"{format_markdown(table, '{:.3g}')}\n\n{memory}"}
