"""What must hold of REST whatever the head model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_rest import LeadField, make_rest_reference, set_rest_reference

from helpers import TEN_TWENTY, compute_error, convert_raw, make_raw

EXTRA = ["FC1", "FC6", "CP5", "CP2", "TP9", "TP10", "Oz", "AFz"]
raws = st.builds(
    lambda extra, seed: make_raw(TEN_TWENTY + extra, seed=seed),
    st.lists(st.sampled_from(EXTRA), unique=True, max_size=2),
    st.integers(0, 2**31),
)
options = st.fixed_dictionaries(
    {
        "head": st.sampled_from(["template", "sphere"]),
        "reg": st.sampled_from([0, 1e-3, 0.1, 10]),
    }
)


def assert_same(first, second):
    assert compute_error(first.get_data(), second.get_data()) < 1e-9


@given(raws, options)
def test_channel_differences_are_kept(raw, options):
    shift = set_rest_reference(raw, **options).get_data() - raw.get_data()
    assert np.ptp(shift, axis=0).max() < 1e-12 * np.abs(shift).max()


@given(raws, options, st.lists(st.sampled_from(TEN_TWENTY), min_size=1, unique=True))
def test_recording_reference_does_not_matter(raw, options, channels):
    other = raw.copy().set_eeg_reference(channels)
    assert_same(
        set_rest_reference(other, **options), set_rest_reference(raw, **options)
    )


@given(raws, options, st.data())
def test_channel_order_does_not_matter(raw, options, data):
    order = data.draw(st.permutations(raw.ch_names))
    assert_same(
        raw.copy().reorder_channels(order).set_rest_reference(**options),
        raw.set_rest_reference(**options).reorder_channels(order),
    )


@given(raws, options, st.floats(1e-6, 1e9))
def test_units_do_not_matter(raw, options, factor):
    scaled = raw.copy().apply_function(lambda x: factor * x)
    assert_same(
        scaled.set_rest_reference(**options),
        raw.set_rest_reference(**options).apply_function(lambda x: factor * x),
    )


@given(raws, options)
def test_twice_equals_once(raw, options):
    once = set_rest_reference(raw, **options)
    assert_same(set_rest_reference(once, **options), once)


@pytest.mark.parametrize(
    "step",
    [
        lambda raw: convert_raw(raw, "epochs").apply_baseline((0, 0.2)),
        lambda raw: convert_raw(raw, "evoked"),
        lambda raw: raw.copy().filter(5, 20),
    ],
    ids=["epoching", "averaging", "filtering"],
)
@given(raw=raws)
def test_commutes_with_linear_steps(step, raw):
    assert_same(set_rest_reference(step(raw)), step(set_rest_reference(raw)))


@given(raws)
def test_large_reg_is_the_average_reference(raw):
    assert_same(set_rest_reference(raw, reg=1e12), raw.copy().set_eeg_reference())


@given(st.integers(0, 2**31), st.integers(2, 60), st.floats(1e-9, 1e9))
def test_classic_weights_are_the_papers_operator(seed, n_sources, unit):
    """Fewer sources than channels make the kernel singular."""
    gain = np.random.default_rng(seed).normal(size=(19, n_sources))
    centring = np.eye(19) - 1 / 19
    operator = gain @ np.linalg.pinv(centring @ gain, 1e-8) @ centring
    info, head = make_raw().info, LeadField(TEN_TWENTY, unit * gain)
    weights = make_rest_reference(info, head, reg=0, verbose="error").weights
    assert_allclose(weights, 1 / 19 - operator.mean(axis=0), atol=1e-8)


def test_regularised_weights_and_their_expected_error():
    rng = np.random.default_rng(0)
    gain = rng.normal(size=(19, 40)) + 0.5 * rng.normal(size=40)
    head = LeadField(TEN_TWENTY, gain)
    reference = make_rest_reference(make_raw().info, head, verbose="error")
    noise = 0.1 * np.sum((gain - gain.mean(axis=0)) ** 2) / 19
    direct = np.linalg.solve(gain @ gain.T + noise * np.eye(19), np.ones(19))
    assert_allclose(reference.weights, direct / direct.sum())

    truth = gain @ rng.normal(size=(40, 50_000))
    truth += np.sqrt(noise) * rng.normal(size=truth.shape)
    estimation = compute_error(reference.matrix @ truth, truth)
    assert reference.expected_error == pytest.approx(estimation, rel=0.02)
