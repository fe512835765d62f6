"""Turn a method's estimates into the variables that a contrast tests."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._messages import format_count, format_names, warn
from ..._typing import Array
from ...analysis._results import Analysis, Layout
from ...report._phrases import describe_estimation, format_measure
from .._study_checks import RecordingSummary
from ._estimates import needs_equal_lengths
from ._places import Places, join_references, list_channels
from ._values import (
    Channels,
    Correction,
    Feature,
    Role,
    Unit,
    Variable,
    label_values,
)


@dataclass(frozen=True)
class MethodFeature(Feature):
    """A method's result, as one recording's analysis describes it."""

    analysis: Analysis
    is_group: bool
    block_size: int = 0  # segments, if separate blocks are the observations

    @classmethod
    def from_analysis(cls, analysis: Analysis, is_group: bool) -> "MethodFeature":
        """Return the feature that an analysis has estimated."""
        return cls(analysis.quantity.title, analysis.bands, "", analysis, is_group)

    @property
    def uses_connectivity(self) -> bool:
        """Whether the estimator is one of mne-connectivity's."""
        return self.analysis.quantity.from_spectra

    def describe_amount(self) -> str:
        """Say how many segments each estimate rests on, if that is the same in all."""
        if not needs_equal_lengths(self.analysis.quantity):
            return ""
        return f"{format_count(self.analysis.n_segments, 'segment')} each"

    def describe(self, recordings: list[RecordingSummary]) -> str:
        """Describe the segments, the references, the method and its stretches."""
        analysis = replace(
            self.analysis, acquisitions=[x.acquisition for x in recordings]
        )
        groups = [each.condition for each in recordings]
        text = describe_estimation(
            analysis, groups, [x.descriptions for x in recordings]
        )
        if self.block_size:
            size = format_count(self.block_size, "consecutive segment")
            text += f" Each block of {size} gave one estimate, as an observation."
        elif needs_equal_lengths(analysis.quantity):
            which = "all estimates"
            if analysis.quantity.is_segment_mean and self.is_group:
                which = "the estimates behind the overall measures"
            text += (
                f" To keep their bias equal, {which} rested on {analysis.n_segments} "
                "segments, and the estimates of a longer recording were averaged."
            )
        return text


class Estimates(NamedTuple):
    """The observations' estimates by reference, each (n_observations, n_bands, ...).

    ``strengths`` are the values as they enter a mean. ``graphs`` has the measures on
    its last axis, and ``power`` has the channels. ``first`` holds a single estimate of
    each observation, if some values are means of several. ``samples`` have any ``axes``
    after the bands.
    """

    values: Mapping[str, Array]
    strengths: Mapping[str, Array]
    graphs: Mapping[str, Array]
    graph_names: list[str]
    power: Mapping[str, Array] | None = None
    first: Mapping[str, Array] | None = None
    samples: Mapping[str, Array] | None = None
    axes: Mapping[str, Array] | None = None


def make_variables(
    analysis: Analysis, channels: Channels, estimates: Estimates
) -> tuple[dict[Role, Variable], Role]:
    """Return a method's variables, and the role of the one that decides the outcome."""
    local = _make_local(analysis, channels, estimates)
    if analysis.layout.is_summary:
        return _split_summary(analysis, local), Role.OVERALL
    _warn_if_partly_undefined(local)
    variables = {Role.OVERALL: _make_mean(analysis, channels, local, estimates)}
    labels = list(channels.names)
    if names := estimates.graph_names:
        values = np.array([estimates.graphs[k] for k in labels])
        variables[Role.FURTHER] = _make_overall(
            "graph measures", analysis, labels, values, names
        )
    if estimates.power:
        values = np.array([average_places(estimates.power[k]) for k in labels])
        variables[Role.POWER] = replace(
            _make_overall(
                "band power", analysis, labels, values, ["band_power"], "mean"
            ),
            units=_list_units("µV²", channels),
            is_power=True,
        )
    variables[Role.LOCAL] = local
    if estimates.samples:
        variables[Role.SAMPLES] = _make_samples(analysis, channels, local, estimates)
        return variables, Role.SAMPLES
    return variables, Role.LOCAL if channels.is_planned else Role.OVERALL


def average_places(values: Array) -> Array:
    """Return the mean over the places that all observations define, on a last axis.

    ``values`` have shape (n_observations, n_bands, ...). A mean over each observation's
    own places would differ between conditions that lack other ones.
    """
    flat = values.reshape(*values.shape[:2], -1)
    is_defined = np.isfinite(flat).all(axis=0)
    counts = is_defined.sum(axis=1, keepdims=True)
    sums = np.where(is_defined, flat, 0).sum(axis=2, keepdims=True)
    return sums / np.where(counts > 0, counts, np.nan)


