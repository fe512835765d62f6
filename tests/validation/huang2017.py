"""Figure 4 and table 3. The data and REST share one sphere, as in the paper."""

import numpy as np
import pandas as pd

from mne_rest import compare_references, make_rest_reference, measures, simulation

from .common import fit_sphere_model, format_markdown, make_info
from helpers import get_cap_names

CAP = "GSN-HydroCel-129"
# The net's sensors nearest to the 10-20 sites.
NODES = [22, 9, 33, 24, 11, 124, 122, 45, 36, 129, 104, 108, 58, 52, 62, 92, 96, 70, 83]
X, Y, Z = np.eye(3)
ORIENTATIONS = [
    *((X, X), (X, Y), (X, Z), (Y, Y), (Y, Z), (Z, Z), (X, -X), (X, -Y), (Y, -Y)),
    *((X + Z, X + Z), (X + Z, Y + Z), (X + Z, Z - X)),
]
PRINTED = {
    (("no noise, any direction", name), label): value
    for name, values in {
        "Hamming": (11.2, 14.0, 14.9, 21.7),
        "error": (5.9, 8.0, 6.5, 10.1),
    }.items()
    for label, value in zip(
        ("REST", "Average", "Mastoids", "Left mastoid"), values, strict=True
    )
}


def run(n_radial=300, n_pairs=20, snrs=(1, 5, 9)):
    info = make_info(get_cap_names(CAP), 250.0, CAP)
    head = fit_sphere_model(info)
    times = np.arange(256) / 250
    rng = np.random.default_rng(0)
    waves = [
        simulation.gaussian_cosine(times, 30, 100 / 250, 5, np.pi / 4),
        simulation.gaussian_cosine(times, 30, 200 / 250, 10, np.pi / 2),
    ]
    references = {
        "REST": make_rest_reference(info, "sphere"),
        "Average": "average",
        "Mastoids": ["E57", "E100"],
        "Left mastoid": "E57",
    }
    rows = []
    for _ in range(n_radial):
        outward = rng.normal(size=(2, 3))
        outward[:, 2] = np.abs(outward[:, 2])
        outward /= np.linalg.norm(outward, axis=1, keepdims=True)
        places = head["r0"] + 0.86 * head.radius * outward
        clean = simulation.simulate_dipoles(
            info, waves, head, positions=places, orientations=outward
        )
        for snr in snrs:
            truth = simulation.add_noise(clean, snr, seed=rng)
            rows += _compute_errors(f"SNR {snr}, radial", truth, references)
    for pair in range(n_pairs):
        for directions in ORIENTATIONS:
            truth = simulation.simulate_dipoles(
                info, waves, head, orientations=directions, seed=pair
            )
            rows += _compute_errors("no noise, any direction", truth, references)
    table = pd.DataFrame(rows, columns=["Dipoles", "measure", "reference", "value"])
    return 100 * table.pivot_table(
        "value", ["Dipoles", "measure"], "reference", sort=False
    )


def _compute_errors(case, truth, references):
    options = {
        "bands": (28, 34),
        "mode": "fourier",
        "duration": 0.128,
        "verbose": "error",
    }
    comparison = compare_references(
        truth, references, baseline=truth, method="coh", **options
    )
    nodes = np.ix_(*[np.array(NODES) - 1] * 2)
    true = comparison.get_data("truth")[nodes] ** 2
    for label in references:
        ours = comparison.get_data(label)[nodes] ** 2
        graphs = (measures.threshold(each, degree=4) for each in (ours, true))
        yield case, "error", label, measures.relative_error(ours, true)
        yield case, "Hamming", label, measures.hamming_distance(*graphs)[0]


def make_tables():
    return {"huang": format_markdown(run(), "{:.1f}", PRINTED)}
