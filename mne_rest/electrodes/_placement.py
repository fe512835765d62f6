"""Give each scalp channel a position, from whichever source has one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import mne
import numpy as np
from scipy.spatial import KDTree

from .._messages import format_names, format_option, warn
from .._typing import Array, Montage
from ._catalogue import get_standard_sites
from ._frames import Frame
from ._labels import interpret_labels, map_labels_to_sites
from ._montages import match_montage, recognise_cap
from ._position_repair import (
    MIN_ELECTRODES,
    advise_montage,
    find_known_positions,
    repair_positions,
)
from ._roles import ONE_HEAD

_NOWHERE = np.full(3, np.nan)
_TWIN_DISTANCE = 0.015  # m; one site on two heads


@dataclass(frozen=True, eq=False)
class Electrodes:
    """The scalp channels that have a position. Equal geometry compares equal.

    ``normalized`` has shape (n_channels, 3), in metres on a head of typical size and
    place, as the built-in heads need. ``good`` marks the channels that are not bad.
    """

    names: list[str]
    normalized: Array
    good: Array
    frame: Frame
    assumed_cap: str | None = None  # the montage guessed from the numbering

    @property
    def positions(self) -> Array:
        """The positions in metres in the recording's frame, for the user's own head."""
        return self.frame.to_metres(self.normalized)

    def _get_geometry(self) -> tuple[bytes, bytes]:
        """Return the positions and the good channels in a hashable form."""
        return self.normalized.tobytes(), self.good.tobytes()

    def __hash__(self) -> int:
        return hash(self._get_geometry())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Electrodes)
            and self._get_geometry() == other._get_geometry()
        )


def is_auto(montage: Montage) -> bool:
    """Tell whether positions are left to the recording and its labels."""
    return isinstance(montage, str) and montage == "auto"


def get_stored_positions(info: mne.Info) -> dict[str, Array]:
    """Return the position that an Info holds for each channel, valid or not."""
    return {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}


class LabelLayout(NamedTuple):
    """The positions that labels imply, and the numbered cap they are taken from."""

    positions: dict[str, Array]
    numbered_cap: str | None


def infer_label_layout(labels: list[str]) -> LabelLayout:
    """Return the positions of 10-05 labels, and of an EGI or BioSemi numbering."""
    sites = map_labels_to_sites(labels)
    positions = {label: get_standard_sites()[site] for label, site in sites.items()}
    cap = recognise_cap(labels)
    if cap:
        positions |= match_montage(labels, cap)
    return LabelLayout(positions, cap)


def stack_positions(places: dict[str, Array], names: list[str]) -> Array:
    """Return the named positions as shape (n_names, 3), with NaN for unknown ones."""
    return np.array([places.get(name, _NOWHERE) for name in names], dtype=float)


def place_electrodes(
    info: mne.Info, names: list[str], montage: Montage, unrecorded: Sequence[str] = ()
) -> Electrodes:
    """Position the named channels from a montage, the recording, or their labels.

    ``unrecorded`` names added reference electrodes, which need no stored position.
    """
    auto = is_auto(montage)
    good = ~np.isin(names, info["bads"])
    check_electrode_count(good.sum())
    stored = get_stored_positions(info) if auto else match_montage(names, montage)
    implied, cap = infer_label_layout(names)
    given = stack_positions(stored, names)
    sites = stack_positions(implied, names)
    is_unrecorded = np.array([name in unrecorded for name in names])
    if not auto:
        sites[~find_known_positions(given) & ~is_unrecorded] = np.nan
        _check_enough_placed(
            names, find_known_positions(given) | is_unrecorded, good, auto
        )

    deciding = good & ~(is_unrecorded & ~find_known_positions(given))
    placement = repair_positions(
        np.array(names), given, sites, deciding, sites_are_sure=auto and not cap
    )
    placed = find_known_positions(placement.normalized)
    _check_enough_placed(names, placed, good, auto)
    _check_distinct_positions(
        np.array(names)[placed & good], placement.normalized[placed & good]
    )
    if placement.repairs:
        warn(
            f"The electrode positions {'; '.join(placement.repairs)}. The recording "
            f"keeps its own positions. To use others, pass {format_option('montage')}."
        )
    if placement.sideways:
        warn(
            "The cap is longer from side to side than from front to back, so its axes "
            "may be turned. x must point to the right ear and y to the nose: correct "
            f"the positions, or pass others with {format_option('montage')}."
        )
    is_guess = placement.normalized is sites and (
        placement.repairs or not find_known_positions(given[deciding]).any()
    )
    names = [name for name, is_placed in zip(names, placed, strict=True) if is_placed]
    electrodes = Electrodes(
        names,
        placement.normalized[placed],
        good[placed],
        placement.frame,
        cap if auto and is_guess else None,
    )
    if electrodes.assumed_cap:
        mne.utils.logger.info(describe_assumed_cap(electrodes.assumed_cap))
    return electrodes


def describe_assumed_cap(cap: str) -> str:
    """Return the sentence that says a numbered cap was guessed."""
    return (
        f"Assuming the cap {cap} from the channels' numbering. A wrong cap can cost "
        f"all that REST gains: if it is another, pass {format_option('montage')}."
    )


def _check_enough_placed(
    names: list[str], placed: Array, good: Array, auto: bool
) -> None:
    """Raise if too few of the good channels have a position."""
    unplaced = [name for name, lost in zip(names, ~placed & good, strict=True) if lost]
    unknown = set(unplaced) - interpret_labels(names).spare_inputs
    n_used = int((placed & good).sum())
    # A few known labels among many unknown ones are more likely a coincidence.
    if n_used < max(MIN_ELECTRODES, min(len(unknown) / 2, 16)):
        fix = (
            f"{advise_montage()} mne.channels.get_builtin_montages lists the names."
            if auto
            else "Use a montage with the recording's labels, or rename the channels."
        )
        raise ValueError(
            f"No position is known for {format_names(unplaced, 6)}, which leaves "
            f"{n_used} electrodes. {fix}"
        )


def check_electrode_count(n_electrodes: int) -> None:
    """Raise if there are fewer good electrodes than re-referencing needs."""
    if n_electrodes < MIN_ELECTRODES:
        raise ValueError(
            f"This needs at least {MIN_ELECTRODES} good scalp electrodes, and there "
            f"are {n_electrodes}. Check the bad channels and the channel types."
        )


def _check_distinct_positions(names: Array, normalized: Array) -> None:
    """Warn if a few channels share a position, and raise if many do."""
    _, place, counts = np.unique(
        normalized, axis=0, return_inverse=True, return_counts=True
    )
    nearest, second = KDTree(normalized).query(normalized, [2, 3])[0].T
    has_twin = nearest < np.minimum(second / 3, _TWIN_DISTANCE)
    if len(counts) < 0.75 * len(normalized) or has_twin.mean() > 0.5:
        raise ValueError(f"Many channels are at the same site, {ONE_HEAD}")
    if twins := [
        format_names(names[place.ravel() == i]) for i in np.flatnonzero(counts > 1)
    ]:
        warn(
            f"These channels share a site, and are all used: {'; '.join(twins)}. "
            "Mark as bad, or rename, any that is not that electrode."
        )
