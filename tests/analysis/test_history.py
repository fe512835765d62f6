"""Check which REST an analysis uses, after sequences of MNE's ordinary steps."""

import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_rest import compare_references, set_rest_reference, spectral_connectivity

from helpers import (
    STANDARD,
    TEN_TWENTY,
    compute_error,
    make_coupled_raw,
    make_sphere,
    make_sphere_forward,
    save_and_read,
)

SETTINGS = {
    "default": {},
    "sphere": {"head": "sphere", "reg": 0.5},
    "robust": {"prior": "robust"},
    "own head": {"head": make_sphere()},
    "linked": {"recording_ref": ["A1", "A2"]},
}


def start(name):
    raw = make_coupled_raw([*TEN_TWENTY, "Oz", "FCz"], 8)
    eyes = mne.create_info(["EOG1", "EOG2"], 100.0, "eog")
    raw.add_channels([mne.io.RawArray(raw.get_data()[:2], eyes)], True)
    raw.info["bads"] = ["T7"]
    return raw.set_rest_reference(**SETTINGS[name])


@pytest.fixture(scope="module", autouse=True)
def work_in_a_folder(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("history")):
        yield


def save(inst):
    return save_and_read(inst, Path(tempfile.mkdtemp(dir="."))).load_data()


def mark_bad(inst):
    inst.info["bads"] = sorted({*inst.info["bads"], "P7"})
    return inst


def set_text(inst, text):
    inst.info["description"] = text
    return inst


def remove_component(inst):
    ica = mne.preprocessing.ICA(3, random_state=0, max_iter=5).fit(inst, "eeg")
    return ica.apply(inst, exclude=[2])


def project(inst):
    compute = mne.compute_proj_raw if is_raw(inst) else mne.compute_proj_epochs
    return inst.add_proj(compute(inst, n_eeg=1)).apply_proj()


def derive_eye_channel(inst):
    if "VEOG" in inst.ch_names:
        return inst
    return mne.set_bipolar_reference(inst, "EOG1", "EOG2", "VEOG")


def is_raw(inst):
    return isinstance(inst, mne.io.BaseRaw)


KEEPING = {
    "filter": lambda x: x.filter(2, 40, method="iir"),
    "epoch": lambda x: mne.make_fixed_length_epochs(x, 1.0, True) if is_raw(x) else x,
    "save": save,
    "reverse": lambda x: x.reorder_channels(x.ch_names[::-1]),
    "rename": lambda x: x.rename_channels(lambda name: name.replace("T7", "T3")),
    "add text": lambda x: set_text(x, f"{x.info['description']}; cleaned (ICA)"),
    "ICA": remove_component,
    "SSP": project,
    "flag": lambda x: x.set_eeg_reference([]),
    "eye channel": derive_eye_channel,
}
CHANGING = {
    "average": lambda x: x.set_eeg_reference(),
    "projector": lambda x: x.set_eeg_reference(projection=True).apply_proj(),
    "Cz": lambda x: x.set_eeg_reference(["Cz"]),
    "three": lambda x: x.set_eeg_reference(["Fz", "O1", "T8"]),
    "mark": mark_bad,
}
STEPS = (
    KEEPING
    | CHANGING
    | {
        "interpolate": lambda x: x.interpolate_bads(origin=(0, 0, 0.04)),
        "drop": lambda x: x.drop_channels(["Oz", "F8"], on_missing="ignore"),
        # MNE cannot anonymise epochs whose annotations are None.
        "anonymise": lambda x: x.set_annotations(
            mne.Annotations([], [], [])
        ).anonymize(),
    }
)


def run(inst, steps):
    with warnings.catch_warnings(action="ignore"):  # MNE's own
        for step in steps:
            inst = STEPS[step](inst)
    return inst


