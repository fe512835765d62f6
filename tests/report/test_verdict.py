"""The rule that the manual states, and what a report carries."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from mne_rest import compare_cohort, compare_contrast, compare_references
from mne_rest.compare._verdict import write_verdict
from mne_rest.report._phrases import format_under, list_cited

from helpers import TEN_TWENTY, get_notes, make_coupled_raw, make_raw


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
        (0.2, 0.09, 0.08, "The reference hardly"),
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
    analysis = compare_references(make_coupled_raw(), ["average"])._data.analysis
    verdict, advice = write_verdict(analysis, table)
    assert expected in verdict
    assert ("Do not interpret" in advice) == verdict.startswith("Too little data")
    assert ("any of these references" in advice) == verdict.startswith(
        "The reference hardly"
    )
    assert "which reference you choose" not in verdict


def test_warnings_are_carried_even_when_silenced():
    raw = make_raw([*TEN_TWENTY, "ECG"], n_times=1000)
    raw["T7"] = 30 * raw.get_data("T7")
    notes = get_notes(compare_references(raw, verbose="error"))
    for text in ("'ECG'", "own noise", "no high-pass", "5 segments are few"):
        assert text in notes
    cohort = compare_cohort(
        {"a": raw, "b": make_raw().filter(1, 40, method="iir")}, verbose="error"
    )
    notes = [each.text for each in cohort._make_report_content().notes]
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
    analysis = compare_references(make_coupled_raw(), ["average", "Cz"])._data.analysis
    verdict, advice = write_verdict(analysis, table.assign(band="alpha"))
    assert verdict.startswith("It depends on which reference you choose")
    assert "by 80% under Cz. It differs" in verdict
    assert "by only 7% under the average" in verdict
    assert "under REST directly with values under Cz." in advice

    table.loc[4, "value"] = 0.05  # The difference under Cz no longer repeats.
    verdict, _ = write_verdict(analysis, table.assign(band="alpha"))
    assert verdict.startswith("Too little data to say.")
    assert "by only 7% under the average" in verdict
    assert "by 90% under Cz, but little" in verdict


def test_contrast_names_its_conditions():
    a, b = make_raw(n_times=2400), make_raw(n_times=2000, seed=1)
    contrast = compare_contrast(
        a, b, ["Cz"], method="power", names=("closed", "open"), verbose="error"
    )
    content = contrast._make_report_content()
    assert "closed − open, 12 and 10 unpaired segments of one" in content.data
    assert "closed (12 segments) with open (10 segments)" in content.methods


def test_methods_cite_and_describe_only_what_was_used():
    raws = [make_raw(seed=seed) for seed in range(6)]
    few, enough = (
        compare_cohort(some, ["average"], method="power", verbose="error").methods
        for some in (raws[:2], raws)
    )
    assert "paired t tests" in enough
    assert "paired t tests" not in few
    authors = [reference.split()[0] for reference in list_cited(few)]
    assert authors == ["Chella", "Fischl", "Yao"]  # Power has no graphs, so no Huang.


def test_methods_state_what_differs_between_recordings_and_what_rest_used():
    raws = [
        make_coupled_raw(seed=seed).filter(2, 30).set_rest_reference(prior="robust")
        for seed in (0, 1)
    ]
    raws[1].resample(80)
    raws = [raw.pick(TEN_TWENTY) for raw in raws]
    cohort = compare_cohort(raws, ["average"], method="wpli", verbose="error")
    methods = cohort.methods
    for expected in (
        "EEG from 19 scalp electrodes",
        "REST was computed from 21 electrodes.",
        "sampled at 100 Hz, or 80 Hz, depending on the recording.",
        "They were high-pass filtered at 2 Hz and low-pass filtered at 30 Hz.",
        "The robust prior estimates",
        "weighted phase lag index (Vinck 2011)",
    ):
        assert expected in methods
    assert "adaptive" not in methods
    assert any("NeuroImage 55" in reference for reference in list_cited(methods))


def test_verdict_figure_and_table_agree_that_a_band_is_noise():
    raws = [make_coupled_raw(seed=seed) for seed in range(3)]
    options = {"references": ["Cz"], "verbose": "error"}
    both = compare_cohort(raws, bands=["beta", "alpha"], **options)
    assert both.verdict.startswith("It depends on the reference: imaginary coherency")
    assert both.verdict.endswith("The result is mostly noise in beta (13–30 Hz).")
    numbers = both.to_data_frame().query("reference == 'Cz' and band == 'alpha'")
    numbers = numbers.set_index("measure").value
    whole, part = numbers.relative_error_of_mean, numbers.systematic_error
    assert part <= whole
    content = both._make_report_content()
    rows = content.table.main.query("Reference == 'Cz'").set_index("Band")
    assert rows["Distance of group mean"]["alpha"] == f"{whole:.1%}"
    assert rows["Systematic part"].to_dict() == {"beta": "–", "alpha": f"{part:.1%}"}
    _, caption, draw = content.figures[0]
    widths = [bar.get_width() for bar in draw(show=False).axes[0].patches]
    assert widths[1:] == pytest.approx([100 * whole, 0, 100 * part])
    assert "should repeat" in caption

    noise = compare_cohort(raws, bands="beta", **options)
    assert noise.verdict.startswith("Too little data to say.")
    assert "should repeat" not in noise._make_report_content().figures[0][1]
    plt.close("all")


def test_band_power_is_said_to_differ_only_where_it_does():
    a, b = (make_raw(n_times=6000, seed=seed) for seed in (0, 1))
    a["Cz"] = 1.6 * a.get_data("Cz")
    b["Pz"] = 1.6 * b.get_data("Pz")  # The mean power is then equal, except under Cz.
    contrast = compare_contrast(
        a, b, ["Cz"], baseline="average", method="coh", verbose="error"
    )
    p = contrast.to_data_frame("effect").query(
        "quantity == 'band_power' and measure == 'p'"
    )
    assert p.reference[p.value < 0.05].tolist() == ["Cz"]
    assert "Band power shows an effect under Cz," in contrast.verdict


def test_a_comma_in_a_label_does_not_read_as_a_list():
    assert format_under("REST, sphere", "Cz") == "under REST (sphere) and Cz"
