"""Check split-half errors against long runs and formulas, and which data are used."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest import compare_cohort, compare_references, measures, set_reference

from helpers import compute_error, get_notes, make_coupled_raw, make_raw
from validation import sampling


def get_values(result):
    return result.to_data_frame().set_index(["reference", "measure"]).value


@pytest.mark.parametrize("method", ["imcoh", "coh", "wpli", "power"])
@pytest.mark.slowtest
def test_split_half_errors_match_a_long_simulation(method):
    """The truth is MNE's sphere; only the sampling matters here."""
    found = sampling.measure_split_half_errors(
        [method], [60], repeats=6, long_run=2000
    ).to_numpy()[0]
    assert_allclose(found[::2], found[1::2], rtol=0.25)


@pytest.mark.parametrize("method", ["imcoh", "wpli", "pli"])
def test_white_noise_has_full_sampling_error(method):
    comparison = compare_references(make_raw(n_times=6000), method=method)
    assert get_values(comparison)["rest", "sampling_error"] == pytest.approx(
        1, abs=0.25
    )
    assert comparison._make_report_content().verdict.startswith(
        "Too little data to say"
    )


def test_split_half_errors_of_two_segments_equal_the_formulas():
    raw = make_coupled_raw(seconds=4)
    found = get_values(compare_references(raw, ["average"], method=np.cov))
    (a, b) = [
        np.cov(half) * np.where(np.eye(21), np.nan, 1)
        for half in np.hsplit(set_reference(raw, "average").get_data(), 2)
    ]
    (base_a, base_b) = [
        np.cov(half) * np.where(np.eye(21), np.nan, 1)
        for half in np.hsplit(set_reference(raw, "rest").get_data(), 2)
    ]
    assert found["average", "sampling_error"] == pytest.approx(
        measures.relative_error(a, (a + b) / 2)
    )
    lasting = np.nansum((a - base_a) * (b - base_b)) / np.nansum(
        (base_a + base_b) ** 2 / 4
    )
    assert found["average", "systematic_error"] == pytest.approx(np.sqrt(lasting))
    hamming = measures.hamming_distance(measures.threshold(a), measures.threshold(b))[0]
    assert found["average", "sampling_hamming"] == hamming


def test_a_subset_of_nodes_gives_similar_errors(monkeypatch):
    epochs = sampling.make_simulator()(60, 1)
    options = {"references": ["average"], "method": "wpli", "threshold": {"degree": 8}}
    whole = get_values(compare_references(epochs, **options))
    monkeypatch.setattr(
        "mne_rest.analysis.methods._spectral.choose_nodes",
        lambda n, _: np.linspace(0, 31, 24).round().astype(int),
    )
    part = get_values(compare_references(epochs, **options))
    for name in ("sampling_error", "systematic_error", "sampling_hamming"):
        assert part["average", name] == pytest.approx(whole["average", name], rel=0.15)
        assert part["average", name] != whole["average", name]


@pytest.mark.parametrize(
    "method", ["dtf", "integration", "bicoherence", "phase_coherence"]
)
def test_non_spectral_methods_get_split_half_errors(method):
    found = get_values(
        compare_references(make_coupled_raw(seconds=40), ["Cz"], method=method)
    )
    assert 0 < found["Cz", "sampling_error"] <= 1
    assert found["Cz", "systematic_error"] <= found["Cz", "relative_error"]


def test_cohort_errors_use_the_recordings_as_the_sample():
    cohort = compare_cohort(
        [make_coupled_raw(seed=seed) for seed in range(4)], ["average"], method="power"
    )
    own = np.array([c.get_data("average") for c in cohort.comparisons.values()])
    base = np.array([c.get_data("rest") for c in cohort.comparisons.values()])
    found, d = get_values(cohort), own - base
    error = np.linalg.norm(own.std(axis=0, ddof=1) / 2) / np.linalg.norm(
        own.mean(axis=0)
    )
    assert found["average", "sampling_error"] == pytest.approx(error)
    repeats = (d @ d.T)[~np.eye(4, dtype=bool)].mean()
    assert found["average", "systematic_error"] == pytest.approx(
        np.sqrt(repeats) / np.linalg.norm(base.mean(axis=0))
    )


def test_potentials_in_the_band_ignore_drift_and_mains():
    raw = make_coupled_raw()
    before = get_values(compare_references(raw))
    signals = [set_reference(raw, k).filter(8, 13).get_data() for k in ("Cz", "rest")]
    assert before["Cz", "band_potential_error"] == pytest.approx(
        compute_error(*signals), rel=0.05
    )
    raw["Cz"] = raw.get_data("Cz") + 1e-5 * (
        raw.times + 2 * np.sin(80 * np.pi * raw.times)
    )
    after = get_values(compare_references(raw))
    assert after["Cz", "band_potential_error"] == pytest.approx(
        before["Cz", "band_potential_error"], rel=1e-3
    )
    assert after["Cz", "potential_error"] > 2 * before["Cz", "potential_error"]


@pytest.mark.parametrize("reject", [5e-4, {"eeg": 5e-4}])
def test_segments_over_the_amplitude_limit_are_skipped(reject):
    raw = make_coupled_raw()
    raw["O1", 1900:1901] = 6e-4
    comparison = compare_references(raw, reject=reject)
    assert_allclose(
        comparison.get_data("Cz"),
        compare_references(raw.copy().crop(0, 18)).get_data("Cz"),
    )
    assert "1 of 10 segments exceed" in get_notes(comparison)
    assert "over 500 µV" in comparison.methods
    with pytest.raises(ValueError, match="10 exceed reject"):
        compare_references(raw, reject=1e-6)
    with pytest.warns(RuntimeWarning, match="in volts"):
        compare_references(raw, reject=200)


def test_picks_are_taken_after_rereferencing():
    raw, rows = make_coupled_raw(), [17, 7, 2, 0]
    references = ["median", "Cz", "laplacian", "bipolar"]
    whole = compare_references(raw, references, picks=None)
    picked = compare_references(raw, references, picks=["O1", "T3", "F7", "Fp1"])
    for label in ("rest", *references[:3]):
        assert_allclose(
            picked.get_data(label), whole.get_data(label)[np.ix_(rows, rows)]
        )
    assert picked.connectivity["bipolar"].names == ["Fp1-F7", "F7-T7"]
    assert compare_cohort([raw, raw], picks=["O1", "T3"]).ch_names == ["O1", "T7"]
    with pytest.raises(ValueError, match="'Q1'"):
        compare_references(raw, picks=["O1", "Q1"])
    one = mne.EvokedArray(raw.get_data(), raw.info)
    assert ("rest", "sampling_error") not in get_values(
        compare_references(one, method="power")
    )
