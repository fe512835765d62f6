import warnings

import joblib
import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from distributed import get_task_stream
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from mne_rest import compare_cohort, compare_references, compute_study

from helpers import TEN_TWENTY, make_coupled_raw, make_raw


@pytest.fixture(scope="module")
def raws():
    return [make_coupled_raw(seconds=10, seed=seed) for seed in range(7)]


@pytest.fixture(scope="module")
def cohort(raws):
    return compare_cohort(raws, ["average", "Cz"])


@pytest.fixture
def paths(raws, tmp_path):
    for i, raw in enumerate(raws[:3]):
        raw.save(tmp_path / f"{i}_raw.fif")
    return sorted(tmp_path.glob("*.fif"))


def test_cohort_tables_are_means_of_the_recordings(raws, cohort):
    singles = [compare_references(raw, ["average", "Cz"]) for raw in raws]
    of_each = "not measure.str.contains('sampling|systematic|of_mean')"
    means = np.mean(
        [each.to_data_frame().query(of_each).value for each in singles], axis=0
    )
    assert_allclose(cohort.to_data_frame().query(of_each).value, means, atol=1e-9)
    assert cohort.to_data_frame().index.is_unique
    matrices = [each.get_data("Cz") for each in singles]
    assert_allclose(cohort.get_data("Cz"), np.mean(matrices, axis=0), atol=1e-10)
    assert cohort.to_data_frame("recording").recording.nunique() == 7


def test_paired_tests_equal_scipy(cohort):
    query = "reference == '{}' and measure == 'strength'"
    rest = np.array(
        [
            c.to_data_frame("channel").query(query.format("rest")).value
            for c in cohort.comparisons.values()
        ]
    )
    average = np.array(
        [
            c.to_data_frame("channel").query(query.format("average")).value
            for c in cohort.comparisons.values()
        ]
    )
    t = stats.ttest_rel(rest, average).statistic
    null = stats.permutation_test(
        (rest - average,),
        lambda x, axis: stats.ttest_1samp(x, 0, axis=axis).statistic,
        permutation_type="samples",
    ).null_distribution
    p = (np.nanmax(np.abs(null), axis=1)[:, None] >= np.abs(t) - 1e-9).mean(axis=0)
    table = cohort.to_data_frame("test")
    ours = table.query("versus == 'average' and quantity == 'strength'")
    known = np.isfinite(t)
    assert_allclose(ours.query("measure == 't'").value[known], t[known])
    assert_allclose(ours.query("measure == 'p'").value[known], p[known], atol=1e-12)
    assert "Cz" not in set(table.query("versus == 'Cz'").channel)
    assert len(cohort.plot_tests().axes) == 3 * 3 + 2
    plt.close("all")


def test_different_caps_are_reduced_first(raws):
    other = raws[1].copy().pick(TEN_TWENTY[::-1]).resample(128)
    other.rename_channels({"T7": "T3"}).rename_channels(lambda name: f"EEG {name}-Ref")
    other.info["bads"] = ["EEG C3-Ref"]
    with pytest.warns(RuntimeWarning, match="reduced to their 18 shared"):
        cohort = compare_cohort({"a": raws[0], "b": other})
    assert cohort.ch_names == [name for name in TEN_TWENTY if name != "C3"]
    assert cohort.references == ["rest", "average", "Cz"]
    alone = compare_references(raws[0].copy().pick(cohort.ch_names))
    assert_allclose(
        cohort.comparisons["a"].get_data("rest"), alone.get_data("rest"), atol=1e-10
    )
    assert cohort.comparisons["b"].ch_names[7] == "EEG T3-Ref"
    assert set(cohort.to_data_frame("channel").channel) == set(cohort.ch_names)


def test_failures_name_their_recording(raws):
    annotated = raws[0].copy().set_annotations(mne.Annotations([0], [10], ["BAD"]))
    recordings = {"a": raws[0], "b": raws[1], "c": "gone.edf", "d": annotated}
    with pytest.raises(ValueError, match=r"^c: .*does not exist"):
        compare_cohort(recordings)
    with pytest.warns(RuntimeWarning, match="is skipped"):
        assert list(compare_cohort(recordings, on_error="warn").skipped) == ["c", "d"]
    with pytest.raises(ValueError, match="at least two"):
        compare_cohort(raws[:1])


