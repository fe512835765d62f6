"""Every use of MNE's private attributes. ``tests/test_mne_private.py`` guards them."""

import numpy as np
from mne.io.constants import FIFF

from ._typing import Array, Instance


def data_of(inst: Instance) -> Array:
    """Return the loaded samples themselves, not a copy."""
    return inst._data


def mark_rereferenced(inst: Instance, obsolete_projs: list[int]) -> None:
    """Flag a custom reference, and drop projectors even if they were applied."""
    info = inst.info
    freed = {n for i in obsolete_projs for n in info["projs"][i]["data"]["col_names"]}
    with info._unlock():
        info["custom_ref_applied"] = FIFF.FIFFV_MNE_CUSTOM_REF_ON
        info["projs"] = [
            proj for i, proj in enumerate(info["projs"]) if i not in obsolete_projs
        ]
    # MNE keeps the projectors' product, and Epochs apply it again on access.
    projector = getattr(inst, "_projector", None)
    if projector is None:
        return
    product = np.eye(info["nchan"])
    kept = [i for i, n in enumerate(inst.ch_names[: len(projector)]) if n not in freed]
    product[np.ix_(kept, kept)] = projector[np.ix_(kept, kept)]
    inst._projector = product if info["projs"] else None
