import re
from itertools import product

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_rest import compare_contrast, set_reference
from mne_rest.compare.stats._design import make_design
from mne_rest.compare.stats._tests import MaxT

from helpers import TEN_TWENTY, make_raw, take_snapshot
from validation import studies

NAMES = [*TEN_TWENTY, "M1", "M2"]
INFO = make_raw(NAMES).info


def run_test(a, b, paired, n_permutations):
    design = make_design((len(a), len(b)), paired, n_permutations, 0)
    values = np.vstack([a, b])
    tests = MaxT().run(values, design)
    return tests.t, tests.p


def make_epochs(seed, effect=0.0, n=20):
    """Noise, with a peak at 0.1 s that is 1 at Pz, and 2 at Cz."""
    data = np.random.default_rng(seed).normal(0, 1e-6, (n, 21, 30))
    peak = effect * np.exp(-(((np.arange(30) - 20) / 3) ** 2))
    data[:, [NAMES.index("Pz"), NAMES.index("Cz")]] += np.outer([1, 2], peak)
    return mne.EpochsArray(data, INFO, tmin=-0.1)


def split_into_evokeds(trials):
    return [mne.EvokedArray(data, INFO, trials.tmin) for data in trials.get_data()]


def test_electrodes_with_the_same_signal_cost_no_width_of_the_interval():
    a, b = make_epochs(0, 1e-6), make_epochs(1)
    for epochs in (a, b):
        data = epochs.get_data(copy=False)
        data[:, :19] = data[:, [14]]
    widths = []
    for picks in (["Pz"], TEN_TWENTY):
        contrast = compare_contrast(a, b, ["M1"], baseline="recorded", picks=picks)
        table = contrast.to_data_frame("channel").query("reference == 'recorded'")
        pz = table.query("channel == 'Pz'").set_index("measure").value
        widths.append(pz.amplitude_high - pz.amplitude_low)
    assert widths[1] / widths[0] == pytest.approx(1, abs=0.1)


def test_electrode_difference_is_the_same_under_every_unipolar_reference():
    a, b = make_epochs(0, 1e-5), make_epochs(1)
    before = take_snapshot(a)
    contrast = compare_contrast(
        a, b, ["average", "median", "mastoids", "Cz", "recorded"]
    )
    expected = np.diff((a.average().data - b.average().data)[[8, 14]], axis=0)
    for wave in contrast.difference.values():
        assert_allclose(
            np.diff(wave.get_data(["C3", "Pz"]), axis=0), expected, atol=1e-19
        )
    assert take_snapshot(a) == before


@pytest.mark.parametrize("paired", [False, True])
def test_erp_effect_equals_scipy_and_reverses_under_cz(paired):
    a, b = make_epochs(0, 1e-5), make_epochs(1)
    conditions = (split_into_evokeds(a), split_into_evokeds(b)) if paired else (a, b)
    contrast = compare_contrast(
        *conditions, ["Cz", "bipolar", "laplacian"], tmin=0.05, tmax=0.15
    )
    table = (
        contrast.to_data_frame("channel")
        .set_index(["reference", "channel", "measure"])
        .value
    )
    x = set_reference(a, "rest").crop(0.05, 0.15).get_data("Pz").mean(axis=(1, 2))
    y = set_reference(b, "rest").crop(0.05, 0.15).get_data("Pz").mean(axis=(1, 2))
    t = (stats.ttest_rel if paired else stats.ttest_ind)(x, y).statistic
    assert table["rest", "Pz", "effect_size"] == pytest.approx(
        t / np.sqrt(20 if paired else 10)
    )
    assert table["rest", "Pz", "amplitude"] == pytest.approx((x - y).mean())
    assert table["rest", "Pz", "peak_latency"] == pytest.approx(0.1)
    assert table["Cz", "Pz", "amplitude"] < 0 < table["rest", "Pz", "amplitude"]
    assert table["Cz", "Pz", "polarity_changed"] == 1
    assert table["Cz", "Cz", "significance_changed"] == 0  # It is flat, not changed.
    assert ("Cz", "Cz", "effect_size") not in table
    assert np.isnan(contrast.p_values["rest"][:, :15]).all()


def test_erp_report_names_a_change_of_polarity(tmp_path):
    contrast = compare_contrast(make_epochs(0, 1e-5), make_epochs(1, n=15))
    contrast.save(tmp_path / "contrast.html")
    page = (tmp_path / "contrast.html").read_text("utf-8")
    assert "sign under Cz is opposite to that under REST at" in page
    assert page.count("<figure") == 5
    assert "20 and 15 unpaired trials" in repr(contrast)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.slowtest
