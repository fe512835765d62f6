"""Write the verdict, the summary and the methods on a contrast with a method."""

from collections.abc import Sequence

import xarray as xr

from ..._messages import Message, format_count
from ...report._phrases import (
    describe_electrodes,
    describe_estimation,
    describe_software,
    format_in_band,
    format_measure,
    format_under,
    join_words,
)
from ._block_tests import uses_permutation_p
from ._estimates import has_one_value, name_values, needs_equal_lengths
from ._measure_findings import MeasureFindings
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
    format_numbers,
    format_place,
    format_under_few,
    write_advice,
)
from ._overall import count_tests

_REMARKS = {
    "depends": ". The references differ significantly in the effect's size",
    "inconclusive": ". The references do not differ significantly in the effect's size",
}


def count_data(found: MeasureFindings) -> tuple[Sequence[int], str]:
    """Return the amount of data in each condition, and what is counted."""
    if found.is_group:
        return found.tests.design.counts, "recordings"
    return found.tests.lengths, "segments"


def name_unit_of_d(found: MeasureFindings) -> str:
    """Name the things whose standard deviation the effect size is relative to."""
    things = "recordings" if found.is_group else "single segments"
    if found.is_in_db:
        things += " (in decibels)"
    return (
        f"differences between paired {things}" if found.tests.design.paired else things
    )


def name_main_quantity(found: MeasureFindings) -> str:
    """Name the mean over links or electrodes, or the one value that is tested."""
    analysis = found.tests.analysis
    quantity = analysis.quantity
    if analysis.layout.is_summary:
        return _name_quantity(next(iter(found.outcomes)))
    if not has_one_value(analysis):
        mean = "the mean size of" if quantity.has_signed_links else "mean"
        return f"{mean} {quantity.title}"
    size = "the size of " if quantity.has_signed_links else ""
    place = format_place(analysis.ch_names, analysis.regions)
    if analysis.layout.has_links:
        place = f"between the regions {join_words(analysis.ch_names)}"
    return f"{size}{quantity.title} {place}"


def explain_table(found: MeasureFindings) -> tuple[str, str]:
    """Return the notes on the table's main columns, and on its others."""
    analysis = found.tests.analysis
    what = name_main_quantity(found)
    if found.is_in_db:
        what += f", in decibels relative to 1 {analysis.quantity.unit}"
    main = (
        f"The table is of {what}, and the difference is {' − '.join(found.names)}. The "
        "interaction tests whether the difference has another size than "
        f"{format_under(analysis.baseline)}."
    )
    others = (
        "The effect size d is the difference divided by the standard deviation of "
        f"{name_unit_of_d(found)}."
    )
    if not found.is_group:
        others += " A standard deviation (SD) is over parts of the recording."
    if not has_one_value(analysis):
        others += (
            f" The last column counts the {name_values(analysis)} that differ, after "
            "correcting for their number."
        )
    return main, others


def _name_quantity(name: str) -> str:
    """Name an overall quantity within a sentence, without its unit."""
    return format_measure(name).partition(" (")[0].lower()


def _describe_conditions(found: MeasureFindings) -> str:
    """Name the two conditions with their amounts of data."""
    return describe_conditions(
        found.names, *count_data(found), found.tests.design.paired
    )


def _finds_anything(found: MeasureFindings) -> bool:
    """Tell whether any quantity, link or channel differs under any reference."""
    return set(found.outcomes.values()) != {"none"} or bool(found.list_significant()[0])


def _has_too_little(found: MeasureFindings) -> bool:
    """Tell whether nothing was found where no permutation test could find it."""
    return not (found.tests.design.can_be_significant or _finds_anything(found))


def write_verdict(found: MeasureFindings) -> tuple[str, list[str]]:
    """Return the verdict, and the sentences for which it has no room."""
    if _has_too_little(found):
        return TOO_LITTLE, []
    analysis = found.tests.analysis
    name, outcome = next(iter(found.outcomes.items()))
    numbers = found.tests.overall.sel(quantity=name)
    what = name_main_quantity(found)
    opening = OPENINGS[outcome]
    if outcome == "none" and _finds_anything(found):
        opening = "There is no overall difference"
    sentences = [
        f"{opening}: {what}{format_in_band(analysis)} is "
        f"{_describe_effect(found, name)}."
    ]
    untested = numbers.reference.values[numbers.p.isnull()].tolist()
    if len(untested) < len(analysis.results):
        sentences.append(describe_untested(untested))
    local = _describe_local(found)
    if outcome != "none":
        interaction = describe_interaction(found.get_interaction_p(name), outcome)
        size = _describe_size(numbers) if outcome == "holds" else ""
        return fit_verdict(
            [*sentences, size, *_describe_confounds(found), interaction, local]
        )
    if local:
        return fit_verdict([*sentences, local, *_describe_confounds(found)])
    sentences.append("That does not show the conditions to be equal.")
    if others := [
        _name_quantity(k) for k, each in found.outcomes.items() if each != "none"
    ]:
        sentences.append(
            f"Some reference does find a difference in {join_words(others)}."
        )
    return fit_verdict(sentences)


