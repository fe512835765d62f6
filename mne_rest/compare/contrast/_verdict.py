"""Write a contrast's verdict and advice, from the rows of its findings."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from ..._messages import spell_label
from ...report._phrases import format_in_band, format_under, join_words
from ..features._values import Role
from ._arrangement import Arrangement
from ._cluster_text import describe_cluster, describe_others, name_cluster
from ._contrast import Contrast
from ._family import Family
from ._findings import Finding, find_agreement, find_own_places
from ._numbers import choose_precision, format_axes, format_df, state_p

_OPENINGS = {
    "holds": "The finding holds",
    "depends": "The finding depends on the reference",
    "inconclusive": "The result is inconclusive",
    "none": "There is no finding",
}
_TOO_LITTLE = (
    "Too little data to say. With so few observations or permutations, no permutation "
    "test can be significant."
)
_MOST_WORDS = 80  # unless the findings themselves need more
_MOST_REFERENCES = 4  # that a verdict names in one list
_MOST_GROUPS = 4  # of further findings that are spelt out


def write_verdict(contrast: Contrast) -> tuple[str, list[str]]:
    """Return the verdict, and the sentences for which it has no room."""
    findings = contrast.findings
    lead, *others = findings.findings
    if findings.rows.state.isna().all():
        what = name_finding(contrast, lead)
        what = findings.primary.title if findings.has_clusters else what
        return f"Nothing was tested: {what} is flat, constant or undefined.", []
    further = _describe_further(contrast)
    if has_too_little(contrast):
        return " ".join([_TOO_LITTLE, *further]), []
    opening = _OPENINGS[lead.outcome]
    if lead.outcome == "none" and finds_anything(contrast):
        opening = "The main test finds nothing"
    if findings.has_clusters:
        return _write_on_clusters(contrast, opening, further), []
    if lead.outcome == "none":
        lead = lead._replace(rows=findings.rows)
        in_order = sorted(findings.findings, key=lambda each: each.rows.index[0])
        what, others = name_findings(contrast, in_order), []
    else:
        what = name_finding(contrast, lead)
    states = describe_states(contrast.arrangement, lead.rows)
    size = _describe_size(contrast, lead)
    remarks = further or ["That does not show that there is no effect."]
    if lead.outcome != "none":
        remarks = [*_describe_confounds(contrast), *further]
    sentences = [
        f"{opening}: {what} is {states}.",
        size,
        _describe_interaction(lead),
        *_describe_others(contrast, others),
        *_describe_reversals(contrast),
        *_describe_untested(lead),
        *_describe_sources(contrast),
        *remarks,
    ]
    sentences = list(filter(None, sentences))
    # The table repeats the size, but a sample's place must stay.
    where = _locate_sample(findings.primary, lead.rows.iloc[0])
    shorter = {size: f"That is {where}." if where else ""} | dict.fromkeys(
        remarks[1:], ""
    )
    left_over: list[str] = []
    for sentence in reversed(list(filter(None, shorter))):
        if len(" ".join(sentences).split()) > _MOST_WORDS:
            sentences[sentences.index(sentence)] = shorter[sentence]
            left_over.insert(0, sentence)
    return " ".join(filter(None, sentences)), left_over


def _write_on_clusters(contrast: Contrast, opening: str, further: list[str]) -> str:
    """Return the verdict of a cluster test."""
    lead = contrast.findings.findings[0]
    states = describe_states(contrast.arrangement, lead.rows)
    remarks = further or ["That does not show that there is no effect."]
    if lead.outcome != "none":
        remarks = [*_describe_confounds(contrast), *further]
    sentences = [
        f"{opening}: {name_cluster(contrast, lead)} is {states}.",
        describe_cluster(contrast, lead),
        _describe_interaction(lead),
        *describe_others(contrast),
        *_describe_untested(lead),
        *_describe_sources(contrast),
        *remarks,
    ]
    return " ".join(filter(None, sentences))


def finds_anything(contrast: Contrast) -> bool:
    """Tell whether any test is significant under any reference."""
    findings = contrast.findings
    every = (abs(each.states) == 1 for each in findings.families.values())
    return findings.whole_field.is_significant or any(each.any() for each in every)


def has_too_little(contrast: Contrast) -> bool:
    """Tell whether the outcome is "none" where no permutation test could find more."""
    n_bands = len(contrast.values.feature.bands)
    if contrast.arrangement.design.can_be_significant_in(n_bands):
        return False
    findings = contrast.findings
    if findings.primary.axes or findings.has_clusters:
        return True
    return findings.role is Role.OVERALL and not finds_anything(contrast)


def format_few(names: Sequence[str], most: int = 3) -> str:
    """List names as a sentence does, with the later ones only counted."""
    more = [f"{len(names) - most} more"] if len(names) > most + 1 else []
    # Some files pad their labels with dots, which would read as full stops.
    shown = [
        re.sub(r"\.+(?=$|–)", "", name) for name in (names[:most] if more else names)
    ]
    return join_words([*shown, *more])


def format_under_few(labels: Sequence[str]) -> str:
    """Return a phrase such as "under REST and Cz", in which many are only counted."""
    if len(labels) <= _MOST_REFERENCES:
        return format_under(*labels)
    return format_under(*labels[:2], f"{len(labels) - 2} others")


def format_places(noun: str, places: Sequence[str], most: int = 3) -> str:
    """Return a phrase such as " at Pz and Cz", or nothing for the whole head."""
    listed, plural = format_few(places, most), "s" * (len(places) > 1)
    phrases = {
        "electrode": f" at {listed}",
        "region": f" in the region{plural} {listed}",
        "link": f" at the link{plural} {listed}",
    }
    return phrases.get(noun, "")


def name_finding(contrast: Contrast, finding: Finding) -> str:
    """Name what one finding is about, as the subject of a sentence."""
    return name_findings(contrast, [finding])


def name_findings(contrast: Contrast, findings: list[Finding]) -> str:
    """Name what some findings are about, as the subject of one sentence."""
    family, feature = contrast.findings.primary, contrast.values.feature
    what = contrast.arrangement.subject.format(family.title)
    what += format_in_band(feature, *dict.fromkeys(each.band for each in findings))
    if not family.axes:
        what += format_places(
            family.noun, list(dict.fromkeys(x.place for x in findings))
        )
    what += f" from {feature.window}" if feature.window else ""
    if family.axes:
        what += f", at the clearest {join_words([family.noun, *family.axes])},"
    return what


def describe_states(arrangement: Arrangement, rows: pd.DataFrame) -> str:
    """Say under which references something is higher or lower, to follow "is"."""
    tested = rows[rows.state.notna()]
    if tested.empty:
        return "not tested, being constant or undefined"
    signs = sorted(
        set(tested.state), key=lambda x: (x == 0, list(tested.state).index(x))
    )
    if len(signs) == 1:
        under = f"under {'any' if signs[0] == 0 else 'every'} reference"
        if tested.reference.nunique() < max(2, rows.reference.nunique()):
            under = format_under_few(tested.reference.unique().tolist())
        return f"{arrangement.describe_sign(signs[0])} {under}"
    phrases = [
        f"{arrangement.describe_sign(sign, is_first=not i)} "
        + format_under_few(tested.reference[tested.state == sign].tolist())
        for i, sign in enumerate(signs)
    ]
    text = f"{phrases[0]}, but {', and '.join(phrases[1:])}"
    return f"{text}, so its sign reverses" if {1, -1} <= set(signs) else text


def locate_findings(contrast: Contrast, findings: list[Finding]) -> str:
    """Tell some findings from the others by their bands and places."""
    family = contrast.findings.primary
    by_band: dict[str, list[str]] = {}
    for each in findings:
        by_band.setdefault(each.band, []).append(each.place)
    has_places = family.tests.sizes["place"] > 1 and not family.axes
    by_places: dict[str, list[str]] = {}
    for band, places in by_band.items():
        phrase = format_places(family.noun, places) if has_places else ""
        by_places.setdefault(phrase, []).append(band.replace("_", " "))
    phrases = [
        (f" in {format_few(bands, 6)}" if contrast.has_bands else "") + places
        for places, bands in by_places.items()
    ]
    return ", and".join(phrases).strip()


def _capitalize(text: str) -> str:
    """Return a text with a capital first letter, and the others as they are."""
    return text[:1].upper() + text[1:]


def _describe_others(contrast: Contrast, findings: list[Finding]) -> list[str]:
    """Say what the other bands and places show, together where that is alike."""
    groups: dict[str, list[Finding]] = {}
    for each in sorted(
        findings,
        key=lambda x: (
            x.outcome == "none",
            x.rows.state.min() * x.rows.state.max() >= 0,
        ),
    ):
        groups.setdefault(describe_states(contrast.arrangement, each.rows), []).append(
            each
        )
    sentences = [
        f"{_capitalize(locate_findings(contrast, own))}, it is {how}."
        for how, own in groups.items()
    ]
    if len(sentences) > _MOST_GROUPS:
        sentences[_MOST_GROUPS:] = ["The table of findings has the others."]
    return sentences


def _locate_sample(family: Family, row: pd.Series) -> str:
    """Return a phrase such as "at Pz and 0.4 s", if a row is of a single sample."""
    if not family.axes:
        return ""
    place = format_places(family.noun, [row.place]).strip()
    return join_words([place, *format_axes(row, family.axes)])


def _describe_size(contrast: Contrast, finding: Finding) -> str:
    """Give the test under the first reference that has the finding, if any has."""
    rows = finding.rows
    if finding.outcome != "none":
        rows = rows[abs(rows.state) == 1]
    if rows.finding.nunique() > 1 or rows.state.isna().all():
        return ""
    row = rows[rows.state.notna()].iloc[0]
    family = contrast.findings.primary
    precision = choose_precision(contrast)
    where = _locate_sample(family, row)
    numbers = [state_p(row.p)]
    if np.isfinite(row.t * row.df):
        df = format_df(row.df, contrast.findings.rows.df)
        numbers.insert(0, f"t({df}) = {row.t:+.2f}")
    if np.isfinite(row.low):
        numbers.insert(
            0, f"95% interval {precision.format_interval(row.low, row.high)}"
        )
    size = f"{precision.format(row.estimate)} {row.unit}".strip()
    name = contrast.arrangement.estimate_name
    name = f"the {name}" if len(name) > 1 else f"the correlation {name}"
    opening = _capitalize(f"{where}, {name}" if where else name)
    return f"{opening} is {size} {format_under(row.reference)} ({', '.join(numbers)})."


def _describe_interaction(finding: Finding) -> str:
    """Say whether the reference changes the effect's size."""
    rows = finding.rows
    if finding.outcome == "none" or rows.interaction_p.isna().all():
        return ""
    if differing := rows.reference[rows.is_interaction].tolist():
        return (
            f"The reference matters: the size {format_under_few(differing)} is not "
            f"that {format_under(rows.reference.iloc[0])}."
        )
    sentence = "The references do not differ significantly in the effect's size"
    if finding.outcome == "holds":
        return f"{sentence}."
    return f"{sentence}, so these data do not show that the reference matters."


