"""
How much does a whole study depend on the reference?
====================================================

This example compares references on four people at rest. Two of them have faulty
electrodes, which we interpolate first. Clean files can be passed by their paths, and
are then opened only while they are analysed.
"""

import textwrap

import matplotlib.pyplot as plt
import mne

import mne_rest

mne.set_log_level("warning")
bads = {3: ["C4..", "Cp6."], 4: ["Ft8.", "P7.."]}
raws = {}
for subject in (1, 2, 3, 4):
    (path,) = mne.datasets.eegbci.load_data(subject, 1, update_path=False)
    raw = mne.io.read_raw(path, preload=True).filter(1, 40)
    if subject in bads:
        raw.info["bads"] = bads[subject]
        raw = mne_rest.interpolate_bads(raw)
    raws[f"S{subject:03}"] = raw

cohort = mne_rest.compare_cohort(raws, method="imcoh", bands="alpha", prior="auto")
print(cohort)
print(textwrap.fill(cohort.verdict, 80))

# %%
# Each dot is a subject. Four show how large the differences are, but are too few to
# test them: that takes six, and then ``cohort.plot_tests("degree")`` maps them.

cohort.plot_distortion()
plt.show()
