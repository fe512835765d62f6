"""Write the sentences, tables and citations that all reports share."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._checks import is_number
from .._messages import format_count, spell_label
from .._version import __version__
from ..analysis._bands import BROADBAND
from ..analysis._regions import Regions
from ..analysis._results import KNOWN_TRUTH, Acquisition, Analysis, Layout
from ..electrodes._labels import identify_electrode
from ..electrodes._stated_reference import MASTOID_PAIRS
from ..measures._spectra import get_half_bandwidth, make_tapers
from ..reference._record import ReferenceDescription, explain_rest
from ._precision import Precision

SEED_MAPS = "Each map is of the links from the seed, a white dot, to its targets."
ARROWS = "An arrow goes from a seed to its target, and a plain line has no direction."
_MOST_LINKS = 12  # that a methods paragraph names
_CRITERIA = {
    "density": "the strongest {:.0%} of links",
    "degree": "the strongest links up to a mean degree of {:g}",
    "value": "links of magnitude {:g} or more",
}
_OPTIONS = {
    "cwt_freqs": "wavelets at {} Hz",
    "cwt_n_cycles": "wavelets of {} cycles",
    "f1": "a first frequency of {} Hz",
    "f2": "a second frequency of {} Hz",
    "freqs": "the frequencies {} Hz",
    "gc_n_lags": "a model of {} lags",
    "max_lag": "lags of up to {} s",
    "n_cycles": "wavelets of {} cycles",
    "rank": "at most {} principal components of each region",
    "order": "a model of order {}",
}
_SWITCHES = {
    "antisymmetric": "its antisymmetric part",
    "corrected": "its form that is corrected for zero lag",
    "mt_adaptive": "adaptive weights for the tapers",
}
_MODES = {"fourier": "Hann-windowed Fourier spectra", "cwt_morlet": "Morlet wavelets"}
_HANN_METHODS = {
    "band power",
    "relative band power",
    "bicoherence",
    "cross-bicoherence",
}
# They change nothing in the result, or another phrase states them.
_UNSTATED_OPTIONS = {
    "block_size",
    "faverage",
    "mt_bandwidth",
    "n_jobs",
    "per_segment",
    "verbose",
}
_REFERENCES = {
    "Bruña 2018": (
        "Bruña R, Maestú F and Pereda E (2018). Phase locking value revisited: "
        "teaching new tricks to an old dog. Journal of Neural Engineering 15, 056011. "
        "doi:10.1088/1741-2552/aacfe4"
    ),
    "Chella 2016": (
        "Chella F, Pizzella V, Zappasodi F and Marzetti L (2016). Impact of the "
        "reference choice on scalp EEG connectivity estimation. Journal of Neural "
        "Engineering 13, 036016. doi:10.1088/1741-2560/13/3/036016"
    ),
    "Barnett 2015": (
        "Barnett L and Seth AK (2015). Granger causality for state-space models. "
        "Physical Review E 91, 040101. doi:10.1103/PhysRevE.91.040101"
    ),
    "Ewald 2012": (
        "Ewald A, Marzetti L, Zappasodi F, Meinecke FC and Nolte G (2012). Estimating "
        "true brain connectivity from EEG/MEG data invariant to linear and static "
        "transformations in sensor space. NeuroImage 60, 476–488. "
        "doi:10.1016/j.neuroimage.2011.11.084"
    ),
    "Vidaurre 2019": (
        "Vidaurre C, Nolte G, de Vries IEJ, Gómez M, Boonstra TW, Müller KR, "
        "Villringer A and Nikulin VV (2019). Canonical maximization of coherence: a "
        "novel tool for investigation of neuronal interactions between two datasets. "
        "NeuroImage 201, 116009. doi:10.1016/j.neuroimage.2019.116009"
    ),
    "Fischl 1999": (
        "Fischl B, Sereno MI, Tootell RBH and Dale AM (1999). High-resolution "
        "intersubject averaging and a coordinate system for the cortical surface. "
        "Human Brain Mapping 8, 272–284."
    ),
    "Huang 2017": (
        "Huang Y, Zhang J, Cui Y, Yang G, He L, Liu Q and Yin G (2017). How different "
        "EEG references influence sensor level functional connectivity graphs. "
        "Frontiers in Neuroscience 11, 368. doi:10.3389/fnins.2017.00368"
    ),
    "Koenig 2011": (
        "Koenig T, Kottlow M, Stein M and Melie-García L (2011). Ragu: a free tool for "
        "the analysis of EEG and MEG event-related scalp field data using global "
        "randomization statistics. Computational Intelligence and Neuroscience 2011, "
        "938925. doi:10.1155/2011/938925"
    ),
    "Lachaux 1999": (
        "Lachaux JP, Rodriguez E, Martinerie J and Varela FJ (1999). Measuring phase "
        "synchrony in brain signals. Human Brain Mapping 8, 194–208."
    ),
    "Maris 2007": (
        "Maris E and Oostenveld R (2007). Nonparametric statistical testing of EEG- "
        "and MEG-data. Journal of Neuroscience Methods 164, 177–190. "
        "doi:10.1016/j.jneumeth.2007.03.024"
    ),
    "Nolte 2004": (
        "Nolte G, Bai O, Wheaton L, Mari Z, Vorbach S and Hallett M (2004). "
        "Identifying true brain interaction from EEG data using the imaginary part of "
        "coherency. Clinical Neurophysiology 115, 2292–2307. "
        "doi:10.1016/j.clinph.2004.04.029"
    ),
    "Sassenhagen 2019": (
        "Sassenhagen J and Draschkow D (2019). Cluster-based permutation tests of "
        "MEG/EEG data do not establish significance of effect latency or location. "
        "Psychophysiology 56, e13335. doi:10.1111/psyp.13335"
    ),
    "Zalesky 2010": (
        "Zalesky A, Fornito A and Bullmore ET (2010). Network-based statistic: "
        "identifying differences in brain networks. NeuroImage 53, 1197–1207. "
        "doi:10.1016/j.neuroimage.2010.06.041"
    ),
    "Stam 2007": (
        "Stam CJ, Nolte G and Daffertshofer A (2007). Phase lag index: assessment of "
        "functional connectivity from multi channel EEG and MEG with diminished bias "
        "from common sources. Human Brain Mapping 28, 1178–1193. doi:10.1002/hbm.20346"
    ),
    "Stam 2012": (
        "Stam CJ and van Straaten ECW (2012). Go with the flow: use of a directed "
        "phase lag index (dPLI) to characterize patterns of phase relations in a "
        "large-scale model of brain dynamics. NeuroImage 62, 1415–1428. "
        "doi:10.1016/j.neuroimage.2012.05.050"
    ),
    "Vinck 2010": (
        "Vinck M, van Wingerden M, Womelsdorf T, Fries P and Pennartz CMA (2010). The "
        "pairwise phase consistency: a bias-free measure of rhythmic neuronal "
        "synchronization. NeuroImage 51, 112–122. doi:10.1016/j.neuroimage.2010.01.073"
    ),
    "Vinck 2011": (
        "Vinck M, Oostenveld R, van Wingerden M, Battaglia F and Pennartz CMA (2011). "
        "An improved index of phase-synchronization for electrophysiological data in "
        "the presence of volume-conduction, noise and sample-size bias. NeuroImage 55, "
        "1548–1565. doi:10.1016/j.neuroimage.2011.01.055"
    ),
    "Winkler 2014": (
        "Winkler AM, Ridgway GR, Webster MA, Smith SM and Nichols TE (2014). "
        "Permutation inference for the general linear model. NeuroImage 92, 381–397. "
        "doi:10.1016/j.neuroimage.2014.01.060"
    ),
    "Yao 2001": (
        "Yao D (2001). A method to standardize a reference of scalp EEG recordings to "
        "a point at infinity. Physiological Measurement 22, 693–711. "
        "doi:10.1088/0967-3334/22/4/305"
    ),
}
_METHOD_PAPERS = {
    "imaginary coherency": "Nolte 2004",
    "phase-locking value": "Lachaux 1999",
    "corrected imaginary phase-locking value": "Bruña 2018",
    "pairwise phase consistency": "Vinck 2010",
    "maximised imaginary coherency": "Ewald 2012",
    "multivariate interaction measure": "Ewald 2012",
    "canonical coherence": "Vidaurre 2019",
    "Granger causality": "Barnett 2015",
    "time-reversed Granger causality": "Barnett 2015",
    "phase lag index": "Stam 2007",
    "directed phase lag index": "Stam 2012",
    "weighted phase lag index": "Vinck 2011",
    "debiased squared weighted phase lag index": "Vinck 2011",
}


def join_words(items: list[str]) -> str:
    """Join items with commas and a last "and", as a sentence does."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def format_measure(measure: str, layout: Layout = Layout.LINKS) -> str:
    """Return a measure's name for a heading, with its unit if it has one."""
    if measure == "mean_strength" and layout is Layout.CHANNELS:
        return "Mean over electrodes"
    if measure == "strength":
        return "Node strength"
    unit = {"x": " (m)", "y": " (m)", "velocity": " (m/s)", "degree": " (links)"}
    return measure.replace("_", " ").capitalize() + unit.get(measure, "")


