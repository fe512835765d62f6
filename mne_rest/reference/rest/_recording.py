"""Gather what REST needs to know of a recording, once for all of its steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne

from ..._typing import Instance
from ...electrodes._cap import Cap
from ...electrodes._header import SourceHeader
from .._source import read_header
from ._diagnosis import FaultCheck
from ._settings import RecordingRef
from ._state import ReferenceState, assess_reference


@dataclass(frozen=True)
class Recording:
    """A cap, its file's header and the state of its reference.

    ``checks`` hold the recording and then any further conditions of the same person.
    There are none if only an Info is known.
    """

    checks: list[FaultCheck]
    cap: Cap
    header: SourceHeader
    state: ReferenceState

    @property
    def data(self) -> list[Instance]:
        """The recording, and then any further conditions."""
        return [each.inst for each in self.checks]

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
    state = assess_reference(inst, cap, header, recognise)
    return Recording([FaultCheck(each) for each in insts], cap, header, state)
