"""
Contrast time-frequency power
=============================

Any analysis that is written in MNE can be a contrast's method. This example tests power
at every electrode, frequency and time, relative to the time before the stimulus.

The ten people are simulated. In their hard trials, a frontal source has a stronger
burst of theta, whose phase differs from trial to trial.
"""

import textwrap

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_rest
from mne_rest import simulation

mne.set_log_level("warning")
rng = np.random.default_rng(0)
names = [*mne.channels.make_standard_montage("biosemi32").ch_names, "M1", "M2"]
info = mne.create_info(names, 100.0, "eeg")
times = np.arange(-100, 150) / info["sfreq"]


def simulate_trials(amplitude):
    """Return 20 trials with a burst at 0.4 s, among 30 sources of noise."""
    phases = rng.uniform(0, 2 * np.pi, (20, 1, 1))
    burst = np.exp(-(((times - 0.4) / 0.2) ** 2)) * np.cos(
        2 * np.pi * 6 * times + phases
    )
    place = {"positions": [0, 0.03, 0.08], "orientations": [0, 0.4, 1]}
    epochs = simulation.simulate_dipoles(info, amplitude * burst, "sphere", **place)
    background = rng.normal(0, 1e-8, (20, 30, len(times)))
    noise = simulation.simulate_dipoles(info, background, "sphere", seed=rng).get_data()
    epochs.apply_function(lambda x: x + noise, channel_wise=False)
    return simulation.add_noise(epochs, 10, seed=rng).shift_time(
        times[0], relative=False
    )


strengths = rng.lognormal(np.log(2e-8), 0.3, 10)
hard = [simulate_trials(1.4 * each) for each in strengths]
easy = [simulate_trials(each) for each in strengths]

# %%
# With ``per_segment=False``, the function gets each recording's Epochs, once under each
# reference and with their positions and metadata. It returns MNE's time-frequency
# power, whose axes the contrast keeps.


def relative_power(epochs):
    """Return the power from 0 to 0.9 s, as its log ratio to the baseline period."""
    freqs = np.arange(4, 17, 2)
    tfr = epochs.compute_tfr("morlet", freqs, n_cycles=freqs / 2, average=True, decim=5)
    tfr.apply_baseline((-0.6, -0.2), mode="logratio", verbose=False).crop(0, 0.9)
    return tfr


contrast = mne_rest.compare_contrast(
    hard,
    easy,
    method=relative_power,
    per_segment=False,
    correction="cluster",
    names=("hard", "easy"),
)
print(contrast)
print(textwrap.fill(contrast.verdict, 80))

# %%
# The first figure outlines the cluster in time and frequency, and the second marks its
# electrodes. The burst reaches Cz too, so that reference spreads it over the head.

contrast.plot_significance()
contrast.plot_topomaps()
plt.show()
