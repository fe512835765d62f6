"""Repairing bad channels through the head model."""

import mne
import numpy as np

from .._checks import is_number
from .._messages import format_names, warn
from .._mne_private import get_data_view
from .._typing import Head, Instance, Montage, Sources, Trans, Verbose
from ..electrodes._cap import Cap
from ..head._lead_field import head_kernel
from ._bookkeeping import (
    check_common_reference,
    check_rereferenceable,
    delivered,
    loaded,
)
from ._estimator import DEFAULT_REG, Estimator, check_reg, noise_power
from ._subtract import refuse_gaps, rows_of, weighted_sum


@mne.verbose
def interpolate_bads(
    inst: Instance,
    head: Head = "template",
    *,
    trans: Trans = None,
    src: Sources = None,
    montage: Montage = "auto",
    reg: float = DEFAULT_REG,
    reset_bads: bool = True,
    copy: bool = True,
    verbose: Verbose = None,
) -> Instance:
    """Estimate bad EEG channels from the good ones, through the head model.

    Good channels are not touched, and the estimates are in their reference.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        A recording with any one common reference.
    head : str | mne.bem.ConductorModel | mne.Forward | LeadField
        The head model, as in :func:`set_rest_reference`.
    trans : mne.transforms.Transform | path-like | None
        The head-to-MRI transform of your own BEM.
    src : mne.SourceSpaces | path-like | None
        Sources for your own BEM or sphere model.
    montage : str | mne.channels.DigMontage
        Where the electrodes are, as in :func:`set_rest_reference`.
    reg : float
        Sensor noise power over signal power. Larger values give smoother estimates.
    reset_bads : bool
        Whether to take the repaired channels off ``info["bads"]``.
    copy : bool
        Whether to work on a copy.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        The repaired recording.
    """
    check_rereferenceable(inst)
    if not is_number(check_reg(reg, head)):
        raise ValueError("The toolbox does not interpolate. Give reg as a number.")
    check_common_reference(inst.info)
    cap = Cap(inst.info, montage)
    names, kernel = head_kernel(cap, head, trans, src)
    good = cap.drop_bads(names)
    bad = [name for name in names if name not in good]
    if lost := [n for n in cap.scalp if n in inst.info["bads"] and n not in names]:
        warn(
            f"{format_names(lost)} have no known place, so they stay bad. Pass a "
            "montage."
        )
    elif not bad:
        warn("No scalp channel is marked as bad, so there is nothing to interpolate.")

    measured = rows_of(names, good)
    derivation = np.eye(len(names))[measured]
    derivation -= derivation.mean(axis=0)
    noise = noise_power(kernel[np.ix_(measured, measured)], reg)
    potentials = Estimator(kernel, derivation).denoising(noise)
    # From infinity back to whatever reference the good channels have.
    matrix = potentials - potentials[measured].mean(axis=0) + 1 / len(good)

    result = loaded(inst, copy)
    data = get_data_view(result)
    rows = rows_of(inst.ch_names, good)
    if bad:
        refuse_gaps(data, rows, good)
    for name in bad:
        estimate = weighted_sum(data, rows, matrix[names.index(name)])
        data[..., inst.ch_names.index(name), :] = estimate
    if reset_bads:
        result.info["bads"] = [name for name in inst.info["bads"] if name not in bad]
    return delivered(inst, result, copy)
