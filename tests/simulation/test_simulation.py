import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import csd, welch

from mne_rest import LeadField, compare_references, set_reference, simulation

from helpers import (
    CENTRE,
    IDENTITY,
    STANDARD,
    TEN_TWENTY,
    compute_error,
    make_lopsided_bem,
    make_point_sources,
    make_raw,
    make_sphere,
    make_spherical_bem,
)

INFO = make_raw([*TEN_TWENTY, "M1", "M2"], STANDARD).info
PLACES = CENTRE + np.array([[0.03, 0.02, 0.03], [-0.04, -0.02, 0.02]])


@pytest.mark.parametrize("kind", ["sphere", "bem"])
@pytest.mark.xdist_group("spherical BEM")
def test_given_dipoles_match_mne(kind):
    info = make_raw("biosemi32").info
    waves = np.random.default_rng(0).normal(size=(2, 9))
    forward = mne.make_forward_solution(
        info, None, make_point_sources(PLACES), make_sphere(0.1)
    )
    expected = forward["sol"]["data"][:, [2, 3]] @ waves
    head = make_sphere(0.1) if kind == "sphere" else make_spherical_bem()
    ours = simulation.simulate_dipoles(
        info,
        waves,
        head,
        positions=PLACES,
        orientations=[[0, 0, 5], [1, 0, 0]],
        trans=IDENTITY,
    )
    assert (
        compute_error(ours.get_data(), expected) < {"sphere": 0.01, "bem": 0.05}[kind]
    )


@pytest.mark.parametrize("head", ["template", "sphere"])
def test_radial_dipole_shows_above_itself_in_microvolts(head):
    c3 = INFO["chs"][8]["loc"][:3]
    place = CENTRE + 0.7 * (c3 - CENTRE)
    raw = simulation.simulate_dipoles(
        INFO, [[2e-8]], head, positions=place, orientations=c3 - CENTRE
    )
    assert raw.ch_names[raw.get_data().argmax()] == "C3"
    assert 1e-6 < raw.get_data().max() < 1e-5


@pytest.mark.parametrize("head", ["template", "sphere", "bem"])
@pytest.mark.filterwarnings("ignore:.*spectra are smoothed")
def test_random_dipoles_are_seeded_and_serve_as_truth(head):
    options = (
        {"head": make_lopsided_bem(), "trans": IDENTITY}
        if head == "bem"
        else {"head": head}
    )
    waves = np.random.default_rng(0).normal(size=(3, 40, 100))
    first = simulation.simulate_dipoles(INFO, waves, seed=1, **options)
    again = simulation.simulate_dipoles(INFO, waves, seed=1, **options)
    other = simulation.simulate_dipoles(INFO, waves, seed=2, **options)
    assert_array_equal(first.get_data(), again.get_data())
    assert compute_error(first.get_data(), other.get_data()) > 0.5
    assert compare_references(first, baseline=first).baseline == "truth"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"positions": 1000 * PLACES}, "cortex"),
        ({"positions": 2.5 * PLACES, "head": "sphere"}, "outside the brain"),
        ({"positions": PLACES[:1]}, "one row per waveform"),
        ({"orientations": np.zeros((2, 3))}, "not be zero"),
    ],
)
def test_bad_dipoles_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        simulation.simulate_dipoles(INFO, np.ones((2, 5)), **options)


def test_gaussian_cosine_equals_its_formula():
    values = simulation.gaussian_cosine([1, 1.1], 10, 1, 2 * np.pi, np.pi)
    assert_allclose(values, [-1, -1 / np.e])


def test_coupled_pair_is_ten_milliseconds_apart():
    info = mne.create_info(TEN_TWENTY[:6], 100.0, "eeg")
    head = LeadField(info.ch_names, np.diag([1, 1.01, 1.02, 1.03, 1.04, 1.05]))
    data = simulation.simulate_coupling(info, 200, head, seed=0).get_data()
    freqs, cross = csd(data[:, None], data, 100, nperseg=100)
    power = np.diag(cross[..., 10]).real
    pair = np.argsort(np.einsum("iif->if", cross)[:, 30].real)[:2]
    assert abs(np.angle(cross[*pair, 10])) == pytest.approx(
        2 * np.pi * freqs[10] * 0.01, rel=0.02
    )
    # A Hann bin takes in 1.5 Hz of broadband noise, against 1 Hz in the definition.
    assert (power.sum() - power[pair].sum()) / power[pair].sum() == pytest.approx(
        1.5, rel=0.2
    )


@pytest.mark.parametrize("kind", ["white", "isospectral"])
def test_noise_has_the_stated_power_and_spectrum(kind):
    clean = simulation.simulate_coupling(INFO, 100, seed=0)
    noise = simulation.add_noise(clean, 4, kind, seed=0).get_data() - clean.get_data()
    assert compute_error(noise + clean.get_data(), clean.get_data()) == pytest.approx(
        0.5
    )
    between = [
        np.abs(np.corrcoef(x) - np.eye(21)).mean() for x in (noise, clean.get_data())
    ]
    assert between[0] < 0.1 * between[1]
    spectra = [np.abs(np.fft.rfft(each)) for each in (2 * noise, clean.get_data())]
    assert (compute_error(*spectra) < 1e-9) == (kind == "isospectral")


