"""Files come out as they went in, or the command says what changed."""

import contextlib
import io
import os
import warnings
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

import mne_rest
from mne_rest.cli._main import main
from mne_rest.io._read import open_recording
from mne_rest.io._write import FORMATS

from helpers import (
    RENAMED,
    TEN_TWENTY,
    compute_error,
    convert_raw,
    get_shared_path,
    make_raw,
)

SUFFIXES = ["fif", "edf", "vhdr", "set"]
WORDS = st.text("abZ19 ,;:=_-+%'\"<éµ", min_size=1, max_size=12).map(lambda t: f"x{t}x")


def read(path, **options):
    return mne.io.read_raw(path, verbose="error", **options)


def write_edf(path, *extra, record=1):
    data = 1e6 * make_raw(n_times=3000).get_data()
    eeg = [
        edfio.EdfSignal(row, 100, label=name, physical_dimension="uV")
        for name, row in zip(TEN_TWENTY, data, strict=True)
    ]
    edfio.Edf([*eeg, *extra], data_record_duration=record).write(path)


def make_signal(label, unit, rate=100, low=90, high=100):
    values = np.random.default_rng(0).uniform(low, high, 30 * rate)
    return edfio.EdfSignal(values, rate, label=label, physical_dimension=unit)


def make_raw_with_codes(codes):
    raw = make_raw([*TEN_TWENTY, "Status"], types=["eeg"] * 19 + ["stim"])
    raw["Status"] = 0
    raw["Status", 10 : 10 + len(codes)] = codes
    return raw


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(
    sfreq=st.sampled_from([100.0, 128.0, 173.61, 250.0, 1000 / 3, 600.614990234375]),
    n_times=st.integers(300, 700),
    first=st.sampled_from([0, 1234]),
    date=st.sampled_from([None, 1e9 + 0.25]),
    kinds=st.lists(st.sampled_from(["eog", "ecg", "emg", "misc", "resp"]), max_size=3),
    codes=st.lists(st.integers(1, 65535), min_size=1, max_size=8),
    notes=st.dictionaries(
        st.integers(0, 280),
        st.tuples(
            st.sampled_from(["", "BAD_", "bad ", "Stimulus/"]), WORDS, st.integers(0, 9)
        ),
        max_size=5,
    ),
)
@pytest.mark.slowtest
def test_samples_codes_and_annotations_survive_each_format(
    suffix, sfreq, n_times, first, date, kinds, codes, notes
):
    names = [*TEN_TWENTY, *(f"Other {i}" for i in range(len(kinds))), "Status"]
    info = mne.create_info(names, sfreq, ["eeg"] * 19 + kinds + ["stim"])
    data = make_raw(names, n_times=n_times).get_data()
    data[19:-1] *= np.c_[[1e5 if kind == "misc" else 10 for kind in kinds]]
    data[-1] = 0
    data[-1, 10 : 10 + 10 * len(codes) : 10] = codes
    raw = mne.io.RawArray(data, info, first).set_meas_date(date)
    starts = sorted(notes)
    texts = [notes[start][0] + notes[start][1] for start in starts]
    lengths = [notes[start][2] for start in starts]
    raw.set_annotations(
        mne.Annotations(np.divide(starts, sfreq), np.divide(lengths, sfreq), texts)
    )
    with (
        TemporaryDirectory() as folder,
        contextlib.redirect_stderr(io.StringIO()) as said,
    ):
        source, target = Path(folder, "a_raw.fif"), Path(folder, f"b_raw.{suffix}")
        raw.save(source)
        assert main(["apply", str(source), "-o", str(target)]) == 0, said.getvalue()
        written = read(target, preload=True)

    meant, got = raw.set_rest_reference().get_data(), written.get_data()[:, :n_times]
    precision = 2**-15 if suffix == "edf" else 1e-6
    assert (np.abs(got - meant).max(axis=1) <= precision * np.ptp(meant, axis=1)).all()
    assert_array_equal(np.trunc(got[-1]) if suffix == "set" else got[-1], meant[-1])
    assert written.n_times == n_times or "fill the last record" in said.getvalue()
    assert written.info["sfreq"] == pytest.approx(sfreq, rel=1e-6)
    found = [
        each for each in written.annotations if each["description"] != "BAD_ACQ_SKIP"
    ]
    rate = written.info["sfreq"]
    assert [
        round((each["onset"] - written.first_time) * rate) for each in found
    ] == starts
    assert [round(each["duration"] * rate) for each in found] == lengths
    for each, text in zip(found, texts, strict=True):
        new = each["description"]
        assert new == text or (
            suffix == "vhdr" and text in new and "marker type" in said.getvalue()
        )
        assert new.upper().startswith("BAD") == text.upper().startswith("BAD")


