"""From a contrast's data to the arrays that ``viz`` draws."""

from typing import Any

import numpy as np

from .._typing import Array
from ..analysis._estimates import matches_baseline
from ..electrodes._name_matching import require_name
from ..report._phrases import title_of
from ..viz import _charts, _intervals, _scalp
from ._effects import Effects
from ._statistics import ALPHA
from ._waves import Wave

Waves = dict[str, Wave]
_FADED = "faded: corrected p ≥ 0.05"


def difference_waves(waves: Waves, picks: Any, minus: str, **where: Any) -> Any:
    """Plot the difference at some electrodes, by default where it is largest."""
    base = next(iter(waves.values()))
    (alike, unit, factor) = _in_one_unit(waves)
    names = base.difference.ch_names
    times = base.difference.times
    extremes = [names[f(base.a - base.b)] for f in (np.argmax, np.argmin)]
    picks = [picks] if isinstance(picks, str) else picks or extremes
    charts = {
        f"{minus} at {name} ({unit})": {
            label: (times, factor * wave.difference.data[names.index(name)])
            for label, wave in alike.items()
        }
        for name in (require_name(each, names) for each in picks)
    }
    return _charts.draw_curves(
        charts, list(waves), "Time (s)", window=times[base.window][[0, -1]], **where
    )


def maps(
    data: Waves | Effects, positions: Array | None, minus: str, **where: Any
) -> Any:
    """Map the difference, with crosses at significant electrodes."""
    if not isinstance(data, Effects):
        alike, unit, factor = _in_one_unit(data)
        values = {label: factor * (wave.a - wave.b) for label, wave in alike.items()}
        marks = {label: wave.p.min(axis=1) < ALPHA for label, wave in alike.items()}
        return _scalp.draw_topomaps(
            values, positions, f"{minus} ({unit})", marks=marks, **where
        )
    analysis = data.analysis
    values = {}
    marks = {}
    if analysis.layout == "summary":
        raise ValueError(
            f"{analysis.quantity.title} has no value per electrode to map."
        )
    for label, effect in data.by_label.items():
        if analysis.is_comparable(analysis.views[label]):
            rows = np.ma.masked_invalid(effect.difference.reshape(len(effect.p), -1))
            values[label] = (
                (abs(rows) if analysis.quantity.signed and rows.shape[1] > 1 else rows)
                .mean(axis=1)
                .filled(np.nan)
            )
            marks[label] = (
                effect.p < ALPHA
                if analysis.layout == "channels"
                else np.zeros(len(rows), bool)
            )
    size = "|{}|" if analysis.quantity.signed else "{}"
    label = (
        f"{size.format(minus)}, mean over links"
        if analysis.layout == "links"
        else minus
    )
    unit = f" ({analysis.quantity.unit})" * bool(analysis.quantity.unit)
    return _scalp.draw_topomaps(values, positions, label + unit, marks=marks, **where)


def significance(data: Waves | Effects, **where: Any) -> Any:
    """Show t over electrodes and time, or over links."""
    if not isinstance(data, Effects):
        base = next(iter(data.values()))
        images = {k: (w.difference.ch_names, w.t, w.p < ALPHA) for k, w in data.items()}
        return _charts.draw_masked_images(
            images, base.difference.times[base.window], f"t ({_FADED})", **where
        )
    if data.analysis.layout != "links":
        raise ValueError(
            "This needs links, or ERPs. For electrodes, use plot_topomaps."
        )
    views = data.analysis.views
    images = {
        k: (views[k].ch_names, e.t, e.p < ALPHA) for k, e in data.by_label.items()
    }
    return _charts.draw_masked_images(images, None, f"t ({_FADED})", **where)


def forest(effects: Effects, minus: str, **where: Any) -> Any:
    """Draw each overall quantity's effect size and interval under each reference."""
    keys = ("effect_size", "effect_size_low", "effect_size_high")
    rows: dict[str, dict[str, Array]] = {}
    for label, effect in effects.by_label.items():
        for name, named in effect.overall.items():
            title = title_of(name, effects.analysis.layout).partition(" (")[0]
            rows.setdefault(title, {})[label] = np.array([named[key] for key in keys])
    return _intervals.draw_forest_plot(
        rows, list(effects.by_label), f"Cohen's d, {minus}", **where
    )


def _in_one_unit(waves: Waves) -> tuple[Waves, str, float]:
    """Return the waves with the baseline's electrodes and unit, and that unit."""
    kind = next(iter(waves.values())).kind
    alike = {k: wave for k, wave in waves.items() if matches_baseline(wave.kind, kind)}
    return (alike, "mV/m²", 1e3) if kind == "laplacian" else (alike, "µV", 1e6)
