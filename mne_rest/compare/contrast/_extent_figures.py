"""Draw the first finding under each reference: on the head, and along its axes."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..._typing import Array, AxesLike
from ...viz import _extents, _links, _scalp
from ._cluster_findings import ClusterFindings, get_lead
from ._contrast import Contrast


class _Extent(NamedTuple):
    """One band's estimates and marks by reference, each over the places and axes.

    ``focus`` masks the values over which every reference is averaged.
    """

    estimates: dict[str, Array]
    marks: dict[str, Array]
    focus: Array
    title: str


def _find_extent(contrast: Contrast, band: int) -> _Extent:
    """Return a band's first cluster, or else its significant values at one place."""
    findings = contrast.findings
    family = findings.primary
    name = family.tests.band.values[band]
    finding = next(each for each in findings.findings if each.band == name)
    estimates = family.tests.estimate.values[:, band]
    marks = abs(family.states[:, band]) == 1
    focus = np.zeros(marks.shape[1:], bool)
    if isinstance(findings, ClusterFindings):
        marks &= [findings.mask_cluster(row) for _, row in finding.rows.iterrows()]
        focus = findings.mask_cluster(get_lead(finding.rows))
        focus |= not focus.any()
    else:
        focus[family.place_names.index(finding.place)] = True
        marks &= focus
    unit = next(iter(family.units.values())).name
    title = contrast.arrangement.label + f", {name}" * contrast.has_bands
    rows = {label: list(family.units).index(label) for label in family.list_alike()}
    return _Extent(
        {label: estimates[i] for label, i in rows.items()},
        {label: marks[i] for label, i in rows.items()},
        focus,
        f"{title} ({unit})" if unit else title,
    )


def _any(mask: Array, axis: int | tuple[int, ...], keepdims: bool = False) -> Array:
    """Tell where a mask has any true value along some axes."""
    return np.asarray(mask.any(axis, keepdims=keepdims))


def _average(values: Array, where: Array, axis: int | tuple[int, ...]) -> Array:
    """Return the mean of the defined values that a mask selects."""
    where = where & np.isfinite(values)
    counts = where.sum(axis)
    return np.where(where, values, 0).sum(axis) / np.where(counts, counts, np.nan)


def plot_cluster_heads(
    contrast: Contrast, band: int, axes: AxesLike, show: bool
) -> Figure:
    """Draw a cluster on the head: as a map with its members, or as its links."""
    extent = _find_extent(contrast, band)
    family, channels = contrast.findings.primary, contrast.values.channels
    places = family.places
    assert places is not None
    others = tuple(range(1, extent.focus.ndim))
    span = _any(extent.focus, 0)
    maps = {
        label: places.expand(_average(x, span, others), channels.main)
        for label, x in extent.estimates.items()
    }
    marks = {
        label: places.expand(_any(x, others), channels.main, False) == 1
        for label, x in extent.marks.items()
    }
    positions = channels.positions
    if family.noun == "link":
        positions = channels.locate_nodes()
        if channels.has_chosen_links:
            return _links.draw_chosen_links(
                maps, channels.main, positions, extent.title, axes, show, marks
            )
        links = {label: np.where(marks[label], x, np.nan) for label, x in maps.items()}
        return _scalp.draw_links(links, positions, extent.title, axes, show)
    if regions := channels.regions:
        members = dict(zip(regions.names, regions.matrix > 0, strict=True))
        return _scalp.draw_region_maps(
            maps, members, positions, extent.title, axes, show, marks
        )
    return _scalp.draw_topomaps(maps, positions, extent.title, axes, show, marks)


def plot_along_axes(
    contrast: Contrast, band: int, axes: AxesLike, show: bool
) -> Figure:
    """Draw the mean over a finding's places by time or frequency, with its outline."""
    extent = _find_extent(contrast, band)
    family = contrast.findings.primary
    places = _any(extent.focus, tuple(range(1, extent.focus.ndim)), keepdims=True)
    panels = {
        label: (_average(x, places, 0), _any(extent.marks[label], 0))
        for label, x in extent.estimates.items()
    }
    names = {"time": "Time (s)", "frequency": "Frequency (Hz)"}
    coords = {names[axis]: family.tests[axis].values for axis in family.axes}
    draw = _extents.draw_planes if len(coords) == 2 else _extents.draw_spans
    return draw(panels, coords, extent.title, axes, show)
