"""Run every entry point on every state in which MNE leaves a recording.

The right result is that of the same samples in a fresh RawArray, EpochsArray or
EvokedArray. Warnings fail these tests, as they do all others.
"""

import pickle
import warnings
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import mne_rest
from mne_rest import (
    compare_cohort,
    compare_contrast,
    compare_references,
    make_rest_reference,
    set_reference,
    set_rest_reference,
    spectral_connectivity,
)

from helpers import STANDARD, make_coupled_raw, make_raw
from states import EPOCHS, STATES, make_read_only, read

# A fresh array does not record that its samples were baseline-corrected.
pytestmark = pytest.mark.filterwarnings("ignore:.*not prepared alike.*baseline")


def make_fresh(source):
    """Return the same samples, positions and annotations in a new object."""
    inst = source
    if isinstance(source, Path):
        readers = {"-epo.fif": mne.read_epochs, "-ave.fif": mne.read_evokeds}
        inst = readers.get(source.name[-8:], read)(source)
        inst = inst[0] if isinstance(inst, list) else inst
    info = mne.create_info(inst.ch_names, inst.info["sfreq"], inst.get_channel_types())
    for new, old in zip(info["chs"], inst.info["chs"], strict=True):
        new["loc"] = old["loc"].copy()
    data = inst.copy().get_data()
    if isinstance(inst, mne.Evoked):
        return mne.EvokedArray(data, info, inst.tmin)
    if isinstance(inst, mne.BaseEpochs):
        return mne.EpochsArray(data, info, tmin=inst.tmin)
    notes = inst.annotations
    return mne.io.RawArray(data, info).set_annotations(
        mne.Annotations(
            notes.onset - inst.first_time, notes.duration, notes.description
        )
    )


def make_other(fresh):
    """Return a second condition with the same channels and times."""
    rng = np.random.default_rng(1)
    return fresh.copy().apply_function(
        lambda x: 0.7 * x + rng.normal(0, 1e-5, x.shape), "eeg", channel_wise=False
    )


def interpolate(inst, other):
    inst = inst.copy()
    inst.info["bads"] = ["C3"]
    return mne_rest.interpolate_bads(inst).get_data()


def contrast(a, b, **options):
    options |= {"references": ["average"], "n_permutations": 21}
    return compare_contrast(a, b, **options).difference["rest"]


def connect(**options):
    return lambda x, _: spectral_connectivity(x, **options).get_data()


FEW = {"references": ["Cz"], "bands": (9, 20)}
STORED = make_rest_reference(make_raw(montage=STANDARD).info, "sphere")
# Each takes the recording and a second condition.
FUNCTIONS = {
    "method": lambda x, _: x.copy().set_rest_reference().get_data(),
    "robust": lambda x, _: set_rest_reference(x, prior="robust").get_data(),
    "adaptive": lambda x, _: make_rest_reference(x, prior="adaptive").weights,
    "stored": lambda x, _: STORED.apply(x).get_data(),
    "array": lambda x, _: STORED.apply_array(np.arange(x.info["nchan"]), x.info),
    "restored": lambda x, _: set_rest_reference(x, recording_ref="FCz").get_data(),
    "set_reference": lambda x, _: set_reference(x, "hjorth").get_data(),
    "derivations": lambda x, _: mne_rest.rest_from_derivations(
        set_reference(x, "bipolar"), verbose="error"
    ).get_data(),
    "interpolate_bads": interpolate,
}
ANALYSES = {
    "comparison": lambda x, _: compare_references(x, method="power", **FEW).get_data(
        "rest"
    ),
    "cohort": lambda x, y: compare_cohort([x, y], method="power", **FEW).get_data(
        "rest"
    ),
}
OF_SEGMENTS = {
    "connectivity": connect(method="wpli", bands=(9, 20)),
    "indices": connect(bands=(9, 20), indices=(["Fp1", "Cz"], ["O2", "T7"])),
    "contrast": lambda x, y: contrast(x, y, method="power"),
}
BY_KIND = {
    "raw": OF_SEGMENTS,
    "epochs": OF_SEGMENTS | {"ERPs": lambda x, y: contrast(x, y).data},
    "evoked": {
        "ERPs": lambda x, y: contrast([x, y, x], [y, y, y], paired=False).data,
    },
}


