"""Apply any reference scheme to a recording."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._docs import fill_doc
from ..._messages import format_names
from ..._mne_private import (
    finish_copy_or_inplace,
    get_data_view,
    load_or_copy,
    mark_rereferenced,
)
from ..._typing import Array, Instance, Montage, Verbose
from ...electrodes._cap import Cap
from ...electrodes._name_matching import find_indices
from ...electrodes._placement import get_stored_positions
from .._channel_transform import ChannelTransform
from .._info import check_projectors, check_rereferenceable, record_reference
from .._inplace import (
    check_finite,
    fill_reference_gaps,
    finish_despite_interrupt,
    iter_time_blocks,
    subtract_signal,
    sum_channels,
    transform_channels,
    warn_non_finite,
)
from .._record import CHANNEL_SPECIFIC
from ..rest._apply import apply_rest, warn_about_recording
from ..rest._recording import assess_recording
from ._scheme import Scheme, SchemeKind
from ._table import Reference, make_scheme

_FEW = 4  # up to this many reference electrodes, losing one makes another reference


@mne.verbose
@fill_doc
def set_reference(
    inst: Instance,
    reference: Reference,
    *,
    montage: Montage = "auto",
    copy: bool = True,
    verbose: Verbose = None,
    **options: Any,
) -> Instance:
    """Re-reference EEG with any scheme.

    Channels are recognised, and bad ones treated, as in :func:`set_rest_reference`.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        A recording with one common reference.
    reference : str | list of str | RestReference
        An electrode (``"Cz"`` finds ``"Cz.."``), several to average (a list, or
        ``"T9+T10"``), stored REST weights, or a scheme:

        ``"rest"``
            REST, with the options of :func:`make_rest_reference`.
        ``"rrest"``, ``"rar"``
            REST and the average with denoising (Hu 2018), which changes the channel
            differences. ``reg`` is its strength. For ``"rrest"`` it may be ``"gcv"``
            (the default), ``"aic"`` or ``"bic"``; ``"rar"`` needs a number.
        ``"average"``, ``"median"``
            Of the good electrodes.
        ``"mastoids"``
            The mean of M1 and M2, else A1 and A2, else TP9 and TP10.
        ``"contralateral"``
            Each side against the opposite mastoid, and the midline against both.
        ``"bipolar"``
            The 18 pairs of the longitudinal chain. They replace the scalp channels.
        ``"hjorth"``
            Each electrode against its four nearest good neighbours, weighted by
            inverse distance.
        ``"laplacian"``
            MNE's :func:`~mne.preprocessing.compute_current_source_density`.
        ``"recorded"``
            No change.
    %(montage)s
    %(copy)s
    %(verbose)s
    **options
        Options of the scheme.

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        The re-referenced recording.

    Examples
    --------
    >>> import mne, mne_rest
    >>> names = mne.channels.make_standard_montage("biosemi32").ch_names
    >>> info = mne.create_info(names, 100.0, "eeg")
    >>> raw = mne_rest.simulation.simulate_coupling(info, seed=0)
    >>> print(mne_rest.set_reference(raw, "Cz").get_data("Cz").any())
    False
    >>> mne_rest.set_reference(raw, "bipolar").ch_names[:2]
    ['Fp1-F7', 'F7-T7']
    """
    check_rereferenceable(inst)
    cap = Cap(inst.info, montage, rereferences_unplaced=True)
    check_projectors(inst.info, cap.scalp)
    recording = assess_recording([inst], cap, options.get("recording_ref"))
    scheme = make_scheme(
        {"scheme": reference, **options} if options else reference, recording
    )
    if scheme.kind.changes_data and scheme.rest is None:
        warn_about_recording(recording, None)
    if not scheme.kind.is_in_volts and len(cap.drop_bads(cap.scalp)) < len(cap.scalp):
        raise ValueError(
            "The Laplacian cannot be computed for bad channels. Interpolate or drop "
            f"{format_names(name for name in cap.scalp if name in inst.info['bads'])}."
        )
    if not scheme.kind.keeps_electrodes:
        return finish_copy_or_inplace(
            inst, _derive_pairs(load_or_copy(inst, copy=True), scheme, cap), copy
        )

    result = load_or_copy(inst, copy)
    if scheme.rest is not None:
        checks = [replace(recording.checks[0], inst=result)]
        apply_rest(replace(recording, checks=checks), scheme.rest)
    elif scheme.kind.changes_data:
        _apply_scheme(result, scheme)
    return finish_copy_or_inplace(inst, result, copy)


def _apply_scheme(inst: Instance, scheme: Scheme) -> None:
    """Re-reference loaded data in place, and record that."""
    data = get_data_view(inst)
    rows = find_indices(inst.ch_names, scheme.inputs)
    signal = _compute_signal(data, find_indices(inst.ch_names, scheme.used), scheme)

    def change() -> None:
        if signal is None:
            transform_channels(data, rows, scheme.matrix)
        else:
            subtract_signal(data, rows, signal)
        _record_scheme(inst, scheme)

    finish_despite_interrupt(change)


def _compute_signal(data: Array, used: Array, scheme: Scheme) -> Array | None:
    """Check the ``used`` rows, and return the signal to subtract if there is one."""
    if scheme.kind.subtracts_median:
        return _compute_median(data, used, scheme.used)
    if not scheme.kind.is_common:
        check_finite(data, used, scheme.used)
        return None
    weights = scheme.weights
    signal = sum_channels(data, used, weights)
    gaps = fill_reference_gaps(
        signal, data, used, lambda kept: weights[kept] / weights[kept].sum()
    )
    if gaps.any() and len(used) <= _FEW:
        check_finite(data, used, scheme.used)
    warn_non_finite(scheme.used, gaps)
    return signal


def _record_scheme(inst: Instance, scheme: Scheme) -> None:
    """Note a recording's new reference, and its new unit if it has one."""
    description = scheme.description
    if scheme.kind is SchemeKind.LOCAL and not description.is_channel_specific:
        remark = ", ".join(filter(None, [description.remark, CHANNEL_SPECIFIC]))
        description = replace(description, remark=remark)
    record_reference(inst, description, scheme.kind.is_common)
    if not scheme.kind.is_in_volts:
        mark_rereferenced(inst, [], FIFF.FIFFV_MNE_CUSTOM_REF_CSD)
        for row in find_indices(inst.ch_names, scheme.outputs):
            inst.info["chs"][row].update(
                coil_type=FIFF.FIFFV_COIL_EEG_CSD, unit=FIFF.FIFF_UNIT_V_M2
            )


