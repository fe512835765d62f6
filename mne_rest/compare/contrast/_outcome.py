"""Decide how a finding fares under the references.

A test has three states, which are held as signs: ±1 where it is significant, 0 where it
is not, and NaN where nothing was tested, as at an electrode that is the reference.
"""

from collections.abc import Iterable

import numpy as np

from ..._typing import Array
from .._statistics import ALPHA


def compute_signs(effect: Array | float, p: Array | float) -> Array:
    """Return the state of each test, from the direction of its effect and its p."""
    return np.where(
        np.isnan(p), np.nan, np.where(np.less(p, ALPHA), np.sign(effect), 0)
    )


def find_agreement(signs: Array) -> tuple[Array, Array]:
    """Mask what is significant under any reference, and alike under all that test it.

    The references lie along the first axis.
    """
    anywhere = np.asarray((np.abs(signs) == 1).any(axis=0))
    total = np.abs(np.nansum(signs, axis=0))
    return anywhere, anywhere & (total == np.isfinite(signs).sum(axis=0))


def choose_outcome(signs: Array, interaction_p: Iterable[float]) -> str:
    """Return "holds", "depends", "inconclusive" or "none" for each reference's sign.

    That a difference is significant under one reference and not under another does not
    show that the references differ. Only the interaction can show that.
    """
    anywhere, everywhere = find_agreement(signs)
    if not anywhere:
        return "none"
    if everywhere:
        is_alone = np.isfinite(signs).sum() == 1 < len(signs)
        return "inconclusive" if is_alone else "holds"
    return "depends" if any(p < ALPHA for p in interaction_p) else "inconclusive"


def get_signs(rows: list[dict[str, float]]) -> Array:
    """Return a quantity's state under each reference, from its table's numbers."""
    effects = [row.get("difference_db", row["difference"]) for row in rows]
    return compute_signs(np.array(effects), np.array([row["p"] for row in rows]))


def get_outcome(rows: list[dict[str, float]]) -> str:
    """Return the outcome of a quantity, from its numbers under each reference."""
    interaction_p = [row.get("interaction_p", np.nan) for row in rows]
    return choose_outcome(get_signs(rows), interaction_p)
