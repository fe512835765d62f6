import os

import mne
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
mne.set_log_level("warning")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25
)
settings.load_profile("seeded")
