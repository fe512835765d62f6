"""A study is measured once, and each design gives the test that SciPy gives."""

import pickle

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_rest import compare_contrast, compute_study
from mne_rest.compare.stats._scores import make_correlations
from mne_rest.compare.stats._tests import MaxT, TTest

from helpers import TEN_TWENTY, make_raw

PEOPLE = [f"s{i}" for i in range(11)]
SCORES = {name: 20.0 + (7 * i) % 11 + i / 3 for i, name in enumerate(PEOPLE)}
GROUPS = {
    "treated": ["s7", "s2", "s10", "s0"],
    "control": ["s1", "s3", "s4", "s8", "s9"],
}
BANDS = ["theta", "alpha"]
pytestmark = pytest.mark.filterwarnings("ignore:This test leaves out")


def make_person(seed, gain=1.0, seconds=8):
    raw = make_raw(n_times=100 * seconds, seed=seed)
    return raw.apply_function(lambda x: gain * x, ["O1", "O2"])


def make_visits():
    """After treatment, the power at the back grows with the score. s5 has left."""
    visits = {
        visit: {name: make_person(first + i) for i, name in enumerate(PEOPLE)}
        for visit, first in (("pre", 0), ("mid", 100))
    }
    visits["post"] = {
        name: make_person(200 + i, SCORES[name] / 8)
        for i, name in enumerate(reversed(PEOPLE))
        if name != "s5"
    }
    return visits


@pytest.fixture(scope="module")
def study():
    return compute_study(
        make_visits(),
        ["average", "Cz"],
        method="power",
        bands=BANDS,
        picks={"back": ["O1", "O2"]},
        verbose="error",
    )


@pytest.fixture(scope="module")
def erps():
    return compute_study(
        {
            visit: {
                name: mne.EvokedArray(raw.get_data()[:, :30], raw.info)
                for name, raw in own.items()
            }
            for visit, own in make_visits().items()
        },
        ["average", "Cz"],
        verbose="error",
    )


def get_decibels(study, reference="Cz"):
    rows = study.to_data_frame().query(
        "reference == @reference and band == 'alpha' and measure == 'value'"
    )
    return 10 * np.log10(
        rows.pivot(index="subject", columns="condition", values="value")
    )


def get_row(contrast):
    (row,) = contrast.findings.query(
        "reference == 'Cz' and band == 'alpha'"
    ).itertuples()
    return row


def assert_agrees(contrast, estimate, test):
    """Compare a finding with a test of SciPy's, which is corrected for two bands."""
    row = get_row(contrast)
    assert_allclose([row.estimate, row.p], [estimate, min(1, 2 * test.pvalue)], 1e-6)
    if hasattr(test, "confidence_interval"):
        assert_allclose([row.low, row.high], test.confidence_interval(0.975), 1e-6)


def test_a_person_without_a_visit_is_left_out_of_that_test_alone(study):
    x = get_decibels(study)
    with pytest.warns(RuntimeWarning, match=r"out s5 \(no recording in post\)"):
        contrast = study.contrast("post", "pre")
    change = (x.post - x.pre).dropna()
    assert_agrees(contrast, change.mean(), stats.ttest_1samp(change, 0))
    assert contrast.skipped == {"s5": "no recording in post"}
    assert contrast.outcome == "holds"
    assert "higher in post than in pre" in contrast.verdict
    whole = study.contrast("pre", "mid")
    assert (get_row(whole).df, whole.skipped, study.skipped) == (10, {}, {})


@pytest.mark.parametrize(
    "weights",
    [
        {"pre": -0.5, "post": 2, "mid": -1.5},
        {"pre": -1, "mid": 1, "post": 0},
        {"pre": 3, "mid": -3},
    ],
)
def test_weights_are_a_one_sample_test_of_the_weighted_sum(study, weights):
    x = get_decibels(study)
    sums = sum(weight * x[name] for name, weight in weights.items() if weight).dropna()
    assert_agrees(study.contrast(weights), sums.mean(), stats.ttest_1samp(sums, 0))


