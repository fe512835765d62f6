"""Test each variable of a study under a design, and under each reference."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._checks import is_number
from ..._messages import warn
from ..._parallel import run_in_parallel
from ..._typing import Array
from ...report._phrases import format_under
from ..features._values import Correction, Role, Values, Variable, convert_to_db
from ..stats._design import Design
from ..stats._draws import ALPHA, check_permutations
from ..stats._tests import (
    Inference,
    MaxT,
    PlannedTest,
    Tests,
    TTest,
    compute_effect_size,
    find_varying,
    run_global_test,
)
from ._arrangement import Arrangement
from ._cluster_findings import ClusterFindings
from ._confounds import warn_if_skewed, warn_if_too_few
from ._family import DECIBELS, Family, make_family
from ._findings import Findings, GlobalTest
from ._neighbours import make_cluster_test

INTERACTION = {
    "interaction": "estimate",
    "interaction_low": "low",
    "interaction_high": "high",
    "interaction_t": "t",
    "interaction_p": "p",
}
_ROUNDING = 1e-7  # of the values' size, however consistent such a difference is


@dataclass(frozen=True)
class InferenceSettings:
    """The user's options that concern testing, which are checked on creation."""

    n_permutations: int = 1000
    seed: int = 0
    n_jobs: int | None = None
    correction: str = "max_t"
    cluster_threshold: float | None = None
    adjacency: Any = None

    def __post_init__(self) -> None:
        check_permutations(self.n_permutations, self.seed)
        if self.correction not in ("max_t", "cluster"):
            raise ValueError(
                f"correction must be 'max_t' or 'cluster', not {self.correction!r}."
            )
        threshold = self.cluster_threshold
        if not self.has_clusters and not (threshold is self.adjacency is None):
            raise ValueError(
                "cluster_threshold and adjacency go with correction='cluster'."
            )
        if threshold is not None and not (is_number(threshold) and threshold > 0):
            raise ValueError(
                "cluster_threshold must be a positive value of t, such as 3, not "
                f"{threshold!r}."
            )
        if threshold is not None and threshold < 1:
            warn(
                f"cluster_threshold is a value of t and not of p, so {threshold:g} "
                "lets much noise into the clusters. The default is about 2."
            )

    @property
    def has_clusters(self) -> bool:
        """Whether the single values are tested as clusters."""
        return self.correction == "cluster"

    @property
    def draws(self) -> tuple[int, int]:
        """The number of permutations and their seed, as a design takes them."""
        return self.n_permutations, self.seed


def run_tests(
    values: Values, arrangement: Arrangement, settings: InferenceSettings
) -> Findings:
    """Test every variable, and the interaction of those that an outcome rests on."""
    design, variables = arrangement.design, values.variables
    inferences = {k: _choose_inference(x, design) for k, x in variables.items()}
    primary = values.primary
    many = Role.SAMPLES if Role.SAMPLES in variables else Role.LOCAL
    if settings.has_clusters:
        primary = many
        inferences[many] = make_cluster_test(
            variables[many],
            values.channels,
            settings.cluster_threshold,
            settings.adjacency,
        )
    elif primary is Role.LOCAL:
        many = primary
    families = {
        k: _test_variable(x, arrangement, inferences[k], k is primary, settings.n_jobs)
        for k, x in variables.items()
    }
    permutes = inferences[many].permutes(design, variables[many].values[0, 0, 0].size)
    things = "samples" if many is Role.SAMPLES else f"{variables[many].noun}s"
    warn_if_too_few(design, things if permutes else "", len(values.feature.bands))
    checked = [variables[role] for role in dict.fromkeys([many, primary, Role.LOCAL])]
    warn_if_skewed(arrangement, *(take_tested(x, arrangement)[0] for x in checked))
    found = (primary, families, _test_fields(values, arrangement))
    if settings.has_clusters:
        return ClusterFindings(*found, values.channels)
    return Findings(*found)


