import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest import make_lead_field, make_rest_reference
from mne_rest.head import _template
from mne_rest.head._bem import compute_infinity_weights

from helpers import compute_error, make_raw, make_sphere_forward, read_shared_cap


def test_template_is_small_and_credited():
    assert _template.TEMPLATE_FILE.stat().st_size <= 5e6
    assert _template.ARTEFACT_FILE.stat().st_size <= 1.5e6
    assert "FreeSurfer" in _template.TEMPLATE_FILE.with_name("NOTICE.txt").read_text()


@pytest.mark.parametrize("part", ["cortex", "eyes"])
def test_template_is_at_infinity(part):
    cortex = part == "cortex"
    factor = (
        _template.load_scalp_factor()
        if cortex
        else _template.load_scalp_factor(("eyes",))[:, -3:]
    )
    zero = compute_infinity_weights(_template.load_scalp()) @ factor
    assert np.linalg.norm(zero) < 1e-4 * np.linalg.norm(factor, axis=1).mean()


@pytest.mark.parametrize("head", ["template", "sphere"])
def test_lead_field_gives_the_weights_of_its_head(head):
    info = make_raw().info
    through = make_rest_reference(info, make_lead_field(info, head))
    assert_allclose(
        through.weights, make_rest_reference(info, head).weights, atol=1e-10
    )


def test_template_beats_the_average_on_a_head_it_has_not_seen():
    info = make_raw("biosemi64").info
    gain = make_sphere_forward(info)["sol"]["data"]
    error = compute_error(make_rest_reference(info).matrix @ gain, gain)
    assert error < 0.6 * compute_error(gain - gain.mean(axis=0), gain)


@pytest.mark.parametrize("head", ["colin27", "icbm152", "wakeman-henson"])
@pytest.mark.parametrize("cap", ["1020-19", "1010-64", "hydrocel-129"])
def test_template_beats_the_average_on_realistic_heads(head, cap):
    info, gain = read_shared_cap(head, cap)
    error = compute_error(make_rest_reference(info).matrix @ gain, gain)
    assert error < compute_error(gain - gain.mean(axis=0), gain)
