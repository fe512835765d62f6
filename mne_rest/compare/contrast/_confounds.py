"""Look for causes, other than coupling, of a difference between two conditions."""

from dataclasses import dataclass

import mne
import numpy as np

from ..._messages import warn
from ..._typing import Array
from ...analysis._bands import mask_bands
from ...analysis._results import Analysis
from ...analysis._segment_checks import find_flat_electrodes
from ...analysis._segments import Segments
from ...measures._spectra import (
    compute_fourier,
    make_tapers,
)
from .._shared_electrodes import warn_if_flat_in_some
from ._conditions import Conditions
from ._estimates import PreparedRecording

_LARGE_EVOKED_SHARE = 0.03  # about the coherence that 30 epochs have by chance, squared
_ABOVE_CHANCE = 3  # times the 1/n that the mean of n unrelated epochs keeps


@dataclass(frozen=True)
class RecordingChecks:
    """The names of a recording's flat electrodes, and its evoked share of power."""

    flat: list[str]
    evoked_share: float


def inspect_recording(
    recording: PreparedRecording, analysis: Analysis
) -> RecordingChecks:
    """Find a recording's flat electrodes and, for coupling, its evoked share."""
    is_epochs = isinstance(recording.signals.segments.source, mne.BaseEpochs)
    share = 0.0
    if is_epochs and analysis.layout.has_links and len(recording) > 1:
        share = _compute_evoked_share(recording, analysis)
    return RecordingChecks(find_flat_electrodes(recording.signals), share)


def _compute_evoked_share(recording: PreparedRecording, analysis: Analysis) -> float:
    """Return the share of the band's power that is phase-locked to the events.

    It is taken under the baseline reference, and is 0 where chance can explain it.
    """
    signals = recording.signals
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
    return (times_chance - 1) / (len(recording) - 1)


def _make_tapers(analysis: Analysis, segments: Segments) -> Array:
    """Return tapers that weigh an epoch's times and frequencies as the method does."""
    n_times = len(segments.times)
    if not analysis.quantity.from_spectra:
        return np.ones((1, n_times))
    return make_tapers(n_times, segments.sfreq, analysis.options)


def warn_about_confounds(
    conditions: Conditions, checks: list[RecordingChecks]
) -> dict[str, float]:
    """Warn of flat electrodes and evoked responses, and return the large shares.

    ``checks`` are those of the first condition's recordings and then the second's.
    The shares are means over a condition's recordings, by the condition's name.
    """
    recordings = conditions.recordings
    warn_if_flat_in_some(
        {r.name: each.flat for r, each in zip(recordings, checks, strict=True)}
    )
    sides = np.array([recording.condition for recording in recordings])
    shares = np.array([each.evoked_share for each in checks])
    large = {}
    for side, name in enumerate(conditions.names):
        if (share := float(shares[sides == side].mean())) >= _LARGE_EVOKED_SHARE:
            large[name] = share
            warn(
                f"In {name}, {share:.0%} of the power in the band is an evoked "
                "response, which looks like coupling. To test what is left without it, "
                "call epochs.subtract_evoked() on each condition first."
            )
    return large
