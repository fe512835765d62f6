"""The words of a report, computed from its results."""

from functools import partial
from typing import Any

import mne

from .._version import __version__
from ..analysis._bands import BROADBAND
from ..analysis._one_pass import Analysis
from ..analysis._signals import TRUTH
from ..analysis._spectral import SPECTRAL_TITLES
from ..compare._plotted import Plotted
from ._page import Story

_TABLE_NOTE = (
    "Potentials, Power and Result are relative errors against the baseline. 1 − r² is "
    "0 for the same pattern and 1 for an unrelated one. Hamming is the share of "
    "possible links that are in one graph only. A dash marks what does not apply."
)
_CRITERIA = {
    "density": "the strongest {:.0%} of links",
    "degree": "the strongest links up to a mean degree of {:g}",
    "value": "links of magnitude {:g} or more",
}


def joined(items: list[str]) -> str:
    """Join words as a sentence does."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def caveat(baseline: str) -> str:
    """Say what the baseline is worth."""
    if baseline == TRUTH:
        return (
            "The baseline is the known truth that was passed, so these are real errors."
        )
    return (
        f"The baseline, {baseline}, is an estimate and not the truth. The numbers show "
        "how much the result depends on the reference, not which reference is right."
    )


def references_sentence(summaries: dict[str, str]) -> str:
    """Describe the references for a methods section."""
    named = [
        _in_words(summary) for label, summary in summaries.items() if label != TRUTH
    ]
    sentence = f"The data were re-referenced offline to: {'; '.join(named)}."
    if any("REST" in summary for summary in summaries.values()):
        sentence += (
            " REST, the reference electrode standardisation technique (Yao 2001), "
            "estimates potentials against infinity from a head model; reg is the "
            "assumed ratio of sensor noise power to signal power."
        )
    if any("head=template" in summary for summary in summaries.values()):
        sentence += (
            " The template is a three-layer boundary element model of fsaverage "
            "(Fischl 1999)."
        )
    return sentence


def _in_words(summary: str) -> str:
    name, _, settings = summary.partition(", ")
    if name.startswith(("average", "median", "spline")):
        name = f"the {name}"
    return f"{name} ({settings})" if settings else name


def software(connectivity: bool) -> str:
    """Name the versions used."""
    names = [f"mne_rest {__version__}", f"MNE-Python {mne.__version__}"]
    if connectivity:
        import mne_connectivity

        names.append(f"MNE-Connectivity {mne_connectivity.__version__}")
    return f"The analysis used {joined(names)}."


def inventory(used: list[str], left_out: dict[str, str]) -> dict[str, Any]:
    """List the electrodes used and left out."""
    return {
        f"Used ({len(used)})": used,
        **({} if left_out else {"Left out": []}),
    } | {
        f"Left out, {reason}": [name for name in left_out if left_out[name] == reason]
        for reason in dict.fromkeys(left_out.values())
    }


def comparison_story(comparison: Plotted, over_time: bool) -> Story:
    """Tell a comparison of one recording, or the part that a cohort shares with it."""
    analysis = comparison._analysis
    subject = f" in {analysis.source}" if analysis.source else ""
    opening = (
        f"This report compares {analysis.title}{subject} under "
        f"{joined([label for label in comparison.references if label != TRUTH])}, "
        f"from {len(analysis.ch_names)} electrodes and {comparison._extent()}."
    )
    table = comparison._table("reference")
    findings = [_finding(analysis, table, band) for band in analysis.bands]
    return Story(
        findings=[
            opening,
            *filter(None, findings),
            *analysis.assumptions,
            caveat(analysis.baseline),
        ],
        table_note=_TABLE_NOTE,
        figures=_figures(comparison, over_time),
        inventory=inventory(analysis.ch_names, analysis.left_out),
        methods=_methods(analysis, comparison._layout),
    )


def _band_words(analysis: Analysis, band: str) -> str:
    limits = analysis.bands[band]
    if limits == BROADBAND:
        return "all frequencies"
    in_hertz = "{:.3g}–{:.3g} Hz".format(*limits)
    return band if band.endswith("Hz") else f"{band.replace('_', ' ')} ({in_hertz})"


def _finding(analysis: Analysis, table: Any, band: str) -> str:
    rows = table[(table.band == band) & (table.reference != analysis.baseline)]
    numbers = rows.pivot(index="reference", columns="measure", values="value")
    if "relative_error" not in numbers:
        return ""
    errors = numbers.relative_error.dropna().sort_values()
    extremes = {label: errors[label] for label in errors.index[[0, -1]]}
    sentence = (
        f"For {_band_words(analysis, band)}, the result differs from that under "
        f"{analysis.baseline} by {'between ' * (len(extremes) > 1)}"
        + " and ".join(
            f"{error:.0%} under {label}" for label, error in extremes.items()
        )
        + "."
    )
    worst = numbers.loc[errors.index[-1]].dropna()
    if "spurious_links" in worst:
        sentence += (
            f" Under {worst.name} the graph gains {worst.spurious_links:.0f} links "
            f"and loses {worst.lost_links:.0f}, {worst.hamming:.0%} of all pairs."
        )
    return sentence


def _figures(comparison: Plotted, over_time: bool) -> list:
    distortion, layout = comparison.plot_distortion, comparison._layout
    per_band: list = [
        ("Distortion", "How far each reference is from the baseline.", distortion)
    ]
    maps = comparison.plot_topomaps
    placed = comparison._analysis.positions is not None
    if layout == "links":
        caption = "Every pair of electrodes, and the difference. Grey is undefined."
        per_band.append(("Matrices", caption, comparison.plot_connectivity))
    if layout == "links" and placed:
        per_band += [
            (
                "Head-in-head maps",
                "Each small head shows the links of the electrode marked by its dot.",
                comparison.plot_head_in_head,
            ),
            (
                "Graphs",
                "Spurious links are not in the baseline's graph; lost ones only there.",
                comparison.plot_graphs,
            ),
            ("Degree", "The number of links of each electrode.", maps),
            (
                "Local efficiency",
                "How well each electrode's neighbours are linked among themselves.",
                partial(maps, "local_efficiency"),
            ),
        ]
    if layout == "channels" and placed:
        per_band.append(("Maps", "The result at each electrode.", maps))
    if comparison._view(comparison.baseline).estimate.times is not None:
        caption = "The centre of the positive potentials, from the centre of the head."
        per_band.append(("Trajectory", caption, comparison.plot_trajectory))
    comparable = len(comparison._at_electrodes()) > 1
    if layout == "links" and comparable:
        caption = (
            "How the difference between graphs depends on the share of links kept."
        )
        per_band.append(("By threshold", caption, partial(distortion, "threshold")))
    if over_time:
        per_band.append(
            ("Over time", "In sliding windows.", partial(distortion, "time"))
        )

    suffix = ", {}" if len(comparison.bands) > 1 else ""
    figures = [
        (title + suffix.format(band), caption, partial(draw, band=band))
        for band in comparison.bands
        for title, caption, draw in per_band
    ]
    spectra = ("Spectra", "Mean over electrodes.", partial(comparison.plot_spectra))
    figures.append(spectra)
    if len(comparison._table("frequency").query("measure == 'power_error'")):
        caption = "The distortion at each frequency."
        figures.append(("By frequency", caption, partial(distortion, "frequency")))
    return figures


def _methods(analysis: Analysis, layout: str) -> str:
    summaries = {label: view.summary for label, view in analysis.views.items()}
    bands = joined([_band_words(analysis, band) for band in analysis.bands])
    settings = ", ".join(f"{name}={value}" for name, value in analysis.options.items())
    if "mode" not in analysis.options and analysis.title in SPECTRAL_TITLES.values():
        settings = ", ".join(filter(None, ["multitaper spectra", settings]))
    baseline = _in_words(summaries[analysis.baseline])
    sentences = [
        f"EEG from {len(analysis.ch_names)} scalp electrodes was analysed in segments "
        f"of {analysis.duration:.3g} s.",
        references_sentence(summaries),
        f"Under each reference, {analysis.title} was estimated from the same segments "
        f"for {bands}{f' ({settings})' if settings else ''}.",
        f"Its distortion was measured against {baseline} "
        "as the relative error in the Frobenius norm"
        + ("." if layout == "summary" else " and as 1 − r² (Chella 2016)."),
    ]
    if layout == "links":
        ((criterion, level),) = analysis.threshold.items()
        sentences.append(
            f"Graphs kept {_CRITERIA[criterion].format(level)}, and were compared by "
            "their Hamming distance (Huang 2017)."
        )
    return " ".join([*sentences, software(connectivity=True)])
