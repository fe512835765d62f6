"""Refuse a study whose values over time and frequency would not fit in memory."""

import os

from .._subjects import TooLargeError
from ._estimates import PreparedRecording

_COPIES = 6  # that measuring and testing hold at once
_ASSUMED = 16e9  # bytes, where the system does not say


def get_memory() -> float:
    """Return the size of this computer's memory in bytes."""
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        return _ASSUMED


def check_memory(recording: PreparedRecording, count: int) -> None:
    """Raise if so many results like a recording's would need too much memory."""
    quantity, regions = recording.config.method.quantity, recording.config.regions
    n_channels = len(regions.names if regions else recording.signals.electrodes)
    n_results = count * len(recording.schemes)
    n_values = quantity.n_samples * n_channels ** (1 + quantity.layout.has_links)
    if (needed := 8 * _COPIES * n_values * n_results) > (memory := get_memory()):
        raise TooLargeError(
            f"With {n_values:,} values for each recording and reference, the study "
            f"would need about {needed / 1e9:.0f} GB of memory, and this computer has "
            f"{memory / 1e9:.0f}. Keep fewer times with decim, fewer frequencies, or "
            "fewer electrodes with picks."
        )
