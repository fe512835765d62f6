"""Against re-referencing with MNE and calling mne-connectivity."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import read_connectivity, spectral_connectivity_epochs
from numpy.testing import assert_allclose

from mne_rest import compare_references, make_rest_reference, spectral_connectivity

from helpers import coupled_raw, snapshot

BAND = {"fmin": 8, "fmax": 13}


def segments(raw):
    return mne.make_fixed_length_epochs(raw, 2.0, preload=True)


def with_mne(epochs, reference):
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


def direct(epochs, **options):
    with np.errstate(invalid="ignore", divide="ignore"):
        return spectral_connectivity_epochs(epochs, **options)


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"method": m, "mode": mode}
            for m in ("coh", "cohy", "imcoh")
            for mode in ("fourier", "multitaper")
        ),
        {"method": "imcoh", "mt_bandwidth": 3, "mt_low_bias": False, "faverage": True},
        {"method": "coh", "tmin": 0.3, "tmax": 1.7},
        {"method": "wpli", "faverage": True},
        {"method": "ppc", "mode": "fourier"},
        {"method": "coh", "mode": "cwt_morlet", "cwt_freqs": np.array([10.0])},
    ],
    ids=str,
)
def test_comparison_equals_the_loop(options):
    raw = coupled_raw()
    references = ["rest", "average", "Cz", "median", "laplacian", "recorded"]
    if options["method"] != "wpli":  # M1 = -M2 has no lag, so wPLI is rounding noise.
        references.append("mastoids")
    comparison = compare_references(
        segments(raw) if "tmin" in options else raw, references, **BAND, **options
    )
    for label in references:
        ours = comparison.connectivity[label]
        theirs = direct(with_mne(segments(raw), label), **BAND, **options)
        assert type(ours) is type(theirs)
        assert ours.names == theirs.names
        assert_allclose(ours.freqs, theirs.freqs)
        assert_allclose(ours.get_data("dense"), theirs.get_data("dense"), 0, 1e-10)


def test_large_common_signal_costs_no_precision():
    raw = coupled_raw()
    expected = compare_references(raw).get_data("average")
    raw[:] = raw.get_data() + 0.1 * np.sin(2 * np.pi * 10 * raw.times)
    assert_allclose(compare_references(raw).get_data("average"), expected, atol=1e-10)


def test_raw_is_cut_around_bad_annotations_and_channels():
    raw = coupled_raw().set_annotations(mne.Annotations([3], [2], ["BAD_move"]))
    raw.info["bads"] = ["C3"]
    before = snapshot(raw)
    ours = spectral_connectivity(raw, "average", method=["coh", "wpli"], **BAND)
    assert snapshot(raw) == before
    good = with_mne(segments(raw).drop_channels(["C3"]), "average")
    for con, theirs in zip(
        ours, direct(good, method=["coh", "wpli"], **BAND), strict=True
    ):
        assert (con.n_epochs_used, con.names) == (8, good.ch_names)
        assert_allclose(con.get_data(), theirs.get_data(), atol=1e-10)


def test_epochs_and_their_metadata_are_not_changed():
    epochs = segments(coupled_raw().set_annotations(mne.Annotations([3], [0], ["x"])))
    epochs.metadata = pd.DataFrame({"trial": range(10)})
    before = snapshot(epochs)
    assert list(spectral_connectivity(epochs, **BAND).metadata.trial) == list(range(10))
    compare_references(epochs, method="pli")
    assert snapshot(epochs) == before


def test_indices_mean_the_callers_channels():
    raw = coupled_raw()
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
        con = spectral_connectivity(coupled_raw(), "Cz", method="pli", **BAND)
    assert np.isnan(con.get_data("dense")[..., 0]).sum() == 20


@pytest.mark.filterwarnings("ignore:.*invalid netcdf")
def test_containers_save_and_plot(tmp_path):
    raw = coupled_raw()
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
