"""Test estimates that are made anew in each permutation of one subject's blocks.

No table holds such an estimate, so its null distribution is that of the permutations.
That is wrong if the blocks of one condition scatter more. Unpaired conditions are
therefore also tested on the table of the blocks' influence values, and the larger p and
the wider interval count.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._typing import Array
from .._design import Design
from .._statistics import (
    compute_p,
    compute_t_tail,
    count_tail,
    run_max_t_test,
    run_t_test,
)
from ._blocks import BlockPermutations

_ENOUGH_PERMUTATIONS = 500
_TIE = 1e-4  # Single precision must not turn a tie into evidence.


def uses_permutation_p(design: Design, n_tests: int) -> bool:
    """Tell whether an overall p is counted in the draws, or read from a fitted t.

    Few draws give the tail of the null distribution only roughly, and a corrected test
    needs the far tail.
    """
    return n_tests == 1 and design.n_permutations >= _ENOUGH_PERMUTATIONS


class BlockMaxTest:
    """The test of links or channels by their largest standardised difference."""

    def __init__(self, permutations: BlockPermutations) -> None:
        self.permutations = permutations
        self.largest = np.zeros(permutations.design.n_draws)
        self.observed = [np.empty(0)]
        self.influence = [np.empty((len(permutations.movable), 0))]

    def add(self, values: Array) -> None:
        """Take in some links' estimates, of shape (n_draws, n_estimates, n_links)."""
        a, b = self.permutations.average_by_condition(values)
        differences = a - b
        spread = np.sqrt(np.mean(differences**2, axis=0))
        is_rounding = spread <= 1e-5 * np.abs(values[0]).max(axis=0)
        standardized = differences / np.where(is_rounding, np.inf, spread)
        self.observed.append(standardized[0].copy())
        np.maximum(self.largest, np.abs(standardized).max(axis=1), out=self.largest)
        self.influence.append(self.permutations.compute_influence(standardized))

    def finish(self) -> tuple[xr.Dataset, xr.DataArray]:
        """Return each link's ``t`` and corrected ``p``, and the blocks' influence."""
        design = self.permutations.design
        t = np.concatenate(self.observed)
        p = compute_p(t, self.largest, _TIE)
        influence = xr.DataArray(
            np.hstack(self.influence), dims=("observation", "value")
        )
        if not design.paired:
            p = np.maximum(p, run_max_t_test(influence, design).p.values)
        return xr.Dataset({"t": ("value", t), "p": ("value", p)}), influence


class _Result(NamedTuple):
    """The numbers of one test, as ``run_t_test`` names them."""

    difference: float
    t: float = np.nan
    df: float = np.nan
    p: float = np.nan
    low: float = np.nan
    high: float = np.nan
    effect_size: float = np.nan
    effect_size_low: float = np.nan
    effect_size_high: float = np.nan


class BlockTest:
    """The test of overall quantities, for conditions of ``lengths`` segments."""

    def __init__(self, permutations: BlockPermutations, lengths: list[int]) -> None:
        self.permutations = permutations
        self.design = design = permutations.design
        self.retained = permutations.compute_retained_share()
        self.df = design.counts[0] - 1 if design.paired else sum(design.counts) - 2
        # The ratio of one segment's variance to that of the difference.
        self.n_effective = 1 / (1 / lengths[0] + 1 / lengths[1])
        if design.paired:
            self.n_effective = lengths[0]

    def run(self, values: xr.DataArray, n_tests: xr.DataArray) -> xr.Dataset:
        """Test values over reference, condition, permutation and quantity.

        The effect size is relative to the scatter of single segments.
        """
        dims = ("reference", "quantity")
        x = values.transpose(*dims, "condition", "permutation").values
        results = np.array(
            [
                [
                    self._test(a, b, n)
                    for (a, b), n in zip(row, n_tests.values, strict=True)
                ]
                for row in x
            ]
        )
        variables = {k: (dims, results[..., i]) for i, k in enumerate(_Result._fields)}
        return xr.Dataset(variables, {dim: values[dim].values for dim in dims})

    def _test(self, a: Array, b: Array, n_tests: int) -> _Result:
        """Test a quantity's values in each draw, which may end in NaN."""
        n_draws = np.isfinite(a - b).sum()
        differences = (a - b)[:n_draws]
        if n_draws < 2 or not np.isfinite(differences).all():
            return _Result(a[0] - b[0])
        value = differences[0]
        error = self._estimate_error(differences)
        spread = error * np.sqrt(self.n_effective)
        if not spread > 1e-6 * max(abs(a[0]), abs(b[0])):  # It is constant.
            return _Result(value)
        t = value / error
        df = np.nan
        if uses_permutation_p(self.design, n_tests):
            p, low, high = self._run_permutation_test(differences)
        else:
            df = 1 / (1 / self.df + 1 / (len(differences) - 1))
            p, critical = compute_t_tail(t, df, n_tests)
            low, high = value - critical * error, value + critical * error
        if not self.design.paired:
            influence = self.permutations.compute_influence(differences[:, None])
            table = xr.DataArray(influence[:, 0], dims="observation")
            welch = run_t_test(table, self.design, n_tests)
            if welch.p > p:
                t, df, p = (float(welch[name]) for name in ("t", "df", "p"))
            low, high = np.fmin(low, welch.low.item()), np.fmax(high, welch.high.item())
        sizes = np.array([value, low, high]) / spread
        return _Result(value, t, df, p, low, high, *sizes)

    def _estimate_error(self, differences: Array) -> float:
        """Return the permutations' spread, without the part that the effect causes.

        Removing the observed effect takes one degree of freedom from the blocks.
        """
        residuals = differences - differences[0] * self.retained[: len(differences)]
        return np.sqrt(np.mean(residuals[1:] ** 2) * (1 + 1 / self.df))

    def _run_permutation_test(self, differences: Array) -> tuple[float, float, float]:
        """Return the permutation p, and the limits of the shifts that it accepts."""
        value = differences[0]
        size = np.abs(differences).max()
        p = float(compute_p(value / size, np.abs(differences) / size, _TIE))
        # Between these two shifts, a permutation is as extreme as the observed data.
        retained = self.retained[: len(differences)]
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = np.sort(
                [
                    (value - differences) / (1 - retained),
                    (value + differences) / (1 + retained),
                ],
                axis=0,
            )
        ends[:, np.abs(retained) > 1 - 1e-9] = [[-np.inf], [np.inf]]
        rank = count_tail(len(differences))
        return p, np.sort(ends[0])[rank - 1], np.sort(ends[1])[-rank]
