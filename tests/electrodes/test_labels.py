import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_rest.electrodes._labels import map_labels_to_sites, parse_label

from helpers import STANDARD, TEN_TWENTY, get_cap_names

SITES = sorted(set(get_cap_names(STANDARD)) - {"T3", "T4", "T5", "T6"})
SUFFIXES = {
    **dict.fromkeys(["", "..", " ", "_", "\0", "-0", " (uV)", " EEG"]),
    **dict.fromkeys(["-Ref", "-REF", "_ref", ":G2", " - Ref", "–Ref"], "REF"),
    **dict.fromkeys(["-LE", "-A1A2", "-(A1+A2)/2", "-M1M2", "-A12"], "LINKED"),
    **dict.fromkeys(["-AVG", "-Av", "/CAR"], "AVERAGE"),
    **dict.fromkeys(["-A1", ":A1", "(A1)", "-EEG A1", "-A1-1"], "A1"),
}


@settings(max_examples=500)
@given(
    st.sampled_from(SITES),
    st.sampled_from([str, str.upper, str.lower, str.capitalize]),
    st.sampled_from(["", " ", "EEG ", "eeg_", "EEG-", "EEG.", "EEG:", "EEG"]),
    st.sampled_from(sorted(SUFFIXES)),
)
def test_any_style_gives_the_site_and_reference(site, case, prefix, suffix):
    label = prefix + case(site) + suffix
    assert map_labels_to_sites([label]) == {label: site}
    assert parse_label(label).reference == SUFFIXES[suffix]


@settings(max_examples=300)
@given(st.text())
def test_any_text_parses_whatever_its_padding(text):
    assert parse_label(f" {text}..") == parse_label(text)


@given(st.integers(3, 12), st.integers(4, 32), st.sampled_from(["", "EEG "]))
def test_banks_are_never_sites(n_banks, size, prefix):
    letters = "ABCDEFGHIJKL"[:n_banks]
    labels = [f"{prefix}{bank}{i + 1}" for bank in letters for i in range(size)]
    assert map_labels_to_sites(labels) == {}
    assert map_labels_to_sites([*labels, "EXG1"]) == {}


def test_a_bank_does_not_hide_real_sites():
    labels = [*TEN_TWENTY, *(f"A{i}" for i in range(1, 9))]
    assert list(map_labels_to_sites(labels)) == TEN_TWENTY


def test_sleep_montage_is_not_a_bank():
    sites = ["F3", "F4", "C3", "C4", "O1", "O2", "M1", "M2"]
    assert list(map_labels_to_sites([*sites, "E1", "E2"])) == sites


@pytest.mark.parametrize(
    ("label", "site"),
    [
        *zip(["T3", "t4", "EEG T5", "T6-LE"], ["T7", "T8", "P7", "P8"], strict=True),
        ("T1", "FT9"),
        ("LEFT_EAR", "A1"),
        ("Right mastoid", "M2"),
        ("C3A2", "C3"),
        ("Fp1Ref", "Fp1"),
    ],
)
def test_aliases_map_to_their_sites(label, site):
    assert map_labels_to_sites([label]) == {label: site}


@pytest.mark.parametrize(
    "label",
    [
        *("ECG ECG", "EKG1", "EEG EKG1-REF", "vEOG", "HEO", "EOG Fp1", "EMG Chin"),
        *("DC03", "POL X1", "POL $A1", "SpO2", "LOC-A2", "Resp oro-nasal", "GSR1"),
        *("x_dir", "Gyroscope X", "PR", "PTAF", "IO", "POW.AF3.Theta"),
        *("Erg1", "Plet", "Temp", "x_acc", "PHOTIC-REF", "AUX 2", "SEEG F3"),
    ],
)
def test_sensor_labels_are_not_eeg(label):
    assert not parse_label(label).is_eeg
    assert map_labels_to_sites([label]) == {}