def format_under(*labels: str) -> str:
    """Return a phrase such as "under REST and the average" for these labels."""
    if labels == ("truth",):
        return "at infinity (the truth)"
    with_article = ("average", "median", "mastoids", "laplacian", "truth")
    names = [
        f"the {spell_label(k)}" if k in with_article else spell_label(k) for k in labels
    ]
    # A comma within a label would read as one of the list.
    names = [re.sub(r"^([^,(]+), (.+)", r"\1 (\2)", name) for name in names]
    return f"under {join_words(names)}"


def describe_baseline(baseline: str, is_truth: bool = False) -> str:
    """Say whether the baseline is the known truth or only an estimate."""
    if is_truth:
        return (
            "All are compared with the known truth, so the distances are real errors."
        )
    return (
        f"The results are compared with the one {format_under(baseline)}, which is an "
        "estimate too. The numbers show how much the result depends on the reference, "
        "not which reference is right."
    )


def describe_origin(acquisitions: list[Acquisition], has_truth: bool = False) -> str:
    """Say that the data are simulated, if they are known to be."""
    simulated = [each.is_simulated or has_truth for each in acquisitions]
    if all(simulated):
        return "The data are simulated."
    return "Some of the data are simulated." if any(simulated) else ""


def format_reference(description: ReferenceDescription) -> str:
    """Name a reference with its settings."""
    settings = description.describe_settings()
    return f"{description.name} ({settings})" if settings else description.name


