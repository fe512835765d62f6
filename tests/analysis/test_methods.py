"""Each method of a comparison is its array function on the re-referenced segments."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest import (
    compare_cohort,
    compare_references,
    measures,
    set_reference,
    simulation,
)
from mne_rest.analysis._bands import filter_band
from mne_rest.analysis.methods._table import find_method, list_method_names
from mne_rest.electrodes._frames import TYPICAL_CENTRE

from helpers import get_positions, make_coupled_raw, make_raw

RAW = make_coupled_raw()
PLACES = get_positions(RAW) - TYPICAL_CENTRE
BROAD = {"bands": "broadband"}
SEEDS = np.arange(21)


@pytest.mark.parametrize(
    ("method", "options", "function"),
    [
        ("power", {}, lambda x: 1e12 * measures.band_power(x, 100, 8, 13)),
        (
            "relative_power",
            {},
            lambda x: measures.band_power(x, 100, 8, 13, relative=True),
        ),
        ("bicoherence", {"f1": 6}, lambda x: measures.bicoherence(x, 100, 6, 10)),
        (
            "cross_bicoherence",
            {"antisymmetric": True},
            lambda x: measures.cross_bicoherence(x, 100, 10, 10, antisymmetric=True)[
                SEEDS, SEEDS
            ],
        ),
        (
            "dtf",
            {"bands": (10, 10), "order": 2},
            lambda x: measures.dtf(x, 100, [10], 2)[0],
        ),
        ("cross_correlation", {}, lambda x: measures.cross_correlation(x, 100)),
        (
            "cross_correlation",
            {"corrected": True},
            lambda x: measures.cross_correlation(x, 100, corrected=True),
        ),
        ("integration", BROAD, lambda x: [measures.integration(x)]),
        ("complexity", BROAD, lambda x: [measures.complexity(x)]),
        ("center_of_mass", {}, lambda x: measures.center_of_mass(np.hstack(x), PLACES)),
    ],
)
def test_method_equals_its_array_function(method, options, function):
    references = ["Cz", "laplacian", "bipolar"]
    comparison = compare_references(
        RAW, references, method=method, window=10, **options
    )
    for label in ("rest", "Cz"):
        data = mne.make_fixed_length_epochs(set_reference(RAW, label), 2.0).get_data()
        ours, expected = comparison.get_data(label), np.array(function(data))
        defined = ~np.isnan(ours)
        assert defined.mean() > 0.8
        assert_allclose(ours[defined], expected[defined], rtol=1e-6, atol=1e-9)
    for by in ("reference", "channel", "frequency", "time"):
        assert np.isfinite(comparison.to_data_frame(by).value).all()
    assert "Distance of result" in repr(comparison)


@pytest.mark.parametrize("method", ["power", "integration", "center_of_mass"])
def test_figures_draw_for_methods_without_links(method):
    raws = [make_coupled_raw(seconds=4 + 2 * seed, seed=seed) for seed in range(2)]
    cohort = compare_cohort(raws, ["average"], method=method)
    with pytest.warns(RuntimeWarning, match="least possible p is 0.5"):
        assert len(cohort.to_data_frame("test"))
    for result in (cohort, cohort.comparisons["recording 1"]):
        titles = []
        for title, _, draw in result._make_report_content().figures:
            assert draw(show=False).axes
            titles.append(title)
            plt.close("all")
        assert ("Maps" in titles) == (method == "power")
        assert ("Trajectory" in titles) == (method == "center_of_mass")


def test_a_source_on_the_left_is_found_there():
    times = np.arange(200) / 100
    wave = 1e-8 * (1.1 + np.sin(2 * np.pi * 10 * times))
    truth = simulation.simulate_dipoles(
        make_raw("biosemi32").info,
        [[wave]],
        "sphere",
        positions=[-0.05, 0, 0.09],
        orientations=[-1, 0, 1],
    ).average()
    numbers = {}
    for method in ("power", "center_of_mass"):
        table = compare_references(
            truth, ["Cz"], baseline=truth, method=method
        ).to_data_frame()
        numbers |= table.set_index(["reference", "measure"]).value.to_dict()
    assert numbers["truth", "lateralization"] > max(
        0.5, numbers["Cz", "lateralization"]
    )
    assert numbers["truth", "x"] < -0.04
    assert numbers["truth", "velocity"] < 1e-9


@pytest.mark.parametrize("band", [(0, 10), (10, 50), (8, 13)])
def test_filter_keeps_only_the_band(band):
    waves = np.sin(2 * np.pi * np.outer([2, 10.2, 30], np.arange(1000) / 100))
    kept = filter_band(waves, 100, band).std(axis=1) > 0.6
    assert kept.tolist() == [band[0] == 0, band == (8, 13), band[1] == 50]


def test_only_signed_methods_are_marked_signed():
    signed = {
        name for name in list_method_names() if find_method(name, {}).quantity.signed
    }
    assert signed == {"cohy", "imcoh", "dpli", "correlation"}
    with pytest.raises(TypeError, match="no option 'signals'"):
        compare_references(RAW, method="dtf", signals=1)


@pytest.mark.filterwarnings("ignore:.*spectra are smoothed")
def test_fewer_than_five_cycles_warn():
    compare_references(RAW, bands=(5, 8), duration=1)
    with pytest.warns(RuntimeWarning, match="fewer than 5 cycles"):
        compare_references(RAW, bands=(4.5, 8), duration=1)
    with pytest.raises(ValueError, match="from 2 to 20 s here"):
        compare_references(RAW, window=30)
