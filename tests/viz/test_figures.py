import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import compare_references, make_rest_reference, read_rest_reference
from mne_rest.compare._plots import get_channel_values
from mne_rest.viz._canvas import get_line_style, use_fixed_margins
from mne_rest.viz._scalp import draw_head_in_head, draw_topomaps, project_positions

from helpers import STANDARD, get_positions, make_coupled_raw, make_raw


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def comparison():
    references = {"$x^$": "average", "Cz": "Cz", "bipolar": "bipolar"}
    return compare_references(make_coupled_raw(), references, window=10)


def get_value(comparison, reference, measure):
    table = comparison.to_data_frame().set_index(["reference", "measure"])
    return table.value[reference, measure]


def test_nose_is_up_and_left_is_left():
    xy = project_positions(get_positions(make_raw(["Fpz", "T7", "Cz"], STANDARD)))
    assert_allclose(xy, [[0, 0.96], [-0.96, 0], [0, 0]], atol=0.12)


def test_matrices_hold_the_results_on_shared_scales(comparison):
    axes = plt.subplots(2, 4)[1]
    figure = comparison.plot_connectivity(axes=axes)
    figure.canvas.draw()  # would fail if the label were read as mathematics
    assert figure is axes[0, 0].figure
    assert len({ax.images[0].get_clim() for ax in axes[0]}) == 1
    difference = comparison.get_data("Cz") - comparison.get_data("rest")
    assert_array_equal(axes[1, 2].images[0].get_array().filled(np.nan), difference)
    assert not axes[1, 3].images
    with pytest.raises(ValueError, match="must hold 8"):
        comparison.plot_connectivity(axes=axes[0])


def test_graphs_draw_the_counted_links(comparison):
    _, spurious, lost = comparison.plot_graphs().axes[2].collections[:3]
    assert (
        len(spurious.get_segments())
        == get_value(comparison, "Cz", "spurious_links")
        > 0
    )
    assert len(lost.get_segments()) == get_value(comparison, "Cz", "lost_links")


def test_maps_share_a_scale(comparison):
    axes = comparison.plot_topomaps("degree").axes[:3]
    top = comparison.to_data_frame("channel").query(
        "measure == 'degree' and reference != 'bipolar'"
    )
    assert {ax.images[0].get_clim() for ax in axes} == {(0, top.value.max())}
    heads = comparison.plot_head_in_head().axes[:3]
    assert len({ax.images[0].get_clim() for ax in heads}) == 1


def test_maps_hold_the_values_of_the_table(comparison):
    maps, _ = get_channel_values(comparison._data, "local_efficiency", None)
    table = comparison.to_data_frame("channel").query("measure == 'local_efficiency'")
    table = table.pivot(index="channel", columns="reference", values="value")
    assert list(maps) == ["rest", "$x^$", "Cz"]
    for label, values in maps.items():
        assert_array_equal(values, table[label][comparison.ch_names])


def test_flat_spectra_have_a_scale():
    white = compare_references(make_raw(n_times=4000), ["average"], verbose="error")
    ax = white.plot_spectra().axes[0]
    low, high = ax.get_ylim()
    assert sum(low < tick < high for tick in ax.get_yticks()) >= 2


def test_charts_hold_the_table(comparison):
    bars = comparison.plot_distortion(measures=["hamming"]).axes[0].patches
    assert bars[1].get_width() == pytest.approx(
        100 * get_value(comparison, "Cz", "hamming")
    )
    for by in ("frequency", "threshold", "time"):
        line = comparison.plot_distortion(by).axes[0].lines[1]
        measure = {"frequency": "power_error", "threshold": "hamming"}.get(
            by, "potential_error"
        )
        rows = comparison.to_data_frame(by).query(
            f"reference == 'Cz' and measure == '{measure}'"
        )
        assert_allclose(line.get_xydata(), np.c_[rows[by], 100 * rows.value])
    with pytest.raises(ValueError, match="measures must be among"):
        comparison.plot_distortion(measures=["beauty"])


def test_signals_and_spectra_are_in_microvolts(comparison):
    rest = make_coupled_raw().set_rest_reference()
    subtracted = comparison.plot_signals().axes[0].lines[1].get_ydata()
    assert_allclose(subtracted, 1e6 * rest.get_data("Cz")[0, :200])
    freqs, power = comparison.plot_spectra().axes[0].lines[0].get_data()
    assert power.sum() * freqs[0] == pytest.approx(
        1e12 * rest.get_data().var(), rel=0.1
    )


