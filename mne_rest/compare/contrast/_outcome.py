"""Decide how a finding fares under the references."""

from collections.abc import Iterable

import numpy as np

from .._statistics import ALPHA


def choose_outcome(
    found_anywhere: bool, found_everywhere: bool, interaction_p: Iterable[float]
) -> str:
    """Return "holds", "depends", "inconclusive" or "none".

    That a difference is significant under one reference and not under another does not
    show that the references differ. Only the interaction can show that.
    """
    if found_everywhere:
        return "holds"
    if not found_anywhere:
        return "none"
    return "depends" if any(p < ALPHA for p in interaction_p) else "inconclusive"


def get_outcome(rows: list[dict[str, float]]) -> str:
    """Return the outcome of a quantity, from its numbers under each reference."""
    signs = {np.sign(row["difference"]) if row["p"] < ALPHA else 0 for row in rows}
    interaction_p = [row.get("interaction_p", np.nan) for row in rows]
    return choose_outcome(signs != {0}, signs in ({1}, {-1}), interaction_p)
