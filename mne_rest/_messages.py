"""Give warnings and notes, and collect them for reports and for the command."""

import logging
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from types import FrameType
from typing import Self, TypeVar

import mne

from ._global_state import LOCK, catch_warnings

T = TypeVar("T")
_LIBRARIES = {"mne_rest", "mne", "functools", "contextlib", "joblib", "tqdm"}
_MOST_LEADING = 4  # recordings that are named before a message
_QUOTED = r"(?<!\w)'[^']+'(?: \(\d+%\))?"
# A list of quoted names, perhaps with percentages, or a number.
_PARTICULARS = re.compile(rf"{_QUOTED}(?:, {_QUOTED})*|(?<![\w.])-?\d+(?:\.\d+)?%?")
_SPELLINGS = {x.lower(): x for x in ("REST", "rREST", "rAR", "Hjorth", "Laplacian")}


@dataclass(frozen=True)
class Message:
    """A warning, or a note that only reports show, and the recording it is about.

    A warning that ``is_serious`` undermines a result, so reports show it beside that.
    """

    text: str
    is_warning: bool = True
    recording: str = ""
    is_serious: bool = False


class MessageLog:
    """A context that records the warnings and notes given within it.

    Logs nest. Each passes its messages on to the enclosing one, and the outermost
    shows the warnings to the user.

    Parameters
    ----------
    hold : bool
        Whether to keep the messages back, until :meth:`release` if ever.
    recording : str
        The name of the recording that the messages are about.
    for_command : bool
        Whether messages name the command's options instead of Python's arguments.
        Nested logs inherit this.
    """

    def __init__(
        self, *, hold: bool = False, recording: str = "", for_command: bool = False
    ) -> None:
        self.messages: list[Message] = []
        self.hold = hold
        self.recording = recording
        self.parent = _ACTIVE_LOG.get()
        self.for_command = for_command or is_for_command()

    def __enter__(self) -> Self:
        self._token = _ACTIVE_LOG.set(self)
        return self

    def __exit__(self, *error: object) -> None:
        _ACTIVE_LOG.reset(self._token)

    def add(self, message: Message) -> None:
        """Record a message, and pass it on unless messages are held."""
        message = replace(message, recording=message.recording or self.recording)
        self.messages.append(message)
        if not self.hold:
            _send(message, self.parent)

    def merge_repeats(self) -> list[Message]:
        """Return each message once, led by the recordings that it is about.

        Those of different recordings count as one if only their figures and quoted
        names differ.
        """
        merged: dict[tuple, dict[str, str]] = {}
        for message in dict.fromkeys(self.messages):
            pattern = (
                _PARTICULARS.sub("#", message.text)
                if message.recording
                else message.text
            )
            key: tuple = (
                message.is_warning,
                message.is_serious,
                bool(message.recording),
                pattern,
            )
            # One recording may give a message twice, with different particulars.
            while message.recording in merged.setdefault(key, {}):
                key = (*key, None)
            merged[key][message.recording] = message.text
        return [
            Message(_join_texts(texts, key[0]), key[0], is_serious=key[1])
            for key, texts in merged.items()
        ]

    def release(self) -> None:
        """Pass on the messages that were held, each distinct one once."""
        for message in self.merge_repeats():
            _send(message, self.parent)


def _join_texts(texts: dict[str, str], is_warning: bool) -> str:
    """Return the first of several recordings' texts, with the others' particulars."""
    first, text = next(iter(texts.items()))
    if not first:
        return text
    joined = f"{format_names(texts, _MOST_LEADING)}: {text}"
    if len(set(texts.values())) > 1:
        columns = zip(*map(_PARTICULARS.findall, texts.values()), strict=True)
        varying = zip(*(each for each in columns if len(set(each)) > 1), strict=True)
        listed = [
            f"{name!r}: {', '.join(own)}"
            for name, own in zip(texts, varying, strict=True)
        ]
        others = "; ".join(listed[1:])
        return f"{joined} (Those details are for {first!r}. For {others}.)"
    if is_warning and len(texts) > _MOST_LEADING:
        rest = list(texts)[_MOST_LEADING:]
        return f"{joined} The other recordings are {format_names(rest, len(rest))}."
    return joined


_ACTIVE_LOG: ContextVar[MessageLog | None] = ContextVar("log", default=None)


def warn(text: str, serious: bool = False) -> None:
    """Give a RuntimeWarning, which reports also list, and first if it is serious."""
    emit(Message(text, is_serious=serious))


