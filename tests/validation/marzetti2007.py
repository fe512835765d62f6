"""Tables 1 to 4. The data and REST share one sphere, as in the paper."""

import numpy as np
import pandas as pd

from mne_rest import compare_references, simulation

from .common import CLASSIC, fit_sphere_model, format_markdown, get_measure, make_info

SITES = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "FC5", "FC1", "FCz", "FC2", "FC6"),
    *("T7", "C3", "Cz", "C4", "T8", "TP9", "CP5", "CP1", "CP2", "CP6", "TP10"),
    *("P7", "P3", "Pz", "P4", "P8", "POz", "O1", "Oz", "O2"),
)
REFERENCES = {
    "Average": "average",
    "FCz": "FCz",
    "Mastoids": "mastoids",
    "REST": CLASSIC,
}
CASES = {"vertical": (6.4, [0, 0, 1]), "horizontal": (6.4, [0, 1, 0])}
CASES |= {f"vertical, x = {x}": (x, [0, 0, 1]) for x in (5.4, 4.4, 3.4, 2.4, 1.4)}
PRINTED = {
    "potential_error": [
        *([0.85, 1.25, 0.29, 0.02], [0.12, 0.32, 1.36, 0.15]),
        *([0.27, 0.01], [0.25, 0.04], [0.24, 0.06], [0.23, 0.08], [0.23, 0.09]),
    ],
    "relative_error": [
        *([2.26, 2.97, 1.78, 0.07], [0.76, 0.93, 2.27, 0.73]),
        *([1.85, 0.02], [1.95, 0.13], [2.07, 0.25], [2.12, 0.36], [2.20, 0.42]),
    ],
}


def run():
    info = make_info(SITES, 250.0, "easycap-M1")
    head, times = fit_sphere_model(info), np.arange(1, 257) / 250
    waves = [
        simulation.gaussian_cosine(times, 8, 80 / 250, 6, np.pi / 2),
        simulation.gaussian_cosine(times, 8, 60 / 250, 10, np.pi),
    ]
    per_cm = 0.86 * head.radius / np.linalg.norm([6.4, 0.18, 4.9])
    found = {name: {} for name in PRINTED}
    for case, (x, direction) in CASES.items():
        places = head["r0"] + per_cm * np.array([[-6.4, 0.18, 4.9], [x, 0.18, 4.9]])
        truth = simulation.simulate_dipoles(
            info, waves, head, positions=places, orientations=[direction] * 2
        )
        options = {"bands": (7.5, 8.5), "mode": "fourier", "verbose": "error"}
        comparison = compare_references(truth, REFERENCES, baseline=truth, **options)
        for name in found:
            found[name][case] = get_measure(comparison, name)
    return {
        name: pd.DataFrame(rows).T.rename_axis("Dipoles")
        for name, rows in found.items()
    }


def make_tables():
    made = {}
    for name, table in run().items():
        printed = {
            (case, column): f"{value:.2f}"
            for case, row in zip(CASES, PRINTED[name], strict=True)
            for column, value in zip(list(REFERENCES)[-len(row) :], row, strict=True)
        }
        made[f"marzetti-{name}"] = format_markdown(table, printed=printed)
    return made
