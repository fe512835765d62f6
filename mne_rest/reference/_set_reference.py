"""Applying any reference scheme to a recording."""

from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .._messages import format_names
from .._mne_private import get_data_view, mark_rereferenced
from .._typing import Array, Instance, Montage, Reference, Verbose
from ..electrodes._cap import Cap
from ..electrodes._placement import get_stored_positions
from ._bookkeeping import (
    check_projectors,
    check_rereferenceable,
    delivered,
    loaded,
    record_reference,
)
from ._replace_channels import Exchange
from ._schemes import Scheme, resolve
from ._subtract import (
    mend_gaps,
    refuse_gaps,
    rows_of,
    subtract,
    time_blocks,
    transform,
    warn_of_gaps,
    weighted_sum,
)

_FEW = 4  # up to this many reference electrodes, losing one makes another reference


@mne.verbose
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
    montage : str | mne.channels.DigMontage
        Where the electrodes are, as in :func:`set_rest_reference`.
    copy : bool
        Whether to work on a copy.
    verbose : bool | str | int | None
        The logging level, as in MNE.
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
    cap = Cap(inst.info, montage, shifts_unplaced=True)
    check_projectors(inst.info, cap.scalp)
    scheme = resolve(
        {"scheme": reference, **options} if options else reference, cap, [inst]
    )
    if scheme.kind == "laplacian" and len(cap.drop_bads(cap.scalp)) < len(cap.scalp):
        raise ValueError(
            "The Laplacian cannot be computed for bad channels. Interpolate or drop "
            f"{format_names(name for name in cap.scalp if name in inst.info['bads'])}."
        )
    if scheme.kind == "bipolar":
        return delivered(
            inst, _derive_pairs(loaded(inst, copy=True), scheme, cap), copy
        )

    if scheme.rest is not None:
        scheme.rest._warn_of_faults([inst])
    result = loaded(inst, copy)
    if scheme.rest is not None:
        scheme.rest._subtract_from(result, cap.scalp)
    elif scheme.kind != "recorded":
        _apply(get_data_view(result), result.ch_names, scheme)
        record_reference(result, scheme.summary, scheme.kind in ("unipolar", "median"))
    if scheme.kind == "laplacian":
        mark_rereferenced(result, [], FIFF.FIFFV_MNE_CUSTOM_REF_CSD)
        for row in rows_of(result.ch_names, scheme.outputs):
            result.info["chs"][row].update(
                coil_type=FIFF.FIFFV_COIL_EEG_CSD, unit=FIFF.FIFF_UNIT_V_M2
            )
    return delivered(inst, result, copy)


def _apply(data: Array, ch_names: list[str], scheme: Scheme) -> None:
    rows = rows_of(ch_names, scheme.inputs)
    used = rows_of(ch_names, scheme.used)
    if scheme.kind == "median":
        subtract(data, rows, _median(data, used, scheme.used))
    elif scheme.kind == "unipolar":
        signal = weighted_sum(data, used, np.full(len(used), 1 / len(used)))
        gaps = mend_gaps(signal, data, used, lambda m: np.full(m.sum(), 1 / m.sum()))
        if gaps.any() and len(used) <= _FEW:
            refuse_gaps(data, used, scheme.used)
        warn_of_gaps(scheme.used, gaps)
        subtract(data, rows, signal)
    else:
        refuse_gaps(data, used, scheme.used)
        transform(data, rows, scheme.matrix)


def _median(data: Array, used: Array, names: list[str]) -> Array:
    if np.iscomplexobj(data):
        raise ValueError("Complex data have no median. Re-reference before Hilbert.")
    signal = np.zeros(data.shape[:-2] + data.shape[-1:])
    gaps = np.zeros(len(used), int)
    for where, block in time_blocks(data, used):
        finite = np.isfinite(block)
        gaps += (~finite).sum(axis=1)
        block[~finite] = np.nan
        block[:, ~finite.any(axis=0)] = 0
        signal[where] = (np.median if finite.all() else np.nanmedian)(block, axis=0)
    warn_of_gaps(names, gaps)
    return signal


def _derive_pairs(inst: Instance, scheme: Scheme, cap: Cap) -> Instance:
    """Replace the scalp channels by the pairs."""
    places = get_stored_positions(inst.info)
    anodes = [places[scheme.inputs[row]] for row in scheme.matrix.argmax(axis=1)]
    pairs = dict(zip(scheme.outputs, anodes, strict=True))
    removed = cap.scalp + scheme.outputs
    inst = Exchange(scheme.inputs, pairs, scheme.matrix, removed, scheme.summary).apply(
        inst
    )
    for channel, row in zip(
        inst.info["chs"], scheme.matrix.argmin(axis=1), strict=False
    ):
        channel["loc"][3:6] = np.nan_to_num(places[scheme.inputs[row]])  # the cathode
        channel["coil_type"] = FIFF.FIFFV_COIL_EEG_BIPOLAR
    return inst
