"""Test one subject's two conditions, by permuting blocks of their segments.

A nonlinear estimate is made anew in each permutation, so no table of values could give
these tests. They become families directly.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._messages import format_count, mention_option
from ..._parallel import run_in_parallel
from ..._typing import Array
from ...report._phrases import format_under
from .._subjects import OpenStudy
from ..features._estimates import (
    PreparedRecording,
    compute_graph_measures,
    needs_equal_lengths,
)
from ..features._evoked import compute_evoked_share
from ..features._places import join_references
from ..features._reading import describe_channels, summarize_recording
from ..features._values import (
    Correction,
    Observations,
    Role,
    Values,
    Variable,
    convert_to_db,
)
from ..features._variables import Estimates, MethodFeature, make_variables
from ..stats._tests import Tests
from ._arrangement import Arrangement, arrange_conditions
from ._block_estimates import BlockEstimates, estimate_in_blocks, find_defined
from ._block_tests import BlockMaxTest, BlockTest, uses_permutation_p
from ._blocks import expand_places
from ._confounds import warn_if_skewed, warn_if_too_few
from ._family import make_family
from ._findings import Findings, GlobalTest
from ._pairing import check_counts
from ._testing import INTERACTION, InferenceSettings, describe_rows, name_tested

_MOST_GRAPHS = 200  # per reference
_MOST_GRAPH_WORK = 4e7  # graphs times nodes cubed
_FEWEST_GRAPH_PERMUTATIONS = 10
_MOST_OVERLAP = 1.2  # the rows' segments together, over the recording's


class _Draws(NamedTuple):
    """What one reference gives in one band.

    ``local`` has the fields of Tests on its first axis, and then the estimate's shape.
    The others are each condition's values in each draw, (2, n_draws, ...). Graph
    measures are NaN in the later draws, and many places are not kept.
    """

    local: Array
    influence: Array
    mean: Array
    graphs: Array
    places: Array | None


def compare_subject(
    study: OpenStudy,
    recordings: list[PreparedRecording],
    paired: bool,
    settings: InferenceSettings,
) -> tuple[Values, Arrangement, Findings]:
    """Estimate and test the difference between one subject's two conditions."""
    config = recordings[0].config
    least = 4 if needs_equal_lengths(config.method.quantity) else 2
    if (shorter := min(map(len, recordings))) < least:
        raise ValueError(
            f"Each condition needs at least {least} segments, and one has {shorter}. "
            "Use shorter segments"
            f"{mention_option('duration')}, or lists of recordings."
        )
    runs = [_run_bands(recordings, paired, settings)]
    if config.method.quantity.layout.has_links:
        runs.append(
            _run_bands([x.for_band_power() for x in recordings], paired, settings)
        )
    estimates, draws = runs[0]
    values = _make_values(study, recordings, *(each[0] for each in runs))
    design = estimates[0].permuted.permutations.design
    arrangement = arrange_conditions(
        values, design, (study.conditions[0], study.conditions[1])
    )
    families = {}
    for role, variable in values.variables.items():
        own, own_draws = runs[-1 if role is Role.POWER else 0]
        lengths = [len(each) for each in recordings]
        numbers = _test_variable(values, role, own[0], own_draws, lengths)
        method = _describe_test(
            variable, role, arrangement, own[0], role is values.primary
        )
        families[role] = make_family(variable, numbers, method)
    local = values.variables[Role.LOCAL]
    warn_if_too_few(design, f"{local.noun}s", len(estimates))
    warn_if_skewed(arrangement, *(each[0].influence for each in draws))
    return values, arrangement, Findings(values.primary, families, GlobalTest())


def _run_bands(
    recordings: list[PreparedRecording], paired: bool, settings: InferenceSettings
) -> tuple[list[BlockEstimates], list[list[_Draws]]]:
    """Return each band's estimates, and its draws under each reference."""
    config = recordings[0].config
    every, draws = [], []
    for name, band in config.bands.items():
        own = [
            replace(x, config=replace(config, bands={name: band})) for x in recordings
        ]
        found = estimate_in_blocks(own, paired, settings.n_permutations, settings.seed)
        check_counts(list(found.permuted.permutations.design.counts), paired)
        jobs = [(found, label, len(config.bands)) for label in found.rows]
        draws.append(
            run_in_parallel(_draw_reference, jobs, settings.n_jobs, "References")
        )
        every.append(found)
    return every, draws


