"""Where the scalp electrodes are."""

from dataclasses import dataclass

import mne
import numpy as np

from .._messages import listed, warn
from .._typing import Array, Montage
from ._catalogue import standard_sites
from ._company import read_labels, sites_of
from ._frames import Frame
from ._montages import match_montage, recognise_cap
from ._positions import MIN_ELECTRODES, is_known, settle_positions

_NOWHERE = np.full(3, np.nan)


@dataclass(frozen=True, eq=False)
class Electrodes:
    """The scalp channels with a known place. Equal where their geometry is.

    ``upright`` is on a head of typical size and place, for the built-in heads.
    """

    names: list[str]
    upright: Array
    good: Array
    frame: Frame
    assumed_cap: str | None = None  # the montage guessed from the numbering

    @property
    def positions(self) -> Array:
        """Positions in metres in the recording's frame, for the user's own head."""
        return self.frame.metres(self.upright)

    def _key(self) -> tuple[bytes, bytes]:
        return self.upright.tobytes(), self.good.tobytes()

    def __hash__(self) -> int:
        return hash(self._key())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Electrodes) and self._key() == other._key()


def is_auto(montage: Montage) -> bool:
    """Tell whether positions are left to the recording and its labels."""
    return isinstance(montage, str) and montage == "auto"


def stored_positions(info: mne.Info) -> dict[str, Array]:
    """Return the positions in an Info, valid or not."""
    return {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}


def label_positions(labels: list[str]) -> tuple[dict[str, Array], str | None]:
    """Return the places that labels imply, and the numbered cap assumed, if any."""
    places = {label: standard_sites()[site] for label, site in sites_of(labels).items()}
    cap = recognise_cap(labels)
    return places | (match_montage(labels, cap) if cap else {}), cap


def as_rows(places: dict[str, Array], names: list[str]) -> Array:
    """Stack places by name, with NaN for the unknown."""
    return np.array([places.get(name, _NOWHERE) for name in names], dtype=float)


def locate(
    info: mne.Info, names: list[str], montage: Montage, restored: str | None = None
) -> Electrodes:
    """Place the scalp channels from a montage, the recording, or their labels."""
    auto = is_auto(montage)
    good = ~np.isin(names, info["bads"])
    check_count(good.sum())
    stored = stored_positions(info) if auto else match_montage(names, montage)
    implied, cap = label_positions(names)
    given = as_rows(stored, names)
    sites = as_rows(implied, names)
    is_restored = np.array([name == restored for name in names])
    if not auto:
        sites[~is_known(given) & ~is_restored] = np.nan
        _check_enough(names, is_known(given) | is_restored, good, auto)

    deciding = good & ~(is_restored & ~is_known(given))
    placement = settle_positions(
        np.array(names), given, sites, deciding, sites_are_sure=auto and not cap
    )
    placed = is_known(placement.upright)
    _check_enough(names, placed, good, auto)
    _check_distinct(np.array(names)[placed & good], placement.upright[placed & good])
    if placement.repairs:
        warn(
            f"The electrode positions {'; '.join(placement.repairs)}. The recording "
            "keeps its own positions. To use others, pass montage=...."
        )
    if placement.sideways:
        warn(
            "The cap is longer from side to side than from front to back, so its axes "
            "may be turned. x must point to the right ear and y to the nose: correct "
            "the positions, or pass others with montage=...."
        )
    is_guess = placement.upright is sites and (
        placement.repairs or not is_known(given[deciding]).any()
    )
    names = [name for name, is_placed in zip(names, placed, strict=True) if is_placed]
    electrodes = Electrodes(
        names,
        placement.upright[placed],
        good[placed],
        placement.frame,
        cap if auto and is_guess else None,
    )
    if electrodes.assumed_cap:
        mne.utils.logger.info(assumption(electrodes.assumed_cap))
    return electrodes


def assumption(cap: str) -> str:
    """Say that a cap was guessed, and what depends on it."""
    return (
        f"Assuming the cap {cap} from the channels' numbering. A wrong cap can cost "
        "all that REST gains: if it is another, pass montage=...."
    )


def _check_enough(names: list[str], placed: Array, good: Array, auto: bool) -> None:
    unplaced = [name for name, lost in zip(names, ~placed & good, strict=True) if lost]
    unknown = set(unplaced) - read_labels(names).spare
    n_used = int((placed & good).sum())
    # A few known labels among many unknown ones are more likely a coincidence.
    if n_used < max(MIN_ELECTRODES, min(len(unknown) / 2, 16)):
        fix = (
            "Pass the cap's montage, by name (see mne.channels.get_builtin_montages) "
            "or as a DigMontage, with montage=...."
            if auto
            else "Use a montage with the recording's labels, or rename the channels."
        )
        raise ValueError(
            f"No position is known for {listed(unplaced, 6)}, which leaves {n_used} "
            f"electrodes. {fix}"
        )


def check_count(n_electrodes: int) -> None:
    """Refuse fewer good electrodes than the minimum."""
    if n_electrodes < MIN_ELECTRODES:
        raise ValueError(
            f"This needs at least {MIN_ELECTRODES} good scalp electrodes, and there "
            f"are {n_electrodes}. Check the bad channels and the channel types."
        )


def _check_distinct(names: Array, upright: Array) -> None:
    _, place, counts = np.unique(
        upright, axis=0, return_inverse=True, return_counts=True
    )
    if len(counts) < 0.75 * len(upright):
        raise ValueError(
            "Many labels name the same site, as when one file holds two heads or two "
            "montages. Pick the channels of one."
        )
    if twins := [listed(names[place.ravel() == i]) for i in np.flatnonzero(counts > 1)]:
        warn(
            f"These channels share a site, and are all used: {'; '.join(twins)}. "
            "Mark as bad, or rename, any that is not that electrode."
        )
