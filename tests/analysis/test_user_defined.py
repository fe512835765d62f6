from functools import partial

import mne
import mne_connectivity as mc
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import butter, sosfiltfilt

import mne_rest

from helpers import make_coupled_raw

LOWER = np.tril_indices(21, -1)


@pytest.fixture(scope="module")
def epochs():
    raw = make_coupled_raw(seconds=12)
    return mne.make_fixed_length_epochs(raw, 2, True).set_annotations(
        mne.Annotations([], [], [])
    )


def run_function(epochs, function, **options):
    comparison = mne_rest.compare_references(
        epochs, ["rest", "average"], method=function, per_segment=False, **options
    )
    return comparison.get_data("average"), epochs.copy().set_eeg_reference()


def test_phase_slope_index_is_of_all_epochs_and_changes_sign(epochs):
    ours, average = run_function(epochs, mc.phase_slope_index, bands="alpha")
    theirs = mc.phase_slope_index(average, fmin=8, fmax=13).get_data("dense")[..., 0]
    assert_allclose(ours[LOWER], theirs[LOWER], atol=1e-10)
    assert_allclose(ours.T[LOWER], -theirs[LOWER], atol=1e-10)


def test_envelope_correlation_gets_the_band(epochs):
    ours, average = run_function(epochs, mc.envelope_correlation, bands="alpha")
    sections = butter(4, (8, 13), "bandpass", fs=100, output="sos")
    data = sosfiltfilt(sections, average.get_data(), padlen=199)
    theirs = mc.envelope_correlation(data).combine().get_data("dense")[..., 0]
    assert_allclose(ours[LOWER], theirs[LOWER], atol=1e-10)


def test_connectivity_over_time_is_averaged_over_epochs_and_frequencies(epochs):
    epochs, options = epochs[:2], {"freqs": [9.0, 11.0], "n_cycles": 4}
    ours, average = run_function(
        epochs, mc.spectral_connectivity_time, bands="alpha", **options
    )
    theirs = mc.spectral_connectivity_time(average, **options).get_data("dense")
    assert_allclose(ours.T[LOWER], theirs.mean(axis=(0, 3))[LOWER], atol=1e-10)


@pytest.mark.skipif(not hasattr(mc, "wsmi"), reason="needs a newer mne-connectivity")
def test_wsmi_equals_mne_connectivity(epochs):
    ours, average = run_function(epochs, mc.wsmi, kernel=3, tau=1)
    theirs = mc.wsmi(average, kernel=3, tau=1).get_data("dense").mean(axis=0)
    assert_allclose(ours.T[LOWER], theirs[LOWER], atol=1e-10)


def test_only_the_users_own_function_must_ask_for_epochs(epochs):
    def own(data):
        return mc.envelope_correlation(data)

    theirs = mne_rest.compare_references(
        epochs, ["average"], method=mc.envelope_correlation
    )
    assert_allclose(theirs.get_data("average"), run_function(epochs, own)[0])


def test_per_segment_is_passed_on_if_the_function_has_it(epochs):
    def spread(data, per_segment):
        return data.std(axis=1) * (2 + per_segment)

    ours, average = run_function(epochs, spread)
    assert_allclose(ours, 2 * average.get_data().std(axis=2).mean(axis=0))


def test_chosen_links_must_be_the_comparisons(epochs):
    function = partial(mc.phase_slope_index, indices=([0], [1]))
    with pytest.raises(ValueError, match="Leave out its indices"):
        run_function(epochs, function, bands="alpha")


@pytest.mark.filterwarnings("ignore:.*spectra are smoothed")
def test_spectral_connectivity_takes_bands(epochs):
    ours = mne_rest.spectral_connectivity(epochs, bands=["theta", "alpha_peak"])
    limits = {"fmin": (4, 9), "fmax": (8, 11), "faverage": True}
    theirs = mc.spectral_connectivity_epochs(
        epochs.copy().set_rest_reference(), **limits
    )
    assert_allclose(ours.get_data(), theirs.get_data(), atol=1e-10)
    with pytest.raises(ValueError, match="or bands instead"):
        mne_rest.spectral_connectivity(epochs, bands="alpha", fmin=3)


