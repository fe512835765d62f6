"""Give an analysis the REST that a recording already has, or solve it again alike."""

from dataclasses import replace
from typing import Any

from ..._messages import format_names, inform, warn
from ...electrodes._cap import Cap
from ...electrodes._placement import is_auto
from .._info import find_projected_vectors, list_ssp
from .._record import ReferenceDescription
from ..rest._apply import list_losses
from ..rest._recording import Recording
from ..rest._recording_ref import add_reference_electrodes, find_linked_mastoids
from ..rest._settings import check_recording_ref
from ..rest._state import Evidence, list_remaining, recover_montage, recover_options
from ._scheme import Scheme, SchemeKind, make_identity_scheme
from ._table import Reference, make_scheme, split_options

_REASONS = {
    Evidence.OTHER_REFERENCE: "another reference has been set since",
    Evidence.NO_ZERO_SUM: "the samples no longer fit it",
    Evidence.NEW_BADS: "{} has been marked as bad since",
    Evidence.MNE_FLAG: "MNE may have set another reference since",
}
_KEEP = 'To analyse the data as they are, use the reference "recorded".'


def make_analysis_scheme(
    reference: Reference, recording: Recording, own: Cap, rest_options: dict[str, Any]
) -> Scheme:
    """Return a reference's Scheme for an analysis of a recording.

    In a study, the recording's cap may have lost electrodes of its ``own`` cap.
    ``rest_options`` are the analysis's ``prior`` and ``recording_ref``, if given. REST
    without a head or ``reg`` of its own means the REST that the recording has.
    """
    name, options = split_options(reference)
    name = name.lower() if isinstance(name, str) else ""
    recording_ref = rest_options.get("recording_ref")
    if name == "mastoids" and (pair := find_linked_mastoids(recording, recording_ref)):
        description = ReferenceDescription(" and ".join(pair), "as recorded")
        return make_identity_scheme(recording.cap, SchemeKind.UNIPOLAR, description)
    if name != "rest":
        return make_scheme(reference, recording)
    options = rest_options | options
    state = recording.state
    has_own_settings = bool(set(options) - {"prior", "recording_ref"})
    if state.evidence is Evidence.LOST_RECORD and not has_own_settings:
        warn(
            "The data have a reference that is unknown. If it is REST, its record in "
            "info['description'] has been overwritten, as anonymize does. REST is now "
            f"solved from the channels that are there. {_KEEP}"
        )
    if has_own_settings or (applied := state.applied_rest) is None:
        return make_scheme({"scheme": "rest", **options}, recording)
    wanted = check_recording_ref(options.pop("recording_ref", None))
    if wanted and not applied.has_recording_ref(wanted):
        add_reference_electrodes(recording, wanted)  # It passes if they are channels.
    if not state.keeps_rest or options.get("prior") not in (None, applied.prior):
        return _solve_again(applied, recording, own, options)
    if state.evidence is Evidence.MIXED_CHANNELS:
        doubt = _REASONS[Evidence.MNE_FLAG]
        warn(f'{doubt} REST. "rest" is taken to be the same as "recorded".')
    inform(
        f"REST is the one that the data already have ({applied.settings or 'unknown'})."
    )
    description = replace(applied, name="REST", head=applied.head or "unknown")
    return make_identity_scheme(
        recording.cap, SchemeKind.UNIPOLAR, description, state.solution
    )


def _solve_again(
    applied: ReferenceDescription,
    recording: Recording,
    own: Cap,
    options: dict[str, Any],
) -> Scheme:
    """Return REST with the applied one's settings, and warn of those that are lost."""
    evidence = recording.state.evidence
    marked = [name for name in list_remaining(applied, own) if name in own.info["bads"]]
    change = _REASONS.get(evidence, "another prior was asked for").format(
        format_names(marked)
    )
    cap = recording.cap
    settings = recover_options(applied) | options
    if settings.get("reg") == "toolbox" and settings.get("prior") != "uniform":
        del settings["reg"]
    if applied.montage:
        cap = Cap(cap.info, recover_montage(applied, cap))
    scheme = make_scheme({"scheme": "rest", **settings}, replace(recording, cap=cap))
    text = (
        f"The data had REST, but {change}, so it is solved again "
        f"({scheme.description.settings})."
    )
    new = replace(scheme.description, montage=None if is_auto(cap.montage) else "own")
    losses = list_losses(replace(applied, **options), new, own)
    if losses:
        text += (
            f" That loses {' and '.join(losses)}. To avoid this, mark the bad channels "
            "first and apply REST last, to the original data."
        )
    good = own.drop_bads(own.scalp)
    n_vectors = sum(proj["data"]["nrow"] for proj in list_ssp(own.info, good))
    has_ssp = n_vectors > len(find_projected_vectors(own.info, good))
    if has_ssp:
        text += " That is right only if its projectors were made under REST."
    if losses or has_ssp or evidence is Evidence.MNE_FLAG:
        warn(f"{text} {_KEEP}")
    else:
        inform(text)
    return scheme
