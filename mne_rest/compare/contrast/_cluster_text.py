"""Describe clusters roughly, since their test shows neither a place nor an onset."""

import numpy as np
import pandas as pd

from ..._messages import spell_label
from ...report._content import Table
from ...report._phrases import format_in_band, format_under, join_words
from ...report._precision import MISSING, Precision
from ._cluster_findings import get_lead
from ._contrast import Contrast
from ._findings import Finding
from ._numbers import describe_data, format_p, name_states, state_p

_MOST_OTHERS = 4
CAVEAT = (
    "A cluster shows that there is an effect, but not exactly where it lies or when it "
    "begins."
)


def _format_span(row: pd.Series, axis: str) -> str:
    """Return the first and last value of a cluster along an axis."""
    low, high = (row[axis[0] + end] for end in ("min", "max"))
    if np.isnan(low):
        return MISSING
    digits = ".2f" if axis == "time" else ".3g"
    return " to ".join(dict.fromkeys(f"{x:{digits}}" for x in (low, high)))


def _get_unit(axis: str) -> str:
    """Return the unit of an axis."""
    return "s" if axis == "time" else "Hz"


def name_cluster(contrast: Contrast, finding: Finding) -> str:
    """Name what a set of clusters is about, as the subject of a sentence."""
    what = contrast.arrangement.subject.format(contrast.findings.primary.title)
    bands = () if finding.outcome == "none" else (finding.band,)
    where = "any cluster" if finding.outcome == "none" else "a cluster"
    return f"in {where}, {what}{format_in_band(contrast.values.feature, *bands)}"


def describe_cluster(contrast: Contrast, finding: Finding) -> str:
    """Give the rough extent and the test of a finding's first cluster."""
    row = get_lead(finding.rows)
    if not row.cluster:
        return ""
    axes = contrast.findings.primary.axes
    spans = [f"{_format_span(row, axis)} {_get_unit(axis)}" for axis in axes]
    extent = row.place + (f", at roughly {join_words(spans)}" if spans else "")
    which = "largest cluster" if finding.outcome == "none" else "cluster"
    return (
        f"The {which} {format_under(row.reference)} covers {extent} (mass "
        f"{row.mass:+.0f}, {state_p(row.p)})."
    )


def describe_others(contrast: Contrast) -> list[str]:
    """Say what further clusters show, under which references and in which bands."""
    rows = contrast.findings.rows
    found = rows[abs(rows.state) == 1].drop_duplicates(["reference", "band", "cluster"])
    sentences = []
    for (band, sign), own in found[found.finding > 0].groupby(
        ["band", "state"], sort=False
    ):
        where = f" in {band}" * contrast.has_bands
        how = contrast.arrangement.describe_sign(sign, is_first=False)
        under = format_under(*own.reference.unique())
        sentences.append(f"In another cluster{where}, it is {how} {under}.")
    if len(sentences) > _MOST_OTHERS:
        sentences[_MOST_OTHERS:] = ["The table of findings has the others."]
    return sentences


def tabulate_clusters(contrast: Contrast) -> Table:
    """Return the significant clusters and their counterparts, as a paper would."""
    family, rows = contrast.findings.primary, contrast.findings.rows
    keys = {"Reference": rows.reference.map(spell_label)}
    if contrast.has_bands:
        keys["Band"] = rows.band
    keys["Set"] = (rows.finding + 1).astype(str)
    main = {"Cluster": rows.place}
    for axis in family.axes:
        spans = [_format_span(row, axis) for _, row in rows.iterrows()]
        main[f"{axis.capitalize()} ({_get_unit(axis)})"] = spans
    main |= {
        "Size": [Precision(0).format(each, "") for each in rows["size"]],
        "Mass": rows.mass.map(Precision(0).format),
        "p": rows.p.map(format_p),
        "Result": name_states(contrast, rows),
        "Interaction p": rows.interaction_p.map(format_p),
    }
    cells = pd.DataFrame(keys | main)
    return Table(describe_data(contrast), cells, [*keys, *main], len(keys))
