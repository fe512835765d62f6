"""The steps of the diagnosis, on covariances that lie on either side of each limit.

The covariances are the model's own with one known change. That shows where a limit
lies, and nothing about real data.
"""

from functools import cache

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from mne_rest import make_rest_reference
from mne_rest._messages import MessageLog
from mne_rest.reference._estimator import compute_signal_power
from mne_rest.reference.quality._dead_inputs import Inputs, find_dead_inputs
from mne_rest.reference.quality._inversion import find_inverted
from mne_rest.reference.quality._neighbours import fit_neighbours
from mne_rest.reference.quality._own_noise import Covariances, Trouble, find_noisy
from mne_rest.reference.quality._sampling import list_good_spans
from mne_rest.reference.quality._seconds import find_silent_seconds, read_seconds
from mne_rest.reference.rest._diagnosis import Diagnosis, Fault, FaultKind
from mne_rest.reference.rest._fault_warnings import warn_about_faults
from mne_rest.reference.rest._rest_reference import get_solution

from helpers import TEN_TWENTY, get_cap_names, get_positions, make_raw, record_dipoles

NAMES = get_cap_names("biosemi64")
UNIT = dict(zip(NAMES, np.eye(64), strict=True))
CENTRING = np.eye(64) - 1 / 64


@cache
def get_model():
    """Return the kernel, the covariance of sound electrodes, and their positions."""
    raw = make_raw("biosemi64")
    kernel = get_solution(make_rest_reference(raw.info, prior="auto")).model.kernel
    kernel = kernel / compute_signal_power(kernel)
    return kernel, kernel + 0.1 * np.eye(64), get_positions(raw)


def add_source(covariance, pattern, power):
    return covariance + power * np.outer(pattern, pattern)


def bridge(name, other, share):
    """Return the covariance in which a share of two electrodes' difference is left."""
    mixing = np.eye(64) + (1 - share) * np.outer(UNIT[name], UNIT[other] - UNIT[name])
    return mixing @ get_model()[1] @ mixing.T


def list_dead(covariance, size=1e-5, flat=None, offset=0.0, names=NAMES):
    kernel, _, positions = get_model()
    rows = [NAMES.index(name) for name in names]
    is_flat = np.array(names) == flat
    centring = np.eye(len(rows)) - 1 / len(rows)
    covariance = size**2 * centring @ covariance[np.ix_(rows, rows)] @ centring
    inputs = Inputs(size * ~is_flat, size * offset * is_flat)
    dead = find_dead_inputs(
        kernel[np.ix_(rows, rows)], covariance, inputs, positions[rows]
    )
    return np.array(names)[dead].tolist()


@pytest.mark.parametrize(
    ("other", "bridged", "sound"), [("C1", 0.015, 0.05), ("C4", 0.035, 0.12)]
)
def test_a_near_pair_may_be_more_alike_than_a_far_one(other, bridged, sound):
    assert set(list_dead(bridge("C3", other, bridged))) == {"C3", other}
    assert list_dead(bridge("C3", other, sound)) == []


def test_small_eeg_is_not_judged_by_its_noisy_electrodes():
    noise = np.diag(1e3 * (np.arange(64) >= 46))
    assert list_dead(bridge("C3", "C1", 0.045) + noise, size=2.2e-6) == []


@pytest.mark.parametrize(("share", "is_dead"), [(0.06, True), (0.13, False)])
def test_a_few_strong_sources_do_not_make_a_pair_look_bridged(share, is_dead):
    patterns = np.random.default_rng(0).normal(size=(64, 4))
    patterns[NAMES.index("C3")] = patterns[NAMES.index("C1")]
    covariance = bridge("C3", "C1", share) + 100 * patterns @ patterns.T
    assert bool(list_dead(covariance)) == is_dead


@pytest.mark.parametrize(("offset", "dead"), [(5, []), (20, ["Cz"])])
def test_a_flat_channel_far_from_zero_is_at_the_rail(offset, dead):
    assert list_dead(get_model()[1], flat="Cz", offset=offset) == dead