def _draw_reference(estimates: BlockEstimates, label: str, n_bands: int) -> _Draws:
    """Go through one reference's permuted estimates, a few links at a time."""
    analysis = estimates.analysis
    permutations = estimates.permuted.permutations
    places = find_defined(estimates.rows[label])
    n_draws, n_estimates, _ = permutations.members.shape
    keeps_all = not analysis.has_graphs or places.mask.shape == (2, 2)
    n_kept = n_draws if keeps_all else _count_graph_permutations(estimates)
    test = BlockMaxTest(permutations)
    strength = np.zeros((n_draws, n_estimates, 1))
    kept = [np.empty((n_kept, n_estimates, 0))]
    for values in estimates.permuted.iter_chunks(label, places.mask):
        if not values.size:  # Every chosen link may end at the reference electrode.
            continue
        test.add(values)
        strength += analysis.quantity.compute_strength(values).sum(
            axis=2, keepdims=True
        )
        kept.append(values[:n_kept].copy())
    some = expand_places(places, np.concatenate(kept, axis=2))
    measures = compute_graph_measures(analysis, some)
    graphs = np.full((n_draws, n_estimates, len(measures)), np.nan)
    for i, each in enumerate(measures.values()):
        graphs[:n_kept, :, i] = each
    tests, influence = test.finish(n_bands)
    local = expand_places(places, np.array(np.broadcast_arrays(*tests)))

    def average(values: Array) -> Array:
        """Return each condition's mean of its estimates, on a new first axis."""
        return np.array(permutations.average_by_condition(values))

    mean = average(strength / (places.mask.sum() or np.nan))
    return _Draws(
        local, influence, mean, average(graphs), average(some) if keeps_all else None
    )


def _count_graph_permutations(estimates: BlockEstimates) -> int:
    """Return the number of draws for which graphs are made, as they are slow."""
    n_draws, n_estimates, _ = estimates.permuted.permutations.members.shape
    n_graphs = min(
        _MOST_GRAPHS, _MOST_GRAPH_WORK / len(estimates.analysis.ch_names) ** 3
    )
    return min(n_draws, max(_FEWEST_GRAPH_PERMUTATIONS, int(n_graphs / n_estimates)))


def _make_values(
    study: OpenStudy,
    recordings: list[PreparedRecording],
    by_band: list[BlockEstimates],
    of_power: Sequence[BlockEstimates] = (),
) -> Values:
    """Return the blocks or stretches as the observations of a table."""
    first = recordings[0]
    channels = describe_channels(study, first.signals, first.schemes, first.config)
    analysis = replace(
        by_band[0].analysis, bands=first.config.bands, ch_names=channels.main
    )

    def stack(bands: Sequence[BlockEstimates]) -> dict[str, Array]:
        """Return each reference's rows, with the bands on the second axis."""
        return {
            k: np.stack([x.rows[k] for x in bands], 1) for k in channels.names if bands
        }

    rows = stack(by_band)
    graphs = {k: compute_graph_measures(analysis, x) for k, x in rows.items()}
    estimates = Estimates(
        rows,
        {k: analysis.quantity.compute_strength(x) for k, x in rows.items()},
        {k: np.stack([*x.values()], axis=-1) for k, x in graphs.items() if x},
        list(graphs[analysis.baseline]),
        stack(of_power),
    )
    variables, primary = make_variables(analysis, channels, estimates)
    subject = study.subjects[0]
    summaries = [
        summarize_recording(subject, recording, each.signals, each.schemes)._replace(
            evoked_share=compute_evoked_share(each.signals, analysis)
        )
        for recording, each in zip(subject.recordings, recordings, strict=True)
    ]
    observations = _list_rows(by_band[0], study.conditions)
    if of_power:  # Its rows are blocks, where those of the links may be stretches.
        power = variables[Role.POWER]
        variables[Role.POWER] = replace(
            power, observations=_list_rows(of_power[0], study.conditions)
        )
    return Values(
        MethodFeature.from_analysis(analysis, is_group=False),
        variables,
        primary,
        channels,
        summaries,
        observations,
    )


def _list_rows(estimates: BlockEstimates, conditions: list[str]) -> Observations:
    """Name the blocks or stretches of two conditions."""
    counts = [len(each) for each in estimates.sizes]
    return Observations(
        estimates.row_name,
        [f"{estimates.row_name} {i}" for count in counts for i in range(1, count + 1)],
        np.repeat(conditions, counts).tolist(),
        np.concatenate(estimates.sizes),
    )


