"""Figures 1 to 3: 6 + 10 → 16 Hz, in a true head that is not the template."""

import pandas as pd

from mne_rest import make_lead_field, measures, set_reference, simulation

from .chella2016 import CAPS, draw_dipoles, make_references
from .common import format_markdown, get_nested_cap, make_info
from helpers import IDENTITY

SFREQ = 200


def compute_bispectral(raw):
    segments = raw.get_data().reshape(len(raw.ch_names), -1, SFREQ).swapaxes(0, 1)
    arguments = (segments, SFREQ, 6, 10)
    return {
        "Bicoherence": measures.bicoherence(*arguments),
        "Cross": measures.cross_bicoherence(*arguments),
        "Antisymmetric": measures.cross_bicoherence(*arguments, antisymmetric=True),
    }


def run(dipoles, heads, repeats=30, caps=CAPS):
    rows = []
    for size in caps:
        cap = make_info(get_nested_cap(size), SFREQ)
        schemes = make_references(cap, heads, 0.01)
        for seed in range(repeats):
            clean = simulation.simulate_coupling(
                cap, 120, dipoles, kind="quadratic", seed=seed
            )
            truth = simulation.add_noise(clean, 100, seed=seed)
            true = compute_bispectral(truth)
            for label, scheme in schemes.items():
                for name, values in compute_bispectral(
                    set_reference(truth, scheme)
                ).items():
                    rows.append(
                        (name, size, label, measures.relative_error(values, true[name]))
                    )
    table = pd.DataFrame(rows, columns=["Measure", "electrodes", "reference", "error"])
    medians = table.pivot_table(
        "error", ["Measure", "electrodes"], "reference", "median", sort=False
    )
    return 100 * medians.loc[list(true)]


def make_tables(bem):
    info = make_info(get_nested_cap(128), SFREQ)
    exact = make_lead_field(info, bem, trans=IDENTITY)
    heads = {"Sphere": "sphere", "Template": "template", "Exact": exact}
    printed = {(("Bicoherence", n), "Cz"): "over 70" for n in CAPS}
    printed |= {(("Bicoherence", n), "Mastoids"): "34" for n in CAPS}
    for name, exact_errors in {"Cross": (10, 7), "Antisymmetric": (14, 11)}.items():
        for n in CAPS:
            theirs = {"Cz": "over 100", "Mastoids": "over 50", "Average": "over 30"}
            theirs["Exact"] = exact_errors[n > 21]
            printed |= {((name, n), label): text for label, text in theirs.items()}
    table = run(draw_dipoles(info, bem, 2000), heads)
    return {"chella2017": format_markdown(table, "{:.0f}", printed)}
