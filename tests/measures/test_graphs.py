import bct
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import measures


def make_symmetric(seed, n):
    lower = np.tril(np.random.default_rng(seed).uniform(0.01, 1, (n, n)), -1)
    return lower + lower.T


matrices = st.builds(make_symmetric, st.integers(0, 2**31), st.integers(6, 20))


@given(matrices, st.floats(0.1, 0.9))
def test_graph_measures_equal_networkx_and_bct(matrix, density):
    graph = measures.threshold(matrix, density=density)
    assert_array_equal(graph, bct.threshold_proportional(matrix, density))
    network, binary = nx.from_numpy_array(graph), (graph > 0).astype(float)
    assert_array_equal(measures.degree(graph), [d for _, d in network.degree])
    assert_allclose(measures.strength(graph), bct.strengths_und(graph))
    assert_allclose(measures.clustering(graph), list(nx.clustering(network).values()))
    assert_allclose(measures.local_efficiency(graph), bct.efficiency_bin(binary, True))
    assert measures.global_efficiency(graph) == pytest.approx(
        nx.global_efficiency(network)
    )
    steps = [
        d for _, row in nx.shortest_path_length(network) for d in row.values() if d
    ]
    assert measures.path_length(graph) == pytest.approx(np.mean(steps))


@given(matrices)
def test_threshold_takes_any_triangle_and_sign(matrix):
    expected = measures.threshold(matrix)
    for form in (np.tril(matrix), np.tril(matrix) - np.triu(matrix), 1j * matrix):
        assert_array_equal(measures.threshold(form), expected)
    padded = np.pad(matrix, (0, 1), constant_values=np.nan)
    assert_array_equal(measures.threshold(padded)[:-1, :-1], expected)
    assert measures.degree(measures.threshold(matrix, degree=2)).mean() == 2
    assert_array_equal(measures.threshold(matrix, value=0.5) > 0, matrix >= 0.5)


def test_hamming_distance_counts_spurious_and_lost_links():
    path = nx.to_numpy_array(nx.path_graph(4))
    star = nx.to_numpy_array(nx.star_graph(3))
    star[0, 3] = star[3, 0] = 0
    assert measures.hamming_distance(star, path) == (3 / 6, 1, 2)


@pytest.mark.parametrize(
    "rule", [{"density": 25}, {"degree": -1}, {"degree": 1, "value": 1}]
)
def test_bad_threshold_is_refused(rule):
    with pytest.raises(ValueError, match="density"):
        measures.threshold(np.ones((3, 3)), **rule)


@given(matrices)
def test_ties_do_not_depend_on_the_order(matrix):
    tied = matrix.round(1)
    assert_array_equal(
        measures.threshold(tied[::-1, ::-1])[::-1, ::-1], measures.threshold(tied)
    )
