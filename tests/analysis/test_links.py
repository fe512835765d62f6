"""Chosen links and multivariate measures, against mne-connectivity by hand."""

import mne
import mne_connectivity as mc
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_rest import (
    compare_cohort,
    compare_contrast,
    compare_references,
    compute_study,
    set_reference,
    spectral_connectivity,
)
from mne_rest.measures._spectral_measures import SPECTRAL_MEASURES

from helpers import make_coupled_raw, make_raw, save_and_read

ALPHA = {"fmin": 8, "fmax": 13}
LINKS = ["O2", "Fz", "F3"], ["F3", "Pz", "C4"]
REGIONS = {"back": ["P3", "Pz", "O1"], "front": ["F3", "F4"], "left": ["T7", "C3"]}


def cut(raw):
    return mne.make_fixed_length_epochs(raw, 2, preload=True)


def number(inst, names):
    return [inst.ch_names.index(name) for name in names]


def by_hand(inst, reference, indices, **options):
    data = set_reference(inst, reference)
    data.info["bads"] = []
    data.set_annotations(mne.Annotations([], [], []))
    indices = tuple(
        [number(data, x) if isinstance(x, list) else number(data, [x])[0] for x in side]
        for side in indices
    )
    return mc.spectral_connectivity_epochs(
        data, indices=indices, **ALPHA | options
    ).get_data()


def take(comparison, reference, links):
    return comparison.get_data(reference)[*(number(comparison, x) for x in links)]


@pytest.fixture(scope="module")
def epochs(tmp_path_factory):
    """Saved and read again, with a bad channel and an EOG before the links' ends."""
    raw = make_coupled_raw().set_channel_types({"Fp1": "eog"})
    raw.info["bads"] = ["Fp2"]
    return save_and_read(cut(raw), tmp_path_factory.mktemp("links")).load_data()


@pytest.fixture(scope="module")
def people():
    return [
        {f"s{i}": make_coupled_raw(seconds=10, seed=first + i) for i in range(7)}
        for first in (0, 20)
    ]


@pytest.mark.parametrize("method", SPECTRAL_MEASURES)
def test_links_keep_their_direction_and_order(epochs, method):
    numbers = tuple(number(epochs, side) for side in LINKS)
    found = compare_references(epochs, ["average"], method=method, indices=numbers)
    wanted = by_hand(epochs, "average", LINKS, method=method).mean(axis=1)
    container = found.connectivity["average"]
    assert_allclose(container.get_data().ravel(), wanted, atol=1e-9)
    assert [[container.names[i] for i in x] for x in container.indices] == list(LINKS)
    offset = SPECTRAL_MEASURES[method].offset
    assert_allclose(take(found, "average", LINKS) + offset, wanted, atol=1e-9)
    assert np.isfinite(found.get_data("average")).sum() == 3


def test_links_of_wavelets_and_of_functions(epochs):
    options = {"mode": "cwt_morlet", "cwt_freqs": np.array([9.0, 11.0])}
    found = compare_references(epochs, ["average"], indices=LINKS, **options)
    wanted = by_hand(epochs, "average", LINKS, method="imcoh", **options)
    assert_allclose(take(found, "average", LINKS), wanted.mean(axis=(1, 2)))
    for options in (
        {"method": mc.phase_slope_index, "bands": "alpha"},
        {"method": mc.envelope_correlation},
        {"method": lambda x: np.cov(x) / x.var()},  # needs the whole cap
    ):
        chosen = compare_references(epochs, ["average"], indices=LINKS, **options)
        whole = compare_references(epochs, ["average"], **options)
        assert_allclose(take(chosen, "rest", LINKS), take(whole, "rest", LINKS))


def test_directed_transfer_goes_from_the_seed():
    raw = make_raw(n_times=3000)
    raw["Pz", 1:] = raw["Pz", 1:][0] + 2 * raw["Fz", :-1][0]
    links = ["Fz", "Pz"], ["Pz", "Fz"]
    found = compare_references(raw, ["average"], method="dtf", order=1, indices=links)
    there, back = take(found, "average", links)
    assert there > 0.5 > 0.05 > back


def test_a_seed_has_a_map_under_each_reference(epochs, monkeypatch):
    found = compare_references(epochs, ["average", "Cz"], indices=("Pz", "all"))
    whole = compare_references(epochs, ["average", "Cz"])
    drawn = []
    monkeypatch.setattr(mne.viz, "plot_topomap", lambda x, *_, **__: drawn.append(x))
    figure = found.plot_topomaps(show=False)
    assert figure.axes[2].get_title() == "Cz, seed Pz"
    for values, label in zip(drawn, found.references, strict=True):
        row = whole.get_data(label)[whole.ch_names.index("Pz")]
        assert_allclose(values, row[np.isfinite(row)], atol=1e-12)
    assert "hamming" not in set(found.to_data_frame().measure)
    with pytest.raises(ValueError, match="use plot_topomaps"):
        found.plot_graphs()


