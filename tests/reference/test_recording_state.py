import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import __version__, make_rest_reference, set_reference, set_rest_reference

from helpers import (
    STANDARD,
    TEN_TWENTY,
    compute_error,
    convert_raw,
    get_positions,
    make_raw,
    make_sphere_forward,
    save_and_read,
    take_snapshot,
)

KINDS = pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])


def assert_refused(inst, message, **options):
    before = take_snapshot(inst)
    with pytest.raises((ValueError, RuntimeWarning), match=message):
        inst.set_rest_reference(**options)
    assert take_snapshot(inst) == before


def test_bad_channels_are_shifted_but_not_used():
    raw = make_raw(TEN_TWENTY, STANDARD)
    expected = raw.copy().drop_channels(["C3"]).set_rest_reference()
    raw.info["bads"] = ["C3"]
    raw["C3"] = 1.0
    difference = np.diff(raw.get_data(["C3", "Cz"]), axis=0)
    raw.set_rest_reference()
    assert_allclose(raw.get_data(expected.ch_names), expected.get_data(), atol=1e-15)
    assert_allclose(np.diff(raw.get_data(["C3", "Cz"]), axis=0), difference)
    assert raw.info["bads"] == ["C3"]


def test_every_bad_channel_is_left_out_whenever_it_was_marked():
    raw, bads = make_raw(TEN_TWENTY, STANDARD), ["P4", "F7", "C3"]
    expected = raw.copy().drop_channels(bads).set_rest_reference()
    good, stored = expected.ch_names, make_rest_reference(raw.info)
    raw.info["bads"], raw[bads] = bads, 1.0
    assert make_rest_reference(raw).ch_names == good
    assert_allclose(set_rest_reference(raw).get_data(good), expected.get_data())
    with pytest.warns(RuntimeWarning, match="are marked as bad"):
        late = stored.apply(raw)
    # A stored reference keeps the fit of the whole cap to the scalp.
    assert compute_error(late.get_data(good), expected.get_data()) < 0.02


def test_stored_reference_leaves_out_new_bad_channels():
    raw = make_raw()
    reference = make_rest_reference(raw.info)
    raw.info["bads"], raw["C3"] = ["C3"], 1.0
    with pytest.warns(RuntimeWarning, match="'C3' are marked as bad"):
        assert np.abs(reference.apply(raw).get_data("Cz")).max() < 1e-4
    with pytest.raises(ValueError, match="no scalp EEG channel 'Cz'"):
        reference.apply(raw.drop_channels(["Cz"]))


@KINDS
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_gaps_do_not_spread(kind, value):
    clean = make_raw("biosemi32")
    head = make_sphere_forward(clean.info)
    raw = clean.copy()
    raw["C3", 10:20] = raw[:, 30:31] = value
    inst, clean = convert_raw(raw, kind), convert_raw(clean, kind)
    finite = np.isfinite(inst.get_data())
    with pytest.warns(RuntimeWarning, match="'C3'.*NaN or infinite"):
        result = set_rest_reference(inst, head)
    assert_array_equal(np.isfinite(result.get_data()), finite)
    whole = set_rest_reference(clean, head).get_data()
    assert_allclose(result.get_data()[..., 40:], whole[..., 40:], atol=1e-18)
    rest = clean.drop_channels(["C3"]).set_rest_reference(head)
    during = result.get_data(rest.ch_names)[..., 10:20].ravel()[:310]
    assert_allclose(during, rest.get_data()[..., 10:20].ravel()[:310], atol=1e-17)
    assert_refused(inst, "NaN or infinite")  # warnings are errors here


@KINDS
@pytest.mark.parametrize("montage", [None, STANDARD, "easycap-M1"])
def test_recording_reference_is_restored(kind, montage, tmp_path):
    whole = make_raw([*TEN_TWENTY, "FCz"], montage).set_eeg_reference(["FCz"])
    whole = convert_raw(whole, kind)
    inst = whole.copy().drop_channels(["FCz"])
    with pytest.warns(RuntimeWarning, match="MNE has re-referenced"):
        assert inst.set_rest_reference(recording_ref="FCz") is inst
    assert inst.ch_names == whole.ch_names
    assert compute_error(inst.get_data(), whole.set_rest_reference().get_data()) < 1e-3
    assert_array_equal(get_positions(inst)[:-1], get_positions(whole)[:-1])
    assert_allclose(get_positions(inst)[-1], get_positions(whole)[-1], atol=0.005)
    again = set_rest_reference(save_and_read(inst, tmp_path), recording_ref="fcz")
    assert compute_error(again.get_data(), inst.get_data()) < 1e-3


