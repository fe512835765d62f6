import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_rest import make_lead_field, make_rest_reference
from mne_rest.head._sphere import (
    Shells,
    compute_sphere_gain,
    count_series_terms,
    make_yao_layer,
)

from helpers import (
    CENTRE,
    ROOT,
    compute_error,
    make_ellipsoid,
    make_point_sources,
    make_raw,
    make_sphere,
    make_sphere_forward,
    set_positions,
)


@given(st.integers(0, 2**31), st.floats(0, 0.9), st.floats(0.1, 5))
def test_series_matches_the_homogeneous_closed_form(seed, eccentricity, sigma):
    place, moment = np.random.default_rng(seed).normal(size=(2, 1, 3))
    place *= eccentricity / np.linalg.norm(place)
    scalp = make_ellipsoid(1.0, 50).vertices
    offset = scalp - place
    distance = np.linalg.norm(offset, axis=1, keepdims=True)
    image = (scalp + offset / distance) / (distance + 1 - scalp @ place.T)
    expected = (2 * offset / distance**3 + image) @ moment.T / (4 * np.pi * sigma)
    shells = Shells((0.92, 0.96, 1.0), (sigma,) * 3)
    gain = compute_sphere_gain(scalp, place, moment, shells, count_series_terms(place))
    assert compute_error(gain, expected) < 1e-5


def test_layered_series_matches_mne():
    info = make_raw("biosemi32").info
    forward = make_sphere_forward(info)
    src = make_point_sources(forward["source_rr"])
    ours = make_lead_field(info, make_sphere(), src=src)
    # MNE approximates the series by three dipoles.
    assert compute_error(ours.gain, forward["sol"]["data"]) < 0.01


def test_layer_lies_in_the_brain():
    places, moments = make_yao_layer()
    assert places.shape == (3000, 3)
    assert np.linalg.norm(places, axis=1).max() < 0.872
    assert_allclose(np.linalg.norm(moments, axis=1), 1)


@pytest.mark.parametrize("cap", ["biosemi64", "egi129"])
def test_weights_equal_the_matlab_toolbox(cap):
    """The weights are those of the REST toolbox 1.2, run in Octave."""
    table = pd.read_csv(ROOT / "tests/data/toolbox-weights.csv", comment="#")
    rows = table[table.cap == cap]
    positions, expected = rows[list("xyz")].to_numpy(), rows.weight.to_numpy()
    raw = make_raw([f"ch{i}" for i in range(len(expected))])
    set_positions(raw, 0.095 * positions + CENTRE)
    reference = make_rest_reference(raw.info, "sphere", reg="toolbox")
    assert compute_error(reference.weights, expected) < 1e-3


def test_own_sphere_agrees_with_the_same_head_built_in():
    info = make_raw("biosemi32").info
    same = mne.make_sphere_model("auto", "auto", info, (0.87, 0.92, 1), (1, 0.0125, 1))
    own, built_in = (make_rest_reference(info, head) for head in (same, "sphere"))
    assert compute_error(own.weights, built_in.weights) < 0.02


@pytest.mark.parametrize(
    ("options", "message"),
    [({"head_radius": None}, "no shells"), ({"r0": (0, 0.1, 0.2)}, "mm from the head")],
)
def test_unusable_sphere_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        make_lead_field(make_raw().info, mne.make_sphere_model(**options))


def test_distance_from_the_scalp_warns_from_15_mm_and_is_refused_from_30():
    info = make_raw("biosemi32").info
    make_lead_field(info, mne.make_sphere_model(CENTRE, 0.095 - 0.013))
    for gap in (0.017, 0.028):
        with pytest.warns(RuntimeWarning, match=f"{1000 * gap:.0f} mm from the head"):
            make_lead_field(info, mne.make_sphere_model(CENTRE, 0.095 - gap))
    with pytest.raises(ValueError, match="32 mm from the head"):
        make_lead_field(info, mne.make_sphere_model(CENTRE, 0.095 - 0.032))