@pytest.mark.parametrize(("noise", "dead"), [(0, []), (1.6, ["Cz"]), (5, [])])
def test_a_flat_channel_is_unplugged_unless_it_fits_or_is_a_loose_reference(
    noise, dead
):
    covariance = add_source(get_model()[1], UNIT["Cz"], noise**2)
    assert list_dead(covariance, flat="Cz") == dead
    few = ["Cz", "C1", "C2", "Fpz", "Oz", "T7"]
    assert list_dead(covariance, flat="Cz", names=few) == []


def list_noisy(fast, wide=None, rest_kernel=None):
    kernel = get_model()[0]
    bands = CENTRING @ np.array([fast, fast if wide is None else wide, fast]) @ CENTRING
    measured = Covariances(bands, fast, np.zeros(64), 100)
    rest_kernel = kernel if rest_kernel is None else rest_kernel
    found = find_noisy(kernel, rest_kernel, measured, np.ones(64, bool))
    return {NAMES[each.row]: each.trouble for each in found}


@pytest.mark.parametrize(("size", "is_named"), [(3.5, False), (9, True)])
def test_a_prior_names_what_only_it_weighs_at_three_times_the_leak(size, is_named):
    weights = np.linalg.solve(get_model()[1], np.ones(64))
    name = NAMES[np.abs(weights).argmin()]
    covariance = add_source(get_model()[1], UNIT[name], size**2)
    assert not list_noisy(covariance)
    # The weights of this kernel are 1/64, so the leak is 5 or 14%.
    assert (name in list_noisy(covariance, rest_kernel=np.eye(64))) == is_named


@pytest.mark.parametrize(("ratio", "trouble"), [(2, Trouble.NOISE), (8, Trouble.DRIFT)])
def test_noise_is_called_drift_if_it_is_mostly_slow(ratio, trouble):
    fast, wide = (add_source(get_model()[1], UNIT["P9"], 50 * k) for k in (1, ratio))
    assert list_noisy(fast, wide) == {"P9": trouble}


@pytest.mark.parametrize(("noise", "is_named"), [(12, False), (45, True)])
def test_a_strong_close_source_excuses_a_part_of_its_power(noise, is_named):
    positions = get_model()[2]
    pattern = np.exp(
        -((cdist(positions[[NAMES.index("P9")]], positions)[0] / 0.07) ** 2)
    )
    covariance = add_source(add_source(get_model()[1], pattern, 150), UNIT["P9"], noise)
    assert ("P9" in list_noisy(covariance)) == is_named


def test_neighbours_that_see_a_source_faintly_explain_little_of_it():
    pattern = np.array([1, 0.1, 0, 0])
    others = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])
    d, ridge = 1 - pattern[1:], (0.1 * 0.9) ** 2
    expected = ridge / (3 - d.sum() ** 2 / (ridge + d @ d))  # by Sherman and Morrison
    assert_allclose(fit_neighbours(np.outer(pattern, pattern), others)[1][0], expected)


def is_inverted(gain=-1.0, noise=0.0, stands_out=None, common=1.0):
    """Judge C3 times a gain, where a signal of power one is in every channel."""
    _, sound, positions = get_model()
    row = NAMES.index("C3")
    distances = cdist(positions, positions) + np.diag([np.inf] * 64)
    neighbours = distances.argsort(axis=1)[:, :6]
    gradient = 1 + 25 * (positions[:, 1] - positions[row, 1])
    recorded = add_source(0.003 * sound + common, gradient, 1 - common)
    gains = 1 + (gain - 1) * UNIT["C3"]
    recorded = add_source(recorded * np.outer(gains, gains), UNIT["C3"], noise)
    mix, expected = fit_neighbours(sound, neighbours)
    if stands_out:
        expected[row] *= 4 / (0.003 * expected[row]) / stands_out**2
    return find_inverted(recorded, distances, neighbours, mix, expected)[row] > 0


