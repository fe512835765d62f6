"""Figure 3."""

import numpy as np
import pandas as pd

from mne_rest import measures, set_reference, simulation

from .common import format_markdown

REFERENCES = {
    "F3 and F4": ["F3", "F4"],
    "Ears": "mastoids",
    "Contralateral": "contralateral",
    "Hjorth": "hjorth",
    "Average": "average",
    "Median": "median",
}
LINKS = np.tril_indices(19, -1)


def run(repeats=100, models=range(1, 9)):
    rows = []
    for model in models:
        for seed in range(repeats):
            whole = simulation.simulate_tori(model, seed=seed)
            scalp = whole.copy().drop_channels(["A1", "A2"])
            for label, reference in REFERENCES.items():
                source = whole if reference in ("mastoids", "contralateral") else scalp
                data = set_reference(source, reference).get_data(scalp.ch_names)
                for method in (measures.correlation, measures.phase_coherence):
                    pair = (method(each)[LINKS] for each in (data, scalp.get_data()))
                    name = method.__name__.replace("_", " ")
                    rows.append((name, model, label, measures.mean_difference(*pair)))
    table = pd.DataFrame(rows, columns=["Measure", "model", "reference", "value"])
    means = table.pivot_table("value", ["Measure", "model"], "reference", sort=False)
    return means.sort_index()


def make_tables():
    return {"rios": format_markdown(run())}
