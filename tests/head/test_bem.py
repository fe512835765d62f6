from copy import deepcopy

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest import make_lead_field, make_rest_reference
from mne_rest.head._bem import (
    compute_bem_gain,
    compute_infinity_weights,
    get_bem_surface,
)

from helpers import (
    CENTRE,
    IDENTITY,
    compute_error,
    make_ellipsoid,
    make_lopsided_bem,
    make_point_sources,
    make_raw,
    make_sphere,
    make_spherical_bem,
    read_shared_cap,
    solve_icbm152_bem,
)


def test_zero_matches_the_charge_of_an_ellipsoid():
    axes = np.array([0.7, 1.0, 1.5])
    mesh = make_ellipsoid(axes, 1000)
    areas = np.bincount(mesh.triangles.ravel(), np.repeat(mesh.areas, 3))
    charge = areas / np.sqrt((mesh.vertices**2 / axes**4).sum(axis=1))
    weights = compute_infinity_weights(mesh)
    assert compute_error(weights, charge / charge.sum()) < 0.02
    assert compute_error(weights, areas / areas.sum()) > 0.1
    assert_allclose(weights @ mesh.vertices**2, axes**2 / 3, rtol=0.01)


def test_projection_finds_the_nearest_point():
    mesh = make_ellipsoid(np.array([0.7, 1.0, 1.5]), 60)
    rng = np.random.default_rng(0)
    points = mesh.vertices * rng.uniform(0.9, 1.3, (60, 3))
    samples = np.einsum("kc,tcx->tkx", rng.dirichlet([0.4] * 3, 400), mesh.corners)
    sampled = np.linalg.norm(points[:, None] - samples.reshape(-1, 3), axis=-1).min(1)
    found = np.linalg.norm(mesh.find_nearest(points) - points, axis=1)
    assert (found <= sampled + 1e-12).all()
    assert_allclose(found, sampled, atol=0.03)


@pytest.mark.xdist_group("spherical BEM")
@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.slowtest
def test_spherical_bem_matches_the_series_through_a_transform(inverted):
    info = make_raw("biosemi32").info
    matrix = mne.transforms.rotation(0.3, -0.2, 0.5)
    matrix[:3, 3] = np.array([0.02, -0.03, 0.01]) - matrix[:3, :3] @ CENTRE
    trans = mne.Transform("head", "mri", matrix)
    if inverted:
        trans = mne.transforms.invert_transform(trans)
    src = make_point_sources(
        make_ellipsoid(0.05, 30, np.array([0.02, -0.03, 0.01])).vertices
    )
    moved = deepcopy(make_spherical_bem())
    for surface in moved["surfs"]:
        surface["rr"] += np.array([0.02, -0.03, 0.01]) - CENTRE
    bem = make_lead_field(info, moved, trans=trans, src=src)
    series = make_lead_field(info, make_sphere(0.1), trans=trans, src=src)
    assert compute_error(bem.gain, series.gain) < 0.05


@pytest.mark.slowtest
@pytest.mark.xdist_group("icbm152")
def test_own_head_recovers_infinity():
    """The same meshes made the truth, so this checks the zero and the source layer."""
    info, gain = read_shared_cap("icbm152", "hydrocel-129")
    reference = make_rest_reference(info, solve_icbm152_bem(), trans=IDENTITY, reg=1e-3)
    assert compute_error(reference.matrix @ gain, gain) < 0.01


def test_unusable_bem_is_refused():
    info = make_raw().info
    with pytest.raises(ValueError, match="one-layer"):
        make_lead_field(info, make_spherical_bem(layers=1), trans=IDENTITY)
    with pytest.raises(ValueError, match="needs trans"):
        make_lead_field(info, make_lopsided_bem())
    with pytest.raises(ValueError, match="between the head and MRI"):
        make_lead_field(info, make_lopsided_bem(), trans=mne.Transform("meg", "head"))
    away = mne.Transform("head", "mri", mne.transforms.translation(0, 0, 0.1))
    with pytest.raises(ValueError, match="Check trans"):
        make_lead_field(info, make_lopsided_bem(), trans=away)


def test_gain_and_kept_sources_are_mnes_up_to_a_constant_for_each_source():
    bem, info = make_lopsided_bem(), make_raw("biosemi32").info
    points = np.array([channel["loc"][:3] for channel in info["chs"]])
    points = get_bem_surface(bem, 4).find_nearest(points + CENTRE)
    for channel, point in zip(info["chs"], points, strict=True):
        channel["loc"][:6] = [*point, 0, 0, 0]
    sources = CENTRE + np.random.default_rng(0).uniform(-0.07, 0.07, (150, 3))
    forward = mne.make_forward_solution(
        info, IDENTITY, make_point_sources(sources), bem
    )
    gain, kept = compute_bem_gain(bem, points, sources)
    assert 40 < len(kept) < 110
    assert_allclose(kept, forward["source_rr"], atol=1e-7)
    theirs = forward["sol"]["data"]
    assert compute_error(gain - gain.mean(0), theirs - theirs.mean(0)) < 1e-5


def test_another_solvers_bem_gets_the_same_zero(monkeypatch):
    """Such a BEM is solved on every vertex, here by MNE under another name."""
    bem, solve = make_lopsided_bem(), mne.make_forward_solution
    points = get_bem_surface(bem, 4).centroids[::20]
    sources = make_ellipsoid(0.04, 12, CENTRE).vertices
    monkeypatch.setattr(
        mne, "make_forward_solution", lambda *args, meg: solve(*args[:3], bem, meg=meg)
    )
    slow = compute_bem_gain(
        bem | {"solver": "openmeeg", "solution": None}, points, sources
    )
    assert compute_error(slow[0], compute_bem_gain(bem, points, sources)[0]) < 1e-5


def test_sources_that_are_all_outside_the_brain_are_refused():
    src = make_point_sources(make_ellipsoid(0.095, 20, CENTRE).vertices)
    with pytest.raises(ValueError, match="outside the brain"):
        make_lead_field(make_raw().info, make_lopsided_bem(), trans=IDENTITY, src=src)
