"""What a report is told. Tables are tidy, as ``to_data_frame`` gives them."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from ..analysis._bands import Band
from ..analysis._estimates import Analysis, Layout, Quantity
from ..reference._bookkeeping import Summary


class Figure(NamedTuple):
    """A kind of figure that the report has words for, and how to draw it."""

    kind: str
    draw: Callable[..., Any]
    band: str = ""
    measure: str = ""


@dataclass(frozen=True)
class Setting:
    """The references, the baseline first, and the electrodes."""

    references: dict[str, Summary]
    against_truth: bool
    used: list[str]
    left_out: dict[str, str]
    notes: list[str]  # the warnings and assumptions of the run

    @property
    def baseline(self) -> str:
        """The baseline's label."""
        return next(iter(self.references))


@dataclass(frozen=True)
class Measured:
    """What was estimated from which segments."""

    quantity: Quantity
    layout: Layout
    bands: dict[str, Band]
    options: dict[str, Any]
    threshold: dict[str, float]
    duration: float
    crop: tuple[float, float] | None
    reject: float | None

    @classmethod
    def of(cls, analysis: Analysis) -> "Measured":
        """Take the fields of these names from an analysis."""
        return cls(*(getattr(analysis, field.name) for field in fields(cls)))


@dataclass(frozen=True)
class CohortFacts:
    """The recordings, and how many tests against the baseline were significant."""

    recordings: list[str]
    skipped: dict[str, str]
    reduced: bool  # to fewer electrodes than some have
    n_permutations: int
    seed: int
    tested: str
    significant: Callable[[], dict[str, int] | None]  # None if no test can be


@dataclass(frozen=True)
class ComparisonFacts:
    """One recording, or a cohort, under several references."""

    setting: Setting
    measured: Measured
    source: str
    n_segments: int
    items: list[str]  # the method's own numbers
    table: Any
    cohort: CohortFacts | None


@dataclass(frozen=True)
class Design:
    """How two conditions were tested."""

    counts: list[int]  # of observations
    names: tuple[str, str]
    of_subjects: bool
    paired: bool
    n_permutations: int
    seed: int
    can_be_significant: bool = True

    @property
    def minus(self) -> str:
        """The difference, in the conditions' names."""
        return " − ".join(self.names)


@dataclass(frozen=True)
class ContrastFacts:
    """A difference under several references."""

    setting: Setting
    design: Design
    table: Any
    agreement: tuple[int, int]  # how much is found under any, and under all


@dataclass(frozen=True)
class WaveFacts(ContrastFacts):
    """An ERP effect."""

    window: tuple[float, float]
    by_channel: Any


@dataclass(frozen=True)
class EffectFacts(ContrastFacts):
    """A difference in a method's result."""

    measured: Measured
    size: int  # the segments in one estimate
    lengths: list[int]  # and in each condition
    effects: Any
