import os

os.environ["MPLBACKEND"] = "Agg"
os.environ["OMP_NUM_THREADS"] = "1"  # the test workers already fill the cores
os.environ["MNE_USE_NUMBA"] = "false"  # compiling costs more than it saves here

import mne
from hypothesis import Phase, settings

mne.set_log_level("warning")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    phases=[Phase.generate],
)
settings.load_profile("seeded")
