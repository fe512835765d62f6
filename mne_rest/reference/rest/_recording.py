"""Gather what REST needs to know of a recording, once for all of its steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne

from ..._typing import Instance
from ...electrodes._cap import Cap
from ...electrodes._header import SourceHeader
from .._source import read_header
from ._settings import RecordingRef
from ._state import ReferenceState, assess_reference


@dataclass(frozen=True)
class Recording:
    """A cap, its file's header and the state of its reference.

    ``data`` holds the recording and then any further conditions of the same person. It
    is empty if only an Info is known.
    """

    data: list[Instance]
    cap: Cap
    header: SourceHeader
    state: ReferenceState

    @property
    def inst(self) -> Instance | None:
        """The recording to which the cap belongs."""
        return self.data[0] if self.data else None


def assess_recording(
    data: Sequence[Instance | mne.Info],
    cap: Cap,
    recording_ref: RecordingRef = None,
    recognise: bool = False,
) -> Recording:
    """Return the Recording of a cap. ``recognise`` is that of ``assess_reference``."""
    insts = [each for each in data if isinstance(each, Instance)]
    inst = insts[0] if insts else None
    header = read_header(inst, read_large=recording_ref == "auto")
    return Recording(insts, cap, header, assess_reference(inst, cap, header, recognise))
