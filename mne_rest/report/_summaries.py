"""Define the summaries from which reports are written.

Their tables are tidy, as ``to_data_frame`` gives them.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from ..analysis._bands import Band
from ..analysis._results import Acquisition, Analysis, Layout, Quantity
from ..reference._record import ReferenceDescription

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ALPHA = 0.05  # the level below which a p value is significant


class FigureSpec(NamedTuple):
    """A kind of figure that reports have a caption for, and how to draw it."""

    kind: str
    draw: Callable[..., "Figure"]
    band: str = ""
    measure: str = ""


@dataclass(frozen=True)
class RunSummary:
    """The references of a run, baseline first, its electrodes and its messages."""

    references: dict[str, ReferenceDescription]
    against_truth: bool
    used: list[str]
    left_out: dict[str, str]
    notes: list[str]  # the warnings and assumptions of the run
    acquisitions: list[Acquisition]  # one per recording

    @property
    def baseline(self) -> str:
        """The label of the baseline reference."""
        return next(iter(self.references))

    @property
    def labels(self) -> list[str]:
        """The labels of the references, without that of a known truth."""
        labels = list(self.references)
        return labels[1:] if self.against_truth else labels


@dataclass(frozen=True)
class MethodSummary:
    """The quantity that was estimated, and the bands and segments it came from."""

    quantity: Quantity
    layout: Layout
    bands: dict[str, Band]
    options: dict[str, Any]
    threshold: dict[str, float]
    duration: float
    crop: tuple[float, float] | None
    reject: float | None

    @classmethod
    def from_analysis(cls, analysis: Analysis) -> "MethodSummary":
        """Take the fields of these names from an analysis."""
        return cls(*(getattr(analysis, field.name) for field in fields(cls)))


@dataclass(frozen=True)
class CohortSummary:
    """A cohort's recordings, and its counts of significant tests."""

    recordings: list[str]
    skipped: dict[str, str]
    reduced: bool  # to fewer electrodes than some have
    n_permutations: int
    seed: int
    tested: str
    significant: Callable[[], dict[str, int] | None]  # None if no test can be


@dataclass(frozen=True)
class ComparisonSummary:
    """The results of one recording, or of a cohort, under several references."""

    run: RunSummary
    estimation: MethodSummary
    source: str
    n_segments: int
    items: list[str]  # the method's own numbers
    table: pd.DataFrame
    cohort: CohortSummary | None


@dataclass(frozen=True)
class ContrastDesign:
    """The way in which two conditions were tested against each other."""

    counts: list[int]  # of observations
    names: tuple[str, str]
    is_group: bool
    paired: bool
    n_permutations: int
    seed: int
    can_be_significant: bool = True

    @property
    def difference_name(self) -> str:
        """The difference in the conditions' names, such as "closed − open"."""
        return " − ".join(self.names)


@dataclass(frozen=True)
class ContrastSummary:
    """The results of a contrast under several references."""

    run: RunSummary
    design: ContrastDesign
    table: pd.DataFrame
    effects: pd.DataFrame
    outcome: str
    agreement: tuple[int, int]  # how much is found under any, and under all


@dataclass(frozen=True)
class ErpSummary(ContrastSummary):
    """The results of a contrast of ERPs, whose window is in seconds."""

    window: tuple[float, float]
    by_channel: pd.DataFrame
    peak: tuple[str, float]  # the electrode and time of the differences in effects
    in_volts: list[str]  # the references whose signals are potentials
    agreeing: list[str]  # the electrodes that differ under every reference


@dataclass(frozen=True)
class MeasureSummary(ContrastSummary):
    """The results of a contrast of connectivity, power or another measure."""

    estimation: MethodSummary
    size: int  # the segments in one estimate
    lengths: list[int]  # and in each condition
    block_size: int | None  # and in the blocks that one subject's test permutes
    outcomes: dict[str, str]  # of each overall quantity
    evoked: dict[str, float]  # a condition's evoked share of the power, if it is large
