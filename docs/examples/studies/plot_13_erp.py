"""
Does my ERP effect, or its decoding, depend on the reference?
=============================================================

Two simulated conditions differ in one right parietal source, among 30 sources of noise.
"""

import textwrap

import matplotlib.pyplot as plt
import mne
import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

import mne_rest
from mne_rest import simulation

mne.set_log_level("warning")
names = [*mne.channels.make_standard_montage("biosemi32").ch_names, "M1", "M2"]
info = mne.create_info(names, 100.0, "eeg")
times, labels = np.arange(50) / 100, np.repeat([1, 0], 100)
wave = 2.5e-8 * simulation.gaussian_cosine(times, frequency=2, centre=0.3, width=1)
epochs = simulation.simulate_dipoles(
    info,
    labels[:, None, None] * wave,
    "sphere",
    positions=[0.03, -0.02, 0.08],
    orientations=[0.3, -0.3, 1],
)
background = np.random.default_rng(0).normal(0, 1e-8, (200, 30, 50))
noise = simulation.simulate_dipoles(info, background, "sphere", seed=0).get_data()
epochs = simulation.add_noise(
    epochs.apply_function(lambda x: x + noise, channel_wise=False), 5, seed=0
)

contrast = mne_rest.compare_contrast(epochs[:100], epochs[100:], tmin=0.2, tmax=0.4)
contrast.plot_topomaps()
print(contrast)
print(textwrap.fill(contrast.verdict, 80))

# %%
# A decoder that sees all electrodes finds the same differences under any common
# reference. One that sees a single electrode depends on it.

fig, ax = plt.subplots(figsize=(6, 3), layout="constrained")
for offset, picks in {-0.2: "all", 0.2: "Pz"}.items():
    scores = []
    for reference in contrast.references:
        data = mne_rest.set_reference(epochs, reference).get_data(picks, units="uV")
        decoder = LinearDiscriminantAnalysis("lsqr", shrinkage=0.01)
        scores.append(cross_val_score(decoder, data[..., 30], labels).mean())
    ax.bar(np.arange(4) + offset, scores, 0.4, label=picks)
ax.axhline(0.5, color="k", linestyle=":")
ax.set_xticks(range(4), contrast.references)
ax.set(ylim=(0.4, 0.9), ylabel="Accuracy at 0.3 s")
fig.legend(title="Electrodes", loc="outside right center")
plt.show()
