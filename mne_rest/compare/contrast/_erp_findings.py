"""Read from the tests of two ERPs where they differ, and under which references."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...analysis._regions import Regions
from ...reference.schemes._scheme import SchemeKind
from ._erps import ErpTests
from ._outcome import choose_outcome, compute_signs, find_agreement


class Finding(NamedTuple):
    """The electrode and sample in the window on which most references agree.

    ``agreeing`` are those references, and ``electrodes`` are all that they agree on
    with this sign, the clearest first. Both are empty if nothing is significant.
    """

    peak: tuple[int, int]
    agreeing: list[str]
    electrodes: list[str]


@dataclass(frozen=True)
class ErpFindings:
    """The tests of two conditions' ERPs, and what follows from them."""

    tests: ErpTests
    names: tuple[str, str]
    is_group: bool
    electrodes: list[str]
    kinds: dict[str, SchemeKind]  # by reference
    n_good: int  # electrodes, whatever the picks
    regions: Regions | None
    is_planned: bool

    @property
    def baseline(self) -> str:
        """The label of the baseline reference."""
        return next(iter(self.kinds))

    @property
    def electrode_references(self) -> list[str]:
        """The labels of the references whose channels are the electrodes."""
        return [label for label, kind in self.kinds.items() if kind.keeps_electrodes]

    def get_unit(self, label: str) -> tuple[str, float]:
        """Return a reference's unit for display, and its factor from SI."""
        return ("µV", 1e6) if self.kinds[label].is_in_volts else ("mV/m²", 1e3)

    @property
    def decisive(self) -> xr.Dataset:
        """The tests that decide the outcome, over reference, channel and time."""
        if self.is_planned:
            return self.tests.by_channel.expand_dims(time=[np.nan], axis=-1)
        return self.tests.by_sample

    @cached_property
    def signs(self) -> xr.DataArray:
        """The state of each decisive test."""
        return compute_signs(self.decisive.t, self.decisive.p)

    @cached_property
    def finding(self) -> Finding:
        """The clearest effect of the first reference that has one, where most agree."""
        labels = self.electrode_references
        where = {"reference": labels, "channel": self.electrodes}
        signs = self.signs.sel(where).values
        first = (np.abs(signs) == 1).any(axis=(1, 2)).argmax()
        agrees = signs * signs[first] == 1
        size = np.nan_to_num(np.abs(self.decisive.t.sel(where).values[first]), nan=-1)
        # An electrode that a reference makes flat has the last place among equals.
        n_tested = np.isfinite(signs).sum(axis=0)
        order = np.lexsort([x.ravel() for x in (size, n_tested, agrees.sum(axis=0))])
        electrodes, samples = np.unravel_index(order[::-1], size.shape)
        peak = int(electrodes[0]), int(samples[0])
        chosen = agrees[:, *peak]
        is_alike = agrees[chosen].all(axis=0) & (signs[first] * signs[first][peak] == 1)
        found = dict.fromkeys(electrodes[is_alike[electrodes, samples]])
        agreeing = list(compress(labels, chosen))
        return Finding(peak, agreeing, [self.electrodes[i] for i in found])

    @cached_property
    def states(self) -> dict[str, float]:
        """Whether each reference has the finding (1) or not (0), or tests nothing."""
        states = {}
        for (label, kind), signs in zip(
            self.kinds.items(), self.signs.values, strict=True
        ):
            has_finding = label in self.finding.agreeing
            if not kind.keeps_electrodes:  # Any of its pairs will do.
                has_finding = bool((np.abs(signs) == 1).any())
            states[label] = float(has_finding) if np.isfinite(signs).any() else np.nan
        return states

    def list_references(self, state: float) -> list[str]:
        """Return the labels of the references that are in one of the ``states``."""
        states = self.states.items()
        return [k for k, own in states if np.array_equal(own, state, equal_nan=True)]

    @property
    def interaction_p(self) -> dict[str, float]:
        """The p of each reference's interaction with the baseline, or NaN."""
        return self.tests.interactions.interaction_p.to_series().to_dict()

    @property
    def outcome(self) -> str:
        """How the finding fares under the references."""
        signs = np.array(list(self.states.values()))
        return choose_outcome(signs, self.interaction_p.values())

    def list_significant(self, tests: xr.Dataset) -> tuple[list[str], list[str]]:
        """Return the electrodes that differ under any reference, and under all.

        The clearest come first.
        """
        own = tests.sel(reference=self.electrode_references, channel=self.electrodes)
        n = len(self.electrodes)
        sizes = np.nan_to_num(np.abs(own.t.values[0])).reshape(n, -1).max(axis=1)
        anywhere, everywhere = (
            [self.electrodes[i] for i in np.argsort(-sizes) if mask[i].any()]
            for mask in find_agreement(compute_signs(own.t, own.p).values)
        )
        return anywhere, everywhere
