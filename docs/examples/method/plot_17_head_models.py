"""
How much does the head model matter?
====================================

The true head here is three nested ellipsoids. With an MRI, the BEM would come from
`mne.make_bem_model` and ``trans`` from the coregistration.
"""

import textwrap

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.spatial import ConvexHull

import mne_rest
from mne_rest import simulation

mne.set_log_level("warning")
height = np.linspace(-1, 1, 402)[1:-1]
turn = 2.4 * np.arange(400)
ball = np.c_[
    np.sqrt(1 - height**2)[:, None] * np.c_[np.cos(turn), np.sin(turn)], height
]
triangles = ConvexHull(ball).simplices
inward = np.linalg.det(ball[triangles]) < 0
triangles[inward] = triangles[inward, ::-1]
mesh = {"tris": triangles, "np": 400, "ntri": len(triangles), "coord_frame": 5}
bem = mne.make_bem_solution(
    [
        mesh
        | {
            "id": kind,
            "sigma": sigma,
            "rr": size * ball * [0.085, 0.105, 0.1] + [0, 0.015, 0.04],
        }
        for kind, size, sigma in [(4, 1, 0.33), (3, 0.92, 0.01), (1, 0.86, 0.33)]
    ]
)
trans = mne.Transform("head", "mri")

# %%
# A BEM takes a while to solve for the electrodes, so do that once and reuse the lead
# field.

info = mne.create_info(
    mne.channels.make_standard_montage("biosemi64").ch_names, 200.0, "eeg"
)
own = mne_rest.make_lead_field(info, bem, trans=trans)
waves = np.random.default_rng(0).normal(0, 1e-8, (20, 4000))
truth = simulation.simulate_dipoles(info, waves, bem, trans=trans, seed=0)

comparison = mne_rest.compare_references(
    truth,
    {
        "average": "average",
        "sphere": {"scheme": "rest", "head": "sphere"},
        "template": "rest",
        "own BEM": {"scheme": "rest", "head": own, "reg": 0.001},
    },
    baseline=truth,
    method="correlation",
)
print(textwrap.fill(comparison.verdict, 80))
comparison.plot_distortion(measures=["potential_error", "relative_error"])
plt.show()

# %%
# The large step is from the average to any REST. The own BEM is a best case, since it
# made the data, and the sphere suits this neckless head better than it does a real one.
