import json
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import edfio
import mne
import mne_bids
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat

import mne_rest
from mne_rest.cli import _apply_bids
from mne_rest.electrodes._stated_reference import parse_reference_text
from mne_rest.io._read import open_recording
from mne_rest.io.bids import _sidecars
from mne_rest.io.bids._layout import read_tsv, write_tsv

from helpers import TEN_TWENTY, compute_error, get_positions, make_coupled_raw

STEM = "sub-01/eeg/sub-01_task-rest"
FILE, OUT = f"ds/{STEM}_eeg.vhdr", "ds/derivatives/rest"
RECORDINGS = [("01", None, "rest"), ("01", None, "move"), ("02", "a", "rest")]


def make_recording(seed=0):
    """With a broken rim electrode, and an eye lead that only its type reveals."""
    raw = make_coupled_raw([*TEN_TWENTY, "T9", "T10", "Fpz"], 10, seed)
    raw.set_channel_types({"Fpz": "eog"}).info["bads"] = ["T9"]
    raw.apply_function(lambda x: 30 * x[::-1], picks=["T9"])
    return raw.set_annotations(mne.Annotations([1, 4], [0, 1], ["go", "BAD_move"]))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    root = tmp_path_factory.mktemp("bids")
    for seed, (subject, session, task) in enumerate(RECORDINGS):
        path = mne_bids.BIDSPath(subject, session, task, root=root)
        options = {"format": "BrainVision", "allow_preload": True, "verbose": "error"}
        mne_bids.write_raw_bids(make_recording(seed), path, **options)
    return root


@pytest.fixture(autouse=True)
def dataset(made, run):
    shutil.copytree(made, "ds")


def edit_sidecar(ending, change):
    file = next(Path("ds/sub-01/eeg").glob(f"*{ending}"))
    if file.suffix == ".json":
        file.write_text(json.dumps(change(json.loads(file.read_text()))))
    else:
        write_tsv(file, [new for row in read_tsv(file) if (new := change(row))])
    return file


def read_derivative(root=OUT):
    path = mne_bids.BIDSPath("01", task="rest", description="rest", root=root)
    return mne_bids.read_raw_bids(path.update(datatype="eeg"), verbose="error")


def snapshot_folder(folder):
    found = [Path(folder), *Path(folder).rglob("*")]
    return {f: (f.stat().st_mtime_ns, f.is_file() and f.read_bytes()) for f in found}


def run_validator(root):
    program = shutil.which("bids-validator-deno", path=sysconfig.get_path("scripts"))
    environment = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
    done = subprocess.run(
        [program, root, "--json"], capture_output=True, env=environment
    )
    issues = json.loads(done.stdout)["issues"]["issues"]
    return [issue for issue in issues if issue["severity"] == "error"]


def test_a_file_is_read_as_mne_bids_reads_it():
    ours = open_recording(FILE)
    theirs = mne_bids.read_raw_bids(
        mne_bids.get_bids_path_from_fname(FILE), verbose="error"
    )
    assert ours.info["bads"] == theirs.info["bads"] == ["T9"]
    assert ours.get_channel_types() == theirs.get_channel_types()
    assert_allclose(get_positions(ours)[:-1], get_positions(theirs)[:-1], atol=1e-7)
    assert list(ours.annotations.onset[ours.annotations.description == "BAD_move"]) == [
        4
    ]


def test_apply_to_a_file_uses_its_sidecars(run):
    assert run(f"apply {FILE} -o out.fif")[0] == 0
    out = mne.io.read_raw("out.fif", verbose="error").get_data()
    assert compute_error(out, make_recording().set_rest_reference().get_data()) < 1e-5


@pytest.mark.filterwarnings("ignore:Some participants have several")
def test_cohorts_and_contrasts_use_the_sidecars():
    files = sorted(Path("ds").rglob("*.vhdr"))
    raws = [make_recording(seed) for seed in (1, 0, 2)]
    options = {"references": ["rest", "average"], "method": "power"}
    tables = [
        mne_rest.compare_cohort(each, **options).to_data_frame().value
        for each in (files, raws)
    ]
    assert_allclose(*tables, rtol=1e-3, atol=1e-6)
    found = [
        mne_rest.compare_contrast(a[0], a[1], **options).difference["rest"]
        for a in (files, raws)
    ]
    assert_allclose(*found, rtol=1e-3)


