"""
Why does the reference matter?
==============================

An electrode measures a difference. Whatever the reference picks up appears, inverted,
in every channel. Here one source under the vertex is simulated in a sphere, so that the
truth is known, and REST uses another head, the template.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_rest
from mne_rest import simulation

names = mne.channels.make_standard_montage("easycap-M1").ch_names
info = mne.create_info(names, 250.0, "eeg").set_montage("easycap-M1")
times = np.arange(125) / 250
burst = 4e-8 * simulation.gaussian_cosine(times, frequency=6, centre=0.25, width=3)
truth = simulation.simulate_dipoles(
    info, burst, "sphere", positions=[0.02, 0, 0.1], orientations=[0.3, 0, 1]
)
versions = {"truth": truth} | {
    reference: mne_rest.set_reference(truth, reference)
    for reference in ("rest", "average", "mastoids", "Cz")
}

# %%
# The map keeps its shape, but its zero moves. At Oz, far from the source, the reference
# decides the size of the wave and even its sign.

fig, axes = plt.subplots(2, 5, figsize=(10, 4), layout="constrained", sharey="row")
for (top, bottom), (title, raw) in zip(axes.T, versions.items(), strict=True):
    peak = 1e6 * raw.get_data()[:, 62]
    image, _ = mne.viz.plot_topomap(peak, info, axes=top, vlim=(-7, 7), show=False)
    top.set_title(title)
    bottom.plot(times, 1e6 * truth.get_data("Oz")[0], color="0.7", linewidth=4)
    bottom.plot(times, 1e6 * raw.get_data("Oz")[0], color="k")
    bottom.set_xlabel("Time (s)")
axes[1, 0].set_ylabel("Oz (µV); truth in grey")
_ = fig.colorbar(image, ax=axes[0], label="µV at the peak")
