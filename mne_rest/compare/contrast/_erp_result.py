"""Present the difference between two ERPs, as tables, figures and a report."""

from collections.abc import Callable
from functools import partial

import mne
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy.special import stdtrit

from ... import measures
from ..._messages import spell_label
from ..._typing import AxesLike
from ...reference._info import record_reference
from ...report._content import ReportContent, Table
from ...report._phrases import (
    describe_baseline,
    describe_references,
    describe_rejection,
    describe_software,
    format_table,
)
from ...viz import _charts, _conditions
from .._design import ALPHA
from . import _erp_text
from ._conditions import Conditions
from ._erp_findings import ErpFindings
from ._erps import ErpTests, Trials
from ._outcome import CONTRAST_TITLE, format_test, make_test_table
from ._result import FADED, MOST_ROWS, ContrastComparison
from ._values import make_tidy

_COLUMNS = {
    "relative_error": ("Distance of difference wave", "{:.1%}"),
    "effect_size": ("Largest effect size d", "{:.2f}"),
    "significant": ("Significant electrodes", "{:.0f}"),
    "significance_changed": ("Significance changed", "{:.0f}"),
    "polarity_changed": ("Polarity changed", "{:.0f}"),
}
_INTERACTION = (
    "The interaction tests whether the difference has another size than under the "
    "first row's reference, at any of the tested places."
)
_EXPLORING_NOTES = (
    "The least p is that of the clearest electrode and time, after correcting for the "
    f"number of tests. {_INTERACTION}",
    "Distances and changes are measured from the first row's reference. The distance "
    "is the root mean square of the change in the difference wave, relative to that of "
    "the wave itself. The effect size d is Cohen's, at the electrode where it is "
    "largest. The changes count electrodes. A change of polarity counts where either "
    "reference finds the effect.",
)
_PLANNED_NOTES = (
    "The table is of the mean amplitude in the window, in µV unless it says otherwise. "
    "If a reference has several rows, its intervals and p values are corrected for "
    f"their number. {_INTERACTION}",
    "SD is the standard deviation, and the effect size d is Cohen's.",
)
_CONDITIONS = (
    "Each wave is a condition's mean, within its 95% confidence band. The tested "
    "window is shaded. In a paired design, bands can overlap although the conditions "
    "differ."
)
_WAVES = (
    "The difference is drawn where it is clearest and where it is largest. The tested "
    "window is shaded."
)
_MAPS = (
    "The maps show the mean difference in the window. Crosses mark the electrodes at "
    "which that mean is significant."
)
_SIGNIFICANCE = (
    "Strong colours mark the electrodes and times at which the conditions differ, "
    "after correcting for the number of tests."
)
_AMPLITUDE_NAMES = {
    "mean_a": "amplitude_a",
    "mean_b": "amplitude_b",
    "sd_a": "amplitude_sd_a",
    "sd_b": "amplitude_sd_b",
    "difference": "amplitude",
    "low": "amplitude_low",
    "high": "amplitude_high",
    "t": "amplitude_t",
    "df": "amplitude_df",
    "p": "amplitude_p",
    "effect_size": "effect_size",
}