def _choose_inference(variable: Variable, design: Design) -> Inference:
    """Return the test that a variable's values get in each band."""
    n_bands = variable.values.sizes["band"]
    if variable.correction is Correction.BONFERRONI:
        return TTest(n_bands, variable.n_tests)
    kind = PlannedTest if variable.correction is Correction.PLANNED else MaxT
    return kind(n_bands, variable.shrink and design.has_unit)


def take_tested(variable: Variable, arrangement: Arrangement) -> Array:
    """Return the rows that are tested, with power in decibels."""
    values = (variable.values if variable.tested is None else variable.tested).values
    return arrangement.take(convert_to_db(values) if variable.is_power else values)


def _test_variable(
    variable: Variable,
    arrangement: Arrangement,
    inference: Inference,
    is_primary: bool,
    n_jobs: int | None,
) -> Family:
    """Return the family of one variable's tests."""
    design = arrangement.design
    tested = take_tested(variable, arrangement)
    jobs = [(each, design, inference, variable.rounding) for each in tested]
    if variable.places is None:  # These take less time than it does to start a job.
        outputs = [_test_reference(*job) for job in jobs]
    else:
        outputs = run_in_parallel(_test_reference, jobs, n_jobs, "References")
    numbers = {name: np.array([each[name] for each in outputs]) for name in outputs[0]}
    if variable.is_power or variable.tested is not None:
        plain = arrangement.take(variable.values.values).swapaxes(0, 1)
        described = describe_rows(design.split(plain))
        numbers |= {f"plain_{name}": x for name, x in described.items()}
    n_values = tested[0, 0, 0].size
    things = "samples" if tested.ndim > 4 else f"{variable.noun}s"
    method = inference.describe(design, n_values, things)
    method = f"{name_tested(variable, arrangement, variable.is_power)} {method}."
    if variable.tested is not None:
        method += " These tests took one estimate from each recording."
    if is_primary or variable.places is None:
        interactions, how = _test_interactions(
            variable, tested, numbers["p"], design, inference
        )
        numbers |= interactions
        method += how if is_primary or not how else " So was the interaction."
    units = {
        label: (DECIBELS if variable.is_power else unit)
        for label, unit in variable.units.items()
    }
    return make_family(variable, numbers, method, arrangement.convert_units(units))


def name_tested(variable: Variable, arrangement: Arrangement, in_db: bool) -> str:
    """Begin the methods' sentence on a variable, up to the words on its test."""
    what = arrangement.subject.format(variable.title)
    axes = [str(dim) for dim in variable.values.dims[4:]]
    verb = "was"
    if variable.noun == "measure":
        names = ", ".join(variable.values.place.values)
        what = f"the {what.removeprefix('the ')} ({names})"
        verb = "were" if arrangement.subject.startswith("{}") else verb
    elif variable.values.sizes["place"] > 1 or axes:
        preposition = "in" if variable.noun == "region" and not axes else "at"
        what += f" {preposition} each {' and '.join([variable.noun, *axes])}"
    return f"{what[0].upper()}{what[1:]} {verb} tested{' in decibels' * in_db}"


def describe_rows(groups: list[Array], weights: Any = (None, None)) -> dict[str, Array]:
    """Return each condition's mean and standard deviation, and their difference."""
    numbers: dict[str, Array] = {}
    if len(groups) < 2:
        return numbers
    for side, rows, own in zip("ab", groups, weights, strict=True):
        numbers[f"mean_{side}"] = np.average(rows, axis=0, weights=own)
        numbers[f"sd_{side}"] = (
            rows.std(axis=0, ddof=1) if len(rows) > 1 else rows[0] * np.nan
        )
    return numbers | {"estimate": numbers["mean_a"] - numbers["mean_b"]}