def _describe_acquisitions(acquisitions: list[Acquisition]) -> str:
    """Describe the recordings' sampling rates, filters and electrode positions."""
    by_opening = {
        "The data were sampled at": [each.sfreq for each in acquisitions],
        "They were": [each.filters for each in acquisitions],
        "The epochs were": [each.baseline for each in acquisitions],
        "Electrode positions were": [each.positions for each in acquisitions],
    }
    sentences = []
    for opening, phrases in by_opening.items():
        distinct = list(dict.fromkeys(filter(None, phrases)))
        ending = ", depending on the recording" if len(distinct) > 1 else ""
        if distinct:
            sentences.append(f"{opening} {', or '.join(distinct)}{ending}.")
    return " ".join(sentences)


def describe_references(
    by_recording: list[dict[str, ReferenceDescription]], acquisitions: list[Acquisition]
) -> str:
    """Describe the recordings, and their references by label, for a methods section."""
    labels = [k for k, each in by_recording[0].items() if each != KNOWN_TRUTH]
    named = "; ".join(_name_reference(k, by_recording[0][k]) for k in labels)
    every = [each[label] for each in by_recording for label in labels]
    if len({each.n_rest_electrodes for each in acquisitions}) > 1:
        every = [replace(each, n_electrodes=None) for each in every]
    return (
        f"{_describe_acquisitions(acquisitions)} The data were re-referenced offline "
        f"to each of these references: {named}. {explain_rest(every)}"
    ).strip()


def _name_reference(label: str, description: ReferenceDescription) -> str:
    """Name a reference as a paper would, given the label that the user chose."""
    # Some files pad their labels with dots.
    name = re.sub(r"\.+(?= |$)", "", format_reference(description))
    sites = tuple(map(identify_electrode, description.name.split(" and ")))
    if sites in MASTOID_PAIRS or label.lower() == "mastoids":
        what = "earlobes" if sites == ("A1", "A2") else "mastoids"
        return f"the mean of the {what}, {name}"
    return f"the {name}" if name.startswith(("average", "median", "spline")) else name


def format_in_band(analysis: Any, *bands: str) -> str:
    """Return a phrase such as " in alpha (8–13 Hz)", or nothing for unfiltered data.

    By default it is of all the ``bands`` that an analysis or a feature has.
    """
    limits = {band: analysis.bands[band] for band in bands or analysis.bands}
    if list(limits.values()) == [BROADBAND]:
        return ""
    names = []
    for band, own in limits.items():
        in_hertz = "" if own == BROADBAND else " ({:.3g}–{:.3g} Hz)".format(*own)
        names.append(band if band.endswith("Hz") else band.replace("_", " ") + in_hertz)
    return f" in {join_words(names)}"


