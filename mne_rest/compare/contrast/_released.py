"""Shape a contrast's families into the arrays and tidy tables of its interface."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from ..._typing import Array
from ...measures import relative_error
from ...reference._info import record_reference
from ..features._values import Role, Values, Variable
from ._contrast import Contrast
from ._family import DECIBELS, Family
from ._findings import find_agreement, list_outcomes

Columns = dict[str, Any]  # arrays by measure, which broadcast to one shape
_CONDITIONS = ("mean_a", "sd_a", "mean_b", "sd_b")
_EFFECT_SIZES = ("effect_size", "effect_size_low", "effect_size_high")
_INTERACTIONS = ("interaction", "interaction_low", "interaction_high", "interaction_p")
_AMPLITUDES = {
    "amplitude_a": "mean_a",
    "amplitude_b": "mean_b",
    "amplitude_sd_a": "sd_a",
    "amplitude_sd_b": "sd_b",
    "amplitude": "estimate",
    "amplitude_low": "low",
    "amplitude_high": "high",
}
_WHOLE_HEAD = (Role.OVERALL, Role.FURTHER, Role.POWER)


def list_tables(contrast: Contrast) -> dict[str, Callable[[], pd.DataFrame]]:
    """Return the function that makes each table, by the table's name."""
    local = contrast.findings.families[Role.LOCAL]
    makers: dict[str, Callable] = {
        "reference": _tabulate_references,
        "effect": _tabulate_effects,
        "recording": tabulate_observations,
    }
    if contrast.values.waves:
        makers |= {
            "reference": _tabulate_erp_references,
            "effect": _tabulate_erp_effects,
            "channel": lambda c: _tidy(c, _collect_amplitudes(c), _list_ends(local)),
            "time": _tabulate_times,
        }
    elif local.noun != "measure":
        name = "link" if local.noun == "link" else "channel"
        makers[name] = lambda c: _tidy(c, _collect_places(c), _list_ends(local))
        if Role.SAMPLES in contrast.findings.families:
            makers["sample"] = _tabulate_samples
    return {name: partial(make, contrast) for name, make in makers.items()}


def _get_finest(contrast: Contrast) -> Family:
    """Return the family that has a test for every single value."""
    families = contrast.findings.families
    return families.get(Role.SAMPLES, families[Role.LOCAL])


def shape_values(
    contrast: Contrast, label: str, values: xr.DataArray, signed: bool
) -> Array:
    """Return a reference's numbers as whole vectors, matrices or epochs.

    Several bands have the first axis.
    """
    family = _get_finest(contrast)
    assert family.places is not None
    names = None if family.noun == "measure" else contrast.values.channels.names[label]
    if waves := contrast.values.waves:
        values = values.astype(float).reindex(time=waves.means.time)
    bands = np.array([family.places.expand(x, names, signed) for x in values.values])
    return bands if contrast.has_bands else bands[0]


def shape_result(contrast: Contrast, label: str) -> tuple[Any, Array]:
    """Return one reference's difference and p values, over its own channels."""
    tests = _get_finest(contrast).tests.sel(reference=label)
    p = shape_values(contrast, label, tests.p, False)
    if contrast.values.waves:
        return _make_evoked(contrast, label), p
    difference = tests.get("plain_estimate", tests.estimate)
    return shape_values(contrast, label, difference, True), p


def _make_evoked(contrast: Contrast, label: str) -> mne.Evoked:
    """Return a difference wave as an Evoked, with its positions and reference."""
    values, channels = contrast.values, contrast.values.channels
    assert values.waves is not None
    names, kind = channels.names[label], channels.kinds[label]
    wave = contrast.waves.effect.sel(reference=label, place=names)
    has_unit = contrast.arrangement.design.has_unit
    ch_type = "eeg" if kind.is_in_volts else "csd"
    info = mne.create_info(names, values.waves.sfreq, ch_type if has_unit else "misc")
    if (
        channels.positions is not None
        and kind.keeps_electrodes
        and not channels.regions
    ):
        for channel, position in zip(info["chs"], channels.positions, strict=True):
            channel["loc"][:6] = [*position, 0, 0, 0]
    evoked = mne.EvokedArray(wave.values, info).shift_time(wave.time.values[0], False)
    if kind.changes_data and has_unit:
        record_reference(evoked, contrast.recordings[0].descriptions[label])
    evoked.comment = f"{contrast.arrangement.label}, {label}"
    evoked.nave = 1 / sum(1 / n for n in contrast.arrangement.design.counts)
    return evoked


