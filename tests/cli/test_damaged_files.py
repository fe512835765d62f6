"""Files that MNE would misread, and the limits that the formats set."""

import re
from pathlib import Path

import edfio
import mne
import numpy as np
import pybv
import pyedflib
import pytest
from numpy.testing import assert_allclose

from mne_rest import set_rest_reference

from helpers import TEN_TWENTY, compute_error, get_cap_names, make_raw

RAW = make_raw(n_times=6000)
MEANT = set_rest_reference(RAW).get_data()
DAMAGES = {
    "line ends": lambda x: x.replace(b"\n", b"\r\n"),
    "line ends were": lambda x: x.replace(b"\r\n", b"\n"),
    "UTF-8": lambda x: x.decode("latin-1").encode(),
    "as UTF-8": lambda x: x.decode("utf-8", "replace").encode(),
}


def write_edf(is_plus=False, gain=1e6, unit="uV", filters=""):
    signals = [
        edfio.EdfSignal(
            x, 100, label=name, physical_dimension=unit, prefiltering=filters
        )
        for name, x in zip(RAW.ch_names, gain * RAW.get_data(), strict=True)
    ]
    notes = [edfio.EdfAnnotation(5, None, "tone")] if is_plus else None
    edfio.Edf(signals, annotations=notes).write(path := Path("x.edf"))
    return path


def write_brainvision(fmt="binary_int16", gain=1, **options):
    pybv.write_brainvision(
        data=gain * RAW.get_data(),
        sfreq=100,
        ch_names=RAW.ch_names,
        fname_base="x",
        folder_out=".",
        fmt=fmt,
        **{"resolution": 0.01} | options,
    )
    return Path("x.vhdr")


def add_setting(header, line):
    text = header.read_text("utf-8").replace(
        "[Binary Infos]", f"[Binary Infos]\n{line}"
    )
    header.write_text(text, "utf-8")


def read_error(name):
    raw = mne.io.read_raw(name, preload=True)
    return compute_error(raw.get_data(TEN_TWENTY), MEANT)


@pytest.mark.parametrize("is_plus", [False, True])
@pytest.mark.parametrize("damage", DAMAGES)
def test_an_edf_that_was_treated_as_text_is_refused(run, damage, is_plus):
    path = write_edf(is_plus)
    stored = path.read_bytes()
    path.write_bytes(DAMAGES[damage](stored[:9000] + b"\r\n" + stored[9002:]))
    status, _, (said,) = run("apply x.edf -o b_raw.fif")
    assert status == 1
    assert "x.edf is damaged" in said
    assert damage in said
    assert not Path("b_raw.fif").exists()


def test_shifted_records_are_found_and_short_or_long_files_are_read(run):
    stored = (path := write_edf(is_plus=True)).read_bytes()
    path.write_bytes(stored[:50_000] + stored[50_700:])
    assert "not where its header" in run("apply x.edf -o b_raw.fif")[2][0]
    for sound in (stored[:-5000], stored + b"vendor's note\n"):
        path.write_bytes(sound)
        assert run("apply x.edf -o b_raw.fif --overwrite")[0] == 0
        data = mne.io.read_raw("b_raw.fif").get_data(stop=5000)
        assert compute_error(data, MEANT[:, :5000]) < 1e-3


def test_damage_is_warned_of_where_mne_has_read_the_file(run):
    path = write_edf()
    path.write_bytes(DAMAGES["line ends"](path.read_bytes()))
    raw = mne.io.read_raw(path, preload=True, verbose="error")
    with pytest.warns(RuntimeWarning, match="x.edf is damaged"):
        raw.set_rest_reference()


@pytest.mark.parametrize("target", ["b_raw.fif", "b.vhdr"])
def test_big_endian_integers_are_read(run, target):
    add_setting(write_brainvision(), "UseBigEndianOrder=YES")
    np.fromfile("x.eeg", "<i2").astype(">i2").tofile("x.eeg")
    assert run(f"apply x.vhdr -o {target}")[::2] == (0, [])
    assert read_error(target) < 2e-3
    assert b"UseBigEndianOrder=YES" not in Path(target).read_bytes()
    with pytest.warns(RuntimeWarning, match="is big-endian"):
        mne.io.read_raw("x.vhdr", preload=True).set_rest_reference()


