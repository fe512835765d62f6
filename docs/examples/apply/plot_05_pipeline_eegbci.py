"""
Where do ICA and REST go in my pipeline?
========================================

Interpolate the bad channels, clean the data with ICA under the average reference, and
apply REST last. Pick channels only afterwards.
"""

import matplotlib.pyplot as plt
import mne

import mne_rest

mne.set_log_level("warning")
(path,) = mne.datasets.eegbci.load_data(1, 1, update_path=False)
raw = mne.io.read_raw(path, preload=True).filter(1, 40)
raw.info["bads"] = ["T8.."]
raw = mne_rest.interpolate_bads(raw).set_eeg_reference("average")

ica = mne.preprocessing.ICA(20, method="infomax", max_iter=100, random_state=0).fit(raw)
ica.exclude, _ = ica.find_bads_eog(raw, ch_name="Fpz.")
clean = ica.apply(raw.copy())

clean.set_rest_reference(prior="auto")
epochs = mne.make_fixed_length_epochs(clean, duration=2)

# %%
# Without the ICA, blinks enter the estimate of the reference, and through it the back
# of the head.

versions = {
    "REST": mne_rest.set_rest_reference(raw, prior="auto"),
    "ICA, then REST": clean,
}
fig, axes = plt.subplots(2, figsize=(8, 4), sharex=True, layout="constrained")
for ax, channel in zip(axes, ("Fpz.", "Pz.."), strict=True):
    for (label, each), colour in zip(versions.items(), ("#E69F00", "k"), strict=True):
        data, times = each.get_data(
            channel, tmin=8, tmax=18, units="uV", return_times=True
        )
        ax.plot(times, data[0], color=colour, linewidth=0.8, label=label)
    ax.set_ylabel(f"{channel.rstrip('.')} (µV)")
axes[1].set_xlabel("Time (s)")
axes[0].legend()
plt.show()
