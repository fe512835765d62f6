"""Open files for ``mne-rest report``, and prepare them as its options ask."""

from argparse import Namespace
from pathlib import Path

import mne

from .._messages import format_names, relay_library_warnings, suppress_info_logs, warn
from .._mne_private import load_or_copy
from .._typing import Instance, Montage
from ..io._gaps import mark_gaps
from ..io._loading import RecordingLoader
from ..io._read import open_conditions, open_recording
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
        self.options = args.read_options
        self.condition = args.condition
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
        if self.condition is None:
            inst = open_recording(path, **self.options)
        else:
            inst = _choose_response(
                open_conditions(path, **self.options), self.condition
            )
        mark_bads(inst, self.bads)
        label_pairs(inst)
        if not has_pairs(inst):
            return inst
        warn("The electrodes are estimated from pairs.")
        return convert_pairs(inst, self.montage, self.settings)


def _choose_response(conditions: list[Instance], wanted: str) -> Instance:
    """Return the evoked response with a name, or else with an index from 0."""
    if not isinstance(conditions[0], mne.Evoked):
        raise ValueError(
            "--condition chooses an evoked response, and this file has none."
        )
    averages = [each for each in conditions if each.kind == "average"]
    names = [each.comment for each in averages]
    if names.count(wanted) == 1:
        return averages[names.index(wanted)]
    if wanted.isdecimal() and int(wanted) < len(averages):
        return averages[int(wanted)]
    raise ValueError(
        f"--condition {wanted} names no single response. Choose among "
        f"{format_names(names)}, by name or by index from 0."
    )
