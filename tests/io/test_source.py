"""Check that data in memory do not suffer from the file that they came from."""

import builtins
import io
from collections import Counter

import h5py
import mne
import numpy as np
import pybv
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

from mne_rest import compare_references, set_rest_reference
from mne_rest.io import _source
from mne_rest.io._read import has_ica, open_recording, read_eeglab_field

from helpers import TEN_TWENTY, make_raw


def write_set(path, **fields):
    """Write an EEGLAB file as older versions do, with all fields in one structure."""
    make_raw().export(path)
    stored = {k: v for k, v in loadmat(path).items() if k[0] != "_"}
    savemat(path, {"EEG": stored | fields})
    return path


def write_brainvision(folder, stem="a"):
    pybv.write_brainvision(
        data=make_raw().get_data(),
        sfreq=100,
        ch_names=TEN_TWENTY,
        ref_ch_names="M1M2",
        fname_base=stem,
        folder_out=folder,
    )
    return folder / f"{stem}.vhdr"


@pytest.mark.filterwarnings("ignore:Encountered data in")  # MNE's export
@pytest.mark.parametrize("suffix", [".set", ".vhdr", ".edf"])
def test_a_spoilt_file_changes_nothing(suffix, tmp_path):
    make_raw().export(path := tmp_path / f"a{suffix}")
    raw = mne.io.read_raw(path, preload=True)
    expected = set_rest_reference(raw).get_data()
    whole = path.read_bytes()
    for contents in (b"", whole[:100], whole[:300], b"?" * 999):
        path.write_bytes(contents)
        assert_array_equal(set_rest_reference(raw).get_data(), expected)
    path.unlink()
    assert compare_references(raw, method="power").ch_names == TEN_TWENTY


def test_set_with_text_in_16_bits_is_read(tmp_path):
    text = np.frombuffer("qualité".encode("utf-16-le"), "<u2")[None]
    path = write_set(tmp_path / "a.set", comments=text, ref="FCz")
    flags = bytes([6, 0, 0, 0, 8, 0, 0, 0])  # The class follows: uint16 becomes char.
    path.write_bytes(path.read_bytes().replace(flags + b"\x0b\0", flags + b"\x04\0"))
    raw = mne.io.read_raw_eeglab(path, preload=True, uint16_codec="latin1")
    assert raw.set_rest_reference(recording_ref="auto").ch_names[-1] == "FCz"


@pytest.mark.parametrize("group", ["", "EEG/"])
def test_one_field_is_read_from_matlab_73(group, tmp_path):
    with h5py.File(path := tmp_path / "a.set", "w", userblock_size=512) as file:
        for name, value, kind in [
            ("ref", np.array([[*b"FCz"]], "u2").T, "char"),
            ("icaweights", np.zeros(2, "u8"), "double"),
        ]:
            file[group + name] = value
            file[group + name].attrs["MATLAB_class"] = np.bytes_(kind)
        file[group + "icaweights"].attrs["MATLAB_empty"] = 1
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    assert read_eeglab_field(path, "ref", only_if_cheap=True) == "FCz"
    assert not has_ica(path)


def test_a_large_structure_is_read_only_on_request(tmp_path, monkeypatch):
    monkeypatch.setattr(_source, "_LARGE_SET", 1000)
    raw = mne.io.read_raw(write_set(tmp_path / "a.set", ref="FCz"), preload=True)
    assert _source.read_source_header(raw).references == {}
    assert raw.set_rest_reference(recording_ref="auto").ch_names[-1] == "FCz"


def test_header_and_sidecar_are_opened_once_until_they_change(tmp_path, monkeypatch):
    path = write_brainvision(tmp_path, "sub-01_task-a_eeg")
    sidecar = path.with_suffix(".json")
    sidecar.write_text('{"EEGReference": "linked mastoids"}')
    raw = mne.io.read_raw(path, preload=True)
    opened = Counter()

    def count(file, *args, **options):
        opened[str(file)] += 1
        return builtins.open(file, *args, **options)

    monkeypatch.setattr(io, "open", count)
    assert "mastoids" in compare_references(raw, recording_ref="auto").references
    assert (opened[str(path)], opened[str(sidecar)]) == (1, 1)
    sidecar.write_text('{"EEGReference": "FCz"}')
    assert raw.set_rest_reference(recording_ref="auto").ch_names[-1] == "FCz"


@pytest.mark.skipif(not hasattr(mne.io, "read_raw_bci2k"), reason="needs a newer MNE")
def test_a_dat_file_of_bci2000_is_not_taken_for_curry(tmp_path):
    header = (
        "BCI2000V= 1.1 HeaderLen= 200 SourceCh= 2 StatevectorLen= 0 DataFormat= int16\n"
        "[ Parameter Definition ]\nSource int SamplingRate= 160\n"
    )
    samples = np.arange(1, 9, dtype="<i2").reshape(4, 2)
    (tmp_path / "a.dat").write_bytes(
        header.ljust(200, "\n").encode() + samples.tobytes()
    )
    raw = open_recording(tmp_path / "a.dat")
    assert raw.info["sfreq"] == 160
    assert_allclose(raw.get_data() / raw.get_data()[0, 0], samples.T)
