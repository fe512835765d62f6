"""Warnings, progress, and the wording that messages share."""

import logging
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import TypeVar

import mne

T = TypeVar("T")
_PASSED = {"mne_rest", "mne", "functools", "contextlib", "joblib", "tqdm"}
_COLLECTED: ContextVar[list[str] | None] = ContextVar("warnings", default=None)
_HEARD: ContextVar[tuple[list[str], ...]] = ContextVar("heard", default=())


def warn(message: str) -> None:
    """Warn as MNE does, pointing at the user's line."""
    logger = mne.utils.logger
    if (messages := _COLLECTED.get()) is not None:
        messages.append(message)
        return
    for heard in _HEARD.get():
        heard.append(message)
    if logger.level <= logging.WARNING:
        frame = sys._getframe(1)
        while frame.f_back and _is_on_the_way(frame):
            frame = frame.f_back
        place = frame.f_code.co_filename, frame.f_lineno
        warnings.warn_explicit(message, RuntimeWarning, *place, module="mne_rest")
    if any(isinstance(handler, logging.FileHandler) for handler in logger.handlers):
        logger.warning(message)


def _is_on_the_way(frame: FrameType) -> bool:
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    return package in _PASSED or frame.f_code.co_filename.startswith("<decorator")


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings from the package, instead of showing them."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


@contextmanager
def heard_warnings(messages: list[str] | None = None) -> Iterator[list[str]]:
    """Keep a copy of the warnings that are given, whatever the log level."""
    messages = [] if messages is None else messages
    token = _HEARD.set((*_HEARD.get(), messages))
    try:
        yield messages
    finally:
        _HEARD.reset(token)


@contextmanager
def as_own_warnings() -> Iterator[None]:
    """Give what MNE and others warn of as our warnings, which reports carry."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            yield
    finally:
        for each in caught:
            if issubclass(each.category, RuntimeWarning | UserWarning):
                warn(format_error(each.message))


def suppress_info_logs() -> AbstractContextManager:
    """Keep MNE from logging each read, but not from warning about the data."""
    return mne.use_log_level(max(mne.utils.logger.level, logging.WARNING))


def track_progress(
    items: Iterable[T], title: str, total: int | None = None
) -> Iterable[T]:
    """Iterate with a progress bar, if the work is slow and a person is watching."""
    from tqdm.auto import tqdm

    silent = mne.utils.logger.level > logging.WARNING
    disable = silent or not (sys.stderr.isatty() or "ipykernel" in sys.modules)
    return tqdm(items, title, total, leave=False, delay=2, disable=disable)


def format_error(error: object) -> str:
    """Return the message of an exception or warning on one line."""
    return " ".join(str(error).split()) or type(error).__name__


def format_names(names: Iterable[str], max_names: int = 12) -> str:
    """Return quoted names for a message, with a long list cut short."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - max_names} more" if len(quoted) > max_names else ""
    return ", ".join(quoted[:max_names]) + more
