"""REST for a recording: the functions and the method that users call."""

from typing import Any

import mne
import numpy as np

from .._checks import check_instance, info_of
from .._typing import Instance, Montage, Verbose
from ..electrodes._selection import find_electrodes
from ..head._lead_field import given_lead_field, is_given
from ..head._models import make_head_model
from ._operator import RestReference, solve_reference
from ._weights import DEFAULT_REG, Reg, check_reg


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
    info = info_of(info)
    reg = check_reg(reg, head)
    if is_given(head):
        lead_field = given_lead_field(info, head, trans, src, montage)
        names, kernel = lead_field.ch_names, lead_field.gain @ lead_field.gain.T
        head_name = type(head).__name__
    else:
        model = make_head_model(head, trans, src)
        electrodes = find_electrodes(info, montage)
        names, kernel, head_name = (
            electrodes.names,
            model.kernel(electrodes),
            model.name,
        )
    good = [i for i, name in enumerate(names) if name not in info["bads"]]
    names, kernel = [names[i] for i in good], kernel[np.ix_(good, good)]
    reference = solve_reference(names, kernel, reg, head_name)
    mne.utils.logger.info(f"REST: {reference}")
    return reference


@mne.verbose
def set_rest_reference(
    inst: Instance,
    head: Any = "template",
    *,
    trans: Any = None,
    src: Any = None,
    montage: Montage = "auto",
    reg: Reg = DEFAULT_REG,
    copy: bool = True,
    verbose: Verbose = None,
) -> Instance:
    """Re-reference EEG to a point at infinity with REST (Yao 2001).

    One signal is subtracted from all scalp channels, so their differences are kept.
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
    check_instance(inst)
    reference = make_rest_reference(
        inst.info, head, trans=trans, src=src, montage=montage, reg=reg
    )
    return reference.apply(inst, copy=copy)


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