@pytest.mark.parametrize(("rate", "record"), [(200, 30), (10, 1)])
def test_mixed_rates_give_what_a_whole_read_gives(run, rate, record):
    write_edf("m.edf", make_signal("ECG", "uV", rate), record=record)
    status, _, errors = run("apply m.edf -o m_raw.fif")
    expected = (
        read("m.edf", preload=True).set_rest_reference(verbose="error").get_data()
    )
    assert status == 0
    assert "differ in rate" in errors[1]
    assert_allclose(read("m_raw.fif").get_data(), expected, atol=1e-10)


@pytest.mark.filterwarnings("ignore:Left untouched")
def test_unloaded_mixed_rate_edf_gives_what_a_loaded_one_gives(tmp_path):
    write_edf(path := tmp_path / "m.edf", make_signal("ECG", "uV", 200), record=30)
    lazy, whole = (read(path, preload=each).crop(3, 25) for each in (False, True))
    calls = [
        lambda x: mne_rest.set_rest_reference(
            x, prior="robust", recording_ref="FCz"
        ).get_data(),
        lambda x: mne_rest.set_reference(x, "rrest").get_data(),
        lambda x: mne_rest.compare_references(x, method="power").get_data("rest"),
        lambda x: mne_rest.set_rest_reference(
            mne.make_fixed_length_epochs(x)
        ).get_data(),
    ]
    for call in calls:
        assert_allclose(call(lazy), call(whole))
    assert not lazy.preload


@pytest.mark.parametrize("suffix", ["edf", "vhdr"])
def test_other_channels_keep_values_and_units(run, suffix):
    extra = [
        make_signal("SpO2", "%"),
        make_signal("ECG", "mV", 100, -1, 1),
        make_signal("GSR", "uS"),
    ]
    write_edf("u.edf", *extra)
    assert run(f"apply u.edf -o v.{suffix} --recording-ref FCz")[0] == 0
    assert run(f"apply v.{suffix} -o w.edf")[0] == 0
    written = edfio.read_edf("w.edf")
    for old in extra:
        new = written.get_signal(old.label)
        assert new.physical_dimension == old.physical_dimension
        assert_allclose(new.data, old.data, atol=1e-3)
    assert written.get_signal("FCz").physical_dimension == "uV"
    assert "'SpO2 (%)'" in run("apply u.edf -o v_raw.fif")[2][-1]


