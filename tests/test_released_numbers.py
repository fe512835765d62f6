"""Hold the package to a small table of the numbers that release 0.3.0 gave.

The table shows that nothing has changed, and not that it is right. A number in it may
change only as a correction, which the Upgrading page then lists.
"""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest import compare_references, make_rest_reference, set_reference

from helpers import ROOT, TEN_TWENTY, make_coupled_raw, make_raw


def weigh(names=TEN_TWENTY, **options):
    return make_rest_reference(make_raw(names).info, **options).weights


def learn(prior):
    raw = make_coupled_raw(TEN_TWENTY)
    raw["T7"] = raw.get_data("T7") + 8 * make_raw(["T7"], n_times=2000, seed=3)[0][0]
    return make_rest_reference(raw, prior=prior, verbose="error").weights


def measure(method):
    table = compare_references(make_coupled_raw(), method=method).to_data_frame()
    return table.query("measure in ('relative_error', 'sampling_error')").value


RESULTS = {
    "default": weigh,
    "default, biosemi64": lambda: weigh("biosemi64")[::4],
    "default, HydroCel 129": lambda: weigh([f"E{i}" for i in range(1, 130)])[::8],
    "classic": lambda: weigh(reg=0),
    "sphere": lambda: weigh(head="sphere"),
    "toolbox": lambda: weigh(head="sphere", reg="toolbox"),
    "linked mastoids": lambda: weigh(recording_ref=["M1", "M2"]),
    "robust": lambda: learn("robust"),
    "adaptive": lambda: learn("adaptive"),
    "rrest": lambda: 1e6 * set_reference(make_coupled_raw(), "rrest").get_data()[:, 7],
    "imcoh": lambda: measure("imcoh"),
    "wpli": lambda: measure("wpli"),
    "power": lambda: measure("power"),
}


@pytest.mark.parametrize("name", RESULTS)
def test_released_number_is_kept(name):
    table = json.loads((ROOT / "tests/data/released-numbers.json").read_text())
    expected = np.array(table[name])
    assert_allclose(RESULTS[name](), expected, 0, 1e-4 * np.abs(expected).max())