def make_tidy(columns: Columns, keys: list[Mapping[str, Any]]) -> pd.DataFrame:
    """Return a row for each number that is not NaN, with its keys and its measure.

    ``keys`` holds for each axis the columns that identify a position along it.
    """
    values = np.stack(np.broadcast_arrays(*columns.values()), axis=-1).astype(float)
    where = np.nonzero(~np.isnan(values))
    table = {
        name: pd.Series(list(labels), dtype=object).to_numpy()[index]
        for own, index in zip([*keys, {"measure": columns}], where, strict=True)
        for name, labels in own.items()
    }
    return pd.DataFrame(table | {"value": values[where]}).infer_objects()


def _tidy(
    contrast: Contrast, columns: Columns, *keys: Mapping[str, Any]
) -> pd.DataFrame:
    """Return the table of arrays over the references, the bands and further axes."""
    bands = {"band": contrast.values.feature.bands} if contrast.has_bands else {}
    return make_tidy(columns, [{"reference": contrast.values.references}, bands, *keys])


def _list_ends(tested: Family | Variable) -> dict[str, Array]:
    """Return the columns that name each place: its channel, and a link's other one."""
    assert tested.places is not None
    return dict(zip(("channel", "other"), tested.places.ends, strict=False))


def _get(family: Family, name: str) -> Array:
    """Return one of a family's numbers, which is NaN if the family lacks it."""
    return family.tests.get(name, family.tests.p * np.nan).values


def _get_in_si(family: Family, name: str) -> Array:
    """Return one of a family's numbers in the unit in which the values are stored."""
    factors = [unit.factor for unit in family.units.values()]
    return (_get(family, name).T / factors).T


def _collect(family: Family, has_intervals: bool = True) -> Columns:
    """Return a method's tests under the names of the tables."""
    plain = "plain_" if "plain_estimate" in family.tests else ""
    in_db = DECIBELS in family.units.values()
    columns = {name: _get(family, plain + name) for name in _CONDITIONS}
    columns["difference"] = _get(family, f"{plain}estimate")
    columns |= {name: _get(family, name) for name in ("t", "df", "p")}
    ends = ("low", "high") if has_intervals else ()
    if not in_db:
        columns |= {f"difference_{end}": _get(family, end) for end in ends}
    columns |= {name: _get(family, name) for name in _EFFECT_SIZES if has_intervals}
    if in_db:
        columns |= {k.replace("_", "_db_"): _get(family, k) for k in _CONDITIONS}
    columns["difference_db"] = _get(family, "estimate" if in_db else "difference_db")
    if in_db:
        columns |= {f"difference_db_{end}": _get(family, end) for end in ends}
    return columns


def _collect_effects(contrast: Contrast) -> tuple[Columns, list[str]]:
    """Return the tests of the measures of the whole head, and those measures."""
    families = [x for k, x in contrast.findings.families.items() if k in _WHOLE_HEAD]
    parts = [
        _collect(family)
        | {name: _get(family, name) for name in _INTERACTIONS}
        | {"significant": abs(family.states), "holds": list_outcomes(family) == "holds"}
        for family in families
    ]
    columns = {
        name: np.concatenate(
            [np.broadcast_to(x.get(name, np.nan), x["p"].shape) for x in parts], axis=2
        )
        for name in dict.fromkeys(name for part in parts for name in part)
    }
    return columns, [name for x in families for name in x.tests.measure.values]


def _tabulate_effects(contrast: Contrast) -> pd.DataFrame:
    """Return the table of the measures of the whole head."""
    columns, measures = _collect_effects(contrast)
    return _tidy(contrast, columns, {"quantity": measures})


def _mask_electrodes(contrast: Contrast) -> Array:
    """Return 1 for the references whose channels are the electrodes, and else NaN."""
    kinds = contrast.values.channels.kinds.values()
    return np.array([1 if kind.keeps_electrodes else np.nan for kind in kinds])[
        :, None, None
    ]