def describe_electrodes(
    names: list[str], is_picked: bool, regions: Regions | None
) -> str:
    """Name the regions with their electrodes, or picked electrodes, or count them."""

    def list_names(electrodes: list[str]) -> str:
        """List electrodes without the dots with which some files pad their labels."""
        return join_words([name.rstrip(".") for name in electrodes])

    if regions:
        listed = [f"{k} ({list_names(own)})" for k, own in regions.members.items()]
        return f"the region{'s' * (len(listed) > 1)} {join_words(listed)}"
    if is_picked:
        return list_names(names)
    return f"{len(names)} scalp electrodes"


def describe_rejection(
    acquisitions: list[Acquisition],
    limit: float | None,
    groups: Sequence[str] = (),
    things: str = "segments",
) -> str:
    """Say how much of the recordings was rejected, given the amplitude limit in volts.

    ``groups`` names the condition of each recording, if there are conditions.
    """
    table = pd.DataFrame(acquisitions)
    if table.is_evoked.all() and not limit:
        return ""

    def add_up(column: str, pattern: str = "{:.0f}") -> str:
        """Return a column's total, with that of each condition."""
        total = pattern.format(table[column].sum())
        sums = table[column].groupby(list(groups), sort=False).sum() if groups else {}
        parts = [f"{pattern.format(n)} in {name}" for name, n in sums.items()]
        return f"{total} ({join_words(parts)})" if parts else total

    sentences = []
    if table.bad_seconds.any():
        seconds = add_up("bad_seconds", "{:.1f} s")
        sentences.append(f"Spans that were annotated as bad were left out: {seconds}.")
    if table.n_dropped.any():
        sentences.append(
            f"The epochs that had been dropped before numbered {add_up('n_dropped')}."
        )
    reason = "had missing samples"
    if limit:
        reason = (
            f"spanned over {1e6 * limit:g} µV under the average reference, or {reason}"
        )
    total = table.n_used.sum() + table.n_rejected.sum()
    if table.n_rejected.any():
        sentences.append(
            f"Of {total} {things}, the analysis rejected {add_up('n_rejected')} that "
            f"{reason}."
        )
    else:
        because = f", since none {reason}" if limit else ""
        sentences.append(
            f"The analysis rejected none of the {total} {things}{because}."
        )
    return " ".join(sentences)


def _describe_option(name: str, value: Any) -> str:
    """Return a method's option as a phrase, or nothing if a paper would omit it."""
    if name in _UNSTATED_OPTIONS or value is None:
        return ""
    if name == "mode":
        return _MODES.get(value, "")
    if isinstance(value, bool | np.bool_):
        return (
            _SWITCHES.get(name, f"the option “{name.replace('_', ' ')}”")
            if value
            else ""
        )
    shown = getattr(value, "__name__", value)
    if isinstance(value, list | tuple | np.ndarray):
        shown = join_words(
            [f"{each:g}" if is_number(each) else str(each) for each in np.ravel(value)]
        )
    elif is_number(value):
        shown = f"{value:g}"
    return _OPTIONS.get(name, f"{name.replace('_', ' ')} set to {{}}").format(shown)


