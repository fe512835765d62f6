"""
Tutorial: an ERP study
======================

This tutorial goes from five people's files to a planned test under REST. The data are
the P3, a positive wave that follows a rare target, from ERP CORE
(`Kappenman 2021 <https://doi.org/10.1016/j.neuroimage.2020.117465>`_). They are
averages in MNE's ``misc`` dataset, which is downloaded the first time.

With your own epochs, take the same steps and call ``average()`` afterwards. To compare
two conditions of only one person, pass the two Epochs themselves to
``compare_contrast``.
"""

import textwrap

import matplotlib.pyplot as plt
import mne

import mne_rest

mne.set_log_level("warning")
folder = mne.datasets.misc.data_path(update_path=False) / "ERP_CORE" / "P3"
paths = sorted(folder.glob("*_ave.fif"))

# %%
# Prepare each recording and apply REST
# -------------------------------------
#
# The order of the steps matters. Mark the bad channels first, because REST would spread
# the noise of a broken electrode over all the others. These files are already clean, so
# we pretend that one person's C5 is broken.
#
# REST finds the electrodes' positions from their labels. MNE's plots need positions in
# the recording itself, so we put them there. A grand average needs the same channels
# from everyone, so we then interpolate the bad ones, and apply REST last.
#
# If your files have channels that are not on the scalp, first give those their type, as
# in ``raw.set_channel_types({"EOG1": "eog"})``. Otherwise MNE asks for their positions.

bads = {"sub-016": ["C5"]}
targets = {}
others = {}
for path in paths:
    subject = path.name.split("_")[0]
    # Each file holds the target, the other stimuli and their difference.
    target, other, _ = mne.read_evokeds(path)
    for evoked, responses in ((target, targets), (other, others)):
        evoked.info["bads"] = bads.get(subject, [])
        evoked.set_montage(mne_rest.make_rest_reference(evoked.info).get_montage())
        if evoked.info["bads"]:
            evoked = mne_rest.interpolate_bads(evoked)  # This returns a copy.
        responses[subject] = evoked.set_rest_reference(prior="auto")

# %%
# With ``prior="auto"``, the weights depend only on the cap, so they are the same for
# every condition. The exception is an electrode that the data show to be faulty. It is
# left out, and a warning names it. Mark it as bad in all of that person's conditions,
# so that they get the same weights again. At the forehead the cause is often blinks, so
# reject those epochs or remove the blinks with ICA.
#
# If your data are still against linked mastoids, pass ``recording_ref=["M1", "M2"]`` to
# ``set_rest_reference``, which makes it more accurate.
#
# The grand average
# -----------------
#
# From here on, everything is ordinary MNE. The difference between the two conditions is
# largest over the parietal electrodes.

averages = [mne.grand_average(list(each.values())) for each in (targets, others)]
difference = mne.combine_evoked(averages, weights=[1, -1])
_ = difference.plot_joint(times=[0.2, 0.4, 0.6], title="Target minus other stimuli")

# %%
# The planned test
# ----------------
#
# Most papers test one number for each person: the mean amplitude in a window and a
# region that were chosen beforehand. For the P3, we take 0.3 to 0.6 s and three
# parietal electrodes. `mne_rest.compute_study` measures that number under several
# references, and the study's ``contrast`` tests it.
#
# The list names those to compare with REST. This cap has no mastoids, so the mean of P9
# and P10 stands in for them. Leave the list out to get the usual ones for your own cap.
# If your data were recorded against linked mastoids, pass them here without REST, along
# with ``recording_ref=["M1", "M2"]``. The mastoids are then one of the references.
# After REST they cannot be, because they are not channels.

study = mne_rest.compute_study(
    {"target": targets, "other": others},
    ["average", "P9+P10"],
    picks={"parietal": ["P3", "Pz", "P4"]},
    tmin=0.3,
    tmax=0.6,
)
contrast = study.contrast("target", "other")
print(contrast)
print(textwrap.fill(contrast.verdict, 80))

# %%
# With only five people, the t test relies on their differences being normally
# distributed.
#
# The P3 is there under each reference. It looks smallest under the average, but five
# people are too few to show that the sizes differ.

contrast.plot_conditions()
plt.show()

# %%
# ``contrast.save("p3.html")`` writes all of this as a report. Its methods paragraph is
# also ``contrast.methods``, and ``study.to_data_frame()`` has each person's amplitudes.
# Leave out ``picks`` to explore every electrode and time instead, which takes at least
# six people.