@pytest.mark.parametrize("terms", [("post", "pre"), ("post",)])
def test_groups_are_compared_by_welchs_test(study, terms):
    x = get_decibels(study).eval(" - ".join(terms))
    a, b = (x[own] for own in GROUPS.values())
    contrast = study.contrast(*terms, groups=GROUPS)
    assert_agrees(contrast, a.mean() - b.mean(), stats.ttest_ind(a, b, equal_var=False))
    assert contrast.skipped["s6"] == "in neither group"
    assert " − ".join(terms) in contrast.verdict


@pytest.mark.parametrize("method", ["pearson", "spearman"])
@pytest.mark.parametrize("terms", [("post", "pre"), ("mid",)])
def test_scores_are_matched_by_name(study, method, terms):
    scores = pd.Series(SCORES | {"s2": np.nan, "nobody": 3.0}, name="age").iloc[::-1]
    x = get_decibels(study).eval(" - ".join(terms)).dropna().drop("s2")
    contrast = study.correlate(scores, *terms, method=method)
    test = getattr(stats, f"{method}r")(x, scores[x.index])
    assert_agrees(contrast, test.statistic, test)
    assert contrast.skipped["s2"] == "no score"
    assert "correlated with age" in contrast.verdict
    axes = contrast.plot_conditions(band="alpha", show=False).axes
    dots = sorted(zip(*axes[2].lines[0].get_data(), strict=True))
    assert_allclose(dots, sorted(zip(scores[x.index], x, strict=True)))
    plt.close("all")


def test_the_interaction_of_a_correlation_is_the_difference_in_r(study):
    rows = study.correlate(SCORES, "mid").to_data_frame("effect")
    rows = rows.query("band == 'alpha'").pivot(
        index="reference", columns="measure", values="value"
    )
    assert_allclose(
        rows.interaction["Cz"], rows.difference["Cz"] - rows.difference["rest"]
    )


def test_the_largest_t_of_correlations_is_scipys_exact_permutation_test():
    rng = np.random.default_rng(0)
    scores = rng.exponential(size=6)
    x = rng.normal(size=(6, 4)) * [1, 5, 0.1, 2] + np.outer(scores, [3, 0, 0, -1])
    null = stats.permutation_test(
        [scores],
        lambda s: abs(stats.pearsonr(x, s[:, None]).statistic).max(),
        permutation_type="pairings",
    ).null_distribution
    r = abs(stats.pearsonr(x, scores[:, None]).statistic)
    tests = MaxT().run(x, make_correlations(scores, False, 1000, 0))
    assert_allclose(tests.p, (null[:, None] > r - 1e-12).mean(axis=0))


@pytest.mark.parametrize("by_ranks", [False, True])
@pytest.mark.parametrize("r", [0, 0.7])
def test_equal_correlations_seldom_interact(by_ranks, r):
    """Two references are equally correlated with the scores, and one is larger."""
    rng = np.random.default_rng(0)
    found = []
    for _ in range(40):
        scores = rng.normal(size=16)
        common = r * scores[:, None] + 0.5 * rng.normal(size=(16, 50))
        a, b = (common + 0.5 * rng.normal(size=(16, 50)) for _ in range(2))
        design = make_correlations(scores, by_ranks, 100, 0)
        change = design.standardize(10 * a) - design.standardize(b)
        found.append(TTest(n_tests=1).run(change, design.for_interaction()).p < 0.05)
    assert 0 < np.mean(found) < 0.07


def test_erps_are_correlated_at_every_sample(erps):
    contrast = erps.correlate(SCORES, "mid")
    raws = make_visits()["mid"].values()
    x = np.array([raw.get_data()[:, :30] for raw in raws])
    x -= x.mean(axis=1, keepdims=True)
    expected = stats.pearsonr(x, np.reshape([*SCORES.values()], (-1, 1, 1))).statistic
    wave = contrast.difference["average"]
    assert_allclose(wave.data, expected, atol=1e-9)
    assert set(wave.get_channel_types()) == {"misc"}


