"""These fail when MNE changes what ``mne_rest/_mne_private.py`` relies on."""

import mne
import numpy as np
import pytest

from mne_rest._mne_private import (
    append_zero_channels,
    get_data_view,
    get_edf_signal_scales,
    get_event_rate,
    mark_rereferenced,
    was_flagged_by_mne,
)

from helpers import TEN_TWENTY, convert_raw, make_raw, save_and_read

CHANGED = "MNE's private attributes changed: update mne_rest/_mne_private.py"


@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
def test_data_are_written_in_place(kind):
    inst = convert_raw(make_raw(), kind)
    assert hasattr(inst, "_data"), CHANGED
    get_data_view(inst)[:] = 7
    assert (inst.get_data() == 7).all(), CHANGED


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
