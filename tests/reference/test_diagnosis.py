"""What the diagnosis finds, where its limits lie, and how often it reads.

The recordings are the fields of dipoles in an unbounded medium, so they do not come
from the head model that judges them. Most tests come in pairs, on either side of a
limit, so that a limit which is three times as large or as small fails one of them.
"""

import re
import signal
import threading
import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import (
    compare_contrast,
    compare_references,
    make_rest_reference,
    set_reference,
)
from mne_rest.reference import _inplace
from mne_rest.reference.rest import _diagnosis, _operator
from mne_rest.reference.schemes import _set_reference

from helpers import (
    EEGBCI,
    RIM_CAP,
    convert_raw,
    get_cap_names,
    make_raw,
    read_shared,
    record_dipoles,
    save_and_read,
)

SIZE = 1e-5  # V, about a channel's amplitude at infinity


def record(seconds=40, **options):
    return record_dipoles(seconds=seconds, sfreq=128.0, **options)


def add(raw, names, wave, start=0, stop=np.inf):
    """Add to each channel a wave of the times and of its own white noise."""
    rng = np.random.default_rng(5)
    during = (raw.times >= start) & (raw.times < stop)
    return raw.apply_function(
        lambda x: x + SIZE * during * wave(raw.times, rng.normal(size=len(x))), names
    )


def noise(size):
    return lambda t, e: size * e


def sine(size, hertz):
    return lambda t, e: np.sqrt(2) * size * np.sin(2 * np.pi * hertz * t + 1)