def _compute_median(data: Array, used: Array, names: list[str]) -> Array:
    """Return the median over the ``used`` rows at each time, skipping NaN."""
    if np.iscomplexobj(data):
        raise ValueError("Complex data have no median. Re-reference before Hilbert.")
    signal = np.zeros(data.shape[:-2] + data.shape[-1:])
    gaps = np.zeros(len(used), int)
    for where, block in iter_time_blocks(data, used):
        finite = np.isfinite(block)
        gaps += (~finite).sum(axis=1)
        block[~finite] = np.nan
        block[:, ~finite.any(axis=0)] = 0
        signal[where] = (np.median if finite.all() else np.nanmedian)(block, axis=0)
    warn_non_finite(names, gaps)
    return signal


def _derive_pairs(inst: Instance, scheme: Scheme, cap: Cap) -> Instance:
    """Replace the scalp channels of loaded data by the scheme's bipolar pairs."""
    places = get_stored_positions(inst.info)
    anodes = [places[scheme.inputs[row]] for row in scheme.matrix.argmax(axis=1)]
    pairs = dict(zip(scheme.outputs, anodes, strict=True))
    removed = cap.scalp + scheme.outputs
    inst = ChannelTransform(
        scheme.inputs, pairs, scheme.matrix, removed, scheme.description
    ).apply(inst)
    for channel, row in zip(
        inst.info["chs"], scheme.matrix.argmin(axis=1), strict=False
    ):
        channel["loc"][3:6] = np.nan_to_num(places[scheme.inputs[row]])  # the cathode
        channel["coil_type"] = FIFF.FIFFV_COIL_EEG_BIPOLAR
    return inst
