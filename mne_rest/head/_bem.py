"""Solve a three-layer boundary element model with its zero at infinity."""

import mne
import numpy as np
from mne.io.constants import FIFF

from .._typing import Array
from ._infinity import compute_infinity_weights
from ._mesh import Mesh

_LAYER_DEPTH = 0.008  # m; a BEM is inaccurate for sources closer to its surfaces
_LAYER_SIZE = 1500


def get_bem_surface(bem: mne.bem.ConductorModel, surface_id: int) -> Mesh:
    """Return one of a BEM's surfaces, in MRI coordinates."""
    (surface,) = (s for s in bem["surfs"] if s["id"] == surface_id)
    return Mesh(surface["rr"].astype(float), surface["tris"])


def make_source_layer(bem: mne.bem.ConductorModel) -> Array:
    """Return points just inside the inner skull, in metres in MRI coordinates."""
    skull = get_bem_surface(bem, FIFF.FIFFV_BEM_SURF_ID_BRAIN)
    outward = skull.vertices - np.average(skull.centroids, 0, skull.areas)
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    points = skull.vertices - _LAYER_DEPTH * outward
    return points[:: -(-len(points) // _LAYER_SIZE)]


def compute_scalp_gain(
    bem: mne.bem.ConductorModel, sources: Array
) -> tuple[Array, Array]:
    """Solve for the potential at infinity on every scalp vertex.

    Returns the gain, shape (n_vertices, 3 * n_kept), and the sources that lie inside
    the inner skull. Everything is in MRI coordinates.
    """
    scalp = get_bem_surface(bem, FIFF.FIFFV_BEM_SURF_ID_HEAD)
    info = mne.create_info(len(scalp.vertices), 1.0, "eeg")
    for channel, vertex in zip(info["chs"], scalp.vertices, strict=True):
        channel["loc"][:6] = [*vertex, 0, 0, 0]
    normals = np.tile([0.0, 0.0, 1.0], (len(sources), 1))
    with mne.use_log_level("error"):
        src = mne.setup_volume_source_space(pos={"rr": sources, "nn": normals})
        identity = mne.Transform("head", "mri")
        try:
            forward = mne.make_forward_solution(info, identity, src, bem, meg=False)
        except RuntimeError as error:
            if "No points left" not in str(error):
                raise
            raise ValueError(
                "All sources lie outside the brain. Check their places."
            ) from None
    gain = forward["sol"]["data"].astype(float)
    gain -= compute_infinity_weights(scalp) @ gain
    return gain, forward["source_rr"]
