"""A seeded part of the table of false findings."""

import pytest
from scipy import stats

from . import nulls

REPEATS = 150  # A true rate of 15% passes in 5% of seedings, and one of 5% in 99.6%.


@pytest.mark.slowtest
@pytest.mark.parametrize(
    "design",
    [
        "Noise ERPs, 6 and 18, scatter 2",
        "One person, real ERPs, 15 and 60, scatter 2",
        "Noise coherence, 6 and 18, scatter 3",
        "One person, noise coherence, 15 and 60, scatter 4",
    ],
)
def test_nulls_give_no_more_findings_than_chance(design):
    rates = nulls.count_findings(design, REPEATS)
    limit = 100 * stats.binom.ppf(0.995, REPEATS, 0.05) / REPEATS
    assert rates.count() >= 5
    assert rates.drop("Warned").max() <= limit


def test_a_planted_source_is_found_overall_in_the_graph_and_at_a_link():
    found = nulls.run_once("**Planted: one person, real wPLI, 30 and 30**", seed=0)
    assert found["Overall"] == found["Graphs"] == found["Single"] == 1