# The spikes are faults, repeated epochs do overlap, and the conditions are short.
@pytest.mark.filterwarnings(
    "ignore:.*(own noise enters|overlap by|cannot give p|same data)"
)
@pytest.mark.parametrize("state", STATES)
@pytest.mark.slowtest
def test_every_entry_point_gives_what_fresh_arrays_give(state, tmp_path, monkeypatch):
    # The first steps already depend on all the data that the prior is given.
    monkeypatch.setattr("mne_rest.reference._estimator._LEARNING_STEPS", 2)
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="ignore"):  # MNE's own
        source = STATES[state]()
        fresh = make_fresh(source)
    other = make_other(fresh)
    calls = ANALYSES | BY_KIND[state.partition(":")[0]]
    if not isinstance(source, Path):
        calls |= FUNCTIONS
    if "REST" in state:
        del calls["restored"]
    preload = getattr(source, "preload", None)
    for name, call in calls.items():
        expected = call(fresh, other)
        limit = 1e-6 * np.nanmax(np.abs(expected))
        assert_allclose(call(source, other), expected, 0, limit, err_msg=name)
    assert getattr(source, "preload", None) == preload
    with warnings.catch_warnings(action="ignore"):
        assert_array_equal(make_fresh(source).get_data(), fresh.get_data())


@pytest.mark.filterwarnings(
    "ignore:.*(own noise enters|No test can reach|cannot give p)"
)
def test_epochs_with_an_open_file_can_be_sent_to_workers(tmp_path, monkeypatch):
    def run_pickled(jobs):
        return (f(*pickle.loads(pickle.dumps(args))) for f, args, _ in jobs)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mne_rest._parallel.Parallel", lambda *_, **__: run_pickled)
    lazy = EPOCHS["read, not loaded"]()
    fresh = make_fresh(lazy)
    other = make_other(fresh)
    for call in (
        ANALYSES["cohort"],
        BY_KIND["epochs"]["ERPs"],
        lambda x, y: contrast(x, y, method="coh", bands=(9, 20)),
    ):
        assert_allclose(call(lazy, other), call(fresh, other), 1e-6)


@pytest.mark.parametrize(
    "compare",
    [
        lambda a, b: compare_references(a, ["Cz"]),
        lambda a, b: compare_cohort([a, b], ["Cz"]),
        lambda a, b: compare_contrast(a, b, ["Cz"], n_permutations=50),
        lambda a, b: compare_contrast(a, b, ["Cz"], method="coh", n_permutations=50),
    ],
    ids=["comparison", "cohort", "ERPs", "contrast"],
)
def test_results_can_be_pickled(compare):
    raws = (make_coupled_raw(seed=seed) for seed in range(2))
    result = compare(*(mne.make_fixed_length_epochs(raw, 2.0) for raw in raws))
    restored = pickle.loads(pickle.dumps(result))
    assert_frame_equal(restored.to_data_frame(), result.to_data_frame())
    assert (restored.verdict, restored.methods) == (result.verdict, result.methods)


def test_read_only_and_integer_samples_are_changed_in_place():
    expected = make_raw().apply_function(lambda x: np.round(1e7 * x))
    integers = expected.copy().apply_function(lambda x: x, dtype=int)
    read_only = make_read_only(expected.copy())
    for raw in (expected, integers, read_only):
        raw.set_rest_reference()
        assert_allclose(raw.get_data(), expected.get_data())


def test_a_function_that_changes_data_says_to_read_a_path_first():
    with pytest.raises(TypeError, match=r"not str\. Read the file first"):
        set_rest_reference("a_raw.fif")


@pytest.mark.slowtest
def test_a_study_gives_the_same_numbers_with_and_without_saving(tmp_path):
    def run_study(store):
        raw = make_coupled_raw(seconds=40).filter(1, 40)
        ica = mne.preprocessing.ICA(5, random_state=0, max_iter=20)
        with warnings.catch_warnings(action="ignore"):  # It need not converge.
            ica.fit(raw).apply(raw, exclude=[4])
        raw = store(raw.set_rest_reference("sphere"), "a_raw.fif", read)
        epochs = mne.make_fixed_length_epochs(raw, 2.0)
        epochs = store(epochs, "a-epo.fif", mne.read_epochs)
        a, b = epochs[:9], epochs[9:]
        waves = compare_contrast(a, b, n_permutations=100)
        links = compare_contrast(a, b, ["Cz"], method="coh", n_permutations=100)
        return [
            spectral_connectivity(epochs, method="wpli", bands="alpha").get_data(),
            compare_references(epochs).to_data_frame().value,
            waves.difference["rest"].data * 1e6,
            waves.p_values["rest"],
            links.difference["rest"],
            links.p_values["rest"],
        ]

    def store(inst, name, reader):
        inst.save(tmp_path / name)
        return reader(tmp_path / name)

    for saved, unsaved in zip(
        run_study(store), run_study(lambda inst, *_: inst), strict=True
    ):
        assert_allclose(saved, unsaved, 1e-4, 1e-5)
