"""On realistic heads, none of which is the template."""

import pytest

from validation import extensions, mastoids


def test_rrest_removes_noise():
    errors = extensions.score_denoising(4).iloc[0]
    assert errors["rREST, GCV"] <= 0.7 * errors["REST"]


@pytest.mark.slowtest
def test_adaptive_prior_helps_focal_sources_and_harms_none():
    ratio = extensions.score_adaptive(2).Ratio
    assert ratio["3 sources"] <= 0.8
    assert ratio.max() <= 1.05


def test_placed_mastoids_lower_the_error_in_heads_other_than_the_template():
    errors = mastoids.score_simulated(repeats=3)
    # With labels only there is no gain in these heads, as the manual says.
    linked = errors.loc["REST, `recording_ref`, true positions"]
    assert (linked < errors.loc["REST, cap alone, true positions"]).all()
