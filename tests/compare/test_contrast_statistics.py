"""The contrast's permutations, interaction and outcome, against direct computations."""

from itertools import product

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_rest import compare_contrast, compare_references, measures, set_reference
from mne_rest.compare.contrast._block_tests import BlockTest
from mne_rest.compare.contrast._blocks import permute_blocks
from mne_rest.compare.contrast._findings import choose_outcome
from mne_rest.compare.stats._design import make_design
from mne_rest.compare.stats._tests import MaxT
from mne_rest.compare.stats._tests import Tests as Numbers

from helpers import TEN_TWENTY, make_raw

INFO = make_raw().info


def make_epochs(n_epochs, seed):
    """Return 2 s epochs of unevenly mixed noise, with lags between the electrodes."""
    mixing = np.random.default_rng(0).normal(size=(2, len(TEN_TWENTY), 25))
    sources = np.random.default_rng(seed).normal(size=(n_epochs, 25, 200))
    data = mixing[0] @ sources + 0.5 * mixing[1] @ np.roll(sources, 2, axis=2)
    return mne.EpochsArray(1e-6 * data, INFO)


def get_effects(contrast):
    table = contrast.to_data_frame("effect")
    return table.set_index(["reference", "quantity", "measure"]).value.sort_index()


def estimate(data, method):
    comparison = compare_references(mne.EpochsArray(data, INFO), ["Cz"], method=method)
    values = comparison.get_data("Cz")
    return np.abs(values) if np.iscomplexobj(values) else values


@pytest.mark.parametrize(
    "method", ["imcoh", "cohy", "wpli2_debiased", "plv", "dpli", "correlation"]
)
@pytest.mark.slowtest
def test_permutations_equal_analyses_of_the_shuffled_epochs(method, monkeypatch):
    a, b = make_epochs(4, 1), make_epochs(7, 2)
    contrast = compare_contrast(a, b, ["Cz"], method=method, n_permutations=21)
    pooled = np.concatenate([a.get_data(), b.get_data()])
    differences = []
    for members in permute_blocks([4, 7], [4, 4], 1, False, 21, 0).members:
        first, *others = (estimate(pooled[chosen], method) for chosen in members)
        differences.append(first - np.mean(others, axis=0))
    assert_allclose(contrast.difference["Cz"], differences[0], atol=1e-12)
    size = np.abs(differences) / np.sqrt(np.mean(np.square(differences), axis=0))
    largest = np.nanmax(size, axis=(1, 2))
    p = (largest[:, None, None] >= size[0] - 1e-6).mean(axis=0)
    tested = np.isfinite(size[0])
    assert np.mean((contrast.p_values["Cz"] < p - 1e-9)[tested]) < 0.02
    # Without the second test, which can only raise p, the two are the same.
    monkeypatch.setattr(
        "mne_rest.compare.contrast._block_tests.MaxT.run",
        lambda self, values, design: Numbers(0 * values[0], p=0 * values[0]),
    )
    alone = compare_contrast(a, b, ["Cz"], method=method, n_permutations=21)
    assert np.mean(np.abs(alone.p_values["Cz"] - p)[tested] > 1e-9) < 0.02
    assert len(np.unique(p[tested])) > 1


@pytest.mark.parametrize("paired", [False, True])
def test_every_permuted_estimate_has_as_many_segments(paired):
    lengths = [23, 23 if paired else 58]
    permutations = permute_blocks(lengths, [23, 23], 2, paired, 50, 0)
    sizes = np.array([block.stop - block.start for block in permutations.blocks])
    assert (permutations.members @ sizes == 23).all()
    assert sizes.sum() == sum(lengths)
    assert len(np.unique(permutations.members, axis=0)) > 45
    assert permutations.compute_retained_share()[0] == pytest.approx(1)


def run_block_test(values, lengths, paired=False, n_permutations=999, n_tests=1):
    """Test the mean of single segments' values, as an overall quantity is tested."""
    permutations = permute_blocks(lengths, lengths, 1, paired, n_permutations, 0)
    means = permutations.average_by_condition(permutations.shares @ values)
    found = BlockTest(permutations, lengths, 1).run(
        np.array(means)[None, ..., None], n_tests
    )
    return pd.Series({name: each.item() for name, each in found.items()})


def test_permutation_interval_holds_the_shifts_that_are_not_rejected():
    in_a = np.arange(25) < 10
    values = np.random.default_rng(3).gamma(2, size=25) + 1.5 * in_a

    def run(shift):
        return run_block_test(values - shift * in_a, [10, 15])

    found = run(0)
    by_scipy = stats.ttest_ind(values[:10], values[10:]).confidence_interval()
    assert_allclose([found.low, found.high], by_scipy, atol=0.15)
    for end, inwards in ((found.low, 1), (found.high, -1)):
        assert run(end + 0.002 * inwards).p >= 0.05 > run(end - 0.002 * inwards).p


