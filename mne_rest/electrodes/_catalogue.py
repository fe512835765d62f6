"""Look up electrode positions in MNE's built-in montages."""

from functools import cache

import mne
from mne.channels import DigMontage

from .._global_state import catch_warnings, silence_mne
from .._typing import Array

_OLD_PREFIX, _NEW_PREFIX = "standard_", "colin27_"  # renamed in MNE 1.13


def get_montage_positions(montage: DigMontage) -> dict[str, Array]:
    """Return a montage's positions by name, in metres in the head frame."""
    info = mne.create_info(len(montage.ch_names), 1.0, "eeg")
    numbered = montage.copy()
    numbered.ch_names = info.ch_names
    # Missing fiducials and odd sizes are judged later, from the positions.
    with silence_mne(), catch_warnings(action="ignore", category=RuntimeWarning):
        info.set_montage(numbered)
    return {
        str(name): channel["loc"][:3]
        for name, channel in zip(montage.ch_names, info["chs"], strict=True)
    }


@cache
def get_builtin_positions(name: str) -> dict[str, Array]:
    """Return the positions of one of MNE's montages, under its old or new name."""
    known = mne.channels.get_builtin_montages()
    newer = name.replace(_OLD_PREFIX, _NEW_PREFIX)
    for candidate in (newer, name.replace(_NEW_PREFIX, _OLD_PREFIX)):
        if candidate in known:
            return get_montage_positions(mne.channels.make_standard_montage(candidate))
    raise ValueError(
        f"Unknown montage {name!r}. Use 'auto', a DigMontage, the path of a file of "
        f"positions, or one of: {', '.join(known)}."
    )


def get_standard_sites() -> dict[str, Array]:
    """Return the positions of the 10-05 sites, ears and mastoids, by name."""
    return get_builtin_positions("colin27_1005")
