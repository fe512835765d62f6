"""The trend of table 1. The data and REST share one sphere, as in the paper."""

import re

import mne
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from mne_rest import simulation

from .common import CLASSIC, TOOLBOX, fitted_sphere, info_of, markdown
from helpers import STANDARD, cap_names

REFERENCES = {
    "FCz": "FCz",
    "Oz": "Oz",
    "Mastoids": "mastoids",
    "Average": "average",
    "REST, reg=0": CLASSIC,
    "REST, toolbox": TOOLBOX,
    "REST, default reg": {"scheme": "rest", "head": "sphere"},
}
# At 64 electrodes, the default network's column; at ratio 2, the means in the text.
PRINTED = {
    ((64, 64), "FCz"): 76.7, ((64, 64), "Oz"): 80.2, ((64, 64), "Mastoids"): 57.3,
    ((64, 64), "Average"): 15.7, ((64, 64), "REST, toolbox"): 1.8,
    ((64, 8), "FCz"): 78.8, ((64, 8), "Oz"): 82.4, ((64, 8), "Mastoids"): 59.4,
    ((64, 8), "Average"): 19.2, ((64, 8), "REST, toolbox"): 12.2,
    ((32, 2), "Average"): 41.2, ((32, 2), "REST, toolbox"): 39.1,
    ((64, 2), "Average"): 43.3, ((64, 2), "REST, toolbox"): 49.0,
    ((128, 2), "Average"): 43.3, ((128, 2), "REST, toolbox"): 81.4,
}  # fmt: skip


def upper_cap(size):
    """The four reference sites, and 10-05 sites spread evenly over the upper head."""
    names = ["FCz", "Oz", "TP9", "TP10"]
    lower = re.compile(r".*(9|10)h?|O?I.*|[AM][12]|T[3-6]")
    names += [
        n for n in cap_names(STANDARD) if n not in names and not lower.fullmatch(n)
    ]
    places = np.array([channel["loc"][:3] for channel in info_of(names, 1.0)["chs"]])
    chosen = [0, 1, 2, 3]
    while len(chosen) < size:
        chosen.append(cdist(places, places[chosen]).min(axis=1).argmax())
    return [names[i] for i in chosen]


def run(spacing=10.0):
    caps = {size: info_of(upper_cap(size), 500.0) for size in (32, 64, 128)}
    caps["BioSemi 128"] = info_of(cap_names("biosemi128"), 500.0, "biosemi128")
    ratios, found = np.array([64, 8, 2]), {}
    for cap, info in caps.items():
        head = fitted_sphere(info)
        grid = mne.setup_volume_source_space(sphere=head, pos=spacing, exclude=30.0)[0]
        places = grid["rr"][grid["vertno"]]
        places = places[places[:, 2] > head["r0"][2]]
        src = mne.setup_volume_source_space(pos={"rr": places, "nn": places})
        references = dict(
            list(REFERENCES.items())[0 if "FCz" in info.ch_names else 3 :]
        )
        evaluation = simulation.evaluate_cap(
            info, references, head=head, src=src, snr=ratios**2
        )
        table = evaluation.to_data_frame().query("measure == 'total_error'")
        for ratio in ratios:
            found[cap, ratio] = (
                table[table.snr == ratio**2].set_index("reference").value
            )
    table = pd.DataFrame(found).T[list(REFERENCES)]
    return 100 * table.rename_axis(["Electrodes", "amplitude SNR"])


def tables():
    return {"lei": markdown(run(), "{:.1f}", PRINTED)}
