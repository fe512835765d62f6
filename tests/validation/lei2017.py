"""The trend of table 1. The data and REST share one sphere, as in the paper."""

import re

import mne
import numpy as np
import pandas as pd
from nibabel.freesurfer import read_annot
from scipy.spatial.distance import cdist

from mne_rest import simulation

from .common import CLASSIC, TOOLBOX, fit_sphere_model, format_markdown, make_info
from helpers import STANDARD, get_cap_names, get_shared_path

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
# Table 1 at ratio 64: FCz, Oz, the mastoids, the average and REST.
NETWORKS = {
    "Visual": (65.4, 119.2, 59.4, 21.6, 1.5),
    "Somatomotor": (99.8, 78.5, 55.1, 16.0, 1.6),
    "Dorsal attention": (86.4, 93.4, 48.8, 18.0, 1.4),
    "Ventral attention": (90.0, 75.6, 57.0, 15.2, 1.6),
    "Limbic": (93.1, 69.5, 84.7, 24.6, 2.9),
    "Frontoparietal": (93.7, 62.5, 54.5, 17.9, 1.7),
    "Default": (76.7, 80.2, 57.3, 15.7, 1.8),
}


def make_upper_cap(size):
    """The four reference sites, and 10-05 sites spread evenly over the upper head."""
    names = ["FCz", "Oz", "TP9", "TP10"]
    lower = re.compile(r".*(9|10)h?|O?I.*|[AM][12]|T[3-6]")
    names += [
        n for n in get_cap_names(STANDARD) if n not in names and not lower.fullmatch(n)
    ]
    places = np.array([channel["loc"][:3] for channel in make_info(names, 1.0)["chs"]])
    chosen = [0, 1, 2, 3]
    while len(chosen) < size:
        chosen.append(cdist(places, places[chosen]).min(axis=1).argmax())
    return [names[i] for i in chosen]


def run(spacing=10.0):
    caps = {size: make_info(make_upper_cap(size), 500.0) for size in (32, 64, 128)}
    caps["BioSemi 128"] = make_info(get_cap_names("biosemi128"), 500.0, "biosemi128")
    ratios, found = np.array([64, 8, 2]), {}
    for cap, info in caps.items():
        head = fit_sphere_model(info)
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


def read_yeo_networks():
    """The seven networks of Yeo 2011, whose annotation comes without a surface."""
    folder = get_shared_path("atlas/fsaverage5/label")
    sides = {
        hemi: read_annot(folder / f"{hemi}.Yeo2011_7Networks_N1000.annot")[0]
        for hemi in ("lh", "rh")
    }
    left, right = (
        [mne.Label(np.flatnonzero(ids == i), hemi=hemi, name=hemi) for i in range(1, 8)]
        for hemi, ids in sides.items()
    )
    return {name: a + b for name, a, b in zip(NETWORKS, left, right, strict=True)}


def score_networks():
    references = dict(list(REFERENCES.items())[:4])
    references |= {"REST, toolbox": TOOLBOX, "REST, best case": "rest"}
    table = simulation.evaluate_cap(
        make_info(make_upper_cap(64), 500.0),
        references,
        snr=64**2,
        labels=read_yeo_networks(),
    ).to_data_frame("label")
    table = table.query("measure == 'total_error'")
    found = 100 * table.pivot(index="label", columns="reference", values="value")
    found["Sensitivity"] = table.groupby("label").sensitivity.first()
    return found.loc[list(NETWORKS), [*references, "Sensitivity"]].rename_axis(
        "Network"
    )


def make_tables():
    printed = {
        (network, reference): value
        for network, values in NETWORKS.items()
        for reference, value in zip(
            [*list(REFERENCES)[:4], "REST, toolbox"], values, strict=True
        )
    }
    return {
        "lei": format_markdown(run(), "{:.1f}", PRINTED),
        "lei-networks": format_markdown(score_networks(), "{:.1f}", printed),
    }
