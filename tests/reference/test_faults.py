"""The warning about faulty electrodes, and the prior that discounts them."""

import json
import re
from functools import cache

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from mne_rest import (
    compare_cohort,
    compare_contrast,
    compare_references,
    make_rest_reference,
    read_rest_reference,
    set_reference,
    set_rest_reference,
)
from mne_rest.reference._estimator import compute_rest_weights

from helpers import (
    EEGBCI,
    ROOT,
    compute_error,
    convert_raw,
    get_positions,
    make_raw,
    make_sphere_forward,
    read_shared,
)

TIMES = np.arange(3000) / 100
NOISE = np.random.default_rng(1).normal(size=TIMES.shape)
FAULTS = {
    "noise": 10 * NOISE,
    "mains": 14 * np.sin(2 * np.pi * 40 * TIMES),
    "contact lost at the end": 32 * NOISE * (TIMES > 27),
}


@cache
def get_gain():
    """MNE's sphere, which the template has not seen."""
    return make_sphere_forward(make_raw("biosemi32").info)["sol"]["data"].astype(float)


def make_clean(columns=slice(None, None, 7), noise=0.2):
    """Brain signals of 10 µV at infinity."""
    raw = make_raw("biosemi32", n_times=len(TIMES))
    sources = get_gain()[:, columns]
    brain = sources @ np.random.default_rng(2).normal(
        size=(sources.shape[1], len(TIMES))
    )
    raw[:] = 1e-5 * brain / brain.std() + noise * raw.get_data()
    return raw


def make_broken(fault=FAULTS["noise"], names=("T7",)):
    raw = make_clean()
    for name in names:
        raw[name] = raw.get_data(name) + 1e-5 * fault
    return raw


def catch_faulty(call):
    """Return the electrodes in the one warning, with their shares."""
    with pytest.warns(
        RuntimeWarning, match='as bad, or .*prior="(auto|robust)"'
    ) as caught:
        call()
    (message,) = (str(each.message) for each in caught)
    return {n: int(p) / 100 for n, p in re.findall(r"'(\w+)' \((\d+)%", message)}


def fit_robust(data, **options):
    return make_rest_reference(data, prior="robust", **options)


@pytest.mark.parametrize("fault", FAULTS)
def test_warning_names_the_electrode_and_its_true_effect(fault):
    raw, right = make_broken(FAULTS[fault]), set_rest_reference(make_clean()).get_data()
    shares = catch_faulty(raw.set_rest_reference)
    change = np.std(raw.get_data("Cz") - right[raw.ch_names.index("Cz")])
    assert shares == {"T7": pytest.approx(change / np.median(right.std(1)), rel=0.1)}


def test_two_neighbours_with_mains_are_both_named():
    raw = make_broken(2 * FAULTS["mains"], ["T7", "P7"])
    assert set(catch_faulty(raw.set_rest_reference)) == {"T7", "P7"}
    assert repr(fit_robust(raw)).endswith("discounted: 'T7', 'P7'>")


def test_neighbours_of_a_fault_are_not_blamed():
    assert list(
        catch_faulty(make_broken(1000 * NOISE, ["FC5"]).set_rest_reference)
    ) == ["FC5"]


@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
def test_every_function_warns_of_a_faulty_electrode(kind):
    inst = convert_raw(make_broken(), kind)
    calls = [
        lambda: set_rest_reference(inst),
        lambda: make_rest_reference(inst),
        lambda: make_rest_reference(inst.info).apply(inst),
        lambda: set_reference(inst, "rest"),
        lambda: compare_references(inst, [{"scheme": "average"}], method="power"),
    ]
    first, *others = map(catch_faulty, calls)
    assert list(first) == ["T7"]
    assert all(each == first for each in others)


def test_cohorts_and_contrasts_warn_of_a_faulty_electrode():
    assert list(
        catch_faulty(lambda: compare_cohort([make_clean(), make_broken()]))
    ) == ["T7"]
    a, b = convert_raw(make_clean(), "epochs"), convert_raw(make_broken(), "epochs")
    assert list(catch_faulty(lambda: compare_contrast(a, b, n_permutations=50))) == [
        "T7"
    ]


