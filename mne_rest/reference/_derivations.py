"""REST from bipolar or contralateral recordings."""

from typing import Any

import mne
import numpy as np

from .._checks import is_number
from .._messages import format_names
from .._typing import Head, Instance, Montage, Sources, Trans, Verbose
from ..electrodes._cap import Cap
from ..electrodes._label_context import interpret_labels
from ..electrodes._pairs import find_pairs
from ..electrodes._roles import get_eeg_names
from ..head._lead_field import head_kernel, head_name
from ._bookkeeping import Summary, check_rereferenceable, delivered, loaded
from ._estimator import DEFAULT_REG, Estimator, check_reg, noise_power
from ._replace_channels import Exchange
from ._rest import warn_of_coverage
from ._restore import position_of


def plan_derivations(
    inst: Instance,
    derivations: Any,
    montage: Montage,
    head: Head = "template",
    trans: Trans = None,
    src: Sources = None,
    reg: Any = DEFAULT_REG,
) -> Exchange:
    """Check a recording of pairs, and solve for its electrodes."""
    check_rereferenceable(inst)
    if not is_number(check_reg(reg, head)):
        raise ValueError("The toolbox has no method for pairs. Give reg as a number.")
    pairs, electrodes, derivation = find_pairs(inst.info, derivations)
    for proj in inst.info["projs"]:
        if set(proj["data"]["col_names"]) & set(pairs):
            raise ValueError(
                f"The projector {proj['desc']!r} mixes the pairs. Remove it with "
                "del_proj, or start from the data without it."
            )
    if taken := [n for n in electrodes if n in inst.ch_names and n not in pairs]:
        raise ValueError(
            f"There already are channels {format_names(taken)}. Drop or rename them."
        )

    cap = Cap(mne.create_info(electrodes, 1.0, "eeg"), montage)
    if unplaced := [name for name in electrodes if name not in cap.identified]:
        raise ValueError(
            f"No position is known for {format_names(unplaced)}. Pass a montage."
        )
    names, kernel = head_kernel(cap, head, trans, src)
    if names != electrodes:
        raise ValueError("Some electrodes have no usable position. Pass a montage.")
    estimator = Estimator(kernel, derivation)
    usual = estimator.exact(noise_power(kernel, DEFAULT_REG))
    warn_of_coverage(kernel, np.eye(len(names)) - usual @ derivation, len(pairs))
    labels = interpret_labels(get_eeg_names(inst.info)).labels
    return Exchange(
        pairs,
        {name: position_of(cap, head, name) for name in names},
        estimator.exact(noise_power(kernel, reg)),
        pairs,
        Summary(
            f"REST from {len(pairs)} pairs", f"head={head_name(head)}, reg={reg:g}"
        ),
        electrodes=True,
        set_aside=tuple(name for name, label in labels.items() if label.is_eeg),
    )


@mne.verbose
def rest_from_derivations(
    inst: Instance,
    derivations: Any = "auto",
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
    head : str | mne.bem.ConductorModel | mne.Forward | LeadField
        The head model, as in :func:`set_rest_reference`.
    trans : mne.transforms.Transform | path-like | None
        The head-to-MRI transform of your own BEM.
    src : mne.SourceSpaces | path-like | None
        Sources for your own BEM or sphere model.
    montage : str | mne.channels.DigMontage
        Where the electrodes are, by default at their 10-05 sites.
    reg : float
        Sensor noise power over signal power.
    copy : bool
        Whether to work on a copy.
    verbose : bool | str | int | None
        The logging level, as in MNE.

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
    plan = plan_derivations(inst, derivations, montage, head, trans, src, reg)
    return delivered(inst, plan.apply(loaded(inst, copy=True)), copy)
