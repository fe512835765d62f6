"""What a report is told. Tables are tidy, as ``to_data_frame`` gives them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..analysis._bands import Band
from ..analysis._estimates import Layout, Quantity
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
    assumptions: list[str]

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

    counts: list[int]
    of_subjects: bool
    paired: bool
    n_permutations: int
    seed: int


@dataclass(frozen=True)
class WaveFacts:
    """An ERP effect under several references."""

    setting: Setting
    design: Design
    window: tuple[float, float]
    table: Any
    by_channel: Any
