"""Write the verdict, the summary and the methods on a contrast of ERPs."""

import numpy as np
import pandas as pd

from ..._messages import Message
from ...report._phrases import describe_electrodes, format_under, join_words
from .._design import ALPHA
from .._statistics import needs_max_t
from ._erp_findings import ErpFindings
from ._outcome import (
    OPENINGS,
    TOO_LITTLE,
    describe_conditions,
    describe_interaction,
    describe_max_t,
    describe_signs,
    describe_untested,
    fit_verdict,
    format_few,
    format_place,
    format_under_few,
    write_advice,
)

# How a verdict goes on when the global test has shown that the conditions differ.
_PROVISOS = {
    "depends": "Only the effect's place, size and sign depend on it.",
    "inconclusive": "",
    "none": "No tested electrode shows that by itself.",
}
_GLOBAL_ADVICE = "Report the test of the global field power, which needs no reference. "


def format_window(found: ErpFindings) -> str:
    """Return the window's limits, as in "0.3 to 0.5 s"."""
    return "{:.3g} to {:.3g} s".format(*found.tests.by_sample.time.values[[0, -1]])


def describe_comparison(found: ErpFindings) -> str:
    """Name the conditions, the electrodes and the window."""
    design = found.tests.design
    unit = "participants" if found.is_group else "trials"
    is_picked = len(found.electrodes) < found.n_good
    return (
        f"{describe_conditions(found.names, design.counts, unit, design.paired)}, at "
        f"{describe_electrodes(found.electrodes, is_picked, found.regions)} from "
        f"{format_window(found)}"
    )


def _write_planned_verdict(found: ErpFindings) -> tuple[str, list[str]]:
    """Return the verdict on the mean amplitude, and the sentences left over."""
    outcome = found.outcome
    _, agreeing, electrodes = found.finding
    names = join_words(list(found.names))
    where = format_place(electrodes or found.electrodes, found.regions)
    what = f"the mean amplitude {where} from {format_window(found)}"
    untested = found.list_references(np.nan)
    if len(untested) == len(found.kinds):
        return f"Nothing was tested: {what} is flat, or the same in {names}.", []
    others = found.list_references(0)
    samples = _describe_samples(found) if outcome == "none" else ""
    differs = found.tests.global_p < ALPHA
    if outcome == "none":
        opening = (
            "The planned test finds no difference"
            if samples or differs
            else OPENINGS[outcome]
        )
        under = f"any reference{' that tests it' if untested else ''}"
        claim = f"does not differ significantly between {names} under {under}"
    else:
        opening = OPENINGS[outcome]
        under = format_under_few(found.list_references(1))
        if not (others or untested):
            under = "under every reference"
        claim = f"differs between {names} {under}"
        claim += (
            f", but not in the same way {format_under_few(others)}" if others else ""
        )
    whole = (
        "The whole map differs whatever the reference (global field power, "
        f"p = {found.tests.global_p:.2g})."
    )
    return fit_verdict(
        [
            f"{opening}: {what} {claim}.",
            _describe_amplitude(found, [*agreeing, *_list_tested(found)][0]),
            *_describe_other_places(found),
            "That does not show them to be equal." if outcome == "none" else "",
            describe_untested(untested),
            samples,
            describe_interaction(found.interaction_p, outcome),
            whole if differs and outcome != "holds" else "",
        ]
    )


def _list_tested(found: ErpFindings) -> list[str]:
    """Return the labels of the references under which anything was tested."""
    return [label for label, state in found.states.items() if not np.isnan(state)]


def _describe_other_places(found: ErpFindings) -> list[str]:
    """Say what happened where a planned mean differs, but not as the finding does."""
    labels = found.electrode_references
    signs = found.signs.sel(reference=labels).isel(time=0)
    places: dict[str, list[str]] = {}
    reversals = []
    for name in found.list_significant(found.tests.by_channel)[0]:
        if name not in found.finding.electrodes:
            own = signs.sel(channel=name).values
            how = describe_signs(own, labels, found.names)
            places.setdefault(how, []).append(name)
            reversals += [how] if 1 in own and -1 in own else []
    return [
        f"{format_place(places[how], found.regions, True)}, it is {how}."
        for how in sorted(places, key=lambda how: how not in reversals)
    ]


def _describe_samples(found: ErpFindings) -> str:
    """Name the electrodes at which single samples differ under every reference."""
    if everywhere := found.list_significant(found.tests.by_sample)[1]:
        where = format_place(everywhere, found.regions)
        return (
            f"Single samples {where} do differ under every reference that tests them."
        )
    return ""