@pytest.mark.xdist_group("workers")
@pytest.mark.slowtest
def test_two_processes_give_the_same_table(paths):
    parallel = compare_cohort(paths, n_jobs=2)
    assert list(parallel.comparisons) == [path.name for path in paths]
    assert_frame_equal(parallel.to_data_frame(), compare_cohort(paths).to_data_frame())


@pytest.mark.xdist_group("workers")
@pytest.mark.slowtest
def test_a_dask_cluster_gives_the_same_table(paths, client):
    with get_task_stream(client) as tasks, joblib.parallel_config("dask"):
        on_cluster = compare_cohort(paths)
    assert tasks.data
    assert_frame_equal(
        on_cluster.to_data_frame(), compare_cohort(paths).to_data_frame()
    )


@pytest.mark.slowtest
@pytest.mark.xdist_group("workers")
def test_a_study_on_a_dask_cluster_gives_the_same_table(paths, client):
    def measure():
        options = {"method": "wpli", "indices": ("Fz", "all")}
        return compute_study({"rest": dict(enumerate(paths))}, **options)

    with get_task_stream(client) as tasks, joblib.parallel_config("dask"):
        on_cluster = measure()
    assert tasks.data
    assert_frame_equal(on_cluster.to_data_frame(), measure().to_data_frame())


def test_skipped_recording_costs_no_electrodes(raws):
    empty = raws[2].copy().pick(TEN_TWENTY).apply_function(lambda x: x * np.nan)
    with pytest.warns(RuntimeWarning, match="skipped|reduced"):
        cohort = compare_cohort([*raws[:2], empty], on_error="warn")
    assert len(cohort.ch_names) == 21


def test_unplaced_channels_can_be_the_reference():
    raws = [make_raw([*TEN_TWENTY, "EXG1", "EXG2"], seed=seed) for seed in range(2)]
    with pytest.warns(RuntimeWarning, match="EXG1"):
        assert compare_cohort(raws, ["EXG1+EXG2"]).references == ["rest", "EXG1+EXG2"]


def test_threads_leave_the_log_level_and_filters(raws):
    filters = list(warnings.filters)
    with mne.use_log_level("info"), joblib.parallel_config("threading"):
        compare_cohort(raws, ["laplacian"], n_jobs=2, method="power")
        assert mne.utils.logger.level == 20
    assert warnings.filters == filters


def test_too_few_permutations_warn(raws):
    with pytest.warns(RuntimeWarning, match=r"p is 0\.05\. .*takes more permutations"):
        compare_cohort(raws, n_permutations=20)


def test_labels_stay_if_all_agree_and_numbers_differ_between_nets(raws):
    padded = [raw.copy().rename_channels(lambda name: f"{name}.") for raw in raws[:2]]
    assert compare_cohort(padded).ch_names[0] == "Fp1."
    assert compare_cohort([padded[0], raws[1]]).ch_names[0] == "Fp1"
    nets = [make_raw([f"E{i + 1}" for i in range(n)]) for n in (64, 128)]
    with pytest.raises(ValueError, match="share only 0"):
        compare_cohort(nets)


@pytest.mark.xdist_group("workers")
@pytest.mark.slowtest
def test_workers_find_relative_paths_after_a_change_of_folder(tmp_path, monkeypatch):
    found = []
    for scale in (1, 2):
        (folder := tmp_path / str(scale)).mkdir()
        monkeypatch.chdir(folder)
        raw = make_coupled_raw(seconds=8).apply_function(lambda x, by=scale: by * x)
        for name in (names := ["a_raw.fif", "b_raw.fif"]):
            raw.save(name)
        found.append(compare_cohort(names, method="power", n_jobs=2).get_data("rest"))
    assert_allclose(found[1], 4 * found[0], rtol=1e-5)


def test_a_recording_without_positions_is_skipped_alone(raws):
    unknown = make_raw([f"ch{i}" for i in range(21)], n_times=1000)
    with pytest.warns(RuntimeWarning, match="recording 3 is skipped: No position"):
        cohort = compare_cohort(
            [*raws[:2], unknown], baseline="average", on_error="warn"
        )
    assert len(cohort.ch_names) == 21
