"""Test the differences between references over a cohort's recordings."""

from itertools import combinations, product

import numpy as np
import xarray as xr

from .._messages import warn
from ._data import ComparisonData
from ._metrics import TableValues, add_keys, compute_node_values, list_node_measures
from .features._places import Places
from .stats._draws import ALPHA
from .stats._tests import MaxT


def list_testable_pairs(data: ComparisonData) -> list[tuple[str, str]]:
    """Return the pairs of references that can be compared."""
    analysis = data.analysis
    labels = [
        k for k, result in analysis.results.items() if analysis.is_comparable(result)
    ]
    return list(combinations(labels, 2))


def warn_if_cohort_too_small(data: ComparisonData) -> None:
    """Warn where a cohort's tests cannot reach significance."""
    if data.members and not data.design.can_be_significant:
        warn(f"No test can reach p < {ALPHA}, since {data.design.describe_limit()}")


def run_pair_test(
    data: ComparisonData, pair: tuple[str, str], band: str, quantity: str
) -> xr.Dataset:
    """Test the difference between two references at each electrode or chosen link."""
    if (key := (pair, band, quantity)) not in data.tests:
        analyses = (member.analysis for member in data.members.values())
        by_recording = [
            compute_node_values(a, [a.results[k] for k in pair], band, quantity)
            for a in analyses
        ]
        names = data.analysis.ch_names
        if data.analysis.layout.is_summary:
            names = data.analysis.baseline_result.estimate.scalar_names
        values: np.ndarray = np.array(by_recording)
        if values.ndim == 4:
            values = np.abs(values) if np.iscomplexobj(values) else values
            places = Places.from_estimates(names, np.concatenate(values))
            names, values = places.names, values[..., places.mask]
        values = np.vstack(list(np.real(values).swapaxes(0, 1)))
        tests = MaxT().run(values, data.design)
        numbers = {"difference": tests.estimate, "t": tests.t, "p": tests.p}
        data.tests[key] = xr.Dataset(
            {name: ("channel", each) for name, each in numbers.items()},
            {"channel": names},
        )
    return data.tests[key]


def run_all_tests(data: ComparisonData) -> TableValues:
    """Return the difference, t and p of every pair, band, measure and electrode."""
    values: TableValues = {}
    for pair, band, quantity in product(
        list_testable_pairs(data),
        data.analysis.bands,
        list_node_measures(data.analysis),
    ):
        test = run_pair_test(data, pair, band, quantity)
        for channel, numbers in test.to_dataframe().to_dict("index").items():
            values |= add_keys((*pair, band, quantity, channel), numbers)
    return values


def count_significant(data: ComparisonData, band: str) -> dict[str, int]:
    """Count each reference's significant differences from the baseline.

    Only the first measure counts.
    """
    first = band, list_node_measures(data.analysis)[0]
    return {
        pair[1]: int(np.sum(run_pair_test(data, pair, *first).p.values < ALPHA))
        for pair in list_testable_pairs(data)
        if pair[0] == data.analysis.baseline
    }
