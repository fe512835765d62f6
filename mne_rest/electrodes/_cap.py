"""One recording's scalp channels: all that the other layers ask about them."""

from functools import cached_property

import mne
import numpy as np

from .._typing import Montage
from ._labels import parse_label, site_named, sites_of
from ._montages import match_montage
from ._positions import is_known
from ._roles import find_roles
from ._selection import (
    Electrodes,
    as_rows,
    is_auto,
    label_positions,
    locate,
    stored_positions,
)


class Cap:
    """The scalp channels of an Info. Positions are worked out only when needed.

    ``restored`` names a channel that was never recorded, so has no stored position.
    """

    def __init__(
        self, info: mne.Info, montage: Montage = "auto", restored: str | None = None
    ) -> None:
        self.info, self.montage, self.restored = info, montage, restored
        self.roles = find_roles(info)
        self.scalp = self.roles.scalp
        self._announced = False

    @cached_property
    def electrodes(self) -> Electrodes:
        """The placed channels, after warning about what was repaired or left out."""
        electrodes = locate(self.info, self.roles, self.montage, self.restored)
        self.announce(electrodes.names)
        return electrodes

    @cached_property
    def with_place(self) -> list[str]:
        """The channels with a position or a telling label; all, if too few have one."""
        if is_auto(self.montage):
            sources = [stored_positions(self.info), label_positions(self.scalp)[0]]
        else:
            sources = [match_montage(self.scalp, self.montage)]
        known = np.any([is_known(as_rows(each, self.scalp)) for each in sources], 0)
        placed = np.array(self.scalp)[known].tolist()
        return placed if 2 * len(placed) >= min(len(self.scalp), 32) else self.scalp

    @cached_property
    def sites(self) -> dict[str, str]:
        """The 10-05 site of each channel that has one."""
        sites = sites_of(self.scalp)
        cap = label_positions(self.scalp)[1]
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
        if wanted in self.scalp:
            return wanted
        label = parse_label(wanted)
        if label.reference not in (None, "REF"):  # "O1,O2" does not mean O1.
            return next((n for n in self.scalp if parse_label(n) == label), None)
        parsed = label.name
        if site := site_named(parsed):
            return next((n for n, s in self.sites.items() if s == site), None)
        return next((n for n in self.scalp if parse_label(n).name == parsed), None)

    def announce(self, placed: list[str]) -> None:
        """Warn, once, about the channels that are not treated as electrodes."""
        if not self._announced:
            self._announced = True
            self.roles.announce(placed, self.info["bads"])
