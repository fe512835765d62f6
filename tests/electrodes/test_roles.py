import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import make_lead_field, make_rest_reference, set_rest_reference
from mne_rest.electrodes._roles import find_channel_roles

from helpers import (
    STANDARD,
    TEN_TWENTY,
    get_positions,
    make_raw,
    set_positions,
    take_snapshot,
)


@pytest.mark.parametrize("ready", [False, True])
def test_one_warning_lists_untouched_and_unplaced_channels(ready):
    other = ["ECG", "EEG A2-A1", "Fp1-F7"]
    raw = make_raw(["X1", *TEN_TWENTY, *other])
    head = make_lead_field(raw.info, verbose="error") if ready else "template"
    with pytest.warns(
        RuntimeWarning, match="untouched.*'ECG'.*Shifted.*'X1'"
    ) as caught:
        result = set_rest_reference(raw, head)
    assert len(caught) == 1
    assert_array_equal(result.get_data(other), raw.get_data(other))
    alone = raw.copy().pick(TEN_TWENTY).set_rest_reference()
    assert_allclose(result.get_data(TEN_TWENTY), alone.get_data(), atol=1e-15)
    shift = result.get_data(["X1", "Cz"]) - raw.get_data(["X1", "Cz"])
    assert_allclose(*shift, atol=1e-18)


@pytest.mark.parametrize("suffix", ["-A1", "-FCz", "-LE", ":AVG"])
def test_a_common_reference_suffix_changes_no_weight(suffix):
    reference = make_rest_reference(make_raw([n + suffix for n in TEN_TWENTY]).info)
    assert_array_equal(reference.weights, make_rest_reference(make_raw().info).weights)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (
            ["FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FZ-CZ", "ECG"],
            "is bipolar.*rest_from_derivations",
        ),
        (
            ["EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal"],
            "is bipolar.*rest_from_derivations",
        ),
        (["E1-E2", "E2-E3", "E3-E4", "E4-E5"], "is bipolar.*rest_from_derivations"),
        (["F3-M2", "F4-M1", "C3-M2", "C4-M1", "O1-M2", "O2-M1"], "different ref"),
        ([n + "-A1" for n in TEN_TWENTY] + ["Oz-A2"], "different ref"),
        ([n + "-REF" for n in TEN_TWENTY] + ["Oz-LE"], "different ref"),
        ([*TEN_TWENTY, "FC3-A2", "FC5-A2"], "different ref"),
        ([n + "-CSD" for n in TEN_TWENTY], "Laplacian"),
        ([f"{n}-{head}" for n in TEN_TWENTY for head in "01"], "same site"),
        (["ECG", "EOG"], "none of"),
        (["Fz", "Cz", "Pz"], "at least 4"),
        ([f"ch{i}" for i in range(32)], "montage="),
        ([f"E{i}" for i in range(1, 21)], "montage="),
        ([f"{b}{i}" for b in "ABCDEF" for i in range(1, 17)], "montage="),
        ([f"ch{i}" for i in range(3000)], "maximum of 2048"),
    ],
)
def test_refusal_changes_nothing(names, message):
    raw = make_raw(names, n_times=5)
    before = take_snapshot(raw)
    with pytest.raises(ValueError, match=message):
        raw.set_rest_reference()
    assert take_snapshot(raw) == before


def test_pairs_made_by_mne_are_recognised_without_their_labels():
    raw = make_raw(TEN_TWENTY, STANDARD)
    names = [f"d{i}" for i in range(18)]
    bipolar = mne.set_bipolar_reference(raw, TEN_TWENTY[:-1], TEN_TWENTY[1:], names)
    with pytest.raises(ValueError, match="is bipolar"):
        bipolar.set_rest_reference()


def make_bank_labels(size):
    return [f"{'ABCDEFGH'[i // 32]}{i % 32 + 1}" for i in range(size)]


@pytest.mark.parametrize(
    ("labels", "cap"),
    [
        ([f"E{i + 1}" for i in range(257)], "GSN-HydroCel-257"),
        ([f"EEG E{i + 1:03}" for i in range(128)] + ["VREF"], "GSN-HydroCel-129"),
        ([f"EEG {i + 1}" for i in range(64)] + ["EEG VREF"], "GSN-HydroCel-65_1.0"),
        ([f"E{i + 1}" for i in range(124)], "GSN-HydroCel-129"),
        *((make_bank_labels(size), f"biosemi{size}") for size in (32, 64, 128, 256)),
    ],
)
def test_numbered_caps_get_their_catalogue_positions(labels, cap, capsys):
    reference = make_rest_reference(make_raw(labels).info, verbose=True)
    assert f"Assuming the cap {cap}" in capsys.readouterr().out
    catalogue = get_positions(make_raw(cap))[: len(labels)]
    placed = set_positions(make_raw(labels), catalogue)
    assert_allclose(reference.weights, make_rest_reference(placed.info).weights)