def _describe_effect(found: MeasureFindings, name: str) -> str:
    """Say under which references a quantity is higher or lower."""
    signs = found.overall_signs.sel(quantity=name).values
    return describe_signs(signs, list(found.tests.analysis.results), found.names)


def _describe_size(numbers: xr.Dataset) -> str:
    """Name the smallest and the largest of the references' differences."""
    sizes, pattern = numbers.difference.to_series(), "{:+.2g}"
    if "difference_db" in numbers and numbers.difference_db.notnull().any():
        sizes, pattern = numbers.difference_db.to_series(), "{:+.1f} dB"
    labels = sizes.dropna().abs().sort_values().index[[0, -1]]
    least, most = (format_numbers(pattern, sizes[label]) for label in labels)
    if least == most:
        return f"The difference is {least}."
    return (
        f"The difference ranges from {least} {format_under(labels[0])} to {most} "
        f"{format_under(labels[1])}."
    )


def _describe_local(found: MeasureFindings) -> str:
    """Name the single links or electrodes that differ, or nothing if none does."""
    anywhere, everywhere = found.list_significant()
    things = name_values(found.tests.analysis)
    if not anywhere or (
        has_one_value(found.tests.analysis) and found.outcome != "none"
    ):
        return ""
    named = everywhere or anywhere
    under = (
        "every reference that tests" if everywhere else "only some references that test"
    )
    verb, them = ("differs", "it") if len(named) == 1 else ("differ", "them")
    sentence = (
        f"Of the single {things}, {format_few(named)} {verb} under {under} {them}"
    )
    if more := len(anywhere) - len(named):
        sentence += f", and {more} more under some"
    return f"{sentence}."


def _describe_confounds(found: MeasureFindings) -> list[str]:
    """Name what else could have made a difference that looks like coupling."""
    sentences = []
    if found.outcomes.get("band_power", "none") != "none":
        signs = found.overall_signs.sel(quantity="band_power")
        labels = signs.reference.values[abs(signs) == 1].tolist()
        how = "differs too, which"
        if len(labels) < len(signs):
            how = f"differs only {format_under_few(labels)}, where that"
        sentences.append(f"Band power {how} can look like a change in coupling.")
    if evoked := found.tests.evoked:
        sentences.append(
            f"An evoked response is up to {max(evoked.values()):.0%} of the power, so "
            "test again after subtract_evoked."
        )
    return sentences


def advise(found: MeasureFindings, notes: list[Message]) -> str:
    """Say what to report and to check, in agreement with the verdict."""
    case: str | None = found.outcome
    if case == "none" and _finds_anything(found):
        case = "local"
    elif _has_too_little(found):
        case = None
    p = found.tests.overall.p.isel(quantity=0)
    return write_advice(case, p.reference.values[p.notnull()].tolist(), notes)


def list_findings(found: MeasureFindings) -> list[str]:
    """Return the paragraphs of the report's summary."""
    analysis = found.tests.analysis
    where = describe_electrodes(analysis.ch_names, analysis.is_picked, analysis.regions)
    findings = [
        f"This report compares {_describe_conditions(found)}. The measure is "
        f"{analysis.quantity.label}{format_in_band(analysis)}, at "
        f"{where}.",
        *write_verdict(found)[1],
    ]
    groups: dict[str, list[str]] = {}
    for name, outcome in list(found.outcomes.items())[1:]:
        how = _describe_effect(found, name) + _REMARKS.get(outcome, "")
        groups.setdefault(how, []).append(_name_quantity(name))
    for how, names in groups.items():
        verb = "is" if len(names) == 1 else "are"
        findings.append(f"{join_words(names).capitalize()} {verb} {how}.")
    return findings


