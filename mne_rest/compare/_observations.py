"""A method's results as observations that can be compared.

Coherence and its kin are biased by the number of segments. So every estimate that is
compared rests on as many as every other, however long its recording is.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._messages import collected_warnings, warn
from .._typing import Array
from ..analysis._analyse import check_feasible
from ..analysis._common_electrodes import about_whom
from ..analysis._estimates import Analysis, Estimate
from ..analysis._one_pass import Pass
from ..analysis._peaks import with_peaks
from ..analysis._plan import Plan
from ..analysis._signals import Signals
from ._conditions import Conditions, Member, signals_of_unit
from ._parallel import in_parallel
from ._sources import about

_STRETCHES = 10  # of the shorter condition
_MOST_STRETCHES = 50


@dataclass(frozen=True)
class Observed:
    """Each condition's observations and best estimate, by reference."""

    observations: list[dict[str, Array]]
    means: list[dict[str, Array]]
    analysis: Analysis  # of one observation, for what they have in common
    lengths: list[int]  # of the conditions, in segments
    notes: list[str]  # for the report, beside the warnings


def observe(
    conditions: Conditions,
    plan: Plan,
    n_jobs: int | None,
    messages: dict[str, list[str]],
) -> Observed:
    """Estimate the method on stretches of one person, or on each of several people."""
    if not conditions.of_subjects:
        with collected_warnings() as messages["The conditions"]:
            return _of_one_person(conditions, plan)
    jobs = [(unit, plan) for unit in conditions.units]
    size = None
    if not plan.method.quantity.is_mean:
        counts = np.concatenate(in_parallel(_count, jobs, n_jobs, "Lengths"))
        size = int(counts.min())
        if 2 * size < np.median(counts):
            shortest = [m.name for unit in conditions.units for m in unit][
                counts.argmin()
            ]
            warn(
                f"{shortest} has only {size} segments, so every estimate rests on that "
                "many at a time, to be biased alike. Leave it out for more precise "
                "ones."
            )
    results = in_parallel(
        _of_unit, [(*job, size) for job in jobs], n_jobs, "Recordings"
    )
    sides: list[list[dict[str, Array]]] = [[], []]
    lengths = [0, 0]
    notes = {}
    for unit, (own, analysis, said) in zip(conditions.units, results, strict=True):
        who = " and ".join(member.name for member in unit)
        messages[who] = messages.get(who, []) + said
        notes[who] = analysis.notes
        for member, (values, length) in zip(unit, own, strict=True):
            sides[member.side].append(values)
            lengths[member.side] += length
    observations = [_stacked(side) for side in sides]
    means = [
        {k: each.mean(axis=0) for k, each in side.items()} for side in observations
    ]
    limits = np.mean(
        [[*analysis.bands.values()] for _, analysis, _ in results], axis=(0, 1)
    )
    first = results[0][1]
    return Observed(
        observations,
        means,
        replace(first, bands=dict.fromkeys(first.bands, (limits[0], limits[1]))),
        lengths,
        about_whom(notes),
    )


def _prepared(
    unit: list[Member], plan: Plan, notes: list[str], pair_trials: bool = False
) -> tuple[list[Signals], list[Pass]]:
    options = {"duration": plan.duration, "limits": plan.limits, "picks": plan.picks}
    signals, schemes = signals_of_unit(
        unit, plan.references, pair_trials, notes, reject=plan.reject, **options
    )
    plan = replace(plan, bands=with_peaks(signals, plan.bands, plan.baseline))
    for each in signals:
        check_feasible(plan, each.segments)
    return signals, [Pass(each, schemes, plan) for each in signals]


def _count(unit: list[Member], plan: Plan) -> list[int]:
    with collected_warnings():  # They come again with the estimates.
        return [len(each.segments) for each in _prepared(unit, plan, [])[0]]


def _of_unit(
    unit: list[Member], plan: Plan, size: int | None
) -> tuple[list[tuple[dict[str, Array], int]], Analysis, list[str]]:
    results = []
    notes = list[str]()
    with collected_warnings() as said:
        for member, signals, each in zip(
            unit, *_prepared(unit, plan, notes), strict=True
        ):
            with about(member.name):
                values, analysis = _best(signals, each, size)
            results.append((values, len(signals.segments)))
    return results, replace(analysis, notes=notes), said


def _of_one_person(conditions: Conditions, plan: Plan) -> Observed:
    notes: list[str] = []
    signals, passes = _prepared(conditions.units[0], plan, notes, conditions.paired)
    lengths = [len(each.segments) for each in signals]
    is_mean = plan.method.quantity.is_mean
    size = max(2 - is_mean, min(lengths) // _STRETCHES)
    if min(lengths) < 2 * size:
        raise ValueError(
            f"Each condition needs at least {2 * size} segments, and one has "
            f"{min(lengths)}. Use shorter segments, or lists of recordings."
        )
    observations = []
    means = []
    for own, each in zip(signals, passes, strict=True):
        count = len(own.segments) // size
        starts = size * np.linspace(
            0, count - 1, min(count, _MOST_STRETCHES)
        ).round().astype(int)
        values, analysis = _estimates(own, each, starts, size)
        observations.append(values)
        means.append(_best(own, each, None if is_mean else min(lengths))[0])
    return Observed(observations, means, analysis, lengths, notes)


def _best(
    signals: Signals, each: Pass, size: int | None
) -> tuple[dict[str, Array], Analysis]:
    """Average estimates from ``size`` segments each, which together cover all."""
    size = size or len(signals.segments)
    starts = (
        np.linspace(0, len(signals.segments) - size, -(-len(signals.segments) // size))
        .round()
        .astype(int)
    )
    values, analysis = _estimates(signals, each, starts, size)
    return {label: own.mean(axis=0) for label, own in values.items()}, analysis


def _estimates(
    signals: Signals, each: Pass, starts: Array, size: int
) -> tuple[dict[str, Array], Analysis]:
    results = []
    for start in starts:
        analysis = each.run(
            signals.only(signals.segments.chosen[start : start + size])
        )[0]
        results.append(
            {label: _values(view.estimate) for label, view in analysis.views.items()}
        )
    for view in analysis.views.values():  # Only its description is needed, and sent.
        view.estimate.by_freq = view.estimate.container = None
    return _stacked(results), analysis


def _values(estimate: Estimate) -> Array:
    if estimate.layout == "summary":
        return np.array(
            [v for each in estimate.numbers.values() for v in each.values()]
        )
    (values,) = estimate.by_band.values()
    return np.abs(values) if np.iscomplexobj(values) else values


def _stacked(results: list[dict[str, Array]]) -> dict[str, Array]:
    return {label: np.array([each[label] for each in results]) for label in results[0]}