def test_missing_mne_bids_is_named(run, monkeypatch):
    for module in (_sidecars, _apply_bids):
        monkeypatch.setattr(module, "find_spec", lambda name: None)
    status, _, errors = run(f"apply {FILE} -o out.fif")
    assert status == 0
    assert "sidecars" in errors[0]
    assert "were not read" in errors[0]
    assert "Install mne-rest[bids]" in run(f"apply ds -o {OUT}")[2][0]


def test_untyped_channels_go_by_their_labels():
    edit_sidecar("rest_channels.tsv", lambda row: row | {"type": "n/a"})
    raw = open_recording(FILE)
    assert set(raw.get_channel_types()) == {"eeg"}
    assert raw.info["bads"] == ["T9"]
    make_recording().save(typed := f"ds/{STEM}_eeg.fif")
    assert open_recording(typed).get_channel_types()[-1] == "eog"


def test_one_folder_does_not_serve_two_datasets(run, made):
    shutil.copytree(made, "twin")
    assert run("apply ds -o out --task move")[0] == 0
    assert "holds another dataset" in run("apply twin -o out")[2][0]


def test_an_unplaced_electrode_does_not_move_the_others():
    nowhere = dict.fromkeys("xyz", "n/a")
    edit_sidecar(
        "electrodes.tsv", lambda row: row | nowhere if row["name"] == "F7" else row
    )
    with pytest.warns(RuntimeWarning, match="mne-bids: .*without locations.*'F7'"):
        places = get_positions(open_recording(FILE))
    meant = get_positions(make_recording())
    assert np.isnan(places[2]).all()
    assert_allclose(places[3:-1], meant[3:-1], atol=1e-6)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: (text.replace("\n", "\t\r\n") + "\r\n").encode(),
        lambda text: text.upper().replace("\t", " \t").encode(),
        lambda text: "\n".join(
            [text.split("\n")[0], *text.split("\n")[:0:-1]]
        ).encode(),
    ],
)
def test_a_table_from_a_spreadsheet_is_read(saved):
    file = Path(f"ds/{STEM}_channels.tsv")
    file.write_bytes(saved(file.read_text("utf-8-sig")))
    raw = open_recording(FILE)
    assert (raw.info["bads"], raw.get_channel_types()[-1]) == (["T9"], "eog")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\t", ",", "has no column 'name'"),
        ("T9\tEEG", "T9", "Line 21 of"),
        ("T9\t", "X\t", "marks 'X' as bad, which the recording does not have"),
        ("T10\t", "T9\t", "lists 'T9' twice"),
        ("\tbad", "\tnoisy", "has the status 'noisy'"),
    ],
)
def test_a_table_that_could_hide_a_bad_channel_is_refused(run, old, new, message):
    file = Path(f"ds/{STEM}_channels.tsv")
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    status, _, errors = run(f"apply {FILE} -o out.fif")
    assert status == 1
    assert message in errors[-1]


def test_sidecars_are_inherited(run):
    Path(f"ds/{STEM}_channels.tsv").rename("ds/task-rest_channels.tsv")
    Path("ds/task-other_eeg.json").write_text('{"Instructions": "other"}')
    Path("ds/task-rest_eeg.json").write_text('{"CogPOID": "top", "TaskName": "top"}')
    run(f"apply ds -o {OUT} --participant-label 01 --task rest")
    about = json.loads(Path(f"{OUT}/{STEM}_desc-rest_eeg.json").read_text())
    assert (about["CogPOID"], about["TaskName"]) == ("top", "rest")
    assert "Instructions" not in about
    assert read_derivative().info["bads"] == ["T9"]