def write_methods(found: MeasureFindings, groups: list[str]) -> str:
    """Return the methods paragraph, given the condition of each recording."""
    analysis = found.tests.analysis
    quantity = analysis.quantity
    sentences = [
        f"We compared {_describe_conditions(found)}.",
        describe_estimation(analysis, groups),
    ]
    if needs_equal_lengths(quantity):
        which = "all estimates"
        if quantity.is_segment_mean and found.is_group:
            which = "the estimates behind the overall measures"
        sentences.append(
            f"To keep their bias equal, {which} rested on {analysis.n_segments} "
            "segments, and the estimates of a longer recording were averaged."
        )
    sentences += (_describe_group_tests if found.is_group else _describe_block_tests)(
        found
    )
    n_tests = count_tests(found.tests.overall["quantity"], quantity).max().item()
    if analysis.layout.has_links:
        sentences.append("Band power was tested beside the coupling.")
    if n_tests > 1:
        family = "graph measures" if analysis.layout.has_links else "measures"
        sentences.append(
            f"The {n_tests} {family} were Bonferroni-corrected among themselves."
        )
    if len(analysis.results) > 1:
        has_power = analysis.layout.has_links or quantity.has_signal_unit
        sentences.append(
            "The interaction of reference and condition was tested as the difference "
            f"under each reference minus that {format_under(analysis.baseline)}"
            f"{', in decibels for power' if has_power else ''}, with Bonferroni "
            "correction over references."
        )
    sentences.append(
        "Effect sizes are relative to the standard deviation of "
        f"{name_unit_of_d(found)}."
    )
    return " ".join([*sentences, describe_software(quantity.from_spectra)])


def _name_overall(found: MeasureFindings) -> str:
    """Name the overall quantities for the methods."""
    layout = found.tests.analysis.layout
    if layout.is_summary:
        return join_words([_name_quantity(name) for name in found.outcomes])
    if has_one_value(found.tests.analysis):
        is_signed = found.tests.analysis.quantity.has_signed_links
        return "the values' sizes, without their signs" if is_signed else "the values"
    graphs = " and the graph measures" if "strength" in found.outcomes else ""
    return f"the mean over the {name_values(found.tests.analysis)}{graphs}"


def _describe_group_tests(found: MeasureFindings) -> list[str]:
    """Return the sentences of the methods on the tests between recordings."""
    tests = found.tests
    quantity = tests.analysis.quantity
    things = name_values(tests.analysis)
    test = "paired" if tests.design.paired else "Welch"
    sentences = [
        f"Each recording gave one observation. A parametric {test} t test compared "
        f"{_name_overall(found)}."
    ]
    if has_one_value(tests.analysis) and quantity.has_signed_links:
        sentences.append("A second one, in the table by link, kept the signs.")
    elif not (has_one_value(tests.analysis) or quantity.layout.is_summary):
        sentences.append(
            f"Single {things} were compared by {test} t tests, "
            f"{describe_max_t(tests.design)}."
        )
    if tests.is_uneven and not quantity.layout.is_summary:
        sentences.append(
            f"The tests of single {things} took one estimate from each recording."
        )
    if tests.is_uneven and quantity.from_spectra:
        sentences.append(
            "In them, each link's variance was averaged with the mean variance of all "
            "links."
        )
    if quantity.layout.has_links or quantity.has_signal_unit:
        sentences.append("Power was tested in decibels.")
    return sentences


def _describe_block_tests(found: MeasureFindings) -> list[str]:
    """Return the sentences of the methods on the tests within one subject."""
    tests = found.tests
    design = tests.design
    blocks = format_count(tests.block_size, "consecutive segment")
    fitted = "Where a Bonferroni correction applied, the"
    if not uses_permutation_p(design, 1):
        fitted = "The"
    sentences = [
        f"The difference was tested by {design.describe_draws()} of blocks of {blocks} "
        "between the conditions."
    ]
    if not (has_one_value(tests.analysis) or tests.analysis.layout.is_summary):
        sentences.append(
            f"They tested {_name_overall(found)}, and single "
            f"{name_values(tests.analysis)} with correction by the maximum statistic."
        )
    sentences.append(
        f"{fitted} p value of an overall test came from a t distribution that was "
        "fitted to the permutations."
    )
    if "strength" in found.outcomes and tests.n_graph_permutations < design.n_draws:
        sentences.append(
            f"The graph measures rested on the first {tests.n_graph_permutations} of "
            "the permutations."
        )
    if not design.paired:
        sentences.append(
            "To allow for unequal variances, each test was repeated with Welch's t on "
            "the blocks' linear contributions to the difference, and the larger p "
            "value was taken."
        )
    return [*sentences, "The tests hold for this person only."]
