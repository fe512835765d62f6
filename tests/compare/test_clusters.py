"""Clusters are those of MNE and bctpy, also over the frequencies and times kept."""

import tracemalloc

import bct
import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_epochs, spectral_connectivity_time
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, stats

from mne_rest import compare_contrast, compute_study
from mne_rest.cli._main import main
from mne_rest.compare.features import _memory
from mne_rest.compare.stats._clusters import ClusterTest, Neighbours
from mne_rest.compare.stats._design import make_design

from helpers import STANDARD, TEN_TWENTY

INFO = mne.create_info(TEN_TWENTY, 100.0, "eeg")
BACK = np.isin(TEN_TWENTY, ["C3", "P3", "Pz", "P4", "O1"])
ADJACENCY = mne.channels.find_ch_adjacency(INFO.copy().set_montage(STANDARD), "eeg")
CLUSTERS = {"correction": "cluster", "n_permutations": 128, "verbose": "error"}


def make_erps(size=2e-6, count=8):
    rng = np.random.default_rng(0)
    wave = size * np.outer(BACK, np.exp(-0.5 * ((np.arange(30) - 20) / 4) ** 2))
    return [
        [
            mne.EvokedArray(x + rng.normal(0, 1e-6, wave.shape), INFO)
            for _ in range(count)
        ]
        for x in (wave, 0)
    ]


def make_trials(seed, burst, count=10):
    """Return epochs with a burst of 10 Hz at the back, from 1.0 to 1.5 s."""
    rng, times = np.random.default_rng(seed), np.arange(200) / 100
    wave = np.sin(2 * np.pi * (10 * times + rng.random((count, 1, 1))))
    wave *= abs(times - 1.25) < 0.25
    noise = rng.normal(0, 1e-5, (count, 19, 200))
    return mne.EpochsArray(noise + burst * BACK[:, None] * wave, INFO)


@pytest.fixture(scope="module")
def people():
    return [
        {i: make_trials(first + i, burst) for i in range(8)}
        for first, burst in ((0, 2e-5), (50, 0))
    ]


def compute_power(epochs):
    return epochs.compute_tfr("morlet", [6, 10, 20], n_cycles=4, average=True, decim=20)


def draw_all(contrast):
    for _, _, draw in contrast._make_report_content().figures:
        plt.close(draw(show=False))


@pytest.mark.parametrize("reference", ["average", "Cz"])
def test_erp_clusters_and_their_p_are_those_of_mne(reference):
    a, b = make_erps()
    contrast = compare_contrast(a, b, [reference], **CLUSTERS)
    x = np.array([p.data - q.data for p, q in zip(a, b, strict=True)])
    is_cz = np.array(TEN_TWENTY) == "Cz"
    x -= x[:, is_cz | (reference == "average")].mean(axis=1, keepdims=True)
    kept = ~is_cz | (reference == "average")
    t, masks, p, _ = mne.stats.spatio_temporal_cluster_1samp_test(
        x[:, kept].swapaxes(1, 2),
        adjacency=ADJACENCY[0][kept][:, kept],
        n_permutations=128,
        out_type="mask",
    )
    order = np.argsort([-abs(t[mask].sum()) for mask in masks])
    rows = contrast.findings.query("reference == @reference")
    assert_allclose(rows.mass, [t[masks[i]].sum() for i in order])
    assert_allclose(rows.p, p[order], atol=1.01 / 128)  # MNE counts the observed twice.
    for ours, i in zip(contrast.clusters[reference], order, strict=True):
        assert_array_equal(ours[kept], masks[i].T)
    first, mask = rows.iloc[0], contrast.clusters[reference][0]
    assert_allclose([first.tmin, first.tmax], a[0].times[mask.any(axis=0)][[0, -1]])
    assert_allclose(first.estimate, 1e6 * x.mean(axis=0)[mask].mean())
    assert_array_equal(contrast.p_values[reference][mask], first.p)
    assert first["size"] == mask.sum()


