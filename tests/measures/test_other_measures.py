import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from mne_rest import measures

TIMES = np.arange(100) / 100


def test_band_power_of_sines_equals_their_variance():
    sines = np.sin(2 * np.pi * np.outer([10, 30], TIMES))
    data = np.array([[2, 0], [1, 1]]) @ sines
    assert_allclose(measures.band_power(data, 100, 7, 13), [2, 0.5], rtol=1e-4)
    assert_allclose(
        measures.band_power(data, 100, 7, 13, relative=True), [1, 0.5], rtol=1e-4
    )
    noise = np.random.default_rng(0).normal(size=(5, 3, 100))
    welch = signal.welch(noise, 100, np.hanning(100))[1].mean(axis=0)
    assert_allclose(measures.band_power(noise, 100, 0, 50), welch.sum(axis=1))
    places = np.outer([-0.05, 0, 0.05], [1, 0, 0])
    assert measures.lateralization([3, 99, 1], places) == 0.5


def make_triplets(coupled, lag=0.0, seed=0):
    """6, 10 and 16 Hz, with the third phase the sum of the others, or random."""
    a, b, c = np.random.default_rng(seed).uniform(0, 2 * np.pi, (3, 400, 1))
    angle = 2 * np.pi * (TIMES - lag)
    return (
        np.cos(6 * angle + a)
        + np.cos(10 * angle + b)
        + np.cos(16 * angle + (a + b if coupled else c))
    )


def test_bicoherence_tells_coupled_from_free_phases():
    data = np.stack([make_triplets(True), make_triplets(False)], axis=1)
    coupled, free = measures.bicoherence(data, 100, 6, 10)
    assert coupled == pytest.approx(1, abs=1e-4)
    assert free < 3 / np.sqrt(400)


def test_antisymmetric_bicoherence_needs_a_lag():
    data = np.stack(
        [make_triplets(True), -3 * make_triplets(True), make_triplets(True, lag=0.01)],
        axis=1,
    )
    assert_allclose(measures.cross_bicoherence(data, 100, 6, 10), 1, atol=1e-4)
    antisymmetric = measures.cross_bicoherence(data, 100, 6, 10, antisymmetric=True)
    assert antisymmetric[0, 0, 1] < 1e-12
    # The two bispectra have the phases 2π 16 lag and -2π 6 lag.
    assert antisymmetric[0, 0, 2] == pytest.approx(np.sin(np.pi * 22 * 0.01), abs=1e-3)


def make_driven_pair(strength, shape=(200, 2, 200), seed=0):
    """Channel 1 gets channel 0 two samples late."""
    data = np.random.default_rng(seed).normal(size=shape)
    data[:, 1, 2:] += (strength * data[:, 0])[:, :-2]
    return data


def test_dtf_equals_its_closed_form():
    flow = measures.dtf(make_driven_pair(2.0), 100, [5, 20], order=3)
    assert_allclose(flow, [[[1, 0], [0.8, 0.2]]] * 2, atol=0.01)


def test_dtf_follows_a_change():
    flow = measures.dtf(
        make_driven_pair(2.0 * (np.arange(200) >= 100)), 100, [10], 2, window=1
    )
    assert_allclose(flow[[0, 2], 0, 1, 0], [0, 0.8], atol=0.01)


def test_dtf_survives_the_lost_rank():
    noise = np.random.default_rng(0).normal(size=(100, 5, 200))
    averaged = (noise - noise.mean(axis=1, keepdims=True)).astype(np.float32)
    assert_allclose(measures.dtf(averaged, 100, [10])[0], np.eye(5), atol=0.01)


