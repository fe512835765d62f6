"""The recipes of the manual's "In your pipeline", run as they are printed."""

import re
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_rest

from helpers import EEGBCI, ROOT, compute_error, make_coupled_raw, read_shared

PAGE = (ROOT / "docs" / "pipeline.md").read_text("utf-8")
RECIPES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
pytestmark = pytest.mark.filterwarnings("ignore")  # the other tools' own


def run_recipes(*words, **names):
    names |= {"mne": mne, "mne_rest": mne_rest}
    for word in words:
        exec(next(recipe for recipe in RECIPES if word in recipe), names)
    return names


@pytest.fixture
def real():
    raw = read_shared(EEGBCI).crop(0, 20).load_data()
    return run_recipes("get_montage", raw=raw)["raw"]


def test_bad_channels_are_told_apart_only_before_rest(real):
    noise = np.random.default_rng(0).normal(0, 2e-4, real.n_times)
    real.apply_function(lambda x: x + noise, picks=["T10."])
    late = mne_rest.set_rest_reference(real)
    before = run_recipes("pyprep", raw=real)["raw"].info["bads"]
    after = run_recipes("pyprep", raw=late)["raw"].info["bads"]
    assert "T10." in before
    assert set(after) - set(before)


@pytest.mark.slowtest
def test_cleaning_ends_at_infinity(real):
    real.info["bads"] = ["T10."]
    epochs = run_recipes("ICA(", "AutoReject", raw=real)["epochs"]
    data = epochs.get_data()
    weights = mne_rest.make_rest_reference(epochs.info, prior="auto").weights
    assert_allclose(weights @ data, 0, atol=1e-15)
    assert abs(data.mean(axis=1)).max() > 1e-6


def test_iclabel_finds_the_eyes(real):
    pytest.importorskip("mne_icalabel")  # With its runtime, it is a large install.
    real = read_shared(EEGBCI.replace("R02", "R01"), preload=True)
    names = run_recipes("get_montage", "ICA(", "label_components", raw=real)
    assert names["labels"].index("eye blink") in names["ica"].exclude


def test_workers_and_steps_give_what_the_method_does(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raw = make_coupled_raw()
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    meant = epochs.copy().set_rest_reference().get_data()
    names = run_recipes("Parallel", raw=raw, epochs=epochs)
    assert compute_error(names["results"][1].get_data(), meant) < 1e-10
    names = run_recipes("import FunctionT", "kw_args", "to_infinity", "export", **names)
    assert compute_error(names["results"][0].get_data(), meant) < 1e-10
    meant = epochs.copy().set_rest_reference(prior="auto").get_data()
    assert compute_error(names["features"], meant) < 1e-10
    chunk, times = names["to_infinity"](
        epochs.get_data()[0].T, epochs.times, epochs.info
    )
    assert compute_error(chunk.T, meant[0]) < 1e-10
    assert times is epochs.times
    assert Path("cap.mat").exists()


def test_dropping_one_channel_gives_full_rank():
    epochs = mne.make_fixed_length_epochs(
        make_coupled_raw().set_rest_reference(), 2, True
    )
    assert np.linalg.matrix_rank(np.hstack(epochs.get_data())) == 20
    model = run_recipes("vector_auto", epochs=epochs)["model"]
    assert model.n_nodes == 20
    assert abs(model.xarray.values).max() < 10


def test_mne_leaves_our_line_stale():
    raw = make_coupled_raw().set_rest_reference()
    assert "REST" in raw.set_eeg_reference().info["description"]
    assert "REST" not in mne_rest.set_reference(raw, "average").info["description"]
