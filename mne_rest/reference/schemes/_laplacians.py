"""Compute the matrices of Hjorth's Laplacian and of the spline Laplacian."""

import mne
import numpy as np
from scipy.spatial.distance import cdist

from ..._typing import Array
from ...electrodes._geometry import fit_sphere
from ...electrodes._name_matching import find_indices
from ...electrodes._placement import Electrodes

_NEIGHBOURS = 4


def make_hjorth_matrix(electrodes: Electrodes) -> Array:
    """Return the matrix that subtracts each electrode's nearest good neighbours.

    They are weighted by inverse distance.
    """
    distances = cdist(electrodes.normalized, electrodes.normalized)
    distances[(distances == 0) | ~electrodes.good] = np.inf
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :_NEIGHBOURS]
    weights = np.zeros_like(distances)
    np.put_along_axis(
        weights, nearest, 1 / np.take_along_axis(distances, nearest, 1), 1
    )
    return np.eye(len(weights)) - weights / weights.sum(axis=1, keepdims=True)


def make_laplacian_matrix(electrodes: Electrodes, info: mne.Info) -> Array:
    """Return the matrix of MNE's current source density, over the good electrodes."""
    names = np.array(electrodes.names)[electrodes.good].tolist()
    positions = electrodes.positions[electrodes.good]
    with mne.use_log_level("error"):
        info = mne.pick_info(info, find_indices(info.ch_names, names))
        for channel, position in zip(info["chs"], positions, strict=True):
            channel["loc"][:3] = position
        if not _head_shape_fits(info, positions):
            places = dict(zip(names, positions, strict=True))
            info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        identity = mne.EvokedArray(np.eye(len(names)), info)
        return mne.preprocessing.compute_current_source_density(identity).data


def _head_shape_fits(info: mne.Info, positions: Array) -> bool:
    """Tell whether the sphere that MNE fits to the digitised points is the cap's."""
    try:
        radius, centre, _ = mne.bem.fit_sphere_to_headshape(info, units="m")
    except (RuntimeError, ValueError):  # No digitised points, or too few.
        return False
    own_centre, own_radius = fit_sphere(positions)
    return bool(np.linalg.norm(centre - own_centre) + abs(radius - own_radius) < 0.04)
