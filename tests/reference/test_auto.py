"""The auto prior, and dead inputs under every prior.

The recordings are the fields of dipoles in an unbounded medium, so they do not come
from the head model that judges them.
"""

import json

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import (
    compare_contrast,
    compare_references,
    make_rest_reference,
    read_rest_reference,
    set_reference,
    set_rest_reference,
)
from mne_rest.cli._main import main

from helpers import RIM_CAP as NAMES
from helpers import (
    STANDARD,
    compute_error,
    convert_raw,
    make_sphere,
    read_shared,
    save_and_read,
    take_snapshot,
)
from helpers import record_dipoles as record

AUTO = {"prior": "auto"}


def put(raw, names, function):
    rng = np.random.default_rng(1)
    return raw.apply_function(lambda x: function(x, rng.normal(size=len(x))), names)


FAULTS = {
    "broken": (["FT9"], lambda raw, n: put(raw, n, lambda x, e: x + 1e-4 * e)),
    "unplugged": (
        ["T8", "P9", "P10"],
        lambda raw, n: put(raw, n, lambda _, e: 1e-7 * e),
    ),
    "one unplugged": (["P9"], lambda raw, n: put(raw, n, lambda _, e: 1e-7 * e)),
    "one at the rail": (["Fz"], lambda raw, n: put(raw, n, lambda x, _: 0 * x - 0.2)),
    "railed, filtered and averaged": (
        ["F7", "P10"],
        lambda raw, n: (
            put(raw, n, lambda x, _: 0 * x + 0.2).filter(1, 40).set_eeg_reference()
        ),
    ),
    "NaN": (["O1"], lambda raw, n: put(raw, n, lambda x, _: np.nan * x)),
}


def spoil(fault="broken", **options):
    names, function = FAULTS[fault]
    return function(record(**options), names)


def mark(raw, names):
    raw = raw.copy()
    raw.info["bads"] = list(names)
    return raw


def fit(data, **options):
    """Return the reference of data that must give one warning, and that warning."""
    with pytest.warns(RuntimeWarning) as caught:
        reference = make_rest_reference(data, **AUTO | options)
    (message,) = (str(each.message) for each in caught)
    return reference, message


@pytest.mark.parametrize("options", [{}, {"against": ["Cz"]}, {"n_sources": 2}])
def test_clean_data_get_the_weights_of_their_info(options):
    raw = record(**options)
    found = make_rest_reference(raw, **AUTO)
    assert found.excluded == []
    assert_array_equal(found.weights, make_rest_reference(raw.info, **AUTO).weights)
    for other in ("uniform", "eyes"):
        assert (
            compute_error(
                found.weights, make_rest_reference(raw.info, prior=other).weights
            )
            > 0.01
        )