@pytest.mark.xdist_group("spherical BEM")
def test_perturbed_head_moves_by_the_given_distance():
    bem = make_spherical_bem()
    moved = simulation.perturb_bem(bem, 0.003, seed=0)
    steps = np.vstack(
        [a["rr"] - b["rr"] for a, b in zip(moved["surfs"], bem["surfs"], strict=True)]
    )
    assert np.sqrt((steps**2).sum(axis=1).mean()) == pytest.approx(0.003)
    radii = [
        np.linalg.norm(surface["rr"] - CENTRE, axis=1) for surface in moved["surfs"]
    ]
    assert (np.diff(radii, axis=0) < 0).all()


def test_tori_have_their_clusters():
    correlation = np.corrcoef(simulation.simulate_tori(7, 2**14, seed=0).get_data())
    assert_allclose(correlation[0, 1:8], np.exp(-((np.pi / 20) ** 2)), atol=0.01)
    assert correlation[8, 15] > 0.95
    assert np.abs(correlation[0, 8:]).max() < 0.2


def test_evaluation_equals_a_simulation():
    src = make_point_sources(PLACES[:1])
    evaluation = simulation.evaluate_cap(INFO, head=make_sphere(), src=src, snr=[4])
    waves = np.random.default_rng(0).normal(size=(3, 40_000))
    clean = simulation.simulate_dipoles(
        INFO, waves, make_sphere(), positions=PLACES[[0, 0, 0]], orientations=np.eye(3)
    )
    noisy = simulation.add_noise(clean, 4, seed=1)
    table = evaluation.to_data_frame("source").set_index(["reference", "measure"]).value
    for label in ("rest", "average", "Cz"):
        data = set_reference(noisy, label).get_data()
        for name, truth in {"error": noisy, "total_error": clean}.items():
            assert table[label, name] == pytest.approx(
                compute_error(data, truth.get_data()), rel=0.02
            )


def test_evaluation_marks_the_best_case():
    evaluation = simulation.evaluate_cap(INFO)
    assert evaluation.best_case == ["rest"]
    assert "rest (best case)" in repr(evaluation)
    expected = evaluation.to_data_frame().query(
        "reference == 'rest' and measure == 'error'"
    )
    assert_allclose(
        evaluation.plot().axes[0].lines[0].get_ydata(), 100 * expected.value
    )
    assert len(evaluation.plot("source").axes) == 2 * 5 + 1
    plt.close("all")
    with pytest.raises(ValueError, match="'median'"):
        simulation.evaluate_cap(INFO, ["median"])


def test_tori_peak_at_ten_hertz():
    freqs, power = welch(simulation.simulate_tori(1, seed=0).get_data(), 256)
    assert np.average(freqs, weights=power.mean(axis=0)) == pytest.approx(10, abs=0.3)


def test_quadratic_coupling_lies_at_six_ten_and_sixteen_hertz():
    info = mne.create_info(TEN_TWENTY[:6], 100.0, "eeg")
    head = LeadField(info.ch_names, np.diag([1, 1.01, 1.02, 1.03, 1.04, 1.05]))
    raw = simulation.simulate_coupling(info, 400, head, kind="quadratic", seed=0)
    freqs, power = welch(raw.get_data(), 100, nperseg=1000)
    leader = power[power[:, 300].argmin()]
    for centre in (6, 10, 16):
        share = leader[np.abs(freqs - centre) <= 0.55].sum() / leader.sum()
        assert share == pytest.approx(0.32, abs=0.03)


def test_simulated_channels_are_against_infinity_and_not_an_electrode():
    raw = simulation.simulate_dipoles(INFO, np.ones((1, 5)), seed=0)
    assert not np.any([channel["loc"][3:6] for channel in raw.info["chs"]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulation.simulate_dipoles(INFO, [[np.nan]]), "must be finite"),
        (lambda: simulation.simulate_coupling(INFO, 1.9), "2 s or more"),
        (lambda: simulation.simulate_coupling(INFO, kind="cubic"), "kind must be"),
        (lambda: simulation.add_noise(make_raw(), 0), "must be positive"),
        (lambda: simulation.add_noise(make_raw(), 1, "pink"), "kind must be"),
        (lambda: simulation.perturb_bem(make_sphere()), "must be a BEM"),
        (lambda: simulation.gaussian_cosine([0], 10, 0, 0), "must be positive"),
        (lambda: simulation.simulate_tori(9), "from 1 to 8"),
        (lambda: simulation.evaluate_cap(INFO, snr=[1, 0]), "positive ratios"),
    ],
)
def test_bad_simulation_arguments_are_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
