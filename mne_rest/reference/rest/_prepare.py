"""Fit REST to a cap and its recordings."""

from contextlib import suppress
from dataclasses import replace

import mne
import numpy as np

from ..._messages import MessageLog
from ..._typing import Instance, Montage
from ...electrodes._cap import Cap
from ...io._source import warn_about_source
from .._estimator import DEFAULT_REG
from .._info import check_rereferenceable
from ..quality._covariance import check_has_data
from ..quality._warnings import warn_about_coverage
from ._applied import find_applied_rest, find_change, is_same_recording_ref
from ._detect_reference import resolve_recording_ref
from ._model import RecordingReference, SensorModel
from ._operator import RestOperator
from ._priors import PRIORS
from ._recording_ref import (
    PositionFinder,
    add_reference_electrodes,
)
from ._rest_reference import RestReference
from ._settings import RestSettings


def fit_rest(cap: Cap, data: list[Instance], settings: RestSettings) -> RestReference:
    """Solve for the weights of a cap's good electrodes, without adding a channel.

    The first of the recordings ``data`` is the cap's own, and a prior reads them all.
    """
    inst = data[0] if data and isinstance(data[0], Instance) else None
    recording_ref = resolve_recording_ref(cap, inst, settings.recording_ref)
    extended, reference = add_reference_electrodes(cap, inst, recording_ref)
    return _solve(extended, data, settings, reference)


def prepare_rest(
    conditions: list[Instance],
    montage: Montage,
    settings: RestSettings,
    find_position: PositionFinder | None = None,
) -> RestOperator:
    """Check recordings that share an Info, and solve for their weights.

    A ``recording_ref`` of one label is restored as a channel. ``find_position`` may
    give the position of a reference electrode.
    """
    for inst in conditions:
        check_rereferenceable(inst)
    inst = conditions[0]
    cap = Cap(inst.info, montage, rereferences_unplaced=True)
    warn_about_source(inst, cap.scalp)
    recording_ref = resolve_recording_ref(cap, inst, settings.recording_ref)
    extended, recorded = add_reference_electrodes(
        cap, inst, recording_ref, find_position
    )
    reference = _solve(extended, conditions, settings, recorded)
    if recorded is None or not isinstance(recording_ref, str):
        operator = RestOperator(reference, cap)
        operator.warn_about_data(conditions)
        return operator
    reference._warn_about_faults(conditions)
    restored = {recording_ref: settings.get_position(extended, recording_ref)}
    return RestOperator(reference._with_reference_as_channel(), extended, restored)


def has_requested_rest(inst: Instance, settings: RestSettings) -> bool:
    """Tell whether the same REST, with its ``recording_ref``, is asked for again.

    Such a REST cannot be solved twice, since the data have left that reference.
    """
    if not (settings.recording_ref and (applied := find_applied_rest(inst))):
        return False
    return (
        is_same_recording_ref(applied, settings.recording_ref)
        and (applied.head, applied.prior) == (settings.head_name, settings.prior)
        and (applied.reg == settings.reg or applied.prior == "adaptive")
        and not find_change(applied, Cap(inst.info), inst)
    )


def _solve(
    cap: Cap,
    data: list[Instance],
    settings: RestSettings,
    recording_ref: RecordingReference | None,
) -> RestReference:
    """Return the weights of a cap that includes its reference electrodes."""
    prior = PRIORS[settings.prior]
    if prior.learns_from_data:
        fix = "learn one with make_rest_reference(raw, ...)"
        check_has_data(data, f"prior={settings.prior!r}", fix)
    else:
        data = []
    placed, kernel = settings.compute_kernel(cap, prior.artefacts)
    for name in recording_ref.electrodes if recording_ref else ():
        if name not in placed:
            raise ValueError(
                f"The place of the reference electrode {name!r} is unknown. Use its "
                "10-05 label, or pass a montage or lead field that has it."
            )
    head_model = SensorModel(
        placed, kernel, settings.reg, np.zeros(len(placed)), recording_ref
    ).drop_channels(cap.info["bads"])
    model = prior.fit(head_model, cap, data, settings)
    weights = replace(head_model, reg=DEFAULT_REG).compute_weights()
    warn_about_coverage(head_model.kernel, head_model.to_electrode_weights(weights))
    if model is not head_model or model.reg != DEFAULT_REG:
        weights = model.compute_weights()
    positions = {}
    # A ready lead field needs no positions, so faults in them only cost the plot.
    with suppress(ValueError), MessageLog(hold=True):
        electrodes = cap.electrodes
        positions = dict(zip(electrodes.names, electrodes.normalized, strict=True))
    others = [name for name in cap.info.ch_names if name not in cap.scalp]
    reference = RestReference(
        model, weights, settings.head_name, settings.prior, positions, others
    )
    mne.utils.logger.info(f"REST: {reference}")
    return reference