def _collect_places(contrast: Contrast) -> Columns:
    """Return the test of each link or channel."""
    family = contrast.findings.families[Role.LOCAL]
    is_electrodes = _mask_electrodes(contrast)
    everywhere = find_agreement(family.states * is_electrodes)[1]
    # Intervals of a group's first estimates would belong to another difference.
    has_intervals = contrast.values.variables[Role.LOCAL].tested is None
    has_intervals &= contrast.values.is_group or contrast.findings.role is Role.LOCAL
    columns = _collect(family, has_intervals)
    if not contrast.values.is_group:  # Its interaction alone is in decibels.
        del columns["difference_db"]
    columns |= {"significant": abs(family.states), "holds": everywhere * is_electrodes}
    is_defined = np.isfinite(columns["difference"])
    return {name: np.where(is_defined, x, np.nan) for name, x in columns.items()}


def _tabulate_samples(contrast: Contrast) -> pd.DataFrame:
    """Return the test of each link or channel at each frequency and time."""
    family = contrast.findings.families[Role.SAMPLES]
    columns = _collect(family) | {"significant": abs(family.states)}
    axes = [{axis: family.tests[axis].values} for axis in family.axes]
    return _tidy(contrast, columns, _list_ends(family), *axes)


def _tabulate_references(contrast: Contrast) -> pd.DataFrame:
    """Return each reference's first effect, and its counts of significant tests."""
    columns = {name: x[..., 0] for name, x in _collect_effects(contrast)[0].items()}
    family = contrast.findings.families[Role.LOCAL]
    is_electrodes = _mask_electrodes(contrast)[..., 0]
    is_other = np.r_[[[np.nan]], is_electrodes[1:]]
    n_found = abs(family.states) + abs(family.states[0])
    t = family.tests.t.values
    columns |= {
        "significant": np.nansum(abs(family.states), axis=2),
        "holds": np.nansum(_collect_places(contrast)["holds"], axis=2) * is_electrodes,
        "significance_changed": (n_found == 1).sum(axis=2) * is_other,
        "polarity_changed": ((t * t[0] < 0) & (n_found > 0)).sum(axis=2) * is_other,
    }
    differences = _collect(family)["difference"]
    variable = contrast.values.variables[Role.LOCAL]
    base, *_ = units = list(variable.units.values())
    is_alike = np.array([unit == base for unit in units])[:, None] * is_other == 1
    errors = [list(map(relative_error, each, differences[0])) for each in differences]
    return _tidy(
        contrast, columns | {"relative_error": np.where(is_alike, errors, np.nan)}
    )


def _collect_amplitudes(contrast: Contrast) -> Columns:
    """Return each channel's numbers, and how they differ from the baseline's."""
    findings = contrast.findings
    means, samples = findings.families[Role.LOCAL], findings.families[Role.SAMPLES]
    columns = {name: _get_in_si(means, key) for name, key in _AMPLITUDES.items()}
    columns |= {f"amplitude_{name}": _get(means, name) for name in ("t", "df", "p")}
    found = abs(findings.primary.states).reshape(*means.states.shape, -1).max(axis=3)
    peaks = np.nan_to_num(abs(samples.tests.estimate.values)).argmax(axis=3)
    is_other = np.r_[[[[np.nan]]], _mask_electrodes(contrast)[1:]]
    applies = np.where(np.isnan(columns["amplitude"]), np.nan, is_other)
    signs = np.sign(means.tests.estimate.values)
    n_means = abs(means.states) + abs(means.states[0])
    return columns | {
        "effect_size": _get(means, "effect_size"),
        "peak_latency": np.where(found >= 0, samples.tests.time.values[peaks], np.nan),
        "p": samples.tests.p.values.min(axis=3),
        "significant": found,
        "significance_changed": (found + found[0] == 1) * applies,
        # The sign of a mean that is noise under both references is no finding.
        "polarity_changed": ((signs * signs[0] < 0) & (n_means > 0)) * applies,
    }


def _tabulate_erp_references(contrast: Contrast) -> pd.DataFrame:
    """Return each reference's counts of electrodes, largest effect and distance."""
    each = _collect_amplitudes(contrast)
    samples = contrast.findings.families[Role.SAMPLES]
    waves = samples.tests.estimate.values
    compared = contrast.values.variables[Role.SAMPLES].comparable
    is_tested = np.isfinite(contrast.findings.primary.states[0]).any()
    columns: Columns = {
        name: np.where(np.isnan(each[name]).all(2), np.nan, np.nansum(each[name], 2))
        for name in ("significance_changed", "polarity_changed")
    }
    columns["significant"] = np.nansum(each["significant"], axis=2)
    columns["effect_size"] = np.fmax.reduce(abs(each["effect_size"]), axis=2)
    columns["relative_error"] = [
        [relative_error(wave, waves[0]) if label in compared and is_tested else np.nan]
        for label, wave in zip(samples.units, waves, strict=True)
    ]
    return _tidy(contrast, columns)


