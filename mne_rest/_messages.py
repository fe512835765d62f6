"""Warnings, progress, and the wording that messages share."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

import mne

T = TypeVar("T")
_COLLECTED: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def warn(message: str) -> None:
    """Warn as MNE does, pointing at the user's line."""
    if (messages := _COLLECTED.get()) is not None:
        messages.append(message)
        return
    mne.utils.warn(message, module="mne_rest", ignore_namespaces=("mne", "mne_rest"))


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings from the package, instead of showing them."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def without_progress_notes() -> AbstractContextManager:
    """Keep MNE from logging each read, but not from warning about the data."""
    return mne.use_log_level(max(mne.utils.logger.level, logging.WARNING))


def progress(items: Iterable[T], title: str, total: int | None = None) -> Iterable[T]:
    """Show a bar for work that takes over two seconds, unless MNE is silenced."""
    from tqdm.auto import tqdm

    silent = mne.utils.logger.level > logging.WARNING
    return tqdm(items, title, total, leave=False, delay=2, disable=silent)


def cause_of(error: object) -> str:
    """Return what an exception says, on one line."""
    return " ".join(str(error).split()) or type(error).__name__


def listed(names: Iterable[str], most: int = 12) -> str:
    """Quote names for a message, shortening a long list."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more