def test_false_positive_rate_holds(paired):
    found = [
        compare_contrast(
            make_epochs(2 * seed, n=10),
            make_epochs(2 * seed + 1, n=10),
            ["Cz"],
            baseline="average",
            paired=paired,
            n_permutations=200,
            seed=seed,
        ).p_values
        for seed in range(100)
    ]
    for label in ("average", "Cz"):
        least = [np.nanmin(each[label]) for each in found]
        assert np.sum(np.less(least, 0.05)) <= stats.binom.ppf(0.995, 100, 0.05)
        assert stats.kstest(least, "uniform").pvalue > 0.005


def test_unpaired_test_takes_the_larger_of_two_exact_p_values():
    rng = np.random.default_rng(0)
    a, b = rng.normal(1, 1, (6, 8)), rng.normal(0, [1, 0.3] * 4, (5, 8))

    def welch(x, y, axis):
        return stats.ttest_ind(x, y, axis=axis, equal_var=False).statistic

    exact = stats.permutation_test((a, b), welch)
    ratio = (stats.sem(b) / stats.sem(a)) ** 2
    weights = [np.maximum(ratio, ratio.mean()), np.ones(8)]
    centre = np.average([a.mean(axis=0), b.mean(axis=0)], axis=0, weights=weights)
    signs = np.array(list(product([1, -1], repeat=11)))[..., None]
    flipped = welch(
        *np.split(signs * (np.vstack([a, b]) - centre), [6], axis=1), axis=1
    )
    t, p = run_test(a, b, False, 1000)
    assert_allclose(t, exact.statistic)
    permuted, flipped = (
        (np.abs(null).max(axis=1, keepdims=True) >= np.abs(t) - 1e-9).mean(axis=0)
        for null in (exact.null_distribution, flipped)
    )
    assert (permuted > flipped).any()
    assert (permuted < flipped).any()
    assert_allclose(p, np.maximum(permuted, flipped))


def test_paired_test_handles_constant_and_nan_columns():
    differences = np.tile([1.0, 0, np.nan, 1], (8, 1))
    differences[::2, 3] = -1  # One flip makes this column as extreme as the first.
    assert_allclose(
        run_test(differences, 0 * differences, True, 1000)[1], [2 / 128, 1, np.nan, 1]
    )


