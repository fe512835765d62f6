"""Write the verdict on one recording or a cohort, by the rule in the manual."""

import numpy as np
import pandas as pd

from .._summaries import ComparisonSummary
from ._phrases import format_band, format_under, join_words

MIN_SYSTEMATIC = 0.1  # a systematic difference, relative to the result
MAX_SAMPLING_ERROR = 0.7  # a sampling error that is half of the result's power
_FEW = "Too little data to say."


def get_errors(
    table: pd.DataFrame, band: str, baseline: str
) -> tuple[pd.DataFrame, float]:
    """Return each reference's distance from the baseline, and the sampling error.

    The distances are a table with the columns ``whole`` and ``systematic``.
    """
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


def write_verdict(summary: ComparisonSummary) -> str:
    """Return the verdict for the band in which the reference matters most."""
    baseline = summary.run.baseline
    bands = {
        b: get_errors(summary.table, b, baseline) for b in summary.estimation.bands
    }
    band = max(
        bands,
        key=lambda b: (
            bands[b][1] < MAX_SAMPLING_ERROR,
            np.nan_to_num(bands[b][0].systematic.max()),
        ),
    )
    others, noise = bands[band]
    estimation = summary.estimation
    what = f"{estimation.quantity.title} in {format_band(estimation, band)}"
    other = (
        "the truth" if summary.run.against_truth else f"that {format_under(baseline)}"
    )
    if others.empty:
        return (
            "No other reference has the baseline's electrodes and unit, so none can be "
            "compared with it."
        )
    largest = (
        f"by up to {others.whole.max():.0%} ({format_under(others.whole.idxmax())})"
    )
    if noise >= MAX_SAMPLING_ERROR:
        return (
            f"{_FEW} Even {format_under(baseline)}, {what} is mostly noise here: its "
            f"sampling error is {noise:.0%} of its size."
        )
    systematic_errors = others.systematic[
        others.systematic >= MIN_SYSTEMATIC
    ].sort_values()
    if not systematic_errors.empty:
        ends = [
            f"{systematic_errors[k]:.0%} {format_under(k)}"
            for k in systematic_errors.index[[0, -1]].unique()
        ]
        ends[0] = ends[0].replace("%", "% of its size", 1)
        sizes = (
            f"between {join_words(ends)}"
            if len(systematic_errors) > 2
            else join_words(ends)
        )
        scale = "the group's" if summary.cohort else "this recording's"
        lasts = (
            "More recordings will not remove that"
            if summary.cohort
            else "That will not average out over a study"
        )
        return (
            f"Yes, it depends: {what} differs systematically from {other}, by "
            f"{sizes}. {lasts}, unlike {scale} sampling error of {noise:.0%}."
        )
    if others.whole.max() < MIN_SYSTEMATIC:
        return f"Hardly: {what} differs from {other} only {largest}."
    why = (
        "one segment cannot show whether that" if np.isnan(noise) else "little of that"
    )
    return (
        f"{_FEW} Here {what} differs from {other} {largest}, but {why} "
        "repeats in other data."
    )