def test_a_bad_end_costs_only_its_links(epochs):
    with pytest.warns(RuntimeWarning, match="'Fp2' is bad, so its links"):
        found = compare_references(epochs, ["average"], indices=("Pz", ["Fp2", "Fz"]))
    assert found.ch_names == ["Fz", "Pz"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"indices": (["Fz"], ["Qz"])}, "'Qz', which is no scalp"),
        ({"indices": (["Fz"], ["Fp2"])}, "No link of indices is left"),
        ({"indices": (["Fz"], ["Fz"])}, "with itself"),
        ({"indices": ([4], [99])}, "must be below 21"),
        ({"indices": (["Fz", "F3"], ["Pz", "P3", "O1"])}, "2 seeds and 3 targets"),
        ({"indices": ([[4, 5]], [[6, 7]])}, "dict of regions"),
        ({"indices": "Fz"}, "seeds and targets"),
        ({"indices": LINKS, "picks": ["Fz", "Pz"]}, "which picks leaves out"),
        ({"indices": LINKS, "method": "power"}, "has none"),
        ({"indices": LINKS, "picks": REGIONS}, "either regions or indices"),
        ({"method": "mim"}, "joins regions"),
        ({"method": "mim", "picks": {"one": ["Fz"]}}, "at least two"),
        ({"method": "gc", "picks": REGIONS}, "gc_n_lags below 20"),
        ({"method": "mim", "picks": REGIONS, "rank": 0}, "number of components"),
        ({"method": "cacoh", "picks": REGIONS | {"x": ["Pz"]}}, "share an electrode"),
    ],
)
def test_bad_choices_are_refused(epochs, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare_references(epochs, ["average"], **options)


def test_a_users_function_still_gets_its_indices():
    def pick(data, indices):
        return data[indices].std()

    raw = make_raw()
    found = compare_references(raw, ["average"], method=pick, indices=3)
    wanted = cut(set_reference(raw, "average")).get_data()[:, 3].std(axis=1).mean()
    assert found.get_data("average").item() == pytest.approx(wanted)


def test_a_planned_link_is_tested_alone(people):
    link = ["Pz"], ["Fz"]
    contrast = compare_contrast(*people, ["average"], method="imcoh", indices=link)
    a, b = (
        [by_hand(cut(x), "average", link, method="imcoh").mean() for x in own.values()]
        for own in people
    )
    row = contrast.findings.set_index("reference").loc["average"]
    wanted = stats.ttest_rel(a, b)
    assert row.place == "Pz–Fz"
    assert (row.t, row.p) == pytest.approx((wanted.statistic, wanted.pvalue))
    assert "the link from Pz to Fz" in contrast.methods
    visits = dict(zip("AB", people, strict=True))
    study = compute_study(visits, ["average"], method="imcoh", indices=([14], [4]))
    assert_allclose(study.contrast("A", "B").findings.p, contrast.findings.p)


def test_a_cohort_tests_the_chosen_links(people):
    cohort = compare_cohort(people[0], ["average"], method="coh", indices=LINKS)
    tests = cohort.to_data_frame("test").query("measure == 't'").set_index("channel")
    rest, average = (
        [take(each, k, LINKS)[0] for each in cohort.comparisons.values()]
        for k in cohort.references
    )
    assert set(tests.index) == {"O2–F3", "Fz–Pz", "F3–C4"}
    assert tests.value["O2–F3"] == pytest.approx(stats.ttest_rel(rest, average)[0])


@pytest.mark.parametrize("method", ["imcoh", "wpli"])
def test_one_persons_link_is_that_of_the_whole_matrix(method):
    a, b = (
        make_coupled_raw(seconds=40),
        make_raw(make_coupled_raw().ch_names, n_times=4000),
    )
    options = {"method": method, "n_permutations": 100}
    chosen = compare_contrast(
        a, b, ["average"], indices=("O2", ["F3", "Fz"]), **options
    )
    whole = compare_contrast(a, b, ["average"], picks=["F3", "Fz", "O2"], **options)
    rows = chosen.findings.query("reference == 'rest'")
    assert rows.place.tolist() == ["O2–F3", "O2–Fz"]
    assert_allclose(rows.estimate, whole.difference["rest"][2, :2], atol=1e-5)


def test_a_seeds_clusters_are_of_neighbouring_targets(people):
    changed = {key: raw.copy() for key, raw in people[0].items()}
    for raw in changed.values():
        for name in ("Fp1", "Fp2", "O1", "O2"):
            raw[name] = raw["Cz"][0] + 0.01 * raw[name][0]
    contrast = compare_contrast(
        changed,
        people[1],
        ["recorded"],
        baseline="recorded",
        method="coh",
        indices=("Cz", "all"),
        correction="cluster",
        cluster_threshold=8.0,
    )
    assert contrast.findings["size"].tolist() == [2, 2]


@pytest.mark.parametrize("method", ["mic", "mim", "cacoh"])
def test_multivariate_measures_are_mne_connectivitys(epochs, method):
    found = compare_references(epochs, ["average"], method=method, picks=REGIONS)
    pair = [REGIONS["back"]], [REGIONS["left"]]
    wanted = np.abs(by_hand(epochs, "average", pair, method=method)).mean()
    assert found.ch_names == list(REGIONS)
    assert_allclose(found.get_data("average")[[0, 2], [2, 0]], wanted, rtol=1e-5)
    one = spectral_connectivity(
        epochs, "average", method=method, picks=REGIONS, **ALPHA
    )
    assert np.abs(one.get_data()[1]).mean() == pytest.approx(wanted, rel=1e-5)


def test_granger_causality_goes_from_row_to_column():
    raw = make_raw(n_times=4000)
    raw["Pz", 2:] = raw["Pz", 2:][0] + 2 * raw["F3", :-2][0]
    options = {"method": "gc", "gc_n_lags": 5, "fmin": 5, "fmax": 40}
    found = compare_references(raw, ["average"], picks=REGIONS, **options)
    values = found.get_data("average")
    pair = [REGIONS["front"]], [REGIONS["back"]]
    assert values[1, 0] == pytest.approx(
        by_hand(cut(raw), "average", pair, **options).mean()
    )
    assert values[1, 0] > 10 * values[0, 1]
    one = compare_references(
        raw, ["average"], picks=REGIONS, indices=("front", "back"), **options
    )
    assert np.nansum(one.get_data("average")) == pytest.approx(values[1, 0])


def test_a_region_loses_the_rank_that_its_reference_takes(epochs):
    regions = {"top": ["C3", "Cz", "C4"], "back": ["O1", "O2"], "alone": ["Cz"]}
    found = compare_references(epochs, ["Cz"], method="mim", picks=regions)
    wanted = by_hand(epochs, "Cz", ([["C3", "C4"]], [["O1", "O2"]]), method="mim")
    assert found.get_data("Cz")[0, 1] == pytest.approx(wanted.mean())
    assert np.isnan(found.get_data("Cz")[2]).all()
    assert np.isfinite(found.get_data("rest")[2, 1])


def test_two_halves_of_the_cap_are_not_perfectly_coupled():
    raw = make_raw(n_times=6000).pick(range(8))
    halves = {"a": raw.ch_names[:3], "b": raw.ch_names[3:]}
    with pytest.warns(RuntimeWarning, match="together lose a dimension"):
        found = compare_references(
            raw, ["average"], baseline="average", method="cacoh", picks=halves
        )
    assert found.get_data("average")[0, 1] < 0.99


def test_regions_of_a_multivariate_study_are_not_averaged(people):
    regions = {k: REGIONS[k] for k in ("back", "front")}
    contrast = compare_contrast(*people, ["average"], method="mim", picks=regions)
    pair = [regions["back"]], [regions["front"]]
    a, b = (
        [by_hand(cut(x), "average", pair, method="mim").mean() for x in own.values()]
        for own in people
    )
    row = contrast.findings.iloc[1]
    assert row.place == "front–back"
    assert row.t == pytest.approx(stats.ttest_rel(a, b).statistic)
    assert "(Ewald 2012)" in contrast.methods


def test_one_link_of_a_function_is_not_mirrored(epochs):
    options = {"method": mc.phase_slope_index, "bands": "alpha"}
    found = compare_references(epochs, ["average"], indices=("Fz", "Pz"), **options)
    whole = compare_references(epochs, ["average"], picks=["Fz", "Pz"], **options)
    assert found.get_data("rest")[0, 1] == pytest.approx(whole.get_data("rest")[0, 1])


@pytest.mark.parametrize("method", ["correlation", "coh"])
def test_one_persons_link_with_the_reference_electrode_is_not_tested(method):
    a, b = (make_coupled_raw(seconds=30, seed=seed) for seed in (0, 1))
    contrast = compare_contrast(
        a, b, ["Cz"], method=method, indices=("Fz", "Cz"), n_permutations=100
    )
    assert contrast.findings.p.isna().tolist() == [False, True]
