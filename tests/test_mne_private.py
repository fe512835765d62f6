"""These fail when MNE changes what ``mne_rest/_mne_private.py`` relies on."""

import warnings

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest._mne_private import (
    append_zero_channels,
    finish_copy_or_inplace,
    get_data_view,
    get_edf_signal_scales,
    get_event_rate,
    load_or_copy,
    make_readable,
    mark_rereferenced,
    was_flagged_by_mne,
)

from helpers import TEN_TWENTY, convert_raw, make_raw, save_and_read
from states import STATES

CHANGED = "MNE's private attributes changed: update mne_rest/_mne_private.py"


@pytest.mark.parametrize("state", [name for name in STATES if "path" not in name])
@pytest.mark.slowtest
def test_private_attributes_serve_in_every_state(state, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="ignore"):
        inst = STATES[state]()
        expected = inst.copy().get_data(["Fp1"])
    readable = make_readable(inst)
    if isinstance(inst, mne.io.BaseRaw):
        assert_allclose(readable.get_data(["Fp1"], 13, 502), expected[:, 13:502])
    elif isinstance(inst, mne.BaseEpochs):
        assert_allclose(readable.get_data(["Fp1"], 2)[0], expected[2])
        assert get_event_rate(inst) == 100, CHANGED
    result = load_or_copy(inst, copy=True)
    get_data_view(result)[:] *= 2
    append_zero_channels(result, {"Iz": np.array([0, -0.1, 0])}, result.ch_names[0])
    mark_rereferenced(result, list(range(len(result.info["projs"]))))
    finish_copy_or_inplace(inst, result, copy=False)
    inst.pick(["Iz", "Fp1"])
    assert not inst.get_data(["Iz"]).any(), CHANGED
    assert_allclose(inst.get_data(["Fp1"]), 2 * expected)


def test_channel_added_to_an_edf_is_exported_in_its_unit(tmp_path):
    make_raw().export(tmp_path / "a.edf")
    raw = mne.io.read_raw(tmp_path / "a.edf", preload=True)
    append_zero_channels(raw, {"Iz": np.array([0, -0.1, 0])}, "Cz")
    raw["Iz"] = raw.get_data("Fp2")
    raw.export(tmp_path / "b.edf")
    signal = edfio.read_edf(tmp_path / "b.edf").get_signal("Iz")
    assert signal.physical_dimension == "uV", CHANGED
    assert_allclose(signal.data, 1e6 * raw.get_data("Fp2")[0], atol=0.01)


def test_dropped_projector_is_not_applied_again():
    raw = make_raw().set_eeg_reference(projection=True)
    epochs = convert_raw(raw, "epochs").apply_proj()
    assert hasattr(epochs.info, "_unlock"), CHANGED
    assert epochs._projector.shape == (19, 19), CHANGED
    mark_rereferenced(epochs, [0])
    get_data_view(epochs)[:] = 7
    assert epochs.info["projs"] == []
    assert (epochs.apply_proj().average().data == 7).all(), CHANGED


@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
def test_appended_channel_survives_picking_and_saving(kind, tmp_path):
    inst = convert_raw(make_raw().set_eeg_reference(projection=True), kind)
    append_zero_channels(inst, {"Oz": np.array([0, -0.09, 0.04])}, "Cz")
    loaded = save_and_read(inst.apply_proj().pick(["Oz", *TEN_TWENTY]), tmp_path)
    assert loaded.ch_names == ["Oz", *TEN_TWENTY], CHANGED
    assert not loaded.get_data("Oz").any(), CHANGED


def test_edf_header_is_where_it_was(tmp_path):
    make_raw().export(tmp_path / "a.edf")
    raw = mne.io.read_raw(tmp_path / "a.edf").pick(["Cz", "Fp2"])
    assert get_edf_signal_scales(raw) == [(9, 1e-6), (1, 1e-6)], CHANGED
    assert {"max_samp", "n_samps", "nsamples"} <= set(raw._raw_extras[0]), CHANGED


def test_mnes_reference_flag_is_told_from_ours(tmp_path):
    ours = make_raw().set_rest_reference()
    assert not was_flagged_by_mne(ours.copy().info), CHANGED
    theirs = ours.set_eeg_reference().copy().pick(TEN_TWENTY[:5])
    assert was_flagged_by_mne(theirs.info), CHANGED
    assert not was_flagged_by_mne(save_and_read(theirs, tmp_path).info), CHANGED


def test_event_rate_outlasts_resampling_and_saving(tmp_path):
    epochs = convert_raw(make_raw(), "epochs").resample(50)
    assert get_event_rate(epochs) == 100, CHANGED
    assert get_event_rate(save_and_read(epochs, tmp_path)) == 100, CHANGED