def test_what_is_marked_or_harmless_is_not_warned_of():
    """Warnings fail the tests."""
    marked, late = make_broken(), make_broken(FAULTS["contact lost at the end"]).crop(5)
    marked.info["bads"] = ["T7"]
    late.annotations.append(27, 3, "bad contact")
    usual = fit_robust(make_clean()).weights
    for raw in (
        late,
        make_broken(1e4),
        make_broken(50 * TIMES),
    ):
        set_rest_reference(raw)
        assert_allclose(fit_robust(raw).weights, usual, atol=1e-3)
    assert "T7" not in make_rest_reference(marked).ch_names


def test_rejected_epochs_are_not_looked_at():
    raw = make_broken(FAULTS["contact lost at the end"])
    events = mne.make_fixed_length_events(raw)
    epochs = mne.Epochs(raw, events, None, 0, 0.99, None, reject={"eeg": 5e-4})
    assert_allclose(
        fit_robust(epochs).weights, fit_robust(make_clean()).weights, atol=1e-3
    )
    assert len(epochs.events) == 30


@pytest.mark.parametrize("noise", [0, 0.03])
def test_a_focal_source_is_no_fault(noise):
    rim = get_gain()[make_clean().ch_names.index("T7")]
    raw = make_clean([np.argmax(rim**2 / (get_gain() ** 2).sum(axis=0))], noise)
    uniform, learnt = make_rest_reference(raw), fit_robust(raw)
    errors = [
        compute_error(r.apply(raw).get_data(), raw.get_data())
        for r in (uniform, learnt)
    ]
    assert errors[1] < errors[0] + 0.05


def test_several_flat_channels_warn_and_are_discounted():
    raw = make_clean().set_eeg_reference(["Cz"])
    assert "discounted" not in repr(fit_robust(raw))
    raw["T7"] = 0
    with pytest.warns(RuntimeWarning, match="'T7', 'Cz' .flat.* do not mark that"):
        set_rest_reference(raw)
    with pytest.warns(RuntimeWarning, match="do not mark that"):
        assert abs(fit_robust(raw).weights[raw.ch_names.index("T7")]) < 1e-4


def test_sample_is_bounded_and_spread(tmp_path, monkeypatch):
    raw = make_raw(n_times=360_000)
    raw["T7", -18_000:] = 50 * raw.get_data("T7")[:, -18_000:]
    raw.save(tmp_path / "hour_raw.fif")
    lazy, read = mne.io.read_raw(tmp_path / "hour_raw.fif"), []
    get_data = lazy.get_data
    monkeypatch.setattr(
        lazy, "get_data", lambda **span: read.append(get_data(**span)) or read[-1]
    )
    assert list(catch_faulty(lambda: make_rest_reference(lazy))) == ["T7"]
    # The first second shows the unit, 80 a fault, and 400 what it is.
    assert sum(each.shape[1] for each in read) == 100 + 8_000 + 40_000


def test_thinning_does_not_hide_the_mains():
    raw = make_raw(n_times=64_000)
    raw = mne.io.RawArray(raw.get_data(), mne.create_info(raw.ch_names, 6400.0, "eeg"))
    raw["T7"] = raw.get_data("T7") + 2e-4 * np.sin(2 * np.pi * 50 * raw.times)
    assert list(catch_faulty(raw.set_rest_reference)) == ["T7"]


@pytest.mark.parametrize("head", ["template", "sphere"])
@pytest.mark.parametrize("fault", FAULTS)
def test_robust_prior_is_as_good_as_knowing_the_fault(head, fault):
    raw, truth = make_broken(FAULTS[fault]), make_clean().drop_channels("T7")
    learnt = set_rest_reference(raw, head, prior="robust").get_data(truth.ch_names)
    known = set_rest_reference(truth, head).get_data()
    assert compute_error(learnt, truth.get_data()) < 1.15 * compute_error(
        known, truth.get_data()
    )


