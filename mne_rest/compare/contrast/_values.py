"""Label a contrast's values, and turn labelled numbers into tidy tables.

The values have the dimensions ``reference`` and ``observation``, and then ``channel``
with ``other`` or ``time``, or ``quantity``. The observations of A come first, and have
the coordinates ``subject`` and ``condition``. Bipolar pairs follow the electrodes along
``channel``, and a reference has NaN at the channels that it lacks.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ..._typing import Array

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


def label_observations(
    subjects: Sequence[Sequence[Hashable]], names: tuple[str, str]
) -> dict[str, Any]:
    """Return the coordinates of the observations, given their subjects in A and B."""
    keys = pd.Series([*subjects[0], *subjects[1]], dtype=object).to_numpy()
    conditions = np.repeat(np.array(names, object), [len(each) for each in subjects])
    return {"subject": ("observation", keys), "condition": ("observation", conditions)}


def list_channels(by_reference: Iterable[Iterable[str]]) -> list[str]:
    """Return the channels that any reference has, with the baseline's first."""
    return list(dict.fromkeys(name for names in by_reference for name in names))


def concat_references(parts: Mapping[str, Labelled]) -> Labelled:
    """Join each reference's numbers along the dimension ``reference``."""
    every = list(parts.values())
    for dim in {"channel", "other"} & set(every[0].dims):
        names = list_channels(each[dim].values for each in every)
        every = [
            each if each.sizes[dim] == len(names) else each.reindex({dim: names})
            for each in every
        ]
    joined = xr.concat(
        every, "reference", coords="minimal", compat="override", join="outer"
    )
    return joined.assign_coords(reference=list(parts))


def convert_to_db(power: xr.DataArray) -> xr.DataArray:
    """Return powers in decibels, in which a gain is the same under every reference."""
    return power.copy(data=10 * np.log10(power.where(power > 0).values))


def make_tidy(numbers: xr.Dataset, keys: Sequence[str]) -> pd.DataFrame:
    """Return a row for each number that is not NaN, with its keys and its measure.

    ``keys`` are the dimensions or their coordinates, in the order of the columns.
    """
    dims = list(dict.fromkeys(numbers[key].dims[0] for key in keys))
    stacked = numbers.to_dataarray("measure").transpose(*dims, "measure")
    values = stacked.values.astype(float)
    where = np.nonzero(~np.isnan(values))
    columns = {
        key: stacked[key].values[where[stacked.get_axis_num(stacked[key].dims[0])]]
        for key in [*keys, "measure"]
    }
    return pd.DataFrame(columns | {"value": values[where]}).infer_objects()


@dataclass(frozen=True)
class DistinctValues:
    """The links or channels to test: those that are defined, and each link once.

    ``mirror`` is 1 for symmetric matrices, -1 for antisymmetric ones, and else 0.
    """

    mask: Array
    mirror: int

    @classmethod
    def from_estimates(cls, estimates: Array, has_links: bool) -> "DistinctValues":
        """Find them in estimates that are stacked along the first axis."""
        defined = np.isfinite(estimates).all(axis=0)
        rounding = 1e-12 * np.abs(estimates[:, defined]).max(initial=0)
        for mirror in (1, -1) if has_links else ():
            mirrored = mirror * estimates.swapaxes(1, 2)
            if np.allclose(estimates, mirrored, atol=rounding, equal_nan=True):
                return cls(np.tril(defined), mirror)
        return cls(np.asarray(defined), 0)

    def expand(self, values: Array, signed: bool = True) -> Array:
        """Return values of shape (..., n_distinct) in the estimate's own shape."""
        full = np.full((*values.shape[:-1], *self.mask.shape), np.nan)
        full[..., self.mask] = values
        if not self.mirror:
            return full
        sign = self.mirror if signed else 1
        return np.where(self.mask.T, sign * full.swapaxes(-1, -2), full)

    def label_tests(self, tests: xr.Dataset, template: xr.DataArray) -> xr.Dataset:
        """Return the distinct values' tests with the labels of one whole estimate.

        Only ``t`` and ``p`` are mirrored, and ``is_distinct`` marks each link once.
        """
        variables = {"is_distinct": np.where(self.mask, 1.0, np.nan)}
        for name, values in tests.items():
            full = self.expand(values.values, signed=name == "t")
            is_mirrored = name in ("t", "p")
            variables[str(name)] = np.where(self.mask | is_mirrored, full, np.nan)
        return xr.Dataset({k: template.copy(data=v) for k, v in variables.items()})
