"""Warn of what can make a contrast mislead: its data, or the limits of its tests."""

import mne
import numpy as np
import xarray as xr

from ..._messages import choose_wording, format_names, warn
from ..._typing import Array
from ...analysis._bands import mask_bands
from ...analysis._results import Analysis, SignalChecks
from ...analysis._segments import Segments
from ...analysis._signals import Signals
from ...measures._spectra import compute_fourier, make_tapers
from .._design import ALPHA, Design
from .._statistics import compare_skewed_scatter
from .._study_checks import warn_about_recordings
from ._conditions import Conditions

_LARGE_EVOKED_SHARE = 0.03  # about the coherence that 30 epochs have by chance, squared
_TOO_FEW_FOR_WELCH = 4
_ABOVE_CHANCE = 3  # times the 1/n that the mean of n unrelated epochs keeps


def warn_if_too_few(design: Design, things: str) -> None:
    """Warn if t can mislead, or if permutations of single things cannot be significant.

    ``things`` is empty if the result does not rest on permutations.
    """
    fewer, more = sorted(design.counts)
    if fewer <= _TOO_FEW_FOR_WELCH and more > 2 * fewer:
        warn(
            f"One condition has only {fewer} observations against {more}, which are "
            "too few to tell how much they scatter. If it is more than the others do, "
            "t tests find false differences about twice as often as p says."
        )
    if things and not design.can_be_significant:
        warn(
            f"Single {things} are tested by permutation, which cannot give p < {ALPHA} "
            f"here, since {design.describe_limit()} A t test of a mean can still be "
            "significant, but assumes normally distributed values."
        )


def warn_if_skewed(
    conditions: Conditions, design: Design, *tables: xr.DataArray
) -> None:
    """Warn if the values of any table are skewed and also scatter differently."""
    for values in tables:
        if ratio := compare_skewed_scatter(values, design):
            wider, other = conditions.names[:: 1 if ratio > 1 else -1]
            warn(
                f"The values are skewed, and scatter {max(ratio, 1 / ratio):.1f} times "
                f"as much in {wider} as in {other}. No test keeps its level then, and "
                "false findings are several times as frequent as p says. Trust only "
                "very small p values, or test values that are less skewed, such as "
                "logarithms."
            )
            return


def warn_about_data(conditions: Conditions, checks: list[SignalChecks]) -> None:
    """Warn of faulty or repeated recordings, given the checks of A's and then B's."""
    warn_about_recordings(conditions.study, checks)
    alike: dict[tuple[int, int], list[str]] = {}
    for recording, each in zip(conditions.study.recordings, checks, strict=True):
        if each.amplitude:
            key = recording.condition, each.checksum
            alike.setdefault(key, []).append(recording.name)
    for names in alike.values():
        if len(names) > 1:
            warn(
                f"{format_names(names, 4)} hold the same data, but are taken as "
                "independent, which makes p values too small. Give each recording once."
            )


def compute_evoked_share(signals: Signals, analysis: Analysis) -> float:
    """Return the share of the band's power that is phase-locked to the events.

    It is taken under the baseline reference. It is 0 where chance can explain it, and
    unless coupling is estimated from epochs.
    """
    n = len(signals.segments)
    is_epochs = isinstance(signals.segments.source, mne.BaseEpochs)
    if not (is_epochs and analysis.layout.has_links and n > 1):
        return 0.0
    bins = np.flatnonzero(mask_bands(signals.segments.freqs, analysis.bands))
    matrix = signals.matrices[analysis.baseline]
    tapers = _make_tapers(analysis, signals.segments)
    total = 0.0
    summed = np.zeros((len(bins), len(matrix), len(tapers)), complex)
    for block in signals.iter_blocks():
        coefficients = compute_fourier(matrix(block.data), tapers, bins)
        total += np.sum(np.abs(coefficients) ** 2)
        summed += coefficients.sum(axis=2)
    times_chance = np.sum(np.abs(summed) ** 2) / total
    if times_chance < _ABOVE_CHANCE:
        return 0.0
    return (times_chance - 1) / (n - 1)


def _make_tapers(analysis: Analysis, segments: Segments) -> Array:
    """Return tapers that weigh an epoch's times and frequencies as the method does."""
    n_times = len(segments.times)
    if not analysis.quantity.from_spectra:
        return np.ones((1, n_times))
    return make_tapers(n_times, segments.sfreq, analysis.options)


def warn_if_evoked(
    conditions: Conditions, by_recording: list[float]
) -> dict[str, float]:
    """Warn of evoked responses, given the shares of A's recordings and then of B's.

    Return the conditions' mean shares that are large, by the condition's name.
    """
    sides = np.array([each.condition for each in conditions.study.recordings])
    shares = np.array(by_recording)
    large = {}
    for side, name in enumerate(conditions.names):
        if (share := float(shares[sides == side].mean())) >= _LARGE_EVOKED_SHARE:
            large[name] = share
            warn(
                f"In {name}, {share:.0%} of the power in the band is an evoked "
                "response, which looks like coupling. To test what is left without it, "
                + choose_wording(
                    "call epochs.subtract_evoked() on each condition first.",
                    "save each condition after MNE's subtract_evoked.",
                )
            )
    return large
