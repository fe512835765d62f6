"""Present the difference between two ERPs under each reference: tables and figures."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import mne
import numpy as np
import pandas as pd

from ... import measures
from ..._messages import format_names
from ..._typing import Array, AxesLike
from ...analysis._signals import Signals
from ...electrodes._name_matching import require_name
from ...reference._record import ReferenceDescription
from ...reference.schemes._scheme import SchemeKind
from ...report._html import ReportContent
from ...viz import _charts, _scalp
from .._metrics import TableValues, add_keys
from .._statistics import ALPHA, ContrastDesign
from .._tables import make_data_frame
from . import _erp_text
from ._conditions import Conditions
from ._outcome import choose_outcome, compute_signs
from ._result import FADED, ContrastComparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class ErpEffect:
    """One reference's difference wave, and its tests within the window.

    ``amplitudes`` holds each channel's numbers on the window's mean, in volts. ``t``
    and ``p`` have shape (n_channels, n_window_times), and are NaN for a flat channel.
    """

    difference: mne.Evoked
    kind: SchemeKind
    description: ReferenceDescription
    window: slice
    amplitudes: dict[str, Array]
    t: Array
    p: Array
    interaction: dict[str, float] = field(default_factory=dict)  # with the baseline

    @property
    def in_window(self) -> Array:
        """The difference wave within the window, in volts."""
        return self.difference.data[:, self.window]

    @property
    def signs(self) -> Array:
        """The sign of each significant difference: else 0, or NaN if not tested."""
        return compute_signs(self.t, self.p)

    @property
    def is_tested(self) -> bool:
        """Whether any channel is tested."""
        return bool(np.isfinite(self.p).any())

    @property
    def unit(self) -> tuple[str, float]:
        """The symbol of the unit for display, and its factor from SI."""
        return ("µV", 1e6) if self.kind.is_in_volts else ("mV/m²", 1e3)


class Finding(NamedTuple):
    """The electrode and sample in the window on which most references agree.

    ``agreeing`` are those references, and ``electrodes`` are all that they agree on
    with this sign, the clearest first. Both are empty if nothing is significant.
    """

    peak: tuple[int, int]
    agreeing: list[str]
    electrodes: list[str]


class ErpContrast(ContrastComparison):
    """The contrast of two ERPs. ``signals`` are those of each of the recordings."""

    def __init__(
        self,
        conditions: Conditions,
        design: ContrastDesign,
        effects: dict[str, ErpEffect],
        signals: list[Signals],
        global_p: float,
    ) -> None:
        super().__init__(conditions, design, list(effects), signals[0].electrodes)
        self.global_p = global_p
        self._effects = effects
        self._base = effects[self.baseline]
        self._times = self._base.difference.times[self._base.window]
        self._positions = signals[0].positions
        self._n_good = signals[0].n_good
        self._reject = signals[0].reject
        self._acquisitions = [each.acquisition for each in signals]
        for label, effect in effects.items():
            self.difference[label] = effect.difference
            self.p_values[label] = np.full(effect.difference.data.shape, np.nan)
            self.p_values[label][:, effect.window] = effect.p

    @cached_property
    def _finding(self) -> Finding:
        """The clearest effect of the first reference that has one, where most agree."""
        labels = [k for k, each in self._effects.items() if each.kind.keeps_electrodes]
        signs = np.array([self._effects[label].signs for label in labels])
        first = (np.abs(signs) == 1).any(axis=(1, 2)).argmax()
        agrees = signs * signs[first] == 1
        size = np.nan_to_num(np.abs(self._effects[labels[first]].t), nan=-1)
        # An electrode that a reference makes flat has the last place among equals.
        n_tested = np.isfinite(signs).sum(axis=0)
        order = np.lexsort([x.ravel() for x in (size, n_tested, agrees.sum(axis=0))])
        electrodes, samples = np.unravel_index(order[::-1], size.shape)
        peak = int(electrodes[0]), int(samples[0])
        chosen = agrees[:, *peak]
        is_alike = agrees[chosen].all(axis=0) & (signs[first] * signs[first][peak] == 1)
        found = dict.fromkeys(electrodes[is_alike[electrodes, samples]])
        agreeing = list(compress(labels, chosen))
        return Finding(peak, agreeing, [self.ch_names[i] for i in found])

    @cached_property
    def _states(self) -> dict[str, float]:
        """Whether each reference has the finding (1) or not (0), or tests nothing."""
        states = {}
        for label, effect in self._effects.items():
            has_finding = label in self._finding.agreeing
            if not effect.kind.keeps_electrodes:  # Any of its pairs will do.
                has_finding = bool((effect.p < ALPHA).any())
            states[label] = float(has_finding) if effect.is_tested else np.nan
        return states

    @property
    def _interaction_p(self) -> dict[str, float]:
        """The p of each reference's interaction with the baseline, or NaN."""
        effects = self._effects.items()
        return {k: each.interaction.get("interaction_p", np.nan) for k, each in effects}

    @property
    def outcome(self) -> str:
        signs = np.array(list(self._states.values()))
        return choose_outcome(signs, self._interaction_p.values())

    def to_data_frame(self, by: str = "reference") -> pd.DataFrame:
        collectors = {
            "reference": (self._collect_by_reference, []),
            "effect": (self._collect_by_effect, ["quantity"]),
            "channel": (self._collect_by_channel, ["channel"]),
            "time": (self._collect_by_time, ["time"]),
        }
        if by not in collectors:
            raise ValueError(
                f"by must be one of {format_names(collectors)}, not {by!r}."
            )
        collect, keys = collectors[by]
        values = {
            (label, *key): value
            for label, effect in self._effects.items()
            for key, value in collect(effect).items()
        }
        return make_data_frame(values, ["reference", *keys])

    def _compute_by_channel(self, effect: ErpEffect) -> dict[str, Array]:
        """Return each channel's numbers, and how they differ from the baseline's."""
        latency = self._times[np.abs(effect.in_window).argmax(axis=1)]
        found = np.abs(effect.signs).max(axis=1)
        numbers = effect.amplitudes | {
            "peak_latency": np.where(np.isnan(found), np.nan, latency),
            "p": effect.p.min(axis=1),
            "significant": found,
        }
        if effect is not self._base and effect.kind.keeps_electrodes:
            n_found = found + np.abs(self._base.signs).max(axis=1)
            product = numbers["effect_size"] * self._base.amplitudes["effect_size"]
            numbers["significance_changed"] = n_found == 1
            # The sign of what is noise under both references is no finding.
            numbers["polarity_changed"] = (product < 0) & (n_found > 0)
        return numbers

    def _collect_by_channel(self, effect: ErpEffect) -> TableValues:
        """Return a reference's numbers for each channel."""
        numbers = self._compute_by_channel(effect)
        return {
            (channel, name): values[i]
            for i, channel in enumerate(effect.difference.ch_names)
            for name, values in numbers.items()
        }

    def _collect_by_reference(self, effect: ErpEffect) -> TableValues:
        """Return a reference's counts of electrodes, largest effect and distance."""
        each = self._compute_by_channel(effect)
        counted = ("significant", "significance_changed", "polarity_changed")
        numbers = {name: np.nansum(each[name]) for name in counted if name in each}
        numbers["effect_size"] = np.fmax.reduce(np.abs(each["effect_size"]))
        if effect.kind.has_signals_like(self._base.kind) and self._base.is_tested:
            numbers["relative_error"] = measures.relative_error(
                effect.in_window, self._base.in_window
            )
        return add_keys((), numbers)

    def _collect_by_effect(self, effect: ErpEffect) -> TableValues:
        """Return a reference's least p, its difference at the peak, and interaction."""
        p = np.fmin.reduce(effect.p, axis=None)
        numbers = {"p": p, "significant": float(compute_signs(1, p))}
        if effect.kind.keeps_electrodes:
            numbers["difference"] = effect.in_window[self._finding.peak]
        numbers |= effect.interaction | {"holds": self.outcome == "holds"}
        return add_keys(("amplitude",), numbers)

    def _collect_by_time(self, effect: ErpEffect) -> TableValues:
        """Return a reference's size and count of significant channels at each time."""
        wave = effect.difference
        counts = np.full(len(wave.times), np.nan)
        counts[effect.window] = (effect.p < ALPHA).sum(axis=0)
        columns = {"rms": np.sqrt(np.mean(wave.data**2, axis=0)), "significant": counts}
        return {
            (time, name): values[i]
            for i, time in enumerate(wave.times)
            for name, values in columns.items()
        }

    def _select_same_unit(self) -> dict[str, ErpEffect]:
        """Return the effects that have the baseline's electrodes and unit."""
        effects = self._effects.items()
        return {k: e for k, e in effects if e.kind.has_signals_like(self._base.kind)}

    def _find_extreme_electrodes(self) -> list[str]:
        """Return the electrodes of the baseline's most positive and negative effect."""
        amplitude = self._base.amplitudes["amplitude"]
        return [self.ch_names[i] for i in (amplitude.argmax(), amplitude.argmin())]

    def plot_waves(
        self,
        picks: list[str] | None = None,
        *,
        axes: AxesLike = None,
        show: bool = True,
    ) -> "Figure":
        unit, factor = self._base.unit
        times = self._base.difference.times
        picks = [picks] if isinstance(picks, str) else picks
        charts = {}
        for wanted in picks or self._find_extreme_electrodes():
            name = require_name(wanted, self.ch_names)
            charts[f"{self._design.difference_name} at {name} ({unit})"] = {
                label: (times, factor * each.difference.data[self.ch_names.index(name)])
                for label, each in self._select_same_unit().items()
            }
        window = self._times[[0, -1]]
        return _charts.draw_curves(
            charts, self.references, "Time (s)", window=window, axes=axes, show=show
        )

    def plot_topomaps(self, *, axes: AxesLike = None, show: bool = True) -> "Figure":
        unit, factor = self._base.unit
        alike = self._select_same_unit().items()
        values = {label: factor * each.amplitudes["amplitude"] for label, each in alike}
        marks = {label: each.p.min(axis=1) < ALPHA for label, each in alike}
        title = f"{self._design.difference_name} ({unit})"
        return _scalp.draw_topomaps(
            values, self._positions, title, marks=marks, axes=axes, show=show
        )

    def plot_significance(
        self, *, axes: AxesLike = None, show: bool = True
    ) -> "Figure":
        images = {
            label: (effect.difference.ch_names, effect.t, effect.p < ALPHA)
            for label, effect in self._effects.items()
        }
        return _charts.draw_masked_images(images, self._times, FADED, axes, show)

    def _tabulate(self) -> tuple[str, pd.DataFrame]:
        return _erp_text.tabulate(self)

    def _make_report_content(self) -> ReportContent:
        return _erp_text.write_report(self)
