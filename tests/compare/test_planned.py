"""Regions, single electrodes and windows, and what a paper needs of them."""

import re

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from mne_rest import compare_cohort, compare_contrast, compare_references, set_reference
from mne_rest.analysis.methods._table import list_method_names

from helpers import (
    TEN_TWENTY,
    convert_raw,
    get_positions,
    make_coupled_raw,
    make_raw,
    save_and_read,
)
from validation import studies

INFO = make_raw().info
REGIONS = {"back": ["P3", "Pz", "O2"], "front": ["Fz", "F8"], "left": ["P3", "T7"]}
WINDOW = {"tmin": 0.1, "tmax": 0.2}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def make_evokeds(n, seed, effect=0.0):
    data = np.random.default_rng(seed).normal(0, 1e-6, (n, 19, 30))
    data[:, TEN_TWENTY.index("Pz")] += effect
    return [mne.EvokedArray(each, INFO) for each in data]


def make_people(n, first, gain=1.0, seconds=8):
    people = [make_coupled_raw(TEN_TWENTY, seconds, first + i) for i in range(n)]
    return [raw.apply_function(lambda x: gain * x) for raw in people]


def index_table(contrast, by):
    table = contrast.to_data_frame(by)
    return table.set_index(list(table.columns[:-1])).value.sort_index()


def average_window(evokeds, reference, picks, **window):
    referenced = (each.copy().set_eeg_reference(reference) for each in evokeds)
    return np.array([x.crop(**window).get_data(picks).mean() for x in referenced])


def test_a_real_regions_amplitude_has_scipys_test():
    control, violation = studies.read_n400()[:2]
    region, window = ["CP1", "CPz", "CP2"], {"tmin": 0.4, "tmax": 0.6}
    options = {"picks": {"central": region}, "verbose": "error", **window}
    contrast = compare_contrast(violation, control, ["average"], **options)
    x, y = (
        average_window(e, "average", region, **window) for e in (violation, control)
    )
    test = stats.ttest_rel(x, y)
    found = index_table(contrast, "channel")["average", "central"]
    keys = ["a", "sd_a", "b", "sd_b", "t", "df", "p", "low", "high"]
    meant = [
        x.mean(),
        x.std(ddof=1),
        y.mean(),
        y.std(ddof=1),
        test.statistic,
        25,
        test.pvalue,
    ]
    assert_allclose(
        found[[f"amplitude_{k}" for k in keys]], [*meant, *test.confidence_interval()]
    )
    assert contrast.outcome == "holds"
    at_pz = compare_contrast(
        violation, control, picks=["Pz"], tmin=0.3, tmax=0.5, verbose="error"
    )
    assert at_pz.outcome == "none"
    assert "difference is -0.98 µV under REST" in at_pz.verdict


def test_a_real_regions_power_has_scipys_test():
    task, rest = (studies.read_eegmat(name)[:12] for name in ("task", "rest"))
    region = ["O1", "O2", "Pz"]
    contrast = compare_contrast(
        task, rest, ["average"], method="power", picks={"back": region}
    )

    def measure(raw):
        epochs = mne.make_fixed_length_epochs(raw.copy().set_eeg_reference(), 2.0)
        freqs, psd = signal.periodogram(epochs.get_data(region), 64, np.hanning(128))
        return 10 * np.log10(psd[..., (freqs >= 8) & (freqs <= 13)].mean())

    test = stats.ttest_rel(*([measure(raw) for raw in group] for group in (task, rest)))
    for found in (
        index_table(contrast, "channel")["average", "back"],
        index_table(contrast, "effect")["average", "mean_strength"],
    ):
        assert_allclose(found[["t", "df", "p"]], [test.statistic, 11, test.pvalue])
        limits = found[["difference_db_low", "difference_db_high"]]
        assert_allclose(limits, test.confidence_interval())


