"""Checking stored positions, and repairing them where that is unambiguous.

Arrays have one row per channel, and NaN where a place is unknown.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from .._messages import listed
from .._typing import Array
from ._frames import STRAY, Frame, frame_from_labels, frame_from_shape, on_a_head
from ._geometry import is_sideways, thickness

MIN_ELECTRODES = 4
_FLAT = 0.02
_MOST_FAULTY = 0.25  # beyond this share, the other positions are not trusted either


@dataclass(frozen=True)
class Placement:
    """Positions on a typical head, the map that put them there, and any repairs."""

    upright: Array
    frame: Frame
    repairs: list[str]
    sideways: bool = False  # whether a cap without telling labels seems turned


def is_known(points: Array) -> Array:
    """Tell real positions from the NaN and zeros that stand for none."""
    size = np.abs(points).sum(axis=1)
    return np.isfinite(size) & (size > 0)


def settle_positions(
    names: Array, given: Array, sites: Array, good: Array, *, sites_are_sure: bool
) -> Placement:
    """Reconcile stored positions with the sites that the labels name.

    Only ``good`` channels decide. Channels without a usable position take their site.
    """
    known = is_known(given)
    labelled = is_known(sites)
    shared = _shared_places(given, known & good, sites)
    usable = known & ~shared
    anchors = usable & good
    if anchors.sum() < MIN_ELECTRODES or shared.sum() > _MOST_FAULTY * known.sum():
        if not known.any() or np.allclose(given[known], sites[known], atol=1e-6):
            return Placement(sites, Frame(), [])
        return _labels_instead("are mostly missing or duplicated", sites, good)
    matched = anchors & labelled
    by_labels = matched.sum() >= max(MIN_ELECTRODES, anchors.sum() / 2)
    is_ring = by_labels and thickness(sites[matched]) < 0.2
    if thickness(given[anchors]) < _FLAT and not is_ring:
        return _labels_instead("are flat, like a two-dimensional layout", sites, good)

    frame = frame_from_labels(given[matched], sites[matched]) if by_labels else None
    stray = np.zeros_like(known)
    if frame is not None:
        stray = (
            usable & labelled & _far_from_sites(frame.upright(given), sites, matched)
        )
        if (stray & good).sum() > _MOST_FAULTY * matched.sum():
            frame = None
    by_shape = frame is None
    if frame is None:
        if by_labels and sites_are_sure:
            raise _refusal("do not match the channels' 10-05 labels")
        frame = _frame_by_shape(given[anchors])
        stray = np.zeros_like(known)
    upright = frame.upright(given)
    stray = (stray & sites_are_sure) | (usable & ~on_a_head(upright))
    trusted = usable & ~stray
    upright[~trusted] = _fill(sites[~trusted], upright, sites, trusted & matched)

    repairs = frame.repairs()
    for faulty, fault in (
        (~known & labelled, "are missing for"),
        (shared, "are duplicated for"),
        (stray, "are out of place for"),
    ):
        for chosen, remedy in (
            (faulty & good & labelled, "taken from the labels"),
            (faulty & good & ~labelled, "ignored"),
        ):
            if chosen.any():
                repairs.append(f"{fault} {listed(names[chosen])} ({remedy})")
    return Placement(
        upright, frame, repairs, by_shape and is_sideways(upright[trusted & good])
    )


def _shared_places(given: Array, among: Array, sites: Array) -> Array:
    """Mark channels in one place, unless their labels agree, as T3 and T7 do."""
    shared = np.zeros_like(among)
    rows = np.flatnonzero(among)
    if len(rows):
        tolerance = 1e-5 * np.median(np.abs(given[rows]).max(axis=1))
        pairs = rows[KDTree(given[rows]).query_pairs(tolerance, output_type="ndarray")]
        same_site = (sites[pairs[:, 0]] == sites[pairs[:, 1]]).all(axis=1)
        shared[pairs[~same_site]] = True
    return shared


def _far_from_sites(upright: Array, sites: Array, matched: Array) -> Array:
    misses = upright - sites
    return np.linalg.norm(misses - np.median(misses[matched], axis=0), axis=1) > STRAY


def _fill(wanted: Array, upright: Array, sites: Array, anchors: Array) -> Array:
    """Move catalogue sites as their nearest measured neighbours are moved."""
    if not anchors.any():
        return wanted
    distances = np.linalg.norm(wanted[:, None] - sites[anchors], axis=-1)
    nearest = np.argsort(distances, axis=1)[:, :4]
    return wanted + (upright - sites)[anchors][nearest].mean(axis=1)


def _frame_by_shape(given: Array) -> Frame:
    try:
        return frame_from_shape(given)
    except ValueError as problem:
        raise _refusal(str(problem)) from None


def _labels_instead(problem: str, sites: Array, good: Array) -> Placement:
    if (is_known(sites) & good).sum() < max(MIN_ELECTRODES, good.sum() / 2):
        raise _refusal(problem)
    return Placement(sites, Frame(), [f"{problem}, and were taken from the labels"])


def _refusal(problem: str) -> ValueError:
    return ValueError(
        f"The electrode positions {problem}. Pass the cap's montage, by name or as a "
        "DigMontage, with montage=..., or correct the recording with set_montage."
    )
