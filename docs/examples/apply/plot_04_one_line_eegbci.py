"""
How do I apply REST to my file?
===============================

Read it and call one method. This file has labels such as ``Fc5.`` and no positions.
"""

import matplotlib.pyplot as plt
import mne

import mne_rest

mne.set_log_level("warning")
(path,) = mne.datasets.eegbci.load_data(1, 2, update_path=False)
raw = mne.io.read_raw(path, preload=True).filter(1, 40)
before = raw.copy()
_ = raw.set_rest_reference(prior="auto")

# %%
# With the eyes closed, alpha is strongest at the back of the head. Each channel changes
# by the same signal, which is what REST estimates the recording's reference picked up.

fig, axes = plt.subplots(2, figsize=(8, 4), sharex=True, layout="constrained")
for ax, channel in zip(axes, ("Fz..", "Oz.."), strict=True):
    for label, each, colour in [("As recorded", before, "#D55E00"), ("REST", raw, "k")]:
        data, times = each.get_data(channel, tmin=10, tmax=12, return_times=True)
        ax.plot(times, 1e6 * data[0], color=colour, linewidth=1, label=label)
    ax.set_ylabel(f"{channel.rstrip('.')} (µV)")
axes[1].set_xlabel("Time (s)")
_ = fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)

# %%
# REST subtracts one weighted sum of the electrodes from all of them. The weights are
# largest at the rim of the cap, nearest to the part of the head that it does not cover.

reference = mne_rest.make_rest_reference(raw.info, prior="auto")
print(reference)
reference.plot()
plt.show()