def write_verdict(found: ErpFindings) -> tuple[str, list[str]]:
    """Return the verdict, and the sentences for which it has no room."""
    if found.is_planned:
        return _write_planned_verdict(found)
    means = _describe_means(found)
    if not found.tests.design.can_be_significant:
        return fit_verdict([TOO_LITTLE, means])
    outcome = found.outcome
    names = join_words(list(found.names))
    untested = found.list_references(np.nan)
    test = f"(global field power, p = {found.tests.global_p:.2g})"
    differs = found.tests.global_p < ALPHA
    if outcome == "holds":
        under = "under every reference"
        if untested:
            under = format_under_few(found.list_references(1))
        sentences = [f"{OPENINGS[outcome]}: {names} differ {under}."]
        if differs:
            sentences.append(f"The whole map differs whatever the reference {test}.")
    elif differs:
        opening = f"The conditions {names} differ whatever the reference {test}."
        sentences = [
            opening,
            means if outcome == "none" and means else _PROVISOS[outcome],
        ]
    elif outcome == "none" and means:
        sentences = [f"At no single time do {names} differ significantly.", means]
    elif outcome == "none":
        sentences = [
            f"{OPENINGS[outcome]}: {names} do not differ significantly under any "
            f"reference{' that tests them' if untested else ''}.",
            "That does not show them to be equal.",
        ]
    else:
        whole = f"The whole map does not differ significantly {test}."
        sentences = [f"{OPENINGS[outcome]}.", whole]
    if outcome != "none":
        sentences += _describe_finding(found)
    interaction = describe_interaction(found.interaction_p, outcome)
    return fit_verdict([*sentences, describe_untested(untested), interaction])


def _describe_means(found: ErpFindings) -> str:
    """Name the electrodes at which the window's mean differs, if there are any."""
    anywhere, everywhere = found.list_significant(found.tests.by_channel)
    if not anywhere:
        return ""
    under = "every reference that tests it" if everywhere else "some references"
    return (
        f"The mean amplitude in the window differs at "
        f"{format_few(everywhere or anywhere)} under {under}."
    )


def _describe_finding(found: ErpFindings) -> list[str]:
    """Give the difference at the peak, and say which references find it where."""
    (electrode, sample), agreeing, electrodes = found.finding
    others = found.list_references(0)
    but = f", but not {format_under_few(others)}" if others else ""
    if not agreeing:
        return [f"Some pairs differ {format_under_few(found.list_references(1))}{but}."]
    name = format_few([found.electrodes[electrode]])
    unit, factor = found.get_unit(agreeing[0])
    peak = found.decisive.difference.sel(reference=agreeing[0])[electrode, sample]
    sentences = [
        f"At {name} and {peak.time.item():.3g} s, the difference is "
        f"{factor * peak.item():+.1f} {unit} {format_under(agreeing[0])}."
    ]
    anywhere = found.list_significant(found.tests.by_sample)[0]
    if found.outcome != "holds":
        under = format_under_few(agreeing)
        sentences.append(f"It is found at {format_few(electrodes)} {under}{but}.")
    elif len(anywhere) > 1:
        sentences.append(f"The references agree on it at {format_few(electrodes)}.")
    signs = {
        label: found.signs.sel(reference=label).values[electrode]
        for label in others
        if found.kinds[label].keeps_electrodes
    }
    if opposite := [k for k, each in signs.items() if -np.sign(peak.item()) in each]:
        sentences.append(f"At {name} the sign reverses {format_under_few(opposite)}.")
    if flat := [label for label, each in signs.items() if np.isnan(each).all()]:
        sentences.append(f"{name} cannot be tested {format_under_few(flat)}.")
    if more := [each for each in anywhere if each not in electrodes]:
        where = format_few(more) if len(more) < 3 else f"{len(more)} other electrodes"
        sentences.append(f"At least one reference also finds a difference at {where}.")
    return sentences


def advise(found: ErpFindings, notes: list[Message]) -> str:
    """Say what to report and to check, in agreement with the verdict."""
    outcome = found.outcome
    if found.is_planned:
        has_others = found.tests.global_p < ALPHA or _describe_samples(found)
        case = "local" if outcome == "none" and has_others else outcome
        advice = write_advice(case, _list_tested(found), notes)
        if _describe_other_places(found):
            advice += " The planned places do not all behave alike, so report each."
        return advice
    if not found.tests.design.can_be_significant:
        return write_advice(None, _list_tested(found), notes)
    if found.tests.global_p < ALPHA:
        case = "holds" if outcome == "holds" else "global"
        return _GLOBAL_ADVICE + write_advice(case, _list_tested(found), notes)
    case = "local" if outcome == "none" and _describe_means(found) else outcome
    return write_advice(case, _list_tested(found), notes)


