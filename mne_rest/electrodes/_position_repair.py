"""Check stored positions, and repair them where that is unambiguous.

Positions have shape (n_channels, 3), with NaN where a position is unknown. Masks have
shape (n_channels,).
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from .._messages import choose_wording, format_names
from .._typing import Array
from ._frames import (
    MAX_SITE_DISTANCE,
    Frame,
    compute_thickness,
    find_points_on_head,
    fit_frame_to_labels,
    fit_frame_to_shape,
    is_sideways,
)

MIN_ELECTRODES = 4
_FLAT = 0.02
_MOST_FAULTY = 0.25  # beyond this share, the other positions are not trusted either


@dataclass(frozen=True)
class Placement:
    """Normalized positions, the frame that they came from, and any repairs."""

    normalized: Array
    frame: Frame
    repairs: list[str]
    sideways: bool = False  # whether a cap without telling labels seems turned


def find_known_positions(points: Array) -> Array:
    """Return a mask of the real positions. NaN and zeros both stand for none."""
    size = np.abs(points).sum(axis=1)
    return np.isfinite(size) & (size > 0)


def repair_positions(
    names: Array, given: Array, sites: Array, good: Array, *, sites_are_sure: bool
) -> Placement:
    """Reconcile the ``given`` positions with the ``sites`` that the labels name.

    Only ``good`` channels decide the frame, and a channel without a usable position
    takes its site. Unless ``sites_are_sure``, a position may disagree with its site.
    """
    known = find_known_positions(given)
    labelled = find_known_positions(sites)
    shared = _find_duplicates(given, known & good, sites)
    usable = known & ~shared
    anchors = usable & good
    if anchors.sum() < MIN_ELECTRODES or shared.sum() > _MOST_FAULTY * known.sum():
        if not known.any() or np.allclose(given[known], sites[known], atol=1e-6):
            return Placement(sites, Frame(), [])
        return _fall_back_on_labels("are mostly missing or duplicated", sites, good)
    matched = anchors & labelled
    by_labels = matched.sum() >= max(MIN_ELECTRODES, anchors.sum() / 2)
    is_ring = by_labels and compute_thickness(sites[matched]) < 0.2
    if compute_thickness(given[anchors]) < _FLAT and not is_ring:
        return _fall_back_on_labels(
            "are flat, like a two-dimensional layout", sites, good
        )

    frame = fit_frame_to_labels(given[matched], sites[matched]) if by_labels else None
    stray = np.zeros_like(known)
    if frame is not None:
        stray = (
            usable & labelled & _find_misplaced(frame.normalize(given), sites, matched)
        )
        if (stray & good).sum() > _MOST_FAULTY * matched.sum():
            frame = None
    by_shape = frame is None
    if frame is None:
        if by_labels and sites_are_sure:
            raise _make_position_error("do not match the channels' 10-05 labels")
        frame = _fit_frame_or_raise(given[anchors])
        stray = np.zeros_like(known)
    normalized = frame.normalize(given)
    stray = (stray & sites_are_sure) | (usable & ~find_points_on_head(normalized))
    trusted = usable & ~stray
    normalized[~trusted] = _shift_like_neighbours(
        sites[~trusted], normalized, sites, trusted & matched
    )

    repairs = frame.describe_repairs()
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
                repairs.append(f"{fault} {format_names(names[chosen])} ({remedy})")
    return Placement(
        normalized, frame, repairs, by_shape and is_sideways(normalized[trusted & good])
    )


def _find_duplicates(given: Array, among: Array, sites: Array) -> Array:
    """Return a mask of channels that share a position but name different sites."""
    shared = np.zeros_like(among)
    rows = np.flatnonzero(among)
    if len(rows):
        tolerance = 1e-5 * np.median(np.abs(given[rows]).max(axis=1))
        pairs = rows[KDTree(given[rows]).query_pairs(tolerance, output_type="ndarray")]
        same_site = (sites[pairs[:, 0]] == sites[pairs[:, 1]]).all(axis=1)
        shared[pairs[~same_site]] = True
    return shared


def _find_misplaced(normalized: Array, sites: Array, matched: Array) -> Array:
    """Return a mask of positions far from their sites, apart from a common offset."""
    misses = normalized - sites
    return (
        np.linalg.norm(misses - np.median(misses[matched], axis=0), axis=1)
        > MAX_SITE_DISTANCE
    )


def _shift_like_neighbours(
    wanted: Array, normalized: Array, sites: Array, anchors: Array
) -> Array:
    """Move catalogue sites by as much as their nearest measured neighbours lie off."""
    if not anchors.any():
        return wanted
    distances = np.linalg.norm(wanted[:, None] - sites[anchors], axis=-1)
    nearest = np.argsort(distances, axis=1)[:, :4]
    return wanted + (normalized - sites)[anchors][nearest].mean(axis=1)


def _fit_frame_or_raise(given: Array) -> Frame:
    """Fit a frame to the cap's shape, or raise an error that says how to fix it."""
    try:
        return fit_frame_to_shape(given)
    except ValueError as problem:
        raise _make_position_error(str(problem)) from None


def _fall_back_on_labels(problem: str, sites: Array, good: Array) -> Placement:
    """Place all channels at their labels' sites, or raise if too few have one."""
    if (find_known_positions(sites) & good).sum() < max(MIN_ELECTRODES, good.sum() / 2):
        raise _make_position_error(problem)
    return Placement(sites, Frame(), [f"{problem}, and were taken from the labels"])


def _make_position_error(problem: str) -> ValueError:
    """Return the error for unusable positions, given a phrase about the problem."""
    return ValueError(
        f"The electrode positions {problem}. {advise_montage()} Or correct the "
        "recording with MNE's set_montage."
    )


def advise_montage() -> str:
    """Return the sentence that tells the user how to pass the cap's positions."""
    how = choose_wording("montage=...", "--montage")
    return f"Pass the cap's montage, or its name or file, with {how}."
