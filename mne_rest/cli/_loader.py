"""Open files for ``mne-rest report``, and prepare them as its options ask."""

from argparse import Namespace
from pathlib import Path

import mne

from .._messages import relay_library_warnings, suppress_info_logs, warn
from .._typing import Instance, Montage
from ..compare._loading import RecordingLoader
from ..io._gaps import mark_gaps
from ..reference._inplace import load_or_copy
from ..reference.rest._settings import RestSettings
from ._convert import convert_pairs
from ._inputs import has_pairs, label_pairs, mark_bads


class CommandLoader(RecordingLoader):
    """A loader that marks bad channels, recovers electrodes from pairs, and filters."""

    def __init__(
        self, path: Path, args: Namespace, settings: RestSettings, montage: Montage
    ) -> None:
        super().__init__(path.absolute())
        self.bads = args.bads
        self.band = args.filter
        self.settings = settings
        self.montage = montage

    def load(self) -> Instance:
        """Return the recording, which is loaded only if it has to be filtered."""
        inst = self.open()
        if not self.band:
            return inst
        low, high = self.band
        if high >= inst.info["sfreq"] / 2:
            high = None
        with suppress_info_logs(), relay_library_warnings():
            loaded = load_or_copy(inst, copy=True)
            if isinstance(loaded, mne.io.BaseRaw):  # MNE filters each part on its own.
                mark_gaps(loaded, ("EDGE boundary",))
            return loaded.filter(low or None, high, "eeg")

    def _read(self, path: Path) -> Instance:
        inst = mark_bads(super()._read(path), self.bads)
        label_pairs(inst, path)
        if not has_pairs(inst):
            return inst
        warn("The electrodes are estimated from pairs.")
        return convert_pairs(inst, self.montage, self.settings)
