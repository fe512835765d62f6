"""Test estimates that are made anew in each permutation of one subject's blocks.

No table holds such an estimate, so its null distribution is that of the permutations.
That is wrong if the blocks of one condition scatter more. Unpaired conditions are
therefore also tested on the table of the blocks' influence values, and the larger p and
the wider interval count.
"""

import numpy as np

from ..._typing import Array
from ..stats._design import Design
from ..stats._draws import ALPHA, compute_p, count_tail
from ..stats._tests import MaxT, Tests, TTest, compute_noncentral_limits, compute_t_tail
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
        self.spreads = [np.empty(0)]
        self.influence = [np.empty((len(permutations.movable), 0))]

    def add(self, values: Array) -> None:
        """Take in some links' estimates, of shape (n_draws, n_estimates, n_links)."""
        a, b = self.permutations.average_by_condition(values)
        differences = a - b
        spread = np.sqrt(np.mean(differences**2, axis=0))
        is_rounding = spread <= 1e-5 * np.abs(values[0]).max(axis=0)
        standardized = differences / np.where(is_rounding, np.inf, spread)
        self.observed.append(standardized[0].copy())
        self.spreads.append(spread)
        np.maximum(self.largest, np.abs(standardized).max(axis=1), out=self.largest)
        self.influence.append(self.permutations.compute_influence(standardized))

    def finish(self, n_bands: int) -> tuple[Tests, Array]:
        """Return each link's corrected test, and the blocks' influence on each."""
        design = self.permutations.design
        t, spread = np.concatenate(self.observed), np.concatenate(self.spreads)
        p = np.minimum(1, n_bands * compute_p(t, self.largest, _TIE))
        margin = np.sort(self.largest)[-count_tail(design.n_draws, ALPHA / n_bands)]
        if not design.can_be_significant_in(n_bands):
            margin = np.inf
        influence = np.hstack(self.influence)
        if not design.paired:
            welch = MaxT(n_bands).run(influence, design)
            p = np.maximum(p, welch.p)
            margin = np.fmax(margin, welch.high - welch.estimate)
        with np.errstate(invalid="ignore"):
            low, high = (t - margin) * spread, (t + margin) * spread
        return Tests(t * spread, t, np.nan * t, p, low, high), influence


class BlockTest:
    """The test of single values, for conditions of ``lengths`` segments."""

    def __init__(
        self, permutations: BlockPermutations, lengths: list[int], n_bands: int
    ) -> None:
        self.n_bands = n_bands
        self.permutations = permutations
        self.design = design = permutations.design
        self.retained = permutations.compute_retained_share()
        self.df = design.counts[0] - 1 if design.paired else sum(design.counts) - 2
        # The ratio of one segment's variance to that of the difference.
        self.n_effective = 1 / (1 / lengths[0] + 1 / lengths[1])
        if design.paired:
            self.n_effective = lengths[0]

    def run(self, draws: Array, n_tests: int) -> dict[str, Array]:
        """Test draws of shape (n_references, 2, n_draws, n_values), of A and B.

        The effect size is relative to the scatter of single segments.
        """
        results = np.array(
            [
                [self._test(a, b, n_tests) for a, b in own.transpose(2, 0, 1)]
                for own in draws
            ]
        ).reshape(len(draws), draws.shape[3], len(Tests._fields))
        return {name: results[..., i] for i, name in enumerate(Tests._fields)}

    def _test(self, a: Array, b: Array, n_tests: int) -> Tests:
        """Test a quantity's values in each draw, which may end in NaN."""
        n_draws = np.isfinite(a - b).sum()
        differences = (a - b)[:n_draws]
        if n_draws < 2 or not np.isfinite(differences).all():
            return Tests(a[0] - b[0])
        value = differences[0]
        error = self._estimate_error(differences)
        spread = error * np.sqrt(self.n_effective)
        if not spread > 1e-6 * max(abs(a[0]), abs(b[0])):  # It is constant.
            return Tests(value)
        t = value / error
        df = np.nan
        if uses_permutation_p(self.design, n_tests):
            p, low, high = self._run_permutation_test(differences)
        else:
            df = 1 / (1 / self.df + 1 / (len(differences) - 1))
            p, critical = compute_t_tail(t, df, n_tests * self.n_bands)
            low, high = value - critical * error, value + critical * error
        if not self.design.paired:
            influence = self.permutations.compute_influence(differences[:, None])
            welch = TTest(self.n_bands, n_tests).run(influence[:, 0], self.design)
            if welch.p > p:
                t, df, p = map(float, (welch.t, welch.df, welch.p))
            low, high = np.fmin(low, welch.low.item()), np.fmax(high, welch.high.item())
        # The spread is an estimate too, which matters more as the effect grows.
        limits = compute_noncentral_limits(
            value / error, self.df, n_tests * self.n_bands
        )
        sizes = np.array(
            [value, np.fmin(low, limits[0] * error), np.fmax(high, limits[1] * error)]
        )
        return Tests(value, t, df, p, low, high, *sizes / spread)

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
        rank = count_tail(len(differences), ALPHA / self.n_bands)
        return (
            min(1, self.n_bands * p),
            np.sort(ends[0])[rank - 1],
            np.sort(ends[1])[-rank],
        )
