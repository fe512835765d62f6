"""
Can I get electrodes back from a bipolar clinical file?
=======================================================

Archives often hold only the 18 pairs of the longitudinal chain. Here they are made from
a simulated left temporal spike, so that the truth is known.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_rest
from mne_rest import simulation

mne.set_log_level("warning")
names = "Fp1 F7 T7 P7 O1 F3 C3 P3 Fz Cz Pz F4 C4 P4 Fp2 F8 T8 P8 O2".split()  # noqa: SIM905
times = np.arange(128) / 256
spike = -3e-7 * simulation.gaussian_cosine(times, frequency=10, centre=0.25, width=2.5)
truth = simulation.simulate_dipoles(
    mne.create_info(names, 256.0, "eeg"),
    spike,
    "sphere",
    positions=[-0.055, 0.02, 0.05],
    orientations=[-1, 0.2, 0],
)
pairs = mne_rest.set_reference(truth, "bipolar")

electrodes = mne_rest.rest_from_derivations(pairs)

# %%
# The pairs show the spike as a phase reversal around T7. The recovered electrodes show
# it where it is. The left, right and midline chains share no electrode, so their levels
# rest on the head model, and the warning above gives the error to expect.

fig, axes = plt.subplots(1, 2, figsize=(8, 5), layout="constrained")
for ax, raw in zip(axes, (pairs, electrodes), strict=True):
    offsets = -30.0 * np.arange(len(raw.ch_names))
    if raw is electrodes:
        ax.plot(
            times, 1e6 * truth.get_data(raw.ch_names).T + offsets, "0.75", linewidth=4
        )
    ax.plot(times, 1e6 * raw.get_data().T + offsets, "k", linewidth=1)
    ax.set_yticks(offsets, raw.ch_names)
    ax.set_xlabel("Time (s); 30 µV between traces")
axes[0].set_title("Recorded pairs")
axes[1].set_title("Recovered electrodes; truth in grey")
plt.show()