def _tabulate_erp_effects(contrast: Contrast) -> pd.DataFrame:
    """Return each reference's least p, difference at the peak, and interaction."""
    findings = contrast.findings
    family = findings.primary
    n = len(family.units)
    columns = {
        "p": np.fmin.reduce(family.tests.p.values.reshape(n, -1), axis=1),
        "significant": np.fmax.reduce(abs(family.states).reshape(n, -1), axis=1),
        "difference": np.moveaxis(_get_in_si(family, "estimate"), 0, -1)[findings.peak],
    }
    sizes = np.nan_to_num(abs(_get(family, "interaction_t")), nan=-1).reshape(n, -1)
    for name in _INTERACTIONS:
        values = (_get if name == "interaction_p" else _get_in_si)(family, name)
        columns[name] = values.reshape(n, -1)[np.arange(n), sizes.argmax(axis=1)]
    columns["holds"] = np.full(n, findings.outcome == "holds")
    columns = {name: x[:, None, None] for name, x in columns.items()}
    return _tidy(contrast, columns, {"quantity": ["amplitude"]})


def _tabulate_times(contrast: Contrast) -> pd.DataFrame:
    """Return the difference's size and count of significant channels by time."""
    effect = contrast.waves.effect
    states = contrast.findings.families[Role.SAMPLES].tests.state
    counts = (abs(states) == 1).sum("place").reindex(time=effect.time)
    rms = ((effect**2).mean("place") ** 0.5).values[:, None]
    # The Evoked's own times differ by rounding, and users join the two.
    times = _make_evoked(contrast, contrast.values.references[0]).times
    return _tidy(contrast, {"rms": rms, "significant": counts.values}, {"time": times})


def tabulate_observations(contrast: Contrast) -> pd.DataFrame:
    """Return the values of each observation that a contrast uses."""
    values = contrast.values
    rows = contrast.arrangement.observations if values.is_group else None
    table = tabulate_values(values, rows)
    return table if contrast.has_bands else table.drop(columns="band")


def tabulate_values(values: Values, rows: Array | None = None) -> pd.DataFrame:
    """Return some observations' values, their overall measures and their lengths."""
    parts = []
    local = values.single_values
    ends = {} if local.noun == "measure" else _list_ends(local)
    further = [str(dim) for dim in local.values.dims[4:]]

    def tabulate(variable: Variable, columns: Columns, *keys: Mapping) -> None:
        """Add the rows of arrays over the references, observations and bands."""
        _, subjects, conditions, _ = variable.observations or values.observations
        used = np.arange(len(subjects)) if rows is None else rows
        who = {
            "subject": [subjects[i] for i in used],
            "condition": [conditions[i] for i in used],
        }
        axes: list[Mapping] = [
            who,
            {"reference": values.references},
            {"band": values.feature.bands},
        ]
        columns = {name: x[:, used].swapaxes(0, 1) for name, x in columns.items()}
        parts.append(make_tidy(columns, [*axes, *keys]))

    if ends:
        columns = {"amplitude" if values.waves else "value": local.values.values}
        if local.tested is not None:
            columns["tested_value"] = local.tested.values
        tabulate(local, columns, ends, *({k: local.values[k].values} for k in further))
    # One person's band power has rows of its own.
    overall = [x for role, x in values.variables.items() if role in _WHOLE_HEAD]
    for own in {id(x.observations): x.observations for x in overall}.values():
        together = [x for x in overall if x.observations is own]
        columns = {
            measure: x.values.values[..., i]
            for x in together
            for i, measure in enumerate(x.values.measure.values)
        }
        lengths = np.asarray((own or values.observations).n_segments)[None, :, None]
        tabulate(together[0], columns | {"n_segments": lengths})
    table = pd.concat(parts, ignore_index=True)
    return table[
        [
            "subject",
            "condition",
            "reference",
            "band",
            *ends,
            *further,
            "measure",
            "value",
        ]
    ]
