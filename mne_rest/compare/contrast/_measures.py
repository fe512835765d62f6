"""Hold the difference in a measure under each reference, and tabulate it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ... import measures
from ..._messages import format_names
from ..._typing import Array
from ...analysis._results import Analysis, Layout
from .._metrics import TableValues, add_keys
from .._statistics import ALPHA
from .._tables import make_data_frame
from ._outcome import get_outcome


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
    evoked: dict[int, float]  # a condition's evoked share of the power, if it is large
    block_size: int | None = None  # the segments that one subject's test keeps together

    @cached_property
    def outcomes(self) -> dict[str, str]:
        """The outcome of each overall quantity, with the main one first."""
        effects = list(self.by_label.values())
        return {
            name: get_outcome([each.overall[name] for each in effects])
            for name in effects[0].overall
        }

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
            flags = {
                "significant": named["p"] < ALPHA,
                "holds": effects.outcomes[name] == "holds",
            }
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
