"""Estimate potentials at infinity from bipolar or contralateral recordings."""

from collections.abc import Mapping

import mne
import numpy as np

from ..._docs import fill_doc
from ..._messages import format_names, format_option, mention_option
from ..._mne_private import finish_copy_or_inplace, load_or_copy
from ..._typing import Instance, Montage, Verbose
from ...electrodes._cap import Cap
from ...electrodes._labels import interpret_labels
from ...electrodes._pairs import find_pairs
from ...electrodes._roles import get_eeg_names
from ...head._settings import Head, Sources, Trans
from .._channel_transform import ChannelTransform
from .._estimator import DEFAULT_REG, Estimator, compute_noise_power
from .._info import check_rereferenceable
from .._record import ReferenceDescription
from ..quality._coverage import warn_about_coverage
from ._settings import PRIORS, RestSettings


def fit_derivations(
    inst: Instance,
    derivations: str | Mapping[str, tuple],
    montage: Montage,
    settings: RestSettings,
) -> ChannelTransform:
    """Check a recording of pairs, and return the transform to its electrodes."""
    check_rereferenceable(inst)
    reg = settings.reg
    if settings.learns_from_data:
        raise ValueError(
            f"The channels are pairs, so {format_option('prior', settings.prior)} "
            "does not apply."
        )
    if reg == "toolbox":
        raise ValueError("The toolbox has no method for pairs. Give reg as a number.")
    pairs, electrodes, derivation = find_pairs(inst.info, derivations)
    for proj in inst.info["projs"]:
        if set(proj["data"]["col_names"]) & set(pairs):
            raise ValueError(
                f"The projector {proj['desc']!r} mixes the pairs. Remove it with "
                "MNE's del_proj, or start from the data without it."
            )
    if taken := [n for n in electrodes if n in inst.ch_names and n not in pairs]:
        raise ValueError(
            f"There already are channels {format_names(taken)}. Drop or rename them."
        )

    cap = Cap(mne.create_info(electrodes, 1.0, "eeg"), montage)
    if unplaced := [name for name in electrodes if name not in cap.identified]:
        raise ValueError(
            f"No position is known for {format_names(unplaced)}. Pass a montage"
            f"{mention_option('montage')}."
        )
    names, kernel = settings.compute_kernel(cap, PRIORS[settings.prior].artefacts)
    if names != electrodes:
        raise ValueError(
            "Some electrodes have no usable position. Pass a montage"
            f"{mention_option('montage')}."
        )
    estimator = Estimator(kernel, derivation)
    usual = estimator.make_exact_matrix(compute_noise_power(kernel, DEFAULT_REG))
    warn_about_coverage(kernel, np.eye(len(names)) - usual @ derivation, len(pairs))
    labels = interpret_labels(get_eeg_names(inst.info)).labels
    return ChannelTransform(
        pairs,
        {name: settings.get_position(cap, name) for name in names},
        estimator.make_exact_matrix(compute_noise_power(kernel, reg)),
        pairs,
        ReferenceDescription(
            f"REST from {len(pairs)} pairs",
            head=settings.head_name,
            reg=reg,
            prior=settings.prior,
        ),
        outputs_are_electrodes=True,
        retyped=tuple(name for name, label in labels.items() if label.is_eeg),
    )


@mne.verbose
@fill_doc
def rest_from_derivations(
    inst: Instance,
    derivations: str | Mapping[str, tuple] = "auto",
    head: Head = "template",
    *,
    trans: Trans = None,
    src: Sources = None,
    montage: Montage = "auto",
    reg: float = DEFAULT_REG,
    copy: bool = True,
    verbose: Verbose = None,
) -> Instance:
    """Recover the electrodes, at infinity, from a bipolar or contralateral recording.

    Every measured difference is kept. The head model estimates what was not measured:
    the common level, and the offsets between chains that are not connected. Repeated
    pairs, and loops that do not close, are reconciled by least squares.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        Channels such as ``"FP1-F7"``, ``"C3-A2"`` or ``"C4:M1"``.
    derivations : "auto" | dict
        From the labels, or a dict from channel to ``(anode, cathode)``, each an
        electrode or a list of electrodes to average.
    %(head)s
    %(montage)s
    reg : float
        Sensor noise power over signal power.
    %(copy)s
    %(verbose)s

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        One channel per electrode, with its position, in place of the good pairs. Bad
        pairs and all other channels follow, with their samples unchanged. Those that
        could pass for EEG get the type misc, since they are in the old reference.

    Examples
    --------
    >>> import mne, mne_rest
    >>> names = mne.channels.make_standard_montage("biosemi32").ch_names
    >>> info = mne.create_info(names, 100.0, "eeg")
    >>> raw = mne_rest.simulation.simulate_coupling(info, seed=0)
    >>> pairs = mne_rest.set_reference(raw, "bipolar")
    >>> electrodes = mne_rest.rest_from_derivations(pairs, verbose="error")
    >>> len(pairs.ch_names), len(electrodes.ch_names)
    (18, 19)
    """
    settings = RestSettings(head, trans, src, reg)
    transform = fit_derivations(inst, derivations, montage, settings)
    return finish_copy_or_inplace(
        inst, transform.apply(load_or_copy(inst, copy=True)), copy
    )