@pytest.mark.xdist_group("workers")
@pytest.mark.parametrize("form", ["brainvision -j 2", "edf", "eeglab"])
@pytest.mark.slowtest
def test_a_derivative_is_right_and_valid(run, form):
    edit_sidecar(
        "rest_eeg.json", lambda about: about | {"EEGReference": "placed on FCz"}
    )
    before = snapshot_folder("ds")
    status, printed, _ = run(f"apply ds -o out --recording-ref auto --format {form}")
    assert (status, printed.count("Wrote")) == (0, 3)
    assert snapshot_folder("ds") == before
    meant, read = (
        make_recording().set_rest_reference(recording_ref="FCz"),
        read_derivative("out"),
    )
    assert (read.ch_names, read.info["bads"]) == (meant.ch_names, ["T9"])
    assert read.get_channel_types() == meant.get_channel_types()
    assert list(read.annotations.description) == ["go", "BAD_move"]
    assert compute_error(read.get_data(), meant.get_data()) < 1e-4
    assert_allclose(get_positions(read)[:21], get_positions(meant)[:21], atol=1e-6)
    about = json.loads(Path(f"out/{STEM}_desc-rest_eeg.json").read_text())
    assert about["EEGReference"].startswith("REST, head=template, reg=")
    assert about["Sources"] == [f"bids:source:{STEM}_eeg.vhdr"]
    assert about["EEGChannelCount"] == 22
    top = json.loads(Path("out/dataset_description.json").read_text())
    assert (top["DatasetType"], top["GeneratedBy"][0]["Name"]) == (
        "derivative",
        "mne_rest",
    )
    assert Path("out", top["DatasetLinks"]["source"]).samefile("ds")
    weights = mne_rest.read_rest_reference(f"out/{STEM}_desc-rest_weights.json")
    assert_allclose(weights.weights @ meant.get_data(weights.ch_names), 0, atol=1e-15)
    assert run_validator("out") == []


@pytest.mark.slowtest
def test_the_validator_rejects_a_damaged_derivative(run):
    run("apply ds -o out --task move")
    Path("out/.bidsignore").unlink()
    assert "NOT_INCLUDED" in [issue["code"] for issue in run_validator("out")]


def test_an_interrupted_run_is_continued(run, monkeypatch):
    finish, calls = _apply_bids.Derivative.write_sidecars, []

    def interrupted(*args):
        calls.append(1)
        if len(calls) == 2:
            raise KeyboardInterrupt
        finish(*args)

    monkeypatch.setattr(_apply_bids.Derivative, "write_sidecars", interrupted)
    assert run(f"apply ds -o {OUT}")[0] == 130
    (leftover := Path(f"{OUT}/sub-01/eeg/.mne-rest-x")).mkdir()
    status, printed, errors = run(f"apply ds -o {OUT}")
    assert (status, errors) == (0, [])
    assert [line.split()[0] for line in printed.splitlines()] == [
        "Kept",
        "Wrote",
        "Wrote",
        "2",
    ]
    assert printed.endswith("2 written, 1 kept, 0 failed.\n")
    assert not leftover.exists()
    assert read_derivative().info["bads"] == ["T9"]


def test_a_run_with_other_settings_is_not_continued(run):
    line = f"apply ds -o {OUT} --participant-label sub-01 --task rest"
    assert run(line)[1].count("Wrote") == 1
    before = snapshot_folder(f"{OUT}/sub-01")
    assert (
        "has changed since: head. Pass --overwrite"
        in run(f"{line} --head sphere")[2][0]
    )
    edit_sidecar(
        "rest_channels.tsv", lambda r: r | {"status": "bad"} if r["name"] == "Cz" else r
    )
    assert "has changed since: sidecars" in run(line)[2][0]
    assert snapshot_folder(f"{OUT}/sub-01") == before
    assert run(f"{line} --overwrite --format edf")[0] == 0
    assert read_derivative().info["bads"] == ["Cz", "T9"]
    assert not list(Path(OUT).rglob("*.vhdr"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ds -o ds --overwrite", "is part of the dataset"),
        ("ds -o ds/sub-01/rest", "is part of the dataset"),
        ("ds -o twin --overwrite", "holds another dataset"),
        ("ds -o out --format fif", "one that BIDS allows"),
        ("ds -o out.edf", "-o is a folder"),
        ("ds a_raw.fif -o out", "one dataset at a time"),
        ("ds -o out --participant-label 03", "no EEG of the participant '03'"),
        ("ds -o out --participant-label 02 --task move", "Choose among 'rest'"),
        ("a_raw.fif -o out --task rest", "go with a BIDS dataset's root"),
    ],
)
def test_refusals_change_nothing(run, made, line, message):
    shutil.copytree(made, "twin")
    before = snapshot_folder(".")
    status, _, errors = run(f"apply {line}")
    assert status == 1
    assert message in errors[0]
    assert snapshot_folder(".") == before


