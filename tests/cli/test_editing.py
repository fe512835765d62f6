"""A file that keeps its format changes only in its EEG, as other readers see it."""

from pathlib import Path

import edfio
import mne
import numpy as np
import pybv
import pyedflib
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

import mne_rest
from mne_rest.electrodes._labels import parse_label

from helpers import (
    EEGBCI,
    STANDARD,
    TEN_TWENTY,
    get_positions,
    get_shared_path,
    make_raw,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def split_edf(path):
    """Return the bytes of an EDF's first header, its signals' headers and samples."""
    stored = Path(path).read_bytes()
    count = int(stored[252:256])
    headers = [[] for _ in range(count)]
    at = 256
    for size in (16, 80, 8, 8, 8, 8, 8, 80, 8, 32):
        for header in headers:
            header.append(stored[at : at + size])
            at += size
    sizes = [int(header[8]) * (3 if stored[0] == 255 else 2) for header in headers]
    records = np.frombuffer(stored[at:], np.uint8).reshape(-1, sum(sizes))
    samples = np.split(records, np.cumsum(sizes)[:-1], axis=1)
    return stored[:256], headers, samples


def make_signals(raw, rate=100, unit="uV"):
    return [
        edfio.EdfSignal(1e6 * row, rate, label=name, physical_dimension=unit)
        for name, row in zip(raw.ch_names, raw.get_data(), strict=True)
    ]


@pytest.mark.parametrize(
    ("name", "n_scalp"),
    [
        (EEGBCI.rpartition("recordings/")[2], 64),
        ("rest-19ch.edf", 19),
        ("rest-30ch.edf", 30),
        ("nihon-kohden.edf", 21),
        ("biosemi-64ch.bdf", 69),
    ],
)
def test_real_edf_keeps_every_other_byte(run, name, n_scalp):
    source = get_shared_path(f"recordings/{name}")
    assert run(f"apply {source} -o out --format same")[0] == 0
    (target,) = Path("out").iterdir()
    before, after = split_edf(source), split_edf(target)
    assert after[0] == before[0]
    changed = []
    for i, (old, new) in enumerate(zip(before[1], after[1], strict=True)):
        if b"Reference: REST" in new[1]:
            changed.append(old[0].decode().strip())
            assert new[1].startswith(old[1].strip())
            assert (new[0], new[5:]) == (old[0], old[5:])
        else:
            assert new == old
            assert_array_equal(after[2][i], before[2][i])
    assert len(changed) == n_scalp
    meant = mne_rest.set_rest_reference(mne.io.read_raw(source)).get_data(changed[3])
    read = edfio.read_bdf if target.suffix == ".bdf" else edfio.read_edf
    found = read(target).get_signal(changed[3]).data
    assert_allclose(found, 1e6 * meant[0], atol=1e6 * np.ptp(meant) / 2000)


def test_eeg_keeps_its_rate_beside_a_faster_signal_and_gains_its_reference(run):
    raw = make_raw().drop_channels("Cz")
    seconds = raw.n_times // 100
    ecg = np.random.default_rng(0).normal(size=250 * seconds)
    edfio.Edf([*make_signals(raw), edfio.EdfSignal(ecg, 250, label="ECG")]).write(
        "a.edf"
    )
    assert run("apply a.edf -o b.edf --recording-ref Cz")[0] == 0
    meant = mne_rest.set_rest_reference(raw, recording_ref="Cz")
    with pyedflib.EdfReader("b.edf") as file:
        assert file.getSignalLabels() == [*raw.ch_names, "ECG", "Cz"]
        assert file.getSampleFrequencies().tolist() == [100] * 18 + [250, 100]
        for index, name in ((2, raw.ch_names[2]), (19, "Cz")):
            assert_allclose(file.readSignal(index), 1e6 * meant[name][0][0], atol=0.01)


def test_bdf_is_written_from_another_format(run):
    assert run("apply a_raw.fif -o b.bdf")[0] == 0
    meant = mne_rest.set_rest_reference(mne.io.read_raw("a_raw.fif")).get_data()
    with pyedflib.EdfReader("b.bdf") as file:
        assert_allclose(file.readSignal(4), 1e6 * meant[4], atol=2e-5)
        assert file.readAnnotations()[2].tolist() == ["blink"]


@pytest.mark.parametrize("name", ["eeglab_data.set", "eeglab_data_epochs_ica.set"])
def test_real_eeglab_file_keeps_its_fields(run, name):
    source = get_shared_path(f"recordings/{name}")
    status, _, errors = run(f"apply {source} -o b.set")
    assert status == 0
    before, after = (loadmat(path, simplify_cells=True) for path in (source, "b.set"))
    before, after = before.get("EEG", before), after.get("EEG", after)
    for field in ("event", "urevent", "epoch", "history", "times", "setname"):
        np.testing.assert_equal(after[field], before[field])
    for old, new in zip(before["chanlocs"], after["chanlocs"], strict=True):
        np.testing.assert_equal(new | {"ref": ""}, old | {"ref": ""})
    assert (after["ref"], after["icaweights"].size) == ("REST", 0)
    assert ("ICA" in " ".join(errors)) == (before["icaweights"].size > 0)
    old, new = (
        np.fromfile(path, "<f4").reshape(-1, 32)
        for path in (source.with_suffix(".fdt"), "b.fdt")
    )
    is_eog = ["EOG" in each["labels"] for each in before["chanlocs"]]
    assert_array_equal(new[:, is_eog], old[:, is_eog])
    shift = (new - old)[:, np.logical_not(is_eog)]
    assert np.ptp(shift, axis=1).max() < 1e-3 < shift.std()


def test_brainvision_keeps_its_header_markers_and_other_channels(run):
    raw = make_raw().drop_channels("Cz")
    data = np.vstack([raw.get_data(), 1e-6 * np.arange(raw.n_times)])
    pybv.write_brainvision(
        data=data,
        sfreq=100,
        ch_names=[*raw.ch_names, "ECG"],
        fname_base="a",
        folder_out=".",
        events=np.array([[30, 7], [90, 12]]),
        fmt="binary_int16",
    )
    with open("a.vhdr", "a", encoding="utf-8") as file:
        file.write("Gel: Grüße\n")
    assert run("apply a.vhdr -o b.vhdr --recording-ref Cz")[0] == 0
    old, new = (Path(f"{x}.vhdr").read_text("utf-8").splitlines() for x in "ab")
    keys = {line.partition("=")[0] for line in old if line not in new}
    files = {"DataFile", "MarkerFile", "NumberOfChannels", "BinaryFormat"}
    assert keys == files | {f"Ch{i}" for i in range(1, 19)}
    assert "Ch20=Cz,REST,1," in new
    markers = Path("a.vmrk").read_bytes().replace(b"=a.eeg", b"=b.eeg")
    assert Path("b.vmrk").read_bytes() == markers
    before = np.fromfile("a.eeg", "<i2").reshape(-1, 19)
    after = np.fromfile("b.eeg", "<f4").reshape(-1, 20)
    assert_array_equal(after[:, 18], before[:, 18])
    assert_allclose(0.1 * after[:, 0] - after[:, 19], 0.1 * before[:, 0], atol=1e-4)


def write_discontinuous_edf(raw):
    """Write a.edf with 4 s missing after 3 s, and a flash on the sample at 5.5 s."""
    flash = [edfio.EdfAnnotation(5.5, None, "flash")]
    edfio.Edf(make_signals(raw), annotations=flash).write("a.edf")
    stored = Path("a.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    stored = stored.replace(b"+5.5\x14", b"+9.5\x14")
    for second in range(5, 2, -1):
        stored = stored.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 4))
    Path("a.edf").write_bytes(stored)


