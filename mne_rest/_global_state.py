"""Quieten MNE and catch warnings, safely when several threads do so.

MNE's log level and Python's warning filters belong to the whole process. Two threads
that each save, change and restore them can leave the other's change in place for good.
"""

import gc
import logging
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from threading import RLock
from typing import Any

import mne

LOCK = RLock()  # held while either is changed
_IS_QUIET = ContextVar("is_quiet", default=False)


def _is_shown(record: logging.LogRecord) -> bool:
    """Tell whether a record of MNE's logger passes in the current thread."""
    return record.levelno >= logging.WARNING or not _IS_QUIET.get()


mne.utils.logger.addFilter(_is_shown)


@contextmanager
def suppress_info_logs() -> Iterator[None]:
    """Keep MNE from logging each read in this thread, but not from warning."""
    token = _IS_QUIET.set(True)
    try:
        yield
    finally:
        _IS_QUIET.reset(token)


@contextmanager
def use_log_level(level: str | int) -> Iterator[None]:
    """Set MNE's log level, for work that starts no threads."""
    with LOCK, mne.use_log_level(level):
        yield


def silence_mne() -> Any:
    """Keep MNE from warning too, for work that starts no threads."""
    return use_log_level("error")


@contextmanager
def catch_warnings(**options: Any) -> Iterator[Any]:
    """Do as ``warnings.catch_warnings`` does, for work that starts no threads."""
    with LOCK, warnings.catch_warnings(**options) as caught:
        yield caught


@contextmanager
def restore_global_state() -> Iterator[None]:
    """Put both back after work in threads, in which other libraries may change them."""
    stack = ExitStack()
    with LOCK:
        stack.enter_context(warnings.catch_warnings())
        stack.callback(mne.utils.logger.setLevel, mne.utils.logger.level)
    try:
        yield
    finally:
        with LOCK:
            stack.close()


@contextmanager
def freeze_old_objects() -> Iterator[None]:
    """Let the garbage collector scan only what is made within the block.

    Drawing sets off full collections, each of which scans every loaded library.
    """
    with LOCK:
        if gc.get_freeze_count():  # The program has frozen objects of its own.
            yield
            return
        gc.freeze()
        try:
            yield
        finally:
            gc.unfreeze()
