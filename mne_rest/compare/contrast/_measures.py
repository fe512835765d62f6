"""Test the difference in a measure under each reference, and tabulate it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ... import measures
from ..._messages import format_names
from ..._parallel import run_in_parallel
from ..._typing import Array
from ...analysis._graphs import GRAPH_MEASURES, make_graphs
from ...analysis._results import Analysis, Layout
from ...report._summaries import ContrastDesign
from .._metrics import TableValues, add_keys
from .._statistics import ALPHA, compute_effect_size, run_permutation_test
from .._tables import make_data_frame
from ._observations import Observations


@dataclass(frozen=True)
class MeasureEffect:
    """One reference's A minus B, t and corrected p, per link or channel and overall."""

    difference: Array
    t: Array
    p: Array
    tested: Array  # each link once
    overall: dict[str, dict[str, float]]

    @property
    def sign(self) -> Array:
        """The sign of each significant difference: else 0, or NaN if not tested."""
        signs = np.where(self.p < ALPHA, np.sign(self.t), 0)
        return np.where(np.isnan(self.p), np.nan, signs)


@dataclass(frozen=True)
class MeasureContrast:
    """Each reference's effect, and an analysis that describes the estimates."""

    by_label: dict[str, MeasureEffect]
    analysis: Analysis
    lengths: list[int]  # of the conditions, in segments

    @cached_property
    def electrode_labels(self) -> list[str]:
        """The labels of the references whose channels are electrodes."""
        return [
            k
            for k, result in self.analysis.results.items()
            if result.kind.keeps_electrodes
        ]

    @cached_property
    def agreement(self) -> tuple[Array, Array]:
        """Masks of what is significant under any reference, and alike under all."""
        signs = np.array([self.by_label[label].sign for label in self.electrode_labels])
        total = np.abs(np.nansum(signs, axis=0))
        anywhere = (np.abs(signs) == 1).any(axis=0)
        return anywhere, anywhere & (total == np.isfinite(signs).sum(axis=0))


def _test_reference(
    observed: Observations, label: str, design: ContrastDesign
) -> MeasureEffect:
    """Test the observations of two conditions under one reference."""
    analysis = observed.analysis
    (a, b) = (each[label] for each in observed.observations)
    mean_a, mean_b = (each[label] for each in observed.means)
    tested: Any = np.isfinite(a).all(axis=0) & np.isfinite(b).all(axis=0)
    mirror = 0
    if analysis.layout.has_links:
        mirror = next(
            (
                s
                for s in (1, -1)
                if np.allclose(a, s * a.swapaxes(1, 2), atol=0, equal_nan=True)
            ),
            0,
        )
        tested = np.tril(tested) if mirror else tested
    t, p = np.full((2, *tested.shape), np.nan)
    if tested.any():
        t[tested], p[tested] = run_permutation_test(a[:, tested], b[:, tested], design)
    if mirror:
        t = np.where(tested.T, mirror * t.T, t)
        p = np.where(tested.T, p.T, p)

    if analysis.layout.is_summary:
        items = enumerate(analysis.baseline_result.estimate.scalar_names)
        families = [
            {name: (a[:, i], b[:, i], mean_a[i] - mean_b[i]) for i, name in items}
        ]
    else:
        to_strength = np.abs if analysis.quantity.signed else np.asarray
        strengths = [
            to_strength(x[..., tested]).mean(axis=-1) for x in (a, b, mean_a, mean_b)
        ]
        *each, best_a, best_b = strengths
        families = [{"mean_strength": (each[0], each[1], best_a - best_b)}]
    if analysis.layout.has_links:
        families.append(_compute_graph_measures(analysis, a, b))
    overall = {
        name: {
            "difference": difference,
            **compute_effect_size(x, y, design.paired, len(family)),
        }
        for family in families
        for name, (x, y, difference) in family.items()
    }
    return MeasureEffect(mean_a - mean_b, t, p, tested, overall)


