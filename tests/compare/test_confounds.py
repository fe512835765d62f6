"""Warnings about data that spoil an estimate or a test."""

import mne
import numpy as np
import pytest

from mne_rest import (
    compare_cohort,
    compare_contrast,
    compare_references,
    spectral_connectivity,
)

from helpers import make_raw

FAST = {"references": ["average"], "method": "coh", "n_permutations": 50}
ANALYSES = {
    "one": lambda x, **k: compare_references(x, ["average"], method="coh", **k),
    "cohort": lambda x, **k: compare_cohort([x, x], **FAST, **k),
    "contrast": lambda x, **k: compare_contrast([x] * 6, [x] * 6, **FAST, **k),
    "connectivity": lambda x, **k: spectral_connectivity(x, bands="alpha", **k),
}


def make_epochs(seed=0, overlap=0.0, seconds=20):
    raw = make_raw(n_times=100 * seconds, seed=seed)
    return mne.make_fixed_length_epochs(raw, 2.0, overlap=overlap, preload=True)


@pytest.mark.parametrize("name", ANALYSES)
@pytest.mark.filterwarnings("ignore:.*hold the same data")
def test_spoiled_segments_are_warned_of_everywhere(name):
    analyse = ANALYSES[name]
    with pytest.warns(RuntimeWarning, match="epochs overlap by 25%"):
        analyse(make_epochs(overlap=0.5).resample(80))
    with pytest.warns(RuntimeWarning, match="One segment is too few"):
        analyse(make_epochs()[0])
    with pytest.warns(RuntimeWarning, match="smoothed over ±3 Hz"):
        analyse(make_epochs(), mt_bandwidth=6)


def test_overlap_counts_only_within_the_analysed_times():
    a, b = make_epochs(0, 1.0), make_epochs(1, 1.0)
    compare_contrast(a, b, ["average"], tmax=0.9, n_permutations=50)
    with pytest.warns(RuntimeWarning, match="epochs overlap by 50%"):
        compare_contrast(a, b, ["average"], n_permutations=50)


def test_report_states_the_bandwidth():
    methods = ANALYSES["one"](make_epochs()).methods
    assert "a bandwidth of ±2 Hz" in methods


@pytest.mark.filterwarnings("ignore:.*unlike a reference electrode")
def test_channel_that_is_flat_in_only_some_recordings_is_named():
    a, b = make_epochs(0), make_epochs(1)
    for epochs in (a, b):
        epochs.apply_function(lambda x: 0 * x, "Fz")  # as a recording reference is
    b.apply_function(lambda x: 0 * x + 1e-4, "P3")
    for name, analyse in (
        ("B", lambda: compare_contrast(a, b, **FAST)),
        ("B", lambda: compare_contrast(a, b, ["average"], n_permutations=50)),
        ("recording 2", lambda: compare_cohort([a, b], **FAST)),
    ):
        with pytest.warns(RuntimeWarning, match=f"^'P3' is flat in '{name}', but"):
            analyse()


def test_evoked_share_is_measured_and_named():
    a, b = make_epochs(0, seconds=60), make_epochs(1, seconds=60)
    response = make_epochs(2).get_data()[0]
    a.get_data(copy=False)[:] += 0.5 * response  # a fifth of the power
    with pytest.warns(RuntimeWarning, match="In A, (1[89]|2[0-2])% of the power"):
        contrast = compare_contrast(a, b, **FAST)
    assert "subtract_evoked" in contrast.verdict
    assert "evoked" not in compare_contrast(a.subtract_evoked(), b, **FAST).verdict


@pytest.mark.parametrize("pattern", ["sub-0{}_ses-{}_eeg.fif", "P{}/{}_raw.fif"])
def test_pairs_in_another_order_are_warned_of_and_dicts_are_paired(pattern, tmp_path):
    a, b = (
        {i: tmp_path / pattern.format(i, session) for i in range(6)}
        for session in ("pre", "post")
    )
    for seed, path in enumerate([*a.values(), *b.values()]):
        path.parent.mkdir(exist_ok=True)
        make_raw(n_times=400, seed=seed).save(path)
    options = FAST | {"method": "power"}
    in_order = compare_contrast([*a.values()], [*b.values()], **options)
    with pytest.warns(RuntimeWarning, match="paired in their order"):
        compare_contrast([*a.values()], [*b.values()][::-1], **options)
    by_key = compare_contrast(a, dict(reversed(b.items())), **options)
    assert by_key.to_data_frame().equals(in_order.to_data_frame())
    del b[4]
    with pytest.raises(ValueError, match="Only one condition has '4'"):
        compare_contrast(a, b, **options)


def test_cohort_of_noise_is_all_sampling_error():
    raws = [make_raw(n_times=3000, seed=seed) for seed in range(8)]
    cohort = compare_cohort(raws, ["average"], method="wpli")
    errors = cohort.to_data_frame().query("measure == 'sampling_error'").value
    assert np.all(errors > 0.9)
    assert cohort.verdict.startswith("Too little data")
