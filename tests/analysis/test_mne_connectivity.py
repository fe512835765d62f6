"""What this package asks of mne-connectivity, and where it must agree with it."""

from functools import wraps

import mne
import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest import compare_references, spectral_connectivity

from helpers import convert_raw, make_coupled_raw, make_raw


@pytest.mark.parametrize("method", ["wpli", "pli", "wpli2_debiased", "dpli", "imcoh"])
def test_the_nyquist_frequency_has_no_phase_lag(method):
    epochs = convert_raw(make_raw(n_times=2000), "epochs")
    options = {"method": method, "fmin": 40, "fmax": 50}
    ours = spectral_connectivity(epochs, **options).get_data()
    theirs = mne_connectivity.spectral_connectivity_epochs(
        epochs.set_rest_reference(), **options
    ).get_data()
    assert_allclose(ours, theirs, atol=1e-9)


@pytest.mark.filterwarnings("ignore:.*spectra are smoothed")
def test_only_epochs_are_passed_and_never_none_as_indices(monkeypatch):
    calls = []

    def watch(name):
        function = getattr(mne_connectivity, name)

        @wraps(function)
        def call(data, **options):
            calls.append(
                (name, isinstance(data, mne.BaseEpochs), options.get("indices", 0))
            )
            return function(data, **options)

        monkeypatch.setattr(mne_connectivity, name, call)

    watch("spectral_connectivity_epochs")
    watch("vector_auto_regression")
    raw = make_coupled_raw(seconds=8)
    spectral_connectivity(raw, bands="alpha", indices=None)
    compare_references(
        raw, ["average"], method="coh", mode="cwt_morlet", cwt_freqs=np.array([10.0])
    )
    compare_references(raw, ["average"], method="dtf")
    assert len({name for name, *_ in calls}) == 2
    assert {call[1:] for call in calls} == {(True, 0)}