def test_the_verdict_is_rough_and_the_figures_mark_the_members():
    contrast = compare_contrast(*make_erps(), ["average", "Cz"], **CLUSTERS)
    assert contrast.outcome == "holds"
    row = contrast.findings.iloc[0]
    assert f"roughly {row.tmin:.2f} to {row.tmax:.2f} s" in contrast.verdict
    assert f"mass {row.mass:+.0f}" in contrast.verdict
    assert not [name for name in TEN_TWENTY if f" {name} " in contrast.verdict]
    assert f"|t| > {stats.t.ppf(0.975, 7):.2f}" in contrast.methods
    assert "Maris" in contrast.methods
    maps, waves = contrast.plot_topomaps(show=False), contrast.plot_waves(show=False)
    for i, label in enumerate(contrast.references):
        mask = contrast.clusters[label][0]
        (crosses,) = [x for x in maps.axes[i].lines if x.get_marker() == "X"]
        assert len(crosses.get_xdata()) == mask.any(axis=1).sum()
        (span,) = waves.axes[i].patches
        assert_allclose(span.get_width(), mask.any(axis=0).sum() / 100)
    plt.close("all")
    draw_all(contrast)


def test_an_effect_at_the_reference_reverses_and_interacts():
    contrast = compare_contrast(*make_erps(3e-6), ["Pz"], **CLUSTERS)
    first = contrast.findings.groupby("reference").first()
    assert first.mass["rest"] > 0 > first.mass["Pz"]
    assert first.interaction_p["Pz"] < 0.05
    assert contrast.outcome == "depends"


def test_noise_has_no_finding_and_still_a_report():
    for threshold in (None, 50):
        contrast = compare_contrast(
            *make_erps(0), ["Cz"], cluster_threshold=threshold, **CLUSTERS
        )
        assert contrast.outcome == "none"
        assert contrast.findings.empty == bool(threshold)
        assert "not significant" in repr(contrast)
        draw_all(contrast)


def test_networks_are_the_components_of_bctpy(people):
    study = compute_study(
        dict(zip("ab", people, strict=True)),
        ["Cz"],
        method="coh",
        bands=["alpha", "beta"],
        verbose="error",
    )
    contrast = study.contrast("a", "b", **CLUSTERS)
    x = study.to_xarray().value.sel(reference="Cz", band="alpha").values
    t = np.nan_to_num(stats.ttest_rel(*x).statistic)
    masses = []
    for sign in (1, -1):
        is_link = sign * t > stats.t.ppf(0.975, 7)
        labels, sizes = bct.get_components(is_link.astype(int))
        masses += [
            (t * is_link)[labels == i + 1].sum() / 2 for i in np.flatnonzero(sizes > 1)
        ]
    rows = contrast.findings.query("reference == 'Cz' and band == 'alpha'")
    assert_allclose(sorted(rows.mass), sorted(masses))
    assert rows.p.iloc[0] == 2 / 128  # The least, for two bands
    assert contrast.clusters["Cz"][0].shape == (2, 19, 19)
    assert "Zalesky" in contrast.methods
    lines = contrast.plot_topomaps(band="alpha", show=False).axes[1].collections[0]
    assert len(lines.get_segments()) == rows["size"].iloc[0]
    plt.close("all")
    draw_all(contrast)
    scores = dict(enumerate(x[0][:, 14, 13]))
    correlation = study.correlate(scores, "a", **CLUSTERS)
    assert correlation.findings.t.max() > 100  # The link that gave the scores


def test_an_adjacency_decides_which_electrodes_join():
    options = {"references": ["average"], **CLUSTERS}
    apart = compare_contrast(*make_erps(), adjacency=np.eye(19), **options)
    assert {mask.any(axis=1).sum() for mask in apart.clusters["rest"]} == {1}
    matrix, names = ADJACENCY
    reordered = (matrix[::-1][:, ::-1], names[::-1])
    given, default = (
        compare_contrast(*make_erps(), adjacency=each, **options).findings
        for each in (reordered, None)
    )
    assert_allclose(given.mass, default.mass)
    far = compare_contrast(*make_erps(), picks=["C3", "P4", "Fp1", "T8"], **options)
    assert not [x for x in far.clusters["rest"] if x[0].any() and x[1].any()]


