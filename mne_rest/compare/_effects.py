"""The difference in a measure under each reference: tests, effect sizes, numbers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import measures
from .._messages import format_names
from .._typing import Array
from ..analysis._estimates import Analysis
from ..analysis._graphs import GRAPH_MEASURES, graphs
from ..report._facts import Design
from ._numbers import Numbers, keyed
from ._observations import Observed
from ._statistics import ALPHA, effect_size, permutation_test


@dataclass(frozen=True)
class Effect:
    """A minus B, t and corrected p at each link or channel; and overall quantities."""

    difference: Array
    t: Array
    p: Array
    tested: Array  # each link once
    overall: dict[str, dict[str, float]]

    @property
    def sign(self) -> Array:
        """That of what is significant, else zero, or NaN where nothing is tested."""
        return np.where(np.isnan(self.p), np.nan, np.sign(self.t) * (self.p < ALPHA))


@dataclass(frozen=True)
class Effects:
    """Each reference's effect, and an analysis that describes them."""

    by_label: dict[str, Effect]
    analysis: Analysis
    lengths: list[int]  # of the conditions, in segments

    @cached_property
    def alike(self) -> list[str]:
        """The references that have the baseline's channels."""
        return [k for k, view in self.analysis.views.items() if view.kind != "bipolar"]

    @cached_property
    def agreement(self) -> tuple[Array, Array]:
        """Mark what is found under any reference, and under all that define it."""
        signs = np.array([self.by_label[label].sign for label in self.alike])
        total = np.abs(np.nansum(signs, axis=0))
        anywhere = (np.abs(signs) == 1).any(axis=0)
        return anywhere, anywhere & (total == np.isfinite(signs).sum(axis=0))


def effect_of(observed: Observed, label: str, design: Design) -> Effect:
    """Test one reference's observations."""
    analysis = observed.analysis
    (a, b) = (each[label] for each in observed.observations)
    mean_a, mean_b = (each[label] for each in observed.means)
    tested: Any = np.isfinite(a).all(axis=0) & np.isfinite(b).all(axis=0)
    mirror = 0
    if analysis.layout == "links":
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
        t[tested], p[tested] = permutation_test(a[:, tested], b[:, tested], design)
    if mirror:
        t = np.where(tested.T, mirror * t.T, t)
        p = np.where(tested.T, p.T, p)

    if analysis.layout == "summary":
        items = enumerate(analysis.base.estimate.items)
        families = [
            {name: (a[:, i], b[:, i], mean_a[i] - mean_b[i]) for i, name in items}
        ]
    else:
        *each, best_a, best_b = (
            np.abs(x[..., tested]).mean(axis=-1)
            if analysis.quantity.signed
            else x[..., tested].mean(axis=-1)
            for x in (a, b, mean_a, mean_b)
        )
        families = [{"mean_strength": (each[0], each[1], best_a - best_b)}]
    if analysis.layout == "links":
        families.append(_graph_measures(analysis, a, b))
    overall = {
        name: {
            "difference": difference,
            **effect_size(x, y, design.paired, len(family)),
        }
        for family in families
        for name, (x, y, difference) in family.items()
    }
    return Effect(mean_a - mean_b, t, p, tested, overall)


def _graph_measures(
    analysis: Analysis, a: Array, b: Array
) -> dict[str, tuple[Array, Array, float]]:
    thresholded = graphs(analysis, [*a, *b])[1]
    found = {}
    for name, measure in GRAPH_MEASURES.items():
        if name == "degree" and "value" not in analysis.threshold:
            continue  # The threshold fixes it.
        x, y = np.split(
            np.array([np.mean(measure(graph)) for graph in thresholded]), [len(a)]
        )
        found[name] = (x, y, x.mean() - y.mean())
    return found


def numbers_of(effects: Effects, by: str) -> tuple[Numbers, list[str]]:
    """Return the numbers of a table, and its keys."""
    layout = effects.analysis.layout
    detail = {"links": ["link"], "channels": ["channel"], "summary": []}[layout]
    if by not in (known := ["reference", "effect", *detail]):
        raise ValueError(f"by must be one of {format_names(known)}, not {by!r}.")
    if by == "effect":
        return _by_effect(effects), ["reference", "quantity"]
    if by == "reference":
        return _by_reference(effects), ["reference"]
    found: Numbers = {}
    for label, effect in effects.by_label.items():
        names = effects.analysis.views[label].ch_names
        sign = effect.sign
        for where in map(tuple, np.argwhere(effect.tested)):
            named = {
                "difference": effect.difference[where],
                "t": effect.t[where],
                "p": effect.p[where],
                "significant": abs(sign[where]),
            }
            if label in effects.alike:
                named["holds"] = effects.agreement[1][where]
            found |= keyed((label, *(names[i] for i in where)), named)
    return found, ["reference", "channel", *["other"] * (by == "link")]


def _by_effect(effects: Effects) -> Numbers:
    found: Numbers = {}
    for label, effect in effects.by_label.items():
        for name, named in effect.overall.items():
            every = [each.overall[name] for each in effects.by_label.values()]
            signs = {
                np.sign(each["effect_size"]) * (each["p"] < ALPHA) for each in every
            }
            flags = {"significant": named["p"] < ALPHA, "holds": signs in ({1}, {-1})}
            found |= keyed((label, name), named | flags)
    return found


def _by_reference(effects: Effects) -> Numbers:
    analysis = effects.analysis
    found: Numbers = {}
    base = effects.by_label[analysis.baseline]
    for label, effect in effects.by_label.items():
        named = dict(next(iter(effect.overall.values())))
        named["significant"] = np.abs(effect.sign[effect.tested]).sum()
        if label in effects.alike:
            named["holds"] = effects.agreement[1][effect.tested].sum()
        if label in effects.alike[1:]:
            both = effect.tested & base.tested
            own = effect.sign[both]
            theirs = base.sign[both]
            named["significance_changed"] = (np.abs(own) != np.abs(theirs)).sum()
            reversed_ = (effect.t[both] * base.t[both] < 0) & (
                (own != 0) | (theirs != 0)
            )
            named["polarity_changed"] = reversed_.sum()
            if analysis.is_comparable(analysis.views[label]):
                named["relative_error"] = measures.relative_error(
                    effect.difference, base.difference
                )
        found.update(keyed((label,), named))
    return found
