"""Check REST that uses the recording reference as a measurement."""

import json
from contextlib import nullcontext

import mne
import numpy as np
import pybv
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymatreader import read_mat
from scipy.io import loadmat, savemat

from mne_rest import (
    compare_cohort,
    compare_contrast,
    compare_references,
    make_lead_field,
    make_rest_reference,
    measures,
    read_rest_reference,
    set_reference,
    set_rest_reference,
    spectral_connectivity,
)
from mne_rest.electrodes._stated_reference import parse_reference_text

from helpers import (
    ROOT,
    STANDARD,
    TEN_TWENTY,
    compute_error,
    get_notes,
    make_raw,
    make_sphere_forward,
    read_shared,
    take_snapshot,
)

MASTOIDS = ["M1", "M2"]
ALL = [*TEN_TWENTY, *MASTOIDS]


def make_truth(seed=0):
    """Return dipoles in MNE's sphere, at infinity, with a little sensor noise."""
    raw = make_raw(ALL, STANDARD, n_times=2000, seed=seed)
    gain = make_sphere_forward(raw.info, 30)["sol"]["data"]
    signals = gain @ np.random.default_rng(seed).normal(size=(90, 2000))
    data = 1e-5 * signals / signals.std() + 0.1 * raw.get_data()
    return mne.io.RawArray(data, mne.create_info(ALL, 100.0, "eeg"))


def record(truth, channels=TEN_TWENTY, against=MASTOIDS, suffix=""):
    """Return some channels against the mean of others, as an amplifier would."""
    data = truth.get_data(channels) - truth.get_data(against).mean(axis=0)
    names = [name + suffix for name in channels]
    return mne.io.RawArray(data, mne.create_info(names, 100.0, "eeg"))


def add_pair(raw, truth, name="M2-M1"):
    pair = np.diff(truth.get_data(name.split("-")[::-1]), axis=0)
    return raw.add_channels(
        [mne.io.RawArray(pair, mne.create_info([name], 100.0, "eeg"))]
    )


TRUTH = make_truth()


@pytest.mark.parametrize("against", [["M1"], MASTOIDS, ["M1", "M2", "Cz"]])
def test_weights_equal_the_best_linear_estimate_of_the_reference(against):
    raw = record(TRUTH, against=against)
    names = list(dict.fromkeys(TEN_TWENTY + against))
    gain = make_lead_field(make_raw(names).info).gain
    covariance = gain @ gain.T + 0.1 * np.var(gain, axis=0).sum() * np.eye(len(names))
    mean = np.isin(names, against) / len(against)
    derivation = np.eye(19, len(names)) - mean
    gains = np.linalg.solve(
        derivation @ covariance @ derivation.T, derivation @ covariance @ mean
    )
    result = set_rest_reference(raw, recording_ref=against)
    assert result.ch_names == TEN_TWENTY
    assert (
        compute_error(result.get_data(), raw.get_data() + gains @ raw.get_data()) < 1e-9
    )


def test_linked_mastoids_bring_rest_closer_to_the_truth():
    raw, truth = record(TRUTH), TRUTH.get_data(TEN_TWENTY)
    alone = compute_error(set_rest_reference(raw).get_data(), truth)
    linked = set_rest_reference(raw, recording_ref=MASTOIDS).get_data()
    assert compute_error(linked, truth) < 0.8 * alone


@pytest.mark.filterwarnings("ignore:Left untouched")
@pytest.mark.parametrize("extra", ["M1", "M2", "M2-M1", "M1-M2"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"prior": "adaptive"},
        {"prior": "robust"},
        {"head": "sphere", "reg": "toolbox"},
    ],
    ids=str,
)
def test_one_more_channel_gives_what_both_mastoids_do(extra, options):
    if "-" in extra:
        raw = add_pair(record(TRUTH), TRUTH, extra)
    else:
        raw = record(TRUTH, [*TEN_TWENTY, extra])
    result = set_rest_reference(raw, recording_ref=MASTOIDS, **options)
    expected = set_rest_reference(TRUTH, **options).get_data(TEN_TWENTY)
    assert compute_error(result.get_data(TEN_TWENTY), expected) < 1e-6
    assert ("-" in extra) == np.array_equal(result.get_data(extra), raw.get_data(extra))


