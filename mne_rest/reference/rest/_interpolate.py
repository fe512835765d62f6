"""Interpolate bad channels through the head model."""

import mne
import numpy as np

from ..._docs import fill_doc
from ..._messages import format_names, warn
from ..._mne_private import finish_copy_or_inplace, get_data_view, load_or_copy
from ..._typing import Instance, Montage, Verbose
from ...electrodes._cap import Cap
from ...electrodes._name_matching import find_indices
from ...head._settings import Head, Sources, Trans
from .._estimator import DEFAULT_REG, Estimator, compute_noise_power
from .._info import check_common_reference, check_rereferenceable
from .._inplace import check_finite, sum_channels
from ._settings import RestSettings


@mne.verbose
@fill_doc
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
    %(head)s
    %(montage)s
    reg : float
        Sensor noise power over signal power. Larger values give smoother estimates.
    reset_bads : bool
        Whether to take the repaired channels off ``info["bads"]``.
    %(copy)s
    %(verbose)s

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        The repaired recording.
    """
    check_rereferenceable(inst)
    settings = RestSettings(head, trans, src, reg)
    if settings.reg == "toolbox":
        raise ValueError("The toolbox does not interpolate. Give reg as a number.")
    check_common_reference(inst.info)
    cap = Cap(inst.info, montage)
    names, kernel = settings.compute_kernel(cap)
    good = cap.drop_bads(names)
    bad = [name for name in names if name not in good]
    if lost := [n for n in cap.scalp if n in inst.info["bads"] and n not in names]:
        warn(
            f"{format_names(lost)} have no known place, so they stay bad. Pass a "
            "montage."
        )
    elif not bad:
        warn("No scalp channel is marked as bad, so there is nothing to interpolate.")

    estimation = find_indices(names, good)
    derivation = np.eye(len(names))[estimation]
    derivation -= derivation.mean(axis=0)
    noise = compute_noise_power(kernel[np.ix_(estimation, estimation)], reg)
    potentials = Estimator(kernel, derivation).make_denoising_matrix(noise)
    # From infinity back to whatever reference the good channels have.
    matrix = potentials - potentials[estimation].mean(axis=0) + 1 / len(good)

    result = load_or_copy(inst, copy)
    data = get_data_view(result)
    rows = find_indices(inst.ch_names, good)
    if bad:
        check_finite(data, rows, good)
    for name in bad:
        estimate = sum_channels(data, rows, matrix[names.index(name)])
        data[..., inst.ch_names.index(name), :] = estimate
    if reset_bads:
        result.info["bads"] = [name for name in inst.info["bads"] if name not in bad]
    return finish_copy_or_inplace(inst, result, copy)