def test_gaps_of_an_edf_are_kept_or_closed_with_each_formats_mark(run):
    write_discontinuous_edf(make_raw(n_times=600))
    for name in ("b.edf", "b_raw.fif", "b.vhdr", "b.set"):
        status, _, errors = run(f"apply a.edf -o {name}")
        assert (status, "has 1 gap" in errors[0]) == (0, True)
    assert_array_equal(split_edf("b.edf")[2][-1], split_edf("a.edf")[2][-1])
    notes = mne.read_annotations("b_raw.fif")
    assert dict(zip(notes.description, notes.onset, strict=True)) == pytest.approx(
        {"BAD boundary": 3, "EDGE boundary": 3, "flash": 5.5}
    )
    assert "=New Segment,,301," in Path("b.vmrk").read_text("utf-8")
    events = loadmat("b.set", simplify_cells=True)["event"]
    assert [e["latency"] for e in events if e["type"] == "boundary"] == [301]
    with pytest.warns(RuntimeWarning, match="has gaps"):
        con = mne_rest.spectral_connectivity(mne.io.read_raw("a.edf"), bands="alpha")
    assert con.n_epochs_used == 2


@pytest.mark.parametrize("mark", ["boundary", "New Segment/", "EDGE boundary"])
def test_no_segment_spans_a_gap(mark):
    raw = make_raw(n_times=1000)
    raw.annotations.append(raw.first_time + np.array([2.0, 6.5]), 0, mark)
    con = mne_rest.spectral_connectivity(raw, bands="alpha")
    assert (con.events[:, 0] - raw.first_samp).tolist() == [0, 200, 400, 650]