def list_findings(found: ErpFindings, by_channel: pd.DataFrame) -> list[str]:
    """Return the paragraphs of the report's summary, given the table by channel."""
    findings = [
        f"This report compares {describe_comparison(found)}. The test of the "
        f"difference's global field power gives p = {found.tests.global_p:.2g}.",
        *write_verdict(found)[1],
        "" if found.is_planned else _describe_amplitude(found, found.baseline),
    ]
    changed = by_channel.query("value == 1").groupby(
        ["reference", "measure"], sort=False
    )
    for (label, measure), rows in changed:
        where = format_place(list(rows.channel), found.regions, True, 8)
        under, base = format_under(label), format_under(found.baseline)
        if measure == "significance_changed":
            findings.append(
                f"{where}, the difference is significant either {base} or {under}, but "
                "not under both."
            )
        elif measure == "polarity_changed":
            findings.append(f"{where}, its sign {under} is opposite to that {base}.")
    return list(filter(None, findings))


def _describe_amplitude(found: ErpFindings, label: str) -> str:
    """Give a reference's mean amplitude at the peak's electrode, with its test."""
    name = found.electrodes[found.finding.peak[0]]
    test = found.tests.by_channel.sel(reference=label, channel=name)
    if test.p.isnull():
        return ""
    unit, factor = found.get_unit(label)
    value, low, high = (
        factor * test[key].item() for key in ("difference", "low", "high")
    )
    if len(found.electrodes) == 1:
        opening = "The mean difference"
        df = round(test.df.item(), 1)
        numbers = f"t({df:g}) = {test.t.item():.2f}, p = {test.p.item():.2g}"
    else:
        opening = f"{format_place([name], found.regions, True)}, the mean difference"
        numbers = f"p = {test.p.item():.2g}, both corrected"
    return (
        f"{opening} is {value:+.2f} {unit} {format_under(label)} (95% interval "
        f"{low:+.2f} to {high:+.2f}, {numbers})."
    )


def describe_tests(found: ErpFindings) -> list[str]:
    """Return the sentences of the methods on the tests."""
    design = found.tests.design
    test = "paired" if design.paired else "Welch"
    thing = "region" if found.regions else "electrode"
    scaled = "" if design.paired else " and divided by its expectation from the scatter"
    max_t = describe_max_t(design)
    is_permuted = needs_max_t(len(found.electrodes), design)
    how = f"by a {test} t test"
    if is_permuted:
        how = f"by {test} t tests, {max_t}" if found.is_planned else "in the same way"
    elif len(found.electrodes) > 1:
        how += f" with Bonferroni correction over the {thing}s"
    of_means = (
        f"The window's mean amplitude was tested {how}, and effect sizes are its "
        "Cohen's d."
    )
    of_samples = (
        f"Under each reference, the conditions were compared at each time and analysed "
        f"{thing} by {test} t tests, {max_t}."
    )
    of_field = (
        "Whether the conditions differ at all was tested on the squared global field "
        f"power of their difference on all {found.n_good} good electrodes, averaged "
        f"over the window (Koenig 2011){scaled}, by {design.describe_draws()}."
    )
    regions = "A region's signal was the mean of its electrodes after re-referencing."
    sentences = [regions] if found.regions else []
    if found.is_planned:
        sentences += [
            of_means,
            _describe_interaction_test(found),
            "Two further tests were exploratory.",
        ]
        return [*filter(None, sentences), of_field, of_samples]
    sentences += [of_field, of_samples, of_means, _describe_interaction_test(found)]
    return list(filter(None, sentences))


def _describe_interaction_test(found: ErpFindings) -> str:
    """Say how the interaction was tested, if it was."""
    n_tests = found.tests.n_interaction_tests
    if not n_tests:
        return ""
    how = "corrected by the maximum statistic over references too"
    if found.is_planned and not needs_max_t(n_tests, found.tests.design):
        how = "with Bonferroni correction" if n_tests > 1 else "without correction"
    elif found.is_planned:
        how = "corrected by the maximum statistic over references"
    return (
        "The interaction of reference and condition was tested by t tests of the "
        f"{'mean amplitude' if found.is_planned else 'signals'} under each reference "
        f"minus that {format_under(found.baseline)}, {how}."
    )
