"""Check the line that records a reference, and what a second REST does."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import (
    compare_references,
    make_rest_reference,
    set_reference,
    set_rest_reference,
    spectral_connectivity,
)
from mne_rest.reference._record import ReferenceDescription, read_record, write_record

from helpers import ROOT, TEN_TWENTY, compute_error, make_coupled_raw, make_raw

MASTOIDS = ["M1", "M2"]
# As releases 0.1.0, 0.2.0 and 0.3.0 wrote them.
LINES = (ROOT / "tests/data/descriptions.txt").read_text().splitlines()
MEANT = [
    {"name": "REST", "head": "sphere", "reg": "toolbox"},
    {"name": "REST", "head": "template", "reg": 13.5328, "prior": "adaptive"},
    {"name": "Hjorth", "remark": "4 neighbours"},
    {"name": "REST", "head": "template", "reg": 0.1, "prior": "robust"},
    {"name": "REST from 16 pairs", "head": "template", "reg": 0.1},
    {"name": "M1 and M2"},
    {"name": "rREST", "head": "template", "reg": "100 by GCV"},
    {"name": "REST", "head": "template", "reg": 0.1, "prior": "robust"}
    | {"n_electrodes": 20, "bads": ("T7",), "montage": "colin27_1005"},
    {"name": "REST", "head": "template", "reg": 0.1, "recording_ref": "M1+M2"}
    | {"n_electrodes": 20, "bads": ("T7",)},
]


@pytest.mark.parametrize(("line", "fields"), [*zip(LINES, MEANT, strict=True)])
def test_each_releases_line_is_read_among_other_text(line, fields):
    info = make_raw().info
    meant = ReferenceDescription(**fields)
    for text in (line, f"EEG reference: Cz (old). {line}; ICA (infomax)\nchecked"):
        info["description"] = text
        assert read_record(info) == meant
    write_record(info, meant)
    assert read_record(info) == meant
    assert info["description"].startswith("EEG reference: Cz (old). ; ICA (infomax)\n")


def test_rest_of_an_old_release_is_kept():
    raw = make_coupled_raw().set_rest_reference("sphere", reg="toolbox")
    raw.info["description"] = LINES[0]
    for inst in (raw.copy().pick(TEN_TWENTY[:9]), raw.set_eeg_reference([])):
        result = compare_references(inst, ["recorded"], method="power")
        assert_array_equal(result.get_data("rest"), result.get_data("recorded"))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"prior": "robust"},
        {"recording_ref": "FCz"},
        {"recording_ref": MASTOIDS},
        {"recording_ref": MASTOIDS, "prior": "adaptive"},
    ],
    ids=str,
)
def test_the_same_call_again_changes_nothing(options):
    raw = make_coupled_raw(TEN_TWENTY).set_rest_reference(**options)
    for again in (options, options | {"recording_ref": "auto"}):
        result = set_rest_reference(raw, **again)
        assert_allclose(result.get_data(), raw.get_data(), atol=1e-15)
        assert result.info["description"] == raw.info["description"]


@pytest.mark.parametrize(
    ("options", "n_kept", "lost"),
    [
        ({"recording_ref": MASTOIDS}, 19, r"its recording reference \(M1\+M2\)\."),
        ({"head": "sphere", "reg": 0.5}, 19, r"model \(sphere\) and its reg \(0.5\)"),
        ({"prior": "adaptive"}, 19, r"loses its prior \(adaptive\)\."),
        ({}, 17, "the 2 electrodes dropped"),
    ],
)
def test_a_second_rest_says_what_it_loses_on_every_path(options, n_kept, lost):
    raw = make_coupled_raw(TEN_TWENTY).set_rest_reference(**options)
    raw.pick(TEN_TWENTY[-n_kept:])
    expected = make_coupled_raw(TEN_TWENTY).pick(raw.ch_names).set_rest_reference()
    for call in (
        set_rest_reference,
        make_rest_reference(raw.info).apply,
        lambda inst: set_reference(inst, "rest"),
    ):
        with pytest.warns(RuntimeWarning, match=lost):
            result = call(raw)
        assert compute_error(result.get_data(), expected.get_data()) < 1e-9
    set_rest_reference(raw.set_eeg_reference())  # Nothing is left to lose.


def test_following_the_advice_after_a_first_rest_gives_no_warning():
    raw = make_coupled_raw().set_rest_reference()
    set_rest_reference(raw, prior="robust")
    raw.info["bads"] = ["M1"]
    assert read_record(raw.set_rest_reference().info).n_electrodes == 20


def test_auto_warns_on_epochs_whose_file_is_unknown():
    epochs = mne.make_fixed_length_epochs(make_raw(), 1.0)
    with pytest.warns(RuntimeWarning, match="epochs no longer know the file"):
        result = set_rest_reference(epochs, recording_ref="auto")
    assert_array_equal(result.get_data(), set_rest_reference(epochs).get_data())


@pytest.mark.parametrize(
    ("text", "contradicts"),
    [("Cz", True), ("CMS/DRL", True), ("average", True), ("near FCz", False)],
)
def test_a_sidecar_can_contradict_recording_ref(text, contradicts, tmp_path, recwarn):
    make_raw().save(path := tmp_path / "sub-01_task-a_eeg.fif")
    path.with_suffix(".json").write_text(f'{{"EEGReference": "{text}"}}')
    mne.io.read_raw(path).set_rest_reference(recording_ref="FCz")
    said = [str(each.message) for each in recwarn]
    assert [f"FCz, but the EEGReference is '{text}'" in each for each in said] == [
        True
    ] * contradicts


def test_connectivity_names_its_reference_also_when_saved(tmp_path):
    from mne_connectivity import read_connectivity

    raw = make_coupled_raw().set_rest_reference("sphere", reg=0.5)
    containers = [
        spectral_connectivity(raw, bands="alpha"),
        spectral_connectivity(raw, "average", bands="alpha", indices=([0], [3])),
        compare_references(raw).connectivity["Cz"],
        compare_references(raw, method="correlation").connectivity["mastoids"],
    ]
    meant = [
        "REST, head=sphere, reg=0.5",
        "average of 21 electrodes",
        "Cz",
        "M1 and M2",
    ]
    for i, (container, text) in enumerate(zip(containers, meant, strict=True)):
        container.save(tmp_path / f"{i}.h5")
        read = read_connectivity(tmp_path / f"{i}.h5")
        assert container.attrs["reference"] == read.attrs["reference"] == text
        assert np.array_equal(read.get_data(), container.get_data(), equal_nan=True)


def test_methods_explain_the_priors_that_any_reference_has():
    raw = make_coupled_raw()
    eyes = make_rest_reference(raw.info, prior="eyes")
    methods = compare_references(raw, {"rest": "rest", "eyes": eyes}).methods
    assert methods.count("a dipole in each eye") == 1
    assert "robust prior" not in methods