def test_the_arrays_hold_the_table(erps):
    links = compute_study(
        {k: dict([*own.items()][:3]) for k, own in make_visits().items()},
        ["Cz"],
        method="imcoh",
        bands=BANDS,
        verbose="error",
    )
    for each in (erps, links):
        table, arrays = each.to_data_frame(), each.to_xarray()
        assert set(arrays) == set(table.measure)
        for _, row in (
            table.groupby("measure").sample(20, replace=True, random_state=0).iterrows()
        ):
            values = arrays[row.measure]
            assert values.sel(row[list(values.dims)].to_dict()) == row.value
    assert erps.to_xarray().amplitude.sel(condition="post", subject="s5").isnull().all()


def test_other_people_are_not_paired_and_equal_compare_contrast():
    a = {f"p{i}": make_person(i, 2, 8 + 2 * i) for i in range(5)}
    b = {f"c{i}": make_person(50 + i) for i in range(7)}
    options = {
        "references": ["Cz"],
        "method": "wpli",
        "bands": BANDS,
        "verbose": "error",
    }
    ours = compute_study({"B": b, "A": a}, **options).contrast(
        "A", "B", verbose="error"
    )
    released = compare_contrast(a, b, paired=False, **options)
    pd.testing.assert_frame_equal(ours.findings, released.findings)
    assert ours.p_values["rest"].shape == (2, 19, 19)
    assert_allclose(ours.p_values["rest"], released.p_values["rest"])


def test_every_estimate_rests_on_the_shortest_recording():
    """The wPLI of noise falls with the number of segments, from 0.4 to 0.2 here."""
    conditions = {
        name: {i: make_person(first + i, seconds=seconds) for i in range(3)}
        for name, first, seconds in [("a", 0, 64), ("b", 10, 32), ("c", 20, 16)]
    }
    study = compute_study(conditions, ["average"], method="wpli", verbose="error")
    means = study.to_xarray().mean_strength.mean(["reference", "subject", "band"])
    assert np.ptp(means.values) < 0.06 * means.mean()
    assert "Estimates: 8 segments each" in repr(study)


def test_a_study_keeps_no_recordings_and_is_tested_after_pickling(tmp_path):
    sizes = []
    for seconds in (10, 200):
        paths = {i: tmp_path / f"{seconds}-{i}_raw.fif" for i in range(5)}
        for i, path in paths.items():
            make_person(i, seconds=seconds).save(path)
        study = compute_study(
            {"rest": paths}, ["Cz"], method=lambda x: x.std(axis=1), verbose="error"
        )
        for path in paths.values():
            path.unlink()
        sizes.append(len(stored := pickle.dumps(study)))
    assert sizes[1] < 1.05 * sizes[0]
    scores = {i: (3 * i) % 5 for i in range(5)}
    ours, theirs = (
        each.correlate(scores, verbose="error").findings
        for each in (pickle.loads(stored), study)
    )
    pd.testing.assert_frame_equal(ours, theirs)


def test_a_recording_that_fails_costs_its_person_only_that_condition(tmp_path):
    visits = {
        k: dict([*own.items()][:4]) for k, own in make_visits().items() if k != "post"
    }
    visits["mid"]["s1"] = tmp_path / "missing_raw.fif"
    with pytest.warns(RuntimeWarning, match=r"s1 \(mid\) is skipped"):
        study = compute_study(visits, ["average"], method="power", on_error="warn")
    assert "Conditions: pre (4), mid (3)" in repr(study)
    assert list(study.skipped) == ["s1 (mid)"]


def test_rest_learns_from_all_conditions_of_a_person():
    """An electrode that is broken at one visit has no weight at the others either."""
    raws = {i: make_person(i, seconds=20) for i in range(3)}
    broken = raws[0].copy().apply_function(lambda x: 40 * x[::-1], "T7")
    with_broken, without = (
        compute_study(
            {"a": raws, "b": raws | {0: second}},
            ["average"],
            method="power",
            prior="auto",
            verbose="error",
        )
        .to_xarray()
        .value.sel(reference="rest", condition="a")
        for second in (broken, raws[0])
    )
    change = abs(with_broken / without - 1).max(["band", "channel"]).values
    assert change[0] > 0.01
    assert_allclose(change[1:], 0, atol=1e-12)


