import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import make_rest_reference, set_reference, set_rest_reference

from helpers import (
    STANDARD,
    TEN_TWENTY,
    compute_error,
    convert_raw,
    get_positions,
    make_raw,
    take_snapshot,
)

NAMES = [*TEN_TWENTY, "M1", "M2"]
SCHEMES = ["rest", "average", "median", "mastoids", "contralateral", "hjorth"]


@pytest.fixture
def raw():
    return make_raw(NAMES, STANDARD)


@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("average", "average"),
        ("Mastoids", ["M1", "M2"]),
        ("cz", ["Cz"]),
        ("m1+M2", ["M1", "M2"]),
        (["T3", "T4"], ["T7", "T8"]),
    ],
)
def test_unipolar_equals_mne(raw, kind, ours, theirs):
    inst = convert_raw(raw, kind)
    result = set_reference(inst, ours).get_data()
    assert compute_error(result, inst.set_eeg_reference(theirs).get_data()) < 1e-12


@pytest.mark.parametrize("montage", [None, STANDARD])
def test_laplacian_equals_mne(raw, montage):
    ours = set_reference(make_raw(NAMES, montage), "laplacian")
    theirs = mne.preprocessing.compute_current_source_density(raw)
    assert compute_error(ours.get_data(), theirs.get_data()) < 1e-10
    assert ours.get_channel_types() == theirs.get_channel_types()
    assert ours.info["custom_ref_applied"] == theirs.info["custom_ref_applied"]


def test_scheme_rest_equals_set_rest_reference(raw):
    expected = set_rest_reference(raw, "sphere", reg=0.5).get_data()
    assert_array_equal(
        set_reference(raw, "rest", head="sphere", reg=0.5).get_data(), expected
    )
    stored = make_rest_reference(raw.info, "sphere", reg=0.5)
    assert_array_equal(set_reference(raw, stored).get_data(), expected)
    assert take_snapshot(set_reference(raw, "recorded")) == take_snapshot(raw)


def test_median_contralateral_and_bipolar_equal_their_definitions(raw):
    x = dict(zip(NAMES, raw.get_data(), strict=True))
    median = set_reference(raw, "median").get_data("Cz")[0]
    assert_allclose(median, x["Cz"] - np.median(raw.get_data(), axis=0))
    sides = set_reference(raw, "contralateral").get_data(["C3", "C4", "Cz"])
    ears = [x["M2"], x["M1"], (x["M1"] + x["M2"]) / 2]
    assert_allclose(sides, np.array([x["C3"], x["C4"], x["Cz"]]) - ears, atol=1e-18)
    assert set_reference(raw, "bipolar", copy=False) is raw
    assert len(raw.ch_names) == 18
    for name in raw.ch_names:
        anode, cathode = name.split("-")
        assert_allclose(raw.get_data(name)[0], x[anode] - x[cathode], atol=1e-18)


def test_contralateral_sides_come_from_positions_where_labels_name_no_site(raw):
    expected = set_reference(raw, "contralateral").get_data()
    raw.rename_channels({"C3": "first", "P4": "second", "Pz": "third"})
    assert_allclose(set_reference(raw, "contralateral").get_data(), expected)


def test_hjorth_uses_the_four_neighbours():
    info = make_raw(TEN_TWENTY, "biosemi64").info
    row = set_reference(mne.EvokedArray(np.eye(19), info), "hjorth").get_data("Cz")[0]
    expected = [
        {"Cz": 1}.get(n, -0.25 * (n in ("Fz", "Pz", "C3", "C4"))) for n in TEN_TWENTY
    ]
    assert_allclose(row, expected, atol=1e-6)


@pytest.mark.parametrize("scheme", [*SCHEMES, "bipolar", "laplacian"])
def test_recording_reference_does_not_matter(raw, scheme):
    other = set_reference(raw.copy().set_eeg_reference(["Fz"]), scheme).get_data()
    assert compute_error(other, set_reference(raw, scheme).get_data()) < 1e-9


@pytest.mark.parametrize("scheme", SCHEMES)
def test_bad_channel_stays_out(raw, scheme):
    raw.info["bads"], raw["C3"] = ["C3"], np.nan
    result = set_reference(raw, scheme).drop_channels(["C3"]).get_data()
    without = set_reference(raw.drop_channels(["C3"]), scheme).get_data()
    assert compute_error(result, without) < 1e-9


