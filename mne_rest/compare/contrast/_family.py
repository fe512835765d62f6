"""Hold the tests that are corrected together, each with a state that is set once.

A state is 1 or -1 where a test is significant, with the sign of its effect. It is 0
where the test is not, and NaN where nothing was tested, as at an electrode that is the
reference. Nothing after this module compares a p value with the level.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..._typing import Array
from ..features._places import Places
from ..features._values import Unit, Variable
from ..stats._draws import ALPHA

DECIBELS = Unit("dB")
# The numbers that have the unit of the values
_SCALED = (
    *("estimate", "low", "high", "mean_a", "sd_a", "mean_b", "sd_b"),
    *("interaction", "interaction_low", "interaction_high"),
)


@dataclass(frozen=True)
class Family:
    """Some tests under each reference, and the sentence for the methods on them.

    ``tests`` has the dimensions of a Variable, without the observations. It holds the
    fields of Tests in each reference's unit, the conditions' ``mean_a`` to ``sd_b``,
    and the ``state``. Any interaction with the baseline has ``interaction`` and so on,
    and ``is_interaction`` where that is significant. If the tested values were not the
    plain ones, those have ``plain_estimate`` and ``plain_mean_a`` to ``plain_sd_b``.
    """

    title: str
    noun: str
    units: dict[str, Unit]
    method: str
    tests: xr.Dataset
    places: Places | None

    @property
    def axes(self) -> list[str]:
        """The dimensions that follow the places, if there are any."""
        return [str(dim) for dim in self.tests.state.dims[3:]]

    @property
    def states(self) -> Array:
        """The states, of shape (n_references, n_bands, n_places, ...)."""
        return self.tests.state.values

    @property
    def place_names(self) -> list[str]:
        """The names of the places."""
        return self.tests.place.values.tolist()

    def list_alike(self) -> list[str]:
        """Return the references with the baseline's unit and some of its places."""
        has_values = np.isfinite(self.tests.estimate.values)
        base = next(iter(self.units.values()))
        return [
            label
            for (label, unit), own in zip(self.units.items(), has_values, strict=True)
            if unit == base and ((own & has_values[0]).any() or not own.any())
        ]


def make_family(
    variable: Variable,
    numbers: Mapping[str, Array],
    method: str,
    units: dict[str, Unit] | None = None,
) -> Family:
    """Label a variable's tests, scale them to their ``units``, and set their states."""
    units = units or variable.units
    template = variable.values.isel(observation=0, drop=True)
    factors = np.array([unit.factor for unit in units.values()])
    factors = factors.reshape(-1, *[1] * (template.ndim - 1))
    tests = {k: x * factors if k in _SCALED else x for k, x in numbers.items()}
    # A difference of estimates that are made anew can be zero where t is not.
    signs = np.sign(np.where(np.isnan(tests["t"]), tests["estimate"], tests["t"]))
    tests["state"] = np.where(
        np.isnan(tests["p"]), np.nan, signs * (tests["p"] < ALPHA)
    )
    if "interaction_p" in tests:
        tests["is_interaction"] = tests["interaction_p"] < ALPHA
    labelled = xr.Dataset(
        {k: (template.dims, x) for k, x in tests.items()}, template.coords
    )
    return Family(
        variable.title, variable.noun, units, method, labelled, variable.places
    )
