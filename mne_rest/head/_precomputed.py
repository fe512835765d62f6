"""Match a precomputed lead field or Forward to a recording."""

import mne
import numpy as np

from .._messages import format_names, warn
from .._typing import Array
from ..electrodes._cap import Cap
from ..electrodes._placement import check_electrode_count, is_auto
from ..electrodes._roles import get_eeg_names
from ._lead_field import LeadField

# A cap's mean potential is some 5 to 30% of the signal; rounding leaves far less.
_VANISHING = 1e-4


def match_lead_field(head: mne.Forward | LeadField, cap: Cap) -> LeadField:
    """Return the rows of a ready lead field for a cap's channels, in their order."""
    given = head if isinstance(head, LeadField) else _convert_forward(head)
    if not is_auto(cap.montage):
        raise ValueError("A ready lead field needs no positions. Leave montage out.")
    row_of = {name: row for row, name in enumerate(given.ch_names)}
    # No lead field could hold a channel without a position, so those are not required.
    if missing := [n for n in cap.drop_bads(cap.identified) if n not in row_of]:
        raise ValueError(
            f"The lead field has no row for {format_names(missing)}. Compute it for "
            "this recording, match the channel names, or mark these channels as bad."
        )
    found = [name for name in cap.scalp if name in row_of]
    good = given.gain[[row_of[name] for name in cap.drop_bads(found)]]
    check_electrode_count(len(good))
    _check_unreferenced(given.gain)
    _check_unreferenced(good)
    cap.warn_unused_channels(found)
    return LeadField(found, given.gain[[row_of[name] for name in found]])


def _check_unreferenced(gain: Array) -> None:
    """Raise if a gain is referenced to the average or to one electrode."""
    sizes = np.linalg.norm(gain, axis=1)
    floor = _VANISHING * np.sqrt(np.mean(sizes**2))
    if np.linalg.norm(gain.mean(axis=0)) < floor:
        problem = "average-referenced, so REST would give the average reference"
    elif sizes.min() < floor:
        problem = "referenced to an electrode, so REST would give that reference"
    else:
        return
    raise ValueError(
        f"The lead field is already {problem}. Pass one that is referenced to "
        "infinity, such as the result of make_lead_field."
    )


def _convert_forward(forward: mne.Forward) -> LeadField:
    """Return a Forward's EEG gain, and warn if its zero may not be infinity."""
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
