"""Test the differences between references over a cohort's recordings."""

from itertools import combinations, product

import numpy as np

from .._typing import Array
from ._data import ComparisonData
from ._metrics import TableValues, add_keys, compute_node_values, list_node_measures
from ._statistics import ALPHA, compute_min_p, run_paired_test, warn_if_too_few


def list_testable_pairs(data: ComparisonData) -> list[tuple[str, str]]:
    """Return the pairs of references that can be compared."""
    analysis = data.analysis
    labels = [
        k for k, result in analysis.results.items() if analysis.is_comparable(result)
    ]
    return list(combinations(labels, 2))


def can_be_significant(data: ComparisonData) -> bool:
    """Tell whether a cohort has enough recordings and permutations for p < 0.05."""
    return compute_min_p([len(data.members)], True, data.permutations[0]) < ALPHA


def warn_if_cohort_too_small(data: ComparisonData) -> None:
    """Warn where a cohort's tests cannot reach significance."""
    if data.members:
        warn_if_too_few([len(data.members)], True, data.permutations[0])


def run_pair_test(
    data: ComparisonData, pair: tuple[str, str], band: str, quantity: str
) -> tuple[Array, ...]:
    """Return two references' mean difference, t and p at each electrode."""
    if (key := (pair, band, quantity)) not in data.tests:
        analyses = (member.analysis for member in data.members.values())
        node_values = [
            compute_node_values(a, [a.results[k] for k in pair], band, quantity)
            for a in analyses
        ]
        differences = np.real([first - second for first, second in node_values])
        t, p = run_paired_test(differences, *data.permutations)
        data.tests[key] = differences.mean(axis=0), t, p
    return data.tests[key]


def run_all_tests(data: ComparisonData) -> TableValues:
    """Return the difference, t and p of every pair, band, measure and electrode."""
    analysis = data.analysis
    values: TableValues = {}
    is_summary = analysis.layout.is_summary
    channels = (
        analysis.baseline_result.estimate.scalar_names
        if is_summary
        else analysis.ch_names
    )
    for pair, band, quantity in product(
        list_testable_pairs(data),
        analysis.bands,
        list_node_measures(data.analysis.layout),
    ):
        results = run_pair_test(data, pair, band, quantity)
        for channel, difference, t, p in zip(channels, *results, strict=True):
            values |= add_keys(
                (*pair, band, quantity, channel),
                {"difference": difference, "t": t, "p": p},
            )
    return values


def count_significant(data: ComparisonData) -> dict[str, int]:
    """Count each reference's significant differences from the baseline.

    Only the first band and measure count.
    """
    first = data.get_band(None), list_node_measures(data.analysis.layout)[0]
    return {
        pair[1]: int(np.sum(run_pair_test(data, pair, *first)[2] < ALPHA))
        for pair in list_testable_pairs(data)
        if pair[0] == data.analysis.baseline
    }
