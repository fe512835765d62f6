"""Present the difference in a measure, as tables, figures and a report."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ... import measures
from ..._messages import format_count, spell_label
from ..._typing import Array, AxesLike
from ...analysis._results import Analysis, Layout
from ...report._html import ReportContent
from ...report._phrases import (
    describe_baseline,
    describe_estimation,
    describe_software,
    format_band,
    format_measure,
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
    compute_signs,
    describe_conditions,
    describe_interaction,
    describe_untested,
    find_agreement,
    fit_verdict,
    format_under_few,
    get_outcome,
    get_signs,
    write_advice,
)
from ._result import FADED, ContrastComparison

_REMARKS = {
    "depends": ". The references differ significantly in this",
    "inconclusive": ". The references do not differ significantly in this",
}
_FOREST = (
    "To the right of the line, the measure is higher in {}. A hollow dot is not "
    "significant. The bars are 95% intervals, which for the graph measures are "
    "corrected for their number."
)
_MAPS = "The maps show the difference at each electrode."
_LINKS = (
    "Strong colours mark the links at which the conditions differ, after correcting "
    "for the number of links."
)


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

    def _get_collectors(self) -> dict[str, tuple[Callable, list[str]]]:
        details = {
            Layout.LINKS: {"link": (self._collect_by_link, ["channel", "other"])},
            Layout.CHANNELS: {"channel": (self._collect_by_link, ["channel"])},
        }
        return {
            "reference": (self._collect_by_reference, []),
            "effect": (self._collect_by_effect, ["quantity"]),
            **details.get(self._analysis.layout, {}),
        }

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
            (*(names[i] for i in where), name): column[where]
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
            values |= add_keys((name,), numbers | flags)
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
        return add_keys((), numbers)

    def plot_effects(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        keys = ("effect_size", "effect_size_low", "effect_size_high")
        rows: dict[str, dict[str, Array]] = {}
        for label, effect in self._effects.items():
            for name, numbers in effect.overall.items():
                title = format_measure(name, self._analysis.layout).partition(" (")[0]
                rows.setdefault(title, {})[label] = np.array([numbers[k] for k in keys])
        title = f"Cohen's d, {self._design.difference_name}"
        return _charts.draw_forest_plot(rows, self.references, title, axes, show)

    def plot_topomaps(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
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

    def plot_significance(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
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
        """Return the contrast in one line, and its main numbers as a table of text."""
        design = self._design
        analysis = self._analysis
        counts, unit = self._count_data()
        heading = (
            f"{analysis.quantity.label} in {self._format_band()}, "
            f"{design.difference_name}, {counts[0]} and {counts[1]} "
            f"{'paired' if design.paired else 'unpaired'} {unit}, "
            f"{len(self.ch_names)} electrodes"
        )
        measure = format_measure(next(iter(self._outcomes)), analysis.layout)
        columns = {
            "difference": (
                f"Difference in {measure[0].lower()}{measure[1:]}",
                "{:+.3g}",
            ),
            "difference_db": ("In dB", "{:+.2f}"),
            "effect_size": ("Effect size d", "{:+.2f}"),
            "effect_size_low": ("Lower limit of d", "{:+.2f}"),
            "effect_size_high": ("Upper limit of d", "{:+.2f}"),
            "p": ("p of the difference", "{:.2g}"),
            "interaction_p": (
                f"p of its change from {spell_label(self.baseline)}",
                "{:.2g}",
            ),
            "significant": (f"Significant {analysis.layout.value}", "{:.0f}"),
        }
        return heading, format_table(self.to_data_frame(), ["reference"], columns)

    def _count_data(self) -> tuple[list[int], str]:
        """Return the amount of data in each condition, and what is counted."""
        if self._design.is_group:
            return self._design.counts, "recordings"
        return self._lengths, "segments"

    def _format_band(self) -> str:
        """Name the contrast's one band with its limits."""
        return format_band(self._analysis, next(iter(self._analysis.bands)))

    def _has_too_little(self) -> bool:
        """Tell whether nothing was found where no permutation test could find it."""
        return self.outcome == "none" and not self._design.can_be_significant

    def _make_report_content(self) -> ReportContent:
        """Return the content of the report on a contrast of a measure."""
        design = self._design
        analysis = self._analysis
        verdict, left_over = self._write_verdict()
        findings = [
            f"This report compares {describe_conditions(design, *self._count_data())}. "
            f"The measure is {analysis.quantity.label} in {self._format_band()}, at "
            f"{len(self.ch_names)} electrodes.",
            *left_over,
        ]
        groups: dict[str, list[str]] = {}
        for name, outcome in list(self._outcomes.items())[1:]:
            how = self._describe_effect(name) + _REMARKS.get(outcome, "")
            groups.setdefault(how, []).append(format_measure(name).partition(" (")[0])
        for how, names in groups.items():
            verb = "is" if len(names) == 1 else "are"
            findings.append(f"{join_words(names).capitalize()} {verb} {how}.")
        note = (
            f"The difference is {design.difference_name}. The effect size d is that "
            "difference divided by the standard deviation of "
            f"{self._name_unit_of_d()}, and its limits are those of a 95% interval. "
            "The second p tests whether the difference has another size than "
            f"{format_under(self.baseline)}. The {analysis.layout.value} are counted "
            "after correcting for their number."
        )
        forest = _FOREST.format(design.names[0])
        figures: list = [("Effect sizes", forest, self.plot_effects)]
        if analysis.positions is not None and not analysis.layout.is_summary:
            figures.append(("Maps", _MAPS, self.plot_topomaps))
        if analysis.layout.has_links:
            figures.append(("Links", _LINKS, self.plot_significance))
        advised = None if self._has_too_little() else self.outcome
        return ReportContent(
            CONTRAST_TITLE,
            verdict,
            write_advice(advised, self.baseline, self._notes),
            [*findings, describe_baseline(self.baseline)],
            self._notes,
            self._tabulate()[1],
            note,
            figures,
            self._inventory,
            self._write_methods(),
        )

    def _name_unit_of_d(self) -> str:
        """Name the things whose standard deviation the effect size is relative to."""
        design = self._design
        things = "recordings" if design.is_group else "single segments"
        if design.is_group and self._analysis.quantity.has_signal_unit:
            things += " (in decibels)"
        return f"differences between paired {things}" if design.paired else things

    def _describe_effect(self, quantity: str) -> str:
        """Say under which references a quantity is higher or lower."""
        signs = get_signs(self._get_rows(quantity))
        a, b = self.names
        if np.isnan(signs).all():
            return "not tested, being constant or undefined"
        if (signs == 0).all():
            return "not significantly different under any reference"
        if (signs == signs[0]).all():
            word = "higher" if signs[0] > 0 else "lower"
            return f"{word} in {a} than in {b} under every reference"
        phrases = {
            1: f"higher in {a}",
            -1: f"lower in {a}",
            0: "not significantly different",
        }
        return ", but ".join(
            f"{phrase} {format_under_few(labels)}"
            for sign, phrase in phrases.items()
            if (labels := list(compress(self.references, signs == sign)))
        )

    def _write_verdict(self) -> tuple[str, list[str]]:
        """Return the verdict, and the sentences for which it has no room."""
        if self._has_too_little():
            return TOO_LITTLE, []
        analysis = self._analysis
        quantity, outcome = next(iter(self._outcomes.items()))
        rows = dict(zip(self.references, self._get_rows(quantity), strict=True))
        what = format_measure(quantity).partition(" (")[0].lower()
        local = ""
        if not analysis.layout.is_summary:
            what = "the mean size of " if analysis.quantity.signed else "mean "
            what += analysis.quantity.title
            local = self._describe_agreement()
        opening = OPENINGS[outcome]
        differing = [name for name, each in self._outcomes.items() if each != "none"]
        if outcome == "none" and (local or differing):
            opening = "There is no overall finding"
        untested = [label for label, row in rows.items() if np.isnan(row["p"])]
        interactions = {k: row.get("interaction_p", np.nan) for k, row in rows.items()}
        caveats = ["That does not show the conditions to be equal."]
        if outcome != "none" or local:
            caveats = self._describe_confounds()
        elif differing:
            titles = [
                format_measure(name).partition(" (")[0].lower() for name in differing
            ]
            caveats.append(
                f"Some reference does find a difference in {join_words(titles)}."
            )
        return fit_verdict(
            [
                f"{opening}: {what} in {self._format_band()} is "
                f"{self._describe_effect(quantity)}.",
                describe_untested(untested) if len(untested) < len(rows) else "",
                _describe_size(rows) if outcome == "holds" else "",
                *caveats,
                describe_interaction(interactions, outcome),
                local,
            ]
        )

    def _describe_agreement(self) -> str:
        """Say how many links or electrodes differ, or nothing if none does."""
        effects = [self._effects[label] for label in self._electrode_labels]
        tested = np.any([effect.tested for effect in effects], axis=0)
        anywhere, everywhere = (int(each[tested].sum()) for each in self._agreement)
        if not anywhere:
            return ""
        return (
            f"Of the single {self._analysis.layout.value}, {anywhere} "
            f"{'differs' if anywhere == 1 else 'differ'} under some reference, and "
            f"{everywhere or 'none'} alike under all that test them."
        )

    def _describe_confounds(self) -> list[str]:
        """Name what else could have made a difference that looks like coupling."""
        sentences = []
        if self._outcomes.get("band_power", "none") != "none":
            sentences.append(
                "Band power differs too, which can look like a change in coupling."
            )
        if self._evoked:
            sentences.append(
                f"An evoked response is up to {max(self._evoked.values()):.0%} of the "
                "power, so test again after subtract_evoked."
            )
        return sentences

    def _write_methods(self) -> str:
        """Return the methods paragraph."""
        design = self._design
        analysis = self._analysis
        things = analysis.layout.value
        permutations = f"{design.n_permutations} permutations (seed {design.seed})"
        overall = "the means over links and the graph measures"
        if not analysis.layout.has_links:
            overall = "the measures of the whole head"
        sentences = [
            f"We compared {describe_conditions(design, *self._count_data())}.",
            describe_estimation(analysis),
        ]
        if not analysis.quantity.is_segment_mean:
            sentences.append(
                "To keep their bias equal, all estimates rested on "
                f"{analysis.n_segments} segments, and the estimates of a longer "
                "recording were averaged."
            )
        if design.is_group:
            sentences.append(
                f"Each recording gave one observation. The {things} were compared by "
                f"{'paired' if design.paired else 'Welch'} t tests, with p values from "
                f"up to {permutations}, corrected by the maximum statistic. A "
                f"parametric t test compared {overall}."
            )
            if analysis.layout.has_links or analysis.quantity.has_signal_unit:
                sentences.append("Power was tested in decibels.")
        else:
            blocks = format_count(self._block_size, "consecutive segment")
            sentences.append(
                f"The difference was tested by {permutations} of blocks of {blocks} "
                f"between the conditions, corrected over {things} by the maximum "
                f"statistic. For {overall}, a t distribution was fitted to the "
                "permutations where a Bonferroni correction applied or there were "
                "fewer than 500 permutations. The tests hold for this person only."
            )
        if self._is_uneven:
            sentences.append(
                f"The tests of single {things} took one estimate from each recording."
            )
        if self._is_uneven and analysis.quantity.from_spectra:
            sentences.append(
                "In them, each link's variance was averaged with the mean variance of "
                "all links."
            )
        if analysis.layout.has_links:
            sentences.append(
                "Band power was tested beside the coupling, and the graph measures "
                "were Bonferroni-corrected among themselves."
            )
        if len(self.references) > 1:
            sentences.append(
                "The interaction of reference and condition was tested as the "
                "difference under each reference minus that "
                f"{format_under(self.baseline)}, in decibels for power, with "
                "Bonferroni correction over references."
            )
        sentences.append(
            "Effect sizes are relative to the standard deviation of "
            f"{self._name_unit_of_d()}."
        )
        return " ".join([*sentences, describe_software(analysis.quantity.from_spectra)])


def _describe_size(rows: dict[str, dict[str, float]]) -> str:
    """Name the smallest and the largest of the references' differences."""
    table = pd.DataFrame(rows).T
    sizes, pattern = table.difference, "{:+.2g}"
    if "difference_db" in table:
        sizes, pattern = table.difference_db, "{:+.1f} dB"
    labels = sizes.dropna().abs().sort_values().index[[0, -1]]
    least, most = (pattern.format(sizes[label]) for label in labels)
    if least == most:
        return f"The difference is {least}."
    return (
        f"The difference ranges from {least} {format_under(labels[0])} to {most} "
        f"{format_under(labels[1])}."
    )