def _compute_graph_measures(
    analysis: Analysis, a: Array, b: Array
) -> dict[str, tuple[Array, Array, float]]:
    """Return each graph measure's observations in A and B, and their difference."""
    thresholded = make_graphs(analysis, [*a, *b])[1]
    found = {}
    for name, measure in GRAPH_MEASURES.items():
        if name == "degree" and "value" not in analysis.threshold:
            continue  # The threshold fixes it.
        x, y = np.split(
            np.array([np.mean(measure(graph)) for graph in thresholded]), [len(a)]
        )
        found[name] = (x, y, x.mean() - y.mean())
    return found


def tabulate_measure(effects: MeasureContrast, by: str) -> pd.DataFrame:
    """Return a contrast's table by "reference", "effect", "link" or "channel"."""
    layout = effects.analysis.layout
    detail = {Layout.LINKS: ["link"], Layout.CHANNELS: ["channel"]}.get(layout, [])
    if by not in (known := ["reference", "effect", *detail]):
        raise ValueError(f"by must be one of {format_names(known)}, not {by!r}.")
    if by == "effect":
        return make_data_frame(_collect_by_effect(effects), ["reference", "quantity"])
    if by == "reference":
        return make_data_frame(_collect_by_reference(effects), ["reference"])
    found: TableValues = {}
    for label, effect in effects.by_label.items():
        names = effects.analysis.results[label].ch_names
        sign = effect.sign
        for where in map(tuple, np.argwhere(effect.tested)):
            named = {
                "difference": effect.difference[where],
                "t": effect.t[where],
                "p": effect.p[where],
                "significant": abs(sign[where]),
            }
            if label in effects.electrode_labels:
                named["holds"] = effects.agreement[1][where]
            found |= add_keys((label, *(names[i] for i in where)), named)
    channels = ["channel", "other"] if by == "link" else ["channel"]
    return make_data_frame(found, ["reference", *channels])


def _collect_by_effect(effects: MeasureContrast) -> TableValues:
    """Return the tests of the overall quantities under each reference."""
    found: TableValues = {}
    for label, effect in effects.by_label.items():
        for name, named in effect.overall.items():
            every = [each.overall[name] for each in effects.by_label.values()]
            signs = {
                np.sign(each["effect_size"]) if each["p"] < ALPHA else 0
                for each in every
            }
            flags = {"significant": named["p"] < ALPHA, "holds": signs in ({1}, {-1})}
            found |= add_keys((label, name), named | flags)
    return found


def _collect_by_reference(effects: MeasureContrast) -> TableValues:
    """Return each reference's first effect, and its counts of significant tests."""
    analysis = effects.analysis
    found: TableValues = {}
    base = effects.by_label[analysis.baseline]
    for label, effect in effects.by_label.items():
        named = dict(next(iter(effect.overall.values())))
        named["significant"] = np.abs(effect.sign[effect.tested]).sum()
        if label in effects.electrode_labels:
            named["holds"] = effects.agreement[1][effect.tested].sum()
        if label in effects.electrode_labels[1:]:
            both = effect.tested & base.tested
            own = effect.sign[both]
            theirs = base.sign[both]
            named["significance_changed"] = (np.abs(own) != np.abs(theirs)).sum()
            reversed_ = (effect.t[both] * base.t[both] < 0) & (
                (own != 0) | (theirs != 0)
            )
            named["polarity_changed"] = reversed_.sum()
            if analysis.is_comparable(analysis.results[label]):
                named["relative_error"] = measures.relative_error(
                    effect.difference, base.difference
                )
        found.update(add_keys((label,), named))
    return found


def run_measure_tests(
    observed: Observations, design: ContrastDesign, n_jobs: int | None
) -> MeasureContrast:
    """Test the observations under every reference, with the same permutations."""
    labels = list(observed.analysis.results)
    jobs = [(observed, label, design) for label in labels]
    effects = run_in_parallel(_test_reference, jobs, n_jobs, "References")
    by_label = dict(zip(labels, effects, strict=True))
    return MeasureContrast(by_label, observed.analysis, observed.lengths)