@pytest.mark.filterwarnings("ignore:Left untouched")
@pytest.mark.parametrize("extra", ["M2", "M2-M1"])
def test_a_bad_or_missing_extra_channel_leaves_the_linked_mean(extra):
    raw = (
        add_pair(record(TRUTH), TRUTH)
        if "-" in extra
        else record(TRUTH, [*TEN_TWENTY, extra])
    )
    expected = set_rest_reference(record(TRUTH), recording_ref=MASTOIDS).get_data()
    reference = make_rest_reference(raw, recording_ref=MASTOIDS)
    raw[extra, 5:9] = np.nan
    with pytest.warns(RuntimeWarning, match="NaN"):
        assert_allclose(reference.apply(raw).get_data()[:19, 5:9], expected[:, 5:9])
    raw.info["bads"] = [extra]
    without = set_rest_reference(raw, recording_ref=MASTOIDS).get_data()[:19]
    # A bad channel does not help to fit the cap to the template, so M2 moves a little.
    assert compute_error(without, expected) < 0.02
    raw[extra, :] = 1.0
    other = set_rest_reference(raw, recording_ref=MASTOIDS).get_data()[:19]
    assert_allclose(other, without)


def test_a_ready_lead_field_must_hold_the_reference_electrodes():
    raw = record(TRUTH)
    ours = set_rest_reference(raw, make_lead_field(TRUTH.info), recording_ref=MASTOIDS)
    assert_allclose(
        ours.get_data(), set_rest_reference(raw, recording_ref="M1+M2").get_data()
    )
    with pytest.raises(ValueError, match="no row for 'M1', 'M2'"):
        set_rest_reference(raw, make_lead_field(raw.info), recording_ref=MASTOIDS)


@pytest.mark.filterwarnings("ignore:Left untouched")
@pytest.mark.parametrize("prior", ["uniform", "robust"])
def test_saved_weights_apply_to_recordings_arrays_and_matlab(prior, tmp_path):
    raw = add_pair(record(TRUTH), TRUTH)
    expected = set_rest_reference(raw, prior=prior, recording_ref=MASTOIDS).get_data()
    make_rest_reference(raw, prior=prior, recording_ref=MASTOIDS).save(
        tmp_path / "a.json"
    )
    assert json.loads((tmp_path / "a.json").read_text())["format_version"] == 2
    reference = read_rest_reference(tmp_path / "a.json")
    reference.export(tmp_path / "a.mat", raw.ch_names)
    for result in (
        reference.apply(raw).get_data(),
        reference.apply_array(raw.get_data().T, raw.ch_names, axis=1).T,
        read_mat(tmp_path / "a.mat")["montage"]["tra"] @ raw.get_data(),
        reference.matrix @ raw.get_data(),
        set_reference(raw, reference).get_data(),
    ):
        assert_allclose(result, expected, atol=1e-18)
    assert reference.plot(show=False).axes


def test_weights_that_need_no_recording_reference_stay_in_format_1(tmp_path):
    make_rest_reference(TRUTH.info, recording_ref=MASTOIDS).save(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["format_version"] == 1


def test_file_of_format_2_opens_and_a_damaged_one_does_not(tmp_path):
    path = ROOT / "tests/data/reference-format-2.json"
    content = json.loads(path.read_text())
    reference = read_rest_reference(path)
    assert reference.weights.tolist() == content["weights"]
    assert reference.ch_names[-1] == "A2-A1"
    content["weights"][0] += 0.01
    (tmp_path / "a.json").write_text(json.dumps(content))
    with pytest.raises(ValueError, match="do not follow from its kernel"):
        read_rest_reference(tmp_path / "a.json")


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (record(TRUTH, against=TEN_TWENTY), "re-referenced since M1.M2"),
        (record(TRUTH, against=["Cz"]), "referenced to 'Cz'"),
        (record(TRUTH, against=["T7", "T8"]), "referenced to 'T7', 'T8'"),
        (record(TRUTH, [*TEN_TWENTY, "M2"], ["M2"]), "referenced to 'M2'"),
        (record(TRUTH, suffix="-A1"), "Labels such as"),
        (
            record(TRUTH).set_rest_reference("sphere", recording_ref=MASTOIDS),
            "re-referenced since.* been given REST",
        ),
    ],
)
def test_data_in_another_reference_are_refused_on_every_path(raw, message):
    before = take_snapshot(raw)
    info = mne.create_info(
        [name.removesuffix("-A1") for name in raw.ch_names], 1.0, "eeg"
    )
    reference = make_rest_reference(info, recording_ref=MASTOIDS)
    calls = [lambda: raw.set_rest_reference(recording_ref=MASTOIDS)]
    if info.ch_names == raw.ch_names:
        calls += [
            lambda: reference.apply(raw, copy=False),
            lambda: reference.apply_array(raw.get_data(), raw.info),
            lambda: compare_references(raw, ["average"], baseline=reference),
        ]
    for call in calls:
        with pytest.raises(ValueError, match=message):
            call()
    assert take_snapshot(raw) == before


