import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymatreader import read_mat

import mne_rest

from helpers import TEN_TWENTY, make_raw

NAMES = ["ECG", *TEN_TWENTY, "EXG1", "Fpz", "belt"]


@pytest.fixture
def case():
    """A recording with bad, unplaced and foreign channels, and its reference."""
    raw = make_raw(NAMES, types=["eeg"] * 21 + ["eog", "misc"])
    raw.info["bads"] = ["T7"]
    with pytest.warns(RuntimeWarning, match="Left untouched"):
        return raw, mne_rest.make_rest_reference(raw.info)


@pytest.mark.parametrize("axis", [0, 1, 2, -1])
def test_apply_array_equals_apply_on_any_axis(case, axis, tmp_path):
    raw, reference = case
    reference.save(tmp_path / "cap.json")
    reference = mne_rest.read_rest_reference(tmp_path / "cap.json")
    for names in (NAMES, NAMES[::-1]):
        data = np.moveaxis(raw.get_data(names).reshape(-1, 4, 100), 0, axis)
        meant = np.moveaxis(
            reference.apply(raw).get_data(names).reshape(-1, 4, 100), 0, axis
        )
        before = data.copy()
        assert_allclose(
            reference.apply_array(data, names, axis=axis), meant, atol=1e-18
        )
        assert_array_equal(data, before)


def test_gaps_stay_in_their_channel(case):
    raw, reference = case
    raw["ECG", 3], raw["T7", 4], raw["EXG1", 5] = np.nan, np.inf, np.nan
    meant = reference.apply(raw).get_data()
    assert_allclose(reference.apply_array(raw.get_data(), NAMES), meant, atol=1e-18)
    raw["O1", 6] = np.nan
    with pytest.warns(RuntimeWarning, match="'O1' are NaN"):
        meant = reference.apply(raw).get_data()
    with pytest.warns(RuntimeWarning, match="'O1' are NaN"):
        found = reference.apply_array(raw.get_data().T, NAMES, axis=1)
    assert_allclose(found.T, meant, atol=1e-18)
    assert (~np.isfinite(found)).sum() == 4


def test_new_bad_channels_in_an_info_are_left_out(case):
    raw, reference = case
    reference.apply_array(raw.get_data(), raw.info)
    raw.info["bads"] += ["O2"]
    with pytest.warns(RuntimeWarning, match="solved again"):
        meant = reference.apply(raw).get_data()
    with pytest.warns(RuntimeWarning, match="solved again"):
        found = reference.apply_array(raw.get_data(), raw.info)
    assert_allclose(found, meant, atol=1e-18)


@pytest.mark.parametrize(
    ("given", "kept"), [("f4", "f4"), ("i2", "f8"), ("c16", "c16")]
)
def test_a_single_sample_keeps_its_dtype(case, given, kept):
    found = case[1].apply_array(np.full(23, 7, given), NAMES)
    assert found.dtype == kept
    assert_allclose(found, [7, *[0] * 20, 7, 7], atol=1e-5)


@pytest.mark.parametrize(
    ("data", "names", "message"),
    [
        (np.zeros((5, 23)), NAMES, "Set axis"),
        (np.zeros((21, 5)), NAMES[2:], "no scalp EEG channel 'Fp1'"),
        (np.zeros((24, 5)), [*NAMES, "Cz"], "repeats 'Cz'"),
        (np.zeros((23, 5)), "Cz", "list of names"),
        (np.full((23, 5), "a"), NAMES, "must hold numbers"),
    ],
)
def test_bad_arrays_and_names_are_refused(case, data, names, message):
    with pytest.raises((ValueError, TypeError), match=message):
        case[1].apply_array(data, names)


def test_export_is_a_fieldtrip_montage(case, tmp_path):
    raw, reference = case
    reference.export(file := tmp_path / "cap.mat", NAMES)
    montage = read_mat(file)["montage"]
    assert montage["labelold"] == montage["labelnew"] == NAMES
    meant = reference.apply(raw).get_data()
    assert_allclose(montage["tra"] @ raw.get_data(), meant, atol=1e-18)
    with pytest.raises(FileExistsError):
        reference.export(file)
    with pytest.raises(ValueError, match=r"end in \.mat"):
        reference.export(tmp_path / "cap.json")
    reference.export(file, overwrite=True)
    assert_allclose(read_mat(file)["montage"]["tra"], reference.matrix)


def test_the_montage_lets_mne_draw_and_changes_no_weight():
    raw = make_raw([f"EEG {name}-Ref" for name in TEN_TWENTY])
    raw.info["bads"] = raw.ch_names[:1]
    reference = mne_rest.make_rest_reference(raw.info)
    raw.set_montage(reference.get_montage(), on_missing="ignore")
    image, _ = mne.viz.plot_topomap(np.arange(19.0), raw.info, show=False)
    assert np.isfinite(image.get_array()).any()
    again = mne_rest.make_rest_reference(raw.info)
    assert_allclose(again.weights, reference.weights, atol=2e-3)
