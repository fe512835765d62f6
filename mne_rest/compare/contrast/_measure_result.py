"""Present the difference in a measure, as tables, figures and a report."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..._messages import format_names, spell_label
from ..._typing import Array, AxesLike
from ...measures import relative_error
from ...measures._graphs import GRAPH_MEASURES
from ...report._content import ReportContent, Table
from ...report._phrases import (
    describe_baseline,
    format_in_band,
    format_measure,
)
from ...viz import _charts, _conditions
from .._design import ALPHA
from . import _measure_text
from ._conditions import Conditions
from ._estimates import has_one_value, name_values
from ._measure_findings import MeasureFindings
from ._outcome import CONTRAST_TITLE, format_test, make_test_table
from ._overall import IN_DB, MeasureTests
from ._result import FADED, MOST_ROWS, ContrastComparison
from ._values import make_tidy

_GROUP_DOTS = "Each dot is a recording, and each bar is a condition's mean."
_IN_DB = " Power is drawn and averaged on a logarithmic scale, as it is tested."
_OWN_DOTS = (
    "Each dot is an estimate from a part of the recording, and each bar is a "
    "condition's mean. Parts of a long recording can overlap, and then scatter less "
    "than the result is uncertain."
)
_FOREST = (
    "To the right of the line, the measure is higher in {}. A hollow dot is not "
    "significant. The bars are 95% intervals."
)
_CORRECTED = " They are corrected for the number of graph measures."
_MAPS = "The maps show the difference at each electrode."
_LINKS = (
    "Strong colours mark the links at which the conditions differ, after correcting "
    "for the number of links."
)


class MeasureContrast(ContrastComparison):
    """The contrast of a method's results."""

    def __init__(self, conditions: Conditions, tests: MeasureTests) -> None:
        analysis = tests.analysis
        super().__init__(
            conditions,
            tests.design,
            list(analysis.results),
            analysis.ch_names,
            analysis.regions,
        )
        self._tests = tests
        self._analysis = analysis
        self._found = MeasureFindings(tests, self.names, self._is_group)
        for label in self.references:
            local = self._get_local(label)
            self.difference[label] = local.difference.values.copy()
            self.p_values[label] = local.p.values.copy()

    def _get_local(self, label: str) -> xr.Dataset:
        """Return one reference's tests, over its own channels."""
        local = self._tests.local.sel(reference=label)
        names = self._analysis.results[label].ch_names
        return local.sel(dict.fromkeys({"channel", "other"} & set(local.dims), names))

    @property
    def outcome(self) -> str:
        return self._found.outcome

    def _list_tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        tables = {
            "reference": lambda: make_tidy(self._collect_by_reference(), ["reference"]),
            "effect": lambda: make_tidy(
                self._collect_by_effect(), ["reference", "quantity"]
            ),
            "recording": self._tabulate_recordings,
        }
        if keys := self._found.local_keys:
            name = "link" if "other" in keys else "channel"
            tables[name] = lambda: make_tidy(
                self._collect_by_link(), ["reference", *keys]
            )
        return tables

    def _tabulate_recordings(self) -> pd.DataFrame:
        """Return each observation's values, overall quantities and length."""
        values, *overall = self._tests.values
        keys = ["subject", "condition", "reference"]
        parts = []
        if local_keys := self._found.local_keys:
            distinct = values * self._tests.local.is_distinct
            parts.append(
                make_tidy(distinct.to_dataset(name="value"), keys + local_keys)
            )
        for table in overall:
            numbers = table.to_dataset("quantity").reset_coords("n_segments")
            parts.append(make_tidy(numbers, keys))
        rows = pd.concat(parts, ignore_index=True)
        return rows[[*keys, *local_keys, "measure", "value"]]

    def _collect_by_link(self) -> xr.Dataset:
        """Return the test of each link or channel."""
        found = self._found
        local = self._tests.local
        is_electrodes = local.reference.isin(found.electrode_references)
        numbers = local.drop_vars("is_distinct").assign(
            significant=abs(found.local_signs),
            holds=found.agreement[1].where(is_electrodes),
        )
        return numbers * local.is_distinct

    def _collect_by_effect(self) -> xr.Dataset:
        """Return the tests of the overall quantities."""
        holds = [outcome == "holds" for outcome in self._found.outcomes.values()]
        return self._tests.overall.assign(
            significant=abs(self._found.overall_signs), holds=("quantity", holds)
        )

    def _collect_by_reference(self) -> xr.Dataset:
        """Return each reference's first effect, and its counts of significant tests."""
        found = self._found
        local = self._tests.local
        dims = [dim for dim in local.dims if dim != "reference"]
        is_found = abs(found.local_signs) * local.is_distinct
        n_found = is_found + is_found.isel(reference=0, drop=True)
        is_reversed = local.t * local.t.isel(reference=0, drop=True) < 0
        is_electrodes = local.reference.isin(found.electrode_references)
        is_other = local.reference.isin(found.electrode_references[1:])
        analysis = self._analysis
        distances = [
            relative_error(self.difference[k], self.difference[self.baseline])
            if k != self.baseline and analysis.is_comparable(result)
            else np.nan
            for k, result in analysis.results.items()
        ]
        return self._tests.overall.isel(quantity=0, drop=True).assign(
            significant=is_found.sum(dims),
            holds=(found.agreement[1] * local.is_distinct)
            .sum(dims)
            .where(is_electrodes),
            significance_changed=(n_found == 1).sum(dims).where(is_other),
            polarity_changed=(is_reversed & (n_found > 0)).sum(dims).where(is_other),
            relative_error=("reference", distances),
        )

    def plot_conditions(
        self,
        picks: list[str] | None = None,
        *,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        analysis = self._analysis
        quantity = analysis.quantity
        values, overall = self._tests.values[:2]
        has_channels = self._found.local_keys == ["channel"]
        if picks and not has_channels:
            raise ValueError("picks needs a method with a value for each channel.")
        if (
            has_channels
            and len(self.ch_names) <= MOST_ROWS
            and (self._regions or len(self.ch_names) == 1)
        ):
            picks = picks or self.ch_names
        if picks:
            rows = {name: values.sel(channel=name) for name in self._match_picks(picks)}
        elif analysis.layout.is_summary:
            rows = {
                format_measure(k): overall.sel(quantity=k) for k in self._found.outcomes
            }
        else:
            title = _measure_text.name_main_quantity(self._found)
            rows = {title[0].upper() + title[1:]: overall.isel(quantity=0)}
        labels = [
            k
            for k, result in analysis.results.items()
            if analysis.is_comparable(result)
        ]
        unit = f" ({quantity.unit})" if quantity.unit else ""
        charts = {
            title + unit: {
                k: [row.sel(reference=k).values[row.condition == n] for n in self.names]
                for k in labels
            }
            for title, row in rows.items()
        }
        return _conditions.draw_values(
            charts,
            self.names,
            self._design.paired,
            self._found.is_in_db,
            axes,
            show,
        )

    def plot_effects(
        self,
        *,
        measures: list[str] | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        known = list(self._found.outcomes)
        measures = [measures] if isinstance(measures, str) else measures or known
        if not set(measures) <= set(known):
            raise ValueError(f"measures must be among {format_names(known)}.")
        keys = ["effect_size", "effect_size_low", "effect_size_high"]
        sizes = self._tests.overall[keys].to_dataarray("key")
        rows: dict[str, dict[str, Array]] = {}
        for name in measures:
            title = format_measure(name, self._analysis.layout).partition(" (")[0]
            rows[title] = {
                k: sizes.sel(reference=k, quantity=name).values for k in self.references
            }
        title = f"Cohen's d, {self._difference_name}"
        return _charts.draw_forest_plot(rows, self.references, title, axes, show)

    def plot_topomaps(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        analysis = self._analysis
        quantity = analysis.quantity
        has_links = analysis.layout.has_links
        if analysis.layout.is_summary:
            raise ValueError(f"{quantity.title} has no value per electrode to map.")
        values = {}
        marks = {}
        for label, result in analysis.results.items():
            if analysis.is_comparable(result):
                rows = self.difference[label].reshape(len(self.ch_names), -1)
                sizes = np.ma.masked_invalid(quantity.compute_strength(rows))
                values[label] = sizes.mean(axis=1).filled(np.nan)
                if not has_links:
                    marks[label] = self.p_values[label] < ALPHA
        title = self._difference_name
        if has_links:
            title = f"{f'|{title}|' if quantity.signed else title}, mean over links"
        title += f" ({quantity.unit})" if quantity.unit else ""
        return self._draw_maps(values, marks, analysis.positions, title, axes, show)

    def plot_significance(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        if not self._analysis.layout.has_links:
            raise ValueError(
                "This needs links, or ERPs. For electrodes, use plot_topomaps."
            )
        images = {
            k: (result.ch_names, self._get_local(k).t.values, self.p_values[k] < ALPHA)
            for k, result in self._analysis.results.items()
        }
        return _charts.draw_masked_images(images, None, FADED, axes, show)

    def _tabulate(self) -> Table:
        """Return the contrast in one line, and its main numbers as a table of text."""
        analysis = self._analysis
        counts, unit = _measure_text.count_data(self._found)
        heading = (
            f"{analysis.quantity.label}{format_in_band(analysis)}, "
            f"{self._difference_name}, {counts[0]} and {counts[1]} "
            f"{'paired' if self._design.paired else 'unpaired'} {unit}, "
            f"{self._count_channels()}"
        )
        rows = []
        by_reference = self._collect_by_reference()
        for label in self.references:
            numbers = by_reference.sel(reference=label)
            if self._found.is_in_db:
                numbers = numbers.assign({k: numbers[v] for k, v in IN_DB.items()})
            numbers = numbers.rename(difference_low="low", difference_high="high")
            row = {"Reference": spell_label(label)} | format_test(numbers, self.names)
            if not has_one_value(analysis):
                row[name_values(analysis).capitalize()] = f"{int(numbers.significant)}"
            rows.append(row)
        heading += ", in dB" if self._found.is_in_db else ""
        return make_test_table(heading, rows, ["Reference"])

    def _make_report_content(self) -> ReportContent:
        """Return the content of the report on a contrast of a measure."""
        analysis = self._analysis
        forest = _FOREST.format(self.names[0])
        graphs = [name for name in self._found.outcomes if name in GRAPH_MEASURES]
        others = [name for name in self._found.outcomes if name not in graphs]
        dots = _GROUP_DOTS if self._is_group else _OWN_DOTS
        dots += _IN_DB if self._found.is_in_db else ""
        figures: list = [
            ("Conditions", dots, self.plot_conditions),
            ("Effect sizes", forest, partial(self.plot_effects, measures=others)),
        ]
        if graphs:
            draw = partial(self.plot_effects, measures=graphs)
            figures.append(("Graph measures", forest + _CORRECTED, draw))
        has_map = len(self.ch_names) > 1 and not analysis.layout.is_summary
        if analysis.positions is not None and has_map:
            figures.append(("Maps", _MAPS, self.plot_topomaps))
        if analysis.layout.has_links and not has_one_value(analysis):
            figures.append(("Links", _LINKS, self.plot_significance))
        return ReportContent(
            CONTRAST_TITLE,
            self.verdict,
            _measure_text.advise(self._found, self._notes),
            [
                *_measure_text.list_findings(self._found),
                describe_baseline(self.baseline),
            ],
            self._notes,
            self._tabulate(),
            _measure_text.explain_table(self._found),
            figures,
            self._inventory,
            self._write_methods(),
        )

    def _write_verdict(self) -> tuple[str, list[str]]:
        return _measure_text.write_verdict(self._found)

    def _write_methods(self) -> str:
        return _measure_text.write_methods(self._found, self._groups)