@pytest.mark.parametrize("as_object", [False, True])
def test_montage_overrides_in_any_label_style(as_object):
    raw = make_raw(TEN_TWENTY, STANDARD).rename_channels({"T7": "T3"})
    raw.rename_channels(lambda name: f"EEG {name.upper()}-Ref")
    montage = mne.channels.make_standard_montage("easycap-M1")
    ours = make_rest_reference(raw.info, montage=montage if as_object else "easycap-M1")
    expected = make_rest_reference(make_raw(TEN_TWENTY, montage).info).weights
    assert_allclose(ours.weights, expected, atol=1e-12)
    assert np.abs(make_rest_reference(raw.info).weights - expected).max() > 1e-3


@pytest.mark.parametrize("montage", ["standard_1005", "colin27_1005"])
def test_banks_do_not_match_a_ten_twenty_montage(montage):
    with pytest.raises(ValueError, match="leaves 0 electrodes"):
        make_rest_reference(make_raw(make_bank_labels(128)).info, montage=montage)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (
            ["O1", "Oz", "O2", "PO3", "POz", "PO4", "PO7", "PO8"],
            "8 electrodes cover too little",
        ),
        (["F3", "F4", "C3", "C4", "O1", "O2", "M1", "M2"], "8 electrodes are few"),
    ],
)
@pytest.mark.parametrize("head", ["template", "sphere"])
@pytest.mark.parametrize("montage", [None, STANDARD])
def test_poor_caps_warn(names, message, head, montage):
    raw = make_raw(names, montage)
    error = make_rest_reference(raw, head, verbose="error").expected_error
    message += f".*error under the model is {error:.0%}"
    with pytest.warns(RuntimeWarning, match=message):
        raw.set_rest_reference(head, reg=0)


def test_coverage_warning_begins_at_a_model_error_of_a_quarter():
    """Of these two caps of 16 or more electrodes, one is on each side of 25%."""
    whole = make_raw("biosemi64")
    highest = np.argsort(-get_positions(whole)[:, 2] + 0.2 * get_positions(whole)[:, 1])
    errors = {}
    for size in range(16, 64, 2):
        info = mne.pick_info(whole.info, highest[:size])
        errors[make_rest_reference(info, verbose="error").expected_error] = info
    above = min(error for error in errors if error > 0.25)
    below = max(error for error in errors if error < 0.25)
    assert 0.22 < below < above < 0.28
    make_rest_reference(errors[below])
    with pytest.warns(RuntimeWarning, match="cover too little"):
        make_rest_reference(errors[above])


def test_a_recording_is_bipolar_once_half_of_its_channels_are_pairs():
    pairs = ["FC1-FC3", "FC2-FC4", "CP1-CP3", "CP2-CP4", "AF3-F1", "AF4-F2"]
    info = make_raw([*TEN_TWENTY[:7], *pairs]).info
    assert make_rest_reference(info, verbose="error").ch_names == TEN_TWENTY[:7]
    with pytest.raises(ValueError, match="is bipolar"):
        make_rest_reference(make_raw([*TEN_TWENTY[:6], *pairs]).info)


@pytest.mark.parametrize(
    "styles",
    [
        ("{}-0", "{}-1"),
        ("{}_S1", "{}_S2"),
        ("P1_{}", "P2_{}"),
        ("{}", "{} child"),
        ("{}x", "{}y"),
    ],
)
def test_two_digitised_heads_are_refused_and_one_is_not(styles):
    single = make_raw(montage=STANDARD)
    raw = make_raw([style.format(name) for style in styles for name in TEN_TWENTY])
    jitter = np.random.default_rng(0).normal(0, 0.003, (19, 3))
    set_positions(raw, [*get_positions(single), *get_positions(single) + jitter])
    with pytest.raises(ValueError, match=r"two heads.*one head at a time"):
        set_rest_reference(raw)
    first = raw.pick(range(19))
    first.rename_channels(dict(zip(first.ch_names, TEN_TWENTY, strict=True)))
    assert_allclose(
        set_rest_reference(first).get_data(), set_rest_reference(single).get_data()
    )


@pytest.mark.parametrize(
    ("labels", "electrodes"),
    [
        (["LL1", "RR1", "RR2", "HR1"], ["LL1", "RR1"]),
        (["RR1", "RR2", "RR3", "DC1", "DC2", "DC3"], ["RR1", "RR2", "RR3"]),
        (["RR", "LO1", "RO1"], []),
    ],
)
def test_rows_of_an_equidistant_cap_are_not_other_signals(labels, electrodes):
    others = ["Z1", "Z2", "L1", "R1"]
    assert (
        find_channel_roles(make_raw(others + labels).info).scalp == others + electrodes
    )
