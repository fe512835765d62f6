"""Write the summary, the methods and the captions of a contrast's report."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..._messages import spell_label
from ...report._content import ReportContent, ReportFigure, Table
from ...report._phrases import (
    ARROWS,
    SEED_MAPS,
    describe_baseline,
    describe_electrodes,
    describe_origin,
    describe_software,
    format_in_band,
    format_under,
    join_words,
    list_electrodes,
)
from ...viz._links import has_seed_maps
from ..features._values import Role
from . import _figures
from ._advice import write_advice
from ._cluster_text import tabulate_clusters
from ._contrast import Contrast
from ._family import Family
from ._findings import tabulate_tests
from ._numbers import describe_data, state_p, tabulate_findings
from ._verdict import (
    describe_states,
    format_few,
    format_places,
    list_significant,
    write_verdict,
)

_TITLE = "Does the finding survive the reference?"
_FOREST = (
    "A filled dot is significant, and a hollow one is not. The bars are 95% intervals. "
    "To the right of the line, the value is {}."
)
_MAPS = (
    "The colours show the estimate{}. Crosses mark the {}s at which that estimate is "
    "significant, after correcting for the number of tests."
)
_WAVES = (
    "The effect is drawn where it is clearest and where it is largest. The tested "
    "window is shaded."
)
_CONDITION_WAVES = (
    "Each wave is a condition's mean, within its 95% confidence band. The tested "
    "window is shaded. In a paired design, bands can overlap although the conditions "
    "differ."
)
_PARTS = (
    "Each dot is an estimate from a part of the recording, and each bar is a "
    "condition's mean. Parts of a long recording can overlap, and then scatter less "
    "than the result is uncertain."
)
_CLUSTERS = (
    "A set holds a significant cluster and those that overlap it under the other "
    "references, or else each reference's largest. A cluster's size is its number of "
    "values, and its mass is the sum of their t. The CSV file has all clusters."
)
_MASSES = "Each dot is a cluster's mass. A filled dot is significant."
_CLUSTER_MAPS = (
    "The colours show the estimate, averaged over any times and frequencies of the "
    "first cluster. Crosses mark its members under each reference, if it is "
    "significant there. They are not significant one by one."
)
_NETWORKS = (
    "The lines are the links of the first cluster under each reference, if it is "
    "significant there. They are not significant one by one."
)
_AXES = (
    "The estimate is that of {}, under every reference. What is "
    "shaded or outlined is significant under that reference."
)
_SIGNIFICANCE = (
    "Strong colours mark the {} that are significant or lie in a significant cluster, "
    "after correcting for the number of tests. Grey ones are not tested."
)


def write_report(contrast: Contrast) -> ReportContent:
    """Return the content of a contrast's report."""
    verdict, left_over = write_verdict(contrast)
    values = contrast.values
    data = describe_data(contrast)
    measure = values.feature.title + format_in_band(values.feature)
    acquisitions = [each.acquisition for each in contrast.recordings]
    return ReportContent(
        _TITLE,
        f"{measure}, {contrast.arrangement.label}",
        f"{data[0].upper()}{data[1:]}. {describe_origin(acquisitions)}".strip(),
        verdict,
        write_advice(contrast),
        [*left_over, *_iter_summary(contrast), describe_baseline(values.references[0])],
        contrast.notes,
        tabulate(contrast),
        _explain_table(contrast),
        contrast.findings.to_data_frame(),
        list(_iter_figures(contrast)),
        _list_inventory(contrast),
        write_methods(contrast),
    )


def tabulate(contrast: Contrast) -> Table:
    """Return the table that is printed, and that opens the report."""
    has_clusters = contrast.findings.has_clusters
    return (tabulate_clusters if has_clusters else tabulate_findings)(contrast)


def write_methods(contrast: Contrast) -> str:
    """Return the methods paragraph, in which each test describes itself."""
    findings, feature = contrast.findings, contrast.values.feature
    others = [each.method for each in findings.others.values()]
    sentences = [
        contrast.arrangement.description,
        feature.describe(contrast.recordings),
        findings.primary.method,
        "The following tests were secondary.",
        findings.whole_field.method,
        *others,
    ]
    if contrast.has_bands:
        sentences.append(
            f"All p values and intervals were Bonferroni-corrected for the "
            f"{len(feature.bands)} bands."
        )
    if np.isfinite(findings.rows.effect_size).any():
        sentences.append(f"Effect sizes are {_define_effect_size(contrast)}.")
    sentences += [
        "The significance level was 0.05.",
        describe_software(feature.uses_connectivity),
    ]
    return " ".join(filter(None, sentences))


def _define_effect_size(contrast: Contrast) -> str:
    """Say what Cohen's d is relative to."""
    things = {"recording": "participants", "trial": "trials"}
    name = things.get(contrast.values.observations.kind, "single segments")
    name = "blocks" if getattr(contrast.values.feature, "block_size", 0) else name
    if contrast.arrangement.design.paired:
        name = f"the differences over {name}"
        return f"Cohen's d, relative to the standard deviation of {name}"
    return f"Cohen's d, relative to the pooled standard deviation of {name}"


