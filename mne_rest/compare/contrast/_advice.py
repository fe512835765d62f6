"""Say what to report, for each outcome that the table of findings has."""

from ...report._phrases import format_under
from ._cluster_text import CAVEAT
from ._contrast import Contrast
from ._findings import Finding
from ._verdict import finds_anything, format_under_few, has_too_little, locate_findings

_MOST_APART = 2  # inconclusive findings that each get their own advice
_ADVICE = {
    "holds": (
        "report the result {base}, and add that it was also significant under the "
        "other references. Name the reference wherever you give its size."
    ),
    "alone": "report the result, and name its reference.",
    "depends": (
        "report the result under each reference, and not only {found}. An effect or "
        "noise at a reference's own electrodes appears at every other electrode."
    ),
    "inconclusive": (
        "report the result under the reference that you planned to use, and say that "
        "it was significant {found} only. More trials or participants would show "
        "whether the references really disagree."
    ),
    "mixed": (
        "report the result under the reference that you planned to use, and say under "
        "which references it was significant. More trials or participants would show "
        "whether the references really disagree."
    ),
    "none": (
        "report that you found no effect, with its interval, and do not try further "
        "references in search of one. If the interval includes an effect that would "
        "matter, more trials or participants would settle it."
    ),
    "further": (
        "report that the main test found no effect, with its interval. Report the "
        "further tests too, under each reference, and call them exploratory unless you "
        "planned them."
    ),
    "beside": "report that you found no effect, with its interval.",
}


def write_advice(contrast: Contrast) -> str:
    """Say what to report and to check, in agreement with the table."""
    findings = contrast.findings
    if findings.rows.state.isna().all():
        return (
            "There is no result to report. Choose electrodes that are not flat under "
            "the references, and check that the conditions are different recordings."
        )
    if has_too_little(contrast):
        return "Report the estimate with its interval, and say that the data are few."
    groups: dict[str, list[Finding]] = {}
    for each in findings.findings[: 1 if findings.has_clusters else None]:
        if each.rows.state.notna().any():
            groups.setdefault(_advise(contrast, each), []).append(each)
    sentences = []
    if findings.whole_field.is_significant and findings.primary.axes:
        sentences.append(
            "Report the test of the global field power, which needs no reference."
        )
    for advice, own in groups.items():
        text = (
            f"{locate_findings(contrast, own)}, {advice}" if len(groups) > 1 else advice
        )
        sentences.append(text[0].upper() + text[1:])
    if findings.has_clusters:  # Their tests have no intervals.
        sentences = [x.replace(", with its interval", "") for x in sentences]
        sentences = [x.partition(" If the interval")[0] for x in sentences]
        sentences += [f"Describe any cluster only roughly. {CAVEAT}"] * (
            findings.outcome != "none"
        )
    if findings.outcome != "none" and any(each.is_warning for each in contrast.notes):
        sentences.append(
            "Check first that no warning on this page explains the effect."
        )
    return " ".join(sentences)


def _advise(contrast: Contrast, finding: Finding) -> str:
    """Return the advice on one finding, without a capital letter."""
    rows = finding.rows
    tested = rows.reference[rows.state.notna()].tolist()
    found = rows.reference[abs(rows.state) == 1].tolist()
    case = finding.outcome
    is_cluster = contrast.findings.has_clusters
    alike = [each for each in contrast.findings.findings if each.outcome == case]
    if case == "holds" and len(tested) == 1:
        case = "alone"
    elif case == "inconclusive" and len(alike) > _MOST_APART and not is_cluster:
        case = "mixed"
    elif case == "none" and contrast.findings.outcome != "none":
        case = "beside"
    elif case == "none" and finds_anything(contrast):
        case = "further"
    if len(found) == len(rows):  # They differ in sign.
        found = rows.reference[rows.state == rows.state.iloc[0]].tolist()
    return _ADVICE[case].format(
        base=format_under(tested[0]), found=format_under_few(found or tested)
    )