def test_egi_vertex_is_restored_once():
    whole = make_raw("GSN-HydroCel-65_1.0").set_eeg_reference(["Cz"])
    raw = mne.io.RawArray(
        whole.get_data()[:-1], mne.create_info(whole.ch_names[:-1], 100.0, "eeg")
    )
    raw.set_rest_reference(recording_ref="Cz")
    assert compute_error(raw.get_data(), whole.set_rest_reference().get_data()) < 1e-9
    raw.rename_channels({"Cz": "E65"}).set_rest_reference(recording_ref="Cz")
    assert len(raw.ch_names) == 65


def test_recording_ref_is_refused_for_rereferenced_data():
    assert_refused(make_raw(), "place of.*unknown", recording_ref="X", verbose="error")
    assert_refused(make_raw().set_eeg_reference(), "since FCz", recording_ref="FCz")
    assert_refused(make_raw().set_rest_reference(), "since FCz", recording_ref="FCz")
    for ears in (["T7"], ["T7", "T8"]):
        assert_refused(
            make_raw().set_eeg_reference(ears), "to 'T7'", recording_ref="FCz"
        )
    labelled = make_raw([f"{name}-A1" for name in TEN_TWENTY])
    assert_refused(labelled, "another reference", recording_ref="FCz")


@KINDS
@pytest.mark.parametrize("applied", [False, True])
def test_average_projector_cannot_undo_rest(kind, applied, tmp_path):
    expected = convert_raw(make_raw(), kind).set_rest_reference().get_data()
    inst = convert_raw(make_raw().set_eeg_reference(projection=True), kind)
    inst = (inst.apply_proj() if applied else inst).set_rest_reference()
    assert inst.info["projs"] == []
    assert compute_error(inst.apply_proj().get_data(), expected) < 1e-9
    assert compute_error(save_and_read(inst, tmp_path).get_data(), expected) < 1e-6


def test_delayed_projection_does_not_undo_rest(tmp_path):
    raw = save_and_read(make_raw().set_eeg_reference(projection=True), tmp_path)
    events = mne.make_fixed_length_events(raw)
    epochs = mne.Epochs(raw, events, None, 0, 0.99, None, proj="delayed")
    expected = convert_raw(make_raw().set_rest_reference(), "evoked").data
    assert compute_error(epochs.set_rest_reference().average().data, expected) < 1e-6


def test_only_applied_reference_free_projectors_are_accepted():
    def with_projector(raw):
        return raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1, duration=None))

    assert_refused(with_projector(make_raw()), "not applied")
    assert_refused(with_projector(make_raw()).apply_proj(), "unevenly")
    raw = with_projector(make_raw().set_eeg_reference()).apply_proj()
    result = set_rest_reference(raw)
    assert len(result.info["projs"]) == 1
    assert np.ptp(result.get_data() - raw.get_data(), axis=0).max() < 1e-18
    epochs = mne.make_fixed_length_epochs(result, 1.0, proj=True)
    assert compute_error(np.hstack(epochs.get_data()), result.get_data()) < 1e-6


def test_data_without_a_reference_are_refused():
    raw = make_raw("biosemi32")
    assert_refused(mne.preprocessing.compute_current_source_density(raw), "Laplacian")
    assert_refused(convert_raw(raw, "epochs").standard_error(), "standard error")
    assert_refused(make_raw(types="seeg"), "no channels of type EEG")


def test_everything_else_stays_bit_for_bit():
    types = ["mag", "seeg", "ecog", "dbs", "eog", "stim", "misc"]
    names = TEN_TWENTY[:9] + types + TEN_TWENTY[9:]
    raw = make_raw(names, types=["eeg"] * 9 + types + ["eeg"] * 10)
    raw.set_annotations(mne.Annotations([1.2], [0.1], ["blink"]))
    raw.set_eeg_reference(projection=True, ch_type="seeg")
    epochs = convert_raw(raw, "epochs")
    epochs.metadata = pd.DataFrame({"trial": list("abcd")})
    result = set_rest_reference(epochs)
    others = slice(9, 16)
    assert (
        result.get_data()[:, others].tobytes() == epochs.get_data()[:, others].tobytes()
    )
    assert result.annotations == epochs.annotations
    assert_array_equal(result.events, epochs.events)
    assert result.metadata.equals(epochs.metadata)
    for key in set(epochs.info) - {"description", "custom_ref_applied"}:
        assert mne.utils.object_diff(result.info[key], epochs.info[key]) == ""


