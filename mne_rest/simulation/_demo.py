"""The recording behind ``mne-rest demo``."""

import mne
import numpy as np

from ..head._lead_field import make_lead_field


def demo_truth() -> mne.io.RawArray:
    """Return a minute of 64 channels at infinity, from twelve template dipoles."""
    names = mne.channels.make_standard_montage("biosemi64").ch_names
    info = mne.create_info(names, 128.0, "eeg")
    rng = np.random.default_rng(0)
    gain = rng.choice(make_lead_field(info).gain, 12, axis=1)
    return mne.io.RawArray(gain @ rng.normal(0, 2e-8, (12, 60 * 128)), info)