def add_note(text: str) -> None:
    """Give a note, which reports list and which is not shown as a warning."""
    emit(Message(text, is_warning=False))


def inform(text: str) -> None:
    """Log a decision that was made for the user, and note it for reports."""
    mne.utils.logger.info(text)
    add_note(text)


def emit(message: Message) -> None:
    """Add a message to the active log, or show it if there is no log."""
    _send(message, _ACTIVE_LOG.get())


def _send(message: Message, log: MessageLog | None) -> None:
    """Add a message to a log. Without a log, show it if it is a warning."""
    if log is not None:
        log.add(message)
    elif message.is_warning:
        _show_warning(message.text)


def _show_warning(text: str) -> None:
    """Warn as MNE does: at its log level, and pointing at the user's own line."""
    logger = mne.utils.logger
    frame = sys._getframe(1)
    while frame.f_back and _is_library_frame(frame):
        frame = frame.f_back
    file, line = frame.f_code.co_filename, frame.f_lineno
    with LOCK:  # Another thread may be silencing MNE.
        if logger.level <= logging.WARNING:
            warnings.warn_explicit(text, RuntimeWarning, file, line, module="mne_rest")
    if any(isinstance(handler, logging.FileHandler) for handler in logger.handlers):
        logger.warning(text)


def _is_library_frame(frame: FrameType) -> bool:
    """Tell whether a stack frame is in this package or a library that it calls."""
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    return package in _LIBRARIES or frame.f_code.co_filename.startswith("<decorator")


def is_for_command() -> bool:
    """Tell whether messages are being given to a user of the command."""
    log = _ACTIVE_LOG.get()
    return log is not None and log.for_command


def choose_wording(python: str, command: str) -> str:
    """Return the wording for a Python user, or the one for a user of the command."""
    return command if is_for_command() else python


@contextmanager
def merge_messages() -> Iterator[None]:
    """Hold messages back until the block ends, and then give each distinct one once."""
    with hold_messages() as log:
        yield
    log.release()


@contextmanager
def hold_messages() -> Iterator[MessageLog]:
    """Hold messages back. If the block fails, show its warnings, which may say why."""
    log = MessageLog(hold=True)
    try:
        with log:
            yield log
    except Exception as error:
        if log.for_command:
            log.release()
        else:
            for message in log.merge_repeats():
                if message.is_warning:
                    error.add_note(f"Before this error: {message.text}")
        raise


@contextmanager
def label_messages(recording: str) -> Iterator[None]:
    """Name a recording in the warnings, notes and errors that the block gives."""
    try:
        with MessageLog(recording=recording):
            yield
    except (OSError, ValueError) as error:
        raise ValueError(f"{recording}: {format_error(error)}") from error
    except Exception as error:
        error.add_note(f"This happened in {recording}.")
        raise


@contextmanager
def relay_library_warnings() -> Iterator[None]:
    """Give other libraries' warnings about the data as this package's warnings."""
    caught: list[warnings.WarningMessage] = []
    try:
        with (
            catch_warnings(record=True) as caught,
            MessageLog(hold=True) as log,
        ):
            warnings.simplefilter("always", RuntimeWarning)
            yield
    finally:
        for each in caught:
            if issubclass(each.category, RuntimeWarning | UserWarning):
                warn(format_error(each.message))
        for message in log.messages:
            emit(message)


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


def format_names(names: Iterable[object], max_names: int = 12) -> str:
    """Return quoted names for a message, with a long list cut short."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - max_names} more" if len(quoted) > max_names else ""
    return ", ".join(quoted[:max_names]) + more


def format_count(count: int, noun: str) -> str:
    """Return a number with its noun, as in "1 segment" and "3 segments"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def format_option(name: str, value: object = ...) -> str:
    """Return how the user passes an option: ``prior="robust"`` or ``--prior robust``.

    Without a value, return the option's name alone.
    """
    flag = "--" + name.replace("_", "-")
    if value is ...:
        return choose_wording(name, flag)
    if value is True:
        return choose_wording(f"{name}=True", flag)
    shown = f'"{value}"' if isinstance(value, str) else repr(value)
    return choose_wording(f"{name}={shown}", f"{flag} {value}")


def mention_option(name: str) -> str:
    """Return a remark such as " (--duration)" for the command, and else nothing."""
    return choose_wording("", f" ({format_option(name)})")


def spell_label(label: str) -> str:
    """Return a reference's label as prose writes it: REST for "rest"."""
    first, comma, others = label.partition("," if "," in label else " (")
    return _SPELLINGS.get(first, first) + comma + others
