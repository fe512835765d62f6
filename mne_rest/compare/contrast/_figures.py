"""Draw a contrast. A figure's colours and its marks come from one family."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import stdtrit

from ..._messages import format_names
from ..._typing import Array, AxesLike
from ...analysis._bands import require_band
from ...analysis._regions import Regions
from ...electrodes._name_matching import require_name
from ...report._phrases import format_measure
from ...viz import _charts, _conditions, _links, _scalp
from ..features._values import Role, Variable, convert_to_db
from ..stats._draws import ALPHA
from ._contrast import Contrast
from ._extent_figures import plot_along_axes, plot_cluster_heads
from ._family import Family
from ._numbers import format_axes

MOST_ROWS = 4  # of the conditions' figure, unless the user picks more
_FADED = "t (faded: corrected p ≥ 0.05)"


def find_band(contrast: Contrast, band: str | None) -> int:
    """Return the index of a band, by default that of the verdict's first finding."""
    bands = contrast.values.feature.bands
    if band is None:
        return contrast.findings.peak[0]
    return list(bands).index(require_band(band, bands))


def _label(
    contrast: Contrast, text: str, family: Family, band: int | None = None
) -> str:
    """Return a title with the baseline's unit, and with its band among several."""
    if contrast.has_bands and band is not None:
        text += f", {family.tests.band.values[band]}"
    unit = next(iter(family.units.values())).name
    return f"{text} ({unit})" if unit else text


def _match_picks(contrast: Contrast, picks: str | list[str] | None) -> list[str]:
    """Return the electrodes or regions that a figure's ``picks`` name, if any."""
    wanted = [picks] if isinstance(picks, str) else picks or []
    return [require_name(each, contrast.values.channels.main) for each in wanted]


def plot_findings(contrast: Contrast, axes: AxesLike, show: bool) -> Figure:
    """Draw each row of the findings that has the baseline's unit, with its interval."""
    findings = contrast.findings
    family = findings.primary
    rows = findings.rows[findings.rows.unit == findings.rows.unit.iloc[0]]
    charts: dict[str, dict[str, Array]] = {}
    for _, row in rows.iterrows():
        place = [row.place] if family.noun else []
        parts = [row.band] * contrast.has_bands + place + format_axes(row, family.axes)
        numbers = [row.estimate, row.low, row.high, abs(row.state) == 1]
        if findings.has_clusters:
            parts = [row.band] * contrast.has_bands + [f"Set {row.finding + 1}"]
            numbers[0] = row.mass
        charts.setdefault(", ".join(parts), {})[row.reference] = np.array(numbers)
    label = _label(contrast, contrast.arrangement.label, family)
    if findings.has_clusters:
        label = f"Cluster mass, {contrast.arrangement.label}"
    return _charts.draw_forest_plot(
        charts, rows.reference.unique().tolist(), label, axes, show
    )


def plot_effects(
    contrast: Contrast, measures: list[str] | None, axes: AxesLike, show: bool
) -> Figure:
    """Draw the effect sizes of some measures of the whole head."""
    families = [x for x in contrast.findings.families.values() if x.places is None]
    known = {
        name: x.tests.isel(place=i)
        for x in families
        for i, name in enumerate(x.tests.measure.values.tolist())
    }
    if not known:
        raise ValueError(
            "This needs a contrast with a method. For ERPs, use plot_waves."
        )
    measures = [measures] if isinstance(measures, str) else measures or list(known)
    if not set(measures) <= set(known):
        raise ValueError(f"measures must be among {format_names(known)}.")
    keys, label = contrast.arrangement.effect_size
    noun = contrast.findings.families[Role.LOCAL].noun
    rows = {}
    for name in measures:
        title = format_measure(name).partition(" (")[0]
        title = f"Mean over {noun}s" if name == "mean_strength" else title
        tests = known[name]
        numbers = np.stack(
            [*(tests[k].values for k in keys), abs(tests.state.values) == 1], -1
        )
        for i, band in enumerate(tests.band.values):
            own = dict(zip(contrast.values.references, numbers[:, i], strict=True))
            rows[f"{title}, {band}" if contrast.has_bands else title] = own
    label = f"{label}, {contrast.arrangement.label}"
    return _charts.draw_forest_plot(rows, contrast.values.references, label, axes, show)


