"""The tests hold their level on awkward tables, and warn where they cannot."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from mne_rest.compare.stats._design import make_design
from mne_rest.compare.stats._skew import compare_skewed_scatter
from mne_rest.compare.stats._tests import MaxT, run_global_test

RUNS = 300  # A true rate of 15% passes once in 2000 seedings.
LIMIT = stats.binom.ppf(0.999, RUNS, 0.05)


def make_table(seed, counts, scatter, n_values=60, draw="standard_normal"):
    x = getattr(np.random.default_rng(seed), draw)(size=(sum(counts), n_values))
    x -= draw == "exponential"
    x[: counts[0]] *= scatter
    return x


@pytest.mark.parametrize(
    ("counts", "scatter"), [((6, 18), 2.5), ((3, 20), 3), ((20, 4), 1 / 3), ((6, 6), 4)]
)
@pytest.mark.slowtest
def test_groups_that_scatter_differently_give_no_more_findings(counts, scatter):
    found = np.zeros(2)
    for seed in range(RUNS):
        table, design = (
            make_table(seed, counts, scatter),
            make_design(counts, False, 100, seed),
        )
        p = MaxT().run(table, design).p.min(), run_global_test(table, design)
        found += np.less(p, 0.05)
    assert found.max() <= LIMIT


def test_allowing_for_scatter_keeps_the_power_of_bonferronis_test():
    ours = theirs = 0
    for seed in range(100):
        table = make_table(seed, (10, 30), 1)
        table[:10, 0] += 1.8
        tests = MaxT().run(table, make_design((10, 30), False, 200, seed))
        ours += tests.p[0] < 0.05
        welch = stats.ttest_ind(*np.split(table[:, 0], [10]), equal_var=False)
        theirs += 60 * welch.pvalue < 0.05
    assert ours >= 0.95 * theirs > 50


@pytest.mark.parametrize("paired", [False, True])
def test_intervals_exclude_zero_where_p_is_significant(paired):
    table = make_table(0, (12, 12), 2) + np.outer(
        np.arange(24) < 12, np.linspace(0, 5, 60)
    )
    tests = MaxT().run(table, make_design((12, 12), paired, 400, 0))
    assert 10 < (tests.p < 0.05).sum() < 50
    assert_array_equal(tests.low * tests.high > 0, tests.p < 0.05)


@pytest.mark.parametrize("paired", [False, True])
def test_draws_do_not_depend_on_the_size_of_their_chunks(paired):
    design = make_design((13, 13), paired, 250, 3)
    draw = design.iter_signs if paired else design.iter_orders
    whole = np.vstack([*draw(1000)])
    assert_array_equal(np.vstack([*draw(7)]), whole)
    assert_array_equal(whole[0], np.ones(13) if paired else np.arange(26))
    assert len(whole) == 250


@pytest.mark.parametrize(
    ("draw", "scatter", "shift", "least", "most"),
    [
        ("exponential", 1.5, 0, 19, 20),
        ("exponential", 1, 0, 0, 1),
        ("standard_normal", 2, 0, 0, 1),
        ("exponential", 1.5, 6, 0, 0),  # The scatter of so plain an effect is harmless.
    ],
)
def test_only_skew_with_unequal_scatter_is_reported(draw, scatter, shift, least, most):
    ratios = []
    for seed in range(20):
        table = make_table(seed, (10, 30), scatter, draw=draw)
        table[:10] += shift
        ratios.append(
            compare_skewed_scatter(table, make_design((10, 30), False, 100, seed))
        )
    found = [ratio for ratio in ratios if ratio]
    assert least <= len(found) <= most
    if least:
        assert np.mean(found) == pytest.approx(scatter, rel=0.05)


@pytest.mark.parametrize("n_small", [4, 5])
def test_a_huge_effect_in_a_small_group_hides_no_large_one(n_small):
    table = make_table(0, (n_small, 20), 1, n_values=3)
    table[:n_small, :2] += [60, 12]
    tests = MaxT().run(table, make_design((n_small, 20), False, 1000, 0))
    assert_array_equal(tests.p < 0.05, [True, True, False])
    assert_array_equal(tests.low > 0, [True, True, False])
    bound = 3 * 2 * stats.t.sf(tests.t[1], n_small - 1)
    assert tests.p[1] >= bound * (1 - 1e-9)
