"""Every shared recording, exactly as MNE's reader returns it."""

from contextlib import nullcontext

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_rest import make_rest_reference, set_rest_reference

from helpers import EEGBCI, get_positions, read_shared

READERS = {
    "eeglab_data_epochs_ica.set": mne.read_epochs_eeglab,
    "sample-ave.fif.gz": lambda path: mne.read_evokeds(path, 0),
    "egi-257ch.raw": mne.io.read_raw_egi,
    "scan41_short.cnt": lambda path: mne.io.read_raw_cnt(path, data_format="int16"),
}


@pytest.mark.parametrize(
    ("name", "n_electrodes", "untouched"),
    [
        (EEGBCI, 64, []),
        *((EEGBCI.replace("S001", f"S00{i}")[:-5] + "1.edf", 64, []) for i in "1234"),
        ("rest-19ch.edf", 19, ["EEG A2-A1", "ECG ECG"]),
        ("rest-30ch.edf", 30, []),
        ("nihon-kohden.edf", 21, ["POL E", "POL X1", "POL $A2", "POL $A1"]),
        ("eeglab_data.set", 30, ["EOG1", "EOG2"]),
        ("eeglab_data_epochs_ica.set", 30, []),
        ("biosemi-64ch.bdf", 66, ["REOG", "LEOG", "IEOG"]),
        ("captrak_raw.fif", 64, ["ECG", "HEOG", "VEOG"]),
        ("sample_raw.fif", 60, []),
        ("sample-ave.fif.gz", 60, []),
        ("egi-257ch.raw", 257, []),
    ],
)
def test_only_scalp_channels_of_real_files_are_shifted(name, n_electrodes, untouched):
    inst = read_shared(name, READERS.get(name, mne.io.read_raw))
    faulty = any(each in name for each in ("S003", "S004", "egi", "nihon", "biosemi"))
    said = "own noise|bridged|slow drift|Left untouched" if faulty else "Left untouched"
    warns = pytest.warns(RuntimeWarning, match=said)
    with warns if untouched or faulty else nullcontext():
        result = set_rest_reference(inst)
    assert len(make_rest_reference(inst.info, verbose="error").ch_names) == n_electrodes
    assert result.ch_names == inst.ch_names
    assert_array_equal(get_positions(result), get_positions(inst))

    shift = np.moveaxis(result.get_data() - inst.get_data(), -2, 0)
    is_scalp = np.array(inst.get_channel_types()) == "eeg"
    is_scalp &= ~np.isin(inst.ch_names, untouched)
    assert not shift[~is_scalp].any()
    assert np.ptp(shift[is_scalp], axis=0).max() < 1e-9 * np.abs(shift).max()
    meg = [proj for proj in inst.info["projs"] if "EEG" not in proj["desc"]]
    assert result.info["projs"] == meg


@pytest.mark.parametrize(
    ("name", "message"),
    [("banks-136ch.edf", "montage="), ("scan41_short.cnt", "electrode positions")],
)
def test_real_files_without_positions_are_refused(name, message):
    raw = read_shared(name, READERS.get(name, mne.io.read_raw))
    with pytest.raises(ValueError, match=message):
        raw.set_rest_reference()
    assert not raw.preload
