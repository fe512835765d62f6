"""Against re-referencing with MNE and calling mne-connectivity."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import read_connectivity, spectral_connectivity_epochs
from numpy.testing import assert_allclose

import mne_rest
from mne_rest import (
    compare_references,
    make_rest_reference,
    set_rest_reference,
    spectral_connectivity,
)
from mne_rest.analysis._segments import Segments, make_segments
from mne_rest.measures import _spectra
from mne_rest.measures._spectral_measures import SPECTRAL_MEASURES

from helpers import make_coupled_raw, make_raw, save_and_read, take_snapshot

BAND = {"fmin": 8, "fmax": 13}


def make_epochs(raw):
    return mne.make_fixed_length_epochs(raw, 2.0, preload=True)


def rereference_with_mne(epochs, reference):
    epochs = epochs.copy()
    if reference == "laplacian":
        return mne.preprocessing.compute_current_source_density(epochs)
    if reference in ("rest", "median"):
        w = make_rest_reference(epochs.info).weights
        signal = (
            (lambda x: w @ x) if reference == "rest" else (lambda x: np.median(x, 1))
        )
        return epochs.apply_function(
            lambda x: x - signal(x)[:, None], channel_wise=False
        )
    channels = {"mastoids": ["M1", "M2"], "Cz": ["Cz"], "recorded": []}
    return epochs.set_eeg_reference(channels.get(reference, reference))


def call_mne_connectivity(epochs, **options):
    with np.errstate(invalid="ignore", divide="ignore"):
        return spectral_connectivity_epochs(epochs, **options)


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"method": m, "mode": mode}
            for m in SPECTRAL_MEASURES
            for mode in ("fourier", "multitaper")
        ),
        {"method": "imcoh", "mt_bandwidth": 3, "mt_low_bias": False, "faverage": True},
        {"method": "coh", "tmin": 0.3, "tmax": 1.7},
        {"method": "wpli", "faverage": True},
        {"method": "coh", "mt_adaptive": True},
        {"method": "plv", "tmin": 0.125, "tmax": 1.715},
        {"method": "coh", "mode": "cwt_morlet", "cwt_freqs": np.array([10.0])},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:Iterative multi-taper")
@pytest.mark.filterwarnings("ignore:.*spectra are smoothed")
def test_comparison_equals_mne_connectivity_under_each_reference(options):
    raw = make_coupled_raw()
    references = ["rest", "average", "Cz", "median", "laplacian", "recorded"]
    if "coh" in options["method"]:  # M1 = -M2 has no lag, and a sign by rounding.
        references.append("mastoids")
    comparison = compare_references(
        make_epochs(raw) if "tmin" in options else raw, references, **BAND, **options
    )
    for label in references:
        ours = comparison.connectivity[label]
        theirs = call_mne_connectivity(
            rereference_with_mne(make_epochs(raw), label), **BAND, **options
        )
        assert type(ours) is type(theirs)
        assert ours.names == theirs.names
        assert_allclose(ours.freqs, theirs.freqs)
        assert_allclose(ours.get_data("dense"), theirs.get_data("dense"), 0, 1e-10)
        for key in ("freqs_used", "times_used"):
            assert_allclose(ours.attrs[key], theirs.attrs[key])
        assert ours.n_epochs_used == theirs.n_epochs_used


@pytest.mark.parametrize("method", ["plv", "dpli", "wpli2_debiased"])
@pytest.mark.parametrize("mode", ["fourier", "multitaper"])
@pytest.mark.filterwarnings("ignore:.*spectra are smoothed")
def test_phase_measures_equal_mne_connectivity_across_cache_tiles(method, mode):
    epochs = mne.make_fixed_length_epochs(
        make_raw("biosemi64", n_times=7000).pick(range(40)), 1.0, preload=True
    )
    options = {"method": method, "mode": mode, "fmin": 9, "fmax": 11}
    ours = compare_references(epochs, ["average"], **options)
    theirs = call_mne_connectivity(epochs.set_eeg_reference(), **options).get_data(
        "dense"
    )
    assert_allclose(ours.connectivity["average"].get_data("dense"), theirs, 0, 1e-10)
    lower = np.tril_indices(40, -1)
    matrix = ours.get_data("average")
    expected = theirs.mean(axis=2)[lower] - (method == "dpli") / 2
    assert_allclose(matrix[lower], expected, atol=1e-10)
    assert_allclose(
        matrix.T[lower], -expected if method == "dpli" else expected, atol=1e-10
    )


@pytest.mark.parametrize("method", ["wpli", "pli", "dpli", "ciplv", "wpli2_debiased"])
def test_linked_mastoids_have_no_lag(method):
    comparison = compare_references(make_coupled_raw(), ["mastoids"], method=method)
    assert comparison.get_data("mastoids")[-1, -2] == 0


def test_containers_have_the_epochs_times_and_annotations():
    raw = make_coupled_raw().set_annotations(mne.Annotations([3], [0], ["spike"]))
    epochs = make_epochs(raw).shift_time(-0.5)
    options = {"mode": "cwt_morlet", "cwt_freqs": np.array([10.0])}
    con = compare_references(epochs, ["average"], **options).connectivity["rest"]
    assert_allclose(con.times, epochs.times)
    for inst in (raw, make_epochs(raw)):
        notes = spectral_connectivity(inst, **BAND).metadata.annot_description
        assert notes.tolist()[:3] == [[], ["spike"], []]


@given(st.lists(st.tuples(st.integers(0, 79), st.integers(0, 12)), max_size=4))
def test_each_good_span_is_cut_as_mne_would_cut_it_alone(spans):
    raw = mne.io.RawArray(make_raw(n_times=2100).get_data(), make_raw().info, 250)
    onsets, lengths = np.reshape(spans, (-1, 2)).T / 4
    raw.set_annotations(mne.Annotations(onsets, lengths, "bad"), emit_warning=False)
    marked = raw.get_data(reject_by_annotation="NaN")
    edges = np.flatnonzero(np.diff(np.isnan(marked[0]))) + 1
    parts = np.split(marked, np.union1d(edges, 100 * onsets).astype(int), axis=1)
    expected = [
        make_epochs(mne.io.RawArray(part, raw.info)).get_data()
        for part in parts
        if part.shape[1] >= 200 and np.isfinite(part).all()
    ]
    ours = make_segments(raw, raw.ch_names, 2.0)
    assert_allclose(ours.read(ours.chosen), np.concatenate(expected))


def test_joined_runs_give_a_segment_each_from_memory_or_a_file(tmp_path):
    runs = [make_raw(n_times=250, seed=seed) for seed in range(12)]
    epochs = mne.EpochsArray([run.get_data(stop=200) for run in runs], runs[0].info)
    expected = spectral_connectivity(epochs, **BAND).get_data()
    raw = mne.concatenate_raws(runs)
    for each in (raw, save_and_read(raw, tmp_path)):
        assert_allclose(spectral_connectivity(each, **BAND).get_data(), expected, 1e-5)
    truth = set_rest_reference(raw).set_annotations(None)
    table = compare_references(raw, ["rest"], baseline=truth, method="power")
    assert_allclose(table.get_data("rest"), table.get_data("truth"))


def test_a_window_holds_the_segments_whose_centres_it_holds():
    raw = make_raw(n_times=1400).set_annotations(mne.Annotations(2, 1.5, "BAD"))
    windows = make_segments(raw, raw.ch_names, 2.0).iter_windows(4, 4)
    found = {time: each.events[:, 0].tolist() for time, each in windows}
    assert found == {2: [0], 6: [350, 550], 10: [750, 950]}


def test_channels_that_leave_no_segment_are_named():
    raw = make_raw().apply_function(lambda x: np.nan * x, picks=["C3", "P8"])
    for analyse in (spectral_connectivity, compare_references):
        with pytest.raises(ValueError, match="'C3', 'P8'"):
            analyse(raw, bands="alpha")


def test_a_limit_for_other_channel_types_is_refused():
    with pytest.raises(ValueError, match="only for 'eeg', and not for 'eog'"):
        compare_references(make_raw(), reject={"eeg": 1e-4, "eog": 2e-4})


def test_each_segment_is_read_and_transformed_once(monkeypatch):
    read, transform, counts = Segments.read, _spectra.compute_fourier, []
    monkeypatch.setattr(
        Segments, "read", lambda s, b: counts.append(len(b)) or read(s, b)
    )
    monkeypatch.setattr(
        _spectra,
        "compute_fourier",
        lambda x, *a: counts.append(len(x)) or transform(x, *a),
    )
    for options in ({"method": "power"}, {"method": "wpli", "mode": "fourier"}):
        compare_references(make_coupled_raw(), **options)
    assert sum(counts) == 4 * 10 + 2  # Each run also checks one for flat channels.


def test_large_common_signal_costs_no_precision():
    raw = make_coupled_raw()
    expected = compare_references(raw).get_data("average")
    raw[:] = raw.get_data() + 0.1 * np.sin(2 * np.pi * 10 * raw.times)
    assert_allclose(compare_references(raw).get_data("average"), expected, atol=1e-10)


def test_raw_is_cut_around_bad_annotations_and_channels():
    raw = make_coupled_raw().set_annotations(mne.Annotations([3], [2], ["BAD_move"]))
    raw.info["bads"] = ["C3"]
    before = take_snapshot(raw)
    ours = spectral_connectivity(raw, "average", method=["coh", "wpli"], **BAND)
    assert take_snapshot(raw) == before
    events = [[start, 0, 1] for start in (0, *range(500, 1800, 200))]
    epochs = mne.Epochs(raw, events, tmin=0, tmax=1.99, baseline=None, preload=True)
    good = rereference_with_mne(epochs.drop_channels(["C3"]), "average")
    for con, theirs in zip(
        ours, call_mne_connectivity(good, method=["coh", "wpli"], **BAND), strict=True
    ):
        assert (con.n_epochs_used, con.names) == (8, good.ch_names)
        assert_allclose(con.get_data(), theirs.get_data(), atol=1e-10)


def test_epochs_and_their_metadata_are_not_changed():
    epochs = make_epochs(
        make_coupled_raw().set_annotations(mne.Annotations([3], [0], ["x"]))
    )
    epochs.metadata = pd.DataFrame({"trial": range(10)})
    before = take_snapshot(epochs)
    assert list(spectral_connectivity(epochs, **BAND).metadata.trial) == list(range(10))
    compare_references(epochs, method="pli")
    assert take_snapshot(epochs) == before


def test_indices_refer_to_the_input_channels():
    raw = make_coupled_raw()
    raw.info["bads"] = ["Fp1"]
    dense = spectral_connectivity(raw, method="imcoh", **BAND).get_data("dense")
    for indices in (([10], [8]), (["C4"], ["C3"])):
        con = spectral_connectivity(raw, method="imcoh", indices=indices, **BAND)
        assert_allclose(con.get_data()[0], dense[9, 7])
    both = spectral_connectivity(
        raw, method="mim", indices=([[1, 2]], [[3, 4]]), **BAND
    )
    assert both.get_data().shape == (1, 11)
    with pytest.raises(ValueError, match="'Fp1'"):
        spectral_connectivity(raw, indices=([0], [1]))


def test_reference_electrode_is_undefined_not_zero():
    with pytest.warns(RuntimeWarning, match="'Cz' is flat"):
        con = spectral_connectivity(make_coupled_raw(), "Cz", method="pli", **BAND)
    assert np.isnan(con.get_data("dense")[..., 0]).sum() == 20


@pytest.mark.filterwarnings("ignore:.*invalid netcdf")
def test_containers_save_and_plot(tmp_path):
    raw = make_coupled_raw()
    for con in (
        spectral_connectivity(raw, faverage=True, **BAND),
        compare_references(raw, faverage=True).connectivity["rest"],
        compare_references(raw, method="correlation").connectivity["rest"],
    ):
        con.save(tmp_path / "con.nc")
        loaded = read_connectivity(tmp_path / "con.nc")
        assert_allclose(loaded.get_data("raveled"), con.get_data("raveled"))
    from mne_connectivity.viz import plot_connectivity_circle

    figure, _ = plot_connectivity_circle(
        con.get_data("dense")[..., 0], con.names, 5, show=False
    )
    assert figure.axes
    plt.close(figure)


@pytest.mark.parametrize("kind", ["raw", "epochs"])
@pytest.mark.parametrize(
    "options",
    [
        {"fmin": (8, 11), "fmax": (20, 30), "faverage": True},
        {"fmin": 6, "fmax": 12, "mode": "fourier"},
        {"fmin": 5, "mt_bandwidth": 3},
    ],
)
def test_own_engine_gives_mne_connectivitys_containers(kind, options):
    inst = make_coupled_raw()
    if kind == "epochs":
        events = np.c_[np.arange(6) * 300 + 70, [0] * 6, [3, 7] * 3]
        inst = mne.Epochs(inst, events, {"a": 3, "b": 7}, -0.5, 1.5, preload=True)
    options = options | {"method": list(SPECTRAL_MEASURES)}
    ours = mne_rest.spectral_connectivity(inst, **options)
    # An option that the engine lacks sends the same job to mne-connectivity.
    theirs = mne_rest.spectral_connectivity(inst, mt_adaptive=False, **options)
    for a, b in zip(ours, theirs, strict=True):
        assert type(a) is type(b)
        assert_allclose(a.get_data(), b.get_data(), atol=1e-10, err_msg=a.method)
        np.testing.assert_equal(a.attrs, b.attrs)
        assert (a.freqs, a.event_id) == (b.freqs, b.event_id)
        assert a.metadata.equals(b.metadata)


@pytest.mark.parametrize("reference", ["rest", "median", "mastoids", "recorded"])
@pytest.mark.parametrize("gap", [None, np.nan, np.inf])
def test_one_band_equals_mne_connectivity_despite_offsets_and_gaps(reference, gap):
    epochs = make_epochs(make_coupled_raw())
    data = epochs.get_data(copy=False)
    data += 0.05  # V, as a DC amplifier can have
    options = {"method": "wpli", "mode": "fourier", **BAND}
    clean = epochs if gap is None else epochs.copy().drop([3])
    clean = rereference_with_mne(clean, reference)
    expected = spectral_connectivity_epochs(clean.get_data(), sfreq=100.0, **options)
    if gap is None:
        con = spectral_connectivity(epochs, reference, **options)
    else:
        data[3, 5, 0] = gap  # where the taper is zero
        with pytest.warns(RuntimeWarning, match="1 of 10 segments are skipped"):
            con = spectral_connectivity(epochs, reference, **options)
    # Between linked mastoids, the last link, mne-connectivity measures rounding.
    links = np.tril_indices(len(con.names), -1)
    assert_allclose(
        con.get_data("dense")[links][:-1],
        expected.get_data("dense")[links][:-1],
        atol=1e-10,
    )
