"""The command on folders and patterns, in parallel, and as on Windows."""

import io
import os
import sys
from pathlib import Path

import edfio
import joblib
import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_rest.cli._main import main
from mne_rest.io._atomic import remove_leftovers, write_atomically
from mne_rest.io._find import find_inputs

from helpers import get_shared_path, make_raw


def test_folder_and_pattern_mean_the_recordings_without_their_companions(run):
    Path("in/net.mff").mkdir(parents=True)
    Path("in/older").mkdir()
    names = "a.EDF b.vhdr b.vmrk b.eeg c.set c.fdt ._a.edf notes.txt x.dat"
    for name in names.split():
        Path("in", name).write_text("x")
    make_raw(n_times=30_000).save("in/long_raw.fif", split_size="2MB")
    make_raw().save("in/run-1.fif", verbose="error")
    mne.write_trans("in/head-trans.fif", mne.Transform("head", "mri"))
    assert Path("in/long_raw-2.fif").exists()
    meant = ["a.EDF", "b.vhdr", "c.set", "long_raw.fif", "net.mff", "run-1.fif"]
    for argument in ("in", "in/*"):
        assert [path.name for path in find_inputs([Path(argument)])] == meant
    assert find_inputs([Path("in/long_raw-1.fif")]) == [Path("in/long_raw-1.fif")]
    assert "holds no recording" in run("apply in/older -o out")[2][0]


def test_pattern_names_the_folders_of_recordings_that_it_leaves_out(run):
    Path("in/older").mkdir(parents=True)
    for name in ("in/a_raw.fif", "in/older/b_raw.fif"):
        make_raw().save(name)
    with pytest.warns(RuntimeWarning, match="are left out: .*older"):
        assert find_inputs([Path("in/*")]) == [Path("in/a_raw.fif")]
    assert len(find_inputs([Path("in/**")])) == 2


def test_shared_warning_is_printed_once_and_the_batch_ends_with_counts(run):
    Path("in").mkdir()
    for name in "abc":
        make_raw().rename_channels({"Fp1": "ECG"}).save(f"in/{name}_raw.fif")
    Path("in/d.edf").write_text("x")
    status, printed, errors = run("apply in -o out")
    assert (status, printed.splitlines()[-1]) == (1, "3 written, 0 kept, 1 failed.")
    (warning,) = [line for line in errors if "Left untouched" in line]
    assert "warning: 3 files (" in warning


def read_outputs(folder):
    files = sorted(path for path in Path(folder).rglob("*") if path.is_file())
    return {
        path.relative_to(folder): mne.io.read_raw(path).get_data().tobytes()
        if path.suffix == ".fif"
        else path.read_bytes()
        for path in files
    }


@pytest.mark.parametrize(
    "line",
    [
        "apply in -o {}",
        "apply in -o {} --format same",
        "apply ds -o {}",
        "report in -o {}.html --method power",
        "report in --versus ds --unpaired --method coh -o {}.html",
    ],
)
@pytest.mark.xdist_group("workers")
@pytest.mark.slowtest
def test_one_job_two_jobs_and_dask_give_the_same(run, client, line, no_page):
    Path("in").mkdir()
    make_raw(n_times=800).save("in/a_raw.fif")
    # Single precision cannot hold BioSemi's offsets, so FIF is written a second time.
    raw = make_raw(n_times=800, seed=1)
    offsets = np.linspace(-2e5, 2e5, 19)
    signals = [
        edfio.BdfSignal(1e6 * row + offset, 100, label=name, physical_dimension="uV")
        for name, row, offset in zip(raw.ch_names, raw.get_data(), offsets, strict=True)
    ]
    edfio.Bdf(signals).write("in/b.bdf")
    for seed in (2, 3):
        (folder := Path(f"ds/sub-{seed}/eeg")).mkdir(parents=True)
        make_raw(n_times=800, seed=seed).export(folder / f"sub-{seed}_task-a_eeg.edf")
    results = {}
    for name, jobs, backend in (
        ("one", 1, "loky"),
        ("two", 2, "loky"),
        ("far", 2, "dask"),
    ):
        with joblib.parallel_config(backend):
            status, printed, errors = run(f"{line.format(name)} -j {jobs}")
        results[name] = (status, printed.replace(f"Wrote {name}", ""), errors)
    assert results["one"][0] == 0
    assert results["one"] == results["two"] == results["far"]
    assert read_outputs("one") == read_outputs("two") == read_outputs("far")


def test_only_the_temporary_files_of_dead_runs_are_removed(tmp_path):
    (dead := tmp_path / ".mne-rest-dead").mkdir()
    (dead / "a.fif").touch()
    (tmp_path / ".mne-rest-dead.lock").touch()
    with write_atomically(tmp_path / "live.txt", False) as scratch:
        scratch.write_text("x")
        remove_leftovers(tmp_path)
    assert os.listdir(tmp_path) == ["live.txt"]


def test_printing_survives_a_windows_code_page(run, monkeypatch):
    make_raw().save("Łukasz_raw.fif")
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(["apply", "Ł*.fif", "-o", "out"]) == 0
    assert b"\\u0141ukasz_rest_raw.fif" in stream.buffer.getvalue()


def test_reader_option_is_named_and_passed_on(run):
    line = f"apply {get_shared_path('recordings/scan41_short.cnt')} -o b_raw.fif"
    said = " ".join(run(line)[2])
    if "Defaulting to 2" not in said:  # MNE 1.10 guesses, where later versions refuse.
        assert "--read-option data_format=int16" in said
    assert "data_format" not in " ".join(
        run(f"{line} --read-option data_format=int16")[2]
    )
    make_raw().export("a.edf")
    assert run("apply a.edf -o c_raw.fif --read-option exclude=['Fz']")[0] == 0
    assert_array_equal(
        mne.io.read_raw("c_raw.fif").ch_names, make_raw().drop_channels("Fz").ch_names
    )


def test_condition_chooses_an_evoked_response(run, no_page):
    first, second = (
        mne.EvokedArray(raw.get_data(), raw.info, comment=name)
        for name, raw in (("standard", make_raw()), ("target", make_raw(seed=1)))
    )
    mne.write_evokeds("both-ave.fif", [first, second])
    second.save("one-ave.fif")
    line = "report {}-ave.fif -o r.html --method power"
    assert "'target'). Choose one with --condition" in run(line.format("both"))[2][0]
    chosen = run(line.format("both") + " --condition target")[1]
    assert chosen.splitlines()[1:] == run(line.format("one"))[1].splitlines()[1:] != []
    assert "names no single" in run(line.format("both") + " --condition rare")[2][0]
