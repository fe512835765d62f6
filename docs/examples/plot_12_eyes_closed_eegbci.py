"""
Does my finding survive the reference?
======================================

This example contrasts one person's alpha coherence with the eyes closed and with the
eyes open, from one minute of each.
"""

import mne

import mne_rest

opened, closed = (
    mne.io.read_raw(path, preload=True).filter(1, 40)
    for path in mne.datasets.eegbci.load_data(1, [1, 2], update_path=False)
)
contrast = mne_rest.compare_contrast(
    closed, opened, method="coh", bands="alpha", names=("eyes closed", "eyes open")
)
print(contrast)

# %%
# Mean coherence rises under every reference, but by different amounts, and not every
# graph measure agrees. ``contrast.save("alpha.html")`` says so in words.

_ = contrast.plot_effects()
