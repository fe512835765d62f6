import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from mne_rest import make_lead_field, make_rest_reference

from helpers import (
    CENTRE,
    compute_error,
    get_cap_names,
    get_positions,
    make_raw,
    make_sphere,
    make_sphere_forward,
    set_positions,
    take_snapshot,
)

LABELS = get_cap_names("biosemi32")
ANONYMOUS = [f"ch{i}" for i in range(32)]
TRUE = get_positions(make_raw("biosemi32"))


@pytest.fixture(scope="module")
def gain():
    return make_sphere_forward(make_raw("biosemi32").info)["sol"]["data"]


def replace_positions(rows, values):
    positions = TRUE.copy()
    positions[rows] = values
    return positions


def compute_weights(names, positions, head="template"):
    raw = set_positions(make_raw(names), positions)
    reference = make_rest_reference(raw.info, head)
    assert_array_equal(get_positions(raw), positions)
    return reference.weights


@pytest.mark.parametrize("names", [LABELS, ANONYMOUS], ids=["labels", "anonymous"])
@pytest.mark.parametrize(
    ("factor", "message"),
    [(1000, "millimetres"), (100, "centimetres"), (1e-3, "radius")],
)
@pytest.mark.parametrize("head", ["template", "sphere"])
def test_units_are_repaired_exactly(names, factor, message, head):
    with pytest.warns(RuntimeWarning, match=message):
        repaired = compute_weights(names, TRUE * factor, head)
    assert_allclose(repaired, compute_weights(names, TRUE, head), atol=1e-9)


def test_own_head_gets_metres_in_its_own_frame():
    raw = make_raw("biosemi32")
    expected = make_lead_field(raw.info, make_sphere()).gain
    with pytest.warns(RuntimeWarning, match="millimetres"):
        scaled = make_lead_field(set_positions(raw, TRUE * 1000).info, make_sphere())
    assert compute_error(scaled.gain, expected) < 1e-9


UNIT_SPHERE = (TRUE - CENTRE) / 0.095
EITHER = [(UNIT_SPHERE, "radius of"), (TRUE + np.array([0.1, -0.2, 0.1]), "off centre")]
NEED_LABELS = [
    (Rotation.from_euler("z", 90, degrees=True).apply(TRUE), "rotated"),
    (Rotation.from_euler("xyz", [1, 2, 3]).apply(TRUE), "rotated"),
    (TRUE[:, [1, 0, 2]], "mirrored or swapped"),
    (TRUE * [1, 1, 0], "flat"),
    (replace_positions(slice(None), TRUE[0]), "duplicated"),
    (replace_positions([3, 9], np.nan), "missing for 'F3', 'CP5'"),
    (replace_positions([3], 0), "missing for 'F3'"),
    (replace_positions([3], TRUE[4]), "duplicated for 'F3', 'FC1'"),
    (replace_positions([0, 15], TRUE[[15, 0]]), "out of place for 'Fp1', 'Oz'"),
    (replace_positions([3], TRUE[3] * 1000), "out of place for 'F3'"),
]


@pytest.mark.parametrize(
    ("names", "positions", "message"),
    [(LABELS, *case) for case in EITHER + NEED_LABELS]
    + [(ANONYMOUS, *case) for case in EITHER],
)
def test_repaired_positions_are_as_accurate(names, positions, message, gain):
    with pytest.warns(RuntimeWarning, match=message):
        repaired = compute_weights(names, positions)
    ours, clean = (
        np.linalg.norm(w @ gain) for w in (repaired, compute_weights(names, TRUE))
    )
    assert ours < 1.15 * clean


@pytest.mark.parametrize("names", [LABELS, ANONYMOUS], ids=["labels", "anonymous"])
def test_origin_at_the_centre_is_a_convention_not_a_fault(names):
    assert (
        compute_error(
            compute_weights(names, TRUE - CENTRE), compute_weights(names, TRUE)
        )
        < 0.1
    )


@pytest.mark.parametrize("value", [np.nan, 0, TRUE[3] * 1000])
def test_faulty_anonymous_channel_is_left_out(value):
    with pytest.warns(RuntimeWarning) as caught:
        repaired = compute_weights(ANONYMOUS, replace_positions([0], value))
    assert "'ch0'" in str(caught[-1].message)
    assert compute_error(repaired, compute_weights(ANONYMOUS[1:], TRUE[1:])) < 1e-9


@pytest.mark.parametrize(
    ("names", "positions", "message"),
    [
        (LABELS, np.random.default_rng(0).permutation(TRUE), "do not match"),
        (ANONYMOUS, TRUE * [1, 1, 0], "flat"),
        (ANONYMOUS, replace_positions(slice(16), TRUE[0]), "duplicated"),
        (ANONYMOUS, TRUE[:, [0, 2, 1]], "rotated axes"),
        (ANONYMOUS, np.random.default_rng(0).normal(size=(32, 3)), "like a head"),
    ],
)
def test_ambiguous_positions_are_refused(names, positions, message):
    raw = set_positions(make_raw(names), positions)
    before = take_snapshot(raw)
    with pytest.raises(ValueError, match=f"positions.*{message}.*montage="):
        raw.set_rest_reference()
    assert take_snapshot(raw) == before


@pytest.mark.parametrize("head", ["template", "sphere"])
def test_head_shape_points_play_no_part(head):
    face = np.random.default_rng(0).normal([0, 0.1, -0.02], 0.01, (50, 3))
    places = dict(zip(LABELS, TRUE, strict=True))
    montage = mne.channels.make_dig_montage(places, hsp=face, coord_frame="head")
    reference = make_rest_reference(make_raw(LABELS, montage).info, head)
    assert_allclose(reference.weights, compute_weights(LABELS, TRUE, head), atol=1e-12)


def test_headband_is_a_ring_not_a_layout():
    names = ["Fp1", "Fp2", "F7", "F8", "T7", "T8", "O1", "O2"]
    with pytest.warns(RuntimeWarning, match="error under the model") as caught:
        make_raw(names, "biosemi32").set_rest_reference("sphere")
    assert len(caught) == 1