def _explain_table(contrast: Contrast) -> tuple[str, str]:
    """Return the notes on the table's main columns, and on its others."""
    findings, arrangement = contrast.findings, contrast.arrangement
    family = findings.primary
    main = [
        f"The table is of {arrangement.subject.format(family.title)}, and "
        f"{arrangement.explain_estimate()}."
    ]
    if findings.has_clusters:
        main.append(_CLUSTERS)
    elif family.axes:
        main.append("It shows the sample on which most references agree.")
    if family.states[0].size > 1:
        main.append(
            "Its p values and any intervals are corrected for the number of tests."
        )
    if findings.rows.interaction_p.notna().any():
        base = format_under(contrast.values.references[0])
        main.append(
            f"The interaction tests whether the effect has another size than {base}."
        )
    if (
        contrast.values.variables[findings.role].is_power
        and not contrast.values.is_group
    ):
        main.append("It compares the effects in decibels.")
    main.append("A dash means that there is no such number.")
    effect_size = _define_effect_size(contrast)
    others = f"SD is the standard deviation. The effect size is {effect_size}."
    if family.units[contrast.values.references[0]].name == "dB":
        others += " Means in dB are relative to 1 µV²."
    return " ".join(main), others if findings.rows.effect_size.notna().any() else ""


def _iter_summary(contrast: Contrast) -> Iterator[str]:
    """Yield a paragraph on each family beyond what the findings say."""
    findings, channels = contrast.findings, contrast.values.channels
    where = describe_electrodes(channels.main, channels.is_picked, channels.regions)
    yield f"The analysis is of {where}."
    if not np.isnan(p := findings.whole_field.p):
        yield (
            "The test of the global field power, which is the same under every common "
            f"reference, gives {state_p(p)}."
        )
    for role, family in findings.families.items():
        if role is findings.role and (findings.has_clusters or not family.axes):
            continue
        if family.places is None:
            yield from _describe_measures(contrast, family)
        elif family.noun != "measure" and family.states[0, 0].size > 1:
            yield from _count_places(contrast, family)


def _describe_measures(contrast: Contrast, family: Family) -> Iterator[str]:
    """Say how each measure of the whole head fares, together where that is alike."""
    rows = tabulate_tests(family, np.argwhere(np.ones(family.states.shape)))
    bands: dict[tuple[str, str], list[str]] = {}
    for band, in_band in rows.groupby("band", sort=False):
        groups: dict[str, list[str]] = {}
        for place, own in in_band.groupby("place", sort=False):
            how = describe_states(contrast.arrangement, own)
            if own.is_interaction.any() and own.state.abs().max() == 1:
                how += ". The references differ significantly in the effect's size"
            name = place if family.noun == "measure" else family.title
            groups.setdefault(how, []).append(str(name))
        for how, names in groups.items():
            what = contrast.arrangement.subject.format(join_words(names))
            verb = "are" if len(names) > 1 and what == join_words(names) else "is"
            bands.setdefault((what, f"{verb} {how}"), []).append(str(band))
    for (what, how), names in bands.items():
        where = f" in {join_words(names)}" if contrast.has_bands else ""
        yield f"{what[0].upper()}{what[1:]}{where} {how}."


def _count_places(contrast: Contrast, family: Family) -> Iterator[str]:
    """Count and name the places at which a family finds an effect."""
    what = f"single samples of {family.title}" if family.axes else family.title
    is_found = np.moveaxis(abs(family.states) == 1, 2, 1)
    counts = is_found.reshape(*is_found.shape[:2], -1).any(axis=2).sum(axis=1)
    if not counts.any():
        yield f"No {family.noun} shows an effect in {what} under any reference."
        return
    listed = [
        f"{n} {format_under(k)}" for k, n in zip(family.units, counts, strict=True)
    ]
    text = (
        f"The number of {family.noun}s with an effect in {what}"
        f"{' in any band' * contrast.has_bands} is {join_words(listed)}."
    )
    if everywhere := list_significant(family)[1]:
        text += (
            f" All references that can test them agree on {format_few(everywhere, 8)}."
        )
    for label, states in zip(family.units, family.states, strict=True):
        is_opposite = np.moveaxis(states * family.states[0] == -1, 1, 0)
        places = np.array(family.place_names)[
            is_opposite.reshape(len(is_opposite), -1).any(1)
        ]
        if len(places):
            base = format_under(contrast.values.references[0])
            text += (
                f" The sign {format_under(label)} is opposite to that {base}"
                f"{format_places(family.noun, places.tolist(), 8)}, and both are "
                "significant."
            )
    yield text