@pytest.mark.skipif(not RENAMED, reason="MNE before 1.13 exports every channel as µV")
def test_units_survive_a_restored_reference_in_python(tmp_path):
    write_edf(tmp_path / "u.edf", pressure := make_signal("Pressure", "kPa"))
    raw = read(tmp_path / "u.edf").set_rest_reference(
        recording_ref="FCz", verbose="error"
    )
    raw.export(tmp_path / "v.edf", physical_range="channelwise")
    written = edfio.read_edf(tmp_path / "v.edf")
    assert_allclose(written.get_signal("Pressure").data, pressure.data, atol=1e-3)
    assert (
        compute_error(read(tmp_path / "v.edf").get_data("FCz"), raw.get_data("FCz"))
        < 1e-4
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_each_format_says_rest(run, suffix):
    run(f"apply a_raw.fif -o b.{suffix}")
    if suffix == "set":
        assert loadmat("b.set")["ref"] == "REST"
    else:
        assert b"REST, head=template" in Path(f"b.{suffix}").read_bytes()


@pytest.mark.parametrize("kind", ["raw", "epochs"])
@pytest.mark.parametrize("fmt", ["single", "double", "complex"])
def test_fif_keeps_its_precision(run, kind, fmt):
    inst = convert_raw(
        make_raw().apply_hilbert() if fmt == "complex" else make_raw(), kind
    )
    inst.save(
        name := f"p_{kind[:3]}.fif",
        fmt=fmt.replace("complex", "single"),
        verbose="error",
    )
    assert run(f"apply {name} -o q.fif")[0] == 0
    error = compute_error(
        open_recording("q.fif").get_data(), inst.set_rest_reference().get_data()
    )
    assert error < 1e-12 if fmt == "double" else 1e-9 < error < 1e-6


def test_fif_turns_double_where_single_would_bend_a_code(run):
    make_raw_with_codes([2**24 + 1]).save("c_raw.fif", fmt="int")
    source = read("c_raw.fif", preload=True)
    source[:19] = np.random.default_rng(0).integers(-99, 99, (19, 400))
    source.save("d_raw.fif", fmt="int")
    assert run("apply d_raw.fif -o e_raw.fif")[0] == 0
    assert read("e_raw.fif").get_data("Status").max() == 2**24 + 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda raw: make_raw_with_codes([*range(20), 100_001]),
            "trigger codes of 'Status' change",
        ),
        (lambda raw: raw.apply_hilbert(), "complex"),
        (lambda raw: raw.apply_function(lambda x: x * np.nan, "Cz"), "'Cz' has NaN"),
        (lambda raw: raw.rename_channels({"Cz": "Cz" + 20 * "."}), "16 ASCII"),
    ],
)
def test_what_edf_cannot_hold_is_refused(run, change, message):
    change(make_raw()).save("c_raw.fif", verbose="error")
    status, _, errors = run("apply c_raw.fif -o new/deep --format edf")
    assert status == 1
    assert message in errors[-1]
    assert not Path("new").exists()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_text("no header"), "cannot read"),
        (lambda path: os.truncate(path.with_suffix(".eeg"), 84 * 100), "too short"),
        (
            lambda path: path.write_bytes(
                path.read_bytes().replace(b"Cz,REST,1,", b"Cz,REST,1.0001,")
            ),
            "EEG of 'Cz'",
        ),
    ],
)
def test_a_damaged_output_is_detected_and_removed(run, monkeypatch, damage, message):
    form = FORMATS["brainvision"]
    faulty = replace(
        form, write=lambda output, path: (form.write(output, path), damage(path))
    )
    monkeypatch.setitem(FORMATS, "brainvision", faulty)
    status, _, errors = run("apply a_raw.fif -o b.vhdr")
    assert (status, os.listdir()) == (1, ["a_raw.fif"])
    assert message in errors[-1]


def test_what_edf_loses_is_warned_of(run):
    raw = read("a_raw.fif").set_meas_date(1e8)
    raw.info["device_info"] = {"type": "HydroCel GSN 256"}
    raw.set_annotations(mne.Annotations([1], [0], ["two\nlines"])).save("b_raw.fif")
    status, _, (warning,) = run("apply b_raw.fif -o b.edf --bads C3")
    assert status == 0
    for loss in ("reworded", "bad channels 'C3'", "date", "positions", "first sample"):
        assert loss in warning


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_text_beyond_latin_1_is_kept_or_named(run, suffix):
    make_raw().set_annotations(mne.Annotations(1, 0, "BAD/脳波")).export("c.edf")
    _, _, errors = run(f"apply c.edf -o d_raw.{suffix}")
    kept = read(f"d_raw.{suffix}").annotations.description[0] == "BAD/脳波"
    assert kept or (suffix == "fif" and "reworded" in errors[0])


def test_evoked_responses_share_their_weights(run):
    evokeds = [convert_raw(make_raw(seed=seed), "evoked") for seed in (0, 1)]
    evokeds[1].data[7] *= 30
    mne.write_evokeds("e-ave.fif", evokeds)
    assert run("apply e-ave.fif -o out --prior robust")[0] == 0
    reference = mne_rest.make_rest_reference(evokeds, prior="robust")
    for old, new in zip(evokeds, mne.read_evokeds("out/e_rest-ave.fif"), strict=True):
        assert compute_error(new.data, reference.apply(old).data) < 1e-5
    assert "2 evoked responses" in run("report e-ave.fif -o e.html")[2][0]


def test_dropped_ica_is_warned_of(run):
    path = get_shared_path("recordings/eeglab_data_epochs_ica.set")
    assert any("Its ICA" in line for line in run(f"apply {path} -o b.set")[2])
    assert not any("Its ICA" in line for line in run("apply b.set -o c.set")[2])


def test_reader_is_chosen_from_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(mne.io, "read_raw_ant", lambda path: "ANT")
    (tmp_path / "ant.cnt").write_bytes(b"RIFF" + bytes(99))
    (tmp_path / "scan.cnt").write_bytes(b"Version 3.0" + bytes(99))
    assert open_recording(tmp_path / "ant.cnt") == "ANT"
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(ValueError, match="scan"),
    ):
        open_recording(tmp_path / "scan.cnt")