def test_rare_blocks_that_scatter_more_get_welchs_test():
    values = np.random.default_rng(1).normal(size=40) * np.repeat([4, 1], [8, 32])
    welch = stats.ttest_ind(values[:8], values[8:], equal_var=False)
    found = run_block_test(values, [8, 32])
    assert stats.ttest_ind(values[:8], values[8:]).pvalue < welch.pvalue / 2
    assert_allclose(
        [found.t, found["df"], found.p], [welch.statistic, welch.df, welch.pvalue]
    )
    assert_allclose([found.low, found.high], welch.confidence_interval())


def test_t_that_is_fitted_to_all_flips_of_pairs_is_the_paired_t_test():
    a, b = np.random.default_rng(0).normal([[0.8], [0]], 1, (2, 9))
    found = run_block_test(np.r_[a, b], [9, 9], paired=True, n_tests=3)
    test = stats.ttest_rel(a, b)
    # The observed order is left out of the 256, and their number costs some freedom.
    assert found.t == pytest.approx(test.statistic * np.sqrt(255 / 256))
    assert found["df"] == pytest.approx(1 / (1 / 8 + 1 / 255))
    assert found.p == pytest.approx(3 * 2 * stats.t.sf(abs(found.t), found["df"]))
    assert found.effect_size == pytest.approx(test.statistic / 3, rel=0.005)


def test_one_subjects_d_is_that_of_single_segments_at_any_length():
    for n_epochs in (20, 120):
        a, b = make_epochs(n_epochs, 1), make_epochs(n_epochs, 2)
        a.apply_function(lambda x: 1.1 * x)
        contrast = compare_contrast(a, b, ["Cz"], method="power", n_permutations=600)
        x, y = (set_reference(each, "Cz").get_data() for each in (a, b))
        x, y = (
            (np.abs(np.fft.rfft(each * np.hanning(200))[..., 16:27]) ** 2).sum((1, 2))
            for each in (x, y)
        )
        d = (x.mean() - y.mean()) / np.sqrt((x.var(ddof=1) + y.var(ddof=1)) / 2)
        found = get_effects(contrast)["Cz", "mean_strength", "effect_size"]
        assert found == pytest.approx(d, rel=0.2)


@pytest.mark.parametrize("n_subjects", [1, 6])
def test_a_plain_gain_is_no_interaction(n_subjects):
    b = [make_epochs(12, seed) for seed in range(1, 1 + n_subjects)]
    a = [each.copy().apply_function(lambda x: 3 * x) for each in b]
    contrast = compare_contrast(a, b, ["Cz", "laplacian"], method="power")
    effects = get_effects(contrast)
    for label in ("Cz", "laplacian"):
        numbers = effects[label, "mean_strength"]
        assert numbers["difference_db"] == pytest.approx(20 * np.log10(3))
        assert (numbers["interaction"], numbers["interaction_p"]) == (0, 1)
    assert contrast.outcome == "holds"
    assert "The references do not differ" in contrast.verdict


def test_lists_average_the_summaries_of_equally_long_estimates():
    a = [make_epochs(8, seed) for seed in range(1, 7)]
    b = [make_epochs(4, seed) for seed in range(7, 13)]
    effects = get_effects(compare_contrast(a, b, ["Cz", "average"], method="imcoh"))

    def summarize(epochs):
        comparison = compare_references(epochs, ["Cz"], method="imcoh")
        rest, cz = (np.abs(comparison.get_data(k)) for k in ("rest", "Cz"))
        strength = measures.strength(measures.threshold(rest)).mean()
        return np.array([np.nanmean(rest), np.nanmean(cz), strength])

    x = np.array([(summarize(each[:4]) + summarize(each[4:])) / 2 for each in a])
    differences = x - np.array([summarize(each) for each in b])
    rest, cz, strength = differences.T
    assert effects["rest", "mean_strength", "difference"] == pytest.approx(rest.mean())
    assert effects["rest", "strength", "difference"] == pytest.approx(strength.mean())
    meant = stats.ttest_rel(cz, rest)
    found = effects["Cz", "mean_strength"]
    assert found["interaction_p"] == pytest.approx(min(1, 2 * meant.pvalue))
    assert_allclose(
        found[["interaction_low", "interaction_high"]], meant.confidence_interval(0.975)
    )


@pytest.mark.parametrize(
    ("p", "sign", "interaction_p", "outcome"),
    [
        ((0.01, 0.04), 1, 0.01, "holds"),
        ((0.01, 0.04), -1, 0.01, "depends"),
        ((0.01, 0.06), 1, 0.04, "depends"),
        ((0.01, 0.06), 1, 0.06, "inconclusive"),
        ((0.06, 0.06), -1, 0.01, "none"),
        ((0.01, np.nan), 1, np.nan, "inconclusive"),
        ((np.nan, np.nan), 1, np.nan, "none"),
    ],
)
def test_outcome_follows_its_definition(p, sign, interaction_p, outcome):
    states = np.where(np.isnan(p), np.nan, np.less(p, 0.05) * [-1, -sign])
    assert choose_outcome(states, interaction_p < 0.05) == outcome


