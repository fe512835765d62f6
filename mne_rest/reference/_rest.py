"""REST for a recording: the functions and the method that users call."""

from contextlib import suppress
from typing import Any

import mne
import numpy as np

from .._checks import check_instance, info_of
from .._messages import collected_warnings, warn
from .._mne_private import adopt, append_zero_channel
from .._typing import Array, Instance, Montage, Verbose
from ..electrodes._cap import Cap
from ..head._lead_field import head_kernel
from ._operator import RestReference, solve_reference
from ._restore import info_with_reference, refuse_averaged, restored_position
from ._state import check_rereferenceable, loaded
from ._subtract import rows_of
from ._weights import DEFAULT_REG, Reg, check_reg, expected_error, rest_weights

_FEW_ELECTRODES = 16
_POOR_ERROR = 0.25  # about what the average reference has with a whole cap


@mne.verbose
def make_rest_reference(
    info: mne.Info,
    head: Any = "template",
    *,
    trans: Any = None,
    src: Any = None,
    montage: Montage = "auto",
    reg: Reg = DEFAULT_REG,
    verbose: Verbose = None,
) -> RestReference:
    """Compute the REST weights of a cap, to inspect, save or apply many times.

    Parameters
    ----------
    info : mne.Info
        The channels. Bad ones are left out.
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
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    reference : RestReference
        The weights.
    """
    return reference_for(Cap(info_of(info), montage), head, trans, src, reg)


def reference_for(
    cap: Cap,
    head: Any = "template",
    trans: Any = None,
    src: Any = None,
    reg: Reg = DEFAULT_REG,
) -> RestReference:
    """Solve for the weights of a cap's good electrodes."""
    reg = check_reg(reg, head)
    names, kernel, head_name = head_kernel(cap, head, trans, src)
    good = rows_of(names, cap.good(names))
    kernel = kernel[np.ix_(good, good)]
    reference = solve_reference(cap.good(names), kernel, reg, head_name)
    # A ready lead field needs no positions, so faults in them only cost the plot.
    with suppress(ValueError), collected_warnings():
        places = zip(cap.electrodes.names, cap.electrodes.upright, strict=True)
        reference._positions = dict(places)
    mne.utils.logger.info(f"REST: {reference}")
    _warn_of_coverage(reference)
    return reference


def _warn_of_coverage(reference: RestReference) -> None:
    """Judge every cap at the default noise level, whatever ``reg`` was asked for."""
    kernel, n_electrodes = reference._kernel, len(reference.ch_names)
    weights = reference.weights
    if reference.reg != DEFAULT_REG:
        weights = rest_weights(kernel, DEFAULT_REG)
    error = expected_error(kernel, weights, DEFAULT_REG)
    if error > _POOR_ERROR:
        problem = f"These {n_electrodes} electrodes cover too little of the head"
    elif n_electrodes < _FEW_ELECTRODES:
        problem = f"{n_electrodes} electrodes are few for REST"
    else:
        return
    warn(
        f"{problem}: the expected error is {error:.0%}, before any error in the head "
        "model. Re-reference with the whole cap, and pick channels afterwards."
    )


@mne.verbose
def set_rest_reference(
    inst: Instance,
    head: Any = "template",
    *,
    trans: Any = None,
    src: Any = None,
    montage: Montage = "auto",
    reg: Reg = DEFAULT_REG,
    recording_ref: str | None = None,
    copy: bool = True,
    verbose: Verbose = None,
) -> Instance:
    """Re-reference EEG to a point at infinity with REST (Yao 2001).

    One signal is subtracted from all scalp channels, so their differences are kept.
    Bad channels are shifted too, but not used for the estimate.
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
    """
    options = {"head": head, "trans": trans, "src": src, "reg": reg}
    reference, restored = prepare_rest(inst, montage, recording_ref, **options)
    if restored is None:
        result = loaded(inst, copy)
    else:  # A new channel needs new memory anyway: build it aside, adopt it when whole.
        result = loaded(inst, copy=True)
        append_zero_channel(result, *restored)
    reference._subtract_from(result)
    return result if copy else adopt(inst, result)


def prepare_rest(
    inst: Instance, montage: Montage, recording_ref: str | None, **options: Any
) -> tuple[RestReference, tuple[str, Array] | None]:
    """Check a recording; return its weights, and the channel to restore, if any."""
    check_instance(inst)
    check_rereferenceable(inst)
    info, name = inst.info, None
    if recording_ref is not None and (
        whole := info_with_reference(info, recording_ref)
    ):
        info, name = whole, recording_ref
        refuse_averaged(inst, name)
    cap = Cap(info, montage, name)
    reference = reference_for(cap, **options)._prepared_for(info)
    if name is None:
        return reference, None
    if name not in reference.ch_names:
        raise ValueError(
            f"The place of recording_ref={name!r} is unknown. Use its 10-05 label, or "
            "pass a montage or lead field that has it."
        )
    return reference, (name, restored_position(cap, options.get("head"), name))


def attach_method() -> None:
    """Give Raw, Epochs and Evoked the method, unless they have one of that name."""

    def method(self: Instance, head: Any = "template", **options: Any) -> Instance:
        """Re-reference EEG to infinity with REST, in place.

        Parameters
        ----------
        head : str | mne.bem.ConductorModel | mne.Forward | mne_rest.LeadField
            The head model.
        **options
            The options of :func:`mne_rest.set_rest_reference`, except ``copy``.

        Returns
        -------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            The instance itself.
        """
        if "copy" in options:
            raise TypeError("The method works in place: call it on inst.copy().")
        return set_rest_reference(self, head, copy=False, **options)

    method.__name__ = method.__qualname__ = "set_rest_reference"
    for container in (mne.io.BaseRaw, mne.BaseEpochs, mne.Evoked):
        if not hasattr(container, method.__name__):
            setattr(container, method.__name__, method)
