"""
What does the reference sound like?
===================================

After Wu (2018): two simulated dipoles in a sphere sing a tune, the melody at the back
of the head and the bass at the vertex. Oz lies over the melody, so it should hear
little of the bass. REST uses another head, the template.
"""

import base64
import io

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.io import wavfile

import mne_rest
from mne_rest import simulation

mne.set_log_level("warning")
RATE = 8000


def voice(semitones, seconds):
    """Pluck notes, counted from middle C."""
    time = np.arange(round(seconds * RATE)) / RATE
    turns = 2 * np.pi * 261.6 * 2 ** (np.c_[semitones] / 12) * time
    envelope = np.minimum(time / 0.01, 1) * (1 - time / seconds)
    return (envelope * (np.sin(turns) + 0.4 * np.sin(2 * turns))).ravel()


melody = voice([16, 19, 14, 21, 19, 12, 17, 16, 14, 21, 23, 17, 19, 14, 11, 12], 0.25)
bass = voice([0, -7, -3, -10, -7, -3, -5, -12], 0.5)
names = [*mne.channels.make_standard_montage("biosemi32").ch_names, "M1", "M2"]
truth = simulation.simulate_dipoles(
    mne.create_info(names, RATE, "eeg"),
    2e-8 * np.array([melody, bass]),
    "sphere",
    positions=[[0, -0.045, 0.06], [0, 0.01, 0.105]],
    orientations=[[0, -1, 0.2], [0, 0, 1]],
)
references = {"REST": "rest", "Average": "average", "Mastoids": "mastoids", "Cz": "Cz"}
heard = {"Truth": truth.get_data("Oz")[0]} | {
    title: mne_rest.set_reference(truth, reference).get_data("Oz")[0]
    for title, reference in references.items()
}
errors = {
    k: mne_rest.measures.relative_error(heard[k], heard["Truth"]) for k in references
}
titles = ["Truth", *(f"{title}: error {error:.0%}" for title, error in errors.items())]

fig, axes = plt.subplots(1, 5, figsize=(11, 3), sharey=True, layout="constrained")
for ax, title, sound in zip(axes, titles, heard.values(), strict=True):
    *_, image = ax.specgram(
        1e6 * sound, NFFT=512, Fs=RATE, noverlap=384, vmin=-35, vmax=-5
    )
    ax.set(title=title, ylim=(80, 1100), xlabel="Time (s)")
axes[0].set_ylabel("Frequency at Oz (Hz)")
fig.colorbar(image, ax=axes, label="dB re 1 µV²/Hz")
plt.show()

# %%
# On the site or in a notebook, you can listen to Oz, at one volume throughout. Whatever
# the reference hears joins the tune.


class Players:
    """Shown as HTML by the gallery and by notebooks."""

    def _repr_html_(self):
        loudest, rows = np.abs(list(heard.values())).max(), []
        for title, sound in zip(titles, heard.values(), strict=True):
            wavfile.write(file := io.BytesIO(), RATE, np.int16(3e4 * sound / loudest))
            source = (
                f"data:audio/wav;base64,{base64.b64encode(file.getvalue()).decode()}"
            )
            rows.append(f'<p>{title}<br><audio controls src="{source}"></audio></p>')
        return "".join(rows)


Players()
