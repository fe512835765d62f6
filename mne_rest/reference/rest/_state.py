"""Decide which reference a recording has, from its record, its file and its samples.

Under REST one weighted sum of the channels is zero, and under any other common
reference another is. The samples therefore decide wherever they can, and the record and
MNE's flag only where they cannot.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from ..._global_state import suppress_info_logs
from ..._messages import MessageLog
from ..._mne_private import was_flagged_by_mne
from ..._typing import Instance, Montage
from ...electrodes._cap import Cap
from ...electrodes._header import SourceHeader
from ...electrodes._labels import identify_electrode
from ...electrodes._placement import is_auto
from ...electrodes._stated_reference import get_label_reference, parse_reference_text
from ...head._settings import BUILTIN_HEADS
from .._estimator import DEFAULT_REG
from .._info import copy_with_bads, has_average_projector
from .._record import ReferenceDescription, parse_description, read_record
from ..quality._reference_in_data import (
    admits_other_weights,
    admits_weights,
    has_zero_sum,
    is_referenced_to_electrodes,
)
from ..quality._sampling import read_excerpt
from ._settings import PRIORS, RestSettings
from ._solution import RestSolution, solve_rest

DEFAULT_REST = ReferenceDescription("REST", head="template", reg=DEFAULT_REG)
NO_SITE = re.compile(r"(?i)\b(av(era)?g|averef|car\b|rest\b)")


class Status(Enum):
    """How the data stand to the reference that was last applied to them."""

    AS_RECORDED = auto()  # Nothing shows that one was applied.
    CONFIRMED = auto()
    REPLACED = auto()
    UNKNOWN = auto()


class Evidence(Enum):
    """The reason for a Status."""

    NONE = auto()  # The samples cannot tell, and nothing else raises a doubt.
    ZERO_SUM = auto()
    NO_ZERO_SUM = auto()
    OTHER_REFERENCE = auto()  # in the samples, or as a projector
    NEW_BADS = auto()  # REST has used channels that are now marked as bad.
    MNE_FLAG = auto()  # MNE may have set a reference, and the samples cannot tell.
    MIXED_CHANNELS = auto()  # The same, but only a loss of rank hides the answer.
    LOST_RECORD = auto()


class StatedReference(NamedTuple):
    """The electrodes that a file or its labels name, and where, or else why none."""

    electrodes: list[str]
    source: str
    problem: str = ""


@dataclass(frozen=True)
class ReferenceState:
    """What a recording was recorded against, and what has been applied to it since.

    ``solution`` holds the weights of a confirmed REST, if they need no data.
    """

    stated: StatedReference
    applied: ReferenceDescription | None
    status: Status
    evidence: Evidence = Evidence.NONE
    solution: RestSolution | None = None

    @property
    def applied_rest(self) -> ReferenceDescription | None:
        """The reference that was applied, if it was REST."""
        return self.applied if self.applied and self.applied.is_rest else None

    @property
    def keeps_rest(self) -> bool:
        """Whether REST was applied, and nothing says that it is outdated."""
        is_outdated = (
            self.status is Status.REPLACED or self.evidence is Evidence.MNE_FLAG
        )
        return self.applied_rest is not None and not is_outdated


def assess_reference(
    inst: Instance | None, cap: Cap, header: SourceHeader, recognise: bool = False
) -> ReferenceState:
    """Return the state of a recording's reference, or without ``inst`` of an Info's.

    With ``recognise``, the samples are also searched for a REST that has no record.
    """
    info = cap.info
    stated = _find_stated_reference(cap, header)
    record = read_record(info)
    applied = record or _find_rest_in_header(cap, header)
    if applied and applied.is_rest and inst is not None:
        # MNE clears its flag when it adds an average projector, which may hide more.
        is_cleared = record is not None and not info["custom_ref_applied"]
        is_flagged = was_flagged_by_mne(info) or is_cleared
        return ReferenceState(
            stated, applied, *_check_rest(applied, inst, cap, is_flagged)
        )
    if has_average_projector(info):
        return ReferenceState(
            stated, applied, Status.REPLACED, Evidence.OTHER_REFERENCE
        )
    if applied:
        evidence = Evidence.MNE_FLAG if was_flagged_by_mne(info) else Evidence.NONE
        return ReferenceState(stated, applied, Status.UNKNOWN, evidence)
    state = ReferenceState(stated, None, Status.AS_RECORDED)
    if info["custom_ref_applied"]:
        state = replace(state, status=Status.UNKNOWN, evidence=Evidence.MNE_FLAG)
    return (
        _recognise_rest(state, inst, cap) if recognise and inst is not None else state
    )


def _find_stated_reference(cap: Cap, header: SourceHeader) -> StatedReference:
    """Return the electrodes that the file or the labels name as the reference.

    The most recent statement decides, since labels often outlive a re-referencing.
    """
    from_labels = get_label_reference(cap.roles)
    for place, text in header.references.items():
        try:
            return StatedReference(parse_reference_text(text), f"{place} {text!r}")
        except ValueError as error:
            if NO_SITE.search(text) or not from_labels:
                return StatedReference([], "", f"{place} is {text!r}, and {error}")
    if from_labels:
        return StatedReference(from_labels, f"labels such as {cap.scalp[0]!r}")
    problem = (
        "the labels name none, and there is no BIDS sidecar or header that does "
        "(epochs no longer know the file that they were cut from)"
    )
    return StatedReference([], "", problem)


def _find_rest_in_header(cap: Cap, header: SourceHeader) -> ReferenceDescription | None:
    """Return the REST that the command has written into a file's header."""
    for text in header.references.values():
        if (stated := parse_description(text)).is_rest:
            return replace(stated, bads=tuple(cap.info["bads"]))
    return None