def test_nicolet_file_is_read(run):
    header = {
        "elec_names": f"[{','.join(TEN_TWENTY)}]",
        "start_ts": "2020-01-02 03:04:05.000",
    }
    header |= {
        "num_samples": 400,
        "sample_freq": 100,
        "conversion_factor": 1,
        "num_channels": 19,
    }
    Path("n.head").write_text("".join(f"{k}={v}\n" for k, v in header.items()))
    (1e7 * make_raw().get_data().T).astype("<i2").tofile("n.data")
    assert run("apply n.data -o n_raw.fif")[0] == 0
    expected = mne.io.read_raw_nicolet("n.data", "eeg").set_rest_reference()
    assert compute_error(read("n_raw.fif").get_data(), expected.get_data()) < 1e-6


def test_file_that_fails_late_is_named_and_the_rest_go_on(run):
    make_raw().export("t.set")
    fields = {k: v for k, v in loadmat("t.set").items() if k[0] != "_"}
    fields["data"].T.astype("<f4")[:300].tofile("t.fdt")
    savemat("t.set", fields | {"data": "t.fdt"})
    with pytest.warns(RuntimeWarning, match="t.set is skipped"):
        cohort = mne_rest.compare_cohort(
            [make_raw(), "t.set", make_raw(seed=1)], on_error="warn"
        )
    assert list(cohort.skipped) == ["t.set"]
    for line in (
        "apply t.set a_raw.fif -o out",
        "report t.set a_raw.fif -o r.html --method power",
    ):
        status, printed, errors = run(line)
        assert (status, printed.count("Wrote")) == (1, 1)
        assert any("t.set" in each for each in errors)


def test_inputs_with_one_name_get_distinct_outputs(run):
    for seed, name in enumerate(["1/eeg/a_raw.fif", "2/eeg/a_raw.fif"]):
        Path(name).parent.mkdir(parents=True)
        make_raw(seed=seed).save(name)
    convert_raw(make_raw(), "epochs").save("a-epo.fif")
    write_edf("a.edf")
    assert (
        run("apply 1/eeg/a_raw.fif 2/eeg/a_raw.fif a-epo.fif a.edf a_raw.fif -o out")[0]
        == 0
    )
    stems = ["1_eeg_a", "2_eeg_a", "a_edf", "a_raw_fif"]
    assert set(os.listdir("out")) == {
        "a_rest-epo.fif",
        *(f"{s}_rest_raw.fif" for s in stems),
    }
    expected = make_raw(seed=1).set_rest_reference().get_data()
    assert compute_error(read("out/2_eeg_a_rest_raw.fif").get_data(), expected) < 1e-6


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX modes and links")
def test_overwriting_keeps_permissions_and_spares_links(run):
    Path("private.fif").touch(0o600)
    assert run("apply a_raw.fif -o private.fif --overwrite")[0] == 0
    assert Path("private.fif").stat().st_mode & 0o777 == 0o600
    Path("link.fif").symlink_to("absent.fif")
    assert run("apply a_raw.fif -o link.fif")[0] == 1
    assert Path("link.fif").is_symlink()


def test_files_that_a_header_names_are_inputs(run):
    run("apply a_raw.fif -o data.vhdr")
    Path("data.vhdr").rename("renamed.vhdr")
    before = Path("data.eeg").read_bytes()
    status, _, errors = run("apply renamed.vhdr -o data.vhdr --overwrite --reg 1")
    assert (status, Path("data.eeg").read_bytes()) == (1, before)
    assert "is an input" in errors[-1]


def test_eeglab_positions_have_x_to_the_nose_and_y_to_the_left(run):
    run("apply a_raw.fif -o b.set")
    written = {
        c["labels"]: c for c in loadmat("b.set", simplify_cells=True)["chanlocs"]
    }
    assert written["T7"]["Y"] > 5 * abs(written["T7"]["X"])
    assert written["Fp2"]["X"] > -written["Fp2"]["Y"] > 0


@pytest.mark.parametrize(("code", "letter"), [(1, b"M"), (2, b"F"), (0, b"X")])
def test_edf_header_holds_the_patient(run, code, letter):
    raw = make_raw()
    raw.info["subject_info"] = {
        "his_id": "id 7",
        "sex": code,
        "first_name": "Zoë",
        "last_name": "Li",
        "birthday": date(1990, 3, 4),
        "hand": 2,
    }
    raw.save("p_raw.fif")
    run("apply p_raw.fif -o p.edf")
    fields = Path("p.edf").read_bytes()[8:88].split()
    assert fields == [b"id_7", letter, b"04-MAR-1990", b"Zoe_Li", b"hand=2"]