def test_only_the_template_has_eyes_and_muscle():
    raw = make_clean()
    sphere = compute_error(
        fit_robust(raw, head="sphere").weights,
        make_rest_reference(raw, "sphere").weights,
    )
    template = compute_error(
        fit_robust(raw, head="template").weights,
        make_rest_reference(raw, "template").weights,
    )
    assert sphere < 1e-12
    assert template > 0.05


def test_robust_weights_ignore_units_reference_and_phase():
    raw = make_broken(4 * NOISE)
    weights = fit_robust(raw).weights
    scaled = raw.copy().apply_function(lambda x: 1e6 * x + 5)
    turned = mne.EvokedArray(1j * raw.get_data(), raw.info)
    for other in (scaled, raw.copy().set_eeg_reference(["T7"]), turned):
        assert_allclose(fit_robust(other).weights, weights, atol=1e-8)


def test_robust_prior_treats_a_restored_reference_as_a_channel():
    whole = make_broken().set_eeg_reference(["Cz"])
    raw = whole.copy().drop_channels("Cz")
    with pytest.warns(RuntimeWarning, match="MNE has re-referenced"):
        raw.set_rest_reference(prior="robust", recording_ref="Cz")
    whole.set_rest_reference(prior="robust")
    assert compute_error(raw.get_data(), whole.get_data()) < 0.01


@pytest.mark.parametrize("prior", ["adaptive", "robust"])
def test_channel_bad_in_any_condition_is_left_out(prior):
    a, b = make_clean(), make_broken()
    b.info["bads"] = ["T7"]
    assert "T7" not in make_rest_reference([a, b], "sphere", prior=prior).ch_names
    assert a.info["bads"] == []


def test_conditions_are_pooled():
    pooled = fit_robust([make_clean(), convert_raw(make_broken(), "epochs")])
    assert "discounted: 'T7'" in repr(pooled)
    # A fault in half of the data has half its power.
    halved = fit_robust(make_broken(FAULTS["noise"] / np.sqrt(2)))
    t7 = pooled.ch_names.index("T7")
    assert pooled.weights[t7] == pytest.approx(halved.weights[t7], rel=0.1)


def test_learnt_noise_survives_saving_bad_channels_and_gaps(tmp_path):
    raw = make_broken()
    reference, path = fit_robust(raw), tmp_path / "robust.json"
    reference.save(path)
    stored, content = read_rest_reference(path), json.loads(path.read_text())
    assert_array_equal(stored.weights, reference.weights)
    assert repr(stored) == repr(reference)
    assert content["format_version"] == 1
    solved = compute_rest_weights(np.array(content["kernel"]), content["reg"])
    assert_allclose(solved, reference.weights, atol=1e-10)

    gappy, right = raw.copy(), fit_robust(raw.copy().drop_channels("O1")).apply(raw)
    raw.info["bads"], gappy["O1"] = ["O1"], np.nan
    for each in (raw, gappy):
        with pytest.warns(RuntimeWarning, match="O1"):
            result = stored.apply(each)
        assert compute_error(result.get_data("Cz"), right.get_data("Cz")) < 0.02


def test_expected_error_counts_the_learnt_noise():
    assert (
        fit_robust(make_broken(3 * NOISE)).expected_error
        > fit_robust(make_clean()).expected_error
    )


def test_file_of_format_1_opens():
    path = ROOT / "tests/data/reference-format-1.json"
    reference, content = read_rest_reference(path), json.loads(path.read_text())
    assert reference.weights.tolist() == content["weights"]
    fresh = make_rest_reference(make_raw().info)
    assert_allclose(reference.weights, fresh.weights, atol=1e-6)


def test_plot_names_what_was_discounted():
    ax = fit_robust(make_broken()).plot(show=False).axes[0]
    assert [text.get_text() for text in ax.texts] == ["T7"]


