"""Check that analyses keep the REST that a recording already has."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest import (
    compare_cohort,
    compare_contrast,
    compare_references,
    make_lead_field,
    make_rest_reference,
    set_rest_reference,
    spectral_connectivity,
)

from helpers import (
    STANDARD,
    TEN_TWENTY,
    convert_raw,
    get_notes,
    make_coupled_raw,
    make_raw,
    save_and_read,
)

POWER = {"references": ["recorded", "average"], "method": "power"}
SETTINGS = [
    {"head": "sphere", "reg": 0.5},
    {"head": "sphere", "reg": "toolbox"},
    {"prior": "robust"},
]


def get_power(inst, label="rest", **options):
    return compare_references(inst, **POWER, **options).get_data(label)


def make_own_head():
    return make_lead_field(make_coupled_raw().info, "sphere")


@pytest.mark.parametrize("options", [{}, *SETTINGS, {"head": make_own_head()}], ids=str)
@pytest.mark.parametrize("step", ["nothing", "pick", "save", "epochs", "was bad"])
def test_applied_rest_is_kept(options, step, tmp_path, capsys):
    inst = make_coupled_raw()
    inst.info["bads"] = ["T7"] if step == "was bad" else []
    inst.set_rest_reference(**options)
    if step == "pick":
        inst.pick(TEN_TWENTY[:8])
    elif step == "save":
        inst = save_and_read(inst, tmp_path)
    elif step == "epochs":
        inst = convert_raw(inst.filter(1, 40), "epochs")
    comparison = compare_references(inst, **POWER, verbose=True)
    assert_allclose(
        comparison.get_data("rest"), comparison.get_data("recorded"), rtol=1e-5
    )
    sentence = "REST is the one that the data already have"
    assert sentence in capsys.readouterr().out
    assert sentence in get_notes(comparison)


@pytest.mark.parametrize("options", SETTINGS, ids=str)
@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize(
    "since",
    ["average", ["Cz"], ["M1", "M2"], ["Fz", "Cz", "O1"], "bad", "projector"],
    ids=str,
)
def test_rest_is_solved_again_alike_after_a_change(options, saved, since, tmp_path):
    raw, original = make_coupled_raw().set_rest_reference(**options), make_coupled_raw()
    if since == "bad":
        raw.info["bads"] = original.info["bads"] = ["M1"]
    elif since == "projector":
        raw.set_eeg_reference(projection=True).apply_proj()
    else:
        raw.set_eeg_reference(since)
    raw = save_and_read(raw, tmp_path) if saved else raw
    expected = get_power(original.set_rest_reference(**options), "recorded")
    assert_allclose(get_power(raw), expected, rtol=1e-4)


def test_a_new_reference_is_noticed_after_its_electrodes_are_dropped():
    raw = make_coupled_raw().set_rest_reference("sphere")
    raw.set_eeg_reference(["M1"]).pick(TEN_TWENTY)
    expected = make_coupled_raw().pick(TEN_TWENTY).set_rest_reference("sphere")
    with pytest.warns(RuntimeWarning, match='may have set.*2 electrodes.*"recorded"'):
        power = get_power(raw)
    assert_allclose(power, get_power(expected, "recorded"))


@pytest.mark.parametrize(
    ("options", "lost"),
    [
        ({"head": make_own_head()}, r"head model \(LeadField\)"),
        ({"recording_ref": ["A1", "A2"]}, r"recording reference \(A1\+A2\)"),
        ({"montage": mne.channels.make_standard_montage(STANDARD)}, "its montage"),
    ],
)
def test_settings_that_cannot_be_recovered_are_warned_of(options, lost):
    raw = make_raw(n_times=1000).set_rest_reference(**options, verbose="error")
    raw.info["bads"] = ["Cz"]
    with pytest.warns(RuntimeWarning, match=f"'Cz' has been marked as bad.*{lost}"):
        get_power(raw)


def test_explicit_settings_replace_the_applied_ones():
    raw = make_coupled_raw().set_rest_reference("sphere")
    robust = make_coupled_raw().set_rest_reference("sphere", prior="robust")
    assert_allclose(get_power(raw, prior="robust"), get_power(robust, "recorded"))
    template = get_power(raw, baseline={"scheme": "rest", "head": "template"})
    assert_allclose(template, get_power(make_coupled_raw()))


def test_the_same_recording_ref_is_not_applied_again_and_another_is_refused():
    ears = ["A1", "A2"]
    raw = make_raw(n_times=1000).set_rest_reference(recording_ref=ears)
    comparison = compare_references(raw, method="power", recording_ref=ears)
    assert "mastoids" not in comparison.references
    assert_allclose(comparison.get_data("rest"), get_power(raw, "recorded"))
    with pytest.raises(ValueError, match="re-referenced since"):
        get_power(raw, recording_ref=["M1", "M2"])


def test_cohorts_and_contrasts_keep_it_and_warn_if_it_differs():
    a, b = (make_coupled_raw(seed=i).set_rest_reference("sphere") for i in (0, 1))
    cohort = compare_cohort([a, b], **POWER)
    assert_allclose(cohort.get_data("rest"), cohort.get_data("recorded"))
    contrast = compare_contrast(a, b, **POWER)
    assert_allclose(contrast.difference["rest"], contrast.difference["recorded"])
    for call in (
        lambda x: compare_cohort([a, x], **POWER),
        lambda x: compare_contrast(a, x, **POWER),
    ):
        with pytest.warns(
            RuntimeWarning, match="REST differs.*head=sphere.*head=template"
        ):
            call(make_coupled_raw())


@pytest.mark.parametrize("prior", ["uniform", "robust"])
def test_rest_from_different_caps_is_named_even_after_picking(prior):
    raw = make_coupled_raw()
    some = raw.ch_names[2:]
    whole = raw.copy().set_rest_reference(prior=prior).pick(some)
    part = raw.copy().pick(some).set_rest_reference(prior=prior)
    expected = r"numbers of electrodes \('x': 21; 'y': 19\)"
    with pytest.warns(RuntimeWarning, match=expected):
        compare_cohort({"x": whole, "y": part}, **POWER)
    with pytest.warns(RuntimeWarning, match=expected):
        mixed = compare_contrast(whole, part, names=("x", "y"), **POWER)
    assert "computed from" not in mixed.methods
    with pytest.warns(RuntimeWarning, match="same data"):  # Another would fail this.
        alike = compare_contrast(whole, whole.copy(), **POWER)
    assert "computed from 21 electrodes" in alike.methods


def test_prior_reaches_every_analysis():
    a, b = make_coupled_raw(), make_coupled_raw(seed=1)
    a["T7"] = a.get_data("T7") + 30 * make_raw(["T7"], n_times=2000, seed=7).get_data()
    robust = [set_rest_reference(each, prior="robust") for each in (a, b)]
    expected = np.array([get_power(each, "recorded") for each in robust])
    assert_allclose(get_power(a, prior="robust"), expected[0])
    cohort = compare_cohort([a, b], **POWER, prior="robust")
    assert_allclose(cohort.get_data("rest"), expected.mean(axis=0))
    shared = make_rest_reference([a, b], prior="robust")
    contrast = compare_contrast(
        a, b, {"shared": shared}, method="power", prior="robust"
    )
    assert_allclose(contrast.difference["rest"], contrast.difference["shared"])
    ours = spectral_connectivity(a, bands="alpha", prior="robust").get_data()
    assert_allclose(
        ours, spectral_connectivity(robust[0], bands="alpha").get_data(), atol=1e-10
    )
