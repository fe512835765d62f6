"""Test overall quantities under each reference, and their interaction with it.

The interaction is the difference between the conditions under one reference, minus
that under the baseline reference. For power it is in decibels, so that a plain gain is
no interaction.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...analysis._results import Analysis, Quantity
from ...measures._graphs import GRAPH_MEASURES
from .._design import Design
from ._erps import INTERACTION
from ._values import convert_to_db

# It takes values and each quantity's number of tests, and returns as run_t_test does.
OverallTest = Callable[[xr.DataArray, xr.DataArray], xr.Dataset]
IN_DB = {
    "mean_a": "mean_db_a",
    "sd_a": "sd_db_a",
    "mean_b": "mean_db_b",
    "sd_b": "sd_db_b",
    "difference": "difference_db",
    "difference_low": "difference_db_low",
    "difference_high": "difference_db_high",
}


@dataclass(frozen=True)
class MeasureTests:
    """The values and tests of a contrast with a method.

    ``values`` are the tables of the observations, and ``analysis`` describes them.
    ``local`` tests each link, channel or number of the method, and ``overall`` the
    quantities of the whole head. ``lengths`` count the conditions' segments, and
    ``evoked`` holds a condition's evoked share of the power, if that is large.
    """

    design: Design
    analysis: Analysis
    values: list[xr.DataArray]
    local: xr.Dataset
    overall: xr.Dataset
    lengths: list[int]
    evoked: dict[str, float]
    is_uneven: bool = False  # so that a group's local tests take one estimate of each
    block_size: int = 1  # the segments that one subject's permutations keep together
    n_graph_permutations: int = 0  # of one subject


def count_tests(names: xr.DataArray, quantity: Quantity) -> xr.DataArray:
    """Return the number of tests that each overall quantity is corrected for."""
    in_family = names.isin(list(GRAPH_MEASURES)) | quantity.layout.is_summary
    return xr.where(in_family, in_family.sum(), 1)


def find_powers(names: xr.DataArray, quantity: Quantity) -> xr.DataArray:
    """Mask the overall quantities that are powers."""
    return (names == "band_power") | quantity.has_signal_unit


def run_overall_tests(
    values: xr.DataArray, quantity: Quantity, test: OverallTest, tests_db: bool
) -> xr.Dataset:
    """Test each overall quantity, and its interaction with each reference.

    ``tests_db`` says that a power's own test is in decibels too.
    """
    n_tests = count_tests(values["quantity"], quantity)
    is_power = find_powers(values["quantity"], quantity)
    in_db = convert_to_db(values).where(is_power, values)
    result = name_interval(test(values, n_tests))
    if is_power.any():
        of_db = name_interval(test(in_db, n_tests))
        if not tests_db:
            of_db = of_db[["difference"]]
        result = add_decibels(result, of_db, is_power)
    if (n_others := values.sizes["reference"] - 1) > 0:
        change = in_db - in_db.isel(reference=0, drop=True)
        tests = test(change.isel(reference=slice(1, None)), n_tests * n_others)
        # Such a difference is rounding, however consistent it is.
        size = abs(in_db.isel(reference=0, drop=True))
        largest = size.max([dim for dim in size.dims if dim != "quantity"])
        is_rounding = abs(tests.difference) <= 1e-7 * largest
        rounded = {"difference": 0.0, "p": 1.0}
        rounded |= {"low": np.fmin(tests.low, 0), "high": np.fmax(tests.high, 0)}
        for key, name in INTERACTION.items():
            result[name] = tests[key].where(~is_rounding, rounded[key])
    return result


def name_interval(tests: xr.Dataset) -> xr.Dataset:
    """Return tests with their interval named as the tables name it."""
    return tests.rename(low="difference_low", high="difference_high")


def add_decibels(
    linear: xr.Dataset, of_db: xr.Dataset, is_power: xr.DataArray
) -> xr.Dataset:
    """Add the numbers in decibels of a power. Their test replaces the linear one."""
    result = linear.copy()
    for name, values in of_db.items():
        if name in IN_DB:
            result[IN_DB[str(name)]] = values.where(is_power)
        else:
            result[name] = values.where(is_power, linear.get(name, np.nan))
    if "p" in of_db:
        for name in {"difference_low", "difference_high"} & set(linear):
            result[name] = linear[name].where(~is_power)
    return result
