"""Sentences and tables that all reports share."""

import mne
import pandas as pd

from .._version import __version__
from ..analysis._bands import BROADBAND
from ..reference._bookkeeping import Summary
from ..reference._labelling import shown
from ._facts import Measured, Setting

_CRITERIA = {
    "density": "the strongest {:.0%} of links",
    "degree": "the strongest links up to a mean degree of {:g}",
    "value": "links of magnitude {:g} or more",
}


def joined(items: list[str]) -> str:
    """Join words as a sentence does."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def title_of(measure: str, layout: str = "links") -> str:
    """Return a measure's name for a heading, with its unit if it has one."""
    if (measure, layout) == ("mean_strength", "channels"):
        return "Mean over electrodes"
    if measure == "strength":
        return "Node strength"
    unit = {"x": " (m)", "y": " (m)", "velocity": " (m/s)", "degree": " (links)"}
    return measure.replace("_", " ").capitalize() + unit.get(measure, "")


def under(*labels: str) -> str:
    """Return "under REST and the average"."""
    with_article = ("average", "median", "mastoids", "laplacian", "truth")
    return "under " + joined(["the " * (k in with_article) + shown(k) for k in labels])


def survival(anywhere: int, everywhere: int, things: str) -> str:
    """Say how much of what some reference finds is found by all."""
    if anywhere == 1:
        return (
            f"One of the {things} differs significantly, under "
            f"{'all' if everywhere else 'only some'} of the references."
        )
    return (
        f"Of the {anywhere} {things} that differ significantly under at least one "
        "reference, "
        f"{everywhere or 'none'} do{'es' * (everywhere < 2)} so under all, with the "
        "same sign."
    )


def caveat(setting: Setting) -> str:
    """Say what the baseline is worth."""
    if setting.against_truth:
        return (
            "The baseline is the known truth that was passed, so these are real errors."
        )
    return (
        f"The baseline, {shown(setting.baseline)}, is an estimate and not the truth. "
        "The numbers show how much the result depends on the reference, not which "
        "reference is right."
    )


def in_words(summary: Summary) -> str:
    """Name a reference with its settings."""
    return f"{summary.name} ({summary.settings})" if summary.settings else summary.name


def references_sentence(setting: Setting) -> str:
    """Describe the references for a methods section."""
    summaries = list(setting.references.values())[setting.against_truth :]
    heads = {summary.head for summary in summaries} - {None}
    named = "; ".join(map(in_words, summaries))
    sentence = f"The data were re-referenced offline to: {named}."
    if heads:
        sentence += (
            " REST, the reference electrode standardisation technique (Yao 2001), "
            "estimates potentials against infinity from a head model; reg is the "
            "assumed ratio of sensor noise power to signal power."
        )
    if "template" in heads:
        sentence += (
            " The template is a three-layer boundary element model of fsaverage "
            "(Fischl 1999)."
        )
    return sentence


def band_words(measured: Measured, band: str) -> str:
    """Name a band with its limits."""
    if measured.bands[band] == BROADBAND:
        return "all frequencies"
    in_hertz = "{:.3g}–{:.3g} Hz".format(*measured.bands[band])
    return band if band.endswith("Hz") else f"{band.replace('_', ' ')} ({in_hertz})"


def estimation_sentences(setting: Setting, measured: Measured) -> str:
    """Describe the segments, the references and the method."""
    settings = [f"{name}={value}" for name, value in measured.options.items()]
    if measured.quantity.from_spectra and "mode" not in measured.options:
        settings.insert(0, "multitaper spectra")
    crop = (
        ", cropped to {:.3g} to {:.3g} s of each epoch".format(*measured.crop)
        if measured.crop
        else ""
    )
    if measured.reject:
        crop += (
            f", without those that spanned over {1e6 * measured.reject:g} µV under the "
            "average reference"
        )
    bands = joined([band_words(measured, band) for band in measured.bands])
    text = (
        f"EEG from {len(setting.used)} scalp electrodes was analysed in segments of "
        f"{measured.duration:.3g} s{crop}. {references_sentence(setting)} Under each "
        f"reference, {measured.quantity.label} was estimated from the same segments "
        f"for {bands}{' ({})'.format(', '.join(settings)) * bool(settings)}."
    )
    if measured.layout != "links":
        return text
    ((criterion, level),) = measured.threshold.items()
    return f"{text} Graphs kept {_CRITERIA[criterion].format(level)}."


def software(connectivity: bool) -> str:
    """Name the versions used."""
    names = [f"mne_rest {__version__}", f"MNE-Python {mne.__version__}"]
    if connectivity:
        import mne_connectivity

        names.append(f"MNE-Connectivity {mne_connectivity.__version__}")
    return f"The analysis used {joined(names)}."


def inventory(setting: Setting) -> dict[str, list[str]]:
    """List the electrodes used and left out."""
    found = {f"Used ({len(setting.used)})": setting.used}
    for name, reason in setting.left_out.items():
        found.setdefault(f"Left out, {reason}", []).append(name)
    return found if setting.left_out else found | {"Left out": []}


def formatted(
    table: pd.DataFrame, keys: list[str], columns: dict[str, tuple[str, str]]
) -> pd.DataFrame:
    """Spread a tidy table into columns of text, given each one's title and format."""
    present = {
        name: look for name, look in columns.items() if name in set(table.measure)
    }
    rows = []
    for identity, group in table.groupby(keys, sort=False):
        values = dict(zip(group.measure, group.value, strict=True))
        row = {
            key.capitalize(): value for key, value in zip(keys, identity, strict=True)
        }
        for name, (title, pattern) in present.items():
            row[title] = pattern.format(values[name]) if name in values else "–"
        rows.append(row)
    first = list(dict.fromkeys(table[keys[0]]))
    rows.sort(key=lambda row: first.index(row[keys[0].capitalize()]))
    return pd.DataFrame([row | {"Reference": shown(row["Reference"])} for row in rows])
