"""Fit REST to a cap and its recordings, ready to apply to loaded or streamed data."""

from contextlib import suppress
from dataclasses import dataclass, replace

import mne
import numpy as np

from ..._messages import MessageLog, format_option
from ..._mne_private import LazyRaw, load_if_mixed_rates
from ..._typing import Array, Instance, Montage
from ...electrodes._cap import Cap
from ...electrodes._name_matching import find_indices
from .._estimator import DEFAULT_REG
from .._info import check_rereferenceable, make_one_sample_raw, record_reference
from .._inplace import (
    finish_copy_or_inplace,
    load_or_copy,
    subtract_signal,
    warn_non_finite,
)
from ..quality._covariance import check_has_data
from ..quality._warnings import warn_about_coverage
from ._priors import PRIORS, SensorModel
from ._recording_ref import add_reference_electrode, restore_reference_channel
from ._rest_reference import RestReference
from ._settings import RestSettings


def fit_rest(cap: Cap, data: list[Instance], settings: RestSettings) -> RestReference:
    """Solve for the weights of a cap's good electrodes. Only a prior reads ``data``."""
    prior = PRIORS[settings.prior]
    if prior.learns_from_data:
        fix = "learn one with make_rest_reference(raw, ...)"
        check_has_data(data, f"prior={settings.prior!r}", fix)
    else:
        data = []
    placed, kernel = settings.compute_kernel(cap, prior.has_artefacts)
    head_model = SensorModel(placed, kernel, settings.reg, np.zeros(len(placed)))
    head_model = head_model.select(~np.isin(placed, cap.info["bads"]))
    model = prior.fit(head_model, cap, data, settings)
    weights = replace(head_model, reg=DEFAULT_REG).compute_weights()
    warn_about_coverage(head_model.kernel, weights)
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


@dataclass(frozen=True)
class PreparedRest:
    """Weights that were checked against a recording, and are ready to apply to it.

    ``restored_positions`` holds the position of the reference electrode to add, if
    there is one.
    """

    cap: Cap
    reference: RestReference
    restored_positions: dict[str, Array]

    def apply(self, inst: Instance, copy: bool) -> Instance:
        """Re-reference a recording, or a copy of it, in memory."""
        # A new channel needs new memory anyway, so a failure can leave inst as it was.
        result = load_or_copy(inst, copy or bool(self.restored_positions))
        if self.restored_positions:
            restore_reference_channel(result, self.cap, self.restored_positions)
        self.reference._subtract_from(result, self.cap.scalp)
        return finish_copy_or_inplace(inst, result, copy)

    def stream(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Return what :meth:`apply` would, as a Raw that is computed when read."""
        raw = load_if_mixed_rates(raw)
        reference = self.reference
        header = make_one_sample_raw(raw.info)
        if self.restored_positions:
            restore_reference_channel(header, self.cap, self.restored_positions)
        record_reference(header, reference._description)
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


def make_rest_cap(
    conditions: list[Instance],
    montage: Montage,
    recording_ref: str | None,
    position: Array | None = None,
) -> Cap:
    """Check recordings that share an Info, and return their cap with its reference.

    ``position`` is that of ``recording_ref`` in metres, if a file states it.
    """
    for inst in conditions:
        check_rereferenceable(inst)
    cap = Cap(conditions[0].info, montage, rereferences_unplaced=True)
    if recording_ref is None:
        return cap
    return add_reference_electrode(cap, conditions[0], recording_ref, position)


def prepare_rest(
    cap: Cap, conditions: list[Instance], settings: RestSettings
) -> PreparedRest:
    """Solve for the weights of recordings with one cap, and check their data."""
    reference = fit_rest(cap, conditions, settings)._adapt_to(cap)
    name = cap.restored
    reference._warn_about_faults(conditions, name)
    if name is None:
        return PreparedRest(cap, reference, {})
    if name not in reference.ch_names:
        raise ValueError(
            f"The place of {format_option('recording_ref', name)} is unknown. Use its "
            "10-05 label, or pass a montage or lead field that has it."
        )
    return PreparedRest(cap, reference, {name: settings.get_position(cap, name)})
