import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest import (
    LeadField,
    compare_contrast,
    compare_references,
    make_lead_field,
    make_rest_reference,
    read_rest_reference,
    set_reference,
    set_rest_reference,
    simulation,
)

from helpers import compute_error, convert_raw, make_raw, make_sphere_forward

CENTRING = np.eye(19) - 1 / 19


def compute_kernel(raw):
    gain = make_lead_field(raw.info).gain
    return gain @ gain.T / (np.sum((CENTRING @ gain) ** 2) / 19)


def test_rrest_and_rar_equal_their_formulas():
    raw = make_raw()
    kernel, data = compute_kernel(raw), raw.get_data()
    inverse = np.linalg.pinv(CENTRING @ kernel @ CENTRING + 0.3 * CENTRING, 1e-10)
    expected = kernel @ CENTRING @ inverse @ data
    assert (
        compute_error(set_reference(raw, "rrest", reg=0.3).get_data(), expected) < 1e-9
    )
    assert (
        compute_error(
            set_reference(raw, "rar", reg=0.3).get_data(), CENTRING @ data / 1.3
        )
        < 1e-12
    )


def test_no_regularisation_gives_rest_and_the_average():
    raw = make_raw("biosemi64")
    raw.info["bads"] = ["C3"]
    for scheme, plain in {
        "rrest": set_rest_reference(raw, reg=0),
        "rar": set_reference(raw, "average"),
    }.items():
        assert (
            compute_error(
                set_reference(raw, scheme, reg=0).get_data(), plain.get_data()
            )
            < 1e-9
        )


@pytest.mark.parametrize("true_reg", [0.01, 0.3])
def test_criteria_find_the_noise(true_reg):
    """The data follow the model exactly, so this checks the criteria alone."""
    raw, rng = make_raw(n_times=20_000), np.random.default_rng(0)
    root = np.linalg.cholesky(compute_kernel(raw) + true_reg * np.eye(19))
    raw[:] = root @ rng.normal(size=(19, 20_000))
    chosen = {}
    for criterion in ("gcv", "aic", "bic"):
        note = set_reference(raw, "rrest", reg=criterion).info["description"]
        chosen[criterion] = float(note.split("reg=")[1].split()[0])
    assert chosen["gcv"] == pytest.approx(true_reg, rel=0.2)
    assert chosen["aic"] == pytest.approx(true_reg, rel=0.2)
    assert chosen["bic"] > 2 * true_reg


def test_rrest_raises_correlation_and_rar_does_not():
    references = {
        "rrest": {"scheme": "rrest", "reg": 1},
        "rar": {"scheme": "rar", "reg": 1},
    }
    raw = make_raw("biosemi32", n_times=2000)
    comparison = compare_references(
        raw, references, baseline="average", method="correlation"
    )
    assert_allclose(comparison.get_data("rar"), comparison.get_data("average"))
    assert np.nanmax(comparison.get_data("rrest")) > 0.7


def simulate_focal(seed):
    info = make_raw("biosemi32").info
    waves = np.random.default_rng(seed).normal(size=(2, 400))
    return simulation.simulate_dipoles(
        info, waves, make_sphere_forward(info), seed=seed
    )


def test_adaptive_prior_learns_which_sources_are_active():
    """With the true lead field and sparse sources the answer is nearly exact."""
    truth = simulate_focal(0)
    head = LeadField(truth.ch_names, make_sphere_forward(truth.info)["sol"]["data"])
    uniform = compute_error(
        set_rest_reference(truth, head, prior="uniform").get_data(), truth.get_data()
    )
    adaptive = compute_error(
        set_rest_reference(truth, head, prior="adaptive").get_data(), truth.get_data()
    )
    assert adaptive < 0.1 * uniform


def test_adaptive_weights_are_shared_by_all_conditions(tmp_path):
    a, b = (convert_raw(simulate_focal(seed), "epochs") for seed in (0, 1))
    reference = make_rest_reference([a, b], "sphere", prior="adaptive")
    other = [each.copy().set_eeg_reference(["Cz"]) for each in (b, a)]
    assert_allclose(
        make_rest_reference(other, "sphere", prior="adaptive").weights,
        reference.weights,
        atol=1e-8,
    )
    assert (
        compute_error(
            make_rest_reference(a, "sphere", prior="adaptive").weights,
            reference.weights,
        )
        > 0.05
    )
    reference.save(tmp_path / "learnt.json")
    assert (
        "prior=adaptive"
        in read_rest_reference(tmp_path / "learnt.json").apply(a).info["description"]
    )
    assert compare_contrast(a, b, ["average"], baseline=reference).baseline == "rest"
    learnt = {"scheme": "rest", "head": "sphere", "prior": "adaptive"}
    waves = compare_contrast(a, b, {"stored": reference}, baseline=learnt).difference
    assert compute_error(waves["rest"].data, waves["stored"].data) < 1e-9


def test_adaptive_prior_treats_a_restored_reference_as_a_channel():
    whole = simulate_focal(0).set_eeg_reference(["Cz"])
    raw = whole.copy().drop_channels(["Cz"])
    with pytest.warns(RuntimeWarning, match="MNE has re-referenced"):
        raw.set_rest_reference("sphere", prior="adaptive", recording_ref="Cz")
    assert (
        compute_error(
            raw.get_data(),
            whole.set_rest_reference("sphere", prior="adaptive").get_data(),
        )
        < 0.01
    )


def test_bad_arguments_are_refused():
    raw = make_raw()
    with pytest.raises(ValueError, match="Give reg"):
        set_reference(raw, "rar")
    with pytest.raises(ValueError, match="'gcv'"):
        set_reference(raw, "rrest", reg="best")
    with pytest.raises(ValueError, match="learns from a recording"):
        make_rest_reference(raw.info, prior="adaptive")
    with pytest.raises(ValueError, match="prior must be"):
        raw.set_rest_reference(prior="sparse")
