"""Add a method, a scheme and a prior as Contributing shows, and check that they act."""

import re
from dataclasses import replace

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest import compare_references, make_lead_field, measures, set_reference
from mne_rest.analysis.methods._table import METHODS
from mne_rest.electrodes._cap import Cap
from mne_rest.measures._spectral_measures import SPECTRAL_MEASURES, Symmetry
from mne_rest.reference._record import ReferenceDescription
from mne_rest.reference.rest._recording import assess_recording
from mne_rest.reference.rest._settings import PRIORS
from mne_rest.reference.schemes._scheme import SchemeKind
from mne_rest.reference.schemes._table import SCHEMES, NamedScheme

from helpers import ROOT, TEN_TWENTY, make_coupled_raw, make_raw

PAGE = (ROOT / "docs" / "contributing.md").read_text("utf-8")
TABLES = [SPECTRAL_MEASURES, METHODS, SCHEMES, PRIORS]


@pytest.fixture(autouse=True)
def extended():
    """Run the page's examples, and remove their entries afterwards."""
    before = [dict(table) for table in TABLES]
    for example in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(example, {})
    yield
    for table, entries in zip(TABLES, before, strict=True):
        table.clear()
        table.update(entries)


@pytest.mark.filterwarnings("ignore:.*spectra are smoothed")
def test_a_new_signed_spectral_measure_is_antisymmetric():
    raw = make_coupled_raw()
    signed = compare_references(raw, method="signed_wpli", bands=(10, 10))
    ours = signed.get_data("average")
    plain = compare_references(raw, method="wpli", bands=(10, 10)).get_data("average")
    imcoh = compare_references(raw, method="imcoh", bands=(10, 10)).get_data("average")
    assert_allclose(ours, np.sign(imcoh) * plain)
    assert "sign_flips" in set(signed.to_data_frame().measure)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"symmetry": Symmetry.SYMMETRIC}, "is not symmetric"),
        ({"signed": False}, "must be signed"),
    ],
)
def test_a_wrongly_declared_spectral_measure_is_refused(change, message):
    SPECTRAL_MEASURES["wrong"] = replace(SPECTRAL_MEASURES["signed_wpli"], **change)
    with pytest.raises(ValueError, match=message):
        compare_references(make_coupled_raw(), method="wrong")


def test_a_new_method_of_filtered_segments_is_averaged():
    raw = make_coupled_raw()
    ours = compare_references(raw, method="peak_to_peak").get_data("average")
    segments = mne.make_fixed_length_epochs(raw.set_eeg_reference(), 2.0).get_data()
    assert_allclose(ours, 1e6 * np.ptp(segments, axis=2).mean(axis=0))


def test_a_new_weighted_scheme_keeps_its_weights_everywhere():
    raw = make_coupled_raw()
    fz, cz, pz = raw.get_data(["Fz", "Cz", "Pz"])
    expected = raw.get_data() - (fz + 2 * cz + pz) / 4
    assert_allclose(set_reference(raw, "midline").get_data(), expected, atol=1e-18)
    power = compare_references(raw, ["midline"], method="power").get_data("midline")
    segments = expected.reshape(21, -1, 200).swapaxes(0, 1)
    assert_allclose(power, 1e12 * measures.band_power(segments, 100, 8, 13))


def test_a_scheme_whose_matrix_contradicts_it_is_refused():
    recording = assess_recording([], Cap(make_raw().info))
    midline = SCHEMES["midline"].build(recording)
    hjorth = SCHEMES["hjorth"].build(recording)
    with pytest.raises(ValueError, match="does not subtract one signal"):
        replace(hjorth, kind=SchemeKind.UNIPOLAR)
    with pytest.raises(ValueError, match="does not list as used"):
        replace(midline, used=["Fz", "Cz"])
    with pytest.raises(ValueError, match="must be the identity"):
        replace(midline, kind=SchemeKind.MEDIAN)


def test_a_new_local_scheme_is_not_taken_for_a_common_reference():
    def build(recording):
        hjorth = SCHEMES["hjorth"].build(recording)
        return replace(hjorth, description=ReferenceDescription("neighbours"))

    SCHEMES["neighbours"] = NamedScheme(build)
    with pytest.raises(ValueError, match="differs from channel to channel"):
        set_reference(make_raw(), "neighbours").set_rest_reference()


def test_a_new_prior_changes_the_weights_as_it_says():
    raw = make_raw()
    gain = make_lead_field(raw.info).gain
    kernel = gain @ gain.T / np.var(gain, axis=0).sum()
    noise = 0.1 + np.isin(TEN_TWENTY, ["Fp1", "Fp2"])
    weights = np.linalg.solve(kernel + np.diag(noise), np.ones(19))
    expected = raw.get_data() - weights @ raw.get_data() / weights.sum()
    raw.set_rest_reference(prior="noisy_forehead")
    assert_allclose(raw.get_data(), expected, atol=1e-15)
    assert "prior=noisy_forehead" in raw.info["description"]