def fit(inst, prior="auto", **options):
    """Return the electrodes that are left out, and the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        reference = make_rest_reference(inst, prior=prior, **options)
    return reference.excluded, " ".join(str(each.message) for each in caught)


def find_named(text):
    return sorted(set(re.findall(r"'(\w+)'", text)))


def read_real(person=1, run=1):
    name = EEGBCI.replace("S001", f"S00{person}").replace("R02", f"R0{run}")
    raw = read_shared(name, preload=True).crop(0, 59.9)
    mne.datasets.eegbci.standardize(raw)
    return raw


@pytest.mark.parametrize(
    ("wave", "harmless", "faulty", "word"),
    [
        (noise, 0.8, 2.2, "noise"),
        (lambda size: sine(size, 0.3), 0.9, 2.8, "slow drift"),
        (lambda size: sine(size, 50), 0.8, 2.2, "mains hum"),
    ],
)
def test_a_fault_is_named_with_its_size_only_beyond_the_margin(
    wave, harmless, faulty, word
):
    assert fit(add(record(), ["P9"], wave(harmless))) == ([], "")
    excluded, text = fit(add(record(), ["P9"], wave(faulty)))
    assert excluded == ["P9"]
    size = float(re.search(rf"{word} of ([\d.]+) times the signal through", text)[1])
    usual = np.median(record().set_rest_reference(prior="auto").get_data().std(axis=1))
    assert size == pytest.approx(faulty * SIZE / usual, rel=0.1)


@pytest.mark.parametrize(("leak", "expected"), [(0.02, []), (0.05, ["Cz"])])
def test_noise_counts_by_what_leaks_into_the_reference(leak, expected):
    raw = record(names=get_cap_names("biosemi64"))
    reference = make_rest_reference(raw.info, prior="auto")
    weight = abs(reference.weights[raw.ch_names.index("Cz")])
    assert fit(add(raw, ["Cz"], noise(leak / weight)))[0] == expected


@pytest.mark.parametrize("prior", ["uniform", "eyes", "adaptive", "robust", "auto"])
def test_every_prior_names_sway_and_a_late_dropout(prior):
    raw = add(record(120), ["FT9"], sine(10, 0.25))
    raw["P10", 100 * 128 :] = 3.2e-3
    text = fit(raw, prior)[1]
    assert find_named(text) == ["FT9", "P10"]
    assert "'P10' (flat from about 100 s on)" in text


@pytest.mark.parametrize(
    ("start", "stop", "when"),
    [
        (0, 12, "until about 11 s"),
        (15, 25, "from about 15 s to 24 s"),
        (30, 40, "from about 30 s on"),
        (8, 40, "from about 8 s on"),
        (20, 21, "at about 20 s"),
        (2, 38, "throughout"),
    ],
)
def test_a_warning_says_when(start, stop, when, tmp_path):
    raw = add(record(43), ["P9"], noise(40), start + 3, stop + 3).crop(3)
    assert f"times the signal {when})" in fit(save_and_read(raw, tmp_path))[1]


def test_a_warning_counts_epochs(tmp_path):
    epochs = convert_raw(add(record(), ["P9"], noise(20), 30), "epochs")[5:]
    assert "from about epoch 25 on" in fit(save_and_read(epochs, tmp_path))[1]


@pytest.mark.parametrize(
    ("seconds", "gain", "is_flat"),
    [(3, 0, False), (7, 0, True), (7, 0.025, True), (7, 0.1, False)],
)
def test_a_dropout_is_long_and_deep(seconds, gain, is_flat):
    raw = record()
    span = slice(1280, 1280 + 128 * seconds)
    raw["P9", span] = gain * raw["P9", span][0]
    said = re.findall(r"'P9' .(flat [^)]*)", fit(raw)[1])
    assert said == ["flat from about 10 s to 16 s"] * is_flat


@pytest.mark.parametrize("prior", ["uniform", "auto"])
@pytest.mark.parametrize("minutes", [10, 30])
def test_an_input_that_rails_at_the_end_of_a_long_recording(minutes, prior):
    raw = record_dipoles(seconds=60 * minutes, sfreq=32.0, n_sources=40)
    raw["P9", -32 * 3 * minutes :] = 3.2e-3
    onset = int(re.search(r"'P9' .flat from about (\d+) s on", fit(raw, prior)[1])[1])
    assert 0 <= onset - 57 * minutes <= 45


def test_a_silent_cap_is_no_dropout_and_hides_no_fault():
    raw = add(record(60), ["P9"], noise(6))
    raw[:, 20 * 128 :] = 4e-4 * raw[:, 20 * 128 :][0]
    assert fit(raw)[0] == ["P9"]


def test_a_huge_artefact_does_not_silence_the_rest():
    raw = add(add(record(), ["P9"], noise(6)), RIM_CAP, noise(600), 10, 14)
    assert fit(raw)[0] == ["P9"]


@pytest.mark.parametrize("prior", ["uniform", "auto"])
@pytest.mark.parametrize(
    ("names", "wave", "stop"),
    [
        (["Fp1", "Fp2", "F7", "F8", "FT9", "FT10", "T7", "T8"], noise(12), 20),
        (["FT9", "P10"], noise(5), 28),
        (RIM_CAP, lambda t, e: 3 * np.cumsum(e), 12),
    ],
    ids=["muscle", "two electrodes", "tug"],
)
def test_a_passing_artefact_gets_no_electrode_blamed(names, wave, stop, prior):
    assert fit(add(record(), names, wave, 10, stop), prior) == ([], "")


def test_changes_in_the_size_of_the_eeg_hide_no_fault():
    raw = record()
    raw[:] = raw.get_data() * np.where(raw.times >= 25, 1.8, 1)
    assert fit(add(raw, ["P9"], noise(8), 25))[0] == ["P9"]


@pytest.mark.parametrize(("size", "is_faulty"), [(2.2, False), (3.5, True)])
def test_tense_muscles_excuse_a_region_up_to_a_point(size, is_faulty):
    region = ["T7", "FT7", "TP7", "C5", "FC5", "CP5", "P9", "P7", "F7", "P5"]
    raw = record(names=get_cap_names("biosemi64"))
    assert ("T7" in fit(add(raw.copy(), region, noise(size)))[0]) == is_faulty
    assert fit(add(raw, ["T7"], noise(size)))[0] == ["T7"]


def test_sound_electrodes_are_not_dead_beside_many_noisy_ones():
    noisy = ["Fp1", "F4", "T7", "Cz", "P4", "P10"]
    raw = add(record(), noisy, noise(100))
    assert fit(raw)[0] == noisy
    robust = make_rest_reference(raw, prior="robust", verbose="error")
    raw.info["bads"] = noisy
    marked = make_rest_reference(raw, prior="robust")
    assert_allclose(robust.weights[~np.isin(RIM_CAP, noisy)], marked.weights, atol=2e-3)


def test_neighbours_that_share_hum_do_not_vouch_for_each_other():
    names = ["T7", "FT9", "P9"]
    assert fit(add(record(), names, sine(8, 60)))[0] == names


def test_hum_everywhere_hides_no_drift():
    raw = add(record(), ["P9"], sine(5, 0.3))
    gains = np.random.default_rng(0).uniform(5, 15, (len(RIM_CAP), 1))
    raw[:] = raw.get_data() + SIZE * gains * np.sin(2 * np.pi * 50 * raw.times)
    assert fit(raw)[0] == ["P9"]


def test_a_doubtful_drift_is_warned_of_and_kept():
    names = ["Fp1", "Fp2", "C3", "C4", "T7", "T8", "O1", "O2"]
    said = [
        fit(add(record(names=names), ["T7"], sine(size, 0.3))) for size in (1.5, 3.2)
    ]
    assert [each[0] for each in said] == [[], []]
    assert [find_named(each[1]) for each in said] == [[], ["T7"]]
    assert "Mark" not in said[1][1]


@pytest.mark.parametrize("kind", ["raw", "evoked"])
@pytest.mark.parametrize("name", ["T8", "P9", "O1"])
def test_an_inverted_electrode_is_left_out(name, kind):
    inst = convert_raw(record().apply_function(np.negative, [name]), kind)
    excluded, text = fit(inst)
    assert excluded == [name]
    assert "inverse of its neighbours" in text


@pytest.mark.parametrize("against", [["P9", "P10"], ["Cz"], ["T7"], RIM_CAP])
@pytest.mark.parametrize("n_sources", [1, 3, 200])
def test_no_reference_makes_an_electrode_look_inverted(against, n_sources):
    for seed in range(3):
        raw = record(8, against=against, n_sources=n_sources, seed=seed)
        assert "inverse" not in fit(raw)[1]


def test_data_that_could_not_be_checked_are_warned_of():
    gappy = add(record(), ["P9"], noise(20))
    gappy["Cz", :2560] = gappy["Pz", 2560:] = np.nan
    marked = record().set_annotations(mne.Annotations(0, 40, "BAD"))
    for inst in (gappy, marked, record().crop(0, 0.03)):
        for prior in ("uniform", "auto"):
            assert fit(inst, prior)[1].startswith("No sample could be checked")


def test_scattered_nan_leave_enough_to_check():
    raw = add(record(), ["P9"], noise(20))
    raw.apply_function(lambda x: np.where(np.arange(len(x)) % 5, x, np.nan), ["Cz"])
    assert fit(raw)[0] == ["P9"]


@pytest.mark.parametrize("prior", ["uniform", "auto"])
def test_an_analysis_judges_only_the_segments_that_it_keeps(prior):
    raw = add(record(), ["P9"], noise(60), 30)
    options = {"references": ["average"], "method": "power", "prior": prior}
    with pytest.warns(RuntimeWarning, match="'P9'"):
        compare_references(raw, **options)
    kept = compare_references(raw, reject=5e-4, **options)
    quiet = compare_references(raw.copy().crop(0, 30), **options)
    assert_allclose(kept.get_data("rest"), quiet.get_data("rest"))
    epochs = mne.make_fixed_length_epochs(raw, 20.0, preload=True)
    compare_references(epochs, tmax=9, **options)


@pytest.fixture
def reads(monkeypatch):
    """The shape of every sample that the diagnosis reads."""
    shapes, read = [], _diagnosis.read_seconds

    def count(*args):
        shapes.append((seconds := read(*args)).values.shape)
        return seconds

    monkeypatch.setattr(_diagnosis, "read_seconds", count)
    return shapes


@pytest.mark.parametrize("prior", ["uniform", "auto", "robust"])
def test_each_recording_is_read_once(prior, reads):
    a, b = record(), record(seed=1)
    compare_contrast(a, b, ["average"], method="power", prior=prior)
    assert len(reads) == 2
    a.set_rest_reference(prior=prior)
    set_reference(b, "rest", prior=prior)
    assert len(reads) == 4


def test_the_sample_is_bounded(reads):
    raw = make_raw(n_times=200_000)
    dense = make_raw("biosemi64", n_times=2000).get_data().repeat(150, axis=1)
    info = mne.create_info(get_cap_names("biosemi64"), 2500.0, "eeg")
    fit(raw, "uniform"), fit(raw), fit(raw.crop(0, 10), "uniform")
    fit(mne.io.RawArray(np.tile(dense, 2), info))
    assert reads == [(19, 80, 24), (19, 400, 32), (19, 10, 64), (64, 200, 64)]


@pytest.mark.parametrize("reference", ["rest", "average", "hjorth"])
def test_ctrl_c_lets_the_change_finish(reference, monkeypatch):
    raw = record(4)
    expected = set_reference(raw, reference)
    heard = threading.Event()

    def press(*_):
        if not heard.is_set():
            heard.set()
            raise KeyboardInterrupt

    def interrupt(change):
        def start_late():
            while not heard.wait(0.01):
                signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
            change()

        _inplace.finish_despite_interrupt(start_late)

    if not hasattr(signal, "pthread_kill"):
        pytest.skip("needs signals")
    for module in (_operator, _set_reference):
        monkeypatch.setattr(module, "finish_despite_interrupt", interrupt)
    previous = signal.signal(signal.SIGUSR1, press)
    try:
        with pytest.raises(KeyboardInterrupt):
            set_reference(raw, reference, copy=False)
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert_array_equal(raw.get_data(), expected.get_data())
    assert raw.info["description"] == expected.info["description"]


def test_real_alpha_on_a_small_cap_and_in_its_own_band_is_no_fault():
    raw = read_real(run=2)
    small = raw.copy().pick(["Fp1", "Fp2", "C3", "C4", "T7", "T8", "O1", "O2"])
    for each in (small, raw.filter(8, 13)):
        assert fit(each)[0] == []


@pytest.mark.parametrize("seconds", [1, 2, 4])
def test_short_pieces_of_real_blinking_data_lose_nothing(seconds):
    raw = read_real()
    for start in range(0, 24, seconds):
        assert fit(raw.copy().crop(start, start + seconds)) == ([], "")


def test_real_faults_are_found_and_no_others():
    assert fit(read_real(3))[0] == ["C4", "CP6"]
    assert fit(read_real(4))[0] == ["FT8", "P7"]
    assert fit(read_real().apply_function(np.negative, ["T9"]))[0] == ["T9"]
