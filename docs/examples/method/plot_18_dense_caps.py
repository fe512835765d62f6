"""
Is REST safe on a dense, noisy cap?
===================================

Classic REST trusts every detail of the map, and so amplifies sensor noise when there
are many electrodes. The default ``reg`` prevents that. The true head is the template,
and every REST here uses the sphere.
"""

import matplotlib.pyplot as plt
import mne

from mne_rest import simulation

mne.set_log_level("warning")
names = mne.channels.make_standard_montage("biosemi128").ch_names
evaluation = simulation.evaluate_cap(
    mne.create_info(names, 500.0, "eeg"),
    {
        "REST, default reg": {"scheme": "rest", "head": "sphere"},
        "average": "average",
        "MATLAB toolbox": {"scheme": "rest", "head": "sphere", "reg": "toolbox"},
        "classic REST": {"scheme": "rest", "head": "sphere", "reg": 0},
    },
)
print(evaluation)
_ = evaluation.plot()

# %%
# Without noise, the error that remains is largest for sources low in the brain.

evaluation.plot("source")
plt.show()
