"""
Does my alpha connectivity depend on the reference?
===================================================

This example compares references on one minute of rest with the eyes closed.
"""

import textwrap

import matplotlib.pyplot as plt
import mne
from mne_connectivity.viz import plot_connectivity_circle

import mne_rest

mne.set_log_level("warning")
(path,) = mne.datasets.eegbci.load_data(1, 2, update_path=False)
raw = mne.io.read_raw(path, preload=True).filter(1, 40)

comparison = mne_rest.compare_references(raw, ["average", "Cz"], bands="alpha")
print(comparison)
print(textwrap.fill(comparison.verdict, 80))

# %%
# Imaginary coherency is blind to volume conduction, but not to the reference.

_ = comparison.plot_connectivity()

# %%
# Each small head shows one electrode's links with all the others.

_ = comparison.plot_head_in_head()

# %%
# For a seed that you chose beforehand, only its links are computed.

seed = mne_rest.compare_references(raw, ["average", "Cz"], indices=("Oz", "all"))
_ = seed.plot_topomaps()

# %%
# One reference's result is mne-connectivity's own container, for its own plots.

con = mne_rest.spectral_connectivity(raw, method="wpli", bands="alpha")
_ = plot_connectivity_circle(
    con.get_data("dense")[..., 0], con.names, n_lines=80, title="Alpha wPLI under REST"
)
plt.show()

# %%
# ``comparison.save("alpha.html")`` writes all the figures and a methods paragraph.