def test_erp_interaction_is_the_exact_test_of_the_references_difference():
    a, b = (
        [make_epochs(2, 10 * side + i).average().crop(0, 0.04) for i in range(1, 8)]
        for side in (0, 1)
    )
    for evoked in a:
        evoked.data[TEN_TWENTY.index("Cz"), 3] += 3e-5
    contrast = compare_contrast(a, b, ["Cz"], baseline="average")
    change = np.array(
        [
            (set_reference(x, "Cz").data - set_reference(x, "average").data)[0]
            for x in a + b
        ]
    )
    differences = change[:7] - change[7:]
    flips = np.array(list(product([1, -1], repeat=7)))[..., None]
    t = stats.ttest_1samp(flips * differences, 0, axis=1).statistic
    found = get_effects(contrast)["Cz", "amplitude"]
    assert found["interaction"] == pytest.approx(differences[:, 3].mean())
    assert found["interaction_p"] == np.mean(np.abs(t).max(1) >= abs(t[0, 3]) - 1e-9)
    assert found["interaction_low"] < found["interaction"] < found["interaction_high"]
    assert found["interaction_high"] < 0
    assert contrast.outcome == "depends"


def test_only_mixed_trials_of_one_recording_are_permuted_singly():
    epochs = make_epochs(60, 1)
    for a, b, size in [
        (epochs[::2], epochs[1::2], "1 consecutive segment"),
        (epochs[:30], epochs[30:], "3 consecutive segments"),
        (epochs[:30], make_epochs(30, 2), "3 consecutive segments"),
    ]:
        contrast = compare_contrast(a, b, ["Cz"], method="power")
        assert size in contrast.methods


def test_frequent_trials_are_spread_over_the_session_like_rare_ones():
    sessions = [make_epochs(12, seed) for seed in range(1, 7)]
    for epochs in sessions:
        epochs.events[:, 0] *= 200
    frequent = [epochs[np.arange(12) % 3 > 0] for epochs in sessions]
    rare = [epochs[::3] for epochs in sessions]
    contrast = compare_contrast(frequent, rare, ["Cz"], method="coh")
    thirds = np.mean(
        [[estimate(x.get_data()[i::3], "coh") for i in range(3)] for x in sessions], 0
    )
    meant = (thirds[1] + thirds[2]) / 2 - thirds[0]
    assert_allclose(contrast.difference["Cz"], meant, atol=1e-12)


def test_uneven_lists_test_links_on_one_estimate_with_shrunk_variances():
    a = [make_epochs(8, seed) for seed in range(1, 8)]
    b = [make_epochs(4, seed) for seed in range(8, 15)]
    contrast = compare_contrast(a, b, ["Cz"], method="coh")
    x, y = (np.array([estimate(e.get_data()[:4], "coh") for e in g]) for g in (a, b))
    links = np.tril(np.isfinite(x[0]))
    flipped = np.array(list(product([1, -1], repeat=7)))[..., None] * (x - y)[:, links]
    variance = flipped.var(axis=1, ddof=1) / 7
    t = flipped.mean(axis=1) / np.sqrt((variance + variance.mean(1, keepdims=True)) / 2)
    p = (np.abs(t).max(axis=1, keepdims=True) >= np.abs(t[0]) - 1e-9).mean(axis=0)
    table = contrast.to_data_frame("link").query("reference == 'Cz' and measure == 't'")
    assert_allclose(table.value, t[0])
    assert_allclose(contrast.p_values["Cz"][links], p)
    assert "one estimate from each recording" in contrast.methods


def test_unpaired_shrinking_averages_welchs_variances():
    rng = np.random.default_rng(0)
    a, b = rng.normal(0, [1, 2, 5], (7, 3)), rng.normal(1, 1, (4, 3))
    design = make_design((7, 4), False, 100, 0)
    variance = a.var(axis=0, ddof=1) / 7 + b.var(axis=0, ddof=1) / 4
    meant = (a.mean(axis=0) - b.mean(axis=0)) / np.sqrt(
        (variance + variance.mean()) / 2
    )
    table = np.vstack([a, b])
    assert_allclose(MaxT(shrink=True).run(table, design).t, meant)


def test_one_persons_rare_and_noisier_trials_get_the_p_of_their_table():
    a, b = make_epochs(8, 3).apply_function(lambda x: 3 * x), make_epochs(32, 4)
    for first, epochs in enumerate((a, b)):  # They alternate, so a block is one trial.
        epochs.selection = (
            np.setdiff1d(range(40), range(0, 40, 5)) if first else np.arange(0, 40, 5)
        )
        epochs.events[:, 0] = 200 * epochs.selection
    contrast = compare_contrast(a, b, ["Cz"], method=lambda x: x[:, :50].mean(axis=1))
    rows = contrast.to_data_frame("recording").query(
        "reference == 'rest' and measure == 'value'"
    )
    table = rows.value.to_numpy().reshape(40, 19)
    meant = MaxT().run(table, make_design((8, 32), False, 1000, 0)).p
    pooled = stats.ttest_ind(table[:8], table[8:]).pvalue
    assert 10 * 19 * pooled.min() < meant.min()
    assert_allclose(contrast.p_values["rest"][pooled.argmin()], meant[pooled.argmin()])
