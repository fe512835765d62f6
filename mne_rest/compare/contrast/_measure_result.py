"""Present the difference in a measure under each reference: tables and figures."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ... import measures
from ..._messages import format_names
from ..._typing import Array, AxesLike
from ...analysis._results import Analysis, Layout
from ...report._html import ReportContent
from ...report._phrases import format_measure
from ...viz import _charts, _intervals, _scalp
from .._metrics import TableValues, add_keys
from .._statistics import ALPHA, ContrastDesign
from .._tables import make_data_frame
from . import _measure_text
from ._conditions import Conditions
from ._outcome import compute_signs, find_agreement, get_outcome
from ._result import FADED, ContrastComparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class MeasureEffect:
    """One reference's A minus B, t and corrected p, per link or channel and overall."""

    difference: Array
    t: Array
    p: Array
    tested: Array  # each link once
    overall: dict[str, dict[str, float]]

    @property
    def signs(self) -> Array:
        """The sign of each significant difference: else 0, or NaN if not tested."""
        return compute_signs(self.t, self.p)


class MeasureContrast(ContrastComparison):
    """The contrast of a method's results.

    ``analysis`` describes the estimates, and ``lengths`` count the conditions'
    segments. ``evoked`` holds a condition's evoked share of the power, by its name, if
    that is large. ``block_size`` is the number of segments that one subject's test
    keeps together, and ``is_uneven`` says that a group's recordings differ in length.
    """

    def __init__(
        self,
        conditions: Conditions,
        design: ContrastDesign,
        effects: dict[str, MeasureEffect],
        analysis: Analysis,
        lengths: list[int],
        evoked: dict[str, float],
        block_size: int = 1,
        is_uneven: bool = False,
    ) -> None:
        super().__init__(conditions, design, list(effects), analysis.ch_names)
        self._effects = effects
        self._analysis = analysis
        self._lengths = lengths
        self._evoked = evoked
        self._block_size = block_size
        self._is_uneven = is_uneven
        self._electrode_labels = []
        for label, effect in effects.items():
            self.difference[label] = effect.difference
            self.p_values[label] = effect.p
            if analysis.results[label].kind.keeps_electrodes:
                analysis.results[label].ch_names = self.ch_names
                self._electrode_labels.append(label)

    def _get_rows(self, quantity: str) -> list[dict[str, float]]:
        """Return the numbers of an overall quantity under each reference."""
        return [effect.overall[quantity] for effect in self._effects.values()]

    @cached_property
    def _outcomes(self) -> dict[str, str]:
        """The outcome of each overall quantity, with the main one first."""
        names = self._effects[self.baseline].overall
        return {name: get_outcome(self._get_rows(name)) for name in names}

    @cached_property
    def _agreement(self) -> tuple[Array, Array]:
        """Masks of what is significant under any reference, and alike under all."""
        signs = [self._effects[label].signs for label in self._electrode_labels]
        return find_agreement(np.array(signs))

    @property
    def outcome(self) -> str:
        return next(iter(self._outcomes.values()))

    def to_data_frame(self, by: str = "reference") -> pd.DataFrame:
        details = {Layout.LINKS: ["link"], Layout.CHANNELS: ["channel"]}
        known = ["reference", "effect", *details.get(self._analysis.layout, [])]
        if by not in known:
            raise ValueError(f"by must be one of {format_names(known)}, not {by!r}.")
        collect, keys = {
            "reference": (self._collect_by_reference, []),
            "effect": (self._collect_by_effect, ["quantity"]),
            "channel": (self._collect_by_link, ["channel"]),
            "link": (self._collect_by_link, ["channel", "other"]),
        }[by]
        values: TableValues = {}
        for label in self.references:
            values |= collect(label)
        return make_data_frame(values, ["reference", *keys])

    def _collect_by_link(self, label: str) -> TableValues:
        """Return a reference's test of each link or channel."""
        effect = self._effects[label]
        names = self._analysis.results[label].ch_names
        columns = {
            "difference": effect.difference,
            "t": effect.t,
            "p": effect.p,
            "significant": np.abs(effect.signs),
        }
        if label in self._electrode_labels:
            columns["holds"] = self._agreement[1]
        return {
            (label, *(names[i] for i in where), name): column[where]
            for where in map(tuple, np.argwhere(effect.tested))
            for name, column in columns.items()
        }

    def _collect_by_effect(self, label: str) -> TableValues:
        """Return a reference's tests of the overall quantities."""
        values: TableValues = {}
        for name, numbers in self._effects[label].overall.items():
            flags = {
                "significant": float(np.abs(compute_signs(1, numbers["p"]))),
                "holds": self._outcomes[name] == "holds",
            }
            values |= add_keys((label, name), numbers | flags)
        return values

    def _collect_by_reference(self, label: str) -> TableValues:
        """Return a reference's first effect, and its counts of significant tests."""
        effect = self._effects[label]
        base = self._effects[self.baseline]
        numbers = dict(next(iter(effect.overall.values())))
        numbers["significant"] = np.abs(effect.signs[effect.tested]).sum()
        if label in self._electrode_labels:
            numbers["holds"] = self._agreement[1][effect.tested].sum()
        if label in self._electrode_labels[1:]:
            both = effect.tested & base.tested
            own, theirs = effect.signs[both] != 0, base.signs[both] != 0
            is_reversed = effect.t[both] * base.t[both] < 0
            numbers["significance_changed"] = (own != theirs).sum()
            numbers["polarity_changed"] = (is_reversed & (own | theirs)).sum()
            if self._analysis.is_comparable(self._analysis.results[label]):
                numbers["relative_error"] = measures.relative_error(
                    effect.difference, base.difference
                )
        return add_keys((label,), numbers)

    def plot_effects(self, *, axes: AxesLike = None, show: bool = True) -> "Figure":
        keys = ("effect_size", "effect_size_low", "effect_size_high")
        rows: dict[str, dict[str, Array]] = {}
        for label, effect in self._effects.items():
            for name, numbers in effect.overall.items():
                title = format_measure(name, self._analysis.layout).partition(" (")[0]
                rows.setdefault(title, {})[label] = np.array([numbers[k] for k in keys])
        title = f"Cohen's d, {self._design.difference_name}"
        return _intervals.draw_forest_plot(rows, self.references, title, axes, show)

    def plot_topomaps(self, *, axes: AxesLike = None, show: bool = True) -> "Figure":
        analysis = self._analysis
        quantity = analysis.quantity
        has_links = analysis.layout.has_links
        if analysis.layout.is_summary:
            raise ValueError(f"{quantity.title} has no value per electrode to map.")
        values = {}
        marks = {}
        for label, effect in self._effects.items():
            if analysis.is_comparable(analysis.results[label]):
                rows = np.ma.masked_invalid(
                    effect.difference.reshape(len(effect.p), -1)
                )
                sizes = abs(rows) if quantity.signed and has_links else rows
                values[label] = sizes.mean(axis=1).filled(np.nan)
                marks[label] = (
                    np.zeros(len(rows), bool) if has_links else effect.p < ALPHA
                )
        title = self._design.difference_name
        if has_links:
            title = f"{f'|{title}|' if quantity.signed else title}, mean over links"
        title += f" ({quantity.unit})" if quantity.unit else ""
        return _scalp.draw_topomaps(
            values, analysis.positions, title, marks=marks, axes=axes, show=show
        )

    def plot_significance(
        self, *, axes: AxesLike = None, show: bool = True
    ) -> "Figure":
        if not self._analysis.layout.has_links:
            raise ValueError(
                "This needs links, or ERPs. For electrodes, use plot_topomaps."
            )
        images = {
            label: (self._analysis.results[label].ch_names, effect.t, effect.p < ALPHA)
            for label, effect in self._effects.items()
        }
        return _charts.draw_masked_images(images, None, FADED, axes, show)

    def _tabulate(self) -> tuple[str, pd.DataFrame]:
        return _measure_text.tabulate(self)

    def _make_report_content(self) -> ReportContent:
        return _measure_text.write_report(self)
