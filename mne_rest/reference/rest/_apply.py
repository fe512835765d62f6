"""Fit REST to a recording, check it, and subtract it. Every entry point comes here."""

from dataclasses import replace

import numpy as np

from ..._messages import format_count, format_option, inform, warn
from ..._typing import Instance
from ...electrodes._cap import Cap
from .._info import check_projectors, check_rereferenceable
from .._record import ReferenceDescription
from .._source import warn_about_source
from ._fault_warnings import warn_about_faults
from ._operator import RestOperator
from ._recording import Recording
from ._recording_ref import (
    PositionFinder,
    add_reference_electrodes,
    check_recorded_against,
    resolve_recording_ref,
)
from ._settings import RestSettings
from ._solution import RestoredChannel, RestSolution, solve_rest
from ._state import DEFAULT_REST, Evidence, count_missing, holds_in, list_remaining

_SETTINGS = {
    "head": "head model",
    "reg": "reg",
    "prior": "prior",
    "recording_ref": "recording reference",
    "montage": "montage",
}


def fit_rest(
    recording: Recording,
    settings: RestSettings,
    find_position: PositionFinder | None = None,
) -> RestSolution:
    """Solve for the weights of a recording's good electrodes, and of its reference.

    ``find_position`` may give the position of a reference electrode.
    """
    recording_ref = resolve_recording_ref(recording, settings.recording_ref)
    cap, electrodes = add_reference_electrodes(recording, recording_ref, find_position)
    solution = solve_rest(cap, recording.checks, settings, electrodes)
    if electrodes is None or not isinstance(recording_ref, str):
        return solution
    position = settings.get_position(cap, recording_ref)
    return replace(solution, restored=RestoredChannel(cap, {recording_ref: position}))


def apply_rest(recording: Recording, solution: RestSolution) -> Instance:
    """Re-reference a loaded recording in place, after every check."""
    return prepare_rest(recording, solution).apply(recording.inst)


def prepare_rest(recording: Recording, solution: RestSolution) -> RestOperator:
    """Make every check, and return the operator that changes or streams the data."""
    for inst in recording.data:
        check_rereferenceable(inst)
    solution = adapt_rest(recording, solution)
    check_projectors(recording.cap.info, solution.model.channels)
    operator = RestOperator(solution, recording.cap)
    warn_about_recording(recording, solution)
    _warn_if_rest_is_replaced(recording, solution, operator.description)
    return operator


def adapt_rest(recording: Recording, solution: RestSolution) -> RestSolution:
    """Return weights for a recording's bad channels, if it is in their reference."""
    solution = solution.adapt_to(recording.cap)
    if recorded := solution.model.recording_ref:
        check_recorded_against(recording, recorded.electrodes)
    return solution


def warn_about_recording(recording: Recording, solution: RestSolution | None) -> None:
    """Warn of faults in a recording's file, and in its data if they spoil this REST."""
    if recording.inst is not None:
        warn_about_source(recording.inst, recording.header, recording.cap)
    if solution is None:
        return
    model = solution.model
    is_flagged = recording.state.evidence in (Evidence.MNE_FLAG, Evidence.LOST_RECORD)
    if model.recording_ref and is_flagged:
        warn(
            "MNE has re-referenced these data before. The result is right only if "
            f"their reference is now {'+'.join(model.recording_ref.electrodes)}. If it "
            f"is not, leave {format_option('recording_ref')} out, or start from the "
            "original file."
        )
    if not recording.data:
        return
    diagnoses = [
        each.get_diagnosis(solution.prior, list(solution.considered))
        or each.diagnose(solution.prior, model, solution.positions, screen=True)
        for each in recording.checks
    ]
    auto = format_option("prior", "auto")
    remedy = f", or use {auto}"
    if solution.prior == "auto":
        remedy = f", or learn from this recording too, with {auto}"
    weights = dict(zip(model.names, solution.electrode_weights, strict=True))
    warn_about_faults(diagnoses, weights, model.channels, remedy)


def has_rest(recording: Recording, settings: RestSettings) -> bool:
    """Tell whether the same REST, with its ``recording_ref``, is asked for again.

    Such a REST cannot be solved twice, since the data have left that reference.
    """
    applied = recording.state.applied
    if not (settings.recording_ref and applied and recording.state.keeps_rest):
        return False
    is_loose = bool(set(np.ravel(settings.recording_ref)) & set(applied.excluded))
    # Earlier releases, and the headers of other formats than FIF, have rounded reg.
    same_reg = applied.format_reg() == replace(applied, reg=settings.reg).format_reg()
    return (
        (applied.has_recording_ref(settings.recording_ref) or is_loose)
        and (applied.head, applied.prior) == (settings.head_name, settings.prior)
        and (same_reg or applied.prior == "adaptive")
    )


def _warn_if_rest_is_replaced(
    recording: Recording, solution: RestSolution, new: ReferenceDescription
) -> None:
    """Say what a new REST would lose of the one that a recording still has."""
    applied = recording.state.applied_rest
    if not applied or recording.state.evidence is Evidence.OTHER_REFERENCE:
        return
    if recording.inst is None or holds_in(solution, recording.inst):
        return
    text = f"The data already have {applied}, which this replaces."
    if losses := list_losses(applied, new, recording.cap):
        warn(
            f"{text} That loses {' and '.join(losses)}. To keep the first REST, "
            "start from the original data and apply it only once."
        )
    else:
        inform(text)


def list_losses(
    applied: ReferenceDescription, new: ReferenceDescription, cap: Cap
) -> list[str]:
    """Name what the applied REST had, and a new one for this cap does not have."""
    if applied.head is None:
        return ["its settings, which are unknown"]
    if applied.prior == "adaptive":  # Its reg was learnt, and not chosen.
        applied = replace(applied, reg=new.reg)
    losses = [
        f"its {title} ({getattr(applied, key)})"
        for key, title in _SETTINGS.items()
        if getattr(applied, key) != getattr(new, key) == getattr(DEFAULT_REST, key)
    ]
    if count := count_missing(applied, list_remaining(applied, cap)):
        losses.append(f"the {format_count(count, 'electrode')} dropped since")
    return losses
