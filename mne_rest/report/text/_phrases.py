"""Write the sentences and tables that all reports share."""

import mne
import pandas as pd

from ..._version import __version__
from ...analysis._bands import BROADBAND
from ...analysis._results import Layout
from ...measures._spectra import get_half_bandwidth
from ...reference._record import ReferenceDescription
from ...reference.schemes._labels import spell_label
from .._citations import cite_method
from .._summaries import MethodSummary, RunSummary

_CRITERIA = {
    "density": "the strongest {:.0%} of links",
    "degree": "the strongest links up to a mean degree of {:g}",
    "value": "links of magnitude {:g} or more",
}
_REST_SETTINGS = {
    "prior=eyes": (
        "With the eyes prior, the model has a dipole in each eye as well as the cortex."
    ),
    "prior=robust": (
        "The robust prior estimates each electrode's own noise from the data, and "
        "gives noisy electrodes less weight."
    ),
    "prior=adaptive": (
        "The adaptive prior estimates the sources' strengths and the noise level from "
        "the data."
    ),
    "recording_ref=": (
        "The recording reference (recording_ref) entered REST as a measurement too."
    ),
}


def join_words(items: list[str]) -> str:
    """Join items with commas and a last "and", as a sentence does."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def format_measure(measure: str, layout: Layout = Layout.LINKS) -> str:
    """Return a measure's name for a heading, with its unit if it has one."""
    if measure == "mean_strength" and layout.has_channel_values:
        return "Mean over electrodes"
    if measure == "strength":
        return "Node strength"
    unit = {"x": " (m)", "y": " (m)", "velocity": " (m/s)", "degree": " (links)"}
    return measure.replace("_", " ").capitalize() + unit.get(measure, "")


def format_under(*labels: str) -> str:
    """Return a phrase such as "under REST and the average" for these labels."""
    with_article = ("average", "median", "mastoids", "laplacian", "truth")
    names = [
        f"the {spell_label(k)}" if k in with_article else spell_label(k) for k in labels
    ]
    return f"under {join_words(names)}"


def describe_agreement(anywhere: int, everywhere: int, things: str) -> str:
    """Say how many findings of at least one reference are made under all of them."""
    if anywhere == 1:
        return (
            f"One of the {things} differs significantly, under "
            f"{'all' if everywhere else 'only some'} of the references."
        )
    return (
        f"Of the {anywhere} {things} that differ significantly under at least one "
        "reference, "
        f"{everywhere or 'none'} {'does' if everywhere < 2 else 'do'} so under all, "
        "with the same sign."
    )


def describe_baseline(run: RunSummary) -> str:
    """Say whether the baseline is the known truth or only an estimate."""
    if run.against_truth:
        return (
            "All are compared with the known truth, so the distances are real errors."
        )
    return (
        f"The results are compared with the one {format_under(run.baseline)}, which "
        "is an estimate too. The numbers show how much the result depends on the "
        "reference, not which reference is right."
    )


def format_reference(description: ReferenceDescription) -> str:
    """Name a reference with its settings."""
    return (
        f"{description.name} ({description.settings})"
        if description.settings
        else description.name
    )


def _describe_acquisitions(run: RunSummary) -> str:
    """Describe the recordings' sampling rates, filters and electrode positions."""
    by_opening = {
        "The data were sampled at": [each.sfreq for each in run.acquisitions],
        "They were": [each.filters for each in run.acquisitions],
        "Electrode positions were": [each.positions for each in run.acquisitions],
    }
    sentences = []
    for opening, phrases in by_opening.items():
        distinct = list(dict.fromkeys(filter(None, phrases)))
        ending = ", depending on the recording" if len(distinct) > 1 else ""
        if distinct:
            sentences.append(f"{opening} {', or '.join(distinct)}{ending}.")
    return " ".join(sentences)


def describe_references(run: RunSummary) -> str:
    """Describe the references for a methods section."""
    summaries = [run.references[label] for label in run.labels]
    heads = {description.head for description in summaries} - {None}
    # Some files pad their labels with dots.
    named = "; ".join(format_reference(each).rstrip(".") for each in summaries)
    sentence = (
        f"{_describe_acquisitions(run)} The data were re-referenced offline to each of "
        f"these references: {named}."
    )
    if heads:
        sentence += (
            " REST, the reference electrode standardisation technique (Yao 2001), "
            "estimates potentials against infinity from a head model; reg is the "
            "assumed ratio of sensor noise power to signal power."
        )
    sizes = {each.n_electrodes for each in summaries if each.n_electrodes}
    # The descriptions are one recording's, which speak for all only if those agree.
    applied_sizes = {each.n_rest_electrodes for each in run.acquisitions}
    if len(sizes) == 1 and len(applied_sizes) == 1:
        sentence += f" REST was computed from {sizes.pop()} electrodes."
    for setting, explanation in _REST_SETTINGS.items():
        if any(each.head and setting in each.settings for each in summaries):
            sentence += f" {explanation}"
    if "template" in heads:
        sentence += (
            " The template is a three-layer boundary element model of fsaverage "
            "(Fischl 1999)."
        )
    return sentence


def format_band(estimation: MethodSummary, band: str) -> str:
    """Name a band with its limits."""
    if estimation.bands[band] == BROADBAND:
        return "all frequencies"
    in_hertz = "{:.3g}–{:.3g} Hz".format(*estimation.bands[band])
    return band if band.endswith("Hz") else f"{band.replace('_', ' ')} ({in_hertz})"


def describe_estimation(run: RunSummary, estimation: MethodSummary) -> str:
    """Describe the segments, the references and the method."""
    settings = [f"{name}={value}" for name, value in estimation.options.items()]
    half = get_half_bandwidth(estimation.duration, estimation.options)
    if estimation.quantity.from_spectra and half:
        settings.insert(0, f"multitaper spectra with a bandwidth of ±{half:.2g} Hz")
    crop = (
        ", cropped to {:.3g} to {:.3g} s of each epoch".format(*estimation.crop)
        if estimation.crop
        else ""
    )
    if estimation.reject:
        crop += (
            f", without those that spanned over {1e6 * estimation.reject:g} µV under "
            "the average reference"
        )
    bands = join_words([format_band(estimation, band) for band in estimation.bands])
    details = f", using {join_words(settings)}" if settings else ""
    measure = estimation.quantity.label + cite_method(estimation.quantity.title)
    text = (
        f"EEG from {len(run.used)} scalp electrodes was analysed in segments of "
        f"{estimation.duration:.3g} s{crop}. {describe_references(run)} Under each "
        f"reference, {measure} was estimated from the same segments for "
        f"{bands}{details}."
    )
    if not estimation.layout.has_links:
        return text
    ((criterion, level),) = estimation.threshold.items()
    return f"{text} Graphs kept {_CRITERIA[criterion].format(level)}."


def describe_software(connectivity: bool) -> str:
    """Return the sentence that names the versions of the software used."""
    names = [f"mne_rest {__version__}", f"MNE-Python {mne.__version__}"]
    if connectivity:
        import mne_connectivity

        names.append(f"MNE-Connectivity {mne_connectivity.__version__}")
    return f"The analysis used {join_words(names)}."


def list_electrodes(run: RunSummary) -> dict[str, list[str]]:
    """Return the electrodes used and left out, by the heading they go under."""
    found = {f"Used ({len(run.used)})": run.used}
    for name, reason in run.left_out.items():
        found.setdefault(f"Left out, {reason}", []).append(name)
    return found if run.left_out else found | {"Left out": []}


def format_table(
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
    return pd.DataFrame(
        [row | {"Reference": spell_label(row["Reference"])} for row in rows]
    )
