import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_rest
from mne_rest.measures import event_phases
from mne_rest.measures._rhythms import compute_periodogram, make_period_grid

from helpers import make_coupled_raw

TIMES = np.delete(np.arange(0, 48, 0.1), slice(200, 230))


@pytest.mark.parametrize(
    "times", [TIMES, np.delete(np.arange(0, 48, 0.004), slice(900))]
)
def test_periodogram_is_the_variance_that_a_sinusoid_explains(times):
    values = 7 + np.sin(2 * np.pi * times / 5) + np.cos(times)
    periods, centred, meant = (
        make_period_grid(48, 0.1)[-300::7],
        values - values.mean(),
        [],
    )
    for period in periods:
        basis = np.c_[np.sin(w := 2 * np.pi * times / period), np.cos(w)]
        meant.append(
            1 - np.linalg.lstsq(basis, centred, None)[1][0] / (centred @ centred)
        )
    assert_allclose(compute_periodogram(values, times, periods), meant, atol=2e-3)


def test_phases_are_those_of_the_rhythm_even_in_a_gap():
    events = np.array([0.3, 11, 21.5, 47, 60])
    course = 3 + np.cos(2 * np.pi * TIMES / 5 + 1) + np.cos(2 * np.pi * TIMES / 24)
    course[50] = np.nan
    phases, resultant, _ = event_phases(course, TIMES, events, 5)
    meant = np.exp(1j * (2 * np.pi * events[:4] / 5 + 1))
    assert_allclose(np.exp(1j * phases[:4]), meant, atol=0.2)
    assert np.isnan(phases[4])
    assert resultant == pytest.approx(abs(meant.mean()), abs=0.1)


def test_rayleigh_p_is_the_chance_of_such_a_resultant():
    events = np.random.default_rng(0).normal(0, 0.9, 10) + 5 * np.arange(10) % 40 + 5
    times = np.arange(0, 50, 0.1)  # whole cycles, so that all phases are as likely
    _, resultant, p = event_phases(np.cos(2 * np.pi * times / 5), times, events, 5)
    chance = np.exp(2j * np.pi * np.random.default_rng(0).random((10, 200_000)))
    assert p == pytest.approx((abs(chance.mean(axis=0)) >= resultant).mean(), rel=0.1)


@pytest.mark.parametrize(
    ("values", "events", "period", "message"),
    [
        (TIMES[1:], [1], 5, "equally long"),
        (0 * TIMES, [1], 5, "must vary"),
        (TIMES, [1], 18000, "in the unit of times"),
        (TIMES, [18000], 5, "No event lies within"),
        (TIMES, [], 5, "No event lies within"),
    ],
)
def test_bad_event_arguments_are_refused(values, events, period, message):
    with pytest.raises(ValueError, match=message):
        event_phases(values, TIMES, events, period)


def test_a_window_has_the_graph_measures_of_its_own_data():
    raw = make_coupled_raw(seconds=40)
    course = mne_rest.compare_references(raw, window=10, step=10).to_data_frame("time")
    alone = mne_rest.compare_references(raw.crop(10, 20)).to_data_frame()
    wanted = "measure in ['clustering', 'path_length', 'small_worldness']"
    found = course.query(f"time == 15 and {wanted}")
    assert len(found) == 12
    assert_allclose(found.value, alone.query(wanted).value)


def test_a_cohort_shares_the_periods_of_its_shortest_recording():
    raws = [make_coupled_raw(seconds=s) for s in (40, 60)]
    options = {"references": ["average"], "method": "power", "window": 4, "step": 4}
    cohort = mne_rest.compare_cohort(raws, **options)
    table = cohort.to_data_frame("period")
    assert list(table) == ["reference", "band", "period", "measure", "value"]
    alone = mne_rest.compare_references(raws[0], **options)
    assert set(table.period) == set(alone.to_data_frame("period").period)
    assert alone.plot_distortion("period").axes[0].get_xscale() == "log"
    with pytest.raises(ValueError, match="at least 4 windows"):
        mne_rest.compare_references(raws[0], window=30).to_data_frame("period")


def test_daily_gaps_do_not_lock_random_events_but_real_locking_is_found():
    rng = np.random.default_rng(1)
    times = np.arange(0, 120, 0.5)
    times = times[times % 24 > 9]
    course = np.sin(2 * np.pi * times / 24) + 0.3 * rng.normal(size=len(times))
    p = [event_phases(course, times, rng.choice(times, 30), 24)[2] for _ in range(40)]
    assert np.less(p, 0.05).sum() <= 5
    evenings = rng.choice(times[times % 24 > 19], 12)
    assert event_phases(course, times, evenings, 24)[2] < 0.001


def test_events_own_effect_does_not_move_their_phase():
    times = np.arange(0, 60, 0.1)
    course = np.cos(2 * np.pi * times / 5 + 1)
    changed = course + 4 * (times > 31) + 9 * ((times > 31) & (times < 33))
    (phase,), _, _ = event_phases(changed, times, [31], 5)
    assert phase == pytest.approx(np.angle(np.exp(1j * (2 * np.pi * 31 / 5 + 1))))


def test_windows_that_lose_segments_are_counted_and_warned_of():
    raw = make_coupled_raw(seconds=40)
    raw.annotations.append(raw.first_time + 12.5, 3, "BAD_movement")
    with pytest.warns(RuntimeWarning, match="windows hold from 3 to 5 segments"):
        comparison = mne_rest.compare_references(raw, window=10, step=10)
    counts = comparison.to_data_frame("time").query(
        "reference == 'rest' and measure == 'n_segments'"
    )
    assert counts.value.tolist() == [5, 3, 5, 5]