def _describe_untested(finding: Finding) -> list[str]:
    """Name the references under which a finding could not be tested."""
    is_tested = finding.rows.groupby("reference", sort=False).state.count() > 0
    if is_tested.all():
        return []
    under = format_under_few(is_tested.index[~is_tested].tolist())
    return [f"It cannot be tested {under}, where it is flat or undefined."]


def _describe_reversals(contrast: Contrast) -> list[str]:
    """Name the references that reverse the sign at samples which are not quoted."""
    findings = contrast.findings
    family = findings.primary
    if not family.axes or findings.outcome == "none":
        return []
    states = family.states
    labels = list(family.units)
    lead = findings.findings[0].rows
    sign = lead.state[abs(lead.state) == 1].to_numpy()[:1]
    at_place = states[:, findings.peak[0], findings.peak[1]].reshape(len(states), -1)
    is_opposite = (
        (at_place == -sign).any(axis=1) & ~(at_place == sign).any(axis=1)
        if len(sign)
        else False
    )
    is_opposite |= (states * states[0] == -1).reshape(len(states), -1).any(axis=1)
    is_opposite &= ~np.isin(labels, lead.reference[lead.state.isin(-sign)])
    if not is_opposite.any():
        return []
    under = format_under_few(list(compress(labels, is_opposite)))
    return [f"At some other samples, the sign reverses {under}."]


