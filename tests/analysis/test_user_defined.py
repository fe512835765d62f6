import mne
import mne_connectivity as mc
import numpy as np
import pytest
from numpy.testing import assert_allclose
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


def test_chosen_links_are_refused(epochs):
    with pytest.raises(ValueError, match="Leave out its indices"):
        run_function(epochs, mc.phase_slope_index, bands="alpha", indices=([0], [1]))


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
