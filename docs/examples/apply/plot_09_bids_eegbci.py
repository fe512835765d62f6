"""
How do I re-reference a BIDS dataset?
=====================================

It takes one command, once the extra ``bids`` is installed. We first turn two recordings
into a small dataset, in which T9 is marked as bad.
"""

import json
import subprocess
import sys
import textwrap
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import mne
import mne_bids

import mne_rest

mne.set_log_level("warning")
scratch = TemporaryDirectory()
root = Path(scratch.name)
for subject in (1, 2):
    (path,) = mne.datasets.eegbci.load_data(subject, 1, update_path=False)
    raw = mne.io.read_raw(path)
    raw.info["bads"] = ["T9.."]
    where = mne_bids.BIDSPath(f"0{subject}", task="rest", root=root)
    mne_bids.write_raw_bids(raw, where, verbose="error")

# %%
# In a shell, this is ``mne-rest apply . -o derivatives/rest --prior auto``.

command = [sys.executable, "-m", "mne_rest", "apply", ".", "-o", "derivatives/rest"]
subprocess.run([*command, "--prior", "auto"], cwd=root, check=True, capture_output=True)
folder = root / "derivatives/rest/sub-01/eeg"
print(*sorted(file.name for file in folder.iterdir()), sep="\n")

# %%
# The sidecar says what was done, and a cross in the map of the weights shows that T9
# was left out.

sidecar = json.loads((folder / "sub-01_task-rest_desc-rest_eeg.json").read_text())
print(textwrap.fill(sidecar["EEGReference"]), sidecar["Sources"], sep="\n")
reference = mne_rest.read_rest_reference(next(folder.glob("*_weights.json")))
_ = reference.plot()
scratch.cleanup()
plt.show()
