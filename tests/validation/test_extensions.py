"""On realistic heads, none of which is the template."""

from validation import extensions


def test_rrest_removes_noise():
    errors = extensions.score_denoising(4).iloc[0]
    assert errors["rREST, GCV"] <= 0.7 * errors["REST"]


def test_adaptive_prior_helps_focal_sources_and_harms_none():
    ratio = extensions.score_adaptive(2).Ratio
    assert ratio["3 sources"] <= 0.8
    assert ratio.max() <= 1.05