def test_saved_weights_can_be_plotted(tmp_path):
    reference = make_rest_reference(make_raw().info)
    reference.save(tmp_path / "cap.json")
    image = read_rest_reference(tmp_path / "cap.json").plot().axes[0].images[0]
    assert image.get_clim()[1] == np.abs(reference.weights).max()


def test_a_reference_has_one_colour_everywhere():
    orders = [["rest", "average", "Cz"], ["Cz", "T7", "rest", "hjorth"]]
    for label in ("rest", "Cz"):
        assert get_line_style(label, orders[0]) == get_line_style(label, orders[1])
    many = ["truth", "rest", "REST", *map(str, range(12)), "Cz"]
    assert (
        len({tuple(get_line_style(label, many).values()) for label in many})
        == len(many) - 1
    )


def test_small_heads_lie_where_their_electrodes_do():
    positions = get_positions(make_raw(montage=STANDARD))
    xy = project_positions(positions)
    # The link from any electrode to another is the other's place from left to right.
    links = {"rest": np.tile(xy[:, 0], (len(xy), 1))}
    (ax, _) = draw_head_in_head(links, positions, "", None, False).axes
    circles = ax.patches[0].get_path().vertices.reshape(len(xy), -1, 2)
    centres = (circles.max(axis=1) + circles.min(axis=1)) / 2
    electrodes = (ax.lines[0].get_xydata() - centres) / np.ptp(circles[0, :, 0]) * 2
    assert np.corrcoef(centres.ravel(), electrodes.ravel())[0, 1] > 0.97
    image = ax.images[0].get_array()
    columns, rows = ((ax.lines[0].get_xydata() + 1) / 2 * len(image)).astype(int).T
    assert_allclose(image[rows, columns], electrodes[:, 0], atol=0.06)


@pytest.mark.parametrize(
    "plot",
    ["connectivity", "distortion", "graphs", "head_in_head", "spectra", "topomaps"],
)
def test_long_labels_stay_inside_the_figure(plot):
    raw = make_coupled_raw()
    references = {"rest": "rest", "the whole cap's average": "average"}
    with use_fixed_margins():
        figure = getattr(compare_references(raw, references), f"plot_{plot}")()
    assert figure.get_layout_engine() is None
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all()
    assert (drawn.max <= figure.get_size_inches()).all()


def test_trajectory_shows_left_right_and_back_front_in_centimetres():
    result = compare_references(make_coupled_raw(), method="center_of_mass")
    path = result.get_data("rest")[:200]
    across, along, speed = (
        ax.lines[0].get_ydata() for ax in result.plot_trajectory().axes
    )
    assert_allclose(np.c_[across, along], 100 * path[:, :2])
    assert_allclose(speed, 100 * np.linalg.norm(np.diff(path, axis=0), axis=1))


@pytest.mark.parametrize(
    "measure",
    [
        "potential_error",
        "band_potential_error",
        "power_error",
        "relative_error",
        "systematic_error",
        "sign_flips",
    ],
)
def test_shares_are_drawn_in_percent(comparison, measure):
    (ax,) = comparison.plot_distortion(measures=[measure]).axes
    assert "%" in ax.get_xlabel()
    assert ax.patches[1].get_width() == pytest.approx(
        100 * get_value(comparison, "Cz", measure)
    )


def test_long_label_of_a_colour_bar_is_wrapped():
    positions = get_positions(make_raw(montage=STANDARD))
    label = "eyes closed after lunch − eyes open before it, mean over links"
    with use_fixed_margins():
        figure = draw_topomaps({"rest": positions[:, 0]}, positions, label, None, False)
    assert figure.axes[1].get_ylabel().split() == label.split()
    assert figure.get_tightbbox().y0 >= 0
    assert (figure.get_tightbbox().max <= figure.get_size_inches()).all()


def test_a_map_has_a_narrow_colour_bar():
    positions = get_positions(make_raw(montage=STANDARD))
    with use_fixed_margins():
        figure = draw_topomaps({"rest": positions[:, 0]}, positions, "µV", None, False)
    assert 0.05 < figure.axes[1].get_position().width * figure.get_figwidth() < 0.2


def test_a_graph_fills_its_head(comparison):
    positions = project_positions(get_positions(make_coupled_raw()))
    outermost = np.linalg.norm(positions, axis=1).max()
    outline = comparison.plot_graphs().axes[0].patches[0]
    assert outermost < outline.radius < 1.1 * outermost
