"""A contrast's verdict, tables and figures all say what its findings say."""

import base64
import csv
import re

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from mne_rest import compare_cohort, compare_contrast, simulation
from mne_rest._messages import spell_label
from mne_rest.viz._scalp import project_positions

from helpers import TEN_TWENTY, get_notes, make_raw

REGIONS = {"occipital": ["O1", "O2"], "frontal": ["F3", "F4"], "central": ["Cz", "C3"]}
NUMBER = r"(?<![\w.])[-+]?\d+(?:\.\d+)?"


def make_person(seed, effect=0.0, seconds=8):
    """Noise with more of it at the back, less at the front, and a wave at Pz."""
    raw = make_raw(n_times=100 * seconds, seed=seed)
    gains = 1 + effect * np.isin(TEN_TWENTY, ["O1", "O2"])
    gains /= 1 + effect * np.isin(TEN_TWENTY, ["F3", "F4"])
    wave = (
        4e-5 * effect * np.outer(np.isin(TEN_TWENTY, ["Pz", "O1"]), raw.times % 1 > 0.5)
    )
    raw[:] = gains[:, None] * raw.get_data() + wave
    return raw


def make_groups(effect=0.6, counts=(7, 7), seed=0):
    return [
        [make_person(seed + 50 * side + i, effect * (1 - side)) for i in range(count)]
        for side, count in enumerate(counts)
    ]


def to_epochs(raw):
    return mne.make_fixed_length_epochs(raw, 1.0, preload=True)


def draw_contrast(design, method, picks, effect, seed):
    a, b = make_groups(effect, (7, 7 if design == "pairs" else 9), seed)
    if design == "person":
        a, b = (make_person(seed + i, effect * (1 - i), 20 + 4 * i) for i in (0, 1))
    options = {"method": method, "picks": picks, "paired": design == "pairs"}
    if method in ("planned", "explored"):
        options |= {"method": None, "tmin": 0.55 if method == "planned" else None}
        a, b = (
            to_epochs(x) if design == "person" else [to_epochs(y).average() for y in x]
            for x in (a, b)
        )
    references = ["average", "Cz"]
    return compare_contrast(
        a, b, references, n_permutations=100, verbose="error", **options
    )


def assert_shown(text, value):
    """Check that a cell or a sentence's number is the value, rounded."""
    if text.startswith("<"):
        assert value < 0.001
    elif text == "–":
        assert np.isnan(value)
    else:
        decimals = len(text.partition(".")[2])
        assert abs(float(text.replace("∞", "inf")) - value) <= 0.501 * 10.0**-decimals


def check_table(cells, rows):
    unit = f" ({rows.unit[0]})" if rows.unit[0] else ""
    assert cells.Reference.tolist() == list(map(spell_label, rows.reference))
    for (_, cell), row in zip(cells.iterrows(), rows.itertuples(), strict=True):
        assert row.place in [*cell, "mean"]
        assert_shown(cell[f"Difference{unit}"], row.estimate)
        limits = cell[f"95% interval{unit}"].split(" to ")
        for text, value in zip(limits, (row.low, row.high), strict=False):
            assert_shown(text, value)
        for name, value in (("t", row.t), ("df", row.df), ("p", row.p)):
            assert_shown(cell.get(name, "–"), value)
        assert_shown(cell.get("Interaction p", "–"), row.interaction_p)
        word = "higher" if row.estimate > 0 else "lower"
        word = (
            word
            if row.p < 0.05
            else "not significant"
            if row.p >= 0.05
            else "not tested"
        )
        assert cell.Result == word
    decimals = cells[f"Difference{unit}"].str.partition(".")[2].str.len()
    assert decimals[cells[f"Difference{unit}"] != "–"].nunique() == 1