@pytest.mark.parametrize(
    ("name", "inverted", "doubtful"),
    [
        ("gain", -0.6, -0.33),
        ("noise", 1, 4),
        ("stands_out", 2.5, 1),
        ("common", 0.1, 0.02),
    ],
)
def test_an_inversion_must_be_clear(name, inverted, doubtful):
    assert is_inverted(**{name: inverted})
    assert not is_inverted(**{name: doubtful})


def read(raw):
    return read_seconds(raw, np.arange(len(raw.ch_names)), list_good_spans(raw))


@pytest.mark.parametrize(("seconds", "is_kept"), [(4, True), (8, False)])
def test_only_a_long_stretch_loses_its_line(seconds, is_kept):
    raw = make_raw(n_times=100 * seconds)
    raw[:] = 3 + raw.times
    left = read(raw).detrend_stretches().std()
    assert left == pytest.approx(is_kept * seconds / np.sqrt(12), abs=0.01)


@pytest.mark.parametrize(("sfreq", "n_frequencies"), [(64, 0), (100, 1), (250, 2)])
def test_aliases_of_the_mains_count_only_above_the_rhythms(sfreq, n_frequencies):
    basis = read(record_dipoles(seconds=2, sfreq=sfreq)).make_mains_basis()
    assert basis.shape[1] == 2 * n_frequencies


def test_a_second_is_silent_below_a_thousandth():
    rms = np.tile([1, 1, 2e-3, 5e-4], (8, 1))
    assert find_silent_seconds(rms).tolist() == [False, False, False, True]


@pytest.mark.parametrize("wave", ["mains", "one pattern"])
def test_shuffled_labels_are_not_judged_under_a_dominant_signal(wave):
    raw = record_dipoles(names=NAMES, sfreq=250.0, seconds=10)
    rng = np.random.default_rng(0)
    data = raw.get_data()[rng.permutation(64)]
    with pytest.warns(RuntimeWarning, match="contradict"):
        make_rest_reference(mne.io.RawArray(data, raw.info))
    phases = 2 * np.pi * (50 * raw.times + rng.random((64, 1)))
    added = 2e-5 * np.sin(phases)
    if wave == "one pattern":
        added = 3e-5 * np.outer(rng.choice([-1, 1], 64), rng.normal(size=raw.n_times))
    assert make_rest_reference(mne.io.RawArray(data + added, raw.info)).excluded == []


@pytest.mark.parametrize("names", [TEN_TWENTY[:12], NAMES], ids=["few", "noise"])
def test_labels_are_not_judged_on_few_electrodes_or_on_mostly_noise(names):
    raw = record_dipoles(names=names, seconds=10)
    rng = np.random.default_rng(0)
    data = raw.get_data()[rng.permutation(len(names))]
    data += rng.normal(0, 1.3e-5, data.shape) * (names is NAMES)
    with MessageLog(hold=True) as log:
        make_rest_reference(mne.io.RawArray(data, raw.info))
    assert not [each for each in log.messages if "contradict" in each.text]


def test_one_small_neighbour_does_not_pass_a_flat_channel_as_the_reference():
    covariance = add_source(bridge("C2", "Cz", 0.2), UNIT["Cz"], 2)
    assert list_dead(covariance, flat="Cz") == ["Cz"]


@pytest.mark.parametrize(
    ("kind", "weight", "said"),
    [
        (FaultKind.NOISY, 0.003, []),
        (FaultKind.NOISY, 0.008, ["use auto."]),
        (FaultKind.DEAD, 0.0005, ["it as bad."]),
        (FaultKind.DEAD, 0.002, ["use auto."]),
    ],
)
def test_a_warning_goes_by_the_weight_in_use(kind, weight, said):
    fault = Fault(("Cz",), kind, "", 10 if kind is FaultKind.NOISY else np.nan)
    with MessageLog(hold=True) as log:
        warn_about_faults(
            [Diagnosis((fault,))], {"Cz": weight}, ["Cz"], ", or use auto"
        )
    assert len(log.messages) == len(said)
    assert all(each.text.endswith(said[0]) for each in log.messages)