@pytest.mark.parametrize(
    ("b", "options", "message"),
    [
        (make_epochs(1).average(), {}, "must be Epochs of one"),
        (split_into_evokeds(make_epochs(1)), {}, "or both lists"),
        (make_epochs(1).crop(0), {}, "times differ"),
        (make_epochs(1, n=5), {"paired": True}, "equally long"),
        (make_epochs(1, n=1), {}, "at least two"),
        (make_epochs(1), {"tmin": 5}, "must enclose"),
        (make_epochs(1), {"n_permutations": 0}, "whole number"),
    ],
)
def test_bad_arguments_are_refused(b, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare_contrast(make_epochs(0), b, **options)


def test_ties_between_counts_are_not_broken():
    differences = np.array([[1.0] * 6, [-1, 1, 1, 1, -1, 1]]).T
    t, p = run_test(differences, 0 * differences, True, 1000)
    assert (t[0], p[0]) == (np.inf, 4 / 64)


def test_gaps_keep_pairs_together():
    common = 100 * make_epochs(2).get_data()
    a = mne.EpochsArray(make_epochs(0, 1e-05).get_data() + common, INFO, tmin=-0.1)
    b = mne.EpochsArray(make_epochs(1).get_data() + common, INFO, tmin=-0.1)
    expected = compare_contrast(a[1:-1], b[1:-1], paired=True, tmin=0.1, tmax=0.1)
    a.get_data(copy=False)[0, 0, 0] = b.get_data(copy=False)[-1, 0, 0] = np.nan
    with pytest.warns(RuntimeWarning, match="1 of 20 segments"):
        contrast = compare_contrast(a, b, paired=True, tmin=0.1, tmax=0.1)
    assert_allclose(contrast.p_values["rest"], expected.p_values["rest"])


def test_pending_rejection_keeps_pairs_together():
    common, both = 30 * make_epochs(2).get_data().mean(axis=2, keepdims=True), []
    for seed, lost in enumerate((1, 18)):
        data = make_epochs(seed, 3e-6 * seed).get_data() + common
        data[lost, 0, 5] = 1e-2
        raw = mne.io.RawArray(np.hstack(data), INFO)
        events = mne.make_fixed_length_events(raw, duration=0.3)
        both.append(mne.Epochs(raw, events, None, 0, 0.29, None, reject={"eeg": 1e-3}))
    kept = [i for i in range(20) if i not in (1, 18)]
    right = compare_contrast(*(each[kept] for each in both), paired=True)
    ours = compare_contrast(*both, paired=True)
    assert_allclose(ours.p_values["rest"], right.p_values["rest"])
    for each in both:
        each.drop_bad()
    with pytest.warns(RuntimeWarning, match="dropped before"):
        compare_contrast(*both, paired=True)


def test_difference_is_the_evoked_that_mne_makes():
    a, b = (
        each.shift_time(0.0025) for each in (make_epochs(0, 1e-5), make_epochs(1, n=10))
    )
    contrast = compare_contrast(a, b)
    ours = contrast.difference["REST"]
    theirs = mne.combine_evoked(
        [e.set_rest_reference().average() for e in (a, b)], [1, -1]
    )
    assert_allclose(ours.times, theirs.times)
    assert ours.nave == pytest.approx(theirs.nave)
    assert ours.info["custom_ref_applied"]
    course = contrast.to_data_frame("time").query(
        "reference == 'rest' and measure == 'rms'"
    )
    assert_allclose(course.value, np.sqrt((theirs.data**2).mean(axis=0)))


@pytest.mark.parametrize(
    ("paired", "counts", "least"),
    [
        (True, [5, 5], 2 / 32),
        (True, [12, 12], 1 / 200),
        (False, [3, 3], 2 / 20),
        (False, [3, 4], 1 / 35),
        (False, [12, 12], 1 / 200),
    ],
)
def test_minimum_p_is_reached_and_never_zero(paired, counts, least):
    rng = np.random.default_rng(0)
    a, b = rng.normal(100, 1, (counts[0], 1)), rng.normal(0, 1, (counts[1], 1))
    n = 200 if counts[0] > 5 else 20_000
    assert run_test(a, b, paired, n)[1][0] == pytest.approx(least)


def test_tests_that_cannot_be_significant_warn():
    with pytest.warns(
        RuntimeWarning, match="least possible p is 0.062.*more recordings"
    ):
        compare_contrast(make_epochs(0, n=5), make_epochs(1, n=5), paired=True)
    with pytest.warns(RuntimeWarning, match="more permutations"):
        compare_contrast(make_epochs(0), make_epochs(1), n_permutations=20)


def test_one_electrode_is_tested_with_the_whole_caps_references(tmp_path):
    a, b = make_epochs(0, 1e-5), make_epochs(1, n=15)
    whole = compare_contrast(a, b, ["average"], n_permutations=100)
    one = compare_contrast(a, b, ["average"], picks=["Pz"], n_permutations=100)
    for label in ("rest", "average"):
        expected = whole.difference[label].get_data("Pz")
        assert_allclose(one.difference[label].data, expected, atol=1e-18)
    size = 1e6 * one.difference["rest"].data[0, 20]
    assert (
        f"At Pz and 0.1 s, the difference is {size:+.2f} µV under REST" in one.verdict
    )
    assert one.global_p == whole.global_p
    assert "at Pz from 0 to 0.19 s" in one.methods
    assert "over all 21 good electrodes" in one.methods
    one.save(tmp_path / "pz.html")
    assert "at Pz from 0 to" in (tmp_path / "pz.html").read_text("utf-8")
    with pytest.raises(ValueError, match="at least two electrodes"):
        compare_contrast(a, b, method="coh", picks=["Pz"])
    with pytest.raises(ValueError, match="picks is empty"):
        compare_contrast(a, b, picks=[])


def test_verdict_names_the_references_that_agree_and_where():
    a, b = make_epochs(0, 1e-5), make_epochs(1, n=15)
    # Under Cz the effect at Pz is reversed, and under Fz it is not.
    options = {"picks": ["Pz", "O1"], "n_permutations": 100}
    assert compare_contrast(a, b, ["Fz"], baseline="T7", **options).outcome == "holds"
    contrast = compare_contrast(a, b, ["Fz", "Cz"], baseline="T7", **options)
    assert contrast.outcome == "depends"
    assert contrast.findings.place.tolist() == ["Pz"] * 3
    assert np.sign(contrast.findings.estimate).tolist() == [1, 1, -1]
    assert (
        "higher in A than in B under T7 and Fz, but lower in A under Cz, so its sign "
        "reverses. That is at Pz and" in contrast.verdict
    )
    assert "shows an effect whatever the reference" in contrast.verdict


def test_a_flat_electrode_neither_refutes_a_finding_nor_makes_it_hold():
    a, b = make_epochs(0, 1e-5), make_epochs(1, n=15)
    alone = compare_contrast(a, b, picks=["Cz"], n_permutations=100)
    assert np.isnan(alone.p_values["Cz"]).all()
    assert alone.verdict.startswith(
        "The finding holds: the amplitude from 0 to 0.19 s, at the clearest electrode "
        "and time, is higher in A than in B under REST, the average and the mastoids."
    )
    assert "cannot be tested under Cz" in alone.verdict
    assert "under Cz differs" not in alone.verdict
    assert compare_contrast(a, b, ["Cz"], picks=["Cz"]).outcome == "inconclusive"
    # Cz agrees wherever it is tested, but the reference Cz contradicts the rest.
    whole = compare_contrast(a, b, ["mastoids", "Cz"], picks=["Cz", "Pz"])
    assert whole.outcome == "depends"
    assert "at Pz and 0.1 s" in whole.verdict
    assert "than in B under REST and the mastoids, but lower" in whole.verdict


def test_opposite_signs_at_different_times_do_not_agree():
    a, b = make_epochs(0), make_epochs(1)
    data = a.get_data(copy=False)
    data[:, [NAMES.index("Pz"), NAMES.index("Cz")], 12:15] += 1e-5
    data[:, NAMES.index("Cz"), 22:25] += 1e-5
    contrast = compare_contrast(a, b, ["Cz"], baseline="T7", picks=["Pz"])
    assert contrast.outcome == "depends"
    assert "the sign reverses under Cz" in contrast.verdict


@pytest.mark.parametrize("paired", [False, True])
def test_global_p_is_scipys_permutation_test_under_any_reference(paired):
    a, b = make_epochs(0, 6e-7, n=7), make_epochs(1, n=7 if paired else 5)
    x, y = (each.get_data(tmin=0.05, tmax=0.16) for each in (a, b))

    def measure(first, second):
        size = np.var(first.mean(axis=0) - second.mean(axis=0), axis=0).mean()
        fields = (each - each.mean(axis=1, keepdims=True) for each in (first, second))
        return (
            size if paired else size / sum((stats.sem(x) ** 2).mean() for x in fields)
        )

    pooled = 1e6 * np.concatenate([x, y])  # SciPy 1.12 takes values in V² for ties.
    exact = stats.permutation_test(
        np.split(np.arange(len(pooled)), [7]),
        lambda i, j: measure(pooled[i], pooled[j]),
        permutation_type="samples" if paired else "independent",
        alternative="greater",
    )
    options = {"paired": paired, "tmin": 0.05, "tmax": 0.15, "n_permutations": 5000}
    found = [
        compare_contrast(*pair, ["Cz"], picks=["O1"], **options).global_p
        for pair in ((a, b), (set_reference(a, "Fz"), set_reference(b, "mastoids")))
    ]
    assert 0.02 < exact.pvalue < 0.6
    assert found[0] == found[1] == pytest.approx(exact.pvalue)


@pytest.mark.parametrize("paired", [False, True])
def test_mean_amplitude_has_the_usual_t_test_and_wider_intervals_for_many(paired):
    a, b = make_epochs(0, 1e-6), make_epochs(1, n=20 if paired else 12)
    x, y = (
        set_reference(e, "rest").get_data("Pz", tmin=0).mean((1, 2)) for e in (a, b)
    )
    test = stats.ttest_rel(x, y) if paired else stats.ttest_ind(x, y, equal_var=False)
    one, many = (
        compare_contrast(a, b, ["Cz"], paired=paired, picks=picks)
        .to_data_frame("channel")
        .pivot(index=["reference", "channel"], columns="measure", values="value")
        for picks in (["Pz"], None)
    )
    columns = ["amplitude_low", "amplitude_high", "amplitude_p"]
    meant = [*test.confidence_interval(), test.pvalue]
    assert_allclose(one.loc[("rest", "Pz"), columns], meant)
    low, high, p = many.loc[("rest", "Pz"), columns]
    assert 1.3 < (high - low) / (meant[1] - meant[0]) < 1.9  # Bonferroni gives 1.6.
    assert test.pvalue < p
    assert many.loc[("Cz", "Cz"), columns].isna().all()
    excludes_zero = many.amplitude_low * many.amplitude_high > 0
    assert (excludes_zero == (many.amplitude_p < 0.05)).all()


def test_n400_of_26_people_differs_whatever_the_reference():
    control, violation = studies.read_n400()[:2]
    contrast = compare_contrast(violation, control, tmin=0.4, tmax=0.6, verbose="error")
    assert contrast.global_p < 0.005
    assert "whatever the reference" in contrast.verdict
    assert "the average and the mastoids, but not significantly" in contrast.verdict
    assert "at CP1 and 0.5" in contrast.verdict
    count = (contrast.p_values["rest"] < 0.05).any(axis=1).sum()
    summary = " ".join(contrast._make_report_content().findings)
    assert f"single samples of the amplitude is {count} under REST" in summary
    figure = contrast.plot_significance(show=False)
    figure.canvas.draw()
    for ax, p in zip(figure.axes, contrast.p_values.values(), strict=False):
        labels = ax.get_yticklabels()
        found = np.array(contrast.ch_names)[(p < 0.05).any(axis=1)]
        assert set(found) <= {label.get_text() for label in labels}
        centres = ax.transData.transform([(0, y) for y in ax.get_yticks()])[:, 1]
        assert 72 * -np.diff(centres).max() / figure.dpi > labels[0].get_fontsize()
    plt.close(figure)
    assert len(contrast.verdict.split()) <= 80
    assert len(set(re.findall(r"\w+", contrast.verdict)) & set(contrast.ch_names)) <= 5


def test_page_names_its_files_and_only_the_warnings_that_it_has(tmp_path):
    paths = [tmp_path / f"{name}-epo.fif" for name in ("on", "off")]
    for seed, path in enumerate(paths):
        make_epochs(seed, 1e-5 * seed).save(path)
    contrast = compare_contrast(*paths, ["average"], n_permutations=50)
    content = contrast._make_report_content()
    assert content.inventory["Files of off-epo"] == ["off-epo.fif"]
    assert "warning" not in content.advice
    report = mne.Report()
    for _ in range(2):
        contrast.add_to_report(report, title="P3", tags=("erp",), replace=True)
    page = "".join(report.html)
    (large,) = re.findall('<p class="fs-4">(.*?)</p>', page)
    assert large == contrast.verdict[: contrast.verdict.index(". ") + 1]
    assert "Notes and assumptions" in page
    assert "Warnings" not in page
    assert list(report.tags) == ["erp"]
    contrast.add_to_report(report, title="Again", section="P3")
    assert "".join(report.html).count("Again: Verdict") == 1


def test_report_draws_the_electrode_that_the_verdict_quotes():
    a, b = make_epochs(0, 1e-5), make_epochs(1, n=15)
    # A quiet electrode has the largest t, although its effect is not the largest.
    for epochs in (a, b):
        epochs.apply_function(lambda x: 0.01 * x, "Pz")
    a.apply_function(lambda x: x + 2e-6, "Pz")
    contrast = compare_contrast(a, b, ["T7"], baseline="recorded", n_permutations=100)
    assert "At Pz and" in contrast.verdict
    for _, _, draw in contrast._make_report_content().figures[1:3]:
        figure = draw(show=False)
        assert figure.axes[0].get_ylabel().endswith("Pz (µV)")
        plt.close(figure)


@pytest.mark.parametrize("by_key", [False, True])
def test_warnings_name_the_person_and_the_condition(by_key):
    a, b = (split_into_evokeds(make_epochs(seed, n=6)) for seed in (0, 1))
    for evoked in a:
        evoked.comment = "face"
    for evoked in b:
        evoked.comment = "house"
    b[1].data[NAMES.index("P3")] = 0
    expected = "recording 2"
    if by_key:
        a = dict(zip("uvwxyz", a, strict=True))
        b = dict(zip("zyxwvu", b, strict=True))
        expected = "y"
    with pytest.warns(RuntimeWarning, match=rf"flat in '{expected} \(house\)', but"):
        compare_contrast(a, b, ["average"], n_permutations=100)
