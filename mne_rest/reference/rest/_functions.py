"""Provide the public functions that make and apply REST."""

import inspect
import re
from collections.abc import Sequence
from typing import Any

import mne

from ..._checks import get_info
from ..._docs import fill_doc
from ..._mne_private import finish_copy_or_inplace, load_or_copy, make_readable
from ..._typing import Instance, Montage, Verbose
from ...electrodes._cap import Cap
from ...head._settings import Head, Sources, Trans
from .._estimator import DEFAULT_REG, Reg
from .._info import check_rereferenceable, copy_with_bads
from ._apply import apply_rest, fit_rest, has_rest, warn_about_recording
from ._recording import assess_recording
from ._recording_ref import check_recorded_against
from ._rest_reference import RestReference
from ._settings import RecordingRef, RestSettings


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
    several = isinstance(info, list | tuple) and settings.reads_data
    data = list(info) if several else [info]
    if not data:
        raise ValueError("The list of recordings is empty.")
    data = [
        make_readable(each) if isinstance(each, Instance) else each for each in data
    ]
    shared = get_info(data[0])
    if several:
        bads = {name for each in data for name in get_info(each)["bads"]}
        shared = copy_with_bads(shared, bads)
    cap = Cap(shared, montage, rereferences_unplaced=True)
    recording = assess_recording(data, cap, settings.recording_ref)
    solution = fit_rest(recording, settings)
    if recorded := solution.model.recording_ref:
        for inst in recording.data[1:]:
            other = assess_recording([inst], Cap(inst.info))
            check_recorded_against(other, recorded.electrodes)
    warn_about_recording(recording, solution)
    return RestReference(solution)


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
    >>> at_infinity = mne_rest.set_rest_reference(raw, prior="auto")
    >>> print(at_infinity.info["description"])
    EEG reference: REST, head=template, reg=0.1, prior=auto (mne_rest ...)
    """
    settings = RestSettings(head, trans, src, reg, prior, recording_ref)
    check_rereferenceable(inst)
    # A new channel needs new memory anyway, so a failure can leave inst as it was.
    result = load_or_copy(inst, copy or isinstance(recording_ref, str))
    cap = Cap(result.info, montage, rereferences_unplaced=True)
    recording = assess_recording([result], cap, settings.recording_ref)
    if has_rest(recording, settings):
        mne.utils.logger.info("The data already have this REST, and stay as they are.")
    else:
        solution = fit_rest(recording, settings)  # w ∝ (K + noise)⁻¹ 1
        apply_rest(recording, solution)  # v − 1 wᵀv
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
        "at_infinity = mne_rest.set_rest_reference(raw, ",
        "raw = raw.set_rest_reference(",
    ).replace("at_infinity.info", "raw.info")
    method.__doc__ = re.sub(
        r"``inst.set_rest_reference.*", "This works in place.", text
    )
    method.__name__ = method.__qualname__ = "set_rest_reference"
    for container in (mne.io.BaseRaw, mne.BaseEpochs, mne.Evoked):
        if not hasattr(container, method.__name__):
            setattr(container, method.__name__, method)