def test_time_frequency_power_is_tested_in_decibels_at_each_sample(people):
    options = {"method": compute_power, "per_segment": False, "verbose": "error"}
    study = compute_study(dict(zip("ab", people, strict=True)), ["average"], **options)
    power = np.array(
        [
            [compute_power(x.copy().set_eeg_reference()).data for x in own.values()]
            for own in people
        ]
    )
    stored = study.to_xarray().value.sel(reference="average").squeeze()
    assert stored.dims[2:] == ("channel", "frequency", "time")
    assert_allclose(stored, power, 1e-6)
    t = stats.ttest_rel(*np.log10(power)).statistic
    contrast = study.contrast("a", "b", n_permutations=128, verbose="error")
    table = contrast.to_data_frame("sample").query(
        "reference == 'average' and measure == 't'"
    )
    assert_allclose(table.value, t.ravel(), 1e-5)
    row = contrast.findings.iloc[0]
    assert (row.frequency, row.unit, row.place in np.array(TEN_TWENTY)[BACK]) == (
        10,
        "dB",
        True,
    )
    assert 1 <= row.time <= 1.5
    draw_all(contrast)
    contrast = study.contrast("a", "b", adjacency=np.eye(19), **CLUSTERS)
    labels = [ndimage.label(each > stats.t.ppf(0.975, 7)) for each in t]
    masses = [
        x[own == i + 1].sum()
        for x, (own, n) in zip(t, labels, strict=True)
        for i in range(n)
    ]
    rows = contrast.findings.query("reference == 'average' and mass > 0")
    assert_allclose(sorted(rows.mass), sorted(masses), 1e-5)
    draw_all(contrast)


def test_a_spectrum_of_regions_and_values_that_are_logarithms(people):
    def compute_spectrum(epochs):
        return epochs.compute_psd("welch", 2, 30, n_fft=100)

    def compute_change(epochs):
        return compute_power(epochs).apply_baseline((0.3, 0.7), "logratio")

    options = {"per_segment": False, "picks": {"back": ["P3", "Pz"]}, **CLUSTERS}
    contrast = compare_contrast(*people, ["Cz"], method=compute_spectrum, **options)
    row = contrast.findings.iloc[0]
    assert (row.place, row.unit, contrast.outcome) == ("back", "dB", "holds")
    assert 2 < row.fmin < 10 < row.fmax < 20
    draw_all(contrast)
    contrast = compare_contrast(*people, ["Cz"], method=compute_change, **options)
    assert set(contrast.findings.unit) == {""}
    assert contrast.difference["rest"][0, 1, 6] > 0.5


def test_connectivity_keeps_the_axes_that_mne_connectivity_gives(people):
    picks = ["Fz", "Pz", "P3"]
    wavelets = {
        "mode": "cwt_morlet",
        "cwt_freqs": np.array([10.0, 20]),
        "cwt_n_cycles": 4,
    }
    few = {"a": dict([*people[0].items()][:2])}
    options = {"picks": picks, "keep_axes": True, "verbose": "error"}
    epochs = people[0][1].copy().set_eeg_reference().pick(picks)
    epochs.set_annotations(mne.Annotations([], [], []))

    def get_values(**method):
        study = compute_study(few, ["average"], **method, **options)
        return study.to_xarray().value.sel(reference="average", subject=1).squeeze()

    expected = spectral_connectivity_epochs(epochs, method="imcoh", **wavelets)
    expected = expected.get_data("dense")[2, 1]
    values = get_values(method="imcoh", **wavelets)
    assert_allclose(values.sel(channel="P3", other="Pz"), expected, atol=1e-9)
    assert_allclose(values.sel(channel="Pz", other="P3"), -expected, atol=1e-9)
    settings = {"freqs": [10.0, 20], "n_cycles": 4}
    values = get_values(method=spectral_connectivity_time, **settings)
    expected = spectral_connectivity_time(epochs, **settings).get_data("dense")
    assert_allclose(values[2, 1], expected.mean(axis=0)[2, 1], atol=1e-9)


def test_a_study_that_would_not_fit_is_refused_at_its_first_person(people, monkeypatch):
    monkeypatch.setattr(_memory, "get_memory", lambda: 5e5)
    calls = []

    def count(epochs):
        calls.append(1)
        return compute_power(epochs)

    with pytest.raises(MemoryError, match=r"570 values.*decim.*picks"):
        compare_contrast(*people, method=count, per_segment=False, on_error="warn")
    assert len(calls) == 2


