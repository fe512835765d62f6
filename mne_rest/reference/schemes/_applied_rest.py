"""Give an analysis the REST that a recording already has, or solve it again alike."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..._messages import MessageLog, inform, suppress_info_logs, warn
from ..._mne_private import was_flagged_by_mne
from ..._typing import Instance, Montage
from ...electrodes._cap import Cap
from ...electrodes._labels import is_same_electrodes
from ...electrodes._placement import is_auto
from ...electrodes._stated_reference import MASTOID_PAIRS
from ...head._settings import BUILTIN_HEADS
from ...io._source import read_source_header
from .._info import find_projected_vectors, has_average_projector, list_ssp
from .._record import ReferenceDescription, read_record
from ..quality._reference_in_data import (
    admits_weights,
    is_referenced_to_electrodes,
)
from ..quality._sampling import read_excerpt
from ..rest._applied import (
    DEFAULT_REST,
    IN_DOUBT,
    REFUTED,
    find_applied_rest,
    find_change,
    is_same_recording_ref,
    list_losses,
)
from ..rest._functions import fit_rest
from ..rest._recording_ref import (
    RecordingRef,
    add_reference_electrodes,
    check_recorded_against,
    check_recording_ref,
    find_usable_reference,
)
from ..rest._rest_reference import RestReference
from ..rest._settings import PRIORS, RestSettings
from ._scheme import Scheme, SchemeKind, make_identity_scheme
from ._table import Reference, make_scheme, split_options

_KEEP = 'To analyse the data as they are, use the reference "recorded".'


def make_analysis_scheme(
    reference: Reference, cap: Cap, data: list[Instance], rest_options: dict[str, Any]
) -> Scheme:
    """Return a reference's Scheme for an analysis of the recording ``data[0]``.

    ``rest_options`` are the analysis's ``prior`` and ``recording_ref``, if given. REST
    without a head or ``reg`` of its own means the REST that the recording has.
    """
    inst = data[0]
    name, options = split_options(reference)
    name = name.lower() if isinstance(name, str) else ""
    recording_ref = rest_options.get("recording_ref")
    if name == "mastoids" and (pair := find_linked_mastoids(cap, inst, recording_ref)):
        description = ReferenceDescription(" and ".join(pair), "as recorded")
        return make_identity_scheme(cap, SchemeKind.UNIPOLAR, description)
    if name != "rest":
        return make_scheme(reference, cap, data)
    options = rest_options | options
    # In a study, the analysis's cap may have lost electrodes that REST has used.
    own = cap if cap.info is inst.info else Cap(inst.info, cap.montage)
    has_own_settings = set(options) - {"prior", "recording_ref"}
    applied = None if has_own_settings else _recognise_rest(own, inst)
    if applied is None:
        return make_scheme({"scheme": "rest", **options}, cap, data)
    wanted = check_recording_ref(options.pop("recording_ref", None))
    if wanted and not is_same_recording_ref(applied, wanted):
        add_reference_electrodes(cap, inst, wanted)  # It passes if they are channels.
    rest = _reproduce(applied, own)
    change = ""
    if not (rest and rest._holds_in(inst)):
        is_refuted = rest and rest._description.norm == applied.norm
        change = find_change(applied, own, inst) or (REFUTED if is_refuted else "")
        rest = None
    if not change and options.get("prior") not in (None, applied.prior):
        change = "another prior was asked for"
    if change:
        return _solve_again(applied, change, cap, own, data, options)
    if applied.recording_ref and was_flagged_by_mne(inst.info):
        # A projector, an ICA or an interpolation can hide another reference.
        excerpt = read_excerpt(inst, own.drop_bads(own.scalp))
        if np.linalg.matrix_rank(excerpt.astype(np.complex64)) < len(excerpt):
            warn(f'{IN_DOUBT} REST. "rest" is taken to be the same as "recorded".')
    inform(
        f"REST is the one that the data already have ({applied.settings or 'unknown'})."
    )
    description = replace(applied, name="REST", head=applied.head or "unknown")
    return make_identity_scheme(cap, SchemeKind.UNIPOLAR, description, rest)


def find_linked_mastoids(
    cap: Cap, inst: Instance, recording_ref: RecordingRef
) -> list[str] | None:
    """Return the mastoids or ears, if ``recording_ref`` holds and is such a pair."""
    names = check_recording_ref(recording_ref)
    with suppress(ValueError):
        if names == "auto":
            header = read_source_header(inst, at_any_cost=True)
            names = find_usable_reference(cap, inst, header)[0]
        if isinstance(names, list) and any(
            is_same_electrodes(names, pair) for pair in MASTOID_PAIRS
        ):
            check_recorded_against(cap, inst, names)
            return names
    return None


def _recognise_rest(cap: Cap, inst: Instance) -> ReferenceDescription | None:
    """Return the REST that a recording states, or else one that its samples show."""
    info = inst.info
    if (applied := find_applied_rest(inst)) or read_record(info):
        return applied
    excerpt = read_excerpt(inst, cap.drop_bads(cap.scalp))
    if has_average_projector(info) or is_referenced_to_electrodes(excerpt):
        return None
    for prior in PRIORS if admits_weights(excerpt, 1.0) else ():
        rest = _reproduce(replace(DEFAULT_REST, prior=prior), cap)
        if rest and rest._holds_in(inst):
            return rest._description
    if info["custom_ref_applied"] and info["description"]:
        warn(
            "The data have a reference that is unknown. If it is REST, its record in "
            "info['description'] has been overwritten, as anonymize does. REST is now "
            f"solved from the channels that are there. {_KEEP}"
        )
    return None


def _recover_options(applied: ReferenceDescription) -> dict[str, Any]:
    """Return those of the applied REST's options that its description holds."""
    options: dict[str, Any] = {}
    if applied.head in BUILTIN_HEADS:
        options["head"] = applied.head
    if applied.prior in PRIORS:
        options["prior"] = applied.prior
    if applied.reg is not None and applied.prior != "adaptive":  # which learns its reg
        options["reg"] = applied.reg
    return options


def _recover_montage(applied: ReferenceDescription, cap: Cap) -> Montage:
    """Return the montage that REST was given by name, unless the cap has its own."""
    is_named = applied.montage not in (None, "own") and is_auto(cap.montage)
    return applied.montage if is_named else cap.montage


def _reproduce(applied: ReferenceDescription, cap: Cap) -> RestReference | None:
    """Return the weights that the applied REST's settings give, if they need no data.

    With the weights, the analysis can warn of faulty electrodes and draw their map.
    """
    info = cap.info.copy()
    info["bads"] = [n for n in info.ch_names if n in (*info["bads"], *applied.bads)]
    with suppress(ValueError), MessageLog(hold=True), suppress_info_logs():
        cap = Cap(info, _recover_montage(applied, cap))
        settings = RestSettings(**_recover_options(applied))
        return fit_rest(cap, [], settings)._adapt_to(cap)
    return None


def _solve_again(
    applied: ReferenceDescription,
    change: str,
    cap: Cap,
    own: Cap,
    data: list[Instance],
    options: dict[str, Any],
) -> Scheme:
    """Return REST with the applied one's settings, and warn of those that are lost."""
    settings = _recover_options(applied) | options
    if settings.get("reg") == "toolbox" and settings.get("prior") != "uniform":
        del settings["reg"]
    if applied.montage:
        cap = Cap(cap.info, _recover_montage(applied, cap))
    scheme = make_scheme({"scheme": "rest", **settings}, cap, data)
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
    if losses or has_ssp or change == IN_DOUBT:
        warn(f"{text} {_KEEP}")
    else:
        inform(text)
    return scheme
