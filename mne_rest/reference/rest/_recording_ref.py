"""Restore the reference electrode, which amplifiers do not record."""

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._messages import format_names, format_option, warn
from ..._mne_private import add_dig_points, append_zero_channels, load_if_mixed_rates
from ..._typing import Array, Instance
from ...electrodes._cap import Cap
from ...electrodes._labels import look_up_site, parse_label
from ...electrodes._name_matching import find_indices, match_names
from ...electrodes._placement import (
    check_electrode_count,
)
from .._info import was_rereferenced


def add_reference_electrode(
    cap: Cap, inst: Instance, name: str, position: Array | None = None
) -> Cap:
    """Return the cap with the reference electrode, or raise if the data deny it."""
    if not isinstance(name, str):
        raise TypeError("recording_ref must be the label of one electrode, like 'FCz'.")
    info = cap.info
    roles = cap.roles
    label = parse_label(name)
    site = look_up_site(label.name)
    if label.reference not in (None, "REF") and name not in cap.scalp:
        raise ValueError(
            f"{format_option('recording_ref', name)} is not one electrode, so there is "
            "no channel to restore. Leave it out: REST does not need it."
        )
    if cap.find(name):
        mne.utils.logger.info(f"The reference electrode {name} is already a channel.")
        return cap
    unpaired = (
        n for n in info.ch_names if not look_up_site(parse_label(n).reference or "")
    )
    if other := match_names(name, [n for n in unpaired if n not in cap.scalp]):
        raise ValueError(
            f"{other[0]!r} is a channel, but not a scalp electrode. Set its type to "
            "EEG if it is one, or else rename it."
        )
    if roles.reference not in (None, "REF", site):
        raise ValueError(
            f"Labels such as {format_names(roles.scalp[:1])} show another reference "
            f"than {format_option('recording_ref', name)}. Correct it or leave it out."
        )
    if was_rereferenced(info):
        raise _make_rereferenced_error(name)
    _check_data_reference(inst, cap, name)
    if info["custom_ref_applied"]:
        warn(
            "MNE has re-referenced these data before. The restored channel is right "
            f"only if their reference is now {name}. If it is not, leave "
            f"{format_option('recording_ref')} out, or start from the original file."
        )
    scratch = mne.EvokedArray(np.zeros((info["nchan"], 1)), info, verbose="error")
    position = _get_digitised_reference(info) if position is None else position
    append_zero_channels(scratch, {name: position}, cap.scalp[0])
    return Cap(scratch.info, cap.montage, name, cap.rereferences_unplaced)


def _check_data_reference(inst: Instance, cap: Cap, name: str) -> None:
    """Raise if the data show that their reference is not the electrode ``name``."""
    inst = load_if_mixed_rates(inst)
    picks = cap.scalp
    if isinstance(inst, mne.io.BaseRaw):
        sample = inst.get_data(picks, stop=min(inst.n_times, 1000))
    elif isinstance(inst, mne.BaseEpochs):
        sample = np.hstack([np.empty((len(picks), 0)), *inst[:2].get_data(picks)])
    else:
        sample = inst.get_data(picks)
    # Channels may have been marked as bad before an average, or since.
    picks = cap.drop_bads(picks)
    check_electrode_count(len(picks) + 1)
    for part in (sample, sample[find_indices(cap.scalp, picks)]):
        sample = part[:, np.isfinite(part).all(axis=0)]
        mean_size = np.linalg.norm(sample.mean(axis=0)) * np.sqrt(len(sample))
        if mean_size < 1e-3 * np.linalg.norm(sample):
            raise _make_rereferenced_error(name)
    # Another electrode as reference is flat, and two of them mirror each other.
    products = (sample @ sample.conj().T).real
    sums = np.diag(products) + np.diag(products)[:, None] + 2 * products
    cancelling = (sums < 1e-10 * np.diag(products).mean()).any(axis=0)
    if cancelling.any():
        raise ValueError(
            "The data seem to be referenced to "
            f"{format_names(np.array(picks)[cancelling])}, so {name} cannot be "
            f"restored. Leave {format_option('recording_ref')} out, or mark a dead "
            "channel as bad."
        )


def restore_reference_channel(
    inst: Instance, cap: Cap, channels: dict[str, Array]
) -> None:
    """Add the reference electrode to loaded data, as a whole channel of zeros."""
    append_zero_channels(inst, channels, like=cap.drop_bads(cap.scalp)[0])
    add_dig_points(inst.info, list(channels))


def _get_digitised_reference(info: mne.Info) -> Array:
    """Return the digitised position of the reference electrode, or NaN."""
    for point in info["dig"] or []:
        if point["kind"] == FIFF.FIFFV_POINT_EEG and point["ident"] == 0:
            return point["r"]
    return np.full(3, np.nan)


def _make_rereferenced_error(name: str) -> ValueError:
    """Return the error for data whose recording reference has been replaced."""
    return ValueError(
        f"The data have been re-referenced since {name} was their reference, so it "
        f"cannot be restored. Leave {format_option('recording_ref')} out, or start "
        "from the original file."
    )
