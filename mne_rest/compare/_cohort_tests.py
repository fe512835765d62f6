"""Paired tests between references, over a cohort's recordings."""

from itertools import combinations, product

import numpy as np

from .._typing import Array
from ..analysis._graphs import NODE_MEASURES
from ._compared import Compared
from ._numbers import Numbers, keyed, node_values
from ._statistics import ALPHA, least_p, paired_test, warn_of_least_p


def quantities(compared: Compared) -> list[str]:
    """Return what is tested at each electrode."""
    return list(NODE_MEASURES) if compared.analysis.layout == "links" else ["value"]


def pairs(compared: Compared) -> list[tuple[str, str]]:
    """Return the pairs of references that can be compared."""
    analysis = compared.analysis
    labels = [k for k, view in analysis.views.items() if analysis.is_comparable(view)]
    return list(combinations(labels, 2))


def can_be_significant(compared: Compared) -> bool:
    """Tell whether there are enough recordings and permutations."""
    return least_p([len(compared.members)], True, compared.permutations[0]) < ALPHA


def warn_if_futile(compared: Compared) -> None:
    """Warn where a cohort's tests cannot reach significance."""
    if compared.members:
        warn_of_least_p([len(compared.members)], True, compared.permutations[0])


def test(
    compared: Compared, pair: tuple[str, str], band: str, quantity: str
) -> tuple[Array, ...]:
    """Return the mean difference, t and p at each electrode."""
    analyses = (member.analysis for member in compared.members.values())
    values = [
        node_values(a, [a.views[k] for k in pair], band, quantity) for a in analyses
    ]
    differences = np.real([first - second for first, second in values])
    return differences.mean(axis=0), *paired_test(differences, *compared.permutations)


def numbers(compared: Compared) -> Numbers:
    """Return every test."""
    analysis = compared.analysis
    found: Numbers = {}
    is_summary = analysis.layout == "summary"
    channels = analysis.base.estimate.items if is_summary else analysis.ch_names
    for pair, band, quantity in product(
        pairs(compared), analysis.bands, quantities(compared)
    ):
        results = test(compared, pair, band, quantity)
        for channel, difference, t, p in zip(channels, *results, strict=True):
            found |= keyed(
                (*pair, band, quantity, channel),
                {"difference": difference, "t": t, "p": p},
            )
    return found


def against_baseline(compared: Compared) -> dict[str, int] | None:
    """Count the significant tests of the first band and quantity, if any can be."""
    if not can_be_significant(compared):
        return None
    first = compared.band(None), quantities(compared)[0]
    return {
        pair[1]: int(np.sum(test(compared, pair, *first)[2] < ALPHA))
        for pair in pairs(compared)
        if pair[0] == compared.analysis.baseline
    }
