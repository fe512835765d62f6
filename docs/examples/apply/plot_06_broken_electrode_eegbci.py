"""
What if an electrode is broken?
===============================

REST weighs the rim of the cap most, so a fault there reaches every channel. Here
simulated noise is added to T9 of a real recording, and nobody marks it as bad.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_rest

mne.set_log_level("warning")
(path,) = mne.datasets.eegbci.load_data(1, 2, update_path=False)
sound = mne.io.read_raw(path, preload=True).filter(1, 40)
noise = np.random.default_rng(0).normal(0, 1e-3, sound.n_times)
broken = sound.copy().apply_function(lambda x: x + noise, picks="T9..")

# %%
# The default only warns. The auto prior does without the electrode, and its warning
# reminds us that T9 itself is not repaired.

default = mne_rest.set_rest_reference(broken)
reference = mne_rest.make_rest_reference(broken, prior="auto")
print(reference)

meant = mne_rest.set_rest_reference(sound, prior="auto").get_data("Pz..", units="uV")[0]
versions = {"Default": default, 'prior="auto"': reference.apply(broken)}
fig, axes = plt.subplots(
    2, figsize=(8, 4), sharex=True, sharey=True, layout="constrained"
)
for ax, (title, raw) in zip(axes, versions.items(), strict=True):
    data = raw.get_data("Pz..", units="uV")[0]
    error = mne_rest.measures.relative_error(data, meant)
    ax.plot(raw.times, meant, color="0.7", linewidth=4)
    ax.plot(raw.times, data, color="k", linewidth=0.8)
    ax.set(xlim=(10, 12), ylim=(-350, 350), ylabel="Pz (µV)")
    ax.set_title(f"{title}: {error:.0%} from REST without the fault (grey)")
axes[1].set_xlabel("Time (s)")
plt.show()