class ErpContrast(ContrastComparison):
    """The contrast of two ERPs."""

    def __init__(self, conditions: Conditions, trials: Trials, tests: ErpTests) -> None:
        labels = list(trials.schemes)
        super().__init__(
            conditions, tests.design, labels, trials.channels[labels[0]], trials.regions
        )
        kinds = {label: scheme.kind for label, scheme in trials.schemes.items()}
        self.global_p = tests.global_p
        self._tests = tests
        first = trials.signals[0]
        self._found = ErpFindings(
            tests,
            self.names,
            self._is_group,
            self.ch_names,
            kinds,
            first.n_good,
            trials.regions,
            trials.is_planned,
        )
        self._channels = trials.channels
        self._times = tests.by_sample.time.values
        self._positions = first.positions
        self._reject = first.reject
        self._descriptions = [scheme.description for scheme in trials.schemes.values()]
        self._acquisitions = [each.describe_acquisition() for each in trials.signals]
        p = tests.by_sample.p.reindex(time=tests.waves.time)
        for label, names in trials.channels.items():
            self.difference[label] = self._make_evoked(label, trials)
            self.p_values[label] = p.sel(reference=label, channel=names).values

    @property
    def _difference_waves(self) -> xr.DataArray:
        """A minus B over the whole epoch."""
        means = self._tests.waves["mean"]
        return means.isel(condition=0) - means.isel(condition=1)

    def _make_evoked(self, label: str, trials: Trials) -> mne.Evoked:
        """Return a difference wave as an Evoked, with its positions and reference."""
        scheme = trials.schemes[label]
        wave = self._difference_waves.sel(
            reference=label, channel=self._channels[label]
        )
        kind = "eeg" if scheme.kind.is_in_volts else "csd"
        sfreq = trials.signals[0].segments.sfreq
        info = mne.create_info(self._channels[label], sfreq, kind)
        has_places = scheme.kind.keeps_electrodes and not self._regions
        if self._positions is not None and has_places:
            for channel, position in zip(info["chs"], self._positions, strict=True):
                channel["loc"][:6] = [*position, 0, 0, 0]
        evoked = mne.EvokedArray(wave.values, info).shift_time(
            wave.time.values[0], False
        )
        if scheme.kind.changes_data:
            record_reference(evoked, scheme.description)
        evoked.comment = f"{self._difference_name}, {label}"
        evoked.nave = 1 / sum(1 / n for n in self._design.counts)
        return evoked

    @property
    def outcome(self) -> str:
        return self._found.outcome

    def _list_tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        amplitudes = self._tests.amplitudes.to_dataset(name="amplitude")
        by_recording = ["subject", "condition", "reference", "channel"]
        return {
            "reference": lambda: make_tidy(self._collect_by_reference(), ["reference"]),
            "effect": lambda: make_tidy(
                self._collect_by_effect(), ["reference", "quantity"]
            ),
            "channel": lambda: make_tidy(
                self._collect_by_channel(), ["reference", "channel"]
            ),
            "time": lambda: make_tidy(self._collect_by_time(), ["reference", "time"]),
            "recording": lambda: make_tidy(amplitudes, by_recording),
        }

    def _collect_by_channel(self) -> xr.Dataset:
        """Return each channel's numbers, and how they differ from the baseline's."""
        by_sample = self._tests.by_sample
        numbers = self._tests.by_channel[list(_AMPLITUDE_NAMES)].rename(
            _AMPLITUDE_NAMES
        )
        found = abs(self._found.signs).max("time", skipna=False)
        peaks = abs(by_sample.difference).fillna(0).argmax("time")
        numbers["peak_latency"] = peaks.copy(data=self._times[peaks]).where(found >= 0)
        numbers["p"] = by_sample.p.min("time", skipna=False)
        numbers["significant"] = found
        n_found = found + found.isel(reference=0, drop=True)
        product = numbers.effect_size * numbers.effect_size.isel(reference=0, drop=True)
        is_other = numbers.reference.isin(self._found.electrode_references[1:])
        applies = is_other & numbers.amplitude.notnull()
        numbers["significance_changed"] = (n_found == 1).where(applies)
        # The sign of what is noise under both references is no finding.
        numbers["polarity_changed"] = ((product < 0) & (n_found > 0)).where(applies)
        return numbers

    def _collect_by_reference(self) -> xr.Dataset:
        """Return each reference's counts of electrodes, largest effect and distance."""
        each = self._collect_by_channel()
        numbers = each[["significance_changed", "polarity_changed"]].sum(
            "channel", min_count=1
        )
        numbers["significant"] = each.significant.sum("channel")
        sizes = np.fmax.reduce(abs(each.effect_size).values, axis=1)
        numbers["effect_size"] = ("reference", sizes)
        waves = self._tests.by_sample.difference.values
        compared = (
            self._list_same_unit() if self._found.states[self.baseline] >= 0 else []
        )
        numbers["relative_error"] = (
            "reference",
            [
                measures.relative_error(wave, waves[0]) if label in compared else np.nan
                for label, wave in zip(self.references, waves, strict=True)
            ],
        )
        return numbers

    def _collect_by_effect(self) -> xr.Dataset:
        """Return each reference's least p, difference at the peak, and interaction."""
        decisive = self._found.decisive
        p = np.fmin.reduce(decisive.p.values, axis=(1, 2))
        numbers = xr.Dataset({"p": ("reference", p)}, {"reference": self.references})
        numbers["significant"] = (numbers.p < ALPHA).where(numbers.p.notnull())
        peak = decisive.difference.values[:, *self._found.finding.peak]
        numbers["difference"] = ("reference", peak)
        numbers.update(self._tests.interactions)
        numbers["holds"] = xr.full_like(numbers.p, self.outcome == "holds")
        return numbers.expand_dims(quantity=["amplitude"])

    def _collect_by_time(self) -> xr.Dataset:
        """Return the difference's size and count of significant channels by time."""
        rms = (self._difference_waves**2).mean("channel") ** 0.5
        counts = (self._tests.by_sample.p < ALPHA).sum("channel")
        numbers = xr.Dataset({"rms": rms, "significant": counts.reindex(time=rms.time)})
        # The Evoked's own times differ by rounding, and users join the two.
        return numbers.assign_coords(time=next(iter(self.difference.values())).times)

    def _list_same_unit(self) -> list[str]:
        """Return the references that have the baseline's electrodes and unit."""
        kinds = self._found.kinds
        return [k for k in kinds if kinds[k].has_signals_like(kinds[self.baseline])]

    def _find_extreme_electrodes(self) -> list[str]:
        """Return the electrodes of the baseline's most positive and negative effect."""
        amplitude = self._tests.by_channel.difference.values[0, : len(self.ch_names)]
        return [self.ch_names[i] for i in (amplitude.argmax(), amplitude.argmin())]

    def plot_conditions(
        self,
        picks: list[str] | None = None,
        *,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        unit, factor = self._found.get_unit(self.baseline)
        default = self.ch_names
        if len(default) > MOST_ROWS:
            default = [self.ch_names[self._found.finding.peak[0]]]
        n = xr.DataArray(list(self._design.counts), dims="condition")
        waves = factor * self._tests.waves
        margins = waves.sd / n**0.5 * n.copy(data=stdtrit(n.values - 1, 1 - ALPHA / 2))
        charts = {}
        for name in self._match_picks(picks) or default:
            charts[f"{name} ({unit})"] = {
                k: tuple(
                    x.sel(reference=k, channel=name).values
                    for x in (waves["mean"], margins)
                )
                for k in self._list_same_unit()
            }
        times, window = waves.time.values, self._times[[0, -1]]
        return _conditions.draw_waves(charts, self.names, times, window, axes, show)

    def plot_waves(
        self,
        picks: list[str] | None = None,
        *,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        unit, factor = self._found.get_unit(self.baseline)
        waves = factor * self._difference_waves
        charts = {}
        for name in self._match_picks(picks) or self._find_extreme_electrodes():
            charts[f"{self._difference_name} at {name} ({unit})"] = {
                k: (waves.time.values, waves.sel(reference=k, channel=name).values)
                for k in self._list_same_unit()
            }
        window = self._times[[0, -1]]
        return _charts.draw_curves(
            charts, self.references, "Time (s)", window=window, axes=axes, show=show
        )

    def plot_topomaps(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        unit, factor = self._found.get_unit(self.baseline)
        tests = self._tests.by_channel.sel(channel=self.ch_names)
        alike = {label: tests.sel(reference=label) for label in self._list_same_unit()}
        values = {
            label: factor * each.difference.values for label, each in alike.items()
        }
        marks = {label: each.p.values < ALPHA for label, each in alike.items()}
        title = f"{self._difference_name} ({unit})"
        return self._draw_maps(values, marks, self._positions, title, axes, show)

    def plot_significance(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        images = {}
        for label, names in self._channels.items():
            tests = self._tests.by_sample.sel(reference=label, channel=names)
            images[label] = (names, tests.t.values, tests.p.values < ALPHA)
        return _charts.draw_masked_images(images, self._times, FADED, axes, show)

    def _tabulate(self) -> Table:
        """Return the contrast in one line, and its main numbers as a table of text."""
        design = self._design
        heading = (
            f"{self._difference_name}, {design.counts[0]} and {design.counts[1]} "
            f"{'paired' if design.paired else 'unpaired'} "
            f"{'subjects' if self._is_group else 'trials'}, "
            f"{self._count_channels()}, "
            f"{_erp_text.format_window(self._found)}"
        )
        if self._found.is_planned:
            table = self._tabulate_amplitudes(heading)
        else:
            table = self._tabulate_samples(heading)
        table.heading += f", global p = {self.global_p:.2g}"
        return table

    def _tabulate_samples(self, heading: str) -> Table:
        """Return what each reference finds among all electrodes and times."""
        table = self.to_data_frame()
        from_itself = (table.reference == self.baseline) & (
            table.measure == "relative_error"
        )
        cells = format_table(table[~from_itself], ["reference"], _COLUMNS)
        effect = self._collect_by_effect().isel(quantity=0)
        for title, p in (
            ("Least p", effect.p),
            ("Interaction p", effect.interaction_p),
        ):
            cells[title] = ["–" if np.isnan(x) else f"{x:.2g}" for x in p.values]
        main = ["Reference", "Significant electrodes", "Least p", "Interaction p"]
        return Table(heading, cells, main)

    def _tabulate_amplitudes(self, heading: str) -> Table:
        """Return the tests of the mean amplitudes as a paper prints them."""
        rows = []
        for label, names in self._channels.items():
            unit, factor = self._found.get_unit(label)
            for name in names:
                numbers = self._tests.by_channel.sel(reference=label, channel=name)
                numbers = numbers.assign(interaction_p=self._found.interaction_p[label])
                row = {"Reference": spell_label(label), "At": name, "Unit": unit}
                rows.append(row | format_test(numbers, self.names, factor))
        keys = ["Reference"]
        for key, word in (("At", "at"), ("Unit", "in")):
            if len({row[key] for row in rows}) > 1:
                keys.append(key)
            else:
                heading += f", {word} {rows[0][key]}"
        return make_test_table(heading, rows, keys)

    def _make_report_content(self) -> ReportContent:
        """Return the content of the report on a contrast of ERPs."""
        peak = self.ch_names[self._found.finding.peak[0]]
        picks = list(dict.fromkeys([peak, *self._find_extreme_electrodes()]))
        figures: list = [
            ("Conditions", _CONDITIONS, self.plot_conditions),
            ("Difference waves", _WAVES, partial(self.plot_waves, picks)),
        ]
        if self._positions is not None and len(self.ch_names) > 1:
            figures.append(("Maps", _MAPS, self.plot_topomaps))
        figures.append(("Significance", _SIGNIFICANCE, self.plot_significance))
        findings = _erp_text.list_findings(self._found, self.to_data_frame("channel"))
        return ReportContent(
            CONTRAST_TITLE,
            self.verdict,
            _erp_text.advise(self._found, self._notes),
            [*findings, describe_baseline(self.baseline)],
            self._notes,
            self._tabulate(),
            _PLANNED_NOTES if self._found.is_planned else _EXPLORING_NOTES,
            figures,
            self._inventory,
            self._write_methods(),
        )

    def _write_verdict(self) -> tuple[str, list[str]]:
        return _erp_text.write_verdict(self._found)

    def _write_methods(self) -> str:
        sentences = [
            f"We compared {_erp_text.describe_comparison(self._found)}.",
            describe_rejection(
                self._acquisitions, self._reject, self._groups, "trials"
            ),
            describe_references(self._descriptions, self._acquisitions),
            *_erp_text.describe_tests(self._found),
            describe_software(False),
        ]
        return " ".join(filter(None, sentences))
