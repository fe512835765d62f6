"""The orderings and trends that hold, on reduced runs."""

import pytest

from helpers import make_sphere_forward, solve_icbm152_bem
from validation import (
    anastasiadou2019,
    chella2016,
    chella2017,
    huang2017,
    lei2017,
    marzetti2007,
    rios2019,
    wu2018,
)
from validation.common import get_nested_cap, make_info


@pytest.mark.slowtest
def test_marzetti_rest_is_best():
    """REST shares its sphere with the data here, so this is its best case."""
    for table in marzetti2007.run().values():
        assert (table.idxmin(axis=1) == "REST").all()
        assert table.Average["horizontal"] < table.Average["vertical"]


@pytest.mark.slowtest
@pytest.mark.xdist_group("icbm152")
def test_chella_rest_beats_the_other_references():
    results = chella2016.run(
        solve_icbm152_bem(), 12, [21, 74], ["no noise"], perturbed=False
    )
    for name in ("potentials", "imcoh"):
        errors = chella2016.format_spread(results, name)
        means = errors.groupby("electrodes").mean()
        for worse, better in [
            *(("Cz", "Mastoids"), ("Mastoids", "Average"), ("Average", "Sphere")),
            *(("Average", "Template"), ("Template", "Exact")),
        ]:
            assert (means[worse] > means[better]).all()
        assert means.Exact[74] < means.Exact[21]
        assert chella2016.compute_z_score(errors.Average, errors.Template) > 1.96


@pytest.mark.slowtest
def test_huang_rest_beats_the_other_references():
    """REST shares its sphere with the data here, so this is its best case."""
    table = huang2017.run(n_radial=8, n_pairs=1, snrs=[5])
    assert (table.idxmin(axis=1) == "REST").all()
    assert (table.Average < table["Left mastoid"]).all()


@pytest.mark.slowtest
def test_rios_average_and_median_fail_on_large_clusters():
    table = rios2019.run(repeats=2, models=[1, 2, 4, 5])
    linear = table.loc["correlation"]
    assert set(linear.loc[[1, 5]].idxmin(axis=1)) <= {"Average", "Median"}
    assert set(linear.loc[2].nlargest(3).index) == {"Average", "Median", "Hjorth"}
    assert linear.loc[4].idxmax() == "Median"
    assert table.loc["phase coherence"].mean().lt(linear.mean()).all()


def test_lei_regularisation_keeps_rest_ahead():
    table = lei2017.run(spacing=25.0)
    assert (table["REST, default reg"] < table.Average).all()
    assert (table.dropna().Average < table.dropna().Mastoids).all()
    assert table.loc[64, "REST, toolbox"].is_monotonic_increasing
    noisy = table.loc["BioSemi 128", 2]
    assert noisy["REST, reg=0"] > noisy["REST, toolbox"] > noisy.Average


def test_lei_networks_keep_the_order():
    table = lei2017.score_networks()
    assert (table["REST, toolbox"] < table.Average).all()
    assert (table.Average < table[["FCz", "Oz", "Mastoids"]].min(axis=1)).all()
    assert table.Oz.idxmax() == "Visual"
    assert table.Sensitivity.idxmin() == "Limbic"


def test_wu_rest_is_the_most_faithful():
    table = wu2018.run(repeats=60)
    assert (table["REST, default"] < table[["Average", "Mastoids"]].min(axis=1)).all()


@pytest.mark.slowtest
def test_two_days_show_their_rhythms_and_what_events_follow(tmp_path):
    comparison = anastasiadou2019.compare(anastasiadou2019.write(tmp_path, 2.0))
    hours = comparison.to_data_frame("time").time / 3600
    assert not hours.between(20.2, 22.8).any()
    found = anastasiadou2019.summarize_findings(comparison).loc["REST"]
    assert abs(found["Peak over 10 h"] - 24) < 2
    assert abs(found["Peak under 10 h"] - 5) < 0.1
    assert found["p at 5 h"] < 0.01 < 0.2 < found["p at 24 h"]


def test_rest_distorts_bicoherence_least():
    """The truth is MNE's sphere, which the template has not seen."""
    dipoles = make_sphere_forward(make_info(get_nested_cap(34), 200.0))
    table = chella2017.run(dipoles, {"Template": "template"}, repeats=6, caps=[34])
    assert (table.idxmin(axis=1) == "Template").all()
    assert (table.idxmax(axis=1) == "Cz").all()
