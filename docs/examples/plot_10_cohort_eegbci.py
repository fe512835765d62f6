"""
Does the reference bias a whole study?
======================================

Four subjects at rest. Each file is opened only while it is analysed.
"""

import mne

import mne_rest

paths = [
    mne.datasets.eegbci.load_data(subject, 1, update_path=False)[0]
    for subject in (1, 2, 3, 4)
]
cohort = mne_rest.compare_cohort(paths, method="imcoh", bands="alpha")
print(cohort)
_ = cohort.plot_distortion()

# %%
# The differences are systematic, so averaging over subjects does not remove them. Four
# subjects are too few for significance; from six on, crosses mark it.

_ = cohort.plot_tests("degree")

# sphinx_gallery_thumbnail_number = 2
