import os
from importlib import import_module

os.environ["MPLBACKEND"] = "Agg"
os.environ["OMP_NUM_THREADS"] = "1"  # the test workers already fill the cores
os.environ["MNE_USE_NUMBA"] = "false"  # compiling costs more than it saves here

import mne
import pytest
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


@pytest.fixture(scope="session", autouse=True)
def cache_scalp_projections():
    """Without Numba, MNE takes 12 s to place a BEM's vertices, each time it is used."""
    module = import_module("mne.forward._compute_forward")
    project = getattr(module, "_project_onto_surface", None)
    known = {}

    def project_once(points, surface):
        key = (points.tobytes(), surface["rr"].tobytes(), surface["tris"].tobytes())
        if key not in known:
            known[key] = project(points, surface)
        return [each.copy() for each in known[key]]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "_project_onto_surface", project_once, raising=False)
        yield
