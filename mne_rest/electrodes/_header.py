"""Hold what a recording's file states about its channels, as a plain value."""

from dataclasses import dataclass, field

import mne

from .._gaps import MNE_GAP_MARKS
from .._typing import Instance
from ._labels import identify_electrode, look_up_site, parse_label


@dataclass(frozen=True)
class SourceHeader:
    """The statements of a recording's file and sidecars.

    ``references`` are about the whole recording, by a name for where they stand, and
    with the sidecar's first. ``channel_references`` are by channel name. ``gaps`` are
    the times in seconds of the breaks in an EDF+D file. ``other_units`` are those of
    channels that are no EEG, although their labels do not say so.
    """

    references: dict[str, str] = field(default_factory=dict)
    channel_references: dict[str, str] = field(default_factory=dict)
    gaps: list[float] = field(default_factory=list)
    other_units: dict[str, str] = field(default_factory=dict)
    faces_backwards: bool = False  # the stored positions, as MNE reads Curry's
    file_name: str = ""  # empty for data that come from no file
    damage: str = ""  # why the samples are not where the header puts them
    is_big_endian: bool = False

    def find_differing_references(self, ch_names: list[str]) -> dict[str, str]:
        """Return the reference of each channel at a site, if they have several.

        A label that shows its own reference is left out.
        """
        references = {}
        for name in filter(self.channel_references.get, ch_names):
            label = parse_label(name)
            if label.is_eeg and look_up_site(label.name) and not label.reference:
                references[name] = self.channel_references[name]
        distinct = {identify_electrode(text) for text in references.values()}
        return references if len(distinct) > 1 else {}

    def find_unmarked_gaps(self, inst: Instance) -> list[float]:
        """Return the times of the gaps, if MNE's own reader opened the recording."""
        is_one_file = isinstance(inst, mne.io.BaseRaw) and len(inst.filenames) == 1
        if not is_one_file or MNE_GAP_MARKS[1] in inst.annotations.description:
            return []
        return self.gaps