@pytest.mark.parametrize("paired", [True, False])
def test_a_planned_outcome_and_interaction_are_those_of_the_mean(paired):
    a, b = make_evokeds(14, 0, -0.6e-6), make_evokeds(14 if paired else 17, 1)
    options = {"baseline": "average", "paired": paired, "picks": ["Pz"]}
    contrast = compare_contrast(a, b, ["T7"], **options, **WINDOW)
    assert np.nanmin(contrast.p_values["T7"]) > 0.05
    assert contrast.outcome == "holds"
    x, y, u, v = (
        average_window(group, reference, "Pz", **WINDOW)
        for reference in ("average", ["T7"])
        for group in (a, b)
    )
    run = stats.ttest_rel if paired else lambda *x: stats.ttest_ind(*x, equal_var=False)
    found = index_table(contrast, "effect")["T7", "amplitude"]
    meant = [u.mean() - v.mean(), run(u, v).pvalue, run(u - x, v - y).pvalue]
    assert_allclose(found[["difference", "p", "interaction_p"]], meant)
    assert "mean amplitude at Pz from 0.1 to 0.2 s is lower" in contrast.verdict
    assert (
        f"is {1e6 * (x.mean() - y.mean()):+.3f} µV under the average"
        in contrast.verdict
    )
    assert f"{run(u, v).statistic:.2f}" in repr(contrast).splitlines()[-1]
    for exploring in (options, options | WINDOW | {"picks": "eeg"}):
        assert (
            "holds: the mean amplitude"
            not in compare_contrast(a, b, ["T7"], **exploring).verdict
        )


def test_one_sample_is_named_but_is_no_planned_finding():
    a = make_evokeds(
        14, 0, 3e-6 * np.isin(range(30), 12) - 3e-6 * np.isin(range(30), 18)
    )
    contrast = compare_contrast(
        a, make_evokeds(14, 1), ["average"], picks="Pz", **WINDOW
    )
    assert np.nanmin(contrast.p_values["rest"]) < 0.01
    assert contrast.outcome == "none"
    assert re.match(
        "The main test finds nothing.* single samples of the amplitude at Pz",
        contrast.verdict,
    )


def test_regions_take_the_place_of_channels_in_erps(tmp_path):
    a, b = make_evokeds(8, 0, 2e-6), make_evokeds(8, 1)
    a[2] = save_and_read(a[2], tmp_path).reorder_channels(TEN_TWENTY[::-1])
    a[3].rename_channels({"T7": "T3"})
    contrast = compare_contrast(a, b, ["Cz"], picks=REGIONS, **WINDOW)
    whole = compare_contrast(a, b, ["Cz"], **WINDOW)
    assert contrast.ch_names == contrast.difference["Cz"].ch_names == list(REGIONS)
    meant = [whole.difference["Cz"].get_data(x).mean(axis=0) for x in REGIONS.values()]
    assert_allclose(contrast.difference["Cz"].data, meant, atol=1e-18)
    assert contrast.global_p == whole.global_p
    assert "regions back (P3, Pz and O2), front (Fz and F8)" in contrast.methods
    dots = contrast.plot_topomaps(show=False).axes[0]
    assert [len(each.get_offsets()) for each in dots.collections] == [3, 2, 2]
    assert [len(x.get_xdata()) for x in dots.lines if x.get_marker() == "X"] == [3]
    contrast.save(tmp_path / "regions.html")


@pytest.mark.parametrize("n_people", [1, 6])
@pytest.mark.parametrize("method", ["power", "imcoh", "correlation", "dtf"])
@pytest.mark.filterwarnings("ignore:The values are skewed")
def test_regions_average_a_methods_values(method, n_people):
    a, b = (
        make_people(n_people, first, seconds=20 if n_people == 1 else 4)
        for first in (0, 10)
    )
    options = {"method": method, "n_permutations": 50} | (
        {"order": 1} if method == "dtf" else {}
    )
    names = ["P3", "Pz", "O2", "Fz", "F8", "T7"]
    single = compare_contrast(a, b, ["Fz"], picks=names, **options)
    contrast = compare_contrast(a, b, ["Fz"], picks=REGIONS, **options)
    rows = [[names.index(name) for name in own] for own in REGIONS.values()]
    for label in ("rest", "Fz"):
        values = single.difference[label]
        if method == "power":
            meant = [np.nanmean(values[own]) for own in rows]
        else:
            meant = [
                [np.nan if i is j else np.nanmean(values[np.ix_(i, j)]) for j in rows]
                for i in rows
            ]
        assert_allclose(contrast.difference[label], meant, atol=1e-12)
        assert_array_equal(np.isnan(contrast.p_values[label]), np.isnan(meant))
    quantities = set(contrast.to_data_frame("effect").quantity)
    assert quantities <= {"mean_strength", "band_power"}
    assert "graph" not in contrast.methods.lower()
    assert set(contrast.to_data_frame("recording").channel.dropna()) <= set(REGIONS)


