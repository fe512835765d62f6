"""No channel is taken for what it is not."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_rest
from mne_rest import make_rest_reference, set_reference, set_rest_reference
from mne_rest.electrodes import _cap
from mne_rest.electrodes._labels import map_labels_to_sites
from mne_rest.electrodes._name_matching import match_name

from helpers import (
    STANDARD,
    TEN_TWENTY,
    get_cap_names,
    get_notes,
    get_positions,
    make_coupled_raw,
    make_raw,
    set_positions,
)

BIOSEMI = [f"{bank}{i}" for bank in "ABCD" for i in range(1, 33)]
SLEEP = ["C3", "C4", "O1", "O2", "A1", "A2"]


def list_used(names, **options):
    return make_rest_reference(
        make_raw(names).info, verbose="error", **options
    ).ch_names


def list_changed(names):
    raw = make_raw(names)
    moved = (set_rest_reference(raw, verbose="error").get_data() != raw.get_data()).any(
        1
    )
    return np.array(names)[moved].tolist()


@pytest.mark.parametrize(
    ("wanted", "names", "found"),
    [
        ("T3", ["T7..", "T8.."], "T7.."),
        ("T7", ["EEG T3-Ref", "EEG T4-Ref"], "EEG T3-Ref"),
        ("t3", ["T7", "EEG T3"], "EEG T3"),
        ("fp1-f7", ["FP1-F3", "EEG FP1-F7"], "EEG FP1-F7"),
        ("F7-T3", ["F7-T7", "F7-F3"], "F7-T7"),
        ("Fp1", ["Fp1-F7", "Fp1."], "Fp1."),
        ("F3", ["F3 Quality", "Cz", "Pz"], None),
        ("F3 Quality", ["F3", "Cz"], None),
        ("O1,O2", ["O1", "O2"], None),
        ("a1", BIOSEMI, "A1"),
        ("left ear", BIOSEMI, None),
        ("ecg", ["Cz", "ECG"], "ECG"),
        ("REST", ["rest", "rrest"], "rest"),
    ],
)
def test_names_match_across_label_styles(wanted, names, found):
    assert match_name(wanted, names) == found


def test_a_name_with_two_meanings_is_refused():
    with pytest.raises(ValueError, match="could mean 'Fp1-F7', 'Fp1-F3'"):
        match_name("Fp1", ["Fp1-F7", "Fp1-F3"])


def test_every_argument_finds_old_names():
    raw = make_coupled_raw().rename_channels(lambda name: name.ljust(4, "."))
    assert not set_reference(raw, "T3").get_data("T7..").any()
    assert set_rest_reference(raw, recording_ref="T3").ch_names == raw.ch_names
    con = mne_rest.spectral_connectivity(raw, indices=(["T3"], ["o1"]), fmin=8, fmax=9)
    assert np.ravel(con.indices).tolist() == [7, 17]
    comparison = mne_rest.compare_references(raw, ["T7", "rest"], baseline="t3")
    assert comparison.references == ["T7", "rest"]
    assert_array_equal(comparison.get_data("REST"), comparison.get_data("rest"))
    assert comparison.connectivity["T3"].n_nodes == 21


@pytest.mark.parametrize("size", [32, 64, 128])
def test_bank_labels_are_not_taken_for_ears(size):
    raw = make_raw(BIOSEMI[:size])
    with pytest.raises(ValueError, match="No pair M1/M2"):
        set_reference(raw, "mastoids")
    comparison = mne_rest.compare_references(raw, method="power")
    assert comparison.references == ["rest", "average"]
    assert f"biosemi{size}" in get_notes(comparison)
    raw = make_raw([*BIOSEMI[:size], "M1", "M2"])
    assert (
        not set_reference(raw, "mastoids").get_data(["M1", "M2"]).sum(0).round(18).any()
    )


def test_a_few_bank_labels_are_not_taken_for_sites():
    assert map_labels_to_sites(["A1", "A19", "A23", "B22", "C3", "C17", "D19"]) == {}


@pytest.mark.parametrize("montage", ["auto", STANDARD])
@pytest.mark.parametrize("sites", [SLEEP, TEN_TWENTY])
@pytest.mark.parametrize(
    "spare_inputs",
    [
        [f"X{i}" for i in range(1, 19)],
        [f"C{i}" for i in range(33, 65)],
        ["C21", "C22", "C23"],
    ],
)
def test_spare_inputs_do_not_hide_sites(sites, spare_inputs, montage):
    assert list_used(sites + spare_inputs, montage=montage) == sites


@pytest.mark.parametrize(
    "label",
    [
        *(
            "DIG DTRIG",
            "PHO",
            "MK",
            "EQ_AF3",
            "cchin",
            "ChinL",
            "F3 Quality",
            "E1",
            "E2-M1",
        ),
        *(
            "EEG LUC-REF",
            "Neck",
            "LJaw",
            "Masseter",
            "TTL1",
            "Flash",
            "POL Cz",
            "POL E",
        ),
    ],
)
def test_non_eeg_labels_are_left_untouched(label):
    assert list_changed([*TEN_TWENTY, label]) == TEN_TWENTY


def test_electrodes_on_nihon_kohden_inputs_are_used():
    names = [*(f"EEG {site}-Ref" for site in TEN_TWENTY), "POL T1", "POL T2"]
    assert list_used(names) == names
    depth = [f"POL A{i}" for i in range(1, 9)]
    assert list_changed(TEN_TWENTY + depth) == TEN_TWENTY


@pytest.mark.parametrize(
    "style", ["BrainVision RDA_{}", "{}-Nose", "07 {}", "amp {} raw"]
)
def test_extra_words_are_a_style_only_if_most_have_them(style):
    names = [style.format(name) for name in TEN_TWENTY]
    assert map_labels_to_sites(names) == dict(zip(names, TEN_TWENTY, strict=True))
    for montage in ("auto", STANDARD):
        assert list_used([*TEN_TWENTY, *names[:3]], montage=montage) == TEN_TWENTY


def test_two_channels_at_one_site_are_named():
    with pytest.warns(RuntimeWarning, match="share a site.*'T7', 'T3'"):
        make_rest_reference(make_raw([*TEN_TWENTY, "T3"]).info)


def test_a_cap_turned_sideways_warns():
    x, y, z = get_positions(make_raw("GSN-HydroCel-129")).T
    raw = make_raw([f"ch{i}" for i in range(129)])
    make_rest_reference(set_positions(raw, np.c_[x, y, z]).info)
    band = set_positions(raw.copy(), np.c_[x, y, z]).pick(np.flatnonzero(abs(y) < 0.05))
    make_rest_reference(band.info)
    with pytest.warns(RuntimeWarning, match="longer from side to side"):
        make_rest_reference(set_positions(raw, np.c_[y, -x, z]).info)


def test_messages_give_the_true_reason():
    raw = make_raw([*TEN_TWENTY, "M2", "EXG1"])
    with pytest.warns(RuntimeWarning, match="Left out, because their place"):
        assert_allclose(
            set_reference(raw, "hjorth").get_data("EXG1"), raw.get_data("EXG1")
        )
    pair = mne.set_bipolar_reference(raw.drop_channels("EXG1"), "C3", "M2", "pair")
    with pytest.warns(RuntimeWarning, match="coil type is bipolar"):
        pair.rename_channels({"pair": "C3"}).set_rest_reference()
    with pytest.raises(ValueError, match="at least 4"):
        make_raw(["Fp1", "Fpz", "Fp2"], "easycap-M1").set_rest_reference()
    with pytest.raises(ValueError, match="montage with the recording's labels"):
        make_raw().set_rest_reference(montage="biosemi128")


def test_warnings_point_at_the_callers_line():
    with pytest.warns(RuntimeWarning) as caught:
        make_raw([*TEN_TWENTY, "ECG"]).set_rest_reference()
    assert [each.filename for each in caught] == [__file__]


def test_roles_are_found_once(monkeypatch):
    calls, find_roles = [], _cap.find_channel_roles
    monkeypatch.setattr(
        _cap, "find_channel_roles", lambda info: calls.append(1) or find_roles(info)
    )
    make_raw().set_rest_reference()
    assert len(calls) == 1


RENAMED_SENSORS = {
    "GSN-HydroCel-129": {
        **{"Fp1": 22, "Fp2": 9, "F7": 33, "F3": 24, "Fz": 11, "F4": 124, "F8": 122},
        **{"T3": 45, "C3": 36, "C4": 104, "T4": 108, "P3": 52, "Pz": 62, "O2": 83},
    },
    "GSN-HydroCel-257": {"F3": 36, "F4": 224, "C3": 59, "C4": 183, "Oz": 126},
    "GSN-HydroCel-32": {
        name: number
        for number, name in enumerate(
            [
                "Fp1",
                "Fp2",
                "F3",
                "F4",
                "C3",
                "C4",
                "P3",
                "P4",
                "O1",
                "O2",
                "F7",
                "F8",
                "T7",
                "T8",
                "P7",
                "P8",
                "Fz",
            ],
            1,
        )
    },
    "biosemi128": {"Cz": 1, "Pz": 19, "Oz": 23, "Fz": 85, "Fpz": 81},
}


@pytest.mark.parametrize("net", RENAMED_SENSORS)
def test_a_net_with_some_10_20_names_is_the_same_net(net):
    names = get_cap_names(net)
    names = names[: len(names) // 2 * 2] if "32" not in net else names[:32]
    raw = make_raw(names)
    renamed = raw.copy().rename_channels(
        {names[number - 1]: name for name, number in RENAMED_SENSORS[net].items()}
    )
    weights = [mne_rest.make_rest_reference(x.info).weights for x in (raw, renamed)]
    np.testing.assert_allclose(*weights, atol=1e-12)


def test_a_few_numbered_inputs_make_no_net():
    raw = make_raw([*TEN_TWENTY, "E29", "E30", "E31", "E32"])
    with pytest.warns(RuntimeWarning, match="'E29'"):
        assert len(mne_rest.make_rest_reference(raw.info).weights) == 19
