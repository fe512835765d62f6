"""One recording's scalp channels: all that the other layers ask about them."""

from functools import cached_property

import mne
import numpy as np

from .._typing import Array, Montage
from ._company import read_labels, sites_of
from ._finding import find_one
from ._montages import match_montage
from ._positions import is_known
from ._roles import find_roles
from ._selection import (
    Electrodes,
    as_rows,
    assumption,
    is_auto,
    label_positions,
    locate,
    stored_positions,
)


class Cap:
    """The scalp channels of an Info. Positions are worked out only when needed.

    ``restored`` names a channel that was never recorded, so has no stored position.
    ``shifts`` tells warnings whether channels of unknown place are re-referenced.
    """

    def __init__(
        self,
        info: mne.Info,
        montage: Montage = "auto",
        restored: str | None = None,
        shifts: bool = False,
    ) -> None:
        self.info = info
        self.montage = montage
        self.restored = restored
        self.roles = find_roles(info)
        self.scalp = self.roles.scalp
        self.shifts = shifts
        self._announced = False

    @cached_property
    def electrodes(self) -> Electrodes:
        """The placed channels, after warning about what was repaired or left out."""
        electrodes = locate(self.info, self.scalp, self.montage, self.restored)
        self.announce(electrodes.names)
        return electrodes

    @cached_property
    def implied(self) -> tuple[dict[str, Array], str | None]:
        """The places that the labels imply, and the numbered cap that they are of."""
        return label_positions(self.scalp)

    @property
    def assumptions(self) -> list[str]:
        """What has been guessed so far, in sentences."""
        located = vars(self).get("electrodes")
        return (
            [assumption(located.assumed_cap)] if located and located.assumed_cap else []
        )

    @cached_property
    def with_place(self) -> list[str]:
        """The channels with a position or a telling label; all, if too few have one."""
        if is_auto(self.montage):
            sources = [stored_positions(self.info), self.implied[0]]
        else:
            sources = [match_montage(self.scalp, self.montage)]
        known = np.any([is_known(as_rows(each, self.scalp)) for each in sources], 0)
        placed = np.array(self.scalp)[known].tolist()
        expected = len(self.scalp) - len(read_labels(self.scalp).spare)
        return placed if 2 * len(placed) >= min(expected, 32) else self.scalp

    @cached_property
    def sites(self) -> dict[str, str]:
        """The 10-05 site of each channel that has one."""
        sites = sites_of(self.scalp)
        cap = self.implied[1]
        if cap and cap.startswith("GSN"):
            places = match_montage([*self.scalp, "Cz"], cap)
            vertex = places["Cz"]
            sites |= {n: "Cz" for n in self.scalp if places.get(n) is vertex}
        return sites

    def good(self, names: list[str]) -> list[str]:
        """Return the names that are not marked as bad."""
        bads = set(self.info["bads"])
        return [name for name in names if name not in bads]

    def find(self, wanted: str) -> str | None:
        """Return the scalp channel that a name means: ``"Cz"`` finds ``"Cz.."``."""
        return find_one(wanted, self.scalp, self.sites)

    def at_site(self, site: str) -> str | None:
        """Return the channel at a 10-05 site, a good one if any. A pin is at none."""
        there = [name for name, own in self.sites.items() if own == site]
        return next(iter(self.good(there) or there), None)

    def announce(self, placed: list[str]) -> None:
        """Warn, once, about the channels that are not treated as electrodes."""
        if not self._announced:
            self._announced = True
            self.roles.announce(placed, self.info["bads"], self.shifts)
