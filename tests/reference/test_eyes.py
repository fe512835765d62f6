"""Check the fixed prior that has the template's eyes."""

import re

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import (
    compare_references,
    make_lead_field,
    make_rest_reference,
    read_rest_reference,
    set_reference,
    set_rest_reference,
)
from mne_rest.cli._main import main

from helpers import (
    TEN_TWENTY,
    compute_error,
    make_coupled_raw,
    make_raw,
    make_sphere,
    make_sphere_forward,
)


def test_it_adds_three_frontal_patterns_to_the_cortex():
    info = make_raw("biosemi64").info
    reference = make_rest_reference(info, prior="eyes")
    gain = make_lead_field(info).gain
    kernel = reference._solution.model.kernel
    power, patterns = np.linalg.eigh(kernel - gain @ gain.T)
    assert np.sum(np.abs(power) > 1e-6 * power[-1]) == 3
    assert info.ch_names[np.argmax(patterns**2 @ power)] in ("Fp1", "Fp2", "AF7", "AF8")
    scale = np.diag(kernel).mean() - kernel.mean()
    weights = np.linalg.solve(kernel / scale + 0.1 * np.eye(64), np.ones(64))
    assert_allclose(reference.weights, weights / weights.sum(), atol=1e-10)


def test_it_does_no_harm_to_frontal_sources_in_another_head():
    info = make_raw("biosemi32").info
    forward = make_sphere_forward(info)
    _, y, z = (forward["source_rr"] - [0, 0, 0.04]).T
    gain = forward["sol"]["data"][:, np.repeat((y > 0.05) & (z < 0), 3)]
    default, eyes = (
        compute_error(make_rest_reference(info, prior=prior).matrix @ gain, gain)
        for prior in ("uniform", "eyes")
    )
    assert eyes < default


@pytest.mark.parametrize("recording_ref", [None, ["M1", "M2"]])
def test_every_path_gives_the_weights_of_the_info_alone(recording_ref, tmp_path):
    raw = make_coupled_raw(TEN_TWENTY)
    options = {"prior": "eyes", "recording_ref": recording_ref}
    make_rest_reference(raw.info, **options).save(tmp_path / "a.json")
    stored = read_rest_reference(tmp_path / "a.json")
    expected = stored.apply(raw)
    assert "prior=eyes" in expected.info["description"]
    default = set_rest_reference(raw, recording_ref=recording_ref)
    assert compute_error(default.get_data(), expected.get_data()) > 0.01
    for result in (
        set_rest_reference(raw, **options),
        set_reference(raw, "rest", **options),
    ):
        assert_allclose(result.get_data(), expected.get_data(), atol=1e-18)
    power = compare_references(expected, ["recorded"], method="power")
    assert_array_equal(power.get_data("rest"), power.get_data("recorded"))
    solved = compare_references(raw, method="power", **options)
    assert_allclose(solved.get_data("rest"), power.get_data("rest"))


def test_it_is_recognised_without_its_record():
    raw = make_coupled_raw().set_rest_reference(prior="eyes")
    bare = mne.io.RawArray(raw.get_data(), make_coupled_raw().info)
    power = compare_references(bare, ["recorded"], method="power")
    assert_array_equal(power.get_data("rest"), power.get_data("recorded"))


def test_the_command_applies_it_to_electrodes_and_to_pairs(tmp_path):
    raw = make_raw()
    chain = mne.set_bipolar_reference(raw, TEN_TWENTY[:-1], TEN_TWENTY[1:])
    expected = set_rest_reference(raw, prior="eyes").get_data()
    for name, inst in {"a_raw.fif": raw, "b_raw.fif": chain}.items():
        inst.save(source := tmp_path / name)
        target = tmp_path / f"rest_{name}"
        assert main(["apply", str(source), "-o", str(target), "--prior", "eyes"]) == 0
        result = mne.io.read_raw(target)
        assert compute_error(result.get_data(TEN_TWENTY), expected) < 1e-5
        assert "prior=eyes" in result.info["description"]


@pytest.mark.parametrize("name", ["T7", "F8", "O2"])
def test_it_warns_of_a_faulty_electrode(name):
    raw = make_coupled_raw(TEN_TWENTY)
    raw[name] = 40 * make_raw([name], n_times=2000, seed=4).get_data()
    with pytest.warns(RuntimeWarning, match=rf"'{name}' \(\d+%\).*auto") as caught:
        raw.set_rest_reference(prior="eyes")
    right = make_coupled_raw(TEN_TWENTY).set_rest_reference(prior="eyes").get_data()
    change = np.std(raw.get_data("Cz") - right[TEN_TWENTY.index("Cz")])
    stated = int(re.search(r"(\d+)%", str(caught[0].message))[1]) / 100
    assert stated == pytest.approx(change / np.median(right.std(axis=1)), rel=0.2)


@pytest.mark.parametrize(
    "head", ["sphere", make_sphere(), make_lead_field(make_raw().info)]
)
def test_a_head_without_eyes_is_refused(head):
    with pytest.raises(ValueError, match=r"needs the template.*has no eyes"):
        make_raw().set_rest_reference(head, prior="eyes")