@pytest.mark.parametrize(
    ("file", "key"),
    [
        (f"ds/{STEM}_eeg.json", "sidecars"),
        (f"ds/{STEM}_eeg.vmrk", "recording"),
        ("cap.tsv", "montage"),
    ],
)
def test_a_changed_input_is_not_kept(run, file, key):
    shutil.copy(next(Path("ds/sub-01").rglob("*electrodes.tsv")), "cap.tsv")
    line = "apply ds -o out --participant-label 01 --task rest --montage cap.tsv"
    assert run(line)[0] == 0
    Path(file).write_bytes(Path(file).read_bytes() + b"\n")
    assert f"has changed since: {key}." in run(line)[2][0]


def test_a_restored_electrode_is_where_the_dataset_has_it(run):
    place = {"name": "FCz", "x": "0.012", "y": "0.06", "z": "0.125"}
    edit_sidecar(
        "electrodes.tsv", lambda row: row | place if row["name"] == "Fpz" else row
    )
    assert run(f"apply {FILE} -o out.fif --recording-ref FCz")[0] == 0
    out = mne.io.read_raw("out.fif", verbose="error")
    assert_allclose(get_positions(out)[-1], [0.012, 0.06, 0.125], atol=1e-6)


def test_epochs_become_an_eeglab_derivative(run):
    for suffix in ("vhdr", "vmrk", "eeg"):
        Path(f"ds/{STEM}_eeg.{suffix}").unlink()
    epochs = mne.make_fixed_length_epochs(make_recording(), 2, True, False)
    epochs.export(f"ds/{STEM}_eeg.set")
    assert run("apply ds -o out --participant-label 01 --task rest")[0] == 0
    read = mne.read_epochs_eeglab(f"out/{STEM}_desc-rest_eeg.set", verbose="error")
    assert compute_error(read.get_data(), epochs.set_rest_reference().get_data()) < 1e-5


@pytest.mark.slowtest
def test_report_runs_the_cohort(run):
    status, printed, errors = run("report ds -o r.html --references average")
    assert (status, "3 recordings" in printed) == (0, True)
    assert any("Some participants have several recordings" in line for line in errors)


@pytest.mark.parametrize(
    ("text", "found"),
    [
        *[(site, site) for site in ("FCz", "Cz", "CPz", "E129")],
        ("unipolar, placed on Fz", "Fz"),
        ("common reference at CZ", "Cz"),
        ("left mastoid (M1)", "M1"),
        ("Right earlobe", "A2"),
        ("vertex", "Cz"),
        ("FCz electrode of the cap", "FCz"),
    ],
)
def test_reference_text_with_one_electrode_is_parsed(text, found):
    assert parse_reference_text(text) == [found]


@pytest.mark.parametrize(
    ("text", "why"),
    [
        *[(t, "no electrode") for t in ("CMS/DRL", "nose", "average", "common", "REF")],
        *[(t, "no electrode") for t in ("n/a", "", "rear", ["?"])],
        *[(t, "several") for t in ("A1 Cz", "between Cz and CPz", "FCz; ground AFz")],
        *[
            (t, "not simply")
            for t in ("average (online Cz)", "anterior to Cz", "left of Cz")
        ],
        ("CMS at POz", "not simply"),
    ],
)
def test_ambiguous_reference_text_is_refused_with_the_reason(text, why):
    with pytest.raises(ValueError, match=why):
        parse_reference_text(text)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("A1 Cz", "names several"),
        ("E129", "place is unknown"),
        ("Cz", "already a channel"),
    ],
)
def test_auto_says_why_it_restores_nothing(run, text, why):
    edit_sidecar("rest_eeg.json", lambda about: about | {"EEGReference": text})
    status, _, errors = run(f"apply {FILE} -o out.fif --recording-ref auto")
    assert (status, why in errors[0]) == (0, True)
    assert len(mne.io.read_raw("out.fif", verbose="error").ch_names) == 22
    assert (
        "no BIDS sidecar" in run("apply a_raw.fif -o b.fif --recording-ref auto")[2][0]
    )