def test_data_that_this_package_referred_to_the_mastoids_are_accepted():
    raw = set_reference(TRUTH, "mastoids").drop_channels(MASTOIDS)
    expected = set_rest_reference(record(TRUTH), recording_ref=MASTOIDS).get_data()
    assert_allclose(raw.set_rest_reference(recording_ref=MASTOIDS).get_data(), expected)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([], "must be one electrode"),
        (3, "must be one"),
        (["M1", "m1"], "twice"),
        (["M1", "Q"], "'Q' is unknown"),
    ],
)
def test_bad_recording_ref_is_refused(value, message):
    with pytest.raises((ValueError, TypeError), match=message):
        set_rest_reference(record(TRUTH), recording_ref=value, verbose="error")


def test_a_loose_mastoid_is_named_and_discounted():
    loose = TRUTH.copy()
    loose["M2"] = (
        loose.get_data("M2") + 6 * make_raw(["M2"], n_times=2000, seed=9).get_data()
    )
    raw, truth = record(loose), TRUTH.get_data(TEN_TWENTY)
    with pytest.warns(
        RuntimeWarning, match=r"'M1\+M2' \(\d+%\). Look .* The recording reference"
    ):
        spoilt = set_rest_reference(raw, recording_ref=MASTOIDS).get_data()
    reference = make_rest_reference(raw, prior="robust", recording_ref=MASTOIDS)
    assert "discounted: 'M1', 'M2'" in repr(reference)
    alone = compute_error(set_rest_reference(raw, prior="robust").get_data(), truth)
    assert compute_error(reference.apply(raw).get_data(), truth) < 1.05 * alone
    assert compute_error(spoilt, truth) > 4 * alone


def test_the_mean_of_linked_electrodes_gets_the_noise_that_was_added_to_it():
    noise = 20 * make_raw(MASTOIDS, n_times=2000, seed=9).get_data()
    loose = TRUTH.copy()
    loose[["Fz", "M2"]] = loose.get_data(["Fz", "M2"]) + noise * np.c_[[1, 2]]
    model = make_rest_reference(
        record(loose), prior="robust", recording_ref=MASTOIDS
    )._solution.model
    learnt = dict(zip(model.names, model.noise, strict=True))
    of_the_mean = (learnt["M1"] + learnt["M2"]) / 4
    assert of_the_mean == pytest.approx(learnt["Fz"], rel=0.15)


@pytest.mark.parametrize(
    ("suffix", "meant"),
    [
        ("-LE", ["A1", "A2"]),
        ("-A1A2", ["A1", "A2"]),
        ("-M1M2", MASTOIDS),
        ("-A1", "A1"),
        ("-Ref", None),
        ("-AVG", None),
    ],
)
def test_auto_reads_the_labels_and_none_only_hints(suffix, meant, capsys):
    raw = record(TRUTH, suffix=suffix)
    nothing = pytest.warns(RuntimeWarning, match="No reference electrode is used")
    with nullcontext() if meant else nothing:
        auto = set_rest_reference(raw, recording_ref="auto", verbose=True)
    capsys.readouterr()
    assert_array_equal(
        auto.get_data(), set_rest_reference(raw, recording_ref=meant).get_data()
    )
    default = set_rest_reference(raw, verbose=True)
    assert ('recording_ref="auto"' in capsys.readouterr().out) == (meant is not None)
    assert_allclose(default.get_data(), set_rest_reference(record(TRUTH)).get_data())


