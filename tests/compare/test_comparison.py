import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import welch

from mne_rest import compare_references, measures, set_reference

from helpers import TEN_TWENTY, compute_error, make_coupled_raw, make_raw


def get_row(comparison, reference, by="reference", **where):
    table = comparison.to_data_frame(by)
    for column, value in {"reference": reference, **where}.items():
        table = table[table[column] == value]
    assert table.measure.is_unique
    return dict(zip(table.measure, table.value, strict=True))


@pytest.fixture(scope="module")
def raw():
    return make_coupled_raw()


@pytest.fixture(scope="module")
def comparison(raw):
    return compare_references(raw)


def test_default_references_are_those_the_cap_allows(comparison):
    assert comparison.references == ["rest", "average", "mastoids", "Cz"]
    no_cz = make_coupled_raw([name for name in TEN_TWENTY if name != "Cz"])
    assert compare_references(no_cz).references == ["rest", "average"]


def test_table_values_equal_independent_formulas(raw, comparison):
    signals = [set_reference(raw, label).get_data() for label in ("Cz", "rest")]
    freqs, power = welch(np.array(signals), 100, np.hanning(200), noverlap=0)
    assert get_row(comparison, "Cz")["potential_error"] == pytest.approx(
        compute_error(*signals)
    )
    in_band = compute_error(*power[..., (freqs >= 8) & (freqs <= 13)])
    assert get_row(comparison, "Cz")["power_error"] == pytest.approx(in_band)

    others = np.ix_(*[np.array(raw.ch_names) != "Cz"] * 2)
    a = comparison.connectivity["Cz"].get_data("dense").mean(axis=2)[others]
    b = comparison.connectivity["rest"].get_data("dense").mean(axis=2)[others]
    x, y = a[np.tril_indices(20, -1)], b[np.tril_indices(20, -1)]
    top_x, top_y = (set(np.argsort(-np.abs(each))[:48]) for each in (x, y))
    expected = {
        "relative_error": compute_error(x, y),
        "dissimilarity": 1 - np.corrcoef(np.r_[x, -x], np.r_[y, -y])[0, 1] ** 2,
        "mean_difference": np.abs(x - y).mean(),
        "mean_strength": np.abs(x).mean(),
        "sign_flips": np.mean(x * y < 0),
        "spurious_links": len(top_x - top_y),
        "lost_links": len(top_y - top_x),
        "hamming": len(top_x ^ top_y) / 190,
        "degree": 2 * 48 / 20,
    }
    found = get_row(comparison, "Cz")
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    at_peak = get_row(comparison, "Cz", "frequency", frequency=10)
    assert at_peak["power_error"] == pytest.approx(compute_error(*power[..., 20]))
    at_o1 = get_row(comparison, "Cz", "channel", channel="O1")
    assert at_o1["potential_error"] == pytest.approx(
        compute_error(*np.array(signals)[:, 17])
    )
    assert "degree" not in get_row(comparison, "Cz", "channel", channel="Cz")


@pytest.mark.parametrize("method", ["imcoh", "cohy", "dpli", "wpli2_debiased"])
def test_channel_order_does_not_change_the_numbers(raw, method):
    shuffled = raw.copy().reorder_channels(raw.ch_names[::2] + raw.ch_names[1::2])
    first = get_row(compare_references(raw, ["Cz"], method=method), "Cz")
    second = get_row(compare_references(shuffled, ["Cz"], method=method), "Cz")
    for name in ("relative_error", "dissimilarity", "mean_strength", "mean_difference"):
        assert first[name] == pytest.approx(second[name])


def test_bad_channels_equal_dropped_ones(raw):
    marked = raw.copy()
    marked.info["bads"], marked["C3"] = ["C3"], np.nan
    tables = [
        compare_references(each).to_data_frame()
        for each in (marked, raw.copy().drop_channels(["C3"]))
    ]
    assert_allclose(tables[0].value, tables[1].value, atol=1e-9)


def test_measures_that_do_not_apply_have_no_row(raw):
    comparison = compare_references(raw, ["bipolar", "laplacian"], method="coh")
    linkwise = {"relative_error", "dissimilarity", "hamming", "mean_difference"}
    in_volts = {"potential_error", "power_error"}
    assert not (linkwise | in_volts) & set(get_row(comparison, "bipolar"))
    assert {"mean_strength", "clustering"} <= set(get_row(comparison, "bipolar"))
    assert linkwise <= set(get_row(comparison, "laplacian"))
    assert not (in_volts | {"sign_flips"}) & set(get_row(comparison, "laplacian"))
    for by in ("channel", "frequency", "threshold"):
        assert comparison.to_data_frame(by).value.notna().all()
    assert comparison.connectivity["bipolar"].names[0] == "Fp1-F7"


def test_flat_recording_reference_is_undefined(raw):
    recorded = raw.copy().set_eeg_reference(["Cz"])
    comparison = compare_references(recorded, ["recorded", "Cz"], method="pli")
    assert get_row(comparison, "recorded") == pytest.approx(get_row(comparison, "Cz"))