def test_events_count_from_the_first_sample_of_a_cropped_file():
    raw = make_recording().set_annotations(None).crop(2.5)
    raw.save(file := f"ds/{STEM}_eeg.fif")
    notes = open_recording(file).annotations
    assert list(notes.description) == ["go", "BAD_move"]
    assert_allclose(notes.onset - raw.first_time, [1, 4])


@pytest.mark.parametrize(
    ("text", "status"), [("linked mastoids", 1), ("FCz", 0), ("nose", 0)]
)
def test_a_run_that_ignored_a_linked_reference_is_not_continued(run, text, status):
    """Release 0.2.0 wrote no version, and restored only a single electrode."""
    edit_sidecar("rest_eeg.json", lambda about: about | {"EEGReference": text})
    first = "--recording-ref auto" if text == "FCz" else ""
    run(f"apply ds -o out --participant-label 01 --task rest {first}")
    sidecar = Path(f"out/{STEM}_desc-rest_eeg.json")
    about = json.loads(sidecar.read_text())
    del about["RESTSettings"]["version"]
    about["RESTSettings"]["recording_ref"] = "auto"
    sidecar.write_text(json.dumps(about))
    found, printed, errors = run("apply ds -o out --recording-ref auto")
    assert (found, printed.count("Wrote")) == (status, 0 if status else 2)
    assert any("not to mix" in line for line in errors) == bool(status)


def test_events_types_bads_and_positions_are_those_of_read_raw_bids():
    edit_sidecar(
        "task-rest_events.tsv", lambda r: r | {"onset": str(float(r["onset"]) + 0.03)}
    )
    ours = open_recording(FILE)
    path = mne_bids.BIDSPath("01", task="rest", root="ds", datatype="eeg")
    theirs = mne_bids.read_raw_bids(path, verbose="error")
    assert list(ours.annotations.description) == ["go", "BAD_move"]
    assert_allclose(ours.annotations.onset, theirs.annotations.onset)
    assert_allclose(ours.annotations.duration, theirs.annotations.duration)
    assert ours.get_channel_types() == theirs.get_channel_types()
    assert ours.info["bads"] == theirs.info["bads"]
    assert_allclose(get_positions(ours)[:-1], get_positions(theirs)[:-1], atol=1e-7)


