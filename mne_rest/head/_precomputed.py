"""Match a precomputed lead field to a recording."""

import numpy as np

from .._messages import format_names
from .._typing import Array
from ..electrodes._cap import Cap
from ..electrodes._placement import check_electrode_count, is_auto

# A cap's mean potential is some 5 to 30% of the signal; rounding leaves far less.
_VANISHING = 1e-4


def match_lead_field(
    cap: Cap, names: list[str], gain: Array
) -> tuple[list[str], Array]:
    """Return the cap's electrodes, and their rows of a gain with the given names."""
    if not is_auto(cap.montage):
        raise ValueError("A ready lead field needs no positions. Leave montage out.")
    row_of = {name: row for row, name in enumerate(names)}
    # No lead field could hold a channel without a place, so those are not required.
    if missing := [
        name for name in cap.drop_bads(cap.identified) if name not in row_of
    ]:
        raise ValueError(
            f"The lead field has no row for {format_names(missing)}. Compute it for "
            "this recording, match the channel names, or mark these channels as bad."
        )
    found = [name for name in cap.scalp if name in row_of]
    good = gain[[row_of[name] for name in cap.drop_bads(found)]]
    check_electrode_count(len(good))
    for rows in (gain, good):
        _check_unreferenced(rows)
    cap.warn_unused_channels(found)
    return found, gain[[row_of[name] for name in found]]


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
