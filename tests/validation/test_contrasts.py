"""Contrasts between random parts of real recordings find nothing."""

import pytest
from scipy import stats

from . import contrasts


@pytest.mark.slowtest
def test_real_nulls_with_unequal_counts_give_no_more_findings_than_chance():
    repeats = 6
    rates = contrasts.count_outcomes("imcoh", (60, 15), "random", repeats)
    assert rates.max() <= 100 * stats.binom.ppf(0.995, repeats, 0.05) / repeats


def test_a_planted_source_is_found_overall_in_the_graph_and_at_a_link():
    found = contrasts.run_once("wpli", (30, 30), "planted", seed=0)
    assert found["Holds"]
    assert found["A graph measure holds"]
    assert found["Any link or electrode"]
