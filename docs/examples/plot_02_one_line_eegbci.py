"""
How do I apply REST to my file?
===============================

Read it and call one method. This file has labels such as ``Fc5.`` and no positions.
"""

import mne

import mne_rest

(path,) = mne.datasets.eegbci.load_data(1, 2, update_path=False)
raw = mne.io.read_raw(path)
raw.set_rest_reference()
print(raw.info["description"])

# %%
# REST subtracts one weighted sum of the electrodes from all of them. The weights are
# largest at the rim of the cap, nearest to the part of the head that it does not cover.

reference = mne_rest.make_rest_reference(raw.info)
print(reference)
_ = reference.plot()
