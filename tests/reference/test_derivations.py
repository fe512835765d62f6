from itertools import pairwise

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import (
    interpolate_bads,
    make_lead_field,
    rest_from_derivations,
    set_reference,
)

from helpers import (
    STANDARD,
    TEN_TWENTY,
    compute_error,
    convert_raw,
    make_raw,
    save_and_read,
    take_snapshot,
)

SOURCE = make_raw([*TEN_TWENTY, "M1", "M2"])
CHAIN = [f"{a.upper()}-{b.upper()}" for a, b in pairwise(TEN_TWENTY)]


def derive_pairs(labels, source=SOURCE):
    """The pairs that labels such as 'EEG C3:M2-1' name."""
    rows = {name.upper(): i for i, name in enumerate(source.ch_names)}
    ends = [
        label.removeprefix("EEG ").upper().replace(":", "-").split("-")
        for label in labels
    ]
    data = source.get_data()
    pairs = np.array(
        [data[..., rows[a], :] - data[..., rows[b], :] for a, b, *_ in ends]
    )
    return mne.io.RawArray(pairs, mne.create_info(labels, 100.0, "eeg"))


@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
@pytest.mark.parametrize("options", [{}, {"head": "sphere", "reg": 0}])
def test_connected_chain_equals_rest(kind, options, tmp_path):
    inst = convert_raw(derive_pairs(CHAIN), kind)
    assert rest_from_derivations(inst, copy=False, **options) is inst
    expected = convert_raw(SOURCE.copy().pick(TEN_TWENTY), kind).set_rest_reference(
        **options
    )
    assert inst.ch_names == TEN_TWENTY
    assert compute_error(inst.get_data(), expected.get_data()) < 1e-9
    again = save_and_read(inst, tmp_path).copy()
    assert (
        compute_error(
            again.set_rest_reference(**options).get_data(), expected.get_data()
        )
        < 1e-5
    )


@pytest.mark.filterwarnings("ignore:.*error under the model")
@pytest.mark.parametrize(
    "labels",
    [
        [*set_reference(SOURCE, "bipolar").ch_names, "T8-P8-1", "P7-T7"],
        ["EEG F3:M2", "F4:M1", "C3-M2", "C4-M1", "O1-M2", "O2-M1"],
    ],
)
def test_recovered_electrodes_give_the_pairs_again(labels):
    pairs = derive_pairs(labels)
    result = rest_from_derivations(pairs)
    assert (
        compute_error(derive_pairs(labels, result).get_data(), pairs.get_data()) < 1e-12
    )
    # The formula of the design, with the noise added to the first kernel.
    gain = make_lead_field(result.info).gain
    kernel = gain @ gain.T + 0.1 * np.var(gain, axis=0).sum() * np.eye(len(gain))
    identity = mne.io.RawArray(np.eye(len(gain)), result.info)
    m = derive_pairs(labels, identity).get_data()
    expected = kernel @ m.T @ np.linalg.pinv(m @ kernel @ m.T, 1e-10) @ pairs.get_data()
    assert compute_error(result.get_data(), expected) < 1e-9


def test_other_channels_and_bad_pairs_stay():
    pairs = derive_pairs([*CHAIN, "F3-C3", "O1-O2-1"]).rename_channels(
        {"O1-O2-1": "ECG"}
    )
    pairs.info["bads"], pairs["F3-C3"] = ["F3-C3"], np.nan
    with pytest.warns(RuntimeWarning, match="untouched.*'ECG'"):
        result = rest_from_derivations(pairs)
    assert result.ch_names == [*TEN_TWENTY, "F3-C3", "ECG"]
    assert result.info["bads"] == ["F3-C3"]
    assert_array_equal(result.get_data()[19:], pairs.get_data()[18:])
    assert_allclose(
        result.get_data()[:19], rest_from_derivations(derive_pairs(CHAIN)).get_data()
    )


def test_derivations_can_average_several_cathodes():
    recorded = set_reference(SOURCE, "contralateral").pick(TEN_TWENTY)
    ears = {
        "z": ["M1", "M2"],
        **dict.fromkeys("1357", "M2"),
        **dict.fromkeys("2468", "M1"),
    }
    result = rest_from_derivations(recorded, {n: (n, ears[n[-1]]) for n in TEN_TWENTY})
    back = set_reference(result, "contralateral").get_data(TEN_TWENTY)
    assert compute_error(back, recorded.get_data()) < 1e-12


@pytest.mark.parametrize(
    ("inst", "options", "message"),
    [
        (make_raw(), {}, "use set_rest_reference"),
        (
            make_raw([f"{b}{i}-{b}{i + 1}" for b in "ABC" for i in range(1, 9)]),
            {},
            "No label",
        ),
        (
            derive_pairs(CHAIN),
            {"derivations": {"FP1-FP2": "Fp1"}},
            "a dict from channel",
        ),
        (derive_pairs(CHAIN), {"derivations": {"X": ("Fp1", "Fp2")}}, "no EEG channel"),
        (
            derive_pairs(CHAIN),
            {"derivations": dict.fromkeys(CHAIN, ("Fp1", "Q"))},
            "'Q'",
        ),
        (derive_pairs(CHAIN).set_eeg_reference(projection=True), {}, "mixes the pairs"),
        (
            derive_pairs(CHAIN).apply_function(lambda x: x * np.nan, "CZ-C4"),
            {},
            "would spread",
        ),
    ],
)
def test_refusal_changes_nothing(inst, options, message):
    before = take_snapshot(inst)
    with pytest.raises((ValueError, TypeError), match=message):
        rest_from_derivations(inst, copy=False, **options)
    assert take_snapshot(inst) == before


@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
def test_interpolation_is_kriging_with_an_unknown_mean(kind):
    inst = convert_raw(make_raw(TEN_TWENTY, STANDARD), kind)
    inst.info["bads"] = ["Fp1"]
    gain = make_lead_field(inst.info).gain
    kernel, ones = gain @ gain.T / np.var(gain[1:], axis=0).sum(), np.ones((18, 1))
    system = np.block([[kernel[1:, 1:] + 0.1 * np.eye(18), ones], [ones.T, 0]])
    weights = np.linalg.solve(system, np.r_[kernel[0, 1:], 1])[:-1]
    good = inst.get_data()[..., 1:, :].copy()
    inst.apply_function(lambda x: x * np.nan, "Fp1")
    result = interpolate_bads(inst)
    assert_array_equal(result.get_data()[..., 1:, :], good)
    assert compute_error(result.get_data()[..., 0, :], weights @ good) < 1e-9
    assert (result.info["bads"], inst.info["bads"]) == ([], ["Fp1"])


def test_channel_without_a_place_stays_bad():
    raw = make_raw([*TEN_TWENTY, "X1"])
    raw.info["bads"] = ["X1", "C3"]
    with pytest.warns(RuntimeWarning, match="'X1' have no known place"):
        assert interpolate_bads(raw).info["bads"] == ["X1"]


def test_annotations_follow_their_channels():
    marks = mne.Annotations([1, 2], [1, 0], ["BAD_pop", "any"], ch_names=[["P3"], []])
    pairs = set_reference(make_raw().set_annotations(marks), "bipolar")
    assert list(pairs.annotations.ch_names) == [("C3-P3", "P3-O1"), ()]
    back = rest_from_derivations(pairs, verbose="error").annotations
    assert list(back.description) == ["BAD_pop", "any"]
    assert "P3" in back.ch_names[0]