@pytest.mark.parametrize("head", ["template", "sphere"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_electrode_is_left_out_as_if_marked(fault, head):
    names, raw = FAULTS[fault][0], spoil(fault)
    reference, message = fit(raw, head=head)
    assert reference.excluded == names
    assert all(repr(name) in message for name in names)
    assert "all of this person's conditions" in message
    marked = set_rest_reference(mark(raw, names), head, **AUTO)
    with pytest.warns(RuntimeWarning, match="leaves out"):
        result = set_reference(raw, "rest", head=head, **AUTO)
    assert result.info["bads"] == []
    assert_allclose(result.get_data(), marked.get_data(), atol=1e-9)


@pytest.mark.parametrize("prior", ["uniform", "eyes", "robust", "adaptive"])
@pytest.mark.parametrize("fault", list(FAULTS)[1:-1])
def test_every_prior_names_dead_inputs_and_no_others(fault, prior):
    names, raw = FAULTS[fault][0], spoil(fault)
    reference, message = fit(raw, prior=prior)
    assert [name for name in NAMES if repr(name) in message] == names
    if prior == "robust":
        assert np.abs(reference.weights[np.isin(NAMES, names)]).max() < 1e-4
    elif prior != "adaptive":
        assert_array_equal(
            reference.weights, make_rest_reference(raw.info, prior=prior).weights
        )


def test_the_reference_electrode_is_not_taken_for_a_dead_input_beside_it():
    raw = put(record(["Cz"]), ["P9"], lambda _, e: 1e-7 * e)
    assert fit(raw)[0].excluded == ["P9"]


def test_a_loose_mastoid_is_not_used_as_a_measurement():
    linked = {"recording_ref": ["M1", "M2"]}
    sound, loose = (record(["M1", "M2"], loose=each) for each in (0, 2e-4))
    assert make_rest_reference(sound, **AUTO, **linked).excluded == []
    reference, message = fit(loose, **linked)
    assert reference.excluded == ["M1", "M2"]
    assert "reference was loose" in message
    expected = set_rest_reference(sound, **AUTO).get_data()
    assert compute_error(reference.apply(loose).get_data(), expected) < 0.02


@pytest.mark.filterwarnings("ignore:The values are skewed")  # at the broken electrode
def test_one_decision_holds_for_all_conditions():
    conditions = [
        record(seed=3),
        spoil("unplugged"),
        convert_raw(spoil(seed=4), "epochs"),
    ]
    forward, backward = (fit(each)[0] for each in (conditions, conditions[::-1]))
    assert forward.excluded == ["T8", "FT9", "P9", "P10"]
    assert_array_equal(forward.weights, backward.weights)
    with pytest.warns(RuntimeWarning, match="leaves out 'FT9'"):
        contrast = compare_contrast(
            record(seed=3), spoil(), ["Cz"], method="power", **AUTO
        )
    marked = (
        mark(each, ["FT9"]).set_rest_reference(**AUTO)
        for each in (record(seed=3), spoil())
    )
    expected = compare_contrast(*marked, ["Cz"], method="power").difference["rest"]
    assert_allclose(
        np.delete(contrast.difference["rest"], NAMES.index("FT9")),
        expected,
        rtol=1e-3,
        atol=1e-3,
    )
    assert "left out of the estimate: FT9" in contrast.methods


@pytest.mark.parametrize("head", ["template", make_sphere()], ids=["template", "own"])
def test_an_analysis_knows_data_that_have_it(head, tmp_path):
    with pytest.warns(RuntimeWarning, match="leaves out"):
        raw = spoil().set_montage(STANDARD).set_rest_reference(head, **AUTO)
    saved = save_and_read(convert_raw(raw, "epochs"), tmp_path)
    assert '"excluded": ["FT9"]' in saved.info["description"]
    for inst in (raw, saved, mark(raw, ["FT9"])):
        result = compare_references(inst, ["recorded"], method="power", bands=(8, 20))
        assert_array_equal(result.get_data("rest"), result.get_data("recorded"))


def test_the_file_the_plot_and_the_methods_name_it(tmp_path):
    fit(spoil())[0].save(tmp_path / "weights.json")
    assert json.loads((tmp_path / "weights.json").read_text())["excluded"] == ["FT9"]
    reference = read_rest_reference(tmp_path / "weights.json")
    assert reference.excluded == ["FT9"]
    assert reference.ch_names == NAMES
    assert reference.weights[NAMES.index("FT9")] == 0
    raw = spoil()
    assert_allclose(
        reference.matrix @ raw.get_data(), reference.apply(raw).get_data(), atol=1e-15
    )
    assert "estimate: FT9." in reference.methods
    figure = reference.plot(show=False)
    assert [text.get_text() for text in figure.axes[0].texts] == ["FT9"]
    plt.close(figure)


def test_the_command_leaves_it_out(tmp_path, capsys):
    raw = spoil()
    raw.save(tmp_path / "a_raw.fif")
    paths = [str(tmp_path / name) for name in ("a_raw.fif", "b_raw.fif")]
    assert main(["apply", paths[0], "-o", paths[1], "--prior", "auto"]) == 0
    assert "Mark it as bad (--bads)" in capsys.readouterr().err
    expected = set_rest_reference(mark(raw, ["FT9"]), **AUTO).get_data()
    assert_allclose(mne.io.read_raw(paths[1]).get_data(), expected, atol=1e-9)


def test_too_many_dead_inputs_are_refused():
    raw = put(record(), NAMES[8:], lambda _, e: 1e-7 * e)
    before = take_snapshot(raw)
    with pytest.raises(ValueError, match="15 of the 23 electrodes are dead or broken"):
        raw.set_rest_reference(**AUTO)
    assert take_snapshot(raw) == before


def test_a_broken_mastoid_does_not_pass_for_a_source():
    raw = read_shared("rest-30ch.edf", preload=True)
    size = 10 * np.median(raw.get_data().std(axis=1))
    for seed in range(3):
        noise = np.random.default_rng(seed).normal(0, size, raw.n_times)
        broken = raw.copy()
        broken["TP9"] = raw.get_data("TP9") + noise
        robust = make_rest_reference(broken, prior="robust")
        assert abs(robust.weights[robust.ch_names.index("TP9")]) < 0.02
        assert fit(broken)[0].excluded == ["TP9"]


@pytest.mark.parametrize("prior", ["robust", "adaptive"])
def test_a_prior_that_learns_names_a_channel_of_nan(prior):
    with pytest.raises(ValueError, match="'O1' is NaN throughout"):
        make_rest_reference(spoil("NaN"), prior=prior)
