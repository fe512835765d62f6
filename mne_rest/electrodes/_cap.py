"""A Cap answers the other packages' questions about a recording's scalp channels."""

from collections.abc import Sequence
from functools import cached_property

import mne
import numpy as np

from .._typing import Montage
from ._labels import interpret_labels, map_labels_to_sites
from ._montages import match_montage
from ._name_matching import match_name
from ._placement import (
    Electrodes,
    LabelLayout,
    describe_assumed_cap,
    get_stored_positions,
    infer_label_layout,
    is_auto,
    place_electrodes,
    stack_positions,
)
from ._position_files import resolve_montage
from ._position_repair import find_known_positions
from ._roles import find_channel_roles


class Cap:
    """The scalp channels of an Info, whose positions are worked out on first use.

    ``unrecorded`` names reference electrodes that were added to the Info, and so need
    no stored position. ``rereferences_unplaced`` says whether the caller also shifts
    the channels of unknown position, which decides the wording of the warning about
    them.
    """

    def __init__(
        self,
        info: mne.Info,
        montage: Montage = "auto",
        unrecorded: Sequence[str] = (),
        rereferences_unplaced: bool = False,
    ) -> None:
        self.info = info
        self.montage = resolve_montage(montage)
        self.unrecorded = unrecorded
        self.roles = find_channel_roles(info)
        self.scalp = self.roles.scalp
        self.rereferences_unplaced = rereferences_unplaced
        self._has_warned = False

    @cached_property
    def electrodes(self) -> Electrodes:
        """The channels with a position. The first access warns about any repair."""
        electrodes = place_electrodes(
            self.info, self.scalp, self.montage, self.unrecorded
        )
        self.warn_unused_channels(electrodes.names)
        return electrodes

    @cached_property
    def label_layout(self) -> LabelLayout:
        """The positions that the labels imply, and the numbered cap they belong to."""
        return infer_label_layout(self.scalp)

    @property
    def assumptions(self) -> list[str]:
        """The guesses made so far about the cap, as sentences."""
        located = vars(self).get("electrodes")
        return (
            [describe_assumed_cap(located.assumed_cap)]
            if located and located.assumed_cap
            else []
        )

    @cached_property
    def identified(self) -> list[str]:
        """The channels with a position or a known label, or all if too few have one."""
        if is_auto(self.montage):
            sources = [get_stored_positions(self.info), self.label_layout.positions]
        else:
            sources = [match_montage(self.scalp, self.montage)]
        known = np.any(
            [
                find_known_positions(stack_positions(each, self.scalp))
                for each in sources
            ],
            0,
        )
        placed = np.array(self.scalp)[known].tolist()
        expected = len(self.scalp) - len(interpret_labels(self.scalp).spare_inputs)
        return placed if 2 * len(placed) >= min(expected, 32) else self.scalp

    @cached_property
    def sites(self) -> dict[str, str]:
        """The 10-05 site of each channel that has one, by channel name."""
        sites = map_labels_to_sites(self.scalp)
        cap = self.label_layout.numbered_cap
        if cap and cap.startswith("GSN"):
            places = match_montage([*self.scalp, "Cz"], cap)
            vertex = places["Cz"]
            sites |= {n: "Cz" for n in self.scalp if places.get(n) is vertex}
        return sites

    def drop_bads(self, names: list[str]) -> list[str]:
        """Return those of the given names that are not marked as bad."""
        bads = set(self.info["bads"])
        return [name for name in names if name not in bads]

    def find(self, wanted: str) -> str | None:
        """Return the scalp channel that a name means: ``"Cz"`` finds ``"Cz.."``."""
        return match_name(wanted, self.scalp, self.sites)

    def find_at_site(self, site: str) -> str | None:
        """Return the channel at a 10-05 site, preferring one that is not bad."""
        there = [name for name, its_site in self.sites.items() if its_site == site]
        return next(iter(self.drop_bads(there) or there), None)

    def warn_unused_channels(self, placed: list[str]) -> None:
        """Warn once about the EEG channels that are not used as electrodes."""
        if not self._has_warned:
            self._has_warned = True
            self.roles.warn_unused_channels(
                placed, self.info["bads"], self.rereferences_unplaced
            )