def test_big_endian_floats_and_offsets_are_refused(run):
    add_setting(header := write_brainvision("binary_float32"), "UseBigEndianOrder=YES")
    assert run("apply x.vhdr -o b_raw.fif")[0] == 0
    np.fromfile("x.eeg", "<f4").astype(">f4").tofile("x.eeg")
    assert "floats are big-endian" in run("apply x.vhdr -o c_raw.fif")[2][-1]
    add_setting(header, "DataOffset=10")
    assert "DataOffset is not 0" in run("apply x.vhdr -o c_raw.fif")[2][-1]


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("HP:3Hz LP:1 kHz", (3, 50)),
        ("HP:100mHz LP:0,04kHz", (0.1, 40)),
        ("HP:0.3s LP:35Hz", (1 / (0.6 * np.pi), 35)),
        ("HP:DC LP:30Hz", (0, 30)),
    ],
)
def test_filters_keep_their_units(run, text, limits):
    write_edf(filters=text)
    assert run("apply x.edf -o b_raw.fif")[::2] == (0, [])
    info = mne.io.read_info("b_raw.fif")
    assert_allclose((info["highpass"], info["lowpass"]), limits, rtol=1e-6)


@pytest.mark.parametrize(("suffix", "sfreq"), [("edf", 500), ("bdf", 2048)])
def test_records_keep_within_the_specified_size(run, suffix, sfreq):
    names = get_cap_names("biosemi64")
    data = make_raw(names, n_times=3 * sfreq).get_data()
    raw = mne.io.RawArray(data, mne.create_info(names, sfreq, "eeg"))
    onsets = np.linspace(0, 0.9, 300)
    raw.set_annotations(mne.Annotations(onsets, 0, "a long description " * 2 + "end"))
    raw.save("x_raw.fif")
    assert run(f"apply x_raw.fif -o b.{suffix}")[0] == 0
    with pyedflib.EdfReader(f"b.{suffix}") as file:
        size = Path(f"b.{suffix}").stat().st_size - 256 * (2 + len(names))
        assert 30_000 / 4 < size / file.datarecords_in_file <= 61_440
        assert file.getSampleFrequency(0) == sfreq
        assert len(file.readAnnotations()[0]) == 300


def test_a_last_marker_lies_within_the_data(run):
    notes = mne.Annotations([59.5, 59.996], [0.5, 0], ["BAD end", "Stimulus/S  1"])
    RAW.copy().set_annotations(notes).save("x_raw.fif")
    assert run("apply x_raw.fif -o b.vhdr")[0] == 0
    lines = Path("b.vmrk").read_text().splitlines()[-2:]
    assert [line.split(",")[2:4] for line in lines] == [["5951", "50"], ["6000", "0"]]


def write_in_wrong_unit(kind, unit):
    loud = RAW.copy().apply_function(lambda x: 1e6 * x)
    if kind == "edf":
        return write_edf(unit=unit)
    if kind == "vhdr":
        return write_brainvision("binary_float32", gain=1e6)
    if kind == "set":
        RAW.copy().apply_function(lambda x: 1e-6 * x).export("x.set")
        return Path("x.set")
    loud.save("x_raw.fif")
    return Path("x_raw.fif")


@pytest.mark.parametrize(
    ("kind", "unit"),
    [("fif", ""), ("edf", ""), ("edf", "V"), ("vhdr", ""), ("set", "")],
)
def test_the_advice_on_a_wrong_unit_works_in_every_format(run, kind, unit):
    path = write_in_wrong_unit(kind, unit)
    (said,) = (x for x in run(f"apply {path} -o first_raw.fif")[2] if "volts" in x)
    advice = re.search(r"--read-option \S+\d", said)[0]
    for target in ("b_raw.fif", f"c_raw.{kind}"):
        status, _, warnings = run(f"apply {path} -o {target} {advice}")
        assert status == 0
        assert "volts" not in str(warnings)
        assert read_error(target) < 1e-3
    if kind == "edf":
        with pyedflib.EdfReader(target) as file:
            assert file.getPhysicalDimension(3) == "uV"
            assert_allclose(file.readSignal(3), 1e6 * MEANT[3], atol=0.01)

    raw = mne.io.read_raw(path, preload=True)
    with pytest.warns(RuntimeWarning, match="volts") as caught:
        set_rest_reference(raw)
    call = re.search(r"apply_function\(.*\)", str(caught[0].message))[0]
    mended = eval(f"raw.{call}", {"raw": raw}).set_rest_reference()
    assert compute_error(mended.get_data(), MEANT) < 1e-3
