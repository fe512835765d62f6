"""REST for a recording: the functions and the method that users call."""

import inspect
import re
from contextlib import suppress
from typing import Any

import mne

from .._checks import get_info
from .._messages import collected_warnings, warn
from .._typing import Array, Head, Instance, Montage, Sources, Trans, Verbose
from ..electrodes._cap import Cap
from ..head._lead_field import head_name
from ._bookkeeping import check_rereferenceable, delivered, loaded
from ._estimator import DEFAULT_REG, Reg, check_reg, expected_error, rest_weights
from ._operator import RestReference
from ._priors import make_prior
from ._restore import position_of, restore, with_reference

_FEW_ELECTRODES = 16
_POOR_ERROR = 0.25  # about what the average reference has with a whole cap


@mne.verbose
def make_rest_reference(
    info: Any,
    head: Head = "template",
    *,
    trans: Trans = None,
    src: Sources = None,
    montage: Montage = "auto",
    reg: Reg = DEFAULT_REG,
    prior: str = "uniform",
    verbose: Verbose = None,
) -> RestReference:
    """Compute the REST weights of a cap, to inspect, save or apply many times.

    Parameters
    ----------
    info : mne.Info | mne.io.Raw | mne.Epochs | mne.Evoked | list
        The channels. Bad ones are left out. Given the recording itself, faulty
        electrodes are warned of. A learnt prior needs it, or a list of its conditions
        to learn from together; a channel that is bad in any of them is left out.
    head : str | mne.bem.ConductorModel | mne.Forward | LeadField
        The head model, as in :func:`set_rest_reference`.
    trans : mne.transforms.Transform | path-like | None
        The head-to-MRI transform of your own BEM.
    src : mne.SourceSpaces | path-like | None
        Sources for your own BEM or sphere model.
    montage : str | mne.channels.DigMontage
        Where the electrodes are, as in :func:`set_rest_reference`.
    reg : float | "toolbox"
        Sensor noise power over signal power.
    prior : "uniform" | "adaptive" | "robust"
        What is assumed or learnt, as in :func:`set_rest_reference`.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    reference : RestReference
        The weights.

    Examples
    --------
    >>> import mne, mne_rest
    >>> names = mne.channels.make_standard_montage("biosemi32").ch_names
    >>> info = mne.create_info(names, 100.0, "eeg")
    >>> info["bads"] = ["T7"]
    >>> mne_rest.make_rest_reference(info)
    <RestReference | 31 electrodes, head=template, reg=0.1, expected error ...>
    """
    several = isinstance(info, list | tuple) and prior != "uniform"
    data = list(info) if several else [info]
    if not data:
        raise ValueError("The list of recordings is empty.")
    shared = get_info(data[0])
    if several:
        bads = {name for each in data for name in get_info(each)["bads"]}
        shared = shared.copy()
        shared["bads"] = [name for name in shared.ch_names if name in bads]
    reference = reference_for(
        Cap(shared, montage, shifts_unplaced=True), data, head, trans, src, reg, prior
    )
    if isinstance(data[0], Instance):
        reference._warn_of_faults(data)
    return reference


def reference_for(
    cap: Cap,
    data: list[Any],
    head: Head = "template",
    trans: Trans = None,
    src: Sources = None,
    reg: Reg = DEFAULT_REG,
    prior: str = "uniform",
) -> RestReference:
    """Solve for the weights of a cap's good electrodes. Only a prior uses ``data``."""
    reg = check_reg(reg, head)
    model = make_prior(prior, cap, data, head, trans, src, reg)
    usual = rest_weights(model.head_kernel, DEFAULT_REG)
    warn_of_coverage(model.head_kernel, usual)
    if (prior, reg) == ("uniform", DEFAULT_REG):
        weights = usual
    else:
        weights = rest_weights(model.kernel, model.reg, model.noise)
    positions = {}
    # A ready lead field needs no positions, so faults in them only cost the plot.
    with suppress(ValueError), collected_warnings():
        positions = dict(
            zip(cap.electrodes.names, cap.electrodes.normalized, strict=True)
        )
    reference = RestReference(
        model.names,
        model.kernel,
        model.reg,
        head_name(head),
        weights,
        prior,
        model.noise,
        positions,
        [name for name in cap.info.ch_names if name not in cap.scalp],
    )
    mne.utils.logger.info(f"REST: {reference}")
    return reference


def warn_of_coverage(kernel: Array, miss: Array, n_pairs: int = 0) -> None:
    """Judge every cap at the default noise level, whatever ``reg`` was asked for."""
    error = expected_error(kernel, miss, DEFAULT_REG)
    n_electrodes = len(kernel)
    if error > _POOR_ERROR:
        problem = f"These {n_electrodes} electrodes cover too little of the head"
    elif n_electrodes < _FEW_ELECTRODES:
        problem = f"{n_electrodes} electrodes are few for REST"
    else:
        return
    fix = "If more were recorded, re-reference with all and pick channels afterwards."
    if n_pairs:
        problem = (
            f"{n_pairs} pairs leave much of the {n_electrodes} electrodes unmeasured"
        )
        fix = "If a copy with a common reference exists, use that."
    warn(
        f"{problem}: the expected error is {error:.0%}, before any error in the head "
        f"model. {fix}"
    )


