"""The table by recording, and the numbers and methods that follow from it."""

import re

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_rest import compare_contrast, compare_references, set_reference

from helpers import TEN_TWENTY, convert_raw, make_coupled_raw, make_raw, save_and_read

INFO = make_raw().info


def make_evokeds(n, seed, effect=0.0):
    data = np.random.default_rng(seed).normal(0, 1e-6, (n, 19, 30))
    data[:, TEN_TWENTY.index("Pz")] += effect
    return [mne.EvokedArray(each, INFO) for each in data]


def make_people(n, first, seconds=8):
    return [make_coupled_raw(TEN_TWENTY, seconds, first + i) for i in range(n)]


def index_table(contrast, by):
    table = contrast.to_data_frame(by)
    return table.set_index(list(table.columns[:-1])).value.sort_index()


def split_conditions(contrast, query):
    rows = contrast.to_data_frame("recording").query(query)
    return [rows[rows.condition == name].value.to_numpy() for name in contrast.names]


def run_scipy(a, b, paired):
    return stats.ttest_rel(a, b) if paired else stats.ttest_ind(a, b, equal_var=False)


def test_each_persons_amplitude_is_mnes_and_keeps_its_key(tmp_path):
    keys = [7, 3, 11, 5, 2, 13]
    a, b = (dict(zip(keys, make_evokeds(6, seed), strict=True)) for seed in (0, 1))
    a[11] = save_and_read(a[11], tmp_path).reorder_channels(TEN_TWENTY[::-1])
    b = dict(sorted(b.items()))
    contrast = compare_contrast(
        a, b, ["Cz", "bipolar"], tmin=0.1, tmax=0.2, names=("x", "y")
    )
    table = contrast.to_data_frame("recording")
    assert list(table) == [
        "subject",
        "condition",
        "reference",
        "channel",
        "measure",
        "value",
    ]
    assert len(table) == 12 * (19 + 19 + 18)
    values = index_table(contrast, "recording")
    for label, channel in (("Cz", "P3"), ("bipolar", "C3-P3")):
        for name, group in (("x", a), ("y", b)):
            meant = (
                set_reference(group[11], label).crop(0.1, 0.2).get_data(channel).mean()
            )
            assert values[11, name, label, channel, "amplitude"] == pytest.approx(meant)


@pytest.mark.parametrize("paired", [True, False])
def test_overall_tests_of_coherence_follow_from_the_table(paired):
    a, b = make_people(6, 0, 16), make_people(6 if paired else 8, 10)
    contrast = compare_contrast(a, b, ["Cz", "average"], method="coh", paired=paired)
    effects = index_table(contrast, "effect")
    # Seven graph measures are corrected for each other.
    for name, n_tests in (("mean_strength", 1), ("band_power", 1), ("path_length", 7)):
        x, y = split_conditions(contrast, f"reference == 'Cz' and measure == '{name}'")
        found = effects["Cz", name]
        assert_allclose(
            found[["mean_a", "sd_a", "mean_b", "sd_b", "difference"]],
            [x.mean(), x.std(ddof=1), y.mean(), y.std(ddof=1), x.mean() - y.mean()],
        )
        key = "difference"
        if name == "band_power":
            x, y, key = 10 * np.log10(x), 10 * np.log10(y), "difference_db"
        test = run_scipy(x, y, paired)
        assert_allclose(found[["t", "df"]], [test.statistic, test.df])
        assert found["p"] == pytest.approx(min(1, n_tests * test.pvalue))
        limits = test.confidence_interval(1 - 0.05 / n_tests)
        assert_allclose(found[[f"{key}_low", f"{key}_high"]], limits)
    link = "reference == 'rest' and channel == 'O2' and other == 'F3'"
    link += " and measure == 'value'"
    x, y = split_conditions(contrast, link)
    assert contrast.difference["rest"][18, 3] == pytest.approx(x.mean() - y.mean())
    assert set(split_conditions(contrast, "measure == 'n_segments'")[0]) == {8}
    assert "Bonferroni correction for 7 measures" in contrast.methods


@pytest.mark.parametrize("method", [None, "power", "coh"])
def test_one_persons_rows_give_the_difference(method):
    a, b = (convert_raw(make_raw(n_times=n, seed=n), "epochs") for n in (2300, 7100))
    options = {"bands": (10, 30)} if method else {}
    contrast = compare_contrast(
        a, b, ["Cz"], method=method, n_permutations=50, **options
    )
    where = "reference == 'rest' and channel == 'Pz'"
    x, y = split_conditions(contrast, where + " and other == 'F3'" * (method == "coh"))
    if method is None:
        assert (len(x), len(y)) == (23, 71)
        meant = contrast.difference["rest"].get_data("Pz").mean()
        assert x.mean() - y.mean() == pytest.approx(meant)
        return
    n_x, n_y = split_conditions(
        contrast, "reference == 'rest' and measure == 'n_segments'"
    )
    found = np.average(x, weights=n_x[: len(x)]) - np.average(y, weights=n_y[: len(y)])
    assert (len(x), len(y)) == ((12, 36) if method == "power" else (1, 4))
    by_hand = [
        compare_references(e, method=method, **options).get_data("rest") for e in (a, b)
    ]
    if method == "power":
        assert found == pytest.approx(by_hand[0][14] - by_hand[1][14])
    assert found == pytest.approx(
        contrast.difference["rest"][14][(3,) * (method == "coh")]
    )


