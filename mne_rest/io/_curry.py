"""Recognise and turn the positions of a Curry file, which MNE leaves back to front.

Curry's x axis points to the left and its y axis to the back.
"""

import re
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from .._typing import Array
from ..electrodes._labels import map_labels_to_sites
from ..electrodes._roles import get_eeg_names

_HEADERS = (".cdt.dpa", ".cdt.dpo", ".rs3")


def faces_backwards(info: mne.Info, path: Path) -> bool:
    """Tell whether a cap is in its Curry file's axes, and its labels cannot show it."""
    if path.suffix.lower() not in (".cdt", ".dat"):
        return False
    names = get_eeg_names(info)
    if 2 * len(map_labels_to_sites(names)) >= len(names):
        return False
    with suppress(OSError, ValueError, StopIteration):
        header = next(filter(Path.exists, map(path.with_suffix, _HEADERS)))
        text = header.read_text("latin-1")
        stored = np.array(
            [ch["loc"][:3] for ch in info["chs"] if ch["ch_name"] in names]
        )
        listed = _parse_list(text, "SENSORS") / 1000
        misses = np.linalg.norm(stored[:, None] - listed, axis=2).min(axis=1, initial=1)
        nasions = [
            point["r"][1]
            for point in info["dig"] or []
            if (point["kind"], point["ident"])
            == (FIFF.FIFFV_POINT_CARDINAL, FIFF.FIFFV_POINT_NASION)
        ]
        # Without the file's landmarks, MNE makes up a nasion.
        is_forwards = len(_parse_list(text, "LANDMARKS")) and nasions and nasions[0] > 0
        # A symmetric cap fits its own list when it is turned, but not in this order.
        is_in_order = len(listed) != len(stored) or np.allclose(stored, listed, 0, 1e-5)
        return bool(np.median(misses) < 1e-5 and is_in_order and not is_forwards)
    return False


def _parse_list(text: str, name: str) -> Array:
    """Return the points of one of a header's lists, in shape (n_points, 3)."""
    found = re.search(rf"(?ms)^{name} START_LIST[^\n]*$(.*?)^{name} END_LIST", text)
    rows = [line.split()[:3] for line in found[1].splitlines()] if found else []
    return np.array([row for row in rows if row], float).reshape(-1, 3)


def turn_forwards(raw: mne.io.BaseRaw) -> None:
    """Turn the electrodes by half a circle about the vertical axis."""
    places = {
        ch["ch_name"]: ch["loc"][:3] * [-1, -1, 1]
        for ch in raw.info["chs"]
        if ch["kind"] == FIFF.FIFFV_EEG_CH
    }
    raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