@mne.verbose
def set_rest_reference(
    inst: Instance,
    head: Head = "template",
    *,
    trans: Trans = None,
    src: Sources = None,
    montage: Montage = "auto",
    reg: Reg = DEFAULT_REG,
    prior: str = "uniform",
    recording_ref: str | None = None,
    copy: bool = True,
    verbose: Verbose = None,
) -> Instance:
    """Re-reference EEG to a point at infinity with REST (Yao 2001).

    One signal is subtracted from all scalp channels, so their differences are kept.
    Bad channels are shifted too, but not used for the estimate. A sample of the data
    is checked, and electrodes whose noise would spoil the others are warned of.
    ``inst.set_rest_reference(...)`` does the same in place.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        A recording with any one common reference. It is loaded if need be.
    head : str | mne.bem.ConductorModel | mne.Forward | LeadField
        ``"template"`` is a three-layer BEM of fsaverage, and ``"sphere"`` is Yao's
        three spheres. Your own sphere model or three-layer BEM solution is solved
        with its zero at infinity. A Forward or LeadField is matched by channel name
        and used as given. The zero of a Forward made from a BEM is not infinity:
        pass the BEM itself, with ``trans`` and ``src``, to get one that is.
    trans : mne.transforms.Transform | path-like | None
        The head-to-MRI transform. A BEM needs it.
    src : mne.SourceSpaces | path-like | None
        Sources for your own BEM or sphere model, freely oriented. By default, a
        layer inside the inner skull.
    montage : str | mne.channels.DigMontage
        ``"auto"`` takes positions from the recording, or else from its labels. The
        name of one of MNE's montages, or a montage, overrides both. The recording's
        own labels and positions are never changed.
    reg : float | "toolbox"
        Sensor noise power over signal power. 0 is classic REST, and large values
        tend to the average reference. ``"toolbox"``, with ``head="sphere"``, gives
        the result of the MATLAB toolbox (Dong 2017).
    prior : "uniform" | "adaptive" | "robust"
        ``"robust"`` is for uncleaned data. It learns each electrode's own noise and
        discounts the faulty ones, and the template gains eyes and muscle.
        ``"adaptive"`` learns each source's variance, and the noise, starting at
        ``reg``. It helps with focal activity on sparse caps. Learnt weights depend on
        the data: for conditions that you compare, learn them once with
        :func:`make_rest_reference`.
    recording_ref : str | None
        The electrode that the data were recorded against, such as ``"FCz"``. If it
        is not a channel, it is added as the last one, with a position.
    copy : bool
        Whether to work on a copy.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        The recording, referenced to infinity.

    See Also
    --------
    make_rest_reference

    Examples
    --------
    >>> import mne, mne_rest
    >>> names = mne.channels.make_standard_montage("biosemi32").ch_names
    >>> info = mne.create_info(names, 100.0, "eeg")
    >>> raw = mne_rest.simulation.simulate_coupling(info, seed=0)
    >>> at_infinity = mne_rest.set_rest_reference(raw)
    >>> print(at_infinity.info["description"])
    EEG reference: REST, head=template, reg=0.1 (mne_rest ...)
    """
    options = {"head": head, "trans": trans, "src": src, "reg": reg, "prior": prior}
    cap = cap_for([inst], montage, recording_ref)
    return under_rest(cap, inst, *prepare_rest(cap, [inst], **options), copy)


def under_rest(
    cap: Cap,
    inst: Instance,
    reference: RestReference,
    restored: dict[str, Array],
    copy: bool,
) -> Instance:
    """Re-reference a recording with what :func:`prepare_rest` returned."""
    # A new channel needs new memory anyway: build it aside, adopt it when whole.
    result = loaded(inst, copy or bool(restored))
    if restored:
        restore(result, cap, restored)
    reference._subtract_from(result, cap.scalp)
    return delivered(inst, result, copy)


def cap_for(
    conditions: list[Instance],
    montage: Montage,
    recording_ref: str | None,
    place: Array | None = None,
) -> Cap:
    """Check conditions of one Info, and return their cap with its reference."""
    for inst in conditions:
        check_rereferenceable(inst)
    cap = Cap(conditions[0].info, montage, shifts_unplaced=True)
    return (
        cap
        if recording_ref is None
        else with_reference(cap, conditions[0], recording_ref, place)
    )


def prepare_rest(
    cap: Cap, conditions: list[Instance], **options: Any
) -> tuple[RestReference, dict[str, Array]]:
    """Return the conditions' weights, and the channel to restore, if any."""
    reference = reference_for(cap, conditions, **options)._prepared_for(cap)
    name = cap.restored
    reference._warn_of_faults(conditions, name)
    if name is None:
        return reference, {}
    if name not in reference.ch_names:
        raise ValueError(
            f"The place of recording_ref={name!r} is unknown. Use its 10-05 label, or "
            "pass a montage or lead field that has it."
        )
    return reference, {name: position_of(cap, options.get("head"), name)}


def attach_method() -> None:
    """Give Raw, Epochs and Evoked the method, unless they have one of that name."""

    def method(self: Instance, *args: Any, **options: Any) -> Instance:
        if "copy" in options:
            raise TypeError("The method works in place: call it on inst.copy().")
        return set_rest_reference(self, *args, copy=False, **options)

    # It shows the function's signature and text, without inst and copy.
    signature = inspect.signature(set_rest_reference)
    inst, *others = (p for p in signature.parameters.values() if p.name != "copy")
    parameters = [inst.replace(name="self"), *others]
    vars(method)["__signature__"] = signature.replace(parameters=parameters)
    text = inspect.getdoc(set_rest_reference) or ""
    text = re.sub(r"(?m)^(inst|copy) : .*\n    .*\n", "", text, count=2)
    method.__doc__ = re.sub(
        r"``inst.set_rest_reference.*", "This works in place.", text
    )
    method.__name__ = method.__qualname__ = "set_rest_reference"
    for container in (mne.io.BaseRaw, mne.BaseEpochs, mne.Evoked):
        if not hasattr(container, method.__name__):
            setattr(container, method.__name__, method)
