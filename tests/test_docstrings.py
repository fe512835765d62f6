import doctest

import pytest

import mne_rest
from mne_rest import measures, simulation

MAIN = [
    mne_rest.set_rest_reference,
    mne_rest.make_rest_reference,
    mne_rest.set_reference,
    mne_rest.rest_from_derivations,
    mne_rest.spectral_connectivity,
    mne_rest.compare_references,
    mne_rest.compare_cohort,
    mne_rest.compare_contrast,
    mne_rest.RestReference.apply_array,
    measures.event_phases,
    simulation.evaluate_cap,
]


@pytest.mark.parametrize("function", MAIN, ids=lambda function: function.__name__)
def test_docstring_examples_run(function):
    test = doctest.DocTestParser().get_doctest(
        function.__doc__, {}, "Examples", None, 0
    )
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert tried
    assert not failed
