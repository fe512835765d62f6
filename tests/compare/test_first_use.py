"""What a new user types first is accepted, or answered with the right call."""

import inspect

import mne
import pytest
from numpy.testing import assert_array_equal

from mne_rest import (
    compare_cohort,
    compare_references,
    make_rest_reference,
    measures,
    spectral_connectivity,
)
from mne_rest.compare.stats._tests import MaxT

from helpers import make_coupled_raw


def test_graph_measures_take_the_container_of_one_band():
    raw = make_coupled_raw()
    con = spectral_connectivity(raw, method="wPLI", bands="alpha")
    graph = measures.threshold(con.get_data("dense")[..., 0])
    assert_array_equal(measures.threshold(con), graph)
    assert_array_equal(measures.strength(con), measures.strength(con.get_data("dense")))
    with pytest.raises(ValueError, match="holds 2 frequencies or bands"):
        measures.threshold(spectral_connectivity(raw, bands=["alpha", "beta"]))


def test_one_reference_of_a_file_gives_its_own_measures(tmp_path):
    raw = make_coupled_raw()
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    alone = compare_references(tmp_path / "a_raw.fif", ["rest"], method="wPLI")
    beside = compare_references(raw, method="wpli").to_data_frame()
    wanted = "reference == 'rest' and measure == 'clustering'"
    assert alone.to_data_frame().query(wanted).value.item() == pytest.approx(
        beside.query(wanted).value.item()
    )
    assert alone.verdict.startswith("Nothing is compared")
    alone.save(tmp_path / "alone.html")


def test_picks_may_be_a_type_or_indices():
    raw = make_coupled_raw()
    assert compare_references(raw, picks="eeg").ch_names == raw.ch_names
    by_index = compare_references(raw, picks=[5, 2, 7]).ch_names
    assert by_index == [raw.ch_names[i] for i in (5, 2, 7)]
    with pytest.raises(TypeError, match="indices below"):
        compare_references(raw, picks=[0, 999])


def test_method_in_place_of_the_reference_is_named():
    with pytest.raises(ValueError, match="method='wpli'"):
        spectral_connectivity(make_coupled_raw(), "wpli")


def test_attached_method_shows_its_own_example():
    method = mne.io.BaseRaw.set_rest_reference
    assert '>>> raw = raw.set_rest_reference(prior="auto")' in method.__doc__
    assert str(inspect.signature(method)).startswith("(self, head='template', *")


def test_methods_state_filters_and_positions_and_cite_in_full(tmp_path):
    comparison = compare_references(make_coupled_raw().filter(2, 30))
    comparison.save(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "high-pass filtered at 2 Hz and low-pass filtered at 30 Hz" in page
    assert "positions were those stored with the recording" in page
    assert "Physiological Measurement 22" in page
    assert "What to report." in page


def test_a_single_evoked_is_pointed_to_what_it_needs():
    evoked = mne.make_fixed_length_epochs(make_coupled_raw(), 2.0).average()
    with pytest.warns(RuntimeWarning, match="Evoked is one segment.*compare_contrast"):
        comparison = compare_references(evoked)
    assert "Pass its epochs instead" in comparison._make_report_content().advice
    assert "split-half" not in comparison.methods


def test_a_cohort_permutes_once_and_not_for_its_verdict(monkeypatch):
    raws = [make_coupled_raw(seconds=4, seed=seed) for seed in range(6)]
    cohort = compare_cohort(raws, ["average"], method="power")
    calls, run = [], MaxT.run
    monkeypatch.setattr(MaxT, "run", lambda *args: calls.append(1) or run(*args))
    assert "under REST" in cohort.verdict
    assert "paired t tests" in cohort.methods
    assert not calls
    cohort._make_report_content()
    cohort._make_report_content()
    assert len(calls) == 1


def test_a_reference_has_a_methods_paragraph():
    info = make_coupled_raw().info
    info["bads"] = ["M1"]
    methods = make_rest_reference(info, prior="eyes", reg=0.2).methods
    for expected in (
        "(the template head, a regularisation of 0.2, the eyes prior)",
        "from 20 electrodes",
        "Yao 2001",
        "each eye",
    ):
        assert expected in methods