def _check_rest(
    applied: ReferenceDescription, inst: Instance, cap: Cap, is_flagged: bool
) -> tuple[Status, Evidence, RestSolution | None]:
    """Check the samples against a REST, with its weights if those can be had again."""
    solution = _reproduce(applied, cap)
    if solution and holds_in(solution, inst):
        return Status.CONFIRMED, Evidence.ZERO_SUM, solution
    excerpt = read_excerpt(inst, cap.drop_bads(cap.scalp))
    if has_average_projector(cap.info) or is_referenced_to_electrodes(excerpt):
        return Status.REPLACED, Evidence.OTHER_REFERENCE, None
    present = list_remaining(applied, cap)
    good = cap.drop_bads(present)
    is_complete = bool(applied.n_electrodes) and not count_missing(applied, good)
    if not is_complete and good != present:
        return Status.REPLACED, Evidence.NEW_BADS, None
    if solution and solution.description.norm == applied.norm:
        return Status.REPLACED, Evidence.NO_ZERO_SUM, None
    if is_complete and applied.norm is not None:
        if not admits_weights(excerpt, applied.norm):
            return Status.REPLACED, Evidence.NO_ZERO_SUM, None
        if not admits_other_weights(excerpt, applied.norm):
            return Status.CONFIRMED, Evidence.ZERO_SUM, None
    elif is_complete and is_flagged:
        # REST from linked electrodes has no zero sum, but another reference has one.
        is_mixed = np.linalg.matrix_rank(excerpt.astype(np.complex64)) < len(excerpt)
        return (
            Status.UNKNOWN,
            Evidence.MIXED_CHANNELS if is_mixed else Evidence.NONE,
            None,
        )
    return Status.UNKNOWN, Evidence.MNE_FLAG if is_flagged else Evidence.NONE, None


def _recognise_rest(state: ReferenceState, inst: Instance, cap: Cap) -> ReferenceState:
    """Return the state of data without a record, after trying the template's REST."""
    excerpt = read_excerpt(inst, cap.drop_bads(cap.scalp))
    if is_referenced_to_electrodes(excerpt):
        return state
    for prior in PRIORS if admits_weights(excerpt, 1.0) else ():
        solution = _reproduce(replace(DEFAULT_REST, prior=prior), cap)
        if solution and holds_in(solution, inst):
            confirmed = Status.CONFIRMED, Evidence.ZERO_SUM, solution
            return ReferenceState(state.stated, solution.description, *confirmed)
    if cap.info["custom_ref_applied"] and cap.info["description"]:
        return replace(state, evidence=Evidence.LOST_RECORD)
    return state


def holds_in(solution: RestSolution, inst: Instance) -> bool:
    """Tell whether a recording's samples are under these weights."""
    return has_zero_sum(read_excerpt(inst, solution.model.channels), solution.weights)


def _reproduce(applied: ReferenceDescription, cap: Cap) -> RestSolution | None:
    """Return the weights that an applied REST's settings give, if they need no data."""
    with suppress(ValueError), MessageLog(hold=True), suppress_info_logs():
        settings = RestSettings(**recover_options(applied))
        if settings.learns_from_data:
            return None
        cap = Cap(
            copy_with_bads(cap.info, applied.unused), recover_montage(applied, cap)
        )
        solution = solve_rest(cap, [], settings).adapt_to(cap)
        return replace(solution, excluded=applied.excluded)
    return None


def recover_options(applied: ReferenceDescription) -> dict[str, Any]:
    """Return those of the applied REST's options that its description holds."""
    options: dict[str, Any] = {}
    if applied.head in BUILTIN_HEADS:
        options["head"] = applied.head
    if applied.prior in PRIORS:
        options["prior"] = applied.prior
    if applied.reg is not None and applied.prior != "adaptive":  # which learns its reg
        options["reg"] = applied.reg
    return options


def recover_montage(applied: ReferenceDescription, cap: Cap) -> Montage:
    """Return the montage that REST was given by name, unless the cap has its own."""
    is_named = applied.montage not in (None, "own") and is_auto(cap.montage)
    return applied.montage if is_named else cap.montage


def list_remaining(applied: ReferenceDescription, cap: Cap) -> list[str]:
    """Return a cap's electrodes, without those that REST did not use."""
    were_bad = set(map(identify_electrode, applied.unused))
    return [name for name in cap.identified if identify_electrode(name) not in were_bad]


def count_missing(applied: ReferenceDescription, channels: list[str]) -> int:
    """Return how many of REST's electrodes there are beyond these channels."""
    linked = applied.recording_ref.split("+") if applied.recording_ref else []
    known = set(map(identify_electrode, channels))
    n_unrecorded = sum(identify_electrode(name) not in known for name in linked)
    return max(0, (applied.n_electrodes or 0) - n_unrecorded - len(channels))
