"""Turn a contrast's data into the arrays that ``viz`` draws."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._typing import Array
from ...electrodes._name_matching import require_name
from ...report.text._phrases import format_measure
from ...viz import _charts, _intervals, _scalp
from .._statistics import ALPHA
from ._erps import ErpEffect, find_extreme_electrodes
from ._measures import MeasureContrast

ErpEffects = dict[str, ErpEffect]
_FADED = "faded: corrected p ≥ 0.05"


def plot_difference_waves(
    waves: ErpEffects, picks: str | list[str] | None, minus: str, **display: Any
) -> Figure:
    """Plot the difference at some electrodes, by default where it is largest."""
    base = next(iter(waves.values()))
    (alike, unit, factor) = _select_same_unit(waves)
    names = base.difference.ch_names
    times = base.difference.times
    extremes = find_extreme_electrodes(waves)
    picks = [picks] if isinstance(picks, str) else picks or extremes
    charts = {
        f"{minus} at {name} ({unit})": {
            label: (times, factor * wave.difference.data[names.index(name)])
            for label, wave in alike.items()
        }
        for name in (require_name(each, names) for each in picks)
    }
    return _charts.draw_curves(
        charts, list(waves), "Time (s)", window=times[base.window][[0, -1]], **display
    )


def plot_difference_maps(
    data: ErpEffects | MeasureContrast,
    positions: Array | None,
    minus: str,
    **display: Any,
) -> Figure:
    """Map the difference, with crosses at significant electrodes."""
    if not isinstance(data, MeasureContrast):
        alike, unit, factor = _select_same_unit(data)
        values = {label: factor * (wave.a - wave.b) for label, wave in alike.items()}
        marks = {label: wave.p.min(axis=1) < ALPHA for label, wave in alike.items()}
        return _scalp.draw_topomaps(
            values, positions, f"{minus} ({unit})", marks=marks, **display
        )
    analysis = data.analysis
    values = {}
    marks = {}
    if analysis.layout.is_summary:
        raise ValueError(
            f"{analysis.quantity.title} has no value per electrode to map."
        )
    for label, effect in data.by_label.items():
        if analysis.is_comparable(analysis.results[label]):
            rows = np.ma.masked_invalid(effect.difference.reshape(len(effect.p), -1))
            values[label] = (
                (abs(rows) if analysis.quantity.signed and rows.shape[1] > 1 else rows)
                .mean(axis=1)
                .filled(np.nan)
            )
            marks[label] = (
                effect.p < ALPHA
                if analysis.layout.has_channel_values
                else np.zeros(len(rows), bool)
            )
    size = "|{}|" if analysis.quantity.signed else "{}"
    label = (
        f"{size.format(minus)}, mean over links" if analysis.layout.has_links else minus
    )
    unit = f" ({analysis.quantity.unit})" if analysis.quantity.unit else ""
    return _scalp.draw_topomaps(values, positions, label + unit, marks=marks, **display)


def plot_t_values(data: ErpEffects | MeasureContrast, **display: Any) -> Figure:
    """Show t over electrodes and time, or over links."""
    if not isinstance(data, MeasureContrast):
        base = next(iter(data.values()))
        images = {k: (w.difference.ch_names, w.t, w.p < ALPHA) for k, w in data.items()}
        return _charts.draw_masked_images(
            images, base.difference.times[base.window], f"t ({_FADED})", **display
        )
    if not data.analysis.layout.has_links:
        raise ValueError(
            "This needs links, or ERPs. For electrodes, use plot_topomaps."
        )
    results = data.analysis.results
    images = {
        k: (results[k].ch_names, e.t, e.p < ALPHA) for k, e in data.by_label.items()
    }
    return _charts.draw_masked_images(images, None, f"t ({_FADED})", **display)


def plot_forest(effects: MeasureContrast, minus: str, **display: Any) -> Figure:
    """Draw each overall quantity's effect size and interval under each reference."""
    keys = ("effect_size", "effect_size_low", "effect_size_high")
    rows: dict[str, dict[str, Array]] = {}
    for label, effect in effects.by_label.items():
        for name, named in effect.overall.items():
            title = format_measure(name, effects.analysis.layout).partition(" (")[0]
            rows.setdefault(title, {})[label] = np.array([named[key] for key in keys])
    return _intervals.draw_forest_plot(
        rows, list(effects.by_label), f"Cohen's d, {minus}", **display
    )


def _select_same_unit(waves: ErpEffects) -> tuple[ErpEffects, str, float]:
    """Return the effects in the baseline's unit, its symbol, and its factor from SI."""
    kind = next(iter(waves.values())).kind
    alike = {k: wave for k, wave in waves.items() if wave.kind.has_signals_like(kind)}
    return (alike, "µV", 1e6) if kind.is_in_volts else (alike, "mV/m²", 1e3)
