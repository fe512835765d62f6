"""
Adjust a group difference for age
=================================

A study tests conditions, groups and scores one at a time. For covariates, take its
table, and fit your own model under each reference. This example needs statsmodels,
which ``pip install statsmodels`` installs.

The people here are simulated. Their alpha rhythm weakens with age, and the patients are
older than the controls, but the illness itself changes nothing.
"""

import textwrap

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import mne_rest
from mne_rest import simulation

mne.set_log_level("warning")
rng = np.random.default_rng(0)
names = mne.channels.make_standard_montage("biosemi32").ch_names
info = mne.create_info(names, 100.0, "eeg")
times = np.arange(2000) / info["sfreq"]


def simulate_person(age):
    """Return 20 s of an occipital alpha source, among 20 sources of noise."""
    decibels = -0.15 * (age - 50) + rng.normal(0, 1.5)
    alpha = 3e-8 * 10 ** (decibels / 20) * np.sin(2 * np.pi * 10 * times)
    place = {"positions": [0.01, -0.05, 0.05], "orientations": [0, -1, 0.3]}
    raw = simulation.simulate_dipoles(info, alpha[None], "sphere", **place)
    background = rng.normal(0, 1e-8, (20, len(times)))
    noise = simulation.simulate_dipoles(info, background, "sphere", seed=rng)
    raw[:] = raw.get_data() + noise.get_data()
    return simulation.add_noise(raw, 10, seed=rng)


ages = {f"patient {i}": rng.normal(66, 9) for i in range(14)}
ages |= {f"control {i}": rng.normal(48, 11) for i in range(22)}
patients, controls = (
    {key: simulate_person(age) for key, age in ages.items() if key.startswith(group)}
    for group in ("patient", "control")
)

# %%
# The groups differ under every reference.

study = mne_rest.compute_study(
    {"patients": patients, "controls": controls},
    method="power",
    picks={"occipital": ["O1", "Oz", "O2"]},
)
print(textwrap.fill(study.contrast("patients", "controls").verdict, 80))

# %%
# But the power also falls with age, among the controls alone.

correlation = study.correlate(pd.Series(ages, name="age")[[*controls]], "controls")
correlation.plot_conditions()
print(textwrap.fill(correlation.verdict, 80))

# %%
# The study's table has each person's power under each reference, and its column
# ``subject`` holds the keys of our dicts. We model the power in decibels, as the
# contrast does. The option ``cov_type="HC3"`` allows the groups to scatter differently.

table = study.to_data_frame().query("measure == 'value'")
table = table.assign(
    decibels=10 * np.log10(table.value),
    age=table.subject.map(ages),
    patient=(table.condition == "patients").astype(int),
)
models = {"Unadjusted": "decibels ~ patient", "Adjusted": "decibels ~ patient + age"}
rows = {}
for reference, values in table.groupby("reference", sort=False):
    for name, formula in models.items():
        fit = smf.ols(formula, values).fit(cov_type="HC3", use_t=True)
        low, high = fit.conf_int().loc["patient"]
        rows[reference, name] = [
            fit.params["patient"],
            low,
            high,
            fit.pvalues["patient"],
        ]
print(pd.DataFrame(rows, ["Difference (dB)", "From", "To", "p"]).T.round(3))
plt.show()

# %%
# With age in the model, no reference finds a difference. A finding that survives the
# reference can still have another cause.