def plot_conditions(
    contrast: Contrast,
    picks: list[str] | None,
    band: str | None,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw both conditions under each reference: as waves, or else as dots."""
    if contrast.values.waves and contrast.arrangement.has_conditions:
        return _plot_condition_waves(contrast, picks, axes, show)
    index = find_band(contrast, band)
    charts = {}
    for title, role, place in _list_rows(contrast, picks):
        family = contrast.findings.families[role]
        rows = _take_rows(contrast, contrast.values.variables[role])
        labels = contrast.values.references
        unit = contrast.values.variables[role].units[labels[0]].name
        unit = "dB" if _is_in_db(contrast, contrast.values.variables[role]) else unit
        title += f", {family.tests.band.values[index]}" if contrast.has_bands else ""
        title = contrast.arrangement.qualify(title)
        charts[f"{title} ({unit})" if unit else title] = {
            label: [each[labels.index(label), :, index, place] for each in rows]
            for label in family.list_alike()
        }
    return contrast.arrangement.draw_rows(charts, axes, show)


def _is_in_db(contrast: Contrast, variable: Variable) -> bool:
    """Tell whether a variable is drawn in decibels, as a group's power is tested."""
    return variable.is_power and contrast.values.is_group


def _take_rows(contrast: Contrast, variable: Variable) -> list[Array]:
    """Return the tested rows of each condition, in the unit in which they are shown."""
    values = (variable.values if variable.tested is None else variable.tested).values
    values = (values.T * [unit.factor for unit in variable.units.values()]).T
    if _is_in_db(contrast, variable):
        values = convert_to_db(values)
    if contrast.values.is_group:
        counts = contrast.arrangement.design.counts
        return np.split(
            contrast.arrangement.take(values), np.cumsum(counts)[:-1], axis=1
        )
    conditions = np.array(contrast.values.observations.conditions)
    return [values[:, conditions == name] for name in contrast.arrangement.names]


def _list_rows(
    contrast: Contrast, picks: list[str] | None
) -> list[tuple[str, Role, int]]:
    """Return the title, role and place of each row of the conditions' figure."""
    findings = contrast.findings
    local = findings.families[Role.LOCAL]
    if picks and local.noun in ("link", "measure"):
        raise ValueError("picks needs a method with a value for each channel.")
    names = _match_picks(contrast, picks)
    has_mean = findings.has_clusters and Role.OVERALL in findings.families
    if not names and findings.role is not Role.OVERALL and not has_mean:
        names = findings.list_places()[:MOST_ROWS]
    if names:
        order = names if picks else sorted(names, key=local.place_names.index)
        return [(name, Role.LOCAL, local.place_names.index(name)) for name in order]
    overall = findings.families[Role.OVERALL]
    title = (
        overall.place_names[0] if overall.noun else overall.title.removeprefix("the ")
    )
    rows = [(title[0].upper() + title[1:], Role.OVERALL, 0)]
    if local.noun == "measure" and (further := findings.families.get(Role.FURTHER)):
        measures = enumerate(further.tests.measure.values)
        rows += [(format_measure(name), Role.FURTHER, i) for i, name in measures]
    return rows


def _plot_condition_waves(
    contrast: Contrast, picks: list[str] | None, axes: AxesLike, show: bool
) -> Figure:
    """Draw the conditions' waves with their 95% confidence bands."""
    family = contrast.findings.families[Role.SAMPLES]
    factor = next(iter(family.units.values())).factor
    default = contrast.values.channels.main
    if len(default) > MOST_ROWS:
        default = contrast.findings.list_places()[:1]
    means, sds, effect = contrast.waves
    margins = [
        sd * stdtrit(n - 1, 1 - ALPHA / 2) / np.sqrt(n)
        for sd, n in zip(sds, contrast.arrangement.design.counts, strict=True)
    ]
    charts = {
        _label(contrast, contrast.arrangement.qualify(name), family): {
            label: [
                factor * np.array([x.sel(reference=label, place=name) for x in each])
                for each in (means, margins)
            ]
            for label in family.list_alike()
        }
        for name in _match_picks(contrast, picks) or default
    }
    window = family.tests.time.values[[0, -1]]
    names = contrast.arrangement.names
    return _conditions.draw_waves(charts, names, effect.time.values, window, axes, show)


def find_extreme_places(contrast: Contrast) -> list[str]:
    """Return the places of the baseline's most positive and most negative effect."""
    names = contrast.values.channels.main
    means = contrast.findings.families[Role.LOCAL].tests.estimate.values[
        0, 0, : len(names)
    ]
    return [
        names[i] for i in (np.nan_to_num(means).argmax(), np.nan_to_num(means).argmin())
    ]


def plot_waves(
    contrast: Contrast, picks: list[str] | None, axes: AxesLike, show: bool
) -> Figure:
    """Draw the effect's wave under each reference."""
    if not contrast.values.waves:
        raise ValueError("This needs ERPs. For a method, use plot_effects.")
    if contrast.findings.has_clusters and picks is None:
        return plot_axes(contrast, None, axes, show)
    family = contrast.findings.families[Role.SAMPLES]
    waves = next(iter(family.units.values())).factor * contrast.waves.effect
    charts = {
        _label(contrast, f"{contrast.arrangement.label} at {name}", family): {
            label: (waves.time.values, waves.sel(reference=label, place=name).values)
            for label in family.list_alike()
        }
        for name in _match_picks(contrast, picks) or find_extreme_places(contrast)
    }
    window = family.tests.time.values[[0, -1]]
    references = contrast.values.references
    return _charts.draw_curves(
        charts, references, "Time (s)", axes, show, window=window
    )


def plot_topomaps(
    contrast: Contrast, band: str | None, axes: AxesLike, show: bool
) -> Figure:
    """Map the estimate at each electrode, or the mean over its links."""
    family = contrast.findings.families[Role.LOCAL]
    if family.noun == "measure":
        raise ValueError(f"{family.title} has no value per electrode to map.")
    index = find_band(contrast, band)
    if contrast.findings.has_clusters:
        return plot_cluster_heads(contrast, index, axes, show)
    return _draw_maps(
        contrast, family, (index,), contrast.arrangement.label, axes, show
    )


def plot_quoted_maps(
    contrast: Contrast, axes: AxesLike = None, show: bool = True
) -> Figure:
    """Map the estimate at the time and frequency that the verdict quotes."""
    findings = contrast.findings
    band, _, *sample = findings.peak
    when = format_axes(findings.findings[0].rows.iloc[0], findings.primary.axes)
    title = f"{contrast.arrangement.label} at {' and '.join(when)}"
    return _draw_maps(contrast, findings.primary, (band, *sample), title, axes, show)


def _draw_maps(
    contrast: Contrast,
    family: Family,
    index: tuple,
    title: str,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Map a family's estimates in one band and sample, with crosses if significant."""
    assert family.places is not None
    channels = contrast.values.channels
    maps, marks = {}, {}
    for label in family.list_alike():
        tests = family.tests.sel(reference=label)
        values, states = (
            family.places.expand(x.values[index[0], :, *index[1:]], channels.main)
            for x in (tests.estimate, tests.state)
        )
        maps[label] = values
        if values.ndim == 1 or channels.is_planned:
            marks[label] = abs(states) == 1
            continue
        is_signed = family.places.mirror == -1
        links = np.ma.masked_invalid(abs(values) if is_signed else values)
        maps[label] = links.mean(axis=1).filled(np.nan)
    if not marks:
        title = (
            f"{f'|{title}|' if family.places.mirror == -1 else title}, mean over links"
        )
    title = _label(contrast, title, family, index[0])
    positions = channels.positions
    if channels.is_planned and family.noun == "link":
        nodes = channels.locate_nodes()
        return _links.draw_chosen_links(
            maps, channels.main, nodes, title, axes, show, marks
        )
    if not channels.regions and len(channels.main) > MOST_ROWS:
        return _scalp.draw_topomaps(maps, positions, title, axes, show, marks)
    regions = channels.regions or Regions({name: [name] for name in channels.main})
    members = dict(zip(regions.names, regions.matrix > 0, strict=True))
    return _scalp.draw_region_maps(maps, members, positions, title, axes, show, marks)


def plot_axes(
    contrast: Contrast, band: str | None, axes: AxesLike, show: bool
) -> Figure:
    """Draw the first finding along its times and frequencies."""
    return plot_along_axes(contrast, find_band(contrast, band), axes, show)


def plot_significance(
    contrast: Contrast, band: str | None, axes: AxesLike, show: bool
) -> Figure:
    """Show t over electrodes and time, or links, faded where it is not significant."""
    families = contrast.findings.families
    family = families.get(Role.SAMPLES, families[Role.LOCAL])
    if family.axes and not contrast.values.waves:
        return plot_axes(contrast, band, axes, show)
    if not (family.axes or family.noun == "link"):
        raise ValueError(
            "This needs links, or ERPs. For electrodes, use plot_topomaps."
        )
    assert family.places is not None
    index = find_band(contrast, band)
    images = {}
    for label, names in contrast.values.channels.names.items():
        tests = family.tests.sel(reference=label).isel(band=index)
        t, states = (
            family.places.expand(x.values, names) for x in (tests.t, tests.state)
        )
        images[label] = (names, t, abs(states) == 1)
    times = family.tests.time.values if family.axes else None
    return _charts.draw_masked_images(images, times, _FADED, axes, show)