def check_verdict(verdict, rows):
    # The band and the window say what was asked, and not what was found.
    text = re.sub(r"\(8–13 Hz\)|from \S+ to \S+ s|95%", "", verdict)
    pattern = (
        rf"difference is ({NUMBER}) ?(\S*) under (?:the )?(\w+) \((.*?p [=<] [\d.]+)\)"
    )
    for size, unit, label, details in re.findall(pattern, text):
        own = rows[rows.reference.map(spell_label) == label]
        row = own.loc[(own.estimate - float(size)).abs().idxmin()]
        assert unit == row.unit
        assert row.place in verdict or row.place == "mean"
        values = [row.estimate, row.low, row.high, row.df, row.t][
            : 5 if row.df > 0 else 3
        ]
        *numbers, p = [size, *re.findall(NUMBER, details)]
        for shown, value in zip(numbers, values, strict=True):
            assert_shown(shown, value)
        assert_shown("<" if "<" in details else p, row.p)
    for number in re.findall(NUMBER, re.sub(pattern, "", text)):
        assert_shown(number, rows.time[0])
    main = re.split("A further test|Cz lies in", text)[0]
    named = set(re.findall(r"\w+", re.sub(r"under [^.:]*", "", main)))
    assert named & {*TEN_TWENTY, *REGIONS} <= set("–".join(rows.place).split("–"))
    is_significant = rows.p < 0.05
    assert ("higher in A" in main) == (is_significant & (rows.estimate > 0)).any()
    assert ("lower in A" in main) == (is_significant & (rows.estimate < 0)).any()


def check_figure(figure, rows):
    (ax,) = figure.axes
    assert ax.get_xlabel().endswith(f"({rows.unit[0]})" if rows.unit[0] else "B")
    dots = [line for line in ax.lines if line.get_marker() == "o"]
    assert_allclose([each.get_xdata()[0] for each in dots], rows.estimate)
    assert [each.get_markerfacecolor() != "w" for each in dots] == list(rows.p < 0.05)
    bars = [line.get_xdata() for line in ax.lines[:-1] if line not in dots]
    assert_allclose(bars, rows[["low", "high"]].dropna())
    for dot, place in zip(dots, rows.place, strict=True):
        assert place in (
            "mean",
            ax.get_yticklabels()[round(dot.get_ydata()[0])].get_text().split(",")[0],
        )
    plt.close(figure)


@settings(max_examples=24)
@given(
    st.sampled_from(["pairs", "groups", "person"]),
    st.sampled_from(["power", "coh", "planned", "explored"]),
    st.sampled_from([None, REGIONS, ["Pz", "Cz", "O1"]]),
    st.sampled_from([0.7, 0.15, 0.0]),
    st.integers(0, 1000),
)
@pytest.mark.slowtest
def test_all_that_is_shown_is_in_the_findings(design, method, picks, effect, seed):
    contrast = draw_contrast(design, method, picks, effect, seed)
    rows, content = contrast.findings, contrast._make_report_content()
    check_table(content.table.main, rows)
    assert repr(contrast).endswith(content.table.main.to_string(index=False))
    check_verdict(contrast.verdict, rows)
    check_figure(content.figures[0][2](show=False), rows)
    assert (contrast.outcome == "none") == (not (rows.p < 0.05).any())
    tested = rows.dropna(subset="low")
    assert ((tested.low * tested.high > 0) == (tested.p < 0.05)).all()


@pytest.fixture(scope="module")
def opposite():
    return compare_contrast(*make_groups(), ["average"], method="power", picks=REGIONS)


def test_each_region_is_a_finding_with_the_t_of_its_decibels(opposite):
    values = opposite.to_data_frame("recording").query("measure == 'value'")
    assert len(opposite.findings) == 6
    for row in opposite.findings.itertuples():
        own = values[
            (values.reference == row.reference) & (values.channel == row.place)
        ]
        a, b = (10 * np.log10(own.value[own.condition == k].to_numpy()) for k in "AB")
        assert_allclose(
            [row.estimate, row.t], [np.mean(a - b), stats.ttest_rel(a, b)[0]]
        )
    assert re.search(
        "occipital,? (it )?is higher in A than in B under every", opposite.verdict
    )
    assert re.search(
        "frontal,? (it )?is lower in A than in B under every", opposite.verdict
    )
    advice = opposite._make_report_content().advice
    assert "In the region central, report that you found no effect" in advice


def test_an_interval_of_erps_is_scipys_in_microvolts():
    a, b = ([to_epochs(x).average() for x in group] for group in make_groups())
    contrast = compare_contrast(
        a, b, ["Cz"], baseline="recorded", picks=["Pz"], tmin=0.6
    )
    x, y = (
        np.array([1e6 * e.get_data("Pz", tmin=0.6).mean() for e in g]) for g in (a, b)
    )
    row = contrast.findings.iloc[0]
    assert row.unit == "µV"
    assert_allclose([row.low, row.high], stats.ttest_rel(x, y).confidence_interval())


