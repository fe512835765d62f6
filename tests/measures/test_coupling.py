import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest import measures


def test_correlation_equals_numpy():
    data = np.random.default_rng(0).normal(3, 1, (4, 200))
    assert_allclose(measures.correlation(data), np.corrcoef(data))
    data[0] = 1
    assert np.isnan(measures.correlation(data)[0]).all()


def test_phase_coherence_sees_any_fixed_lag():
    t = np.arange(1000) / 100
    data = np.sin(2 * np.pi * np.c_[[10, 10, 12.5]] * t + np.c_[[0, np.pi / 2, 0]])
    assert_allclose(measures.phase_coherence(data)[0], [1, 1, 0], atol=1e-9)


def test_distortion_measures_equal_their_closed_forms():
    baseline = np.array([np.nan, 1, -1, 1, -1])
    estimate = np.array([5.0, 1, -1, 1, 1])
    assert measures.relative_error(estimate, baseline) == 1
    assert measures.mean_difference(estimate, baseline) == 0.5
    assert measures.sign_flips(estimate, baseline) == 0.25
    # Zero has no sign.
    assert measures.sign_flips([0, 1e-20, -2, 3], [1, -1, 1, 1]) == 0.25
    assert measures.dissimilarity(estimate, baseline) == pytest.approx(2 / 3)
    assert np.isnan(measures.relative_error(estimate, np.zeros(5)))
    with pytest.raises(ValueError, match="same channels"):
        measures.relative_error(estimate, baseline[1:])
