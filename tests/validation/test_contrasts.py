"""Contrasts between random parts of real recordings find nothing."""

from scipy import stats

from . import contrasts


def test_real_nulls_with_unequal_counts_give_no_more_findings_than_chance():
    repeats = 6
    rates = contrasts.count_outcomes("imcoh", (60, 15), "random", repeats)
    assert rates.max() <= 100 * stats.binom.ppf(0.995, repeats, 0.05) / repeats