def list_crosses(contrast, ax):
    """Return the electrodes nearest to the marks of a map."""
    xy = 0.095 * project_positions(contrast._contrast.values.channels.positions)
    marks = np.vstack(
        [np.empty((0, 2))] + [x.get_xydata() for x in ax.lines if x.get_marker() == "X"]
    )
    return {TEN_TWENTY[np.hypot(*(xy - each).T).argmin()] for each in marks}


def test_the_maps_of_power_are_in_decibels_with_crosses_where_it_differs():
    contrast = compare_contrast(*make_groups(1.0, (8, 8)), ["recorded"], method="power")
    figure = contrast.plot_topomaps(show=False)
    assert figure.axes[-1].get_ylabel() == "A − B (dB)"
    assert (
        list_crosses(contrast, figure.axes[1])
        == {"O1", "O2", "F3", "F4", "Pz"}
        & set(np.array(TEN_TWENTY)[contrast.p_values["recorded"] < 0.05])
        >= {"O1", "O2", "F3", "F4"}
    )
    assert figure.axes[1].images[0].get_clim()[1] == pytest.approx(6, abs=1.5)
    plt.close(figure)


def test_the_map_of_explored_erps_marks_the_electrode_of_the_verdict():
    contrast = draw_contrast("groups", "explored", None, 0.7, 0)
    (draw,) = (x[2] for x in contrast._make_report_content().figures if x[0] == "Maps")
    figure, row = draw(show=False), contrast.findings.iloc[0]
    (sample,) = contrast.difference["rest"].time_as_index(row.time, use_rounding=True)
    significant = np.array(TEN_TWENTY)[contrast.p_values["rest"][:, sample] < 0.05]
    assert row.place in list_crosses(contrast, figure.axes[0]) == set(significant)
    plt.close(figure)


def test_a_mean_that_is_noise_has_no_polarity():
    wave = np.zeros((19, 41))
    wave[14, 10:15], wave[14, 20:25] = 8e-6, -8e-6
    info, n_opposite = make_raw().info, 0
    for seed in range(6):
        rng = np.random.default_rng(seed)
        a, b = (
            [
                mne.EvokedArray(x + rng.normal(0, 1e-6, wave.shape), info)
                for _ in range(10)
            ]
            for x in (wave, 0)
        )
        table = compare_contrast(a, b, ["Cz"], n_permutations=100, verbose="error")
        table = table.to_data_frame("channel")
        at_pz = table[table.channel == "Pz"].groupby("measure").value
        n_opposite += at_pz.prod()["amplitude"] < 0
        assert (at_pz.min()["significant"], at_pz.sum()["polarity_changed"]) == (1, 0)
    assert n_opposite


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda x: x.resample(64), "in B, 7 sampled at 64 Hz"),
        (
            lambda x: x.filter(None, 30, method="iir"),
            "in B, 7 low-pass filtered at 30 Hz",
        ),
        (
            lambda x: x.apply_baseline((0, 0.2)),
            "in B, 7 baseline-corrected from 0 to 0.2 s",
        ),
    ],
)
def test_conditions_that_were_prepared_differently_are_named_first(
    change, said, tmp_path
):
    a, b = ([to_epochs(x) for x in group] for group in make_groups())
    with pytest.warns(RuntimeWarning, match="not prepared alike"):
        contrast = compare_contrast(a, list(map(change, b)), ["Cz"], method="power")
    serious = [x.text for x in contrast._make_report_content().notes if x.is_serious]
    assert said in serious[0]


def test_a_rest_without_other_electrodes_in_each_condition_is_warned_of():
    a, b = make_person(0, seconds=20), make_person(1, seconds=20)
    a.info["bads"], b.info["bads"] = ["T7"], ["T8"]
    for raw in (a, b):
        raw.set_rest_reference().drop_channels(["T7", "T8"])
    with pytest.warns(RuntimeWarning, match="'A': without T7; 'B': without T8"):
        compare_contrast(a, b, ["Cz"], method="power")


def test_a_recording_in_both_groups_is_named():
    a, b = make_groups()
    with pytest.warns(
        RuntimeWarning, match=r"'recording 3 \(A\)', 'recording 8 \(B\)' hold"
    ):
        compare_contrast(a, [*b, a[2].copy()], ["Cz"], method="power", paired=False)


