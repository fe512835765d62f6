"""
Tutorial: a resting-state study
===============================

This tutorial goes from four people's files to connectivity and graph measures, and then
tests one person's alpha rhythm with the eyes closed against open. Each file holds one
minute of rest, from PhysioNet's EEG motor movement/imagery dataset
(`Schalk 2004 <https://doi.org/10.1109/TBME.2004.827072>`_).
"""

import textwrap

import matplotlib.pyplot as plt
import mne
import pandas as pd
from mne_connectivity.viz import plot_connectivity_circle

import mne_rest
from mne_rest import measures

mne.set_log_level("warning")

# %%
# Read and re-reference
# ---------------------
#
# We filter each recording and apply REST to the whole cap. At our first try,
# ``prior="auto"`` warned of faulty electrodes in two people, and their traces bore that
# out. REST does not repair a channel, so we now mark those as bad and interpolate them.
#
# Only afterwards do we keep the 19 electrodes that we want to analyse. MNE's ``pick``
# needs the labels exactly as they are in ``raw.ch_names``.
#
# That order is right because everyone wore the same cap. If your caps differ, pick the
# common electrodes first and apply REST afterwards. Otherwise a difference between the
# caps can look like a difference between the groups.

sites = "Fp1 F7 F3 T7 C3 P7 P3 O1 Pz O2 P4 P8 C4 T8 F4 F8 Fp2 Fz Cz"
bads = {3: ["C4", "CP6"], 4: ["FT8", "P7"]}
raws = {}
for subject in (1, 2, 3, 4):
    (path,) = mne.datasets.eegbci.load_data(subject, 1, update_path=False)
    raw = mne.io.read_raw(path, preload=True).crop(0, 60).filter(1, 40)
    mne.datasets.eegbci.standardize(raw)  # This turns "Fc5." into "FC5".
    if subject in bads:
        raw.info["bads"] = bads[subject]
        raw = mne_rest.interpolate_bads(raw)
    raws[subject] = raw.set_rest_reference(prior="auto").pick(sites.split())

# %%
# Connectivity
# ------------
#
# The weighted phase lag index (wPLI) runs from 0 to 1. It says how consistently one
# electrode's rhythm leads or lags another's. The function cuts the recording into
# segments of 2 s, and uses the REST that we have applied. The circle shows the first
# person's 30 strongest links in the alpha band.

cons = {
    subject: mne_rest.spectral_connectivity(raw, method="wpli", bands="alpha")
    for subject, raw in raws.items()
}
_ = plot_connectivity_circle(
    cons[1].get_data("dense")[..., 0],
    cons[1].names,
    n_lines=30,
    colormap="viridis_r",
    facecolor="white",
    textcolor="black",
)

# %%
# Graph measures
# --------------
#
# A graph keeps only the strongest links, here a quarter of them. Clustering is the
# share of an electrode's neighbours that are linked to each other. Global efficiency is
# high when few steps lead from any electrode to any other.

rows = {}
for subject, con in cons.items():
    graph = measures.threshold(con, density=0.25)
    rows[subject] = {
        "clustering": measures.clustering(graph).mean(),
        "global efficiency": measures.global_efficiency(graph),
    }
print(pd.DataFrame(rows).T.rename_axis("subject").round(2))

# %%
# Eyes closed against open
# ------------------------
#
# The first person also rested with the eyes closed, which should raise alpha power at
# the back of the head. We pass both recordings without REST, so that the contrast gives
# them the same weights. For a group, measure everyone's conditions with
# `mne_rest.compute_study`.

opened, closed = (
    mne.io.read_raw(path, preload=True).filter(1, 40)
    for path in mne.datasets.eegbci.load_data(1, [1, 2], update_path=False)
)
options = {"bands": "alpha", "names": ("closed", "open"), "prior": "auto"}
power = mne_rest.compare_contrast(
    closed, opened, method="power", picks={"occipital": ["O1", "Oz", "O2"]}, **options
)
_ = power.plot_conditions()
print(power)
print(textwrap.fill(power.verdict, 80))

# %%
# Each dot is a few seconds of the recording, so the result holds for this person only.
#
# Mean coherence rises too, but by an amount that depends on the reference, and not
# every graph measure agrees.

coherence = mne_rest.compare_contrast(closed, opened, method="coh", **options)
coherence.plot_effects()
print(coherence)
print(textwrap.fill(coherence.verdict, 80))
plt.show()

# %%
# ``coherence.save("alpha.html")`` writes the report, and
# `mne_rest.ContrastComparison.outcome` explains the four outcomes.