@pytest.mark.parametrize("fault", ["cut short", "doubled"])
def test_continued_run_rewrites_a_file_that_is_wrong(run, fault):
    line = f"apply ds -o {OUT} --participant-label 01 --task rest"
    run(line)
    data = next(Path(OUT).rglob("*_eeg.eeg"))
    whole = data.read_bytes()
    sidecar = json.loads(data.with_suffix(".json").read_text())
    del sidecar["RESTSettings"]["version"]  # as release 0.2.0 wrote it
    data.with_suffix(".json").write_text(json.dumps(sidecar))
    assert run(line)[1].startswith("Kept")
    if fault == "doubled":
        with data.with_suffix(".vmrk").open("a") as file:
            file.write("Mk9=Comment,go,101,0,0\n")
    else:
        data.write_bytes(whole[: len(whole) // 2])
    _, printed, errors = run(line)
    assert "Wrote" in printed
    assert ("doubled" if fault == "doubled" else "damaged") in errors[0]
    assert data.read_bytes() == whole
    assert len(mne.read_annotations(data.with_suffix(".vmrk"))) == 2


def test_derivative_has_its_own_scans_stimuli_and_format(run):
    Path("ds/stimuli/faces").mkdir(parents=True)
    Path("ds/stimuli/faces/a.png").write_text("x")
    edit_sidecar("task-rest_events.tsv", lambda row: row | {"stim_file": "faces/a.png"})
    assert run(f"apply ds -o {OUT} --task rest --format same")[0] == 0
    assert Path(OUT, "stimuli/faces/a.png").read_text() == "x"
    (row,) = read_tsv(Path(OUT, "sub-01/sub-01_scans.tsv"))
    assert row["filename"] == "eeg/sub-01_task-rest_desc-rest_eeg.vhdr"


def test_the_sidecar_and_the_weights_state_the_prior(run):
    assert run(f"apply ds -o {OUT} --prior eyes --participant-label 01")[0] == 0
    sidecar = json.loads(Path(f"{OUT}/{STEM}_desc-rest_eeg.json").read_text())
    assert "prior=eyes" in sidecar["EEGReference"]
    stored = mne_rest.read_rest_reference(f"{OUT}/{STEM}_desc-rest_weights.json")
    meant = mne_rest.make_rest_reference(make_recording().info, prior="eyes")
    assert_allclose(stored.weights, meant.weights, atol=1e-4)


ONE = f"apply ds -o {OUT} --participant-label 01 --task rest"


def test_units_are_those_of_the_written_file(run):
    header = Path(FILE)
    header.write_text(header.read_text("utf-8").replace(",0.1,µV", ",100,nV"), "utf-8")
    assert run(f"{ONE} --format eeglab")[0] == 0
    assert read_tsv(Path(f"{OUT}/{STEM}_desc-rest_channels.tsv"))[0]["units"] == "µV"
    stored = loadmat(f"{OUT}/{STEM}_desc-rest_eeg.set")["data"][0]
    assert_allclose(
        stored,
        1e6 * mne_rest.set_rest_reference(open_recording(FILE))[0][0][0],
        atol=1e-4,
    )


@pytest.mark.parametrize(
    ("given", "written"), [([25, 100], [100, 400]), ([101, 401], [101, 401])]
)
def test_samples_of_events_are_recounted_if_they_are_of_another_rate(
    run, given, written
):
    samples = iter(given)
    edit_sidecar("events.tsv", lambda row: row | {"sample": str(next(samples))})
    assert run(ONE)[0] == 0
    rows = read_tsv(Path(f"{OUT}/{STEM}_desc-rest_events.tsv"))
    assert [int(row["sample"]) for row in rows] == written


def test_content_that_was_dropped_is_said_to_be_absent(run):
    samples = Path(FILE).with_suffix(".eeg")
    content = samples.rename("content").absolute()
    samples.symlink_to(content)
    assert run(ONE)[0] == 0
    content.unlink()
    before = snapshot_folder(f"{OUT}/sub-01/eeg")
    for command in (ONE, f"apply {FILE} -o b_raw.fif"):
        status, _, errors = run(command)
        assert (status, f"{samples.name} is only a link" in str(errors)) == (1, True)
    assert snapshot_folder(f"{OUT}/sub-01/eeg") == before


def test_electrodes_without_rows_are_warned_of():
    table = next(Path("ds/sub-01/eeg").glob("*electrodes.tsv"))
    table.write_text("name\tx\ty\tz\n")
    with pytest.warns(RuntimeWarning, match=f"{table.name} has no row"):
        assert np.isnan(get_positions(open_recording(FILE))).all()


@pytest.mark.parametrize(("column", "text"), [("onset", "inf"), ("duration", "1e999")])
def test_an_infinite_time_is_named(column, text):
    edit_sidecar("events.tsv", lambda row: row | {column: text})
    with pytest.raises(ValueError, match=f"events.tsv has the {column} '{text}'"):
        open_recording(FILE)


@pytest.mark.parametrize(("unit", "scale"), [("mV", 1e-3), ("n/a", 1)])
def test_an_edf_without_units_takes_those_of_the_sidecar(unit, scale):
    for file in Path("ds").glob(f"{STEM}_eeg.[ve]*"):
        file.unlink()
    raw = make_recording()
    stored = 1e6 * raw.get_data()
    signals = [
        edfio.EdfSignal(row, raw.info["sfreq"], label=name)
        for name, row in zip(raw.ch_names, stored, strict=True)
    ]
    edfio.Edf(signals).write(f"ds/{STEM}_eeg.edf")
    Path("ds/sub-01/sub-01_scans.tsv").unlink()
    edit_sidecar("channels.tsv", lambda row: row | {"units": unit})
    read = open_recording(f"ds/{STEM}_eeg.edf").get_data()
    assert compute_error(read, scale * stored) < 1e-3
