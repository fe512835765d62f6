"""Warn of segments that make an estimate or a test unreliable."""

import zlib
from itertools import compress
from typing import Any

import mne
import numpy as np

from .._messages import choose_wording, format_names, mention_option, warn
from .._mne_private import get_event_rate
from .._typing import Array
from ..measures._coupling import find_flat, remove_mean
from ..measures._spectra import get_half_bandwidth
from ._bands import Bands
from ._results import SignalChecks
from ._segments import Segments
from ._signals import Signals

_MUCH_OVERLAP = 0.1  # of all samples
_SAME_SAMPLES = 0.9  # a correlation; resampling and baselines keep it below 1


def warn_if_single(segments: Segments) -> None:
    """Warn that coupling cannot be estimated from one segment."""
    if isinstance(segments.source, mne.Evoked):
        warn(
            "An Evoked is one segment, which is too few to estimate coupling. Pass "
            'its epochs for that. To compare its own waves, give a method like "power".'
            " To test ERPs of two conditions, use compare_contrast.",
            serious=True,
        )
    elif len(segments) == 1:
        warn(
            "One segment is too few to estimate coupling. Use shorter segments"
            f"{mention_option('duration')}, or more epochs.",
            serious=True,
        )


def warn_if_overlapping(segments: Segments) -> None:
    """Warn if epochs share many samples, since they are taken as independent."""
    if not isinstance(segments.source, mne.BaseEpochs) or len(segments) < 2:
        return
    onsets = segments.events[:, 0] * segments.sfreq / get_event_rate(segments.source)
    order = np.argsort(onsets)
    n_times = len(segments.times)
    shared = np.maximum(n_times - np.diff(onsets[order]), 0)
    if shared.mean() < _MUCH_OVERLAP * n_times:
        return
    # Events can be mere counters, as in an EpochsArray, so the samples must agree.
    index = int(shared.argmax())
    earlier, later = segments.read(segments.chosen[order[index : index + 2]])
    n_shared = max(1, round(shared[index]))
    end = remove_mean(earlier[:, -n_shared:])
    start = remove_mean(later[:, :n_shared])
    size = np.linalg.norm(end) * np.linalg.norm(start)
    if np.vdot(end, start) > _SAME_SAMPLES * size:
        warn(
            f"The epochs overlap by {shared.mean() / n_times:.0%}, but are taken as "
            "independent. That biases coupling, and makes p values and sampling errors "
            "too small. Cut epochs that do not overlap, or crop them.",
            serious=True,
        )


def warn_if_smoothed_beyond(
    bands: Bands, duration: float, options: dict[str, Any]
) -> None:
    """Warn if multitaper smoothing is wider than a band, for segments in seconds."""
    half = get_half_bandwidth(duration, options)
    if half is None:
        return
    # A sample more or less in an epoch must not decide this.
    if narrow := [
        k for k, (low, high) in bands.items() if 1.02 * (high - low) < 2 * half
    ]:
        warn(
            f"The multitaper spectra are smoothed over ±{half:.2g} Hz, which is wider "
            f"than {format_names(narrow)}, so activity outside the band enters its "
            "result. Use longer segments"
            + choose_wording(
                ', a smaller mt_bandwidth, or mode="fourier".', " (--duration)."
            )
        )


def inspect_signals(signals: Signals) -> SignalChecks:
    """Find a recording's flat electrodes, and measure its first segment."""
    segments = signals.segments
    first = segments.read(segments.chosen[:1])[:, : signals.n_good]
    flat = _find_flat_electrodes(first)
    # The first segment alone nearly always settles it.
    for batch in segments.split_batches():
        if not flat[: len(signals.electrodes)].any():
            break
        flat &= _find_flat_electrodes(segments.read(batch)[:, : signals.n_good])
    deviations = np.std(first - first.mean(axis=1, keepdims=True), axis=2)
    return SignalChecks(
        list(compress(signals.electrodes, flat)),
        bool(flat.all()),
        float(np.median(deviations)),
        zlib.crc32(first.tobytes() + segments.events.tobytes()),
    )


def _find_flat_electrodes(data: Array) -> Array:
    """Mask the channels that are flat in all of some segments."""
    ranges = np.ptp(data, axis=2).max(axis=0)
    return find_flat(ranges**2) | (ranges <= 1e-12 * np.abs(data[..., 0]).max(axis=0))
