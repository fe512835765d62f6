"""Channels that the package adds are whole, and no old reference comes back."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import (
    make_lead_field,
    make_rest_reference,
    rest_from_derivations,
    set_reference,
)

from helpers import (
    STANDARD,
    TEN_TWENTY,
    compute_error,
    convert_raw,
    get_positions,
    make_raw,
    make_sphere_forward,
    set_positions,
)

pytestmark = pytest.mark.filterwarnings("ignore:18 pairs leave much")
STEPS = {
    "restored": lambda raw: raw.set_rest_reference(recording_ref="FCz"),
    "pairs": lambda raw: set_reference(raw, "bipolar"),
    "recovered": lambda raw: rest_from_derivations(set_reference(raw, "bipolar")),
}


def compute_forward_gain(raw):
    return make_sphere_forward(raw.info, 30)["sol"]["data"]


@pytest.mark.parametrize("fmt", ["short", "int", "single"])
@pytest.mark.parametrize("step", STEPS)
def test_added_channels_survive_integer_fif_formats(step, fmt, tmp_path):
    info = make_raw().info
    for channel in info["chs"]:
        channel["cal"] = 1e-8
    result = STEPS[step](mne.io.RawArray(make_raw().get_data(), info))
    result.save(tmp_path / "a_raw.fif", fmt=fmt)
    read = mne.io.read_raw(tmp_path / "a_raw.fif")
    assert_allclose(read.get_data(), result.get_data(), atol=1.1e-8)


@pytest.mark.parametrize("step", ["restored", "recovered"])
@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
def test_added_channels_work_in_interpolation_and_csd(step, kind):
    result = STEPS[step](convert_raw(make_raw(montage=STANDARD), kind))
    points = [p["r"] for p in result.info["dig"] if p["kind"] == 3]
    assert_allclose(
        points, list(result.get_montage().get_positions()["ch_pos"].values())
    )
    assert np.isfinite(
        mne.preprocessing.compute_current_source_density(result).get_data()
    ).all()
    result.info["bads"] = result.ch_names[-1:]
    assert np.isfinite(result.interpolate_bads(origin="auto").get_data()).all()


def test_added_channels_get_the_right_forward_gain():
    whole = make_raw([*TEN_TWENTY, "FCz"], STANDARD)
    places, gain = (
        whole.get_montage().get_positions()["ch_pos"],
        compute_forward_gain(whole),
    )
    places["EEG000"] = places.pop("FCz")  # MNE's name for the reference electrode
    raw = make_raw(montage=mne.channels.make_dig_montage(places, coord_frame="head"))
    pairs = set_reference(raw, "bipolar")
    assert (
        compute_error(compute_forward_gain(pairs)[0], gain[0] - gain[2]) < 1e-4
    )  # Fp1-F7
    assert (
        compute_error(compute_forward_gain(rest_from_derivations(pairs))[0], gain[0])
        < 1e-3
    )
    assert (
        compute_error(compute_forward_gain(STEPS["restored"](raw)), gain - gain[-1])
        < 1e-4
    )


@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_annotations_follow_their_channels(kind):
    raw = make_raw([*TEN_TWENTY, "M1"])
    raw.set_annotations(
        mne.Annotations([1, 2], 0.1, ["spike", "pop"], ch_names=[["F7"], ["M1"]])
    )
    notes = set_reference(convert_raw(raw, kind), "bipolar").annotations
    assert list(notes.ch_names) == [("Fp1-F7", "F7-T7"), ()]


def test_unconverted_channels_stay_out_of_later_references():
    names = [
        *set_reference(make_raw(), "bipolar").ch_names,
        "FC1-Ref",
        "Oz",
        "C3-A2",
        "C4-A1",
    ]
    raw = make_raw(names)
    raw.info["bads"] = ["C3-A2", "C4-A1"]
    with pytest.warns(RuntimeWarning, match="'FC1-Ref', 'Oz'.*misc"):
        result = rest_from_derivations(raw)
    assert_array_equal(result.get_data(names[-4:]), raw.get_data(names[-4:]))
    assert set(make_rest_reference(result.info).ch_names) == set(TEN_TWENTY)


def test_average_is_seen_after_its_flag_is_lost_and_a_channel_marked():
    raw = mne.io.RawArray(make_raw().set_eeg_reference().get_data(), make_raw().info)
    raw.info["bads"] = ["T8"]
    with pytest.raises(ValueError, match="cannot be restored"):
        raw.set_rest_reference(recording_ref="FCz")
    with pytest.raises(ValueError, match="not one electrode"):
        make_raw().set_rest_reference(recording_ref="A1-A2")


def test_restored_channel_gets_a_position_with_a_ready_lead_field():
    whole = make_raw([*TEN_TWENTY, "FCz"], STANDARD)
    raw = make_raw(montage=STANDARD).set_rest_reference(
        make_lead_field(whole.info), recording_ref="FCz"
    )
    assert_allclose(raw.info["chs"][-1]["loc"][:3], whole.info["chs"][-1]["loc"][:3])


@pytest.mark.parametrize("nowhere", [np.nan, 0.0])
def test_restored_channel_has_no_position_if_no_other_has(nowhere):
    """With one position, MNE's report would try to draw maps, and fail."""
    raw = set_positions(make_raw(), np.full((19, 3), nowhere))
    raw.set_rest_reference(recording_ref="FCz")
    assert_array_equal(get_positions(raw), np.full((20, 3), nowhere))
    assert not raw.info["dig"]
