"""Warn of what can make a false difference, or hide a true one."""

import numpy as np

from ..._messages import choose_wording, warn
from ..._typing import Array
from .._study_checks import RecordingSummary, warn_if_prepared_differently
from ..features._values import Values
from ..stats._design import Design
from ..stats._draws import ALPHA
from ._arrangement import Arrangement

_LARGE_EVOKED_SHARE = 0.03  # about the coherence that 30 epochs have by chance, squared
_TOO_FEW_FOR_WELCH = 4


def warn_if_too_few(design: Design, things: str, n_bands: int = 1) -> None:
    """Warn if t can mislead, or if permutations of single things cannot be significant.

    ``things`` is empty if the result does not rest on permutations.
    """
    fewer, more = min(design.counts), max(design.counts)
    if fewer <= _TOO_FEW_FOR_WELCH and more > 2 * fewer:
        warn(
            f"One condition has only {fewer} observations against {more}, which are "
            "too few to tell how much they scatter. If it is more than the others do, "
            "t tests find false differences about twice as often as p says.",
            serious=True,
        )
    if things and not design.can_be_significant_in(n_bands):
        warn(
            f"Single {things} are tested by permutation, which cannot give p < {ALPHA} "
            f"here, since {design.describe_limit(n_bands)} A t test of a mean can "
            "still be significant, but assumes normally distributed values.",
            serious=True,
        )


def warn_if_skewed(arrangement: Arrangement, *tables: Array) -> None:
    """Warn if the rows of any table are such that no test keeps its level."""
    for rows in tables:
        if text := arrangement.describe_skew(rows):
            warn(text, serious=True)
            return


def warn_about_confounds(values: Values, arrangement: Arrangement) -> float:
    """Warn of conditions that were prepared differently, and of evoked responses.

    Return the largest share of the power that is an evoked response, if it is large.
    """
    groups: dict[str, list[RecordingSummary]] = {}
    used = (
        arrangement.observations if values.is_group else range(len(values.recordings))
    )
    for i in used:
        groups.setdefault(values.recordings[i].condition, []).append(
            values.recordings[i]
        )
    warn_if_prepared_differently(groups)
    shares = {k: np.mean([x.evoked_share for x in own]) for k, own in groups.items()}
    large = {k: share for k, share in shares.items() if share >= _LARGE_EVOKED_SHARE}
    for name, share in large.items():
        warn(
            f"In {name}, {share:.0%} of the power in the band is an evoked "
            "response, which looks like coupling. To test what is left without it, "
            + choose_wording(
                "call epochs.subtract_evoked() on each condition first.",
                "save each condition after MNE's subtract_evoked.",
            ),
            serious=True,
        )
    return float(max(large.values(), default=0.0))