def test_data_with_nothing_to_learn_are_refused():
    raw = make_clean().set_annotations(mne.Annotations(0, 30, "BAD"))
    with pytest.raises(ValueError, match="nothing to learn"):
        raw.set_rest_reference(prior="robust")
    with pytest.raises(ValueError, match="learns from a recording"):
        fit_robust(raw.info)
    with pytest.raises(ValueError, match="no robust prior"):
        fit_robust(raw, head="sphere", reg="toolbox")


@pytest.mark.parametrize("run", ["R01", "R02"])
def test_clean_real_recordings_give_no_warning(run):
    raw = read_shared(EEGBCI.replace("R02", run), preload=True)
    for each in (raw, raw.copy().filter(1, 40)):
        assert len(make_rest_reference(each).ch_names) == 64


def test_a_real_broken_electrode_is_named():
    raw = read_shared(EEGBCI.replace("S001", "S004").replace("R02", "R01"))
    with pytest.warns(
        RuntimeWarning, match=r"much: 'Ft8.' \(7\d%\), 'P7..' \(1\d%\)\. L"
    ):
        default = set_rest_reference(raw)
    learnt = set_rest_reference(raw, prior="robust", verbose="error")
    raw.info["bads"] = ["Ft8."]
    marked = set_rest_reference(raw, prior="robust", verbose="error").get_data("Cz..")
    assert compute_error(learnt.get_data("Cz.."), marked) < 0.1
    assert compute_error(default.get_data("Cz.."), marked) > 0.4


def test_shuffled_labels_are_found_from_the_data():
    raw = make_clean(slice(None, None, 3))
    order = np.random.default_rng(0).permutation(32)
    shuffled = mne.io.RawArray(raw.get_data()[order], raw.info)
    message = "contradict the electrodes' positions"
    with pytest.warns(RuntimeWarning, match=message) as caught:
        shuffled.set_rest_reference()
    near, best = map(float, re.findall(r"by (-?[\d.]+\d)", str(caught[0].message)))
    ranked = np.sort(np.corrcoef(raw.set_eeg_reference().get_data()))
    places = get_positions(raw)
    nearest = np.argsort(cdist(places, places), axis=1)[:, 1:3]
    correlations = np.corrcoef(raw.get_data()[order])
    expected = np.take_along_axis(correlations, nearest, axis=1).mean()
    assert near == pytest.approx(expected, abs=0.1)
    assert best == pytest.approx(ranked[:, -3:-1].mean(), abs=0.03)


def test_mains_and_noise_are_no_evidence_against_positions():
    raw = mne.io.RawArray(
        make_clean().get_data(), mne.create_info(make_clean().ch_names, 250.0, "eeg")
    )
    rng = np.random.default_rng(0)
    for harmonic in (50, 100):
        phases = 2 * np.pi * (harmonic * raw.times + rng.random((32, 1)))
        raw[:] = raw.get_data() + 5e-5 * np.sin(phases)
    for each in (raw, make_raw("biosemi128", n_times=20)):
        assert make_rest_reference(each).ch_names == each.ch_names


def test_a_wrongly_guessed_cap_is_detected_in_real_data():
    raw = read_shared(EEGBCI)
    raw.rename_channels({name: f"E{i + 1}" for i, name in enumerate(raw.ch_names)})
    with pytest.warns(RuntimeWarning, match="contradict"):
        make_rest_reference(raw)


def test_occipital_alpha_is_not_discounted():
    assert "discounted" not in repr(fit_robust(read_shared(EEGBCI)))


def test_three_neighbours_with_the_same_mains_are_discounted():
    raw = make_broken(2 * FAULTS["mains"], ["T7", "P7", "CP5"])
    reference = fit_robust(raw)
    assert repr(reference).endswith("discounted: 'T7', 'CP5', 'P7'>")
    rows = [reference.ch_names.index(name) for name in ("T7", "P7", "CP5")]
    assert abs(reference.weights[rows].sum()) < 0.02