@pytest.mark.parametrize("form", ["vhdr", "set", "bids"])
@pytest.mark.filterwarnings("ignore:Data will be preloaded")  # by MNE 1.10
def test_auto_reads_the_file_or_its_sidecar(form, tmp_path):
    raw = record(TRUTH)
    if form == "set":
        raw.export(path := tmp_path / "a.set")
        variables = {k: v for k, v in loadmat(path).items() if k[0] != "_"}
        savemat(path, variables | {"ref": "M1 M2"})
    else:
        stem = "a" if form == "vhdr" else "sub-01_task-a_eeg"
        pybv.write_brainvision(
            data=raw.get_data(),
            sfreq=100,
            ch_names=TEN_TWENTY,
            ref_ch_names="M1M2" if form == "vhdr" else None,
            fname_base=stem,
            folder_out=tmp_path,
        )
        (tmp_path / "sub-01_task-a_eeg.json").write_text(
            '{"EEGReference": "Linked mastoids"}'
        )
        path = tmp_path / f"{stem}.vhdr"
    ours = mne.io.read_raw(path).set_rest_reference(recording_ref="auto")
    expected = raw.set_rest_reference(recording_ref=MASTOIDS)
    assert compute_error(ours.get_data(), expected.get_data()) < 1e-5
    again = set_rest_reference(ours, recording_ref="auto")
    assert_array_equal(again.get_data(), ours.get_data())
    with pytest.warns(RuntimeWarning, match=r"is A1\+A2, but .* is '(M1|Linked)"):
        mne.io.read_raw(path).set_rest_reference(recording_ref=["A1", "A2"])
    mne.io.read_raw(path).set_rest_reference(recording_ref=["m2", "M1"])


@pytest.mark.parametrize(
    ("text", "electrodes"),
    [
        *[
            (t, MASTOIDS)
            for t in (
                "linked mastoids",
                "average of M1 and M2",
                "(M2+M1)/2",
                "mastoids",
                "left and right mastoid",
                "averaged_mastoids",
            )
        ],
        *[(t, ["A1", "A2"]) for t in ("A1 A2", "A1A2", "linked ears", "both earlobes")],
        ("linked mastoids (TP9, TP10)", ["TP9", "TP10"]),
    ],
)
def test_reference_text_with_a_linked_pair_is_parsed(text, electrodes):
    assert parse_reference_text(text) == electrodes


@pytest.mark.parametrize(
    "text",
    [
        "M1 or M2",
        "contralateral mastoids",
        "mastoid",
        "A1 M2",
        "ipsilateral ear (A1, A2)",
    ],
)
def test_reference_text_that_is_no_linked_pair_is_refused(text):
    with pytest.raises(ValueError, match=r"it (is not simply|names)"):
        parse_reference_text(text)


@pytest.mark.filterwarnings("ignore:.*Left untouched")
@pytest.mark.parametrize("recording_ref", [MASTOIDS, "auto"])
def test_analyses_use_it_and_their_mastoids_are_the_data_as_recorded(recording_ref):
    a, b = (add_pair(record(t, suffix="-M1M2"), t) for t in (TRUTH, make_truth(1)))
    options = {"method": "power", "recording_ref": recording_ref}
    expected = {
        "rest": [set_rest_reference(x, recording_ref=MASTOIDS) for x in (a, b)],
        "mastoids": [a, b],
    }
    single = compare_references(a, **options)
    cohort = compare_cohort([a, b], **options)
    contrast = compare_contrast(a, b, **options)
    for label, raws in expected.items():
        segments = [x.get_data()[:19].reshape(19, -1, 200).swapaxes(0, 1) for x in raws]
        x, y = (1e12 * measures.band_power(each, 100, 8, 13) for each in segments)
        assert_allclose(single.get_data(label), x)
        assert_allclose(cohort.get_data(label), (x + y) / 2)
        assert_allclose(contrast.difference[label], x - y)
    ours = spectral_connectivity(a, bands="alpha", recording_ref=recording_ref)
    theirs = spectral_connectivity(expected["rest"][0], "recorded", bands="alpha")
    assert_allclose(ours.get_data(), theirs.get_data(), atol=1e-10)


def test_report_advises_mastoids_only_where_the_cap_has_no_low_electrode():
    def advises(raw, **options):
        notes = get_notes(compare_references(raw, method="power", **options))
        return "no electrode below the level of the ears" in notes

    assert advises(record(TRUTH))
    assert not advises(record(TRUTH), recording_ref=MASTOIDS)
    assert not advises(TRUTH)
    # These data would refuse the option.
    assert not advises(record(TRUTH, against=TEN_TWENTY))
    assert not advises(record(TRUTH).set_rest_reference())


def test_real_file_uses_its_ear_difference_and_an_averaged_one_is_refused():
    raw = read_shared("rest-19ch.edf")
    reference = make_rest_reference(raw, recording_ref=["A1", "A2"], verbose="error")
    assert reference.ch_names[-1] == "EEG A2-A1"
    with pytest.raises(ValueError, match="re-referenced since"):
        read_shared("rest-30ch.edf").set_rest_reference(recording_ref=MASTOIDS)
