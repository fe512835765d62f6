"""Hold what was measured in a study, as labelled values that keep no recording.

A Variable's values have the dimensions ``reference``, ``observation``, ``band`` and
``place``, and then ``frequency`` and ``time`` where it has them. A reference has NaN at
the places that it lacks.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._typing import Array
from ...analysis._bands import Band
from ...analysis._regions import Regions
from ...reference.schemes._scheme import SchemeKind
from .._study_checks import RecordingSummary
from ._places import Places

DIMS = ("reference", "observation", "band", "place")


class Role(Enum):
    """The part that a Variable plays, by which the tables and figures know it."""

    OVERALL = auto()  # the mean over all places, or a method's first number
    FURTHER = auto()  # graph measures, or a method's other numbers
    POWER = auto()  # band power beside a measure of links
    LOCAL = auto()  # a value at each place
    SAMPLES = auto()  # a value at each place, and at each time or frequency


class Correction(Enum):
    """How the tests of a Variable are corrected for their number."""

    BONFERRONI = auto()
    PLANNED = auto()  # by the largest t if there are several
    MAX_T = auto()


class Unit(NamedTuple):
    """A unit for display, and the factor that turns stored values into it."""

    name: str = ""
    factor: float = 1.0


class Observations(NamedTuple):
    """The rows of a table of values.

    Each ``kind`` is a "recording", or else a "trial", "block" or "stretch" of one of a
    person's two recordings. ``n_segments`` says how much a method's value rests on.
    """

    kind: str
    subjects: list[Hashable]
    conditions: list[str]
    n_segments: Array | None = None


@dataclass(frozen=True)
class Variable:
    """Values that are tested together, and the words for them.

    ``title`` names the quantity within a sentence, and ``noun`` is what a place is.
    Without ``places``, each place is a measure of the whole head, and has its name in
    the coordinate ``measure``. ``tested`` replaces the values in the tests, if some
    are averages of more estimates than others. ``n_tests`` is Bonferroni's number, if
    it is not that of the places. Differences within ``rounding`` are no evidence.
    """

    title: str
    noun: str
    values: xr.DataArray
    units: dict[str, Unit]  # by reference
    correction: Correction
    places: Places | None = None
    is_power: bool = False  # so that it is compared in decibels
    comparable: Sequence[str] = ()  # the references whose interaction is tested
    tested: xr.DataArray | None = None
    shrink: bool = False  # whether the tested values are of one scale
    n_tests: int | None = None
    rounding: float = 0.0
    observations: Observations | None = None  # unless they are those of the Values


@dataclass(frozen=True)
class Feature(ABC):
    """What is measured in each recording: ERPs, or the result of a method."""

    title: str  # such as "coherence"
    bands: dict[str, Band]
    window: str  # such as "0.3 to 0.5 s", or empty

    @abstractmethod
    def describe(self, recordings: list[RecordingSummary]) -> str:
        """Say how these recordings were measured, for a methods paragraph."""

    def describe_amount(self) -> str:
        """Say how much data each estimate rests on, if that is the same in all."""
        return ""

    @property
    def uses_connectivity(self) -> bool:
        """Whether the estimator is one of mne-connectivity's."""
        return False


@dataclass(frozen=True)
class Channels:
    """The electrodes or regions of a study, and what each reference makes of them.

    ``positions`` are those of the analysed electrodes, also where ``regions`` take
    their place. ``sources`` names a reference's own electrodes, if they are few.
    ``cap`` has the known position of every good electrode, in metres.
    ``has_chosen_links`` says that ``indices`` were given.
    """

    names: dict[str, list[str]]  # by reference, the baseline first
    kinds: dict[str, SchemeKind]
    sources: dict[str, list[str]]
    positions: Array | None
    regions: Regions | None
    is_picked: bool
    left_out: dict[str, str]
    cap: dict[str, Array]
    has_chosen_links: bool = False

    @property
    def is_planned(self) -> bool:
        """Whether the user has named the places, so that each is a finding."""
        return bool(self.regions) or self.has_chosen_links

    def locate_nodes(self) -> Array | None:
        """Return the positions of the electrodes, or the centres of the regions."""
        if self.regions and self.positions is not None:
            return self.regions.matrix @ self.positions
        return self.positions

    @property
    def main(self) -> list[str]:
        """The electrodes or regions, which are the baseline's channels."""
        return next(iter(self.names.values()))


@dataclass(frozen=True)
class Waves:
    """Each recording's ERP over the whole epoch, and what else only ERPs have.

    ``means`` has the dimensions of the samples, with the recordings as observations.
    ``sds`` is the scatter of a recording's trials, if those are the observations.
    ``fields`` holds each observation's window at all good electrodes against their
    average, in volts.
    """

    means: xr.DataArray
    sds: xr.DataArray | None
    fields: Array
    sfreq: float


@dataclass(frozen=True)
class Values:
    """All that was measured, of which the Variable ``primary`` decides the outcome."""

    feature: Feature
    variables: dict[Role, Variable]
    primary: Role
    channels: Channels
    recordings: list[RecordingSummary]
    observations: Observations
    waves: Waves | None = None
    skipped: dict[str, str] = field(default_factory=dict)

    @property
    def references(self) -> list[str]:
        """The references' labels, the baseline first."""
        return list(self.channels.names)

    @property
    def single_values(self) -> Variable:
        """What a table has at each place: any axes of a method, or an ERP's mean."""
        has_axes = Role.SAMPLES in self.variables and not self.waves
        return self.variables[Role.SAMPLES if has_axes else Role.LOCAL]

    @property
    def is_group(self) -> bool:
        """Whether each recording is one observation."""
        return self.observations.kind == "recording"


def label_values(
    values: Array,
    references: Iterable[str],
    bands: Iterable[str],
    places: Sequence[str],
    **axes: Any,
) -> xr.DataArray:
    """Label an array in the order of a Variable's dimensions, with further ``axes``."""
    names = {"reference": references, "band": bands, "place": places}
    coords = {dim: np.array(list(each), object) for dim, each in names.items()}
    return xr.DataArray(values, coords | axes, (*DIMS, *axes))


def convert_to_db(power: Array) -> Array:
    """Return powers in decibels, in which a gain is the same under every reference."""
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def list_observations(
    recordings: list[RecordingSummary], n_segments: Array | None = None
) -> Observations:
    """Return the observations of a study in which each recording is one."""
    subjects = [each.subject for each in recordings]
    conditions = [each.condition for each in recordings]
    return Observations("recording", subjects, conditions, n_segments)