def describe_estimation(
    analysis: Analysis,
    groups: Sequence[str] = (),
    descriptions: list[dict[str, ReferenceDescription]] | None = None,
) -> str:
    """Describe the segments, the references and the method.

    ``groups`` names the condition of each recording, if there are conditions, and
    ``descriptions`` has each one's references.
    """
    settings = [
        _describe_option(*each)
        for each in analysis.options.items()
        if each[0] != "keep_axes"
    ]
    half = get_half_bandwidth(analysis.duration, analysis.options)
    if analysis.quantity.from_spectra and half:
        n_times = round(analysis.duration * analysis.sfreq)
        n_tapers = len(make_tapers(n_times, analysis.sfreq, analysis.options))
        tapers = (
            f"{format_count(n_tapers, 'DPSS taper')} and a bandwidth of ±{half:.2g} Hz"
        )
        settings.insert(0, f"multitaper spectra with {tapers}")
    elif analysis.quantity.title in _HANN_METHODS:
        settings.insert(0, _MODES["fourier"])
    crop = ""
    if analysis.crop:
        crop = ", cropped to {:.3g} to {:.3g} s of each epoch".format(*analysis.crop)
    details = (
        f", using {join_words(list(filter(None, settings)))}" if any(settings) else ""
    )
    measure = analysis.quantity.label
    if paper := _METHOD_PAPERS.get(analysis.quantity.title):
        measure += f" ({paper})"
    electrodes = describe_electrodes(
        analysis.ch_names, analysis.is_picked, analysis.regions
    )
    own = {label: each.description for label, each in analysis.results.items()}
    sentences = [
        f"EEG from {electrodes} was "
        f"analysed in segments of {analysis.duration:.3g} s{crop}.",
        describe_rejection(analysis.acquisitions, analysis.reject, groups),
        describe_references(descriptions or [own], analysis.acquisitions),
        f"Under each reference, {measure} was estimated from the same segments"
        f"{format_in_band(analysis)}{details}.",
    ]
    if analysis.links is not None:
        sentences.append(_describe_links(analysis))
    if analysis.quantity.is_multivariate:
        sentences.append("Each region was reduced to the rank that it had.")
        sentences.append(
            "A link is named from its source to its target."
            if "Granger" in analysis.quantity.title
            else "The magnitudes at the band's frequencies were averaged."
        )
    elif analysis.regions and analysis.layout.has_links:
        sentences.append(
            "A link of two regions was the mean of the links between them."
        )
    elif analysis.regions and not analysis.layout.is_summary:
        sentences.append(
            "A region's value was the mean of its electrodes' values, without an "
            "electrode where it was the reference."
        )
    elif analysis.has_graphs:
        ((criterion, level),) = analysis.threshold.items()
        sentences.append(f"Graphs kept {_CRITERIA[criterion].format(level)}.")
    return " ".join(filter(None, sentences))


def _describe_links(analysis: Analysis) -> str:
    """Name the chosen links, or count them with their seeds."""
    assert analysis.links is not None
    names = np.array([name.rstrip(".") for name in analysis.ch_names])
    seeds, targets = (names[side].tolist() for side in analysis.links)
    if len(seeds) <= _MOST_LINKS:
        links = [f"from {a} to {b}" for a, b in zip(seeds, targets, strict=True)]
        return (
            f"The analysis was of the link{'s' * (len(links) > 1)} {join_words(links)}."
        )
    return (
        f"The analysis was of {len(seeds)} chosen links, which went from "
        f"{join_words(list(dict.fromkeys(seeds)))} to their targets."
    )


def describe_software(connectivity: bool) -> str:
    """Return the sentence that names the versions of the software used."""
    names = [f"mne_rest {__version__}", f"MNE-Python {mne.__version__}"]
    if connectivity:
        import mne_connectivity

        names.append(f"MNE-Connectivity {mne_connectivity.__version__}")
    return f"The analysis used {join_words(names)}."


def list_electrodes(
    used: list[str], left_out: dict[str, str], regions: Regions | None
) -> dict[str, list[str]]:
    """Return the electrodes used, left out and in each region, by their heading."""
    found = {f"Used ({len(used)})": used}
    for name, reason in left_out.items():
        found.setdefault(f"Left out, {reason}", []).append(name)
    if not left_out:
        found["Left out"] = []
    for name, members in regions.members.items() if regions else ():
        found[f"Region {name}"] = members
    return found


def format_table(
    table: pd.DataFrame, keys: list[str], columns: dict[str, tuple[str, str]]
) -> pd.DataFrame:
    """Spread a tidy table into columns of text, given each one's title and format.

    Without a format, a column gets the decimals that its largest number needs.
    """
    present = {name: columns[name] for name in columns if name in set(table.measure)}
    precisions = {
        name: Precision.from_values(table.value[table.measure == name])
        for name in present
    }
    titles = [key.capitalize() for key in keys]
    rows = []
    for _, outer in table.groupby(keys[0], sort=False):
        for identity, group in outer.groupby(keys, sort=False):
            values = dict(zip(group.measure, group.value, strict=True))
            row = dict(zip(titles, identity, strict=True))
            for name, (title, pattern) in present.items():
                value = values.get(name, np.nan)
                has_pattern = pattern and name in values
                row[title] = (
                    pattern.format(value)
                    if has_pattern
                    else precisions[name].format(value, "")
                )
            rows.append(row | {"Reference": spell_label(row["Reference"])})
    return pd.DataFrame(rows)


def list_cited(text: str) -> list[str]:
    """Return the references of the papers that a text names by author and year."""
    return [reference for name, reference in _REFERENCES.items() if name in text]