def _test_variable(
    values: Values,
    role: Role,
    estimates: BlockEstimates,
    by_band: list[list[_Draws]],
    lengths: list[int],
) -> dict[str, Array]:
    """Return a variable's numbers, each of shape (n_references, n_bands, n_places)."""
    variable = values.variables[role]
    test = BlockTest(estimates.permuted.permutations, lengths, len(by_band))
    bands = [_test_band(values, role, test, each) for each in by_band]
    numbers = {name: np.stack([each[name] for each in bands], 1) for name in bands[0]}
    rows = np.split(variable.values.values.swapaxes(0, 1), [len(estimates.sizes[0])])
    numbers |= describe_rows(rows, estimates.sizes)
    for side, sizes, length in zip("ab", estimates.sizes, lengths, strict=True):
        if sum(sizes) > _MOST_OVERLAP * length:  # The rows would hardly scatter.
            numbers[f"sd_{side}"] = numbers[f"sd_{side}"] * np.nan
    return numbers


def _test_band(
    values: Values, role: Role, test: BlockTest, draws: list[_Draws]
) -> dict[str, Array]:
    """Return a variable's numbers in one band, each (n_references, n_places)."""
    variable = values.variables[role]
    local = values.variables[Role.LOCAL]
    assert local.places is not None
    is_summary = local.noun == "measure"

    def gather(arrays: list, n_before: int) -> Array:
        """Join the references' arrays of channels or matrices, over the places."""
        assert local.places is not None
        axes = range(n_before, n_before + local.places.mask.ndim)
        names = values.channels.names
        if is_summary:
            names = dict.fromkeys(names, local.places.channels)
        joined = join_references(dict(zip(names, arrays, strict=True)), names, axes)
        return joined[..., local.places.mask]

    n_places = variable.values.sizes["place"]
    numbers = {}
    if role is Role.LOCAL:
        found = gather([each.local for each in draws], 1).swapaxes(0, 1)
        numbers = dict(zip(Tests._fields, found, strict=True))
        if n_places > 1 and role is not values.primary:
            return numbers
    if role is Role.LOCAL or is_summary:
        permuted = gather([each.places for each in draws], 2)
        permuted = (
            permuted[..., :n_places]
            if role is Role.OVERALL
            else permuted[..., -n_places:]
        )
    else:
        permuted = np.array(
            [x.graphs if role is Role.FURTHER else x.mean for x in draws]
        )
    n_tests = variable.n_tests or n_places
    if role is not Role.LOCAL or n_places == 1:
        numbers = test.run(permuted, n_tests)
    if role is Role.LOCAL and role is not values.primary:
        return numbers
    return numbers | _test_interactions(variable, permuted, test, n_tests)


def _test_interactions(
    variable: Variable, permuted: Array, test: BlockTest, n_tests: int
) -> dict[str, Array]:
    """Test each reference's draws minus the baseline's, in decibels for power."""
    numbers = {}
    if variable.is_power:
        permuted = convert_to_db(permuted)
        numbers["difference_db"] = permuted[:, 0, 0] - permuted[:, 1, 0]
    tests = test.run(permuted - permuted[0], n_tests * max(1, len(permuted) - 1))
    # Such a difference is rounding, however consistent it is.
    size = np.fmax.reduce(np.abs(permuted[0]), axis=(0, 1))
    is_same = np.abs(tests["estimate"]) <= 1e-7 * size
    for name, field in INTERACTION.items():
        numbers[name] = np.where(is_same, float(field == "p"), tests[field])
        numbers[name][0] = np.nan
    return numbers


def _describe_test(
    variable: Variable,
    role: Role,
    arrangement: Arrangement,
    estimates: BlockEstimates,
    has_interaction: bool,
) -> str:
    """Return the methods' sentences on one variable's test."""
    design = estimates.permuted.permutations.design
    blocks = format_count(estimates.block_size, "consecutive segment")
    draws = design.describe_draws()
    n_graphs = _count_graph_permutations(estimates)
    if variable.title == "graph measures" and n_graphs < design.n_draws:
        draws = f"the first {n_graphs} of {draws}"
    text = (
        f"{name_tested(variable, arrangement, False)} by {draws} of blocks of {blocks}"
    )
    n_tests = variable.n_tests or 1
    if (
        variable.correction is not Correction.BONFERRONI
        and variable.values.sizes["place"] > 1
    ):
        text += f", with correction over the {variable.noun}s by the maximum statistic"
    elif not uses_permutation_p(design, n_tests):
        text += ", with p values from a t distribution that was fitted to them"
        text += f" and Bonferroni correction for {n_tests} measures" * (n_tests > 1)
    if has_interaction and len(variable.units) > 1:
        text += (
            ". The interaction with the reference was tested likewise, on the values "
            f"{'in decibels ' * variable.is_power}under each reference minus those "
            f"{format_under(next(iter(variable.units)))}, with Bonferroni correction"
        )
    if role is Role.LOCAL and not design.paired:
        text += (
            ". To allow for unequal variances, each of these tests was repeated with "
            "Welch's t on the blocks' linear contributions to the difference, and the "
            "larger p value was taken"
        )
    return f"{text}."
