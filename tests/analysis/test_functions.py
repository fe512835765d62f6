"""mne-connectivity's other functions, and what their results mean."""

from functools import partial

import mne
import mne_connectivity as mc
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, sosfiltfilt

from mne_rest import compare_references, set_reference, spectral_connectivity
from mne_rest.measures import _containers

from helpers import make_coupled_raw, make_raw

PICKS = ["Pz", "Fz", "O1", "C4"]
LOWER = np.tril_indices(4, -1)
FREQS = {"freqs": np.arange(8, 14.0), "n_cycles": 4}


def cut(raw):
    return mne.make_fixed_length_epochs(raw, 2, preload=True)


def filter_theta(x):
    return sosfiltfilt(
        butter(4, (4, 8), "bandpass", fs=100, output="sos"), x, padlen=199
    )


@pytest.fixture(scope="module")
def raw():
    return make_coupled_raw()


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (mc.spectral_connectivity_time, FREQS),
        (mc.phase_slope_index, {"fmin": 8, "fmax": 13}),
        (mc.envelope_correlation, {}),
        (mc.vector_auto_regression, {"lags": 2}),
    ],
)
def test_a_function_gives_its_own_container(raw, function, options):
    raw = raw.copy()
    raw["F7", 250:260] = 2e-3
    ours = spectral_connectivity(
        raw, method=function, picks=PICKS, reject=5e-4, **options
    )
    theirs = function(cut(raw).drop([1]).set_rest_reference().pick(PICKS), **options)
    assert type(ours) is type(theirs)
    assert ours.names == PICKS
    assert ours.attrs["reference"].startswith("REST")
    assert_allclose(ours.get_data(), theirs.get_data(), atol=1e-9)


def test_a_flat_channel_is_nan_in_any_container(raw):
    with pytest.warns(RuntimeWarning, match="'Cz' is flat"):
        con = spectral_connectivity(
            raw, "Cz", method=mc.phase_slope_index, bands="alpha", picks=["Cz", *PICKS]
        )
    lower = con.get_data("dense")[1:, :, 0]
    assert np.isnan(lower[:, 0]).all()
    assert np.isfinite(lower[:, 1:]).all()


def test_each_good_span_is_filtered_whole_and_alone():
    raw = make_raw(n_times=3000)
    raw[:, 1000:] = raw.get_data(start=1000) + 1e-3 * np.arange(19)[:, None]
    raw["F7", 2050] = 1.0  # It must not ring into the segments beside it.
    raw.annotations.append(10, 0, "BAD boundary")
    x = set_reference(raw, "average").get_data(PICKS)
    spans = [
        filter_theta(x[:, a:b]) for a, b in [(0, 1000), (1000, 2000), (2200, 3000)]
    ]
    segments = np.split(np.hstack(spans), 14, axis=1)
    options = {"bands": "theta", "picks": PICKS, "reject": 0.1}

    def compare(method):
        return compare_references(raw, ["average"], method=method, **options)

    found = compare(lambda data: data.var(axis=1)).get_data("average")
    assert_allclose(found, np.var(segments, axis=2).mean(axis=0), rtol=2e-3)
    wanted = mc.envelope_correlation(np.array(segments)).get_data("dense")[..., 0]
    found = compare(mc.envelope_correlation).get_data("average")
    assert_allclose(found[LOWER], wanted.mean(axis=0)[LOWER], atol=2e-3)
    con = spectral_connectivity(
        raw, "average", method=mc.envelope_correlation, **options
    )
    assert_allclose(
        con.combine().get_data("dense")[..., 0][LOWER], found[LOWER], atol=1e-5
    )


def test_lags_do_not_cancel(raw):
    options = {"lags": 3, "model": "avg-epochs"}
    with pytest.warns(RuntimeWarning, match="root sum of squares"):
        found = compare_references(
            raw, ["average"], method=mc.vector_auto_regression, picks=PICKS, **options
        )
    epochs = cut(set_reference(raw, "average")).pick(PICKS)
    lags = mc.vector_auto_regression(epochs, **options).get_data("raveled")
    wanted = np.linalg.norm(lags.reshape(4, 4, 3)[0, 1])
    assert found.get_data("average")[0, 1] == pytest.approx(wanted)


def test_an_autoregression_of_too_low_a_rank_is_refused():
    raw = make_raw(n_times=2000)
    model = mc.Connectivity(np.full(19**2, 1e11), 19, method="VAR(1)")
    with pytest.raises(ValueError, match="19 channels have a rank of only 18"):
        compare_references(raw, ["average"], method=lambda data: model)
    with pytest.raises(ValueError, match="rank of only 18"):
        spectral_connectivity(raw, "average", method=lambda data: model)


def test_a_functions_frequencies_are_its_band(raw):
    function = mc.spectral_connectivity_time
    found = compare_references(raw, ["average"], method=function, picks=PICKS, **FREQS)
    assert found.bands == {"8–13 Hz": (8, 13)}
    assert found.connectivity["rest"].attrs["freqs_used"] == [[8, 13]]
    epochs = cut(set_reference(raw, "average")).pick(PICKS)
    wanted = function(epochs, **FREQS).get_data("dense").mean(axis=0)[LOWER]
    assert_allclose(found.get_data("average", "broadband")[LOWER], wanted.mean(axis=1))

    def own(data, fmin, fmax):  # It ignores the band.
        return function(data, **FREQS)

    found = compare_references(
        raw, ["average"], method=own, picks=PICKS, bands=(4, 9.5), per_segment=False
    )
    assert_allclose(found.get_data("average")[LOWER], wanted[:, :2].mean(axis=1))
    assert found.connectivity["rest"].freqs == [8.5]


def test_a_function_that_counts_channels_is_warned_if_they_move(raw):
    def link(data):
        return np.corrcoef(data[4], data[14])[0, 1]

    def by_name(epochs):
        return epochs.get_data("Pz").std()

    compare = partial(compare_references, references=["average"])
    compare(raw, method=link)
    raw = raw.copy()
    raw.info["bads"] = ["F7"]
    with pytest.warns(RuntimeWarning, match="order of the channels.*without 'F7'"):
        compare(raw, method=link)
    compare(raw, method=np.corrcoef)
    compare(raw, method=by_name, per_segment=False)


class TriangleContainer(mc.SpectralConnectivity):
    """Stores one triangle under indices="lower", as releases after 0.9 do."""

    def __init__(self, data, *, n_nodes, indices="all", **options):
        is_lower = isinstance(indices, str) and indices == "lower"
        pairs = np.tril_indices(n_nodes, -1) if is_lower else indices
        super().__init__(data, n_nodes=n_nodes, indices=pairs, **options)
        self.attrs["indices"] = indices


@pytest.mark.parametrize("method", ["dpli", "imcoh", "cohy"])
def test_containers_of_one_triangle_are_built_and_read(raw, method, monkeypatch):
    monkeypatch.setattr(mc, "SpectralConnectivity", TriangleContainer)
    found = compare_references(raw, ["average"], method=method, picks=PICKS)
    ours = found.connectivity["average"]
    epochs = cut(set_reference(raw, "average")).pick(PICKS)
    theirs = mc.spectral_connectivity_epochs(
        epochs, method=method, indices=LOWER, fmin=8, fmax=13
    )
    assert ours.indices == "lower"
    assert_allclose(ours.get_data("raveled"), theirs.get_data(), atol=1e-9)
    read = _containers.read_matrices(ours).values.mean(axis=0)
    assert_allclose(read, found.get_data("average"), atol=1e-12)