def test_cross_correlation_finds_a_lag():
    data = make_driven_pair(1.0, (1, 3, 20_000))[0]
    data[2] += data[0]
    plain = measures.cross_correlation(data, 100, corrected=False)[0]
    corrected = measures.cross_correlation(data, 100, corrected=True)[0]
    assert_allclose(plain, [1, 0.5**0.5, 0.5**0.5], atol=0.01)
    assert_allclose(corrected, [0, 0.5**0.5, 0], atol=0.03)
    x, y = stats.zscore(data[:2], axis=1)
    assert plain[1] == pytest.approx(signal.correlate(y, x)[20_001] / 19_998)


def test_weighted_graph_measures_equal_their_formulas():
    graph = np.array(
        [[0, 0.5, 0.2, 0.1], [0.5, 0, 0.4, 0], [0.2, 0.4, 0, 0], [0.1, 0, 0, 0]]
    )
    expected = [0.5 * 0.2 * 0.4 / (0.5 * 0.2 + 0.5 * 0.1 + 0.2 * 0.1), 0.2, 0.5, 0]
    assert_allclose(measures.weighted_clustering(graph), expected)
    lengths = nx.shortest_path_length(
        nx.from_numpy_array(graph), weight=lambda a, b, e: 1 / e["weight"]
    )
    efficiency = np.mean([1 / d for _, row in lengths for d in row.values() if d])
    assert measures.small_worldness(graph) == pytest.approx(
        np.mean(expected) * efficiency
    )


def test_information_equals_gaussian_entropies():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(4, 4)) @ rng.normal(size=(4, 500))

    def entropy(rows):
        return stats.multivariate_normal(cov=np.cov(rows)).entropy() / np.log(2)

    whole = entropy(data)
    assert measures.integration(data) == pytest.approx(sum(map(entropy, data)) - whole)
    conditional = sum(whole - entropy(np.delete(data, i, 0)) for i in range(4))
    assert measures.complexity(data) == pytest.approx(whole - conditional)


@pytest.mark.parametrize("measure", [measures.integration, measures.complexity])
def test_information_survives_the_lost_rank(measure):
    noise = np.random.default_rng(0).normal(size=(8, 50_000))
    assert measure(noise - noise.mean(axis=0)) == pytest.approx(0, abs=0.01)
    assert measure(noise - noise[0]) == pytest.approx(measure(noise[1:] - noise[0]))


def test_center_of_mass_follows_a_travelling_wave():
    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    path = measures.center_of_mass(np.cos(angles[:, None] - 2 * np.pi * TIMES), ring)
    turning = np.column_stack([np.cos(2 * np.pi * TIMES), np.sin(2 * np.pi * TIMES)])
    assert_allclose(path, np.pi / 4 * turning, atol=1e-4)
    assert_allclose(measures.velocity(path, 100), np.pi**2 / 2, rtol=1e-3)
    assert np.isnan(measures.center_of_mass(-np.ones((360, 1)), ring)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: measures.bicoherence(x, 100, 0.2, 10), "at least 1 Hz"),
        (lambda x: measures.bicoherence(x, 100, 20, 30), "less than 50 Hz"),
        (lambda x: measures.bicoherence(x[:1], 100, 6, 10), "several segments"),
        (lambda x: measures.correlation(x[0, 0]), "must be real"),
        (lambda x: measures.correlation(1j * x), "must be real"),
        (lambda x: measures.cross_correlation(x, 100, 0.51), "half a segment"),
        (lambda x: measures.cross_correlation(x, 100, 0.004), "one sample"),
        (lambda x: measures.dtf(x, 100, [10], 0), "whole number"),
        (lambda x: measures.dtf(x, 100, [10], 60), "too few"),
        (lambda x: measures.dtf(x, 100, [10], window=1.1), "must fit"),
        (lambda x: measures.band_power(x, 100, 10.2, 10.8), "Widen the band"),
        (lambda x: measures.center_of_mass(x, np.ones((2, 3))), "3 rows"),
        (lambda x: measures.integration(0 * x), "All channels are flat"),
        (lambda x: measures.degree(x[0]), "square matrix"),
    ],
)
def test_bad_measure_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.random.default_rng(0).normal(size=(4, 3, 100)))
