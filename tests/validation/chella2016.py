"""Figures 2 to 4, in a true head that is not the template."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.stats import wilcoxon

from mne_rest import (
    LeadField,
    compare_references,
    make_lead_field,
    make_rest_reference,
    measures,
    set_reference,
    simulation,
)

from .common import format_markdown, get_nested_cap, make_info
from helpers import IDENTITY

CAPS = (21, 34, 74, 128)
ORDER = ["Cz", "Mastoids", "Average", "Sphere", "Template", "Perturbed", "Exact"]
PRINTED = {
    **{(("no noise", n), "Cz"): "0.81" for n in CAPS},
    **{(("no noise", n), "Mastoids"): "0.30" for n in CAPS},
    (("no noise", 21), "Average"): "0.13",
    (("no noise", 128), "Average"): "0.23",
    (("no noise", 21), "Exact"): "0.05",
    (("no noise", 128), "Exact"): "0.02",
}


def draw_dipoles(info, bem, count):
    """A lead field to draw from, since solving a BEM each time is slow."""
    unit = simulation.simulate_dipoles(info, np.eye(count), bem, trans=IDENTITY, seed=0)
    return LeadField(unit.ch_names, unit.get_data())


def make_references(info, heads, reg):
    rests = {
        label: make_rest_reference(info, head, reg=reg) for label, head in heads.items()
    }
    return {"Cz": "Cz", "Mastoids": "mastoids", "Average": "average", **rests}


def run(
    bem,
    repeats=100,
    caps=CAPS,
    noises=("no noise", "white", "isospectral"),
    perturbed=True,
):
    info = make_info(get_nested_cap(128), 200.0)
    dipoles = draw_dipoles(info, bem, 20 * repeats)
    heads = {"Sphere": "sphere", "Template": "template"}
    if perturbed:
        wrong = simulation.perturb_bem(bem, seed=0)
        heads["Perturbed"] = make_lead_field(info, wrong, trans=IDENTITY)
    heads["Exact"] = make_lead_field(info, bem, trans=IDENTITY)
    rows = []
    for size in caps:
        cap = make_info(get_nested_cap(size), 200.0)
        for noise in noises:
            schemes = make_references(cap, heads, 1e-3 if noise == "no noise" else 0.1)
            for seed in range(repeats):
                truth = simulation.simulate_coupling(cap, 60, dipoles, seed=seed)
                if noise != "no noise":
                    truth = simulation.add_noise(truth, 10, noise, seed=seed)
                for label, errors in _compute_errors(truth, schemes).items():
                    rows.append((noise, size, seed, label, *errors))
    columns = ["Noise", "electrodes", "seed", "reference", "potentials", "imcoh"]
    return pd.DataFrame(rows, columns=columns)


def _compute_errors(truth, schemes):
    options = {"bands": (10, 10), "mode": "fourier", "duration": 1.0}
    comparison = compare_references(truth, schemes, baseline=truth, **options)
    return {
        label: (
            measures.relative_error(
                set_reference(truth, scheme).get_data(), truth.get_data()
            ),
            measures.relative_error(
                comparison.get_data(label), comparison.get_data("truth")
            ),
        )
        for label, scheme in schemes.items()
    }


def format_spread(results, name):
    """One row per simulation, and one column per reference."""
    index = ["Noise", "electrodes", "seed"]
    return results.pivot_table(name, index, "reference", sort=False)


def compute_z_score(worse, better):
    """Wilcoxon's z, positive if the first has the larger errors."""
    return wilcoxon(worse, better, alternative="greater", method="approx").zstatistic


def make_tables(bem):
    results, made, tests = run(bem), {}, {}
    for name in ("potentials", "imcoh"):
        groups = format_spread(results, name)[ORDER].groupby(level=[0, 1], sort=False)
        means = groups.mean() if name == "potentials" else groups.mean().loc[["white"]]
        made[f"chella-{name}"] = format_markdown(means, "{:.3f}", PRINTED)
        for (noise, size), rows in groups:
            if size in (21, 128) and (name == "potentials" or noise == "white"):
                tests[name, noise, size] = {
                    f"{a} > {b}": compute_z_score(rows[a], rows[b])
                    for a, b in pairwise(ORDER)
                }
    table = pd.DataFrame(tests).T.rename_axis(["Error of", "noise", "electrodes"])
    return made | {"chella-wilcoxon": format_markdown(table, "{:.1f}")}