def test_the_memory_of_the_permutations_does_not_grow():
    x = np.random.default_rng(0).normal(size=(30, 19, 100))
    neighbours = Neighbours.from_adjacency(ADJACENCY[0].toarray() > 0)
    test = ClusterTest(places=neighbours, shape=(100,), neighbourhood="")
    peaks = []
    for count in (200, 2000):
        tracemalloc.start()
        test.run(x, make_design((15, 15), True, count, 0))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_groups_that_scatter_differently_keep_the_level():
    """Permutations alone find a cluster in a fifth of these runs."""
    neighbours = Neighbours.from_adjacency(ADJACENCY[0].toarray() > 0)
    test = ClusterTest(places=neighbours, shape=(20,), neighbourhood="")
    found = 0
    for seed in range(150):
        x = np.random.default_rng(seed).normal(size=(24, 19, 20))
        x[:6] *= 2
        found += test.run(x, make_design((6, 18), False, 100, seed)).p.min() < 0.05
    assert 0 < found <= stats.binom.ppf(0.995, 150, 0.05)


def test_a_function_still_gets_its_own_correction(people):
    def scale(x, correction=1, adjacency=1):
        return correction * adjacency * x.std(axis=1)

    plain, scaled = (
        compare_contrast(*people, ["Cz"], method=scale, verbose="error", **options)
        for options in ({}, {"correction": 2, "adjacency": 3})
    )
    assert_allclose(scaled.difference["rest"], 6 * plain.difference["rest"])


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"method": "integration"}, "No clusters can form"),
        ({"method": "power", "picks": ["Pz"]}, "a single value"),
        ({"method": "power", "picks": {"a": ["Pz"], "b": ["Fz"]}}, "without neighb"),
        ({"method": "coh", "adjacency": np.eye(19)}, "leave adjacency out"),
        ({"method": "power", "adjacency": np.eye(20)}, "each of the 19"),
        ({"method": "power", "cluster_threshold": -1}, "positive value of t"),
        ({"method": "power", "correction": "fdr"}, "'max_t' or 'cluster'"),
        ({"method": "power", "keep_axes": True}, "no option 'keep_axes'"),
        ({"method": np.ptp, "keep_axes": True}, "per_segment=False"),
    ],
)
def test_a_design_without_clusters_is_refused(people, options, said):
    with pytest.raises((TypeError, ValueError), match=said):
        compare_contrast(*people, ["average"], **CLUSTERS | options)


def test_one_persons_blocks_are_the_observations():
    a, b = make_trials(0, 2e-5, 20), make_trials(1, 0, 25)
    options = {"method": compute_power, "per_segment": False, **CLUSTERS}
    contrast = compare_contrast(a, b, ["average"], **options)
    x = [
        [
            compute_power(each[i : i + 2].set_eeg_reference()).data
            for i in range(0, n, 2)
        ]
        for each, n in ((a, 20), (b, 24))
    ]
    t = stats.ttest_ind(*map(np.log, x), equal_var=False).statistic
    row = contrast.findings.query("reference == 'average'").iloc[0]
    assert_allclose(row.mass, t[contrast.clusters["average"][0]].sum(), 1e-5)
    assert row.p < 0.05
    assert "block of 2 consecutive segments" in contrast.methods
    draw_all(contrast)


def test_the_command_tests_clusters_in_several_bands(people, tmp_path, capsys):
    paths = [[str(tmp_path / f"{k}{i}-epo.fif") for i in range(8)] for k in "ab"]
    for own, files in zip(people, paths, strict=True):
        for epochs, path in zip(own.values(), files, strict=True):
            epochs.save(path)
    options = ["--method", "power", "--bands", "alpha", "beta", "--references", "Cz"]
    options += ["--correction", "cluster", "-o", str(tmp_path / "out.html")]
    assert main(["report", *paths[0], "--versus", *paths[1], *options]) == 0
    assert "holds: in a cluster, band power in alpha" in capsys.readouterr().out
