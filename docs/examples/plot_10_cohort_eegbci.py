"""
How much does a whole study depend on the reference?
====================================================

This example compares references on four people at rest. Each file is opened only while
it is analysed.
"""

import mne

import mne_rest

paths = [
    mne.datasets.eegbci.load_data(subject, 1, update_path=False)[0]
    for subject in (1, 2, 3, 4)
]
cohort = mne_rest.compare_cohort(paths, method="imcoh", bands="alpha", prior="auto")
cohort

# %%
# Each dot is a subject. Four show how large the differences are, but are too few to
# test them: that takes six, and then ``cohort.plot_tests("degree")`` maps them.

_ = cohort.plot_distortion()