@pytest.mark.parametrize("method", list_method_names())
@pytest.mark.filterwarnings("ignore:.*(spectra are smoothed|evoked response|skewed)")
@pytest.mark.slowtest
def test_every_method_takes_regions_or_says_why_not(method):
    a, b = (convert_raw(raw, "epochs") for raw in make_people(2, 0))
    options = {"method": method, "n_permutations": 30} | (
        {"order": 1} if method == "dtf" else {}
    )
    regions = {"back": REGIONS["back"]}
    if method in ("center_of_mass", "integration", "complexity"):
        with pytest.raises(ValueError, match="one contrast for each region"):
            compare_contrast(a, b, ["Cz"], picks=REGIONS, **options)
    elif method not in ("power", "relative_power", "bicoherence"):
        with pytest.raises(ValueError, match="A link joins two regions"):
            compare_contrast(a, b, ["Cz"], picks=regions, **options)
        regions["front"] = REGIONS["front"]
    contrast = compare_contrast(a, b, ["Cz"], picks=regions, **options)
    assert 0 < np.nanmin(contrast.p_values["rest"]) <= 1
    assert "back (P3, Pz and O2)" in contrast.methods
    assert not re.search(r"\w=|_[a-z]", contrast.methods.replace("mne_rest", ""))


@pytest.mark.parametrize("method", ["power", lambda x: x.std(axis=1)])
@pytest.mark.parametrize("n_people", [1, 6])
def test_one_electrode_is_tested_where_it_is_not_the_reference(
    method, n_people, tmp_path
):
    a, b = make_people(n_people, 0, 2, 20), make_people(n_people, 10, 1, 20)
    options = {"method": method, "n_permutations": 100}
    contrast = compare_contrast(a, b, picks=["Cz"], **options)
    whole = compare_contrast(a, b, **options)
    assert_allclose(contrast.difference["rest"], whole.difference["rest"][[9]])
    assert contrast.outcome == "holds"
    assert re.search("at Cz .* cannot be tested under Cz", contrast.verdict)
    assert "EEG from Cz was" in contrast.methods
    if n_people > 1 and method == "power":
        contrast.save(tmp_path / "cz.html")
        compare_references(a[0], method=method, picks=["Cz"]).save(
            tmp_path / "one.html"
        )


def test_a_bad_electrode_leaves_its_region_for_everyone():
    a, b = make_evokeds(6, 0), make_evokeds(6, 1)
    b[4].info["bads"] = ["O2"]
    with pytest.warns(RuntimeWarning) as caught:
        contrast = compare_contrast(a, b, ["Cz"], picks=REGIONS, **WINDOW)
    assert "'O2' is bad or missing" in str(caught[1].message)
    assert "back (P3 and Pz)" in contrast.methods
    meant = set_reference(a[0], "Cz").crop(**WINDOW).get_data(["P3", "Pz"]).mean()
    found = index_table(contrast, "recording")["recording 1", "A", "Cz", "back"]
    assert found.item() == pytest.approx(meant)
    with pytest.raises(ValueError, match=r"5 \(B\): The picked 'O2' is bad"):
        compare_contrast(a, b, picks={"right": "O2"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"picks": {}}, "picks is empty"),
        ({"picks": {"back": []}}, "'back' is empty"),
        ({"picks": {"back": ["Pz", "Qz"]}}, "'back' names 'Qz', which is no"),
        ({"picks": {"back": [1, 2]}}, "list of electrodes' names"),
        ({"picks": {3: ["Pz"]}}, "A region has a name"),
        ({"picks": REGIONS, "references": ["bipolar"]}, "Leave out the bipolar"),
    ],
)
def test_bad_regions_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare_contrast(make_evokeds(6, 0), make_evokeds(6, 1), **options)
    with pytest.raises(TypeError, match="Only compare_contrast and compute_study"):
        compare_references(make_raw(), picks={"Fz": ["Fz"], "Pz": ["Pz"]})