def make_people(gain, first, seconds=(8,) * 7):
    people = [
        make_coupled_raw(seconds=n, seed=first + i) for i, n in enumerate(seconds)
    ]
    return [raw.apply_function(lambda x: gain * x) for raw in people]


def make_decibels(zero, reduce=lambda x: x):
    return lambda data: reduce(10 * np.log10(data.var(axis=1))) + zero


@pytest.mark.parametrize("n_people", [1, 7])
def test_values_for_channels_keep_their_sign(n_people):
    a, b = (make_people(*each, [20] * n_people) for each in ((0.5, 0), (1, 10)))
    contrast = mne_rest.compare_contrast(a, b, ["average"], method=make_decibels(0))
    rows = contrast.to_data_frame().query("measure == 'difference'")
    assert_allclose(rows.value, 20 * np.log10(0.5), atol=0.2)
    assert "is lower in A than in B" in contrast.verdict
    table = mne_rest.compare_references(b[0], method=make_decibels(0)).to_data_frame()
    assert (table.query("measure == 'mean_strength'").value < -90).all()


@pytest.mark.parametrize(
    "reduce", [np.asarray, np.mean, lambda x: np.add.outer(x, x) / 2]
)
def test_nothing_depends_on_the_zero_of_decibels(reduce):
    people = make_people(1, 0)[:3]
    found = [
        mne_rest.compare_cohort(people, ["average"], method=make_decibels(zero, reduce))
        for zero in (0, 97)
    ]
    assert found[0].verdict == found[1].verdict
    errors = "measure.str.contains('error|hamming')"
    assert_allclose(
        *(each.to_data_frame().query(errors).value for each in found), atol=1e-9
    )
    one = found[0].comparisons["recording 1"]
    in_nepers = (one.get_data("average") - one.get_data("rest")) * np.log(10) / 10
    distance = one.to_data_frame().query("measure == 'relative_error'").value.iloc[1]
    assert distance == pytest.approx(np.sqrt(np.nanmean(in_nepers**2)))


@pytest.mark.parametrize("function", [lambda x: x.var(axis=1), np.cov])
@pytest.mark.filterwarnings("ignore:.*has only 2 segments")
def test_a_mean_over_segments_is_tested_on_all_of_them(function):
    a, b = make_people(1, 0, [14] * 7), make_people(1, 10, [14] * 6 + [4])
    contrast = mne_rest.compare_contrast(a, b, ["average"], method=function)
    x, y = (
        [mne_rest.compare_references(e, method=function).get_data("rest")[5] for e in g]
        for g in (a, b)
    )
    x, y = (np.reshape(each, (7, -1))[:, 0] for each in (x, y))
    rows = contrast.to_data_frame("link" if function is np.cov else "channel")
    t = rows.query("reference == 'rest' and channel == 'F4' and measure == 't'").value
    assert t.iloc[0] == pytest.approx(stats.ttest_rel(x, y).statistic)


def test_an_axis_that_matches_the_channels_by_chance_is_no_network(epochs):
    def spectrum(data):
        return np.abs(np.fft.rfft(data))[:, :21]

    def directed(data):
        return data[:, 1:] @ data[:, :-1].T

    def for_one_cap(data):
        return directed(data) * np.arange(21)

    with pytest.raises(ValueError, match=r"\(21, 21\) for 21 channels, but \(20, 21\)"):
        mne_rest.compare_references(epochs, method=spectrum)
    links = mne_rest.compare_references(epochs, method=directed).get_data("rest")
    assert links[0, 1] != links[1, 0]
    with pytest.warns(RuntimeWarning, match="taken as links between channels"):
        mne_rest.compare_references(epochs, method=for_one_cap)
    with pytest.warns(RuntimeWarning, match="taken as one per channel"):
        mne_rest.compare_references(
            epochs,
            picks=range(6),
            per_segment=False,
            method=lambda each: each.get_data().var(axis=(1, 2)).repeat(2)[:6],
        )
