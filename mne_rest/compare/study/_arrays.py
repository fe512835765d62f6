"""Spread a study's values over its conditions and people, as labelled arrays."""

import numpy as np
import pandas as pd
import xarray as xr

from ..._typing import Array
from ..features._values import Values


def make_dataset(values: Values) -> xr.Dataset:
    """Return a variable for each measure of the study's table."""
    observations = values.observations
    in_condition, conditions = pd.factorize(pd.Series(observations.conditions))
    of_subject, subjects = pd.factorize(pd.Series(observations.subjects, dtype=object))
    dims = ("reference", "condition", "subject", "band")
    labels = [values.references, conditions, subjects, values.feature.bands]
    coords = {
        k: pd.Series(list(x)).to_numpy() for k, x in zip(dims, labels, strict=True)
    }

    def spread(x: Array, *further: str) -> tuple[tuple[str, ...], Array]:
        """Give the observations an axis of conditions and one of people."""
        full = np.full((len(x), len(conditions), len(subjects), *x.shape[2:]), np.nan)
        full[:, in_condition, of_subject] = x
        return (*dims, *further), full

    variables = {}
    local = values.single_values
    if local.places is not None and local.noun != "measure":
        ends = ("channel", "other")[: len(local.places.ends)]
        coords |= dict.fromkeys(ends, np.array(local.places.channels, object))
        further = [str(dim) for dim in local.values.dims[4:]]
        coords |= {dim: local.values[dim].values for dim in further}
        own = "amplitude" if values.waves else "value"
        for name, each in ((own, local.values), ("tested_value", local.tested)):
            if each is not None:
                whole = local.places.expand(np.moveaxis(each.values, 3, 0))
                whole = np.moveaxis(whole, range(len(ends)), range(3, 3 + len(ends)))
                variables[name] = spread(whole, *ends, *further)
    for variable in values.variables.values():
        if variable.places is None:
            for i, name in enumerate(variable.values.measure.values):
                variables[name] = spread(variable.values.values[..., i])
    if (lengths := observations.n_segments) is not None:
        shape = local.values.shape[:3]
        variables["n_segments"] = spread(np.broadcast_to(lengths[:, None], shape))
    return xr.Dataset(variables, coords)
