"""Radial dipoles that each hold a note, in the sphere of classic REST."""

import numpy as np
import pandas as pd

import mne_rest
from mne_rest import simulation

from .common import fit_sphere_model, format_markdown, get_nested_cap, make_info

PRINTED = {
    (1, "REST, sphere"): 0.72, (1, "Average"): 4.93, (1, "Mastoids"): 4.39,
    (2, "REST, sphere"): 0.17, (2, "Average"): 2.29, (2, "Mastoids"): 4.12,
    (4, "REST, sphere"): 0.07, (4, "Average"): 0.77, (4, "Mastoids"): 2.28,
}  # fmt: skip


def run(repeats=300):
    """The relative error at each electrode, averaged over them and the placements."""
    info, rng = make_info(get_nested_cap(34), 2000.0), np.random.default_rng(0)
    head = fit_sphere_model(info)
    outward = rng.normal(size=(1000, 3))
    outward[:, 2] = abs(outward[:, 2])
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    places = head["r0"] + 0.8 * head.radius * outward
    maps = simulation.simulate_dipoles(
        info, np.eye(1000), head, positions=places, orientations=outward
    )
    versions = {
        "REST, sphere": mne_rest.set_rest_reference(maps, head, reg=0),
        "REST, default": mne_rest.set_rest_reference(maps),
        "Average": mne_rest.set_reference(maps, "average"),
        "Mastoids": mne_rest.set_reference(maps, "mastoids"),
    }
    notes = np.sin(2 * np.pi * np.outer([220, 275, 330, 440], np.arange(400) / 2000))
    rows = {}
    for n in (1, 2, 4):
        chosen = np.array([rng.choice(1000, n, replace=False) for _ in range(repeats)])
        truth = maps.get_data()[:, chosen] @ notes[:n]
        rows[n] = {
            label: np.mean(
                np.linalg.norm(each.get_data()[:, chosen] @ notes[:n] - truth, axis=2)
                / np.linalg.norm(truth, axis=2)
            )
            for label, each in versions.items()
        }
    return pd.DataFrame(rows).T.rename_axis("Sources")


def make_tables():
    return {"wu": format_markdown(run(), "{:.2f}", PRINTED)}