def test_filter_does_not_cross_a_gap(run, no_page):
    raw = make_raw(n_times=2000)
    raw.annotations.append(raw.first_time + 10, 0, "boundary")
    raw.save("even_raw.fif", fmt="double")

    raw[:, 1000:] = raw.get_data()[:, 1000:] + 1e-3 * np.arange(19)[:, None]
    raw.save("step_raw.fif", fmt="double")
    options = "--filter 1 40 --method power --bands delta -o r.html --overwrite"
    even, step = (run(f"report {x}_raw.fif {options}")[1] for x in ("even", "step"))
    assert step.splitlines()[1:5] == even.splitlines()[1:5]


@pytest.mark.parametrize(("unit", "name"), [("uv", "a.edf"), ("microV", "a.rec")])
def test_other_spellings_of_microvolts_and_of_edf_are_read(run, unit, name):
    raw = make_raw()
    edfio.Edf(make_signals(raw, unit=unit)).write(name)
    meant = mne_rest.set_rest_reference(raw).get_data()
    for output in ("b_raw.fif", "b.edf"):
        assert run(f"apply {name} -o {output}")[::2] == (0, [])
        assert_allclose(mne.io.read_raw(output).get_data(), meant, atol=1e-8)


def test_eeg_without_a_unit_is_named(run):
    edfio.Edf(make_signals(make_raw(), unit="")).write("a.edf")
    with pytest.warns(RuntimeWarning, match="unit in a.edf is missing or wrong"):
        mne_rest.set_rest_reference(mne.io.read_raw("a.edf"))


def test_references_in_the_header_make_pairs(run):
    names = [name for name in TEN_TWENTY if not name.endswith("z")]
    against = ["M2" if int(name[-1]) % 2 else "M1" for name in names]
    raw = make_raw(names)
    pybv.write_brainvision(
        data=raw.get_data(),
        sfreq=100,
        ch_names=names,
        ref_ch_names=against,
        fname_base="a",
        folder_out=".",
    )
    with pytest.warns(RuntimeWarning, match="different references"):
        mne_rest.set_rest_reference(mne.io.read_raw("a.vhdr"))
    assert run("apply a.vhdr -o b_raw.fif")[0] == 0
    pairs = {name: (name, other) for name, other in zip(names, against, strict=True)}
    found = mne.io.read_raw("b_raw.fif")
    labelled = raw.rename_channels({k: "-".join(v) for k, v in pairs.items()})
    meant = mne_rest.rest_from_derivations(labelled)
    assert_allclose(found.get_data(meant.ch_names), meant.get_data(), atol=1e-10)


def test_sensors_of_sleep_and_eye_tracking_are_not_eeg():
    labels = "R_GAZE_Y L-AREA Pupil nas_pres CPAP pap_vol Leak DHR PTT gravx VPVA Erbs"
    assert not any(parse_label(label).is_eeg for label in labels.split())
    sites = mne.channels.make_standard_montage("biosemi64").ch_names
    assert all(parse_label(f"EEG {site}-Ref").is_eeg for site in sites)


def test_restored_reference_joins_brainvisions_coordinates(run):
    whole = make_raw(TEN_TWENTY, STANDARD)
    raw = whole.copy().drop_channels("Fz")
    options = {"sfreq": 100, "fname_base": "a", "folder_out": "."}
    pybv.write_brainvision(data=raw.get_data(), ch_names=raw.ch_names, **options)
    lines = ["[Coordinates]"]
    for number, channel in enumerate(raw.info["chs"], 1):
        x, y, z = channel["loc"][:3]
        theta, phi = np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])
        lines.append(f"Ch{number}={1000 * np.linalg.norm([x, y, z])},{theta},{phi}")
    header = Path("a.vhdr").read_text("utf-8")
    section = "\n".join([*lines, "[Comment]"])
    Path("a.vhdr").write_text(header.replace("[Comment]", section), "utf-8")
    assert run("apply a.vhdr -o b.vhdr --recording-ref Fz")[0] == 0
    written = mne.io.read_raw("b.vhdr")
    assert written.get_channel_types("Fz") == ["eeg"]
    meant = whole.get_montage().get_positions()["ch_pos"]["Fz"]
    assert_allclose(written.info["chs"][-1]["loc"][:3], meant, atol=0.01)


