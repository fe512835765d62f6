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

mne.set_log_level("warning")
names = mne.channels.make_standard_montage("easycap-M1").ch_names
info = mne.create_info(names, 250.0, "eeg").set_montage("easycap-M1")
times = np.arange(125) / 250
burst = 4e-8 * simulation.gaussian_cosine(times, frequency=6, centre=0.25, width=3)
truth = simulation.simulate_dipoles(
    info, burst, "sphere", positions=[0.02, 0, 0.1], orientations=[0.3, 0, 1]
)
versions = {"truth": truth} | {
    reference: mne_rest.set_reference(truth, reference)
    for reference in ("REST", "average", "mastoids", "Cz")
}

# %%
# The map keeps its shape, but its zero moves. At Oz, far from the source, the reference
# decides the size of the wave and even its sign. Under Cz the wave leaves the chart.

fig, axes = plt.subplots(2, 5, figsize=(10, 4), layout="constrained", sharey="row")
meant = 1e6 * truth.get_data("Oz")[0]
for (top, bottom), (title, raw) in zip(axes.T, versions.items(), strict=True):
    peak, wave = 1e6 * raw.get_data()[:, 62], 1e6 * raw.get_data("Oz")[0]
    image, _ = mne.viz.plot_topomap(peak, info, axes=top, vlim=(-7, 7), show=False)
    error = mne_rest.measures.relative_error(wave, meant)
    top.set_title(title[0].upper() + title[1:] + " (simulated)" * (raw is truth))
    bottom.plot(times, meant, color="0.7", linewidth=4)
    bottom.plot(times, wave, color="k")
    bottom.set(xlabel="Time (s)", ylim=(-1.1, 1.1))
    bottom.set_title("" if raw is truth else f"Error at Oz: {error:.0%}", size=10)
axes[1, 0].set_ylabel("Oz (µV); truth in grey")
fig.colorbar(image, ax=axes[0], label="µV at the peak")
plt.show()
