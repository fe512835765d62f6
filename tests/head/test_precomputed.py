import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import LeadField, make_lead_field, make_rest_reference, set_rest_reference

from helpers import (
    CENTRE,
    STANDARD,
    TEN_TWENTY,
    compute_error,
    get_shared_path,
    make_raw,
    make_sphere_forward,
)


@pytest.fixture(scope="module")
def forward():
    return make_sphere_forward(make_raw("biosemi64").info)


@pytest.mark.parametrize("fixed", [False, True])
def test_classic_rest_equals_mne(forward, fixed):
    forward = mne.convert_forward_solution(forward, force_fixed=fixed)
    raw = make_raw("biosemi64")
    ours = set_rest_reference(raw, forward, reg=0).get_data()
    theirs = raw.copy().set_eeg_reference("REST", forward=forward).get_data()
    assert compute_error(ours, theirs) < 1e-4
    forward["sol"]["data"] = forward["sol"]["data"].astype(float)
    theirs = raw.copy().set_eeg_reference("REST", forward=forward).get_data()
    assert compute_error(ours, theirs) < 1e-9


def test_rows_are_matched_by_name(forward):
    names = TEN_TWENTY[::-1]
    lead_field = make_lead_field(make_raw(names).info, forward)
    rows = [forward.ch_names.index(name) for name in names]
    assert lead_field.ch_names == names
    assert_array_equal(lead_field.gain, forward["sol"]["data"][rows])


def test_meg_rows_are_skipped():
    raw = make_raw(["MEG", *TEN_TWENTY], STANDARD, types=["mag"] + ["eeg"] * 19)
    raw.info["chs"][0]["loc"] = np.r_[
        CENTRE + np.array([0, 0, 0.13]), np.eye(3).ravel()
    ]
    raw.info["dev_head_t"] = mne.Transform("meg", "head")
    both = make_sphere_forward(raw.info)
    eeg = mne.pick_types_forward(both, meg=False, eeg=True)
    weights = [make_rest_reference(raw.info, f).weights for f in (both, eeg)]
    assert_allclose(*weights)
    with pytest.raises(ValueError, match="no EEG channels"):
        make_rest_reference(raw.info, mne.pick_types_forward(both, meg=True))


def test_missing_channel_changes_nothing(forward):
    raw = make_raw([*TEN_TWENTY, "TP9"])
    before = raw.get_data()
    with pytest.raises(ValueError, match="no row for 'TP9'"):
        raw.set_rest_reference(forward)
    assert_array_equal(raw.get_data(), before)


@pytest.mark.parametrize(
    ("rows", "message"), [(slice(None), "average-referenced"), ([3], "an electrode")]
)
def test_referenced_lead_field_is_refused(forward, rows, message):
    forward = forward.copy()
    forward["sol"]["data"] -= forward["sol"]["data"][rows].mean(axis=0)
    with pytest.raises(ValueError, match=message):
        make_rest_reference(make_raw().info, forward)


def test_forward_says_that_its_zero_may_not_be_infinity(forward):
    forward = forward.copy()
    forward["mri_head_t"]["trans"][2, 3] = 0.04
    with pytest.warns(RuntimeWarning, match="not infinity.*head=bem"):
        make_rest_reference(make_raw().info, forward)


def test_forward_against_a_digitised_reference_warns():
    info = (
        mne.io.read_raw(get_shared_path("recordings/sample_raw.fif")).pick("eeg").info
    )
    with pytest.warns(RuntimeWarning, match="against that electrode"):
        make_lead_field(info, make_sphere_forward(info))


@pytest.mark.parametrize(
    ("names", "gain", "message"),
    [
        (["a", "b"], np.ones((3, 2)), "one row for each"),
        (["a", "a"], np.ones((2, 2)), "repeats 'a'"),
        (["a", "b"], np.full((2, 2), np.nan), "NaN"),
    ],
)
def test_malformed_lead_field_is_refused(names, gain, message):
    with pytest.raises(ValueError, match=message):
        LeadField(names, gain)
