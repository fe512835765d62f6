"""Warnings, progress, and the wording that messages share."""

import logging
from collections.abc import Iterable
from typing import TypeVar

import mne

T = TypeVar("T")


def warn(message: str) -> None:
    """Warn as MNE does, pointing at the user's line."""
    mne.utils.warn(message, module="mne_rest", ignore_namespaces=("mne", "mne_rest"))


def progress(items: Iterable[T], title: str, total: int | None = None) -> Iterable[T]:
    """Show a bar for work that takes over two seconds, unless MNE is silenced."""
    from tqdm.auto import tqdm

    silent = mne.utils.logger.level > logging.WARNING
    return tqdm(items, title, total, leave=False, delay=2, disable=silent)


def listed(names: Iterable[str], most: int = 12) -> str:
    """Quote names for a message, shortening a long list."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more
