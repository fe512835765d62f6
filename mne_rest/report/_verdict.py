"""The verdict on one recording or a cohort. The manual states this rule."""

from typing import Any

import numpy as np

from ._facts import ComparisonFacts
from ._phrases import band_words, joined, under

MATTERS = 0.1  # a systematic difference, relative to the result
MOSTLY_NOISE = 0.7  # a sampling error that is half of the result's power
_FEW = "Too little data to say."


def yardsticks(table: Any, band: str, baseline: str) -> tuple[Any, float]:
    """Return the others' ``whole`` and ``systematic`` differences, and the noise."""
    numbers = table[table.band == band].pivot(
        index="reference", columns="measure", values="value"
    )
    whole = (
        "relative_error_of_mean"
        if "relative_error_of_mean" in numbers
        else "relative_error"
    )
    numbers = numbers.reindex(
        table.reference.unique(), columns=[whole, "systematic_error", "sampling_error"]
    )
    numbers.columns = ["whole", "systematic", "noise"]
    return numbers.drop(baseline).dropna(subset="whole"), numbers.noise[baseline]


def verdict(facts: ComparisonFacts) -> str:
    """Answer for the band in which the reference matters most, noise aside."""
    baseline = facts.setting.baseline
    bands = {b: yardsticks(facts.table, b, baseline) for b in facts.measured.bands}
    band = max(
        bands,
        key=lambda b: (
            bands[b][1] < MOSTLY_NOISE,
            np.nan_to_num(bands[b][0].systematic.max()),
        ),
    )
    others, noise = bands[band]
    what = f"{facts.measured.quantity.title} in {band_words(facts.measured, band)}"
    other = "the truth" if facts.setting.against_truth else f"that {under(baseline)}"
    if others.empty:
        return (
            "No other reference has the baseline's electrodes and unit, so none can be "
            "compared with it."
        )
    largest = f"by up to {others.whole.max():.0%} ({under(others.whole.idxmax())})"
    if noise >= MOSTLY_NOISE:
        return (
            f"{_FEW} Even {under(baseline)}, {what} is mostly noise here: its sampling "
            f"error is {noise:.0%} of its size."
        )
    lasting = others.systematic[others.systematic >= MATTERS].sort_values()
    if not lasting.empty:
        ends = [f"{lasting[k]:.0%} {under(k)}" for k in lasting.index[[0, -1]].unique()]
        ends[0] = ends[0].replace("%", "% of its size", 1)
        sizes = f"between {joined(ends)}" if len(lasting) > 2 else joined(ends)
        scale = "the group's" if facts.cohort else "this recording's"
        lasts = (
            "More recordings will not remove that"
            if facts.cohort
            else "That will not average out over a study"
        )
        return (
            f"Yes, it depends: {what} differs systematically from {other}, by "
            f"{sizes}. {lasts}, unlike {scale} sampling error of {noise:.0%}."
        )
    if others.whole.max() < MATTERS:
        return f"Hardly: {what} differs from {other} only {largest}."
    why = (
        "one segment cannot show whether that" if np.isnan(noise) else "little of that"
    )
    return (
        f"{_FEW} Here {what} differs from {other} {largest}, but {why} "
        "repeats in other data."
    )
