"""
Are my hubs real?
=================

Graph measures inherit the distortion of the links. All 64 electrodes enter the
references, and ``picks`` then keeps 20 so that the graph can be read.
"""

import textwrap

import matplotlib.pyplot as plt
import mne

import mne_rest

mne.set_log_level("warning")
(path,) = mne.datasets.eegbci.load_data(1, 2, update_path=False)
raw = mne.io.read_raw(path, preload=True).filter(1, 40)
sites = mne.channels.make_standard_montage("biosemi16").ch_names
sites += ["F7", "F8", "P7", "P8"]

comparison = mne_rest.compare_references(
    raw, method="coh", picks=sites, threshold={"degree": 4}
)
print(textwrap.fill(comparison.verdict, 80))
_ = comparison.plot_graphs()

# %%
# The electrodes with the most links change with the reference.

_ = comparison.plot_topomaps("degree")

# %%
# So do the measures of the whole graph, at most thresholds.

_ = comparison.plot_distortion(
    "threshold", measures=["hamming", "clustering", "path_length"]
)
plt.show()
