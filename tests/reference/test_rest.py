import inspect
import json
import subprocess
import sys
import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import (
    LeadField,
    make_rest_reference,
    read_rest_reference,
    set_rest_reference,
)

from helpers import (
    IDENTITY,
    STANDARD,
    TEN_TWENTY,
    compute_error,
    convert_raw,
    get_positions,
    make_raw,
    make_sphere_forward,
)


@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
def test_function_copies_and_method_does_not(kind):
    inst = convert_raw(make_raw(), kind)
    before = inst.get_data().copy()
    result = set_rest_reference(inst)
    assert_array_equal(inst.get_data(), before)
    expected = make_rest_reference(inst.info).matrix @ before
    assert_allclose(result.get_data(), expected, atol=1e-18)
    assert inst.set_rest_reference() is inst
    assert_array_equal(inst.get_data(), result.get_data())
    assert inst.info["custom_ref_applied"]


def test_labels_stand_in_for_positions():
    raw = make_raw([name.capitalize().ljust(4, ".") for name in TEN_TWENTY])
    names = list(raw.ch_names)
    expected = make_raw(TEN_TWENTY, STANDARD).set_rest_reference().get_data()
    assert_allclose(raw.set_rest_reference().get_data(), expected, atol=1e-15)
    assert raw.ch_names == names
    assert np.isnan(get_positions(raw)).all()


def test_data_are_not_copied():
    peaks, sizes = [], []
    for n_times in (10_000, 60_000):
        raw = make_raw("biosemi128", n_times=n_times).set_rest_reference()
        tracemalloc.start()
        raw.set_rest_reference()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        sizes.append(raw.get_data().nbytes)
    assert np.diff(peaks) < 0.05 * np.diff(sizes)
    assert peaks[1] < 0.5 * sizes[1]  # The check for faults holds a bounded sample.


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"head": "colin"}, ValueError, "head must be"),
        ({"head": np.ones((19, 5))}, TypeError, "head must be"),
        ({"trans": IDENTITY}, ValueError, "only apply to your own"),
        ({"reg": "toolbox"}, ValueError, "head='sphere'"),
        ({"montage": "nope"}, ValueError, "Unknown montage"),
        ({"copy": True}, TypeError, "in place"),
        *(({"reg": r}, ValueError, "reg is") for r in (-1, np.nan, np.inf, "1", True)),
    ],
)
def test_bad_arguments_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        make_raw().set_rest_reference(**options)


def test_wrong_containers_are_refused():
    with pytest.raises(TypeError, match="one by one"):
        set_rest_reference([make_raw()])
    with pytest.raises(TypeError, match=r"raw\.info"):
        make_rest_reference(TEN_TWENTY)


@pytest.mark.parametrize("options", [{}, {"head": "sphere", "reg": "toolbox"}])
def test_saved_reference_is_the_same(tmp_path, options):
    raw = make_raw()
    reference = make_rest_reference(raw.info, **options)
    reference.save(tmp_path / "cap.json")
    loaded = read_rest_reference(tmp_path / "cap.json")
    assert repr(loaded) == repr(reference)
    assert "19 electrodes" in repr(loaded)
    raw.reorder_channels(TEN_TWENTY[::-1])
    assert_array_equal(loaded.apply(raw).get_data(), reference.apply(raw).get_data())
    with pytest.raises(FileExistsError, match="overwrite=True"):
        reference.save(tmp_path / "cap.json")
    assert [path.name for path in tmp_path.iterdir()] == ["cap.json"]


VERSION_1 = {
    "format": "mne_rest.RestReference",
    "format_version": 1,
    "mne_rest_version": "0.1.0",
    "head": "template",
    "reg": 0.1,
    "ch_names": ["Fz", "C3", "C4", "Pz"],
    "weights": [0.1, 0.2, 0.3, 0.4],
    "kernel": np.eye(4).tolist(),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_format_version_1_opens(tmp_path, encoding):
    (tmp_path / "old.json").write_text(json.dumps(VERSION_1), encoding=encoding)
    loaded = read_rest_reference(tmp_path / "old.json")
    assert loaded.ch_names == VERSION_1["ch_names"]
    assert loaded.weights.tolist() == VERSION_1["weights"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(VERSION_1)[:-20], "not a whole"),
        ("[]", "not a whole"),
        ("{}", "lacks 'format'"),
        (json.dumps(VERSION_1 | {"format_version": 99}), "Upgrade"),
        (json.dumps(VERSION_1 | {"weights": [1.0]}), "do not match"),
        (json.dumps(VERSION_1 | {"weights": [1.0] * 4}), "sum to one"),
    ],
)
def test_damaged_json_is_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_rest_reference(tmp_path / "bad.json")


def test_import_is_light_and_respects_a_method_of_mne():
    code = """
import sys, mne
mne.Evoked.set_rest_reference = "theirs"
mne.BaseEpochs, mne.io.BaseRaw  # In older releases these load Matplotlib themselves.
before = set(sys.modules)
import mne_rest
assert mne.Evoked.set_rest_reference == "theirs"
print({"matplotlib", "pandas", "mne_connectivity"} & (set(sys.modules) - before))
"""
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"set()"
    assert callable(mne.Evoked.set_rest_reference)


def test_method_shows_its_signature():
    method = make_raw().set_rest_reference
    names = list(inspect.signature(set_rest_reference).parameters)
    assert list(inspect.signature(method).parameters) == [
        n for n in names[1:] if n != "copy"
    ]
    assert "recording_ref : " in method.__doc__
    assert "copy : " not in method.__doc__


@pytest.mark.parametrize("prior", ["adaptive", "robust"])
def test_bad_spans_are_not_learnt_from(prior):
    raw = make_raw(n_times=2000).set_annotations(mne.Annotations(5, 3, "BAD"))
    expected = make_rest_reference(raw, "sphere", prior=prior).weights
    raw["T7", 500:800] = 100 * raw.get_data("T7")[:, 500:800]
    assert_allclose(make_rest_reference(raw, "sphere", prior=prior).weights, expected)


def test_applied_projector_enters_the_kernel():
    """With the true lead field and no noise, REST of projected data is exact."""
    raw = make_raw(montage=STANDARD)
    gain = make_sphere_forward(raw.info)["sol"]["data"][:, :400:40].astype(float)
    pattern = np.arange(19.0) - 9
    pattern /= np.linalg.norm(pattern)
    data = {
        "col_names": raw.ch_names,
        "row_names": None,
        "data": pattern[None],
        "nrow": 1,
        "ncol": 19,
    }
    truth = (
        mne.io.RawArray(gain, raw.info).add_proj(mne.Projection(data=data)).apply_proj()
    )
    recorded = truth.copy().apply_function(lambda x: x - x[0], channel_wise=False)
    recorded.set_rest_reference(LeadField(raw.ch_names, gain), reg=0, verbose="error")
    assert compute_error(recorded.get_data(), truth.get_data()) < 1e-6