def _test_reference(
    tested: Array, design: Design, inference: Inference, rounding: float
) -> dict[str, Array]:
    """Test one reference's rows, of shape (n_rows, n_bands, n_places, ...).

    A place that never varies by more than ``rounding`` is left untested.
    """
    varies = find_varying(tested, design, rounding)
    varies = np.asarray(varies.any(tuple(range(2, varies.ndim)), keepdims=True))
    by_band = [
        inference.run(tested[:, i], design, each) for i, each in enumerate(varies)
    ]
    numbers = dict(zip(Tests._fields, np.stack(by_band, axis=1), strict=True))
    if np.isnan(numbers["cluster"]).all():
        del numbers["cluster"]
    if tested.ndim > 3:  # Samples are too many to describe each.
        return {name: x for name, x in numbers.items() if "effect_size" not in name}
    if not isinstance(inference, TTest):
        sizes = compute_effect_size(tested, design, numbers["estimate"])
        numbers["effect_size"] = np.where(varies, sizes, np.nan)
    return describe_rows(design.split(tested)) | numbers


def _test_interactions(
    variable: Variable, tested: Array, p: Array, design: Design, inference: Inference
) -> tuple[dict[str, Array], str]:
    """Test whether the effect differs between each reference and the baseline.

    All places and references of a band are corrected for together. Also return the
    methods' sentence on that.
    """
    labels = list(variable.units)
    others = [
        i
        for i, label in enumerate(labels)
        if i
        and label in variable.comparable
        and np.isfinite(p[[0, i]]).reshape(2, -1).any(1).all()
    ]
    numbers = {name: np.full(p.shape, np.nan) for name in INTERACTION}
    if not others:
        return numbers, ""
    if isinstance(inference, TTest):
        inference = TTest(
            inference.n_bands, (inference.n_tests or 1) * (len(labels) - 1)
        )
    for band in range(tested.shape[2]):
        base = design.standardize(tested[0, :, band])
        limit = variable.rounding or _ROUNDING * np.abs(base).max(axis=0)
        limit = design.scale_rounding(limit)
        changes = [
            _subtract_baseline(design.standardize(tested[i, :, band]), base, limit)
            for i in others
        ]
        together = inference.repeat([each.shape[1] for each in changes])
        tests = together.run(np.concatenate(changes, axis=1), design.for_interaction())
        # A reference that equals the baseline changes nothing.
        is_same = np.concatenate([(each == 0).all(axis=0) for each in changes])
        sizes = np.concatenate([np.broadcast_to(limit, x.shape[1:]) for x in changes])
        is_same |= np.abs(tests.estimate) <= sizes
        edges = np.cumsum([each.shape[1] for each in changes])[:-1]
        for name, field in INTERACTION.items():
            found = np.where(is_same, float(field == "p"), getattr(tests, field))
            for i, own in zip(others, np.split(found, edges), strict=True):
                numbers[name][i, band] = np.where(
                    np.isnan(base[0] - tested[i, 0, band]), np.nan, own
                )
    n_values = sum(each[0].size for each in changes)
    return numbers, (
        " The interaction with the reference was tested on "
        f"{design.interaction_values} under each reference minus those "
        f"{format_under(labels[0])}, {inference.describe_briefly(design, n_values)}."
    )


def _subtract_baseline(values: Array, base: Array, rounding: Any) -> Array:
    """Return a reference's rows minus the baseline's, at one place if all are alike."""
    change = values - base
    change[np.abs(change) <= rounding] = 0
    is_defined = np.isfinite(change[0]).reshape(change.shape[1], -1).all(axis=1)
    # Most references differ by one signal, which is the same at every electrode.
    if np.ndim(rounding) == 0 and is_defined.any():
        defined = change if is_defined.all() else change[:, is_defined]
        if np.ptp(defined, axis=1).max() <= rounding:
            return defined[:, :1].copy()
    return change


def _test_fields(values: Values, arrangement: Arrangement) -> GlobalTest:
    """Test the whole field, if the values have one that needs no reference."""
    if values.waves is None:
        return GlobalTest()
    design = arrangement.design
    fields = arrangement.take(values.waves.fields[None])[0]
    if not find_varying(fields, design, values.variables[Role.SAMPLES].rounding).any():
        return GlobalTest()
    p = run_global_test(fields, design)
    method = (
        "Whether there is an effect at all was tested on its squared global field "
        f"power over all {fields.shape[1]} good electrodes, averaged over the window "
        f"(Koenig 2011){design.norm_scaling}, by {design.describe_draws()}."
    )
    return GlobalTest(p, p < ALPHA, method)