def _make_local(
    analysis: Analysis, channels: Channels, estimates: Estimates
) -> Variable:
    """Return the variable with a value for each link, channel or number of a method."""
    quantity = analysis.quantity
    names = channels.names
    if analysis.layout.is_summary:
        names = dict.fromkeys(names, analysis.baseline_result.estimate.scalar_names)
    axes = [2, 3] if analysis.layout.has_links else [2]
    joined = join_references(estimates.values, names, axes)
    every = joined.reshape(-1, *joined.shape[3:])
    places = Places.from_estimates(list_channels(names.values()), every)

    def label(values: Array) -> xr.DataArray:
        """Label the values of the places, given those of all channels."""
        return label_values(
            values[..., places.mask], names, analysis.bands, places.names
        )

    first = estimates.first
    noun = {Layout.LINKS: "link", Layout.SUMMARY: "measure"}.get(analysis.layout)
    is_planned = channels.is_planned or len(channels.main) == 1
    results = analysis.results
    return Variable(
        quantity.title,
        noun or ("region" if channels.regions else "electrode"),
        label(joined),
        _list_units(quantity.unit, channels, quantity.has_signal_unit),
        Correction.PLANNED if is_planned and noun != "measure" else Correction.MAX_T,
        places,
        quantity.has_signal_unit,
        [k for k, result in results.items() if result.kind.keeps_electrodes],
        label(join_references(first, names, axes)) if first else None,
        shrink=bool(first) and quantity.from_spectra,
    )


def _make_samples(
    analysis: Analysis, channels: Channels, local: Variable, estimates: Estimates
) -> Variable:
    """Return the variable with the local one's values at each frequency and time."""
    assert estimates.samples
    assert local.places
    ends = range(-local.places.mask.ndim, 0)
    joined = join_references(estimates.samples, channels.names, ends)
    values = label_values(
        np.moveaxis(joined[..., local.places.mask], -1, 3),
        channels.names,
        analysis.bands,
        local.places.names,
        **estimates.axes or {},
    )
    return replace(
        local, values=values, correction=Correction.MAX_T, tested=None, shrink=False
    )


def _list_units(
    name: str, channels: Channels, is_power: bool = True
) -> dict[str, Unit]:
    """Return each reference's unit, in which the Laplacian's power differs."""
    return {
        label: Unit(f"{name}/m⁴" if is_power and not kind.is_in_volts else name)
        for label, kind in channels.kinds.items()
    }


def _make_overall(
    title: str,
    analysis: Analysis,
    labels: list[str],
    values: Array,
    measures: list[str],
    place: str = "",
) -> Variable:
    """Return a variable of measures of the whole head, which lie on the last axis."""
    names = [place] if place else [name_measure(each) for each in measures]
    labelled = label_values(values, labels, analysis.bands, names)
    return Variable(
        title,
        "" if place else "measure",
        labelled.assign_coords(measure=("place", np.array(measures, object))),
        dict.fromkeys(labels, Unit()),
        Correction.BONFERRONI,
        comparable=labels,
        n_tests=len(measures),
    )


def _make_mean(
    analysis: Analysis, channels: Channels, local: Variable, estimates: Estimates
) -> Variable:
    """Return the variable of the mean over all links, electrodes or regions."""
    quantity = analysis.quantity
    labels = list(channels.names)
    values = np.array([average_places(estimates.strengths[k]) for k in labels])
    size = "the size of " if quantity.has_signed_links else ""
    title, place, noun = f"{size}{quantity.title}", "mean", ""
    if local.values.sizes["place"] == 1:
        place, noun = local.values.place.item(), local.noun
    else:
        title = f"the mean size of {quantity.title}" if size else f"mean {title}"
        title += f" over the {local.noun}s" if channels.is_planned else ""
    mean = _make_overall(title, analysis, labels, values, ["mean_strength"], place)
    return replace(mean, noun=noun, units=local.units, is_power=local.is_power)


def _split_summary(analysis: Analysis, local: Variable) -> dict[Role, Variable]:
    """Return a method's first number and its others, which are corrected together."""
    assert local.places is not None
    names = local.places.names
    labels = list(local.units)
    every = _make_overall(local.title, analysis, labels, local.values.values, names)
    if len(names) == 1:
        return {
            Role.OVERALL: replace(every, noun="", units=local.units),
            Role.LOCAL: local,
        }
    unit = Unit(format_measure(names[0]).partition(" (")[2].removesuffix(")"))
    return {
        Role.OVERALL: replace(
            every,
            title=f"the {name_measure(names[0])} of {local.title}",
            noun="",
            values=every.values[..., :1],
            units=dict.fromkeys(labels, unit),
        ),
        Role.FURTHER: replace(every, values=every.values[..., 1:]),
        Role.LOCAL: local,
    }


def name_measure(measure: str) -> str:
    """Name a measure of the whole head within a sentence, without its unit."""
    positions = {"x": "left–right position", "y": "back–front position"}
    return positions.get(measure) or format_measure(measure).partition(" (")[0].lower()


def _warn_if_partly_undefined(local: Variable) -> None:
    """Warn of places that have a value in some observations and none in others."""
    is_nan = np.isnan(local.values.values)
    is_partly = (is_nan.any(axis=1) & ~is_nan.all(axis=1)).any(axis=(0, 1))
    if is_partly.any():
        warn(
            f"{format_names(local.values.place.values[is_partly], 6)} has no value "
            "(NaN) in some recordings, so it is left out of the tests and of the mean "
            "for everyone. If the value is missing because of the condition, the "
            "effect may be there.",
            serious=True,
        )
