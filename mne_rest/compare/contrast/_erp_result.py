"""Present the difference between two ERPs, as tables, figures and a report."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import compress
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ... import measures
from ..._messages import format_count, format_names
from ..._typing import Array, AxesLike
from ...analysis._signals import Signals
from ...electrodes._name_matching import require_name
from ...reference._record import ReferenceDescription
from ...reference.schemes._scheme import SchemeKind
from ...report._html import ReportContent
from ...report._phrases import (
    describe_baseline,
    describe_references,
    describe_rejection,
    describe_software,
    format_table,
    format_under,
    join_words,
)
from ...viz import _charts, _scalp
from .._metrics import TableValues, add_keys
from .._statistics import ALPHA, ContrastDesign
from ._conditions import Conditions
from ._outcome import (
    CONTRAST_TITLE,
    OPENINGS,
    TOO_LITTLE,
    choose_outcome,
    compute_signs,
    describe_conditions,
    describe_interaction,
    describe_untested,
    fit_verdict,
    format_under_few,
    write_advice,
)
from ._result import FADED, ContrastComparison

_COLUMNS = {
    "relative_error": ("Distance of difference wave", "{:.1%}"),
    "effect_size": ("Largest effect size d", "{:.2f}"),
    "significant": ("Significant electrodes", "{:.0f}"),
    "significance_changed": ("Significance changed", "{:.0f}"),
    "polarity_changed": ("Polarity changed", "{:.0f}"),
}
_TABLE_NOTE = (
    "Distances and changes are measured from the first row's reference. The distance "
    "is the root mean square of the change in the difference wave, relative to that of "
    "the wave itself. The effect size d is Cohen's, at the electrode where it is "
    "largest. The last three columns count electrodes. A change of polarity counts "
    "where either reference finds the effect."
)
_WAVES = (
    "These electrodes have the clearest and the largest effects. The tested window is "
    "shaded."
)
_MAPS = (
    "The maps show the mean difference in the window. Crosses mark the significant "
    "electrodes."
)
_SIGNIFICANCE = (
    "Strong colours mark the electrodes and times at which the conditions differ, "
    "after correcting for the number of tests."
)
# How a verdict goes on when the global test has shown that the conditions differ.
_PROVISOS = {
    "depends": "Only the effect's place, size and sign depend on it.",
    "inconclusive": "",
    "none": "No tested electrode shows that by itself.",
}
_GLOBAL_ADVICE = "Report the test of the global field power, which needs no reference. "
_NAMED = 3  # electrodes in a verdict, beside those that are references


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

    def _get_collectors(self) -> dict[str, tuple[Callable, list[str]]]:
        return {
            "reference": (self._collect_by_reference, []),
            "effect": (self._collect_by_effect, ["quantity"]),
            "channel": (self._collect_by_channel, ["channel"]),
            "time": (self._collect_by_time, ["time"]),
        }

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

    def _collect_by_channel(self, label: str) -> TableValues:
        """Return a reference's numbers for each channel."""
        effect = self._effects[label]
        numbers = self._compute_by_channel(effect)
        return {
            (channel, name): values[i]
            for i, channel in enumerate(effect.difference.ch_names)
            for name, values in numbers.items()
        }

    def _collect_by_reference(self, label: str) -> TableValues:
        """Return a reference's counts of electrodes, largest effect and distance."""
        effect = self._effects[label]
        each = self._compute_by_channel(effect)
        counted = ("significant", "significance_changed", "polarity_changed")
        numbers = {name: np.nansum(each[name]) for name in counted if name in each}
        numbers["effect_size"] = np.fmax.reduce(np.abs(each["effect_size"]))
        if effect.kind.has_signals_like(self._base.kind) and self._base.is_tested:
            numbers["relative_error"] = measures.relative_error(
                effect.in_window, self._base.in_window
            )
        return add_keys((), numbers)

    def _collect_by_effect(self, label: str) -> TableValues:
        """Return a reference's least p, its difference at the peak, and interaction."""
        effect = self._effects[label]
        p = np.fmin.reduce(effect.p, axis=None)
        numbers = {"p": p, "significant": float(compute_signs(1, p))}
        if effect.kind.keeps_electrodes:
            numbers["difference"] = effect.in_window[self._finding.peak]
        numbers |= effect.interaction | {"holds": self.outcome == "holds"}
        return add_keys(("amplitude",), numbers)

    def _collect_by_time(self, label: str) -> TableValues:
        """Return a reference's size and count of significant channels at each time."""
        effect = self._effects[label]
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
    ) -> Figure:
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

    def plot_topomaps(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        unit, factor = self._base.unit
        alike = self._select_same_unit().items()
        values = {label: factor * each.amplitudes["amplitude"] for label, each in alike}
        marks = {label: each.p.min(axis=1) < ALPHA for label, each in alike}
        title = f"{self._design.difference_name} ({unit})"
        return _scalp.draw_topomaps(
            values, self._positions, title, marks=marks, axes=axes, show=show
        )

    def plot_significance(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        images = {
            label: (effect.difference.ch_names, effect.t, effect.p < ALPHA)
            for label, effect in self._effects.items()
        }
        return _charts.draw_masked_images(images, self._times, FADED, axes, show)

    def _tabulate(self) -> tuple[str, pd.DataFrame]:
        """Return the contrast in one line, and its main numbers as a table of text."""
        design = self._design
        heading = (
            f"{design.difference_name}, {design.counts[0]} and {design.counts[1]} "
            f"{'paired' if design.paired else 'unpaired'} "
            f"{'subjects' if design.is_group else 'trials'}, "
            f"{format_count(len(self.ch_names), 'electrode')}, "
            f"{self._times[0]:.3g} to {self._times[-1]:.3g} s, "
            f"global p = {self.global_p:.2g}"
        )
        table = self.to_data_frame()
        is_news = (table.reference != self.baseline) | (
            table.measure != "relative_error"
        )
        return heading, format_table(table[is_news], ["reference"], _COLUMNS)

    def _describe_comparison(self) -> str:
        """Name the conditions, the electrodes and the window."""
        design = self._design
        names = self.ch_names
        unit = "participants" if design.is_group else "trials"
        electrodes = (
            join_words(names) if len(names) <= 5 else f"{len(names)} electrodes"
        )
        return (
            f"{describe_conditions(design, design.counts, unit)}, at {electrodes} from "
            f"{self._times[0]:.3g} to {self._times[-1]:.3g} s"
        )

    def _make_report_content(self) -> ReportContent:
        """Return the content of the report on a contrast of ERPs."""
        verdict, left_over = self._write_verdict()
        peak = self.ch_names[self._finding.peak[0]]
        findings = [
            f"This report compares {self._describe_comparison()}. The test of the "
            f"difference's global field power gives p = {self.global_p:.2g}.",
            *left_over,
            self._describe_amplitude(),
        ]
        changed = self.to_data_frame("channel").query("value == 1")
        for (label, measure), rows in changed.groupby(
            ["reference", "measure"], sort=False
        ):
            if measure.endswith("_changed"):
                findings.append(
                    f"The {measure.removesuffix('_changed')} {format_under(label)} "
                    f"differs from that {format_under(self.baseline)} at "
                    f"{format_names(rows.channel, 8)}."
                )
        picks = list(dict.fromkeys([peak, *self._find_extreme_electrodes()]))
        figures: list = [("Difference waves", _WAVES, partial(self.plot_waves, picks))]
        if self._positions is not None and len(self.ch_names) > 1:
            figures.append(("Maps", _MAPS, self.plot_topomaps))
        figures.append(("Significance", _SIGNIFICANCE, self.plot_significance))
        outcome = self.outcome if self._design.can_be_significant else None
        if differs := outcome and self.global_p < ALPHA:
            outcome = "holds" if outcome == "holds" else "global"
        advice = write_advice(outcome, self.baseline, self._notes)
        return ReportContent(
            CONTRAST_TITLE,
            verdict,
            _GLOBAL_ADVICE + advice if differs else advice,
            [*filter(None, findings), describe_baseline(self.baseline)],
            self._notes,
            self._tabulate()[1],
            _TABLE_NOTE,
            figures,
            self._inventory,
            self._write_methods(),
        )

    def _describe_amplitude(self) -> str:
        """Give the baseline's mean amplitude at the peak's electrode, with its test."""
        electrode = self._finding.peak[0]
        numbers = {k: each[electrode] for k, each in self._base.amplitudes.items()}
        if np.isnan(numbers["amplitude_p"]):
            return ""
        unit, factor = self._base.unit
        value, low, high = (
            factor * numbers[f"amplitude{x}"] for x in ("", "_low", "_high")
        )
        return (
            f"At {self.ch_names[electrode]}, the mean difference in the window is "
            f"{value:+.2f} {unit} {format_under(self.baseline)} (95% interval "
            f"{low:+.2f} to {high:+.2f}, p = {numbers['amplitude_p']:.2g}, both "
            "corrected over the tested electrodes)."
        )

    def _write_verdict(self) -> tuple[str, list[str]]:
        """Return the verdict, and the sentences for which it has no room."""
        if not self._design.can_be_significant:
            return TOO_LITTLE, []
        outcome = self.outcome
        names = join_words(list(self.names))
        states = self._states
        found = [label for label in states if states[label] == 1]
        untested = [label for label in states if np.isnan(states[label])]
        test = f"(global field power, p = {self.global_p:.2g})"
        differs = self.global_p < ALPHA
        if outcome == "holds":
            under = format_under_few(found) if untested else "under every reference"
            sentences = [f"{OPENINGS[outcome]}: {names} differ {under}."]
            if differs:
                sentences.append(
                    f"The whole map differs whatever the reference {test}."
                )
        elif differs:
            opening = f"The conditions {names} differ whatever the reference {test}."
            sentences = [opening, _PROVISOS[outcome]]
        elif outcome == "none":
            sentences = [
                f"{OPENINGS[outcome]}: {names} do not differ significantly under any "
                f"reference{' that tests them' if untested else ''}.",
                "That does not show them to be equal.",
            ]
        else:
            whole = f"The whole map does not differ significantly {test}."
            sentences = [f"{OPENINGS[outcome]}.", whole]
        if outcome != "none":
            sentences += self._describe_finding(found)
        return fit_verdict(
            [
                *sentences,
                describe_untested(untested),
                describe_interaction(self._interaction_p, outcome),
            ]
        )

    def _describe_finding(self, found: list[str]) -> list[str]:
        """Give the difference at the peak, and say which references find it where."""
        (electrode, sample), agreeing, electrodes = self._finding
        others = [label for label, state in self._states.items() if state == 0]
        but = f", but not {format_under_few(others)}" if others else ""
        if not agreeing:
            return [f"Some pairs differ {format_under_few(found)}{but}."]
        name = self.ch_names[electrode]
        effect = self._effects[agreeing[0]]
        unit, factor = effect.unit
        size = factor * effect.in_window[electrode, sample]
        sentences = [
            f"At {name} and {self._times[sample]:.3g} s, the difference is "
            f"{size:+.1f} {unit} {format_under(agreeing[0])}."
        ]
        listed = electrodes[:_NAMED]
        if len(electrodes) > _NAMED:
            listed.append(f"{len(electrodes) - _NAMED} more")
        if self.outcome != "holds":
            under = format_under_few(agreeing)
            sentences.append(f"It is found at {join_words(listed)} {under}{but}.")
        elif len(electrodes) > 1:
            sentences.append(f"It is found at {join_words(listed)}.")
        signs = {
            label: self._effects[label].signs[electrode]
            for label in others
            if self._effects[label].kind.keeps_electrodes
        }
        if opposite := [k for k, each in signs.items() if -np.sign(size) in each]:
            sentences.append(
                f"At {name} the sign reverses {format_under_few(opposite)}."
            )
        if flat := [label for label, each in signs.items() if np.isnan(each).all()]:
            sentences.append(f"{name} cannot be tested {format_under_few(flat)}.")
        return sentences

    def _write_methods(self) -> str:
        """Return the methods paragraph."""
        design = self._design
        test = "paired" if design.paired else "Welch"
        sentences = [
            f"We compared {self._describe_comparison()}"
            f"{describe_rejection(self._reject, 'observations')}.",
            describe_references(self._effects.values(), self._acquisitions),
            "Whether the conditions differ at all was tested by permuting the squared "
            f"global field power of their difference on all {self._n_good} good "
            "electrodes, averaged over the window (Koenig 2011).",
            "Under each reference, the conditions were compared at each time and "
            f"analysed electrode by {test} t tests, with p values from up to "
            f"{design.n_permutations} permutations (seed {design.seed}), corrected by "
            "the maximum statistic.",
        ]
        how = f"by a {test} t test"
        if len(self.ch_names) > 1 and design.can_be_significant:
            how = "in the same way"
        elif len(self.ch_names) > 1:
            how += " (Bonferroni)"
        sentences.append(
            f"The window's mean amplitude was tested {how}, and effect sizes are its "
            "Cohen's d."
        )
        if any(each.interaction for each in self._effects.values()):
            sentences.append(
                "The interaction of reference and condition was tested by the same "
                "permutations, on the signals under each reference minus those "
                f"{format_under(self.baseline)}, corrected over references too."
            )
        return " ".join([*sentences, describe_software(False)])
