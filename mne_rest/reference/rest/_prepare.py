"""Fit REST to a cap and its recordings, ready to apply to loaded or streamed data."""

from contextlib import suppress
from dataclasses import dataclass, replace

import mne
import numpy as np

from ..._messages import MessageLog
from ..._mne_private import LazyRaw, finish_copy_or_inplace, load_or_copy, make_readable
from ..._typing import Array, Instance, Montage
from ...electrodes._cap import Cap
from ...electrodes._name_matching import find_indices
from ...io._source import warn_about_source
from .._estimator import DEFAULT_REG
from .._info import check_rereferenceable, make_one_sample_raw
from .._inplace import subtract_signal, warn_non_finite
from ..quality._covariance import check_has_data
from ..quality._warnings import warn_about_coverage
from ._detect_reference import hint_recording_ref, resolve_recording_ref
from ._model import RecordingReference, SensorModel
from ._priors import PRIORS
from ._recording_ref import (
    PositionFinder,
    RecordingRef,
    add_reference_electrodes,
    restore_reference_channel,
)
from ._rest_reference import RestReference
from ._settings import RestSettings


def fit_rest(cap: Cap, data: list[Instance], settings: RestSettings) -> RestReference:
    """Solve for the weights of a cap's good electrodes, without adding a channel.

    The first of the recordings ``data`` is the cap's own, and a prior reads them all.
    """
    inst = data[0] if data and isinstance(data[0], Instance) else None
    recording_ref = _choose_recording_ref(cap, inst, settings)
    extended, reference = add_reference_electrodes(cap, inst, recording_ref)
    return _solve(extended, data, settings, reference)


def prepare_rest(
    conditions: list[Instance],
    montage: Montage,
    settings: RestSettings,
    find_position: PositionFinder | None = None,
) -> "PreparedRest":
    """Check recordings that share an Info, and solve for their weights.

    A ``recording_ref`` of one label is restored as a channel. ``find_position`` may
    give the position of a reference electrode.
    """
    for inst in conditions:
        check_rereferenceable(inst)
    inst = conditions[0]
    cap = Cap(inst.info, montage, rereferences_unplaced=True)
    warn_about_source(inst, cap.scalp)
    recording_ref = _choose_recording_ref(cap, inst, settings)
    extended, recorded = add_reference_electrodes(
        cap, inst, recording_ref, find_position
    )
    reference = _solve(extended, conditions, settings, recorded)
    if recorded is None or not isinstance(recording_ref, str):
        reference = reference._adapt_to(cap)
        reference._warn_about_faults(conditions)
        return PreparedRest(cap, reference, {}, extended.assumptions)
    reference._warn_about_faults(conditions)
    position = settings.get_position(extended, recording_ref)
    reference = reference._with_reference_as_channel()._adapt_to(extended)
    return PreparedRest(
        extended, reference, {recording_ref: position}, extended.assumptions
    )


@dataclass(frozen=True)
class PreparedRest:
    """Weights that were checked against a recording, and are ready to apply to it.

    ``restored_positions`` holds the reference electrode to add as a channel, if there
    is one, and ``assumptions`` are the guesses that were made about the cap.
    """

    cap: Cap
    reference: RestReference
    restored_positions: dict[str, Array]
    assumptions: list[str]

    def apply(self, inst: Instance, copy: bool) -> Instance:
        """Re-reference a recording, or a copy of it, in memory."""
        # A new channel needs new memory anyway, so a failure can leave inst as it was.
        result = load_or_copy(inst, copy or bool(self.restored_positions))
        if self.restored_positions:
            restore_reference_channel(result, self.cap, self.restored_positions)
        self.reference._subtract_from(result, self.cap)
        return finish_copy_or_inplace(inst, result, copy)

    def stream(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Return what :meth:`apply` would, as a Raw that is computed when read."""
        raw = make_readable(raw)
        reference = self.reference
        header = make_one_sample_raw(raw.info)
        if self.restored_positions:
            restore_reference_channel(header, self.cap, self.restored_positions)
        reference._record_in(header, self.cap)
        names = header.ch_names
        scalp = find_indices(names, self.cap.scalp)
        has_warned = np.zeros(len(reference.ch_names), bool)

        def convert(data: Array) -> Array:
            """Re-reference one block of shape (n_channels, n_times)."""
            if self.restored_positions:
                data = np.vstack([data, np.zeros_like(data[:1])])
            signal, gaps = reference._compute_signal(data, names)
            warn_non_finite(reference.ch_names, np.where(has_warned, 0, gaps))
            has_warned[gaps > 0] = True
            subtract_signal(data, scalp, signal)
            return data

        return LazyRaw(raw, header.info, raw.annotations.copy(), convert)


def _choose_recording_ref(
    cap: Cap, inst: Instance | None, settings: RestSettings
) -> RecordingRef:
    """Return the recording reference to use, and hint at one that goes unused."""
    if settings.recording_ref is None:
        hint_recording_ref(cap, inst)
    return resolve_recording_ref(cap, inst, settings.recording_ref)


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
    placed, kernel = settings.compute_kernel(cap, prior.has_artefacts)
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