def test_mean_amplitudes_get_bonferroni_where_permutations_are_too_few():
    a, b = make_evokeds(4, 0, 3e-6), make_evokeds(4, 1)
    with pytest.warns(
        RuntimeWarning, match="Single samples .* least possible p is 0.12"
    ):
        contrast = compare_contrast(a, b, ["average"])
    test = stats.ttest_rel(
        *split_conditions(contrast, "reference == 'rest' and channel == 'Pz'")
    )
    found = index_table(contrast, "channel")["rest", "Pz"]
    assert found["amplitude_p"] == pytest.approx(19 * test.pvalue)
    limits = test.confidence_interval(1 - 0.05 / 19)
    assert_allclose(found[["amplitude_low", "amplitude_high"]], limits)
    assert "Bonferroni correction for 19 electrodes" in contrast.methods
    assert "all 8 distinct permutations" in contrast.methods
    assert "mean amplitude at Pz, under every" in contrast.verdict


def test_methods_count_the_permutations_that_were_used():
    a, b = make_evokeds(5, 0), make_evokeds(6, 1)
    exact, drawn = (
        compare_contrast(a, b, ["Cz"], paired=False, n_permutations=n, seed=4).methods
        for n in (500, 400)
    )
    assert "all 462 distinct permutations and from 1024 sign flips" in exact
    assert "400 random permutations (seed 4) and from 400 sign flips" in drawn
    one = compare_contrast(
        *make_people(2, 0, 40), ["Cz"], method="coh", n_permutations=120
    )
    assert "by 120 random permutations" in one.methods
    assert "were tested by the first 100 of 120" in one.methods
    summary = compare_contrast(
        make_people(6, 0), make_people(6, 9), method="center_of_mass"
    )
    assert "Bonferroni correction for 3 measures" in summary.methods


def test_a_difference_at_one_electrode_is_named_beside_no_overall_one():
    a, b = (
        [make_raw(n_times=2000, seed=first + i) for i in range(10)] for first in (0, 20)
    )
    for i, (x, y) in enumerate(zip(a, b, strict=True)):
        x.apply_function(lambda data: 2 * data, "O1")
        x[:], y[:] = (each.get_data() * (0.8 + 0.05 * i) for each in (x, y))
    contrast = compare_contrast(a, b, ["average"], method="power", paired=False)
    assert contrast.outcome == "none"
    assert index_table(contrast, "channel")["rest", "O1", "holds"] == 1
    assert re.match(
        "The main test finds nothing.* at O1, under every", contrast.verdict
    )
    assert "Report the further tests too" in contrast._make_report_content().advice


def test_a_mean_amplitude_is_named_where_no_single_sample_differs():
    contrast = compare_contrast(
        make_evokeds(12, 2, 0.4e-6), make_evokeds(12, 3), ["average"]
    )
    assert np.nanmin(contrast.p_values["rest"]) > 0.05
    assert index_table(contrast, "channel")["rest", "Pz", "amplitude_p"] < 0.05
    assert "mean amplitude at Pz, under every reference" in contrast.verdict
    assert "you found no effect" not in contrast._make_report_content().advice[:40]
    assert "There is no finding" not in contrast.verdict


def test_a_gain_that_all_share_gets_the_p_of_its_signs():
    b = make_people(7, 0)
    a = [each.copy().apply_function(lambda x: 2 * x) for each in b]
    effects = index_table(compare_contrast(a, b, ["Cz"], method="power"), "effect")
    assert effects["rest", "mean_strength", "p"] == 2 / 2**7


def test_copies_of_one_recording_are_no_evidence():
    a, b = ([make_raw(seed=seed)] * 8 for seed in (0, 1))
    with pytest.warns(RuntimeWarning, match="and 4 more hold the same data"):
        contrast = compare_contrast(a, b, ["Cz"], method="power")
    assert contrast.outcome == "none"
    assert np.isnan(contrast.p_values["rest"]).all()


def test_three_pairs_are_told_which_test_can_be_significant():
    a = [make_raw(seed=i).apply_function(lambda x: 4 * x) for i in range(3)]
    with pytest.warns(
        RuntimeWarning, match="Single electrodes .* t test of a mean can"
    ):
        contrast = compare_contrast(
            a, [make_raw(seed=i) for i in (4, 5, 6)], method="power"
        )
    assert contrast.outcome == "holds"
    assert np.nanmin(contrast.p_values["rest"]) == 0.25


def test_limits_of_the_tests_are_warned_of():
    data = np.random.default_rng(0).exponential(1e-6, (40, 19, 30)) - 1e-6
    data[:10] *= 2
    people = [mne.EvokedArray(each, INFO) for each in data]
    options = {"references": ["Cz"], "paired": False, "names": ("well", "ill")}
    with pytest.warns(
        RuntimeWarning, match=r"skewed.* 2\.0 times as much in ill as in well"
    ):
        compare_contrast(people[10:], people[:10], **options)
    with pytest.warns(RuntimeWarning, match="only 4 observations against 9"):
        compare_contrast(make_evokeds(9, 0), make_evokeds(4, 1), **options)


def test_absurd_numbers_are_refused_at_a_stated_limit():
    with pytest.raises(ValueError, match="from 20 to 1,000,000"):
        compare_contrast("gone.fif", "lost.fif", n_permutations=10**6 + 1)
    for options in ({"bands": [(8, 13)] * 1001}, {"fmin": range(10**9), "fmax": 3}):
        with pytest.raises(ValueError, match="At most 1000 bands"):
            compare_references(make_raw(), **options)