def test_crosses_mark_the_test_of_the_mean():
    a = make_evokeds(14, 0, 0.6e-6)
    for evoked in a:
        evoked.data[0, [3, 8]] += [4e-6, -4e-6]
    contrast = compare_contrast(a, make_evokeds(14, 1), ["average"])
    assert (
        contrast.p_values["rest"][0].min() < 0.05 < contrast.p_values["rest"][14].min()
    )
    (crosses,) = [
        x for x in contrast.plot_topomaps().axes[0].lines if x.get_marker() == "X"
    ]
    assert len(crosses.get_ydata()) == 1
    assert crosses.get_ydata()[0] < 0


def test_both_waves_are_drawn_with_their_confidence_bands():
    a, b = make_evokeds(6, 0, 2e-6), make_evokeds(9, 1)
    contrast = compare_contrast(
        a, b, ["Cz"], paired=False, picks=["Fz", "Pz"], **WINDOW
    )
    assert contrast._make_report_content().figures[1][0] == "Conditions"
    ax = contrast.plot_conditions(show=False).axes[3]
    assert ax.get_title() == "Cz"
    for group, line, band in zip((a, b), ax.lines, ax.collections, strict=False):
        waves = [1e6 * set_reference(x, "Cz").get_data("Pz")[0] for x in group]
        assert_allclose(line.get_ydata(), np.mean(waves, axis=0))
        x, y = band.get_paths()[0].vertices.T
        limits = stats.ttest_1samp(np.array(waves)[:, 7], 0).confidence_interval()
        assert_allclose(np.sort(y[x == 0.07]), limits)


@pytest.mark.parametrize("paired", [True, False])
def test_each_persons_value_is_drawn_and_pairs_are_joined(paired):
    a, b = make_people(6, 0), make_people(6, 10)
    contrast = compare_contrast(a, b, ["Cz"], method="coh", paired=paired)
    ax = contrast.plot_conditions(show=False).axes[1]
    meant = [
        [np.nanmean(compare_references(x, method="coh").get_data("Cz")) for x in group]
        for group in (a, b)
    ]
    *joins, in_a, in_b = (line.get_ydata() for line in ax.lines)
    assert_allclose([in_a, in_b], meant)
    assert_allclose(joins, np.transpose(meant) if paired else [])
    drawn = {
        title: [x.get_text() for x in draw(show=False).axes[0].get_yticklabels()]
        for title, _, draw in contrast._make_report_content().figures[2:4]
    }
    assert drawn["Effect sizes"] == ["Mean over links", "Band power"]
    assert len(drawn["Further measures"]) == 7


@pytest.mark.filterwarnings("ignore:.*own noise enters")
def test_a_function_gets_positions_and_the_metadata_of_the_trials_kept(tmp_path):
    epochs = convert_raw(make_coupled_raw(seconds=8), "epochs")
    epochs.metadata = pd.DataFrame({"rt": np.arange(8) * 10})
    epochs.get_data(copy=False)[5, 0, 3] = 1.0
    saved = save_and_read(epochs[1:], tmp_path)
    seen = []

    def of_slow_trials(own):
        seen.append(own)
        return own["rt >= 0"].get_data().var(axis=(0, 2))

    picks = ["O2", "Fz", "T7"]
    options = {"method": of_slow_trials, "per_segment": False, "reject": 1e-3}
    compare_references(saved, ["average"], picks=picks, **options)
    saved._raw[0].fid.close()  # MNE leaves this to the garbage collector.
    assert seen[0].metadata.rt.tolist() == [10, 20, 30, 40, 60, 70]
    assert_allclose(
        get_positions(seen[0]), get_positions(epochs.copy().pick(picks)), atol=1e-7
    )
    compare_references(
        make_raw(), ["average"], **options | {"method": lambda x: seen.append(x) or 1.0}
    )
    assert mne.preprocessing.compute_current_source_density(seen[-1]).get_data().any()


