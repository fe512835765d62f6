"""The rule that the manual states, and what a report carries."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mne_rest import compare_cohort, compare_references
from mne_rest.report.text._verdict import write_verdict

from helpers import TEN_TWENTY, make_coupled_raw, make_raw


@pytest.mark.parametrize(
    ("noise", "whole", "systematic", "expected"),
    [
        (0.71, 0.9, 0.8, "Too little data to say. Even under REST"),
        (
            0.69,
            0.3,
            0.11,
            "by 11% under the average. More data will not remove",
        ),
        (0.2, 0.3, 0.09, "but little of that repeats"),
        (0.2, 0.09, 0.08, "Hardly"),
        (np.nan, 0.3, np.nan, "one segment cannot show"),
    ],
)
def test_verdict_follows_the_documented_rule(noise, whole, systematic, expected):
    rows = [
        ("rest", "sampling_error", noise),
        ("average", "relative_error", whole),
        ("average", "systematic_error", systematic),
    ]
    table = pd.DataFrame(rows, columns=["reference", "measure", "value"]).assign(
        band="alpha"
    )
    summary = compare_references(make_coupled_raw(), ["average"])._summarize()
    assert expected in write_verdict(replace(summary, table=table))[0]


def test_warnings_are_carried_even_when_silenced():
    raw = make_raw([*TEN_TWENTY, "ECG"], n_times=1000)
    raw["T7"] = 30 * raw.get_data("T7")
    notes = " ".join(
        compare_references(raw, verbose="error")._make_report_content().notes
    )
    for text in ("'ECG'", "own noise", "no high-pass", "5 segments are few"):
        assert text in notes
    cohort = compare_cohort(
        {"a": raw, "b": make_raw().filter(1, 40, method="iir")}, verbose="error"
    )
    notes = cohort._make_report_content().notes
    assert any(note.startswith("'a': Under REST") for note in notes)
    assert any(note.startswith("'a': The data show no high-pass") for note in notes)


@pytest.mark.parametrize("known", [False, True])
def test_error_and_spurious_are_said_only_against_a_truth(known):
    raw = make_coupled_raw()
    comparison = compare_references(raw, baseline=raw if known else "rest")
    figures = comparison.plot_graphs(show=False), comparison.plot_distortion(show=False)
    texts = {
        t.get_text()
        for f in figures
        for t in f.findobj(lambda x: hasattr(x, "get_text"))
    }
    assert ("Spurious" in texts) == any("Error" in text for text in texts) == known
    assert "REST" in texts
    assert "rest" not in texts


def test_verdict_speaks_of_each_reference():
    rows = [
        ("rest", "sampling_error", 0.2),
        ("average", "relative_error", 0.07),
        ("average", "systematic_error", 0.06),
        ("Cz", "relative_error", 0.9),
        ("Cz", "systematic_error", 0.8),
    ]
    table = pd.DataFrame(rows, columns=["reference", "measure", "value"])
    summary = compare_references(make_coupled_raw(), ["average", "Cz"])._summarize()
    verdict, advice = write_verdict(replace(summary, table=table.assign(band="alpha")))
    assert verdict.startswith("It depends on which reference you choose")
    assert "by 80% under Cz. It differs" in verdict
    assert "by only 7% under the average" in verdict
    assert "under REST directly with values under Cz." in advice