def test_unplaced_channels_can_be_the_reference():
    raw = make_raw([*TEN_TWENTY, "EXG1", "EXG2"], n_times=1000)
    with pytest.warns(RuntimeWarning, match="EXG1"):
        ours = compare_references(raw, [["EXG1", "EXG2"]], method="correlation")
    expected = np.corrcoef(raw.set_eeg_reference(["EXG1", "EXG2"]).get_data())
    assert ours.get_data("EXG1+EXG2")[0, 1] == pytest.approx(expected[0, 1], abs=0.01)


@pytest.mark.parametrize("as_epochs", [False, True])
def test_a_known_truth_is_the_baseline(raw, as_epochs):
    truth = mne.make_fixed_length_epochs(raw, 2.0, preload=True) if as_epochs else raw
    recorded = truth.copy().set_eeg_reference(["Cz"])
    comparison = compare_references(recorded, ["average"], baseline=truth)
    assert comparison.references == ["truth", "average"]
    expected = compare_references(raw, ["average"], baseline="recorded")
    assert get_row(comparison, "average") == pytest.approx(get_row(expected, "average"))
    with pytest.raises(ValueError, match="same times"):
        compare_references(recorded, baseline=truth.copy().crop(0, 1))


@pytest.mark.parametrize("name", ["correlation", "phase_coherence"])
def test_time_domain_methods_equal_their_array_functions(raw, name):
    comparison = compare_references(raw, ["average"], method=name, bands="broadband")
    data = mne.make_fixed_length_epochs(set_reference(raw, "average"), 2.0).get_data()
    expected = getattr(measures, name)(data)
    np.fill_diagonal(expected, np.nan)
    assert_allclose(comparison.get_data("average"), expected, atol=1e-10)


def test_own_function_gets_filtered_segments(raw):
    def dominant(data, sfreq, scale):
        return scale * np.abs(np.fft.rfft(data)).argmax(axis=1) * sfreq / data.shape[1]

    comparison = compare_references(
        raw, method=dominant, bands=["alpha", "gamma"], scale=2
    )
    assert_allclose(comparison.get_data("rest", "alpha"), 20, atol=1.5)
    assert (comparison.get_data("rest", "gamma") > 60).all()
    assert compare_references(raw, method=np.corrcoef).get_data("Cz").shape == (21, 21)
    with pytest.raises(ValueError, match="must return"):
        compare_references(raw, method=lambda data: data)


@pytest.mark.filterwarnings("ignore:.*spectra are smoothed")
def test_bands_are_given_by_name_limits_or_peak(raw, comparison):
    several = compare_references(
        raw, bands={"a": "alpha", "b": (20, 25), "c": "alpha_peak"}
    )
    assert several.bands == {"a": (8, 13), "b": (20, 25), "c": (9, 11)}
    assert_allclose(several.get_data("rest", "a"), comparison.get_data("rest"))


@pytest.mark.filterwarnings("ignore:Under REST, one electrode")
@pytest.mark.filterwarnings("ignore:.*spectra are smoothed")
def test_windows_follow_a_change(raw):
    changed = raw.copy()
    changed["Cz", 1000:] = 10 * changed.get_data("Cz")[:, 1000:]
    table = compare_references(changed, window=9, step=7).to_data_frame("time")
    course = table.query("reference == 'Cz' and measure == 'relative_error'")
    assert course.time.tolist() == [4, 10, 16]  # in whole segments
    late = get_row(compare_references(changed.crop(12)), "Cz")["relative_error"]
    assert course.value.iloc[-1] == pytest.approx(late)
    epochs = mne.make_fixed_length_epochs(raw, 2.0)
    within = compare_references(epochs, window=1, step=1).to_data_frame("time")
    assert_allclose(within.time.unique(), [0.495, 1.495])


def test_threshold_sweep_equals_single_thresholds(raw, comparison):
    sweep = comparison.to_data_frame("threshold", thresholds={"degree": [2, 4]})
    assert sweep.query(
        "measure == 'degree' and reference == 'rest'"
    ).value.tolist() == [2, 4]
    sparse = get_row(compare_references(raw, threshold={"degree": 2}), "average")
    row = sweep.query("measure == 'hamming' and reference == 'average'").iloc[0]
    assert row.value == sparse["hamming"]


def test_segments_with_nan_are_skipped(raw):
    gappy = raw.copy()
    gappy["C3", 1900:1901] = np.nan
    with pytest.warns(RuntimeWarning, match="1 of 10 segments.*'C3'"):
        ours = compare_references(gappy).get_data("rest")
    assert_allclose(ours, compare_references(gappy.crop(0, 18)).get_data("rest"))


def test_repr_is_a_table_and_labels_stay_text(raw):
    comparison = compare_references(raw, {"<b>x</b>": "average"})
    assert max(map(len, repr(comparison).splitlines()[1:])) < 80
    main, details = comparison._repr_html_().split("More columns")
    assert "Systematic part" in main
    assert "1 − r²" in details
    assert "1 − r²" not in main + repr(comparison)
    assert len(repr(comparison).splitlines()) == 4
    assert "&lt;b&gt;x" in comparison._repr_html_()
    assert "<b>x" not in comparison._repr_html_()


