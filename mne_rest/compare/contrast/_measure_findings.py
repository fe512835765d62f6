"""Read from the tests of a method what differs, and under which references."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from ._outcome import choose_outcome, compute_signs, find_agreement
from ._overall import MeasureTests


@dataclass(frozen=True)
class MeasureFindings:
    """The tests of a method in two conditions, and what follows from them."""

    tests: MeasureTests
    names: tuple[str, str]
    is_group: bool

    @property
    def is_in_db(self) -> bool:
        """Whether the values are power that was tested in decibels, as a group's is."""
        return self.is_group and self.tests.analysis.quantity.has_signal_unit

    @property
    def local_keys(self) -> list[str]:
        """The dimensions that name a link or channel. A summary has none."""
        return [key for key in ("channel", "other") if key in self.tests.local.dims]

    @property
    def electrode_references(self) -> list[str]:
        """The labels of the references whose channels are the electrodes."""
        results = self.tests.analysis.results.items()
        return [label for label, result in results if result.kind.keeps_electrodes]

    @cached_property
    def local_signs(self) -> xr.DataArray:
        """The state of each link's or channel's test."""
        return compute_signs(self.tests.local.t, self.tests.local.p)

    @cached_property
    def overall_signs(self) -> xr.DataArray:
        """The state of each overall quantity's test."""
        overall = self.tests.overall
        effect = overall.get("difference_db", overall.difference).fillna(
            overall.difference
        )
        return compute_signs(effect, overall.p).transpose("reference", "quantity")

    @cached_property
    def agreement(self) -> tuple[xr.DataArray, xr.DataArray]:
        """Masks of what differs locally under any reference, and under all."""
        signs = self.local_signs.sel(reference=self.electrode_references)
        template = signs.isel(reference=0, drop=True)
        anywhere, everywhere = find_agreement(signs.values)
        return template.copy(data=anywhere), template.copy(data=everywhere)

    def get_interaction_p(self, quantity: str) -> dict[str, float]:
        """Return the p of each reference's interaction with the baseline, or NaN."""
        numbers = self.tests.overall.sel(quantity=quantity)
        return numbers.get("interaction_p", numbers.p * np.nan).to_series().to_dict()

    @cached_property
    def outcomes(self) -> dict[str, str]:
        """The outcome of each overall quantity, with the main one first."""
        return {
            name: choose_outcome(signs, self.get_interaction_p(name).values())
            for name, signs in zip(
                self.overall_signs["quantity"].values.tolist(),
                self.overall_signs.values.T,
                strict=True,
            )
        }

    @property
    def outcome(self) -> str:
        """The outcome of the main quantity."""
        return next(iter(self.outcomes.values()))

    def list_significant(self) -> tuple[list[str], list[str]]:
        """Name the links or channels that differ under any reference, and under all.

        The clearest come first.
        """
        if not self.local_keys:
            return [], []
        local = self.tests.local.sel(reference=self.electrode_references)
        is_distinct = local.is_distinct.notnull().any("reference").values
        sizes = np.nan_to_num(np.abs(local.t.values)).max(axis=0)
        names = local.channel.values
        found = []
        for mask in self.agreement:
            chosen = mask.values & is_distinct
            places = np.argwhere(chosen)[np.argsort(-sizes[chosen])]
            found.append(["–".join(names[place]) for place in places])
        return found[0], found[1]
