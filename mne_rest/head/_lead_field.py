"""The lead field at infinity, computed or given."""

from typing import Any

import mne
import numpy as np

from .._checks import check_names, info_of
from .._messages import warn
from .._typing import Array, Montage, Verbose
from ..electrodes._cap import Cap
from ..electrodes._roles import eeg_channels
from ._arguments import make_head_model, refuse_unused_anatomy
from ._given import given_rows


class LeadField:
    """The potential of each source at each electrode, referenced to infinity.

    Pass it as ``head`` to reuse a head model that is slow to solve.

    Parameters
    ----------
    ch_names : list of str
        The channels.
    gain : array, shape (n_channels, n_sources)
        The potentials. Their unit does not matter for REST.

    Attributes
    ----------
    ch_names : list of str
        The channels.
    gain : array, shape (n_channels, n_sources)
        The potentials.

    See Also
    --------
    make_lead_field
    """

    def __init__(self, ch_names: list[str], gain: Array) -> None:
        self.ch_names = check_names(ch_names)
        self.gain = np.array(gain, dtype=float)
        if self.gain.ndim != 2 or len(self.gain) != len(self.ch_names):
            raise ValueError(
                f"gain must have one row for each of the {len(self.ch_names)} channels "
                f"and one column per source, but its shape is {self.gain.shape}."
            )
        if not (np.isfinite(self.gain).all() and self.gain.any()):
            raise ValueError(
                "The lead field holds NaN or infinite values, or only zeros. Check the "
                "electrode positions it was computed from."
            )

    def __repr__(self) -> str:
        return "<LeadField | {} channels × {} sources>".format(*self.gain.shape)


@mne.verbose
def make_lead_field(
    info: mne.Info,
    head: Any = "template",
    *,
    trans: Any = None,
    src: Any = None,
    montage: Montage = "auto",
    verbose: Verbose = None,
) -> LeadField:
    """Compute the lead field, at infinity, of a recording's scalp electrodes.

    Parameters
    ----------
    info : mne.Info
        The channels.
    head : str | mne.bem.ConductorModel | mne.Forward | LeadField
        The head model, as in :func:`set_rest_reference`.
    trans : mne.transforms.Transform | path-like | None
        The head-to-MRI transform of your own BEM.
    src : mne.SourceSpaces | path-like | None
        Sources for your own BEM or sphere model.
    montage : str | mne.channels.DigMontage
        Where the electrodes are, as in :func:`set_rest_reference`.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    lead_field : LeadField
        One row per electrode with a known place, bad ones included. The template and
        BEMs have three columns (x, y, z) per source, in V/(A·m). ``"sphere"`` has a
        unit radius and conductivity.
    """
    cap = Cap(info_of(info), montage)
    if is_given(head):
        return _given_lead_field(cap, head, trans, src)
    model = make_head_model(head, trans, src)
    return LeadField(cap.electrodes.names, model.layer_gain(cap.electrodes)[0])


def is_given(head: Any) -> bool:
    """Tell ready lead fields from head models that need positions."""
    return isinstance(head, mne.Forward | LeadField)


def head_kernel(
    cap: Cap, head: Any = "template", trans: Any = None, src: Any = None
) -> tuple[list[str], Array, str]:
    """Return the placed channels, bad ones too, their ``G Gᵀ`` and the head's name."""
    if is_given(head):
        field = _given_lead_field(cap, head, trans, src)
        name = "Forward" if isinstance(head, mne.Forward) else "LeadField"
        return field.ch_names, field.gain @ field.gain.T, name
    model = make_head_model(head, trans, src)
    return cap.electrodes.names, model.kernel(cap.electrodes), model.name


def _given_lead_field(cap: Cap, head: Any, trans: Any, src: Any) -> LeadField:
    refuse_unused_anatomy(trans, src)
    if isinstance(head, mne.Forward):
        head = _from_forward(head)
    return LeadField(*given_rows(cap, head.ch_names, head.gain))


def _from_forward(forward: mne.Forward) -> LeadField:
    if not mne.pick_types(forward["info"], eeg=True, exclude=[]).size:
        raise ValueError("This Forward has no EEG channels. Compute it with eeg=True.")
    names = eeg_channels(forward["info"])
    message = (
        "The Forward is used as given. If it comes from a BEM, its zero is the "
        "solver's and not infinity, which biases REST. For a zero at infinity pass "
        "the BEM itself: head=bem, trans=trans, src=src."
    )
    channels = [ch for ch in forward["info"]["chs"] if ch["ch_name"] in names]
    if any(np.nan_to_num(channel["loc"][3:6]).any() for channel in channels):
        warn(
            "This Forward's channels carry a reference electrode, so MNE computed it "
            "against that electrode and not against infinity. It is used as given. "
            "For a zero at infinity pass the BEM or sphere model itself as head."
        )
    elif np.allclose(forward["mri_head_t"]["trans"], np.eye(4)):
        mne.utils.logger.info(message)
    else:  # A Forward does not name its conductor, but a coregistration hints at a BEM.
        warn(message)
    rows = [forward["sol"]["row_names"].index(name) for name in names]
    return LeadField(names, forward["sol"]["data"][rows])
