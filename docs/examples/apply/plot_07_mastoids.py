"""
Data recorded against linked mastoids
=====================================

A recording against the mastoids holds a measurement from the lower head, where the cap
has no electrodes. This simulation shows what REST gains when it is told so. The data
come from the template head that REST also uses, so the errors here are smaller than on
real data.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_rest

mne.set_log_level("warning")
cap = mne.channels.make_standard_montage("biosemi32").ch_names
info = mne.create_info([*cap, "M1", "M2"], 200.0, "eeg")
waves = np.random.default_rng(0).normal(0, 1e-7, (50, 2000))
truth = mne_rest.simulation.simulate_dipoles(info, waves, seed=0).filter(None, 20)

# %%
# The amplifier subtracts the mean of the mastoids, and stores only the cap's channels.

data = truth.get_data(cap) - truth.get_data(["M1", "M2"]).mean(axis=0)
raw = mne.io.RawArray(data, mne.create_info(cap, 200.0, "eeg"))

estimates = {
    "As recorded": raw,
    "REST from the cap alone": mne_rest.set_rest_reference(raw, prior="auto"),
    'REST with recording_ref=["M1", "M2"]': mne_rest.set_rest_reference(
        raw, prior="auto", recording_ref=["M1", "M2"]
    ),
}

# %%
# Each panel shows Pz in black and its true potential in grey. The error in the title is
# that of all channels together.

fig, axes = plt.subplots(
    3, figsize=(8, 5), sharex=True, sharey=True, layout="constrained"
)
for ax, (title, estimate) in zip(axes, estimates.items(), strict=True):
    error = mne_rest.measures.relative_error(estimate.get_data(), truth.get_data(cap))
    ax.plot(truth.times, truth.get_data("Pz", units="uV")[0], color="0.7", linewidth=4)
    ax.plot(raw.times, estimate.get_data("Pz", units="uV")[0], color="k", linewidth=1)
    ax.set(xlim=(4, 5), ylabel="Pz (µV)", title=f"{title}: {error:.0%} error")
axes[-1].set_xlabel("Time (s)")
plt.show()