def _iter_figures(contrast: Contrast) -> Iterator[ReportFigure]:
    """Yield the report's figures, of which the first shows the findings."""
    values, findings, arrangement = (
        contrast.values,
        contrast.findings,
        contrast.arrangement,
    )
    forest = _FOREST.format(arrangement.describe_sign(1, is_first=False))
    caption = _MASSES if findings.has_clusters else forest
    rows = findings.rows
    if others := rows.reference[rows.unit != rows.unit.iloc[0]].unique().tolist():
        names = join_words(list(map(spell_label, others)))
        caption += f" {names} has another unit, and is left out."
    yield "Findings", caption, partial(_figures.plot_findings, contrast, None)
    has_positions = values.channels.positions is not None
    if findings.has_clusters and has_positions:
        caption = _NETWORKS if findings.primary.noun == "link" else _CLUSTER_MAPS
        if values.channels.has_chosen_links:
            caption = f"{_explain_links(findings.primary)} {_CLUSTER_MAPS}"
        yield from _iter_bands(contrast, "Clusters", caption, _figures.plot_topomaps)
    if findings.primary.axes and (findings.has_clusters or not values.waves):
        where = (
            "the first cluster's places"
            if findings.has_clusters
            else "the quoted place"
        )
        title = " and ".join(findings.primary.axes).capitalize()
        yield from _iter_bands(contrast, title, _AXES.format(where), _figures.plot_axes)
    caption = arrangement.rows_caption if values.is_group else _PARTS
    if values.waves and arrangement.has_conditions:
        caption = _CONDITION_WAVES
    yield (
        "Conditions" if arrangement.has_conditions else "Scatter plots",
        caption,
        partial(_figures.plot_conditions, contrast, None, None, None),
    )
    if values.waves:
        picks = [findings.list_places()[0], *_figures.find_extreme_places(contrast)]
        draw = partial(_figures.plot_waves, contrast, list(dict.fromkeys(picks)), None)
        title = "Difference" if arrangement.has_conditions else "Correlation"
        yield f"{title} waves", _WAVES, draw
    for title, roles in (
        ("Effect sizes", (Role.OVERALL, Role.POWER)),
        ("Further measures", (Role.FURTHER,)),
    ):
        families = [x for role, x in findings.families.items() if role in roles]
        if measures := [name for x in families for name in x.tests.measure.values]:
            yield (
                title,
                forest,
                partial(_figures.plot_effects, contrast, measures, None),
            )
    local = findings.families[Role.LOCAL]
    has_map = len(values.channels.main) > 1 and local.noun != "measure"
    if has_map and has_positions and not findings.has_clusters:
        if findings.primary.axes:
            caption = _MAPS.format(" at the sample that the verdict quotes", local.noun)
            yield "Maps", caption, partial(_figures.plot_quoted_maps, contrast)
        else:
            yield from _iter_bands(
                contrast, "Maps", _caption_maps(contrast, local), _figures.plot_topomaps
            )
    if values.waves:
        caption = _SIGNIFICANCE.format(f"{local.noun}s and times")
        yield from _iter_bands(
            contrast, "Significance", caption, _figures.plot_significance
        )
    elif findings.primary.axes:
        return
    elif local.noun == "link" and len(local.place_names) > 1:
        if values.channels.has_chosen_links and has_positions:
            return
        caption = _SIGNIFICANCE.format("links")
        yield from _iter_bands(contrast, "Links", caption, _figures.plot_significance)


def _explain_links(family: Family) -> str:
    """Say how planned links are drawn."""
    assert family.places is not None
    return SEED_MAPS if has_seed_maps(family.places.mask) else ARROWS


def _caption_maps(contrast: Contrast, family: Family) -> str:
    """Return the caption of the maps of a value at each place."""
    if family.noun == "link" and contrast.values.channels.is_planned:
        return f"{_explain_links(family)} {_MAPS.format(f' of {family.title}', 'link')}"
    if family.noun == "link":
        return "The colours show the mean estimate over the links of each place."
    return _MAPS.format(f" of {family.title}", family.noun)


def _iter_bands(
    contrast: Contrast, title: str, caption: str, plot: Callable
) -> Iterator[ReportFigure]:
    """Yield a figure for each band."""
    for band in contrast.values.feature.bands:
        own = f"{title}, {band}" if contrast.has_bands else title
        yield own, caption, partial(plot, contrast, band, None)


def _list_inventory(contrast: Contrast) -> dict[str, list[str]]:
    """Return the electrodes, regions and files, by the heading they go under."""
    values, channels = contrast.values, contrast.values.channels
    regions = channels.regions
    inventory = list_electrodes(
        regions.electrodes if regions else channels.main, channels.left_out, regions
    )
    for each in contrast.recordings:
        if file := each.path.name:
            inventory.setdefault(f"Files of {each.condition}", []).append(file)
    if values.skipped:
        inventory["Skipped"] = [
            f"{name} ({why})" for name, why in values.skipped.items()
        ]
    return inventory