@pytest.mark.filterwarnings("ignore:The recordings are reduced")
def test_picks_by_index_mean_the_recordings_own_channels():
    a, b = make_groups()
    a[3].info["bads"] = ["Fp1"]
    options = {"references": ["average"], "method": "power", "picks": [14]}
    assert compare_contrast(a, b, **options).ch_names == ["Pz"]
    assert compare_cohort(a, **options).ch_names == ["Pz"]
    b[0].reorder_channels(TEN_TWENTY[::-1])
    with pytest.raises(ValueError, match="'Pz' in one recording, and 'Fz' in another"):
        compare_contrast(a, b, **options)


def test_the_mean_is_over_the_electrodes_that_everyone_has():
    def measure(x):
        sizes = 1e6 * x.std(axis=1)
        return np.where(sizes < 30, sizes, np.nan)

    options = {"baseline": "recorded", "method": measure}
    with pytest.warns(RuntimeWarning, match="'O1', 'O2' has no value"):
        contrast = compare_contrast(
            *make_groups(4.0), ["recorded"], picks=["O1", "O2", "T7", "C3"], **options
        )
    assert contrast.findings.estimate[0] == pytest.approx(
        contrast.difference["recorded"][2:].mean()
    )


@pytest.mark.parametrize(("seconds", "is_named"), [(8, True), (10, False)])
def test_the_table_holds_the_tested_values_and_a_short_recording_is_named(
    seconds, is_named, recwarn
):
    a, b = (
        [make_person(10 * side + i, seconds=12) for i in range(6)] for side in (0, 1)
    )
    b[4] = make_person(99, seconds=seconds)
    contrast = compare_contrast(a, b, ["Cz"], method="correlation")
    assert (
        any("recording 5 (B) has only" in str(x.message) for x in recwarn) == is_named
    )
    assert "from the start of each" in get_notes(contrast)
    link = "reference == 'rest' and channel == 'F4' and other == 'F3'"
    values = contrast.to_data_frame("recording").query(
        f"{link} and measure == 'tested_value'"
    )
    t = contrast.to_data_frame("link").query(f"{link} and measure == 't'").value.item()
    assert t == pytest.approx(stats.ttest_rel(values.value[:6], values.value[6:])[0])


def test_one_person_has_one_t_and_an_interval_of_d_that_covers():
    limits = []
    for seed in range(20):
        a, b = make_raw(n_times=6000, seed=seed), make_raw(n_times=6000, seed=99 - seed)
        a.apply_function(lambda x: 3 * x)
        contrast = compare_contrast(
            a,
            b,
            ["recorded"],
            baseline="recorded",
            method=lambda x: np.log(x.var(axis=1)),
            picks=["O1"],
            n_permutations=500,
        )
        numbers = contrast.to_data_frame().set_index("measure").value
        limits.append(numbers[["effect_size_low", "effect_size_high"]])
    assert (
        contrast.to_data_frame("channel").query("measure == 't'").value.item()
        == numbers["t"]
    )
    true = np.log(9) / np.sqrt(2 / 199)  # The log of a variance scatters by about that.
    assert sum(low < true < high for low, high in limits) >= 17


def test_a_report_says_that_data_are_simulated_and_keeps_names_as_text(tmp_path):
    info = make_raw("biosemi32").info
    a, b = (
        simulation.simulate_coupling(info, seed=seed).crop(0, 20) for seed in (0, 1)
    )
    picks = {"=1+1": ["O1", "O2"], "<b>": ["F3"]}
    contrast = compare_contrast(a, b, ["average"], method="power", picks=picks)
    contrast.save(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert page.index("The data are simulated.") < page.index(contrast.verdict[:20])
    text = base64.b64decode(re.search('text/csv;base64,([^"]*)', page)[1]).decode(
        "utf-8-sig"
    )
    assert {row["place"] for row in csv.DictReader(text.splitlines())} == {
        "'=1+1",
        "<b>",
    }


def test_the_methods_name_the_design_the_tapers_and_the_mastoids():
    people = [make_raw([*TEN_TWENTY, "M1", "M2"], seed=seed) for seed in range(14)]
    paired = compare_contrast(people[:7], people[7:], method="coh").methods
    for phrase in (
        "paired (within-subject)",
        "7 DPSS tapers",
        "the mastoids, M1 and M2",
    ):
        assert phrase in paired
    assert "Winkler" not in paired
    unpaired = compare_contrast(
        people[:7], people[7:], method="power", paired=False
    ).methods
    assert "sign flips (Winkler 2014)" in unpaired
    assert "Hann-windowed" in unpaired
