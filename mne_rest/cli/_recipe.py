"""What the command does to a file before it is analysed."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import mne

from .._messages import warn
from .._mne_private import load_if_mixed_rates
from .._typing import Instance, Montage
from ..compare._sources import Recipe
from ..reference._derivations import rest_from_derivations
from ..reference._stream import stream_derivations
from ._inputs import for_pairs, is_of_pairs, mark_bads


class CommandRecipe(Recipe):
    """Mark bad channels, recover the electrodes of pairs, and filter."""

    def __init__(
        self, path: Path, args: Namespace, rest: dict[str, Any], montage: Montage
    ) -> None:
        super().__init__(path)
        self.bads = args.bads
        self.band = args.filter
        self.rest = rest
        self.montage = montage

    def open(self, header_only: bool) -> Instance:
        """Return the recording. Only filtering loads it."""
        inst = mark_bads(super().open(header_only), self.bads)
        if is_of_pairs(inst):
            warn("The electrodes are estimated from pairs.")
            convert = (
                stream_derivations
                if isinstance(inst, mne.io.BaseRaw)
                else rest_from_derivations
            )
            inst = convert(inst, montage=self.montage, **for_pairs(self.rest))
        if self.band and not header_only:
            low, high = self.band
            inst = inst if inst.preload else load_if_mixed_rates(inst).load_data()
            inst.filter(
                low or None, high if high < inst.info["sfreq"] / 2 else None, "eeg"
            )
        return inst