def test_a_bad_reference_electrode_warns_or_is_refused():
    raw = make_raw([*NAMES, "TP9", "TP10"])
    raw.info["bads"] = ["M1", "Cz"]
    with pytest.warns(RuntimeWarning, match="'M1' is bad.*'TP9', 'TP10'"):
        assert "TP9 and TP10" in set_reference(raw, "mastoids").info["description"]
    with pytest.warns(RuntimeWarning, match="'Cz' are missing or bad"):
        assert len(set_reference(raw, "bipolar").ch_names) == 16
    for reference in ("Cz", "laplacian"):
        with pytest.raises(ValueError, match="Interpolate"):
            set_reference(raw, reference)


@pytest.mark.parametrize("scheme", ["average", "median"])
def test_gaps_do_not_spread(raw, scheme):
    without = set_reference(raw.copy().drop_channels(["C3"]), scheme).get_data("Cz")
    raw["C3", :10] = np.inf
    with pytest.warns(RuntimeWarning, match="NaN or infinite"):
        assert_allclose(
            set_reference(raw, scheme).get_data("Cz")[0, :10], without[0, :10]
        )


@pytest.mark.parametrize(
    ("reference", "options", "message"),
    [
        ("C3", {}, "would spread"),
        ("hjorth", {}, "would spread"),
        ("avg", {}, "nor a scheme"),
        ("O1,O2", {}, "nor a scheme"),
        ("mastoids", {}, "No pair"),
        ([], {}, "A reference is"),
        (3, {}, "A reference is"),
        ("average", {"reg": 1}, "no option 'reg'"),
    ],
)
def test_refusal_changes_nothing(reference, options, message):
    raw = make_raw()
    raw["C3", :10] = np.nan
    before = take_snapshot(raw)
    with pytest.raises((ValueError, TypeError), match=message):
        set_reference(raw, reference, copy=False, **options)
    assert take_snapshot(raw) == before


def test_names_are_found_in_any_style():
    raw = make_raw([name.ljust(4, ".") for name in TEN_TWENTY])
    assert not set_reference(raw, "Cz").get_data("Cz..").any()
    egi = make_raw([f"E{i + 1}" for i in range(65)])
    assert not set_reference(egi, "Cz").get_data("E65").any()


def test_a_gap_in_a_few_reference_electrodes_is_refused_and_elsewhere_stays():
    raw = make_raw([*TEN_TWENTY, "M1", "M2"])
    clean = set_reference(raw, "contralateral").get_data("C4")
    raw["C3", 5:6] = np.nan
    assert_allclose(set_reference(raw, "contralateral").get_data("C4"), clean)
    with pytest.raises(ValueError, match="would spread"):
        set_reference(raw, ["C3", "C4", "P3", "P4"])
    with pytest.warns(RuntimeWarning, match="NaN"):
        set_reference(raw, ["C3", "C4", "P3", "P4", "Pz"])


def test_hjorth_weighs_near_neighbours_more():
    names = ["Cz", "C1", "C4", "Fz", "POz", "Fp1", "O2"]
    raw = make_raw(names, STANDARD)
    positions = get_positions(raw)
    inverse = 1 / np.linalg.norm(positions[1:5] - positions[0], axis=1)
    expected = raw.get_data("Cz")[0] - inverse @ raw.get_data()[1:5] / inverse.sum()
    assert_allclose(
        set_reference(raw, "hjorth").get_data("Cz")[0], expected, atol=1e-15
    )


@pytest.mark.parametrize(
    ("extra", "chosen"),
    [
        (["TP9", "TP10", "A1", "A2", "M1", "M2"], ["M1", "M2"]),
        (["TP9", "TP10", "A1", "A2"], ["A1", "A2"]),
    ],
)
def test_mastoids_are_preferred_to_ears_and_ears_to_tp9_and_tp10(extra, chosen):
    raw = make_raw([*TEN_TWENTY, *extra])
    expected = raw.get_data() - raw.get_data(chosen).mean(axis=0)
    assert_allclose(set_reference(raw, "mastoids").get_data(), expected, atol=1e-18)