@pytest.mark.parametrize("kind", ["study", "erps"])
def test_every_design_has_a_report(request, kind):
    study = request.getfixturevalue(kind)
    for contrast, said in [
        (study.contrast({"pre": -1, "mid": -1, "post": 2}), "2 × post − (pre + mid)"),
        (study.contrast("post", "pre", groups=GROUPS), "groups treated (4 part"),
        (study.correlate(SCORES, "post", method="spearman"), "Spearman's rank"),
    ]:
        content = contrast._make_report_content()
        assert said in content.methods
        assert any("leaves out" in each.text for each in content.notes)
        for _, _, draw in content.figures[:3]:
            plt.close(draw(show=False))


def test_skewed_scores_and_few_ranks_get_a_warning(study):
    with pytest.warns(RuntimeWarning, match=r"skewed \(skewness \+2.8\)"):
        study.correlate(SCORES | {"s3": 500}, "pre")
    with pytest.warns(RuntimeWarning, match="With only 6 participants"):
        study.correlate(dict([*SCORES.items()][:6]), "pre", method="spearman")


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda s: s.contrast("psot", "pre"), "no condition 'psot'.*'pre', 'mid'"),
        (lambda s: s.contrast({"pre": 1, "x": -1}), "no condition 'x'"),
        (lambda s: s.contrast("pre", "pre"), "two different"),
        (lambda s: s.contrast("pre"), "nothing to compare"),
        (lambda s: s.contrast({"pre": 1, "post": -2}), "sum to -1"),
        (lambda s: s.contrast({"pre": 0, "post": 0}), "not zero"),
        (lambda s: s.contrast({"pre": np.nan, "post": 1}), "must be a number"),
        (lambda s: s.contrast("pre", "mid", paired=False), "both of two groups"),
        (lambda s: s.contrast("pre", groups={"a": PEOPLE, "b": ["s3"]}), "hold 's3'"),
        (lambda s: s.contrast("pre", groups={"a": PEOPLE}), "two groups"),
        (lambda s: s.contrast("pre", groups={"a": PEOPLE, "b": [1, 2]}), "group b"),
        (lambda s: s.correlate(SCORES), "Name the condition"),
        (lambda s: s.correlate([*SCORES.values()], "pre"), "whose each score is"),
        (lambda s: s.correlate(pd.Series([*SCORES.values()]), "pre"), "same keys"),
        (lambda s: s.correlate(pd.Series([1, 2], ["s1"] * 2), "pre"), "several"),
        (lambda s: s.correlate(SCORES | {"s1": "n/a"}, "pre"), "score of s1"),
        (lambda s: s.correlate(dict.fromkeys(PEOPLE, 3), "pre"), r"constant \(3 "),
        (lambda s: s.correlate({"s1": 1, "s2": 2}, "pre"), "at least 4"),
        (lambda s: s.correlate(SCORES, "pre", method="kendall"), "'pearson' or"),
        (lambda s: compute_study({"a": [make_raw()] * 2}), "who is who"),
        (lambda s: compute_study({"a": {1: make_raw()}}), "two people"),
        (lambda s: compare_contrast(*[[make_raw()] * 2] * 3), "use compute_study"),
    ],
)
def test_a_wrong_design_is_refused(study, call, said):
    with pytest.raises((TypeError, ValueError), match=said):
        call(study)


def test_conditions_that_share_a_few_people_are_not_paired_in_silence():
    info = mne.create_info(TEN_TWENTY, 100.0, "eeg")
    waves = np.random.default_rng(0).normal(0, 1e-6, (2, 6, 19, 10))
    conditions = {
        name: {first + i: mne.EvokedArray(x, info) for i, x in enumerate(own)}
        for name, first, own in zip("ab", (0, 4), waves, strict=True)
    }
    study = compute_study(conditions, ["average"])
    with pytest.raises(ValueError, match="both have '4', '5'"):
        study.contrast("a", "b")
    assert set(study.contrast("a", "b", paired=True, verbose="error").findings.df) == {
        1
    }
