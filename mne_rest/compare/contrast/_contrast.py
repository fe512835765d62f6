"""Gather what a contrast's text, tables and figures are made from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import xarray as xr

from ..._messages import Message
from .._study_checks import RecordingSummary
from ..features._values import Values
from ._arrangement import Arrangement
from ._findings import Findings


class ConditionWaves(NamedTuple):
    """Each condition's mean and standard deviation, and the effect, in SI units.

    All have the dimensions ``reference``, ``place`` and ``time``.
    """

    means: list[xr.DataArray]
    sds: list[xr.DataArray]
    effect: xr.DataArray


@dataclass
class Contrast:
    """What was measured, how it was arranged, what was found, and what was said.

    ``evoked_share`` is the part of the power that is an evoked response, if large.
    """

    values: Values
    arrangement: Arrangement
    findings: Findings
    evoked_share: float = 0.0
    notes: list[Message] = field(default_factory=list)

    @property
    def recordings(self) -> list[RecordingSummary]:
        """The recordings that enter this contrast."""
        if not self.values.is_group:
            return self.values.recordings
        return [self.values.recordings[i] for i in self.arrangement.observations]

    @property
    def has_bands(self) -> bool:
        """Whether there are several bands, so that each must be named."""
        return len(self.values.feature.bands) > 1

    @cached_property
    def waves(self) -> ConditionWaves:
        """The conditions' waves over the whole epoch, if the values have such."""
        waves = self.values.waves
        assert waves is not None
        template = waves.means.isel(observation=0, band=0, drop=True)
        values = waves.means.values[:, :, 0]
        if waves.sds is not None:  # Each condition is one recording of many trials.
            means = list(values.swapaxes(0, 1))
            sds = list(waves.sds.values[:, :, 0].swapaxes(0, 1))
            effect = means[0] - means[1]
        else:
            design = self.arrangement.design
            rows = self.arrangement.take(values).swapaxes(0, 1)
            means = [each.mean(axis=0) for each in design.split(rows)]
            sds = [each.std(axis=0, ddof=1) for each in design.split(rows)]
            effect = design.compute_statistic(rows).estimate
        return ConditionWaves(
            [template.copy(data=each) for each in means],
            [template.copy(data=each) for each in sds],
            template.copy(data=effect),
        )
