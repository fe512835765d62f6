"""The lead field at infinity, computed or given."""

from pathlib import Path

import mne
import numpy as np

from .._checks import check_names, get_info
from .._messages import warn
from .._typing import Array, FileName, Head, Montage, Sources, Trans, Verbose
from ..electrodes._cap import Cap
from ..electrodes._roles import get_eeg_names
from ..io._atomic import write_atomically
from ..io.tables._lead_field import read_gain_table
from ._precomputed import match_lead_field
from ._settings import make_head_model, refuse_unused_anatomy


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
    make_lead_field, read_lead_field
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

    def save(self, fname: FileName, *, overwrite: bool = False) -> None:
        """Write the MATLAB toolbox's text matrix: a row per source, without names.

        Parameters
        ----------
        fname : path-like
            The file, usually ending in ``.dat`` or ``.txt``.
        overwrite : bool
            Whether to replace an existing file.

        See Also
        --------
        read_lead_field
        """
        with write_atomically(fname, overwrite) as path, path.open("w") as file:
            np.savetxt(file, self.gain.T, "%.17g")


def read_lead_field(fname: FileName, ch_names: list[str]) -> LeadField:
    """Read a lead field from a text matrix, as the MATLAB toolbox stores it.

    Numbers may be separated by spaces, tabs, commas or semicolons, and have decimal
    commas where that is unambiguous. The channels may be the columns or the rows.

    Parameters
    ----------
    fname : path-like
        The file.
    ch_names : list of str
        The file's channels, in its order. If the file has a header with these names,
        any order will do.

    Returns
    -------
    lead_field : LeadField
        For use as ``head``.
    """
    ch_names = check_names(ch_names)
    return LeadField(ch_names, read_gain_table(Path(fname).expanduser(), ch_names))


@mne.verbose
def make_lead_field(
    info: mne.Info,
    head: Head = "template",
    *,
    trans: Trans = None,
    src: Sources = None,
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
    cap = Cap(get_info(info), montage)
    return lead_field_of(cap, head, trans, src)


def lead_field_of(cap: Cap, head: Head, trans: Trans, src: Sources) -> LeadField:
    """Return the lead field of a cap's placed channels, bad ones too."""
    if is_given(head):
        return _given_lead_field(cap, head, trans, src)
    model = make_head_model(head, trans, src)
    return LeadField(cap.electrodes.names, model.compute_layer_gain(cap.electrodes)[0])


def is_given(head: Head) -> bool:
    """Tell ready lead fields from head models that need positions."""
    return isinstance(head, mne.Forward | LeadField)


def head_kernel(
    cap: Cap, head: Head, trans: Trans, src: Sources, artefacts: bool = False
) -> tuple[list[str], Array]:
    """Return a cap's placed channels, bad ones too, and their ``G Gᵀ``.

    ``artefacts`` adds the eyes and muscle of a head that has them.
    """
    if is_given(head):
        field = _given_lead_field(cap, head, trans, src)
        return field.ch_names, field.gain @ field.gain.T
    model = make_head_model(head, trans, src)
    outside = model.compute_artefact_kernel(cap.electrodes) if artefacts else 0
    return cap.electrodes.names, model.compute_kernel(cap.electrodes) + outside


def head_name(head: Head) -> str:
    """Name the kind of a valid head."""
    if isinstance(head, mne.bem.ConductorModel):
        return "own sphere" if head["is_sphere"] else "own BEM"
    return head if isinstance(head, str) else type(head).__name__


def _given_lead_field(cap: Cap, head: Head, trans: Trans, src: Sources) -> LeadField:
    refuse_unused_anatomy(trans, src)
    field = head if isinstance(head, LeadField) else _from_forward(head)
    return LeadField(*match_lead_field(cap, field.ch_names, field.gain))


def _from_forward(forward: mne.Forward) -> LeadField:
    if not mne.pick_types(forward["info"], eeg=True, exclude=[]).size:
        raise ValueError("This Forward has no EEG channels. Compute it with eeg=True.")
    names = get_eeg_names(forward["info"])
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
