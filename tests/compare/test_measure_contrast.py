"""Contrasts of connectivity and power."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mne_rest import compare_contrast, compare_references, make_rest_reference
from mne_rest.analysis.methods._table import list_method_names
from mne_rest.compare.stats._design import make_design
from mne_rest.compare.stats._tests import TTest
from mne_rest.reference.rest import _apply

from helpers import EEGBCI, TEN_TWENTY, convert_raw, make_raw, read_shared

FAST = {"n_permutations": 200}


def make_recording(seed, strength=0.0, seconds=40, common=0.0):
    """Noise; O1 and O2 share a signal, and so may all electrodes but Cz."""
    raw = make_raw(n_times=100 * seconds, seed=seed)
    shared = 1e-5 * np.random.default_rng([seed, 1]).normal(size=(2, raw.n_times))
    gains = (
        strength * np.isin(TEN_TWENTY, ["O1", "O2"]),
        common * np.isin(TEN_TWENTY, "Cz"),
    )
    raw[:] = raw.get_data() + np.transpose(gains) @ shared
    return raw


def test_link_is_found_with_its_sign_and_size():
    a, b = make_recording(0, 1.5), make_recording(1)
    contrast = compare_contrast(a, b, method="coh", names=("on", "off"), **FAST)
    for label in contrast.references:
        by_hand = [
            compare_references(each, method="coh").get_data(label) for each in (a, b)
        ]
        assert_allclose(contrast.difference[label], by_hand[0] - by_hand[1], atol=1e-12)
        assert_array_equal(contrast.p_values[label], contrast.p_values[label].T)
        assert contrast.p_values[label][17, 18] < 0.05
    assert np.isnan(contrast.p_values["Cz"][9]).all()
    links = contrast.to_data_frame("link").query("channel == 'O2' and other == 'O1'")
    assert (links.query("measure in ['holds', 'significant']").value == 1).all()
    assert (links.query("measure == 't'").value > 0).all()
    assert "on − off" in repr(contrast)


def test_noise_at_cz_is_a_finding_only_under_cz():
    contrast = compare_contrast(
        make_recording(0, common=1), make_recording(1), ["Cz"], method="coh", **FAST
    )
    effects = (
        contrast.to_data_frame("effect")
        .set_index(["reference", "quantity", "measure"])
        .value
    )
    assert effects["Cz", "mean_strength", "effect_size_low"] > 0
    assert not effects["Cz", "mean_strength", "holds"]
    assert contrast.outcome == "depends"
    assert contrast.verdict.startswith(
        "The finding depends on the reference: mean coherence in alpha (8–13 Hz) is "
        "higher in A than in B under Cz, but"
    )
    assert "size under Cz is not that under REST" in contrast.verdict
    assert effects["Cz", "mean_strength", "interaction"] == pytest.approx(
        effects["Cz", "mean_strength", "difference"]
        - effects["rest", "mean_strength", "difference"],
        rel=1e-4,
    )
    assert ("rest", "degree", "p") not in effects
    (ax,) = contrast.plot_effects(show=False).axes
    assert_allclose(
        ax.lines[2].get_xdata(),
        effects["Cz"]["mean_strength"][["effect_size_low", "effect_size_high"]],
    )
    plt.close("all")


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.xdist_group("workers")
@pytest.mark.slowtest
def test_group_tests_equal_scipy(paired, tmp_path):
    groups = [
        [make_recording(10 * side + i, 1 - side, 10) for i in range(7)]
        for side in (0, 1)
    ]
    paths = [
        [tmp_path / name / f"{i}_raw.fif" for i in range(7)] for name in ("on", "off")
    ]
    for raw, path in zip(groups[0] + groups[1], paths[0] + paths[1], strict=True):
        path.parent.mkdir(exist_ok=True)
        raw.save(path, fmt="double")
    contrast = compare_contrast(
        *paths, ["Cz"], method="power", paired=paired, n_jobs=1 + paired
    )
    a, b = (
        np.array([compare_references(x, method="power").get_data("rest") for x in g])
        for g in groups
    )
    test = (
        stats.ttest_rel if paired else lambda *x: stats.ttest_ind(*x, equal_var=False)
    )
    in_db = 10 * np.log10([a, b])
    table = contrast.to_data_frame("channel").query(
        "reference == 'rest' and measure == 't'"
    )
    assert_allclose(table.value, test(*in_db).statistic, rtol=1e-6)
    assert_allclose(contrast.difference["rest"], (a - b).mean(axis=0), rtol=1e-6)
    overall = contrast.to_data_frame().set_index(["reference", "measure"]).value
    means = 10 * np.log10([a.mean(axis=1), b.mean(axis=1)])
    assert overall["rest", "p"] == pytest.approx(test(*means).pvalue)
    assert contrast.names == ("on", "off")


@pytest.mark.parametrize("paired", [True, False])
def test_interval_covers_the_true_effect(paired):
    rng, true = np.random.default_rng(0), 1 / np.sqrt(1 + paired)
    values = rng.normal(np.repeat([1, 0], 8)[:, None], 1, (16, 1000))
    table = values
    found = TTest(n_tests=1).run(table, make_design((8, 8), paired, 100, 0))
    low, high = found.effect_size_low, found.effect_size_high
    assert np.mean((low < true) & (true < high)) == pytest.approx(0.95, abs=0.02)
    assert_array_equal(found.p < 0.05, low * high > 0)


def test_length_does_not_bias_the_difference():
    short, long = make_recording(0, seconds=12), make_recording(1, seconds=120)
    by_hand = [
        np.nanmean(compare_references(x, method="wpli").get_data("rest"))
        for x in (short, long)
    ]
    with pytest.warns(RuntimeWarning, match="only 3 observations against 30"):
        contrast = compare_contrast(short, long, method="wpli")
    assert by_hand[0] - by_hand[1] > 0.2
    assert abs(np.nanmean(contrast.difference["rest"])) < 0.02


def test_learnt_weights_are_shared():
    a, b = make_recording(0), make_recording(1)
    b["T7"] = 20 * b.get_data("T7")
    references = {"stored": make_rest_reference([a, b], prior="robust")}
    learnt = {"scheme": "rest", "prior": "robust"}
    contrast = compare_contrast(a, b, references, baseline=learnt, method="power")
    assert_allclose(contrast.difference["rest"], contrast.difference["stored"])


@pytest.mark.parametrize("method", [*list_method_names(), np.corrcoef])
@pytest.mark.filterwarnings("ignore:.*spectra are smoothed")
@pytest.mark.slowtest
def test_every_method_can_be_contrasted(method):
    a, b = (convert_raw(make_recording(seed, seconds=20), "epochs") for seed in (0, 1))
    options = {"n_permutations": 50} | ({"order": 1} if method == "dtf" else {})
    contrast = compare_contrast(
        a, b, ["Cz"], method=method, picks=TEN_TWENTY[5:11], **options
    )
    assert contrast.p_values["rest"].shape == contrast.difference["rest"].shape
    assert 0 < np.nanmin(contrast.p_values["rest"]) <= 1
    assert len(contrast.verdict.split()) <= 80


@pytest.mark.parametrize("method", ["imcoh", "power"])
def test_report_keeps_names_as_text(method, tmp_path):
    names = ("<b>on</b>", "$off^$")
    contrast = compare_contrast(
        make_recording(0, 2),
        make_recording(1),
        ["laplacian", "bipolar"],
        method=method,
        names=names,
        **FAST,
    )
    contrast.save(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "&lt;b&gt;on" in page
    assert names[0] not in page


@pytest.mark.parametrize(
    ("b", "options", "message"),
    [
        (make_recording(1), {"method": None}, "give a method"),
        (make_recording(1), {"method": None, "bands": "alpha"}, "not for ERPs"),
        (make_recording(1), {"window": 4}, "takes no window"),
        (make_recording(1), {"names": ("a", "a")}, "two different"),
        (make_recording(1), {"paired": True}, "Only epochs pair"),
        (make_recording(1, seconds=6), {}, "at least 4 segments"),
        (convert_raw(make_recording(1), "epochs"), {}, "must be Raw"),
        ("gone.edf", {}, "gone.edf: .*does not exist"),
        ([], {}, "is empty"),
    ],
)
def test_bad_arguments_are_refused(b, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare_contrast(make_recording(0), b, **{"method": "coh"} | options)


def test_names_come_from_events():
    events = np.c_[np.arange(12) * 100, [0] * 12, [1, 2, 3] * 4]
    ids = {"face/left": 1, "face/right": 2, "house": 3}
    epochs = mne.Epochs(make_recording(0), events, ids, 0, 0.5, None, preload=True)
    assert compare_contrast(epochs["face"], epochs["house"]).names == ("face", "house")


def test_closed_eyes_raise_alpha_power_and_coherence():
    closed, opened = (read_shared(EEGBCI.replace("R02", run)) for run in ("R02", "R01"))
    power = compare_contrast(closed, opened, method="power", bands="alpha")
    assert power.verdict.startswith(
        "The finding holds: mean band power in alpha (8–13 Hz) is higher in S001R02"
    )
    coherence = compare_contrast(closed, opened, method="coh", **FAST)
    rises = [np.nanmean(coherence.difference[k]) for k in ("rest", "average", "Cz")]
    assert_allclose(rises, [0.12, 0.12, 0.06], atol=0.015)
    assert_allclose(coherence.findings.estimate, rises, atol=0.002)
    assert "Band power shows an effect too" in coherence.verdict


def test_few_unpaired_observations_get_welchs_p():
    a, b = np.array([1.0, 4, 9]), np.array([0.0, 1, 0, 2, 1, 1])
    meant = stats.ttest_ind(a, b, equal_var=False).pvalue
    table = np.r_[a, b]
    assert TTest(n_tests=1).run(
        table, make_design((3, 6), False, 100, 0)
    ).p.item() == pytest.approx(meant)


def test_t_of_an_antisymmetric_measure_changes_sign_with_the_direction():
    a = make_recording(0)
    a["O2"] = a.get_data("O2") + 2 * np.roll(a.get_data("O1"), 2)
    contrast = compare_contrast(
        a, make_recording(1), ["average"], method="imcoh", **FAST
    )
    t = contrast.plot_significance(show=False).axes[0].images[0].get_array()
    plt.close("all")
    difference = contrast.difference["rest"]
    assert difference[17, 18] > 0.3
    assert t[17, 18] == -t[18, 17] > 4


def test_each_file_is_opened_once(tmp_path, monkeypatch):
    paths = [tmp_path / f"{name}{i}_raw.fif" for name in "ab" for i in range(6)]
    for seed, path in enumerate(paths):
        make_recording(seed, seconds=6).save(path)
    opened = []
    monkeypatch.setattr(
        "mne_rest.io._loading.open_recording",
        lambda path: opened.append(path) or mne.io.read_raw(path),
    )
    compare_contrast(paths[:6], paths[6:], ["average"], method="coh", **FAST)
    assert opened == paths


def test_one_recording_against_several_is_refused():
    with pytest.raises(ValueError, match="at least two trials or subjects"):
        compare_contrast(
            make_recording(0), [make_recording(1), make_recording(2)], method="coh"
        )


def test_unpaired_groups_may_differ_in_size():
    raws = [make_recording(seed, seconds=4) for seed in range(9)]
    contrast = compare_contrast(raws[:4], raws[4:], method="power", paired=False)
    assert "4 and 5 unpaired recordings" in repr(contrast)


def test_changes_of_significance_are_counted_against_the_baseline():
    contrast = compare_contrast(
        make_recording(0, common=2), make_recording(1), ["Cz"], method="power"
    )
    found = [np.delete(contrast.p_values[k], 9) < 0.05 for k in ("rest", "Cz")]
    table = contrast.to_data_frame().set_index(["reference", "measure"]).value
    assert table["Cz", "significance_changed"] == (found[0] != found[1]).sum() > 12


def test_a_link_with_the_reference_electrode_is_untested_there():
    a, b = make_recording(0), make_recording(1)
    a["Cz"] = a.get_data("Cz") + 2 * a.get_data("O1")
    options = {"method": "coh", "picks": ["Cz", "O1"], **FAST}
    contrast = compare_contrast(a, b, **options)
    assert np.isnan(contrast.p_values["Cz"]).all()
    assert contrast.outcome == "holds"
    assert "higher in A than in B under REST and the average." in contrast.verdict
    assert "It cannot be tested under Cz" in contrast.verdict
    assert compare_contrast(a, b, ["Cz"], **options).outcome == "inconclusive"


def test_verdict_stays_short_with_many_references():
    references = ["average", "median", "Cz", "Fz", "Pz", "T7+T8", "hjorth", "bipolar"]
    a, b = make_recording(0, 1.5, common=1), make_recording(1)
    contrast = compare_contrast(a, b, references, method="coh", n_permutations=50)
    assert len(contrast.verdict.split()) <= 80
    assert "The number of links with an effect" in contrast.verdict + "".join(
        contrast._make_report_content().findings
    )


def test_each_recording_is_checked_once_and_warns_once(monkeypatch):
    raws = [make_recording(seed, seconds=6) for seed in range(12)]
    raws[3].apply_function(lambda x: 100 * x, picks="T7")
    solves, solve = [], _apply.solve_rest
    monkeypatch.setattr(
        _apply, "solve_rest", lambda *args: solves.append(1) or solve(*args)
    )
    with pytest.warns(RuntimeWarning) as caught:
        compare_contrast(raws[:6], raws[6:], ["rest", "average"], method="coh", **FAST)
    assert len(solves) == 12
    assert sum("T7" in str(each.message) for each in caught) == 1