@pytest.mark.filterwarnings("ignore:.*own noise enters")
def test_methods_are_prose_and_count_what_was_rejected():
    a, b = (convert_raw(raw, "epochs") for raw in make_people(2, 0, seconds=20))
    a.drop([0, 7])
    b.get_data(copy=False)[[2, 3, 9], 4, 5] = 1e-2
    erps = compare_contrast(a, b, reject=1e-3, prior="eyes", names=("x", "y")).methods
    assert "dropped before numbered 2 (2 in x and 0 in y)" in erps
    assert "Of 38 trials, the analysis rejected 3 (0 in x and 3 in y) that" in erps
    raws = make_people(2, 0)
    raws[0].set_annotations(mne.Annotations([1], [2.5], ["BAD"]))
    cohort = compare_cohort(
        raws,
        method=lambda x, lag, per_segment: x.var(axis=1),
        lag=3,
        per_segment=True,
        recording_ref=["M1", "M2"],
        picks=["Fz", "O1"],
    ).methods
    assert "annotated as bad were left out: 2.5 s" in cohort
    assert "EEG from Fz and O1 was" in cohort
    assert "using lag set to 3." in cohort
    for text in (erps, cohort):
        assert not re.search(r"\w=|_[a-z]|[<>]", text.replace("mne_rest", ""))


def test_a_warning_that_many_recordings_share_is_given_once():
    people = [make_raw(n_times=200 * (4 + i), seed=i) for i in range(6)]
    for i, raw in enumerate(people):
        raw[3 + i % 2, 10] = np.nan
    with pytest.warns(RuntimeWarning) as caught:
        compare_cohort(people, ["average"], method="power")
    (text,) = [str(each.message) for each in caught]
    assert "1 of 4 segments are skipped for NaN or infinite samples in 'F3'" in text
    assert text.endswith("'recording 5': 8, 'F3'; 'recording 6': 9, 'Fz'.)")


def test_the_verdict_names_each_planned_place_that_differs():
    a, b = make_evokeds(12, 0, 3e-6), make_evokeds(12, 1)
    for each in a:
        each.data[TEN_TWENTY.index("Cz")] -= 2e-6
        each.data[TEN_TWENTY.index("C3")] -= 1e-6
    contrast = compare_contrast(a, b, ["Cz"], picks=["C3", "Pz"], **WINDOW)
    at_c3 = [contrast.difference[k].get_data("C3").mean() for k in ("rest", "Cz")]
    assert at_c3[0] < -5e-7 < 5e-7 < at_c3[1]
    assert (
        "At C3, it is lower in A than in B under REST, but higher in A under Cz"
        in contrast.verdict
    )
    times = contrast.to_data_frame("time").time
    assert np.isin(times, contrast.difference["rest"].times).all()


def test_what_was_not_tested_is_not_reported():
    a, b = make_evokeds(12, 0, 3e-6), make_evokeds(12, 1)
    options = {"baseline": "Pz", "picks": ["Pz"], **WINDOW}
    contrast = compare_contrast(a, b, ["average", "rest"], **options)
    assert "result under the average" in contrast._make_report_content().advice
    contrast = compare_contrast(a, b, ["Pz"], **options)
    assert contrast.verdict.startswith("Nothing was tested")
    assert "no result" in contrast._make_report_content().advice
    a, b = ([make_raw(seed=first + i) for i in range(6)] for first in (0, 10))
    contrast = compare_contrast(a, b, ["Cz"], method="integration", picks=["Cz", "Pz"])
    p = contrast.to_data_frame("effect").query("measure == 'p'")
    assert p.dropna().reference.tolist() == ["rest"]


def test_stretches_that_overlap_have_no_standard_deviation():
    short = make_coupled_raw(seconds=20)
    for seconds, has_sd in ((22, False), (40, True)):
        long = make_raw(short.ch_names, n_times=100 * seconds, seed=3)
        contrast = compare_contrast(
            long, short, ["average"], method="coh", n_permutations=50
        )
        table = contrast.to_data_frame("effect").query(
            "measure == 'sd_a' and quantity == 'mean_strength'"
        )
        assert table.value.notna().any() == has_sd
