import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest import simulation
from mne_rest.head._template import load_source_positions

from helpers import make_raw

INFO = make_raw().info


def make_mne_label(vertices, hemi="lh", name="a", subject="fsaverage"):
    return mne.Label(np.array(vertices), hemi=hemi, name=name, subject=subject)


def test_a_label_has_the_errors_of_its_dipoles():
    both = make_mne_label([3, 9000]) + make_mne_label([7], "rh")
    with pytest.warns(RuntimeWarning, match="'tiny' fall between"):
        evaluation = simulation.evaluate_cap(
            INFO,
            ["average"],
            snr=np.inf,
            labels={"both": both, "tiny": make_mne_label([5000])},
        )
    (row,) = evaluation.to_data_frame("label").query("measure == 'error'").itertuples()
    places = load_source_positions()[[3, 2562 + 7]]
    assert places[0, 0] < 0 < places[1, 0]
    gains = [
        simulation.simulate_dipoles(
            INFO, np.eye(3), positions=[place] * 3, orientations=np.eye(3)
        ).get_data()
        for place in places
    ]
    errors = [np.sqrt((g.mean(axis=0) ** 2).mean() / (g**2).mean()) for g in gains]
    assert (row.label, row.n_sources) == ("both", 2)
    assert_allclose(row.value, np.mean(errors))
    assert_allclose(row.sensitivity, np.mean([np.sqrt((g**2).mean()) for g in gains]))
    error, sensitivity = evaluation.plot("label").axes
    assert_allclose(error.lines[0].get_xdata(), 100 * row.value)
    assert_allclose(sensitivity.patches[0].get_width(), row.sensitivity)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": ["visual"]}, "must be MNE's labels"),
        ({"labels": [make_mne_label([1]), make_mne_label([2])]}, "a name of its own"),
        ({"labels": make_mne_label([1], subject="sample")}, "Morph it to fsaverage"),
        ({"labels": []}, "No label holds"),
        ({"labels": make_mne_label([1]), "head": "sphere"}, "need head='template'"),
        ({}, "Pass labels"),
    ],
)
def test_bad_labels_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simulation.evaluate_cap(INFO, ["Cz"], **options).to_data_frame("label")