def test_memory_does_not_grow_with_length():
    peaks = []
    for seconds in (1000, 3000):
        raw = make_coupled_raw(seconds=seconds)
        tracemalloc.start()
        compare_references(raw, mode="fourier")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"references": "Cz"}, "must be a list"),
        ({"references": []}, "at least one reference"),
        ({"references": ["Cz", "Cz"]}, "same label"),
        ({"baseline": "bipolar"}, "another baseline"),
        ({"method": "min"}, "Unknown method"),
        ({"method": "correlation", "mode": "fourier"}, "no option 'mode'"),
        ({"bands": "mu"}, "A band is"),
        ({"bands": (60, 70)}, "holds none"),
        ({"fmin": 8}, "both fmin and fmax"),
        ({"threshold": 0.25}, "A threshold is"),
        ({"duration": 100}, "do not fit"),
        ({"duration": -1}, "positive"),
        ({"window": 1}, "window must be"),
        ({"step": 1}, "Give window"),
        ({"tmax": 10}, "For Raw"),
        ({"head": "sphere"}, "Options of a reference"),
        ({"method": ["coh", "wpli"]}, "one method at a time"),
    ],
)
def test_bad_arguments_are_refused(raw, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare_references(raw, **options)


def test_the_truth_must_have_the_same_usable_segments(raw):
    truth = raw.copy()
    truth["C3", 1900:1901] = np.nan
    with pytest.warns(RuntimeWarning, match="1 of 10 segments"):
        comparison = compare_references(raw, ["recorded"], baseline=truth)
    assert get_row(comparison, "recorded")["relative_error"] < 1e-9
    epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=True)
    with pytest.raises(ValueError, match="same epochs dropped"):
        compare_references(epochs[1:], baseline=epochs[:-1])


def test_flat_window_is_skipped(raw):
    paused = raw.copy()
    paused[:, 400:800] = 0
    with pytest.warns(RuntimeWarning, match="flat are skipped"):
        table = compare_references(paused, window=4, step=4).to_data_frame("time")
    assert table.time.unique().tolist() == [2, 10, 14, 18]


def test_threshold_is_copied(raw):
    rule = {"degree": 2}
    comparison = compare_references(raw, threshold=rule)
    rule["degree"] = 8
    assert get_row(comparison, "rest")["degree"] == 2


@pytest.mark.parametrize("part", [np.tril, np.triu])
def test_a_single_triangle_is_mirrored_with_a_warning(raw, part):
    with pytest.warns(RuntimeWarning, match="one triangle"):
        half = compare_references(raw, method=lambda data: part(np.corrcoef(data)))
    whole = compare_references(raw, method=np.corrcoef)
    assert_allclose(half.get_data("rest"), whole.get_data("rest"))


def test_times_of_a_trajectory_count_bad_spans(raw):
    marked = raw.copy().set_annotations(mne.Annotations(0, 5, "BAD"))
    figure = compare_references(marked, method="center_of_mass").plot_trajectory(
        show=False
    )
    assert figure.axes[0].lines[0].get_xdata()[0] == 5


@pytest.mark.filterwarnings("ignore:.*spectra are smoothed")
def test_methods_paragraph_states_a_crop(raw):
    epochs = mne.make_fixed_length_epochs(raw, 2.0)
    assert "0.25 to 1.5 s" in compare_references(epochs, tmin=0.25, tmax=1.5).methods


def test_windows_from_a_file_equal_those_from_memory(tmp_path):
    make_coupled_raw(seconds=300).save(tmp_path / "long_raw.fif")
    lazy = compare_references(
        mne.io.read_raw(tmp_path / "long_raw.fif", preload=False), window=10
    ).to_data_frame("time")
    whole = compare_references(
        mne.io.read_raw(tmp_path / "long_raw.fif", preload=True), window=10
    ).to_data_frame("time")
    assert_allclose(lazy.value, whole.value)


def test_no_window_reaches_beyond_the_recording(raw):
    table = compare_references(raw, ["Cz"], window=16, step=2).to_data_frame("time")
    assert table.time.unique().tolist() == [8, 10, 12]


def test_the_median_is_compared_with_a_truth(raw):
    comparison = compare_references(raw, ["median"], baseline=raw, method="power")
    meant = compute_error(
        raw.get_data() - np.median(raw.get_data(), axis=0), raw.get_data()
    )
    assert get_row(comparison, "median")["potential_error"] == pytest.approx(meant)


@pytest.mark.filterwarnings("ignore:.*spectra are smoothed")
def test_negative_unbiased_estimates_are_not_links():
    comparison = compare_references(
        make_raw(n_times=2000),
        ["average"],
        method="ppc",
        bands=(10, 10),
        threshold={"value": 0.05},
    )
    values = np.nan_to_num(comparison.get_data("average"))
    assert (values < -0.05).any()
    degree = (values >= 0.05).sum(axis=1).mean()
    assert get_row(comparison, "average")["degree"] == pytest.approx(degree)