def test_complex_and_single_precision_data_are_rereferenced():
    raw = make_raw()
    expected = set_rest_reference(raw)
    single = raw.copy().apply_function(lambda x: x, dtype=np.float32)
    assert (
        compute_error(single.set_rest_reference().get_data(), expected.get_data())
        < 1e-6
    )
    analytic = raw.apply_hilbert().set_rest_reference().get_data()
    assert compute_error(analytic, expected.apply_hilbert().get_data()) < 1e-12


@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_data_are_loaded_only_on_success(kind, tmp_path):
    inst = save_and_read(convert_raw(make_raw(), kind), tmp_path)
    with pytest.raises(ValueError, match="Unknown montage"):
        inst.set_rest_reference(montage="nope")
    assert set_rest_reference(inst).preload
    assert not inst.preload
    assert inst.set_rest_reference().preload


def test_description_keeps_the_users_text_and_one_line(tmp_path):
    raw = make_raw()
    raw.info["description"] = "Eyes closed.\nEEG reference: my own note"
    raw.set_rest_reference().set_rest_reference("sphere", reg=0.5)
    assert save_and_read(raw, tmp_path).info["description"].splitlines() == [
        "Eyes closed.",
        "EEG reference: my own note",
        f"EEG reference: REST, head=sphere, reg=0.5 (mne_rest {__version__}; "
        '{"n_electrodes": 19, "norm": 0.2428})',
    ]


def test_mne_can_filter_interpolate_and_fit_ica_after_rest():
    raw = make_raw("biosemi32", n_times=3000)
    raw.info["bads"] = ["C3"]
    raw.set_rest_reference().filter(1, 40).interpolate_bads()
    ica = mne.preprocessing.ICA(5, method="infomax", max_iter=5).fit(raw)
    assert compute_error(ica.apply(raw.copy()).get_data(), raw.get_data()) < 1e-9
    assert np.linalg.matrix_rank(raw.get_data()) == 30
    assert raw.plot(show=False).axes
    plt.close("all")
    raw.set_eeg_reference(projection=True)
    assert not raw.info["custom_ref_applied"]


@pytest.mark.parametrize(
    ("scheme", "bads"), [("hjorth", []), ("laplacian", []), ("rest", ["F3"])]
)
def test_spent_projector_cannot_change_the_result(scheme, bads):
    raw = make_raw(TEN_TWENTY, STANDARD).set_eeg_reference()
    raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1, duration=None)).apply_proj()
    raw.info["bads"] = bads
    result = set_reference(raw, scheme)
    epochs = mne.make_fixed_length_epochs(result, 1.0, proj=True)
    assert_array_equal(np.hstack(epochs.get_data()), result.get_data())


@pytest.mark.parametrize("scheme", ["hjorth", "contralateral"])
def test_own_local_references_are_not_taken_for_common(scheme):
    raw = set_reference(make_raw([*TEN_TWENTY, "M1", "M2"]), scheme)
    assert_refused(raw, "differs from channel to channel")
    with pytest.raises(ValueError, match="differs from channel"):
        set_reference(raw, "average")


def test_late_failure_leaves_epochs_unloaded():
    raw = make_raw()
    raw["Cz", :1] = np.nan
    epochs = mne.make_fixed_length_epochs(raw, 1.0)
    with pytest.raises(ValueError, match="would spread"):
        set_reference(epochs, "Cz", copy=False)
    assert not epochs.preload


def test_new_channels_can_be_exported(tmp_path):
    make_raw().export(tmp_path / "a.edf")
    raw = mne.io.read_raw(tmp_path / "a.edf").set_rest_reference(recording_ref="FCz")
    raw.export(tmp_path / "b.edf")
    assert (
        compute_error(mne.io.read_raw(tmp_path / "b.edf").get_data(), raw.get_data())
        < 1e-4
    )
