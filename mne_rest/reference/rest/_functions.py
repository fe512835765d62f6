"""Apply REST: find the electrodes, solve for the weights, check, and subtract."""

import inspect
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..._checks import get_info
from ..._docs import fill_doc
from ..._messages import MessageLog
from ..._mne_private import finish_copy_or_inplace, load_or_copy, make_readable
from ..._typing import Instance, Montage, Verbose
from ...electrodes._cap import Cap
from ...head._settings import Head, Sources, Trans
from ...io._source import warn_about_source
from .._estimator import DEFAULT_REG, Reg
from .._info import check_rereferenceable
from ..quality._sampling import check_has_data
from ..quality._warnings import warn_about_coverage
from ._applied import find_applied_rest, find_change, is_same_recording_ref
from ._model import RecordingReference, SensorModel
from ._operator import RestOperator
from ._recording_ref import (
    PositionFinder,
    RecordingRef,
    add_reference_electrodes,
    resolve_recording_ref,
)
from ._rest_reference import RestReference
from ._settings import PRIORS, RestSettings


@mne.verbose
@fill_doc
def make_rest_reference(
    info: mne.Info | Instance | Sequence[Instance],
    head: Head = "template",
    *,
    trans: Trans = None,
    src: Sources = None,
    montage: Montage = "auto",
    reg: Reg = DEFAULT_REG,
    prior: str = "uniform",
    recording_ref: RecordingRef = None,
    verbose: Verbose = None,
) -> RestReference:
    """Compute the REST weights of a cap, to inspect, save or apply many times.

    Parameters
    ----------
    info : mne.Info | mne.io.Raw | mne.Epochs | mne.Evoked | list
        The channels. Bad ones are left out. Given the recording itself, faulty
        electrodes are warned of. A learnt prior needs it, or a list of its conditions
        to learn from together; a channel that is bad in any of them is left out.
    %(head)s
    %(montage)s
    %(reg)s
    %(prior)s
    %(recording_ref)s
        No channel is added, and the weights hold only for data in that reference.
    %(verbose)s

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
    <RestReference | 31 electrodes, head=template, reg=0.1, error under the model ...>
    """
    settings = RestSettings(head, trans, src, reg, prior, recording_ref)
    several = isinstance(info, list | tuple) and settings.learns_from_data
    data = list(info) if several else [info]
    if not data:
        raise ValueError("The list of recordings is empty.")
    data = [
        make_readable(each) if isinstance(each, Instance) else each for each in data
    ]
    shared = get_info(data[0])
    if several:
        bads = {name for each in data for name in get_info(each)["bads"]}
        shared = shared.copy()
        shared["bads"] = [name for name in shared.ch_names if name in bads]
    reference = fit_rest(
        Cap(shared, montage, rereferences_unplaced=True), data, settings
    )
    if isinstance(data[0], Instance):
        for inst in data[1:]:
            reference._check_recording_ref(Cap(get_info(inst)), inst)
        reference._warn_about_faults(data)
    return reference


@mne.verbose
@fill_doc
def set_rest_reference(
    inst: Instance,
    head: Head = "template",
    *,
    trans: Trans = None,
    src: Sources = None,
    montage: Montage = "auto",
    reg: Reg = DEFAULT_REG,
    prior: str = "uniform",
    recording_ref: RecordingRef = None,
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
    %(head)s
    %(montage)s
    %(reg)s
    %(prior)s
    %(recording_ref)s
        One label, such as ``"FCz"``, is also added as the last channel, with a
        position if the others have one. A list adds no channel.
    %(copy)s
    %(verbose)s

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
    settings = RestSettings(head, trans, src, reg, prior, recording_ref)
    check_rereferenceable(inst)
    # A new channel needs new memory anyway, so a failure can leave inst as it was.
    result = load_or_copy(inst, copy or isinstance(recording_ref, str))
    if has_requested_rest(result, settings):
        mne.utils.logger.info("The data already have this REST, and stay as they are.")
    else:
        prepare_rest([result], montage, settings).apply(result)
    return finish_copy_or_inplace(inst, result, copy)


def attach_method() -> None:
    """Give Raw, Epochs and Evoked the method, unless they have one of that name."""

    def method(self: Instance, *args: Any, **options: Any) -> Instance:
        """Re-reference this recording to infinity, in place."""
        if "copy" in options:
            raise TypeError("The method works in place: call it on inst.copy().")
        return set_rest_reference(self, *args, copy=False, **options)

    # It shows the function's signature and text, without inst and copy.
    signature = inspect.signature(set_rest_reference)
    inst, *others = (p for p in signature.parameters.values() if p.name != "copy")
    parameters = [inst.replace(name="self"), *others]
    # The docstring names the types in words that are easier to read.
    parameters = [each.replace(annotation=each.empty) for each in parameters]
    vars(method)["__signature__"] = inspect.Signature(parameters)
    text = inspect.getdoc(set_rest_reference) or ""
    text = re.sub(r"(?m)^(inst|copy) : .*\n    .*\n", "", text, count=2)
    text = text.replace(
        "at_infinity = mne_rest.set_rest_reference(raw)",
        "raw = raw.set_rest_reference()",
    ).replace("at_infinity.info", "raw.info")
    method.__doc__ = re.sub(
        r"``inst.set_rest_reference.*", "This works in place.", text
    )
    method.__name__ = method.__qualname__ = "set_rest_reference"
    for container in (mne.io.BaseRaw, mne.BaseEpochs, mne.Evoked):
        if not hasattr(container, method.__name__):
            setattr(container, method.__name__, method)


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