def write_set(raw, comment):
    """Write a .set with positions in mm, and its comment in 16 bits as MATLAB's -v6."""
    chanlocs = np.empty(
        (1, len(raw.ch_names)), [(k, "O") for k in ("labels", *"XYZ", "theta")]
    )
    for i, (x, y, z) in enumerate(1000 * get_positions(raw)):
        chanlocs[0, i] = (raw.ch_names[i], y, -x, z, np.degrees(np.arctan2(x, y)))
    fields = {
        "nbchan": len(raw.ch_names),
        "trials": 1,
        "pnts": raw.n_times,
        "srate": 100.0,
    }
    fields |= {
        "xmin": 0.0,
        "data": 1e6 * raw.get_data(),
        "chanlocs": chanlocs,
        "event": [],
    }
    savemat(
        "a.set",
        fields | {"comments": np.frombuffer(comment.encode("utf-16-le"), "<u2")},
    )
    flags = bytes([6, 0, 0, 0, 8, 0, 0, 0])  # The class follows: 11 is uint16, 4 char.
    stored = Path("a.set").read_bytes().replace(flags + b"\x0b", flags + b"\x04")
    Path("a.set").write_bytes(stored)


def test_eeglab_file_keeps_its_text_and_places_a_restored_electrode(run):
    raw = make_raw(montage=STANDARD)
    x, y, z = 1000 * get_positions(raw)[raw.ch_names.index("C4")]
    write_set(raw.drop_channels("C4"), "Müde, 5 µV, 脑电")
    assert run("apply a.set -o b.set --recording-ref C4")[0] == 0
    written = loadmat("b.set", simplify_cells=True)
    assert written["comments"] == "Müde, 5 µV, 脑电"
    restored = [written["chanlocs"][-1][key] for key in (*"XYZ", "theta")]
    assert_allclose(restored, [y, -x, z, np.degrees(np.arctan2(x, y))], atol=1)


def test_restored_channel_gets_a_row_in_both_tables_of_filters(run):
    names = TEN_TWENTY
    pybv.write_brainvision(
        data=make_raw().get_data(),
        sfreq=100,
        ch_names=names,
        fname_base="a",
        folder_out=".",
    )
    filters = "Low Cutoff [s]   High Cutoff [Hz]   Notch [Hz]"
    lines = [
        "",
        "Channels",
        "-" * 8,
        f"#     Name      Phys. Chn.    Resolution / Unit   {filters}",
    ]
    lines += [
        f"{i:<6}{n:<12}{i:<17}0.1 µV     10     45     Off"
        for i, n in enumerate(names, 1)
    ]
    lines += ["", "S o f t w a r e  F i l t e r s", "=" * 30, f"#     {filters}"]
    lines += [f"{i:<10}0.3      30      Off" for i in range(1, 20)]
    with open("a.vhdr", "a", encoding="utf-8") as header:
        header.write("\n".join(lines) + "\n")
    assert run("apply a.vhdr -o b.vhdr --recording-ref FCz")[0] == 0
    written = mne.io.read_raw("b.vhdr")
    assert (written.ch_names[-1], written.info["lowpass"]) == ("FCz", 30)


@pytest.mark.parametrize("limit", [b"32768", b"32767.0", b"65535"])
def test_edf_with_a_loose_digital_maximum_is_edited(run, limit):
    edfio.Edf(make_signals(make_raw([*TEN_TWENTY, "ECG"]))).write("a.edf")
    stored = bytearray(Path("a.edf").read_bytes())
    stored[256 + 20 * 128 : 256 + 20 * 136] = limit.ljust(8) * 20
    Path("a.edf").write_bytes(stored)
    status, _, errors = run("apply a.edf -o b.edf")
    assert (status, "anew" in str(errors)) == (0, False)
    meant = mne_rest.set_rest_reference(mne.io.read_raw("a.edf")).get_data()
    written = [signal.data for signal in edfio.read_edf("b.edf").signals]
    assert_allclose(written, 1e6 * meant, atol=0.002)


@pytest.mark.parametrize(
    ("name", "contents", "cause"),
    [
        ("list.txt", b"a_raw.fif\n", "text file"),
        ("notes.edf", b"Subject 1\nslept badly\n", "text file"),
        ("zeros.txt", bytes(50), "not as its format requires"),
        ("a.bdf", b"/annex/objects/MD5E-s9--0a.bdf\n", "content is absent"),
    ],
)
def test_a_file_that_is_no_recording_is_refused_with_the_cause(
    run, name, contents, cause
):
    Path(name).write_bytes(contents)
    status, _, errors = run(f"apply {name} -o b_raw.fif")
    assert (status, cause in errors[0]) == (1, True), errors