def analyse(inst, label="rest"):
    """Return the power under a reference, and the warnings about the reference."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        power = compare_references(inst, [label], baseline=label, method="power")
    said = [str(each.message) for each in caught]
    return power.get_data(label), [text for text in said if '"recorded"' in text]


def solve(inst, name):
    """Return the power under a new REST with the same settings."""
    options = {k: v for k, v in SETTINGS[name].items() if k != "recording_ref"}
    return analyse(set_rest_reference(inst, **options, verbose="error"), "recorded")[0]


def is_undetectable(name, steps):
    """Tell whether another reference was set, its traces lost, and the data saved."""
    changes = [i for i, step in enumerate(steps) if step in CHANGING]
    hiding = {"drop", "interpolate", "SSP"} if name == "linked" else {"drop"}
    return bool(changes and hiding & set(steps)) and "save" in steps[changes[0] :]


@settings(max_examples=60)
@given(
    st.sampled_from(list(SETTINGS)), st.lists(st.sampled_from(list(STEPS)), max_size=5)
)
@pytest.mark.slowtest
def test_rest_is_the_applied_one_or_a_correct_new_one_or_warned_of(name, steps):
    try:
        inst = run(start(name), steps)
        power, said = analyse(inst)
    except (RuntimeError, ValueError) as error:  # Neither allows every projector.
        assert "projector" in str(error).lower()  # noqa: PT017
        return
    is_kept = compute_error(power, analyse(inst, "recorded")[0]) < 1e-4
    if set(steps) <= set(KEEPING):
        assert is_kept
        assert name == "linked" or not said
    elif not (said or is_undetectable(name, steps)):
        # A channel that was marked and then interpolated is under the applied REST.
        is_changed = set(steps) & set(CHANGING) - {"mark"} or "P7" in inst.info["bads"]
        if is_changed or not is_kept:
            meant = "default" if "anonymise" in steps else name
            assert compute_error(power, solve(inst, meant)) < 1e-4


@pytest.mark.parametrize("name", SETTINGS)
def test_steps_that_leave_the_reference_alone_keep_rest(name):
    inst = run(start(name), ["eye channel", "flag", "rename", "ICA", "SSP", "add text"])
    power, said = analyse(inst)
    assert compute_error(power, analyse(inst, "recorded")[0]) == 0
    assert len(said) == (name == "linked")  # whose samples cannot confirm it
    assert not analyse(run(start(name), ["eye channel", "flag"]))[1]
    spectral_connectivity(inst, "average", bands="alpha")


@pytest.mark.parametrize("name", ["default", "robust"])
@pytest.mark.parametrize(
    "steps",
    [
        ["average", "interpolate", "save"],
        ["mark", "average", "interpolate", "save"],
        ["ICA", "three", "save"],
        ["mark", "interpolate"],
    ],
    ids=str,
)
def test_samples_refute_rest_whatever_the_flags_say(name, steps, capsys):
    inst = run(start(name), steps)
    with mne.use_log_level("info"):
        power, said = analyse(inst)
    assert "so it is solved again" in capsys.readouterr().out
    assert not said
    assert compute_error(power, solve(inst, name)) < 1e-4
    assert compute_error(power, analyse(inst, "recorded")[0]) > 1e-3


def test_known_weights_refute_rest_in_data_of_low_rank():
    raw = make_coupled_raw().apply_function(
        lambda x: np.cos(np.outer(range(21), [1, 2])) @ x[:2], channel_wise=False
    )
    raw.set_rest_reference(verbose="error")
    expected = analyse(raw, "recorded")[0]
    raw = save(raw.set_eeg_reference(["Fz", "O1", "T8"]))
    assert compute_error(analyse(raw)[0], expected) < 1e-4


def test_mnes_own_rest_is_not_taken_for_the_applied_one():
    raw = make_coupled_raw().set_rest_reference(prior="robust")
    expected = analyse(raw, "recorded")[0]
    raw.set_eeg_reference("REST", forward=make_sphere_forward(raw.info, 50))
    assert compute_error(analyse(raw)[0], expected) < 1e-4


@pytest.mark.parametrize(
    ("name", "steps", "warns"),
    [
        ("default", ["drop"], True),
        ("sphere", [], True),
        ("default", ["interpolate"], True),
        ("default", ["SSP"], False),
        ("sphere", ["average"], False),
        ("sphere", ["Cz", "drop"], False),
    ],
)
def test_anonymised_data_are_warned_of_only_in_doubt(name, steps, warns):
    inst = run(start(name), [*steps, "anonymise"])
    power, said = analyse(inst)
    assert len(said) == warns
    expected = solve(run(start(name), steps), "default")
    assert compute_error(power, expected) < 1e-4


def test_a_reference_that_never_was_rest_gets_no_warning():
    raw = make_coupled_raw().set_eeg_reference(["M1", "M2"]).pick(TEN_TWENTY)
    assert not analyse(save(raw))[1]


def test_positions_that_are_set_after_rest_do_not_refute_it():
    raw = make_coupled_raw(TEN_TWENTY).set_montage("easycap-M1").set_rest_reference()
    raw.set_montage(STANDARD)
    assert compute_error(analyse(raw)[0], analyse(raw, "recorded")[0]) == 0


def test_projectors_are_warned_of_if_idle_and_pass_under_recorded():
    raw = make_coupled_raw().set_rest_reference()
    raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1))
    with pytest.warns(RuntimeWarning, match="is not applied, so the analysis"):
        spectral_connectivity(raw, bands="alpha")
    raw = project(make_coupled_raw())
    spectral_connectivity(raw, "recorded", bands="alpha")
    with pytest.raises(ValueError, match="has mixed the old reference"):
        spectral_connectivity(raw, bands="alpha")
