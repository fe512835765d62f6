import gc
import os

os.environ["MPLBACKEND"] = "Agg"
os.environ["OMP_NUM_THREADS"] = "1"  # the test workers already fill the cores
os.environ["MNE_USE_NUMBA"] = "false"  # compiling costs more than it saves here

import mne
import pytest
from hypothesis import Phase, settings

gc.set_threshold(50_000, 20, 20)  # scanning the loaded libraries is wasted time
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


def pytest_collection_modifyitems(items):
    """Begin with the longest tests, so that no worker is left with them at the end."""
    items.sort(key=lambda item: item.path.name != "test_nulls.py")


@pytest.fixture(scope="session")
def client():
    """Workers start slowly, so the tests that need any share the group "workers"."""
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 2, "host": "127.0.0.1"}
    options["dashboard_address"] = "127.0.0.1:0"
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client
