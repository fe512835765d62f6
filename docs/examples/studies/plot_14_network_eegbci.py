"""
Test a network of links
=======================

The network-based statistic finds a difference that is spread over many links, even if
none of them is significant by itself. This example asks whether one person's coherence
in the alpha band changes when the eyes close. The two recordings are from PhysioNet
(`Schalk 2004 <https://doi.org/10.1109/TBME.2004.827072>`_).

For a group, pass the same ``correction`` to the ``contrast`` of a study.
"""

import textwrap

import matplotlib.pyplot as plt
import mne

import mne_rest

mne.set_log_level("warning")
opened, closed = (
    mne.io.read_raw(path, preload=True).filter(1, 40)
    for path in mne.datasets.eegbci.load_data(1, [1, 2], update_path=False)
)
sites = "Fp1 F7 F3 T7 C3 P7 P3 O1 Pz O2 P4 P8 C4 T8 F4 F8 Fp2 Fz Cz"
contrast = mne_rest.compare_contrast(
    closed,
    opened,
    ["average", "Cz"],
    method="coh",
    bands="alpha",
    picks=sites.split(),
    names=("closed", "open"),
    correction="cluster",
)
print(contrast)
print(textwrap.fill(contrast.verdict, 80))

# %%
# The figure shows the same network under each reference. The test is of the network as
# a whole, so do not report that any single one of its links differs. The result holds
# for this person only.

contrast.plot_topomaps(show=False)
plt.show()
