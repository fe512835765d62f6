"""Write a contrast's numbers, with one precision for the text and the tables."""

import numpy as np
import pandas as pd

from ..._messages import spell_label
from ...report._content import Table
from ...report._phrases import format_in_band
from ...report._precision import MISSING, Precision
from ._contrast import Contrast


def choose_precision(contrast: Contrast) -> Precision:
    """Return the precision of the findings' estimates, in the baseline's unit."""
    rows = contrast.findings.rows
    return Precision.from_values(
        rows[rows.unit == rows.unit.iloc[0]][["estimate", "low", "high"]]
    )


def format_p(p: float) -> str:
    """Return a p value with three decimals."""
    if np.isnan(p):
        return MISSING
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def state_p(p: float) -> str:
    """Return a p value within a sentence, as in "p = 0.012" and "p < 0.001"."""
    text = format_p(p)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def format_df(df: float, every: pd.Series) -> str:
    """Return degrees of freedom, with a decimal unless all of their kind are whole."""
    is_whole = np.allclose(every.dropna(), every.dropna().round())
    return Precision(0 if is_whole else 1).format(df, "")


def format_axes(row: pd.Series, axes: list[str]) -> list[str]:
    """Return the frequency and time of a row that has them, with their units."""
    return [f"{row[axis]:.3g} {'s' if axis == 'time' else 'Hz'}" for axis in axes]


def describe_data(contrast: Contrast) -> str:
    """Name the measure, the conditions and the data in one line."""
    values, arrangement = contrast.values, contrast.arrangement
    feature, channels = values.feature, values.channels
    noun = "region" if channels.regions else "electrode"
    count = len(channels.main)
    if channels.has_chosen_links:
        count, noun = len(contrast.findings.primary.place_names), "link"
    parts = [
        f"{feature.title}{format_in_band(feature)}",
        arrangement.label,
        arrangement.amount,
        f"{count} {noun}{'s' * (count > 1)}",
        feature.window,
    ]
    return ", ".join(filter(None, parts))


def name_states(contrast: Contrast, rows: pd.DataFrame) -> list[str]:
    """Return each row's result in a word or two."""
    words = {sign: contrast.arrangement.name_sign(sign) for sign in (1, -1)}
    words[0] = "not significant"
    return [words.get(state, "not tested") for state in rows.state]


def tabulate_findings(contrast: Contrast) -> Table:
    """Return the findings as a paper prints them, with the units in the headers."""
    findings, arrangement = contrast.findings, contrast.arrangement
    family, rows = findings.primary, findings.rows
    has_one_unit = rows.unit.nunique() == 1
    unit = f" ({rows.unit.iloc[0]})" if has_one_unit and rows.unit.iloc[0] else ""
    keys = {"Reference": rows.reference.map(spell_label)}
    if contrast.has_bands:
        keys["Band"] = rows.band
    if family.noun:
        keys[family.noun.capitalize()] = rows.place
    for axis in family.axes:
        keys[f"{axis.capitalize()} ({'s' if axis == 'time' else 'Hz'})"] = rows[
            axis
        ].map("{:.3g}".format)
    if not has_one_unit:
        keys["Unit"] = rows.unit
    precision = choose_precision(contrast)
    name = arrangement.estimate_name
    main = {
        (name.capitalize() if len(name) > 1 else name) + unit: rows.estimate.map(
            precision.format
        ),
        f"95% interval{unit}": list(
            map(precision.format_interval, rows.low, rows.high)
        ),
        "t": rows.t.map(Precision(2).format),
        "df": [format_df(each, rows.df) for each in rows.df],
        "p": rows.p.map(format_p),
        "Result": name_states(contrast, rows),
        "Interaction p": rows.interaction_p.map(format_p),
    }
    of_means = Precision.from_values(rows[["mean_a", "mean_b", "sd_a", "sd_b"]])
    others = {
        f"{title}, {condition}{unit}": [
            of_means.format(x, "") for x in rows[f"{key}_{side}"]
        ]
        for condition, side in zip(arrangement.names, "ab", strict=True)
        for title, key in (("Mean", "mean"), ("SD", "sd"))
    }
    others["Cohen's d"] = rows.effect_size.map(Precision(2).format)
    cells = pd.DataFrame(keys | main | others)
    cells = cells.loc[:, (cells != MISSING).any() | (cells.columns == "p")]
    return Table(describe_data(contrast), cells, [*keys, *main], len(keys))