def _describe_sources(contrast: Contrast) -> list[str]:
    """Say where a reference's own electrode lies in a region that is tested."""
    channels = contrast.values.channels
    return [
        f"{format_few(shared)} lies in the region {region}, so the reference "
        f"{spell_label(label)} removes part of its signal."
        for region, members in (
            channels.regions.members.items() if channels.regions else ()
        )
        for label, sources in channels.sources.items()
        if (shared := [name for name in sources if name in members])
    ]


def _describe_confounds(contrast: Contrast) -> list[str]:
    """Name what else could have made an effect that looks like coupling."""
    sentences = []
    if power := contrast.findings.others.get(Role.POWER):
        is_found = (abs(power.states[:, contrast.findings.peak[0]]) == 1).any(axis=1)
        how = "too"
        if not is_found.all():
            how = format_under_few(list(compress(power.units, is_found)))
        if is_found.any():
            sentences.append(
                f"Band power shows an effect {how}, which can mimic coupling."
            )
    if contrast.evoked_share:
        sentences.append(
            "Part of the power is an evoked response, so test again after "
            "subtract_evoked."
        )
    return sentences


def list_significant(family: Family) -> tuple[list[str], list[str]]:
    """Name the places that show an effect under any reference, and alike under all.

    The clearest come first.
    """
    is_shared = ~find_own_places(family.tests.estimate.values)
    n_places = len(family.place_names)
    sizes = np.moveaxis(np.nan_to_num(abs(family.tests.t.values[is_shared])), 2, 0)
    order = np.argsort(-sizes.reshape(n_places, -1).max(axis=1), kind="stable")
    anywhere, everywhere = (
        [family.place_names[i] for i in order if mask[:, i].any()]
        for mask in find_agreement(family.states[is_shared])
    )
    return anywhere, everywhere


def _describe_further(contrast: Contrast) -> list[str]:
    """Say what the further tests find, where the main one does not settle it."""
    findings = contrast.findings
    sentences = []
    if findings.whole_field.is_significant and findings.outcome != "holds":
        sentences.append("The map as a whole shows an effect whatever the reference.")
    for family in findings.others.values() if findings.outcome == "none" else ():
        anywhere, everywhere = list_significant(family)
        if not anywhere or (family.noun == "measure" and family.places):
            continue
        named = everywhere or anywhere
        what = family.title + format_places(family.noun, named)
        what = format_few(named) if family.noun == "measure" else what
        what = f"single samples of {what}" if family.axes else what
        under = (
            "every reference that tests it" if everywhere else "some references only"
        )
        sentences.append(f"A further test finds an effect in {what}, under {under}.")
    return sentences
