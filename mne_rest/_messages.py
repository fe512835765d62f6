"""Warnings, and the wording that messages share."""

from collections.abc import Iterable

import mne


def warn(message: str) -> None:
    """Warn as MNE does, pointing at the user's line."""
    mne.utils.warn(message, module="mne_rest", ignore_namespaces=("mne", "mne_rest"))


def listed(names: Iterable[str], most: int = 12) -> str:
    """Quote names for a message, shortening a long list."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more
